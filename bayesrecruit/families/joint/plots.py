"""Plots of many stocks."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrecruit.families.joint import findings
from bayesrecruit.families.joint.answer import units
from bayesrecruit.families.joint.one_stock import each_stock
from bayesrecruit.families.stock_recruit.curves import title_of
from bayesrecruit.modelling.draws import thinned
from bayesrecruit.presentation import canvas
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.joint.model import JointStockRecruit

MOST_CURVES = 60


def year_effects(comparison: Comparison[JointStockRecruit], ax: Any, level: float) -> Any:
    """The shared effect, over each stock's departures from its own curve."""
    (ax,), data = canvas.panels(ax), comparison.data
    table = findings.year_effects(comparison, level=level).set_index("year_class")
    fit = comparison.best
    departures = np.exp(fit.model.departures(thinned(fit.draws, 200), data).mean(axis=0))
    factors = np.exp(table)
    dots = {"color": canvas.GREY, "markersize": 2.5, "label": "One stock"}
    ax.plot(data["year_class"], departures, ".", **dots)
    canvas.band(
        ax,
        table.index,
        factors["lower"],
        factors["upper"],
        alpha=0.3,
        label=f"{level:.0%} interval",
    )
    ax.plot(factors["median"], color=canvas.BLUE, label="Shared by all")
    ax.axhline(1, color=canvas.INK, linewidth=0.8)
    low, high = np.quantile(departures, [0.01, 0.99])
    ax.set(
        xlabel="Year class",
        ylabel="Recruits, over those of the stock's curve",
        ylim=(min(low, factors["lower"].min()) / 1.1, max(high, factors["upper"].max()) * 1.1),
    )
    canvas.log_axis(ax)
    canvas.whole_years(ax)
    canvas.legend(ax, **canvas.ABOVE)
    return ax


def shrinkage(
    comparison: Comparison[JointStockRecruit],
    ax: Any,
    level: float,
    table: pd.DataFrame | None = None,
) -> Any:
    """Each stock's productivity. A ``table`` may add what it has alone."""
    fit = findings.best_curve(comparison)
    table = findings.productivity(comparison, level=level) if table is None else table
    table = pd.concat([table[:-1].sort_values("productivity", ascending=False), table[-1:]])
    (ax,), at = canvas.panels(ax, height=1.3 + 0.27 * len(table)), np.arange(len(table))
    shown = {"alone": ("Fitted alone", canvas.ORANGE), "productivity": ("Together", canvas.BLUE)}
    for i, (name, (label, colour)) in enumerate(shown.items()):
        if name in table:
            limits = (table[name + end] for end in ("", "_lower", "_upper"))
            place = at + 0.3 * (i - 0.5) * ("alone" in table)
            canvas.whiskers(
                ax, place, *limits, across=True, color=colour, marker="so"[i], label=label
            )
    ax.axvline(
        table["productivity"].iloc[-1], color=canvas.GREY, linestyle=":", label="The usual stock"
    )
    counts = [len(fit.data.stocks.get(name, ())) for name in table["group"]]
    canvas.rows(ax, [f"{k} ({n})" if n else k for k, n in zip(table["group"], counts, strict=True)])
    ax.set(
        xlabel=f"{units(fit).capitalize()} at low stock ({title_of(fit.model.curve)})",
        ylabel="Stock (year classes)",
    )
    canvas.log_axis(ax, "x")
    canvas.legend(ax, **canvas.ABOVE)
    if fit.data.simulated:
        ax.set_xlabel(f"{ax.get_xlabel()}\nSimulated data")
    return ax


def curves(comparison: Comparison[JointStockRecruit], ax: Any, level: float) -> Any:
    """A small panel for each stock, with its curve in an average year."""
    names = list(comparison.data.stocks)[:MOST_CURVES]
    axes = canvas.panels(ax, len(names), columns=3, height=1.75)
    for axis, (name, stock) in zip(axes, each_stock(comparison, names), strict=True):
        spawners, recruits = stock.data["spawners"], stock.data["recruits"]
        table = stock.predict(spawners=np.linspace(1e-3, 1.05, 30) * spawners.max(), level=level)
        canvas.band(
            axis, *(table[c] for c in ("spawners", "curve_lower", "curve_upper")), alpha=0.3
        )
        axis.plot(table["spawners"], table["curve"], color=canvas.BLUE)
        axis.plot(spawners, recruits, ".", color=canvas.INK, markersize=3)
        axis.set(xlim=(0, 1.05 * spawners.max()), ylim=(0, 1.1 * recruits.max()))
        axis.set_title(canvas.wrapped(name, 28), fontsize="medium")
        canvas.thousands(axis)
        axis.locator_params(nbins=3)
        axis.tick_params(labelsize="small")
    for axis in axes[::3]:
        axis.set_ylabel("Recruits")
    for axis in axes[-3:]:
        axis.set_xlabel("Spawners")
    return axes
