"""What else could make mortality seem to fall with age, or cohorts seem to differ.

A cohort has few estimates, so one poor survey bends its curve and moves its survival.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayesrecruit.families.mortality.estimates import estimates
from bayesrecruit.families.mortality.findings import fall_with_age, spread_of_cohorts
from bayesrecruit.inference.challenges import Challenge, ChallengePlan, option
from bayesrecruit.inference.verdicts import Question, Side, Verdict, by_weight
from bayesrecruit.modelling.draws import interval
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.mortality.model import MortalityAtAge

LEAST_FALL = 2.0  # the ratio of youngest to oldest mortality that a no rules out
LEAST_SPREAD = float(np.log(1.5))  # the SD of the cohorts' log survival that a no rules out


def _falls(models: Comparison[MortalityAtAge], says_yes: Side) -> Verdict:
    falling = models.among(says_yes)
    small = falling is not None and interval(fall_with_age(falling))[2] < LEAST_FALL
    return by_weight(models, says_yes).if_answerable(models).provided(no=small)


def _differ(models: Comparison[MortalityAtAge], says_yes: Side) -> Verdict:
    differing = models.among(says_yes)
    small = differing is not None and interval(spread_of_cohorts(differing))[2] < LEAST_SPREAD
    return by_weight(models, says_yes).if_answerable(models).provided(no=small)


FALLS = Question("Does mortality fall with age?", lambda model: model.declining, _falls)
DIFFER = Question(
    "Do cohorts differ in mortality?",
    lambda model: model.levels != "shared",
    _differ,
    rivals_may_find=False,  # on simulated cohorts, every such finding was false
)
TAILS = Challenge("heavy-tails", "wild estimates", option("heavy_tails"))
VARIANCE = Challenge(
    "changing-variance",
    "error that changes with age",
    option("changing_variance"),
)
YEAR_EFFECTS = Challenge(
    "year-effects",
    "survey year effects",
    option("year_effects", lambda model, data: estimates(data).surveyed_together),
)
MISAGEING = Challenge(
    "misageing",
    "fish given the wrong age",
    option(
        "misageing",
        lambda model, data: estimates(data).surveyed_together and model.levels != "mixture",
    ),
)

PLAN = ChallengePlan(
    questions=(FALLS, DIFFER),
    challenges=(TAILS, VARIANCE, YEAR_EFFECTS, MISAGEING),
    preferred=lambda model: model.levels == "pooled",
)
