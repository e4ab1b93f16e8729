"""Writing users' names so that they stay text in spreadsheets and in file names."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

from bayesrecruit.errors import listing

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_FOR_EXCEL = "excel/"
_WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d")


def _shielded(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def unshielded(text: str) -> str:
    """Text without the apostrophe that ``csv_text`` put before it."""
    return text[1:] if text[:1] == "'" and text[1:].startswith(_FORMULA_STARTS) else text


def csv_text(table: pd.DataFrame, *, simulated: bool = False) -> str:
    """CSV at full precision. Text that a spreadsheet would run gets a leading apostrophe."""
    safe = table.rename(columns=_shielded)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].astype(object).map(_shielded)
    if simulated:
        safe["simulated"] = True
    return str(safe.to_csv(index=False, lineterminator="\n"))


def csv_files(name: str, table: pd.DataFrame, *, simulated: bool = False) -> dict[str, bytes]:
    """A table's file by name, and a copy for Excel if it has a letter such as ø.

    Excel reads UTF-8 as such only after a byte-order mark, which other programs take for part of
    the first column's name. So the mark goes only in the copy.
    """
    text = csv_text(table, simulated=simulated)
    copy = {} if text.isascii() else {f"{_FOR_EXCEL}{name}": text.encode("utf-8-sig")}
    return {name: text.encode(), **copy}


def excel_notice(names: Iterable[str]) -> list[str]:
    copies = [name for name in names if name.startswith(_FOR_EXCEL)]
    notice = (
        f"Some names have letters that Excel would garble. In Excel, open {listing(copies, 4)}."
    )
    return [notice] if copies else []


def file_name(name: object) -> str:
    """A name for a file, safe on every system, and different for different names."""
    text = str(name)
    if re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,59}", text) and not _WINDOWS_DEVICES.fullmatch(text):
        return text
    readable = re.sub(r"[^A-Za-z0-9_]+", "-", text).strip("-")[:48] or "name"
    return f"{readable}-{hashlib.sha256(text.encode(errors='replace')).hexdigest()[:10]}"
