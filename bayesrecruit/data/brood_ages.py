"""Which columns of a brood table are returns by age, in any of the notations for it."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterable

import numpy as np

from bayesrecruit.data import names
from bayesrecruit.data.columns import Array
from bayesrecruit.data.table import Table
from bayesrecruit.errors import InputError

TOLERANCE = 0.025  # of a sum, for rounding
_AGE = r"\d(?:[._,]|sub)\d|\d\(\d\)|\d\d?"
_ANY_AGE_COLUMN = re.compile(rf"(?P<before>\D*)(?P<age>{_AGE})(?P<after>\D*)")
_FISH = r"r|recs?|recruits?|recruitment|returns?"
_AGE_COLUMN = re.compile(
    rf"(?i)(?P<before>{_FISH})?[-_. ]*(?:at[-_. ]*)?(?:age|a|x)?[-_. ]*"
    rf"(?P<age>{_AGE})(?:\+|[-_. ]*plus)?(?:[-_. ]*(?:yo|yr|years?))?"
    rf"(?:[-_. ]*(?P<after>{_FISH}))?(?:\s*\((?![^)]*(?:%|perc|pct|prop|share))[^)]*\))?"
)
_OF_BROODS = r"brood|\bbyr?\b|esc|return|run"
_UNAGED = re.compile(r"(?i)\b(jacks?|jills?|others?|unknown|unaged|misc)\b")
_MIGHT_BE_AN_AGE = re.compile(r"(?i)\d|^\W*$|^(na|nan|null|none|n/a)$")
SHARE = re.compile(r"(?i)%|perc|pct|prop|share")


def age_columns(table: Table, time: int, spawners: int) -> dict[int, int]:
    """The total age of each column of returns, if this is a brood table.

    Numbers of a cohort at successive ages look much the same, and must never be added up. So plain
    ages count only where something else speaks of broods.
    """
    found = {
        i: match
        for i, header in enumerate(table.header)
        if i not in (time, spawners)
        and not _is_a_repeat(table, i)
        and (match := _AGE_COLUMN.fullmatch(unicodedata.normalize("NFKC", header)))
        and table.holds_numbers(i)
    }
    if len({match["age"] for match in found.values()}) < len(found):  # each age more than once
        sets = [b for b in blocks(table, (time, spawners)) if set(b) <= set(found)]
        sets = [b for b in sets if not whole_of_shares(row_sums(peek(table, b)))] or sets[:1]
        if len(sets) > 1 and "brood" in table.header[time].lower():
            raise InputError(
                f"{table.origin} has several sets of ages, which start at "
                f"{table.quoted(map(min, sets))}. Keep the one of all returns, and give the others "
                "to --ignore-columns."
            )
        found = {i: found[i] for i in sets[0]} if len(sets) == 1 else {}
    ages, salmon = _total_ages({i: match["age"] for i, match in found.items()})
    if len(set(ages.values())) < 2:
        return {}
    if salmon:
        return ages
    about, youngest = (
        names.words(f"{table.header[time]} {table.header[spawners]}"),
        min(ages.values()),
    )
    of_broods = re.search(_OF_BROODS, about) is not None
    if youngest == 0 or (_always_fewer(table, ages) and (youngest < 2 or not of_broods)):
        return {}
    named = all(found[i]["before"] or found[i]["after"] for i in ages)
    return ages if of_broods or (named and youngest >= 2 and "spawner" in about) else {}


def blocks(table: Table, taken: Collection[int]) -> list[dict[int, int]]:
    """Each set of columns whose names differ only in an age, such as p3 and p4, with total ages.

    Their names do not show that they are fish, so their values have to.
    """
    labels: dict[tuple[str, bool], dict[int, str]] = {}
    for column, header in enumerate(table.header):
        match = _ANY_AGE_COLUMN.fullmatch(unicodedata.normalize("NFKC", header))
        if not match or column in taken or _is_a_repeat(table, column):
            continue
        name = names.words(re.sub(r"\(.*?\)", "", f"{match['before']} {match['after']}"))
        name = " ".join(re.sub(r"\b(at|age|plus|total)\b", "", name).split())
        if table.holds_numbers(column) and not names.is_beside(name):
            labels.setdefault((name, bool(SHARE.search(header))), {})[column] = match["age"]
    found = (_total_ages(each)[0] for each in labels.values())
    return [ages for ages in found if len(set(ages.values())) > 1]


def parts_of(table: Table, total: int, taken: Collection[int]) -> dict[int, int]:
    """The columns at age, however they are spelt, that add up to this one or are shares of it."""
    of_broods = re.search(_OF_BROODS, names.words(" ".join(table.header[i] for i in taken)))
    for ages in blocks(table, (*taken, total)):
        sums = row_sums(peek(table, ages))
        shares = of_broods and whole_of_shares(sums)
        if shares or mostly_equal(sums, table.peek_numbers(total)):
            return ages
    return {}


def peek(table: Table, ages: Iterable[int]) -> Array:
    return np.column_stack([table.peek_numbers(i) for i in ages])


def row_sums(values: Array) -> Array:
    """NaN for a row with nothing in it."""
    sums = np.nansum(values, axis=1)
    return np.where(sums > 0, sums, np.nan)


def mostly_equal(one: Array, other: Array) -> bool:
    known = (one > 0) & (other > 0)
    return bool(known.any() and np.isclose(one, other, rtol=TOLERANCE)[known].mean() > 0.5)


def whole_of_shares(sums: Array) -> int | None:
    """1 or 100, if rows with these sums are fractions or percentages, even with an age missing."""
    sums = sums[sums > 0]
    for whole in (1, 100) if len(sums) else ():
        nearly = sums.max() <= (1 + TOLERANCE) * whole and np.median(sums) > 0.8 * whole
        if nearly or mostly_equal(sums, np.full(len(sums), whole)):
            return whole
    return None


def unaged_columns(table: Table, ages: dict[int, int], total: int | None) -> list[int]:
    """Columns that seem to be further returns, such as jacks or an age with a strange heading."""
    first, last = min(ages), max(ages)
    others = blocks(table, ages)
    shares = [i for each in others if whole_of_shares(row_sums(peek(table, each))) for i in each]

    def stands_with_the_ages(column: int) -> bool:
        header = table.header[column]
        if SHARE.search(header) or _is_a_repeat(table, column):
            return False
        beside = column in (first - 1, last + 1) and _MIGHT_BE_AN_AGE.search(header) is not None
        return beside or first < column < last

    return [
        i
        for i, header in enumerate(table.header)
        if i not in (*ages, total, *table.used, *shares)
        and (_UNAGED.search(names.words(header)) or stands_with_the_ages(i))
        and table.holds_numbers(i)
    ]


def _is_a_repeat(table: Table, column: int) -> bool:
    """A second block of ages holds their shares. R and pandas end such a repeated name with .1."""
    header, earlier = table.header[column], table.header[:column]
    return header in earlier or (header[:1].isalpha() and header.removesuffix(".1") in earlier)


def _always_fewer(table: Table, ages: dict[int, int]) -> bool:
    values = peek(table, sorted(ages, key=ages.__getitem__))
    whole = values[(values > 0).all(axis=1)]
    return len(whole) > 0 and bool((np.diff(whole) < 0).all(axis=1).mean() >= 0.9)


def _total_ages(labels: dict[int, str]) -> tuple[dict[int, int], bool]:
    """The ages, and whether they are in a notation that only salmon have.

    Gilbert and Rich write the total age, and then that at which the fish went to sea. The European
    notation has the winters in fresh water and at sea, which follow one in the gravel.
    """
    digits = {i: [int(digit) for digit in re.findall(r"\d", text)] for i, text in labels.items()}
    pairs = {i: pair for i, pair in digits.items() if len(pair) == 2}
    plain = {i: int(text) for i, text in labels.items() if text.isdecimal()}
    pointed = any(re.search(r"[.,]", labels[i]) for i in pairs)
    if pairs and all(total > sea >= 1 and total >= 2 + pointed for total, sea in pairs.values()):
        return {i: numbers[0] for i, numbers in digits.items()}, True
    counting = len(plain) == len(labels) > len(pairs)  # such as 8, 9, 10
    if not pairs or counting or any(fresh > 4 or sea > 6 for fresh, sea in pairs.values()):
        return plain, False
    among = range(min(pairs) - 1, max(pairs) + 1)  # a spreadsheet shows 1.0 as 1
    return {i: sum(digits[i]) + 1 for i in labels if i in among}, len(plain) < len(labels)
