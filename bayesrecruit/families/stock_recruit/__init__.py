"""Does spawning stock drive recruitment?"""

from bayesrecruit.families.stock_recruit.classical import empirical, survival_trend
from bayesrecruit.families.stock_recruit.findings import findings, regimes
from bayesrecruit.families.stock_recruit.model import StockRecruit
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
    "regimes",
    "spawners_from_lengths",
    "survival_trend",
]
