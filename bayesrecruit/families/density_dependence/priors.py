"""The unknowns of a density-dependence model, and their default priors."""

from __future__ import annotations

import pandas as pd

from bayesrecruit.modelling.draws import Array
from bayesrecruit.modelling.priors import CORRELATION, FRACTION, POSITIVE, Parameter, Prior


def parameters(
    about: pd.DataFrame,
    groups: Array,
    sharing: tuple[str, ...],
    *,
    autocorrelated: bool,
    year_effects: bool,
) -> list[Parameter]:
    """For the series in ``about``, their lambdas' ``groups``, and the surveys with several ages."""
    names = tuple(about.index)
    merged = tuple("=".join(about.index[groups == g]) for g in range(groups.max() + 1))
    return [
        # One prior for every loading treats the series alike. Priors on the lambdas would
        # each pull phi down, and between them hide real density dependence.
        Parameter(
            "loading",
            Prior("HalfNormal", 2),
            "lambda * sqrt(phi): SD of log year-class strength at a series' age",
            POSITIVE,
            dim="loading_group",
            labels=merged if len(merged) > 1 else ("all",),
        ),
        Parameter(
            "error_sd",
            Prior("HalfNormal", 1),
            "sqrt(theta): SD of a log index's error",
            POSITIVE,
            dim="series",
            labels=names,
        ),
        Parameter(
            "beta",
            Prior("Normal", 0, 0.5),
            "correlation of successive year classes",
            CORRELATION,
            fixed=None if autocorrelated else 0,
        ),
        Parameter(
            "rho",
            Prior("Beta", 1, 2),
            "correlation of a survey's errors within a year",
            FRACTION,
            dim="survey",
            labels=sharing or ("none",),
            fixed=None if year_effects and sharing else 0,
        ),
        Parameter(
            "mean",
            Prior("Normal", about["mean"], 2),
            "average log index",
            from_data=True,
            dim="series",
            labels=names,
        ),
    ]


def departures(
    about: pd.DataFrame, stages: Array, *, random_survival: bool, drift: bool
) -> list[Parameter]:
    """What the paper's model leaves out. ``stages`` is above 0 for series after the reference."""
    ages = tuple(sorted(set(about["age"][stages > 0].tolist())))
    return [
        Parameter(
            "relative_survival_sd",
            Prior("HalfNormal", 1),
            "SD of chance in log survival to an age, over the SD of the strength that is left",
            POSITIVE,
            dim="later_age",
            labels=ages or (0,),
            fixed=None if random_survival else 0,
        ),
        Parameter(
            "drift_sd",
            Prior("HalfNormal", 0.2),
            "SD of the yearly change in log catchability",
            POSITIVE,
            dim="series",
            labels=tuple(about.index),
            fixed=None if drift else 0,
        ),
    ]
