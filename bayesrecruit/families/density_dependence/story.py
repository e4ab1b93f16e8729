"""The density-dependence answer in words, its plots, and its parts of the report."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrecruit.errors import InputError
from bayesrecruit.families.arguments import checked
from bayesrecruit.families.density_dependence.classical import covariance_fit
from bayesrecruit.inference import canvas
from bayesrecruit.inference.presentation import (
    Presenter,
    Section,
    estimate,
    number,
    percent,
    unanswerable,
    verdict,
)
from bayesrecruit.inference.priors import Array
from bayesrecruit.inference.quantities import interval

if TYPE_CHECKING:
    from bayesrecruit.inference.comparison import Comparison


def _about(comparison: Comparison) -> pd.DataFrame:
    model = comparison.best.model
    return model.series(comparison.data).about


def _dependent(comparison: Comparison) -> Comparison:
    return comparison.among(lambda model: model.density_dependent) or comparison


def _lambdas(comparison: Comparison) -> Array:
    """Averaged over the models that estimate them, since the others only assume 1."""
    dependent = _dependent(comparison)
    if len({fit.model.groups(fit.data).argmin() for fit in dependent.fits.values()}) > 1:
        raise InputError(
            "These models have different reference series, so their lambdas differ in meaning."
        )
    return dependent.average(lambda fit: fit.model.lambdas(fit.draws, fit.data))


@checked
def findings(comparison: Comparison, *, level: float = 0.95) -> pd.DataFrame:
    """Each series' lambda, the chance that it is below 1, and its error variance theta.

    Lambda is averaged over the density-dependent models. ``hundredfold`` is how many times more
    fish a series sees from a year class that was 100 times larger in the reference series.
    """
    lambdas = _lambdas(comparison)
    thetas = comparison.average(lambda fit: fit.draws["theta"])
    table = _about(comparison)[["survey", "age"]].copy()
    for name, draws in (("lambda", lambdas), ("theta", thetas)):
        table[[name, f"{name}_lower", f"{name}_upper"]] = np.transpose(interval(draws, level))
    below = np.where(np.ptp(lambdas, axis=0) > 0, (lambdas < 1).mean(axis=0), np.nan)
    return table.assign(p_below_1=below, hundredfold=100 ** table["lambda"].clip(upper=50))


@checked
def probability(comparison: Comparison) -> float:
    """The probability of density dependence: that lambda is free, and below 1 at the oldest age.

    Models count by their LOO weights. One in which variation grows with age counts against.
    """
    oldest = _oldest(comparison)
    lambdas = comparison.average(lambda fit: fit.model.lambdas(fit.draws, fit.data))
    return float((lambdas[:, oldest].mean(axis=1) < 1).mean()) if oldest.any() else 0.0


def _oldest(comparison: Comparison) -> Array:
    """Which free series are of the oldest age, which several surveys may see."""
    later, ages = (
        _dependent(comparison).best.model.later(comparison.data),
        _about(comparison)["age"],
    )
    return later & (ages == ages[later].max()).to_numpy()


def answer(comparison: Comparison, level: float) -> list[str]:
    dependent = comparison.among(lambda model: model.density_dependent)
    if reasons := unanswerable(_dependent(comparison)):
        return ["These data cannot say whether big year classes die faster.", *reasons]
    table, lines = findings(comparison, level=level), []
    if dependent:
        chance, lambdas = probability(comparison), _lambdas(comparison)
        finding = verdict(
            chance,
            "Big year classes {probably}die faster",
            "The surveys give little sign that big year classes die faster",
            "The data do not settle whether big year classes die faster",
        )
        last, model = _oldest(comparison), dependent.best.model
        oldest, later = lambdas[:, last].mean(axis=1), lambdas[:, model.later(comparison.data)]
        lines += [
            f"{finding}: the probability of density dependence is {percent(chance)}.",
            f"Where lambda is estimated, it is {estimate(oldest, level)} at age "
            f"{table['age'][last].max()}: 100 times the juveniles in "
            f"{table.index[model.groups(comparison.data).argmin()]} leave "
            f"{number(100 ** min(np.median(oldest), 50), 2)} times the recruits. The chance that "
            f"every later lambda is below 1 is {percent((later < 1).all(axis=1).mean())}.",
        ]
    noise = table["theta"].sort_values() ** 0.5
    return [
        *lines,
        f"The SD of survey error in log indices runs from {number(noise.iloc[0], 2)} "
        f"({noise.index[0]}) to {number(noise.iloc[-1], 2)} ({noise.index[-1]}).",
    ]


def plot_fit(comparison: Comparison, ax: Any, level: float) -> Any:
    """Each series' indices, with the year-class strength that it should have seen."""
    model = comparison.best.model
    logs = model.series(comparison.data).by_year_class().iloc[:, :12]
    axes = canvas.panels(ax, logs.shape[1], height=2.1)
    for i, (axis, name) in enumerate(zip(axes, logs, strict=True)):
        means = comparison.average(lambda fit, i=i: fit.draws["mean"][:, [i]])  # type: ignore[misc]
        median, lower, upper = interval(
            np.exp(means) * comparison.prediction(series=name).draws, level
        )
        canvas.band(axis, logs.index, lower, upper, label=f"Without error, {level:.0%}")
        axis.plot(logs.index, median, color=canvas.BLUE)
        axis.plot(logs.index, np.exp(logs[name]), ".", color=canvas.INK, label="Observed")
        axis.set_ylabel(f"{canvas.plain(name)} index")
        canvas.log_axis(axis)
        canvas.whole_years(axis)
    for axis in axes[-2:]:
        axis.set_xlabel("Year class")
    canvas.legend(axes[0], loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
    return axes


def plot_lambda(comparison: Comparison, ax: Any, level: float) -> Any:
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
        canvas.rows(axis, table.index)
        axis.set(xlabel=label, xlim=(0, None))
    axes[0].axvline(1, color=canvas.GREY, linestyle=":")
    return axes


def _paper_method(comparison: Comparison) -> Section:
    title = "The paper's own method"
    model: Any = max(
        (fit.model for fit in comparison.fits.values()),
        key=lambda m: (m.density_dependent, len(m.name)),
    )
    for rows in ("complete", "pairwise"):
        try:
            fit = covariance_fit(model, comparison.data, rows=rows)
        except InputError as error:
            reason = str(error)
            continue
        text = (
            f"Maximum likelihood on the sample covariance of {fit.n} {rows} rows. Its joint test "
            f"gives P(lambda > 1) = {fit.p_joint:.3f}. It counts most year classes twice, so it "
            f"overstates the evidence. {' '.join(fit.notices)}"
        )
        return Section(title, text, fit.table.reset_index(), "covariance_fit.csv", folded=True)
    return Section(title, f"It cannot be used on these data. {reason}")


def sections(comparison: Comparison, level: float) -> list[Section]:
    return [
        Section(
            "Density dependence and survey error",
            "Lambda is how much of a year class's early advantage, in logs, is left at each age, "
            "averaged over the models that estimate it. A survey whose catchability changes with "
            "abundance would look the same as density dependence.",
            findings(comparison, level=level).reset_index(),
            "lambda.csv",
            "lambda",
        ),
        Section(
            "Year classes",
            "Averaged over the models by LOO weight. The table gives each year class relative to "
            "the average, at the age of the reference series.",
            comparison.predict(level=level),
            "year_classes.csv",
            "fit",
            folded=True,
        ),
        _paper_method(comparison),
    ]


PRESENTER = Presenter(
    "Do big year classes die faster, and how noisy is each survey?",
    "Myers and Cadigan (1993), Density-dependent juvenile mortality in marine demersal fish. "
    "Canadian Journal of Fisheries and Aquatic Sciences 50: 1576-1590",
    answer,
    sections,
    {"fit": plot_fit, "lambda": plot_lambda},
)
