"""Survey data as series of log indices, for the two families that follow year classes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.data.notices import spans
from bayesrecruit.data.precision import log_sd
from bayesrecruit.data.surveys import SurveyData
from bayesrecruit.errors import InputError, listing
from bayesrecruit.modelling.draws import Array
from bayesrecruit.modelling.observations import Observations
from bayesrecruit.statespace.system import Expression, System

_LEAST_VALUES = 3
ZERO_FRACTION = 0.1  # Myers and Cadigan put a zero at this share of its series' least other value


@dataclass(frozen=True, eq=False)
class SurveySeries:
    """The usable values in order of time, and a row about each series, youngest first.

    ``rows`` has the data's columns and ``series`` (such as ``EGFS_1``), its ``number``,
    ``year_class``, ``log_index`` and that log's ``known_sd``, which is 0 without a CV. ``about``
    has ``survey, age, timing, mean`` by series.
    """

    rows: pd.DataFrame
    about: pd.DataFrame
    notices: list[str]

    @classmethod
    def of(cls, frame: pd.DataFrame, zero_fraction: float = ZERO_FRACTION) -> SurveySeries:
        rows = frame.assign(
            series=frame["survey"] + "_" + frame["age"].astype(str),
            year_class=frame["year"] - frame["age"],
            timing=frame["timing"].fillna(0.0) if "timing" in frame else 0.0,
            known_sd=log_sd(frame["cv"].fillna(0.0)) if "cv" in frame else 0.0,
        )
        positive = rows["index"].where(rows["index"] > 0).groupby(rows["series"])
        usable = positive.transform("count") >= _LEAST_VALUES
        notices = []
        if not usable.all():
            sparse = listing(rows["series"][~usable].unique())
            notices.append(f"Left out {sparse}, with fewer than {_LEAST_VALUES} values above 0.")
        filled = rows["index"].where(rows["index"] > 0, zero_fraction * positive.transform("min"))
        rows = rows.assign(log_index=np.log(filled))[usable]
        # A survey's ages are observed together, at one time of year.
        rows["timing"] = rows.groupby(["survey", "year"])["timing"].transform("max")
        about = rows.groupby("series").agg(
            survey=("survey", "first"),
            age=("age", "first"),
            timing=("timing", "mean"),
            mean=("log_index", "mean"),
        )
        about = about.sort_values(["age", "timing", "survey"])
        rows["number"] = about.index.get_indexer(rows["series"])
        return cls(rows.sort_values(["year", "timing", "survey", "age"]), about, notices)

    def zero_notices(self, outcome: str) -> list[str]:
        zeros = self.rows[self.rows["index"] == 0].groupby("series")["year"]
        cells = listing(f"{name} in {spans(years)}" for name, years in zeros)
        return [f"Zeros were {outcome}: {cells}."] if cells else []

    def observations(self) -> Observations:
        years = self.rows["year"].to_numpy()
        return Observations(
            name="log_index",
            values=self.rows["log_index"].to_numpy(),
            time=years,
            series=self.rows["series"].to_numpy(),
            unit=years,
            unit_name="year",
        )

    def with_log_indices(self, data: SurveyData, values: Array) -> SurveyData:
        frame = data.frame
        frame.loc[self.rows.index, "index"] = np.exp(values)
        return data.replace(frame=frame)

    def by_year_class(self) -> pd.DataFrame:
        """Log indices with a row for every year class and a column for each series."""
        table = self.rows.pivot(index="year_class", columns="series", values="log_index")
        return table.reindex(range(table.index.min(), table.index.max() + 1))[self.about.index]

    def require_linked(self, source: str) -> None:
        """Refuse series that share too few year classes to be put on one scale."""
        from scipy.sparse.csgraph import connected_components

        seen = self.by_year_class().notna().to_numpy().astype(int)
        count, group = connected_components(seen.T @ seen >= _LEAST_VALUES)
        if count > 1:
            main = group == np.bincount(group).argmax()
            raise InputError(
                f"{source}: {listing(self.about.index[~main])} and "
                f"{listing(self.about.index[main])} share fewer than {_LEAST_VALUES} year "
                "classes, so nothing ties them together. Add overlapping years, or leave some "
                "out with --surveys or --ages."
            )


def known_error(system: System, sd: float) -> Expression:
    """The part of one observation's error that its CV states. The rest is estimated."""
    if not sd:
        return Expression()
    system.set("known error", sd=sd)
    return system.state("known error")


def year_shocks(rows: pd.DataFrame) -> Any:
    """Inside a generative model: for each row, its survey's standard normal shock that year."""
    import pymc as pm

    visit, visits = pd.factorize(rows["survey"] + " " + rows["year"].astype(str))
    pm.modelcontext(None).add_coord("survey_year", visits)
    return pm.Normal("year_shock", dims="survey_year")[visit]


def random_walks(name: str, rows: pd.DataFrame, by: str, start: Any) -> Any:
    """The same for a walk of standard normal steps for each group, which is 0 in year ``start``."""
    import pymc as pm

    group, groups = pd.factorize(rows[by])
    years, now = np.arange(np.min(start) + 1, rows["year"].max() + 1), rows["year"].to_numpy()
    dims = {f"{name}_{by}": groups, f"{name}_year": years}
    pm.modelcontext(None).add_coords(dims)
    taken = (years > np.asarray(start)[..., None]) & (years <= now[:, None])
    return (pm.Normal(f"{name}_shock", dims=tuple(dims))[group] * taken).sum(axis=1)
