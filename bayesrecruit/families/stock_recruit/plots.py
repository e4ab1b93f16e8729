"""Stock-recruit plots."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrecruit.families.stock_recruit.classical import survival_trend
from bayesrecruit.families.stock_recruit.findings import regimes as regime_table
from bayesrecruit.families.stock_recruit.findings import tried_with
from bayesrecruit.families.stock_recruit.productivity import Trend
from bayesrecruit.modelling.draws import Array, as_columns, interval
from bayesrecruit.presentation import canvas, time_series
from bayesrecruit.presentation.headings import unit
from bayesrecruit.presentation.numbers import percent
from bayesrecruit.presentation.point_labels import label_points
from bayesrecruit.presentation.verdicts import after, before
from bayesrecruit.results.comparison import Comparison
from bayesrecruit.results.fit import Fit

if TYPE_CHECKING:
    from bayesrecruit.families.stock_recruit.curve_model import CurveModel


def axis_label(data: Any, what: str) -> str:
    """The axis label, with the file's own column name because that carries the units."""
    return what.capitalize() + canvas.plain(unit(data, what))


def _curve(ax: Any, table: pd.DataFrame, level: float, name: str = "Median recruitment") -> None:
    s = table["spawners"]
    new, curve = table[["lower", "upper"]], table[["curve_lower", "curve_upper"]]
    canvas.band(ax, s, *new.to_numpy().T, alpha=0.12, label=f"A new year class, {level:.0%}")
    canvas.band(ax, s, *curve.to_numpy().T, alpha=0.3, label=f"The curve, {level:.0%}")
    ax.plot(s, table["curve"], color=canvas.BLUE, label=name)
    ax.ticklabel_format(scilimits=(-3, 6))


def _year_classes(ax: Any, comparison: Comparison[CurveModel], y: Array) -> None:
    """The data with their years, on axes whose limits are set. The newest are labelled first."""
    years, s = comparison.data["year_class"], comparison.data["spawners"]
    ax.plot(s, y, ".", color=canvas.INK, label="Year classes")
    ax.plot(s[-1], y[-1], "D", color=canvas.ORANGE, markersize=5, label=f"The last, {years[-1]}")
    label_points(ax, s[::-1], y[::-1], [str(year) for year in years[::-1]])
    ax.set_xlabel(axis_label(comparison.data, "spawners"))
    canvas.thousands(ax)
    title = None
    if comparison.leading.share(lambda model: model.changes) > 0.5:
        title = f"Productivity has changed: this is the curve of {years[-1]}"
    above = {"loc": "lower left", "bbox_to_anchor": (0, 1), "alignment": "left"}
    canvas.legend(ax, title=title, ncols=3, **above)


def fit(comparison: Comparison[CurveModel], ax: Any, level: float) -> Any:
    """The curve, averaged over the models, with the data. A few giants bring in a log scale."""
    if canvas.crowded(comparison.data["spawners"]):
        return log(comparison, ax, level)
    (ax,), data = canvas.panels(ax, height=4.6), comparison.data
    _curve(ax, comparison.predict(level=level), level)
    ax.set(xlim=(0, 1.04 * data["spawners"].max()), ylim=(0, 1.1 * data["recruits"].max()))
    if canvas.crowded(recruits := data["recruits"]):
        ax.set_ylim(recruits.min() / 1.5, recruits.max() * 1.5)
        canvas.log_axis(ax)
    ax.set_ylabel(axis_label(data, "recruits"))
    _year_classes(ax, comparison, data["recruits"])
    return ax


def _over_the_data(comparison: Comparison[CurveModel], level: float) -> pd.DataFrame:
    seen = comparison.data["spawners"]
    return comparison.predict(spawners=np.geomspace(seen.min(), seen.max(), 50), level=level)


def log(comparison: Comparison[CurveModel], ax: Any, level: float) -> Any:
    """The same on log scales, where small stocks and poor year classes have room."""
    (ax,), data = canvas.panels(ax, height=4.6), comparison.data
    _curve(ax, _over_the_data(comparison, level), level)
    s, r = data["spawners"], data["recruits"]
    ax.set(xlim=(s.min() / 1.15, s.max() * 1.15), ylim=(r.min() / 2, r.max() * 2))
    canvas.log_axis(ax, "x")
    canvas.log_axis(ax)
    ax.set_ylabel(axis_label(data, "recruits"))
    _year_classes(ax, comparison, r)
    return ax


def per_spawner(comparison: Comparison[CurveModel], ax: Any, level: float) -> Any:
    """Recruits per spawner against spawners. On its log scale, a Ricker curve is straight."""
    (ax,), data = canvas.panels(ax, height=4.6), comparison.data
    table, ends = _over_the_data(comparison, level), ["lower", "upper"]
    ends += ["curve", "curve_lower", "curve_upper"]
    table[ends] = table[ends].div(table["spawners"], axis=0)
    _curve(ax, table, level, "Median")
    ratios = data["recruits"] / data["spawners"]
    ax.set(xlim=(0, 1.04 * data["spawners"].max()), ylim=(ratios.min() / 2, ratios.max() * 2))
    canvas.log_axis(ax)
    ax.set_ylabel("Recruits per spawner (the data's units)")
    _year_classes(ax, comparison, ratios)
    return ax


def through_time(comparison: Comparison[CurveModel], ax: Any, level: float) -> Any:
    """Recruits by year class, above the spawners and any covariates."""
    data = comparison.data
    known = data.known_spawners
    top, *others = axes = canvas.panels(ax, 2 + len(data.covariates), columns=1, height=2.1)
    top.bar(data["year_class"], data["recruits"], color=canvas.BLUE)
    top.set_ylabel(canvas.wrapped(f"Recruits{unit(data, 'recruits')}", 22))
    for axis, name in zip(others, ["spawners", *data.covariates], strict=True):
        time_series.line(axis, known[name], color=canvas.INK)
        label = f"Spawners{unit(data, name)}" if name == "spawners" else name.replace("_", " ")
        axis.set_ylabel(canvas.wrapped(label, 22))
        axis.sharex(top)
    others[0].set_ylim(0, None)
    top.set_xlim(known.index.min() - 1, known.index.max() + 1)
    for axis in axes[:2]:
        canvas.thousands(axis)
    axes[-1].set_xlabel("Year class (the year of spawning)")
    canvas.whole_years(top)
    return axes


def curves(comparison: Comparison[CurveModel], ax: Any, level: float) -> Any:
    """Each model's curve, on a log scale so that small year classes show."""
    axes, data = canvas.panels(ax, len(comparison.fits), height=2.2), comparison.data
    for axis, (name, weight) in zip(axes, comparison.weights().items(), strict=True):
        _curve(axis, comparison.fits[name].predict(level=level), level)
        axis.plot(data["spawners"], data["recruits"], ".", color=canvas.INK)
        axis.set_xlim(0, 1.02 * data["spawners"].max())
        axis.set_ylim(data["recruits"].min() / 2, data["recruits"].max() * 2)
        canvas.log_axis(axis)
        canvas.thousands(axis)
        axis.locator_params("x", nbins=3)
        axis.set_title(
            canvas.wrapped(f"{name}: {percent(weight)}{before(comparison)}", 48),
            fontsize="small",
        )
    for axis in axes[::2]:
        axis.set_ylabel("Recruits")
    for axis in axes[-2:]:
        axis.set_xlabel(axis_label(data, "spawners"))
    return axes


def survival(comparison: Comparison[CurveModel], ax: Any, level: float) -> Any:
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


def productivity(comparison: Comparison[CurveModel], ax: Any, level: float) -> Any:
    """Productivity through time, averaged over the models in which it changes."""
    (ax,) = canvas.panels(ax, height=3.2)
    years = comparison.data["year_class"]

    def path(fit: Fit[CurveModel]) -> Array:
        trend = fit.draws["trend"][:, None] * Trend.decades(fit.data, years)
        return trend + fit.draws.get("productivity", 0)

    changing = comparison.leading.among(lambda model: model.changes)
    walk = (changing or tried_with(comparison, "drift")).average(path)
    median, lower, upper = interval(np.exp(walk), level)
    canvas.band(ax, years, lower, upper, label=f"{level:.0%} interval")
    ax.plot(years, median, color=canvas.BLUE, label="Median")
    ax.set(xlabel="Year class", ylabel="Productivity, relative to the last year")
    ax.set_title(_standing(comparison, "changes", "If it changes"), fontsize="medium")
    canvas.log_axis(ax)
    canvas.whole_years(ax)
    canvas.legend(ax, loc="lower left")
    return ax


def regimes(comparison: Comparison[CurveModel], ax: Any, level: float) -> Any:
    """The data through time under the regimes' fit, and the chance of a shift in each year."""
    top, bottom = axes = canvas.panels(ax, 2, columns=1, height=2.6)
    data, table = comparison.data, regime_table(comparison, level=level)
    years = data["year_class"]

    def fitted(fit: Fit[CurveModel]) -> Array:
        model, draws = fit.model, fit.draws
        levels = draws["present_regime"][:, None] + draws["productivity"]
        reach = model.reach(as_columns(draws), model.past_spawners(draws, data), data)
        return np.exp(model.log_medians(draws, data) + reach * levels)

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


def _standing(comparison: Comparison[CurveModel], option: str, opening: str) -> str:
    share = comparison.leading.share(lambda model: getattr(model, option))
    return f"{opening}: those models have {percent(share)} of the weight{after(comparison)}"
