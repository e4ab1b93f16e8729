"""Reference points, solved for each posterior draw of whichever curve."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sized
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.advice.assumptions import held_covariates, in_the_long_run, models_behind
from bayesrecruit.advice.life_history import LifeHistory
from bayesrecruit.advice.posterior_curves import CURVES, one_curve
from bayesrecruit.api.arguments import checked
from bayesrecruit.api.results import Comparison, Fit
from bayesrecruit.errors import InputError
from bayesrecruit.families.stock_recruit.findings import doubt_about_variance
from bayesrecruit.families.stock_recruit.model import StockRecruit
from bayesrecruit.modelling.arrays import Array, Draws
from bayesrecruit.modelling.quantities import interval

_SEARCH = 25.0  # how far either side of the largest stock to look, in logs
MEANINGS = {
    "s_half_max": "Spawning stock at half of maximum recruitment",
    "breakpoint": "The hockey stick's breakpoint",
    "s_unfished": "Unfished spawning stock",
    "r_unfished": "Unfished recruitment",
    "steepness_unfished": "Recruitment at 20% of the unfished stock, over unfished recruitment",
    "s_msy": "Spawners that give the largest sustainable yield",
    "u_msy": "The harvest rate at that yield",
    "s_gen": "Spawners that rebuild to Smsy in one generation without fishing",
}
_WHY_UNDEFINED = {"s_half_max": "Those curves are flat, or never stop rising."}
_NO_EQUILIBRIUM = (
    "There the stock cannot replace itself, or grows without limit. Check the units of spawners "
    "and recruits."
)
_STOCK_SIZES = ("s_half_max", "breakpoint", "s_unfished", "s_msy", "s_gen")


def log_curve(fit: Fit[StockRecruit], log_spawners: Array, draws: Draws | None = None) -> Array:
    """Log median recruitment of each draw, at that draw's own spawning stock."""
    design = fit.model.design(fit.data, np.exp(log_spawners)[:, None], {})
    return fit.model.log_median(fit.draws if draws is None else draws, design)[:, 0]


def _crossing(function: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """Where each draw's function falls through 0, by bisection, or NaN where it does not."""
    crosses = (function(low) > 0) & (function(high) <= 0)
    for _ in range(50):
        middle = (low + high) / 2
        above = function(middle) > 0
        low, high = np.where(above, middle, low), np.where(above, high, middle)
    return np.where(crosses, low, np.nan)


def _equilibrium(surplus: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """The stable root. A depensatory curve has another below it, at which the stock collapses."""
    turn = _crossing(_rise(surplus), low, high)
    return _crossing(surplus, np.where(surplus(low) > 0, low, turn), high)


def _rise(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    return lambda s: function(s + 1e-6) - function(s - 1e-6) - 1e-13


def _points(
    fit: Fit[StockRecruit], per_recruit: float | None, same_units: bool, shift: Any
) -> Draws:
    largest = np.full(len(fit.log_likelihood), np.log(fit.data["spawners"].max()))
    low, high = largest - _SEARCH, largest + _SEARCH

    def curve(s: Array) -> Array:
        return log_curve(fit, s) + shift

    # A curve that only levels off reaches its maximum where its slope is lost in rounding.
    peak = _crossing(_rise(curve), low, high)
    points = {
        "s_half_max": np.exp(_crossing(lambda s: curve(peak) - np.log(2) - curve(s), low, peak)),
        "breakpoint": fit.draws.get("breakpoint", np.nan * largest),
    }
    if per_recruit is not None:
        unfished = _equilibrium(lambda s: curve(s) + np.log(per_recruit) - s, low, high)
        points["s_unfished"], points["r_unfished"] = np.exp(unfished), np.exp(curve(unfished))
        # Constant recruitment cannot hold below the data, and so need not have a steepness of 1.
        falling = one_curve(fit, fit.draws, CURVES, extrapolate=True)
        fifth, whole = falling(np.array([unfished + np.log(0.2), unfished]))
        points["steepness_unfished"] = np.exp(fifth - whole)
    if same_units:
        replaced = _equilibrium(lambda s: curve(s) - s, low, high)
        # With depensation, yield falls at first, and is rising where recruits per spawner peak.
        steepest = _crossing(_rise(lambda s: curve(s) - s), replaced - 12, replaced)
        best = _crossing(
            _rise(lambda s: np.exp(curve(s) - replaced) - np.exp(s - replaced)),
            np.fmax(steepest, replaced - 12),
            replaced,
        )
        points["s_msy"], points["u_msy"] = np.exp(best), -np.expm1(best - curve(best))
        points["s_gen"] = np.exp(_crossing(lambda s: best - curve(s), low, best))
    return points


@checked
def reference_points(
    comparison: Comparison[StockRecruit],
    *,
    spawners_per_recruit: float | LifeHistory | None = None,
    same_units: bool = False,
    mean: bool = False,
    covariates: Mapping[str, float] | None = None,
    weights: str = "loo",
    level: float = 0.95,
) -> pd.DataFrame:
    """Reference points with their uncertainty, averaged over the models.

    A point is undefined for a draw whose curve lacks it: constant recruitment has no half-way
    point, a curve that keeps rising has no maximum, and a stock that cannot replace itself has no
    equilibrium. The figures are over the draws where it is defined, and are blank if that is under
    half. The breakpoint is over the hockey sticks alone.

    Parameters
    ----------
    spawners_per_recruit
        Unfished lifetime spawning stock from one recruit, in the data's units, or a life
        history that gives it. It adds the unfished stock, its recruitment and the steepness
        relative to it.
    same_units
        Whether recruits are counted as adults, in the spawners' units, as for salmon. It adds
        Smsy, Umsy and Sgen.
    mean
        Use mean recruitment, and not the median curve.
    covariates
        Values to hold covariates at. Any other is at its long-run mean, which for a regime that
        has never been left is the present one. The notes say which.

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
    models = comparison.resting_on(weights, mean=mean)
    behind = models_behind(comparison, models, weights)
    assumed = f"{in_the_long_run(comparison, held)} {behind}".strip()
    if mean:
        assumed = " ".join([assumed, *doubt_about_variance(models)])
    with np.errstate(all="ignore"):
        solved = {
            fit: _points(
                fit,
                spawners_per_recruit,
                same_units,
                fit.model.long_run_shift(fit.draws, fit.data, held, mean=mean),
            )
            for fit in models.fits.values()
        }
    stock, rows = comparison.data["spawners"], {}
    sticks = models.among(lambda model: model.curve == "hockey-stick")
    for name in next(iter(solved.values())):
        among = sticks if name == "breakpoint" else models
        if among is None:
            continue
        draws = among.average(lambda fit, name=name: solved[fit][name], weights)  # type: ignore[misc]
        found = draws[np.isfinite(draws)]
        defined = len(found) / len(draws)
        ends = interval(found, level) if defined >= 0.5 else [np.nan] * 3
        sized = name in _STOCK_SIZES and len(found)
        outside = ((found < stock.min()) | (found > stock.max())).mean() if sized else np.nan
        notes = [f"Undefined in {1 - defined:.0%} of draws."] * (defined < 0.95)
        notes += [_WHY_UNDEFINED.get(name, _NO_EQUILIBRIUM)] * (defined < 0.5)
        notes += [f"Outside the observed stock sizes in {outside:.0%} of draws."] * bool(
            outside > 0.05
        )
        rows[name] = (*ends, defined, outside, MEANINGS[name], " ".join([*notes, assumed]).strip())
    columns = ["median", "lower", "upper", "p_defined", "p_outside_data", "meaning", "note"]
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="quantity"), columns)
