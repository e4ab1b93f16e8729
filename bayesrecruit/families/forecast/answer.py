"""The forecast answer, in words."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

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
    contributions,
    design_of,
    leading_power,
    mean_power,
)
from bayesrecruit.inference.verdicts import divided, unanswerable
from bayesrecruit.presentation.brief import Brief
from bayesrecruit.presentation.challenges import basis, challenged, joined
from bayesrecruit.presentation.numbers import estimate, number, percent, with_interval
from bayesrecruit.presentation.verdicts import BORDERLINE, Answer, Wording
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.forecast.base import YearClassModel

_WORTH_NAMING = 0.2  # of a forecast
_TUNED = "If the assessment was tuned to these surveys, the intervals are too narrow."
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
        return [Answer.impossible(STRONG.text, "forecast the coming year classes", reasons)]
    strong, rct3 = _strong(comparison), in_words(beside_rct3(comparison, level=level))
    forecasts, surveys = _forecasts(comparison, level), _surveys(comparison)
    lines = [forecasts, *surveys, *rct3, _TUNED, *strong.lines, *basis(comparison.alternatives)]
    verdict = [] if BORDERLINE in strong.lines else strong.brief.findings
    brief = Brief([forecasts, *verdict], [*rct3, _TUNED], surveys)
    # The other question is a specialist's, and stays out of the short answer.
    curved = [replace(answer, brief=Brief()) for answer in _curved(comparison, level)]
    return [replace(strong, lines=lines, brief=brief), *curved]


def _forecasts(comparison: Comparison[YearClassModel], level: float) -> str:
    design, coming = design_of(comparison), coming_year_classes(comparison)
    table = comparison.predict(year_class=coming or design.year_classes[-1:], level=level)
    newest, *older = table[::-1].itertuples()
    opening = "" if coming else "No year class is yet to be assessed. "
    size = with_interval(newest.median, newest.lower, newest.upper, level)
    text = (
        f"{opening}The {newest.year_class} year class recruits in {newest.year}, at age "
        f"{design.recruit_age}. Its numbers are put at {size}, in the stock estimate's units."
    )
    return text + "".join(
        f" The {at.year_class} class recruits in {at.year}, at "
        f"{with_interval(at.median, at.lower, at.upper)}."
        for at in older
    )


def _surveys(comparison: Comparison[YearClassModel]) -> list[str]:
    """Which indices carry the newest forecast, and which surveys the others."""
    if not coming_year_classes(comparison):
        return []
    shares, series = contributions(comparison), design_of(comparison).indices
    average = {"average": "the past average"}
    indices = {at.Index: f"the {at.survey} index at age {at.age}" for at in series.itertuples()}
    text = f"The {shares.index[-1]} forecast rests {_largest(shares.iloc[-1], indices | average)}."
    if len(shares) > 1:
        surveys = {at.Index: f"the {at.survey} indices" for at in series.itertuples()}
        by_survey = _largest(shares.iloc[:-1].mean(), surveys | average)
        text += f" The {'others rest' if len(shares) > 2 else 'other rests'} {by_survey}."
    return [text]


def _largest(shares: pd.Series, names: dict[str, str]) -> str:
    top = shares.groupby(names).sum().nlargest(3)
    top = top[top >= min(_WORTH_NAMING, top.max())]
    return joined(f"{percent(share)} on {name}" for name, share in top.items())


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
