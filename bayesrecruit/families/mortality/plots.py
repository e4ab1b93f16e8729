"""Mortality plots."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrecruit.families.mortality.estimates import estimates
from bayesrecruit.families.mortality.findings import against_abundance, one_level
from bayesrecruit.modelling.draws import interval
from bayesrecruit.presentation import canvas, time_series
from bayesrecruit.presentation.point_labels import label_points
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.mortality.model import MortalityAtAge

_MOST_PANELS = 12
_CALENDAR = (1000, 3000)  # a cohort with a number between these is named by its year


def _ages(comparison: Comparison[MortalityAtAge], count: int) -> Any:
    seen = estimates(comparison.data)
    end = max(seen.oldest, comparison.best.model.to_age or 0)
    return seen.youngest + (end - seen.youngest) * np.linspace(0, 1, count) ** 2


def plot_data(comparison: Comparison[MortalityAtAge], ax: Any, level: float) -> Any:
    """Each cohort's estimates through the years, or by age if cohorts are not named by year."""
    (ax,), rows = canvas.panels(ax), comparison.data.frame
    hatched = pd.to_numeric(rows["cohort"], errors="coerce")
    dated = bool(hatched.between(*_CALENDAR).all())
    rows["time"] = rows["age"].astype(float) + (hatched if dated else 0)
    for i, (_, own) in enumerate(rows.groupby("cohort", sort=False)):
        time_series.line(ax, own.set_index("time")["abundance"], log=True, **canvas.style(i))
    ax.set(xlabel="Year (cohort plus age)" if dated else "Age (years)")
    ax.set_ylabel("Abundance (the data's units)")
    ax.set_yscale("log")
    ax.margins(0.06, 0.1)
    canvas.log_axis(ax)
    canvas.whole_years(ax)
    first = rows[rows["abundance"] > 0].drop_duplicates("cohort")
    names = [canvas.plain(cohort) for cohort in first["cohort"]]
    label_points(ax, first["time"].to_numpy(), first["abundance"].to_numpy(), names)
    return ax


def plot_fit(comparison: Comparison[MortalityAtAge], ax: Any, level: float) -> Any:
    """Each cohort's numbers by age, with its estimates. With many cohorts, the best followed."""
    data, seen, ages = comparison.data, estimates(comparison.data), _ages(comparison, 25)
    counts = np.diff(seen.layout["ends"])
    shown = np.sort(np.argsort(-counts, kind="stable")[:_MOST_PANELS])
    axes = canvas.panels(ax, len(shown), columns=3, height=2.1)

    def numbers(fit: Any) -> Any:
        logs = fit.model.log_survival(fit.draws, data, fit.draws["cohort_loss"][:, shown], ages)
        return np.exp(fit.draws["log_start"][:, shown, None] + logs)

    median, lower, upper = interval(comparison.leading.average(numbers), level)
    for i, axis in enumerate(axes):
        rows = seen.layout["cohort_of"] == shown[i]
        canvas.band(axis, ages, lower[i], upper[i], label=f"Model, {level:.0%}")
        axis.plot(ages, median[i], color=canvas.BLUE)
        zero, doubtful = data["abundance"] == 0, seen.weights < seen.weights.max()
        for marker, chosen, label in (
            ("o", ~doubtful & ~zero, "Estimate"),
            ("x", doubtful & ~zero, "Doubtful"),
            ("v", zero, "Zero"),
        ):
            points = data["age"][rows & chosen], np.exp(seen.logs("lognormal"))[rows & chosen]
            axis.plot(
                *points,
                marker,
                color=canvas.INK,
                markersize=4,
                label=label if chosen.any() else None,
            )
        axis.set(xlabel="Age (years)", ylabel="Abundance" if i % 3 == 0 else "")
        axis.set_title(canvas.wrapped(seen.cohorts[shown[i]], 22), fontsize="medium")
        canvas.log_axis(axis)
    keys: dict[str, Any] = {}
    for axis in axes:  # the first cohort may have no doubtful estimate, or no zero
        handles, labels = axis.get_legend_handles_labels()
        keys |= dict(zip(labels, handles, strict=True))
    above = {"loc": "lower left", "bbox_to_anchor": (0, 1.15), "ncols": 2}
    canvas.legend(axes[0], handles=list(keys.values()), **above)
    return axes


def plot_survival(comparison: Comparison[MortalityAtAge], ax: Any, level: float) -> Any:
    """Survival and the share of deaths by age, with bands for the best and the worst cohort."""
    left, right = axes = canvas.panels(ax, 2, height=3.4)
    table = comparison.predict(to_age=_ages(comparison, 25), level=level)
    final = table.groupby("cohort")["median"].last()
    marked = {final.idxmax(): canvas.BLUE, final.idxmin(): canvas.ORANGE}
    alike = one_level(comparison)
    for cohort, rows in table.groupby("cohort"):
        label = "All cohorts" if alike else canvas.plain(cohort)
        look = {
            "color": marked.get(cohort, canvas.GREY),
            "linewidth": 1.5 if cohort in marked else 0.6,
        }
        left.plot(
            rows["age"],
            rows["median"],
            label=label if cohort in marked else None,
            **look,
        )
        right.plot(rows["age"], rows["share_of_deaths"], **look)
        if cohort in marked:
            canvas.band(left, rows["age"], rows["lower"], rows["upper"], colour=marked[cohort])
            canvas.band(
                right,
                rows["age"],
                rows["share_of_deaths_lower"],
                rows["share_of_deaths_upper"],
                colour=marked[cohort],
            )
    left.set(xlabel="Age (years)", ylabel="Fraction surviving")
    right.set(xlabel="Age (years)", ylabel="Share of deaths so far")
    canvas.log_axis(left)
    canvas.legend(left, loc="lower left")
    return axes


def plot_abundance(comparison: Comparison[MortalityAtAge], ax: Any, level: float) -> Any:
    """Survival against starting abundance, as in the paper's Figure 6."""
    (ax,) = canvas.panels(ax, height=3.4)
    table = against_abundance(comparison, level=level)
    canvas.whiskers(ax, table["start"], table["median"], table["lower"], table["upper"])
    ax.set(
        xlabel=f"Abundance at age {comparison.data['age'].min():.3g}",
        ylabel=f"Fraction surviving to age {table['age'].iloc[0]:.3g}",
    )
    canvas.log_axis(ax, "x")
    canvas.log_axis(ax)
    names = [canvas.plain(cohort) for cohort in table["cohort"]]
    label_points(ax, table["start"].to_numpy(), table["median"].to_numpy(), names, beside=True)
    return ax
