"""The forecast in words, its plots, and its parts of the report."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrecruit.families.arguments import checked
from bayesrecruit.families.forecast.diagnostics import (
    coming_year_classes,
    contributions,
    residual_tests,
)
from bayesrecruit.inference import canvas
from bayesrecruit.inference.presentation import (
    Presenter,
    Section,
    estimate,
    number,
    percent,
    unanswerable,
    weigh,
)
from bayesrecruit.inference.quantities import interval

if TYPE_CHECKING:
    from bayesrecruit.inference.comparison import Comparison


def _design(comparison: Comparison) -> Any:
    model = comparison.best.model
    return model.design(comparison.data)


def answer(comparison: Comparison, level: float) -> list[str]:
    if reasons := unanswerable(comparison):
        return ["These data cannot forecast the coming year classes.", *reasons]
    design, coming = _design(comparison), coming_year_classes(comparison)
    usual = np.exp(design.stock_rows["log_index"].mean())
    shown = coming or design.year_classes[-1:]
    draws = comparison.prediction(year_class=shown).draws
    newest, *older = (
        f"{born} year class: {estimate(draws[:, i], level, 3)}."
        for i, born in reversed(list(enumerate(shown)))
    )
    which = "Forecast" if coming else "No year class is yet to be assessed. Estimated"
    lines = [
        f"{which} median numbers at age {design.recruit_age}, in the stock estimate's units, of "
        f"the {newest}",
        *(f"The {line}" for line in older),
        f"The {shown[-1]} year class has a chance of {percent((draws[:, -1] > usual).mean())} of "
        f"beating the long-term geometric mean, {number(usual)}.",
    ]
    lines += weigh(
        comparison,
        lambda model: model.form != "proportional",
        "The indices are {probably}not proportional to the stock",
        "The indices are {probably}proportional to the stock",
        "It is unclear whether the indices are proportional to the stock",
        "the other forms",
    )
    return lines


def plot_fit(comparison: Comparison, ax: Any, level: float) -> Any:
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
    label = f"Numbers at age {_design(comparison).recruit_age} (the stock estimate's units)"
    ax.set(xlabel="Year class", ylabel=label, ylim=(0, 1.15 * table["upper"].max()))
    canvas.whole_years(ax)
    canvas.legend(ax, loc="upper left", ncols=3)
    return ax


def plot_indices(comparison: Comparison, ax: Any, level: float) -> Any:
    """Each index against its year class's size. A slope above 1 exaggerates the differences."""
    design, sizes = _design(comparison), comparison.predict().set_index("year_class")["median"]
    names = design.indices.index[:12]
    axes = canvas.panels(ax, len(names), columns=2 if len(names) <= 4 else 3, height=2.4)
    for axis, name in zip(axes, names, strict=True):
        rows = design.series.rows[(design.series.rows["series"] == name)]
        size, index = sizes[rows["year_class"]], np.exp(rows["log_index"])
        axis.plot(size, index, ".", color=canvas.INK, label="Year classes")
        ends = np.array([size.min(), size.max()])
        ratio = np.exp(np.log(index.to_numpy() / size.to_numpy()).mean())
        axis.plot(ends, ratio * ends, color=canvas.ORANGE, linestyle="--", label="Proportional")
        axis.set(
            xlabel=f"Numbers at age {design.recruit_age}", ylabel=f"{canvas.plain(name)} index"
        )
        canvas.log_axis(axis, "x")
        canvas.log_axis(axis)
    canvas.legend(axes[0], loc="upper left")
    return axes


@checked
def smoothed(comparison: Comparison, *, level: float = 0.95) -> pd.DataFrame:
    """What each year class promised at each age: the paper's exp(r), averaged over the models."""
    design = _design(comparison)
    draws = np.exp(comparison.average(lambda fit: fit.draws["log_numbers"]))
    ages = range(design.ages[0], design.recruit_age + 1)
    index = pd.MultiIndex.from_product([design.year_classes, ages], names=["year_class", "age"])
    ends = interval(draws.reshape(len(draws), -1), level)
    return pd.DataFrame(np.transpose(ends), index, ["median", "lower", "upper"]).dropna()


def sections(comparison: Comparison, level: float) -> list[Section]:
    best = comparison.best
    parts = [
        Section(
            "Year classes at the recruit age",
            "Averaged over the models by LOO weight, with the uncertainty of the parameters and of "
            "mortality still to come. The median is not the mean, which is exp(log_mean + "
            "log_sd^2 / 2). If the assessment was tuned to these surveys, the intervals are too "
            "narrow.",
            comparison.predict(level=level),
            "forecast.csv",
            "fit",
            folded=True,
        ),
        Section(
            "How the surveys follow the stock",
            "Points steeper than the dashed line mean that an index exaggerates the differences "
            "between year classes. The table has what each year class promised at each age.",
            smoothed(comparison, level=level).reset_index(),
            "smoothed.csv",
            "indices",
            folded=True,
        ),
        Section(
            "The paper's residual tests",
            f"For {best.model.name}. g1 and g2 test skewness and kurtosis. r_t and r_c are "
            "correlations with the year before, at the same age and within a year class.",
            residual_tests(best).reset_index(),
            "residual_tests.csv",
        ),
    ]
    if coming_year_classes(comparison):
        about = (
            "The share of each forecast that rests on each series, and on the long-term average. "
            "A series is named for its survey and then its age."
        )
        table = contributions(comparison).reset_index()
        parts.insert(1, Section("What each forecast rests on", about, table, "contributions.csv"))
    return parts


PRESENTER = Presenter(
    "How big are the year classes on their way?",
    "Gudmundsson (2004), Time-series analysis of abundance indices of young fish. "
    "ICES Journal of Marine Science 61: 176-183",
    answer,
    sections,
    {"fit": plot_fit, "indices": plot_indices},
)
