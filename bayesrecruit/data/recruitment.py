"""Which column or columns hold the recruits, and to which year class each belongs.

The lag is the years from spawning until the recruits are counted. It is their age, except for
herring that spawn in autumn and are aged in winter rings.
"""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrecruit.data import broods, filled_in, limits, names, runs
from bayesrecruit.data.columns import Array, to_text
from bayesrecruit.data.notices import Rank
from bayesrecruit.data.runs import RunParts
from bayesrecruit.data.table import Table
from bayesrecruit.errors import InputError, listing

_RINGS = r"(?:wr|w r|(?:winter ?)?ring(?:er)?s?)"
_ICES_HERRING = re.compile(r"(?i)her(\.27\.|-)[\w.-]+")
_IF_ALIGNED = (
    "If each row's spawners are already the parents of its recruits, give --lag 0, or call the "
    "column of years year_class."
)


class RowYears(NamedTuple):
    """The column of years, its values, whether they are year classes, and the user's lag."""

    column: int
    years: Array
    aligned: bool
    lag: int | None


class StatedTiming(NamedTuple):
    """The one age and the one lag that a file gives for its recruits, if it does."""

    age: int | None = None
    lag: int | None = None

    def details(self, lag: int | None) -> dict[str, object]:
        """For ``Data.details``, when calendar years were paired by ``lag``, if at all."""
        return {
            "lag": lag,
            "recruit_age": (lag or None) if self.age is None else self.age,
            "recruit_lag": lag or self.lag,
            "stated": list(self),
        }


class Recruits(NamedTuple):
    """``values`` are by year class, and so is ``bounded``: whether each has bounds in the file.

    ``lag`` is that by which calendar years were paired, if they were. ``by_return`` are the
    fish at age, if they were sorted into broods from the years in which they came back.
    """

    values: pd.Series
    label: str
    lag: int | None = None
    stated: StatedTiming = StatedTiming()
    bounded: pd.Series | None = None
    may_be_incomplete: bool = False
    by_return: broods.Returns | None = None

    def year_classes(self, years: Array) -> Array:
        """Those whose recruits are in the rows of these years."""
        if self.by_return is not None:
            return self.by_return.returning_in(years)
        return years - (self.lag or 0)


def read(table: Table, rows: RowYears, spawners: int, given: str | None, keep: bool) -> Recruits:
    """The recruits of a plain, brood or run table. ``keep`` says whether incomplete broods stay."""
    found = _read(table, rows, spawners, given, keep)
    parts = RunParts.of(table, spawners, {*table.used, spawners})
    if rows.aligned and parts.is_known:
        own = found.values.reindex(rows.years).to_numpy()
        if broods.mostly_equal(own, parts.peek()):
            time = table.header[rows.column]
            raise InputError(
                f"{table.origin}: each row's recruits are its own spawners and harvest, so they "
                f"are that year's run and not its brood. Call {time!r} return_year."
            )
    return found


def _read(table: Table, rows: RowYears, spawners: int, given: str | None, keep: bool) -> Recruits:
    chosen = None if given is None else table.named(given, "--recruits")
    if not rows.aligned:
        found = runs.find(table, rows.column, rows.years, spawners, chosen, rows.lag)
        if found is not None:
            return _of_runs(found, rows, keep)
    ages = _age_columns(table, rows, spawners, chosen)
    if chosen in ages:
        table.note(
            f"{given!r} seems to be only one of the ages at which these fish return. Without "
            "--recruits they are all added up.",
            Rank.DOUBT,
        )
    elif len(set(ages.values())) > 1 and (rows.aligned or not rows.lag):
        return _of_broods(table, rows, ages, spawners, chosen, keep)
    column = table.require(names.RECRUITS, given)
    if len({spawners, column, rows.column}) < 3:
        raise InputError(f"{table.origin}: the year, spawners and recruits need a column each.")
    if given is None:
        note_choice(table, column, "recruits")
    values, stated, lag = table.numbers(column), _stated_timing(table, column), None
    if not rows.aligned:
        lag = _choose_lag(table, column, rows.lag)
    elif rows.lag:
        _note_lag_not_applied(table, rows.column, rows.lag)
        stated = stated._replace(age=int(rows.lag)) if stated.age is None else stated
    born, bounded = rows.years - (lag or 0), filled_in.bounds_stated(table, column)
    return Recruits(
        values=pd.Series(values, born),
        label=table.header[column],
        lag=lag,
        stated=stated,
        bounded=None if bounded is None else pd.Series(bounded, born),
        may_be_incomplete="brood" in table.header[rows.column].lower(),
    )


def _age_columns(table: Table, rows: RowYears, spawners: int, total: int | None) -> dict[int, int]:
    """The columns of returns by age, known by their names or by adding up to the total."""
    ages = broods.age_columns(table, rows.column, spawners)
    if not ages:
        totals = _totals(table, table.used) if total is None else [total]
        ages = broods.parts_of(table, totals[0], table.used) if len(totals) == 1 else {}
    return {column: age for column, age in ages.items() if column not in table.used}


def _of_runs(found: runs.RunTable, rows: RowYears, keep: bool) -> Recruits:
    table = found.table
    if found.age_sets and not rows.lag:
        by_age = found.returns()
        sums = by_age.sums.loc[rows.years.min() :]
        values = broods.without_incomplete(table, sums, by_age, keep)
        return Recruits(values, "recruits", by_return=by_age)
    if not rows.lag and not _stated_timing(table, None).age:
        raise InputError(
            f"{table.origin} has each year's run and no ages. If all fish return at one age, as "
            "pink salmon do at 2, give it with --lag. Otherwise add columns of ages. If the rows "
            "are broods, name their columns with --year-class and --recruits."
        )
    if found.age_sets:
        table.note(
            "Every fish was taken to be as old as the lag. Without --lag, each run is divided "
            f"among its broods by the ages from {table.header[min(found.age_sets[0])]!r} on.",
            Rank.DOUBT,
        )
    lag = _choose_lag(table, None, rows.lag or None)
    return Recruits(pd.Series(found.run, rows.years - lag), "run", lag, _stated_timing(table, None))


def _of_broods(
    table: Table, rows: RowYears, ages: dict[int, int], spawners: int, given: int | None, keep: bool
) -> Recruits:
    time = table.header[rows.column]
    by_return = not rows.aligned and broods.is_by_return(time)
    if rows.aligned:
        _note_lag_not_applied(table, rows.column, rows.lag)
    elif not by_return and rows.lag is None:
        raise InputError(
            f"{table.origin} has returns by age. If {time!r} is the brood year, give --year-class "
            f"{time!r}. If it is the year in which the fish came back, call it return_year."
        )
    total = given
    if total is None and not by_return:
        total = _total(table, {rows.column, spawners, *ages})
    by_age = broods.read_returns(table, ages, rows.years, by_return=by_return)
    others = broods.unaged_columns(table, ages, total)
    if total is None or by_return:
        broods.require_fish(table, ages, spawners, by_return=by_return)
        broods.note_sum(table, ages, others)
        values, label = by_age.sums, "recruits"
    else:
        values, label = pd.Series(table.numbers(total), rows.years), table.header[total]
        rest = np.nansum([np.zeros(len(table)), *map(table.peek_numbers, others)], axis=0)
        broods.check_total(table, total, values, by_age, rest, named=given is not None)
        if keep and not by_age.are_shares:
            values = values.fillna(by_age.sums)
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
        about = "".join(f" ({text})" for text in _description(table, column))
        table.note(f"Took the column {table.header[column]!r}{about} for the {what}.")


# The recruits' age, and the lag.


def _stated_timing(table: Table, recruits: int | None) -> StatedTiming:
    ages, lags = _stated_ages(table, recruits), _whole_years(table, names.RECRUIT_LAG)
    return StatedTiming(*(min(found) if len(found) == 1 else None for found in (ages, lags)))


def _note_lag_not_applied(table: Table, time: int, lag: int | None) -> None:
    if lag:
        table.note(
            f"The column {table.header[time]!r} dates the rows by year class, so they are already "
            f"aligned and the lag of {lag} was not applied."
        )


def _choose_lag(table: Table, recruits: int | None, given: int | None) -> int:
    """The lag by which to pair calendar years."""
    ages, lags = _stated_ages(table, recruits), _whole_years(table, names.RECRUIT_LAG)
    if given is not None:
        what, said = ("a lag of", lags) if lags else ("age", ages)
        differs = f" The file says {what} {listing(sorted(said))}." if said - {given} else ""
        table.note(f"Paired spawners of year t with recruits of year t + {given:g}.{differs}")
        return int(given)
    if lags:
        return _only(table, lags, "lag")
    if sign := _sign_of_rings(table, recruits):
        age = min(ages) if len(ages) == 1 else None
        late, early = ("their rings plus 1", "their rings") if age is None else (age + 1, age)
        raise InputError(
            f"{table.origin} {sign}, and does not say when the fish spawn. Autumn and winter "
            "spawners form no ring in their first winter, so spawners of year t go with ring a "
            f"of year t + a + 1: for them give --lag {late}. For spring spawners give --lag "
            f"{early}."
        )
    if blank := table.candidates(names.RECRUIT_LAG):
        raise InputError(
            f"{table.origin} leaves {table.header[blank[0]]!r} blank, so it does not say how many "
            "years pass from spawning until the recruits are counted. Give that with --lag. It is "
            "their age, or one more for autumn spawners that are aged in winter rings."
        )
    if not ages:
        about = "".join(f" ({text!r})" for text in _texts(table, recruits)[1:])
        raise InputError(
            f"{table.origin} is by calendar year and has recruits with no age{about}, so their "
            "parents are not known. Give the years from spawning to recruitment with --lag. "
            f"{_IF_ALIGNED}"
        )
    return _only(table, ages, "age")


def _only(table: Table, found: set[int], what: str) -> int:
    if len(found) > 1:
        raise InputError(
            f"{table.origin} gives the recruits' {what} as {listing(sorted(found))}. Choose with "
            "--lag."
        )
    (lag,) = found
    says = f"recruits are age {lag}" if what == "age" else f"the lag is {lag}"
    if lag == 0:
        table.note(f"The file says that {says}, so each row is a pair.", Rank.ROUTINE)
    else:
        table.note(
            f"The file says that {says}, so spawners of year t were paired with recruits of year "
            f"t + {lag}. If the rows are already aligned, give --lag 0."
        )
    return lag


def _description(table: Table, column: int) -> list[str]:
    """What a column such as ``recruitment_description`` says about this one."""
    wanted = f"{names.words(table.header[column])} description"
    columns = [i for i, header in enumerate(table.header) if names.words(header) == wanted]
    return sorted({text for i in columns for text in table.labels(i, required=False) if text})


def _texts(table: Table, recruits: int | None) -> list[str]:
    return [] if recruits is None else [table.header[recruits], *_description(table, recruits)]


def _stated_ages(table: Table, recruits: int | None) -> set[int]:
    ages = _whole_years(table, names.RECRUIT_AGE)
    for text in _texts(table, recruits):
        rings = re.search(rf"\b(\d) ?{_RINGS}\b|\b{_RINGS} (\d)\b", names.words(text))
        if (age := names.stated_age(text)) is not None:
            ages.add(age)
        elif rings:
            ages.add(int(rings[1] or rings[2]))
        elif text == "Recruit_0":  # Stock Synthesis's name
            ages.add(0)
    return ages


def _whole_years(table: Table, role: names.Role) -> set[int]:
    found: set[int] = set()
    for column in table.candidates(role):
        values = table.numbers(column)
        table.refuse(
            values > limits.OLDEST_AGE, column, "is too large for a number of years. Correct it."
        )
        found |= {int(value) for value in values if value == np.round(value)}
    return found


def _sign_of_rings(table: Table, recruits: int | None) -> str | None:
    about_ages = [table.header[i] for i in table.candidates(names.RECRUIT_AGE)]
    first_row = [to_text(table.cell(0, i)) for i in range(len(table.header))]
    for text in (*_texts(table, recruits), *about_ages, *first_row):
        if _ICES_HERRING.fullmatch(text):
            return f"is of the ICES herring stock {text}, whose ages are winter rings"
        if re.search(rf"(?<![a-z]){_RINGS}\b", names.words(text)) and (
            text not in first_row or re.search(r"(?i)winter.?ring|\d ?wr\b", text)
        ):
            return f"gives its ages in winter rings ({text!r})"
    return None
