"""The areas' two age groups as a linear-Gaussian system.

An area's state is its true log 0-group, less its average.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import Protocol

import numpy as np
import pandas as pd

from bayesrecruit.statespace.system import Expression, System

_SHARED = ("shared_0group", "shared_survival", "shared_catchability")


class Options(Protocol):
    """The part of the model that its equations read."""

    @property
    def delayed(self) -> bool: ...
    @property
    def autocorrelated(self) -> bool: ...
    @property
    def correlated_errors(self) -> bool: ...
    @property
    def year_effects(self) -> bool: ...
    @property
    def drift(self) -> bool: ...


def write(model: Options, system: System, rows: pd.DataFrame, areas: pd.DataFrame) -> None:
    """Areas that share nothing are filtered in turn, on the same few states, which is faster."""
    each = [
        _Area(model, system, number, own, areas.loc[name])
        for number, (name, own) in enumerate(rows.groupby("area"))
    ]
    for together in [each] if model.year_effects else [[area] for area in each]:
        for year in sorted({year for area in together for year in area.years}):
            for name in _SHARED * model.year_effects:
                system.set(name, sd=system[name])
            for area in together:
                if year in area.years:
                    area.step(year)


class _Area:
    def __init__(
        self,
        model: Options,
        system: System,
        number: int,
        rows: pd.DataFrame,
        about: pd.Series,
    ) -> None:
        self.model, self.system, self.number, self.name = model, system, number, about.name
        self.error_sds = np.sqrt(about[["theta_0", "theta_1"]].to_numpy(float))
        cells = zip(rows["year"], rows["group"], strict=True)
        self.seen = dict(zip(cells, rows.index, strict=True))
        self.memory = 1 + model.delayed
        self.years = range(rows["year"].min() - self.memory, rows["year"].max() + 1)

    def step(self, year: int) -> None:
        """The 1-group comes first, because the new 0-group takes the place of an older one."""
        if (year, 1) in self.seen:
            self._survive(year)
        if self.model.drift:
            self._drift(year)
        self._settle(year)
        self._observe(year)

    def _key(self, name: Hashable) -> Hashable:
        return name, self.number * self.model.year_effects

    def _own(self, name: str) -> Expression:
        return self.system[name, self.number]

    def _shared(self, name: str) -> Expression:
        return self.system.state(name) if self.model.year_effects else Expression()

    def _trend(self, name: str) -> Expression:
        return self.system.state(self._key(name)) if self.model.drift else Expression()

    def _young(self, year: int) -> Expression:
        return self.system.state(self._key(year % self.memory))

    def _survive(self, year: int) -> None:
        """Equations 3 and 6."""
        mean = self._own("mean_1") + self._shared("shared_survival") + self._trend("drift_survival")
        mean += self._own("slope") * (self._young(year - 1) + self._trend("drift_0group"))
        if self.model.delayed:
            mean += self._own("beta") * (self._young(year - 2) + self._trend("drift_0group"))
        self.system.set("1-group", mean, sd=self._own("sigma_survival"))

    def _drift(self, year: int) -> None:
        for name in ("drift_0group", "drift_survival"):
            record = (name, self.name, year)
            if year == self.years[0]:
                self.system.set(self._key(name), record=record)
            else:
                sd = self.system[name]
                self.system.set(self._key(name), self._trend(name), sd=sd, record=record)

    def _settle(self, year: int) -> None:
        mean, sd = self._shared("shared_0group"), self._own("sigma_0group")
        if self.model.autocorrelated and year > self.years[0]:
            fresh = self._own("fresh")
            mean = self._own("autocorrelation") * self._young(year - 1) + fresh * mean
            sd = fresh * sd
        self.system.set(self._key(year % self.memory), mean, sd=sd, record=(self.name, year))

    def _observe(self, year: int) -> None:
        """Equation 4."""
        system, caught = self.system, self._shared("shared_catchability")
        x = self._own("mean_0") + self._young(year) + self._trend("drift_0group") + caught
        y = system.state("1-group") + caught
        x_sd, y_sd = self.error_sds
        if self.model.correlated_errors:
            system.set("error", sd=1.0)
            x, x_sd = x + x_sd * system.state("error"), 0.0
            y += y_sd * self._own("error_correlation") * system.state("error")
            y_sd = y_sd * self._own("own_error")
        for group, (mean, sd) in enumerate([(x, x_sd), (y, y_sd)]):
            if (year, group) in self.seen:
                system.observe(self.seen[year, group], mean, sd=sd)
