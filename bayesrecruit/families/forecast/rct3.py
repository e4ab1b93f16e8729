"""RCT3, the ICES calibration regression (Shepherd 1997), as a baseline.

The standard errors follow the conventions of ICES's R package rct3, so that results agree with it.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesrecruit.data.surveys import SurveyData
from bayesrecruit.errors import InputError
from bayesrecruit.families.arguments import checked
from bayesrecruit.modelling.draws import Array


def log_table(data: SurveyData, recruit_age: int | None) -> tuple[pd.Series, pd.DataFrame]:
    """The log stock estimate and the log indices by year class. Zeros are missing."""
    frame = data.frame.query("index > 0").assign(year_class=lambda f: f["year"] - f["age"])
    assessed = frame[frame["survey"] == data.stock]
    age = assessed["age"].min() if recruit_age is None else recruit_age
    if not (assessed["age"] == age).any():
        raise InputError(
            f"{data.source} has no stock estimate at the recruit age to calibrate against."
        )
    stock = assessed[assessed["age"] == age].set_index("year_class")["index"]
    indices = frame[frame["survey"] != data.stock].pivot(
        index="year_class", columns=["survey", "age"], values="index"
    )
    return np.log(stock), np.log(indices)


@checked
def rct3(
    data: SurveyData,
    *,
    shrink: bool = True,
    taper_years: float = 20,
    taper_power: float = 3,
    least_se: float = 0.2,
    recruit_age: int | None = None,
) -> pd.DataFrame:
    """Forecast each year class that is later than the last stock estimate.

    Each series is regressed on the stock estimate, with less weight for old year classes, and the
    line is inverted. The series' predictions are averaged by precision.

    Parameters
    ----------
    data, recruit_age
        The surveys, and the stock estimate's age to forecast if it has several.
    shrink
        Whether the weighted mean of past recruitment joins the average.
    taper_years, taper_power
        A year class d years back has the weight (1 - (d / years)^power)^power.
    least_se
        No prediction gets more weight than one with this standard error.

    Returns
    -------
    DataFrame
        ``year_class, log_forecast, internal_se``.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> br.forecast.rct3(br.datasets.icelandic_cod())["year_class"].tolist()
    [1998, 1999, 2000, 2001]
    """
    found = forecasts(data, recruit_age, shrink, taper_years, taper_power, least_se)
    rows = [(born, each.log_forecast, each.internal_se) for born, each in found.items()]
    return pd.DataFrame(rows, columns=["year_class", "log_forecast", "internal_se"])


class Forecast(NamedTuple):
    """``shares`` are the series' weights, by (survey, age)."""

    log_forecast: float
    internal_se: float
    shares: dict[Any, float]


def forecasts(
    data: SurveyData,
    recruit_age: int | None,
    shrink: bool = True,
    taper_years: float = 20,
    taper_power: float = 3,
    least_se: float = 0.2,
) -> dict[int, Forecast]:
    stock, indices = log_table(data, recruit_age)
    history, results = indices.reindex(stock.index), {}
    for year_class in indices.index[indices.index > stock.index.max()]:
        back = np.minimum((year_class - 1 - stock.index.to_numpy()) / taper_years, 1)
        weights, past = (1 - back**taper_power) ** taper_power, stock.to_numpy()
        found = {
            name: one
            for name, now in indices.loc[year_class].dropna().items()
            if (one := _calibrate(past, history[name].to_numpy(), weights, now))
        }
        # The package takes this spread about the unweighted mean.
        spread = np.sqrt(weights @ (past - past.mean()) ** 2 / max(weights.sum() - 1, 1e-9))
        logs, errors = np.array([*found.values(), (weights @ past / weights.sum(), spread)]).T
        shares = np.maximum(errors, least_se) ** -2.0
        shares[-1] *= shrink or len(shares) == 1
        shares /= shares.sum()
        error = (errors**-2.0).sum() ** -0.5
        results[year_class] = Forecast(shares @ logs, error, dict(zip(found, shares, strict=False)))
    return results


def _calibrate(
    stock: Array, index: Array, weights: Array, now: float
) -> tuple[float, float] | None:
    """One series' prediction and its standard error, or None with too little history."""
    known = ~np.isnan(index)
    stock, index, weights = stock[known], index[known], weights[known]
    total = weights.sum()
    if total <= 2:
        return None
    stock_mean, index_mean = weights @ stock / total, weights @ index / total
    x, y = stock - stock_mean, index - index_mean
    slope = weights @ (x * y) / (weights @ x**2)
    scatter = np.sqrt(weights @ (y - slope * x) ** 2 / (total - 2)) / abs(slope)
    leverage = 1 / total + (now - index_mean) ** 2 / (weights @ y**2)
    return stock_mean + (now - index_mean) / slope, scatter * np.sqrt(
        total / (total - 2) * (1 + leverage)
    )
