"""The paper's own results: smoothed numbers at the ML estimates, and residual tests."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesrecruit.data.surveys import SurveyData
from bayesrecruit.errors import InputError
from bayesrecruit.families.arguments import checked
from bayesrecruit.inference.ml import as_draws
from bayesrecruit.modelling.draws import Draws, thinned
from bayesrecruit.results.fit import Fit

if TYPE_CHECKING:
    from bayesrecruit.families.forecast.base import YearClassModel
    from bayesrecruit.families.forecast.model import YearClassStrength


def at_maximum(
    model: YearClassModel, data: SurveyData, count: int = 1
) -> tuple[YearClassModel, Draws]:
    """The model as the paper fits it, and its ML estimates as ``count`` identical draws."""
    fitted, fit = model.for_ml(data), model.fit_ml(data)
    if not fit.converged:
        raise InputError(
            f"The likelihood of {model.name} has no peak on the data up to {data['year'].max()}. "
            "Use the posterior, or more years."
        )
    return fitted, as_draws(fitted.checked(data), fit, count)


@checked
def smoothed_ml(model: YearClassStrength, data: SurveyData) -> pd.DataFrame:
    """exp(r) by year and age at the ML estimates, as in the paper's Tables 3 and 4.

    Parameters
    ----------
    model, data
        One of the paper's forms, and its data.
    """
    fitted, draws = at_maximum(model, data)
    numbers = fitted.log_numbers(draws, data, None)
    table = pd.DataFrame(np.exp(numbers.values[0]), *numbers.coords.values())
    by_year = pd.DataFrame({age: table[age].rename(lambda born, a=age: born + a) for age in table})
    return by_year.loc[data["year"].min() : data["year"].max()].rename_axis(
        index="year", columns="age"
    )


@checked
def residual_tests(fit: Fit[YearClassModel], *, ml: bool = False) -> pd.DataFrame:
    """The paper's tests on the surveys' one-year-ahead errors.

    g1 (skewness) and g2 (kurtosis) are standard normal if the errors are normal. r_t and r_c are
    correlations with the year before, at the same age and in the same year class.

    Parameters
    ----------
    fit
        Of a year-class model.
    ml
        Use the maximum likelihood estimates, as the paper did, and not the posterior.
    """
    from scipy import stats

    model = fit.model
    model, draws = at_maximum(model, fit.data) if ml else (model, thinned(fit.draws, 50))
    design, system = model.design(fit.data), model.empty_system(fit.data)
    model.writer(system, fit.data, peek=True).write()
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
