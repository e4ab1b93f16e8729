"""How does mortality change with age and cohort?"""

from bayesrecruit.families.mortality.challenges import REFEREE
from bayesrecruit.families.mortality.classical import bootstrap_survival, f_test, least_squares
from bayesrecruit.families.mortality.findings import against_abundance, groups
from bayesrecruit.families.mortality.model import MortalityAtAge
from bayesrecruit.families.mortality.new_cohort import forecast_cohort
from bayesrecruit.families.mortality.sections import PRESENTER

__all__ = [
    "MortalityAtAge",
    "against_abundance",
    "bootstrap_survival",
    "f_test",
    "forecast_cohort",
    "groups",
    "least_squares",
]


# The challenges, words and plots are built on the model, so they are given to it here.
MortalityAtAge.presenter = PRESENTER
MortalityAtAge.referee = REFEREE
