"""Rows of cells, before anything is known about what they mean."""

from __future__ import annotations

import datetime
import math
import numbers
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.data import columns
from bayesrecruit.data.cells import Cell
from bayesrecruit.data.columns import Array, Column
from bayesrecruit.data.limits import MOST_CELLS, MOST_COLUMNS
from bayesrecruit.data.notices import Notices
from bayesrecruit.errors import InputError, listing

Row = tuple[int, list[Cell]]  # its position in the file, and its cells
_BATCH = 20_000  # cells held as Python objects at one time; more keep its garbage collector busy
_LEAST_ROWS = 100  # in a batch, since each column costs a little for each


@dataclass
class Grid:
    """The rows that are not blank, with each one's length and its position in the file.

    ``header`` is known only if the source keeps it apart from the rows.
    """

    columns: list[Column]
    widths: Array
    positions: Array
    origin: str
    place: str = "line"
    delimiter: str | None = None
    header: list[Cell] | None = None
    notices: Notices = field(default_factory=Notices)

    def __post_init__(self) -> None:
        used = np.zeros(len(self), bool)
        for column in self.columns:
            used |= columns.filled(column)
        if not used.all():
            self.columns = [columns.take(column, used) for column in self.columns]
            self.widths, self.positions = self.widths[used], self.positions[used]

    def __len__(self) -> int:
        return len(self.positions)

    @classmethod
    def of_rows(cls, rows: Iterable[Row], origin: str, **about: Any) -> Grid:
        """Short rows are padded with blanks. Only a batch is in Python's memory at one time."""
        pieces: list[list[Column]] = []  # for each column, its part of each batch
        widths, positions = array("i"), array("i")
        for places, batch in _batches(rows):
            above, width = len(positions), max(len(pieces), *map(len, batch))
            require_room(origin, above + len(batch), width)
            pieces += [[columns.blank(above)] for _ in range(len(pieces), width)]
            for piece, cells in zip_longest(pieces, zip_longest(*batch, fillvalue="")):
                piece.append(columns.of_cells(cells) if cells else columns.blank(len(batch)))
            widths.extend(map(len, batch))
            positions.extend(places)
        whole = [columns.joined(pieces.pop(0)) for _ in range(len(pieces))]
        return cls(whole, np.array(widths), np.array(positions), origin, **about)

    def rows(self, chosen: Array) -> Iterator[list[Cell]]:
        """The cells of the rows with these numbers. A search that ends early costs little."""
        start, size = 0, 16
        while start < len(chosen):
            block = chosen[start : start + size]
            cells = [columns.as_cells(columns.take(column, block)) for column in self.columns]
            for width, row in zip(self.widths[block], zip(*cells, strict=True), strict=True):
                yield list(row[:width])
            start, size = start + size, min(4 * size, 1 + _BATCH // len(cells))


def _batches(rows: Iterable[Row]) -> Iterator[tuple[list[int], list[list[Cell]]]]:
    places, batch, size = list[int](), list[list[Cell]](), 0
    for place, row in rows:
        if row:
            places.append(place)
            batch.append(row)
            size += len(row)
            if size > _BATCH and (len(batch) >= _LEAST_ROWS or len(row) > MOST_COLUMNS):
                yield places, batch
                places, batch, size = [], [], 0
    if batch:
        yield places, batch


def require_room(origin: str, rows: int, width: int) -> None:
    if width > MOST_COLUMNS:
        raise InputError(
            f"{origin} has a row of over {MOST_COLUMNS:,} cells. Give each record a row of its own."
        )
    if rows * int(width) > MOST_CELLS:
        raise InputError(f"{origin} has over {MOST_CELLS:,} cells. Split it into smaller files.")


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
    require_room(origin, *frame.shape)
    widths, positions = np.full(len(frame), len(header)), np.arange(1, len(frame) + 1)
    cells = [_column(series) for _, series in frame.items()]
    return Grid(cells, widths, positions, origin, place="row", header=header)


def _column(series: pd.Series) -> Column:
    if series.dtype.kind in "iuf":
        return series.to_numpy(float, na_value=np.nan)
    starts = range(0, len(series), _BATCH)
    parts = ([to_cell(value) for value in series.iloc[i : i + _BATCH].tolist()] for i in starts)
    return columns.joined([columns.blank(0), *map(columns.of_cells, parts)])


def as_frame(value: Any) -> pd.DataFrame | None:
    """A DataFrame, an xarray object or a mapping of columns as a DataFrame, or else None."""
    if isinstance(value, pd.DataFrame):
        return value
    if isinstance(value, pd.Series):
        return value.to_frame(value.name or "value")
    if hasattr(value, "data_vars"):
        return value.to_dataframe()
    if hasattr(value, "dims"):
        unnamed = value.ndim == 2 and all(str(dim).startswith("dim_") for dim in value.dims)
        if unnamed:
            return value.to_pandas().rename_axis(index=None, columns=None)
        return value.to_dataframe(value.name or "value") if value.ndim else None
    if isinstance(value, dict) and len(value) > 1:
        listed = list | tuple | range
        flat = all(isinstance(c, listed) or getattr(c, "ndim", 0) == 1 for c in value.values())
        if flat and len({len(column) for column in value.values()}) == 1:
            return pd.DataFrame({str(name): list(column) for name, column in value.items()})
    return None


def choose_table(names: list[str], sheet: str | None, origin: str, what: str) -> str:
    """The table asked for, or the only one, in a file that can hold several."""
    if sheet in names or (sheet is None and len(names) == 1):
        return sheet or names[0]
    if not names:
        raise InputError(f"{origin} holds no table of numbers. Save the table as CSV.")
    problem = f"has several {what}s" if sheet is None else f"has no {what} {sheet!r} with numbers"
    raise InputError(f"{origin} {problem}. Choose one with --sheet: {listing(names)}.")
