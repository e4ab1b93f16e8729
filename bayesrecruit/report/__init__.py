"""HTML reports and result folders."""

from bayesrecruit.report.results import report

__all__ = ["report"]
