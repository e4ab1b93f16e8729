"""Escapement goals for simulated salmon stocks, scored by the yield that they would really give.

    python -m benchmarks.goals [--stocks 100] [--shift -0.7]

Each stock has a Ricker curve, ordinary harvests and an escapement that is counted with error. With
``--shift``, its log productivity changes by that much for its last twelve broods.
"""

import argparse
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

import bayesrecruit as br
from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.datasets.simulated import persistent

_BROODS, _BEFORE, _SHIFTED = 35, 20, 12
_AGES, _SHARES = np.array([4, 5, 6]), np.array([0.3, 0.55, 0.15])
_PEAK, _PHI, _COUNT_ERROR = 20_000.0, 0.3, 0.3


class River(NamedTuple):
    """``height`` is the log of mean recruits per spawner at no stock, as it now is."""

    data: StockRecruitData
    height: float
    sigma: float

    def curve(self, spawners: Any) -> Any:
        """Median recruits."""
        return spawners * np.exp(self.height - self.sigma**2 / 2 - spawners / _PEAK)

    @property
    def s_msy(self) -> float:
        return float(_PEAK * (1 - special.lambertw(np.exp(1 - self.height)).real))

    def share_of_msy(self, spawners: float) -> float:
        at, best = (s * np.expm1(self.height - s / _PEAK) for s in (spawners, self.s_msy))
        return float(at / best)


def river(seed: int, shift: float = 0.0, *, with_cv: bool = False) -> River:
    rng = np.random.default_rng(seed)
    log_alpha, sigma, usual = rng.uniform([0.9, 0.35, 0.3], [2.0, 0.65, 0.55])
    last = _BEFORE + _BROODS
    years = last + _AGES[-1]
    luck = persistent(sigma * rng.standard_normal(years), _PHI)
    luck[last - _SHIFTED :] += shift
    rates = rng.beta(10 * usual, 10 * (1 - usual), years)
    returns = np.zeros((years + _AGES[-1], len(_AGES)))
    returns[: _AGES[-1]] = _PEAK * _SHARES
    for year in range(years):
        escaped = returns[year].sum() * (1 - rates[year])
        brood = escaped * np.exp(log_alpha - escaped / _PEAK + luck[year])
        returns[year + _AGES, np.arange(len(_AGES))] += brood * rng.dirichlet(30 * _SHARES)

    # The error in a year's count is also in that year's run, and so in three broods' recruits.
    counted = (1 - rates) * rng.lognormal(0, _COUNT_ERROR, years)
    seen, broods = returns[:years] * (rates + counted)[:, None], np.arange(_BEFORE, last)
    table = {
        "brood_year": 1960 + broods,
        "spawners": (returns[:years].sum(axis=1) * counted)[broods],
        "recruits": seen[broods[:, None] + _AGES, np.arange(len(_AGES))].sum(axis=1),
    }
    if with_cv:
        table["spawners_cv"] = np.full(_BROODS, np.sqrt(np.expm1(_COUNT_ERROR**2)))
    data = br.read_stock_recruit(pd.DataFrame(table).assign(simulated=True), keep_incomplete=True)
    return River(data, log_alpha + shift + sigma**2 / 2, sigma)


def scored(stock: River, seed: int) -> dict[str, float]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", br.ConvergenceWarning)
        models = br.StockRecruit.candidates()
        comparison = br.compare(models, stock.data, seed=seed, leave_future_out=False)
    goal = br.stock_recruit.escapement_goal(comparison)
    return {
        "share_of_msy": stock.share_of_msy((goal.lower + goal.upper) / 2),
        "s_msy_ratio": goal.ranges["s_msy"].iloc[0] / stock.s_msy,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description="Score escapement goals on simulated salmon.")
    parser.add_argument("--stocks", type=int, default=100)
    parser.add_argument("--shift", type=float, default=0.0)
    given = parser.parse_args()
    found = pd.DataFrame([scored(river(i, given.shift), i) for i in range(given.stocks)])
    shares = found["share_of_msy"].dropna()
    print(f"{len(shares)} of {len(found)} simulated stocks get a goal.")
    print(f"Its midpoint gives under 80% of the greatest yield in {(shares < 0.8).sum()} of those.")
    print(
        "Smsy over the true one:", found["s_msy_ratio"].quantile([0.1, 0.5, 0.9]).round(2), sep="\n"
    )


if __name__ == "__main__":
    main()
