"""Simulated surveys of young fish, for density dependence and for forecasts.

Nothing here comes from the package. Survey A sees ages 0 to 2, and survey B its last two or all.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.worlds.series import Shape, flat, white

FIRST_YEAR, AGES = 1980, 3


@dataclass(frozen=True)
class World:
    """How year classes vary and survive, and how the surveys see them.

    ``kept`` of a year class's log advantage is left at age 1, when it also gains ``luck``. The log
    catchability of all survey A's ages follows ``gear``, and that of each series ``wander``. An
    index follows its fish to ``power``. ``failures`` is the chance that a survey sees a tenth.
    """

    years: int = 30
    strength: Shape = field(default=white(1.0))
    kept: float = 1.0
    luck: float = 0.0
    later_luck: float = 0.0
    errors: tuple[float, ...] = (0.35, 0.3, 0.3)
    year_effect: float = 0.15
    gear: Shape = flat
    wander: Shape = flat
    power: tuple[float, ...] = (1.0, 1.0, 1.0)
    failures: float = 0.0
    youngest_in_b: int = 1
    assessment_error: Shape = field(default=white(0.1))


class Surveyed(NamedTuple):
    """The indices, and each year class's true log numbers at the oldest age."""

    table: pd.DataFrame
    recruits: pd.Series


def simulate(world: World, rng: np.random.Generator) -> Surveyed:
    years = FIRST_YEAR + np.arange(world.years)
    born = np.arange(years[0] - AGES + 1, years[-1] + 1)
    young = world.strength(rng, len(born))
    yearlings = world.kept * young + rng.normal(0, world.luck, len(born))
    logs = [young, yearlings, yearlings + rng.normal(0, world.later_luck, len(born))]
    parts = []
    for survey, youngest in (("A", 0), ("B", world.youngest_in_b)):
        shared = rng.normal(0, world.year_effect, len(years))
        shared += np.log(0.1) * (rng.uniform(size=len(years)) < world.failures)
        shared += world.gear(rng, len(years)) * (survey == "A")
        for age in range(youngest, AGES):
            seen = world.power[age] * logs[age][years - age - born[0]] + shared
            seen += world.wander(rng, len(years)) + rng.normal(0, world.errors[age], len(years))
            columns = {"survey": survey, "year": years, "age": age, "index": np.exp(4 - age + seen)}
            parts.append(pd.DataFrame(columns))
    return Surveyed(pd.concat(parts), pd.Series(10 + logs[-1], born))


def assessed(world: World, surveyed: Surveyed, rng: np.random.Generator) -> pd.DataFrame:
    """The indices with a stock estimate at the oldest age, up to the year before the last."""
    truth = surveyed.recruits.iloc[:-AGES]
    index = np.exp(truth.to_numpy() + world.assessment_error(rng, len(truth)))
    stock = {"survey": "stock", "year": truth.index + AGES - 1, "age": AGES - 1, "index": index}
    return pd.concat([surveyed.table, pd.DataFrame(stock)])
