"""Juvenile-survival plots."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from bayesrecruit.families.juvenile_survival.findings import findings
from bayesrecruit.presentation import canvas, time_series
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.juvenile_survival.survival import Survival

_MOST_PANELS = 12


def plot_data(comparison: Comparison[Survival[Any]], ax: Any, level: float) -> Any:
    """Each area's mean catch at the two ages, by year class."""
    model = comparison.best.model
    if not hasattr(model, "means"):
        return time_series.observed(comparison, ax, level)
    panels = {
        area: {f"{group}-group": pairs.loc[area, group] for group in (0, 1)}
        for area, pairs in model.means(comparison.data).pairs().groupby("area")
    }
    return time_series.through_time(ax, panels, "Year class", "Fish a haul")


def plot_areas(comparison: Comparison[Survival[Any]], ax: Any, level: float) -> Any:
    """Alpha and the regulation index by area, with the observed CV ratio."""
    table = findings(comparison, level=level)
    left, right = axes = canvas.panels(ax, 2, height=1.5 + 0.28 * len(table))
    for axis, name, neutral in ((left, "alpha", 0), (right, "regulation_index", 1)):
        ends = table[name], table[f"{name}_lower"], table[f"{name}_upper"]
        canvas.whiskers(axis, range(len(table)), *ends, across=True, label=f"Model, {level:.0%}")
        axis.axvline(neutral, color=canvas.GREY, linestyle=":")
        canvas.rows(axis, table.index)
    if "observed_cv_ratio" in table:
        right.plot(
            table["observed_cv_ratio"],
            range(len(table)),
            "x",
            color=canvas.ORANGE,
            label="Observed",
        )
    left.set_xlabel("Alpha (below 0: density dependence)")
    right.set_xlabel("CV of 1-group / CV of 0-group")
    canvas.log_axis(right, "x")
    canvas.legend(right, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return axes


def plot_fit(comparison: Comparison[Survival[Any]], ax: Any, level: float) -> Any:
    """Each area's 1-group against the 0-group of the year before, as in the paper's Figure 4."""
    model, data = comparison.best.model, comparison.data
    if not hasattr(model, "means"):
        return plot_areas(comparison, ax, level)
    pairs, usable = model.means(data).pairs().dropna(), findings(comparison)["usable"]
    names = usable.index[:_MOST_PANELS]
    axes = canvas.panels(ax, len(names), columns=3, height=None if len(names) == 1 else 2.2)
    levels = [np.exp(np.median(comparison.best.draws[f"mean_{g}"], axis=0)) for g in (0, 1)]
    for a, (axis, area) in enumerate(zip(axes, names, strict=True)):
        seen = pairs.loc[area]
        shown, absent = (
            seen.mask(seen == 0, seen[seen > 0].min() / 2, axis=1),
            (seen == 0).any(axis=1),
        )
        axis.plot(shown[0][~absent], shown[1][~absent], ".", color=canvas.INK, label="Year classes")
        axis.plot(shown[0][absent], shown[1][absent], "x", color=canvas.GREY, label="With a zero")
        if usable[area]:
            x = np.geomspace(shown[0].min(), shown[0].max(), 12)
            line = comparison.predict(strength=x / levels[0][a], level=level).query("area == @area")
            canvas.band(
                axis, x, *(levels[1][a] * line[end] for end in ("curve_lower", "curve_upper"))
            )
            axis.plot(
                x, levels[1][a] * line["curve"], color=canvas.BLUE, label=f"Model, {level:.0%}"
            )
            axis.plot(
                x, x * levels[1][a] / levels[0][a], "--", color=canvas.ORANGE, label="Proportional"
            )
        axis.set_title(canvas.wrapped(area, 24), fontsize="medium")
        axis.set(xlabel="0-group a haul", ylabel="1-group a haul" if a % 3 == 0 else "")
        canvas.log_axis(axis, "x")
        canvas.log_axis(axis)
    canvas.legend(axes[0], loc="lower left", bbox_to_anchor=(0, 1.12), ncols=2)
    return axes
