"""What the covariates may be in years for which nobody has given them.

Holding one at its average would leave out all the variation that it explains. So each goes on from
its last known value, with its own persistence: as an AR(1) process or, if it takes only a few
values, as a Markov chain.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.families.stock_recruit.errors import correlations
from bayesrecruit.modelling.draws import Array
from bayesrecruit.modelling.observations import common_step

_MOST_STATES = 4  # a covariate with more distinct values is continuous
_PERSISTENCE = np.linspace(-0.99, 0.99, 199)
_PROBABLY = 0.75
_LONG_RUN = 200  # times the length of the history
Mover = Callable[[int, Array, Array], Array]  # from a year, the last values and normal shocks


class _Regression(NamedTuple):
    """A history's regression on time, for each persistence. A spread is in the errors' SDs."""

    probability: Array
    persistence: Array
    mean: Array
    mean_spread: Array
    mean_time: Array
    slope: Array
    slope_spread: Array
    squares: Array
    residuals: Array


@dataclass(frozen=True, eq=False)
class Continuous:
    """An AR(1) process about a level or, at even odds, about a trend.

    Its mean, persistence and log SD have flat priors. The slope has Zellner's prior, which is worth
    one year of data. Like a trend in productivity, it is not counted on to last: later years centre
    on the present level, and may leave it in either direction at about the pace seen.
    """

    history: pd.Series

    @cached_property
    def _posterior(self) -> _Regression:
        """Every persistence without a trend, and then every one with it."""
        years, count = self.history.index.to_numpy(), len(self.history)
        persistence = np.tile(_PERSISTENCE, 2)
        shrinkage = np.repeat([0, count / (count + 1)], len(_PERSISTENCE))
        rho = correlations(persistence[:, None], np.diff(years, prepend=years[0]))
        scale = np.sqrt(1 - rho**2)
        ones = (1 - rho) / scale
        weight = (ones**2).sum(axis=1)

        def centred(series: Array) -> tuple[Array, Array]:
            """The mean, and the departures from it as independent errors."""
            whitened = (series - rho * np.roll(series, 1)) / scale
            mean = (whitened * ones).sum(axis=1) / weight
            return mean, whitened - mean[:, None] * ones

        mean, values = centred(self.history.to_numpy())
        mean_time, times = centred(years - years[-1])
        slope_variance = shrinkage / (times**2).sum(axis=1)
        slope = slope_variance * (values * times).sum(axis=1)
        residuals = values - slope[:, None] * times
        squares = (values * residuals).sum(axis=1)
        logs = (np.log1p(-shrinkage) - np.log(weight) - (count - 1) * np.log(squares)) / 2
        logs -= np.log(scale).sum(axis=1)
        return _Regression(
            probability=np.exp(logs - np.logaddexp.reduce(logs)),
            persistence=persistence,
            mean=mean,
            mean_spread=weight**-0.5,
            mean_time=mean_time,
            slope=slope,
            slope_spread=np.sqrt(slope_variance),
            squares=squares,
            residuals=residuals,
        )

    @property
    def surprises(self) -> pd.Series:
        """What each year added that the year before did not foretell."""
        likeliest = self._posterior.probability.argmax()
        return pd.Series(self._posterior.residuals[likeliest], self.history.index)

    @property
    def trend(self) -> float:
        """The yearly change if there probably is one, and otherwise 0."""
        fit = self._posterior
        chance = fit.probability[fit.slope_spread > 0].sum()
        return float(fit.probability @ fit.slope / chance) if chance > _PROBABLY else 0.0

    def mover(self, count: int, rng: np.random.Generator, lasting: bool) -> Mover:
        probability = self._posterior.probability
        chosen = rng.choice(len(probability), count, p=probability)
        fit = _Regression(*(column[chosen] for column in self._posterior))
        sd = np.sqrt(fit.squares / rng.chisquare(len(self.history) - 1, count))
        slope = rng.normal(fit.slope, sd * fit.slope_spread)
        present = rng.normal(fit.mean - slope * fit.mean_time, sd * fit.mean_spread)
        pace, rho = slope * rng.standard_normal(count) * (not lasting), fit.persistence

        def move(year: int, last: Array, shock: Array) -> Array:
            level = present + pace * (year - self.history.index[-1])
            return level + rho * (last - level + pace) + sd * np.sqrt(1 - rho**2) * shock

        return move

    def long_run(self) -> tuple[float, float]:
        """The present level, and the variance about it."""
        fit = self._posterior
        level = fit.probability @ (fit.mean - fit.slope * fit.mean_time)
        times = self.history.index - self.history.index.to_numpy().mean()
        return float(level), (self.history - (fit.probability @ fit.slope) * times).var(ddof=0)


@dataclass(frozen=True, eq=False)
class Indicator:
    """States that change only as they have been seen to. A regime never left is kept."""

    history: pd.Series

    @cached_property
    def _chain(self) -> tuple[Array, Array]:
        """The states, and the chance of going from each to each in one step."""
        states, order = np.unique(self.history.to_numpy(), return_inverse=True)
        counts = np.zeros((len(states), len(states)))
        np.add.at(counts, (order[:-1], order[1:]), 1)
        counts += np.diag(counts.sum(axis=1) == 0)
        return states, counts / counts.sum(axis=1, keepdims=True)

    def mover(self, count: int, rng: np.random.Generator, lasting: bool) -> Mover:
        states, chances = self._chain
        step = common_step(self.history.index.to_numpy())

        def move(year: int, last: Array, shock: Array) -> Array:
            if (year - self.history.index[-1]) % step:
                return last
            limits = np.cumsum(chances, axis=1)[np.searchsorted(states, last), :-1]
            return states[(rng.uniform(size=(count, 1)) >= limits).sum(axis=1)]

        return move

    def long_run(self) -> tuple[float, float]:
        states, chances = self._chain
        # Staying put half of the time has the same long run, and damps a chain that cycles.
        lazy = (chances + np.eye(len(states))) / 2
        now = np.searchsorted(states, self.history.iloc[-1])
        shares = np.linalg.matrix_power(lazy, _LONG_RUN * len(self.history))[now]
        mean = shares @ states
        return mean, shares @ (states - mean) ** 2


class Environment:
    """These covariates of the data, also in year classes whose recruits are not yet counted."""

    def __init__(self, data: StockRecruitData, names: Sequence[str]) -> None:
        self._known, self._last = data.known_spawners[list(names)], int(data["year_class"][-1])
        self.processes = {
            name: (Indicator if history.nunique() <= _MOST_STATES else Continuous)(history.dropna())
            for name, history in self._known.items()
        }

    def paths(
        self, years: int, count: int, rng: np.random.Generator, lasting: bool = False
    ) -> Array:
        """Values by (draw, covariate, year), for that many years after the last recruits.

        With ``lasting`` each stays about its present level, whatever its trend has been.
        """
        movers = [process.mover(count, rng, lasting) for process in self.processes.values()]
        together = self._correlation()
        complete = self._known.dropna()
        start = int(complete.loc[: self._last].index[-1])
        paths, now = [], np.tile(complete.loc[start], (count, 1))
        for year, known in self._known.reindex(range(start + 1, self._last + years + 1)).iterrows():
            if known.isna().any():
                shocks = rng.multivariate_normal(np.zeros(len(movers)), together, count)
                now = np.column_stack(
                    [move(year, now[:, i], shocks[:, i]) for i, move in enumerate(movers)]
                )
            now = np.where(known.isna(), now, known)
            paths.append(now)
        return np.stack(paths[-years:], axis=-1)

    def _correlation(self) -> Array:
        """Continuous covariates that have moved together go on doing so."""
        processes = list(self.processes.values())
        surprises = {i: p.surprises for i, p in enumerate(processes) if isinstance(p, Continuous)}
        together = np.eye(len(processes))
        if len(surprises) > 1:
            together[np.ix_(list(surprises), list(surprises))] = (
                pd.DataFrame(surprises).dropna().corr().fillna(0)
            )
        return together

    def long_run(self) -> tuple[Array, Array]:
        """The means and the covariance that the covariates settle to."""
        means, variances = np.array([p.long_run() for p in self.processes.values()]).T
        return means, self._known.dropna().corr().fillna(0).to_numpy() * np.sqrt(
            np.outer(variances, variances)
        )

    def describe(self, name: str) -> str:
        """What is assumed of a covariate in the years to come."""
        process, last = self.processes[name], self._known[name].dropna().iloc[-1]
        if isinstance(process, Indicator) and process.long_run()[1] < 1e-12:
            return f"{name} stays at {last:g}, which it has never been seen to leave"
        if isinstance(process, Continuous) and process.trend:
            way = "rise" if process.trend > 0 else "fall"
            return (
                f"{name} is simulated about its present level, without counting on a further {way}"
            )
        return f"{name} is simulated from its own past"
