"""Is juvenile survival regulated, or random?"""

from bayesrecruit.families.juvenile_survival.counts import CountModel
from bayesrecruit.families.juvenile_survival.model import JuvenileSurvival
from bayesrecruit.families.juvenile_survival.moments import MomentModel, read_moments
from bayesrecruit.families.juvenile_survival.story import error_sensitivity, findings

__all__ = [
    "CountModel",
    "JuvenileSurvival",
    "MomentModel",
    "error_sensitivity",
    "findings",
    "read_moments",
]
