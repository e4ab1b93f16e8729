"""A stock's weights, maturity, selectivity, natural mortality and numbers at age."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrecruit.data import names
from bayesrecruit.data.formats.assessment import Part
from bayesrecruit.data.sources import Opening, Source, open_table
from bayesrecruit.data.table import Table
from bayesrecruit.errors import InputError
from bayesrecruit.modelling.arrays import Array

_COLUMNS = ("weight", "maturity", "selectivity", "natural_mortality", "numbers")
_OPTIONAL = {
    "spawning_weight": r"spawning weight|stock (weight|wt)|ssb weight|west",
    "m_spwn": r"m spwn|prop m|mprop|pm|m before spawning",
    "f_spwn": r"(f|harvest) spwn|prop f|fprop|pf|f before spawning",
    "spawning_time": r"spawn(ing)? (time|timing)|frac yr spawn",
}
_FRACTIONS = ("maturity", "selectivity", "m_spwn", "f_spwn", "spawning_time")


@dataclass(frozen=True, eq=False)
class LifeHistory:
    """Values by age, from the recruit age to a plus group. ``read_life_history`` makes one.

    ``m_spwn`` and ``f_spwn`` are the shares of a year's natural and fishing mortality that come
    before spawning. ``year`` is that of the numbers, if it is known.
    """

    age: Array
    weight: Array
    maturity: Array
    selectivity: Array
    natural_mortality: Array
    numbers: Array
    spawning_weight: Array | None = None
    m_spwn: Array | float = 0.0
    f_spwn: Array | float = 0.0
    year: int | None = None
    notices: tuple[str, ...] = ()

    def survival(self, harvest_rate: float) -> Array:
        """Each year the fish are harvested, and then die naturally."""
        return (1 - harvest_rate * self.selectivity) * np.exp(-self.natural_mortality)

    def spawning(self, harvest_rate: float = 0.0) -> Array:
        """What each fish that is alive at the start of a year adds to its spawning stock."""
        weight = self.weight if self.spawning_weight is None else self.spawning_weight
        unfished = (1 - harvest_rate * self.selectivity) ** self.f_spwn
        return weight * self.maturity * unfished * np.exp(-self.natural_mortality * self.m_spwn)

    def per_recruit(self, harvest_rate: float = 0.0) -> tuple[float, float]:
        """The spawning stock and the yield that one recruit gives over its life."""
        survival = self.survival(harvest_rate)
        alive = np.concatenate([[1.0], np.cumprod(survival[:-1])])
        alive[-1] /= 1 - survival[-1]
        caught = harvest_rate * self.weight * self.selectivity
        return float(alive @ self.spawning(harvest_rate)), float(alive @ caught)


def read_life_history(source: Source, *, sheet: str | None = None) -> LifeHistory:
    """Read ``age, weight, maturity, selectivity, natural_mortality, numbers``, or an assessment.

    Numbers are at the start of a projection, in the recruits' units. Numbers times weight must be
    in the spawners' units. The last age is a plus group.

    The table may also have ``m_spwn`` and ``f_spwn``, or one ``spawning_time`` for both; a
    ``spawning_weight``, which leaves ``weight`` for the catch; and a ``year_of_numbers``.

    Examples
    --------
    >>> table = {"age": [1, 2], "weight": [1, 2], "maturity": [0, 1], "selectivity": [0, 1],
    ...          "natural_mortality": [0.2, 0.2], "numbers": [100, 300]}
    >>> round(read_life_history(table).per_recruit()[0], 2)
    9.03
    """
    table = open_table(source, _COLUMNS, Opening(sheet=sheet), Part.LIFE)
    ages = table.ages(table.require(names.AGE))[0]
    order, values = np.argsort(ages), dict[str, Any]()
    if len(ages) < 2 or (np.diff(ages[order]) != 1).any() or ages[0] % 1:
        raise InputError(f"{table.origin} needs one row for each whole age, and at least two ages.")
    for name, column in _columns(table).items():
        values[name] = table.numbers(column, required=True)[order]
        if name in _FRACTIONS:
            above = table.numbers(column) > 1
            table.refuse(above, column, "is above 1. Give a fraction, not a percentage or a month.")
    if (both := values.pop("spawning_time", None)) is not None:
        values = {"m_spwn": both, "f_spwn": both} | values
    year = _year(table)
    life = LifeHistory(ages[order].astype(int), **values, year=year, notices=table.all_notices())
    if life.natural_mortality[-1] == 0 or (life.age[0] == 0 and life.maturity[0] > 0):
        raise InputError(
            f"{table.origin}: the plus group must have some mortality, and age 0 cannot spawn."
        )
    return life


def _columns(table: Table) -> dict[str, int]:
    found = {name: table.named(name, "the life history") for name in _COLUMNS}
    for name, pattern in _OPTIONAL.items():
        column = table.find(names.Role(name, f"the name {name}", pattern))
        if column is not None:
            found[name] = column
    return found


def _year(table: Table) -> int | None:
    column = table.find(names.Role("year", "the name year_of_numbers", "year of numbers"))
    if column is None:
        return None
    years = table.whole_numbers(column)
    table.refuse(years != years[0], column, "is another year than the first row's. Give one year.")
    return int(years[0])
