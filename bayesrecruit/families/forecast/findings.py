"""The year classes to come, and each survey's share in their forecasts."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesrecruit.families.arguments import checked
from bayesrecruit.families.forecast.design import Design
from bayesrecruit.inference.verdicts import unanswerable
from bayesrecruit.modelling.draws import Array, interval
from bayesrecruit.presentation.effects import Effect
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.forecast.base import YearClassModel


def design_of(comparison: Comparison[YearClassModel]) -> Design:
    model = comparison.best.model
    return model.design(comparison.data)


@checked
def smoothed(comparison: Comparison[YearClassModel], *, level: float = 0.95) -> pd.DataFrame:
    """What each year class promised at each age: the paper's exp(r), averaged over the models.

    Parameters
    ----------
    comparison, level
        A comparison or one fit, and the probability inside each interval.
    """
    design = design_of(comparison)
    draws = np.exp(comparison.leading.average(lambda fit: fit.draws["log_numbers"]))
    ages = range(design.ages[0], design.recruit_age + 1)
    index = pd.MultiIndex.from_product([design.year_classes, ages], names=["year_class", "age"])
    ends = interval(draws.reshape(len(draws), -1), level)
    return pd.DataFrame(np.transpose(ends), index, ["median", "lower", "upper"]).dropna()


def above_average(models: Comparison[YearClassModel]) -> Array:
    """Draws of the newest year class's log numbers, less the stock estimates' average."""
    newest = models.average(lambda fit: fit.draws["log_numbers"][:, -1, -1])
    return newest - design_of(models).log_average


def mean_power(models: Comparison[YearClassModel]) -> Array:
    """Draws of the power of the stock that the indices follow, averaged over the series."""
    return models.average(lambda fit: fit.model.powers(fit.draws, fit.data).mean(axis=1))


def leading_power(models: Comparison[YearClassModel]) -> tuple[str, Array]:
    """The series with the greatest share in the coming forecasts, and draws of its power."""
    best = models.best
    column = int(best.model.shares(best.draws, best.data).sum(axis=0).argmax())
    powers = models.average(lambda fit: fit.model.powers(fit.draws, fit.data)[:, column])
    return design_of(models).indices.index[column], powers


def coming_year_classes(comparison: Comparison[YearClassModel]) -> list[int]:
    """The year classes later than the last one with a stock estimate."""
    return design_of(comparison).coming


@checked
def contributions(comparison: Comparison[YearClassModel]) -> pd.DataFrame:
    """Each series' share in the forecast of each coming year class, averaged over the models.

    A share is how far the forecast would move if that series alone saw the year class as one log
    unit larger. What is left goes to the average, which with persistence is that of recent years.

    Parameters
    ----------
    comparison
        A comparison, or one fit.
    """
    coming = coming_year_classes(comparison)
    model = comparison.best.model
    names = model.design(comparison.data).indices.index
    models = comparison.leading
    shares = sum(
        models.weights()[name] * fit.model.shares(fit.draws, fit.data)
        for name, fit in models.fits.items()
    )
    table = pd.DataFrame(shares, pd.Index(coming, name="year_class"), list(names))
    return table.assign(average=1 - table.sum(axis=1))


def effects(comparison: Comparison[YearClassModel]) -> list[Effect]:
    """How far the newest year class lies above the long-term geometric mean."""
    if unanswerable(comparison):
        return []
    cause = (
        f"Against the long-term average, the {design_of(comparison).year_classes[-1]} year class"
    )
    gain = np.expm1(above_average(comparison.leading))
    return [Effect("year_class_gain", gain, cause, "recruitment", loss=False, in_brief=False)]
