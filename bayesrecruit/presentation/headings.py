"""Words for the columns and checks that every family shares. A section adds its own."""

from __future__ import annotations

import re
from collections.abc import Mapping

from bayesrecruit.data.base import Data
from bayesrecruit.inference.checks import ANSWERABLE

HEADINGS = {
    "advice": "Advice",
    "age": "Age (years)",
    "aicc_weight": "AICc weight",
    "answer": "Answer",
    "area": "Area",
    "check": "Check",
    "cohort": "Cohort",
    "converged": "Converged",
    "distribution": "Prior",
    "elpd_diff": "LOO score, less the best",
    "elpd_diff_se": "Its standard error",
    "elpd_lfo": "Forecast score",
    "ess_bulk": "Effective draws, bulk",
    "ess_tail": "Effective draws, tails",
    "estimate": "Estimate",
    "log_mean": "Mean of the log",
    "log_sd": "SD of the log",
    "loo_weight": "LOO weight",
    "lower": "Lower limit",
    "mean": "Mean",
    "meaning": "Meaning",
    "median": "Median",
    "ml": "Maximum likelihood",
    "model": "Model",
    "note": "Note",
    "p_value": "P-value",
    "parameter": "Parameter",
    "passed": "Passed",
    "pseudo_bma_plus_weight": "Pseudo-BMA+ weight",
    "quantity": "Quantity",
    "r_hat": "R-hat",
    "rests_on": "",  # the table of weights has it
    "sd": "SD",
    "series": "Series",
    "stacking_weight": "Stacking weight",
    "standard_error": "Standard error",
    "survey": "Survey",
    "threshold": "Limit",
    "upper": "Upper limit",
    "value": "Value",
    "year": "Year",
    "year_class": "Year class",
}
# The further columns of the kinds of data. The name of a covariate is the user's own.
DATA_HEADINGS = {
    "abundance": "Abundance",
    "count": "Fish in the haul",
    "covariance": "Covariance of the two log means",
    "cv": "Stated CV",
    "index": "Index (the survey's units)",
    "n": "Year classes",
    "station": "Station",
    "theta_0": "Error variance, log 0-group",
    "theta_1": "Error variance, log 1-group",
    "timing": "Time of year (0 to 1)",
    "variance_0": "Variance of the log 0-group",
    "variance_1": "Variance of the log 1-group",
    "weight": "Weight in the fit",
}
# Words in a column's name that only say that it holds spawners or recruits.
_THE_THING = (
    r"(?i)s|r|ssb|sb|rec|recs|in|stock|spawn(ers?|ing)|recruit(s|ment)?|escapement|returns?"
)
# What each check looks at, in words that fit inside a sentence.
CHECKS = {
    ANSWERABLE: "ability of the data to answer the question",
    "constant_variance": "constant variance",
    "divergences": "divergences",
    "ess_bulk": "bulk effective sample size",
    "ess_tail": "tail effective sample size",
    "fitted": "whether it could be fitted",
    "has_aicc": "whether it has an AICc",
    "informed_by_data": "learning from the data beyond the prior",
    "lfo_refits": "convergence of the forecast refits",
    "low_stock_fit": "fit at low stock",
    "ml_converged": "a clear peak in the likelihood",
    "pareto_k": "reliability of LOO (Pareto k)",
    "r_hat": "agreement of the chains (R-hat)",
    "residual_autocorrelation": "residual autocorrelation",
    "retries": "repeated runs",
    "spawners_are_parents": "pairing of spawners with their recruits",
    "stated_cvs": "agreement of the series within their CVs",
    "tree_depth": "tree depth",
}


def heading(column: str, own: Mapping[str, str]) -> str:
    """A column's heading. One that has no words here or in ``own`` keeps its name."""
    return own.get(column, HEADINGS.get(column, column))


def unit(data: Data, what: str) -> str:
    """Such as `` (tonnes)`` from ``ssb_tonnes``, or nothing if the file's name says no more."""
    own = data.details.get("labels", {}).get(what, what)
    parts = re.split(r"[\s_()\[\]]+|(?<=[a-z]{2})(?=[A-Z]|\d)|\.(?!\d)", own)
    told = " ".join(part for part in parts if part and not re.fullmatch(_THE_THING, part))
    return f" ({told})" if told else ""


def with_unit(data: Data, what: str) -> str:
    return what + unit(data, what)
