"""Fleischman, Catalano, Clark and Bernard (2013): a salmon river's broods, from its yearly runs.

Nobody counts a brood. Its fish return over several years, mixed with those of other broods, and
each year's escapement, harvest and ages are measured with error. Run this file to fit simulated
data.
"""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike


def build(
    escapement: ArrayLike,
    harvest: ArrayLike,
    aged: ArrayLike,
    youngest: int,
    escapement_cv: float,
    harvest_cv: float,
) -> pm.Model:
    """The model, for successive years. ``aged`` is the fish sampled, by (year, age)."""
    counted, caught, sample = np.asarray(escapement), np.asarray(harvest), np.asarray(aged)
    years, ages = sample.shape
    oldest, broods = youngest + ages - 1, years + ages - 1
    brood_of = np.arange(years)[:, None] + np.arange(ages)[::-1]  # by (year, age)
    scale, typical = 1 / counted.max(), np.log(counted + caught).mean()

    with pm.Model() as model:
        log_alpha = pm.Normal("log_alpha", 1, 2)
        beta = pm.TruncatedNormal("beta", scale, 1.5 * scale, lower=0)
        phi = pm.TruncatedNormal("phi", 0, 0.5, lower=-1, upper=1)
        sigma_innovation = pm.InverseGamma("sigma_innovation", 2, 1)

        # The share of each brood that returns at each age, and of each run that is caught.
        maturing = pm.Uniform("maturing", 0, 1, shape=ages - 1)
        left = pt.concatenate([[1.0], pt.cumprod(1 - maturing)])
        maturity = left * pt.concatenate([maturing, [1.0]])
        alike = pm.LogNormal("maturity_spread", -1.61, 0.6) ** -2
        shares = pm.Dirichlet("shares", alike * maturity, shape=(broods, ages))
        usual = pm.Beta("harvest_mean", 1, 1)
        steady = pm.LogNormal("harvest_spread", -1.05, 0.6) ** -2
        rate = pm.Beta("harvest_rate", steady * usual, steady * (1 - usual), shape=years)

        # From broods to runs. The recruits' prior needs their spawners, so it comes below.
        log_recruits = typical + pm.Flat("brood_strength", shape=broods)
        fish = (pt.exp(log_recruits)[:, None] * shares)[brood_of, np.arange(ages)]
        run = fish.sum(axis=1)
        spawners = run * (1 - rate)

        # The first broods were spawned before the first year. The others follow a Ricker curve.
        first = pm.Normal.dist(
            pm.Normal("log_first_broods", typical, 1.5),
            pm.LogNormal("sigma_first_broods", -0.69, 0.6),
        )
        pm.Potential("first_broods", pm.logp(first, log_recruits[:oldest]))
        parents = spawners[: broods - oldest]
        errors = log_recruits[oldest:] - (pt.log(parents) + log_alpha - beta * parents)
        new = pt.concatenate([errors[:1], errors[1:] - phi * errors[:-1]])
        sds = sigma_innovation * pt.ones_like(new)[0].set((1 - phi**2) ** -0.5)
        pm.Potential("ricker", pm.logp(pm.Normal.dist(0, sds), new))

        sd_counted, sd_caught = np.sqrt(np.log1p(np.square([escapement_cv, harvest_cv])))
        pm.LogNormal("escapement", pt.log(spawners), sd_counted, observed=counted)
        pm.LogNormal("harvest", pt.log(run * rate), sd_caught, observed=caught)
        pm.Multinomial("aged", sample.sum(axis=1), fish / run[:, None], observed=sample)
    return model


if __name__ == "__main__":
    import arviz as az

    rng, returns = np.random.default_rng(1), np.full((36, 2), 15_000.0)  # at ages 4 and 5
    rates = rng.beta(4, 6, 30)
    for year in range(30):
        escaped = returns[year].sum() * (1 - rates[year])
        brood = escaped * np.exp(1.5 - escaped / 20_000 + rng.normal(0, 0.5))
        returns[[year + 4, year + 5], [0, 1]] = brood * rng.dirichlet([12, 18])
    runs = returns[:30].sum(axis=1)
    counts = runs * [1 - rates, rates] * rng.lognormal(0, 0.2, (2, 30))
    with build(
        counts[0], counts[1], rng.multinomial(100, returns[:30] / runs[:, None]), 4, 0.2, 0.2
    ):
        idata = pm.sample(
            chains=4, nuts_sampler="nutpie", target_accept=0.9, random_seed=1, progressbar=False
        )
    print("Simulated data, with a true log_alpha of 1.5, phi of 0 and sigma_innovation of 0.5.")
    print(az.summary(idata, var_names=["log_alpha", "phi", "sigma_innovation"]))
    print("Divergences:", int(idata.sample_stats["diverging"].sum()))
