"""A stock at age, followed through the years. Every projection and long run is made here."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from bayesrecruit.advice.biology import Biology, yearly
from bayesrecruit.advice.fishing import AsAssessed, Fishing, Plan, by_year, spawning_stock, weighed
from bayesrecruit.advice.life_history import LifeHistory
from bayesrecruit.goals.profiles import LogCurve
from bayesrecruit.modelling.draws import Array

_PASSES_AT_AGE_0 = 3
_VAST = 1e28  # where a stock that grows for ever is stopped, within single precision's range


@dataclass(frozen=True, eq=False)
class Recruitment:
    """Each draw's recruits in each year of a run. Year 0 is that of the starting numbers.

    ``deviations`` are in logs, by (year, draw). ``parents`` has the spawners of the recruits that
    were born before year 0, and ``given`` any recruits that do not come from the curve.
    """

    curve: LogCurve
    deviations: Array
    parents: Mapping[int, Array] = field(default_factory=dict)
    given: Mapping[int, Array] = field(default_factory=dict)

    def in_year(self, year: int, spawners: Array | None) -> Array:
        if year in self.given:
            return self.given[year]
        parents = np.atleast_2d(self.parents[year]) if spawners is None else spawners
        logs = self.curve(np.log(np.clip(parents, 1 / _VAST, _VAST))) + self.deviations[year]
        return np.exp(np.minimum(logs, math.log(_VAST))) * (parents > 0)


class Paths(NamedTuple):
    """Each is by (year, option, draw). ``short`` is 1 where a catch could not be supplied."""

    spawners: Array
    recruits: Array
    catch: Array
    landings: Array
    f: Array
    short: Array


@dataclass(frozen=True, eq=False)
class Stock:
    """All that a run needs but its fishing. Runs share their luck, and so differ by nothing else.

    ``numbers`` are by (age, draw) or by (age, option, draw), and set the precision. ``in_mean``
    has each age's share in the mean F. ``f_factor`` is each draw's error in an assessed F,
    and ``first_year`` has that year's own biology if it is known.
    """

    life: LifeHistory
    in_mean: Array
    numbers: Array
    recruitment: Recruitment
    seed: np.random.SeedSequence
    f_factor: Array | float = 1.0
    first_year: LifeHistory | None = None

    def run(self, plan: Plan, *, kept_from: int = 0) -> Paths:
        """The last of the plan's years repeats. Each year's fishing may hold several options."""
        steps, lag = by_year(plan), self.life.lag
        if isinstance(steps[0], AsAssessed):
            steps[0] = replace(steps[0], factor=self.f_factor)
        years, count = self.recruitment.deviations.shape
        shocks = np.random.default_rng(self.seed).standard_normal((years, count))
        numbers = self.numbers.reshape(len(self.numbers), -1, count).copy()
        shape = (len(Paths._fields), years - kept_from, *numbers.shape[1:])
        paths = Paths(*np.empty(shape, numbers.dtype))
        earlier: deque[Array] = deque(maxlen=lag)
        for year, biology in zip(range(years), self._biologies(steps[0]), strict=False):
            fishing = steps[min(year, len(steps) - 1)]
            if year and lag:
                numbers[0] = self.recruitment.in_year(year, earlier[0] if year >= lag else None)
            removal = fishing.removal(numbers, biology, shocks[: year + 1])
            spawners = spawning_stock(numbers, biology, removal.escaping)
            if year and not lag:
                # A catch of this year's young sets the F that their own parents must survive.
                for _ in range(_PASSES_AT_AGE_0 if fishing.counts_the_young else 0):
                    numbers[0] = self.recruitment.in_year(year, spawners)
                    removal = fishing.removal(numbers, biology, shocks[: year + 1])
                    spawners = spawning_stock(numbers, biology, removal.escaping)
                numbers[0] = self.recruitment.in_year(year, spawners)
            earlier.append(spawners)
            if year >= kept_from:
                caught = numbers * removal.caught()
                catch, landings = weighed(caught, biology.weight), weighed(caught, biology.landed)
                found = (spawners, numbers[0], catch, landings, removal.f, removal.short)
                for path, value in zip(paths, found, strict=True):
                    path[year - kept_from] = value
            numbers = _a_year_older(numbers, removal.escaping, biology, self.life.plus_group)
        return paths

    def until(self, step: int) -> Stock:
        """The same futures, ending with that year."""
        deviations = self.recruitment.deviations[: step + 1]
        return replace(self, recruitment=replace(self.recruitment, deviations=deviations))

    def _biologies(self, first: Fishing) -> Iterator[Biology]:
        """They have a stream of their own, so that a shorter run has the same first years."""
        rng = np.random.Generator(np.random.PCG64(self.seed).jumped())
        shared = (self.in_mean, self.numbers.shape[-1], rng, self.numbers.dtype)
        usual = yearly(self.life, *shared)
        if own := first.life if isinstance(first, AsAssessed) else self.first_year:
            yield next(yearly(own, *shared))
        yield from usual


def _a_year_older(numbers: Array, escaping: Array, biology: Biology, plus_group: bool) -> Array:
    numbers *= escaping
    numbers *= np.exp(-biology.natural_mortality)
    older = np.empty_like(numbers)
    older[0], older[1:] = 0.0, numbers[:-1]
    if plus_group:
        older[-1] += numbers[-1]
    return older
