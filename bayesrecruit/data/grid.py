"""Rows of cells from a file or a DataFrame, and the table among their titles and notes."""

from __future__ import annotations

import datetime
import math
import numbers
import re
from array import array
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import takewhile, zip_longest
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.data import columns, limits, names
from bayesrecruit.data.columns import Array, Cell, Column, is_missing, is_number, to_number, to_text
from bayesrecruit.data.export import unshielded
from bayesrecruit.data.notices import Notices, Rank, spans
from bayesrecruit.data.table import Table
from bayesrecruit.errors import InputError, listing

Row = tuple[int, list[Cell]]  # its position in the file, and its cells
_BATCH = 20_000  # cells held as Python objects at one time; more keep its garbage collector busy
_LEAST_ROWS = 100  # in a batch, since each column costs a little for each

_SEARCHED = 200  # rows, for the header
_MOST_NOTES = 10_000  # rows above the values, or below them
_FOOTER = re.compile(r"(?i)(grand )?(totals?|sum|(geo(metric)? ?)?mean|average|source|notes?)\b.*")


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
            limits.check_cells(origin, above + len(batch), width)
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
            if size > _BATCH and (len(batch) >= _LEAST_ROWS or len(row) > limits.MOST_COLUMNS):
                yield places, batch
                places, batch, size = [], [], 0
    if batch:
        yield places, batch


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
    limits.check_cells(origin, *frame.shape)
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


# Finding the table.


def find_table(grid: Grid, asked: Collection[str]) -> Table:
    """``asked`` are the column names that the user gave, which help to recognise the header."""
    every, notices = np.arange(len(grid)), Notices(grid.notices)
    if grid.header is not None:
        header, body, notes = _clean_header(grid.header), every, every[:0]
    else:
        top = list(grid.rows(every[:_SEARCHED]))
        at = _header_row(top, asked)
        header = [] if at is None else _clean_header(top[at])
        start = _first_values(grid) if at is None else at + 1
        body = _without_notes(grid, every[start:], header)
        notes = np.setdiff1d(every, body if at is None else np.append(body, at), assume_unique=True)
    if not len(body):
        problem = f"{grid.origin} has no rows of values. It needs a header and a table."
        raise InputError(" ".join([problem, *notices]))  # its encoding may have been mistaken
    if len(notes):
        places = spans(grid.positions[notes])
        notices.add(f"Skipped titles, notes or totals on {grid.place} {places}.", Rank.ROUTINE)
    header = _fit_header(grid, header, body, notices)
    cells = [_part(column, body) for column in grid.columns[: len(header)]]
    used = [i for i, name in enumerate(header) if name or columns.filled(cells[i]).any()]
    table = Table(
        header=[header[i] for i in used],
        columns=[cells[i] for i in used],
        positions=grid.positions[body],
        origin=grid.origin,
        place=grid.place,
        delimiter=grid.delimiter,
        notices=notices,
    )
    table.simulated = _says_simulated(table, grid.rows(notes))
    return table


def _part(column: Column, rows: Array) -> Column:
    """These rows of a column, which is not copied if they lie together."""
    together = rows[-1] - rows[0] + 1 == len(rows)
    return column[rows[0] : rows[-1] + 1] if together else columns.take(column, rows)


def _filled(row: list[Cell]) -> list[Cell]:
    return [cell for cell in row if cell != ""]


def _first_values(grid: Grid) -> int:
    counts = (sum(map(is_number, row)) for row in grid.rows(np.arange(len(grid))[:_MOST_NOTES]))
    return next((i for i, count in enumerate(counts) if count >= 2), len(grid))


def _header_row(rows: list[list[Cell]], asked: Collection[str]) -> int | None:
    """The row that has most known names, among those that reach across the table."""
    widths = [len(_filled(row)) for row in rows if sum(map(is_number, row)) >= 2]
    usual = np.median(widths) if widths else 2
    best, best_score, values_seen = None, (0, 0), 0
    for i, row in enumerate(rows):
        filled = _filled(row)
        text = [to_text(cell) for cell in filled if not is_number(cell) and not is_missing(cell)]
        values_seen += len(filled) - len(text) >= 2
        if values_seen > 3:
            break
        known = sum(_is_known(name.lstrip("# "), asked) for name in text)
        # A second table beside ours makes the rows wider than its header.
        beside = known >= 3 and known > len(text) / 2 and len(row) >= usual
        if len(filled) < max(2, usual - 1) and not beside:
            continue
        corner = row[0] == "" and values_seen == 1 and _counts_up(filled)
        if corner and len(filled) > 2 and (to_number(filled[0]) or 0) > 1000:
            return i  # years across, above rows that start with known names
        if known or corner or (len(text) == len(filled) and not values_seen):
            score = (known, -abs(len(filled) - int(usual)))
            if best is None or score > best_score or (score == best_score and not values_seen):
                best, best_score = i, score
    return best


def _is_known(name: str, asked: Collection[str]) -> bool:
    return name in asked or any(role.matches(name) for role in names.ROLES)


def _counts_up(cells: list[Cell]) -> bool:
    numbers = [int(text) for text in (to_text(c).rstrip("+") for c in cells) if text.isdecimal()]
    return len(numbers) == len(cells) and bool((np.diff(numbers) == 1).all())


def _clean_header(row: list[Cell]) -> list[str]:
    header = [" ".join(to_text(cell).split()) for cell in row] or [""]
    header = header[1:] if header[0] == "#" and header[1:2] != [""] and len(row) > 2 else header
    header[0] = header[0].lstrip("# ")
    return ["" if re.fullmatch(r"Unnamed: \d+", name) else unshielded(name) for name in header]


def _without_notes(grid: Grid, body: Array, header: list[str]) -> Array:
    """Set aside comments, repeated headers, a row of units on top, and notes at the foot."""

    def no_numbers(row: list[Cell]) -> bool:
        return not any(map(is_number, row))

    def footer(row: list[Cell], top: list[Cell]) -> bool:
        filled = _filled(row)
        labelled = _FOOTER.fullmatch(to_text(filled[0])) is not None
        prose = (
            not is_number(filled[0]) and len(row) != len(header) and sum(map(is_number, row)) < 2
        )
        # A station can be called Mean or Source, but then its row is as full as the first, and
        # its column is text.
        unlike = len(filled) < len(_filled(top)) or is_number(top[row.index(filled[0]) % len(top)])
        return no_numbers(row) or prose or (labelled and unlike)

    def aside(row: list[Cell]) -> bool:
        first = to_text(row[0])
        if first.startswith("#") and not is_missing(first):
            return len(row) != len(header) or no_numbers(row)
        return bool(header) and first == header[0] and list(map(to_text, row)) == header

    if not len(body):
        return body
    doubtful = columns.starts_with(grid.columns[0], "#")
    if header:
        name = next(i for i, name in enumerate(header) if name or i == len(header) - 1)
        doubtful |= columns.starts_with(grid.columns[name], header[name])
    suspects = body[doubtful[body]]
    notes = suspects[np.fromiter(map(aside, grid.rows(suspects)), bool, len(suspects))]
    body = np.setdiff1d(body, notes, assume_unique=True)
    first = (i for i, row in enumerate(grid.rows(body[:_MOST_NOTES])) if not no_numbers(row))
    body = body[next(first, 0) :]
    top = next(grid.rows(body[:1]), [])
    below = takewhile(lambda row: footer(row, top), grid.rows(body[:0:-1][:_MOST_NOTES]))
    return body[: len(body) - sum(1 for _ in below)]


def _fit_header(grid: Grid, header: list[str], body: Array, notices: Notices) -> list[str]:
    """The header at the width of the rows. A row with more values than names is refused."""
    widths = grid.widths[body]
    if not header:
        return [f"column {i + 1}" for i in range(widths.max())]
    beyond = np.zeros(len(body), bool)
    for column in grid.columns[len(header) :]:
        beyond |= columns.filled(column)[body]
    if (widths == len(header) + 1).all() and beyond.all():
        # R writes no name above its row names. A decimal comma in every row looks the same.
        counting = columns.numbers(_part(grid.columns[0], body)) == np.arange(1, len(body) + 1)
        if grid.delimiter != "," or counting.all():
            return ["", *header]
    if beyond.any():
        row = body[beyond.argmax()]
        raise InputError(
            f"{grid.origin}, {grid.place} {grid.positions[row]}: it has {grid.widths[row]} values "
            f"but the header has {len(header)} names. Name every column, and put quotation marks "
            "around any value that contains the separator."
        )
    named = max(i for i, name in enumerate(header) if name or i == 0) + 1
    if (widths < named).any():
        notices.add(
            f"On {grid.place} {spans(grid.positions[body[widths < named]])} there are fewer values "
            "than columns. The last columns were taken to be blank."
        )
    return header


def _says_simulated(table: Table, notes: Iterable[list[Cell]]) -> bool:
    if any(re.match(r"(?i)\W*simulated\b", to_text(_filled(row)[0])) for row in notes):
        return True
    if "simulated" not in table.header:
        return False
    column = table.header.index("simulated")
    cells = columns.distinct(table.columns[column])[1]
    del table.header[column], table.columns[column]
    return any(to_text(cell).lower() in ("true", "1", "yes") for cell in cells)
