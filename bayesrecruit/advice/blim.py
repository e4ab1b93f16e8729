"""The rules by which ICES judges Blim, the stock below which recruitment is impaired."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from bayesrecruit.api.results import Comparison
from bayesrecruit.errors import InputError, listing
from bayesrecruit.families.stock_recruit.model import StockRecruit
from bayesrecruit.inference.challenges import refit
from bayesrecruit.modelling.quantities import interval
from bayesrecruit.presentation.numbers import number, percent

BREAKPOINT, LEAST, LARGE_YEAR_CLASS, GIVEN = "breakpoint", "least", "large-year-class", "given"
MEANINGS = {
    BREAKPOINT: "the hockey stick's breakpoint",
    LEAST: "the least stock seen",
    LARGE_YEAR_CLASS: "the least stock that gave a large year class",
    GIVEN: "the value given",
}
_LARGE = 0.75  # the quantile of the recruits from which a year class counts as large
_NARROW = 3  # the ratio of the largest stock seen to the least
_WELL_BELOW, _NEAR = 0.9, 1.5  # times the least stock
_LATELY = 5  # years
_NEAR_THE_TOP = 0.7  # of the largest stock


@dataclass(frozen=True, eq=False)
class Blim:
    """Each rule's ``value, lower, upper`` and whether it was ``used``, and any doubts about it."""

    table: pd.DataFrame
    rule: str
    doubts: list[str]

    @property
    def value(self) -> float:
        return float(self.table.loc[self.rule, "value"])

    def in_words(self) -> str:
        others = self.table["value"].drop(self.rule)
        told = listing(f"{MEANINGS[rule]} is {number(value)}" for rule, value in others.items())
        return f"Blim is {number(self.value)}, {MEANINGS[self.rule]}. That is a judgement: {told}."


def require_choice_of_blim(choice: float | str | None) -> None:
    rules = (BREAKPOINT, LEAST, LARGE_YEAR_CLASS)
    if not (choice is None or choice in rules or (isinstance(choice, Real) and 0 < choice < 1e300)):
        raise InputError(
            f"Blim is a spawning stock above 0, or one of the rules {listing(rules)}, and not "
            f"{choice!r}."
        )


def require_in_units(name: str, stock: float, comparison: Comparison[StockRecruit]) -> None:
    seen = comparison.data["spawners"]
    if not seen.min() / 50 < stock < seen.max() * 50:
        raise InputError(
            f"{name} of {number(stock)} is far from the spawning stocks in the data, "
            f"{number(seen.min())} to {number(seen.max())}. Give it in their units."
        )


def judged(comparison: Comparison[StockRecruit], choice: float | str | None, level: float) -> Blim:
    """By default the breakpoint, unless that is below the least stock seen."""
    require_choice_of_blim(choice)
    data = comparison.data
    seen, recruits = data["spawners"], data["recruits"]
    sticks = comparison.among(lambda model: model.curve == "hockey-stick")
    if sticks is None:
        stick = StockRecruit(curve="hockey-stick", errors="ar1")
        sticks = comparison.alike({refit(comparison.best, stick, data): 1.0})
    breakpoints = sticks.average(lambda fit: fit.draws["breakpoint"])
    rows = {
        BREAKPOINT: interval(breakpoints, level),
        LEAST: (seen.min(), np.nan, np.nan),
        LARGE_YEAR_CLASS: (seen[recruits >= np.quantile(recruits, _LARGE)].min(), np.nan, np.nan),
    }
    if choice is None:
        rule = BREAKPOINT if np.median(breakpoints) > seen.min() else LEAST
    elif isinstance(choice, str):
        rule = choice
    else:
        require_in_units("A Blim", choice, comparison)
        rule, rows[GIVEN] = GIVEN, (choice, np.nan, np.nan)
    table = pd.DataFrame.from_dict(rows, "index", float, ["value", "lower", "upper"])
    table = table.rename_axis("rule").assign(used=table.index == rule)
    value, doubts = table.loc[rule, "value"], []
    if rule == BREAKPOINT and not sticks.converged:
        doubts.append("The hockey stick's fit did not converge, so choose Blim by another rule.")
    if rule == BREAKPOINT and (high := (breakpoints > _NEAR_THE_TOP * seen.max()).mean()) > 0.25:
        doubts.append(
            f"The breakpoint has a chance of {percent(high)} of being near the largest stock seen. "
            "Recruitment may rise through all the data, which then show no Blim."
        )
    if rule != GIVEN and seen.max() < _NARROW * seen.min():
        doubts.append(
            f"The stock has varied only {seen.max() / seen.min():.1f}-fold. If it has never been "
            "low, these rules put Blim too high, and ICES would take the least stock for Bpa."
        )
    lowest = data["year_class"][seen.argmin()]
    if rule != GIVEN and value < _NEAR * seen.min() and lowest > data["year_class"][-1] - _LATELY:
        doubts.append(
            f"The stock was at its lowest as lately as {lowest}, and has not been seen to recover "
            "from there. So this Blim may be too low."
        )
    if value < _WELL_BELOW * seen.min():
        doubts.append("Blim is below every stock seen, so nothing shows that it is safe.")
    return Blim(table, rule, doubts)
