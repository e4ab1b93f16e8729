"""The five papers' printed tables, and a module for each that recomputes them."""

from bayesrecruit.papers.run import PAPERS, reproduce

__all__ = ["PAPERS", "reproduce"]
