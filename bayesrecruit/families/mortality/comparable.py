"""What mortality results share: survival between the ages that they all saw."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from bayesrecruit.families.mortality.estimates import estimates
from bayesrecruit.modelling.draws import Array
from bayesrecruit.presentation.comparable import (
    Comparable,
    Line,
    Measure,
    Overlay,
    in_all,
    measures_of,
)
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.mortality.model import MortalityAtAge


def comparable(results: Mapping[str, Comparison[MortalityAtAge]]) -> Comparable:
    youngest = max(estimates(each.data).youngest for each in results.values())
    oldest = min(estimates(each.data).oldest for each in results.values())
    if youngest >= oldest:
        return Comparable([], cautions=["No span of ages was seen in every result."])
    ages = np.linspace(youngest, oldest, 30)
    logs = {name: _log_survival(each, ages) for name, each in results.items()}

    # An average over each one's own cohorts would move whenever a cohort joined or left.
    shared = in_all(logs)
    cautions, notices = [], []
    if shared:
        notices.append(f"The average is of the {len(shared)} cohorts that every result follows.")
    else:
        cautions.append("No cohort is in every result, so each average is of its own cohorts.")
    average = {
        name: np.exp(np.mean([cohorts[cohort] for cohort in shared or cohorts], axis=0))
        for name, cohorts in logs.items()
    }
    span = f"from age {youngest:.3g} to {oldest:.3g}"
    at_end = {
        name: {cohort: np.exp(draws[:, -1]) for cohort, draws in cohorts.items()}
        for name, cohorts in logs.items()
    }
    measures = [
        Measure(
            "mean_survival",
            f"the average cohort's survival {span}",
            {name: draws[:, -1] for name, draws in average.items()},
            positive=True,
        ),
        *measures_of("survival", f"the survival of cohort {{}} {span}", at_end, positive=True),
    ]
    overlay = Overlay(
        title="The average cohort's survival",
        x_label="Age (years)",
        y_label=f"Share left of those alive at age {youngest:.3g}",
        lines={name: Line(ages, draws) for name, draws in average.items()},
        log="y",
    )
    return Comparable(measures, overlay, cautions, notices)


def _log_survival(result: Comparison[MortalityAtAge], ages: Array) -> dict[str, Array]:
    """By cohort, draws by (draw, age) of log survival from the first of these ages."""
    seen, survival = estimates(result.data), result.prediction(to_age=ages).draws
    logs = np.log(survival).reshape(len(survival), len(seen.cohorts), len(ages))
    return {
        str(cohort): logs[:, i] - logs[:, i, :1]
        for i, cohort in enumerate(seen.cohorts)
        if cohort in seen.followed
    }
