"""How big are the year classes on their way?"""

from bayesrecruit.families.forecast.baseline import beside_rct3
from bayesrecruit.families.forecast.blended import YearClassForecast
from bayesrecruit.families.forecast.classical import residual_tests, smoothed_ml
from bayesrecruit.families.forecast.findings import contributions, smoothed
from bayesrecruit.families.forecast.hindcast import hindcast, retrospective
from bayesrecruit.families.forecast.model import YearClassStrength
from bayesrecruit.families.forecast.rct3 import rct3
from bayesrecruit.families.forecast.revisions import revision_sd
from bayesrecruit.families.forecast.spawners import read_spawners

__all__ = [
    "YearClassForecast",
    "YearClassStrength",
    "beside_rct3",
    "contributions",
    "hindcast",
    "rct3",
    "read_spawners",
    "residual_tests",
    "retrospective",
    "revision_sd",
    "smoothed",
    "smoothed_ml",
]
