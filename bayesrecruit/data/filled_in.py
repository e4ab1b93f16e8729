"""Recruits that an assessment took from its own curve, in years for which it had no ages.

A fit to them finds that curve again, with almost no scatter.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayesrecruit.data.columns import Array
from bayesrecruit.data.notices import spans

# With an SD of only 0.1 in log recruits, 40 years hold such a run by chance in 1 stock in 30,000.
_LEAST_RUN = 8  # year classes
_MOST_BEND = 0.02  # the second difference of log recruits


def year_classes(pairs: pd.DataFrame) -> Array:
    """Those in a long run of recruits that change too smoothly to have been observed.

    Examples
    --------
    >>> recruits = [50, 49, 48, 47, 46, 45, 44, 43, 90, 20]
    >>> year_classes(pd.DataFrame({"year_class": range(1, 11), "recruits": recruits})).tolist()
    [1, 2, 3, 4, 5, 6, 7, 8]
    """
    years, logs = pairs["year_class"].to_numpy(), np.log(pairs["recruits"].to_numpy())
    smooth = (np.abs(np.diff(logs, 2)) < _MOST_BEND) & (np.diff(years, 2) == 0)
    found = np.zeros(len(years), bool)
    for start in range(len(years) - _LEAST_RUN + 1):
        if smooth[start : start + _LEAST_RUN - 2].all():
            found[start : start + _LEAST_RUN] = True
    return years[found]


def in_words(years: Array, pairs: int) -> str:
    """What is wrong with these year classes, out of so many pairs."""
    return (
        f"The recruits of year class {spans(years)} ({len(years)} of {pairs}) change too smoothly "
        "to have been observed, as when an assessment fills them in from its own curve."
    )
