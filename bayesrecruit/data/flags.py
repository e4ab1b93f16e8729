"""Columns that say which rows are observations: use flags, and a model's eras."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from bayesrecruit.data import names
from bayesrecruit.data.cells import is_missing
from bayesrecruit.data.columns import Array
from bayesrecruit.data.notices import Rank, spans
from bayesrecruit.data.table import Table
from bayesrecruit.errors import InputError, listing

_SWITCH = dict.fromkeys(("1", "1.0", "true", "t", "yes", "y"), 1.0)
_SWITCH |= dict.fromkeys(("0", "0.0", "false", "f", "no", "n"), 0.0)
_PURPOSE = r"fit(ting)?|model|analys[ie]s|assessment|regression|srr?|s r|stock recruit(ment)?"
_TAIL = rf"( ?(flag|row|data|year)|( (in|for|from))?( the)? ({_PURPOSE})( .*)?)?"
_USE = re.compile(rf"(is |to )?(used?|usable|included?|keep|valid|complete){_TAIL}|flag use")
_OMIT = re.compile(
    rf"(is |to )?(excluded?|omit(ted)?|drop(ped)?|ignored?|invalid|incomplete|forecast|projected"
    rf"|projection){_TAIL}"
)
_ERA = re.compile(r"era|period|phase|stage|status|source|((data|row|value|estimate) )?(type|kind)")
_NOT_SEEN = re.compile(
    r"(?i)virg(in)?|init(ial)?|unfished|equil(ibrium)?|fore(cast(ed)?)?|proj(ect(ed|ion))?|predict(ed|ion)|bench"
)
# The file marks some rows, in terms that only its owner knows.
_REMARK = re.compile(
    r"(.* )?(flags?|flagged|quality|qc|qa|outlier|assumed|imputed|infilled|interpolated"
    r"|prelim(inary)?|provisional|suspect|reliable)( .*)?"
)


def as_switch(table: Table, column: int) -> Array | None:
    """1, 0 or NaN for each row, if the column holds only yes, no and blanks."""
    index, labels = table.peek_labels(column)
    if not all(is_missing(label) or label.lower() in _SWITCH for label in labels):
        return None
    return np.array([_SWITCH.get(label.lower(), np.nan) for label in labels])[index]


def observations(table: Table, taken: Sequence[str | None]) -> Table:
    """The table less the rows that are not to be used. ``taken`` are the user's own columns."""
    time = next(iter(table.candidates(names.YEAR_CLASS) or table.candidates(names.YEAR)), None)
    unseen, flagged = marked(table, time, taken)
    return table.rows(~(unseen | flagged)) if (unseen | flagged).any() else table


def marked(table: Table, time: int | None, taken: Sequence[str | None]) -> tuple[Array, Array]:
    """Which rows are a model's and not observed, and which are flagged as not for use."""
    unseen, flagged = np.zeros((2, len(table)), bool)
    own = {names.words(name) for name in taken if name}
    for column, header in enumerate(table.header):
        name = names.words(header)
        if name in own or column in table.grouping:
            continue
        if _ERA.fullmatch(name):
            unseen |= _other_eras(table, column, time)
        elif _USE.fullmatch(name) or _OMIT.fullmatch(name):
            flagged |= _flagged(table, column, time, unwanted=bool(_OMIT.fullmatch(name)))
        elif _REMARK.fullmatch(name):
            _ask_about(table, column)
    if (unseen | flagged).all():
        raise InputError(f"{table.origin} has no row left. {' '.join(table.notices.ranked()[:2])}")
    return unseen, flagged


def _other_eras(table: Table, column: int, time: int | None) -> Array:
    index, labels = table.peek_labels(column)
    other = [label for label in labels if _NOT_SEEN.fullmatch(label)]
    if table.header[column].lower() != "era":  # a study's initial phase is no model's first row
        sizes = dict(zip(labels, np.bincount(index), strict=True))
        other = [label for label in other if label.lower() != "initial" or sizes[label] == 1]
    rows = np.isin(labels, other)[index]
    if other:
        why = f"{table.header[column]!r} is {listing(other)} there, so they are not observations"
        _leave_out(table, column, rows, time, why)
    return np.asarray(rows)


def _flagged(table: Table, column: int, time: int | None, *, unwanted: bool) -> Array:
    switch = as_switch(table, column)
    if switch is None:
        # A column of forecasts is no flag, and one of reasons for leaving out is.
        if not table.holds_numbers(column) or len(table.distinct(column)[1]) <= 5:
            _ask_about(table, column)
        return np.zeros(len(table), bool)
    table.used.add(column)
    rows = np.asarray(switch == unwanted)
    if rows.any():
        _leave_out(table, column, rows, time, f"the column {table.header[column]!r} says so")
    return rows


def _leave_out(table: Table, column: int, rows: Array, time: int | None, why: str) -> None:
    table.used.add(column)
    years = np.full(len(table), np.nan) if time is None else table.peek_numbers(time)
    whole_years = (np.abs(years[rows]) < 1e6).all() and not np.isin(years[rows], years[~rows]).any()
    which = f"the rows of {spans(years[rows])}" if whole_years else table.where(rows)
    table.note(
        f"Left out {which}: {why}. To keep them, give --ignore-columns {table.header[column]!r}."
    )


def _ask_about(table: Table, column: int) -> None:
    index, labels = table.peek_labels(column)
    if len(labels) > 1:
        table.used.add(column)
        name, unusual = table.header[column], index != np.bincount(index).argmax()
        table.note(
            f"The column {name!r} marks {table.where(unusual)} differently from the rest, and all "
            f"were kept. If some should not be used, give --exclude, or --select '{name}=VALUE'.",
            Rank.DOUBT,
        )
