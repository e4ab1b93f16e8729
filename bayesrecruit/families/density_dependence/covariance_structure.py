"""Fitting a model covariance matrix to sample ones, many at a time (Bollen 1989)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bayesrecruit.modelling.draws import Array

METHODS = ("ml", "wls", "uls")
Structure = Callable[[Array], Array]  # from (..., parameter) to (..., p, p)
_STEP = 1e-20


def _slopes(structure: Structure, values: Array) -> Array:
    """Derivatives by (fit, parameter, p, p), exact by the complex-step method."""
    return structure(values[:, None] + 1j * _STEP * np.eye(values.shape[1])).imag / _STEP


def _weight(method: str, model: Array, sample: Array) -> Array:
    if method == "uls":
        return np.broadcast_to(np.eye(sample.shape[-1]), sample.shape)
    return np.linalg.inv(model if method == "ml" else sample)


def discrepancy(method: str, model: Array, sample: Array) -> Array:
    """The fitting function. For ML it is Appendix 1's, and infinite for an impossible matrix."""
    if method != "ml":
        gap = _weight(method, model, sample) @ (sample - model)
        return 0.5 * np.einsum("nij,nji->n", gap, gap)
    possible = np.linalg.eigvalsh(model)[:, 0] > 1e-10
    ratio = np.linalg.solve(np.where(possible[:, None, None], model, sample), sample)
    value = np.einsum("nii->n", ratio) - np.linalg.slogdet(ratio)[1] - sample.shape[-1]
    return np.where(possible, value, np.inf)


def fit(structure: Structure, start: Array, sample: Array, method: str) -> tuple[Array, Array]:
    """The estimates for each sample by Fisher scoring, and whether each converged."""
    values, moving = start.copy(), np.arange(len(start))
    converged = np.zeros(len(start), bool)
    for _ in range(300):
        now, target = values[moving], sample[moving]
        model = structure(now)
        weight = _weight(method, model, target)
        slopes = weight[:, None] @ _slopes(structure, now)
        score = np.einsum("nkij,nji->nk", slopes, weight @ (target - model))
        information = np.einsum("nkij,nlji->nkl", slopes, slopes) + 1e-10 * np.eye(now.shape[1])
        step = np.linalg.solve(information, score[..., None])[..., 0]
        converged[moving] = np.abs(step).max(axis=1) < 1e-6
        before, worse = discrepancy(method, model, target), np.ones(len(now), bool)
        for _ in range(30):
            after = discrepancy(method, structure(now[worse] + step[worse]), target[worse])
            worse[worse] = ~(after <= before[worse] + 1e-13)
            step[worse] /= 2
            if not worse.any():
                break
        values[moving] = now + step * ~worse[:, None]
        moving = moving[~converged[moving] & ~worse & (np.abs(values[moving]).max(axis=1) < 1e3)]
        if not len(moving):
            break
    return values, converged


def covariance(structure: Structure, values: Array, sample: Array, method: str, n: int) -> Array:
    """The estimates' large-sample covariance for normal data. For ML, the inverse information."""
    model = structure(values)
    weight = _weight(method, model[None], sample[None])[0]
    slopes = weight @ _slopes(structure, values[None])[0]
    spread = slopes @ weight @ model
    bread = np.linalg.pinv(np.einsum("kij,lji->kl", slopes, slopes))
    return 2 / n * bread @ np.einsum("kij,lji->kl", spread, spread) @ bread
