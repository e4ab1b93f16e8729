"""Trying choices by hand, in Jupyter."""

from bayesrecruit.explorer.panel import Explorer, explore

__all__ = ["Explorer", "explore"]
