"""Two centuries at each of many values of F, by the method of EqSim (the R package msy)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bayesrecruit.advice.dynamics import Recruitment, Stock
from bayesrecruit.advice.fishing import MOST_F, ControlRule
from bayesrecruit.advice.life_history import LifeHistory
from bayesrecruit.modelling.arrays import Array

YEARS, COUNTED = 200, 50
RANGE_SHARE = 0.95  # of the greatest landings
_TRIM = 3.0  # SDs
_SCOUTING = np.geomspace(0.01, MOST_F, 9)
_EVEN_STEPS, _FURTHER_STEPS = 24, 4
_FINE = 2001
_AT_A_TIME = 256_000  # numbers, to limit the memory


def trimmed(deviations: Array) -> Array:
    """By (year, draw), each draw's within 3 SD of their mean."""
    middle, reach = deviations.mean(axis=0), _TRIM * deviations.std(axis=0)
    return np.clip(deviations, middle - reach, middle + reach)


def unfished(
    life: LifeHistory,
    in_mean: Array,
    recruitment: Recruitment,
    recruits: float,
    seed: np.random.SeedSequence,
) -> Stock:
    """The stock that so many recruits a year would give. The years that count have forgotten it.

    It is in single precision, which halves the time and is far finer than the simulation's noise.
    """
    count = recruitment.deviations.shape[1]
    numbers = np.repeat(recruits * life.alive()[:, None], count, axis=1).astype(np.float32)
    recruitment = replace(recruitment, deviations=recruitment.deviations.astype(np.float32))
    spawners = np.full(count, recruits * life.per_recruit()[0])
    parents = dict.fromkeys(range(int(life.age[0])), spawners)
    return Stock(life, in_mean, numbers, replace(recruitment, parents=parents), seed)


@dataclass(frozen=True, eq=False)
class LongRun:
    """The years that count, by (F, year, draw)."""

    f: Array
    landings: Array
    spawners: Array

    @classmethod
    def of(cls, stock: Stock, f: Array, rule: ControlRule) -> LongRun:
        """``rule`` gives the trigger and the error."""
        size = max(1, _AT_A_TIME // stock.numbers.size)
        landings, spawners = [], []
        for some in np.array_split(f, -(-len(f) // size)):
            paths = stock.run(
                replace(rule, f=some[:, None]), options=len(some), kept_from=YEARS - COUNTED
            )
            landings.append(paths.landings.swapaxes(0, 1))
            spawners.append(paths.spawners.swapaxes(0, 1))
        return cls(f, np.concatenate(landings), np.concatenate(spawners))

    def risk(self, limit: float) -> Array:
        return (self.spawners < limit).mean(axis=(1, 2))

    def f_at_risk(self, limit: float, chance: float) -> float:
        """NaN if that risk is passed with no fishing, or is never reached.

        The risk can leap between two values of F, so the stock's quantile is interpolated instead.
        """
        stocks = np.quantile(self.spawners, chance, axis=(1, 2))
        fine, stocks = _smoothly(self.f, stocks, monotone=True)
        over = np.flatnonzero(stocks < limit)
        return float(fine[over[0]]) if len(over) and over[0] else np.nan

    def msy(self) -> tuple[float, float, float]:
        """The F with the greatest median landings, and the ends of its range, or NaN for each."""
        medians = np.median(self.landings, axis=(1, 2))
        if medians.argmax() in (0, len(medians) - 1):
            return np.nan, np.nan, np.nan
        fine, yields = _smoothly(self.f, medians, monotone=False)
        good = np.flatnonzero(yields >= RANGE_SHARE * yields.max())
        upper = fine[good[-1]] if good[-1] < len(fine) - 1 else np.nan
        return float(fine[yields.argmax()]), float(fine[good[0]]), float(upper)

    def each_fmsy(self) -> Array:
        """What Fmsy would be if each draw were the truth. It is infinite if there is no peak."""
        fine, yields = _smoothly(self.f, np.median(self.landings, axis=1), monotone=False)
        best = yields.argmax(axis=0)
        return np.where(best < len(fine) - 1, fine[best], np.inf)

    def each_flim(self, limit: float) -> Array:
        """The same for the F that holds the median stock at the limit."""
        fine, stocks = _smoothly(self.f, np.median(self.spawners, axis=1), monotone=True)
        below = stocks < limit
        return np.where(below.any(axis=0), fine[below.argmax(axis=0)], np.inf)


def f_values(stock: Stock, limit: float, rule: ControlRule) -> Array:
    """Even steps up to where a first look finds the stock overfished, and a few beyond."""
    look = LongRun.of(stock, _SCOUTING, rule)
    medians = np.median(look.landings, axis=(1, 2))
    past_the_peak = (medians < 0.9 * medians.max()) & (look.f > look.f[medians.argmax()])
    far_enough = np.flatnonzero((look.risk(limit) > 0.6) & past_the_peak)
    top = look.f[far_enough[0]] if len(far_enough) else MOST_F
    # A flat-topped yield can put that far beyond the F at which the risk rises.
    risky = np.flatnonzero(look.risk(limit) > 0.6)
    top = min(top, 2 * look.f[max(risky[0], medians.argmax())]) if len(risky) else top
    further = np.geomspace(top, MOST_F, 1 + _FURTHER_STEPS * (top < 0.9 * MOST_F))[1:]
    return np.concatenate([np.linspace(0, top, _EVEN_STEPS + 1), further])


def _smoothly(f: Array, values: Array, *, monotone: bool) -> tuple[Array, Array]:
    """Between the simulated values of F. A peak may lie between two, and a stock must not dip."""
    from scipy.interpolate import Akima1DInterpolator, PchipInterpolator

    fine = np.interp(np.linspace(0, len(f) - 1, _FINE), np.arange(len(f)), f)
    with np.errstate(all="ignore"):  # a collapsed stock leaves slopes too small to divide by
        return fine, (PchipInterpolator if monotone else Akima1DInterpolator)(
            f, values.astype(float)
        )(fine)
