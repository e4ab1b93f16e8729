"""What serves both PyMC and draws in the mortality model: its curve, errors and likelihood.

``xp`` is NumPy or ``pytensor.tensor``. ``heavy`` errors are Student t with 4 degrees of freedom.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from bayesrecruit.modelling.draws import Array, Tensors


def integral(log_age: Any, alpha: Any, xp: Any) -> Any:
    """((t / t0)^(1 - alpha) - 1) / (1 - alpha), from log(t / t0), and smooth through alpha = 1.

    Multiplied by t0, this is the integral of (t / t0)^-alpha from t0 to t.
    """
    power = (1 - alpha) * log_age
    near = abs(power) < 1e-4
    safe = xp.where(near, 1.0, power)
    return log_age * xp.where(near, 1 + power / 2 + power**2 / 6, xp.expm1(safe) / safe)


def scale_by_age(p: Tensors, x: Tensors, xp: Any) -> Any:
    """Each estimate's scale of error. Surveys often see both their end ages worst, so it bends."""
    change = p["sigma_change"][..., None] * x["age_from_middle"]
    bend = p["sigma_bend"][..., None] * x["nearness_to_ends"]
    return p["sigma"][..., None] * xp.exp(change + bend)


def shared_by_survey(p: Tensors, x: Tensors, xp: Any) -> Any:
    """The log error of each estimate's survey, from that of the average survey.

    With a lasting share of 0 the surveys are independent, and with 1 they take a random walk. A
    lasting change looks like mortality in every cohort that lives through it.
    """
    shocks = p["survey_shock"]
    earlier = xp.cumsum(shocks, axis=-1) - shocks
    effects = p["sigma_survey"][..., None] * (shocks + p["lasting_share"][..., None] * earlier)
    return (effects - effects.mean(axis=-1, keepdims=True))[..., x["survey_of"]]


def as_aged(logs: Any, p: Tensors, x: Tensors, xp: Any) -> Any:
    """Log numbers once each cohort has swapped a share of its fish with each neighbour."""
    gained = sum(xp.expm1(logs[..., x[side]] - logs) for side in ("older", "younger"))
    return logs + xp.log1p(p["misaged_share"][..., None] * gained)


Levels = list[tuple[Any, Any]]  # each estimate's mean and SD, for each level


def _running(values: Any, xp: Any) -> Any:
    return xp.concatenate([0 * values[..., :1], xp.cumsum(values, axis=-1)], axis=-1)


def cohort_sums(values: Any, x: dict[str, Any], xp: Any) -> Any:
    """Sum the last axis within each cohort."""
    totals = _running(values, xp)
    return totals[..., x["ends"][1:]] - totals[..., x["ends"][:-1]]


class Known(dict[str, Any]):
    """Arrays that become a PyMC model's data as they are first used, so that it has no others."""

    def __init__(self, arrays: dict[str, Array]) -> None:
        self.arrays = arrays

    def __missing__(self, name: str) -> Any:
        import pymc as pm

        return self.setdefault(name, pm.Data(name, self.arrays[name]))


def observe(name: str, levels: Levels, share: Any, x: Known, heavy: bool, **options: Any) -> None:
    """Create the PyMC variable. ``share`` is the chance of the first of two levels."""
    import pymc as pm
    import pytensor.tensor as pt

    any_zeros = x.arrays["censored"].any()

    def one_level(value: Any, censored: Any, mean: Any, sd: Any) -> Any:
        score = (value - mean) / sd
        unit = pm.StudentT.dist(np.float64(4)) if heavy else pm.Normal.dist()
        density = pm.logp(unit, score) - pt.log(sd)
        if not any_zeros:
            return density
        # pm.logcdf calls SciPy from compiled code, which is slow.
        bent = score / pt.sqrt(4 + score**2)
        below = (
            (1 + bent) ** 2 * (2 - bent) / 4 if heavy else pt.erfc(-censored * score / 2**0.5) / 2
        )
        return censored * pt.log(below + 1e-300) + (1 - censored) * density

    def two_levels(value: Any, censored: Any, share: Any, first: Any, *both: Any) -> Any:
        """Each estimate given its cohort's earlier ones, which shift the odds of the two levels."""
        high, low = one_level(value, censored, *both[:2]), one_level(value, censored, *both[2:])
        evidence = _running(high - low, pt)
        log_odds = pt.log(share / (1 - share)) + evidence[:-1] - evidence[first]
        return low + pt.softplus(log_odds + high - low) - pt.softplus(log_odds)

    def draw_one(censored: Array, mean: Array, sd: Array, *, rng: Any, size: Any) -> Array:
        return draw(mean, sd, heavy, rng)

    def draw_two(_: Array, share: Array, first: Array, *both: Array, rng: Any, size: Any) -> Array:
        high = rng.uniform(size=size)[first] < share
        return draw(np.where(high, both[0], both[2]), np.where(high, both[1], both[3]), heavy, rng)

    if len(levels) == 1:
        pm.CustomDist(name, x["censored"], *levels[0], logp=one_level, random=draw_one, **options)
    else:
        parameters = x["censored"], share, x["ends"][x["cohort_of"]], *levels[0], *levels[1]
        pm.CustomDist(name, *parameters, logp=two_levels, random=draw_two, **options)


def draw(mean: Array, sd: Array, heavy: bool, rng: np.random.Generator) -> Array:
    return mean + sd * rng.standard_t(4, mean.shape) if heavy else rng.normal(mean, sd)


def as_normal(scores: Array) -> Array:
    """Heavy-tailed scores as the normal ones that are equally rare."""
    from scipy.special import ndtri, stdtr

    return -np.sign(scores) * ndtri(stdtr(4, -np.abs(scores)))


def membership(y: Array, levels: Levels, share: Array, x: dict[str, Any], heavy: bool) -> Array:
    """Each cohort's probability of the first of two levels, by (draw, cohort)."""
    from scipy import stats
    from scipy.special import expit, logit

    errors, censored = stats.t(4) if heavy else stats.norm, x["censored"] > 0

    def log_densities(mean: Array, sd: Array) -> Array:
        score = (y - mean) / sd
        densities = errors.logpdf(score) - np.log(sd)
        densities[..., censored] = errors.logcdf(score[..., censored])
        return densities

    high, low = (log_densities(*level) for level in levels)
    return expit(logit(share)[:, None] + cohort_sums(high - low, x, np))
