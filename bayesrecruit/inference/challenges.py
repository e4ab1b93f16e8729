"""Challenges: alternative models that a referee would ask for, and what they do to an answer.

They never change the candidates' weights. Those that lead, by odds of 3 to 1 in LOO score, join the
candidates in whatever is predicted.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesrecruit.inference.verdicts import (
    NO,
    UNCLEAR,
    YES,
    Gap,
    Side,
    Verdict,
    by_weight,
    divided,
    easily_left_out,
    score,
    support_without_each,
)

if TYPE_CHECKING:
    from bayesrecruit.results.comparison import Comparison
    from bayesrecruit.results.fit import Fit
    from bayesrecruit.results.fitting import Fitter

Shares = dict["Fit[Any]", float]  # fits, each with its prior probability
_LEADING_GAIN = float(np.log(3))  # in LOO score: the odds that a yes or a no takes
_NEAR = 0.25  # in LOO score: a gain this close to that may fall on its other side in another run
_MOST_LEFT_OUT = 3
_BEYOND_DOUBT = 0.97  # support that importance sampling can vouch for without a refit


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


@dataclass(frozen=True)
class Challenge:
    """A rival explanation. ``words`` name it after "allowing for".

    ``change`` gives a candidate the further assumption, or returns None where that makes no sense.
    It also gets the best candidate's fit. A challenge that is not ``needed`` there is left out.
    """

    name: str
    words: str
    change: Callable[[Any, Fit[Any]], Any]
    needed: Callable[[Fit[Any]], bool] = lambda best: True


@dataclass(frozen=True)
class ChallengePlan:
    """A family's questions, with the main one first, and what is tried against their answers.

    Candidates of one ``kind`` differ only in details, so the best of them stands for all.
    ``without`` gives the data less one unit of LOO, if the most influential are to be left out.
    No challenge is tried on data that are not ``usable``.
    """

    questions: Sequence[Question] = ()
    challenges: Sequence[Challenge] = ()
    kind: Callable[[Any], Hashable] = lambda model: None
    without: Callable[[Any, Any], Any] | None = None
    usable: Callable[[Any], bool] = lambda data: True

    def side(self, model: Any) -> Hashable:
        """What a model says to each question."""
        return tuple(question.says_yes(model) for question in self.questions)


@dataclass(frozen=True, eq=False)
class Rival:
    """One challenge's fits, each with the prior probability of the candidates that it came from.

    ``gain`` is that of its best fit over the best candidate. ``failure`` says why a fit is missing.
    """

    challenge: Challenge
    fits: Shares
    gain: Gap
    failure: str = ""

    @property
    def leads(self) -> bool:
        return self.gain.size > _LEADING_GAIN

    @property
    def borderline(self) -> bool:
        """Whether it only just leads, or only just fails to."""
        return abs(self.gain.size - _LEADING_GAIN) < _NEAR

    @property
    def weighed(self) -> bool:
        """Whether it has scores to set against the candidates'. If not, it answers by itself."""
        return all(fit.model.weighed for fit in self.fits)

    @property
    def sound(self) -> bool:
        return not self.failure and all(fit.converged for fit in self.fits)


class Alternatives:
    """The candidates, and the rivals that have been fitted against them."""

    def __init__(
        self, candidates: Comparison[Any], plan: ChallengePlan, rivals: Sequence[Rival] = ()
    ) -> None:
        self.candidates, self.plan, self.rivals = candidates, plan, list(rivals)
        self.leaders = [rival for rival in rivals if rival.leads]
        self._pools: dict[tuple[Rival, ...], Comparison[Any]] = {(): candidates}

    def pool(self, rivals: Iterable[Rival]) -> Comparison[Any]:
        """The candidates together with these rivals.

        Each side of the questions keeps its prior probability. Within a side, the candidates and
        each rival get equal shares of it.
        """
        chosen = set(rivals)
        key = tuple(rival for rival in self.rivals if rival in chosen)
        if key not in self._pools:
            sources = [_credible(self.candidates), *(rival.fits for rival in key)]
            first, *others = (_grouped(source, self.plan.side) for source in sources)
            prior: Shares = {}
            for side, own in first.items():
                parts = [own, *(other[side] for other in others if side in other)]
                for part in parts:
                    for fit, share in part.items():
                        earned = sum(own.values()) * share / sum(part.values()) / len(parts)
                        prior[fit] = prior.get(fit, 0.0) + earned
            self._pools[key] = self.candidates.alike(prior)
        return self._pools[key]


def _credible(candidates: Comparison[Any]) -> Shares:
    prior = candidates.weights("prior")
    return {fit: prior[name] for name, fit in candidates.fits.items() if prior[name] > 0}


def _grouped(fits: Shares, key: Callable[[Any], Hashable]) -> dict[Hashable, Shares]:
    groups: dict[Hashable, Shares] = {}
    for fit, share in fits.items():
        groups.setdefault(key(fit.model), {})[fit] = share
    return groups


def fit_rivals(candidates: Comparison[Any], plan: ChallengePlan, fitter: Fitter) -> list[Rival]:
    """The best candidate on each side is changed first, which is enough for a verdict.

    If that leads, predictions will rest on it, and so every kind of candidate gets its turn.
    """
    credible, data = _credible(candidates), candidates.data
    best = max(credible, key=score)
    ruled_out = {fit.model for fit in candidates.fits.values()} - {fit.model for fit in credible}

    def fitted(challenges: list[Challenge], key: Callable[[Any], Hashable]) -> list[Rival]:
        wanted = [
            (challenge, model, sum(group.values()))
            for challenge in challenges
            for group in _grouped(credible, key).values()
            if (model := challenge.change(max(group, key=score).model, best))
            and model not in ruled_out
        ]
        found = fitter.fit_all([model for _, model, _ in wanted], data)
        fits: dict[Challenge, Shares] = {challenge: {} for challenge in challenges}
        failures = dict.fromkeys(challenges, "")
        for (challenge, _, share), fit in zip(wanted, found, strict=True):
            if isinstance(fit, str):
                failures[challenge] = fit
            else:
                fits[challenge][fit] = fits[challenge].get(fit, 0.0) + share
        return [Rival(each, fits[each], gain(fits[each]), failures[each]) for each in challenges]

    def gain(fits: Shares) -> Gap:
        return Gap.between(max(fits, key=score), best) if fits and best.model.weighed else Gap()

    needed = [each for each in plan.challenges if each.needed(best) and plan.usable(data)]
    rivals = {rival.challenge: rival for rival in fitted(needed, plan.side)}
    leading = [challenge for challenge, rival in rivals.items() if rival.leads]
    for rival in fitted(leading, lambda model: (plan.side(model), plan.kind(model))):
        rivals[rival.challenge] = rival
    return [rival for rival in rivals.values() if rival.fits or rival.failure]


def option(name: str) -> Callable[[Any, Fit[Any]], Any]:
    """The change that switches on one of a model's options."""
    return lambda model, best: model.with_options(best.data, **{name: True})


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """The verdict once a ``rival`` is allowed for, or once a ``unit`` is left out."""

    verdict: Verdict
    sound: bool
    rival: Rival | None = None
    unit: Any = None
    failure: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class QuestionResult:
    """How a question fared.

    The ``claim`` is the candidates' ``own`` verdict. The one that they give together with the
    rivals that lead by 3 to 1 (``led``) takes its place if it was unclear, or was a no that
    these turn to yes. Some questions take no yes from rivals.

    ``gap`` is the lead of the best model for the claim over the best against it, rivals included.
    """

    question: Question
    own: Verdict
    led: Verdict
    outcomes: tuple[Outcome, ...]
    gap: Gap

    @property
    def claim(self) -> Verdict:
        return _claim(self.question, self.own, self.led)

    @property
    def against(self) -> list[Outcome]:
        """The challenges that the claim did not survive."""
        return [outcome for outcome in self.outcomes if self.survived(outcome) is False]

    def survived(self, outcome: Outcome) -> bool | None:
        """None where there was no claim, or the challenge could not be tried."""
        if self.claim.answer == UNCLEAR or outcome.failure:
            return None
        return outcome.verdict.answer == self.claim.answer

    @property
    def answer(self) -> str:
        stands = self.led.answer == self.claim.answer and not self.against
        return self.claim.answer if stands else UNCLEAR

    @property
    def sound(self) -> bool:
        """Whether there were challenges, and every fit behind them converged."""
        return bool(self.outcomes) and all(outcome.sound for outcome in self.outcomes)

    @property
    def clear(self) -> bool:
        """Whether the answer has long odds, and a lead beyond chance."""
        return self.answer != UNCLEAR and self.led.decisive and self.gap.beyond_noise

    @property
    def firm(self) -> bool:
        return self.clear and self.sound


def put_to_challenges(
    alternatives: Alternatives, question: Question, fitter: Fitter | None = None
) -> QuestionResult:
    """With a ``fitter``, the answer is also tried without the units that it leans on most."""
    own, led = (
        question.put_to(alternatives.candidates),
        question.put_to(alternatives.pool(alternatives.leaders)),
    )
    claim = _claim(question, own, led).answer
    # Where the better models overturn the claim, each is tried alone, to find which one does.
    base = alternatives.leaders if led.answer == claim else []
    outcomes = []
    for rival in alternatives.rivals:
        pool = (
            alternatives.pool([*base, rival])
            if rival.weighed
            else alternatives.candidates.alike(rival.fits)
        )
        outcomes.append(
            Outcome(
                verdict=question.put_to(pool),
                sound=rival.sound and alternatives.candidates.converged,
                rival=rival,
                failure=rival.failure,
            )
        )
    gap = Gap()
    if claim != UNCLEAR:
        gap = _gap(alternatives.pool(alternatives.rivals), question, claim == YES)
        if fitter and alternatives.plan.without and alternatives.rivals:
            outcomes += _leaving_out(
                alternatives.pool(base), question, claim, alternatives.plan.without, fitter
            )
    return QuestionResult(question=question, own=own, led=led, outcomes=tuple(outcomes), gap=gap)


def _claim(question: Question, own: Verdict, led: Verdict) -> Verdict:
    """An effect that worse models miss may be found by better ones. A lost one is only in doubt."""
    if led.answer == YES and not question.rivals_may_find:
        return own
    return led if own.answer == UNCLEAR or (own.answer, led.answer) == (NO, YES) else own


def _gap(models: Comparison, question: Question, yes: bool) -> Gap:
    if question.lead:
        return question.lead(models)
    if not divided(models, question.says_yes):
        return Gap()
    fits = sorted(models.fits.values(), key=score, reverse=True)
    ours, theirs = (
        next(fit for fit in fits if question.says_yes(fit.model) == side) for side in (yes, not yes)
    )
    return Gap.between(ours, theirs)


def _leaving_out(
    models: Comparison,
    question: Question,
    claim: str,
    without: Callable[[Any, Any], Any],
    fitter: Fitter,
) -> Iterator[Outcome]:
    """Leave out the unit that helps the claim most, and go on while others seem to decide it.

    Units are ranked by their effect on the weights, so the claim must be one that the weights make.
    """
    if (models.share(question.says_yes) > 0.5) != (claim == YES):
        return
    support = support_without_each(models, question.says_yes).sort_values(ascending=claim == YES)
    before, prior = models.share(question.says_yes, "prior"), models.weights("prior")
    for rank, (unit, share) in enumerate(support.head(_MOST_LEFT_OUT).items()):
        rough = Verdict.of(share, before=before)
        if rough.answer == claim:
            if rank:
                return
            if max(share, 1 - share) >= _BEYOND_DOUBT and easily_left_out(models, unit):
                yield Outcome(verdict=rough, sound=models.converged, unit=unit)
                return
        chosen = [fit.model for fit in models.fits.values()]
        refits = fitter.fit_all(chosen, without(models.data, unit), f" without {unit}")
        if failure := next((refit for refit in refits if isinstance(refit, str)), ""):
            yield Outcome(verdict=Verdict(UNCLEAR, np.nan), sound=False, unit=unit, failure=failure)
            continue
        rest = models.alike(dict(zip(refits, prior, strict=True)))
        verdict = question.put_to(rest)
        yield Outcome(verdict=verdict, sound=rest.converged, unit=unit)
        if verdict.answer != claim:
            return
