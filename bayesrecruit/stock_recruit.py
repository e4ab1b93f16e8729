"""Does spawning stock drive recruitment? The family, and the advice that rests on it."""

from __future__ import annotations

from bayesrecruit.advice.escapement import escapement_goal
from bayesrecruit.advice.fishing import Catch, ControlRule, FishingMortality, HarvestRate
from bayesrecruit.advice.ices import ices_points
from bayesrecruit.advice.life_tables import read_life_history
from bayesrecruit.advice.noaa import noaa_points
from bayesrecruit.advice.options import catch_options
from bayesrecruit.advice.projection import project
from bayesrecruit.advice.reference_points import reference_points
from bayesrecruit.advice.request import Advice
from bayesrecruit.families.joint.pooling import pool_productivity
from bayesrecruit.families.stock_recruit import (
    StockRecruit,
    findings,
    from_surveys,
    mean_catchability,
    regimes,
    spawners_from_lengths,
)
from bayesrecruit.families.stock_recruit.classical import empirical, survival_trend

__all__ = [
    "Advice",
    "Catch",
    "ControlRule",
    "FishingMortality",
    "HarvestRate",
    "StockRecruit",
    "catch_options",
    "empirical",
    "escapement_goal",
    "findings",
    "from_surveys",
    "ices_points",
    "mean_catchability",
    "noaa_points",
    "pool_productivity",
    "project",
    "read_life_history",
    "reference_points",
    "regimes",
    "spawners_from_lengths",
    "survival_trend",
]
