"""Which column or columns hold the recruits, and to which year class each belongs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrecruit.data import assumed, brood_ages, broods, lags, names, runs
from bayesrecruit.data.columns import Array
from bayesrecruit.data.harvests import Parts
from bayesrecruit.data.notices import Rank
from bayesrecruit.data.table import Table
from bayesrecruit.errors import InputError


class Dating(NamedTuple):
    """The column of years, its values, whether they are year classes, and the user's lag."""

    column: int
    years: Array
    aligned: bool
    lag: int | None


class Recruits(NamedTuple):
    """``values`` are by year class, and so is ``bounded``: whether each has bounds in the file.

    ``lag`` is that by which calendar years were paired, if they were. ``by_return`` are the
    fish at age, if they were sorted into broods from the years in which they came back.
    """

    values: pd.Series
    label: str
    lag: int | None = None
    stated: lags.Stated = lags.Stated()
    bounded: pd.Series | None = None
    may_be_incomplete: bool = False
    by_return: broods.Returns | None = None

    def year_classes(self, years: Array) -> Array:
        """Those whose recruits are in the rows of these years."""
        if self.by_return is not None:
            return self.by_return.returning_in(years)
        return years - (self.lag or 0)


def read(table: Table, dating: Dating, spawners: int, given: str | None, keep: bool) -> Recruits:
    """``keep`` says whether incomplete broods stay."""
    found = _read(table, dating, spawners, given, keep)
    parts = Parts.of(table, spawners, {*table.used, spawners})
    if dating.aligned and parts.is_known:
        own = found.values.reindex(dating.years).to_numpy()
        if brood_ages.mostly_equal(own, parts.peek()):
            time = table.header[dating.column]
            raise InputError(
                f"{table.origin}: each row's recruits are its own spawners and harvest, so they "
                f"are that year's run and not its brood. Call {time!r} return_year."
            )
    return found


def _read(table: Table, dating: Dating, spawners: int, given: str | None, keep: bool) -> Recruits:
    chosen = None if given is None else table.named(given, "--recruits")
    if not dating.aligned:
        found = runs.find(table, dating.column, dating.years, spawners, chosen, dating.lag)
        if found is not None:
            return _of_runs(found, dating, keep)
    ages = _ages(table, dating, spawners, chosen)
    if chosen in ages:
        table.note(
            f"{given!r} seems to be only one of the ages at which these fish return. Without "
            "--recruits they are all added up.",
            Rank.DOUBT,
        )
    elif len(set(ages.values())) > 1 and (dating.aligned or not dating.lag):
        return _of_broods(table, dating, ages, spawners, chosen, keep)
    column = table.require(names.RECRUITS, given)
    if len({spawners, column, dating.column}) < 3:
        raise InputError(f"{table.origin}: the year, spawners and recruits need a column each.")
    if given is None:
        note_choice(table, column, "recruits")
    values, stated, lag = table.numbers(column), lags.stated(table, column), None
    if not dating.aligned:
        lag = lags.choose(table, column, dating.lag)
    elif dating.lag:
        lags.note_not_applied(table, dating.column, dating.lag)
        stated = stated._replace(age=int(dating.lag)) if stated.age is None else stated
    born, bounded = dating.years - (lag or 0), assumed.bounds_stated(table, column)
    return Recruits(
        values=pd.Series(values, born),
        label=table.header[column],
        lag=lag,
        stated=stated,
        bounded=None if bounded is None else pd.Series(bounded, born),
        may_be_incomplete="brood" in table.header[dating.column].lower(),
    )


def _ages(table: Table, dating: Dating, spawners: int, total: int | None) -> dict[int, int]:
    """The columns of returns by age, known by their names or by adding up to the total."""
    ages = brood_ages.age_columns(table, dating.column, spawners)
    if not ages:
        totals = _totals(table, table.used) if total is None else [total]
        ages = brood_ages.parts_of(table, totals[0], table.used) if len(totals) == 1 else {}
    return {column: age for column, age in ages.items() if column not in table.used}


def _of_runs(found: runs.RunTable, dating: Dating, keep: bool) -> Recruits:
    table = found.table
    if found.blocks and not dating.lag:
        by_age = found.returns()
        sums = pd.Series(by_age.totals, by_age.broods).loc[dating.years.min() :]
        values = broods.without_incomplete(table, sums, by_age, keep)
        return Recruits(values, "recruits", by_return=by_age)
    if not dating.lag and not lags.stated(table, None).age:
        raise InputError(
            f"{table.origin} has each year's run and no ages. If all fish return at one age, as "
            "pink salmon do at 2, give it with --lag. Otherwise add columns of ages. If the rows "
            "are broods, name their columns with --year-class and --recruits."
        )
    if found.blocks:
        table.note(
            "Every fish was taken to be as old as the lag. Without --lag, each run is divided "
            f"among its broods by the ages from {table.header[min(found.blocks[0])]!r} on.",
            Rank.DOUBT,
        )
    lag = lags.choose(table, None, dating.lag or None)
    return Recruits(pd.Series(found.run, dating.years - lag), "run", lag, lags.stated(table, None))


def _of_broods(
    table: Table, dating: Dating, ages: dict[int, int], spawners: int, given: int | None, keep: bool
) -> Recruits:
    time = table.header[dating.column]
    by_return = not dating.aligned and broods.is_by_return(time)
    if dating.aligned:
        lags.note_not_applied(table, dating.column, dating.lag)
    elif not by_return and dating.lag is None:
        raise InputError(
            f"{table.origin} has returns by age. If {time!r} is the brood year, give --year-class "
            f"{time!r}. If it is the year in which the fish came back, call it return_year."
        )
    total = given
    if total is None and not by_return:
        total = _total(table, {dating.column, spawners, *ages})
    by_age = broods.returns(table, ages, dating.years, by_return=by_return)
    sums = pd.Series(by_age.totals, by_age.broods)
    others = brood_ages.unaged_columns(table, ages, total)
    if total is None or by_return:
        broods.require_fish(table, ages, spawners, by_return=by_return)
        broods.note_sum(table, ages, others)
        values, label = sums, "recruits"
    else:
        values, label = pd.Series(table.numbers(total), dating.years), table.header[total]
        rest = np.nansum([np.zeros(len(table)), *map(table.peek_numbers, others)], axis=0)
        broods.check_total(table, total, values, by_age, rest, named=given is not None)
        if keep and not by_age.are_shares:
            values = values.fillna(sums)
    values = broods.without_incomplete(table, values, by_age, keep)
    return Recruits(values, label, by_return=by_age if by_return else None)


def _totals(table: Table, taken: set[int]) -> list[int]:
    found = [i for i in table.candidates(names.RECRUITS) if i not in taken]
    found = [i for i in found if names.words(table.header[i]) == "recruits"] or found
    return found or [i for i, header in enumerate(table.header) if header.lower() == "total"]


def _total(table: Table, taken: set[int]) -> int | None:
    found = _totals(table, taken)
    if len(found) > 1:
        raise InputError(
            f"{table.origin}: the total of the ages could be any of the columns "
            f"{table.quoted(found)}. Choose one with --recruits."
        )
    if found:
        note_choice(table, found[0], "recruits")
    return found[0] if found else None


def note_choice(table: Table, column: int, what: str) -> None:
    if table.header[column].lower() != what:
        about = "".join(f" ({text})" for text in lags.description(table, column))
        table.note(f"Took the column {table.header[column]!r}{about} for the {what}.")
