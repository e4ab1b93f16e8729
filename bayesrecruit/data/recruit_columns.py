"""Which column or columns hold the recruits, and to which year class each belongs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrecruit.data import assumed, brood_ages, broods, lags, names
from bayesrecruit.data.columns import Array
from bayesrecruit.data.notices import Rank
from bayesrecruit.data.table import Table
from bayesrecruit.errors import InputError, listing


class Dating(NamedTuple):
    """The column of years, its values, whether they are year classes, and the user's lag."""

    column: int
    years: Array
    aligned: bool
    lag: int | None


class Recruits(NamedTuple):
    """``values`` are by year class, and so is ``bounded``: whether each has bounds in the file.

    ``lag`` is that by which calendar years were paired, if they were.
    """

    values: pd.Series
    label: str
    lag: int | None = None
    stated: lags.Stated = lags.Stated()
    bounded: pd.Series | None = None
    may_be_incomplete: bool = False

    def year_classes(self, years: Array) -> Array:
        """Those whose recruits are in the rows of these years."""
        return years - (self.lag or 0)


def read(table: Table, dating: Dating, spawners: int, given: str | None, keep: bool) -> Recruits:
    """``keep`` says whether incomplete broods stay."""
    ages = brood_ages.age_columns(table, dating.column, spawners)
    ages = {column: age for column, age in ages.items() if column not in table.used}
    chosen = None if given is None else table.named(given, "--recruits")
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


def _of_broods(
    table: Table, dating: Dating, ages: dict[int, int], spawners: int, total: int | None, keep: bool
) -> Recruits:
    time = table.header[dating.column]
    by_return = not dating.aligned and broods.is_by_return(time)
    if total is None and not by_return:
        total = _total(table, [dating.column, spawners, *ages])
    if not (dating.aligned or by_return):
        choice = (
            f"If {time!r} is the brood year, give --year-class {time!r}. If it is the year in "
            "which the fish came back, call it return_year."
        )
        if total is None:
            raise InputError(f"{table.origin} has returns by age. {choice}")
        table.note(f"Took the rows for broods. {choice}", Rank.DOUBT)
    elif dating.aligned:
        lags.note_not_applied(table, dating.column, dating.lag)
    by_age = broods.returns(table, ages, dating.years, by_return=by_return)
    sums = pd.Series(by_age.totals, by_age.broods)
    others = brood_ages.unaged_columns(table, ages, total)
    if by_age.are_shares and (total is None or by_return):
        raise InputError(
            f"{table.origin} gives each age's share of the fish, and no total by brood. Give the "
            "number of fish at each age."
        )
    if total is None or by_return:
        broods.note_sum(table, ages, others)
        values, label = sums, "recruits"
    else:
        values, label = pd.Series(table.numbers(total), dating.years), table.header[total]
        rest = np.nansum([np.zeros(len(table)), *map(table.peek_numbers, others)], axis=0)
        broods.check_total(table, total, values, by_age, rest)
        if keep and not by_age.are_shares:
            values = values.fillna(sums)
    return Recruits(broods.without_incomplete(table, values, by_age, keep), label)


def _total(table: Table, taken: list[int]) -> int | None:
    found = [i for i in table.candidates(names.RECRUITS) if i not in taken]
    found = [i for i in found if names.words(table.header[i]) == "recruits"] or found
    found = found or [i for i, header in enumerate(table.header) if header.lower() == "total"]
    if len(found) > 1:
        raise InputError(
            f"{table.origin}: the total of the ages could be any of the columns "
            f"{listing(repr(table.header[i]) for i in found)}. Choose one with --recruits."
        )
    if found:
        note_choice(table, found[0], "recruits")
    return found[0] if found else None


def note_choice(table: Table, column: int, what: str) -> None:
    if table.header[column].lower() != what:
        about = "".join(f" ({text})" for text in lags.description(table, column))
        table.note(f"Took the column {table.header[column]!r}{about} for the {what}.")
