"""The unknowns that the stock-recruit parts share. A curve's own are beside its shape."""

from __future__ import annotations

import numpy as np

from bayesrecruit.modelling.arrays import Array
from bayesrecruit.modelling.parameters import Parameter
from bayesrecruit.modelling.priors import CORRELATION, FRACTION, POSITIVE, Prior

# No weight near 0, so that a series with no scatter still has a proper posterior.
SIGMA = Parameter(
    "sigma", Prior("InverseGamma", 2, 1), "SD of log recruitment about the curve", POSITIVE
)
PHI = Parameter("phi", Prior("Normal", 0, 0.5), "correlation of successive errors", CORRELATION)
SIGMA_DRIFT = Parameter(
    "sigma_drift", Prior("HalfNormal", 0.2), "SD of the yearly change in log productivity", POSITIVE
)
SHIFT_CHANCE = Parameter(
    "shift_chance", Prior("Beta", 1, 19), "the chance that a year starts a new regime", FRACTION
)
# No weight near 0, because a shift too small to see is the model without regimes.
SIGMA_REGIME = Parameter(
    "sigma_regime",
    Prior("LogNormal", np.log(0.6), 0.5),
    "SD of log productivity between regimes",
    POSITIVE,
)
SIGMA_CHANGE = Parameter(
    "sigma_change", Prior("Normal", 0, 1), "log of the last year's sigma over the first year's"
)
TREND = Parameter("trend", Prior("Normal", 0, 0.5), "change in log productivity in ten years")


def level(recruits: Array, *, by_alpha: bool) -> Parameter:
    """The height of the curve. Alpha takes that place only when the user gives it a prior."""
    prior = Prior("Normal", np.log(recruits).mean(), 2)
    if by_alpha:
        return Parameter("alpha", prior, "log of recruits per spawner at no stock")
    about = "log of median recruitment at the (geometric) average spawning stock"
    return Parameter("log_recruitment", prior, about)


def effect(covariates: tuple[str, ...]) -> Parameter:
    about = "change in log recruitment for one SD of a covariate"
    return Parameter("effect", Prior("Normal", 0, 0.5), about, dim="covariate", labels=covariates)


def unknown_covariate(cells: list[str]) -> Parameter:
    return Parameter(
        "unknown_covariate",
        Prior("Normal", 0, 1),
        "a covariate that the data lack, standardised",
        dim="blank",
        labels=tuple(cells),
        latent=True,
    )


def spawner_shock(years: Array) -> Parameter:
    return Parameter(
        "spawner_shock",
        Prior("Normal", 0, 1),
        "true log spawners, standardised",
        dim="year_class",
        labels=tuple(years.tolist()),
        latent=True,
    )
