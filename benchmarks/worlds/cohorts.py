"""Simulated yearly estimates of ten cohorts' numbers. Nothing here comes from the package."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.worlds.series import Shape, flat

FIRST_YEAR, COHORTS, AGES = 1980, 10, np.arange(5) + 0.5


@dataclass(frozen=True)
class World:
    """``mortality`` is by year of life. A cohort's is scaled by a lognormal of SD ``spread``.

    ``errors`` are SDs by age, and ``seen`` the share of each age that the survey sees. ``wild`` is
    the chance of an estimate that is ten times too high or too low. A share of the fish,
    drawn from the range ``misaged``, is taken for each neighbouring cohort. That matters more if
    ``strength``, the SD of the cohorts' log numbers, is large.
    """

    mortality: tuple[float, ...] = (0.8, 0.8, 0.8, 0.8)
    spread: float = 0.0
    strength: float = 1.0
    errors: tuple[float, ...] = (0.3, 0.3, 0.3, 0.3, 0.3)
    seen: tuple[float, ...] = (1.0, 1.0, 1.0, 1.0, 1.0)
    year_effects: Shape = flat
    wild: float = 0.0
    misaged: tuple[float, float] | None = None


class Counted(NamedTuple):
    table: pd.DataFrame
    survival: np.ndarray


def simulate(world: World, rng: np.random.Generator) -> Counted:
    shape = (COHORTS, len(AGES))
    lost = np.outer(rng.lognormal(0, world.spread, COHORTS), np.cumsum([0, *world.mortality]))
    logs = rng.normal(12, world.strength, (COHORTS, 1)) - lost + np.log(world.seen)
    if world.misaged:
        true, share = np.exp(logs), rng.uniform(*world.misaged)
        # In one survey, the cohort before is a year older.
        swapped, aged = share * (true[:-1, 1:] - true[1:, :-1]), true.copy()
        aged[1:, :-1] += swapped
        aged[:-1, 1:] -= swapped
        logs = np.log(aged)
    logs += rng.normal(0, world.errors, shape)
    logs += np.log(10) * rng.choice([-1, 1], shape) * (rng.uniform(size=shape) < world.wild)
    cohort, age = np.indices(shape)
    logs += world.year_effects(rng, sum(shape))[cohort + age]
    columns = {"cohort": FIRST_YEAR + cohort, "age": AGES[age], "abundance": np.exp(logs)}
    table = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
    return Counted(table, np.exp(-lost[:, -1]))
