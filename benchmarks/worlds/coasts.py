"""Simulated seine hauls of 0-group and 1-group fish. Nothing here comes from the package."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from benchmarks.worlds.series import Shape, flat, white

FIRST_YEAR, STATIONS = 1980, 6


@dataclass(frozen=True)
class World:
    """Each area has its own noise in the log 0-group and in log survival, and shares the rest.

    Hauls are Poisson about a gamma variable of shape ``evenness``. ``missed`` is yearly error in
    an area's 0-group that all its stations share, and so cannot show.
    """

    areas: int = 3
    years: int = 30
    alpha: float = 0.0
    own_young: Shape = field(default=white(1.0))
    own_survival: Shape = field(default=white(0.4))
    shared_young: Shape = flat
    shared_survival: Shape = flat
    shared_catch: Shape = flat
    missed: Shape = flat
    evenness: float = 1.5


def simulate(world: World, rng: np.random.Generator) -> pd.DataFrame:
    count, parts = world.years, []
    young, survival = world.shared_young(rng, count + 1), world.shared_survival(rng, count)
    catch = world.shared_catch(rng, count)
    for area in range(world.areas):
        zero = young + world.own_young(rng, count + 1)
        zero -= zero.mean()
        one = (1 + world.alpha) * zero[:-1] + survival + world.own_survival(rng, count)
        for age, logs in enumerate([4 + zero[1:] + world.missed(rng, count), 2.5 + one]):
            patches = rng.gamma(world.evenness, 1 / world.evenness, (count, STATIONS))
            hauls = pd.DataFrame(rng.poisson(np.exp(logs + catch)[:, None] * patches))
            hauls = hauls.rename_axis(index="year", columns="station").stack()
            parts.append(hauls.reset_index(name="count").assign(area=f"Bay {area}", age=age))
    table = pd.concat(parts)
    return table.assign(year=FIRST_YEAR + table["year"])
