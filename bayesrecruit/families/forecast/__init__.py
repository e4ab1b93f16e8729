"""How big are the year classes on their way?"""

from bayesrecruit.families.forecast.backtest import hindcast, retrospective
from bayesrecruit.families.forecast.calibration import rct3
from bayesrecruit.families.forecast.diagnostics import contributions, residual_tests, smoothed_ml
from bayesrecruit.families.forecast.model import YearClassStrength
from bayesrecruit.families.forecast.story import smoothed

__all__ = [
    "YearClassStrength",
    "contributions",
    "hindcast",
    "rct3",
    "residual_tests",
    "retrospective",
    "smoothed",
    "smoothed_ml",
]
