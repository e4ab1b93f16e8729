"""Running a model forward, from parameters to data."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesrecruit.errors import InputError, require_choice
from bayesrecruit.modelling.arrays import Array, Draws
from bayesrecruit.modelling.problem import Problem
from bayesrecruit.modelling.pymc_form import build
from bayesrecruit.modelling.seeds import checked_seed


def simulate(problem: Problem, given: Mapping[str, Any], seed: int | None) -> Any:
    rng = np.random.default_rng(checked_seed(seed))
    parameters = {p.name: p for p in problem.free}
    draws = {name: parameter.draw(1, rng) for name, parameter in parameters.items()}
    for name, value in given.items():
        require_choice("parameter", name, parameters)
        parameter, array = parameters[name], np.asarray(value, float)
        lower, upper = parameter.bounds
        if array.shape not in ((), parameter.shape):
            raise InputError(f"{name} takes one value, or {parameter.size}, not {array.size}.")
        if not (np.isfinite(array) & (array >= lower) & (array <= upper)).all():
            raise InputError(f"{name} must be between {lower:g} and {upper:g}, not {value}.")
        draws[name] = np.full((1, *parameter.shape), array)
    model, data = problem.model, problem.data
    values = model.replicate(problem.complete(draws), data, rng)[0]
    if not np.isfinite(values).all():
        raise InputError("These parameters give values that are not finite. Use milder ones.")
    truth = {name: float(column[0]) for name, column in problem.reported(draws).items()}
    result = model.with_observed(data, values)
    # Real values that were in no pair, and how the real data were changed, do not carry over.
    real = ("unpaired", "left_out_recruits", "calls")
    details = {k: v for k, v in result.details.items() if k not in real}
    return result.replace(
        source=f"simulated from {model.name}",
        notices=(),
        simulated=True,
        details={**details, "truth": truth},
    )


def replicate_with_pymc(problem: Problem, draws: Draws, rng: np.random.Generator) -> Array:
    from pymc.pytensorf import compile as compile_graph

    built = build(problem, derived=False)
    names = [p.name for p in problem.free]
    function = compile_graph(
        [built[name] for name in names],
        built.observed_RVs[0],
        random_seed=int(rng.integers(2**31)),
        on_unused_input="ignore",
    )
    return np.array([function(*row) for row in zip(*map(draws.get, names), strict=True)], float)
