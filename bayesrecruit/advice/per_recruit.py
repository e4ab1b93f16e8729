"""What one recruit gives over its life at each F, and the reference points that follow."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayesrecruit.advice.biology import Biology, average
from bayesrecruit.advice.fishing import MOST_F, FishingMortality, spawning_stock, weighed
from bayesrecruit.advice.life_history import LifeHistory
from bayesrecruit.modelling.draws import Array

_GRID = np.linspace(0, MOST_F, 6001)


@dataclass(frozen=True, eq=False)
class PerRecruit:
    """With the average biology of the simulated years. An F that does not exist is NaN."""

    biology: Biology
    plus_group: bool

    @classmethod
    def of(cls, life: LifeHistory, in_mean: Array) -> PerRecruit:
        return cls(average(life, in_mean), life.plus_group)

    def at(self, f: Array) -> tuple[Array, Array, Array]:
        """The numbers at age, the spawners and the landings, at each F of a table."""
        biology, nothing = self.biology, np.zeros(0)
        removal = FishingMortality(f).removal(nothing, biology, nothing)
        survival = removal.escaping * np.exp(-biology.natural_mortality)
        alive = np.concatenate([np.ones_like(survival[:1]), np.cumprod(survival[:-1], axis=0)])
        if self.plus_group:
            alive[-1] /= 1 - survival[-1]
        spawners = spawning_stock(alive, biology, removal.escaping)
        return alive, spawners, weighed(alive * removal.caught(), biology.landed)

    def share_left(self, f: Array | float) -> Array:
        """Spawners per recruit, over the unfished."""
        spawners = self.at(np.append(0.0, f)[None])[1][0]
        return spawners[1:] / spawners[0]

    def f_leaving(self, share: float) -> float:
        """Such as F40%."""
        return _first_below(self.share_left, share)

    def f_at_slope(self, share: float) -> float:
        """Where yield rises that share as fast as at first: 0.1 for F0.1, and 0 for Fmax."""

        def slopes(f: Array) -> Array:
            found = np.gradient(self.at(f[None])[2][0], f, edge_order=2)
            return found / (found[0] or 1.0)

        return _first_below(slopes, share)


def _first_below(function: Callable[[Array], Array], value: float) -> float:
    found = function(_GRID)
    if not (i := int((found < value).argmax())):
        return np.nan
    return float(np.interp(value, found[[i, i - 1]], _GRID[[i, i - 1]]))
