"""Do big year classes die faster, and how noisy is each survey?"""

from bayesrecruit.families.density_dependence.challenges import REFEREE
from bayesrecruit.families.density_dependence.classical import covariance_fit
from bayesrecruit.families.density_dependence.findings import findings, probability
from bayesrecruit.families.density_dependence.model import DensityDependence
from bayesrecruit.families.density_dependence.robustness import robustness
from bayesrecruit.families.density_dependence.sections import PRESENTER

__all__ = ["DensityDependence", "covariance_fit", "findings", "probability", "robustness"]


# The challenges, words and plots are built on the model, so they are given to it here.
DensityDependence.presenter = PRESENTER
DensityDependence.referee = REFEREE
