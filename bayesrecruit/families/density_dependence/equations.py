"""The year classes and their surveys as a linear-Gaussian system.

A year class's state is its log strength in units of sqrt(phi).
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from bayesrecruit.families.survey_series import SurveySeries, known_error
from bayesrecruit.modelling.draws import Array
from bayesrecruit.statespace.system import System


@dataclass
class Equations:
    """Writes a model's steps into a system.

    For each series, ``groups`` says which lambda it has, and ``stages`` how many rounds of random
    survival come before it. The surveys in ``sharing`` have year effects.
    """

    system: System
    series: SurveySeries
    groups: Array
    stages: Array
    sharing: tuple[str, ...]
    drift: bool
    _reached: dict[int, int] = field(default_factory=dict)  # each year class's stage so far

    def write(self) -> None:
        rows = self.series.rows
        newest = int(rows["year_class"].min()) - 1
        last_survey, last_seen = None, dict[str, int]()
        for row, at in enumerate(rows.itertuples()):
            while newest < at.year_class:
                newest += 1
                self._survive(newest - self._alive, self.stages.max())
                self._hatch(newest)
            self._survive(at.year_class, self.stages[at.number])
            if self.drift:
                # A walk starts a year early. Else the first value alone pins its series' mean, as
                # tightly as the error is small, and the sampler diverges in that funnel.
                years = at.year - last_seen.get(at.series, at.year - 1)
                self._drift(at.series, at.number, years, row)
                last_seen[at.series] = at.year
            if at.survey in self.sharing:
                if (at.survey, at.year) != last_survey:
                    self.system.set("year effect", sd=1.0)
                last_survey = (at.survey, at.year)
            self._observe(row, at)
        for year_class in self._reached:
            self._survive(year_class, self.stages.max())

    @cached_property
    def _alive(self) -> int:
        """How many year classes are in the surveys at one time."""
        return int(np.ptp(self.series.about["age"])) + 1

    def _hatch(self, year_class: int) -> None:
        """Equation 2. With random survival, the one before is kept as it was when young."""
        system, slot = self.system, year_class % self._alive
        kept = "newest" if self.stages.any() else (year_class - 1) % self._alive
        if self._reached:
            before = system["beta"] * system.state(kept)
            system.set(slot, before, sd=system["innovation"], record=year_class)
        else:
            system.set(slot, sd=1.0, record=year_class)
        if self.stages.any():
            system.set(kept, system.state(slot))
        self._reached[year_class] = 0

    def _survive(self, year_class: int, stage: int) -> None:
        """Bring a year class up to this stage, if it has hatched and is not yet there."""
        slot = year_class % self._alive
        for step in range(self._reached.get(year_class, stage), stage):
            sd = self.system["relative_survival_sd", step]
            self.system.set(slot, self.system.state(slot), sd=sd, record=(year_class, step + 1))
            self._reached[year_class] = step + 1

    def _drift(self, series: str, number: int, years: int, row: int) -> None:
        key, sd = ("drift", series), self.system["drift_sd", number] * float(np.sqrt(years))
        self.system.set(key, self.system.state(key), sd=sd, record=("drift", row))

    def _observe(self, row: int, at: Any) -> None:
        """Equation 1."""
        system = self.system
        strength = system.state(at.year_class % self._alive)
        mean = system["mean", at.number] + system["loading", self.groups[at.number]] * strength
        sd = system["error_sd", at.number]
        if self.drift:
            mean += system.state(("drift", at.series))
        if at.survey in self.sharing:
            survey = self.sharing.index(at.survey)
            mean += sd * system["shared", survey] * system.state("year effect")
            sd *= system["own", survey]
        system.observe(row, mean + known_error(system, at.known_sd), sd=sd)
