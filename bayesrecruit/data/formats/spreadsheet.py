"""Excel and OpenDocument workbooks."""

from __future__ import annotations

import io
import re
import struct
import zipfile
from collections.abc import Iterator
from itertools import islice

from bayesrecruit.data import limits
from bayesrecruit.data.columns import is_number
from bayesrecruit.data.grid import Grid, Row, choose_table, to_cell
from bayesrecruit.errors import InputError

ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_CELL_WITH_A_VALUE = re.compile(
    rb"""<(?:\w{1,9}:)?c\s(?:[^<>]{0,200}\s)?r=["']([A-Z]{1,3})(\d{1,9})["'][^<>/]{0,200}>"""
)


def recognised(content: bytes) -> bool:
    return content.startswith((ZIP, _OLD_EXCEL))


def read(content: bytes, origin: str, sheet: str | None) -> Grid:
    from python_calamine import CalamineError, CalamineWorkbook

    def rows(name: str) -> Iterator[Row]:
        page = book.get_sheet_by_name(name, load_merged_cells=False)
        if page.start is None:
            return
        # Rows come from the first, and columns from the first that has a value.
        for position, row in enumerate(page.iter_rows(), start=1):
            if row.count("") < len(row):
                yield position, [to_cell(value) for value in row]

    def holds_numbers(name: str) -> bool:
        return sum(sum(map(is_number, row)) >= 2 for _, row in islice(rows(name), 200)) >= 2

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [sheet] if sheet in book.sheet_names else book.sheet_names
        name = choose_table(list(filter(holds_numbers, sheets)), sheet, origin, "sheet")
        grid = Grid.of_rows(rows(name), f"{origin}, sheet {name}", place="row")
    except CalamineError as error:
        raise InputError(
            f"{origin} is not a readable spreadsheet ({error}). Unpack it, or save it as CSV."
        ) from None
    if len(sheets) > 1:
        grid.notices.add(f"Read the sheet {name!r}, the only one with a table of numbers.")
    return grid


def refuse_vast_sheets(archive: zipfile.ZipFile, origin: str) -> None:
    """One stray cell far from the table makes the spreadsheet reader fill all the space between."""
    for name in archive.namelist():
        if name == "content.xml":
            height, width = _open_document_extent(archive.read(name))
        elif "sheets/" in name and name.endswith((".xml", ".bin")):
            extent = _excel_extent if name.endswith(".xml") else _binary_extent
            height, width = extent(archive.read(name))
        else:
            continue
        if width * height > limits.MOST_SHEET_CELLS:
            raise InputError(
                f"{origin} has values as far out as column {_letters(width)} and row {height}. "
                "Delete the stray cells, or save the table as CSV."
            )


def _excel_extent(content: bytes) -> tuple[int, int]:
    height, letters = 0, set()
    for cell in _CELL_WITH_A_VALUE.finditer(content):
        height = max(height, int(cell[2]))
        letters.add(cell[1])
    last = max(letters, key=lambda column: (len(column), column), default=b"")
    return height, sum((letter - 64) * 26**i for i, letter in enumerate(reversed(last)))


def _binary_extent(content: bytes) -> tuple[int, int]:
    """An .xlsb sheet states its first and last row and column near its start."""
    found = re.search(rb"(?s)\x94\x01\x10(.{16})", content[:2000])
    _, row, _, column = struct.unpack("<4I", found[1]) if found else (0, 0, 0, 0)
    return row + 1, column + 1


def _open_document_extent(content: bytes) -> tuple[int, int]:
    """Its rows and cells have no addresses, and each may say how often it is repeated."""
    height = width = row = column = 0
    for tag in re.finditer(
        rb"<table:(table|table-row|(?:covered-)?table-cell)[\s/>][^<]*", content
    ):
        repeated = re.search(rb'-repeated="(\d{1,12})"', tag[0])
        count = int(repeated[1]) if repeated else 1
        if tag[1] == b"table":
            row = 0
        elif tag[1] == b"table-row":
            row, column = row + count, 0
        else:
            column += count
            if b"value" in tag[0]:
                height, width = max(height, row), max(width, column)
    return height, width


def _letters(column: int) -> str:
    rest, last = divmod(column - 1, 26)
    return (_letters(rest) if rest else "") + chr(65 + last)
