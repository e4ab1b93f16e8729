"""An escapement goal, in words and plots."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit import display
from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.goals.profiles import OVERFISHING, RECRUITS, YIELD
from bayesrecruit.presentation import canvas
from bayesrecruit.presentation.brief import Brief
from bayesrecruit.presentation.headings import unit
from bayesrecruit.presentation.numbers import number, percent, with_interval

_AXES = {
    YIELD: "Chance of that share\nof the greatest yield",
    RECRUITS: "Chance of that share\nof the most recruits",
    OVERFISHING: "Chance of less than that\nshare, from too few spawners",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EscapementGoal(display.Shown):
    """The result of ``escapement_goal``.

    Attributes
    ----------
    lower, upper
        The goal's range. Both are NaN if no escapement has the chance that was asked for.
    profiles
        ``profile, share, spawners, probability``, and whether ``recruitment`` is mean or median.
    yields
        The expected yield at each escapement, with its interval.
    ranges
        The goal with its Smsy, and then the goal after each ``change`` of one assumption.
    proposal
        For a proposed range, each profile at its two ends, and its least and greatest within it.
    """

    lower: float
    upper: float
    profiles: pd.DataFrame
    yields: pd.DataFrame
    ranges: pd.DataFrame
    proposal: pd.DataFrame | None
    proposed: tuple[float, float] | None
    share: float
    chance: float
    level: float
    data: StockRecruitData
    s_msy: tuple[float, ...]
    stops: list[str]
    doubts: list[str]
    assumed: list[str]

    def answer(self) -> list[str]:
        """The goal, any proposal's merits, and what they rest on."""
        lines = [self._goal(), self._curves(), *self.doubts, *self._proposal()]
        return [*self.stops, *lines, *self._dependence(), *self.assumed]

    def in_brief(self) -> Brief:
        return Brief(
            [" ".join([self._goal(), *self._proposal()[:1]])],
            [*self.doubts, *self._furthest()],
            [self._curves(), *self.assumed],
            stops=self.stops,
            title="What escapement goal suits this stock?",
        )

    def _goal(self) -> str:
        used = self.ranges.iloc[0]
        aim = f"{self.share:.0%} of the greatest {used['recruitment']} yield"
        if np.isnan(self.lower):
            return (
                f"No escapement has a chance of {percent(self.chance)} of giving {aim}. The best "
                f"chance is {percent(used['best_chance'])}, at {number(used['best_spawners'])}."
            )
        return (
            f"Escapements from {_range(used)} have a chance of at least {percent(self.chance)} "
            f"of giving {aim}."
        )

    def _curves(self) -> str:
        median, lower, upper = self.s_msy
        s_msy = "not known" if np.isnan(median) else with_interval(median, lower, upper, self.level)
        return f"The goal is from {self.ranges['curve'].iloc[0]} curves, whose Smsy is {s_msy}."

    def _proposal(self) -> list[str]:
        if self.proposal is None or self.proposed is None:
            return []
        rows = self.proposal[self.proposal["share"] == self.share].set_index("profile")
        good, low = rows.loc[YIELD], rows.loc[OVERFISHING]
        return [
            f"In the proposed range of {self.proposed[0]:,.10g} to {self.proposed[1]:,.10g}, the "
            f"chance of that yield runs from {percent(good['least'])} to {percent(good['most'])}.",
            "At the proposal's lower end, the chance of missing it through too few spawners is "
            f"{percent(low['at_lower'])}.",
        ]

    def _others(self) -> pd.DataFrame:
        """The assumptions that give another goal."""
        told = self.ranges.apply(_range, axis=1)
        return self.ranges.assign(told=told + " with " + self.ranges["change"])[told != told[0]]

    def _dependence(self) -> list[str]:
        told = self._others()["told"]
        return [f"The goal would be {'; '.join(told)}."] if len(told) else []

    def _furthest(self) -> list[str]:
        """Having no goal is furthest from having one."""
        if (others := self._others()).empty:
            return []
        if np.isnan(self.lower):
            return [f"There would be a goal of {others['told'].iloc[0]}."]
        moved = np.log(others[["lower", "upper"]] / [self.lower, self.upper]).abs().max(axis=1)
        furthest = others.loc[moved.fillna(np.inf).idxmax()]
        if np.isnan(furthest["lower"]):
            return [f"There would be no goal with {furthest['change']}."]
        return [f"The goal moves as far as {furthest['told']}."]

    def plot(self, *, ax: Any = None) -> Any:
        """The three profiles, and the expected yield, against escapement."""
        *panels, surplus = axes = canvas.panels(ax, 4, height=3.1)
        kind, seen = self.ranges["recruitment"].iloc[0], self.data["spawners"]
        for axis, (name, label) in zip(panels, _AXES.items(), strict=True):
            own = self.profiles[self.profiles["profile"] == name]
            for i, (share, rows) in enumerate(own.groupby("share")):
                look = canvas.line_style(i) | {"label": f"{share:.0%}"}
                axis.plot(rows["spawners"], rows["probability"], **look)
            axis.set(ylabel=label, ylim=(0, 1.02))
        canvas.legend(panels[-1], title="Share", loc="upper right")
        sizes, middle = self.yields["spawners"], self.yields["yield"]
        canvas.band(surplus, sizes, self.yields["lower"], self.yields["upper"])
        surplus.plot(sizes, middle, color=canvas.BLUE)
        observed = self.data["recruits"] - seen
        surplus.plot(seen, observed, ".", color=canvas.INK, markersize=3, label="Seen")
        surplus.axhline(0, color=canvas.GREY, linewidth=0.6)
        top = 1.05 * max(observed.max(), 1.5 * middle.max(), 0.1 * seen.max())
        bottom = 1.05 * min(observed.min(), -0.1 * top)
        surplus.set(ylabel=f"{kind.capitalize()} yield{unit(self.data, 'spawners')}")
        surplus.set_ylim(bottom, top)
        for axis in axes:
            if np.isfinite(self.lower):
                shade = {"color": canvas.GREY, "alpha": 0.2, "linewidth": 0, "label": "Goal"}
                axis.axvspan(self.lower, self.upper, **shade)
            for end, key in zip(self.proposed or (), ("Proposed", None), strict=False):
                axis.axvline(end, color=canvas.INK, linewidth=0.8, label=key)
            escapement = "Escapement" + unit(self.data, "spawners")
            axis.set(xlabel=escapement + " (simulated data)" * self.data.simulated)
            axis.set_xlim(0, sizes.max())
            canvas.thousands(axis)
            axis.xaxis.get_major_locator().set_params(nbins=3)
        canvas.legend(surplus, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
        return axes

    def _card(self) -> display.Card:
        title = "Escapement goal" + " from simulated data" * self.data.simulated
        return display.Card(title, self.answer(), self.ranges)


def _range(row: Any) -> str:
    return "none" if np.isnan(row["lower"]) else f"{number(row['lower'])} to {number(row['upper'])}"
