"""The ICES reference points of one stock, in words and plots."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit import display
from bayesrecruit.advice.blim import MEANINGS, Blim
from bayesrecruit.advice.fishing import ControlRule, FishingMortality, MsyRule, Plan
from bayesrecruit.advice.life_history import LifeHistory
from bayesrecruit.advice.long_run import LongRun
from bayesrecruit.advice.status import References, Status, stock_status
from bayesrecruit.errors import require_choice
from bayesrecruit.families.stock_recruit.curve_model import CurveModel
from bayesrecruit.presentation import canvas
from bayesrecruit.presentation.doubts import unsound
from bayesrecruit.presentation.headings import unit
from bayesrecruit.presentation.numbers import number, percent
from bayesrecruit.presentation.verdicts import capitalised
from bayesrecruit.results.comparison import Comparison

NAMES = {
    "blim": "Blim",
    "bpa": "Bpa",
    "fmsy": "Fmsy",
    "fmsy_lower": "Fmsy lower",
    "fmsy_upper": "Fmsy upper",
    "fp05": "Fp.05",
    "fpa": "Fpa",
    "flim": "Flim",
    "msy_btrigger": "MSY Btrigger",
    "fmsy_uncapped": "Fmsy, uncapped",
    "fmsy_lower_uncapped": "Fmsy lower, uncapped",
    "fmsy_upper_uncapped": "Fmsy upper, uncapped",
    "fp05_without_rule": "Fp.05 with no cut in F",
}
_OPTIONS = ("fmsy", "fmsy_lower", "fmsy_upper", "fp05", "flim")
_MATTERS = 0.1  # the relative change in a point that is worth a warning


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class IcesPoints(display.Shown):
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
        The points under each assumption about recruitment beyond the data. The first row is the one
        that was used.
    blim_rules
        Each rule's Blim, and which was used.
    life, fbar
        The life history, with any years that were resampled, and the ages that F is a mean over.
    """

    table: pd.DataFrame
    curves: pd.DataFrame
    sensitivity: pd.DataFrame
    unfished: LongRun
    life: LifeHistory
    fbar: tuple[int, ...]
    recent_f: float | None
    rule: ControlRule
    comparison: Comparison[CurveModel]
    level: float
    blim: Blim
    below_data: str
    assumed: list[str]

    def __getitem__(self, quantity: str) -> float:
        require_choice("quantity", quantity, NAMES)
        return float(self.table.loc[quantity, "value"])

    @property
    def blim_rules(self) -> pd.DataFrame:
        return self.blim.table

    @property
    def advised_f(self) -> float:
        """The target of the MSY rule: Fmsy, or 0 if no F is precautionary, or NaN if neither."""
        return 0.0 if self.curves["p_below_blim"].iloc[0] > 0.05 else self["fmsy"]

    @property
    def references(self) -> References:
        """The points that the stock's status is judged by."""
        kinds = ("msy_btrigger", "bpa", "blim"), ("fmsy", "fpa", "flim")
        return References(*({NAMES[name]: self[name] for name in names} for names in kinds))

    @property
    def status(self) -> Status:
        """The stock and F now, against these points."""
        return stock_status(
            self.comparison, self.life, self.references, fbar=self.fbar, level=self.level
        )

    @property
    def stock_at_fmsy(self) -> float:
        """The long-run median, or NaN if there is no Fmsy."""
        f = self["fmsy"] if np.isfinite(self["fmsy"]) else self["fmsy_uncapped"]
        return float(np.interp(f, self.curves["f"], self.curves["spawners"]))

    def options(self) -> dict[str, Plan]:
        """The usual rows of a table of catch options, for ``catch_options``."""
        plans: dict[str, Plan] = {"No fishing": FishingMortality(0.0)}
        if np.isfinite(self.advised_f):
            plans["MSY rule"] = MsyRule(**asdict(self.rule), blim=self["blim"]).at(self.advised_f)
        values = {NAMES[name]: self[name] for name in _OPTIONS}
        values["Recent F"] = np.nan if self.recent_f is None else self.recent_f
        return plans | {name: FishingMortality(f) for name, f in values.items() if np.isfinite(f)}

    def answer(self) -> list[str]:
        """The points, what they rest on, and how far that matters."""
        lines = [self.blim.in_words(), self.about_fmsy(), self._limits(), *self.doubts()]
        lines += [self.below_data, *self._dependence(), *self.assumed]
        return [line for line in [*unsound(self.comparison), *lines] if line]

    def doubts(self) -> list[str]:
        """How loosely the data fix the points."""
        fmsy, lines = self.table.loc["fmsy"], list(self.blim.doubts) * bool(self.blim.rule)
        if self["fmsy"] == self["fmsy_uncapped"]:
            lines.append(
                f"Fmsy is {_f(fmsy['value'])}, but single simulated futures give "
                f"{_f(fmsy['lower'])} to {_f(fmsy['upper'])} ({self.level * 100:g}% interval)."
            )
        values = self.sensitivity[["fmsy", "fp05"]].dropna(axis=1, how="all")
        loose = values.isna().any() | (values.max() > (1 + _MATTERS) * values.min())
        if loose.any():
            names = " and ".join(NAMES[name] for name in values.columns[loose])
            lines.append(f"Assumptions about recruitment beyond the data matter to {names}.")
        for side, chance in self._beyond_at_fmsy().items():
            if chance > 0.5:
                lines.append(f"At Fmsy the stock would mostly be {side} any that has been seen.")
        return lines or ["Fmsy is capped at Fpa, so it rests on Blim."] * (self.advised_f > 0)

    def _beyond_at_fmsy(self) -> dict[str, float]:
        return {
            side: float(np.interp(self["fmsy"], self.curves["f"], self.curves[f"p_{side}_data"]))
            for side in ("below", "above")
            if np.isfinite(self["fmsy"])
        }

    def about_fmsy(self) -> str:
        fmsy, peak = self.table.loc["fmsy"], self["fmsy_uncapped"]
        at_the_peak = f"Median landings peak at an F of {_f(peak)}"
        if np.isnan(peak):
            at_the_peak = self.table.loc["fmsy_uncapped", "note"].rstrip(".")
        if self.advised_f == 0:
            return f"{at_the_peak}, but no F is precautionary, so the MSY rule allows no catch."
        if np.isnan(self["blim"]):
            return f"{at_the_peak}. Whether that is precautionary depends on Blim."
        if np.isnan(self["fmsy"]):
            return f"There is no Fmsy. {fmsy['note']}"
        text = (
            f"Fmsy is {_f(self['fmsy'])}, with a range of {_f(self['fmsy_lower'])} to "
            f"{_f(self['fmsy_upper'])}."
        )
        if self["fmsy"] != peak:
            return f"{text} {at_the_peak}, but Fmsy is capped at Fpa."
        if self["fmsy_upper"] != self["fmsy_upper_uncapped"]:
            text += " The top of that range is capped at Fpa."
        return text

    def _limits(self) -> str:
        if np.isnan(self["blim"]):
            return ""
        lines = [
            f"{words} is {_f(self[name])}."
            if np.isfinite(self[name])
            else f"There is no {NAMES[name]}. {self.table.loc[name, 'note']}"
            for name, words in (("fpa", "Fpa, which is Fp.05,"), ("flim", "Flim"))
        ]
        stocks = f"Bpa is {number(self['bpa'])}, and MSY Btrigger {number(self['msy_btrigger'])}."
        # The draws give a chance of 5% only to about half a point.
        risks = np.maximum.accumulate(self.curves["p_below_blim_with_rule"])
        low, middle, high = np.interp([0.045, 0.05, 0.055], risks, self.curves["f"])
        if np.isfinite(self["fp05"]) and high - low > _MATTERS * middle:
            lines.insert(
                1,
                "It is poorly fixed, because the risk rises slowly with F: half a point of risk, "
                f"or another seed, moves it by up to {percent((high - low) / middle / 2)} either "
                "way.",
            )
        return " ".join([*lines, stocks])

    def _dependence(self) -> list[str]:
        told = []
        for name, values in self.sensitivity[["fmsy", "fp05"]].dropna(axis=1, how="all").items():
            ends = " to ".join(dict.fromkeys([_f(values.min()), _f(values.max())]))
            lacking = " or does not exist" * bool(values.isna().any())
            told.append(f"{NAMES[name]} is {ends}{lacking}")
        lines = [f"Across the assumptions beyond the data, {', and '.join(told)}."] * bool(told)
        if beyond := self._beyond_at_fmsy():
            lines.append(
                f"At Fmsy the stock is below all that was seen in {percent(beyond['below'])} of "
                f"years, and above it in {percent(beyond['above'])}."
            )
        return lines

    def plot(self, kind: str = "curves", *, ax: Any = None) -> Any:
        """``"curves"`` has the landings, stock and risk against F, and ``"blim"`` each rule's."""
        require_choice("plot", kind, ("curves", "blim"))
        return self._plot_curves(ax) if kind == "curves" else self._plot_blim(ax)

    def _plot_curves(self, ax: Any) -> Any:
        has_blim = bool(np.isfinite(self["blim"]))
        landings, stock, *_ = axes = canvas.panels(ax, 2 + has_blim, columns=1, height=2.5)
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
        highest = 2 * np.fmax(shown["spawners"].max(), self["blim"])
        stock.set_ylim(0, min(stock.get_ylim()[1], highest))
        if has_blim:
            stock.axhline(self["blim"], color=canvas.ORANGE, linestyle="--", label="Blim")
            self._plot_risks(axes[-1], shown)
        lines = {"fmsy": (landings, canvas.GREEN), "fp05": (axes[-1], canvas.ORANGE)}
        for name, (axis, colour) in (lines | {"flim": (axes[-1], canvas.INK)}).items():
            if name in marked:
                axis.axvline(self[name], color=colour, linewidth=1, label=NAMES[name])
        for axis in axes:
            axis.set_xlim(0, top)
            canvas.thousands(axis)
            canvas.legend(axis, **canvas.BESIDE)
        ages = f"{self.fbar[0]}" + f" to {self.fbar[-1]}" * (len(self.fbar) > 1)
        axes[-1].set_xlabel(f"F a year, at age {ages}" + " (simulated data)" * data.simulated)
        return axes

    @staticmethod
    def _plot_risks(axis: Any, curves: pd.DataFrame) -> None:
        kinds = {"_with_rule": "With the cut", "": "Fixed F", "_without_error": "Without error"}
        for (ending, label), dashes in zip(kinds.items(), ("-", "--", ":"), strict=True):
            chances = curves[f"p_below_blim{ending}"]
            axis.plot(curves["f"], chances, dashes, color=canvas.BLUE, label=label)
        for chance in (0.05, 0.5):
            axis.axhline(chance, color=canvas.GREY, linewidth=0.6)
        axis.set(ylabel="Chance of being\nbelow Blim", ylim=(0, 1.02))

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


def _f(value: float) -> str:
    return f"{value:.{3 if value < 0.1 else 2}f}" if np.isfinite(value) else "over 3"
