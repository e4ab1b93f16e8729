"""Whole columns of cells at a time.

A column of text is an Arrow array, which takes little more room than its file. One of typed numbers
is an array of floats, with NaN for a blank. Any other is an array of ``Cell`` objects.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayesrecruit.data.cells import Cell, to_number

Array = np.ndarray[Any, Any]
Column = Any  # one of those three

_EXPONENT = r"(?:[eE][-+]?\d{1,2})?"
_PLAIN = {mark: rf"^-?\d{{1,30}}(?:[{mark}]\d+)?{_EXPONENT}$" for mark in ".,"}
# Cells that match the same one of these, and none before it, say the same about the decimal mark.
_ALIKE = (
    *(rf"^-?[1-9]\d{{0,2}}[{mark}]\d{{3}}{_EXPONENT}$" for mark in ".,"),
    *_PLAIN.values(),
)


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


def with_marks(column: Column) -> list[Cell]:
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
