"""The years and dates in a table, and turning any table so that its years run down."""

from __future__ import annotations

import datetime
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrecruit.data import columns, limits, names
from bayesrecruit.data.columns import Array, Column, date_readings, is_number
from bayesrecruit.data.table import Table, require_unique
from bayesrecruit.errors import InputError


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
    """A column of years or dates as whole years. One far from the rest is refused."""
    first = table.cell(0, column)
    if not is_number(first) and date_readings(first):
        table.note(f"Took the year from the dates in the column {table.header[column]!r}.")
        values = np.array([date.year for date in dates(table, column, order="dmy")])
    else:
        values = table.whole_numbers(column)
    distinct = np.unique(values)
    gaps = np.diff(distinct)
    # Two-digit years that pass through 00 leave a gap of decades.
    if len(gaps) and gaps.max() > (limits.LONGEST_GAP if distinct[-1] > 99 else 30):
        edge = distinct[gaps.argmax()]
        stray = values > edge if (values > edge).mean() <= 0.5 else values <= edge
        table.refuse(stray, column, "is far from the other years. Correct it, using four digits.")
    too_late = f"makes the series longer than the limit of {limits.MOST_YEARS} years. Shorten it."
    table.refuse(values >= distinct[0] + limits.MOST_YEARS, column, too_late)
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
    """A column of times of year, as fractions."""
    values = table.numbers(column)
    table.refuse(
        values > 1, column, "is not a fraction of the year. Use 0 to 1: March is about 0.2."
    )
    return values


# Tables with years across, or with one value a row.


def _year_columns(table: Table) -> dict[int, int]:
    """The columns whose headers are years, if there are several."""
    found = {
        i: int(match[1])
        for i, header in enumerate(table.header)
        if (match := re.fullmatch(r"[XYy]?(\d{4,5})(?:\.0)?", header))
    }
    return found if len(found) > 2 else {}


def years_down(table: Table) -> Table:
    """A table with years across, as one with a row for each year and a column for each series."""
    across = _year_columns(table)
    if not across:
        return table
    fixed = [i for i in range(len(table.header)) if i not in across]
    if not fixed:
        raise InputError(f"{table.origin} has years across, but no column that names its rows.")
    limits.check_values(table.origin, len(table) * len(across))
    years, count = np.array(list(across.values()), float), len(table)
    values = columns.joined([table.columns[i] for i in across])
    corner = table.header[fixed[0]]
    if len(fixed) > 1 or names.AGE.matches(corner):
        rows = np.repeat(np.arange(count), len(years))
        by_row = columns.take(values, np.tile(np.arange(len(years)) * count, count) + rows)
        return table.reshaped(fixed, rows, [("year", np.tile(years, count)), ("value", by_row)])
    limits.check_cells(table.origin, len(years), count)
    series = [
        (name, columns.take(values, np.arange(len(years)) * count + row))
        for row, name in enumerate(table.labels(fixed[0]))
    ]
    time = "year_class" if names.YEAR_CLASS.matches(corner) else "year"
    turned = table.reshaped([], np.zeros(0, int), [(time, years), *series])
    return replace(turned, positions=np.array(list(across)) + 1, place="table column")


def metrics_across(table: Table, year: str | None, year_class: str | None) -> Table:
    """Stock SMART, RAM and FLR keep one value a row, and say in another column what it is."""
    metric, value = table.candidates(names.METRIC), table.candidates(names.VALUE)
    if not (metric and value) or table.candidates(names.RECRUITS):
        return table
    time = find_time(table, year, year_class)[0]
    kinds, dated = table.labels(metric[0]), years(table, time)
    table.used.add(value[0])
    require_unique(table, pd.DataFrame({"year": dated, "series": kinds}))
    first, series = spread(table, value[0], dated, kinds)
    new = [(table.header[time], dated[first].astype(float)), *series.items()]
    lowered = [name.lower() for name in table.header]
    for about in (name for name in ("description", "age") if name in lowered):
        texts = pd.Series(table.labels(lowered.index(about), required=False)).groupby(kinds).first()
        for name in series:
            text = f"age {texts[name]}" if about == "age" else texts[name]
            new.append((f"{name} description", columns.of_cells([text] * len(first))))
    wide = replace(table.reshaped([], first, new), left_behind=table.unused())
    wide.used.update(range(1 + len(series), len(new)))
    return wide


def spread(table: Table, value: int, years: Array, kinds: Array) -> tuple[Array, dict[str, Column]]:
    """Each year's first row, and the values as a column for each kind, with a row for each year."""
    _, first, row = np.unique(years, return_index=True, return_inverse=True)
    position, labels = pd.factorize(kinds)
    limits.check_cells(table.origin, len(first), len(labels))
    source = np.full((len(labels), len(first)), len(table))
    source[position, row] = np.arange(len(table))
    padded = columns.joined([table.columns[value], columns.blank(1)])
    return first, {name: columns.take(padded, at) for name, at in zip(labels, source, strict=True)}
