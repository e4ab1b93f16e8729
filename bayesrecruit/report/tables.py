"""A section's table as a reader sees it: words for headings, and rounded numbers.

The browser sets the widths. Columns beyond what a page holds go on in a further table, beside the
same row names.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesrecruit.presentation.headings import heading
from bayesrecruit.presentation.numbers import number
from bayesrecruit.presentation.section import Section

_MOST_COLUMNS = 9
_MOST_ROW_NAMES = 3
_PROSE = 40  # characters beyond which a cell is given more room
_LONG_WORD = 18  # characters beyond which a word may be broken
_MANY_ROWS = 40
_CHANCE = re.compile(r"p_(?!value|star_catch).*|red|amber|green|best_chance")  # a column's name
_REMARK = "assumed"
_NO_IS_NO_FAULT = ("extrapolated", "firm", "only_bounded")


class Cell(NamedTuple):
    """``interval`` goes after the text, and may drop to a line of its own."""

    text: str
    kind: str = ""
    order: float | None = None
    link: str | None = None
    interval: str = ""


class Column(NamedTuple):
    heading: str
    kind: str
    cells: Sequence[Cell]


@dataclass(frozen=True)
class Block:
    """As many columns as fit side by side."""

    columns: Sequence[Column]

    @property
    def rows(self) -> list[tuple[Cell, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))

    @property
    def abreast(self) -> int:
        """In how many runs side by side it is printed. A long and narrow one takes several."""
        if len(self.columns[0].cells) < _MANY_ROWS:
            return 1
        return max(1, min(3, _MOST_COLUMNS // (len(self.columns) + 1)))


def remarks(section: Section) -> dict[str, str]:
    """By column: any remark that every row shares, and that is better said once."""
    table = section.table
    if table is None or _REMARK not in table or table[_REMARK].nunique(dropna=False) != 1:
        return {}
    return {_REMARK: f"{heading(_REMARK, section.headings)}: {table[_REMARK].iloc[0]}."}


def blocks(section: Section, table: pd.DataFrame, links: Mapping[str, str]) -> list[Block]:
    """``table`` is the part of the section's to show. ``links`` are for its first column."""
    columns = _columns(section, table)
    if not columns:
        return []
    first = columns[0]
    linked = [cell._replace(link=links.get(cell.text)) for cell in first.cells]
    columns[0] = Column(first.heading, first.kind, linked)
    names = _row_names(columns)
    rest = columns[len(names) :]
    count = max(1, math.ceil(len(rest) / (_MOST_COLUMNS - len(names))))
    parts = np.array_split(np.arange(len(rest)), count)
    return [Block([*names, *(rest[i] for i in part)]) for part in parts]


def _row_names(columns: list[Column]) -> list[Column]:
    """The fewest leading columns that tell the rows apart."""
    for count in range(1, _MOST_ROW_NAMES):
        rows = Block(columns[:count]).rows
        if len(set(rows)) == len(rows):
            return columns[:count]
    return columns[:_MOST_ROW_NAMES]


def _columns(section: Section, table: pd.DataFrame) -> list[Column]:
    names = [str(name) for name in table.columns]
    limits = _limits(names) if section.level else {}
    merged = {position for pair in limits.values() for position in pair}
    columns = []
    for i, name in enumerate(names):
        words = heading(name, section.headings)
        if i in merged or not words:
            continue
        values, labels = table.iloc[:, i], section.labels.get(name, {})
        cells = [_cell(name, labels.get(v, v) if isinstance(v, str) else v) for v in values]
        if section.level and i in limits:
            words += f", with {section.level * 100:g}% interval"
            ends = zip(*(table.iloc[:, position] for position in limits[i]), strict=True)
            cells = [_with_interval(cell, *pair) for cell, pair in zip(cells, ends, strict=True)]
        columns.append(Column(words, "number" if values.dtype.kind in "iuf" else "", cells))
    return columns


def _limits(names: list[str]) -> dict[int, tuple[int, int]]:
    """The positions of each interval's two ends, by the position of its estimate."""
    found = {}
    for i, name in enumerate(names):
        if f"{name}_lower" in names and f"{name}_upper" in names:
            found[i] = names.index(f"{name}_lower"), names.index(f"{name}_upper")
        elif names[i + 1 : i + 3] == ["lower", "upper"]:
            found[i] = i + 1, i + 2
    return found


def _with_interval(cell: Cell, lower: float, upper: float) -> Cell:
    if pd.isna(lower) and pd.isna(upper):
        return cell
    return cell._replace(kind="number", interval=f"({_figure(lower)} to {_figure(upper)})")


def _figure(value: float) -> str:
    return number(value, 4 if 1 < abs(value) < 1.1 else 3)


def _cell(column: str, value: Any) -> Cell:
    if isinstance(value, bool | np.bool_):
        return Cell("yes") if value else Cell("no", "" if column in _NO_IS_NO_FAULT else "no")
    if pd.isna(value):
        return Cell("")
    if isinstance(value, str):
        unbroken = max(map(len, value.split()), default=0) > _LONG_WORD
        return Cell(value, "prose" if len(value) > _PROSE else "name" if unbroken else "")
    if isinstance(value, int | np.integer):
        return Cell(str(value), "number", int(value))
    if _CHANCE.fullmatch(column) and 0 <= value <= 1:
        text = "<0.1%" if value < 0.001 else ">99.9%" if value > 0.999 else f"{value:.1%}"
    elif column.endswith("weight") or column in ("p_value", "r_hat"):
        text = "<0.001" if column == "p_value" and 0 < value < 0.0005 else f"{value:.3f}"
    elif column.startswith(("elpd", "aicc", "log_likelihood")):
        text = f"{value:z.1f}"
    else:
        text = _figure(value)
    return Cell(text, "number", float(np.nan_to_num(value)))
