"""Run tables: each calendar year's escapement and harvest, and the ages of that year's fish.

The run is all the fish that came back in a year. Its share at age a is of the brood a years before.
"""

from __future__ import annotations

import itertools
import re
from dataclasses import dataclass, replace

import numpy as np

from bayesrecruit.data import broods, names
from bayesrecruit.data.broods import TOLERANCE, mostly_equal
from bayesrecruit.data.columns import Array
from bayesrecruit.data.notices import Rank, spans
from bayesrecruit.data.table import Table
from bayesrecruit.errors import InputError

# These are patterns over ``names.words``.
_RATE = r"\b(harvest|exploitation|expl|f) rate\b|\b(exploitation|er|hr)$|^(total )?u$"
_HARVEST = (
    r"\b(harvests?|catch(es)?|bycatch|landings|commercial|sport|recreational|subsistence|"
    r"personal use|fsc|harv|comm|troll|gill ?net|seine|tribal)\b"
)
_BROOD_STOCK = r"\b(brood ?stock|(b|brood|egg) take)\b"
_UNCLEAR = r"\b(hatchery|hos|phos|n h|strays?|mortality|morts?|loss(es)?)\b"
_NOT_FISH = (
    r"\b(effort|cpue|index|days|years?|yr|timing|date|goal|quota|limit|forecast|weight|kg|lbs?|"
    r"pounds|t|tonnes|catch rate|released?)\b"
)
_SAMPLES = r"^n\b|\b(samples?|scales|aged)\b"
_RUN = r"\brun\b"
SAMPLE_SIZE = r"^(n|sample size|n (samples?|aged|scales)|samples|scales( read)?|number aged)$"
_SEA_AGES = r"(\b|\d)(m?sw|salts?)\b|\b(ocean|sea|saltwater|marine) (age|winters?)\b"
_COUNTED = r"\b(counts?|n|samples?|sampled|scales?|aged|otoliths?)\b"

IF_SAMPLES = "If they are samples, name them like count_age4."

_SCALED = r"(?i)thousand|million|000"
_FEW_SCALES = 20  # fish aged in a year
_ROUNDING = 0.005  # of a rate
_MOST_FISHERIES = 10  # among which a subtotal is looked for
_WORTH_ASKING = 0.02  # of the run: a column that large may be a fishery


# How many fish came back: the escapement, and what was taken before spawning.


@dataclass(frozen=True, eq=False)
class RunParts:
    """The columns that a run is made of, and ``unclear`` ones that may or may not belong to it."""

    table: Table
    escapement: int | None
    harvests: list[int]
    rates: list[int]
    brood_stock: list[int]
    unclear: list[int]

    @classmethod
    def of(cls, table: Table, spawners: int, taken: set[int]) -> RunParts:
        """Find them by name. Spawners that are a weight or eggs are no part of a run."""
        if not names.counts_all_spawners(table.header[spawners]):
            return cls(table, None, [], [], [], [])
        brood_stock = columns_named(table, _BROOD_STOCK, taken)
        unclear = [*columns_named(table, _UNCLEAR, taken), *table.candidates(names.SPAWNERS)]
        unclear = columns_named(table, "", {*taken, *brood_stock}, among=unclear)
        caught = columns_named(table, f"{_HARVEST}|{_RATE}", {*taken, *brood_stock, *unclear})
        rates = [
            i
            for i in caught
            if re.search(_RATE, names.words(table.header[i]))
            or broods.SHARE.search(table.header[i])
        ]
        harvests = [i for i in caught if i not in rates]
        unclear = [i for i in unclear if (table.peek_numbers(i) > 0).any()]
        return cls(table, spawners, harvests, rates, brood_stock, unclear)

    @property
    def is_known(self) -> bool:
        return bool(self.harvests or self.rates)

    def can_be_recruits(self) -> bool:
        """Whether, with no ages, the run can be taken for the recruits, as of salmon."""
        table = self.table
        if self.escapement is not None and "esc" in table.header[self.escapement].lower():
            return True
        known = {*table.used, *self.harvests, *self.rates, *self.brood_stock}
        return not columns_named(table, "", known)  # any other column may be the recruits

    def peek(self) -> Array:
        """The run if the columns show it, with no notice or error."""
        try:
            return replace(self, table=self.table.rows(np.arange(len(self.table)))).run()
        except InputError:
            return np.full(len(self.table), np.nan)

    def require_nothing_else(self, run: Array, taken: set[int]) -> None:
        """With no total to check a run against, a fishery with an unknown name would be lost."""
        table = self.table
        known = {
            *taken,
            *table.used,
            *self.rates,
            *self.harvests,
            *columns_named(table, _SAMPLES, taken),
        }
        others = [
            i
            for i in columns_named(table, "", known)
            if np.nansum(values := table.peek_numbers(i)) > _WORTH_ASKING * np.nansum(run)
            and len(np.unique(np.diff(values))) > 1  # else it is a label, or counts the rows
        ]
        if others:
            raise InputError(
                f"{table.origin} has {table.quoted(others)}, which may be part of the run. Name a "
                "fishery like troll_harvest, and give any other column to --ignore-columns."
            )

    def run(self) -> Array:
        """Each year's escapement and brood stock, with its harvests or divided by 1 - its rate."""
        table, kept = self.table, [i for i in (self.escapement, *self.brood_stock) if i is not None]
        self._require_clear()
        # Brood stock is taken in some years only, and the others are often left blank.
        inriver = table.peek_numbers(kept[0]) + sum(
            np.nan_to_num(table.numbers(i)) for i in kept[1:]
        )
        if self.harvests:
            harvests = self.fisheries(inriver)
            if [table.header[i].lower() for i in (*kept, *harvests)] != ["escapement", "harvest"]:
                table.note(f"Took the run to be the sum of {table.quoted([*kept, *harvests])}.")
            run = np.asarray(inriver + sum(table.numbers(i) for i in harvests))
            self._require_rate_of_harvests(1 - inriver / np.where(run > 0, run, np.nan))
            return run
        rate, summed = self._rate(), " + ".join(repr(table.header[i]) for i in kept)
        table.note(f"Took the run to be ({summed}) / (1 - {table.header[self.rates[0]]!r}).")
        return np.asarray(inriver / (1 - rate))

    def check(self, column: int, run: Array) -> None:
        """Refuse a stated run that its parts do not give."""
        table = self.table
        if self.escapement is None:
            return
        self._require_clear()
        stands = f"Correct it. To use it as it stands, give --recruits {table.header[column]!r}."
        table.refuse(
            run < (1 - TOLERANCE) * table.peek_numbers(self.escapement),
            column,
            f"is less than that year's spawners, which are part of the run. {stands} If the rows "
            "are broods, give --year-class too.",
        )
        if self.is_known:
            made = self.peek()
            parts = table.quoted(
                [self.escapement, *self.brood_stock, *(self.harvests or self.rates)]
            )
            problem = f"is not the run that {parts} give. {stands}"
            table.refuse(np.abs(made - run) > TOLERANCE * run, column, problem)

    def _require_clear(self) -> None:
        if self.unclear:
            raise InputError(
                f"{self.table.origin} has {self.table.quoted(self.unclear)}, so it is not clear "
                "which fish are the returns of its spawners. Name a column of the whole run of "
                "natural origin with --recruits. If they make no difference, give them to "
                "--ignore-columns."
            )

    def _require_rate_of_harvests(self, caught: Array) -> None:
        """A rate beside the harvests must be theirs, and not that of a further fishery."""
        table = self.table
        for column in self.rates:
            rate = replace(self, rates=[column])._rate()
            if np.nanmedian(np.abs(rate - caught)) > _ROUNDING:
                raise InputError(
                    f"{table.origin}: {table.header[column]!r} is not the share of the run that "
                    f"{table.quoted(self.harvests)} took. If it is a further fishery's, give that "
                    "harvest in fish. If not, give it to --ignore-columns."
                )

    def fisheries(self, inriver: Array) -> list[int]:
        """The fisheries, or their total alone."""
        table = self.table
        values = {i: table.peek_numbers(i) for i in self.harvests}
        for column, each in values.items():
            if 0 < np.nanmax(each) < 1 and (inriver > 100).any():
                raise InputError(
                    f"{table.origin}: {table.header[column]!r} is always under 1. If it is the "
                    "share of the run that was caught, call it harvest_rate. If not, give it in "
                    "the spawners' units."
                )
            headers = (table.header[i] for i in (column, self.escapement or 0))
            if len({tuple(re.findall(_SCALED, header.lower())) for header in headers}) > 1:
                raise InputError(
                    f"{table.origin}: {table.header[column]!r} and the spawners are headed with "
                    "different units. Give both in the same units, and say so in both or neither."
                )
        if len(values) == 1:
            return self.harvests
        largest = max(values, key=lambda i: np.nansum(values[i]))
        others = np.nansum([each for i, each in values.items() if i != largest], axis=0)
        plain = r"^(harvests?|catch(es)?)$|\b(total|tot|all)\b"
        named = largest in columns_named(table, plain, set(), among=self.harvests)
        if named and mostly_equal(values[largest], others):
            less = values[largest] < (1 - TOLERANCE) * others - len(values)
            table.refuse(less, largest, "is less than the harvests that it totals. Correct it.")
            return [largest]
        if total := columns_named(table, plain, set(), among=self.harvests):
            raise InputError(
                f"{table.origin}: {table.header[total[0]]!r} is not the sum of the other harvests, "
                f"among {table.quoted(self.harvests)}. Name each for its fishery, as in "
                "sport_harvest, to add them up, or give the extra ones to --ignore-columns."
            )
        for column, count in itertools.product(values, range(2, len(values))):
            if _is_subtotal(values, column, count):
                raise InputError(
                    f"{table.origin}: {table.header[column]!r} totals some of the other "
                    "harvests, and would count them twice. Give it to --ignore-columns."
                )
        return self.harvests

    def _rate(self) -> Array:
        table, column = self.table, self.rates[0]
        if len(self.rates) > 1:
            raise InputError(
                f"{table.origin} has the harvest rates {table.quoted(self.rates)}. Keep the one "
                "for all fisheries, and give the others to --ignore-columns."
            )
        rate = table.numbers(column)
        in_percent = re.search(r"(?i)%|perc|pct", table.header[column])
        if in_percent and 0 < np.nanmax(rate) < 1:
            raise InputError(
                f"{table.origin}: {table.header[column]!r} is headed as a percentage, but is "
                "always under 1. If it holds fractions, call it harvest_rate."
            )
        if in_percent or np.nanmedian(rate) > 1:
            rate = rate / 100
        table.refuse(rate >= 1, column, "leaves no fish to spawn. Correct this harvest rate.")
        return rate


def _is_subtotal(values: dict[int, Array], column: int, count: int) -> bool:
    """Whether some ``count`` of the other columns add up to this one, but for rounding."""
    own, others = values[column], [each for i, each in values.items() if i != column]
    if not (own > 0).any() or (len(values) > _MOST_FISHERIES and count < len(others)):
        return False
    return any(
        (np.abs(np.nansum(some, axis=0) - own) <= count * np.minimum(1, 1e-3 * own))[own > 0].mean()
        > 0.5
        for some in itertools.combinations(others, count)
    )


def columns_named(
    table: Table, pattern: str, taken: set[int], among: list[int] | None = None
) -> list[int]:
    """The columns of numbers with such a name, less errors, bounds and other measures."""
    found = []
    for column in range(len(table.header)) if among is None else dict.fromkeys(among):
        name = names.words(table.header[column])
        if column in taken or not re.search(pattern, name) or re.search(_NOT_FISH, name):
            continue
        beside = names.is_beside(re.sub(r"\b(total|sum|(upper|lower)(?= \w+ \w+))\b", "", name))
        if not beside and table.holds_numbers(column) and (table.peek_numbers(column) >= 0).any():
            found.append(column)
    return found


# Dividing each run among its broods.


@dataclass(frozen=True, eq=False)
class RunTable:
    """``run`` has a value for each row. ``age_sets`` are the sets of columns that may be ages."""

    table: Table
    years: Array
    spawners: int
    run: Array
    age_sets: list[dict[int, int]]

    def returns(self) -> broods.Returns:
        """The fish by brood and age."""
        ages, fish = self._by_age()
        require_whole_ages(self.table, min(ages))
        headers = [f"{self.table.header[i]!r} (total age {age})" for i, age in ages.items()]
        self.table.note(
            f"Took the rows for calendar years. Each run was divided among its broods by the "
            f"columns from {headers[0]} to {headers[-1]}."
        )
        unknown = np.isnan(fish).all(axis=1)
        if (unaged := unknown & (self.run > 0)).any():
            self.table.note(f"There are no ages for the run of {spans(self.years[unaged])}.")
        return broods.Returns.of_runs(self.years, np.array(list(ages.values())), fish)

    def _by_age(self) -> tuple[dict[int, int], Array]:
        """One set's ages and fish. Of several, it is the one that the others do not dispute."""
        table, first = self.table, self.age_sets[0]
        values = [broods.peek(table, ages) for ages in self.age_sets]
        for ages, each in zip(self.age_sets, values, strict=True):
            if mostly_equal(broods.row_sums(each), self.run):
                return ages, self._fish(ages, self._read(ages))
        if len(values) > 1 and all(list(s.values()) == list(first.values()) for s in self.age_sets):
            # One set may be of the catch, and another of the escapement.
            if mostly_equal(broods.row_sums(np.hstack(values)), self.run):
                return first, self._fish(first, np.sum([self._read(s) for s in self.age_sets], 0))
            shares = [each / broods.row_sums(each)[:, None] for each in values]
            if not any((np.abs(each - shares[0]) > TOLERANCE).any() for each in shares):
                values = values[:1]
        if len(values) > 1:
            starts = table.quoted(map(min, self.age_sets))
            raise InputError(
                f"{table.origin} has several sets of ages, which start at {starts}. Keep the one "
                "for the whole run, and name the others in --ignore-columns."
            )
        fish = self.run[:, None] * self._shares(first)
        return first, np.where(self.run[:, None] == 0, 0, fish)

    def _read(self, ages: dict[int, int]) -> Array:
        """A blank beside other ages is 0."""
        return np.nan_to_num(np.column_stack([self.table.numbers(i) for i in ages]))

    def _fish(self, ages: dict[int, int], fish: Array) -> Array:
        """Ages that are numbers of fish, which must add up to the run."""
        sums = broods.row_sums(fish)
        self._require_sums(ages, sums, self.run, rounding=len(ages) / 2)
        return np.where((sums > 0)[:, None] | (self.run == 0)[:, None], fish, np.nan)

    def _shares(self, ages: dict[int, int]) -> Array:
        """Each age's share of the run, from fractions, percentages or samples."""
        table, values = self.table, self._read(ages)
        for column in columns_named(table, SAMPLE_SIZE, table.used):
            values[table.numbers(column) == 0] = 0  # such ages are only an average
        sums = broods.row_sums(values)
        counted = says_counts(table, ages)
        whole = broods.total_of_shares(sums)
        if whole == 1 or (whole and not counted):
            self._require_sums(ages, sums, np.full(len(sums), whole), rounding=0)
            return np.where(sums[:, None] > 0, values / whole, np.nan)
        small = (
            (values % 1 == 0).all()
            and (sums < self.run / 2).sum() > (sums > 0).sum() / 2
            and min(ages.values()) > 1  # else they may be a cohort's numbers, in other units
            and not _says_recruits(table, ages)
        )
        if not (counted or small or mostly_equal(sums, table.peek_numbers(self.spawners))):
            raise InputError(
                f"{table.origin}: the ages from {table.header[min(ages)]!r} on add up to neither "
                "1, 100 nor the run. If they are samples of each year's fish, name them like "
                "count_age4. If they are each brood's returns, call the years brood_year."
            )
        if unaged := broods.unaged_columns(table, ages, None):
            raise InputError(
                f"{table.origin} has {table.header[unaged[0]]!r} among its ages. Name it by its "
                "age, or if it is no part of the samples, give it to --ignore-columns."
            )
        table.note("Took each year's numbers at age for a sample of its whole run.")
        if (few := (sums < _FEW_SCALES) & (self.run > 0)).any():
            table.note(
                f"Under {_FEW_SCALES} fish were aged in {spans(self.years[few])}, so the broods "
                "that came back then are poorly known.",
                Rank.DOUBT,
            )
        return np.asarray(values / sums[:, None])

    def _require_sums(
        self, ages: dict[int, int], sums: Array, wanted: Array, rounding: float
    ) -> None:
        require_sums(self.table, self.years, min(ages), sums, wanted, rounding, IF_SAMPLES)


def find(
    table: Table, time: int, years: Array, spawners: int, given: int | None, lag: int | None
) -> RunTable | None:
    """The run table that these calendar years are, if they are one. ``given`` is --recruits."""
    table = table.without_percent_signs("")
    age_sets = [s for s in broods.age_sets(table, table.used) if min(s.values()) > 0]
    taken = {*table.used, *(column for ages in age_sets for column in ages)}
    recruits = [i for i in table.candidates(names.RECRUITS) if i not in taken]
    named = recruits if given is None else [given]
    if named and (lag or not age_sets or named[0] in taken):
        return None
    parts = RunParts.of(table, spawners, taken)
    totals = named or columns_named(table, _RUN, taken) or columns_named(table, "^total$", taken)
    totals = columns_named(table, "^(total )?run( size)?$", taken, among=totals) or totals
    totals = [i for i in totals if _is_the_run(table, i, time, parts, given)]
    if len(totals) > 1:
        raise InputError(
            f"{table.origin}: the run could be any of the columns {table.quoted(totals)}. Choose "
            "one with --recruits."
        )
    if totals:
        by_calendar = parts.is_known or broods.is_by_return(table.header[time])
        if not by_calendar and any(_says_recruits(table, ages) for ages in age_sets):
            return None
        run = table.numbers(totals[0])
        if given is None:
            parts.check(totals[0], run)
        table.note(f"Took the column {table.header[totals[0]]!r} for each year's whole run.")
    elif parts.is_known and not named and ((age_sets and not lag) or parts.can_be_recruits()):
        run = parts.run()
        parts.require_nothing_else(run, taken)
    else:
        if not named and age_sets and all(_are_samples(table, ages) for ages in age_sets):
            raise InputError(
                f"{table.origin} gives each age's share or sample of the fish, but not how many "
                "came back. Add a column of harvest, harvest_rate or total_run."
            )
        return None
    if np.isnan(run).any():
        table.note(f"The run is not known in {spans(years[np.isnan(run)])}, where a cell is blank.")
    return RunTable(table, years, spawners, run, age_sets)


def require_whole_ages(table: Table, column: int) -> None:
    if re.search(_SEA_AGES, names.words(header := table.header[column])):
        raise InputError(
            f"{table.origin}: {header!r} counts only the years at sea, so the broods are "
            "not known. Head each column with its total age, or its European age such as 2.1."
        )


def require_sums(
    table: Table, years: Array, first: int, sums: Array, wanted: Array, rounding: float, remedy: str
) -> None:
    """Refuse the first year whose ages, from the column ``first`` on, do not add up."""
    wrong = np.abs(sums - wanted) > np.maximum(TOLERANCE * wanted, rounding * (sums % 1 == 0))
    if wrong.any():
        row = int(wrong.argmax())
        raise table.fault(
            row,
            None,
            f"the ages of {years[row]}, from {table.header[first]!r} on, add up to "
            f"{sums[row]:.10g} and not {wanted[row]:.10g}. Correct them. {remedy}".strip(),
        )


def _is_the_run(table: Table, column: int, time: int, parts: RunParts, given: int | None) -> bool:
    """A column called returns or total may instead be each brood's."""
    name = names.words(table.header[column])
    if re.search(_RUN, name):
        return True
    if broods.is_by_return(table.header[time]) and (column == given or "recruit" not in name):
        return True
    return parts.is_known and mostly_equal(table.peek_numbers(column), parts.peek())


def _says_recruits(table: Table, ages: dict[int, int]) -> bool:
    return re.match(r"(r|recs?|recruit\w*)\b", names.words(table.header[min(ages)])) is not None


def says_counts(table: Table, ages: dict[int, int]) -> bool:
    return re.search(_COUNTED, names.words(table.header[min(ages)])) is not None


def _are_samples(table: Table, ages: dict[int, int]) -> bool:
    sums = broods.peek_sums(table, ages)
    name = names.words(table.header[min(ages)])
    return bool(broods.total_of_shares(sums) or re.search(r"count|sample|scale", name))
