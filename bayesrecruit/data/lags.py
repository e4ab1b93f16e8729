"""The recruits' age, and the lag: the years from spawning to their being counted.

The two differ for herring that spawn in autumn and are aged in winter rings.
"""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from bayesrecruit.data import limits, names
from bayesrecruit.data.columns import to_text
from bayesrecruit.data.notices import Rank
from bayesrecruit.data.table import Table
from bayesrecruit.errors import InputError, listing

_RINGS = r"(?:wr|w r|(?:winter ?)?ring(?:er)?s?)"
_ICES_HERRING = re.compile(r"(?i)her(\.27\.|-)[\w.-]+")
_IF_ALIGNED = (
    "If each row's spawners are already the parents of its recruits, give --lag 0, or call the "
    "column of years year_class."
)


class Stated(NamedTuple):
    """The one age and the one lag that a file gives for its recruits, if it does."""

    age: int | None = None
    lag: int | None = None

    def details(self, lag: int | None) -> dict[str, object]:
        """For ``Data.details``, when calendar years were paired by ``lag``, if at all."""
        return {
            "lag": lag,
            "recruit_age": (lag or None) if self.age is None else self.age,
            "recruit_lag": lag or self.lag,
            "stated": list(self),
        }


def stated(table: Table, recruits: int | None) -> Stated:
    ages, lags = _ages(table, recruits), _whole_years(table, names.RECRUIT_LAG)
    return Stated(*(min(found) if len(found) == 1 else None for found in (ages, lags)))


def note_not_applied(table: Table, time: int, lag: int | None) -> None:
    if lag:
        table.note(
            f"The column {table.header[time]!r} dates the rows by year class, so they are already "
            f"aligned and the lag of {lag} was not applied."
        )


def choose(table: Table, recruits: int | None, given: int | None) -> int:
    """The lag by which to pair calendar years."""
    ages, lags = _ages(table, recruits), _whole_years(table, names.RECRUIT_LAG)
    if given is not None:
        what, said = ("a lag of", lags) if lags else ("age", ages)
        differs = f" The file says {what} {listing(sorted(said))}." if said - {given} else ""
        table.note(f"Paired spawners of year t with recruits of year t + {given:g}.{differs}")
        return int(given)
    if lags:
        return _only(table, lags, "lag")
    if sign := _sign_of_rings(table, recruits):
        age = min(ages) if len(ages) == 1 else None
        late, early = ("their rings plus 1", "their rings") if age is None else (age + 1, age)
        raise InputError(
            f"{table.origin} {sign}, and does not say when the fish spawn. Autumn and winter "
            "spawners form no ring in their first winter, so spawners of year t go with ring a "
            f"of year t + a + 1: for them give --lag {late}. For spring spawners give --lag "
            f"{early}."
        )
    if blank := table.candidates(names.RECRUIT_LAG):
        raise InputError(
            f"{table.origin} leaves {table.header[blank[0]]!r} blank, so it does not say how many "
            "years pass from spawning until the recruits are counted. Give that with --lag. It is "
            "their age, or one more for autumn spawners that are aged in winter rings."
        )
    if not ages:
        about = "".join(f" ({text!r})" for text in _texts(table, recruits)[1:])
        raise InputError(
            f"{table.origin} is by calendar year and has recruits with no age{about}, so their "
            "parents are not known. Give the years from spawning to recruitment with --lag. "
            f"{_IF_ALIGNED}"
        )
    return _only(table, ages, "age")


def _only(table: Table, found: set[int], what: str) -> int:
    if len(found) > 1:
        raise InputError(
            f"{table.origin} gives the recruits' {what} as {listing(sorted(found))}. Choose with "
            "--lag."
        )
    (lag,) = found
    says = f"recruits are age {lag}" if what == "age" else f"the lag is {lag}"
    if lag == 0:
        table.note(f"The file says that {says}, so each row is a pair.", Rank.ROUTINE)
    else:
        table.note(
            f"The file says that {says}, so spawners of year t were paired with recruits of year "
            f"t + {lag}. If the rows are already aligned, give --lag 0."
        )
    return lag


def description(table: Table, column: int) -> list[str]:
    """What a column such as ``recruitment_description`` says about this one."""
    wanted = f"{names.words(table.header[column])} description"
    columns = [i for i, header in enumerate(table.header) if names.words(header) == wanted]
    return sorted({text for i in columns for text in table.labels(i, required=False) if text})


def _texts(table: Table, recruits: int | None) -> list[str]:
    return [] if recruits is None else [table.header[recruits], *description(table, recruits)]


def _ages(table: Table, recruits: int | None) -> set[int]:
    ages = _whole_years(table, names.RECRUIT_AGE)
    for text in _texts(table, recruits):
        rings = re.search(rf"\b(\d) ?{_RINGS}\b|\b{_RINGS} (\d)\b", names.words(text))
        if (age := names.stated_age(text)) is not None:
            ages.add(age)
        elif rings:
            ages.add(int(rings[1] or rings[2]))
        elif text == "Recruit_0":  # Stock Synthesis's name
            ages.add(0)
    return ages


def _whole_years(table: Table, role: names.Role) -> set[int]:
    found: set[int] = set()
    for column in table.candidates(role):
        values = table.numbers(column)
        table.refuse(
            values > limits.OLDEST_AGE, column, "is too large for a number of years. Correct it."
        )
        found |= {int(value) for value in values if value == np.round(value)}
    return found


def _sign_of_rings(table: Table, recruits: int | None) -> str | None:
    about_ages = [table.header[i] for i in table.candidates(names.RECRUIT_AGE)]
    first_row = [to_text(table.cell(0, i)) for i in range(len(table.header))]
    for text in (*_texts(table, recruits), *about_ages, *first_row):
        if _ICES_HERRING.fullmatch(text):
            return f"is of the ICES herring stock {text}, whose ages are winter rings"
        if re.search(rf"(?<![a-z]){_RINGS}\b", names.words(text)) and (
            text not in first_row or re.search(r"(?i)winter.?ring|\d ?wr\b", text)
        ):
            return f"gives its ages in winter rings ({text!r})"
    return None
