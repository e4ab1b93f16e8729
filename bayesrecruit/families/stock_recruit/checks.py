"""Checks that the data can show a curve, and of the ways in which a stock often misfits one."""

from __future__ import annotations

import numpy as np

from bayesrecruit.data import filled_in
from bayesrecruit.data.limits import LEAST_YEARS
from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.inference.checks import ANSWERABLE, Check
from bayesrecruit.modelling.draws import Array

CONSTANT_VARIANCE, LOW_STOCK = "constant_variance", "low_stock_fit"
PARENTS = "spawners_are_parents"
_LEAST_CONTRAST = 1.5  # of the largest spawning stock to the smallest
_LEAST_SCATTER = 0.02  # in log recruits
_LEAST_LOW_YEARS = 3
# In standard errors. The worst of several groups of years passes 2 by chance in one stock in six.
_LOW_STOCK_LIMIT = 2.5
_LEAST_PERIOD = 6  # year classes on each side of a change in variance
_PERMUTATIONS = 999
_IN_STEP = 0.7  # the least slope and correlation of yearly changes in log recruits and spawners
# Scatter in log recruits. Salmon that do move in step with their spawners have 0.5 or more.
_SUSPECT_SCATTER, _IMPOSSIBLE_SCATTER = 0.25, 0.15


def answerable(data: StockRecruitData, least_contrast: float = _LEAST_CONTRAST) -> Check:
    logs = np.log(data["recruits"])
    scatter = min(logs.std(), (logs - np.log(data["spawners"])).std())
    if scatter < _LEAST_SCATTER:
        flat = (
            "Recruits, or recruits per spawner, hardly vary, as when an assessment fills them in. "
            "The scatter and the weights are driven by the prior."
        )
        return Check(ANSWERABLE, scatter, _LEAST_SCATTER, False, flat)
    filled = filled_in.year_classes(data.frame)
    if len(filled):
        return Check(ANSWERABLE, len(filled), 0, False, _doubt_about_filled(filled, len(data)))
    contrast = data["spawners"].max() / data["spawners"].min()
    narrow = (
        f"The largest spawning stock is only {contrast:.2f} times the smallest, too little to "
        "show a curve. Its shape is driven by the prior."
    )
    parents = spawners_are_parents(data)
    if contrast >= _LEAST_CONTRAST and not parents.passed and parents.value < _IMPOSSIBLE_SCATTER:
        return Check(ANSWERABLE, parents.value, _IMPOSSIBLE_SCATTER, False, parents.advice)
    return Check(ANSWERABLE, contrast, least_contrast, contrast >= least_contrast, narrow)


def _doubt_about_filled(years: Array, pairs: int) -> str:
    remedy = "Give --exclude-filled to fit the other years."
    if pairs - len(years) < LEAST_YEARS:
        remedy = "Too few other years are left to fit."
    harm = "A fit to them only finds that curve again, and its intervals are too narrow."
    return f"{filled_in.in_words(years, pairs)} {harm} {remedy}"


def spawners_are_parents(data: StockRecruitData) -> Check:
    """Whether recruits may be paired with a stock that they are part of, which draws a false curve.

    They then change in step, and either very closely or more than one for one. The value is the
    scatter about that line.
    """
    from scipy.stats import linregress

    spawners, recruits = np.diff(np.log(data["spawners"])), np.diff(np.log(data["recruits"]))
    if len(data) < 2 * _LEAST_PERIOD or min(np.ptp(spawners), np.ptp(recruits)) < 1e-9:
        return Check(PARENTS, np.nan, _SUSPECT_SCATTER, True, "")
    line = linregress(spawners, recruits)
    scatter = float((recruits - line.slope * spawners).std() / np.sqrt(2))
    steep = line.slope - 2 * line.stderr > 1
    suspect = min(line.slope, line.rvalue) > _IN_STEP and (scatter < _SUSPECT_SCATTER or steep)
    cause = "That is seen"
    if scatter >= _IMPOSSIBLE_SCATTER:
        cause = "That can be real, but is also seen"
    advice = (
        "From year to year, recruits rise and fall in step with the spawners that they are paired "
        f"with. {cause} when those spawners include the recruits themselves, as in stocks that "
        "mature young. Check that they are the parents, and if not, change --lag."
    )
    return Check(PARENTS, scatter, _SUSPECT_SCATTER, not suspect, advice)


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


def constant_variance(years: Array, residuals: Array) -> list[Check]:
    """A permutation test of the date that best splits the residuals into large and small.

    Shuffling keeps any extreme year, so heavy tails alone do not fail it.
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
    ratio = after[0, at] / before[0, at]
    advice = (
        f"Errors are {ratio:.2g} times as large from {years[early[at]]} on as before, so this "
        f"model's forecasts may be too {'narrow' if ratio > 1 else 'wide'}. Try changing variance."
    )
    return [Check(CONSTANT_VARIANCE, chance, 0.05, chance > 0.05, advice)]
