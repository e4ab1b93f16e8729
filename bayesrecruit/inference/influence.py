"""The years that an answer leans on most."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.inference import weights
from bayesrecruit.inference.crossval import PARETO_LIMIT
from bayesrecruit.inference.ensemble import Ensemble
from bayesrecruit.inference.evidence import Side
from bayesrecruit.modelling.arrays import Array


def scores_without_each(log_likelihood: Array) -> Array:
    """For each unit, the LOO score of the others had it never been seen.

    This leaves out two units at a time by plain importance sampling. It is rough, so anything near
    to a change of answer is refitted.
    """
    least = log_likelihood.min(axis=0)
    ratios = np.exp(least - log_likelihood)
    pairs = np.log(ratios.sum(axis=0))[:, None] - np.log(ratios.T @ ratios + 1e-300) + least
    return pairs.sum(axis=1) - pairs.diagonal()


def support_without_each(models: Ensemble, says_yes: Side) -> pd.Series:
    """By unit: about how much of the weight yes would have without it."""
    fits, prior = list(models.fits.values()), models.weights("prior").to_numpy()
    scores = np.column_stack([scores_without_each(fit.log_likelihood) for fit in fits])
    yes = [says_yes(fit.model) for fit in fits]
    shares = [weights.from_scores(row, prior)[yes].sum() for row in scores]
    return pd.Series(shares, fits[0].loo.index)


def easily_left_out(models: Ensemble, unit: Any) -> bool:
    """Whether importance sampling can stand in for a refit without this unit, in every model."""
    return all(fit.loo.loc[unit, "pareto_k"] <= PARETO_LIMIT for fit in models.fits.values())
