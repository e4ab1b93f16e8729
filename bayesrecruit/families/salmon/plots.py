"""The plots of an escapement goal report."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrecruit.families.salmon.design import design_of
from bayesrecruit.families.salmon.findings import MOSTLY_SEEN, brood_table, drifting, runs
from bayesrecruit.families.salmon.goals import escapement_goal, status
from bayesrecruit.modelling.draws import interval
from bayesrecruit.presentation import canvas
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.salmon.model import Salmon

_CURVES = 40  # plausible ones to draw
_ABOVE: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 3}


def _ends(table: pd.DataFrame, name: str) -> list[pd.Series]:
    return [table[name + end] for end in ("", "_lower", "_upper")]


def _series(ax: Any, years: Any, ends: Any, colour: str = canvas.BLUE, **look: Any) -> None:
    canvas.band(ax, years, *ends[1:], colour=colour)
    ax.plot(years, ends[0], color=colour, linewidth=1.2, **look)
    canvas.whole_years(ax)


def _from_zero(ax: Any, label: str, middle: Any, upper: Any) -> None:
    """A year with no data can have an upper limit that would dwarf the rest."""
    ax.set(ylabel=label, ylim=(0, 1.03 * min(np.max(upper), 1.5 * np.max(middle)) or 1))
    canvas.thousands(ax)


def escapements(comparison: Comparison[Salmon], ax: Any, level: float) -> Any:
    (ax,) = canvas.panels(ax)
    table, now = runs(comparison, level=level), status(comparison).iloc[0]
    goal, ends = escapement_goal(comparison), _ends(table, "escapement")
    if np.isfinite(goal.lower):
        ax.axhspan(goal.lower, goal.upper, color=canvas.GREY, alpha=0.25, linewidth=0, label="Goal")
    for end, key in zip(goal.proposed or (), ("Proposed", None), strict=False):
        ax.axhline(end, color=canvas.INK, linewidth=0.8, label=key)
    if np.isfinite(now["s_gen"]):
        ax.axhline(now["s_msy_80"], color=canvas.GREEN, linestyle="--", label="80% of Smsy")
        ax.axhline(now["s_gen"], color=canvas.ORANGE, linestyle=":", label="Sgen")
    canvas.whiskers(
        ax, table["year"], *ends, linewidth=0.8, label=f"Escapement, {level:.0%} interval"
    )
    span = [now["first_year"] - 0.4, now["last_year"] + 0.4]
    ax.plot(span, [now["escapement"]] * 2, color=canvas.INK, linewidth=2.5, label="Last generation")
    ax.set_xlabel("Year")
    canvas.whole_years(ax)
    needed = np.nanmax([0, goal.upper, now["s_msy_80"], *(goal.proposed or ())])
    _from_zero(ax, "Escapement", [*ends[0], needed], [*ends[2], needed])
    canvas.legend(ax, **_ABOVE)
    return ax


def curve(comparison: Comparison[Salmon], ax: Any, level: float) -> Any:
    (ax,) = canvas.panels(ax, height=4.6)
    table = brood_table(comparison, level=level).dropna()
    sizes = np.linspace(0, 1.25 * table["spawners"].max(), 101)[1:]
    curves = comparison.prediction(spawners=sizes).extras["curve"]
    some = curves[:: max(1, len(curves) // _CURVES)]
    ax.plot(sizes, some.T, color=canvas.BLUE, alpha=0.2, linewidth=0.6)[0].set_label(
        "Plausible curves"
    )
    ax.plot(sizes, np.median(curves, axis=0), color=canvas.BLUE, linewidth=2, label="Median curve")
    ax.plot(sizes, sizes, color=canvas.INK, linestyle=":", linewidth=1, label="Replacement")
    for seen, rows in table.groupby(table["share_seen"] >= MOSTLY_SEEN):
        (x, *across), (y, *up) = _ends(rows, "spawners"), _ends(rows, "recruits")
        ax.hlines(y, *across, color=canvas.GREY, linewidth=0.6)
        ax.vlines(x, *up, color=canvas.GREY, linewidth=0.6)
        look = {"color": canvas.INK, "markerfacecolor": canvas.INK if seen else "white"}
        ax.plot(x, y, "o", markersize=4, label="Broods" if seen else "Partly returned", **look)
    ax.set(xlabel="Spawners", xlim=(0, sizes[-1]))
    _from_zero(ax, "Recruits", table["recruits"], table["recruits_upper"])
    canvas.legend(ax, **_ABOVE)
    return ax


def history(comparison: Comparison[Salmon], ax: Any, level: float) -> Any:
    axes = canvas.panels(ax, 6)
    fit, design = comparison.best, design_of(comparison.data)
    yearly, broods = runs(comparison, level=level), brood_table(comparison, level=level)
    for axis, name in zip(axes, ("escapement", "harvest", "run", "harvest_rate"), strict=False):
        _series(axis, design.years, ends := _ends(yearly, name))
        if name in ("escapement", "harvest"):
            axis.plot(design.table[name], ".", color=canvas.INK, label="Counted")
        axis.set_xlabel("Year")
        _from_zero(axis, name.replace("_", " ").capitalize(), ends[0], ends[2])
    for i, name in enumerate(comparison.data.indices):
        scaled = design.table[name] / np.exp(np.median(fit.draws["log_q"][:, i]))
        look = {"linestyle": "none", "markersize": 3, **canvas.style(i + 1)}
        axes[0].plot(scaled, label=f"{canvas.plain(name)}, scaled", **look)
    canvas.legend(axes[0], **_ABOVE | {"ncols": 2})
    _series(axes[4], design.broods, ends := _ends(broods, "recruits"))
    _from_zero(axes[4], "Recruits", ends[0], ends[2])
    departures = fit.draws["departure"]
    if changing := drifting(comparison):
        walk = changing.draws["productivity"]
        average = walk.mean(axis=1, keepdims=True)
        departures = departures - average * (changing is fit)
        _series(
            axes[5],
            design.spawned,
            interval(walk - average, level),
            canvas.ORANGE,
            label="If it drifts",
        )
        canvas.legend(axes[5], **_ABOVE)
    canvas.whiskers(
        axes[5], design.spawned, *interval(departures, level), markersize=2.5, linewidth=0.6
    )
    axes[5].axhline(0, color=canvas.GREY, linewidth=0.6)
    axes[5].set_ylabel("Log productivity,\nless its average")
    for axis in axes[4:]:
        axis.set_xlabel("Brood year")
        canvas.whole_years(axis)
    return axes


def ages(comparison: Comparison[Salmon], ax: Any, level: float) -> Any:
    of_runs, of_broods = axes = canvas.panels(ax, 2, columns=1)
    design, draws = design_of(comparison.data), comparison.best.draws
    sampled = design.samples[design.aged] / design.samples[design.aged].sum(axis=1, keepdims=True)
    for i, age in enumerate(design.ages):
        look, fish = canvas.style(i), draws["returns"][..., i]
        in_run = interval(fish[:, design.brood_of[:, i]] / draws["run"], level)
        _series(of_runs, design.years, in_run, look["color"])
        points = design.years[design.aged], sampled[:, i]
        of_runs.plot(*points, linestyle="none", markersize=3.5, label=f"Age {age}", **look)
        _series(of_broods, design.broods, interval(fish / draws["recruits"], level), look["color"])
    of_runs.set(xlabel="Year", ylabel="Share of the run", ylim=(0, 1))
    of_broods.set(xlabel="Brood year", ylabel="Share of the brood", ylim=(0, 1))
    canvas.legend(of_runs, **_ABOVE | {"ncols": 6})
    return axes


def profiles(comparison: Comparison[Salmon], ax: Any, level: float) -> Any:
    return escapement_goal(comparison, level=level).plot(ax=ax)


PLOTS = {"fit": curve, "data": history, "escapements": escapements, "ages": ages, "goal": profiles}
