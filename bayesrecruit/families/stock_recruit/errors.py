"""Lognormal errors with AR(1) correlation across any gaps, and productivity that drifts.

Across g years the correlation is phi^g, and the variance left is sigma^2 (1 - phi^2g). The first
year has correlation 0 with nothing before it, and so has the stationary variance.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from bayesrecruit.inference.priors import Array
from bayesrecruit.statespace.system import System


def correlations(phi: Any, gaps: Any) -> Any:
    """Each error's correlation with the one before it. The first gap is 0."""
    return phi ** (gaps + (gaps < 1)) * (gaps > 0)


def shocks(rng: np.random.Generator, shape: Any, degrees: float | None) -> Array:
    return rng.standard_normal(shape) if degrees is None else rng.standard_t(degrees, shape)


def accumulate(innovations: Array, rho: Array, last: Any = 0.0) -> Array:
    """Errors along the last axis (Equation 10), from shocks with the errors' own SD."""
    errors = innovations * np.sqrt(1 - rho**2)
    for i in range(errors.shape[-1]):
        last = errors[..., i] = errors[..., i] + rho[..., i] * last
    return errors


def standardise(errors: Array, rho: Array, sigma: Array) -> Array:
    """The inverse of ``accumulate``."""
    return (errors - rho * np.roll(errors, 1, axis=-1)) / (sigma * np.sqrt(1 - rho**2))


def _log_density(
    value: Any, mean: Any, sigma: Any, rho: Any = None, *, degrees: float | None
) -> Any:
    import pymc as pm
    import pytensor.tensor as pt

    logs = pt.log(value)
    errors = logs - mean
    if rho is not None:
        errors = errors - rho * pt.concatenate([np.zeros(1), errors[:-1]])
        sigma = sigma * pt.sqrt(1 - rho**2)
    unit = pm.Normal.dist() if degrees is None else pm.StudentT.dist(np.float64(degrees))
    return pm.logp(unit, errors / sigma) - pt.log(sigma) - logs


def _draw(
    mean: Array, sigma: Array, rho: Any = 0.0, *, rng: Any, size: Any, degrees: float | None
) -> Array:
    innovations = sigma * shocks(rng, size, degrees)
    return np.exp(mean + accumulate(innovations, np.broadcast_to(rho, size)))


def lognormal_series(name: str, *parameters: Any, degrees: float | None, **options: Any) -> Any:
    """Recruits as a PyMC variable, from their log median, sigma and, if correlated, rho."""
    import pymc as pm

    return pm.CustomDist(
        name,
        *parameters,
        logp=partial(_log_density, degrees=degrees),
        random=partial(_draw, degrees=degrees),
        class_name="LogNormalSeries",
        **options,
    )


def drift_blocks(mean: Any, sigma: Any, phi: Any, sigma_drift: Any) -> dict[str, Any]:
    innovation = sigma * (1 - phi**2) ** 0.5
    return {"mean": mean, "sigma": sigma, "phi": phi, "new": innovation, "drift": sigma_drift}


def drifting_system(years: Array) -> System:
    """Log recruits as a mean, an AR(1) error and a random walk.

    The walk is 0 in the last year, so the curve's parameters describe the latest productivity.
    Run forward, such a walk is a Brownian bridge.
    """
    system = System({"mean": len(years), "sigma": 1, "phi": 1, "new": 1, "drift": 1})
    walk, error = system.state("walk"), system.state("error")
    rows = {year: row for row, year in enumerate(years.tolist())}
    for year in range(years[0], years[-1] + 1):
        left = years[-1] - year
        if year == years[0]:
            system.set("walk", sd=system["drift"] * np.sqrt(left), record=year)
            system.set("error", sd=system["sigma"])
        else:
            kept = left / (left + 1)
            system.set("walk", kept * walk, sd=system["drift"] * np.sqrt(kept), record=year)
            system.set("error", system["phi"] * error, sd=system["new"])
        if year in rows:
            system.observe(rows[year], system["mean", rows[year]] + walk + error)
    return system
