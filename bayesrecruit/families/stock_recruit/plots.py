"""Stock-recruit plots."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayesrecruit.api.results import Comparison, Fit
from bayesrecruit.families.stock_recruit.classical import survival_trend
from bayesrecruit.families.stock_recruit.findings import regimes as regime_table
from bayesrecruit.families.stock_recruit.findings import tried_with
from bayesrecruit.families.stock_recruit.model import StockRecruit
from bayesrecruit.modelling.arrays import Array
from bayesrecruit.modelling.quantities import interval
from bayesrecruit.presentation import canvas
from bayesrecruit.presentation.numbers import percent


def axis_label(data: Any, what: str) -> str:
    """The axis label, with the file's own column name because that carries the units."""
    own = data.details.get("labels", {}).get(what, what)
    return what.capitalize() + ("" if own.lower() == what else f" ({canvas.plain(own)})")


def _curve(ax: Any, result: Any, level: float) -> None:
    data, table = result.data, result.predict(level=level)
    s = table["spawners"]
    canvas.band(
        ax, s, table["lower"], table["upper"], alpha=0.12, label=f"A new year class, {level:.0%}"
    )
    canvas.band(
        ax,
        s,
        table["curve_lower"],
        table["curve_upper"],
        alpha=0.3,
        label=f"The curve, {level:.0%}",
    )
    ax.plot(s, table["curve"], color=canvas.BLUE, label="Median recruitment")
    ax.plot(data["spawners"], data["recruits"], ".", color=canvas.INK, label="Year classes")
    ax.set(xlim=(0, 1.02 * s.max()), ylim=(0, 1.25 * data["recruits"].max()))
    ax.ticklabel_format(scilimits=(-3, 6))


def fit(comparison: Comparison[StockRecruit], ax: Any, level: float) -> Any:
    """The curve, averaged over the models, with the data."""
    (ax,) = canvas.panels(ax)
    _curve(ax, comparison, level)
    ax.set(
        xlabel=axis_label(comparison.data, "spawners"),
        ylabel=axis_label(comparison.data, "recruits"),
    )
    if comparison.leading.share(lambda model: model.changes) > 0.5:
        last = comparison.data["year_class"][-1]
        ax.set_title(f"Productivity has changed: this is the curve of {last}", fontsize="medium")
    canvas.legend(ax, loc="upper left")
    return ax


def curves(comparison: Comparison[StockRecruit], ax: Any, level: float) -> Any:
    """Each model's curve, on a log scale so that small year classes show."""
    axes, data = canvas.panels(ax, len(comparison.fits), height=2.2), comparison.data
    for axis, (name, weight) in zip(axes, comparison.weights().items(), strict=True):
        _curve(axis, comparison.fits[name], level)
        axis.set_ylim(data["recruits"].min() / 2, data["recruits"].max() * 2)
        canvas.log_axis(axis)
        axis.locator_params("x", nbins=4)
        axis.set_title(
            f"{name}: LOO weight {weight:.2f}", fontsize="small" if len(name) > 20 else "medium"
        )
    for axis in axes[::2]:
        axis.set_ylabel("Recruits")
    for axis in axes[-2:]:
        axis.set_xlabel(axis_label(data, "spawners"))
    return axes


def survival(comparison: Comparison[StockRecruit], ax: Any, level: float) -> Any:
    """Recruits per spawner through time, as in the paper's Figure 4."""
    (ax,) = canvas.panels(ax, height=3.2)
    trend, recruits = survival_trend(comparison.data), comparison.data["recruits"]
    sizes = 8 + 300 * recruits / recruits.max()
    about = "Year classes, sized by recruits"
    ax.scatter(trend["year_class"], trend["survival"], sizes, canvas.BLUE, alpha=0.5, label=about)
    ax.plot(trend["year_class"], trend["lowess"], color=canvas.ORANGE, label="Lowess")
    ax.set(
        xlabel="Year class", ylabel="Recruits per spawner", ylim=(0, 1.25 * trend["survival"].max())
    )
    canvas.whole_years(ax)
    canvas.legend(ax, loc="upper left", markerscale=0.5, ncols=2)
    return ax


def productivity(comparison: Comparison[StockRecruit], ax: Any, level: float) -> Any:
    """Productivity through time, averaged over the models in which it drifts."""
    drifting = tried_with(comparison, "drift")
    (ax,) = canvas.panels(ax, height=3.2)
    years = comparison.data["year_class"]
    walk = drifting.average(lambda fit: fit.draws["productivity"])
    median, lower, upper = interval(np.exp(walk), level)
    canvas.band(ax, years, lower, upper, label=f"{level:.0%} interval")
    ax.plot(years, median, color=canvas.BLUE, label="Median")
    ax.set(xlabel="Year class", ylabel="Productivity, relative to the last year")
    ax.set_title(_standing(comparison, "drift", "If it drifts"), fontsize="medium")
    canvas.log_axis(ax)
    canvas.whole_years(ax)
    canvas.legend(ax, loc="lower left")
    return ax


def regimes(comparison: Comparison[StockRecruit], ax: Any, level: float) -> Any:
    """The data through time under the regimes' fit, and the chance of a shift in each year."""
    top, bottom = axes = canvas.panels(ax, 2, columns=1, height=2.6)
    data, table = comparison.data, regime_table(comparison, level=level)
    years = data["year_class"]

    def fitted(fit: Fit[StockRecruit]) -> Array:
        curve = fit.model.log_median(fit.draws, fit.problem.inputs)
        return np.exp(curve + fit.draws["productivity"])

    median, lower, upper = interval(tried_with(comparison, "regimes").average(fitted), level)
    canvas.band(top, years, lower, upper, step="mid")
    top.step(years, median, where="mid", color=canvas.BLUE, label=f"Fitted, with {level:.0%} band")
    top.plot(years, data["recruits"], ".", color=canvas.INK, label="Year classes")
    top.set_ylabel("Recruits")
    top.set_title(_standing(comparison, "regimes", "If it shifts"), fontsize="medium")
    canvas.log_axis(top)
    canvas.legend(top)
    bottom.bar(years, table["p_shift"], color=canvas.ORANGE)
    bottom.set(xlabel="Year class", ylabel="Chance of a new regime", ylim=(0, 1))
    bottom.set_xlim(top.get_xlim())
    for axis in axes:
        canvas.whole_years(axis)
    return axes


def _standing(comparison: Comparison[StockRecruit], option: str, opening: str) -> str:
    share = comparison.leading.share(lambda model: getattr(model, option))
    if not share:
        return f"{opening}, which does not fit clearly better"
    return f"{opening}: those models have {percent(share)} of the weight"
