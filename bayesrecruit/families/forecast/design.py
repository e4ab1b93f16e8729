"""The choices that shape a forecast model, and the series that it has, checked once."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.data.notices import spans
from bayesrecruit.data.surveys import SurveyData
from bayesrecruit.errors import InputError, listing, require_choice
from bayesrecruit.families.survey_series import SurveySeries
from bayesrecruit.modelling.draws import Array

FORMS = ("proportional", "constant-phi", "theta", "gamma")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The part of the model that its priors and equations read."""

    form: str = "theta"
    drift: bool = False
    persistent: bool = False
    survey_drift: bool = False
    year_effects: bool = True
    youngest_year_effect: bool = False
    mortality_year_effect: bool = False
    variances: str = "shared"
    last_stock_sd: float | None = 0.17
    recruit_age: int | None = None
    zeros: str = "censored"
    initial: str = "stationary"


@dataclass(frozen=True, eq=False)
class Design:
    """Which series there are, and which parameters each needs."""

    series: SurveySeries
    stock: str
    recruit_age: int
    youngest_year_effect: bool

    @cached_property
    def indices(self) -> pd.DataFrame:
        """The survey series, with whether each is its survey's youngest and has a year effect."""
        about = self.series.about[self.series.about["survey"] != self.stock].copy()
        about["youngest"] = about["age"] == about.groupby("survey")["age"].transform("min")
        affected = ~about["youngest"] | self.youngest_year_effect
        # An effect on one age alone could not be told from that age's own error.
        about["shares"] = affected & (affected.groupby(about["survey"]).transform("sum") > 1)
        return about

    def surveys(self, chosen: Any = slice(None)) -> tuple[str, ...]:
        return tuple(sorted(set(self.indices["survey"][chosen])))

    @cached_property
    def older_series(self) -> tuple[str, ...]:
        return tuple(self.indices.index[~self.indices["youngest"]])

    @cached_property
    def ages(self) -> range:
        return range(self.series.about["age"].min(), self.series.about["age"].max() + 1)

    @cached_property
    def year_classes(self) -> list[int]:
        return sorted(set(self.series.rows["year_class"].tolist()))

    @cached_property
    def stock_rows(self) -> pd.DataFrame:
        return self.series.rows[self.series.rows["survey"] == self.stock]

    @property
    def last_assessed(self) -> int:
        """The newest year class with a stock estimate."""
        return int(self.stock_rows["year_class"].max())

    @property
    def coming(self) -> list[int]:
        """The later ones, which only the surveys have seen."""
        return [born for born in self.year_classes if born > self.last_assessed]

    @property
    def log_average(self) -> float:
        """The log of the stock estimates' geometric mean."""
        return float(self.stock_rows["log_index"].mean())

    def moments(self, years: Array) -> tuple[Array, Array]:
        """The time since the survey before, by (year, moment in it), and each row's moment."""
        rows = self.series.rows
        timings = rows.groupby("year")["timing"].unique()
        elapsed, clock = np.zeros((len(years), timings.map(len).max())), 0.0
        for i, year in enumerate(years):
            times = timings.get(year, [0.0])
            elapsed[i, : len(times)], clock = np.diff(times, prepend=clock - 1), times[-1]
        return elapsed, rows.groupby("year")["timing"].rank(method="dense").to_numpy(int) - 1

    @cached_property
    def already_alive(self) -> tuple[int, ...]:
        """The year classes that had passed the youngest age when the data begin."""
        newest = self.series.rows["year"].min() - self.ages[0]
        return tuple(year_class for year_class in self.year_classes if year_class < newest)


@lru_cache(maxsize=8)
def checked_design(
    data: SurveyData, recruit_age: int | None, fraction: float, youngest: bool
) -> Design:
    frame = data.frame
    assessed = frame["survey"] == data.stock
    if data.stock is None or not assessed.any():
        raise InputError(
            f"{data.source} has no stock estimate, so nothing turns an index into numbers of fish. "
            "Name that series stock or VPA, point to it with --stock, or give --stock-file."
        )
    ages = sorted(set(frame["age"][assessed]))
    age = ages[0] if recruit_age is None else recruit_age
    require_choice("recruit age", age, ages)
    used = assessed & (frame["age"] == age)
    if len(empty := frame["year"][used & (frame["index"] == 0)]):
        raise InputError(
            f"{data.source}: the stock estimate is 0 in {spans(empty)}. Leave it blank."
        )
    series = SurveySeries.of(frame[used | ~assessed], fraction)
    surveys = set(series.about["survey"])
    if data.stock not in surveys or len(surveys) < 2:
        raise InputError(
            f"{data.source} needs a survey and a stock estimate, each with at least 3 values. "
            f"Its usable series are: {listing(series.about.index) or 'none'}."
        )
    return Design(series, data.stock, int(age), youngest)
