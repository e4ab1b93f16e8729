"""The year classes to come, and each survey's share in their forecasts."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayesrecruit.api.arguments import checked
from bayesrecruit.api.results import Comparison, Fit
from bayesrecruit.families.forecast.design import Design
from bayesrecruit.families.forecast.model import YearClassStrength
from bayesrecruit.modelling.arrays import Array, Draws
from bayesrecruit.modelling.quantities import interval


def design_of(comparison: Comparison[YearClassStrength]) -> Design:
    model = comparison.best.model
    return model.design(comparison.data)


@checked
def smoothed(comparison: Comparison[YearClassStrength], *, level: float = 0.95) -> pd.DataFrame:
    """What each year class promised at each age: the paper's exp(r), averaged over the models."""
    design = design_of(comparison)
    draws = np.exp(comparison.leading.average(lambda fit: fit.draws["log_numbers"]))
    ages = range(design.ages[0], design.recruit_age + 1)
    index = pd.MultiIndex.from_product([design.year_classes, ages], names=["year_class", "age"])
    ends = interval(draws.reshape(len(draws), -1), level)
    return pd.DataFrame(np.transpose(ends), index, ["median", "lower", "upper"]).dropna()


def above_average(models: Comparison[YearClassStrength]) -> Array:
    """Draws of the newest year class's log numbers, less the stock estimates' average."""
    newest = models.average(lambda fit: fit.draws["log_numbers"][:, -1, -1])
    return newest - design_of(models).log_average


def mean_power(models: Comparison[YearClassStrength]) -> Array:
    """Draws of the power of the stock that the indices follow, averaged over the series."""
    return models.average(lambda fit: fit.model.powers(fit.draws, fit.data).mean(axis=1))


_DRAWS = 50


def thinned_draws(fit: Fit[YearClassStrength]) -> Draws:
    step = max(1, len(fit.log_likelihood) // _DRAWS)
    return {name: values[::step] for name, values in fit.draws.items()}


def coming_year_classes(comparison: Comparison[YearClassStrength]) -> list[int]:
    """The year classes later than the last one with a stock estimate."""
    model = comparison.best.model
    design = model.design(comparison.data)
    return [born for born in design.year_classes if born > design.stock_rows["year_class"].max()]


@checked
def contributions(comparison: Comparison[YearClassStrength]) -> pd.DataFrame:
    """Each series' share in the forecast of each coming year class, averaged over the models.

    A share is how far the forecast would move if that series alone saw the year class as one log
    unit larger. What is left goes to the average, which with persistence is that of recent years.
    """
    coming = coming_year_classes(comparison)
    model = comparison.best.model
    names = model.design(comparison.data).indices.index
    models = comparison.leading
    shares = sum(w * _shares(models.fits[name], coming) for name, w in models.weights().items())
    table = pd.DataFrame(shares, pd.Index(coming, name="year_class"), list(names))
    return table.assign(average=1 - table.sum(axis=1))


def _shares(fit: Fit[YearClassStrength], coming: list[int]) -> Array:
    model = fit.model
    design, system, draws = model.design(fit.data), model.system(fit.data), thinned_draws(fit)
    thetas, rows = system.pack(model.coefficients(draws)), design.series.rows
    y, records = rows["log_index"].to_numpy(), [(born, design.recruit_age) for born in coming]
    base, powers = system.smooth(thetas, y, records), model.powers(draws, fit.data)
    shares = np.zeros((len(coming), len(design.indices)))
    for row, at in enumerate(rows.itertuples()):
        if at.year_class in coming:
            column = design.indices.index.get_loc(at.series)
            i, moved = coming.index(at.year_class), y + (np.arange(len(y)) == row) * 0.01
            response = (system.smooth(thetas, moved, records) - base)[:, i] / 0.01
            shares[i, column] = (response * powers[:, column]).mean()
    return shares
