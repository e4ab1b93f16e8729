"""Is juvenile survival regulated, or random?"""

from bayesrecruit.families.juvenile_survival.classical import error_sensitivity
from bayesrecruit.families.juvenile_survival.counts import CountModel
from bayesrecruit.families.juvenile_survival.findings import findings
from bayesrecruit.families.juvenile_survival.model import JuvenileSurvival
from bayesrecruit.families.juvenile_survival.moments import MomentModel, read_moments

__all__ = [
    "CountModel",
    "JuvenileSurvival",
    "MomentModel",
    "error_sensitivity",
    "findings",
    "read_moments",
]
