"""Brood tables: the fish that each brood has sent back at each age, and whether all are home."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayesrecruit.data import brood_ages, limits, names, times
from bayesrecruit.data.columns import Array
from bayesrecruit.data.notices import Rank, spans
from bayesrecruit.data.table import Table
from bayesrecruit.errors import InputError

_NEGLIGIBLE = 0.01  # an age with less than this share of the returns is not waited for
_FAILING = 0.1  # of the median run
_MAIN = 0.25  # a blank at an age with this share is no way of writing 0
_SUBSTANTIAL = 0.05  # nor with this, if that age is seldom blank
_LEAST_RUN, _LEAST_BROOD = 0.5, 0.1  # fish at age for each spawner, in a usual row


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
        return brood_ages.whole_of_shares(self.totals) is not None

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
    if len(brood_ages.age_columns(wide, kept.index(time), kept.index(spawners))) < len(series):
        table.used.discard(age)
        return table
    parents = pd.DataFrame({"year": years, "spawners": table.peek_numbers(spawners)})
    differs = parents.groupby("year")["spawners"].transform("first") != parents["spawners"]
    problem = "differs from the spawners in this brood's first row. Give the brood's whole number."
    table.refuse((differs & parents["spawners"].notna()).to_numpy(), spawners, problem)
    return wide


def _differs_within_a_year(table: Table, column: int, years: Array) -> bool:
    return bool((pd.Series(table.peek_numbers(column)).groupby(years).nunique() > 1).any())


def returns(table: Table, ages: dict[int, int], years: Array, *, by_return: bool) -> Returns:
    """``years`` date the rows: by brood, or by the year in which the fish came back."""
    limits.check_values(table.origin, len(ages) * len(years))
    fish = np.column_stack([table.numbers(i) for i in ages])
    total_ages, order = np.array(list(ages.values())), years.argsort()
    if by_return:
        return Returns.of_runs(years, total_ages, fish)
    return Returns(years[order], total_ages, fish[order])


def require_fish(table: Table, ages: dict[int, int], spawners: int, *, by_return: bool) -> None:
    """Refuse to add up ages that are shares or samples."""
    sums = brood_ages.row_sums(brood_ages.peek(table, ages))
    parents = table.peek_numbers(spawners)
    known = (sums > 0) & (parents > 0) & names.counts_all_spawners(table.header[spawners])
    least = _LEAST_RUN if by_return else _LEAST_BROOD
    remedy = "harvest, harvest_rate or total_run" if by_return else "each brood's total recruits"
    if brood_ages.whole_of_shares(sums):
        problem = "gives each age's share of the fish"
    elif known.any() and np.median(sums[known] / parents[known]) < least:
        problem = "has far fewer fish at age than spawners, as if they were samples"
    elif by_return and brood_ages.mostly_equal(sums, parents):
        problem = "has ages that add up to its spawners alone"
    else:
        return
    raise InputError(f"{table.origin} {problem}, and no total. Add a column of {remedy}.")


def check_total(
    table: Table, column: int, totals: pd.Series, by_age: Returns, rest: Array, *, named: bool
) -> None:
    """``rest`` are fish of no stated age, which it may include. If ``named``, the user chose it."""
    sums = pd.Series(by_age.totals, by_age.broods)[totals.index]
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
    sums = pd.Series(by_age.totals, by_age.broods)[totals.index].fillna(0)
    if by_age.are_shares:
        return (sums == 0) & (totals > 0)
    usual = (totals / sums.where(sums > 0))[~partial].quantile(0.9)
    return totals > 1.02 * np.fmax(usual, 1) * sums


def without_incomplete(table: Table, recruits: pd.Series, by_age: Returns, keep: bool) -> pd.Series:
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
