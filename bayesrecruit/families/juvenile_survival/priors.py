"""The unknowns of the juvenile-survival models, and their default priors."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from bayesrecruit.modelling.priors import CORRELATION, POSITIVE, Parameter, Prior

ALPHA_SD = 0.5
Areas = tuple[str, ...]
_WEAK = Prior("Normal", 0, 0.5)


def biology(areas: Areas, *, direct: bool, pooled: bool) -> list[Parameter]:
    """Alpha and the two standard deviations, which every model has."""
    about = "direct density dependence: below 0, big year classes die faster"
    alpha = Parameter("alpha", Prior("Normal", 0, ALPHA_SD), about, fixed=None if direct else 0)
    shock = Parameter(
        "alpha_shock", Prior("Normal", 0, 1), "an area's alpha, standardised", latent=True
    )
    hierarchy = [
        replace(alpha, name="alpha_mean", meaning="the areas' average alpha"),
        Parameter("alpha_spread", Prior("HalfNormal", 0.3), "SD of alpha between areas", POSITIVE),
        by_area(areas, shock),
    ]
    spreads = (
        Parameter(
            "sigma_0group", Prior("HalfNormal", 2), "sqrt(phi): SD of the log 0-group", POSITIVE
        ),
        Parameter(
            "sigma_survival", Prior("HalfNormal", 1), "sqrt(psi): SD of log survival", POSITIVE
        ),
    )
    return [
        *(hierarchy if pooled else [by_area(areas, alpha)]),
        *(by_area(areas, spread) for spread in spreads),
    ]


def of_means(
    averages: pd.DataFrame, *, delayed: bool, autocorrelated: bool, correlated_errors: bool
) -> list[Parameter]:
    """What the model of area means adds. ``averages`` are its logs by (area, group)."""
    correlations = [
        Parameter(
            "autocorrelation",
            _WEAK,
            "correlation of successive 0-groups",
            CORRELATION,
            fixed=None if autocorrelated else 0,
        ),
        Parameter(
            "error_correlation",
            _WEAK,
            "correlation of the two ages' errors",
            CORRELATION,
            fixed=None if correlated_errors else 0,
        ),
    ]
    further = [_beta(delayed), *correlations, *_levels(averages)]
    return [by_area(tuple(averages.index), parameter) for parameter in further]


def departures(*, year_effects: bool, drift: bool) -> list[Parameter]:
    """What the paper's model leaves out. Each is one number for all the areas."""

    def sd(name: str, scale: float, about: str, used: bool) -> Parameter:
        prior = Prior("HalfNormal", scale)
        return Parameter(name, prior, f"SD of the {about}", POSITIVE, fixed=None if used else 0)

    return [
        sd("shared_0group", 1, "year effect on every area's log 0-group", year_effects),
        sd("shared_survival", 1, "year effect on every area's log survival", year_effects),
        sd("shared_catchability", 0.5, "year effect on both ages' log catches", year_effects),
        sd("drift_0group", 0.2, "yearly change in an area's average log 0-group", drift),
        sd("drift_survival", 0.2, "yearly change in an area's average log survival", drift),
    ]


def of_counts(
    averages: pd.DataFrame, cells: Mapping[str, int], *, delayed: bool
) -> list[Parameter]:
    """What the count model adds. ``cells`` has the number of each kind of random effect."""
    further = [_beta(delayed), *_levels(averages)]
    shocks = [
        Parameter(
            f"{name}_shock",
            Prior("Normal", 0, 1),
            f"each {name}, standardised",
            dim=f"{name}_cell",
            labels=tuple(range(size)),
            latent=True,
        )
        for name, size in cells.items()
    ]
    return [
        *(by_area(tuple(averages.index), parameter) for parameter in further),
        Parameter(
            "clumping",
            Prior("HalfNormal", 2),
            "CV of a haul beyond Poisson noise",
            POSITIVE,
            dim="group",
            labels=(0, 1),
        ),
        Parameter(
            "sigma_station", Prior("HalfNormal", 1), "SD of the stations' log effects", POSITIVE
        ),
        *shocks,
    ]


def _beta(delayed: bool) -> Parameter:
    return Parameter("beta", _WEAK, "delayed density dependence", fixed=None if delayed else 0)


def _levels(averages: pd.DataFrame) -> list[Parameter]:
    return [
        Parameter(
            f"mean_{g}", Prior("Normal", averages[g], 2), f"average log {g}-group", from_data=True
        )
        for g in (0, 1)
    ]


def by_area(areas: Areas, parameter: Parameter) -> Parameter:
    return replace(parameter, dim="area", labels=areas)
