"""A Bayesian calibration regression: the stock estimate on one combined index.

The joint model spends its effort on fitting the indices. This fits only the stock estimate, as RCT3
does, so it is right about how well the indices have really predicted. Unlike RCT3, it measures the
error of their combination, and so does not take their errors to be independent.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesrecruit.data.surveys import SurveyData
from bayesrecruit.families.forecast.design import Design
from bayesrecruit.families.forecast.equations import lateness
from bayesrecruit.families.forecast.rct3 import forecasts
from bayesrecruit.modelling.draws import Array

_LEAST_PAIRS = 4  # of an index and a stock estimate, for a series to be used
_LEAST_YEAR_CLASSES = 6  # for the regression
_LEAST_WEIGHT_SEEN = 0.3  # of the combined index, for a past year class to be used
# A series' correlation with the stock is drawn toward 0.7, as if by four more year classes.
_USUAL_CORRELATION, _USUAL_COUNT, _LEAST_CORRELATION = 0.7, 4, 0.05
_SLOPE_MEAN, _SLOPE_SD = 0.8, 0.35
_MEAN_SD = 3.0  # of the average intercept, about the average log stock estimate
_PERSISTENCE = 0.9  # of the regression's intercept, from one year class to the next
# The posterior is summed over a grid. The last two are variances, as multiples of the residual one.
_SDS = np.geomspace(0.02, 3, 24)
_SD_MEDIAN, _SD_LOG_SD = 0.25, 0.8
_INTERCEPT_VARIANCES = (0.1, 0.4, 1.5, 6.0, 25.0)
_VARIANCES_20_YEARS_BACK = (1.0, 3.0, 9.0)


@dataclass(frozen=True, eq=False)
class Calibration:
    """One year class's later log stock estimate, as a mixture of normal distributions.

    ``residual_sds`` are the parts of ``sds`` that are independent from year to year. ``shares`` is
    how far the forecast follows each series. ``trust`` is 1 if the year class's indices are as
    precise as usual, and falls to 0 with the least precise of them.
    """

    weights: Array
    means: Array
    sds: Array
    residual_sds: Array
    shares: pd.Series
    trust: float = 1.0

    def cdf(self, values: Array, less_sd: float = 0.0) -> Array:
        """With ``less_sd``, for the numbers without that error of the stock estimate."""
        from scipy.special import ndtr

        sds = np.sqrt(self.sds**2 - np.minimum(less_sd, self.residual_sds) ** 2)
        return ndtr((values[:, None] - self.means) / sds) @ self.weights

    @property
    def sd(self) -> float:
        departures = self.means - self.weights @ self.means
        return float(np.sqrt(self.weights @ (self.sds**2 + departures**2)))

    def span(self) -> Array:
        """Values close together, over the range that has any probability to speak of."""
        return self.weights @ self.means + self.sd * np.linspace(-8, 8, 801)

    def median(self) -> float:
        return float(np.interp(0.5, self.cdf(self.span()), self.span()))


def calibrate(design: Design, year_class: int, last_stock_sds: Array) -> Calibration | None:
    """The forecast of a year class from the series that saw it, or None with too little history.

    ``last_stock_sds`` are equally likely SDs of the last stock estimate's error.
    """
    stock = design.stock_rows.set_index("year_class")["log_index"]
    indices, extra = _log_indices(design)
    saw_it = indices.columns[indices.loc[year_class].notna()]
    read, precisions, trust = _readings(stock, indices[saw_it], extra[saw_it])
    if precisions.empty:
        return None
    weights = precisions / precisions.sum()
    seen = read.notna().astype(float) @ weights
    trusted = trust @ weights
    combined = (((read * trust).fillna(0) @ weights) / trusted)[seen > _LEAST_WEIGHT_SEEN]
    stock = stock[stock.index.isin(combined.index)]
    if len(stock) < _LEAST_YEAR_CLASSES:
        return None
    late = np.array([lateness(design.last_assessed - born) for born in stock.index])
    noise = (1 / trusted - 1 / seen) / precisions.sum()
    combined, doubt, kept = _as_usually_seen(combined, noise[combined.index], stock.index)
    late_sds = np.outer(last_stock_sds, late)
    *mixture, slope = _regress(stock, combined, doubt, year_class, late_sds)
    shares = weights * trust.loc[year_class] / trusted[year_class]
    shares *= slope * kept[year_class]
    return Calibration(*mixture, shares=shares, trust=trust.loc[year_class].min())  # type: ignore[misc, arg-type]


def as_by_rct3(data: SurveyData, design: Design) -> dict[int, Calibration]:
    """RCT3's forecasts in the same form, by year class, but none that would pass over a zero."""
    with np.errstate(all="ignore"):  # a series that never varies has no calibration
        theirs = forecasts(data, design.recruit_age)
    about, rows = design.indices, design.series.rows
    with_zeros = set(rows["year_class"][rows["index"] == 0])
    series, found = list(zip(about["survey"], about["age"], strict=True)), {}
    for born, (mean, error, weights) in theirs.items():
        if np.isfinite(mean) and error > 0 and born not in with_zeros:
            shares = pd.Series([weights.get(each, 0.0) for each in series], about.index)
            sds = np.array([error])
            found[born] = Calibration(np.ones(1), np.array([mean]), sds, sds / np.sqrt(2), shares)
    return found


def _log_indices(design: Design) -> tuple[pd.DataFrame, pd.DataFrame]:
    """By year class, the log indices, and the variance that a CV above its series' usual one adds.

    A zero counts as half of its series' least other value.
    """
    rows = design.series.rows[design.series.rows["survey"] != design.stock]
    indices = rows.pivot(index="year_class", columns="series", values="index")
    known = rows.pivot(index="year_class", columns="series", values="known_sd") ** 2
    logs = np.log(indices.mask(indices == 0, indices[indices > 0].min() / 2, axis=1))
    return logs, (known - known.median()).clip(lower=0)


def _readings(
    stock: pd.Series, indices: pd.DataFrame, extra: pd.DataFrame
) -> tuple[pd.DataFrame, pd.Series, pd.DataFrame]:
    """Each series on the log stock's scale, its usual precision, and each value's share of it."""
    read, precisions, trust = {}, {}, {}
    for name, index in indices.items():
        pairs = pd.concat([stock, index], axis=1).dropna()
        if len(pairs) < _LEAST_PAIRS or pairs.std(ddof=0).min() < 1e-6:
            continue
        counts = 1 / (1 + extra[name][pairs.index] / pairs.iloc[:, 1].var(ddof=0))
        covariance = np.cov(pairs.T, ddof=0, aweights=counts)
        stock_sd, index_sd = np.sqrt(np.diag(covariance))
        own = np.clip(covariance[0, 1] / (stock_sd * index_sd), -0.99, 0.99)
        scores = np.arctanh([own, _USUAL_CORRELATION])
        r = max(np.tanh(np.average(scores, weights=[len(pairs), _USUAL_COUNT])), _LEAST_CORRELATION)
        stock_mean, index_mean = np.average(pairs, axis=0, weights=counts)
        scale = stock_sd / (r * index_sd)
        read[name] = stock_mean + (index - index_mean) * scale
        precisions[name] = r**2 / (1 - r**2) / stock_sd**2
        trust[name] = (1 / (1 + precisions[name] * scale**2 * extra[name])).fillna(0)
    return pd.DataFrame(read), pd.Series(precisions, dtype=float), pd.DataFrame(trust)


def _as_usually_seen(
    combined: pd.Series, noise: pd.Series, past: pd.Index
) -> tuple[pd.Series, pd.Series, pd.Series]:
    """The mean and variance of what each index would have been without that further ``noise``.

    A noisy value is drawn towards the average. The last result is the share of it that is kept.
    """
    counts = 1 / (1 + noise[past] / combined[past].var(ddof=0))
    mean = np.average(combined[past], weights=counts)
    variance = np.average((combined[past] - mean) ** 2, weights=counts)
    kept = variance / (variance + noise)
    return mean + kept * (combined - mean), variance * (1 - kept), kept


def _regress(
    stock: pd.Series, combined: pd.Series, doubt: pd.Series, year_class: int, late_sds: Array
) -> tuple[Array, Array, Array, Array, float]:
    """The predictive mixture, and the mean slope. Slope and intercepts are integrated exactly."""
    born = np.array([*stock.index, year_class])
    index = combined[born].to_numpy() - combined[stock.index].mean()
    prior_mean = stock.mean() + _SLOPE_MEAN * index
    surprises = stock.to_numpy() - prior_mean[:-1]

    nearness = _PERSISTENCE ** np.abs(born[:, None] - born)
    oldness = ((born[-2] - born).clip(0) / 20) ** 3
    shapes = [
        variance * nearness + np.diag(1 + old * oldness)
        for variance, old in itertools.product(_INTERCEPT_VARIANCES, _VARIANCES_20_YEARS_BACK)
    ]
    late = [np.diag([*row**2, 0]) for row in late_sds]
    grid = list(itertools.product(_SDS, shapes, late))
    sds = np.array([sd for sd, _, _ in grid])
    covariances = np.array([sd**2 * shape + errors for sd, shape, errors in grid])
    covariances += _MEAN_SD**2 + _SLOPE_SD**2 * np.outer(index, index)
    covariances += np.diag((_SLOPE_MEAN**2 + _SLOPE_SD**2) * doubt[born])

    past, across = covariances[:, :-1, :-1], covariances[:, -1, :-1]
    solved = np.linalg.solve(past, np.stack(np.broadcast_arrays(surprises, across), axis=-1))
    scores = -0.5 * (solved[..., 0] @ surprises + np.linalg.slogdet(past)[1])
    scores -= 0.5 * (np.log(sds / _SD_MEDIAN) / _SD_LOG_SD) ** 2
    weights = np.exp(scores - scores.max())
    weights /= weights.sum()

    means = prior_mean[-1] + (across * solved[..., 0]).sum(axis=1)
    variances = covariances[:, -1, -1] - (across * solved[..., 1]).sum(axis=1)
    slope = _SLOPE_MEAN + _SLOPE_SD**2 * weights @ (solved[..., 0] @ index[:-1])
    return weights, means, np.sqrt(variances), sds, float(slope)


def blend(draws: Array, others: list[tuple[float, Calibration]], stock_sd: float) -> Array:
    """Draws of the mixture in which the ``others`` have these shares. Each draw keeps its rank.

    So the year classes stay correlated with each other, and with the parameters, as they were.
    """
    ordered, chances = np.sort(draws), (np.arange(len(draws)) + 0.5) / len(draws)
    spans = [np.linspace(ordered[0], ordered[-1], 801), *(other.span() for _, other in others)]
    values = np.unique(spans)
    own = np.interp(values, ordered, chances, left=0, right=1)
    mixed = own + sum(share * (other.cdf(values, stock_sd) - own) for share, other in others)
    return np.interp(chances, mixed, values)[draws.argsort().argsort()]
