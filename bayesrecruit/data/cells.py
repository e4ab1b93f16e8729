"""One cell at a time: missing codes, numbers in any locale, and dates."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Iterable

Cell = str | float  # text as written, or a number from a typed source; a blank is ""

MISSING_TEXT = frozenset({"na", "n/a", "#n/a", "nan", "<na>", "null", "none", ".", "-"})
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
    return isinstance(cell, str) and (not cell or cell.lower() in MISSING_TEXT)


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
