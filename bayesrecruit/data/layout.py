"""Tables with years across, or with one value a row, turned into tables with years down."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrecruit.data import columns, keys, names, times
from bayesrecruit.data.columns import Array, Column
from bayesrecruit.data.grid import require_room
from bayesrecruit.data.table import Table
from bayesrecruit.errors import InputError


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
    keys.require_size(table, len(table) * len(across))
    years, count = np.array(list(across.values()), float), len(table)
    values = columns.joined([table.columns[i] for i in across])
    corner = table.header[fixed[0]]
    if len(fixed) > 1 or names.AGE.matches(corner):
        rows = np.repeat(np.arange(count), len(years))
        by_row = columns.take(values, np.tile(np.arange(len(years)) * count, count) + rows)
        return table.reshaped(fixed, rows, [("year", np.tile(years, count)), ("value", by_row)])
    require_room(table.origin, len(years), count)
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
    time = times.find_time(table, year, year_class)[0]
    kinds, years = table.labels(metric[0]), times.years(table, time)
    table.used.add(value[0])
    keys.require_unique(table, pd.DataFrame({"year": years, "series": kinds}))
    first, series = spread(table, value[0], years, kinds)
    new = [(table.header[time], years[first].astype(float)), *series.items()]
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
    require_room(table.origin, len(first), len(labels))
    source = np.full((len(labels), len(first)), len(table))
    source[position, row] = np.arange(len(table))
    padded = columns.joined([table.columns[value], columns.blank(1)])
    return first, {name: columns.take(padded, at) for name, at in zip(labels, source, strict=True)}
