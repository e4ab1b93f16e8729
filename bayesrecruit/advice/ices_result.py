"""The ICES reference points of one stock, in words and plots."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit import display
from bayesrecruit.advice.blim import MEANINGS
from bayesrecruit.advice.fishing import ControlRule, FishingMortality, Plan
from bayesrecruit.advice.life_history import LifeHistory
from bayesrecruit.api.results import Comparison
from bayesrecruit.errors import require_choice
from bayesrecruit.families.stock_recruit.model import StockRecruit
from bayesrecruit.families.stock_recruit.units import unit
from bayesrecruit.presentation import canvas
from bayesrecruit.presentation.numbers import number, percent
from bayesrecruit.presentation.verdicts import capitalised

NAMES = {
    "blim": "Blim",
    "bpa": "Bpa",
    "fmsy": "Fmsy",
    "fmsy_lower": "Fmsy lower",
    "fmsy_upper": "Fmsy upper",
    "fp05": "Fp.05",
    "flim": "Flim",
    "msy_btrigger": "MSY Btrigger",
}
_MATTERS = 0.1  # the relative change in a point that is worth a warning


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class IcesPoints:
    """The result of ``ices_points``. ``points["fmsy"]`` gives one value.

    Attributes
    ----------
    table
        ``value, lower, upper, note`` by quantity. The value of an F is the one to act on, given
        all the uncertainty. Its interval is over the futures, each with one curve and 50 years'
        luck.
    curves
        For each F, the long-run landings and spawning stock, and the risks.
    sensitivity
        The points under each assumption about recruitment beyond the data, with no cut in F. The
        first row is the one that was used.
    blim_rules
        Each rule's Blim, and which was used.
    fp05_with_rule
        Fp.05 when F is cut below MSY Btrigger.
    life, fbar
        The life history, with any years that were resampled, and the ages that F is a mean over.
    """

    table: pd.DataFrame
    curves: pd.DataFrame
    sensitivity: pd.DataFrame
    blim_rules: pd.DataFrame
    fp05_with_rule: float
    life: LifeHistory
    fbar: tuple[int, ...]
    recent_f: float | None
    rule: ControlRule
    comparison: Comparison[StockRecruit]
    level: float
    about_blim: list[str]
    below_data: str
    assumed: list[str]

    def __getitem__(self, quantity: str) -> float:
        require_choice("quantity", quantity, NAMES)
        return float(self.table.loc[quantity, "value"])

    @property
    def advised_f(self) -> float:
        """The target of the MSY rule: Fmsy, but no more than Fp.05 under that rule.

        It is NaN if there is no Fmsy, or if no F is precautionary.
        """
        if np.isnan(self["fmsy"]) or self.curves["p_below_blim"].iloc[0] > 0.05:
            return np.nan
        return float(np.fmin(self["fmsy"], self.fp05_with_rule))

    def options(self) -> dict[str, Plan]:
        """The usual rows of a table of catch options, for ``catch_options``."""
        plans: dict[str, Plan] = {"No fishing": FishingMortality(0.0)}
        if np.isfinite(self.advised_f):
            plans["MSY rule"] = replace(self.rule, f=self.advised_f)
        values = {NAMES[name]: self[name] for name in NAMES if name.startswith("f")}
        values["Recent F"] = np.nan if self.recent_f is None else self.recent_f
        return plans | {name: FishingMortality(f) for name, f in values.items() if np.isfinite(f)}

    def answer(self) -> list[str]:
        """The points, what they rest on, and how far that matters."""
        beyond = " ".join([self.below_data, *self._dependence()])
        return [" ".join(self.about_blim), *self._points(), beyond, " ".join(self.assumed)]

    def _points(self) -> list[str]:
        notes, fmsy = self.table["note"], self.table.loc["fmsy"]
        first = f"There is no Fmsy. {notes['fmsy']}"
        if np.isfinite(self["fmsy"]):
            first = (
                f"Fmsy is {_f(self['fmsy'])}, and F from {_f(self['fmsy_lower'])} to "
                f"{_f(self['fmsy_upper'])} keeps 95% of its median landings. Each simulated "
                f"future has an Fmsy of its own, from {_f(fmsy['lower'])} to {_f(fmsy['upper'])} "
                f"({self.level * 100:g}% interval)."
            )
        limits = [
            f"{NAMES[name]} is {_f(self[name])}."
            if np.isfinite(self[name])
            else f"There is no {NAMES[name]}. {notes[name]}"
            for name in ("fp05", "flim")
        ]
        limits.append(
            f"Bpa is {number(self['bpa'])}, and MSY Btrigger {number(self['msy_btrigger'])}."
        )
        if np.isnan(self.advised_f) and np.isfinite(self["fmsy"]):
            limits.append("So no F is precautionary, and Fmsy should not be advised.")
        elif self.fp05_with_rule < self["fmsy"]:
            limits.append(
                "Fmsy is not precautionary even with F cut below MSY Btrigger, so the MSY rule "
                f"uses {_f(self.fp05_with_rule)}, which is Fp.05 with that cut."
            )
        elif self["fp05"] < self["fmsy"]:
            limits.append("Fmsy is precautionary only if F is cut below MSY Btrigger.")
        elif self["fp05"] < self["fmsy_upper"]:
            limits.append("The part of the Fmsy range above Fp.05 is not precautionary.")
        return [first, " ".join(limits)]

    def _dependence(self) -> list[str]:
        told, resting = [], []
        for name, words in (("fmsy", "Fmsy"), ("fp05", "Fp.05 with no cut in F")):
            values = self.sensitivity[name]
            if values.notna().any():
                ends = " to ".join(dict.fromkeys([_f(values.min()), _f(values.max())]))
                told.append(f"{words} is {ends}" + " or does not exist" * bool(values.isna().any()))
                if values.isna().any() or values.max() > (1 + _MATTERS) * values.min():
                    resting.append(NAMES[name])
        lines = [f"Across the assumptions beyond the data, {', and '.join(told)}."] * bool(told)
        if resting:
            lines.append(f"So those assumptions matter to {' and '.join(resting)}.")
        if np.isfinite(self["fmsy"]):
            below, above = (
                float(np.interp(self["fmsy"], self.curves["f"], self.curves[f"p_{side}_data"]))
                for side in ("below", "above")
            )
            lines.append(
                f"At Fmsy the stock is below all that was seen in {percent(below)} of years, and "
                f"above it in {percent(above)}."
            )
        return lines

    def plot(self, kind: str = "curves", *, ax: Any = None) -> Any:
        """``"curves"`` has the landings, stock and risk against F, and ``"blim"`` each rule's."""
        require_choice("plot", kind, ("curves", "blim"))
        return self._plot_curves(ax) if kind == "curves" else self._plot_blim(ax)

    def _plot_curves(self, ax: Any) -> Any:
        landings, stock, risk = axes = canvas.panels(ax, 3, columns=1, height=2.5)
        data, marked = self.comparison.data, self.table["value"].filter(regex="^f").dropna()
        top = 1.25 * marked.max() if len(marked) else self.curves["f"].max()
        shown = self.curves[self.curves["f"].shift(fill_value=0) < top]
        for axis, name in ((landings, "landings"), (stock, "spawners")):
            ends = shown[f"{name}_lower"], shown[f"{name}_upper"]
            canvas.band(axis, shown["f"], *ends, label=f"{self.level * 100:g}% of years")
            axis.plot(shown["f"], shown[name], color=canvas.BLUE, label="Median")
            axis.set(ylabel=name.capitalize() + unit(data, "spawners"), ylim=0)
        if np.isfinite([self["fmsy_lower"], self["fmsy_upper"]]).all():
            look = {"color": canvas.GREEN, "alpha": 0.15, "linewidth": 0, "label": "Fmsy range"}
            landings.axvspan(self["fmsy_lower"], self["fmsy_upper"], **look)
        stock.axhline(self["blim"], color=canvas.ORANGE, linestyle="--", label="Blim")
        stock.set_ylim(0, min(stock.get_ylim()[1], 2 * max(shown["spawners"].max(), self["blim"])))
        kinds = {"": "Fixed F", "_with_rule": "With the cut", "_without_error": "Without error"}
        for (ending, label), dashes in zip(kinds.items(), ("-", "--", ":"), strict=True):
            chances = shown[f"p_below_blim{ending}"]
            risk.plot(shown["f"], chances, dashes, color=canvas.BLUE, label=label)
        for chance in (0.05, 0.5):
            risk.axhline(chance, color=canvas.GREY, linewidth=0.6)
        risk.set(ylabel="Chance of being\nbelow Blim", ylim=(0, 1.02))
        lines = {"fmsy": (landings, canvas.GREEN), "fp05": (risk, canvas.ORANGE)}
        for name, (axis, colour) in (lines | {"flim": (risk, canvas.INK)}).items():
            if name in marked:
                axis.axvline(self[name], color=colour, linewidth=1, label=NAMES[name])
        for axis in axes:
            axis.set_xlim(0, top)
            canvas.thousands(axis)
            canvas.legend(axis, **canvas.BESIDE)
        ages = f"{self.fbar[0]}" + f" to {self.fbar[-1]}" * (len(self.fbar) > 1)
        risk.set_xlabel(f"F a year, at age {ages}" + " (simulated data)" * data.simulated)
        return axes

    def _plot_blim(self, ax: Any) -> Any:
        (axis,) = canvas.panels(ax, height=4.6)
        data = self.comparison.data
        sizes = np.linspace(data["spawners"].min(), data["spawners"].max(), 60)
        curve = self.comparison.predict(spawners=sizes)["curve"]
        latest = self.comparison.leading.share(lambda model: model.changes) > 0.5
        label = "Averaged curve" + f" of {data['year_class'][-1]}" * latest
        axis.plot(data["spawners"], data["recruits"], ".", color=canvas.INK, label="Year classes")
        axis.plot(sizes, curve, color=canvas.GREY, label=label)
        for i, (rule, at) in enumerate(self.blim_rules.iterrows()):
            look = canvas.line_style(i)
            label = capitalised(MEANINGS[str(rule)].removeprefix("the ")) + " (used)" * at["used"]
            axis.axvline(at["value"], linewidth=2.5 if at["used"] else 1.2, label=label, **look)
            if np.isfinite(at["lower"]):
                label = f"The breakpoint's {self.level * 100:g}% interval"
                look = {"color": look["color"], "label": label}
                axis.axvspan(at["lower"], at["upper"], alpha=0.1, linewidth=0, **look)
        spawners = "Spawners" + unit(data, "spawners") + " (simulated data)" * data.simulated
        axis.set(xlabel=spawners, ylabel="Recruits" + unit(data, "recruits"), xlim=0, ylim=0)
        canvas.thousands(axis)
        canvas.legend(axis, loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=2)
        return axis

    def _card(self) -> display.Card:
        title = "ICES reference points" + " from simulated data" * self.comparison.data.simulated
        return display.Card(title, self.answer(), self.table.drop(columns="note"))

    def __repr__(self) -> str:
        return self._card().text()

    def _repr_html_(self) -> str:
        return self._card().html()


def _f(value: float) -> str:
    return f"{value:.{3 if value < 0.1 else 2}f}" if np.isfinite(value) else "over 3"
