"""The sentences that a weight of evidence supports."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

from bayesrecruit.inference.verdicts import UNCLEAR, YES, Side, Verdict, by_weight, divided
from bayesrecruit.presentation.brief import Brief
from bayesrecruit.presentation.numbers import percent

if TYPE_CHECKING:
    from bayesrecruit.results.comparison import Comparison

BORDERLINE = "That verdict is borderline: another seed could change it."


@dataclass(frozen=True)
class Answer:
    """Yes, no or unclear, with its sentences. Only an answer that was challenged is ``firm``.

    Its ``brief`` is its part in the short answer. What it ``assumed`` bears on any advice too.
    """

    question: str
    answer: str
    lines: Sequence[str]
    firm: bool = False
    brief: Brief = field(default_factory=Brief)
    assumed: Sequence[str] = ()

    @classmethod
    def impossible(cls, question: str, what: str, reasons: Sequence[str]) -> Answer:
        """``what`` follows "These data cannot"."""
        opening = f"These data cannot {what}."
        brief = Brief(stops=[f"{opening} {reasons[0]}"], trust=reasons[1:])
        return cls(question, UNCLEAR, [opening, *reasons], brief=brief)

    def then(self, *lines: str) -> Answer:
        return replace(self, lines=[*self.lines, *lines])

    def with_caveat(self, *lines: str) -> Answer:
        """These go in the short answer too."""
        return replace(self.then(*lines), brief=self.brief + Brief(trust=lines))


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

    def weight(self, verdict: Verdict, when: str = "") -> str:
        if self.measure:
            return f"{self.measure} is {percent(verdict.support)}{when}"
        return f"{self.subject} have {percent(verdict.support)} of the weight{when}"


def before(comparison: Comparison) -> str:
    """What follows a weight among the candidates alone, if it is not the only kind."""
    return "" if comparison.leading is comparison else " before the challenges"


def after(comparison: Comparison) -> str:
    """The same for a weight among the candidates and their rivals."""
    return "" if comparison.leading is comparison else " after the challenges"


def weigh(comparison: Comparison, says_yes: Side, wording: Wording) -> list[Answer]:
    """The answer by the models' weights, or none if the models do not differ in that."""
    if not divided(comparison, says_yes):
        return []
    verdict = by_weight(comparison, says_yes)
    others = (by_weight(part.candidates, says_yes) for part in comparison.alternatives.parts)
    borderline = any(other.answer != verdict.answer for other in others)
    answer = wording.answer(verdict, wording.weight(verdict, before(comparison)))
    if borderline:  # in the same line, so that it is not taken for the main verdict's
        return [replace(answer, lines=[f"{answer.lines[0]} {BORDERLINE}"])]
    clause = wording.clause(verdict.answer, hedged=not verdict.decisive)
    return [replace(answer, brief=Brief([f"{clause}."] * (verdict.answer != UNCLEAR)))]


def capitalised(words: str) -> str:
    """Unlike ``str.capitalize``, this leaves a name's own capitals alone."""
    return words[:1].upper() + words[1:]
