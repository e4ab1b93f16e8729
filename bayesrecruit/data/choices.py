"""What is kept: the rows, columns and years that a user chooses, and that a file's flags allow."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from bayesrecruit.data import limits, names
from bayesrecruit.data.columns import Array
from bayesrecruit.data.notices import Rank, spans
from bayesrecruit.data.table import Table
from bayesrecruit.errors import InputError, listing

Years = Iterable[int] | int | str | None  # such as range(1977, 1989), 1963 or "1925-1939,1950-1996"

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


# The user's options.


def whole_numbers(choice: Years, option: str) -> set[int] | None:
    """The numbers that a choice of years or ages stands for."""
    if choice is None:
        return None
    if not isinstance(choice, str):
        return {int(value) for value in (choice if isinstance(choice, Iterable) else [choice])}
    chosen: set[int] = set()
    for part in choice.split(","):
        ends = re.fullmatch(r"\s*(\d{1,6})\s*(?:[-:]\s*(\d{1,6})\s*)?", part)
        first, last = (int(ends[1]), int(ends[2] or ends[1])) if ends else (1, 0)
        if not 0 <= last - first <= limits.MOST_YEARS:
            raise InputError(f"Cannot read {choice!r} for {option}. Write it like 1977-1988,1995.")
        chosen.update(range(first, last + 1))
    return chosen


def within(table: Table, values: pd.Series, choice: Years, option: str) -> Array:
    """Which values the user chose to keep."""
    wanted = whole_numbers(choice, option)
    if wanted is None:
        return np.ones(len(values), bool)
    kept = np.isin(values, list(wanted))
    if not kept.any():
        raise InputError(f"{table.origin} has nothing in the range given to {option}. Check it.")
    if not kept.all():
        table.note(f"{option} kept only {spans(values[kept])}.")
    return kept


def not_excluded(
    table: Table, years: pd.Series, choice: Years, what: str, option: str = "--exclude"
) -> Array:
    """Which years the user did not exclude."""
    unwanted = whole_numbers(choice, option) or set()
    dropped = np.isin(years, list(unwanted))
    if unwanted and not dropped.any():
        raise InputError(
            f"{table.origin} has no {what} {spans(unwanted)} to exclude. Check {option}."
        )
    if dropped.any():
        table.note(f"Excluded the {what} {spans(years[dropped])}.")
    return ~dropped


def selected(table: Table, choices: Mapping[str, object], option: str = "--select") -> Table:
    """The rows that have these values in these columns."""
    for name, wanted in choices.items():
        column = table.named(name, option)
        index, labels = table.peek_labels(column)
        keys = {names.label_key(f"{wanted}{ending}") for ending in ("", ".0")}
        chosen = np.array([names.label_key(label) in keys for label in labels])[index]
        if not chosen.any():
            raise InputError(
                f"{table.origin} has no row where {name} is {wanted!r}. "
                f"Its values are: {listing(labels)}."
            )
        table = table.group(column, chosen, f"{name} {wanted}")
        if not chosen.all() and option == "--select":
            table.note(f"--select kept only the rows where {name} is {wanted}.", Rank.ROUTINE)
    return table


def ignoring(table: Table, unwanted: Sequence[str]) -> Table:
    """Every column of each name goes, since a name such as CV may be there several times."""
    dropped = {i for i, header in enumerate(table.header) if header in unwanted}
    dropped |= {
        table.named(name, "--ignore-columns") for name in unwanted if name not in table.header
    }
    if not dropped:
        return table
    table.note(f"Ignored the columns {listing(map(repr, unwanted))}, as asked.")
    return table.without_columns(dropped)


# Columns that say which rows are observations: use flags, and a model's eras.


def observations(table: Table, taken: Sequence[str | None]) -> Table:
    """The table less the rows that are not to be used. ``taken`` are the user's own columns."""
    time = next(iter(table.candidates(names.YEAR_CLASS) or table.candidates(names.YEAR)), None)
    unseen, flagged = unwanted_rows(table, time, taken)
    return table.rows(~(unseen | flagged)) if (unseen | flagged).any() else table


def unwanted_rows(
    table: Table, time: int | None, taken: Sequence[str | None]
) -> tuple[Array, Array]:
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
    switch = table.peek_switch(column)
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
