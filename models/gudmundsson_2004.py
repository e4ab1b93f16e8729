"""Gudmundsson (2004): year-class strength from a survey and the assessment's numbers.

The hidden state r is a year class's expected log numbers at the recruit age. It wanders a little
with random mortality, and each index follows a power of it. Run this file to fit simulated data.
"""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt


def build(data: pd.DataFrame, form: str = "theta", last_stock_sd: float = 0.17) -> pm.Model:
    """The model, for rows of ``survey, year, age, index``: one survey, and one called ``stock``."""
    stock, survey = data[data["survey"] == "stock"], data[data["survey"] != "stock"]
    ages = np.arange(data["age"].min(), data["age"].max() + 1)
    year_classes = np.unique(data["year"] - data["age"])
    year, years = pd.factorize(survey["year"], sort=True)
    age = (survey["age"] - ages[0]).to_numpy()
    log_index, log_stock = np.log(survey["index"]), np.log(stock["index"]).to_numpy()

    with pm.Model(coords={"year_class": year_classes, "age": ages, "year": years}) as model:
        phi_1 = 1 if form == "proportional" else pm.LogNormal("phi_1", 0, np.float64(0.7))
        theta = pm.Normal("theta", 0, np.float64(0.3)) if form == "theta" else 0
        gamma = pm.Normal("gamma", 0, np.float64(0.3)) if form == "gamma" else 0
        sigma_epsilon1 = pm.HalfNormal("sigma_epsilon1", 1)
        sigma_epsilon = pm.HalfNormal("sigma_epsilon", 0.5)
        sigma_kappa = pm.HalfNormal("sigma_kappa", 0.5)
        sigma_delta1 = pm.HalfNormal("sigma_delta1", 1)
        sigma_delta = pm.HalfNormal("sigma_delta", np.float64(0.3))
        sigma_n = pm.HalfNormal("sigma_n", np.float64(0.3))
        r_0 = pm.Normal("r_0", log_stock.mean(), 2)
        q = pm.Normal("Q", log_index.groupby(age).mean().to_numpy(), 2)

        delta = pm.Normal("mortality_shock", dims=("year_class", "age"))
        states = [sigma_delta1 * delta[:, 0]]  # Equation 12, as r - r_0
        for a in range(1, len(ages)):
            states.append((1 + gamma) * states[-1] + sigma_delta * delta[:, a])  # Equations 9, 13
        r = pm.Deterministic("r", r_0 + pt.stack(states, axis=1), dims=("year_class", "age"))

        def state_of(rows: pd.DataFrame) -> pt.TensorVariable:
            born = np.searchsorted(year_classes, rows["year"] - rows["age"])
            return r[born, rows["age"].to_numpy() - ages[0]]

        # The youngest age has its own error, and no share in the year effect.
        kappa = sigma_kappa * pm.Normal("year_shock", dims="year")[year] * (age > 0)
        phi = phi_1 + theta * age  # Equation 15
        pm.Normal(
            "log_index",
            q[age] + phi * (state_of(survey) - r_0) + kappa,  # Equation 14
            pt.where(age == 0, sigma_epsilon1, sigma_epsilon),
            observed=log_index.to_numpy(),
        )
        # Over its last four years the stock estimate's error rises to a known value.
        late = np.clip(1 - (stock["year"].max() - stock["year"].to_numpy()) / 4, 0, 1)
        sd = (1 - late) * sigma_n + late * last_stock_sd
        pm.Normal("log_stock", state_of(stock), sd, observed=log_stock)  # Equation 8
    return model


if __name__ == "__main__":
    import arviz as az

    rng = np.random.default_rng(1)
    truth = np.cumsum(rng.normal(0, [0.5, 0.1, 0.1], (25, 3)), axis=1)
    rows = [
        (name, 1990 + t + a, a, np.exp(level + power * truth[t, a - 1] + rng.normal(0, 0.2)))
        for t in range(25)
        for name, a, level, power in [("stock", 3, 5, 1), *(("A", a, 2, 1.8) for a in (1, 2, 3))]
    ]
    with build(pd.DataFrame(rows, columns=["survey", "year", "age", "index"])):
        idata = pm.sample(chains=4, nuts_sampler="nutpie", random_seed=1, progressbar=False)
    print("Simulated data, with a true phi_1 of 1.8 and theta of 0.")
    print(az.summary(idata, var_names=["phi_1", "theta", "sigma_delta"]))
    print("Divergences:", int(idata.sample_stats["diverging"].sum()))
