"""From whatever the user has to a table."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bayesrecruit.data.base import Data
from bayesrecruit.data.cells import to_text
from bayesrecruit.data.choices import selected, without_columns
from bayesrecruit.data.formats import (
    asap,
    compressed,
    lowestoft,
    r_assessments,
    r_data,
    rct3,
    sag,
    spreadsheet,
    stock_synthesis,
    text,
    unread,
)
from bayesrecruit.data.formats.assessment import Assessment, Part
from bayesrecruit.data.grid import Grid, as_frame, from_frame, to_cell
from bayesrecruit.data.header import find_table
from bayesrecruit.data.limits import MOST_BYTES
from bayesrecruit.data.table import Table
from bayesrecruit.errors import InputError, require_choice
from bayesrecruit.files import as_path

Source = Any  # a path, an open file, a DataFrame, an xarray object, or a dictionary of columns
Missing = str | float | Sequence[str | float]
_TEXT_FORMATS: tuple[Any, ...] = (stock_synthesis, asap, sag, rct3, lowestoft)


@dataclass(frozen=True)
class Opening:
    """The options that every reader has. ``read_stock_recruit`` explains them."""

    select: Mapping[str, object] | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    missing: Missing = ()
    ignore_columns: Sequence[str] = ()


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
    return without_columns(selected(table, select), _several(opening.ignore_columns))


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
        origin, content = "the file", source.read(MOST_BYTES + 1)
        content = content.encode() if isinstance(content, str) else content
    elif (frame := as_frame(source)) is not None:
        return from_frame(frame, "the table")
    else:
        raise InputError(
            f"Expected a path, a DataFrame or an xarray object, but got {type(source).__name__}."
        )
    if len(content) > MOST_BYTES:
        raise compressed.too_large(origin)
    content = compressed.expand(content, origin)
    if spreadsheet.recognised(content):
        return spreadsheet.read(content, origin, sheet)
    if r_data.recognised(content):
        r_data.require_modest(content, origin)
        assessment = r_assessments.read(content, origin, sheet, part)
        return assessment or r_data.read(content, origin, sheet)
    unread.refuse_bytes(content, origin)
    decoded, notices = text.decode(content, origin, encoding)
    del content
    own = next((form for form in _TEXT_FORMATS if form.recognised(decoded)), None)
    if own is None:
        unread.refuse_text(decoded, origin)
    found: Grid | Assessment = (text.split if own is None else own.read)(decoded, origin)
    found.notices.update(notices)
    return found


def _read_file(path: Path) -> bytes:
    try:
        if path.stat().st_size > MOST_BYTES:
            raise compressed.too_large(path.name)
        with path.open("rb") as file:
            return file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}. Check the path.") from None
