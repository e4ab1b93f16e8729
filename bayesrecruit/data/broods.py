"""Brood tables: the fish that each brood has sent back at each age, and whether all are home.

Throughout, ``ages`` of a table give the total age for each of its columns of returns.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayesrecruit.data import limits, names, times
from bayesrecruit.data.columns import Array
from bayesrecruit.data.notices import Rank, spans
from bayesrecruit.data.table import Table
from bayesrecruit.errors import InputError

TOLERANCE = 0.025  # of a sum, for rounding
AGE = r"\d(?:[._,]|sub)\d|\d\(\d\)|\d\d?"
_ANY_AGE_COLUMN = re.compile(rf"(?P<before>\D*)(?P<age>{AGE})(?P<after>\D*)")
_FISH = r"r|recs?|recruits?|recruitment|returns?"
_AGE_COLUMN = re.compile(
    rf"(?i)(?P<before>{_FISH})?[-_. ]*(?:at[-_. ]*)?(?:age|a|x)?[-_. ]*"
    rf"(?P<age>{AGE})(?:\+|[-_. ]*plus)?(?:[-_. ]*(?:yo|yr|years?))?"
    rf"(?:[-_. ]*(?P<after>{_FISH}))?(?:\s*\((?![^)]*(?:%|perc|pct|prop|share))[^)]*\))?"
)
_OF_BROODS = r"brood|\bbyr?\b|esc|return|run"
_UNAGED = re.compile(r"(?i)\b(jacks?|jills?|others?|unknown|unaged|misc)\b")
_MIGHT_BE_AN_AGE = re.compile(r"(?i)\d|^\W*$|^(na|nan|null|none|n/a)$")
SHARE = re.compile(r"(?i)%|perc|pct|prop|share")

_NEGLIGIBLE = 0.01  # an age with less than this share of the returns is not waited for
_FAILING = 0.1  # of the median run
_MAIN = 0.25  # a blank at an age with this share is no way of writing 0
_SUBSTANTIAL = 0.05  # nor with this, if that age is seldom blank
_LEAST_RUN, _LEAST_BROOD = 0.5, 0.1  # fish at age for each spawner, in a usual row


# Which columns are returns by age, in any of the notations for it.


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
        sets = [s for s in age_sets(table, (time, spawners)) if set(s) <= set(found)]
        sets = [s for s in sets if not total_of_shares(peek_sums(table, s))] or sets[:1]
        if len(sets) > 1 and "brood" in table.header[time].lower():
            raise InputError(
                f"{table.origin} has several sets of ages, which start at "
                f"{table.quoted(map(min, sets))}. Keep the one of all returns, and give the others "
                "to --ignore-columns."
            )
        found = {i: found[i] for i in sets[0]} if len(sets) == 1 else {}
    ages, salmon = total_ages_of({i: match["age"] for i, match in found.items()})
    if len(set(ages.values())) < 2:
        return {}
    if salmon:
        return ages
    about = names.words(f"{table.header[time]} {table.header[spawners]}")
    youngest = min(ages.values())
    of_broods = re.search(_OF_BROODS, about) is not None
    if youngest == 0 or (_always_fewer(table, ages) and (youngest < 2 or not of_broods)):
        return {}
    named = all(found[i]["before"] or found[i]["after"] for i in ages)
    return ages if of_broods or (named and youngest >= 2 and "spawner" in about) else {}


def age_sets(table: Table, taken: Collection[int]) -> list[dict[int, int]]:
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
    found = (total_ages_of(each)[0] for each in labels.values())
    return [ages for ages in found if len(set(ages.values())) > 1]


def parts_of(table: Table, total: int, taken: Collection[int]) -> dict[int, int]:
    """The columns at age, however they are spelt, that add up to this one or are shares of it."""
    of_broods = re.search(_OF_BROODS, names.words(" ".join(table.header[i] for i in taken)))
    for ages in age_sets(table, (*taken, total)):
        sums = peek_sums(table, ages)
        shares = of_broods and total_of_shares(sums)
        if shares or mostly_equal(sums, table.peek_numbers(total)):
            return ages
    return {}


def peek(table: Table, ages: Iterable[int]) -> Array:
    """The values by (row, column of these ages), without marking them as read."""
    return np.column_stack([table.peek_numbers(i) for i in ages])


def row_sums(values: Array) -> Array:
    """NaN for a row with nothing in it."""
    sums = np.nansum(values, axis=1)
    return np.where(sums > 0, sums, np.nan)


def peek_sums(table: Table, ages: Iterable[int]) -> Array:
    return row_sums(peek(table, ages))


def mostly_equal(one: Array, other: Array) -> bool:
    """Whether they agree, but for rounding, in over half the rows that have both."""
    known = (one > 0) & (other > 0)
    return bool(known.any() and np.isclose(one, other, rtol=TOLERANCE)[known].mean() > 0.5)


def total_of_shares(sums: Array) -> int | None:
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
    others = age_sets(table, ages)
    shares = [i for each in others if total_of_shares(peek_sums(table, each)) for i in each]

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


def total_ages_of(labels: dict[int, str]) -> tuple[dict[int, int], bool]:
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


# The returns, and which broods are complete.


@dataclass(frozen=True, eq=False)
class Returns:
    """Fish by (brood, column). ``ages`` are the columns' total ages."""

    broods: Array
    ages: Array
    fish: Array

    @classmethod
    def of_runs(cls, years: Array, ages: Array, fish: Array) -> Returns:
        """From fish by (the year in which they came back, column)."""
        at_age = [pd.Series(each, years - age) for age, each in zip(ages, fish.T, strict=True)]
        by_brood = pd.concat(at_age, axis=1).sort_index()
        return cls(by_brood.index.to_numpy(), ages, by_brood.to_numpy())

    def returning_in(self, years: Array) -> Array:
        """The broods of which a part that matters came back in these years."""
        then = np.where(np.isin(self._years, years), np.nan_to_num(self.fish), 0).sum(axis=1)
        return np.asarray(self.broods[then > _NEGLIGIBLE * self.totals])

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

    @property
    def sums(self) -> pd.Series:
        """The totals, labelled by brood."""
        return pd.Series(self.totals, self.broods)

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
        blank = np.isnan(self.fish) & ~unseen
        seldom = blank[self.totals > 0].mean(axis=0) <= 0.2
        needed = (shares >= _MAIN) | (seldom & (shares >= _SUBSTANTIAL))
        return (unseen & (of_total_age >= _NEGLIGIBLE)) | (blank & needed)

    @property
    def incomplete(self) -> Array:
        return self.broods[self.lacking.any(axis=1)]

    @property
    def are_shares(self) -> bool:
        """Whether the ages are fractions or percentages, and not fish."""
        return total_of_shares(self.totals) is not None

    def why_incomplete(self) -> str:
        years = np.unique(self._years[self.lacking])
        if not len(self.counted):
            return "The file has no returns."
        first, last = self.counted[[0, -1]]
        between = years[(years >= first) & (years <= last)]
        gaps = f", and lack some or all of {spans(between)}" if len(between) else ""
        return f"The file's returns run from {first} to {last}{gaps}."


def is_by_return(header: str) -> bool:
    """Whether a column of years says when the fish came back."""
    return re.search(r"return|run|calendar", header.lower()) is not None


def ages_across(table: Table, time: int, spawners: int, recruits: str | None) -> Table:
    """A table with a row for each brood and age, as one with a column for each age."""
    age = table.find(names.AGE)
    if age is None or len(table.distinct(time)[1]) == len(table):
        return table
    years, labels = times.years(table, time), table.labels(age, required=False)
    if pd.DataFrame({"year": years, "age": labels}).duplicated().any():
        return table
    value = table.require(names.RECRUITS, recruits)
    first, series = times.spread(table, value, years, labels)
    others = [i for i in range(len(table.header)) if i not in (age, value, time, spawners)]
    by_age = [i for i in others if _differs_within_a_year(table, i, years)]
    kept = [i for i in range(len(table.header)) if i not in (age, value, *by_age)]
    wide = table.reshaped(kept, first, [(f"recruits age {k}", v) for k, v in series.items()])
    wide.left_behind += tuple(table.header[i] for i in by_age if i not in table.used)
    if len(age_columns(wide, kept.index(time), kept.index(spawners))) < len(series):
        table.used.discard(age)
        return table
    parents = pd.DataFrame({"year": years, "spawners": table.peek_numbers(spawners)})
    differs = parents.groupby("year")["spawners"].transform("first") != parents["spawners"]
    problem = "differs from the spawners in this brood's first row. Give the brood's whole number."
    table.refuse((differs & parents["spawners"].notna()).to_numpy(), spawners, problem)
    return wide


def _differs_within_a_year(table: Table, column: int, years: Array) -> bool:
    return bool((pd.Series(table.peek_numbers(column)).groupby(years).nunique() > 1).any())


def read_returns(table: Table, ages: dict[int, int], years: Array, *, by_return: bool) -> Returns:
    """``years`` date the rows: by brood, or by the year in which the fish came back."""
    limits.check_values(table.origin, len(ages) * len(years))
    fish = np.column_stack([table.numbers(i) for i in ages])
    total_ages, order = np.array(list(ages.values())), years.argsort()
    if by_return:
        return Returns.of_runs(years, total_ages, fish)
    return Returns(years[order], total_ages, fish[order])


def require_fish(table: Table, ages: dict[int, int], spawners: int, *, by_return: bool) -> None:
    """Refuse to add up ages that are shares or samples."""
    sums = peek_sums(table, ages)
    parents = table.peek_numbers(spawners)
    known = (sums > 0) & (parents > 0) & names.counts_all_spawners(table.header[spawners])
    least = _LEAST_RUN if by_return else _LEAST_BROOD
    remedy = "harvest, harvest_rate or total_run" if by_return else "each brood's total recruits"
    if total_of_shares(sums):
        problem = "gives each age's share of the fish"
    elif known.any() and np.median(sums[known] / parents[known]) < least:
        problem = "has far fewer fish at age than spawners, as if they were samples"
    elif by_return and mostly_equal(sums, parents):
        problem = "has ages that add up to its spawners alone"
    else:
        return
    raise InputError(f"{table.origin} {problem}, and no total. Add a column of {remedy}.")


def check_total(
    table: Table, column: int, totals: pd.Series, by_age: Returns, rest: Array, *, named: bool
) -> None:
    """``rest`` are fish of no stated age, which it may include. If ``named``, the user chose it."""
    sums = by_age.sums[totals.index]
    sums = sums.where(sums > 0)  # a brood that was never aged
    sums = sums.mask((totals - sums - rest).abs() < (totals - sums).abs(), sums + rest)
    rounding = len(by_age.ages) / 2 * (totals.dropna() % 1 == 0).all()
    differs = (totals - sums).abs() > np.maximum(0.01 * totals, rounding)
    if by_age.are_shares or not differs.any():
        return
    # Beyond the ages of an incomplete brood, a total is the file's own estimate of the whole.
    wrong = differs & ~(totals.index.isin(by_age.incomplete) & (totals > sums))
    name, year = table.header[column], (wrong if wrong.any() else differs).idxmax()
    found = (
        f"{name!r} is not the sum of the ages in {spans(totals.index[differs])}: in {year} it is "
        f"{totals[year]:g}, and they add to {sums[year]:g}."
    )
    summed = f"To use their sum, give --ignore-columns {name!r}."
    if wrong.any() and not named:
        remedy = f"Correct it. To use it as it stands, give --recruits {name!r}. {summed}"
        raise table.fault(totals.index.get_loc(year), None, f"{found} {remedy}")
    table.note(f"{found} It was used as it stands. {summed}", Rank.DOUBT)


def _filled_in(totals: pd.Series, by_age: Returns, partial: pd.Series) -> pd.Series:
    """Which totals go beyond their ages, and so are the file's own estimate of the whole brood."""
    sums = by_age.sums[totals.index].fillna(0)
    if by_age.are_shares:
        return (sums == 0) & (totals > 0)
    usual = (totals / sums.where(sums > 0))[~partial].quantile(0.9)
    return totals > 1.02 * np.fmax(usual, 1) * sums


def without_incomplete(table: Table, recruits: pd.Series, by_age: Returns, keep: bool) -> pd.Series:
    """The recruits with none for broods that have not all returned, unless they are to be kept."""
    partial = recruits.index.isin(by_age.incomplete) & recruits.notna()
    partial &= ~_filled_in(recruits, by_age, partial)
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


def note_sum(table: Table, ages: dict[int, int], others: list[int]) -> None:
    """``others`` seem to be returns too, and would be lost from the sum."""
    if others:
        raise InputError(
            f"{table.origin} has {table.quoted(others)} beside its returns by age. If those are "
            "recruits too, name them by their age, or add a column of totals. If not, remove them "
            "or give them to --ignore-columns."
        )
    first, *_, last = (f"{table.header[i]!r} (total age {age})" for i, age in ages.items())
    table.note(
        f"Took the recruits to be the sum of the {len(ages)} columns from {first} to {last}."
    )


def require_last_returned(table: Table, paired: pd.DataFrame, last: int) -> None:
    """With no ages to go by, a brood that has only partly returned shows as a record failure.

    ``last`` is the file's last brood with any recruits.
    """
    species = (table.cell(0, i) for i in table.candidates(names.IDENTITY))
    if any(re.search(r"(?i)\bpink\b|gorbuscha", str(name)) for name in species):
        return  # they all return at age 2
    ratios, years = (paired["recruits"] / paired["spawners"]).to_numpy(), paired["year_class"]
    for count in (3, 2, 1):
        recent = len(ratios) > count + 4 and years.iloc[-count] > last - 3
        if recent and ratios[-count:].max() < 0.5 * ratios[:-count].min():
            which = spans(range(years.iloc[-count], last + 1))
            raise InputError(
                f"{table.origin}: the brood of {spans(years.iloc[-count:])} has under half the "
                "recruits per spawner of any other, and there are no ages to show whether all have "
                f"returned. If not, give --exclude-recruits {which}. If so, give --keep-incomplete."
            )
