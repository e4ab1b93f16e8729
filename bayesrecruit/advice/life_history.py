"""A stock's weights, maturity, selectivity, natural mortality and numbers at age."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.advice.starting_numbers import Incoming, incoming, read_draws
from bayesrecruit.data.choices import whole_numbers
from bayesrecruit.data.notices import spans
from bayesrecruit.errors import InputError
from bayesrecruit.modelling.draws import Array


@dataclass(frozen=True, eq=False)
class LifeHistory:
    """Values by age, from that of the recruits. ``read_life_history`` makes one.

    Attributes
    ----------
    m_spwn, f_spwn
        The shares of a year's natural and fishing mortality that come before spawning.
    year
        That of the numbers, if it is known.
    fishing_mortality
        Recent F at age. Without it, F is in proportion to ``selectivity``.
    landed_share, landed_weight
        The share of the fish caught that are landed, and the weight of one. By default all are.
    cvs
        By the name of a value, its coefficient of variation at each age.
    covariance
        The assessment's own, of the log numbers and then the log of that year's F.
    by_year
        By the name of a value, its table by year and age, if the source had several years.
    plus_group
        Whether the last age holds all older fish. If not, none live beyond it.
    born_year_before
        Whether age 0 was spawned the year before, as with herring aged in winter rings. Advice
        sets this from the way that the spawners and recruits were paired.
    """

    age: Array
    weight: Array
    maturity: Array
    selectivity: Array
    natural_mortality: Array
    numbers: Array
    spawning_weight: Array | None = None
    m_spwn: Array | float = 0.0
    f_spwn: Array | float = 0.0
    year: int | None = None
    notices: tuple[str, ...] = ()
    fishing_mortality: Array | None = None
    landed_share: Array | None = None
    landed_weight: Array | None = None
    cvs: Mapping[str, Array] = field(default_factory=dict)
    by_year: Mapping[str, pd.DataFrame] = field(default_factory=dict, repr=False)
    resampled_years: tuple[int, ...] = ()
    drawn_numbers: Array | None = field(default=None, repr=False)
    forecast: Incoming | None = field(default=None, repr=False)
    plus_group: bool = True
    born_year_before: bool = False
    covariance: Array | None = field(default=None, repr=False)

    @property
    def lag(self) -> int:
        """The years from spawning to the first age."""
        return int(self.age[0]) + self.born_year_before

    @property
    def spawns_late(self) -> bool:
        """Whether it spawns after mid-year."""
        return bool(np.mean(self.m_spwn) > 0.5)

    def survival(self, harvest_rate: float) -> Array:
        """Each year the fish are harvested, and then die naturally."""
        return (1 - harvest_rate * self.selectivity) * np.exp(-self.natural_mortality)

    def spawning(self, harvest_rate: float = 0.0) -> Array:
        """What each fish that is alive at the start of a year adds to its spawning stock."""
        weight = self.weight if self.spawning_weight is None else self.spawning_weight
        unfished = (1 - harvest_rate * self.selectivity) ** self.f_spwn
        return weight * self.maturity * unfished * np.exp(-self.natural_mortality * self.m_spwn)

    def alive(self, harvest_rate: float = 0.0) -> Array:
        """The numbers at age that one recruit a year gives in the end."""
        survival = self.survival(harvest_rate)
        alive = np.concatenate([[1.0], np.cumprod(survival[:-1])])
        if self.plus_group:
            alive[-1] /= 1 - survival[-1]
        return alive

    def per_recruit(self, harvest_rate: float = 0.0) -> tuple[float, float]:
        """The spawning stock and the yield that one recruit gives over its life."""
        alive, caught = self.alive(harvest_rate), harvest_rate * self.weight * self.selectivity
        return float(alive @ self.spawning(harvest_rate)), float(alive @ caught)

    def spawners(self) -> float:
        """The spawning stock that the numbers give, under their own F if they have one."""
        fished = 0.0 if self.fishing_mortality is None else self.fishing_mortality
        return float(self.numbers @ (self.spawning() * np.exp(-fished * self.f_spwn)))

    @property
    def years(self) -> list[int]:
        """The years whose own biology is known."""
        return self.by_year["numbers"].index.tolist() if self.by_year else []

    def in_year(self, year: int) -> LifeHistory:
        """That year's own values, with the recent average in place of any blank but a number."""
        own: dict[str, Any] = {
            name: table.loc[year].fillna(pd.Series(getattr(self, name), self.age)).to_numpy()
            for name, table in self.by_year.items()
        }
        own["numbers"] = self.by_year["numbers"].loc[year].to_numpy()
        return replace(self, **own, year=year)

    def resampling(self, years: Iterable[int] | str) -> LifeHistory:
        """The same, but each simulated year takes its biology from one of these, at random.

        Weights, maturity, natural mortality, selectivity and discarding are taken together.
        """
        chosen = tuple(sorted(whole_numbers(years, "the years to resample") or ()))
        if not self.years:
            raise InputError(
                "This life history has one value for each age, so it has no years to resample. "
                "Give an assessment, or a table with a row for each year and age."
            )
        if not chosen or set(chosen) - set(self.years):
            raise InputError(
                f"The life history has the years {spans(self.years)}. Choose some of those to "
                "resample."
            )
        return replace(self, resampled_years=chosen)

    def with_numbers(self, draws: Any = None, *, cv: Any = None) -> LifeHistory:
        """The same, with other errors in the starting numbers than the file's own, or a CV of 0.2.

        Parameters
        ----------
        draws
            Possible sets of numbers, as from a bootstrap or MCMC: an array by draw and age, or a
            table with a column for each age. They replace the life history's own.
        cv
            In their place, a coefficient of variation for all ages or for each. The error is
            lognormal, and all ages err together, so the stock as a whole has about that CV. With 0
            they are taken as known.
        """
        if (draws is None) == (cv is None):
            raise InputError("Give the starting numbers either draws or a CV.")
        cvs = {name: value for name, value in self.cvs.items() if name != "numbers"}
        if draws is not None:
            drawn = read_draws(draws, self.age)
            middle = np.median(drawn, axis=0)
            return replace(self, numbers=middle, drawn_numbers=drawn, cvs=cvs, covariance=None)
        given = np.asarray(cv, float)
        if given.shape not in ((), self.age.shape) or not ((given >= 0) & (given <= 2)).all():
            raise InputError(
                f"The numbers' CV must be a fraction from 0 to 2, such as 0.2, and not {cv}. Give "
                "one, or one for each age."
            )
        cvs["numbers"] = np.broadcast_to(given, self.age.shape)
        return replace(self, cvs=cvs, drawn_numbers=None, covariance=None)

    def with_forecast(self, forecast: Any) -> LifeHistory:
        """The same, with the youngest fish from a fit or comparison of ``YearClassForecast``.

        Its draws replace the starting numbers of the youngest age, and of any older year class
        that its stock series lacks. Year classes that the surveys have seen, and that recruit
        later, come from it and not from the stock-recruit curve.
        """
        return replace(self, forecast=incoming(forecast, int(self.age[0])))
