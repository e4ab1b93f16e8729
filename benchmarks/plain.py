"""What a user would write in plain PyMC. As a script, it compares the six models on one file."""

import sys
from typing import Any

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from models import brodziak_2001

SIX = [
    (curve, errors)
    for curve in ("constant", "beverton-holt", "ricker")
    for errors in ("iid", "ar1")
]


def fit(table: pd.DataFrame, curve: str = "beverton-holt", errors: str = "ar1") -> Any:
    """One stock-recruit fit, with the outputs of ours: checks, replicates and LOO."""
    with brodziak_2001.build(
        table["year_class"], table["spawners"], table["recruits"], curve, errors
    ):
        idata = pm.sample(
            chains=4, tune=500, nuts_sampler="nutpie", random_seed=1, progressbar=False
        )
        pm.compute_log_likelihood(idata, progressbar=False)
        pm.sample_posterior_predictive(idata, extend_inferencedata=True, progressbar=False)
    return az.summary(idata), az.loo(idata)


def dense_icelandic(data: pd.DataFrame) -> pm.Model:
    """The theta model with its states integrated out in one multivariate normal."""
    y, age = np.log(data["index"]).to_numpy(), data["age"].to_numpy() - 1
    stock, year = (data["survey"] == "stock").to_numpy(), data["year"].to_numpy()
    born, shares = year - age, ~stock & (age > 0)
    late = np.clip(1 - (year[stock].max() - year) / 4, 0, 1)
    with pm.Model() as model:
        sds = {"epsilon1": 1, "epsilon": 0.5, "kappa": 0.5, "delta1": 1, "delta": 0.3, "n": 0.3}
        sigma = {name: pm.HalfNormal(f"sigma_{name}", sd) for name, sd in sds.items()}
        slope = pt.where(stock, 1, pm.LogNormal("phi_1", 0, 0.7) + pm.Normal("theta", 0, 0.3) * age)
        q = pm.Normal("Q", [y[~stock & (age == a)].mean() for a in range(4)], 2)
        mean = pt.where(stock, pm.Normal("r_0", y[stock].mean(), 2), q[age])
        state = (sigma["delta1"] ** 2 + sigma["delta"] ** 2 * np.minimum.outer(age, age)) * (
            born[:, None] == born
        )
        own = pt.where(
            stock,
            (1 - late) * sigma["n"] + late * 0.17,
            pt.where(age == 0, sigma["epsilon1"], sigma["epsilon"]),
        )
        shared = sigma["kappa"] ** 2 * (np.outer(shares, shares) & (year[:, None] == year))
        pm.MvNormal(
            "y", mean, pt.outer(slope, slope) * state + shared + pt.diag(own**2), observed=y
        )
    return model


def dense_north_sea(data: pd.DataFrame) -> pm.Model:
    """Myers and Cadigan's model, likewise."""
    data = data.sort_values(["age", "survey", "year"])
    series = pd.factorize(data["survey"] + data["age"].astype(str))[0]
    survey, year = pd.factorize(data["survey"], sort=True)[0], data["year"].to_numpy()
    born, y = year - data["age"].to_numpy(), np.log(data["index"])
    together = (survey[:, None] == survey) & (year[:, None] == year) & ~np.eye(len(y), dtype=bool)
    with pm.Model() as model:
        loading, sd = (
            pm.HalfNormal(name, scale, shape=5)[series]
            for name, scale in (("loading", 2), ("error_sd", 1))
        )
        beta, rho = (
            pm.TruncatedNormal("beta", 0, 0.5, lower=-1, upper=1),
            pm.Beta("rho", 1, 2, shape=2),
        )
        mean = pm.Normal("mean", y.groupby(series).mean().to_numpy(), 2)[series]
        lags = np.abs(born[:, None] - born)
        strength = pt.outer(loading, loading) * (beta ** np.arange(lags.max() + 1))[lags]
        errors = pt.outer(sd, sd) * (np.eye(len(y)) + together * rho[survey])
        pm.MvNormal("y", mean, strength + errors, observed=y.to_numpy())
    return model


if __name__ == "__main__":
    for form in SIX:
        print(form, fit(pd.read_csv(sys.argv[1]), *form)[1])
