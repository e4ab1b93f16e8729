"""The paper's analyses that need no model (Brodziak et al. 2001, Table 2 and Equations 4-6)."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.families.arguments import checked
from bayesrecruit.modelling.draws import Array


@checked
def empirical(data: StockRecruitData, *, permutations: int = 5000, seed: int = 0) -> pd.DataFrame:
    """Relative ranks, survival ratios, trends, the odds ratio and the recruitment ratio.

    A relative rank runs from 0, at the smallest spawning stock, to 1 at the largest. The tests of
    ranks and of the survival ratio are one-tailed, in the direction that compensation predicts,
    and those of trends are two-sided. All treat the years as independent, so with runs of good
    and bad years their p-values are too small.

    Parameters
    ----------
    data
        Spawners and recruits.
    permutations, seed
        How many shuffles the permutation tests use, and their seed.

    Returns
    -------
    DataFrame
        ``value``, ``p_value`` and ``meaning`` by statistic.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> table = br.stock_recruit.empirical(br.datasets.simulated_stock())
    >>> bool(table.loc["survival_ratio", "value"] < 1)
    True
    """
    from scipy import stats

    years, s, r = data["year_class"], data["spawners"], data["recruits"]
    n, survival = len(s), r / s
    rank = (stats.rankdata(s) - 1) / (n - 1)
    high, low = s > np.median(s), s < np.median(s)
    rng = np.random.default_rng(seed)
    # The first order is the observed one, which a randomization test counts among the others.
    orders = np.vstack(
        [np.arange(n), rng.permuted(np.tile(np.arange(n), (permutations, 1)), axis=1)]
    )

    def tested(values: Array, tail: int) -> tuple[float, float]:
        scores = np.abs(values) if tail == 0 else tail * values
        extreme = scores >= scores[0] - 1e-12 * abs(scores[0])
        return values[0], extreme.mean() if np.isfinite(values[0]) else np.nan

    def rank_at(values: Array, extreme: float, tail: int) -> tuple[float, float]:
        return tested(rank[orders[:, values == extreme]].mean(axis=1), tail)

    def trend(values: Array) -> tuple[float, float]:
        centred = years - years.mean()
        return tested((values - values.mean())[orders] @ centred / (centred @ centred), 0)

    def mean_in(values: Array, chosen: Array) -> Array:
        return values[..., chosen].sum(axis=-1) / (chosen.sum() or np.nan)

    ratio = mean_in(survival[orders], high) / mean_in(survival[orders], low)
    gain = np.exp(mean_in(np.log(r), high) - mean_in(np.log(r), low))
    rank_of = "Relative rank of the stock that gave the"
    halves = "above the median stock, over that below it"
    rows = {
        "rank_max_recruits": (*rank_at(r, r.max(), 1), f"{rank_of} most recruits"),
        "rank_min_recruits": (*rank_at(r, r.min(), -1), f"{rank_of} fewest recruits"),
        "rank_max_survival": (*rank_at(survival, survival.max(), -1), f"{rank_of} highest R/S"),
        "rank_min_survival": (*rank_at(survival, survival.min(), 1), f"{rank_of} lowest R/S"),
        "survival_ratio": (*tested(ratio, -1), f"Mean R/S {halves}"),
        "recruit_trend": (*trend(r), "Change in recruits a year"),
        "spawner_trend": (*trend(s), "Change in spawners a year"),
        "odds_ratio": (*_odds_ratio(r, low, high), f"Odds of above-median recruitment {halves}"),
        "recruitment_ratio": (gain, np.nan, f"Geometric mean recruitment {halves}"),
        "cv_recruits": (r.std(ddof=1) / r.mean(), np.nan, "SD of recruits over their mean"),
        "cv_survival": (survival.std(ddof=1) / survival.mean(), np.nan, "The same for R/S"),
    }
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["value", "p_value", "meaning"])
    return table.astype({"value": float}).rename_axis("statistic")


def _odds_ratio(recruits: Array, low: Array, high: Array) -> tuple[float, float]:
    """Equation 6 and its chi-squared test. A year at either median belongs to neither half."""
    from scipy import stats

    halves = recruits < np.median(recruits), recruits > np.median(recruits)
    counts = np.array([[(stock & half).sum() for half in halves] for stock in (low, high)], float)
    if not (counts.sum(axis=0).all() and counts.sum(axis=1).all()):
        return np.nan, np.nan
    against = counts[0, 1] * counts[1, 0]
    odds = counts[0, 0] * counts[1, 1] / against if against else np.inf
    return odds, stats.chi2_contingency(counts, correction=False).pvalue


@checked
def survival_trend(data: StockRecruitData, *, span: float = 0.5) -> pd.DataFrame:
    """Recruits per spawner by year class, with Cleveland's lowess through them (Figure 4).

    Parameters
    ----------
    data
        Spawners and recruits.
    span
        The share of the years that each local line is fitted to.
    """
    from statsmodels.nonparametric.smoothers_lowess import lowess

    years, survival = data["year_class"], data["recruits"] / data["spawners"]
    with np.errstate(all="ignore"):  # a perfect fit leaves no residuals to scale by
        smooth = lowess(survival, years, frac=span, return_sorted=False)
    return pd.DataFrame({"year_class": years, "survival": survival, "lowess": smooth})
