"""A simulated salmon river. It uses no model class, so it is an independent test of the models."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrecruit.data.returns import ReturnData, read_returns
from bayesrecruit.data.salmon import RunData, read_runs
from bayesrecruit.datasets.simulated import labelled, persistent
from bayesrecruit.modelling.draws import Array

AGES, _SHARES = np.array([4, 5, 6]), np.array([0.3, 0.55, 0.15])
S_MAX = 20_000.0
_PHI, _BEFORE, _SHIFTED, _FIRST_YEAR = 0.3, 20, 16, 1986
_HARVEST_CV, _AGED = 0.1, 100


class River(NamedTuple):
    """The fish that come back, by (year, age), and the share of each run that is caught."""

    fish: Array
    rates: Array

    @classmethod
    def of(
        cls,
        rng: np.random.Generator,
        years: int,
        log_alpha: float = 1.5,
        sigma: float = 0.5,
        harvest_rate: float = 0.45,
        shift: float = 0.0,
    ) -> River:
        """A Ricker curve, whose log productivity changes by ``shift`` for the last 16 years."""
        count = _BEFORE + years
        luck = persistent(sigma * rng.standard_normal(count), _PHI)
        luck[-_SHIFTED:] += shift
        rates = rng.beta(10 * harvest_rate, 10 * (1 - harvest_rate), count)
        fish = np.zeros((count + AGES[-1], len(AGES)))
        fish[: AGES[-1]] = S_MAX * _SHARES
        for year in range(count):
            escaped = fish[year].sum() * (1 - rates[year])
            brood = escaped * np.exp(log_alpha - escaped / S_MAX + luck[year])
            fish[year + AGES, np.arange(len(AGES))] = brood * rng.dirichlet(30 * _SHARES)
        return cls(fish[_BEFORE:count], rates[_BEFORE:])

    @property
    def escapement(self) -> Array:
        return self.fish.sum(axis=1) * (1 - self.rates)


def simulated_river(
    *,
    years: int = 40,
    count_cv: float = 0.3,
    log_alpha: float = 1.5,
    sigma: float = 0.5,
    harvest_rate: float = 0.45,
    shift: float = 0.0,
    seed: int = 0,
) -> RunData:
    """A simulated run table, of salmon that return at ages 4 to 6 and have a Ricker curve.

    Parameters
    ----------
    years : int
        The number of years, from 1986.
    count_cv : float
        The error of the escapement. The harvest's is 0.1, and 100 fish are aged each year.
    log_alpha, sigma, harvest_rate : float
        The log productivity, the SD of log recruits about the curve, and the usual share caught.
    shift : float
        A change in log productivity for the broods of the last 16 years.
    seed : int
        The same seed gives the same data.

    Returns
    -------
    RunData
        Its ``truth`` has the parameters, and the Smsy of mean recruitment after any shift.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> br.datasets.simulated_river().ages
    [4, 5, 6]
    """
    from scipy.special import lambertw

    rng = np.random.default_rng(seed)
    river = River.of(rng, years, log_alpha, sigma, harvest_rate, shift)
    run, table = river.fish.sum(axis=1), pd.DataFrame({"year": _FIRST_YEAR + np.arange(years)})
    for name, true, cv in (
        ("escapement", river.escapement, count_cv),
        ("harvest", run * river.rates, _HARVEST_CV),
    ):
        table[name] = np.ceil(true * rng.lognormal(0, np.sqrt(np.log1p(cv**2)), years))
        table[f"{name}_cv"] = cv
    table[[f"count_age{age}" for age in AGES]] = rng.multinomial(_AGED, river.fish / run[:, None])
    height = log_alpha + shift + sigma**2 / 2
    truth = {"log_alpha": log_alpha, "beta": 1 / S_MAX, "sigma": sigma, "phi": _PHI}
    truth["s_msy"] = S_MAX * (1 - lambertw(np.exp(1 - height)).real)
    return labelled(read_runs(table), "a simulated river", truth)


def simulated_returns(*, years: int = 40, seed: int = 0) -> ReturnData:
    """The same river's returns at each age, and its spawners, as if counted without error.

    Parameters
    ----------
    years : int
        The number of years, from 1986.
    seed : int
        The same seed gives the same data.

    Returns
    -------
    ReturnData
        With the spawners among its ``predictors``.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> br.datasets.simulated_returns().next_year
    2026
    """
    river = River.of(np.random.default_rng(seed), years)
    table = pd.DataFrame(np.round(river.fish), columns=[f"age_{age}" for age in AGES])
    dates = _FIRST_YEAR + np.arange(years)
    spawners = {"year": dates, "spawners": np.ceil(river.escapement)}
    found = read_returns(table.assign(return_year=dates), spawners_file=spawners)
    return labelled(found, "a simulated river", {})
