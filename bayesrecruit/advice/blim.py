"""The rules by which ICES judges Blim, the stock below which recruitment is impaired."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from bayesrecruit.errors import InputError, listing
from bayesrecruit.families.stock_recruit.curve_model import CurveModel
from bayesrecruit.families.stock_recruit.model import StockRecruit
from bayesrecruit.goals.points import require_in_units
from bayesrecruit.modelling.draws import Array, interval
from bayesrecruit.presentation.challenges import joined
from bayesrecruit.presentation.numbers import number, percent
from bayesrecruit.results.comparison import Comparison
from bayesrecruit.results.fitting import fit_model

BREAKPOINT, LEAST, LARGE_YEAR_CLASS, GIVEN = "breakpoint", "least", "large-year-class", "given"
MEANINGS = {
    BREAKPOINT: "the hockey stick's breakpoint",
    LEAST: "the least stock seen with its recruits",
    LARGE_YEAR_CLASS: "the least stock that gave a large year class",
    GIVEN: "the value given",
}
_LARGE = 0.75  # the quantile of the recruits from which a year class counts as large
_NARROW = 3  # the ratio of the largest stock seen to the least
_WELL_BELOW, _NEAR = 0.9, 1.5  # times the least stock
_LATELY = 5  # years
_NEAR_THE_TOP = 0.7  # of the largest stock
_VAGUE = 3  # the ratio of the ends of Blim's 80% interval


@dataclass(frozen=True, eq=False)
class Blim:
    """Each rule's ``value, lower, upper`` and whether it was ``used``, and any doubts about it.

    There is no ``rule`` if the choice was left to the data, and they do not make it.
    """

    table: pd.DataFrame
    rule: str | None
    doubts: list[str]

    @property
    def estimate(self) -> Array:
        """Its value and the ends of its interval, with NaN for whatever it lacks."""
        return self.table.reindex([self.rule])[["value", "lower", "upper"]].to_numpy(float)[0]

    @property
    def value(self) -> float:
        return float(self.estimate[0])

    def in_words(self) -> str:
        others = self.table["value"][~self.table["used"]]
        told = joined(f"{MEANINGS[rule]} is {number(value)}" for rule, value in others.items())
        if self.rule is None:
            return (
                "The data do not settle Blim, so no point that rests on it is given. "
                f"{' '.join(self.doubts)} As candidates, {told}. Choose with --blim: a stock, or "
                f"one of {listing(others.index)}."
            )
        return f"Blim is {number(self.value)}, {MEANINGS[self.rule]}. That is a judgement: {told}."


def require_choice_of_blim(choice: float | str | None) -> None:
    rules = (BREAKPOINT, LEAST, LARGE_YEAR_CLASS)
    if not (choice is None or choice in rules or (isinstance(choice, Real) and 0 < choice < 1e300)):
        raise InputError(
            f"Blim is a spawning stock above 0, or one of the rules {listing(rules)}, and not "
            f"{choice!r}."
        )


def judged(comparison: Comparison[CurveModel], choice: float | str | None, level: float) -> Blim:
    """By default the breakpoint or the least stock seen, if larger, but neither if in doubt."""
    require_choice_of_blim(choice)
    data = comparison.data
    seen, recruits = data["spawners"], data["recruits"]
    sticks = comparison.among(lambda model: model.curve == "hockey-stick")
    if sticks is None:
        stick = StockRecruit(curve="hockey-stick", errors="ar1")
        sticks = comparison.alike(
            {fit_model(stick, data, comparison.seed, comparison.best.sampler): 1.0}
        )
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
        require_in_units("A Blim", choice, comparison.data["spawners"])
        rule, rows[GIVEN] = GIVEN, (choice, np.nan, np.nan)
    table = pd.DataFrame.from_dict(rows, "index", float, ["value", "lower", "upper"])
    value, doubts = table.loc[rule, "value"], []
    if choice in (None, BREAKPOINT):
        doubts += _about_the_breakpoint(breakpoints, seen, sticks.converged)
    stocks = data.known_spawners["spawners"]
    lowest = stocks.idxmin()
    if rule != GIVEN and value < _NEAR * seen.min() and lowest > stocks.index[-1] - _LATELY:
        doubts.append(
            f"The stock was at its lowest as lately as {lowest}, and has not been seen to recover. "
            "So a Blim near that may be too low."
        )
    used = None if choice is None and doubts else rule
    if rule != GIVEN and stocks.max() < _NARROW * stocks.min():
        doubts.append(
            f"The stock has varied only {stocks.max() / stocks.min():.1f}-fold. If it has never "
            "been low, these rules put Blim too high, and ICES would take the least stock for Bpa."
        )
    if value < _WELL_BELOW * seen.min():
        doubts.append("Blim is below every stock seen, so nothing shows that it is safe.")
    return Blim(table.rename_axis("rule").assign(used=table.index == used), used, doubts)


def _about_the_breakpoint(breakpoints: Array, seen: Array, converged: bool) -> list[str]:
    """One that is anywhere below the data only says that Blim is the least stock seen."""
    if not converged:
        return ["The hockey stick's fit did not converge."]
    if (high := (breakpoints > _NEAR_THE_TOP * seen.max()).mean()) > 0.25:
        return [
            f"The breakpoint has a chance of {percent(high)} of being near the largest stock seen, "
            "so recruitment may rise through all the data."
        ]
    low, high = np.quantile(breakpoints, [0.1, 0.9])
    if high > _VAGUE * max(low, seen.min()):
        return [
            f"The breakpoint could be anywhere from {number(low, 2)} to {number(high, 2)} (80% "
            "interval)."
        ]
    return []
