"""How a family tells its findings: sentences, report sections and plots."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from bayesrecruit.inference.verdicts import UNCLEAR
from bayesrecruit.presentation import doubts
from bayesrecruit.presentation.brief import Brief
from bayesrecruit.presentation.comparable import Comparable
from bayesrecruit.presentation.effects import Effect
from bayesrecruit.presentation.equation import Equation
from bayesrecruit.presentation.numbers import percent
from bayesrecruit.presentation.section import Section
from bayesrecruit.presentation.verdicts import BORDERLINE, Answer

if TYPE_CHECKING:
    from bayesrecruit.results.comparison import Comparison

C = TypeVar("C", bound="Comparison[Any]")


def _best_model(comparison: Comparison, level: float) -> list[str]:
    weights = comparison.weights()
    return [f"The best model is {weights.idxmax()}, with {percent(weights.max())} of the weight."]


def _observations(comparison: Comparison) -> list[str]:
    seen = comparison.best.observations
    return [f"We analysed {len(seen.values):,} values of {seen.name.replace('_', ' ')}."]


@dataclass(frozen=True, eq=False)
class Presenter(Generic[C]):
    """A family's question and source, and functions of a comparison and an interval level.

    A plot also takes the axes to draw on, between those two. A family with questions of yes or
    no gives ``answers``, main question first, in place of the sentences of ``answer``.
    ``comparable`` takes several comparisons by name, and gives what ``contrast`` may compare.

    ``methods`` gives sentences for a paper: one item about the data, and then any about the models.
    ``equation`` gives the fitted equation. ``main_parameters`` are plotted before any others.
    ``data_headings`` takes the data, and gives words for any of their columns. ``derived`` says
    what each derived quantity means. ``effects`` gives the sizes of effect, of which the first
    opens the answer.
    """

    question: str = "How well do the models fit?"
    source: str = ""
    answer: Callable[[C, float], list[str]] = _best_model
    sections: Callable[[C, float], list[Section]] = lambda comparison, level: []
    plots: Mapping[str, Callable[[C, Any, float], Any]] = field(default_factory=dict)
    answers: Callable[[C, float], list[Answer]] | None = None
    comparable: Callable[[Mapping[str, C]], Comparable] | None = None
    _: KW_ONLY
    methods: Callable[[C], list[str]] = _observations
    equation: Callable[[C], Equation] | None = None
    effects: Callable[[C], list[Effect]] = lambda comparison: []
    main_parameters: Sequence[str] = ()
    derived: Mapping[str, str] = field(default_factory=dict)
    data_headings: Callable[[Any], Mapping[str, str]] = lambda data: {}

    def findings(self, comparison: C, level: float) -> list[Answer]:
        """Each question's answer in full."""
        if self.answers is None:
            lines = self.answer(comparison, level)
            return [Answer(self.question, UNCLEAR, lines, brief=Brief([" ".join(lines)]))]
        main, *others = self.answers(comparison, level)
        effects = self.effects(comparison)
        if not effects:
            return [main, *others]
        size, *caveats = effects[0].in_words(comparison.leading, level)
        if main.brief.stops:  # if the data cannot answer, that comes first
            brief = main.brief + Brief([size], caveats)
            return [replace(main, lines=[*main.lines, size, *caveats], brief=brief), *others]
        brief = main.brief
        if effects[0].in_brief:
            verdict, *rest = brief.findings or [
                "",
                *(x for x in main.lines if x not in brief.trust),
            ]
            brief = replace(brief, findings=[f"{verdict} {size}".strip(), *rest])
            brief += Brief(trust=caveats)
        return [replace(main, lines=[size, *caveats, *main.lines], brief=brief), *others]

    def brief(self, comparison: C, level: float, added: Sequence[Brief] = ()) -> Brief:
        """The short answer. Findings that are ``added``, as advice is, replace the family's."""
        main, *others = self.findings(comparison, level)
        further = [
            line if BORDERLINE not in answer.lines or i else f"{line} That is borderline."
            for answer in others
            for i, line in enumerate(answer.brief.findings)
        ]
        own = main.brief + Brief(also=further)
        if not (own.findings or own.stops):
            own += Brief(main.lines)
        shared = doubts.in_brief(comparison)
        if any(each.findings for each in added):
            own, shared = Brief(trust=main.assumed, stops=own.stops), replace(shared, basis=())
        first = Brief(stops=[*shared.stops, *own.stops])
        return sum([*added, own, shared], first)
