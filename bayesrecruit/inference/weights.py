"""Turning scores into model weights."""

from __future__ import annotations

import numpy as np

from bayesrecruit.modelling.draws import Array


def _softmax(scores: Array) -> Array:
    return np.exp(scores - np.logaddexp.reduce(scores, axis=-1, keepdims=True))


def from_scores(log_scores: Array, prior: Array) -> Array:
    """Brodziak et al. (2001), Equation 15. A model with no score has no weight.

    The scores are -AICc / 2 for Akaike weights, and elpd for pseudo-BMA.
    """
    weights = np.full(len(log_scores), np.nan)
    scored = np.isfinite(log_scores)
    if (prior[scored] > 0).any():
        with np.errstate(divide="ignore"):
            weights[scored] = _softmax(log_scores[scored] + np.log(prior[scored]))
    return weights


def pseudo_bma_plus(pointwise: Array, prior: Array) -> Array:
    """Pseudo-BMA averaged over a Bayesian bootstrap of (unit, model) scores (Yao et al. 2018)."""
    if not np.isfinite(pointwise).all():
        return np.full(len(prior), np.nan)
    # The same resamples every time, so that they add nothing to the effect of a seed.
    shares = np.random.default_rng(0).dirichlet(np.ones(len(pointwise)), size=2000)
    with np.errstate(divide="ignore"):
        return _softmax(len(pointwise) * shares @ pointwise + np.log(prior)).mean(axis=0)


def stacking(pointwise: Array) -> Array:
    """The mixture with the best leave-one-out score (Yao et al. 2018)."""
    from scipy.optimize import minimize

    densities = np.exp(pointwise - pointwise.max(axis=1, keepdims=True))
    count = densities.shape[1]

    def loss(weights: Array) -> tuple[float, Array]:
        # The added sum holds the optimum on the simplex without a constraint.
        mixed = densities @ weights + 1e-300
        return weights.sum() - np.log(mixed).mean(), 1 - (densities / mixed[:, None]).mean(axis=0)

    start, bounds = np.full(count, 1 / count), [(1e-12, None)] * count
    options = {"ftol": 1e-15, "gtol": 1e-10}
    best = minimize(loss, start, jac=True, bounds=bounds, method="L-BFGS-B", options=options).x
    best[best < 1e-10] = 0
    return best / best.sum()
