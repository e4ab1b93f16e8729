"""What else could make recruitment seem to follow spawners, or hide that it does.

Recruits become spawners. So whatever moves recruitment for years on end moves the spawners after
it, and draws a curve that is not there.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesrecruit.data import filled_in
from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.families.stock_recruit.findings import misses_variance, stock_effect
from bayesrecruit.inference.challenges import Challenge, ChallengePlan, Question
from bayesrecruit.inference.verdicts import NO, Side, Verdict, by_weight
from bayesrecruit.modelling.draws import interval
from bayesrecruit.results.comparison import Comparison
from bayesrecruit.results.fit import Fit

if TYPE_CHECKING:
    from bayesrecruit.families.stock_recruit.curve_model import CurveModel

HEAVY_TAILS = 4.0  # degrees of freedom
LEAST_EFFECT = 2.0  # the change in recruitment, over the stock sizes seen, that a no rules out
_PLAIN = {
    "drift": False,
    "regimes": False,
    "trend": False,
    "changing_variance": False,
    "degrees_of_freedom": None,
}


def _stock_matters(models: Comparison[CurveModel], says_yes: Side) -> Verdict:
    """A curve that is merely not needed is no evidence against one. A no must bound the effect."""
    verdict = by_weight(models, says_yes).if_answerable(models)
    curves = models.among(says_yes)
    if verdict.answer == NO and curves:
        widest = np.abs(np.log(interval(stock_effect(curves)))).max()
        return verdict.provided(no=widest < np.log(LEAST_EFFECT))
    return verdict


STOCK_EFFECT = Question(
    "Does spawning stock drive recruitment?",
    lambda model: model.curve != "constant",
    _stock_matters,
    # Some rivals lean on the quietest years, which an assessment may have drawn to its own curve.
    rivals_may_find=False,
)
COVARIATES = Question(
    "Do the covariates help to explain recruitment?", lambda model: bool(model.covariates)
)


def worth_telling(comparison: Comparison[CurveModel]) -> Comparison[CurveModel]:
    """The candidates, with the rivals that lead or undid the main answer."""
    doubts = [outcome.rival for outcome in comparison.result(STOCK_EFFECT).against if outcome.rival]
    return comparison.alternatives.pool([*comparison.alternatives.leaders, *doubts])


def _changed(model: CurveModel, best: Fit[Any], **options: Any) -> CurveModel | None:
    """Both sides get the best candidate's errors, so that neither pays for a phi alone."""
    return model.with_options(best.data, errors=best.model.errors, **options)


def _only(**option: Any) -> Callable[[CurveModel, Fit[Any]], CurveModel | None]:
    """The change to this one departure from plain errors."""
    return lambda model, best: _changed(model, best, **_PLAIN | option)


def _depensatory(model: CurveModel, best: Fit[Any]) -> CurveModel | None:
    return None if model.curve == "constant" else _changed(model, best, curve="depensatory")


def _all_estimated(data: StockRecruitData) -> bool:
    """Rivals would chase filled-in recruits to a scatter of 0, slowly and without converging."""
    return not len(filled_in.year_classes(data.frame))


def _without(data: StockRecruitData, year_class: int) -> StockRecruitData:
    return data.replace(frame=data.frame[data["year_class"] != year_class])


DRIFT = Challenge("drift", "drifting productivity", _only(drift=True))
REGIMES = Challenge("regimes", "regime shifts", _only(regimes=True))
TREND = Challenge("trend", "a steady trend", _only(trend=True))
TAILS = Challenge("heavy-tails", "extreme year classes", _only(degrees_of_freedom=HEAVY_TAILS))
DEPENSATION = Challenge("depensation", "depensation", _depensatory)
VARIANCE = Challenge(
    "changing-variance", "changing variance", _only(changing_variance=True), misses_variance
)
PLAN = ChallengePlan(
    questions=(STOCK_EFFECT, COVARIATES),
    challenges=(DRIFT, REGIMES, TREND, TAILS, DEPENSATION, VARIANCE),
    kind=lambda model: model.curve,
    without=_without,
    usable=_all_estimated,
)
