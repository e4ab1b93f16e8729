"""The one linear-Gaussian filter, smoother and PyMC distribution behind the survey families."""

from bayesrecruit.statespace.model import StateSpaceModel
from bayesrecruit.statespace.system import Expression, System

__all__ = ["Expression", "StateSpaceModel", "System"]
