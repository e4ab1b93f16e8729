"""HTML reports and result folders."""

from bayesrecruit.report.results import report
from bayesrecruit.report.saved import load_comparison

__all__ = ["load_comparison", "report"]
