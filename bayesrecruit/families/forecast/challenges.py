"""What else could move a forecast, or bend the line from the stock to its indices."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayesrecruit.families.forecast.findings import above_average, leading_power, mean_power
from bayesrecruit.inference.challenges import Challenge, ChallengePlan, option
from bayesrecruit.inference.verdicts import NO, Gap, Question, Side, Verdict, by_weight
from bayesrecruit.modelling.draws import Array, interval
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.forecast.base import YearClassModel

NEARLY_PROPORTIONAL = 1.25  # a no must put the indices' power within this factor of 1


def _strong(models: Comparison[YearClassModel], says_yes: Side) -> Verdict:
    return Verdict.of(float((above_average(models) > 0).mean())).if_answerable(models)


def _distance(models: Comparison[YearClassModel]) -> Gap:
    logs = above_average(models)
    return Gap(abs(float(logs.mean())), float(logs.std()))


def _leading_series_is_near(models: Comparison[YearClassModel]) -> bool:
    """An average of 1 may hide that the series which carries the forecast is far from it."""
    powers = leading_power(models)[1]
    return bool((np.abs(np.log(np.abs(powers))) < np.log(NEARLY_PROPORTIONAL)).mean() >= 0.5)


def _curved(models: Comparison[YearClassModel], says_yes: Side) -> Verdict:
    verdict, curved = by_weight(models, says_yes).if_answerable(models), models.among(says_yes)
    if curved is None:
        return verdict
    powers = np.array(interval(mean_power(curved)))
    near = (powers > 1 / NEARLY_PROPORTIONAL) & (powers < NEARLY_PROPORTIONAL)
    return verdict.provided(
        no=verdict.answer == NO and near.all() and _leading_series_is_near(curved)
    )


def _beyond_proportion(models: Comparison[YearClassModel]) -> Array:
    """Draws of how far the log of the power lies outside the nearly proportional range."""
    return np.abs(np.log(mean_power(models))) - np.log(NEARLY_PROPORTIONAL)


def _far_from_one(models: Comparison[YearClassModel], says_yes: Side) -> Verdict:
    verdict = Verdict.of(float((_beyond_proportion(models) > 0).mean())).if_answerable(models)
    return verdict.provided(no=verdict.answer == NO and _leading_series_is_near(models))


def _margin(models: Comparison[YearClassModel]) -> Gap:
    beyond = _beyond_proportion(models)
    return Gap(abs(float(beyond.mean())), float(beyond.std()))


# Any model can find a year class strong, so this question does not divide them.
STRONG = Question(
    "Is the newest year class above the long-term geometric mean?",
    lambda model: True,
    _strong,
    _distance,
)
CURVED = Question(
    "Do the indices depart from proportion to the stock?",
    lambda model: not model.proportional,
    _curved,
)
PERSISTENCE = Challenge("persistence", "runs of good and poor year classes", option("persistent"))
SURVEY_DRIFT = Challenge(
    "survey-drift",
    "a change in a whole survey's catchability",
    option("survey_drift"),
)
PLAN = ChallengePlan(
    questions=(STRONG, CURVED),
    challenges=(PERSISTENCE, SURVEY_DRIFT),
    preferred=lambda model: model.form == "theta",
    influence=False,
)

# The default forecast has both of those built in, and answers the second question from its powers.
POWER = Question(CURVED.text, lambda model: True, _far_from_one, _margin)
SERIES_DRIFT = Challenge(
    "series-drift",
    "a change in the catchability of single ages",
    option("series_drift"),
)
BLENDED_PLAN = ChallengePlan(questions=(STRONG, POWER), challenges=(SERIES_DRIFT,), influence=False)
