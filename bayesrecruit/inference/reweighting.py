"""What a fit would be with other random numbers, or without one unit, from its own draws."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesrecruit.inference.crossval import smoothed_weights
from bayesrecruit.modelling.draws import Array

if TYPE_CHECKING:
    from bayesrecruit.results.fit import Fit

# With eight, one of them usually crosses any threshold within three Monte Carlo errors.
PARTS = 8


def part_of(fit: Fit[Any], part: int) -> Fit[Any]:
    """One stretch of the draws, with the LOO scores moved as those draws would move them."""
    terms = fit.log_likelihood
    rows = np.array_split(np.arange(len(terms)), PARTS)[part]
    moved = _plain_scores(terms[rows]) - _plain_scores(terms)
    return replace(fit, rows=rows, loo=fit.loo.assign(elpd=fit.loo["elpd"] + moved))


def without(fit: Fit[Any], unit: int, score: float) -> Fit[Any]:
    """The draws resampled as if that unit's term had not counted, with the ``score`` left."""
    weights = np.exp(smoothed_weights(fit.log_likelihood[:, unit])[0])
    evenly = (np.arange(len(weights)) + 0.5) / len(weights)
    rows = np.searchsorted(weights.cumsum() / weights.sum(), evenly)
    rows = rows if fit.rows is None else fit.rows[rows]
    others = np.where(np.arange(len(fit.loo)) == unit, 0.0, fit.loo["elpd"])
    others += (score - others.sum()) / len(others)
    return replace(fit, rows=rows, loo=fit.loo.assign(elpd=others))


def scores_without_each(fit: Fit[Any]) -> Array:
    """For each unit, the sum of the others' LOO scores had it never been seen.

    They gain as much as their mean log density does, by truncated importance sampling (Ionides
    2008). To leave out two units at a time would be mostly noise.
    """
    terms, scores = fit.log_likelihood, fit.loo["elpd"].to_numpy()
    ratios, others = np.exp(terms.min(axis=0) - terms), terms.sum(axis=1, keepdims=True) - terms
    ratios = np.minimum(ratios, np.sqrt(len(terms)) * ratios.mean(axis=0))
    return scores.sum() - scores + np.average(others, axis=0, weights=ratios) - others.mean(axis=0)


def _plain_scores(log_likelihood: Array) -> Array:
    least = log_likelihood.min(axis=0)
    return least - np.log(np.exp(least - log_likelihood).mean(axis=0))
