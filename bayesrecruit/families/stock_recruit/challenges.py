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
from bayesrecruit.families.stock_recruit.findings import fewer_from_fewer, stock_effect
from bayesrecruit.inference.challenges import Challenge, ChallengePlan
from bayesrecruit.inference.verdicts import UNCLEAR, YES, Question, Side, Verdict, by_weight
from bayesrecruit.modelling.draws import interval
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.stock_recruit.curve_model import CurveModel

HEAVY_TAILS = 4.0  # degrees of freedom
LEAST_EFFECT = 2.0  # the change in recruitment, over the stock sizes seen, that a no rules out
SURE = 0.95  # how sure a yes must be that the smallest stocks give fewer recruits
_PLAIN = {
    "errors": "ar1",
    "capacity": False,
    "drift": False,
    "regimes": False,
    "trend": False,
    "changing_variance": False,
    "degrees_of_freedom": None,
}


def _stock_matters(models: Comparison[CurveModel], says_yes: Side) -> Verdict:
    """A yes must have the right direction, and a no must bound the effect."""
    verdict = by_weight(models, says_yes).if_answerable(models)
    if verdict.answer == UNCLEAR or not (curves := models.among(says_yes)):
        return verdict
    if verdict.answer == YES:
        return verdict.provided(yes=fewer_from_fewer(curves) >= SURE)
    return verdict.provided(
        no=np.abs(np.log(interval(stock_effect(curves)))).max() < np.log(LEAST_EFFECT)
    )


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


def _only(**options: Any) -> Callable[[CurveModel, StockRecruitData], CurveModel | None]:
    """The change to these departures from correlated errors."""

    def change(model: CurveModel, data: StockRecruitData) -> CurveModel | None:
        # Rivals would chase filled-in recruits to a scatter of 0, slowly and without converging.
        if len(filled_in.year_classes(data.frame)):
            return None
        return model.with_options(data, **_PLAIN | options)

    return change


def _depensatory(model: CurveModel, data: StockRecruitData) -> CurveModel | None:
    """That curve is Beverton-Holt's with a further parameter, but takes no prior on steepness."""
    rival = _only(curve="depensatory")(model, data) if model.curve == "beverton-holt" else None
    return rival if rival and rival.prior == model.prior else None


REGIMES = Challenge("regimes", "regime shifts", _only(regimes=True, capacity=True))
TREND = Challenge(
    "trend", "a trend and wild years", _only(trend=True, capacity=True, changing_variance=True)
)
DEPENSATION = Challenge("depensation", "depensation", _depensatory)

PLAN = ChallengePlan(
    questions=(STOCK_EFFECT, COVARIATES),
    challenges=(REGIMES, TREND, DEPENSATION),
    kind=lambda model: model.curve,
)
