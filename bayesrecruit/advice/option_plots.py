"""Pictures of catch options."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.presentation import canvas
from bayesrecruit.presentation.headings import unit

if TYPE_CHECKING:
    from bayesrecruit.advice.options import CatchOptions

_LIMIT = {"color": canvas.INK, "linestyle": "--", "linewidth": 1, "label": "Limit"}
_TARGET = {"color": canvas.GREY, "linestyle": ":", "label": "Target"}
_STAGGER = 3  # years between a line's markers


def in_rows(options: CatchOptions, data: StockRecruitData, level: float, ax: Any) -> Any:
    rows, units = options.decision.sort_values("catch"), canvas.plain(unit(data, "spawners"))
    _, stock = axes = canvas.panels(ax, 2, height=1.3 + 0.28 * len(rows))
    labels = {
        "catch": f"Catch in {options.year}{units}",
        "spawners": f"Spawners in {options.year + 1}{units}",
    }
    for axis, (name, label) in zip(axes, labels.items(), strict=True):
        ends = rows[name], rows[f"{name}_lower"], rows[f"{name}_upper"]
        canvas.whiskers(axis, range(len(rows)), *ends, across=True, label=f"{level:.0%} interval")
        canvas.rows(axis, rows.index)
        axis.set_xlabel(label + "\n(simulated data)" * data.simulated)
    stock.axvline(options.limit, **_LIMIT)
    stock.axvline(options.target, **_TARGET)
    for axis in axes:
        axis.set_xlim(0)
        canvas.thousands(axis)
        axis.locator_params("x", nbins=3)
    canvas.legend(stock, loc="lower right", bbox_to_anchor=(1, 1), ncols=3, columnspacing=1)
    return axes


def by_year(options: CatchOptions, data: StockRecruitData, level: float, ax: Any) -> Any:
    """Neighbours in the table may all but coincide, so their dashes and markers take turns."""
    stock, catch, risk = axes = canvas.panels(ax, 3, columns=1, height=2.4)
    for i, (name, rows) in enumerate(options.table.groupby("option", sort=False)):
        look: dict[str, Any] = canvas.style(i) | canvas.line_style(i)
        look |= {"markersize": 5, "markevery": (i % _STAGGER, _STAGGER), "linewidth": 1.3}
        for axis, column in zip(axes, ("spawners", "catch", "p_below_limit"), strict=True):
            axis.plot(rows["year"], rows[column], label=canvas.wrapped(name, 24), **look)
    marks = [stock.axhline(options.target, **_TARGET), stock.axhline(options.limit, **_LIMIT)]
    risk.axhline(0.05, color=canvas.GREY, linewidth=0.6)
    units = canvas.plain(unit(data, "spawners"))
    stock.set(ylabel=f"Median spawners{units}", ylim=0)
    catch.set(ylabel=f"Median catch{units}", ylim=0)
    year = "Year" + " (simulated data)" * data.simulated
    top = min(1.02, max(0.1, 1.1 * options.table["p_below_limit"].max()))
    risk.set(xlabel=year, ylabel="Chance of being\nbelow the limit", ylim=(0, top))
    for axis in axes:
        canvas.thousands(axis)
        canvas.whole_years(axis)
    canvas.legend(stock, handles=marks, **canvas.BESIDE)
    canvas.legend(catch, handlelength=3, **canvas.BESIDE)
    return axes


KINDS = {"years": by_year, "options": in_rows}
