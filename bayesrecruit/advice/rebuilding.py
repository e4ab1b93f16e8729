"""The highest F that has a stock at a given size in a given year, with a given chance."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bayesrecruit.advice.dynamics import Stock
from bayesrecruit.advice.fishing import MOST_F, Fishing, FishingMortality, MsyRule
from bayesrecruit.presentation.numbers import number, percent

_HALVINGS = 14  # which leave F within 0.0002


@dataclass(frozen=True, kw_only=True)
class Rebuilding:
    """The result of ``CatchOptions.rebuilding``.

    Attributes
    ----------
    f
        It is NaN if even a closed fishery falls short, and 3 if any F up to that will do.
    chance_unfished
        The chance of rebuilding with no fishing.
    by_assumption
        The same F under each assumption below the data.
    """

    f: float
    target: float
    first_year: int
    year: int
    chance: float
    chance_unfished: float
    by_assumption: Mapping[str, float]

    def answer(self) -> list[str]:
        """The result in sentences."""
        aim = (
            f"a chance of {percent(self.chance)} of a spawning stock of at least "
            f"{number(self.target)} in {self.year}"
        )
        if np.isnan(self.f):
            return [
                f"No F gives {aim}. With no fishing from {self.first_year}, the chance is "
                f"{percent(self.chance_unfished)}."
            ]
        if self.f == MOST_F:
            return [f"Any F up to {MOST_F:g} gives {aim}."]
        text = f"The highest F from {self.first_year} that gives {aim} is {self.f:.3f}."
        others = np.array(list(self.by_assumption.values()))
        if np.isnan(others).any():
            text += " Under another assumption below the data, no F does."
        elif np.ptp(others) >= 0.001:
            text += (
                f" Under other assumptions below the data it is {others.min():.3f} to "
                f"{others.max():.3f}."
            )
        return [text]

    def __repr__(self) -> str:
        return " ".join(self.answer())


def highest_f(
    stock: Stock,
    before: Sequence[Fishing],
    step: int,
    target: float,
    chance: float,
    fishing: Callable[[float], Fishing] = FishingMortality,
    most: float = MOST_F,
) -> float:
    """By bisection. Every trial has the same luck, so the chance falls steadily with F."""
    until_then = stock.until(step)

    def enough(f: float) -> bool:
        spawners = until_then.run([*before, fishing(f)], kept_from=step).spawners
        return bool((spawners >= target).mean() >= chance)

    if enough(most):
        return most
    if not enough(0.0):
        return np.nan
    low, high = 0.0, most
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if enough(middle) else (low, middle)
    return low


def with_blim_clause(stock: Stock, plan: Sequence[Fishing]) -> list[Fishing]:
    """The plan for every year, with the MSY rule's F no higher than gives an even chance of Blim.

    If no F does, there is no fishing. The stock that counts is the next year's, or the same year's
    if most of the fishing comes before spawning.
    """
    years, ahead = len(stock.recruitment.deviations), int(np.mean(stock.life.f_spwn) <= 0.5)
    done: list[Fishing] = []
    for year in range(years):
        fishing = plan[min(year, len(plan) - 1)]
        if isinstance(fishing, MsyRule):
            step = min(year + ahead, years - 1)
            f = highest_f(stock, done, step, fishing.blim, 0.5, fishing.at, fishing.f)
            fishing = fishing.at(float(np.nan_to_num(f)))
        done.append(fishing)
    return done
