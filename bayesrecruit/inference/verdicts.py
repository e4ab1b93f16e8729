"""What the weights of some models say to a question of yes or no."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bayesrecruit.inference.checks import ANSWERABLE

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


@dataclass(frozen=True)
class Question:
    """A question of yes or no, which models say yes, and how some fits together answer it.

    An answer's lead is a gap in LOO score, unless ``lead`` measures it otherwise. Without
    ``rivals_may_find``, only the candidates can give a yes.
    """

    text: str
    says_yes: Side
    judge: Callable[[Any, Side], Verdict] = by_weight
    lead: Callable[[Any], Gap] | None = None
    rivals_may_find: bool = True

    def put_to(self, models: Comparison) -> Verdict:
        return self.judge(models, self.says_yes)
