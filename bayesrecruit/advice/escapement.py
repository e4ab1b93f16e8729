"""Escapement goals, for stocks whose recruits are counted as adults."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

from bayesrecruit.advice import assumptions
from bayesrecruit.advice.posterior_curves import Sample, for_escapements, with_curves
from bayesrecruit.families.arguments import checked
from bayesrecruit.families.stock_recruit import curves
from bayesrecruit.families.stock_recruit.curve_model import CurveModel
from bayesrecruit.families.stock_recruit.prediction import CAUTIOUS, CURVES, require_below_data
from bayesrecruit.goals.choosing import Aim, Case, goal_of
from bayesrecruit.goals.profiles import MEAN, MEDIAN
from bayesrecruit.goals.result import EscapementGoal
from bayesrecruit.presentation.challenges import joined
from bayesrecruit.presentation.doubts import unsound
from bayesrecruit.results.comparison import Comparison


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
    require_below_data(below_data)
    held = assumptions.held_covariates(comparison, covariates)
    models, of_mean = for_escapements(comparison, weights, mean)
    cases = {
        change: Case(
            Sample.of(each, weights).yields(by_mean, way, held), _curves_of(each), by_mean, way
        )
        for change, (each, by_mean, way) in _cases(comparison, weights, of_mean, below_data).items()
    }
    assumed = [
        "Heavy-tailed recruitment has no mean, so this uses the median." * (mean and not of_mean),
        assumptions.in_the_long_run(comparison, held),
        assumptions.about_productivity(models, weights),
    ]
    return goal_of(
        cases,
        comparison.data,
        Aim(share, chance, proposed),
        spawners=spawners,
        level=level,
        stops=unsound(comparison),
        assumed=assumed,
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
