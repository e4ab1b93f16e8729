"""Which columns of a brood table are returns by age, in any of the notations for it."""

from __future__ import annotations

import re
import unicodedata

import numpy as np

from bayesrecruit.data import names
from bayesrecruit.data.table import Table

_FISH = r"r|recs?|recruits?|recruitment|returns?"
_AGE_COLUMN = re.compile(
    rf"(?i)(?P<before>{_FISH})?[-_. ]*(?:at[-_. ]*)?(?:age|a|x)?[-_. ]*"
    rf"(?P<age>\d\d?|\d(?:[._,]|sub)\d|\d\(\d\))(?:\+|[-_. ]*plus)?(?:[-_. ]*(?:yo|yr|years?))?"
    rf"(?:[-_. ]*(?P<after>{_FISH}))?(?:\s*\((?![^)]*(?:%|perc|pct|prop|share))[^)]*\))?"
)
_UNAGED = re.compile(r"(?i)\b(jacks?|jills?|others?|unknown|unaged|misc)\b")
_MIGHT_BE_AN_AGE = re.compile(r"(?i)\d|^\W*$|^(na|nan|null|none|n/a)$")
_SHARE = re.compile(r"(?i)%|perc|pct|prop|share")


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
    ages, salmon = _total_ages({i: match["age"] for i, match in found.items()})
    if len(set(ages.values())) < 2:
        return {}
    if salmon:
        return ages
    about, youngest = (
        names.words(f"{table.header[time]} {table.header[spawners]}"),
        min(ages.values()),
    )
    of_broods = re.search(r"brood|\bby\b|esc|return|run", about) is not None
    if youngest == 0 or (_always_fewer(table, ages) and (youngest < 2 or not of_broods)):
        return {}
    named = all(found[i]["before"] or found[i]["after"] for i in ages)
    return ages if of_broods or (named and youngest >= 2 and "spawner" in about) else {}


def unaged_columns(table: Table, ages: dict[int, int], total: int | None) -> list[int]:
    """Columns that seem to be further returns, such as jacks or an age with a strange heading."""
    first, last = min(ages), max(ages)

    def stands_with_the_ages(column: int) -> bool:
        header = table.header[column]
        if _SHARE.search(header) or _is_a_repeat(table, column):
            return False
        beside = column in (first - 1, last + 1) and _MIGHT_BE_AN_AGE.search(header) is not None
        return beside or first < column < last

    return [
        i
        for i, header in enumerate(table.header)
        if i not in (*ages, total, *table.used)
        and (_UNAGED.search(names.words(header)) or stands_with_the_ages(i))
        and table.holds_numbers(i)
    ]


def _is_a_repeat(table: Table, column: int) -> bool:
    """A second block of ages holds their shares. R and pandas end such a repeated name with .1."""
    header, earlier = table.header[column], table.header[:column]
    return header in earlier or (header[:1].isalpha() and header.removesuffix(".1") in earlier)


def _always_fewer(table: Table, ages: dict[int, int]) -> bool:
    values = np.column_stack([table.peek_numbers(i) for i in sorted(ages, key=ages.__getitem__)])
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
