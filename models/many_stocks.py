"""Many stocks' Ricker curves, with partly pooled productivity and a shared year effect.

After Myers, Bowen and Barrowman (1999). Run this file to fit simulated data.
"""

import numpy as np
import pandas as pd
import pymc as pm


def build(pairs: pd.DataFrame) -> pm.Model:
    """The model, for a table of ``group, year_class, spawners, recruits``."""
    stock, names = pd.factorize(pairs["group"])
    year = (pairs["year_class"] - pairs["year_class"].min()).to_numpy()
    spawners, recruits = pairs["spawners"].to_numpy(), pairs["recruits"].to_numpy()
    crowding = spawners / pairs.groupby("group")["spawners"].transform("max").to_numpy()
    seen = pd.Series(np.log(recruits / spawners)).groupby(stock).mean()

    with pm.Model(coords={"stock": names}) as model:
        # The stocks are a sample of all such stocks. The heavy tails let an odd one stay odd.
        average = pm.Normal("average", seen.median() + 1, 2)
        spread = pm.LogNormal("spread", -0.92, 0.75)
        alpha = pm.StudentT("alpha", 4, mu=average, sigma=spread, dims="stock")

        # Each keeps its own capacity and variance.
        compensation = pm.LogNormal("compensation", 0, 1, dims="stock")
        sigma = pm.InverseGamma("sigma", 2, 1, dims="stock")

        # A year is good or bad for them all, and such years come in runs.
        sigma_year, phi_year = pm.LogNormal("sigma_year", -1.2, 0.75), pm.Beta("phi_year", 2, 2)
        year_effect = pm.AR(
            "year_effect",
            rho=phi_year[None],
            sigma=sigma_year * pm.math.sqrt(1 - phi_year**2),
            init_dist=pm.Normal.dist(0, sigma_year),
            shape=int(year.max()) + 1,
        )

        survival = alpha[stock] - compensation[stock] * crowding + year_effect[year]
        pm.LogNormal("recruits", np.log(spawners) + survival, sigma[stock], observed=recruits)
    return model


if __name__ == "__main__":
    import arviz as az

    rng = np.random.default_rng(1)
    parents = rng.lognormal(0, 0.6, (8, 30))
    logs = rng.normal(1.5, 0.3, (8, 1)) - parents / 2 + rng.normal(0, 0.4, 30)
    table = {
        "group": np.repeat(list("ABCDEFGH"), 30),
        "year_class": np.tile(np.arange(30), 8),
        "spawners": parents.ravel(),
        "recruits": (parents * rng.lognormal(logs, 0.4)).ravel(),
    }
    with build(pd.DataFrame(table)):
        idata = pm.sample(
            chains=4, nuts_sampler="nutpie", target_accept=0.95, random_seed=1, progressbar=False
        )
    print("Simulated data, with an average of 1.5 and a sigma_year of 0.4.")
    print(az.summary(idata, var_names=["average", "spread", "sigma_year"]))
    print("Divergences:", int(idata.sample_stats["diverging"].sum()))
