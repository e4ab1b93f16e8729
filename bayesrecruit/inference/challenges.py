"""Challenges: alternative models that a referee would ask for, and their place in the average.

Which are fitted follows from the candidates and the data, and never from any draws. They leave the
candidates' own weights alone, and join them by weight in whatever is predicted.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Any

from bayesrecruit.inference.reweighting import PARTS, part_of
from bayesrecruit.inference.verdicts import Gap, Question, score

if TYPE_CHECKING:
    from bayesrecruit.results.comparison import Comparison
    from bayesrecruit.results.fit import Fit
    from bayesrecruit.results.fitting import Fitter

Shares = dict["Fit[Any]", float]  # fits, each with its prior probability

SLIGHT = 0.01  # a rival with less weight than this cannot spoil an answer by failing to converge


@dataclass(frozen=True)
class Challenge:
    """A rival explanation. ``words`` name it after "allowing for".

    ``change`` takes a candidate and the data. It gives the candidate the further assumption, or
    returns None where that makes no sense.
    """

    name: str
    words: str
    change: Callable[[Any, Any], Any]


def option(
    name: str, where: Callable[[Any, Any], Any] = lambda model, data: True
) -> Callable[[Any, Any], Any]:
    """The change that switches on one of a model's options, ``where`` it and the data allow."""
    return lambda model, data: (
        model.with_options(data, **{name: True}) if where(model, data) else None
    )


@dataclass(frozen=True)
class ChallengePlan:
    """A family's questions, with the main one first, and what is tried against their answers.

    Candidates of one ``kind`` that give the same answers differ only in details. So one stands for
    them all: the last of those that are ``preferred``, if any are. With ``influence``, an answer
    must also hold without any one unit of LOO.
    """

    questions: Sequence[Question] = ()
    challenges: Sequence[Challenge] = ()
    kind: Callable[[Any], Hashable] = lambda model: None
    preferred: Callable[[Any], Any] = lambda model: True
    influence: bool = True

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
    def weighed(self) -> bool:
        """Whether it has scores to set against the candidates'. If not, it answers by itself."""
        return all(fit.model.weighed for fit in self.fits)


class Alternatives:
    """The candidates, and the rivals that have been fitted against them."""

    def __init__(
        self, candidates: Comparison[Any], plan: ChallengePlan, rivals: Sequence[Rival] = ()
    ) -> None:
        self.candidates, self.plan, self.rivals = candidates, plan, list(rivals)

    def pool(self, rivals: Iterable[Rival], *, bootstrap: bool = False) -> Comparison[Any]:
        """The candidates together with these rivals.

        A rival's fit is as credible as the candidates that it came from, but each side of the
        questions keeps the prior probability that it had.
        """
        if not (added := [rival.fits for rival in rivals if rival.fits]):
            return self.candidates
        own = _credible(self.candidates)
        prior = dict(own)
        for fit, share in (pair for fits in added for pair in fits.items()):
            prior[fit] = prior.get(fit, 0.0) + share
        before, now = (_grouped(each, self.plan.side) for each in (own, prior))
        scale = {side: sum(before[side].values()) / sum(now[side].values()) for side in now}
        return self.candidates.alike(
            {fit: share * scale[self.plan.side(fit.model)] for fit, share in prior.items()},
            bootstrap=bootstrap,
        )

    @cached_property
    def average(self) -> Comparison[Any]:
        """What predictions rest on. Without the bootstrap, one of so many would win by chance."""
        return self.pool((rival for rival in self.rivals if rival.weighed), bootstrap=True)

    @cached_property
    def _weights(self) -> Shares:
        return dict(zip(self.average.fits.values(), self.average.weights(), strict=True))

    def weight(self, rival: Rival) -> float:
        """Its share of that average."""
        return sum(self._weights.get(fit, 0.0) for fit in rival.fits)

    @property
    def leaders(self) -> list[Rival]:
        """For wording only: those with over a third of the weight, the greatest first."""
        return [r for r in sorted(self.rivals, key=self.weight)[::-1] if self.weight(r) > 1 / 3]

    def spoils(self, fit: Fit[Any]) -> bool:
        """Whether a rival's fit did not converge, and counts for enough for that to matter."""
        return not fit.converged and self._weights.get(fit, 1.0) >= SLIGHT

    def with_each(self, change: Callable[[Fit[Any]], Fit[Any]]) -> Alternatives:
        """The same models with other draws or scores."""
        changed = cache(change)

        def of(fits: Shares) -> Shares:
            return {changed(fit): share for fit, share in fits.items()}

        rivals = [replace(rival, fits=of(rival.fits)) for rival in self.rivals]
        return Alternatives(
            self.candidates.alike(of(_credible(self.candidates))), self.plan, rivals
        )

    @cached_property
    def parts(self) -> list[Alternatives]:
        """The same from each part of the draws. Their differences are Monte Carlo error."""
        return [self.with_each(partial(part_of, part=part)) for part in range(PARTS)]


def _credible(candidates: Comparison[Any]) -> Shares:
    prior = candidates.weights("prior")
    return {fit: prior[name] for name, fit in candidates.fits.items() if prior[name] > 0}


def _grouped(fits: Shares, key: Callable[[Any], Hashable]) -> dict[Hashable, Shares]:
    groups: dict[Hashable, Shares] = {}
    for fit, share in fits.items():
        groups.setdefault(key(fit.model), {})[fit] = share
    return groups


def fit_rivals(candidates: Comparison[Any], plan: ChallengePlan, fitter: Fitter) -> list[Rival]:
    credible, data = _credible(candidates), candidates.data
    ruled_out = {fit.model for fit in candidates.fits.values()} - {fit.model for fit in credible}
    parents = {
        sorted((fit.model for fit in group), key=plan.preferred)[-1]: sum(group.values())
        for group in _grouped(credible, lambda m: (plan.side(m), plan.kind(m))).values()
    }
    wanted = [
        (challenge, model, share)
        for challenge in plan.challenges
        for parent, share in parents.items()
        if (model := challenge.change(parent, data)) and model not in ruled_out
    ]
    found = fitter.fit_all([model for _, model, _ in wanted], data)
    fits: dict[Challenge, Shares] = {challenge: {} for challenge, _, _ in wanted}
    failures = dict.fromkeys(fits, "")
    for (challenge, _, share), fit in zip(wanted, found, strict=True):
        if isinstance(fit, str):
            failures[challenge] = fit
        else:
            fits[challenge][fit] = fits[challenge].get(fit, 0.0) + share
    best = max(credible, key=score)

    def gain(own: Shares) -> Gap:
        return Gap.between(max(own, key=score), best) if own and best.model.weighed else Gap()

    return [Rival(each, own, gain(own), failures[each]) for each, own in fits.items()]
