"""Reading from any PyMC model what a family would otherwise have to say about it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit import compat
from bayesrecruit.data.base import Data
from bayesrecruit.errors import InputError, listing
from bayesrecruit.modelling.draws import Array
from bayesrecruit.modelling.observations import Observations
from bayesrecruit.modelling.priors import Parameter, Prior


def evaluated(variable: Any) -> Array:
    """The value of a part of a graph that depends on no random variable."""
    return np.asarray(variable.eval(mode=compat.uncompiled()))


def axes_of(model: Any, name: str, shape: Sequence[int]) -> dict[str, Any]:
    """The names and labels of a variable's axes. Those that the model leaves out are numbered."""
    named = [*model.named_vars_to_dims.get(name, ()), *[None] * len(shape)]
    return {
        dim or f"{name}_dim_{axis}": list(model.coords.get(dim) or range(length))
        for axis, (dim, length) in enumerate(zip(named, shape, strict=False))
    }


def observed_dims(model: Any) -> set[str]:
    """The first axis of each observed variable. A quantity along one is a state."""
    named = (model.named_vars_to_dims.get(variable.name) for variable in model.observed_RVs)
    return {dims[0] for dims in named if dims}


def parameters_of(model: Any, table: Sequence[Parameter]) -> list[Parameter]:
    """A family's table of parameters, and then any further unknowns of its PyMC model."""
    from pymc.printing import str_for_dist

    if discrete := [v.name for v in model.free_RVs if "int" in v.dtype or v.dtype == "bool"]:
        raise InputError(
            f"NUTS cannot sample {listing(discrete)}, whose values are whole numbers. Sum over "
            "them in the likelihood, as pm.Mixture does."
        )
    found = [p for p in table if p.fixed is not None or p.name in model.named_vars]
    further = [v for v in model.free_RVs if v.name not in {p.name for p in found}]
    shapes = model.eval_rv_shapes() if any(variable.ndim for variable in further) else {}
    for variable in further:
        axes = axes_of(model, variable.name, shapes.get(variable.name, ()))
        prior: Prior | str = str_for_dist(variable).partition("~")[2].strip()
        try:
            prior = Prior.parse(variable) if variable.ndim < 2 else prior
        except InputError:
            prior = re.sub(r"<\w+>", "...", str(prior))
        dim, labels = next(iter(axes.items()), (None, ()))
        latent = bool(observed_dims(model) & set(axes))
        found.append(Parameter(variable.name, prior, dim=dim, labels=tuple(labels), latent=latent))
    return found


def observations_of(model: Any, data: Data) -> Observations:
    """The values of every observed variable, end to end.

    Cross-validation leaves out one position on a variable's first axis at a time. Variables that
    share that axis lose it together, and it is time if its name says so.
    """
    if not model.observed_RVs:
        raise InputError("The model has no observed variable. Give one its data, with observed=.")
    parts = []
    for variable in model.observed_RVs:
        values = np.atleast_1d(evaluated(model.rvs_to_values[variable]))
        dim, labels = next(iter(axes_of(model, variable.name, values.shape).items()))
        if dim not in model.coords and data.period and len(values) == len(data):
            dim, labels = data.period, data[data.period]
        each = values.size // len(values)
        columns = {"label": np.repeat(labels, each), "row": np.arange(values.size) // each}
        parts.append(
            pd.DataFrame({"value": values.ravel(), "name": variable.name, "dim": dim, **columns})
        )
    table, names = pd.concat(parts), [variable.name for variable in model.observed_RVs]
    dim, one_axis = table["dim"].iloc[0], table["dim"].nunique() == 1
    numeric = pd.api.types.is_numeric_dtype(table["label"])
    in_time = one_axis and numeric and bool(re.search("year|time", dim, re.IGNORECASE))
    unit = table["label"] if one_axis else table["dim"] + " " + table["label"].astype(str)
    return Observations(
        name="_and_".join(names),
        values=table["value"].to_numpy(),
        time=(table["label"] if in_time else table["row"] + 1).to_numpy(),
        time_label=dim.replace("_", " ").capitalize() if in_time else "Row",
        series=table["name"].to_numpy() if len(names) > 1 else None,
        unit=unit.to_numpy(),
        unit_name=dim if one_axis else "unit",
        positive=bool((table["value"] > 0).all()),
        time_series=in_time,
        variables=names if len(names) > 1 else (),
    )
