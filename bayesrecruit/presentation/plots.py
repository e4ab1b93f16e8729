"""The plots that every family has."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from bayesrecruit.errors import InputError, require_choice
from bayesrecruit.inference.checks import with_own_prior
from bayesrecruit.modelling.draws import Quantity, interval
from bayesrecruit.presentation import canvas, chains, time_series
from bayesrecruit.presentation.posteriors import across_models
from bayesrecruit.presentation.presenter import Presenter
from bayesrecruit.presentation.verdicts import before

if TYPE_CHECKING:
    from bayesrecruit.results.comparison import Comparison

_MOST_PRIOR_PANELS = 18
_MOST_IN_LEGEND = 10


def draw(comparison: Comparison, presenter: Presenter, kind: str, ax: Any, level: float) -> Any:
    def posteriors(comparison: Comparison, ax: Any, level: float) -> Any:
        return across_models(comparison, comparison.leading, presenter.main_parameters, ax)

    plots = {**_GENERAL, "posteriors": posteriors, **presenter.plots}
    require_choice("kind of plot", kind, plots)
    axes = plots[kind](comparison, ax, level)
    if comparison.data.simulated:
        first, look = np.ravel(axes)[0], {"color": canvas.ORANGE, "fontweight": "bold"}
        if ax is None or hasattr(ax, "subplots"):
            first.figure.suptitle("Simulated data", x=0.99, ha="right", fontsize="medium", **look)
        else:  # the figure is the user's, the panel holds data, and titles and keys go above it
            beside = {"xycoords": "axes fraction", "textcoords": "offset points", "rotation": 270}
            first.annotate(
                "Simulated data", (1, 1), (3, 0), va="top", fontsize="small", **beside, **look
            )
    return axes


def _fit(comparison: Comparison, ax: Any, level: float) -> Any:
    (ax,) = canvas.panels(ax)
    observations = comparison.best.observations
    predicted = interval(comparison.average(lambda fit: fit.replicates), level)
    canvas.whiskers(ax, observations.time, *predicted, label=f"Median and {level:.0%} interval")
    ax.plot(observations.time, observations.values, ".", color=canvas.INK, label="Observed")
    ax.set(xlabel=observations.time_label, ylabel=canvas.plain(observations.name))
    canvas.legend(ax)
    return ax


def _weights(comparison: Comparison, ax: Any, level: float) -> Any:
    table = comparison.table
    kinds = {"aicc": "AICc", "loo": "LOO", "pseudo_bma_plus": "Pseudo-BMA+", "stacking": "Stacking"}
    (ax,) = canvas.panels(ax, height=1.2 + 0.45 * len(table))
    for i, (kind, label) in enumerate(kinds.items()):
        at = np.arange(len(table)) + 0.2 * (i - 1.5)
        ax.barh(at, table[f"{kind}_weight"], 0.19, color=canvas.COLOURS[i], label=label)
    canvas.rows(ax, [m if ok else f"{m} (not converged)" for m, ok in table["converged"].items()])
    ax.set(xlabel=f"Model weight{before(comparison)}", xlim=(0, 1))
    canvas.legend(ax, ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1))
    return ax


def _residuals(comparison: Comparison, ax: Any, level: float) -> Any:
    fit = comparison.best
    observations = fit.observations
    (ax,) = canvas.panels(ax, height=3.2)
    names = list(dict.fromkeys(observations.series_labels))
    for i, name in enumerate(names):
        rows = observations.series_labels == name
        points = observations.time[rows], fit.residuals[rows]
        ax.plot(
            *points, linestyle="none", markersize=4, label=canvas.plain(name), **canvas.style(i)
        )
    for height in (-2, 0, 2):
        ax.axhline(height, color=canvas.GREY, linewidth=0.8, linestyle=":" if height else "-")
    ax.set(xlabel=observations.time_label, ylabel="Standardised residual")
    ax.set_title(canvas.plain(fit.model.name), fontsize="medium")
    canvas.whole_years(ax)
    if 1 < len(names) <= _MOST_IN_LEGEND:
        canvas.legend(ax, **canvas.BESIDE)
    return ax


def _predictive(comparison: Comparison, ax: Any, level: float) -> Any:
    """The observed values against replicates: their whole distribution, and their spread."""
    fit = comparison.best
    observations = fit.observations
    values, replicates = observations.values, fit.replicates
    label = observations.name.replace("_", " ")
    if observations.positive:
        scale = np.log1p if min(values.min(), replicates.min()) == 0 else np.log
        values, replicates, label = scale(values), scale(replicates), f"log {label}"
    left, right = axes = canvas.panels(ax, 2, height=3.0)
    share = np.arange(1, len(values) + 1) / len(values)
    chosen = np.sort(replicates[:: max(1, len(replicates) // 50)], axis=1)
    lines = left.plot(chosen.T, share, color=canvas.BLUE, alpha=0.2, linewidth=0.7)
    lines[0].set_label("Replicates")
    left.step(np.sort(values), share, where="post", color=canvas.INK, label="Observed")
    left.set(xlabel=canvas.plain(label.capitalize()), ylabel="Share of values below")
    canvas.legend(left, loc="upper left")
    spreads = replicates.std(axis=1)
    right.hist(spreads[spreads <= np.quantile(spreads, 0.99)], 30, color=canvas.BLUE, alpha=0.5)
    right.axvline(values.std(), color=canvas.INK)
    right.set(xlabel=canvas.plain(f"SD of {label}"), ylabel="Replicates")
    right.set_title(f"{(spreads > values.std()).mean():.0%} exceed the observed", fontsize="medium")
    return axes


def _priors(comparison: Comparison, ax: Any, level: float) -> Any:
    fit = comparison.best
    shown = [
        (parameter, i, label, column)
        for parameter in sorted(with_own_prior(fit.parameters), key=lambda p: p.size)
        for i, (label, column) in enumerate(
            Quantity(fit.draws[parameter.name], parameter.coords).columns(parameter.name).items()
        )
    ][:_MOST_PRIOR_PANELS]
    if not shown:
        raise InputError(f"No prior of {fit.model.name} can be drawn. See its table of priors.")
    axes = canvas.panels(ax, len(shown), columns=2 if len(shown) <= 4 else 3, height=1.9)
    for axis, (parameter, i, label, column) in zip(axes, shown, strict=True):
        lower, upper = (
            np.ravel(np.full(parameter.shape, parameter.quantile(q)))[i] for q in (0.03, 0.9)
        )
        low, high = np.quantile(column, [0.001, 0.999])
        grid = np.linspace(min(lower, low), max(upper, high), 200)
        density = np.exp(parameter.log_density(grid[:, None] + np.zeros(parameter.size)))[:, i]
        heights, edges = np.histogram(column, 30, (low, high), density=True)
        axis.stairs(heights, edges, fill=True, color=canvas.BLUE, alpha=0.6, label="Posterior")
        axis.plot(grid, density, color=canvas.ORANGE, label="Prior")
        axis.set(xlabel=canvas.wrapped(label), yticks=[], ylim=(0, None))
    axes[0].set_ylabel("Density")
    canvas.legend(axes[0], loc="lower left", bbox_to_anchor=(0, 1), ncols=2, columnspacing=1)
    return axes


_GENERAL = {
    "fit": _fit,
    "weights": _weights,
    "residuals": _residuals,
    "predictive": _predictive,
    "priors": _priors,
    "data": time_series.observed,
    "ranks": chains.ranks,
    "trace": chains.trace,
}
