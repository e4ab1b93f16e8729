"""Run tables: each calendar year's escapement and harvest, and the ages of that year's fish.

The run is all the fish that came back in a year. Its share at age a is of the brood a years before.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from bayesrecruit.data import brood_ages, broods, columns, names
from bayesrecruit.data.brood_ages import TOLERANCE, mostly_equal
from bayesrecruit.data.columns import Array
from bayesrecruit.data.harvests import Parts, matching
from bayesrecruit.data.notices import Rank, spans
from bayesrecruit.data.table import Table
from bayesrecruit.errors import InputError, listing

_FEW_SCALES = 20
# These are patterns over ``names.words``.
_RUN = r"\brun\b"
_SAMPLE_SIZE = r"^(n|sample size|n (samples?|aged|scales)|samples|scales( read)?|number aged)$"
_SEA_AGES = r"(\b|\d)(m?sw|salts?)\b|\b(ocean|sea|saltwater|marine) (age|winters?)\b"
_COUNTED = r"\b(counts?|n|samples?|sampled|scales?|aged|otoliths?)\b"


@dataclass(frozen=True, eq=False)
class RunTable:
    """``run`` has a value for each row. ``blocks`` are the sets of columns that may be ages."""

    table: Table
    years: Array
    spawners: int
    run: Array
    blocks: list[dict[int, int]]

    def returns(self) -> broods.Returns:
        """The fish by brood and age."""
        ages, fish = self._by_age()
        first = self.table.header[min(ages)]
        if re.search(_SEA_AGES, names.words(first)):
            raise InputError(
                f"{self.table.origin}: {first!r} counts only the years at sea, so the broods are "
                "not known. Head each column with its total age, or its European age such as 2.1."
            )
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
        """One block's ages and fish. Of several, it is the one that the others do not dispute."""
        table, first = self.table, self.blocks[0]
        values = [brood_ages.peek(table, block) for block in self.blocks]
        for block, each in zip(self.blocks, values, strict=True):
            if mostly_equal(brood_ages.row_sums(each), self.run):
                return block, self._fish(block, self._read(block))
        if len(values) > 1 and all(list(b.values()) == list(first.values()) for b in self.blocks):
            if mostly_equal(
                brood_ages.row_sums(np.hstack(values)), self.run
            ):  # catch and escapement
                return first, self._fish(first, np.sum([self._read(b) for b in self.blocks], 0))
            shares = [each / brood_ages.row_sums(each)[:, None] for each in values]
            if not any((np.abs(each - shares[0]) > TOLERANCE).any() for each in shares):
                values = values[:1]
        if len(values) > 1:
            starts = listing(repr(table.header[min(block)]) for block in self.blocks)
            raise InputError(
                f"{table.origin} has several sets of ages, which start at {starts}. Keep the one "
                "for the whole run, and name the others in --ignore-columns."
            )
        fish = self.run[:, None] * self._shares(first)
        return first, np.where(self.run[:, None] == 0, 0, fish)

    def _read(self, block: dict[int, int]) -> Array:
        """A blank beside other ages is 0."""
        return np.nan_to_num(np.column_stack([self.table.numbers(i) for i in block]))

    def _fish(self, block: dict[int, int], fish: Array) -> Array:
        sums = brood_ages.row_sums(fish)
        self._require_sums(block, sums, self.run, rounding=len(block) / 2)
        return np.where((sums > 0)[:, None] | (self.run == 0)[:, None], fish, np.nan)

    def _shares(self, block: dict[int, int]) -> Array:
        table, values = self.table, self._read(block)
        for column in matching(table, _SAMPLE_SIZE, table.used):
            values[table.numbers(column) == 0] = 0  # such ages are only an average
        sums = brood_ages.row_sums(values)
        counted = _says_counts(table, block)
        whole = brood_ages.whole_of_shares(sums)
        if whole == 1 or (whole and not counted):
            self._require_sums(block, sums, np.full(len(sums), whole), rounding=0)
            return np.where(sums[:, None] > 0, values / whole, np.nan)
        small = (
            (values % 1 == 0).all()
            and (sums < self.run / 2).sum() > (sums > 0).sum() / 2
            and min(block.values()) > 1  # else they may be a cohort's numbers, in other units
            and not _says_recruits(table, block)
        )
        if not (counted or small or mostly_equal(sums, table.peek_numbers(self.spawners))):
            raise InputError(
                f"{table.origin}: the ages from {table.header[min(block)]!r} on add up to neither "
                "1, 100 nor the run. If they are samples of each year's fish, name them like "
                "count_age4. If they are each brood's returns, call the years brood_year."
            )
        if unaged := brood_ages.unaged_columns(table, block, None):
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
        self, block: dict[int, int], sums: Array, wanted: Array, rounding: float
    ) -> None:
        wrong = np.abs(sums - wanted) > np.maximum(TOLERANCE * wanted, rounding * (sums % 1 == 0))
        if wrong.any():
            row, start = int(wrong.argmax()), self.table.header[min(block)]
            raise self.table.fault(
                row,
                None,
                f"the ages of {self.years[row]}, from {start!r} on, add up to {sums[row]:g} and "
                f"not {wanted[row]:g}. Correct them. If they are samples, name them like "
                "count_age4.",
            )


def find(
    table: Table, time: int, years: Array, spawners: int, given: int | None, lag: int | None
) -> RunTable | None:
    """The run table that these calendar years are, if they are one. ``given`` is --recruits."""
    table = _without_percent_signs(table)
    blocks = [b for b in brood_ages.blocks(table, table.used) if min(b.values()) > 0]
    taken = {*table.used, *(column for block in blocks for column in block)}
    recruits = [i for i in table.candidates(names.RECRUITS) if i not in taken]
    named = recruits if given is None else [given]
    if named and (lag or not blocks or named[0] in taken):
        return None
    parts = Parts.of(table, spawners, taken)
    totals = named or matching(table, _RUN, taken) or matching(table, "^total$", taken)
    totals = matching(table, "^(total )?run( size)?$", taken, among=totals) or totals
    totals = [i for i in totals if _is_the_run(table, i, time, parts, given)]
    if len(totals) > 1:
        raise InputError(
            f"{table.origin}: the run could be any of the columns {table.quoted(totals)}. Choose "
            "one with --recruits."
        )
    if totals:
        by_calendar = parts.is_known or broods.is_by_return(table.header[time])
        if not by_calendar and any(_says_recruits(table, block) for block in blocks):
            return None
        run = table.numbers(totals[0])
        if given is None:
            parts.check(totals[0], run)
        table.note(f"Took the column {table.header[totals[0]]!r} for each year's whole run.")
    elif parts.is_known and not named and ((blocks and not lag) or parts.suffice()):
        run = parts.run()
        parts.require_nothing_else(run, taken)
    else:
        if not named and blocks and all(_are_samples(table, block) for block in blocks):
            raise InputError(
                f"{table.origin} gives each age's share or sample of the fish, but not how many "
                "came back. Add a column of harvest, harvest_rate or total_run."
            )
        return None
    if np.isnan(run).any():
        table.note(f"The run is not known in {spans(years[np.isnan(run)])}, where a cell is blank.")
    return RunTable(table, years, spawners, run, blocks)


def _is_the_run(table: Table, column: int, time: int, parts: Parts, given: int | None) -> bool:
    """A column called returns or total may instead be each brood's."""
    name = names.words(table.header[column])
    if re.search(_RUN, name):
        return True
    if broods.is_by_return(table.header[time]) and (column == given or "recruit" not in name):
        return True
    return parts.is_known and mostly_equal(table.peek_numbers(column), parts.peek())


def _says_recruits(table: Table, block: dict[int, int]) -> bool:
    return re.match(r"(r|recs?|recruit\w*)\b", names.words(table.header[min(block)])) is not None


def _says_counts(table: Table, block: dict[int, int]) -> bool:
    return re.search(_COUNTED, names.words(table.header[min(block)])) is not None


def _are_samples(table: Table, block: dict[int, int]) -> bool:
    sums = brood_ages.row_sums(brood_ages.peek(table, block))
    name = names.words(table.header[min(block)])
    return bool(brood_ages.whole_of_shares(sums) or re.search(r"count|sample|scale", name))


def _without_percent_signs(table: Table) -> Table:
    """A view of the table in which the sign of ``45%`` has moved to its column's heading."""
    header, cleaned = list(table.header), list(table.columns)
    for column in range(len(header)):
        cells = columns.as_cells(cleaned[column])
        bare = [cell.removesuffix("%").strip() if isinstance(cell, str) else cell for cell in cells]
        if bare != cells:
            header[column], cleaned[column] = f"{header[column]} (%)", columns.of_cells(bare)
    return replace(table, header=header, columns=cleaned)
