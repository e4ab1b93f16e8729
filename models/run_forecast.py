"""Next year's run of salmon, from its younger siblings, recent years and spawners together.

The log returns at an age are the sum of that age's mean, the strength of the brood, the luck of
the year, and a slow drift. Run this file to fit simulated data.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike


def persistent(name: str, phi: Any, *shape: int) -> Any:
    """AR(1) series with an SD of 1, along the last axis, as weighted sums of their shocks."""
    lags = np.subtract.outer(*[np.arange(shape[-1])] * 2)
    new = pt.full(shape[-1], pt.sqrt(1 - phi**2))[0].set(1.0)
    return (pm.Normal(name, shape=shape) * new) @ ((lags >= 0) * phi ** np.abs(lags)).T


def build(log_returns: ArrayLike, log_spawners: ArrayLike) -> pm.Model:
    """The model, for returns by (year, successive age), and the spawners of all their broods.

    The spawners run from the oldest fish's brood in the first year, to the youngest's in the year
    after the last.
    """
    seen, parents = np.asarray(log_returns), np.asarray(log_spawners)
    years, ages = len(seen) + 1, seen.shape[1]
    brood_of = np.arange(years)[:, None] + np.arange(ages)[::-1]  # by (year, age)

    with pm.Model() as model:
        phi_brood, phi_year = (
            pm.TruncatedNormal(name, 0.3, 0.35, lower=-1, upper=1)
            for name in ("phi_brood", "phi_year")
        )
        luck = pm.LogNormal("sigma_brood", -0.92, 0.6) * persistent("luck", phi_brood, len(parents))
        reach = pm.LogNormal("sigma_trend", -2.3, 0.6) / np.sqrt(1 - 0.98**2)
        trend = reach * persistent("trend", 0.98, len(parents))
        brood = pm.Normal("spawner_power", 0.7, 0.3) * (parents - parents.mean()) + luck + trend

        year = pm.LogNormal("sigma_year", -1.61, 0.6) * persistent("year", phi_year, years)
        drift = persistent("drift", 0.9, ages, years).T
        expected = (
            pm.Normal("mean", seen.mean(axis=0), 1)
            + pm.Normal("loading", 1, 0.5, shape=ages) * brood[brood_of]
            + year[:, None]
            + pm.LogNormal("sigma_age_drift", -1.39, 0.6, shape=ages) * drift
        )
        sigma = pm.LogNormal("sigma", -0.8, 0.6, shape=ages)
        pm.Normal("log_returns", expected[:-1], sigma, observed=seen)

        coming = expected[-1] + sigma * pm.Normal("next_error", shape=ages)
        pm.Deterministic("next_run", pt.exp(coming).sum())
    return model


if __name__ == "__main__":
    import arviz as az

    rng = np.random.default_rng(1)
    spawners = rng.normal(9, 0.5, 32)
    strength = 0.7 * spawners + rng.normal(3, 0.5, 32)
    logs = np.column_stack([strength[1:], strength[:-1] + 0.5]) + rng.normal(0, 0.4, (31, 2))
    with build(logs[:-1], spawners):
        idata = pm.sample(
            chains=4, nuts_sampler="nutpie", target_accept=0.95, random_seed=1, progressbar=False
        )
    print(f"Simulated data, with a true next run of {np.exp(logs[-1]).sum():,.0f}.")
    print(az.summary(idata, var_names=["next_run", "spawner_power", "sigma_brood"]))
    print("Divergences:", int(idata.sample_stats["diverging"].sum()))
