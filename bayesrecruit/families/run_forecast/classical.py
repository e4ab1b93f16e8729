"""The usual forecasts: the five-year mean, and sibling regressions."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayesrecruit.data.returns import ReturnData
from bayesrecruit.families.arguments import checked

FIVE_YEARS, SIBLINGS = "five-year mean", "sibling regression"
_LEAST_PAIRS, _MOSTLY = 10, 0.8


@checked
def baselines(data: ReturnData) -> pd.Series:
    """Next year's total run by the five-year mean, and by the plain sibling regression.

    That is least squares of each age's log returns on those of its brood a year younger, with no
    correction to the mean. An age takes its five-year mean if it has no sibling this year, under
    ten pairs above 0, or a zero in over a fifth of its pairs.

    Parameters
    ----------
    data
        The returns.

    Returns
    -------
    Series
        By method.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> baselines(br.datasets.simulated_returns()).index.tolist()
    ['five-year mean', 'sibling regression']
    """
    table = data.by_age
    younger = table.set_axis(table.index + 1).rename(columns=lambda age: age + 1)
    total = 0.0
    for age in table:
        sibling = younger.get(age, pd.Series(dtype=float))
        pairs = pd.concat([sibling, table[age]], axis=1).dropna()
        positive, now = pairs[(pairs > 0).all(axis=1)], sibling.get(data.next_year, np.nan)
        if now > 0 and len(positive) >= max(_LEAST_PAIRS, _MOSTLY * len(pairs)):
            x, y = np.log(positive.to_numpy().T)
            total += float(np.exp(np.polyval(np.polyfit(x, y, 1), np.log(now))))
        else:
            total += table[age].dropna().tail(5).mean()
    return pd.Series({FIVE_YEARS: data.runs.tail(5).mean(), SIBLINGS: total})
