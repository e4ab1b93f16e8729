"""The ways to set one year's fishing."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from bayesrecruit.advice.biology import Biology
from bayesrecruit.advice.life_history import LifeHistory
from bayesrecruit.errors import InputError
from bayesrecruit.modelling.draws import Array
from bayesrecruit.presentation.numbers import number

MOST_F = 3.0  # this takes 95% of the fish; a catch that needs more cannot be supplied
USUAL_ERROR = (0.212, 0.423)  # ICES's default Fcv and Fphi
_NEWTON_STEPS = 60
_CLOSE = 1e-9


class Removal(NamedTuple):
    """By (age, option, draw), the share that fishing alone would leave, and the share caught.

    The second is worked out only when it is wanted. ``short`` marks a catch that was not taken.
    """

    escaping: Array
    caught: Callable[[], Array]
    f: Any
    short: Any = False


class Fishing(ABC):
    """One year's fishing. A column of values in place of one number runs them side by side."""

    counts_the_young: ClassVar[bool] = False  # whether F depends on the numbers of immature fish

    @abstractmethod
    def removal(self, numbers: Array, biology: Biology, shocks: Array) -> Removal:
        """``shocks`` are standard normal numbers by (year so far, draw), for any error."""


Plan = Fishing | Sequence[Fishing]


def _require(value: Any, what: str, most: float = np.inf) -> None:
    given = np.asarray(value)
    if given.dtype.kind not in "iuf" or not (np.isfinite(given) & (given >= 0)).all():
        raise InputError(f"{what} must be a number, 0 or more, not {value!r}.")
    if (given > most).any():
        raise InputError(f"{what} can be at most {most:g}, not {value!r}.")


def _baranov(f: Any, biology: Biology, short: Any = False) -> Removal:
    at_age = biology.pattern * np.asarray(f, biology.pattern.dtype)
    escaping = np.exp(-at_age)

    def caught() -> Array:
        dying = 1 - escaping * np.exp(-biology.natural_mortality)
        return at_age / (at_age + (biology.natural_mortality + 1e-30)) * dying

    return Removal(escaping, caught, f, short)


def weighed(numbers: Array, weight: Array) -> Array:
    """The sum over the ages."""
    return np.einsum("a...,a...->...", numbers, weight)


def spawning_stock(numbers: Array, biology: Biology, escaping: Array) -> Array:
    if biology.f_spwn.any():
        numbers = numbers * escaping**biology.f_spwn
    return weighed(numbers, biology.spawning)


@dataclass(frozen=True)
class FishingMortality(Fishing):
    """An instantaneous F, acting through the year beside natural mortality (Baranov's equation).

    Examples
    --------
    >>> str(FishingMortality(0.3))
    'F = 0.3'
    """

    f: Any

    def __post_init__(self) -> None:
        _require(self.f, "F", 10)

    def removal(self, numbers: Array, biology: Biology, shocks: Array) -> Removal:
        return _baranov(self.f, biology)

    def __str__(self) -> str:
        return f"F = {self.f:.3g}"


@dataclass(frozen=True)
class AsAssessed(FishingMortality):
    """A year that has been fished already, with its own biology and F at age in ``life``."""

    life: LifeHistory
    factor: Any = 1.0  # each draw's F, over the assessed one

    def removal(self, numbers: Array, biology: Biology, shocks: Array) -> Removal:
        return _baranov(self.f * self.factor, biology)

    def __str__(self) -> str:
        return f"as assessed (F = {self.f:.3g})"


@dataclass(frozen=True)
class HarvestRate(Fishing):
    """The share of fully selected fish that is taken, before any die naturally."""

    rate: float

    def __post_init__(self) -> None:
        _require(self.rate, "A harvest rate", 1)

    def removal(self, numbers: Array, biology: Biology, shocks: Array) -> Removal:
        caught = self.rate * biology.selectivity
        f = weighed(-np.log(np.maximum(1 - caught, 1e-300)), biology.in_mean)
        return Removal(1 - caught, lambda: caught, f)

    def __str__(self) -> str:
        return f"harvest rate = {self.rate:.3g}"


@dataclass(frozen=True)
class Catch(Fishing):
    """A catch with its discards, in the spawners' units. F is whatever takes it, up to 3."""

    weight: float
    counts_the_young: ClassVar[bool] = True

    def __post_init__(self) -> None:
        _require(self.weight, "A catch")

    def removal(self, numbers: Array, biology: Biology, shocks: Array) -> Removal:
        """Catch rises ever more slowly with F, so Newton's method from 0 never overshoots."""
        exposed, natural = numbers * biology.weight * biology.pattern, biology.natural_mortality
        f = np.zeros(numbers.shape[1:])
        for _ in range(_NEWTON_STEPS):
            total = biology.pattern * f + natural + 1e-12
            mean_alive = -np.expm1(-total) / total
            lacking = self.weight - f * weighed(exposed, mean_alive)
            short = lacking > _CLOSE * self.weight
            if not (short & (f < MOST_F)).any():
                break
            slopes = (natural * mean_alive + (total - natural) * np.exp(-total)) / total
            f = np.minimum(f + lacking / np.maximum(weighed(exposed, slopes), 1e-200), MOST_F)
        return _baranov(f, biology, short)

    def __str__(self) -> str:
        return f"catch = {number(self.weight, 6)}"


@dataclass(frozen=True)
class ControlRule(Fishing):
    """A target F that is cut in proportion below a trigger, and then missed by an error.

    The F that results is ``f * min(1, SSB / trigger) * exp(e)``. SSB is that of the same year, as
    it would be under the full ``f``.

    Parameters
    ----------
    trigger
        A spawning stock. 0 never cuts F.
    error_cv, error_phi
        The assessment error is ``e(t) = error_phi * e(t - 1) + error_cv * z``. These are EqSim's
        Fcv and Fphi, and the defaults are those of ICES.
    """

    f: Any
    trigger: float = 0.0
    error_cv: float = USUAL_ERROR[0]
    error_phi: float = USUAL_ERROR[1]

    def __post_init__(self) -> None:
        _require(self.f, "F", 10)
        _require(self.trigger, "A trigger")
        _require(self.error_cv, "The assessment error's CV", 1)
        _require(self.error_phi, "The assessment error's autocorrelation", 0.99)

    def target(self, spawners: Array) -> Array:
        """The F that is aimed at, at each of these stocks."""
        share = np.minimum(spawners / self.trigger, 1) if self.trigger else np.ones_like(spawners)
        return self.f * share

    def removal(self, numbers: Array, biology: Biology, shocks: Array) -> Removal:
        memory = self.error_phi ** np.arange(len(shocks), dtype=float)[::-1]
        memory[0] /= np.sqrt(1 - self.error_phi**2)  # so that the first year is like any other
        f = self.f
        if self.trigger:
            f = self.target(spawning_stock(numbers, biology, _baranov(f, biology).escaping))
        return _baranov(f * np.exp(self.error_cv * np.einsum("t,td->d", memory, shocks)), biology)

    def __str__(self) -> str:
        return f"F = {self.f:.3g}, cut below {number(self.trigger)}"


@dataclass(frozen=True)
class MsyRule(ControlRule):
    """ICES's rule, whose F a projection cuts further to leave an even chance of ``blim``."""

    blim: float = 0.0

    def at(self, f: float) -> MsyRule:
        return replace(self, f=f)


def by_year(plan: Plan) -> list[Fishing]:
    steps = list(plan) if isinstance(plan, list | tuple) else [plan]
    if not steps or not all(isinstance(step, Fishing) for step in steps):
        raise InputError(
            "Fishing is a FishingMortality, Catch, HarvestRate or ControlRule, or a list of them "
            f"with one for each year, and not {plan!r}."
        )
    return steps  # type: ignore[return-value]


def named(plans: Iterable[Plan]) -> dict[str, Plan]:
    """Those that read the same, but differ, are numbered."""
    found: dict[str, Plan] = {}
    for plan in plans:
        name, copies = described(plan), 1
        while name in found and found[name] != plan:
            copies += 1
            name = f"{described(plan)} ({copies})"
        found[name] = plan
    return found


def described(plan: Plan) -> str:
    return ", then ".join(map(str, by_year(plan)))
