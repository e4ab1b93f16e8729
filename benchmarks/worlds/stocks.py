"""Simulated age-structured stocks that need not follow any of our models.

Nothing here comes from the package. A stock runs for 40 years, and then branches into 200 futures.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

Array = np.ndarray[Any, Any]
Series = Callable[[np.random.Generator], Array]  # values by (future, year)

FIRST_YEAR, PAST, AHEAD, FUTURES, HARVEST = 1980, 40, 10, 200, 0.15
YEARS = np.arange(PAST + AHEAD)
WEIGHT, MATURE = np.array([0.1, 0.4, 0.8, 1.2]), np.array([0, 0.5, 1, 1])
SELECTED, MORTALITY = np.array([0.1, 0.6, 1, 1]), 0.4
UNFISHED_RECRUITS = 1000.0
UNFISHED = UNFISHED_RECRUITS * np.exp(-MORTALITY * np.arange(4)) / [1, 1, 1, 1 - np.exp(-MORTALITY)]
UNFISHED_STOCK = UNFISHED @ (WEIGHT * MATURE)


def branching(values: Array) -> Array:
    """The same in every future, until the data end."""
    values[:, :PAST] = values[0, :PAST]
    return values


def noise(rng: np.random.Generator, sd: Any = 0.45, rho: float = 0.0) -> Array:
    values = branching(rng.standard_normal((FUTURES, len(YEARS))))
    for year in YEARS[1:]:
        values[:, year] = rho * values[:, year - 1] + np.sqrt(1 - rho**2) * values[:, year]
    return sd * values


def after_some_year(rng: np.random.Generator) -> Array:
    return np.tile(rng.integers(12, 29) <= YEARS, (FUTURES, 1)) * 1.0


def shift(rng: np.random.Generator, fold: float = 3.0) -> Array:
    return noise(rng) - np.log(fold) * after_some_year(rng)


def regimes(rng: np.random.Generator) -> Array:
    """Two states, threefold apart, that each last 15 years on average."""
    flips = branching(rng.uniform(size=(FUTURES, len(YEARS)))) < 1 / 15
    return noise(rng) + np.log(3) * ((np.cumsum(flips, axis=1) + rng.integers(2)) % 2 - 0.5)


def wandering(rng: np.random.Generator) -> Array:
    return noise(rng, 0.35) + np.cumsum(noise(rng, 0.2), axis=1)


def declining(rng: np.random.Generator) -> Array:
    return noise(rng) - np.log(4) * YEARS / PAST


def cycling(rng: np.random.Generator) -> Array:
    return noise(rng) + 0.6 * np.sin(2 * np.pi * (YEARS / 22 + rng.uniform()))


def bad_last_year(rng: np.random.Generator) -> Array:
    return noise(rng) - np.log(20) * (YEARS == PAST - 1)


def spasmodic(rng: np.random.Generator) -> Array:
    """One year class in 12 is eight times the size."""
    return noise(rng) + np.log(8) * (branching(rng.uniform(size=(FUTURES, len(YEARS)))) < 1 / 12)


def growing_variance(rng: np.random.Generator) -> Array:
    return noise(rng, 0.3 + 0.6 * after_some_year(rng))


def warming(rng: np.random.Generator) -> Array:
    return 0.06 * (YEARS - PAST / 2) + noise(rng, 0.5)


def no_effect(stock: Array) -> Array:
    return np.ones_like(stock)


def steepness_04(stock: Array) -> Array:
    """Beverton-Holt recruitment as a share of the unfished, from the stock as such a share."""
    return 1.6 * stock / (0.6 + stock)


def depensatory(stock: Array) -> Array:
    return stock**2.5 / (0.2**2.5 + stock**2.5)


def steady(depletion: Array) -> float:
    """The next harvest rate, from the stock so far as a share of the unfished."""
    return HARVEST


def one_way(depletion: Array) -> float:
    return 0.6 * len(depletion) / PAST


def down_and_back(depletion: Array) -> float:
    return 0.55 if len(depletion) > 6 and depletion.min() > 0.15 else 0.0


@dataclass(frozen=True)
class World:
    """A true curve, luck in log recruits, and a history of fishing.

    A ``covariate`` is seen, and adds its ``effect`` to log recruits. ``rebuilt`` keeps only stocks
    that fell and rose again at least fivefold.
    """

    curve: Callable[[Array], Array]
    luck: Series
    fishing: Callable[[Array], float]
    rebuilt: bool = False
    covariate: Series | None = None
    effect: float = 0.0
    spawner_error: float = 0.0


_quiet = partial(noise, sd=0.3)
WORLDS = {
    "plain": World(no_effect, noise, down_and_back),
    "runs": World(no_effect, partial(noise, sd=0.7, rho=0.7), steady),
    "shift": World(no_effect, shift, steady),
    "shift-overfished": World(no_effect, shift, one_way),
    "regimes": World(no_effect, regimes, steady),
    "wandering": World(no_effect, wandering, steady),
    "decline": World(no_effect, declining, one_way),
    "cycle": World(no_effect, cycling, steady),
    "bad-last-year": World(no_effect, bad_last_year, one_way),
    "spasmodic": World(no_effect, spasmodic, down_and_back),
    "rebuilt": World(steepness_04, noise, down_and_back, rebuilt=True),
    "curve-and-shift": World(steepness_04, partial(shift, fold=2.0), steady),
    "depensation": World(depensatory, noise, one_way),
    "growing-variance": World(steepness_04, growing_variance, down_and_back),
    "covariate": World(
        steepness_04, _quiet, down_and_back, covariate=partial(noise, sd=1.0, rho=0.5), effect=0.6
    ),
    "warming": World(steepness_04, _quiet, steady, covariate=warming, effect=-0.4),
    "spawner-error": World(steepness_04, noise, down_and_back, spawner_error=0.3),
}


class Stock(NamedTuple):
    """The data, the numbers at age as they end, and the coming spawners and recruits by future."""

    table: pd.DataFrame
    numbers: Array
    spawners: Array
    recruits: Array


def simulate(world: World, rng: np.random.Generator) -> Stock:
    while True:
        stock = _run(world, rng)
        seen = stock.table["spawners"].to_numpy()
        low = seen.argmin()
        if not world.rebuilt or min(seen[: low + 1].max(), seen[low:].max()) >= 5 * seen[low]:
            return stock


def _run(world: World, rng: np.random.Generator) -> Stock:
    covariate = world.covariate(rng) if world.covariate else np.zeros((FUTURES, len(YEARS)))
    luck = np.exp(world.luck(rng) + world.effect * covariate)
    numbers = np.tile(UNFISHED, (FUTURES, 1))
    spawners, recruits = np.empty((2, FUTURES, len(YEARS)))
    for year in YEARS:
        if year == PAST:
            start = numbers[0].copy()
        spawners[:, year] = stock = numbers @ (WEIGHT * MATURE)
        recruits[:, year] = UNFISHED_RECRUITS * world.curve(stock / UNFISHED_STOCK) * luck[:, year]
        rate = world.fishing(spawners[0, : year + 1] / UNFISHED_STOCK) if year < PAST else HARVEST
        alive = numbers * (1 - rate * SELECTED) * np.exp(-MORTALITY)
        numbers = np.column_stack([recruits[:, year], alive[:, :2], alive[:, 2:].sum(axis=1)])
    table = {
        "year_class": FIRST_YEAR + YEARS[:PAST],
        "spawners": spawners[0, :PAST] * rng.lognormal(0, world.spawner_error, PAST),
        "recruits": recruits[0, :PAST],
        "climate": covariate[0, :PAST],
    }
    return Stock(pd.DataFrame(table), start, spawners[:, PAST:], recruits[:, PAST:])
