"""Lines of text divided at a delimiter.

Python's reader decides what the cells are. Arrow's is several times faster, and takes the blocks of
lines on which the two agree: those with rows of one length and only plain quotation.
"""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from bayesrecruit.data.cells import is_number
from bayesrecruit.data.grid import Part, Row, parts_of
from bayesrecruit.data.limits import MOST_COLUMNS
from bayesrecruit.errors import InputError


def parts(blocks: Iterator[str], delimiter: str, origin: str) -> Iterator[Part]:
    """The cells of text that comes in blocks of whole lines."""
    line = 1
    for block in blocks:
        if not _is_plain(block, delimiter):  # a cell may run on into the next block
            yield from parts_of(rows(chain([block], blocks), delimiter, origin, line), origin)
            return
        if even := _even_part(block, delimiter, line):
            yield even
        else:
            yield from parts_of(rows([block], delimiter, origin, line), origin)
        line += block.count("\n")


def rows(blocks: Iterable[str], delimiter: str, origin: str, first_line: int) -> Iterator[Row]:
    """Each row, and the line on which it starts."""
    lines = chain.from_iterable(map(io.StringIO, blocks))
    reader: Any = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t")
    done = 0
    try:
        for row in reader:
            if reader.line_num > done + 1 and any(_swallowed_rows(cell, delimiter) for cell in row):
                raise csv.Error("a quotation mark is never closed")
            yield first_line + done, row
            done = reader.line_num
    except csv.Error as error:
        raise InputError(
            f"{origin}, line {first_line + done}: {error}. Close or remove the quotation mark on "
            "that line."
        ) from None


def _swallowed_rows(cell: str, delimiter: str) -> bool:
    later = [line.split(delimiter) for line in cell.split("\n")[1:]]
    return any(sum(is_number(part.strip()) for part in parts) >= 2 for parts in later)


def _is_plain(block: str, delimiter: str) -> bool:
    """Whether the delimiter is a usual one, and quotation marks only enclose cells of one line."""
    if delimiter not in ",;\t|" or block.startswith("\ufeff"):  # Arrow would drop that mark
        return False
    cell = rf'(?:"[^"\n]*"|[^"{delimiter}\n]*)'
    try:
        text = pa.scalar(block)
    except UnicodeError:
        return False
    return '"' not in block or bool(
        pc.match_substring_regex(text, rf"^(?:{cell}[{delimiter}\n])*{cell}$").as_py()
    )


def _even_part(block: str, delimiter: str, first_line: int) -> Part | None:
    """The block's cells, or None if its rows differ in length."""
    width = re.sub(r'"[^"]*"', "", block.partition("\n")[0]).count(delimiter) + 1
    if width > MOST_COLUMNS:
        return None
    names, content = [str(number) for number in range(width)], block.encode()
    try:
        table = pyarrow.csv.read_csv(
            io.BytesIO(content),
            pyarrow.csv.ReadOptions(
                column_names=names, use_threads=False, block_size=len(content) + 1
            ),
            pyarrow.csv.ParseOptions(delimiter=delimiter),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    if len(table) != block.removesuffix("\n").count("\n") + 1:  # it skipped an empty line
        return None
    return Part(
        [pc.utf8_trim_whitespace(column.combine_chunks()) for column in table.columns],
        np.full(len(table), width, np.int32),
        np.arange(first_line, first_line + len(table), dtype=np.int32),
    )
