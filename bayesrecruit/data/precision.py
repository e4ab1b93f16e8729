"""The CV or standard error that a file gives beside an index."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from bayesrecruit.data import names
from bayesrecruit.data.columns import Array
from bayesrecruit.data.notices import Rank
from bayesrecruit.data.table import Table
from bayesrecruit.errors import InputError, listing

CV, SE, LOG_SE, OTHER = "--cv", "--se", "--log-se", "other"
_ERROR = r"se|(std|stand(ard)?) ?err(or)?"
_SPREAD = r"sd|std( ?dev)?|stdev|sigma"
# The first that is in a column's name says what it is.
_KINDS = (
    (LOG_SE, rf"(log|ln) ?({_ERROR}|{_SPREAD})|({_ERROR}|{_SPREAD})( of)? ?(log|ln)"),
    (CV, r"cv|pse|rse"),
    (SE, _ERROR),
    (OTHER, rf"{_SPREAD}|var(iance)?"),
)
_ABOUT_THE_INDEX = r"(of |in )?(index|indices|obs|value|cpue|abundance|catch|n|input|percent|pct)?"
_Columns = dict[int, tuple[str, tuple[str, float] | None]]
_USUAL = (0.02, 1.5)  # the median CV of a survey


def cvs(table: Table, long: pd.DataFrame, given: dict[str, str | None], stock: list[str]) -> Array:
    """The CV of each of these values, or NaN. ``given`` are the user's columns, by option.

    One for a whole row is not for a series that has one of the ``stock`` estimate's names.
    """
    chosen: _Columns = {
        table.named(name, kind): (kind, None) for kind, name in given.items() if name
    }
    if len(chosen) > 1:
        raise InputError(f"Give only one of {listing(given)}.")
    result, rows = np.full(len(long), np.nan), long["row"].to_numpy()
    found = chosen or _columns(table)
    # A CV goes before a standard error that says the same, and one age's before one for all.
    for column in sorted(found, key=lambda i: (found[i][1] is None, found[i][0] != CV)):
        kind, series = found[column]
        mine = np.isnan(result)
        if series is None:
            mine &= ~_is_named(long, [names.words(name) for name in stock if name])
        else:
            mine &= _is_named(long, [series[0]]) & (long["age"].to_numpy() == series[1])
        if not mine.any() or np.isnan(table.peek_numbers(column)).all():
            continue
        shared = len(np.unique(rows[mine])) < mine.sum()
        stated = table.numbers(column)[rows[mine]]
        values = _as_cv(table.header[column], kind, stated, long["value"].to_numpy()[mine])
        if not chosen and (kind == OTHER or (kind == SE and (shared or not _usual(values)))):
            _ask_about(table, column)
        else:
            result[mine] = values
    return result


def _is_named(long: pd.DataFrame, words: list[str]) -> Array:
    wanted = [name for name in long["name"].unique() if names.words(name) in words]
    return np.asarray(long["name"].isin(wanted))


def _columns(table: Table) -> _Columns:
    """Each column of errors, its kind, and the name and age of the one series that it is for."""
    found: _Columns = {}
    for column, header in enumerate(table.header):
        name = names.words(header)
        for kind, pattern in _KINDS if column not in table.used else ():
            rest = " ".join(re.sub(rf"\b(?:{pattern})\b", " ", name).split())
            if rest != name and table.holds_numbers(column):
                if series := names.series_name(rest):
                    found[column] = (kind, (series[0], series[1]))
                elif re.fullmatch(_ABOUT_THE_INDEX, rest):
                    found[column] = (kind, None)
                break
    return found


def _as_cv(header: str, kind: str, stated: Array, indices: Array) -> Array:
    with np.errstate(all="ignore"):
        if kind == LOG_SE:
            return np.sqrt(np.expm1(np.minimum(stated, 10) ** 2))
        if kind != CV:
            return np.where(indices > 0, stated / indices, np.nan)
    percent = (
        re.search(r"(?i)%|percent|pct|pse", header) or (stated > 5).sum() > (stated <= 5).sum()
    )
    return stated / 100 if percent else stated


def _usual(values: Array) -> bool:
    known = values[np.isfinite(values)]
    return len(known) > 0 and _USUAL[0] <= np.median(known) <= _USUAL[1]


def _ask_about(table: Table, column: int) -> None:
    name = table.header[column]
    table.note(
        f"The column {name!r} may be the indices' error, but its scale is not clear, so it was not "
        f"used. Name it with {SE} if it is an index's standard error, or {LOG_SE} if its log's.",
        Rank.DOUBT,
    )


def completed(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with no ``cv`` if none is known, and with no blank in a series that has some."""
    if frame["cv"].isna().all():
        return frame.drop(columns="cv")
    sizes = " to ".join(dict.fromkeys(f"{cv:.2g}" for cv in frame["cv"].agg(["min", "max"])))
    table.note(
        f"Took the file's CVs, {sizes}, as a known part of each "
        "index's error. To do without them, name their columns with --ignore-columns."
    )
    usual = frame.groupby(["survey", "age"])["cv"].transform("median")
    if blanks := int((frame["cv"].isna() & usual.notna()).sum()):
        table.note(f"{blanks} indices have no CV, and were given the median of their series.")
    return frame.assign(cv=frame["cv"].fillna(usual))


def note_unweighted(table: Table) -> None:
    """The mortality models take weights, and no CVs."""
    if found := [repr(table.header[column]) for column in _columns(table)]:
        table.note(
            f"The errors in {listing(found)} were not used. To trust some estimates less than "
            "others, add a column of weights, such as 1 / CV^2, and name it with --weight.",
            Rank.DOUBT,
        )
