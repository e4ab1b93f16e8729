"""Formats that we know and do not read, each with the way to get a table out of it."""

from __future__ import annotations

import re

from bayesrecruit.data.formats.r_objects import RObject
from bayesrecruit.errors import InputError

_WRITE = 'write.csv({}, "table.csv", row.names = FALSE)'
_BY_START = {
    b"%PDF": ("a PDF", "Copy its table into a spreadsheet."),
    b"PAR1": ("a Parquet file", "In Python, give pandas.read_parquet(FILE) to the reader."),
    b"\x89HDF": ("NetCDF or HDF5", "In Python, give xarray.open_dataset(FILE) to the reader."),
    b"CDF\x01": ("NetCDF", "In Python, give xarray.open_dataset(FILE) to the reader."),
    b"MATLAB 5": ("a MATLAB file", 'In MATLAB: writetable(x, "table.csv")'),
    b"SQLite format": ("a database", 'Run: sqlite3 -header -csv FILE "select * from TABLE"'),
}
_BY_TEXT = {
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
        "In R: " + _WRITE.format('dget(FILE)$t.series[c("year", "SSB", "recruits")]'),
    ),
    r"\A(#[^\n]*\n|\s)*+structure\(\s*list\(": (
        "an R object written as text",
        "In R, take the table out of dget(FILE), and then: " + _WRITE.format("table"),
    ),
    r"\ARecordType\W+(Survey|Quarter)": (
        "DATRAS haul or length records",
        'Download the "Indices" product, or in R: ' + _WRITE.format("icesDatras::getIndices(...)"),
    ),
}
_BY_CLASS = {
    "FLSAM": ("an FLSAM fit", 'saveRDS(stock + x, "stock.rds")'),
    "a4aFit": ("an a4a fit", 'saveRDS(stock + x, "stock.rds")'),
    "FLXSA": ("an XSA fit", 'saveRDS(stock + x, "stock.rds")'),
    "FLBiol": ("an FLBiol", _WRITE.format("model.frame(FLQuants(ssb = ssb(x), rec = rec(x)))")),
    "FL": ("an FLR object of another class", _WRITE.format("as.data.frame(x)")),
}
_BY_MEMBER = {
    "wham_version": (
        "a WHAM fit",
        _WRITE.format("data.frame(year = x$years_full, ssb = x$rep$SSB, rec = x$rep$NAA[, 1])")
        + ", or from version 2 with NAA[1, 1, , 1]",
    ),
    "SS_versionshort": ("the output of r4ss", _WRITE.format("x$timeseries")),
}
R_MARKS = rb"[\x04-\x10](?:a4aFit|" + "|".join(_BY_MEMBER).encode() + rb")"


def refuse_bytes(content: bytes, origin: str) -> None:
    for start, (what, remedy) in _BY_START.items():
        if content.startswith(start):
            raise _refusal(origin, what, remedy)


def refuse_text(text: str, origin: str) -> None:
    for pattern, (what, remedy) in _BY_TEXT.items():
        if re.match(pattern, text[:50_000]):
            raise _refusal(origin, what, remedy)


def refuse_r_object(value: RObject, origin: str) -> None:
    kind = "".join(value.classes[:1])
    known = [about for start, about in _BY_CLASS.items() if kind.startswith(start)]
    for what, line in known or [about for name, about in _BY_MEMBER.items() if name in value]:
        raise _refusal(origin, what, f"With the object as x, in R: {line}")


def _refusal(origin: str, what: str, remedy: str) -> InputError:
    return InputError(f"{origin} is {what}, which is not read here. {remedy}")
