"""Rows of cells, before anything is known about what they mean."""

from __future__ import annotations

import datetime
import math
import numbers
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from bayesrecruit.data.cells import Cell


@dataclass
class Grid:
    """``positions`` number the rows as the file does. ``headed`` means that row 0 is the header."""

    rows: list[list[Cell]]
    positions: list[int]
    origin: str
    place: str = "line"
    delimiter: str | None = None
    headed: bool = False
    notices: list[str] = field(default_factory=list)


def to_cell(value: Any) -> Cell:
    """A value from Excel, R or pandas as a cell."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, bool):
        return str(value)
    if isinstance(value, numbers.Real):
        return "" if math.isnan(value) else float(value)
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    return value.strftime("%Y-%m-%d") if isinstance(value, datetime.date) else str(value)


def from_frame(frame: pd.DataFrame, origin: str) -> Grid:
    """A DataFrame's cells. Its index counts as columns where it is named or holds years."""
    index = frame.index
    labels = pd.to_numeric(pd.Series(index.to_flat_index().astype(str)), errors="coerce")
    dated = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)
    named = [name for name in index.names if name is not None and name not in frame.columns]
    if named:
        frame = frame.reset_index(named)
    elif dated or (len(labels) and labels.between(1500, 2500).all()):
        frame = frame.rename_axis(None).reset_index(names="")
    header = [
        "_".join(str(to_cell(part)).removesuffix(".0") for part in name if part != "")
        if isinstance(name, tuple)
        else to_cell(name)
        for name in frame.columns
    ]
    columns = [[to_cell(value) for value in column.tolist()] for _, column in frame.items()]
    rows = [header, *map(list, zip(*columns, strict=True))]
    return Grid(rows, list(range(len(rows))), origin, place="row", headed=True)
