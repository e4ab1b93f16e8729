"""Salmon returns by year and age, with the spawners and covariates that may predict them."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from bayesrecruit.data import choices, names, returns_by_age, times
from bayesrecruit.data.base import Data
from bayesrecruit.data.choices import Years
from bayesrecruit.data.columns import Array
from bayesrecruit.data.notices import Rank, spans
from bayesrecruit.data.returns_by_age import BROOD, RETURN
from bayesrecruit.data.sources import Missing, Opening, Source, open_observations, open_table
from bayesrecruit.data.table import Table, require_one_stock, require_unique
from bayesrecruit.errors import InputError, listing


class Predictor(NamedTuple):
    """Known values by year, and whether that is the ``brood_year`` or the ``return_year``."""

    dated_by: str
    values: pd.Series


class ReturnData(Data):
    """``return_year, age, returns`` at each total age, from ``read_returns``."""

    kind = "returns"
    how_to_get = "Read the table with read_returns()."

    @property
    def by_age(self) -> pd.DataFrame:
        """The returns by year and age, with NaN where they are not known."""
        return self._frame.pivot(index="return_year", columns="age", values="returns")

    @property
    def runs(self) -> pd.Series:
        """The total of each year in which the ages that matter are known."""
        table = self.by_age
        main = table.mean() >= 0.01 * table.mean().sum()
        return table.sum(axis=1)[table.loc[:, main].notna().all(axis=1)]

    @property
    def next_year(self) -> int:
        """The year to be forecast: two after the last, for fish that come every other year."""
        years = np.unique(self["return_year"])
        return int(years[-1] + (2 if len(years) > 1 and (np.diff(years) % 2 == 0).all() else 1))

    @property
    def predictors(self) -> dict[str, Predictor]:
        """Any ``spawners``, and the covariates, by name."""
        return {
            name: Predictor(dated_by, pd.Series(values, years, float))
            for name, (dated_by, years, values) in self._details["predictors"].items()
        }

    def before(self, year: int) -> Self:
        """What was known when the run of that year was to be forecast.

        Parameters
        ----------
        year : int
            The first year whose returns are left out.

        Returns
        -------
        ReturnData
            With the spawners of earlier years, and covariates up to that one.

        Examples
        --------
        >>> import bayesrecruit as br
        >>> br.datasets.simulated_returns().before(2010).next_year
        2010
        """
        known = {
            name: _stored(dated_by, values.loc[: year - (dated_by == BROOD)])
            for name, (dated_by, values) in self.predictors.items()
        }
        details = self._changed_by(f".before({year})") | {"predictors": known}
        return self.replace(frame=self._frame[self["return_year"] < year], details=details)


def read_returns(
    source: Source,
    *,
    return_year: str | None = None,
    brood_year: str | None = None,
    age: str | None = None,
    returns: str | None = None,
    spawners_file: Source | None = None,
    spawners: str | None = None,
    covariates: Sequence[str] = (),
    years: Years = None,
    exclude: Years = None,
    select: Mapping[str, object] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    missing: Missing = (),
    ignore_columns: Sequence[str] = (),
) -> ReturnData:
    """Read the fish that returned at each age, by brood or return year, long or wide.

    Parameters
    ----------
    source : path, open file, DataFrame, xarray object or dict of columns
        Its ages are total or European, such as 1.3. A run table will also do.
    return_year, brood_year, age, returns, spawners : str, optional
        Column names, where they are not recognised.
    spawners_file : optional
        A second table, of the spawners by brood year, if the first does not have them.
    covariates : list of str
        Columns of either table. Each acts on a brood or on a year's run, as it is dated.
    years, exclude : int, list of int or str, optional
        Return years to keep, or to leave out: numbers, or text such as ``"1983-2010,2015"``.
    select : dict, optional
        Keep only the rows with these values, in each table that has the column.
    sheet, encoding, decimal, missing, ignore_columns : optional
        As for ``read_stock_recruit``.

    Returns
    -------
    ReturnData
        The returns of each total age, and the ``predictors``.

    Raises
    ------
    InputError
        If the ages, totals or years do not add up. The message names the row and the remedy.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> table = {"brood_year": [2015, 2016], "1.2": [310, 450], "1.3": [820, None]}
    >>> br.read_returns(table).by_age.loc[2020].to_dict()
    {4: 450.0, 5: 820.0}
    """
    covariates = [covariates] if isinstance(covariates, str) else list(covariates)
    if "spawners" in covariates:
        raise InputError("A covariate cannot be called 'spawners'. Rename that column.")
    opening = Opening(select, sheet, encoding, decimal, missing, ignore_columns)
    asked = (return_year, brood_year, age, returns, spawners, *covariates)
    table = open_observations(source, asked, opening).without_percent_signs("")
    require_one_stock(table, [])
    second = None if spawners_file is None else _second_table(spawners_file, opening, asked)

    own = [name for name in covariates if second is None or not _has(second, name)]
    columns = {name: table.named(name, "--covariates") for name in own}
    if (stock := _spawners(table, None if second else spawners)) is not None and not second:
        columns["spawners"] = stock
    table.used.update(columns.values())
    layout = returns_by_age.read(table, return_year, brood_year, age, returns, stock)
    predictors = {name: _own(table, name, i, layout.dates) for name, i in columns.items()}
    if second is not None:
        predictors |= _of_second(second, spawners, [c for c in covariates if c not in own])

    frame = layout.frame
    frame = frame[choices.within(table, frame["return_year"], years, "--years")]
    frame = frame[choices.not_excluded(table, frame["return_year"], exclude, "return year")]
    frame = frame[frame.groupby("age")["returns"].transform("max") > 0]
    if frame.empty:
        raise InputError(f"{table.origin} has no fish in those years. Check the columns.")
    _check_predictors(table, predictors, frame)
    details = {"predictors": {name: _stored(*each) for name, each in predictors.items()}}
    notices = table.all_notices()
    if second is not None:
        notices += tuple(f"{second.origin}: {notice}" for notice in second.all_notices())
    return ReturnData(frame, table.origin, notices, table.simulated, details)


def _stored(dated_by: str, values: pd.Series) -> list[Any]:
    return [dated_by, values.index.tolist(), values.tolist()]


def _has(table: Table, name: str) -> bool:
    return names.words(name) in map(names.words, table.header)


def _spawners(table: Table, given: str | None) -> int | None:
    """A column called stock or abundance is seldom the spawners in such a file."""
    role = replace(names.SPAWNERS, whole=r"s|esc(ape)?|spwn|spawn|parents?", fallback="")
    return table.find(role, given)


def _second_table(source: Source, opening: Opening, asked: Sequence[str | None]) -> Table:
    table = open_table(source, asked, opening.for_another_file())
    chosen = {name: value for name, value in (opening.select or {}).items() if _has(table, name)}
    table = choices.selected(table, chosen)
    require_one_stock(table, [])
    return table


def _of_second(table: Table, spawners: str | None, covariates: list[str]) -> dict[str, Predictor]:
    """Fish spawn in the year of their brood, so its years are those whatever they are called."""
    time = times.find_time(table, None, None)[0]
    years = times.years(table, time)
    require_unique(table, pd.DataFrame({"year": years}))
    columns = {name: table.named(name, "--covariates") for name in covariates}
    columns["spawners"] = table.require(names.SPAWNERS, spawners)
    dated_by = RETURN if re.search("return|run", table.header[time].lower()) else BROOD
    return {name: _own(table, name, i, {dated_by: years}) for name, i in columns.items()}


def _own(table: Table, name: str, column: int, dates: Mapping[str, Array]) -> Predictor:
    """A column by the one kind of year within which it does not change."""
    values = pd.Series(table.numbers(column, signed=name != "spawners"))
    differs = {
        kind: (values != values.groupby(years).transform("first")) & values.notna()
        for kind, years in dates.items()
    }
    dated_by = min(differs, key=lambda kind: differs[kind].sum())
    what = dated_by.replace("_", " ")
    problem = f"differs from the first row of its {what}. Give each {what} one value."
    table.refuse(differs[dated_by].to_numpy(), column, problem)
    by_year = values.groupby(dates[dated_by]).first().dropna()
    if name != "spawners":
        table.note(f"Took {table.header[column]!r} to be dated by {what}.")
        return Predictor(dated_by, by_year)
    if (by_year == 0).any():
        table.note(f"Took the 0 spawners of {spans(by_year.index[by_year == 0])} for no count.")
    return Predictor(BROOD, by_year[by_year > 0])


def _check_predictors(
    table: Table, predictors: Mapping[str, Predictor], frame: pd.DataFrame
) -> None:
    last, fish = frame["return_year"].max(), frame.groupby("age")["returns"].mean()
    for name, (dated_by, values) in predictors.items():
        ages = fish.index[fish >= 0.05 * fish.sum()] if dated_by == BROOD else pd.Index([0])
        seen = frame["return_year"] - frame["age"] * (dated_by == BROOD)
        if values[values.index.isin(seen)].nunique() < 2:
            raise InputError(
                f"{name!r} does not vary over the {dated_by.replace('_', ' ')}s of {table.origin}, "
                f"{seen.min()} to {seen.max()}. Check its years, or do without it."
            )
        if len(lacking := (last + 1 - ages).difference(values.index)):
            table.note(
                f"The forecast for {last + 1} has to do without the {name} of {listing(lacking)}.",
                Rank.DOUBT,
            )
