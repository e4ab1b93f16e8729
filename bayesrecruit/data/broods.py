"""Brood tables: the fish that each brood has sent back at each age, and whether all are home."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayesrecruit.data import keys, layout, names, times
from bayesrecruit.data.columns import Array
from bayesrecruit.data.notices import Rank, spans
from bayesrecruit.data.table import Table
from bayesrecruit.errors import listing

_NEGLIGIBLE = 0.01  # an age with less than this share of the returns is not waited for
_MAIN = 0.25  # a blank at an age with this share is no way of writing 0
_FAILING = 0.1  # of the median run
_FISH = r"r|recs?|recruits?|recruitment|returns?"
_AGE_COLUMN = re.compile(
    rf"(?i)(?P<before>{_FISH})?[-_. ]*(?:at[-_. ]*)?(?:age|a|x)?[-_. ]*"
    rf"(?P<age>\d\d?|\d(?:[._,]|sub)\d|\d\(\d\))(?:[-_. ]*(?:yo|yr|years?))?"
    rf"(?:[-_. ]*(?P<after>{_FISH}))?"
)


@dataclass(frozen=True, eq=False)
class Returns:
    """Fish by (brood, column). ``ages`` are the columns' total ages."""

    broods: Array
    ages: Array
    fish: Array

    @cached_property
    def _years(self) -> Array:
        return self.broods[:, None] + self.ages

    @cached_property
    def counted(self) -> Array:
        """The years whose returns were counted. In others, a 0 is as good as a blank.

        A year with no fish at all was not counted, unless a year beside it had next to none either.
        Some runs do fail in one year of their cycle, and leaving those out would flatter them.
        """
        runs = pd.Series(np.nan_to_num(self.fish).ravel()).groupby(self._years.ravel()).sum()
        seen = runs.where(runs > 0)
        beside = np.minimum(seen.ffill(), seen.bfill())
        written = runs.index.isin(self._years[self.fish == 0])
        return runs.index[(runs > 0) | written & (beside < _FAILING * seen.median())].to_numpy()

    @cached_property
    def totals(self) -> Array:
        return np.where(np.isnan(self.fish).all(axis=1), np.nan, np.nansum(self.fish, axis=1))

    @cached_property
    def lacking(self) -> Array:
        """By (brood, column): whether an age that matters was never counted."""
        unseen = ~np.isin(self._years, self.counted)
        whole = ~unseen.any(axis=1) & (self.totals > 0)
        typical = whole if whole.sum() >= 3 else self.totals > 0
        if not typical.any():
            return unseen
        shares = (np.nan_to_num(self.fish[typical]) / self.totals[typical, None]).mean(axis=0)
        of_total_age = (self.ages[:, None] == self.ages) @ shares
        blank = np.isnan(self.fish) & (shares >= _MAIN)
        return (unseen & (of_total_age >= _NEGLIGIBLE)) | blank

    @property
    def incomplete(self) -> Array:
        return self.broods[self.lacking.any(axis=1)]

    @property
    def are_shares(self) -> bool:
        """Whether the ages are fractions or percentages, and not fish."""
        sums = self.totals[self.totals > 0]
        return any(
            np.isclose(sums, whole, rtol=0.02).mean() > 0.5 for whole in (1, 100) if len(sums)
        )

    def why_incomplete(self) -> str:
        years = np.unique(self._years[self.lacking])
        if not len(self.counted):
            return "The file has no returns."
        first, last = self.counted[[0, -1]]
        between = years[(years >= first) & (years <= last)]
        gaps = f", and lack some or all of {spans(between)}" if len(between) else ""
        return f"The file's returns run from {first} to {last}{gaps}."


def age_columns(table: Table, time: int, spawners: int) -> dict[int, int]:
    """The total age of each column of returns, if this is a brood table.

    Numbers of a cohort at successive ages look much the same, and must never be added up. So plain
    ages count only where something else speaks of broods.
    """
    found = {
        i: match
        for i, header in enumerate(table.header)
        if i not in (time, spawners)
        and (match := _AGE_COLUMN.fullmatch(re.sub(r"\s*\([^\d]*\)$", "", header)))
        and table.holds_numbers(i)
    }
    ages, salmon = _total_ages({i: match["age"] for i, match in found.items()})
    if len(set(ages.values())) < 2:
        return {}
    about = names.words(f"{table.header[time]} {table.header[spawners]}")
    named = all(found[i]["before"] or found[i]["after"] for i in ages)
    spawning_once = named and min(ages.values()) >= 2 and "spawner" in about
    return (
        ages if salmon or spawning_once or re.search(r"brood|\bby\b|esc|return|run", about) else {}
    )


def _total_ages(labels: dict[int, str]) -> tuple[dict[int, int], bool]:
    """The ages, and whether they are in a notation that only salmon have."""
    digits = {i: [int(digit) for digit in re.findall(r"\d", text)] for i, text in labels.items()}
    european = [i for i, text in labels.items() if re.fullmatch(r"\d[.,]\d", text)]
    if european:
        # Winters in fresh water and at sea, after one in the gravel. A spreadsheet shows 1.0 as 1.
        among = range(min(european) - 1, max(european) + 1)
        return {i: sum(digits[i]) + 1 for i in labels if i in among}, True
    if digits and all(len(pair) == 2 and pair[0] >= pair[1] >= 1 for pair in digits.values()):
        return {i: pair[0] for i, pair in digits.items()}, True  # Gilbert and Rich put it first
    if digits and all(re.fullmatch(r"\d_\d", text) for text in labels.values()):
        return {i: sum(pair) + 1 for i, pair in digits.items()}, True
    return {i: int(text) for i, text in labels.items() if text.isdecimal()}, False


def ages_across(table: Table, time: int, spawners: int, recruits: str | None) -> Table:
    """A table with a row for each brood and age, as one with a column for each age."""
    age = table.find(names.AGE)
    if age is None or len(table.distinct(time)[1]) == len(table):
        return table
    years, labels = times.years(table, time), table.labels(age, required=False)
    if pd.DataFrame({"year": years, "age": labels}).duplicated().any():
        return table
    value = table.require(names.RECRUITS, recruits)
    first, series = layout.spread(table, value, years, labels)
    kept = [i for i in range(len(table.header)) if i not in (age, value)]
    wide = table.reshaped(kept, first, [(f"recruits age {k}", v) for k, v in series.items()])
    if len(age_columns(wide, kept.index(time), kept.index(spawners))) < len(series):
        table.used.discard(age)
        return table
    parents = pd.DataFrame({"year": years, "spawners": table.peek_numbers(spawners)})
    differs = parents.groupby("year")["spawners"].transform("first") != parents["spawners"]
    problem = "differs from the spawners in this brood's first row. Give the brood's whole number."
    table.refuse((differs & parents["spawners"].notna()).to_numpy(), spawners, problem)
    return wide


def returns(table: Table, ages: dict[int, int], years: Array, *, by_return: bool) -> Returns:
    """``years`` date the rows: by brood, or by the year in which the fish came back."""
    keys.require_size(table, len(ages) * len(years))
    fish = pd.concat(
        [pd.Series(table.numbers(i), years - by_return * age) for i, age in ages.items()], axis=1
    ).sort_index()
    return Returns(fish.index.to_numpy(), np.array(list(ages.values())), fish.to_numpy())


def check_total(table: Table, column: int, totals: pd.Series, by_age: Returns) -> None:
    sums = pd.Series(by_age.totals, by_age.broods)[totals.index]
    rounding = len(by_age.ages) / 2 * (totals.dropna() % 1 == 0).all()
    differs = (totals - sums).abs() > np.maximum(0.01 * totals, rounding)
    if differs.any() and not by_age.are_shares:
        year = differs.idxmax()
        table.note(
            f"{table.header[column]!r} is not the sum of the ages in "
            f"{spans(totals.index[differs])}: in {year} it is {totals[year]:g}, and they add to "
            f"{sums[year]:g}. It was used as it stands. To use their sum, give --ignore-columns "
            f"{table.header[column]!r}.",
            Rank.DOUBT,
        )


def without_incomplete(table: Table, recruits: pd.Series, by_age: Returns, keep: bool) -> pd.Series:
    partial = recruits.index.isin(by_age.incomplete) & recruits.notna()
    if not partial.any():
        return recruits
    which = f"Incomplete broods: {spans(recruits.index[partial])}."
    if keep:
        table.note(f"{which} They were kept. {by_age.why_incomplete()}", Rank.DOUBT)
        return recruits
    table.note(
        f"{which} Their recruits were left out and their spawners kept. "
        f"{by_age.why_incomplete()} To fit them anyway, give --keep-incomplete."
    )
    return recruits.mask(partial)


def note_sum(table: Table, ages: dict[int, int]) -> None:
    first, *_, last = (repr(table.header[i]) for i in ages)
    table.note(
        f"Took the recruits to be the sum of the {len(ages)} columns from {first} to {last}, which "
        f"are total ages {listing(sorted(set(ages.values())))}."
    )
