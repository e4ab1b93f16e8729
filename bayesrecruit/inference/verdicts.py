"""What the weights of some models say to a question of yes or no, and which years decide it."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from bayesrecruit.inference import weights
from bayesrecruit.inference.checks import ANSWERABLE
from bayesrecruit.inference.crossval import PARETO_LIMIT
from bayesrecruit.modelling.draws import Array

if TYPE_CHECKING:
    from bayesrecruit.results.comparison import Comparison
    from bayesrecruit.results.fit import Fit

YES, NO, UNCLEAR = "yes", "no", "unclear"
Side = Callable[[Any], bool]  # whether a model says yes


class Verdict(NamedTuple):
    """Yes or no takes 3 to 1, and is ``decisive`` from 9 to 1. ``support`` is for yes.

    An answer is ``withheld`` when it has the odds, but the size of the effect does not bear it out.
    It is ``favoured`` when it has them only because its side had more weight before the data.
    """

    answer: str
    support: float
    decisive: bool = False
    withheld: bool = False
    favoured: bool = False

    @classmethod
    def of(cls, share: float, *, before: float = 0.5) -> Verdict:
        """``before`` is the share that yes had before the data.

        A side does not win by having more models: the verdict must also hold from even odds.
        """
        even = share * (1 - before) / max(share * (1 - before) + (1 - share) * before, 1e-300)
        strength = max(min(share, even), 1 - max(share, even))
        if not strength >= 0.75:
            return cls(UNCLEAR, share, favoured=bool(max(share, 1 - share) >= 0.75))
        return cls(YES if share > 0.5 else NO, share, strength >= 0.9)

    def provided(self, *, yes: object = True, no: object = True) -> Verdict:
        """The same, or unclear if the further condition for its answer is not met."""
        stands = {YES: yes, NO: no, UNCLEAR: True}[self.answer]
        return self if stands else Verdict(UNCLEAR, self.support, withheld=True)

    def if_answerable(self, models: Comparison) -> Verdict:
        """The same, or unclear if these models find that the data cannot answer."""
        return Verdict(UNCLEAR, self.support) if unanswerable(models) else self


def divided(models: Comparison, says_yes: Side) -> bool:
    """Whether there are models on both sides."""
    return len({says_yes(fit.model) for fit in models.fits.values()}) == 2


def by_weight(models: Comparison, says_yes: Side) -> Verdict:
    """A side with no model, or no prior probability, has not lost by the data."""
    share, before = models.share(says_yes), models.share(says_yes, "prior")
    if min(before, 1 - before) < 1e-9:
        return Verdict(UNCLEAR, share)
    return Verdict.of(share, before=before)


def unanswerable(comparison: Comparison) -> list[str]:
    """Why the data cannot answer the question, if no model with real weight finds that they can."""
    weights = comparison.weights()
    reasons = []
    for name in weights.index[weights >= 0.2 * weights.max()]:
        checks = comparison.fits[name].checks
        reasons.append(list(checks["advice"][(checks["check"] == ANSWERABLE) & ~checks["passed"]]))
    return list(dict.fromkeys(r for found in reasons for r in found)) if all(reasons) else []


class Gap(NamedTuple):
    """How much better one fit's LOO score is than another's, and the standard error of that."""

    size: float = np.nan
    error: float = np.nan

    @classmethod
    def between(cls, one: Fit[Any], other: Fit[Any]) -> Gap:
        each = one.loo["elpd"].to_numpy() - other.loo["elpd"].to_numpy()
        return cls(float(each.sum()), float(np.sqrt(len(each)) * each.std()))

    @property
    def beyond_noise(self) -> bool:
        return self.size > 2 * self.error


def score(fit: Fit[Any]) -> float:
    return float(fit.loo["elpd"].sum(skipna=False))


def scores_without_each(log_likelihood: Array) -> Array:
    """For each unit, the LOO score of the others had it never been seen.

    This leaves out two units at a time by plain importance sampling. It is rough, so anything near
    to a change of answer is refitted.
    """
    least = log_likelihood.min(axis=0)
    ratios = np.exp(least - log_likelihood)
    pairs = np.log(ratios.sum(axis=0))[:, None] - np.log(ratios.T @ ratios + 1e-300) + least
    return pairs.sum(axis=1) - pairs.diagonal()


def support_without_each(models: Comparison, says_yes: Side) -> pd.Series:
    """By unit: about how much of the weight yes would have without it."""
    fits, prior = list(models.fits.values()), models.weights("prior").to_numpy()
    scores = np.column_stack([scores_without_each(fit.log_likelihood) for fit in fits])
    yes = [says_yes(fit.model) for fit in fits]
    shares = [weights.from_scores(row, prior)[yes].sum() for row in scores]
    return pd.Series(shares, fits[0].loo.index)


def easily_left_out(models: Comparison, unit: Any) -> bool:
    """Whether importance sampling can stand in for a refit without this unit, in every model."""
    return all(fit.loo.loc[unit, "pareto_k"] <= PARETO_LIMIT for fit in models.fits.values())
