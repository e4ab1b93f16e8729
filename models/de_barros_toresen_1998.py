"""De Barros and Toresen (1998): mortality that falls with age and differs between cohorts.

Mortality starts at M_t0 and falls as a power of age towards M_R. Each group of cohorts has its
own M_t0. Run this file to fit simulated data.
"""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt


def build(data: pd.DataFrame, declining: bool = True) -> pm.Model:
    """The model, for rows of ``cohort, group, age, abundance, weight``."""
    cohort, cohorts = pd.factorize(data["cohort"], sort=True)
    group, groups = pd.factorize(data["group"], sort=True)
    age, weight = data["age"].to_numpy(), data["weight"].to_numpy()
    t0, oldest, log_abundance = age.min(), age.max(), np.log(data["abundance"]).to_numpy()

    with pm.Model(coords={"cohort": cohorts, "group": groups}) as model:
        # The data fix the total loss in log numbers far better than the rate M_t0.
        loss = pm.HalfNormal("loss", 3 + oldest - t0, dims="group")
        if declining:
            m_r = pm.HalfNormal("M_R", 0.5)
            alpha = pm.Gamma("alpha", 3, 1.25)

            def integral(t: np.ndarray) -> pt.TensorVariable:
                """Of (t / t0)^-alpha from t0 (Equation 3). expm1 keeps it exact near alpha = 1."""
                return t0 * pt.expm1((1 - alpha) * np.log(t / t0)) / (1 - alpha)

            m_t0 = pm.Deterministic("M_t0", m_r + loss / integral(oldest), dims="group")
            lost = m_r * (age - t0) + (m_t0[group] - m_r) * integral(age)  # Equation 6
        else:
            m = pm.Deterministic("M", loss / (oldest - t0), dims="group")
            lost = m[group] * (age - t0)  # Equation 4

        # A cohort's average log abundance is known whatever its mortality, so N(t0) follows from
        # it.
        log_level = pm.Normal("log_level", log_abundance.mean(), 5, dims="cohort")
        member = (cohort == np.arange(len(cohorts))[:, None]) * weight
        log_start = log_level + (member * lost).sum(axis=1) / member.sum(axis=1)
        pm.Deterministic("log_start", log_start, dims="cohort")

        # Equation 7. The paper divides sigma by log N, which makes it depend on the unit.
        sd = pm.InverseGamma("sigma", 2, 0.5) / np.sqrt(weight)
        pm.Normal("log_abundance", log_start[cohort] - lost, sd, observed=log_abundance)
    return model


if __name__ == "__main__":
    import arviz as az

    rng = np.random.default_rng(1)
    table = pd.DataFrame({"cohort": np.repeat(range(8), 6), "age": [0.4, 0.6, 1, 1.5, 2, 3] * 8})
    table = table.assign(group=np.where(table["cohort"] < 4, "high", "low"), weight=1.0)
    early = np.where(table["group"] == "high", 4.5, 22.4) - 0.35
    dead = 0.35 * (table["age"] - 0.4) + early * 0.4 * (1 - (table["age"] / 0.4) ** -1.7) / 1.7
    with build(table.assign(abundance=rng.lognormal(11 - dead, 0.4))):
        idata = pm.sample(chains=4, nuts_sampler="nutpie", random_seed=1, progressbar=False)
    print("Simulated data, with a true M_t0 of 4.5 and 22.4, M_R of 0.35 and alpha of 2.7.")
    print(az.summary(idata, var_names=["M_t0", "M_R", "alpha"]))
    print("Divergences:", int(idata.sample_stats["diverging"].sum()))
