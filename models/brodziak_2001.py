"""Brodziak, Overholtz and Rago (2001): does spawning stock affect recruitment?

Recruitment is a curve of the spawning stock, times a lognormal error that may be correlated from
one year to the next. Run this file to fit simulated data.
"""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike


def build(
    year_class: ArrayLike,
    spawners: ArrayLike,
    recruits: ArrayLike,
    curve: str = "beverton-holt",
    errors: str = "ar1",
) -> pm.Model:
    """The model, for rows in order of year. Years may be missing."""
    years, s, r = np.asarray(year_class), np.asarray(spawners, float), np.asarray(recruits, float)
    x = s / s.max()  # the stock as a fraction of S_MAX
    x_average = np.exp(np.log(x).mean())

    with pm.Model(coords={"year_class": years}) as model:
        # The curve's height is set at the average stock, where the data fix it best.
        log_recruitment = pm.Normal("log_recruitment", np.log(r).mean(), 2)
        if curve == "constant":
            shape = pt.zeros(len(x))
        elif curve == "beverton-holt":
            z = pm.Uniform("relative_steepness", np.float64(0.2), 1)
            shape = pt.log(x / (1 - z + x * (5 * z - 1)))  # Equation 7
            shape -= pt.log(x_average / (1 - z + x_average * (5 * z - 1)))
        else:
            compensation = pm.Normal("compensation", 1, 1.5)  # -beta * S_MAX
            shape = np.log(x / x_average) - compensation * (x - x_average)  # Equation 8
        log_median = log_recruitment + shape

        sigma = pm.InverseGamma("sigma", 2, 1)
        if errors == "ar1":
            # Equation 10, across a gap of any length. The first year has nothing before it.
            phi = pm.TruncatedNormal("phi", 0, 0.5, lower=-1, upper=1)
            rho = pt.concatenate([[0.0], phi ** np.diff(years)])
            last_error = pt.concatenate([[0.0], (np.log(r) - log_median)[:-1]])
            # Each year is conditioned on the observed one before. That gives the exact likelihood,
            # and makes forward draws from this form one-step-ahead ones.
            log_median += rho * last_error
            sigma *= pt.sqrt(1 - rho**2)
        pm.LogNormal("recruits", log_median, sigma, observed=r, dims="year_class")  # Equation 9
    return model


if __name__ == "__main__":
    import arviz as az

    rng = np.random.default_rng(1)
    stock = np.geomspace(100, 10, 40)
    young = 90 * stock / (30 + stock) * rng.lognormal(0, 0.5, 40)
    with build(np.arange(1981, 2021), stock, young):
        idata = pm.sample(chains=4, nuts_sampler="nutpie", random_seed=1, progressbar=False)
    print("Simulated data, with a true steepness of 0.52, sigma of 0.5 and phi of 0.")
    print(az.summary(idata, var_names=["relative_steepness", "sigma", "phi"]))
    print("Divergences:", int(idata.sample_stats["diverging"].sum()))
