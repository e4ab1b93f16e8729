"""Recruits that an assessment took from its own curve, in years for which it had no ages.

A fit to them finds that curve again, with almost no scatter.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from bayesrecruit.data.columns import Array
from bayesrecruit.data.notices import spans

# With an SD of only 0.1 in log recruits, 40 years hold such a run by chance in 1 stock in 5,000.
_LEAST_RUN = 8  # year classes
_MOST_BEND = 0.02  # the second difference of log recruits
_MOST_MISS = 0.01  # of log recruits, from a parabola in log spawners
SIGN = (
    "change too smoothly to have been observed, as when an assessment fills them in from its own "
    "curve"
)


def year_classes(pairs: pd.DataFrame) -> Array:
    """Those in a long run of recruits that follow time, or their spawners, too smoothly.

    Examples
    --------
    >>> recruits = [50, 49, 48, 47, 46, 45, 44, 43, 90, 20]
    >>> pairs = pd.DataFrame({"year_class": range(1, 11), "spawners": 9, "recruits": recruits})
    >>> year_classes(pairs).tolist()
    [1, 2, 3, 4, 5, 6, 7, 8]
    """
    years = pairs["year_class"].to_numpy()
    found = np.zeros(len(years), bool)
    if len(years) >= _LEAST_RUN:
        runs = sliding_window_view(np.arange(len(years)), _LEAST_RUN)
        runs = runs[~np.diff(years[runs], 2).any(axis=1)]
        spawners, recruits = (np.log(pairs[n].to_numpy(float)) for n in ("spawners", "recruits"))
        found[runs[_are_smooth(spawners[runs], recruits[runs])]] = True
    return years[found]


def _are_smooth(spawners: Array, recruits: Array) -> Array:
    """Both are logs, with a row for each run."""
    powers = (spawners - spawners.mean(axis=1, keepdims=True))[..., None] ** np.arange(3)
    parabolas = (powers @ (np.linalg.pinv(powers) @ recruits[..., None]))[..., 0]
    follow_time = np.abs(np.diff(recruits, 2)).max(axis=1) < _MOST_BEND
    return follow_time | (np.abs(recruits - parabolas).max(axis=1) < _MOST_MISS)


def in_words(years: Array, pairs: int) -> str:
    """What is wrong with these year classes, out of so many pairs."""
    return f"The recruits of year class {spans(years)} ({len(years)} of {pairs}) {SIGN}."
