"""Simulated age-structured stocks that need not follow any of our models.

Nothing here comes from the package. A stock runs for 40 years, and then branches into 200 futures.
Each stock draws its own steepness, scatter and size of change.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator

Array = np.ndarray[Any, Any]
Series = Callable[[Generator], Array]  # values by (future, year)
Curve = Callable[[Array], Array]  # recruits from spawners, each as a share of the unfished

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


def noise(rng: Generator, sd: Any = (0.3, 0.6), rho: Any = (0, 0.3)) -> Array:
    """The SD and the correlation are drawn from these ranges."""
    sd, rho = rng.uniform(*sd), rng.uniform(*rho)
    values = branching(rng.standard_normal((FUTURES, len(YEARS))))
    for year in YEARS[1:]:
        values[:, year] = rho * values[:, year - 1] + np.sqrt(1 - rho**2) * values[:, year]
    return sd * values


def nothing(rng: Generator) -> Array:
    return np.zeros((FUTURES, len(YEARS)))


def after_some_year(rng: Generator) -> Array:
    return nothing(rng) + (rng.integers(12, 29) <= YEARS)


def shift(rng: Generator, fold: Any = (2, 4)) -> Array:
    return -np.log(rng.uniform(*fold)) * after_some_year(rng)


def regimes(rng: Generator) -> Array:
    """Two states that each last 15 years on average."""
    flips = branching(rng.uniform(size=(FUTURES, len(YEARS)))) < 1 / 15
    return np.log(rng.uniform(2, 4)) * ((np.cumsum(flips, axis=1) + rng.integers(2)) % 2 - 0.5)


def wandering(rng: Generator) -> Array:
    return np.cumsum(noise(rng, (0.15, 0.25), (0, 0)), axis=1)


def declining(rng: Generator) -> Array:
    return nothing(rng) - np.log(rng.uniform(3, 5)) * YEARS / PAST


def cycling(rng: Generator) -> Array:
    period, start = rng.uniform(16, 28), rng.uniform()
    return nothing(rng) + rng.uniform(0.4, 0.8) * np.sin(2 * np.pi * (YEARS / period + start))


def bad_last_year(rng: Generator) -> Array:
    return noise(rng) - np.log(20) * (YEARS == PAST - 1)


def spasmodic(rng: Generator) -> Array:
    """One year class in 12 is many times the size."""
    huge = branching(rng.uniform(size=(FUTURES, len(YEARS)))) < 1 / 12
    return noise(rng) + np.log(rng.uniform(5, 11)) * huge


def growing_variance(rng: Generator) -> Array:
    return noise(rng, (0.2, 0.4)) * (1 + rng.uniform(1, 3) * after_some_year(rng))


def warming(rng: Generator) -> Array:
    return 0.06 * (YEARS - PAST / 2) + noise(rng, (0.5, 0.5), (0, 0))


def no_effect(rng: Generator) -> Curve:
    return np.ones_like


def compensatory(rng: Generator, steepness: Any = (0.3, 0.9)) -> Curve:
    """Beverton-Holt or Ricker, at even odds."""
    h = rng.uniform(*steepness)
    if rng.uniform() < 0.5:
        return lambda stock: 4 * h * stock / (1 - h + (5 * h - 1) * stock)
    return lambda stock: stock * (5 * h) ** (1.25 * (1 - stock))


def depensatory(rng: Generator) -> Curve:
    power, half = rng.uniform(2, 3), rng.uniform(0.15, 0.25)
    return lambda stock: stock**power / (half**power + stock**power)


def steady(depletion: Array) -> float:
    """The next harvest rate, from the stock so far as a share of the unfished."""
    return HARVEST


def one_way(depletion: Array) -> float:
    return 0.6 * len(depletion) / PAST


def down_and_back(depletion: Array) -> float:
    return 0.55 if 6 < len(depletion) < 30 and depletion.min() > 0.15 else 0.0


@dataclass(frozen=True)
class World:
    """A true curve, a history of fishing, and what moves log recruits.

    ``luck`` passes, and changes in ``productivity`` and ``capacity`` last. A ``covariate`` is seen,
    and adds its ``effect``. ``rebuilt`` keeps only stocks that fell and rose again fivefold. Errors
    of measurement have the CV that the table gives, and are an assessment's if they are ``smooth``.
    """

    curve: Callable[[Generator], Curve]
    fishing: Callable[[Array], float]
    luck: Series = noise
    productivity: Series = nothing
    capacity: Series = nothing
    rebuilt: bool = False
    covariate: Series = nothing
    effect: float = 0.0
    spawner_error: float = 0.0
    recruit_error: float = 0.0
    smooth: bool = False


_quiet, _climate = partial(noise, sd=(0.2, 0.4)), partial(noise, sd=(1, 1), rho=(0.5, 0.5))
WORLDS = {
    "plain": World(no_effect, down_and_back),
    "runs": World(no_effect, steady, partial(noise, sd=(0.5, 0.9), rho=(0.6, 0.8))),
    "shift": World(no_effect, steady, productivity=shift),
    "shift-overfished": World(no_effect, one_way, productivity=shift),
    "regimes": World(no_effect, steady, productivity=regimes),
    "wandering": World(no_effect, steady, partial(noise, sd=(0.25, 0.45)), wandering),
    "decline": World(no_effect, one_way, productivity=declining),
    "cycle": World(no_effect, steady, productivity=cycling),
    "bad-last-year": World(no_effect, one_way, bad_last_year),
    "spasmodic": World(no_effect, down_and_back, spasmodic),
    "shift-and-extremes": World(no_effect, steady, spasmodic, shift),
    "rebuilt": World(partial(compensatory, steepness=(0.3, 0.5)), down_and_back, rebuilt=True),
    "steady-fishing": World(compensatory, steady),
    "curve-and-shift": World(compensatory, steady, productivity=partial(shift, fold=(1.5, 2.5))),
    "capacity": World(compensatory, down_and_back, capacity=shift),
    "depensation": World(depensatory, one_way),
    "growing-variance": World(compensatory, down_and_back, growing_variance),
    "covariate": World(compensatory, down_and_back, _quiet, covariate=_climate, effect=0.6),
    "warming": World(compensatory, steady, _quiet, covariate=warming, effect=-0.4),
    "spawner-error": World(compensatory, down_and_back, spawner_error=0.3),
    "assessed": World(
        compensatory, down_and_back, spawner_error=0.15, recruit_error=0.25, smooth=True
    ),
}


class Stock(NamedTuple):
    """The data, the numbers at age as they end, and the coming spawners and recruits by future.

    ``curve`` gives the last year's median recruits from spawners.
    """

    table: pd.DataFrame
    numbers: Array
    spawners: Array
    recruits: Array
    curve: Curve


def simulate(world: World, rng: Generator) -> Stock:
    while True:
        stock = _run(world, rng)
        seen = stock.table["spawners"].to_numpy()
        low = seen.argmin()
        if not world.rebuilt or min(seen[: low + 1].max(), seen[low:].max()) >= 5 * seen[low]:
            return stock


def _run(world: World, rng: Generator) -> Stock:
    shape, covariate, luck = world.curve(rng), world.covariate(rng), np.exp(world.luck(rng))
    productivity, capacity = np.exp(world.productivity(rng)), np.exp(world.capacity(rng))

    def curve(stock: Array, at: Any) -> Array:
        share = shape(stock / UNFISHED_STOCK / capacity[at])
        return UNFISHED_RECRUITS * productivity[at] * capacity[at] * share

    numbers = np.tile(UNFISHED, (FUTURES, 1))
    spawners, recruits = np.empty((2, FUTURES, len(YEARS)))
    for year in YEARS:
        if year == PAST:
            start = numbers[0].copy()
        spawners[:, year] = stock = numbers @ (WEIGHT * MATURE)
        weather = luck[:, year] * np.exp(world.effect * covariate[:, year])
        recruits[:, year] = curve(stock, np.s_[:, year]) * weather
        rate = world.fishing(spawners[0, : year + 1] / UNFISHED_STOCK) if year < PAST else HARVEST
        alive = numbers * (1 - rate * SELECTED) * np.exp(-MORTALITY)
        numbers = np.column_stack([recruits[:, year], alive[:, :2], alive[:, 2:].sum(axis=1)])
    table = _measured(world, spawners[0, :PAST], recruits[0, :PAST], rng)
    table = table.assign(year_class=FIRST_YEAR + YEARS[:PAST], climate=covariate[0, :PAST])
    # A covariate that trends is at its present level, and any other at its average.
    usual = np.exp(world.effect * 0.06 * (PAST / 2 - 1) * (world.covariate is warming))
    return Stock(
        table,
        start,
        spawners[:, PAST:],
        recruits[:, PAST:],
        lambda stock: usual * curve(stock, (0, PAST - 1)),
    )


def _measured(world: World, spawners: Array, recruits: Array, rng: Generator) -> pd.DataFrame:
    """An assessment's errors last for years, and it spreads a year class over its neighbours."""
    table, rho = pd.DataFrame(), (0.85, 0.85) if world.smooth else (0, 0)
    if world.smooth:
        recruits = np.exp(
            np.convolve(np.pad(np.log(recruits), 1, "edge"), [0.1, 0.8, 0.1], "valid")
        )
    errors = {"spawners": world.spawner_error, "recruits": world.recruit_error}
    for (name, sd), truth in zip(errors.items(), (spawners, recruits), strict=True):
        table[name] = truth * np.exp(noise(rng, (sd, sd), rho)[0, :PAST])
        if sd:
            table[f"{name}_cv"] = np.sqrt(np.expm1(sd**2))
    return table
