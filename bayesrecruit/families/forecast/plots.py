"""Forecast plots."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from bayesrecruit.families.forecast.findings import coming_year_classes, design_of
from bayesrecruit.families.survey_presentation import plot_series
from bayesrecruit.presentation import canvas
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.forecast.base import YearClassModel


def plot_data(comparison: Comparison[YearClassModel], ax: Any, level: float) -> Any:
    """Each survey's indices, and the stock estimate, by year class."""
    design = design_of(comparison)
    return plot_series(design.series, ax, design.stock)


def plot_fit(comparison: Comparison[YearClassModel], ax: Any, level: float) -> Any:
    """Numbers at the recruit age, with the stock estimate."""
    (ax,) = canvas.panels(ax)
    table = comparison.predict(level=level)
    ahead = table["year_class"].isin(coming_year_classes(comparison))
    past, future = table[~ahead], table[ahead]
    canvas.band(
        ax, past["year_class"], past["lower"], past["upper"], label=f"Smoothed, {level:.0%}"
    )
    ax.plot(past["year_class"], past["median"], color=canvas.BLUE)
    ax.plot(table["year_class"], table["assessed"], ".", color=canvas.INK, label="Stock estimate")
    ends = future["median"], future["lower"], future["upper"]
    canvas.whiskers(
        ax, future["year_class"], *ends, color=canvas.ORANGE, label=f"Forecast, {level:.0%}"
    )
    label = f"Numbers at age {design_of(comparison).recruit_age} (the stock estimate's units)"
    ax.set(xlabel="Year class", ylabel=label, ylim=(0, 1.15 * table["upper"].max()))
    if canvas.crowded(table["upper"]):
        ax.set_ylim(table["lower"].min() / 1.2)
        canvas.log_axis(ax)
    canvas.thousands(ax)
    canvas.whole_years(ax)
    canvas.legend(ax, **canvas.ABOVE)
    return ax


def plot_indices(comparison: Comparison[YearClassModel], ax: Any, level: float) -> Any:
    """Each index against its year class's size. A slope above 1 exaggerates the differences."""
    design, sizes = design_of(comparison), comparison.predict().set_index("year_class")["median"]
    names = design.indices.index[:12]
    axes = canvas.panels(ax, len(names), columns=2 if len(names) <= 4 else 3, height=2.4)
    for axis, name in zip(axes, names, strict=True):
        rows = design.series.rows[(design.series.rows["series"] == name)]
        at = design.indices.loc[name]
        size, index = sizes[rows["year_class"]], np.exp(rows["log_index"])
        axis.plot(size, index, ".", color=canvas.INK, label="Year classes")
        ends = np.array([size.min(), size.max()])
        ratio = np.exp(np.log(index.to_numpy() / size.to_numpy()).mean())
        axis.plot(ends, ratio * ends, color=canvas.ORANGE, linestyle="--", label="Proportional")
        axis.set(
            xlabel=f"Numbers at age {design.recruit_age}",
            ylabel=canvas.wrapped(f"{at.survey}, age {at.age}", 22),
        )
        canvas.log_axis(axis, "x")
        canvas.log_axis(axis)
    canvas.legend(axes[0], loc="upper left")
    return axes
