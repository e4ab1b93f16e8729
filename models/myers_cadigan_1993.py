"""Myers and Cadigan (1993): density-dependent juvenile mortality, seen through noisy surveys.

Every year class has one hidden log strength. Each survey series sees lambda times it, with error,
and lambda below 1 at older ages is density dependence. Run this file to fit simulated data.
"""

import numpy as np
import pandas as pd
import pymc as pm


def build(data: pd.DataFrame) -> pm.Model:
    """The model, for rows of ``survey, year, age, index``. The youngest series is the reference."""
    data = data.sort_values(["age", "survey", "year"])
    series, names = pd.factorize(data["survey"] + "_" + data["age"].astype(str))
    survey, surveys = pd.factorize(data["survey"], sort=True)
    visit, visits = pd.factorize(data["survey"] + " " + data["year"].astype(str))
    born = (data["year"] - data["age"]).to_numpy()
    year_classes = np.arange(born.min(), born.max() + 1)
    log_index = np.log(data["index"])
    coords = {"series": names, "survey": surveys, "visit": visits, "year_class": year_classes}

    with pm.Model(coords=coords) as model:
        # A loading is lambda * sqrt(phi). The same prior for each treats the series alike; priors
        # on the lambdas themselves would pull phi down and hide the density dependence.
        loading = pm.HalfNormal("loading", 2, dims="series")
        pm.Deterministic("lambda", loading / loading[0], dims="series")
        pm.Deterministic("phi", loading[0] ** 2)
        error_sd = pm.HalfNormal("error_sd", 1, dims="series")  # sqrt(theta)
        beta = pm.TruncatedNormal("beta", 0, 0.5, lower=-1, upper=1)
        rho = pm.Beta("rho", 1, 2, dims="survey")
        mean = pm.Normal("mean", log_index.groupby(series).mean().to_numpy(), 2, dims="series")

        # Equation 2, unrolled: a year class is beta^k times each shock of k years before.
        shock = pm.Normal("strength_shock", dims="year_class")
        lag = year_classes[:, None] - year_classes
        scale = pm.math.where(year_classes == year_classes[0], 1, pm.math.sqrt(1 - beta**2))
        strength = (beta ** np.abs(lag) * (lag >= 0)) @ (scale * shock)
        pm.Deterministic("log_strength", loading[0] * strength, dims="year_class")

        # A share rho of the error variance is common to all ages in one survey's year.
        year_effect = pm.Normal("year_shock", dims="visit")[visit] * pm.math.sqrt(rho[survey])
        expected = mean[series] + loading[series] * strength[born - born.min()]  # Equation 1
        pm.Normal(
            "log_index",
            expected + error_sd[series] * year_effect,
            error_sd[series] * pm.math.sqrt(1 - rho[survey]),
            observed=log_index.to_numpy(),
        )
    return model


if __name__ == "__main__":
    import arviz as az

    rng = np.random.default_rng(1)
    truth = rng.normal(0, 1.5, 25)
    rows = [
        (name, 1990 + t + age, age, np.exp((0.5 if age else 1) * truth[t] + rng.normal(0, 0.3)))
        for t in range(25)
        for name, age in (("A", 0), ("A", 1), ("B", 1), ("B", 2))
    ]
    with build(pd.DataFrame(rows, columns=["survey", "year", "age", "index"])):
        idata = pm.sample(chains=4, nuts_sampler="nutpie", random_seed=1, progressbar=False)
    print("Simulated data, with a true lambda of 0.5 after age 0.")
    print(az.summary(idata, var_names=["lambda", "phi"], kind="stats"))
    print("Divergences:", int(idata.sample_stats["diverging"].sum()))
