"""The default priors of the run forecast. A short series leans on them, as it is meant to."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from bayesrecruit.families.run_forecast.design import Design
from bayesrecruit.modelling.priors import CORRELATION, LOG_SCALE, POSITIVE, Parameter, Prior

# In the order in which the filter takes them.
NAMES = (
    "mean",
    "spawner_power",
    "loading",
    "effect",
    "sigma_brood",
    "phi_brood",
    "sigma_trend",
    "sigma_year",
    "phi_year",
    "sigma_age_drift",
    "sigma",
)


def _sd(name: str, typical: float, meaning: str, **axis: Any) -> Parameter:
    prior = Prior("LogNormal", round(float(np.log(typical)), 2), 0.6)
    return Parameter(name, prior, meaning, POSITIVE, softness=LOG_SCALE, **axis)


def of(design: Design) -> list[Parameter]:
    every: dict[str, Any] = {"dim": "age", "labels": tuple(design.ages)}
    common: dict[str, Any] = {"dim": "common_age", "labels": tuple(design.common)}
    usual, persistence = (
        Prior("Normal", design.logs.mean().to_numpy(), 1),
        Prior("Normal", 0.3, 0.35),
    )
    found = [
        Parameter(
            "mean", usual, "the long-term mean of an age's log returns", from_data=True, **every
        ),
        Parameter(
            "spawner_power",
            Prior("Normal", 0.7, 0.3),
            "the power of its spawners that a brood follows",
        ),
        Parameter("loading", Prior("Normal", 1, 0.5), "how far an age follows its brood", **common),
        _sd("sigma_brood", 0.4, "SD of a brood's luck"),
        Parameter("phi_brood", persistence, "correlation of successive broods' luck", CORRELATION),
        _sd("sigma_trend", 0.1, "SD of the yearly change in the broods' slow trend"),
        _sd("sigma_year", 0.2, "SD of the luck that all the ages of one run share"),
        Parameter("phi_year", persistence, "correlation of successive years' luck", CORRELATION),
        _sd("sigma_age_drift", 0.25, "SD of an age's slow drift", **common),
        _sd("sigma", 0.45, "SD of what is left in an age's log returns", **every),
    ]
    if design.covariates:
        meaning = "change in log returns for one SD of a covariate"
        names = tuple(design.covariates)
        found.append(
            Parameter("effect", Prior("Normal", 0, 0.3), meaning, dim="covariate", labels=names)
        )
    return [replace(parameter, informative=True) for parameter in found]
