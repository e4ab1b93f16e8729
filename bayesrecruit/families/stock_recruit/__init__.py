"""Does spawning stock drive recruitment?"""

from bayesrecruit.families.stock_recruit.evidence import findings
from bayesrecruit.families.stock_recruit.life_history import read_life_history
from bayesrecruit.families.stock_recruit.model import StockRecruit
from bayesrecruit.families.stock_recruit.patterns import empirical, survival_trend
from bayesrecruit.families.stock_recruit.pooling import pool_productivity
from bayesrecruit.families.stock_recruit.projection import project
from bayesrecruit.families.stock_recruit.reference import reference_points
from bayesrecruit.families.stock_recruit.survey_based import (
    from_surveys,
    mean_catchability,
    spawners_from_lengths,
)

__all__ = [
    "StockRecruit",
    "empirical",
    "findings",
    "from_surveys",
    "mean_catchability",
    "pool_productivity",
    "project",
    "read_life_history",
    "reference_points",
    "spawners_from_lengths",
    "survival_trend",
]
