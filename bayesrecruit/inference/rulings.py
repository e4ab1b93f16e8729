"""How the answer to a question fares under its challenges."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesrecruit.inference import reweighting, weights
from bayesrecruit.inference.challenges import Alternatives, Rival
from bayesrecruit.inference.verdicts import NO, UNCLEAR, YES, Gap, Question, Verdict, divided, score

if TYPE_CHECKING:
    from bayesrecruit.results.comparison import Comparison

_MOST_LEFT_OUT = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """The verdict once a ``rival`` is allowed for, or once a ``unit`` is left out."""

    verdict: Verdict
    rival: Rival | None = None
    unit: Any = None

    @property
    def failure(self) -> str:
        return self.rival.failure if self.rival else ""


class QuestionResult:
    """How a question fared. Nothing here samples.

    The ``claim`` is the candidates' ``own`` verdict. The one that they give together with the
    rivals (``led``) takes its place if it was unclear, or was a no that these turn to yes. Some
    questions take no yes from rivals.
    """

    def __init__(self, alternatives: Alternatives, question: Question) -> None:
        self.alternatives, self.question = alternatives, question
        self.own = own = question.put_to(alternatives.candidates)
        self.led = led = question.put_to(alternatives.average) if alternatives.rivals else own
        # An effect that worse models miss may be found by better ones. A lost one is only in doubt.
        found = own.answer == UNCLEAR or (own.answer, led.answer) == (NO, YES)
        allowed = led.answer != YES or question.rivals_may_find
        self.claim = led if found and allowed else own

    @cached_property
    def outcomes(self) -> list[Outcome]:
        """Each rival beside the candidates alone, and then the unit that the claim most needs."""
        models, found = self.alternatives, []
        for rival in models.rivals:
            pool = models.pool([rival]) if rival.weighed else models.candidates.alike(rival.fits)
            found.append(Outcome(verdict=self.question.put_to(pool), rival=rival))
        if found and models.plan.influence and self.claim.answer != UNCLEAR:
            upheld = self.led.answer == self.claim.answer
            behind = models.pool(rival for rival in models.rivals if rival.weighed and upheld)
            found += _leaving_out(behind, self.question, self.claim.answer)
        return found

    def survived(self, outcome: Outcome) -> bool | None:
        """None where there was no claim to test, or the challenge could not be tried."""
        if self.claim.answer == UNCLEAR or outcome.failure:
            return None
        if outcome.verdict.answer == self.claim.answer:
            return True
        # What some rivals found is not undone by another that leaves it unfound.
        return None if outcome.rival and self.own.answer != self.claim.answer else False

    @property
    def against(self) -> list[Outcome]:
        """The challenges that the claim did not survive."""
        return [outcome for outcome in self.outcomes if self.survived(outcome) is False]

    @property
    def answer(self) -> str:
        stands = self.led.answer == self.claim.answer != UNCLEAR and not self.against
        return self.claim.answer if stands else UNCLEAR

    @cached_property
    def borderline(self) -> bool:
        """Whether the answer is within Monte Carlo error of another."""
        parts = (QuestionResult(part, self.question) for part in self.alternatives.parts)
        return any(part.answer != self.answer for part in parts)

    @cached_property
    def gap(self) -> Gap:
        """The lead of the best model for the claim over the best against it."""
        models = self.alternatives.pool(r for r in self.alternatives.rivals if r.weighed)
        says_yes = self.question.says_yes
        if self.question.lead:
            return self.question.lead(models)
        if not divided(models, says_yes):
            return Gap()
        fits = sorted(models.fits.values(), key=score)
        best = {says_yes(fit.model) == (self.claim.answer == YES): fit for fit in fits}
        return Gap.between(best[True], best[False])

    @property
    def sound(self) -> bool:
        """Whether there were challenges, and every fit that matters converged."""
        models = self.alternatives
        spoilt = (r.failure or any(map(models.spoils, r.fits)) for r in models.rivals)
        return bool(models.rivals) and models.candidates.converged and not any(spoilt)

    @property
    def clear(self) -> bool:
        """Whether the answer has long odds, and a lead beyond chance."""
        return self.answer != UNCLEAR and self.led.decisive and self.gap.beyond_noise

    @property
    def firm(self) -> bool:
        return self.clear and self.sound and not self.borderline


def _leaving_out(models: Comparison, question: Question, claim: str) -> list[Outcome]:
    """Of the units that help the claim most, the first that it needs, or else the first of all.

    Units are ranked by their effect on the weights, so the claim must be one that the weights make.
    """
    if (models.share(question.says_yes) > 0.5) != (claim == YES):
        return []
    fits, prior = list(models.fits.values()), models.weights("prior").to_numpy()
    scores = np.column_stack([reweighting.scores_without_each(fit) for fit in fits])
    ours = [question.says_yes(fit.model) == (claim == YES) for fit in fits]
    support, found = [weights.from_scores(row, prior)[ours].sum() for row in scores], []
    for unit in np.argsort(support)[:_MOST_LEFT_OUT]:
        rest = (reweighting.without(fit, unit, scores[unit, i]) for i, fit in enumerate(fits))
        verdict = question.put_to(models.alike(dict(zip(rest, prior, strict=True))))
        found.append(Outcome(verdict=verdict, unit=fits[0].loo.index[unit]))
        if verdict.answer != claim:
            return found[-1:]
    return found[:1]
