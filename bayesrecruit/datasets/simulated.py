"""Simulated data. They use no model class, so they are also an independent test of the models."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeVar

import numpy as np
import pandas as pd

from bayesrecruit.data.abundance import AbundanceData, read_abundance
from bayesrecruit.data.base import Data
from bayesrecruit.data.stations import StationData, read_stations
from bayesrecruit.data.stock_recruit import StockRecruitData, read_stock_recruit

D = TypeVar("D", bound=Data)

HERRING_GROUPS = {"high": (1983, 1989, 1990, 1991, 1992), "low": (1984, 1985, 1988, 1993)}
# The paper gives the cohorts and the totals of 50 and 16. The ages are ours: surveys in early
# autumn, late autumn and early summer, which lose a failed cohort sooner and end in 1994.
_SURVEY_AGES = (0.4, 0.6, 1.2, 1.6, 2.2, 2.6, 3.0)
_ESTIMATES = {1983: 7, 1984: 5, 1985: 4, 1988: 5, 1989: 7, 1990: 7, 1991: 7, 1992: 5, 1993: 3}


def labelled(data: D, name: str, truth: Mapping[str, float]) -> D:
    details = {**data.details, "truth": {key: float(value) for key, value in truth.items()}}
    return data.replace(source=name, notices=(), simulated=True, details=details)


def persistent(shocks: np.ndarray, phi: float) -> np.ndarray:
    """An AR(1) series with the variance of these independent shocks."""
    values = shocks.copy()
    for t in range(1, len(values)):
        values[t] = phi * values[t - 1] + np.sqrt(1 - phi**2) * values[t]
    return values


def simulated_stock(*, years: int = 40, seed: int = 0) -> StockRecruitData:
    """A simulated stock that is fished down and partly recovers, with a Beverton-Holt curve.

    Parameters
    ----------
    years : int
        The number of year classes, from 1981.
    seed : int
        The same seed gives the same data.

    Returns
    -------
    StockRecruitData
        Its ``truth`` has the parameters.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> br.datasets.simulated_stock().simulated
    True
    """
    rng = np.random.default_rng(seed)
    truth = {"relative_steepness": 0.5, "r_max": 90_000, "sigma": 0.5, "phi": 0.4}
    history = np.interp(np.linspace(0, 1, years), [0, 0.15, 0.65, 1], np.log([100, 110, 9, 45]))
    spawners = np.round(1000 * np.exp(history + 0.12 * rng.standard_normal(years)))
    errors = persistent(truth["sigma"] * rng.standard_normal(years), truth["phi"])
    z, x = truth["relative_steepness"], spawners / spawners.max()
    recruits = np.round(4 * z * truth["r_max"] * x / (1 - z + x * (5 * z - 1)) * np.exp(errors))
    table = {"year_class": 1981 + np.arange(years), "spawners": spawners, "recruits": recruits}
    return labelled(read_stock_recruit(table), "a simulated stock", truth)


def simulated_herring(*, seed: int = 0, levels: int = 2) -> AbundanceData:
    """A simulation of de Barros and Toresen's (1998) design. The real estimates are not public.

    It has their 9 cohorts and 50 estimates, 16 at half weight, here in millions of fish. The
    mortality gives about their printed survivals to age 3, 15.8% and 0.3%, and the error about
    their mean square.

    Parameters
    ----------
    seed : int
        The same seed gives the same data.
    levels : int
        With 2, four cohorts have low survival. With 1, every cohort has high survival.

    Returns
    -------
    AbundanceData
        Its ``truth`` has the parameters, and each cohort's survival.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> round(br.datasets.simulated_herring().truth["survival[1983]"], 3)
    0.157
    """
    rng = np.random.default_rng(seed)
    t0, truth = _SURVEY_AGES[0], {"M_R": 0.35, "alpha": 2.7, "sigma": 0.5}
    parts = []
    for cohort, count in _ESTIMATES.items():
        early = 22.4 if levels == 2 and cohort in HERRING_GROUPS["low"] else 4.5
        ages, power = np.array(_SURVEY_AGES), 1 - truth["alpha"]
        lost = (
            truth["M_R"] * (ages - t0)
            + (early - truth["M_R"]) * t0 * ((ages / t0) ** power - 1) / power
        )
        truth |= {f"M_t0[{cohort}]": early, f"survival[{cohort}]": np.exp(-lost[-1])}
        numbers = rng.lognormal(np.log(60_000), 0.9) * np.exp(-lost)
        parts.append(pd.DataFrame({"cohort": cohort, "age": ages, "abundance": numbers})[:count])
    table = pd.concat(parts, ignore_index=True)
    table["weight"] = rng.permutation(np.where(table.index < 16, 0.5, 1.0))
    table["abundance"] *= rng.lognormal(0, truth["sigma"] / np.sqrt(table["weight"]))
    return labelled(read_abundance(table.round({"abundance": 1})), "simulated herring", truth)


def simulated_fjords(
    *, areas: int = 3, years: int = 56, stations: int = 6, alpha: float = -0.3, seed: int = 0
) -> StationData:
    """A simulation of the beach-seine survey of Fromentin et al. (2001), which is not public.

    Counts are negative binomial, with about the paper's variances, and 3% of hauls are missing.

    Parameters
    ----------
    areas, years, stations : int
        The numbers of fjords, of years from 1941, and of stations in each fjord.
    alpha : float
        The slope of log survival on the log abundance of age 0. At 0, density has no effect.
    seed : int
        The same seed gives the same data.

    Returns
    -------
    StationData
        Counts at ages 0 and 1. Its ``truth`` has the parameters.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> br.datasets.simulated_fjords().truth["alpha"]
    -0.3
    """
    rng = np.random.default_rng(seed)
    truth = {"alpha": alpha, "phi": 1.3, "psi": 0.35, "clumping": 1.1}
    young = rng.normal(0, np.sqrt(truth["phi"]), (areas, 1, years + 1))
    old = (1 + alpha) * young + rng.normal(0, np.sqrt(truth["psi"]), young.shape)
    logs = np.stack([2.5 + young[..., 1:], 1.5 + old[..., :-1]], axis=-1)
    means = np.exp(logs + rng.normal(0, 0.3, (areas, stations, 1, 2)))
    variance = truth["clumping"] ** 2
    counts = rng.poisson(means * rng.gamma(1 / variance, variance, means.shape))
    missing = np.broadcast_to(rng.uniform(size=(areas, stations, years, 1)) < 0.03, counts.shape)
    labels = (
        [f"Fjord {i + 1}" for i in range(areas)],
        range(1, stations + 1),
        1941 + np.arange(years),
        (0, 1),
    )
    index = pd.MultiIndex.from_product(labels, names=["area", "station", "year", "age"])
    table = pd.DataFrame({"count": counts.ravel()}, index)[~missing.ravel()]
    return labelled(read_stations(table), "simulated fjords", truth)
