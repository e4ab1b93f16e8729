"""The year classes and their surveys as a linear-Gaussian system.

A state is r - r_0: a year class's expected log numbers at the recruit age, less the average.
"""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesrecruit.families.forecast.design import Design
from bayesrecruit.families.survey_series import known_error
from bayesrecruit.statespace.system import Expression, System

if TYPE_CHECKING:
    from bayesrecruit.families.forecast.base import YearClassModel

_RAMP = 4  # years over which the stock estimate's error rises to that of its last year
# An old stock estimate says less about today's surveys. The span and power are RCT3's.
OLD_YEARS, OLD_POWER = 20, 3


def lateness(back: int) -> float:
    """How much of the last stock estimate's error belongs to the one so many years before it."""
    return max(0.0, 1 - back / _RAMP)


class Equations:
    """Writes a model's steps into a system. With ``peek``, residuals are a whole year ahead."""

    def __init__(
        self, family: YearClassModel, design: Design, system: System, *, peek: bool = False
    ) -> None:
        self.family, self.model = family, family.options
        self.design, self.system, self.peek = design, system, peek
        indices = design.indices
        self.about = {at.Index: (i, at) for i, at in enumerate(indices.itertuples())}
        self.surveys = design.surveys()
        self.with_older = design.surveys(~indices["youngest"])
        self.sharing = design.surveys(indices["shares"])
        self.last_stock_year = design.stock_rows["year"].max()
        self.zeros = itertools.count()

    def write(self) -> None:
        design, rows = self.design, self.design.series.rows
        numbered = list(enumerate(rows.itertuples()))
        by_year = {y: list(group) for y, group in itertools.groupby(numbered, lambda r: r[1].year)}
        first, last = min(by_year), max(by_year)
        # A year class is followed to the recruit age, or to the last age at which it is seen.
        oldest = rows.groupby("year_class")["age"].max().clip(lower=design.recruit_age).to_dict()
        began = design.year_classes[0] + design.ages[0]
        if self.model.initial == "estimated":
            began = first
            for i, year_class in enumerate(design.already_alive):
                self.system.set(self._slot(year_class), self.system["initial_state", i])
        clock = 0.0
        for year in range(began, max(last, design.year_classes[-1] + design.recruit_age) + 1):
            alive = [year - age for age in design.ages if age <= oldest.get(year - age, -1)]
            seen = by_year.get(year, [])
            before, clock = clock, seen[0][1].timing if seen else 0.0
            if self.model.persistent:
                self._new_level(year, year == began)
            self._new_year(year, alive, 1 + clock - before)
            if first < year <= last:
                self._drift()
            for timing, together in itertools.groupby(seen, lambda r: r[1].timing):
                for year_class in alive if timing > clock else ():
                    slot, sd = self._slot(year_class), self._mortality_sd(year - year_class + 1)
                    self.system.set(slot, self.system.state(slot), sd=sd * np.sqrt(timing - clock))
                clock, group = timing, list(together)
                for peek in (True, False)[not self.peek :]:
                    self._observe(group, peek)

    def _slot(self, year_class: int) -> int:
        return year_class % len(self.design.ages)

    def _mortality_sd(self, age: int) -> Expression:
        """For a whole year that ends at this age."""
        ages = self.design.ages
        position = max(0, min(age, ages[-1]) - ages[0] - 1)
        return self.system["sigma_delta", position * (self.model.variances == "by-age")]

    def _new_level(self, year: int, first: bool) -> None:
        kept = self.system["persistence"] * self.system.state("level")
        sd = self.system["sigma_level" if first else "level_step"]
        self.system.set("level", kept, sd=sd, record=("level", year - self.design.ages[0]))

    def _new_year(self, year: int, alive: list[int], elapsed: float) -> None:
        system, shared = self.system, Expression()
        if self.model.mortality_year_effect:
            system.set("year effect", sd=system["sigma_kappa_delta"])
            shared = system.state("year effect")
        for year_class in alive:
            slot, record = self._slot(year_class), (year_class, year - year_class)
            if year - year_class == self.design.ages[0]:
                mean = shared + self._expected(year_class)
                system.set(slot, mean, sd=system["sigma_delta1"], record=record)  # Equation 12
            else:
                mean = system["survival"] * system.state(slot) + shared  # Equations 9 and 13
                sd = self._mortality_sd(year - year_class) * np.sqrt(elapsed)
                system.set(slot, mean, sd=sd, record=record)

    def _expected(self, year_class: int) -> Expression:
        """What is known of a year class before it is born."""
        level = self.system.state("level") if self.model.persistent else Expression()
        return level + self.family.known_at_birth(self.system, year_class, self.design)

    def _drift(self) -> None:
        """A series steps in proportion to its error, so that all forget the past equally fast."""
        for survey in self.surveys if self.model.survey_drift else ():
            key = ("survey drift", survey)
            self.system.set(key, self.system.state(key), sd=self.system["sigma_survey_drift"])
        for name in self.about if self.model.drift else ():
            key, sd = ("drift", name), self.system["relative_drift"] * self._survey_sd(name)
            self.system.set(key, self.system.state(key), sd=sd)

    def _survey_sd(self, series: str) -> Expression:
        about = self.about[series][1]
        if about.youngest:
            return self.system["sigma_epsilon1", self.surveys.index(about.survey)]
        if self.model.variances == "by-age":
            return self.system["sigma_epsilon", self.design.older_series.index(series)]
        return self.system["sigma_epsilon", self.with_older.index(about.survey)]

    def _power(self, at: Any) -> Expression:
        """Equation 15."""
        youngest = self.system["phi_1", self.surveys.index(at.survey)]
        return youngest + self.system["theta"] * (at.age - self.design.ages[0])

    def _year_effect_sd(self, survey: str) -> Expression:
        return self.system["sigma_kappa", self.sharing.index(survey)]

    def _stock_mean(self, r: Expression) -> Expression:
        return self.system["r_0"] + r

    def _observe(self, rows: list[tuple[int, Any]], peek: bool) -> None:
        system, last_survey = self.system, None
        for row, at in rows:
            r, known = system.state(self._slot(at.year_class)), known_error(system, at.known_sd)
            if at.survey == self.design.stock:
                sd = self.family.stock_sd(system, self.last_stock_year - at.year)
                system.observe(row, self._stock_mean(r) + known, sd=sd, peek=peek)  # Equation 8
                continue
            i, about = self.about[at.series]
            mean = system["Q", i] + self._power(at) * r + known  # Equation 7
            if about.shares:
                if at.survey != last_survey:
                    system.set("year effect", sd=self._year_effect_sd(at.survey))
                last_survey = at.survey
                mean += system.state("year effect")  # Equation 14
            if self.model.drift:
                mean += system.state(("drift", at.series))
            if self.model.survey_drift:
                mean += system.state(("survey drift", at.survey))
            censored = at.index == 0 and self.model.zeros == "censored" and not peek
            quantile = system["zero_quantile", next(self.zeros)] if censored else None
            system.observe(row, mean, sd=self._survey_sd(at.series), quantile=quantile, peek=peek)


def stock_drift(year: int) -> tuple[str, int]:
    """The record of how far the stock estimate has drifted from the surveys by that year."""
    return "stock drift", year


class JointEquations(Equations):
    """Each series has its own power and error, and the stock estimate drifts from them all."""

    def _new_year(self, year: int, alive: list[int], elapsed: float) -> None:
        super()._new_year(year, alive, elapsed)
        system = self.system
        before, step = system.state("stock drift"), system["sigma_stock_drift"]
        system.set("stock drift", before, sd=step, record=stock_drift(year))

    def _power(self, at: Any) -> Expression:
        return self.system["power", self.about[at.series][0]]

    def _survey_sd(self, series: str) -> Expression:
        return self.system["error_sd", self.about[series][0]]

    def _year_effect_sd(self, survey: str) -> Expression:
        return self.system["sigma_kappa"]

    def _stock_mean(self, r: Expression) -> Expression:
        return super()._stock_mean(r) + self.system.state("stock drift")
