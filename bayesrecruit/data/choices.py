"""The years and ages that a user keeps or leaves out."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from bayesrecruit.data.columns import Array
from bayesrecruit.data.limits import MOST_YEARS
from bayesrecruit.data.notices import spans
from bayesrecruit.data.table import Table
from bayesrecruit.errors import InputError

Years = Iterable[int] | int | str | None  # such as range(1977, 1989), 1963 or "1925-1939,1950-1996"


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
        if not 0 <= last - first <= MOST_YEARS:
            raise InputError(f"Cannot read {choice!r} for {option}. Write it like 1977-1988,1995.")
        chosen.update(range(first, last + 1))
    return chosen


def within(table: Table, values: Array, choice: Years, option: str) -> Array:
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
    table: Table, years: Array, choice: Years, what: str, option: str = "--exclude"
) -> Array:
    unwanted = whole_numbers(choice, option) or set()
    dropped = np.isin(years, list(unwanted))
    if unwanted and not dropped.any():
        raise InputError(
            f"{table.origin} has no {what} {spans(unwanted)} to exclude. Check {option}."
        )
    if dropped.any():
        table.note(f"Excluded the {what} {spans(years[dropped])}.")
    return ~dropped
