"""Wide layouts made long, and the choice of years."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrecruit.data import names
from bayesrecruit.data.cells import is_missing, to_number
from bayesrecruit.data.limits import MOST_YEARS
from bayesrecruit.data.table import Array, Table
from bayesrecruit.errors import InputError, listing

Years = Iterable[int] | int | str | None  # such as range(1977, 1989), 1963 or "1925-1939,1950-1996"


def whole_numbers(choice: Years, option: str) -> set[int] | None:
    """The numbers that a choice of years or ages stands for."""
    if choice is None:
        return None
    if not isinstance(choice, str):
        return {int(value) for value in (choice if isinstance(choice, Iterable) else [choice])}
    chosen: set[int] = set()
    for part in choice.split(","):
        ends = re.fullmatch(r"\s*(\d{1,6})\s*(?:[-:]\s*(\d{1,6})\s*)?", part)
        first, last = (int(ends[1]), int(ends[2] or ends[1])) if ends else (1, 0)
        if not 0 <= last - first <= MOST_YEARS:
            raise InputError(f"Cannot read {choice!r} for {option}. Write it like 1977-1988,1995.")
        chosen.update(range(first, last + 1))
    return chosen


def within(table: Table, values: Array, choice: Years, option: str) -> Array:
    """Which values the user chose to keep."""
    wanted = whole_numbers(choice, option)
    if wanted is None:
        return np.ones(len(values), bool)
    kept = np.isin(values, list(wanted))
    if not kept.any():
        raise InputError(f"{table.origin} has nothing in the range given to {option}. Check it.")
    if not kept.all():
        table.note(f"{option} kept only {spans(values[kept])}.")
    return kept


def not_excluded(table: Table, years: Array, choice: Years, what: str) -> Array:
    unwanted = whole_numbers(choice, "--exclude") or set()
    dropped = np.isin(years, list(unwanted))
    if unwanted and not dropped.any():
        raise InputError(
            f"{table.origin} has no {what} {spans(unwanted)} to exclude. Check --exclude."
        )
    if dropped.any():
        table.note(f"Excluded the {what} {spans(years[dropped])}.")
    return ~dropped


def spans(values: Iterable[float]) -> str:
    """Such as ``1931-1939, 1945``."""
    ordered = np.unique(np.array(list(values), int))
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return listing(f"{run[0]}-{run[-1]}" if len(run) > 1 else run[0] for run in runs if len(run))


def year_columns(table: Table) -> dict[int, int]:
    """The columns whose headers are years, if there are several."""
    found = {
        i: int(match[1])
        for i, header in enumerate(table.header)
        if (match := re.fullmatch(r"[XYy]?(\d{4,5})(?:\.0)?", header))
    }
    return found if len(found) > 2 else {}


def years_down(table: Table) -> Table:
    """A table with years across, as one with a row for each year and a column for each series."""
    across = year_columns(table)
    if not across:
        return table
    fixed = [i for i in range(len(table.header)) if i not in across]
    if not fixed:
        raise InputError(f"{table.origin} has years across, but no column that names its rows.")
    corner = table.header[fixed[0]]
    time = "year_class" if names.YEAR_CLASS.matches(corner) else "year"
    if len(fixed) > 1 or names.AGE.matches(corner):
        cells = [
            [*row[fixed], float(year), row[i]] for row in table.cells for i, year in across.items()
        ]
        header = [*(table.header[i] for i in fixed), "year", "value"]
        positions = np.repeat(table.positions, len(across))
        return replace(table, header=header, cells=np.array(cells, object), positions=positions)
    years = np.array([float(year) for year in across.values()], object)
    return replace(
        table,
        header=[time, *table.labels(fixed[0])],
        cells=np.column_stack([years, table.cells[:, list(across)].T]),
        positions=np.array(list(across)) + 1,
        place="table column",
    )


def find_time(table: Table, year: str | None, year_class: str | None) -> tuple[int, bool]:
    """The column that dates each row, and whether it is the year class."""
    if year_class is not None:
        return table.named(year_class, "--year-class"), True
    if year is not None:
        column = table.named(year, "--year")
        return column, names.YEAR_CLASS.matches(table.header[column])
    if (found := table.find(names.YEAR_CLASS)) is not None:
        return found, True
    if (found := table.find(names.YEAR)) is not None:
        return found, False
    if table.header[0] in ("", "column 1") and _look_like_years(table.cells[:, 0]):
        table.note("Took the unnamed first column for the calendar year.")
        return 0, False
    raise table.lacks(names.YEAR)


def _look_like_years(cells: Array) -> bool:
    return all(1500 <= (to_number(cell) or 0) <= 2500 for cell in cells[:200])


def by_age(
    table: Table, role: names.Role, value: str | None, age: str | None, used: list[int | None]
) -> pd.DataFrame:
    """``row, name, age, value`` for every observed value, from a long table or from ages across.

    ``used`` are the columns that have another job. Plus groups are left out, with a notice.
    """
    age_column = table.find(names.AGE, age)
    if age_column is None and table.header == ["column 1", "column 2", "column 3"]:
        table.note(f"The file has no header. Its columns were taken for year, age and {role.what}.")
        age_column, value = 1, "column 3"
    if age_column is not None:
        ages, plus = table.ages(age_column)
        values = table.numbers(table.require(role, value))
        columns = {"row": np.arange(len(table)), "name": "", "age": ages, "value": values}
        long = pd.DataFrame(columns).assign(plus=plus)
    else:
        long = _ages_across(table, used)
    if long["plus"].any():
        table.note(
            f"Left out the plus group {long['age'][long['plus']].min():g}+: it mixes year classes."
        )
    long = long[~long["plus"] & long["value"].notna()].drop(columns="plus").reset_index(drop=True)
    if long.empty:
        raise InputError(
            f"{table.origin} has no {role.what} values. Check the file and the options."
        )
    return long


def _ages_across(table: Table, used: list[int | None]) -> pd.DataFrame:
    parts, ignored = [], []
    for column, header in enumerate(table.header):
        if column in used or not header:
            continue
        series = names.series_name(header)
        if (
            series is not None
            and not names.is_beside(series[0])
            and not header.startswith("column ")
        ):
            name, age, plus = series
            columns = {"row": np.arange(len(table)), "name": name, "age": age, "plus": plus}
            parts.append(pd.DataFrame(columns | {"value": table.numbers(column)}))
        elif table.holds_numbers(column) and not all(map(is_missing, table.cells[:, column])):
            ignored.append(repr(header))
    if not parts:
        raise InputError(
            f"{table.origin} has no age column, and no columns named for ages such as age1 or "
            f"EGFS_0. Its columns are: {listing(table.header, 30)}. Name the age column with --age."
        )
    if ignored:
        table.note(f"Did not use the columns that name no age, or are bounds: {listing(ignored)}.")
    return pd.concat(parts, ignore_index=True)


def require_whole_ages(table: Table, long: pd.DataFrame) -> pd.DataFrame:
    fractional = long[long["age"] % 1 != 0]
    if len(fractional):
        problem = f"the age {fractional['age'].iloc[0]:g} is not whole. Give ages in whole years."
        raise table.fault(fractional["row"].iloc[0], None, problem)
    return long.astype({"age": np.int64})


def timings(table: Table, column: int) -> Array:
    values = table.numbers(column)
    table.refuse(
        values > 1, column, "is not a fraction of the year. Use 0 to 1: March is about 0.2."
    )
    return values
