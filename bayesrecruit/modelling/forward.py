"""Running a PyMC model forward, from its priors to parameters, and from those to data."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bayesrecruit import compat
from bayesrecruit.errors import InputError, require_choice
from bayesrecruit.modelling.draws import Array, Draws, Quantity, columns_of
from bayesrecruit.modelling.inspection import axes_of, observed_dims
from bayesrecruit.modelling.priors import Parameter


def from_priors(
    model: Any, parameters: Sequence[Parameter], given: Mapping[str, Any], rng: np.random.Generator
) -> Draws:
    """One draw of every unknown that is not ``given``."""
    free = {p.name: p for p in parameters if p.fixed is None}
    draws = {name: p.draw(1, rng) for name, p in free.items() if p.known}
    for name, value in given.items():
        require_choice("parameter", name, free)
        parameter, array = free[name], np.asarray(value, float)
        lower, upper = parameter.bounds
        if model[name].ndim < 2 and array.shape not in ((), parameter.shape):
            raise InputError(f"{name} takes one value, or {parameter.size}, not {array.size}.")
        if not (np.isfinite(array) & (array >= lower) & (array <= upper)).all():
            raise InputError(f"{name} must be between {lower:g} and {upper:g}, not {value}.")
        draws[name] = np.full((1, *(array.shape or parameter.shape)), array)
    rest = [model[name] for name in free if name not in draws]
    draws |= _following(model, rest, draws, rng)
    return {name: draws[name] for name in free}


def truth(model: Any, parameters: Sequence[Parameter], draw: Draws) -> dict[str, float]:
    """The numbers that a summary would show, for one draw of the unknowns."""
    shown = {p.name: draw[p.name] for p in parameters if p.fixed is None and not p.latent}
    shown |= _following(model, model.deterministics, draw, np.random.default_rng(0))
    quantities = {
        name: Quantity(values, axes)
        for name, values in shown.items()
        if not observed_dims(model) & set(axes := axes_of(model, name, values.shape[1:]))
    }
    return {label: float(column[0]) for label, column in columns_of(quantities).items()}


def replicates(model: Any, draws: Draws, rng: np.random.Generator) -> Array:
    """New values of every observed variable, end to end, for each draw of the unknowns."""
    given = {variable.name: draws[variable.name] for variable in model.free_RVs}
    found = _following(model, model.observed_RVs, given, rng).values()
    return np.hstack([values.reshape(len(values), -1) for values in found]).astype(float)


def _following(model: Any, wanted: Sequence[Any], given: Draws, rng: np.random.Generator) -> Draws:
    """Some of the model's variables, for each draw of the given ones."""
    import pymc as pm

    if not wanted:
        return {}
    function = pm.compile(
        [model[name] for name in given],
        list(wanted),
        random_seed=int(rng.integers(2**31)),
        mode=compat.uncompiled(),
        on_unused_input="ignore",
    )
    with np.errstate(all="ignore"):
        rows = [function(*row) for row in (zip(*given.values(), strict=True) if given else [()])]
    columns = zip(wanted, zip(*rows, strict=True), strict=True)
    return {variable.name: np.array(column) for variable, column in columns}
