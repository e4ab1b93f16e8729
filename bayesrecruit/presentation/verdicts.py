"""The sentences that a weight of evidence supports, and the cautions that go before them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from bayesrecruit.errors import listing
from bayesrecruit.inference.verdicts import UNCLEAR, YES, Side, Verdict, by_weight, divided
from bayesrecruit.presentation.numbers import percent

if TYPE_CHECKING:
    from bayesrecruit.results.comparison import Comparison

BORDERLINE = "That verdict is borderline: another seed could change it."


@dataclass(frozen=True)
class Answer:
    """Yes, no or unclear, with its sentences. Only an answer that was challenged is ``firm``."""

    question: str
    answer: str
    lines: Sequence[str]
    firm: bool = False

    def then(self, *lines: str) -> Answer:
        return replace(self, lines=[*self.lines, *lines])


class Wording(NamedTuple):
    """A question, and the clause for each answer. ``{probably}`` marks where a hedge goes.

    ``subject`` names the models that say yes. Where the support is not their weight, ``measure``
    names it instead. ``unit`` is what one unit of LOO is called, and ``lead`` what the gap is.
    """

    question: str
    yes: str
    no: str
    unclear: str
    subject: str = ""
    measure: str = ""
    unit: str = "year"
    lead: str = "its lead in LOO score"

    def clause(self, answer: str, *, hedged: bool) -> str:
        if answer == UNCLEAR:
            return self.unclear
        return (self.yes if answer == YES else self.no).format(probably="probably " * hedged)

    def answer(self, verdict: Verdict, because: str) -> Answer:
        clause = self.clause(verdict.answer, hedged=not verdict.decisive)
        return Answer(self.question, verdict.answer, [f"{clause}: {because}."])

    def weight(self, verdict: Verdict) -> str:
        if self.measure:
            return f"{self.measure} is {percent(verdict.support)}"
        return f"{self.subject} have {percent(verdict.support)} of the weight"


def weigh(comparison: Comparison, says_yes: Side, wording: Wording) -> list[Answer]:
    """The answer by the models' weights, or none if the models do not differ in that."""
    if not divided(comparison, says_yes):
        return []
    verdict = by_weight(comparison, says_yes)
    others = (by_weight(part.candidates, says_yes) for part in comparison.alternatives.parts)
    borderline = any(other.answer != verdict.answer for other in others)
    return [wording.answer(verdict, wording.weight(verdict)).then(*[BORDERLINE] * borderline)]


def cautions(comparison: Comparison) -> list[str]:
    """What a reader must know before the answer."""
    lines = []
    if comparison.data.simulated:
        lines.append("These data are simulated, so the results describe no real stock.")
    if poor := comparison.unconverged:
        lines.append(f"Do not rely on this answer: {listing(poor)} did not converge.")
    if comparison.failures:
        lines.append(f"The answer leaves out {listing(comparison.failures)}, which failed to fit.")
    return lines


def capitalised(words: str) -> str:
    """Unlike ``str.capitalize``, this leaves a name's own capitals alone."""
    return words[:1].upper() + words[1:]
