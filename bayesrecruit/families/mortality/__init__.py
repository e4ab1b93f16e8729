"""How does mortality change with age and cohort?"""

from bayesrecruit.families.mortality.classical import bootstrap_survival, f_test, least_squares
from bayesrecruit.families.mortality.findings import against_abundance, groups
from bayesrecruit.families.mortality.model import MortalityAtAge
from bayesrecruit.families.mortality.new_cohort import forecast_cohort

__all__ = [
    "MortalityAtAge",
    "against_abundance",
    "bootstrap_survival",
    "f_test",
    "forecast_cohort",
    "groups",
    "least_squares",
]
