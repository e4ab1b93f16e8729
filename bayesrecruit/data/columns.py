"""Cells, and whole columns of them: missing codes, numbers in any locale, and dates.

A column of text is an Arrow array, which takes little more room than its file. One of typed numbers
is an array of floats, with NaN for a blank. Any other is an array of ``Cell`` objects.
"""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

Cell = str | float  # text as written, or a number from a typed source; a blank is ""
Array = np.ndarray[Any, Any]
Column = Any  # one of the three kinds above

_MISSING_TEXT = frozenset({"na", "n/a", "#n/a", "nan", "<na>", "null", "none", ".", "-"})
MISSING_NUMBERS = (-1.0, -9.0, -99.0, -999.0, -9999.0)

_MINUS = str.maketrans({"\u2212": "-"})
_GROUPING = " \u00a0\u202f\u2009'\u2019"
_EXPONENT = r"(?:[eE][-+]?\d+)?"
_PATTERNS = {
    mark: re.compile(
        rf"[-+]?(?:[1-9]\d{{0,2}}(?:[{_GROUPING}{other}]\d{{3}})+(?:[{mark}]\d*)?"
        rf"|\d+(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}",
        re.ASCII,
    )
    for mark, other in ((".", ","), (",", "."))
}
_CLEANERS = {
    ".": str.maketrans("", "", _GROUPING + ","),
    ",": str.maketrans(",", ".", _GROUPING + "."),
}

# Numbers that Arrow can convert by itself. Any others are read one at a time.
_SHORT_EXPONENT = r"(?:[eE][-+]?\d{1,2})?"
_PLAIN = {mark: rf"^-?\d{{1,30}}(?:[{mark}]\d+)?{_SHORT_EXPONENT}$" for mark in ".,"}
# Cells that match the same one of these, and none before it, say the same about the decimal mark.
_ALIKE = (
    *(rf"^-?[1-9]\d{{0,2}}[{mark}]\d{{3}}{_SHORT_EXPONENT}$" for mark in ".,"),
    *_PLAIN.values(),
)


# One cell at a time.


def to_number(cell: Cell, decimal: str = ".") -> float | None:
    """The cell's value where ``decimal`` is the decimal mark, or None if it is not a number."""
    if isinstance(cell, float):
        return cell if math.isfinite(cell) else None
    text = cell.translate(_MINUS)
    if not _PATTERNS[decimal].fullmatch(text):
        return None
    value = float(text.translate(_CLEANERS[decimal]))
    return value if math.isfinite(value) else None


def is_number(cell: Cell) -> bool:
    return to_number(cell, ".") is not None or to_number(cell, ",") is not None


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and (not cell or cell.lower() in _MISSING_TEXT)


def decimal_marks(cells: Iterable[Cell]) -> tuple[dict[str, str], str | None]:
    """For each decimal mark a cell that only it explains, and a cell that both read differently."""
    proof: dict[str, str] = {}
    doubtful = None
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell):
            point, comma = to_number(cell, "."), to_number(cell, ",")
            if (point is None) != (comma is None):
                proof.setdefault("," if point is None else ".", cell)
            elif point != comma:
                doubtful = doubtful or cell
    return proof, doubtful


def to_text(cell: Cell) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell)
    return cell


def date_readings(cell: Cell) -> dict[str, datetime.date]:
    """The dates that a cell could be, by the order of its fields: ymd, dmy or mdy."""
    text = re.sub(r"[ T]\d\d:\d\d.*$", "", to_text(cell))
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text)
    text = re.sub(r"[-/., ]+", " ", text)
    readings = {}
    formats = ("%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %m %Y", "%m %d %Y")
    for order, form in zip(("ymd",) * 5 + ("dmy", "mdy"), formats, strict=True):
        try:
            readings[order] = datetime.datetime.strptime(text, form).date()
        except ValueError:
            continue
    return readings


# A column at a time.


def of_cells(cells: Sequence[Cell]) -> Column:
    """These cells as a column, without the white space around text."""
    try:
        return pc.utf8_trim_whitespace(pa.array(cells, pa.string()))
    except (pa.ArrowException, UnicodeError):
        return np.array(cells, object)


def blank(count: int) -> Column:
    return pa.repeat(pa.scalar("", pa.string()), count)


def is_text(column: Column) -> bool:
    return isinstance(column, pa.Array)


def as_cells(column: Column) -> list[Cell]:
    if is_text(column):
        return list(column.to_pylist())
    return ["" if cell != cell else cell for cell in column.tolist()]  # NaN differs from itself


def joined(parts: Sequence[Column]) -> Column:
    if all(map(is_text, parts)):
        return pa.concat_arrays(list(parts))
    if any(is_text(part) or part.dtype == object for part in parts):
        parts = [np.array(as_cells(part), object) for part in parts]
    return np.concatenate(parts)


def take(column: Column, rows: Array) -> Column:
    """The cells in these rows, given by number or by a mask."""
    return column.take(np.flatnonzero(rows) if rows.dtype == bool else rows)


def filled(column: Column) -> Array:
    if is_text(column):
        return _mask(pc.not_equal(column, ""))
    return np.asarray(column != "") if column.dtype == object else ~np.isnan(column)


def starts_with(column: Column, start: str) -> Array:
    if is_text(column):
        return _mask(pc.starts_with(column, start))
    return np.array([isinstance(cell, str) and cell.startswith(start) for cell in column], bool)


def distinct(column: Column) -> tuple[Array, list[Cell]]:
    """Each row's place among the different cells, and those cells in the order they come."""
    if is_text(column):
        coded = column.dictionary_encode()
        return coded.indices.to_numpy(), as_cells(coded.dictionary)
    index, different = pd.factorize(column, use_na_sentinel=False)
    return index, as_cells(different)


def numbers(column: Column, decimal: str = ".") -> Array:
    """Each cell's value, or NaN if it is not a number."""
    if not is_text(column) and column.dtype != object:
        return np.where(np.isfinite(column), column, np.nan)
    values, plain = np.full(len(column), np.nan), np.zeros(len(column), bool)
    if is_text(column):
        plain = _mask(pc.match_substring_regex(column, _PLAIN[decimal]))
        pointed = pc.replace_substring(take(column, plain), ",", ".")
        values[plain] = pointed.cast(pa.float64()).to_numpy()
    index, rest = distinct(take(column, ~plain))
    values[~plain] = np.array([to_number(cell, decimal) for cell in rest], float)[index]
    return values


def decimal_examples(column: Column) -> list[Cell]:
    """Enough of the cells to show all that the column says about its decimal mark."""
    if not is_text(column):
        return distinct(column)[1] if column.dtype == object else []
    examples, rest = [], column.filter(pc.match_substring_regex(column, "[.,]"))
    for pattern in _ALIKE:
        if len(rest):
            alike = pc.match_substring_regex(rest, pattern)
            examples += as_cells(rest.filter(alike)[:1])
            rest = rest.filter(pc.invert(alike))
    return examples + as_cells(rest.unique())


def _mask(flags: Any) -> Array:
    return np.array(flags.to_numpy(zero_copy_only=False), bool)
