"""The density-dependence answer, in words."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from bayesrecruit.families.density_dependence.challenges import CATCHABILITY, DIE_FASTER
from bayesrecruit.families.density_dependence.findings import (
    averaged_lambdas,
    bounds,
    dependent_models,
    findings,
    oldest_bounds,
    oldest_series,
    reference_series,
    series_about,
)
from bayesrecruit.inference.challenges import Rival
from bayesrecruit.inference.verdicts import UNCLEAR, YES, unanswerable
from bayesrecruit.modelling.draws import interval
from bayesrecruit.presentation.brief import Brief
from bayesrecruit.presentation.challenges import basis, challenged
from bayesrecruit.presentation.numbers import estimate, number, percent
from bayesrecruit.presentation.verdicts import Answer, Wording
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.density_dependence.model import DensityDependence

_FASTER = Wording(
    DIE_FASTER.text,
    "Big year classes {probably}die faster",
    "Big year classes {probably}die little or no faster than small ones",
    "The data do not settle whether big year classes die faster",
    measure="the probability of density dependence",
)


def answers(comparison: Comparison[DensityDependence], level: float) -> list[Answer]:
    if reasons := unanswerable(dependent_models(comparison)):
        what = "say whether big year classes die faster"
        return [Answer.impossible(_FASTER.question, what, reasons)]
    answer = Answer(_FASTER.question, UNCLEAR, [])
    if comparison.among(DIE_FASTER.says_yes):
        result, wording = comparison.result(DIE_FASTER), _FASTER
        if dependent_models(comparison).best.model.only_bounded(comparison.data):
            wording = wording._replace(measure="the chance that lambda's upper bound is below 1")
        answer = challenged(result, wording, partial(_explanation, result.claim.answer))
        answer = answer.then(*_lambda(comparison.leading, level))
    if answer.answer == YES:
        answer = answer.with_caveat(
            "This assumes that each survey catches the same share of a big year class as of a "
            "small one."
        )
    noise = findings(comparison, level=level)["theta"].sort_values() ** 0.5
    beyond = ", beyond the stated CVs," if "cv" in comparison.data else ""
    errors = (
        f"The SD of survey error in log indices{beyond} runs from {number(noise.iloc[0], 2)} "
        f"({noise.index[0]}) to {number(noise.iloc[-1], 2)} ({noise.index[-1]})."
    )
    answer = replace(answer, brief=answer.brief + Brief(also=[errors]))
    return [answer.then(errors, *basis(comparison.alternatives))]


def _explanation(claim: str, rival: Rival) -> str:
    if rival.challenge is CATCHABILITY:
        effect = "explain the pattern as well as" if claim == YES else "could hide"
        return (
            f"Slow changes in how well the surveys catch fish {effect} density dependence"
            f"{' does' * (claim == YES)}."
        )
    if claim == YES:
        return "Chance in survival explains the pattern as well as density dependence does."
    return "Chance in survival could restore the variation that density dependence takes away."


def _lambda(models: Comparison[DensityDependence], level: float) -> list[str]:
    """Lambda at the oldest age, after its bounds where those are all that the data give."""
    model, about = dependent_models(models).best.model, series_about(models)
    reference, last = reference_series(models), oldest_series(models)
    age, lines, opening = about["age"][last].max(), [], "Where lambda is estimated, it is"
    later = bounds(models)[1][:, model.later(models.data)]
    if model.only_bounded(models.data):
        least, most = oldest_bounds(models)
        lower, upper = float(interval(least, level)[1]), float(interval(most, level)[2])
        below = (most < 1).mean()
        lines.append(
            f"No other series checks what {reference} sees of the youngest fish, so its error "
            "cannot be told from chance in their survival, and lambda is only bounded. In the "
            f"models that estimate it, at age {age} it lies between {number(lower, 2)} and "
            f"{number(upper, 2)}, with a probability of at least {level * 100:g}%. In those "
            f"models alone, its upper bound is below 1 with a chance of {percent(below)}."
        )
        certain = models.among(lambda m: m.density_dependent and not m.random_survival)
        if certain is None:
            return lines
        models, opening = certain, "If survival has no random part, lambda is"
    oldest = averaged_lambdas(models)[:, last].mean(axis=1)
    return [
        *lines,
        f"{opening} {estimate(oldest, level)} at age {age}: 100 times the juveniles in "
        f"{reference} leave {number(100 ** min(np.median(oldest), 50), 2)} times the recruits. The "
        f"chance that every later lambda is below 1 is {percent((later < 1).all(axis=1).mean())}.",
    ]
