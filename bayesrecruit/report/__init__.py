"""HTML reports and result folders."""

from bayesrecruit.report.results import report
from bayesrecruit.report.saved import load, load_comparison

__all__ = ["load", "load_comparison", "report"]
