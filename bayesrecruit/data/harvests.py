"""How many fish came back in a year: its escapement, and what was taken before spawning."""

from __future__ import annotations

import itertools
import re
from dataclasses import dataclass, replace

import numpy as np

from bayesrecruit.data import brood_ages, names
from bayesrecruit.data.brood_ages import TOLERANCE, mostly_equal
from bayesrecruit.data.columns import Array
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
_SCALED = r"(?i)thousand|million|000"
_ROUNDING = 0.005  # of a rate
_MOST_FISHERIES = 10  # among which a subtotal is looked for
_WORTH_ASKING = 0.02  # of the run: a column that large may be a fishery


@dataclass(frozen=True, eq=False)
class Parts:
    """The columns that a run is made of, and ``unclear`` ones that may or may not belong to it."""

    table: Table
    escapement: int | None
    harvests: list[int]
    rates: list[int]
    brood_stock: list[int]
    unclear: list[int]

    @classmethod
    def of(cls, table: Table, spawners: int, taken: set[int]) -> Parts:
        if not names.counts_all_spawners(table.header[spawners]):
            return cls(table, None, [], [], [], [])
        brood_stock = matching(table, _BROOD_STOCK, taken)
        unclear = [*matching(table, _UNCLEAR, taken), *table.candidates(names.SPAWNERS)]
        unclear = matching(table, "", {*taken, *brood_stock}, among=unclear)
        caught = matching(table, f"{_HARVEST}|{_RATE}", {*taken, *brood_stock, *unclear})
        rates = [
            i
            for i in caught
            if re.search(_RATE, names.words(table.header[i]))
            or brood_ages.SHARE.search(table.header[i])
        ]
        harvests = [i for i in caught if i not in rates]
        unclear = [i for i in unclear if (table.peek_numbers(i) > 0).any()]
        return cls(table, spawners, harvests, rates, brood_stock, unclear)

    @property
    def is_known(self) -> bool:
        return bool(self.harvests or self.rates)

    def suffice(self) -> bool:
        """Whether, with no ages, the run can be taken for the recruits, as of salmon."""
        table = self.table
        if self.escapement is not None and "esc" in table.header[self.escapement].lower():
            return True
        known = {*table.used, *self.harvests, *self.rates, *self.brood_stock}
        return not matching(table, "", known)  # any other column may be the recruits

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
            *matching(table, _SAMPLES, taken),
        }
        others = [
            i
            for i in matching(table, "", known)
            if np.nansum(values := table.peek_numbers(i)) > _WORTH_ASKING * np.nansum(run)
            and len(np.unique(np.diff(values))) > 1  # else it is a label, or counts the rows
        ]
        if others:
            raise InputError(
                f"{table.origin} has {table.quoted(others)}, which may be part of the run. Name a "
                "fishery like troll_harvest, and give any other column to --ignore-columns."
            )

    def run(self) -> Array:
        table, kept = self.table, [i for i in (self.escapement, *self.brood_stock) if i is not None]
        self._require_clear()
        # Brood stock is taken in some years only, and the others are often left blank.
        inriver = table.peek_numbers(kept[0]) + sum(
            np.nan_to_num(table.numbers(i)) for i in kept[1:]
        )
        if self.harvests:
            harvests = self._harvests(inriver)
            table.note(f"Took the run to be the sum of {table.quoted([*kept, *harvests])}.")
            run = np.asarray(inriver + sum(table.numbers(i) for i in harvests))
            self._require_one_story(1 - inriver / np.where(run > 0, run, np.nan))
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

    def _require_one_story(self, caught: Array) -> None:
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

    def _harvests(self, inriver: Array) -> list[int]:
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
        named = largest in matching(table, plain, set(), among=self.harvests)
        if named and mostly_equal(values[largest], others):
            less = values[largest] < (1 - TOLERANCE) * others - len(values)
            table.refuse(less, largest, "is less than the harvests that it totals. Correct it.")
            return [largest]
        if total := matching(table, plain, set(), among=self.harvests):
            raise InputError(
                f"{table.origin}: {table.header[total[0]]!r} is not the sum of the other harvests, "
                f"among {table.quoted(self.harvests)}. Name each for its fishery, as in "
                "sport_harvest, to add them up, or give the extra ones to --ignore-columns."
            )
        for column, count in itertools.product(values, range(2, len(values))):
            if _totals(values, column, count):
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


def _totals(values: dict[int, Array], column: int, count: int) -> bool:
    """Whether some ``count`` of the other columns add up to this one, but for rounding."""
    own, others = values[column], [each for i, each in values.items() if i != column]
    if not (own > 0).any() or (len(values) > _MOST_FISHERIES and count < len(others)):
        return False
    return any(
        (np.abs(np.nansum(some, axis=0) - own) <= count * np.minimum(1, 1e-3 * own))[own > 0].mean()
        > 0.5
        for some in itertools.combinations(others, count)
    )


def matching(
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
