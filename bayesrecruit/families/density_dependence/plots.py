"""Density-dependence plots."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesrecruit.families.density_dependence.findings import findings, series_about
from bayesrecruit.families.survey_presentation import plot_series
from bayesrecruit.modelling.draws import Array, interval
from bayesrecruit.presentation import canvas
from bayesrecruit.results.comparison import Comparison
from bayesrecruit.results.fit import Fit

if TYPE_CHECKING:
    from bayesrecruit.families.density_dependence.model import DensityDependence


def _without_error(fit: Fit[DensityDependence], name: str) -> Array:
    """Draws of what a series would have seen of each year class, with its catchability then."""
    series, strength = fit.model.series(fit.data), fit.prediction(series=name)
    level = fit.draws["mean"][:, [series.about.index.get_loc(name)]]
    if fit.model.drift:
        own = np.flatnonzero(series.rows["series"] == name)
        seen = series.rows["year_class"].to_numpy()[own]
        nearest = np.abs(strength.rows["year_class"].to_numpy()[:, None] - seen).argmin(axis=1)
        level = level + fit.draws["log_catchability"][:, own[nearest]]
    return np.exp(level) * strength.draws


def _in_words(comparison: Comparison[DensityDependence], series: str) -> str:
    about = series_about(comparison).loc[series]
    return f"{about['survey']}, age {about['age']}"


def plot_data(comparison: Comparison[DensityDependence], ax: Any, level: float) -> Any:
    """Each survey's indices by year class."""
    return plot_series(comparison.best.model.series(comparison.data), ax)


def plot_fit(comparison: Comparison[DensityDependence], ax: Any, level: float) -> Any:
    """Each series' indices, with the year-class strength that it should have seen."""
    model = comparison.best.model
    logs = model.series(comparison.data).by_year_class().iloc[:, :12]
    axes = canvas.panels(ax, logs.shape[1], height=2.1)
    for axis, name in zip(axes, logs, strict=True):
        draws = comparison.leading.average(partial(_without_error, name=name))
        median, lower, upper = interval(draws, level)
        canvas.band(axis, logs.index, lower, upper, label=f"Without error, {level:.0%}")
        axis.plot(logs.index, median, color=canvas.BLUE)
        axis.plot(logs.index, np.exp(logs[name]), ".", color=canvas.INK, label="Observed")
        axis.set_ylabel(canvas.wrapped(_in_words(comparison, name), 22))
        canvas.log_axis(axis)
        canvas.whole_years(axis)
    for axis in axes[-2:]:
        axis.set_xlabel("Year class")
    canvas.legend(axes[0], loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
    return axes


def plot_lambda(comparison: Comparison[DensityDependence], ax: Any, level: float) -> Any:
    """Lambda and the error variance of each series, as in the paper's Figures 2 and 3."""
    table = findings(comparison, level=level)
    axes = canvas.panels(ax, 2, height=1.2 + 0.3 * len(table))
    labels = {
        "lambda": "Lambda (below 1: density dependence)",
        "theta": "Error variance of log index",
    }
    for axis, (name, label) in zip(axes, labels.items(), strict=True):
        ends = table[name], table[f"{name}_lower"], table[f"{name}_upper"]
        canvas.whiskers(axis, range(len(table)), *ends, across=True)
        canvas.rows(axis, [_in_words(comparison, name) for name in table.index])
        axis.set(xlabel=label, xlim=(0, None))
    axes[0].axvline(1, color=canvas.GREY, linestyle=":")
    return axes
