"""How big are the year classes on their way?"""

from bayesrecruit.families.forecast.challenges import REFEREE
from bayesrecruit.families.forecast.classical import residual_tests, smoothed_ml
from bayesrecruit.families.forecast.findings import contributions, smoothed
from bayesrecruit.families.forecast.hindcast import hindcast, retrospective
from bayesrecruit.families.forecast.model import YearClassStrength
from bayesrecruit.families.forecast.rct3 import rct3
from bayesrecruit.families.forecast.sections import PRESENTER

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


# The challenges, words and plots are built on the model, so they are given to it here.
YearClassStrength.presenter = PRESENTER
YearClassStrength.referee = REFEREE
