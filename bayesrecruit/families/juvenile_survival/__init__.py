"""Is juvenile survival regulated, or random?"""

from bayesrecruit.families.juvenile_survival.challenges import REFEREE
from bayesrecruit.families.juvenile_survival.classical import error_sensitivity
from bayesrecruit.families.juvenile_survival.counts import CountModel
from bayesrecruit.families.juvenile_survival.findings import findings
from bayesrecruit.families.juvenile_survival.model import JuvenileSurvival
from bayesrecruit.families.juvenile_survival.moments import MomentModel, read_moments
from bayesrecruit.families.juvenile_survival.sections import PRESENTER
from bayesrecruit.families.juvenile_survival.survival import Survival

__all__ = [
    "CountModel",
    "JuvenileSurvival",
    "MomentModel",
    "error_sensitivity",
    "findings",
    "read_moments",
]


# The challenges, words and plots are built on the model, so they are given to it here.
Survival.presenter = PRESENTER
Survival.referee = REFEREE
