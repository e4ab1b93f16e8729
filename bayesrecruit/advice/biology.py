"""The biology of each simulated year: the same always, resampled, or varied by its CVs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from bayesrecruit.advice.life_history import LifeHistory
from bayesrecruit.data.choices import whole_numbers
from bayesrecruit.data.notices import spans
from bayesrecruit.data.precision import log_sd
from bayesrecruit.errors import InputError
from bayesrecruit.modelling.draws import Array


class Biology(NamedTuple):
    """One year's values, each by (age, 1, draw) or able to broadcast to that.

    ``landed`` is the weight landed for each fish caught. ``spawning`` is what a fish adds to the
    spawning stock if there is no fishing. ``pattern`` is F at age for a mean F of 1, and
    ``in_mean`` is each age's share in that mean.
    """

    weight: Array
    landed: Array
    spawning: Array
    natural_mortality: Array
    selectivity: Array
    pattern: Array
    in_mean: Array
    f_spwn: Array


def shares_in_mean(life: LifeHistory, fbar: Iterable[int] | str | None) -> Array:
    """F is the mean over the ages ``fbar`` or, without them, that of the most selected age."""
    pattern = np.mean([_pattern(year) for year in _sources(life)], axis=0)
    ages = list(whole_numbers(life.age[pattern.argmax()] if fbar is None else fbar, "fbar") or ())
    if not ages or set(ages) - set(life.age):
        raise InputError(
            f"F can be a mean over some of the ages {spans(life.age)}, which the life history has. "
            "Choose among those."
        )
    if max(ages) - min(ages) >= len(ages):
        raise InputError(
            f"F would be the mean over only the ages {spans(ages)}. Give every age of the range, "
            f"as '{min(ages)}-{max(ages)}'."
        )
    chosen = np.isin(life.age, ages)
    if fbar is not None and not pattern[chosen].any():
        raise InputError(f"Ages {spans(ages)} are not fished, so F cannot be their mean.")
    return chosen / chosen.sum()


def mean_f(life: LifeHistory, in_mean: Array) -> float | None:
    """The life history's own F, if it has one."""
    return None if life.fishing_mortality is None else float(in_mean @ life.fishing_mortality)


def yearly(
    life: LifeHistory, in_mean: Array, count: int, rng: np.random.Generator, precision: Any
) -> Iterator[Biology]:
    """Year after year, for this many draws."""
    stacked, years = _stacked(life, in_mean, precision), len(life.resampled_years)
    cvs = {name: cv[:, None, None] for name, cv in life.cvs.items() if name != "numbers"}
    if life.spawning_weight is None and "weight" in cvs:
        cvs.setdefault("spawning_weight", cvs["weight"])
    while True:
        chosen = rng.integers(years, size=count) if years > 1 else [0]
        now = {name: values.take(chosen, axis=-1) for name, values in stacked.items()}
        for name, cv in cvs.items():
            sd = log_sd(cv)
            factor = np.exp(sd * rng.standard_normal((len(cv), 1, count)) - sd**2 / 2)
            for varied in (name, *_VARY_WITH.get(name, ())):
                now[varied] = now[varied] * factor.astype(precision)
        yield _of(now, in_mean)


def average(life: LifeHistory, in_mean: Array) -> Biology:
    """That of all the years that are resampled."""
    stacked = _stacked(life, in_mean, float)
    return _of({name: each.mean(axis=-1, keepdims=True) for name, each in stacked.items()}, in_mean)


def _sources(life: LifeHistory) -> list[LifeHistory]:
    return [life.in_year(year) for year in life.resampled_years] or [life]


def _stacked(life: LifeHistory, in_mean: Array, precision: Any) -> dict[str, Array]:
    """Each value by (age, 1, year)."""
    each = [_values(source, life, in_mean) for source in _sources(life)]
    return {
        name: np.stack([one[name] for one in each], axis=-1, dtype=precision)[:, None]
        for name in each[0]
    }


def _of(now: dict[str, Array], in_mean: Array) -> Biology:
    unfished = np.exp(-now["natural_mortality"] * now["m_spwn"])
    return Biology(
        weight=now["weight"],
        landed=now["landed"],
        spawning=now["spawning_weight"] * np.minimum(now["maturity"], 1) * unfished,
        natural_mortality=now["natural_mortality"],
        selectivity=np.minimum(now["selectivity"], 1),
        pattern=now["pattern"],
        in_mean=in_mean[:, None, None],
        f_spwn=now["f_spwn"],
    )


_VARY_WITH = {"weight": ("landed",), "selectivity": ("pattern",)}


def _pattern(life: LifeHistory) -> Array:
    own = life.fishing_mortality
    return own if own is not None and own.any() else life.selectivity


def _values(year: LifeHistory, usual: LifeHistory, in_mean: Array) -> dict[str, Array]:
    """A year in which the fishery was closed takes the usual pattern."""
    pattern = _pattern(year) if in_mean @ _pattern(year) > 0 else _pattern(usual)
    weight = np.where(year.weight > 0, year.weight, usual.weight)
    landed = weight if year.landed_weight is None else year.landed_weight
    values = {
        "weight": weight,
        "landed": landed * (1.0 if year.landed_share is None else year.landed_share),
        "spawning_weight": year.weight if year.spawning_weight is None else year.spawning_weight,
        "maturity": year.maturity,
        "natural_mortality": year.natural_mortality,
        "selectivity": year.selectivity,
        "pattern": pattern / (in_mean @ pattern or 1.0),
        "m_spwn": year.m_spwn,
        "f_spwn": year.f_spwn,
    }
    return {name: np.broadcast_to(value, year.age.shape) for name, value in values.items()}
