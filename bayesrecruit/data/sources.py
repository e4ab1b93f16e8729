"""From whatever the user has to a table. A file is recognised by its content, not its name."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bayesrecruit.data import choices, limits, times
from bayesrecruit.data.base import Data
from bayesrecruit.data.columns import to_text
from bayesrecruit.data.formats import (
    asap,
    assessment,
    ices,
    r_data,
    spreadsheet,
    stock_synthesis,
    text,
)
from bayesrecruit.data.formats.assessment import Assessment, Part
from bayesrecruit.data.formats.r_data import WRITE_CSV
from bayesrecruit.data.grid import Grid, as_frame, find_table, from_frame, to_cell
from bayesrecruit.data.table import Table
from bayesrecruit.errors import InputError, require_choice
from bayesrecruit.files import as_path

Source = Any  # a path, an open file, a DataFrame, an xarray object, or a dictionary of columns
Missing = str | float | Sequence[str | float]
# For each kind of text that is no plain table, how it is recognised and how it is read.
_TEXT_FORMATS: dict[Callable[[str], bool], Callable[[str, str], Grid | Assessment]] = {
    stock_synthesis.recognised: stock_synthesis.read,
    asap.recognised: asap.read,
    ices.is_xml: ices.read_graphs,
    ices.is_rct3: ices.read_rct3,
    ices.is_lowestoft: ices.read_lowestoft,
}

_COMPRESSIONS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}

# Formats that are known and not read: what each is, and the way to get a table out of it.
_UNREAD_STARTS = {
    b"%PDF": ("a PDF", "Copy its table into a spreadsheet."),
    b"PAR1": ("a Parquet file", "In Python, give pandas.read_parquet(FILE) to the reader."),
    b"\x89HDF": ("NetCDF or HDF5", "In Python, give xarray.open_dataset(FILE) to the reader."),
    b"CDF\x01": ("NetCDF", "In Python, give xarray.open_dataset(FILE) to the reader."),
    b"MATLAB 5": ("a MATLAB file", 'In MATLAB: writetable(x, "table.csv")'),
    b"SQLite format": ("a database", 'Run: sqlite3 -header -csv FILE "select * from TABLE"'),
}
_UNREAD_TEXTS = {
    r"(?s)\A\W*V3\.\d\d.{0,1500}Stock.Synthesis": (
        "a Stock Synthesis file other than a whole Report.sso",
        "Give the Report.sso of the same run.",
    ),
    r"# ASAP VERSION|Age Structured Assessment Program": (
        "ASAP's input or printed report",
        "Give the .rdat file of the same run.",
    ),
    r"(?s)\A(#[^\n]*\n|\s)*+structure\(\s*list\(.*t\.series|Beaufort Assessment": (
        "output of the Beaufort Assessment Model",
        "In R: " + WRITE_CSV.format('dget(FILE)$t.series[c("year", "SSB", "recruits")]'),
    ),
    r"\A(#[^\n]*\n|\s)*+structure\(\s*list\(": (
        "an R object written as text",
        "In R, take the table out of dget(FILE), and then: " + WRITE_CSV.format("table"),
    ),
    r"\ARecordType\W+(Survey|Quarter)": (
        "DATRAS haul or length records",
        'Download the "Indices" product, or in R: '
        + WRITE_CSV.format("icesDatras::getIndices(...)"),
    ),
}


@dataclass(frozen=True)
class Opening:
    """The options that every reader has. Each reader explains them."""

    select: Mapping[str, object] | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    missing: Missing = ()
    ignore_columns: Sequence[str] = ()

    def for_another_file(self) -> Opening:
        """Those that name nothing in the first file."""
        return Opening(encoding=self.encoding, decimal=self.decimal, missing=self.missing)


def open_table(
    source: Source,
    asked: Iterable[object] = (),
    opening: Opening | None = None,
    part: Part | None = None,
) -> Table:
    """The table in ``source``, or that ``part`` of it if it is a whole assessment.

    ``asked`` are the column names that the user gave.
    """
    opening = opening or Opening()
    require_choice("decimal mark", opening.decimal, (None, ".", ","))
    select = opening.select or {}
    if isinstance(source, Table):
        table = source
    else:
        found = _content(source, opening.sheet, opening.encoding, part)
        grid = found.grid(part) if isinstance(found, Assessment) else found
        table = find_table(grid, {name for name in [*asked, *select] if isinstance(name, str)})
        table.simulated |= isinstance(source, Data) and source.simulated
    codes = tuple(to_text(to_cell(code)) for code in _several(opening.missing))
    table = replace(table, decimal=opening.decimal or table.decimal, missing=table.missing + codes)
    return choices.ignoring(choices.selected(table, select), _several(opening.ignore_columns))


def open_observations(
    source: Source, asked: Sequence[str | None], opening: Opening, part: Part | None = None
) -> Table:
    """The table with its years down, less any rows that it says are not to be used."""
    return choices.observations(times.years_down(open_table(source, asked, opening, part)), asked)


def _several(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _content(
    source: Source, sheet: str | None, encoding: str | None, part: Part | None
) -> Grid | Assessment:
    if isinstance(source, Data):
        return from_frame(source.frame, source.source)
    if isinstance(source, str | os.PathLike):
        origin, content = Path(source).name, _read_file(as_path(source))
    elif hasattr(source, "read") and not hasattr(source, "columns"):
        origin, content = "the file", source.read(limits.MOST_BYTES + 1)
        content = content.encode() if isinstance(content, str) else content
    elif (frame := as_frame(source)) is not None:
        return from_frame(frame, "the table")
    else:
        raise InputError(
            f"Expected a path, a DataFrame or an xarray object, but got {type(source).__name__}."
        )
    if len(content) > limits.MOST_BYTES:
        raise limits.too_many_bytes(origin)
    content = _expanded(content, origin)
    if spreadsheet.recognised(content):
        return spreadsheet.read(content, origin, sheet)
    if r_data.recognised(content):
        return r_data.read(content, origin, sheet, part)
    for start, (what, remedy) in _UNREAD_STARTS.items():
        if content.startswith(start):
            raise assessment.not_read(origin, what, remedy)
    decoded, notices = text.decode(content, origin, encoding)
    del content  # it may be large
    found = _read_text(decoded, origin)
    found.notices.update(notices)
    return found


def _read_text(content: str, origin: str) -> Grid | Assessment:
    for recognised, read in _TEXT_FORMATS.items():
        if recognised(content):
            return read(content, origin)
    for pattern, (what, remedy) in _UNREAD_TEXTS.items():
        if re.match(pattern, content[:50_000]):
            raise assessment.not_read(origin, what, remedy)
    return text.split(content, origin)


def _read_file(path: Path) -> bytes:
    try:
        if path.stat().st_size > limits.MOST_BYTES:
            raise limits.too_many_bytes(path.name)
        with path.open("rb") as file:
            return file.read(limits.MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}. Check the path.") from None


def _expanded(content: bytes, origin: str) -> bytes:
    """The content of a gzip, bzip2, xz or one-file zip archive. Other content is unchanged."""
    try:
        opener = next((o for mark, o in _COMPRESSIONS.items() if content.startswith(mark)), None)
        if content.startswith(spreadsheet.ZIP):
            archive = zipfile.ZipFile(io.BytesIO(content))
            members = [
                m for m in archive.infolist() if not m.is_dir() and "__MACOSX" not in m.filename
            ]
            if sum(member.file_size for member in members) > limits.MOST_BYTES:
                raise limits.too_many_bytes(origin, "expands to")
            if len(members) == 1:
                return archive.read(members[0])
            spreadsheet.refuse_vast_sheets(archive, origin)
        if opener is None:
            return content
        expanded: bytes = opener(io.BytesIO(content)).read(limits.MOST_BYTES + 1)
    except (
        OSError,
        EOFError,
        RuntimeError,
        zipfile.BadZipFile,
        lzma.LZMAError,
        zlib.error,
    ) as error:
        raise InputError(f"{origin} is a damaged archive ({error}). Get a new copy.") from None
    if len(expanded) > limits.MOST_BYTES:
        raise limits.too_many_bytes(origin, "expands to")
    return expanded
