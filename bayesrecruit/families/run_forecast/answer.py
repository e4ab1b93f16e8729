"""The run forecast, in words."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayesrecruit.data.notices import spans
from bayesrecruit.families.run_forecast.classical import baselines
from bayesrecruit.families.run_forecast.findings import SOURCES, contributions
from bayesrecruit.inference.verdicts import Verdict
from bayesrecruit.presentation.brief import Brief
from bayesrecruit.presentation.challenges import joined
from bayesrecruit.presentation.numbers import estimate, number
from bayesrecruit.presentation.verdicts import Answer, Wording
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.run_forecast.model import RunForecast

_MAIN, _WORTH_TELLING = 0.1, 1.1  # an age's share of the forecast, and a factor on it


def answers(comparison: Comparison[RunForecast], level: float) -> list[Answer]:
    data, totals = comparison.data, comparison.prediction().draws[:, -1]
    recent = data.runs.tail(10)
    usual = f"the median of {spans(recent.index)}, {number(recent.median())}"
    wording = Wording(
        "Will the run be above the median of the last ten?",
        f"It will {{probably}}be above {usual}",
        f"It will {{probably}}be below {usual}",
        f"It may be above or below {usual}",
        measure="its chance of being above",
    )
    verdict = Verdict.of(float((totals > recent.median()).mean()))
    found = wording.answer(verdict, wording.weight(verdict))
    others = joined(f"the {method} gives {number(run)}" for method, run in baselines(data).items())
    run = [
        f"The run of {data.next_year} is forecast at {estimate(totals, level, 3)}.",
        *found.lines,
    ]
    brief = Brief(run, [f"For comparison, {others}."], _by_age(comparison))
    return [Answer(found.question, found.answer, [*run, *brief.basis, *brief.trust], brief=brief)]


def _by_age(comparison: Comparison[RunForecast]) -> list[str]:
    table, medians = contributions(comparison), comparison.predict().set_index("age")["median"]
    counted = "spawners" in comparison.data.predictors
    words = {
        "spawners": "its spawners" if counted else "its parents' run",
        "covariates": "the covariates",
        "recent_years": "recent years",
        "siblings": "its younger siblings",
    }
    lines = []
    main = table[table["forecast"] >= _MAIN * table["forecast"].sum()]
    for age, row in main.sort_values("forecast", ascending=False).iterrows():
        factors = row.reindex(SOURCES).dropna().sort_values(key=lambda f: -np.log(f).abs())
        told = [
            f"{number(factor, 2)} for {words[name]}"
            for name, factor in factors.items()
            if max(factor, 1 / factor) >= _WORTH_TELLING
        ]
        why = f", times {joined(told)}" if told else ", which nothing moves much"
        lines.append(
            f"Age {age}, at {number(medians[str(age)])}, is its usual {number(row['usual'])}{why}."
        )
    return lines
