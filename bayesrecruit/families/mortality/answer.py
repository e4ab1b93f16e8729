"""The mortality answer, in words."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bayesrecruit.errors import listing
from bayesrecruit.families.mortality.challenges import (
    DIFFER,
    FALLS,
    MISAGEING,
    TAILS,
    VARIANCE,
    YEAR_EFFECTS,
)
from bayesrecruit.families.mortality.estimates import estimates
from bayesrecruit.families.mortality.findings import (
    groups,
    one_level,
    spread_of_cohorts,
)
from bayesrecruit.inference.rulings import QuestionResult
from bayesrecruit.inference.verdicts import UNCLEAR, YES, divided, unanswerable
from bayesrecruit.presentation.brief import Brief
from bayesrecruit.presentation.challenges import basis, challenged
from bayesrecruit.presentation.numbers import estimate
from bayesrecruit.presentation.verdicts import Answer, Wording
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.mortality.model import MortalityAtAge

_FALLS = Wording(
    FALLS.text,
    "Mortality {probably}falls with age",
    "Mortality {probably}falls little or not at all with age",
    "The data do not settle whether mortality falls with age",
    "models in which it falls",
    unit="estimate",
)
_DIFFER = Wording(
    DIFFER.text,
    "Cohorts {probably}differ in mortality",
    "Cohorts {probably}differ little or not at all in mortality",
    "It is unclear whether cohorts differ in mortality",
    "models in which they differ",
    unit="estimate",
)
_CAUSES = {
    TAILS: "One or two wild estimates",
    VARIANCE: "Larger errors at some ages than at others",
    YEAR_EFFECTS: "Surveys that counted every cohort too high, or too low,",
    MISAGEING: "Fish from strong cohorts that were aged into weak ones",
}


def answers(comparison: Comparison[MortalityAtAge], level: float) -> list[Answer]:
    if reasons := unanswerable(comparison):
        return [Answer.impossible(_FALLS.question, "say how many fish survive", reasons)]
    found = [_falls(comparison)]
    if divided(comparison, DIFFER.says_yes):
        found.append(_differ(comparison, level))
    *first, last = found
    survival = _survival(comparison, level)
    last = replace(last, brief=last.brief + Brief(survival[:1]))
    return [*first, last.then(*survival, *basis(comparison.alternatives))]


def _challenged(result: QuestionResult, wording: Wording) -> Answer:
    effect = "explain the pattern as well" if result.claim.answer == YES else "could hide it"
    return challenged(result, wording, lambda rival: f"{_CAUSES[rival.challenge]} {effect}.")


def _falls(comparison: Comparison[MortalityAtAge]) -> Answer:
    if not divided(comparison, FALLS.says_yes):
        return Answer(_FALLS.question, UNCLEAR, [])
    return _challenged(comparison.result(FALLS), _FALLS)


def _differ(comparison: Comparison[MortalityAtAge], level: float) -> Answer:
    answer = _challenged(comparison.result(DIFFER), _DIFFER)
    differing = comparison.leading.among(DIFFER.says_yes)
    if answer.answer == YES or differing is None:
        return answer
    return answer.then(
        "If they differ, the SD of their log survival is "
        f"{estimate(spread_of_cohorts(differing), level)}."
    )


def _survival(comparison: Comparison[MortalityAtAge], level: float) -> list[str]:
    prediction, seen = comparison.prediction(), estimates(comparison.data)
    order = [
        i
        for i in np.argsort(np.median(prediction.draws, axis=0))
        if seen.cohorts[i] in seen.followed
    ]
    worst, best = (
        f"{estimate(100 * prediction.draws[:, i], level, unit='%')} for cohort {seen.cohorts[i]}"
        for i in (order[0], order[-1])
    )
    told = f"runs from {worst} to {best}"
    if one_level(comparison):
        told = f"is {estimate(100 * prediction.draws[:, 0], level, unit='%')} for every cohort"
    lines = [
        f"Survival from age {seen.youngest:.3g} to {prediction.rows['age'].iloc[0]:.3g} {told}."
    ]
    if (chance := groups(comparison)) is not None:
        lines.append(
            "If there are two levels, the cohorts with high survival are "
            f"{listing(chance.index[chance > 0.9]) or 'uncertain'}."
        )
    return lines
