"""What else could make juvenile survival seem density dependent, or hide that it is."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from bayesrecruit.families.juvenile_survival.findings import (
    dependent_models,
    doubts,
    error_that_undoes_it,
    mean_alpha,
    usable_areas,
)
from bayesrecruit.inference.challenges import Challenge, ChallengePlan, option
from bayesrecruit.inference.verdicts import Question, Side, Verdict
from bayesrecruit.modelling.draws import interval
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.juvenile_survival.survival import Survival

LEAST_ALPHA = -0.2  # what a no must show alpha to be above
ERROR_MARGIN = 1.5  # how far the 0-group's error variance may be out: the paper's own check


def beyond_survey_error(models: Comparison[Survival[Any]]) -> bool:
    """Whether alpha would very likely stay below 0 if the 0-group's error were understated."""
    factors = error_that_undoes_it(models)
    return factors is None or bool((factors > ERROR_MARGIN).mean() >= 0.9)


def _dependent(models: Comparison[Survival[Any]], says_yes: Side) -> Verdict:
    if not models.among(says_yes) or doubts(dependent_models(models)):
        return Verdict.of(0.5)
    usable, alphas = usable_areas(models), mean_alpha(models)
    below = models.average(lambda fit: fit.draws["alpha"])[:, usable].mean(axis=1) < 0
    return Verdict.of(below.mean()).provided(
        yes=(alphas < 0).mean() >= 0.95 and beyond_survey_error(models),
        no=interval(alphas)[1] > LEAST_ALPHA,
    )


DEPENDENT = Question(
    "Is juvenile survival density dependent?", lambda model: model.direct, _dependent
)
YEAR_EFFECTS = Challenge(
    "year-effects",
    "year effects shared by the areas",
    option("year_effects", lambda model, data: len(model.areas(data)) > 1),
)
TREND = Challenge("trend", "trends", option("drift"))
PLAN = ChallengePlan(
    questions=(DEPENDENT,),
    challenges=(YEAR_EFFECTS, TREND),
    preferred=lambda model: not (model.delayed or getattr(model, "autocorrelated", False)),
)
