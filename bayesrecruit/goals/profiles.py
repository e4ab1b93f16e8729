"""The probability profiles from which the Alaska Department of Fish and Game sets its goals."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.modelling.draws import Array, interval

LogCurve = Callable[[Array], Array]  # log recruits from log spawners, both by (row, draw)
MEAN, MEDIAN = "mean", "median"
SHARES = (0.7, 0.8, 0.9)
YIELD, RECRUITS, OVERFISHING = "yield", "recruits", "overfishing"
_REACH = 7.0  # how far either side of the largest stock seen a peak is looked for, in logs
_CEILING = 500  # of log recruits, so that a curve that bends upwards does not overflow
_COARSE, _FINE, _REFINEMENTS = 141, 9, 7


@dataclass(frozen=True, eq=False)
class Yields:
    """Each draw's curve, and where its sustained yield and its recruits are greatest.

    ``s_msy`` is 0 for a stock that cannot replace itself, and infinite if yield has no peak.
    """

    curve: LogCurve
    s_msy: Array
    most_yield: Array
    most_recruits: Array

    @classmethod
    def of(cls, curve: LogCurve, count: int, largest: float) -> Yields:
        s_msy, most_yield = _peak(curve, count, largest, kept=1.0)
        most_recruits = _peak(curve, count, largest, kept=0.0)[1]
        no_peak = (s_msy > largest * np.exp(_REACH - 0.2)) | (most_yield > np.exp(_CEILING - 1))
        s_msy = np.where(no_peak, np.inf, s_msy)
        return cls(curve, np.where(most_yield > 0, s_msy, 0.0), most_yield, most_recruits)

    def points(self) -> dict[str, Array]:
        """Each draw's Smsy, Umsy and Sgen, or NaN if it has no peak in yield."""
        s_msy = np.where((self.s_msy > 0) & np.isfinite(self.s_msy), self.s_msy, np.nan)
        best = np.log(s_msy)
        s_gen = crossing(lambda logs: best - self.curve(logs[None])[0], best - 2 * _REACH, best)
        u_msy = self.most_yield / (self.most_yield + s_msy)
        return {"s_msy": s_msy, "u_msy": u_msy, "s_gen": np.exp(s_gen)}

    def recruits(self, spawners: Array) -> Array:
        """By (escapement, draw)."""
        logs = np.repeat(np.log(spawners)[:, None], len(self.s_msy), axis=1)
        return _recruits(self.curve, logs)

    def profiles(self, spawners: Array, shares: tuple[float, ...] = SHARES) -> pd.DataFrame:
        """``profile, share, spawners, probability``."""
        recruits = self.recruits(spawners)
        surplus, viable = recruits - spawners[:, None], self.s_msy > 0
        too_few = spawners[:, None] < self.s_msy
        tests = {
            YIELD: lambda share: viable & (surplus > share * self.most_yield),
            RECRUITS: lambda share: recruits > share * self.most_recruits,
            OVERFISHING: lambda share: too_few & (surplus < share * self.most_yield),
        }
        parts = [
            pd.DataFrame({"profile": name, "share": share, "spawners": spawners}).assign(
                probability=test(share).mean(axis=1)
            )
            for name, test in tests.items()
            for share in shares
        ]
        return pd.concat(parts, ignore_index=True)


def crossing(function: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """Where each draw's function falls through 0, by bisection, or NaN where it does not."""
    crosses = (function(low) > 0) & (function(high) <= 0)
    for _ in range(50):
        middle = (low + high) / 2
        above = function(middle) > 0
        low, high = np.where(above, middle, low), np.where(above, high, middle)
    return np.where(crosses, low, np.nan)


def defined_interval(draws: Array, level: float) -> tuple[Any, Any, Any]:
    """The median and interval of the draws that have a value, or NaN if under half do."""
    found = draws[np.isfinite(draws)]
    return interval(found, level) if len(found) >= len(draws) / 2 else (np.nan, np.nan, np.nan)


def _recruits(curve: LogCurve, log_spawners: Array) -> Array:
    return np.exp(np.minimum(curve(log_spawners), _CEILING))


def _peak(curve: LogCurve, count: int, largest: float, kept: float) -> tuple[Array, Array]:
    """Where recruits less ``kept`` times the spawners are greatest, on ever finer grids."""
    middle, reach, points = np.full(count, np.log(largest)), _REACH, _COARSE
    for _ in range(_REFINEMENTS):
        logs = middle + np.linspace(-reach, reach, points)[:, None]
        values = _recruits(curve, logs) - kept * np.exp(logs)
        middle = logs[values.argmax(axis=0), np.arange(count)]
        reach, points = 2 * reach / (points - 1), _FINE
    return np.exp(middle), values.max(axis=0)


def goal_range(spawners: Array, chances: Array, least: float) -> tuple[float, float]:
    """The unbroken range about a profile's top in which it is at least that high, or NaN."""
    top = int(chances.argmax())
    if chances[top] < least:
        return np.nan, np.nan
    failing = np.flatnonzero(chances < least)
    first = failing[failing < top].max(initial=-1) + 1
    last = failing[failing > top].min(initial=len(chances)) - 1
    return float(spawners[first]), float(spawners[last])
