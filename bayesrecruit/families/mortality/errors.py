"""How the estimates' errors depend on age, and what the estimates of one survey share."""

from __future__ import annotations

from typing import Any

from bayesrecruit.modelling.arrays import Tensors


def scale_by_age(p: Tensors, x: Tensors, xp: Any) -> Any:
    """Each estimate's scale of error. Surveys often see both their end ages worst, so it bends."""
    change = p["sigma_change"][..., None] * x["age_from_middle"]
    bend = p["sigma_bend"][..., None] * x["nearness_to_ends"]
    return p["sigma"][..., None] * xp.exp(change + bend)


def shared_by_survey(p: Tensors, x: Tensors, xp: Any) -> Any:
    """The log error of each estimate's survey, from that of the average survey.

    With a lasting share of 0 the surveys are independent, and with 1 they take a random walk. A
    lasting change looks like mortality in every cohort that lives through it.
    """
    shocks = p["survey_shock"]
    earlier = xp.cumsum(shocks, axis=-1) - shocks
    effects = p["sigma_survey"][..., None] * (shocks + p["lasting_share"][..., None] * earlier)
    return (effects - effects.mean(axis=-1, keepdims=True))[..., x["survey_of"]]
