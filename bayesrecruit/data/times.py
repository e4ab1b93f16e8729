"""The years and dates in a table."""

from __future__ import annotations

import datetime

import numpy as np

from bayesrecruit.data import names
from bayesrecruit.data.cells import date_readings, is_number
from bayesrecruit.data.columns import Array
from bayesrecruit.data.limits import LONGEST_GAP, MOST_YEARS
from bayesrecruit.data.table import Table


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
    if starts_with_years(table):
        table.note("Took the unnamed first column for the calendar year.")
        return 0, False
    raise table.lacks(names.YEAR)


def starts_with_years(table: Table) -> bool:
    """Whether the first column has no name, and holds what look like years."""
    if table.header[:1] not in ([""], ["column 1"]):
        return False
    top = table.peek_numbers(0)[:200]
    return bool(((top >= 1500) & (top <= 2500)).all())


def years(table: Table, column: int) -> Array:
    first = table.cell(0, column)
    if not is_number(first) and date_readings(first):
        table.note(f"Took the year from the dates in the column {table.header[column]!r}.")
        values = np.array([date.year for date in dates(table, column, order="dmy")])
    else:
        values = table.whole_numbers(column)
    distinct = np.unique(values)
    gaps = np.diff(distinct)
    # Two-digit years that pass through 00 leave a gap of decades.
    if len(gaps) and gaps.max() > (LONGEST_GAP if distinct[-1] > 99 else 30):
        edge = distinct[gaps.argmax()]
        stray = values > edge if (values > edge).mean() <= 0.5 else values <= edge
        table.refuse(stray, column, "is far from the other years. Correct it, using four digits.")
    too_late = f"makes the series longer than the limit of {MOST_YEARS} years. Shorten it."
    table.refuse(values >= distinct[0] + MOST_YEARS, column, too_late)
    return values


def dates(table: Table, column: int, order: str | None = None) -> list[datetime.date]:
    """Dates, in the one order of day and month that fits them all, or else in ``order``."""
    table.used.add(column)
    index, distinct = table.distinct(column)
    readings = [date_readings(cell) for cell in distinct]
    iso = "Write dates like 1990-06-30."
    table.refuse(np.array([not r for r in readings])[index], column, f"is not a date. {iso}")
    fitting = {
        key: [r.get("ymd") or r[key] for r in readings]
        for key in ("dmy", "mdy")
        if all("ymd" in r or key in r for r in readings)
    }
    chosen = list(fitting.values())
    if not chosen or (order is None and chosen[0] != chosen[-1]):
        unclear = np.array(["ymd" not in r for r in readings])[index]
        table.refuse(unclear, column, f"could have the day or the month first. {iso}")
    return [chosen[0][i] for i in index]


def timings(table: Table, column: int) -> Array:
    values = table.numbers(column)
    table.refuse(
        values > 1, column, "is not a fraction of the year. Use 0 to 1: March is about 0.2."
    )
    return values
