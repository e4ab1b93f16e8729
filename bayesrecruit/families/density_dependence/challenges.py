"""What else could make big year classes seem to die faster, or hide that they do."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bayesrecruit.families.density_dependence.findings import (
    dependent_models,
    oldest_bounds,
    probability,
)
from bayesrecruit.inference.challenges import Challenge, ChallengePlan, option
from bayesrecruit.inference.verdicts import UNCLEAR, Question, Side, Verdict
from bayesrecruit.modelling.draws import interval
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.density_dependence.model import DensityDependence

LEAST_LAMBDA = 0.8  # what a no must show lambda to be above
_SURE = 0.95  # how sure a yes must be of lambda's side of 1


def _die_faster(models: Comparison[DensityDependence], says_yes: Side) -> Verdict:
    """Either answer must hold over the whole range that the data leave for lambda."""
    if not models.among(says_yes):
        return Verdict(UNCLEAR, probability(models))
    verdict = Verdict.of(probability(models)).if_answerable(dependent_models(models))
    if verdict.answer == UNCLEAR:
        return verdict
    least, most = oldest_bounds(models)
    return verdict.provided(yes=(most < 1).mean() >= _SURE, no=interval(least)[1] > LEAST_LAMBDA)


DIE_FASTER = Question(
    "Do big year classes die faster?", lambda model: model.density_dependent, _die_faster
)
SURVIVAL = Challenge(
    "random-survival",
    "random survival",
    option("random_survival", lambda model, data: model.stages(data).any()),
)
CATCHABILITY = Challenge("drift", "changing catchability", option("drift"))
PLAN = ChallengePlan(questions=(DIE_FASTER,), challenges=(SURVIVAL, CATCHABILITY))
