"""The rows, columns, years and ages that a user keeps or leaves out."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from bayesrecruit.data import names
from bayesrecruit.data.columns import Array
from bayesrecruit.data.limits import MOST_YEARS
from bayesrecruit.data.notices import Rank, spans
from bayesrecruit.data.table import Table
from bayesrecruit.errors import InputError, listing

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


def selected(table: Table, choices: Mapping[str, object]) -> Table:
    """The rows that have these values in these columns."""
    for name, wanted in choices.items():
        column = table.named(name, "--select")
        index, labels = table.peek_labels(column)
        keys = {names.label_key(f"{wanted}{ending}") for ending in ("", ".0")}
        chosen = np.array([names.label_key(label) in keys for label in labels])[index]
        if not chosen.any():
            raise InputError(
                f"{table.origin} has no row where {name} is {wanted!r}. "
                f"Its values are: {listing(labels)}."
            )
        table = table.group(column, chosen, f"{name} {wanted}")
        if not chosen.all():
            table.note(f"--select kept only the rows where {name} is {wanted}.", Rank.ROUTINE)
    return table


def without_columns(table: Table, unwanted: Sequence[str]) -> Table:
    """Every column of each name goes, since a name such as CV may be there several times."""
    dropped = {i for i, header in enumerate(table.header) if header in unwanted}
    dropped |= {
        table.named(name, "--ignore-columns") for name in unwanted if name not in table.header
    }
    if not dropped:
        return table
    table.note(f"Ignored the columns {listing(map(repr, unwanted))}, as asked.")
    kept = [i for i in range(len(table.header)) if i not in dropped]
    return table.reshaped(kept, np.arange(len(table)), [])
