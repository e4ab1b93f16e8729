"""The CV or standard error that a file gives beside an index."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrecruit.data import names
from bayesrecruit.data.columns import Array
from bayesrecruit.data.notices import Rank
from bayesrecruit.data.table import Table
from bayesrecruit.errors import InputError, listing

CV, SE, LOG_SE, OTHER = "--cv", "--se", "--log-se", "other"
CV_NAME = r"\b(cv|pse|rse)\b"
_ERROR = r"se|(std|stand(ard)?) ?err(or)?"
_SPREAD = r"sd|std( ?dev)?|stdev|sigma"
# The first that is in a column's name says what it is.
_KINDS = (
    (LOG_SE, rf"(log|ln) ?({_ERROR}|{_SPREAD})|({_ERROR}|{_SPREAD})( of)? ?(log|ln)"),
    (CV, CV_NAME),
    (SE, _ERROR),
    (OTHER, rf"{_SPREAD}|var(iance)?"),
)
_ABOUT_THE_INDEX = (
    r"(of |in )?(index|indices|obs|value|cpue|abundance|catch|n|mean|total|log|input|percent|pct)?"
)
_USUAL = (0.02, 1.5)  # the median CV of a survey
LARGEST = 5  # a larger CV is in percent
TOO_LARGE = "is too large for a CV. Give them all as fractions, such as 0.2, or all in percent."
_ERRORS_OR_BOUNDS = r"\b(cv|se|sd|var|low|lower|upper|high|[lu]c[il]|n)\b"


def log_sd(cv: Array) -> Array:
    """The SD of the log of a lognormal value with this CV."""
    return np.sqrt(np.log1p(cv**2))


class _About(NamedTuple):
    """What a column of errors is, and the name and age of the series that it is for, if not all."""

    kind: str
    name: str | None = None
    age: float | None = None


def cvs(
    table: Table, long: pd.DataFrame, surveys: Array, given: dict[str, str | None], stock: list[str]
) -> Array:
    """The CV of each of these values, or NaN. ``given`` are the user's columns, by option.

    One for a whole row is not for a series that has one of the ``stock`` estimate's names.
    """
    chosen = {table.named(name, kind): _About(kind) for kind, name in given.items() if name}
    if len(chosen) > 1:
        raise InputError(f"Give only one of {listing(given)}.")
    table = table.without_percent_signs(CV_NAME)
    result, rows = np.full(len(long), np.nan), long["row"].to_numpy()
    found, taken = chosen or _columns(table), []
    # A CV goes before a standard error that says the same, and one age's before one for all.
    for column in sorted(found, key=lambda i: (found[i].age is None, found[i].kind != CV)):
        kind, mine = found[column].kind, np.isnan(result) & _is_for(found[column], long, stock)
        if not mine.any() or np.isnan(table.peek_numbers(column)).all():
            continue
        values = _as_cv(table, column, kind, long[mine], surveys[mine])
        shared = len(np.unique(rows[mine])) < mine.sum()
        unclear = kind == OTHER or (kind == SE and (shared or not _usual(values)))
        if not chosen and (unclear or _follows_another_quantity(table, column)):
            _ask_about(table, column)
        else:
            result[mine] = values
            taken.append(repr(table.header[column]))
    if not np.isnan(result).all():
        _note_use(table, result, listing(dict.fromkeys(taken), 4))
    return result


def _is_for(about: _About, long: pd.DataFrame, stock: list[str]) -> Array:
    present = {name: names.words(name) for name in long["name"].unique()}
    wanted = [name for name, words in present.items() if words == about.name]
    if not wanted and not about.name:
        wanted = [name for name in present if not name or name.lower() not in map(str.lower, stock)]
    of_age = True if about.age is None else long["age"] == about.age
    return np.asarray(long["name"].isin(wanted) & of_age)


def _columns(table: Table) -> dict[int, _About]:
    kinds = {i: found for i in range(len(table.header)) if (found := _kind(table, i))}
    # A bare CV after each age is for that age. R and pandas number the repeats, as in CV.1.
    bare = [i for i, (_, rest) in kinds.items() if re.fullmatch(r"\d*", rest)]
    repeated = len({re.sub(r"\.+\d+$", "", table.header[i]) for i in bare}) < len(bare)
    found_columns = {}
    for column, (kind, rest) in kinds.items():
        if repeated and column in bare:
            before = max((i for i in table.used if i < column), default=column)
            rest = names.words(table.header[before])
        if series := names.series_name(rest):
            found_columns[column] = _About(kind, series[0], series[1])
        else:
            for_all = re.fullmatch(_ABOUT_THE_INDEX, rest)
            found_columns[column] = _About(kind, None if for_all else rest)
    return found_columns


def _kind(table: Table, column: int) -> tuple[str, str] | None:
    """The kind of error that an unread column's name speaks of, and the rest of that name."""
    name = names.words(table.header[column])
    for kind, pattern in _KINDS if column not in table.used else ():
        rest = " ".join(re.sub(rf"\b(?:{pattern})\b", " ", name).split())
        if rest != name and table.holds_numbers(column):
            return kind, rest
    return None


def _follows_another_quantity(table: Table, column: int) -> bool:
    """A bare se after a mean length is that length's."""
    name, before = names.words(table.header[column]), names.words(table.header[column - 1])
    measure = re.search(r"\b(length|len|weight|wt|biomass|depth|temp(erature)?|mean)\b", before)
    idle = column > 0 and column - 1 not in table.used and not re.search(_ERRORS_OR_BOUNDS, before)
    return bool(idle and measure and not re.search(r"index|cpue|abundance", name))


def _as_cv(table: Table, column: int, kind: str, long: pd.DataFrame, surveys: Array) -> Array:
    stated, indices = table.numbers(column)[long["row"].to_numpy()], long["value"].to_numpy()
    with np.errstate(all="ignore"):
        if kind == LOG_SE:
            return np.sqrt(np.expm1(np.minimum(stated, 10) ** 2))
        if kind != CV:
            return np.where(indices > 0, stated / indices, np.nan)
    return as_fractions(stated, table.header[column], surveys)


def as_fractions(cvs: Array, header: str, series: Array | None = None) -> Array:
    """CVs that may be in percent, by their name or in each series by their size."""
    if re.search(r"(?i)%|percent|pct|pse", header):
        return cvs / 100
    usual = pd.Series(cvs).groupby(np.zeros(len(cvs)) if series is None else series)
    return np.where(usual.transform("median") > LARGEST, cvs / 100, cvs)


def _note_use(table: Table, values: Array, columns: str) -> None:
    least, most = np.nanmin(values), np.nanmax(values)
    sizes = " to ".join(dict.fromkeys([f"{least:.3g}", f"{most:.3g}"]))
    table.note(
        f"Took {columns} as a known part of each index's error, with CVs of {sizes}. To do without "
        "them, give --ignore-columns.",
        Rank.DOUBT if most > LARGEST else Rank.CHOICE,
    )


def _usual(values: Array) -> bool:
    known = values[np.isfinite(values)]
    return len(known) > 0 and _USUAL[0] <= np.median(known) <= _USUAL[1]


def _ask_about(table: Table, column: int) -> None:
    name = table.header[column]
    table.note(
        f"The column {name!r} may be the indices' error, but that is not clear, so it was not "
        f"used. Name it with {CV}, with {SE} if it is an index's standard error, or {LOG_SE} if "
        "its log's.",
        Rank.DOUBT,
    )


def completed(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with no ``cv`` if none is known, and with no blank in a series that has some."""
    if frame["cv"].isna().all():
        return frame.drop(columns="cv")
    usual = frame.groupby(["survey", "age"])["cv"].transform("median")
    if blanks := int((frame["cv"].isna() & usual.notna()).sum()):
        table.note(f"{blanks} indices have no CV, and were given the median of their series.")
    return frame.assign(cv=frame["cv"].fillna(usual))


def note_unweighted(table: Table) -> None:
    """The mortality models take weights, and no CVs."""
    if found := [repr(table.header[i]) for i, about in _columns(table).items() if not about.name]:
        table.note(
            f"The errors in {listing(found)} were not used. To trust some estimates less than "
            "others, add a column of weights, such as 1 / CV^2, and name it with --weight.",
            Rank.DOUBT,
        )
