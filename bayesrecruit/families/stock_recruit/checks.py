"""Checks that the data can show a curve, and of the ways in which a stock often misfits one."""

from __future__ import annotations

import numpy as np

from bayesrecruit.data import filled_in
from bayesrecruit.data.stock_recruit import StockRecruitData, doubt_about_filled
from bayesrecruit.modelling.arrays import Array
from bayesrecruit.modelling.check import ANSWERABLE, Check

CONSTANT_VARIANCE, LOW_STOCK = "constant_variance", "low_stock_fit"
_LEAST_CONTRAST = 1.5  # of the largest spawning stock to the smallest
_LEAST_SCATTER = 0.02  # in log recruits
_LEAST_LOW_YEARS = 3
# In standard errors. The worst of several groups of years passes 2 by chance in one stock in six.
_LOW_STOCK_LIMIT = 2.5
_LEAST_PERIOD = 6  # year classes on each side of a change in variance
_PERMUTATIONS = 999


def answerable(data: StockRecruitData) -> Check:
    logs = np.log(data["recruits"])
    scatter = min(logs.std(), (logs - np.log(data["spawners"])).std())
    if scatter < _LEAST_SCATTER:
        flat = (
            "Recruits, or recruits per spawner, hardly vary, as when an assessment fills them in. "
            "The scatter and the weights are driven by the prior."
        )
        return Check(ANSWERABLE, scatter, _LEAST_SCATTER, False, flat)
    if filled := len(filled_in.year_classes(data.frame)):
        return Check(ANSWERABLE, filled, 0, False, doubt_about_filled(data.frame))
    contrast = data["spawners"].max() / data["spawners"].min()
    narrow = (
        f"The largest spawning stock is only {contrast:.2f} times the smallest, too little to "
        "show a curve. Its shape is driven by the prior."
    )
    return Check(ANSWERABLE, contrast, _LEAST_CONTRAST, contrast >= _LEAST_CONTRAST, narrow)


def low_stock(data: StockRecruitData, residuals: Array) -> list[Check]:
    """The mean residual of the smallest stocks, up to a quarter of them, in standard errors."""
    most = len(data) // 4
    if most < _LEAST_LOW_YEARS:
        return []
    order, counts = np.argsort(data["spawners"]), np.arange(1, most + 1)
    scores = (np.cumsum(residuals[order[:most]]) / np.sqrt(counts))[_LEAST_LOW_YEARS - 1 :]
    worst = int(np.abs(scores).argmax())
    score, count = float(scores[worst]), worst + _LEAST_LOW_YEARS
    advice = (
        f"The {count} smallest spawning stocks, up to {data['spawners'][order[count - 1]]:.3g}, "
        f"gave {'fewer' if score < 0 else 'more'} recruits than this curve expects. Do not use it "
        "for a depleted stock."
    )
    advice += " Try the depensatory curve." if score < 0 else ""
    return [Check(LOW_STOCK, score, _LOW_STOCK_LIMIT, abs(score) < _LOW_STOCK_LIMIT, advice)]


def constant_variance(years: Array, residuals: Array, changing: bool = False) -> list[Check]:
    """A permutation test of the date that best splits the residuals into large and small.

    Shuffling keeps any extreme year, so heavy tails alone do not fail it. ``changing`` says
    that the model already lets the variance change.
    """
    n, sizes = len(residuals), np.abs(residuals)
    if n < 2 * _LEAST_PERIOD or sizes.min() == 0:
        return []
    shuffled = np.random.default_rng(0).permuted(np.tile(sizes, (_PERMUTATIONS, 1)), axis=1)
    early = np.arange(_LEAST_PERIOD, n - _LEAST_PERIOD + 1)
    sums = np.cumsum(np.vstack([sizes, shuffled]), axis=1)[:, early - 1]
    before, after = sums / early, (sizes.sum() - sums) / (n - early)
    fits = -early * np.log(before) - (n - early) * np.log(after)
    chance, at = float((fits.max(axis=1) >= fits[0].max()).mean()), fits[0].argmax()
    remedy = "One steady change is not enough." if changing else "Try changing variance."
    ratio = after[0, at] / before[0, at]
    advice = (
        f"Errors are {ratio:.2g} times as large from {years[early[at]]} on as before, so this "
        f"model's forecasts may be too {'narrow' if ratio > 1 else 'wide'}. {remedy}"
    )
    return [Check(CONSTANT_VARIANCE, chance, 0.05, chance > 0.05, advice)]
