"""Fromentin et al. (2001): is juvenile survival regulated, or random?

The true log 0-group X becomes next year's true log 1-group Y, with a slope of 1 + alpha and random
survival. Both are seen with errors of known variance. Run this file to fit simulated data.
"""

import numpy as np
import pymc as pm
from numpy.typing import ArrayLike


def build(
    log_0group: ArrayLike,
    log_1group: ArrayLike,
    theta_0: float,
    theta_1: float,
    delayed: bool = False,
) -> pm.Model:
    """The model of one area, for log means in successive calendar years. NaN is a missing year."""
    x, y = np.asarray(log_0group, float), np.asarray(log_1group, float)
    seen_x, seen_y = np.flatnonzero(~np.isnan(x)), np.flatnonzero(~np.isnan(y))

    with pm.Model() as model:
        alpha = pm.Normal("alpha", 0, 0.5)
        beta = pm.Normal("beta", 0, 0.5) if delayed else 0
        sigma_0group = pm.HalfNormal("sigma_0group", 2)
        sigma_survival = pm.HalfNormal("sigma_survival", 1)
        pm.Deterministic("phi", sigma_0group**2)
        pm.Deterministic("psi", sigma_survival**2)
        # These absorb catchability and average mortality, which the data cannot separate.
        mean_0 = pm.Normal("mean_0", np.nanmean(x), 2)
        mean_1 = pm.Normal("mean_1", np.nanmean(y), 2)

        # X starts two years early, because the first 1-group has a past.
        true_x = sigma_0group * pm.Normal("0group_shock", shape=len(x) + 2)
        epsilon = sigma_survival * pm.Normal("survival_shock", shape=len(y))
        true_y = (1 + alpha) * true_x[1:-1] + beta * true_x[:-2] + epsilon  # Equations 3 and 6

        # Equation 4
        pm.Normal("x", mean_0 + true_x[2:][seen_x], np.sqrt(theta_0), observed=x[seen_x])
        pm.Normal("y", mean_1 + true_y[seen_y], np.sqrt(theta_1), observed=y[seen_y])
    return model


if __name__ == "__main__":
    import arviz as az

    rng = np.random.default_rng(1)
    young = rng.normal(0, 1.2, 71)
    old = 0.7 * young[:-1] + rng.normal(0, 0.6, 70)
    with build(young[1:] + rng.normal(0, 0.6, 70), old + rng.normal(0, 0.6, 70), 0.36, 0.36):
        idata = pm.sample(chains=4, nuts_sampler="nutpie", random_seed=1, progressbar=False)
    print("Simulated data, with a true alpha of -0.3, phi of 1.44 and psi of 0.36.")
    print(az.summary(idata, var_names=["alpha", "phi", "psi"]))
    print("Divergences:", int(idata.sample_stats["diverging"].sum()))
