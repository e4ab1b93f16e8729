"""What stands behind a forecast: residual tests, smoothed numbers, and each survey's share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrecruit.data.surveys import SurveyData
from bayesrecruit.errors import InputError
from bayesrecruit.families.arguments import checked
from bayesrecruit.families.forecast.equations import Equations
from bayesrecruit.inference.ml import as_draws
from bayesrecruit.inference.priors import Array, Draws
from bayesrecruit.inference.problem import Problem

if TYPE_CHECKING:
    from bayesrecruit.families.forecast.model import YearClassStrength
    from bayesrecruit.inference.comparison import Comparison
    from bayesrecruit.inference.fit import Fit

_DRAWS = 50


def at_maximum(model: YearClassStrength, data: SurveyData, count: int = 1) -> tuple[Any, Draws]:
    """The model as the paper fits it, and its ML estimates as ``count`` identical draws."""
    problem, fit = Problem.of(model.for_ml(), data), model.fit_ml(data)
    if not fit.converged:
        raise InputError(
            f"The likelihood of {model.name} has no peak on the data up to {data['year'].max()}. "
            "Use the posterior, or more years."
        )
    return problem.model, as_draws(problem, fit, count)


@checked
def smoothed_ml(model: YearClassStrength, data: SurveyData) -> pd.DataFrame:
    """exp(r) by year and age at the ML estimates, as in the paper's Tables 3 and 4."""
    fitted, draws = at_maximum(model, data)
    numbers = fitted.log_numbers(draws, data, None)
    table = pd.DataFrame(np.exp(numbers.values[0]), *numbers.coords.values())
    by_year = pd.DataFrame({age: table[age].rename(lambda born, a=age: born + a) for age in table})
    return by_year.loc[data["year"].min() : data["year"].max()].rename_axis(
        index="year", columns="age"
    )


def _thinned(fit: Fit) -> Draws:
    step = max(1, len(fit.log_likelihood) // _DRAWS)
    return {name: values[::step] for name, values in fit.draws.items()}


@checked
def residual_tests(fit: Fit, *, ml: bool = False) -> pd.DataFrame:
    """The paper's tests on the surveys' one-year-ahead errors.

    g1 (skewness) and g2 (kurtosis) are standard normal if the errors are normal. r_t and r_c are
    correlations with the year before, at the same age and in the same year class.

    Parameters
    ----------
    ml
        Use the maximum likelihood estimates, as the paper did, and not the posterior.
    """
    from scipy import stats

    model = fit.model
    model, draws = at_maximum(model, fit.data) if ml else (model, _thinned(fit))
    design, system = model.design(fit.data), model.empty_system(fit.data)
    Equations(model, design, system, peek=True).write()
    rows = design.series.rows
    errors = system.residuals(system.pack(model.coefficients(draws)), rows["log_index"].to_numpy())
    kept = ((rows["survey"] != design.stock) & (rows["index"] > 0)).to_numpy()
    keys = list(zip(rows["survey"][kept], rows["age"][kept], rows["year"][kept], strict=True))
    errors, position = errors.mean(axis=0)[kept], {key: i for i, key in enumerate(keys)}

    def serial(younger: int) -> tuple[float, float]:
        before = [position.get((survey, age - younger, year - 1)) for survey, age, year in keys]
        products = [errors[i] * errors[j] for i, j in enumerate(before) if j is not None]
        if not products:
            return np.nan, np.nan
        return np.mean(products) / np.mean(errors**2), len(products) ** -0.5

    tests = {
        "g1": (stats.skew(errors) * np.sqrt(len(errors) / 6), 1.0),
        "g2": (stats.kurtosis(errors) * np.sqrt(len(errors) / 24), 1.0),
        "r_t": serial(0),
        "r_c": serial(1),
    }
    table = pd.DataFrame(
        list(tests.values()), pd.Index(list(tests), name="test"), ["value", "null_sd"]
    )
    return table.assign(p_value=2 * stats.norm.sf(table["value"].abs() / table["null_sd"]))


def coming_year_classes(comparison: Comparison) -> list[int]:
    """The year classes later than the last one with a stock estimate."""
    model = comparison.best.model
    design = model.design(comparison.data)
    return [born for born in design.year_classes if born > design.stock_rows["year_class"].max()]


@checked
def contributions(comparison: Comparison) -> pd.DataFrame:
    """Each series' share in the forecast of each coming year class, averaged over the models.

    A share is how far the forecast would move if that series alone saw the year class as one log
    unit larger. What is left goes to the long-term average.
    """
    coming = coming_year_classes(comparison)
    model = comparison.best.model
    names = model.design(comparison.data).indices.index
    shares = sum(
        w * _shares(comparison.fits[name], coming) for name, w in comparison.weights().items()
    )
    table = pd.DataFrame(shares, pd.Index(coming, name="year_class"), list(names))
    return table.assign(average=1 - table.sum(axis=1))


def _shares(fit: Fit, coming: list[int]) -> Array:
    model = fit.model
    design, system, draws = model.design(fit.data), model.system(fit.data), _thinned(fit)
    thetas, rows = system.pack(model.coefficients(draws)), design.series.rows
    y, records = rows["log_index"].to_numpy(), [(born, design.recruit_age) for born in coming]
    base = system.smooth(thetas, y, records)
    shares = np.zeros((len(coming), len(design.indices)))
    for row, at in enumerate(rows.itertuples()):
        if at.year_class in coming:
            phi = draws["phi_1"].reshape(len(thetas), -1)[:, design.surveys().index(at.survey)]
            slope = phi + draws["theta"] * (at.age - design.ages[0])
            slope = slope * (1 + draws["gamma"]) ** (at.age - design.recruit_age)
            i, moved = coming.index(at.year_class), y + (np.arange(len(y)) == row) * 0.01
            response = (system.smooth(thetas, moved, records) - base)[:, i] / 0.01
            shares[i, design.indices.index.get_loc(at.series)] = (response * slope).mean()
    return shares
