"""Writing users' names so that they stay text in spreadsheets and in file names."""

from __future__ import annotations

import hashlib
import re
from typing import Any

import pandas as pd

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d")


def _as_text(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell


def csv_text(table: pd.DataFrame, *, simulated: bool = False) -> str:
    """CSV at full precision. Text that a spreadsheet would run gets a leading apostrophe."""
    safe = table.rename(columns=_as_text)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].astype(object).map(_as_text)
    if simulated:
        safe["simulated"] = True
    return str(safe.to_csv(index=False, lineterminator="\n"))


def file_name(name: object) -> str:
    """A name for a file, safe on every system, and different for different names."""
    text = str(name)
    if re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,59}", text) and not _WINDOWS_DEVICES.fullmatch(text):
        return text
    readable = re.sub(r"[^A-Za-z0-9_]+", "-", text).strip("-")[:48] or "name"
    return f"{readable}-{hashlib.sha256(text.encode(errors='replace')).hexdigest()[:10]}"
