"""Do big year classes die faster, and how noisy is each survey?"""

from bayesrecruit.families.density_dependence.classical import covariance_fit
from bayesrecruit.families.density_dependence.findings import findings, probability
from bayesrecruit.families.density_dependence.model import DensityDependence
from bayesrecruit.families.density_dependence.robustness import robustness

__all__ = ["DensityDependence", "covariance_fit", "findings", "probability", "robustness"]
