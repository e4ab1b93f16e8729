"""The forecast answer, in words."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bayesrecruit.families.forecast.baseline import beside_rct3, in_words
from bayesrecruit.families.forecast.challenges import (
    CURVED,
    NEARLY_PROPORTIONAL,
    PERSISTENCE,
    POWER,
    SERIES_DRIFT,
    STRONG,
    SURVEY_DRIFT,
)
from bayesrecruit.families.forecast.findings import (
    coming_year_classes,
    design_of,
    leading_power,
    mean_power,
)
from bayesrecruit.inference.verdicts import UNCLEAR, divided, unanswerable
from bayesrecruit.presentation.challenges import basis, challenged
from bayesrecruit.presentation.numbers import estimate, number
from bayesrecruit.presentation.verdicts import Answer, Wording
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.forecast.base import YearClassModel

_CURVED = Wording(
    CURVED.text,
    "The indices are {probably}not proportional to the stock",
    "The indices are {probably}close to proportional to the stock",
    "It is unclear whether the indices are proportional to the stock",
    "the other forms",
)
_NEAR = f"{1 / NEARLY_PROPORTIONAL:g} to {NEARLY_PROPORTIONAL:g}"
_POWER = _CURVED._replace(
    measure=f"the chance that their power is outside {_NEAR}",
    lead="its distance from that range in logs",
)
_EXPLANATIONS = {
    SERIES_DRIFT: "A survey that now catches more or less of one age could look the same.",
    PERSISTENCE: "Recent year classes may be a better guide than the long-term average is.",
    SURVEY_DRIFT: "A survey that has become better or worse at catching fish could look the same.",
}


def answers(comparison: Comparison[YearClassModel], level: float) -> list[Answer]:
    if reasons := unanswerable(comparison):
        lines = ["These data cannot forecast the coming year classes.", *reasons]
        return [Answer(STRONG.text, UNCLEAR, lines)]
    strong = _strong(comparison)
    lines = [
        *_forecasts(comparison, level),
        *in_words(beside_rct3(comparison, level=level)),
        *strong.lines,
        *basis(comparison.alternatives, "the forecasts"),
    ]
    return [replace(strong, lines=lines), *_curved(comparison, level)]


def _forecasts(comparison: Comparison[YearClassModel], level: float) -> list[str]:
    design, coming = design_of(comparison), coming_year_classes(comparison)
    shown = coming or design.year_classes[-1:]
    draws = comparison.prediction(year_class=shown).draws
    newest, *older = (
        f"{born} year class: {estimate(draws[:, i], level, 3)}."
        for i, born in reversed(list(enumerate(shown)))
    )
    which = "Forecast" if coming else "No year class is yet to be assessed. Estimated"
    return [
        f"{which} median numbers at age {design.recruit_age}, in the stock estimate's units, of "
        f"the {newest}",
        *(f"The {line}" for line in older),
    ]


def _strong(comparison: Comparison[YearClassModel]) -> Answer:
    design = design_of(comparison)
    newest = f"{design.year_classes[-1]} year class"
    usual = f"the long-term geometric mean of {number(np.exp(design.log_average))}"
    wording = Wording(
        STRONG.text,
        f"The {newest} is {{probably}}above {usual}",
        f"The {newest} is {{probably}}below {usual}",
        f"The {newest} may be above or below {usual}",
        measure="its chance of being above",
        lead="its distance from that mean in logs",
    )
    return challenged(
        comparison.result(STRONG), wording, lambda rival: _EXPLANATIONS[rival.challenge]
    )


def _curved(comparison: Comparison[YearClassModel], level: float) -> list[Answer]:
    if POWER in comparison.alternatives.plan.questions:
        answer = challenged(
            comparison.result(POWER), _POWER, lambda rival: _EXPLANATIONS[rival.challenge]
        )
        power = estimate(mean_power(comparison), level)
        lines = [f"The power of the stock that the indices follow averages {power}."]
        if coming_year_classes(comparison):
            name, own = leading_power(comparison)
            lines.append(
                f"For {name}, on which the forecasts lean most, it is {estimate(own, level)}."
            )
        return [answer.then(*lines)]
    if not divided(comparison, CURVED.says_yes):
        return []
    answer = challenged(
        comparison.result(CURVED), _CURVED, lambda rival: _EXPLANATIONS[rival.challenge]
    )
    if curved := comparison.leading.among(CURVED.says_yes):
        answer = answer.then(
            "Where it is estimated, the power of the stock that the indices follow averages "
            f"{estimate(mean_power(curved), level)}."
        )
    return [answer]
