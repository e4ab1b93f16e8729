"""Reference points, solved for each posterior draw of whichever curve."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sized

import numpy as np
import pandas as pd

from bayesrecruit.advice.assumptions import (
    held_covariates,
    in_the_long_run,
    models_behind,
    present_productivity,
)
from bayesrecruit.advice.life_history import LifeHistory
from bayesrecruit.advice.posterior_curves import Sample, for_escapements, with_curves
from bayesrecruit.errors import InputError
from bayesrecruit.families.arguments import checked
from bayesrecruit.families.stock_recruit.curve_model import CurveModel
from bayesrecruit.families.stock_recruit.prediction import CURVES
from bayesrecruit.goals.points import MEANINGS, basis, row, table
from bayesrecruit.goals.profiles import crossing
from bayesrecruit.modelling.draws import Array, Draws
from bayesrecruit.results.comparison import Comparison
from bayesrecruit.results.fit import Fit

_SEARCH = 25.0  # how far either side of the largest stock to look, in logs
_NO_CURVE = "Constant recruitment has no such point. Fit a curve too."
_OF_A_CURVE = ("s_half_max", "steepness_unfished")


def _equilibrium(surplus: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """The stable root. A depensatory curve has another below it, at which the stock collapses."""
    turn = crossing(_rise(surplus), low, high)
    return crossing(surplus, np.where(surplus(low) > 0, low, turn), high)


def _rise(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    return lambda s: function(s + 1e-6) - function(s - 1e-6) - 1e-13


def _of_one_curve(
    fit: Fit[CurveModel], per_recruit: float | None, held: Mapping[str, float], mean: bool
) -> Draws:
    largest = np.full(len(fit.log_likelihood), np.log(fit.data["spawners"].max()))
    low, high = largest - _SEARCH, largest + _SEARCH
    shift = fit.model.long_run_shift(fit.draws, fit.data, held, mean=mean)
    log_curve = fit.model.bounded_curve(fit.draws, fit.data)

    def curve(s: Array) -> Array:
        return log_curve(s[None])[0] + shift

    # A curve that only levels off reaches its maximum where its slope is lost in rounding.
    peak = crossing(_rise(curve), low, high)
    half = crossing(lambda s: curve(peak) - np.log(2) - curve(s), low, peak)
    points = {"s_half_max": np.exp(half)}
    if "breakpoint" in fit.draws:
        points["breakpoint"] = fit.draws["breakpoint"]
    if per_recruit is not None:
        unfished = _equilibrium(lambda s: curve(s) + np.log(per_recruit) - s, low, high)
        points["s_unfished"], points["r_unfished"] = np.exp(unfished), np.exp(curve(unfished))
        points["steepness_unfished"] = np.exp(curve(unfished + np.log(0.2)) - curve(unfished))
    return points


def _averaged(
    models: Comparison[CurveModel],
    solved: Mapping[Fit[CurveModel], Draws],
    names: Iterable[str],
    weights: str,
) -> Draws:
    def draws_of(name: str) -> Array:
        return models.average(lambda fit: solved[fit][name], weights)

    return {name: draws_of(name) for name in names if name in solved[models.best]}


@checked
def reference_points(
    comparison: Comparison[CurveModel],
    *,
    spawners_per_recruit: float | LifeHistory | None = None,
    same_units: bool = False,
    mean: bool | None = None,
    below_data: str = CURVES,
    covariates: Mapping[str, float] | None = None,
    weights: str = "loo",
    level: float = 0.95,
) -> pd.DataFrame:
    """Reference points with their uncertainty, averaged over the models.

    A point is undefined for a draw whose curve lacks it: one that keeps rising has no maximum, and
    a stock that cannot replace itself has no equilibrium. The figures are over the draws where it
    is defined, and are blank if that is under half. The breakpoint is over the hockey sticks alone.
    Constant recruitment counts only towards the unfished stock and its recruitment.

    Parameters
    ----------
    comparison
        A comparison, or one fit.
    spawners_per_recruit
        Unfished lifetime spawning stock from one recruit, in the data's units, or a life
        history that gives it. It adds the unfished stock, its recruitment and the steepness
        relative to it.
    same_units
        Whether recruits are counted as adults, in the spawners' units, as for salmon. It adds
        Smsy, Umsy and Sgen, which are those of ``escapement_goal``: from the Ricker curves, if
        any were fitted.
    mean
        Whether to use mean recruitment or the median curve. By default those three use the mean,
        and the others the median. The notes say which.
    below_data
        As in ``project``, for those three.
    covariates
        Values to hold covariates at. Any other varies about its present level, or stays in a
        regime that has never been left. The notes say which.
    weights, level
        The kind of model weight, and the probability inside each interval.

    Returns
    -------
    DataFrame
        By quantity: its median and interval, the share of draws that define it, and a note.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> comparison = br.compare([br.StockRecruit()], br.datasets.simulated_stock(), seed=1)
    >>> list(br.stock_recruit.reference_points(comparison, spawners_per_recruit=2.0).index)
    ['s_half_max', 's_unfished', 'r_unfished', 'steepness_unfished']
    """
    if isinstance(spawners_per_recruit, LifeHistory):
        spawners_per_recruit = spawners_per_recruit.per_recruit()[0]
    if isinstance(spawners_per_recruit, Sized) or not (
        spawners_per_recruit is None or 0 < spawners_per_recruit < np.inf
    ):
        raise InputError(
            f"spawners_per_recruit must be one number above 0, not {spawners_per_recruit}."
        )
    held = held_covariates(comparison, covariates)
    seen, rows = comparison.data["spawners"], {}

    def add(points: Draws, models: Comparison[CurveModel], of_mean: bool) -> None:
        present = present_productivity(models, weights)
        assumed = [
            basis(of_mean).removesuffix(".") + f", at {present}" * bool(present) + ".",
            in_the_long_run(comparison, held),
            models_behind(comparison, models, weights),
        ]
        for name, draws in points.items():
            rows[name] = row(name, draws, seen, " ".join(filter(None, assumed)), level)

    with np.errstate(all="ignore"):
        every = comparison.resting_on(weights)
        solved = {
            fit: _of_one_curve(fit, spawners_per_recruit, held, bool(mean))
            for fit in every.fits.values()
        }
        sticks = every.among(lambda model: model.curve == "hockey-stick")
        for models, names in (
            (every, ("s_unfished", "r_unfished")),
            (with_curves(every), _OF_A_CURVE),
            (sticks, ("breakpoint",)),
        ):
            if models:
                add(_averaged(models, solved, names, weights), models, bool(mean))
        for name in set(_OF_A_CURVE).intersection(solved[every.best]).difference(rows):
            rows[name] = (np.nan, np.nan, np.nan, 0.0, np.nan, MEANINGS[name], _NO_CURVE)
        if same_units:
            models, of_mean = for_escapements(comparison, weights, mean is not False)
            yields = Sample.of(models, weights).yields(of_mean, below_data, held)
            add(yields.points(), models, of_mean)
    return table(rows)
