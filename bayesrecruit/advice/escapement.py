"""Escapement goals, for stocks whose recruits are counted as adults."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.advice import assumptions
from bayesrecruit.advice.blim import require_in_units
from bayesrecruit.advice.escapement_result import EscapementGoal
from bayesrecruit.advice.posterior_curves import Sample, for_escapements, with_curves
from bayesrecruit.advice.profiles import SHARES, YIELD, Yields, defined_interval, goal_range
from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.errors import InputError
from bayesrecruit.families.arguments import checked
from bayesrecruit.families.stock_recruit import curves
from bayesrecruit.families.stock_recruit.curve_model import CurveModel
from bayesrecruit.families.stock_recruit.prediction import CAUTIOUS, CURVES, require_below_data
from bayesrecruit.modelling.draws import Array, interval, require_level
from bayesrecruit.presentation.challenges import joined
from bayesrecruit.presentation.numbers import number, percent
from bayesrecruit.results.comparison import Comparison

MEAN, MEDIAN = "mean", "median"
_STEPS = 300
_PLAUSIBLE_RETURN = (0.05, 100)  # typical recruits for each spawner
_WORTH_TELLING = 0.05


@checked
def escapement_goal(
    comparison: Comparison[CurveModel],
    *,
    share: float = 0.8,
    chance: float = 0.8,
    proposed: Sequence[float] | None = None,
    mean: bool = True,
    spawners: Sequence[float] | None = None,
    below_data: str = CURVES,
    covariates: Mapping[str, float] | None = None,
    weights: str = "loo",
    level: float = 0.95,
) -> EscapementGoal:
    """Yield, recruitment and overfishing profiles, and the goal that they give.

    Recruits must be adults, in the spawners' units. The goal is the range of escapements with at
    least that ``chance`` of giving that ``share`` of the greatest sustained yield.

    It rests on the Ricker models and their rivals, and each other curve is a sensitivity. If no
    Ricker curve was fitted, it rests on those that were.

    Parameters
    ----------
    comparison
        A comparison, or one fit.
    proposed
        The two ends of a range to evaluate.
    mean
        Use mean recruitment, as Alaska does, and not the median curve. Heavy tails have no mean.
    spawners
        The escapements at which to give the profiles. By default a few hundred, evenly spaced.
    below_data, covariates
        As in ``project`` and ``reference_points``.
    weights, level
        The kind of model weight, and the probability inside each interval.

    Returns
    -------
    EscapementGoal
        Its ``lower`` and ``upper`` ends, and the ``profiles``.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> fit = br.StockRecruit(curve="ricker").fit(br.datasets.simulated_stock(), seed=1)
    >>> br.stock_recruit.escapement_goal(fit).profiles["profile"].unique().tolist()
    ['yield', 'recruits', 'overfishing']
    """
    require_level(level)
    require_below_data(below_data)
    if not (0 < share < 1 and 0 < chance < 1):
        raise InputError("The goal's share and chance must be between 0 and 1, such as 0.8.")
    ends, data = _checked_range(proposed, comparison), comparison.data
    held = assumptions.held_covariates(comparison, covariates)
    models, of_mean = for_escapements(comparison, weights, mean)
    used = Yields.lasting(Sample.of(models, weights), of_mean, below_data, held)
    kind, shares = MEAN if of_mean else MEDIAN, tuple(sorted({*SHARES, share}))
    grid, rows = _grid(data, used, ends), []
    for change, (each, by_mean, way) in _cases(comparison, weights, of_mean, below_data).items():
        found = Yields.lasting(Sample.of(each, weights), by_mean, way, held) if change else used
        labels: dict[str, Any] = {"change": change or "none", "curve": _curves_of(each)}
        labels |= {"recruitment": MEAN if by_mean else MEDIAN, "below_data": way}
        rows.append(labels | _goal(found, grid, share, chance))
    ranges = pd.DataFrame(rows)
    ranges.insert(6, "s_msy", pd.Series([defined_interval(used.points()["s_msy"], level)[0]]))
    sizes = grid if spawners is None else np.atleast_1d(np.asarray(spawners, float))
    if not (np.isfinite(sizes) & (sizes > 0)).all():
        raise InputError("The escapements of a profile must be numbers above 0.")
    surplus = interval((used.recruits(sizes) - sizes[:, None]).T, level)
    yields = pd.DataFrame(dict(zip(("yield", "lower", "upper"), surplus, strict=True)))
    yields.insert(0, "spawners", sizes)
    assumed = [
        "Heavy-tailed recruitment has no mean, so this uses the median." * (mean and not of_mean),
        assumptions.in_the_long_run(comparison, held),
        assumptions.models_behind(comparison, models, weights),
    ]
    return EscapementGoal(
        lower=ranges["lower"].iloc[0],
        upper=ranges["upper"].iloc[0],
        profiles=used.profiles(sizes, shares).assign(recruitment=kind),
        yields=yields.assign(recruitment=kind),
        ranges=ranges,
        proposal=ends and _proposal(used, ends, shares).assign(recruitment=kind),
        proposed=ends,
        share=share,
        chance=chance,
        level=level,
        data=data,
        doubts=[*assumptions.not_converged(comparison), *_doubts(data, used, rows[0])],
        assumed=[line for line in assumed if line],
    )


def _cases(
    comparison: Comparison[CurveModel], weights: str, mean: bool, below_data: str
) -> dict[str, tuple[Comparison[CurveModel], bool, str]]:
    """The models, mean or median, and assumption that are used, and then by what is changed."""
    models = for_escapements(comparison, weights, mean)[0]
    cases = {"": (models, mean, below_data)}
    otherwise, other_mean = for_escapements(comparison, weights, not mean)
    if other_mean != mean:
        cases[f"{MEAN if other_mean else MEDIAN} recruitment"] = (otherwise, other_mean, below_data)
    way, words = (CURVES, "usual") if below_data == CAUTIOUS else (CAUTIOUS, "cautious")
    cases[f"the {words} assumption below the data"] = (models, mean, way)
    lasting = models.among(lambda model: not model.changes)
    if lasting and len(lasting.fits) < len(models.fits):
        cases["the average productivity of all the years"] = (lasting, mean, below_data)
    fitted = with_curves(comparison.resting_on(weights)) or models
    for curve in dict.fromkeys(fit.model.curve for fit in fitted.fits.values()):
        alone = fitted.among(partial(_is_like, curve=curve, mean=mean))
        if alone and _curves_of(alone) != _curves_of(models):
            cases[f"{_curves_of(alone)} curves"] = (alone, mean, below_data)
    return cases


def _is_like(model: CurveModel, curve: str, mean: bool) -> bool:
    return model.curve == curve and (model.has_mean or not mean)


def _curves_of(models: Comparison[CurveModel]) -> str:
    titles = dict.fromkeys(curves.title_of(fit.model.curve) for fit in models.fits.values())
    return joined(list(titles), "and")


def _checked_range(
    proposed: Sequence[float] | None, comparison: Comparison[CurveModel]
) -> tuple[float, float] | None:
    if proposed is None:
        return None
    if np.shape(proposed) != (2,) or not 0 < proposed[0] <= proposed[1]:
        raise InputError(f"A proposed goal is a lower and an upper escapement, not {proposed}.")
    for end in proposed:
        require_in_units("A proposed goal", end, comparison)
    return float(proposed[0]), float(proposed[1])


def _grid(data: StockRecruitData, yields: Yields, proposed: tuple[float, float] | None) -> Array:
    """Round steps that cover the data, any proposal, and the goal if it is not far beyond."""
    largest = data["spawners"].max()
    wanted = min(3 * float(np.quantile(yields.s_msy, 0.5, method="lower")), 10 * largest)
    top = max(1.05 * largest, wanted, 1.2 * (proposed or (0,))[-1])
    power = 10 ** np.floor(np.log10(top / _STEPS))
    step = max(each for each in (1, 2, 5) if each * power <= 1.0001 * top / _STEPS) * power
    return step * np.arange(1, np.ceil(top / step) + 1)


def _goal(yields: Yields, grid: Array, share: float, chance: float) -> dict[str, Any]:
    chances = yields.profiles(grid, (share,)).query(f"profile == '{YIELD}'")["probability"]
    lower, upper = goal_range(grid, chances.to_numpy(), chance)
    return {
        "lower": lower,
        "upper": upper,
        "best_spawners": grid[chances.argmax()],
        "best_chance": chances.max(),
    }


def _proposal(yields: Yields, ends: tuple[float, float], shares: tuple[float, ...]) -> pd.DataFrame:
    inside = yields.profiles(np.linspace(*ends, 51), shares)
    chances = inside.groupby(["profile", "share"], sort=False)["probability"]
    return chances.agg(at_lower="first", at_upper="last", least="min", most="max").reset_index()


def _doubts(data: StockRecruitData, yields: Yields, goal: Any) -> list[str]:
    seen, doubts = data["spawners"], []
    returned = float(np.median(data["recruits"] / seen))
    if not _PLAUSIBLE_RETURN[0] < returned < _PLAUSIBLE_RETURN[1]:
        doubts.append(
            f"A spawner typically gives {number(returned)} recruits. Do not use this goal unless "
            "the recruits are adults, in the spawners' units."
        )
    if (failing := float((yields.s_msy == 0).mean())) > _WORTH_TELLING:
        doubts.append(
            f"There is a chance of {percent(failing)} that the stock cannot replace itself, and "
            "so has no sustained yield at any escapement."
        )
    if (beyond := float((yields.s_msy > seen.max()).mean())) > 0.25:
        doubts.append(
            f"Smsy has a chance of {percent(beyond)} of being above the largest escapement seen, "
            "where only the curve's assumed shape says what happens."
        )
    if (under := float(((yields.s_msy > 0) & (yields.s_msy < 1.01 * seen.min())).mean())) > 0.25:
        doubts.append(
            f"Smsy has a chance of {percent(under)} of being at or below the least escapement "
            "seen, where only the curve's assumed shape says what happens."
        )
    if goal["lower"] < seen.min():
        doubts.append("The goal's lower end is below every escapement seen.")
    return doubts
