"""The usual analysis: a brood table taken at face value, and a Ricker curve by least squares."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayesrecruit.data.limits import LEAST_YEARS
from bayesrecruit.data.salmon import RunData
from bayesrecruit.families.arguments import checked
from bayesrecruit.families.salmon.design import design_of


@checked
def ricker_regression(data: RunData) -> pd.Series:
    """Regress log recruits per spawner on spawners, as if every count were exact.

    Parameters
    ----------
    data
        Only the broods with spawners, and with a counted and aged run at every age, are used.

    Returns
    -------
    Series
        ``broods, log_alpha, beta, sigma``, and the ``s_msy`` of mean recruitment. The estimates are
        NaN with under six broods.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> int(ricker_regression(br.datasets.simulated_river())["broods"])
    34
    """
    from scipy.special import lambertw

    design = design_of(data)
    table, samples = design.table, pd.DataFrame(design.samples, design.years, design.ages)
    shares = samples.div(samples.sum(axis=1), axis=0) if len(design.ages) > 1 else samples + 1
    fish = shares.mul(table["escapement"] + table["harvest"], axis=0)
    recruits = sum(fish[age].shift(-age // design.step) for age in design.ages)
    rates = np.log((recruits / table["escapement"]).loc[lambda ratio: ratio > 0])
    found = pd.Series(np.nan, ["broods", "log_alpha", "beta", "sigma", "s_msy"])
    found["broods"], spawners = len(rates), table["escapement"][rates.index]
    if len(rates) >= LEAST_YEARS:
        slope, height = np.polyfit(spawners, rates, 1)
        sigma = (rates - height - slope * spawners).std(ddof=2)
        found[["log_alpha", "beta", "sigma"]] = height, -slope, sigma
        if slope < 0 < (mean := height + sigma**2 / 2):
            found["s_msy"] = (lambertw(np.exp(1 - mean)).real - 1) / slope
    return found
