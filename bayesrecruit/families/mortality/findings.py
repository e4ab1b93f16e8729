"""Each cohort's survival and its level, across the models."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesrecruit.families.arguments import checked
from bayesrecruit.families.mortality.estimates import estimates
from bayesrecruit.inference.verdicts import unanswerable
from bayesrecruit.modelling.draws import Array, interval
from bayesrecruit.presentation.effects import Effect
from bayesrecruit.results.comparison import Comparison
from bayesrecruit.results.fit import Fit

if TYPE_CHECKING:
    from bayesrecruit.families.mortality.model import MortalityAtAge


@checked
def groups(comparison: Comparison[MortalityAtAge]) -> pd.Series | None:
    """Each cohort's probability of high survival, or None unless two levels clearly beat one.

    A mixture always splits the cohorts somehow. Its groups count only when it beats the model
    with one level by more than two standard errors of LOO, and by more than 4.

    Parameters
    ----------
    comparison
        A comparison, or one fit.
    """
    mixed = comparison.leading.among(lambda model: model.levels == "mixture")
    shared = comparison.leading.among(lambda model: model.levels == "shared")
    if not (mixed and shared):
        return None
    gain = mixed.best.loo["elpd"] - shared.best.loo["elpd"]
    if gain.sum() < max(4, 2 * np.sqrt(len(gain)) * gain.std()):
        return None
    chance = mixed.average(lambda fit: fit.draws["p_high_survival"]).mean(axis=0)
    return pd.Series(
        chance, pd.Index(estimates(comparison.data).cohorts, name="cohort"), name="p_high_survival"
    )


def fall_with_age(falling: Comparison[MortalityAtAge]) -> Array:
    """Draws of the average cohort's mortality at the youngest age over that at the oldest."""
    seen = estimates(falling.data)

    def ratio(fit: Fit[MortalityAtAge]) -> Array:
        draws = fit.draws
        if not fit.model.declining:
            return np.ones(len(draws["cohort_loss"]))
        young = fit.model.rates(draws, fit.data, draws["cohort_loss"]).mean(axis=1)
        left = (seen.oldest / seen.youngest) ** -draws["alpha"]
        return young / (draws["M_R"] + (young - draws["M_R"]) * left)

    return falling.average(ratio)


def spread_of_cohorts(differing: Comparison[MortalityAtAge]) -> Array:
    """Draws of the SD between cohorts of log survival, from the youngest age to the oldest."""
    return differing.average(lambda fit: fit.draws["cohort_loss"].std(axis=1))


def one_level(comparison: Comparison[MortalityAtAge]) -> bool:
    return comparison.share(lambda model: model.levels != "shared") == 0


@checked
def against_abundance(
    comparison: Comparison[MortalityAtAge], *, level: float = 0.95
) -> pd.DataFrame:
    """Each cohort's survival beside its ``start``, the numbers at the youngest age.

    Parameters
    ----------
    comparison, level
        A comparison or one fit, and the probability inside each interval.
    """
    starts = interval(np.exp(comparison.leading.average(lambda fit: fit.draws["log_start"])), level)
    table = comparison.predict(level=level)[["cohort", "median", "lower", "upper", "age"]]
    return table.assign(**dict(zip(("start", "start_lower", "start_upper"), starts, strict=True)))


def effects(comparison: Comparison[MortalityAtAge]) -> list[Effect]:
    """How much the rate of mortality falls from the youngest age to the oldest."""
    if unanswerable(comparison):
        return []
    seen, fall = estimates(comparison.data), 1 - 1 / fall_with_age(comparison.leading)
    cause = f"Growing from age {seen.youngest:.3g} to {seen.oldest:.3g}"
    note = "The fall assumes that the survey sees all ages alike."
    return [
        Effect(
            "mortality_fall", fall, cause, "a fish's mortality rate", rests_on=["alpha"], note=note
        )
    ]
