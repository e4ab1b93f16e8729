"""The year classes around a projection's start: which are counted, forecast or only assumed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from bayesrecruit.advice import start
from bayesrecruit.advice.agreement import left_out_recruits, past_recruits, past_spawners
from bayesrecruit.advice.life_history import LifeHistory
from bayesrecruit.data.notices import spans
from bayesrecruit.errors import InputError
from bayesrecruit.families.stock_recruit.curve_model import CurveModel
from bayesrecruit.families.stock_recruit.findings import coming_year_classes
from bayesrecruit.modelling.draws import Array
from bayesrecruit.presentation.numbers import number
from bayesrecruit.results.comparison import Comparison

_TOKEN = 0.05  # of the least year class seen
_AGREEMENT = 0.05  # between the life history's past spawners or recruits and the data's


class YoungFish:
    """What is known of the year classes that are born by the first of the ``years``."""

    def __init__(
        self,
        comparison: Comparison[CurveModel],
        life: LifeHistory,
        years: Array,
        recent_spawners: Mapping[int, float],
    ) -> None:
        self.comparison, self.data, self.life, self.years = comparison, comparison.data, life, years
        self._last = int(self.data["year_class"][-1])
        self._forecast = self._forecast_columns()
        self.assumed = self._assumed_recruits()
        self.parents = self._known_parents(recent_spawners)

    def step(self, year_class: int) -> int:
        """The year in which it recruits, counted from the first."""
        return int(year_class + self.life.lag - self.years[0])

    def born(self, step: int) -> int:
        return int(self.years[0] + step - self.life.lag)

    def _assumed_recruits(self) -> dict[int, float]:
        """By step, the recruits that the fit left out, and that are still in the starting numbers.

        They are no better known there, so they are drawn like any that are yet to come.
        """
        left_out = left_out_recruits(self.data)
        own = past_recruits(replace(self.life, year=int(self.years[0])))
        same = {b: abs(own[b] - n) < _AGREEMENT * n for b, n in left_out.items() if b in own}
        # A table of one year shows only its youngest, and the older are from the same source.
        otherwise, coming = same.get(self.born(0), False), coming_year_classes(self.comparison)
        found = {
            self.step(born): float(own.get(born, recruits))
            for born, recruits in left_out.items()
            if same.get(born, otherwise) and born in coming
        }
        steps = set(range(2 - len(self.life.age), 1)) - set(self._forecast)
        return {step: recruits for step, recruits in found.items() if step in steps}

    def _forecast_columns(self) -> dict[int, int]:
        """By year of recruitment, counted from the first, the forecast's column that is used."""
        if (forecast := self.life.forecast) is None:
            return {}
        steps = forecast.year_classes + self.life.age[0] - self.years[0]
        older = np.isnan(forecast.assessed) & (steps > 1 - len(self.life.age))
        used = np.flatnonzero(((steps >= 0) | older) & (steps < len(self.years)))
        if not len(used):
            raise InputError(
                f"The forecast ends with the year class of {forecast.year_classes[-1]}, and so has "
                f"none of the young fish of {self.years[0]}. Fit it to later surveys."
            )
        return {int(steps[column]): int(column) for column in used}

    def _known_parents(self, given: Mapping[int, float]) -> dict[int, float]:
        """By year of recruitment, the spawners of each year class that is already born."""
        known = {**self._past_spawners(), **self.data.known_spawners["spawners"].to_dict(), **given}
        steps = [*self.assumed, *range(1, min(self.life.lag, len(self.years)))]
        born = {t: self.born(t) for t in steps if t not in self._forecast}
        if unknown := [year for year in born.values() if year not in known]:
            raise InputError(
                f"The year classes of {spans(unknown)} recruit during the projection, but their "
                "spawning stock is not in the data. Add it to the file, or give recent_spawners."
            )
        return {step: known[year] for step, year in born.items()}

    def _past_spawners(self) -> dict[int, float]:
        """The life history's own, if they are the data's in the years that both have."""
        own = past_spawners(self.life)
        gaps = (own / self.data.known_spawners["spawners"] - 1).abs()
        return own.to_dict() if gaps.dropna().median() < _AGREEMENT else {}

    def _lost_before(self, step: int) -> float:
        """In logs, what a year class has lost between recruiting and the first year."""
        life = self.life
        fished = 0.0 if life.fishing_mortality is None else life.fishing_mortality
        return float((life.natural_mortality + fished)[:-step].sum())

    def forecast_in(
        self, numbers: Array, draws: Array, rng: np.random.Generator
    ) -> dict[int, Array]:
        """By step, the recruits that the forecast gives. Any older go into ``numbers``."""
        draws = draws[start.evenly(len(draws), numbers.shape[1], rng)]
        for step, column in self._forecast.items():
            if step <= 0:
                numbers[-step] = draws[:, column] * np.exp(-self._lost_before(step))
        return {step: draws[:, column] for step, column in self._forecast.items()}

    @cached_property
    def _youngest_counted(self) -> tuple[int, float] | None:
        """The step and recruits of the youngest real year class in the numbers.

        There is none if it is older than the last pair. A 0, or a token, stands for none counted.
        """
        life, last, seen = self.life, self.step(self._last), self.data["recruits"]
        own = past_recruits(replace(life, year=int(self.years[0])))
        for step in range(0, max(last, 2 - len(life.age)) - 1, -1):
            usual = life.numbers[-step] * np.exp(self._lost_before(step))
            recruits = own.get(self.born(step), seen[-1] if step == last else usual)
            if step not in self.assumed and min(recruits, usual) > _TOKEN * seen.min():
                return step, recruits
        return None

    def youngest_known(self, numbers: Array, given: dict[int, Array]) -> tuple[int, Array] | None:
        """The step and draws of that year class, or of a younger one from the forecast."""
        step, recruits = self._youngest_counted or (self.step(self._last), 0.0)
        if given and max(given) >= step:
            return max(given), given[max(given)]
        return (step, recruits * numbers[-step] / self.life.numbers[-step]) if recruits else None

    def in_words(self, luck_goes_on: bool) -> list[str]:
        life = self.life
        lines = [start.in_words(life)]
        if self.assumed:
            born = spans(map(self.born, self.assumed))
            lines.append(f"The year classes of {born} were only assumed, and are forecast here.")
        if life.forecast is not None:
            born = spans(life.forecast.year_classes[list(self._forecast.values())])
            doubt = "" if life.forecast.converged else ", whose fit did not converge"
            source = "simulated surveys" if life.forecast.simulated else "the surveys"
            return [*lines, f"The year classes of {born} are forecast from {source}{doubt}."]
        step, recruits = self._youngest_counted or (self.step(self._last), 0.0)
        if luck_goes_on and self.born(step) > self._last:
            lines.append(
                f"The {number(recruits)} recruits of {self.born(step)} are taken for an estimate "
                "and not an average, so any run of luck goes on from those."
            )
        return lines
