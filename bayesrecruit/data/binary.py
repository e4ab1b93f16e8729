"""Compressed files, spreadsheets and R data, recognised by their content."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable
from typing import Any

import pandas as pd

from bayesrecruit.data.cells import is_number
from bayesrecruit.data.grid import Grid, from_frame, to_cell
from bayesrecruit.data.limits import MOST_BYTES, MOST_CELLS
from bayesrecruit.errors import InputError, listing

_COMPRESSIONS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def too_large(origin: str, verb: str = "is") -> InputError:
    return InputError(
        f"{origin} {verb} over the limit of {MOST_BYTES // 1_000_000} MB. "
        "Split it, or remove the rows and columns that are not needed."
    )


def expand(content: bytes, origin: str) -> bytes:
    """The content of a gzip, bzip2, xz or one-file zip archive. Other content is unchanged."""
    try:
        opener = next((o for mark, o in _COMPRESSIONS.items() if content.startswith(mark)), None)
        if content.startswith(_ZIP):
            archive = zipfile.ZipFile(io.BytesIO(content))
            members = [
                m for m in archive.infolist() if not m.is_dir() and "__MACOSX" not in m.filename
            ]
            if sum(member.file_size for member in members) > MOST_BYTES:
                raise too_large(origin, "expands to")
            if len(members) == 1:
                return archive.read(members[0])
            _refuse_vast_sheets(archive, origin)
        if opener is None:
            return content
        expanded: bytes = opener(io.BytesIO(content)).read(MOST_BYTES + 1)
    except (
        OSError,
        EOFError,
        RuntimeError,
        zipfile.BadZipFile,
        lzma.LZMAError,
        zlib.error,
    ) as error:
        raise InputError(f"{origin} is a damaged archive ({error}). Get a new copy.") from None
    if len(expanded) > MOST_BYTES:
        raise too_large(origin, "expands to")
    return expanded


def _refuse_vast_sheets(archive: zipfile.ZipFile, origin: str) -> None:
    """One stray cell far from the table makes the spreadsheet reader fill all the space between."""
    for name in archive.namelist():
        content = archive.read(name)
        cells = (
            re.findall(rb'<c r="([A-Z]{1,3})(\d{1,7})"[^>/]*>', content)
            if "sheets/" in name
            else []
        )
        if cells:
            letters = max((column for column, _ in cells), key=lambda c: (len(c), c))
            width = sum((letter - 64) * 26**i for i, letter in enumerate(reversed(letters)))
            height = max(int(row) for _, row in cells)
            if width * height > MOST_CELLS:
                raise InputError(
                    f"{origin} has values as far out as column {letters.decode()} and row "
                    f"{height}. Delete the stray cells, or save the table as CSV."
                )


def is_spreadsheet(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def is_r_data(content: bytes) -> bool:
    return content.startswith((b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\x00\x00\x00"))


def _choose(names: list[str], sheet: str | None, origin: str, what: str) -> str:
    if sheet in names or (sheet is None and len(names) == 1):
        return sheet or names[0]
    if not names:
        raise InputError(f"{origin} holds no table of numbers. Save the table as CSV.")
    problem = f"has several {what}s" if sheet is None else f"has no {what} {sheet!r} with numbers"
    raise InputError(f"{origin} {problem}. Choose one with --sheet: {listing(names)}.")


def spreadsheet(content: bytes, origin: str, sheet: str | None) -> Grid:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {
            name: [
                [to_cell(value) for value in row]
                for row in book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            ]
            for name in ([sheet] if sheet in book.sheet_names else book.sheet_names)
        }
    except CalamineError as error:
        raise InputError(
            f"{origin} is not a readable spreadsheet ({error}). Unpack it, or save it as CSV."
        ) from None
    tables = [
        name
        for name, rows in sheets.items()
        if sum(sum(map(is_number, row)) >= 2 for row in rows[:200]) >= 2
    ]
    name = _choose(tables, sheet, origin, "sheet")
    rows = sheets[name]
    grid = Grid(rows, list(range(1, len(rows) + 1)), f"{origin}, sheet {name}", place="row")
    if len(sheets) > 1:
        grid.notices.append(f"Read the sheet {name!r}, the only one with a table of numbers.")
    return grid


def r_data(content: bytes, origin: str, sheet: str | None) -> Grid:
    """A data frame, matrix or list of columns from an .rds or .rda file. No R code is run."""
    import rdata

    single = content.startswith(b"X")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about R classes that have no Python twin
            parsed = rdata.parser.parse_data(content, extension=".rds" if single else ".rda")
            value = rdata.conversion.convert(parsed, default_encoding="utf-8")
    except Exception as error:  # the parser has no error type of its own
        raise InputError(
            f"{origin} is R data that cannot be read ({error}). In R, save it with write.csv()."
        ) from None
    whole = as_frame(value)
    if whole is not None:
        return from_frame(whole, origin)
    objects = value if isinstance(value, dict) else {}
    frames = {str(name): as_frame(item) for name, item in objects.items()}
    name = _choose([n for n, frame in frames.items() if frame is not None], sheet, origin, "object")
    return from_frame(frames[name], f"{origin}, object {name}")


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
        columns = {str(name): column for name, column in value.items()}
        flat = all(isinstance(c, list) or getattr(c, "ndim", 0) == 1 for c in columns.values())
        if flat and len({len(column) for column in columns.values()}) == 1:
            return pd.DataFrame({name: list(column) for name, column in columns.items()})
    return None
