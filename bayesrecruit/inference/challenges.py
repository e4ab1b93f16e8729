"""Rival explanations: the models that a referee would ask for, fitted beside the candidates.

They never change the candidates' weights. An answer is put to them in ``rulings``, and those that
lead, by odds of 3 to 1 in LOO score, join the candidates in whatever is predicted.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np

from bayesrecruit import waiting
from bayesrecruit.errors import InputError, SamplingError
from bayesrecruit.inference.ensemble import Ensemble
from bayesrecruit.inference.evidence import Gap, Side, Verdict, by_weight, score
from bayesrecruit.inference.fitting import fit
from bayesrecruit.inference.posterior import Posterior
from bayesrecruit.inference.sampling import side_by_side
from bayesrecruit.modelling.problem import Problem

E = TypeVar("E", bound=Ensemble)
AnyFit = Posterior[Any]
_LEADING_GAIN = float(np.log(3))  # in LOO score: the odds that a yes or a no takes
_NEAR = 0.25  # in LOO score: a gain this close to that may fall on its other side in another run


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

    def put_to(self, models: Ensemble) -> Verdict:
        return self.judge(models, self.says_yes)


@dataclass(frozen=True)
class Challenge:
    """A rival explanation. ``words`` name it after "allowing for".

    ``change`` gives a candidate the further assumption, or returns None where that makes no sense.
    It also gets the best candidate's fit. A challenge that is not ``needed`` there is left out.
    """

    name: str
    words: str
    change: Callable[[Any, AnyFit], Any]
    needed: Callable[[AnyFit], bool] = lambda best: True


@dataclass(frozen=True)
class Referee:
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


@dataclass(frozen=True, eq=False)
class Rival:
    """One challenge's fits, each with the prior probability of the candidates that it came from.

    ``gain`` is that of its best fit over the best candidate. ``failure`` says why a fit is missing.
    """

    challenge: Challenge
    fits: dict[AnyFit, float]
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


class Trial(Generic[E]):
    """The candidates, and the rivals that the referee sets against them.

    A rival whose model is among the ``saved`` fits is not fitted again.
    """

    def __init__(self, candidates: E, referee: Referee, saved: Sequence[AnyFit] = ()) -> None:
        self.candidates, self.referee = candidates, referee
        prior = candidates.weights("prior")
        self._prior = {fit: prior[name] for name, fit in candidates.fits.items() if prior[name] > 0}
        self._fitted = {fit.model: fit for fit in candidates.fits.values()}
        self._ruled_out = set(self._fitted) - {fit.model for fit in self._prior}
        self._fitted = {fit.model: fit for fit in saved} | self._fitted
        self._best = max(self._prior, key=score)
        self._pools: dict[tuple[Rival, ...], E] = {(): candidates}
        self._without: dict[Any, dict[AnyFit, AnyFit]] = {}
        needed = [challenge for challenge in referee.challenges if challenge.needed(self._best)]
        needed = needed if referee.usable(candidates.data) else []
        tried = side_by_side([partial(self._rival, each) for each in needed], self._best.sampler)
        self.rivals = [rival for rival in tried if rival.fits or rival.failure]
        self.leaders = [rival for rival in self.rivals if rival.leads]

    def pool(self, rivals: Iterable[Rival]) -> E:
        """The candidates together with these rivals.

        Each side of the questions keeps its prior probability. Within a side, the candidates and
        each rival get equal shares of it.
        """
        chosen = set(rivals)
        key = tuple(rival for rival in self.rivals if rival in chosen)
        if key not in self._pools:
            sources, prior = [self._prior, *(rival.fits for rival in key)], dict[AnyFit, float]()
            for side, total in self._totals(self._prior, self._side).items():
                parts = [self._on(side, source) for source in sources if self._on(side, source)]
                for part in parts:
                    for each, share in part.items():
                        earned = total * share / sum(part.values()) / len(parts)
                        prior[each] = prior.get(each, 0.0) + earned
            self._pools[key] = self.candidates.alike(prior)
        return self._pools[key]

    def without(self, fits: Sequence[AnyFit], unit: Any) -> list[AnyFit]:
        """These fits again without one unit. Questions that lean on the same one share them."""
        assert self.referee.without is not None
        data = self.referee.without(self.candidates.data, unit)
        done = self._without.setdefault(unit, {})
        needed = [each for each in fits if each not in done]
        waiting.expect(len(needed))
        jobs = [partial(refit, each, each.model, data) for each in needed]
        done.update(zip(needed, side_by_side(jobs, self._best.sampler), strict=True))
        return [done[each] for each in fits]

    def _side(self, model: Any) -> Hashable:
        return tuple(question.says_yes(model) for question in self.referee.questions)

    def _on(self, side: Hashable, fits: dict[AnyFit, float]) -> dict[AnyFit, float]:
        return {each: share for each, share in fits.items() if self._side(each.model) == side}

    @staticmethod
    def _totals(fits: dict[AnyFit, float], key: Callable[[Any], Hashable]) -> dict[Hashable, float]:
        totals: dict[Hashable, float] = {}
        for each, share in fits.items():
            totals[key(each.model)] = totals.get(key(each.model), 0.0) + share
        return totals

    def _rival(self, challenge: Challenge) -> Rival:
        """The best candidate on each side is changed first, which is enough for a verdict.

        If that leads, predictions will rest on it, and every kind gets its turn.
        """
        rival = self._changed(challenge, self._side)
        if not rival.leads:
            return rival
        return self._changed(challenge, lambda model: (self._side(model), self.referee.kind(model)))

    def _changed(self, challenge: Challenge, key: Callable[[Any], Hashable]) -> Rival:
        def change(group: Hashable) -> AnyFit | str | None:
            parent = max((each for each in self._prior if key(each.model) == group), key=score)
            try:
                return self._fit(challenge.change(parent.model, self._best), parent)
            except (InputError, SamplingError) as error:
                return str(error)

        shares = self._totals(self._prior, key)
        found = side_by_side([partial(change, group) for group in shares], self._best.sampler)
        fits, failure = dict[AnyFit, float](), ""
        for changed, share in zip(found, shares.values(), strict=True):
            if isinstance(changed, str):
                failure = changed
            elif changed is not None:
                fits[changed] = fits.get(changed, 0.0) + share
        scored = fits and self._best.model.weighed
        gain = Gap.between(max(fits, key=score), self._best) if scored else Gap()
        return Rival(challenge, fits, gain, failure)

    def _fit(self, model: Any, parent: AnyFit) -> AnyFit | None:
        if model is None or model in self._ruled_out:
            return None
        if model not in self._fitted:
            # Another job may fit the same model meanwhile, and both must then have one fit.
            self._fitted.setdefault(model, refit(parent, model, parent.data))
        return self._fitted[model]


def refit(like: AnyFit, model: Any, data: Any) -> AnyFit:
    """Another fit with the seed and settings of this one."""
    return fit(type(like), Problem.of(model, data), like.seed, like.sampler)


def with_options(model: Any, data: Any, **options: Any) -> Any:
    """The model with other options, and those of the user's priors that still apply."""
    changed = replace(model, **options)
    names = {p.name for p in changed.parameters(data) if p.fixed is None}
    return replace(changed, prior={k: v for k, v in changed.prior.items() if k in names})


def option(family: type, **options: Any) -> Callable[[Any, AnyFit], Any]:
    """The change that sets these options. A subclass is left alone, since it might ignore them."""

    def change(model: Any, best: AnyFit) -> Any:
        return with_options(model, best.data, **options) if type(model) is family else None

    return change
