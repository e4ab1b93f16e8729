"""Recruits about their log median, as PyMC variables with a term for each given the earlier."""

from __future__ import annotations

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesrecruit.families.stock_recruit import spells
from bayesrecruit.families.stock_recruit.errors import Errors, accumulate
from bayesrecruit.families.stock_recruit.productivity import REGIME_THETA, simulate_regimes
from bayesrecruit.modelling.draws import Array, Tensors
from bayesrecruit.statespace.distributions import (
    shifting_log_densities,
    switching_log_densities,
    unbatched,
)


def lognormal_series(
    name: str, log_median: Any, sigma: Any, rho: Any, errors: Errors, **options: Any
) -> Any:
    """Each error has the SD ``sigma``, and the correlation ``rho`` with the one before it."""

    def log_density(value: Any, log_median: Any, sigma: Any, rho: Any) -> Any:
        scores = (pt.log(value) - log_median) / sigma
        earlier, left = pt.concatenate([np.zeros(1), scores[:-1]]), pt.sqrt(1 - rho**2)
        shocks = (scores - rho * earlier) / left
        return _of_shocks(errors, shocks) - pt.log(sigma * left) - pt.log(value)

    def draw(log_median: Array, sigma: Array, rho: Array, *, rng: Any, size: Any) -> Array:
        scores = accumulate(errors.shocks(rng, size), np.broadcast_to(rho, size))
        return np.exp(log_median + sigma * scores)

    return pm.CustomDist(
        name,
        log_median,
        sigma,
        rho,
        logp=log_density,
        random=draw,
        class_name="LogNormalSeries",
        **options,
    )


def _of_shocks(errors: Errors, shocks: Any) -> Any:
    unit = pm.StudentT.dist(np.float64(errors.degrees)) if errors.degrees else pm.Normal.dist()
    return pm.logp(unit, shocks)


def shifting_series(
    name: str, log_median: Any, reach: Any, p: Tensors, spacing: Any, **options: Any
) -> Any:
    """The same with regimes, whose dates and levels ``statespace.shifts`` integrates out."""

    def log_density(value: Any, log_median: Any, reach: Any, *rest: Any) -> Any:
        logs = pt.log(value)
        return shifting_log_densities(logs - log_median, reach, *unbatched(*rest)) - logs

    def draw(log_median: Array, reach: Array, *rest: Array, rng: Any, size: Any) -> Array:
        theta, spacing = unbatched(*rest)
        return np.exp(log_median + simulate_regimes(theta[None], reach, spacing, rng)[0])

    return pm.CustomDist(
        name,
        log_median,
        reach,
        pt.stack([p[name] for name in REGIME_THETA]),
        spacing,
        logp=log_density,
        random=draw,
        signature="(),(),(k),(n,s)->()",
        class_name="ShiftingSeries",
        **options,
    )


def switching_series(
    name: str, log_median: Any, p: Tensors, years: Array, errors: Errors, **options: Any
) -> Any:
    """The same with calm and wild years, which ``statespace.switching`` integrates out."""

    def log_density(value: Any, log_median: Any, *rest: Any) -> Any:
        (theta, spacing), logs = unbatched(*rest), pt.log(value)
        named = {name: theta[i] for i, name in enumerate(spells.THETA)}
        shocks, sds, chances = spells.pairs(named, logs - log_median, spacing)
        return switching_log_densities(_of_shocks(errors, shocks) + pt.log(chances / sds)) - logs

    def draw(log_median: Array, *rest: Array, rng: Any, size: Any) -> Array:
        named = dict(zip(spells.THETA, unbatched(*rest)[0][:, None], strict=True))
        return np.exp(log_median + errors.simulate(named, years, rng)[0])

    return pm.CustomDist(
        name,
        log_median,
        pt.stack([p[name] for name in spells.THETA]),
        pm.Data("spacing", errors.spacing(years)),
        logp=log_density,
        random=draw,
        signature="(),(k),(n,s)->()",
        class_name="SwitchingSeries",
        **options,
    )
