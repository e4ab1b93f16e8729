"""Results side by side, where their data, priors or models differ."""

from bayesrecruit.contrasts.result import Contrast, contrast

__all__ = ["Contrast", "contrast"]
