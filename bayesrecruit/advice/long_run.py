"""Two centuries at each of many values of F, by the method of EqSim (the R package msy)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from bayesrecruit.advice.dynamics import Recruitment, Stock
from bayesrecruit.advice.fishing import MOST_F, ControlRule
from bayesrecruit.advice.life_history import LifeHistory
from bayesrecruit.advice.per_recruit import PerRecruit
from bayesrecruit.advice.posterior_curves import Sample, tabulated
from bayesrecruit.modelling.draws import Array, Stream, stream

DRAWS, YEARS, COUNTED = 1000, 200, 50
NO_PEAK = f"Median landings have no peak at any F up to {MOST_F:g}."
RANGE_SHARE = 0.95  # of the greatest landings
_COLLAPSED = 1e-3  # of the median future
_TRIM = 3.0  # SDs
_SCOUTING = np.geomspace(0.01, MOST_F, 9)
_EVEN_STEPS, _FURTHER_STEPS = 24, 4
_FINE = 2001
_NEAR_THE_PEAK, _NEAR_THE_RISK = np.linspace(0.8, 1.2, 5), np.array([0.7, 0.9, 1.0, 1.1, 1.4])
_GRID = np.linspace(-10, 5, 151)  # where an equilibrium is looked for, in logs about that scale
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
    """The stock that so many recruits a year would give, which sets the scale of a long run.

    It is in single precision, which halves the time and is far finer than the simulation's noise.
    """
    count = recruitment.deviations.shape[1]
    numbers = np.repeat(recruits * life.alive()[:, None], count, axis=1).astype(np.float32)
    recruitment = replace(recruitment, deviations=recruitment.deviations.astype(np.float32))
    return Stock(life, in_mean, numbers, recruitment, seed)


def stocks_of(
    sample: Sample,
    life: LifeHistory,
    in_mean: Array,
    held: Mapping[str, float],
    ways: Mapping[str, tuple[str, bool]],
) -> dict[str, Stock]:
    """The same luck under each of these assumptions."""
    first = sample.parts[0][0]
    rng = np.random.default_rng(stream(first.seed, Stream.PREDICT))
    deviations = sample.gather(
        lambda fit, draws: fit.model.lasting_deviations(draws, fit.data, YEARS, rng, held)
    )
    deviations = trimmed(np.ascontiguousarray(deviations.T))
    recruits, seed = float(np.median(first.data["recruits"])), stream(first.seed, Stream.ADVICE)
    stocks = {}
    for name, way in ways.items():
        curve = tabulated(sample.curve(*way), first.data["spawners"], len(sample))
        recruitment = Recruitment(curve, deviations)
        stocks[name] = unfished(life, in_mean, recruitment, recruits, seed)
    return stocks


def ends(draws: Array, level: float) -> list[float]:
    """An end beyond the greatest F that was tried is not known."""
    found = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], method="nearest")
    return np.where(np.isfinite(found), found, np.nan).tolist()


def summary(values: Array, level: float) -> tuple[float, ...]:
    """The median of values by (year, draw), and the interval of the single futures' medians."""
    return float(np.median(values)), *ends(each_future(values), level)


def each_future(values: Array) -> Array:
    """The medians of values by (year, draw). One that has collapsed is 0."""
    medians = np.median(values, axis=0).astype(float)
    return medians * (medians > _COLLAPSED * np.median(medians))


def _settled(stock: Stock, rule: ControlRule) -> Stock:
    """The stock at its equilibrium under each of the rule's values of F, for mean recruitment.

    From any other start, a long-lived stock would still be on its way after two centuries.
    """
    deviations = stock.recruitment.deviations
    to_mean = deviations.mean(axis=0) + deviations.var(axis=0) / 2
    logs = np.log(stock.numbers[:, 0] @ stock.life.spawning()) + _GRID
    recruits = stock.recruitment.curve(np.repeat(logs[:, None], len(to_mean), axis=1)) + to_mean
    each = PerRecruit.of(stock.life, stock.in_mean)
    per_recruit = each.at(rule.target(np.exp(logs)))[1]
    growth = recruits + (np.log(np.maximum(per_recruit, 1e-30)) - logs)[..., None]

    # The largest stock that replaces itself is the stable one. With none, the stock starts tiny.
    last = np.where(growth >= 0, np.arange(len(logs))[:, None], 0).max(axis=1, keepdims=True)
    last = np.minimum(last, len(logs) - 2)
    before, after = (np.take_along_axis(growth, at, axis=1)[:, 0] for at in (last, last + 1))
    further = np.clip(before / np.maximum(before - after, 1e-9), 0, 1)
    spawners = np.exp(logs[last[:, 0]] + further * (logs[1] - logs[0]))

    alive, per_recruit, _ = each.at(rule.target(spawners))
    numbers = (alive * spawners / np.maximum(per_recruit, 1e-9)).astype(np.float32)
    parents = dict.fromkeys(range(stock.life.lag), spawners)
    return replace(stock, numbers=numbers, recruitment=replace(stock.recruitment, parents=parents))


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
            each = replace(rule, f=some[:, None])
            paths = _settled(stock, each).run(each, kept_from=YEARS - COUNTED)
            landings.append(paths.landings.swapaxes(0, 1))
            spawners.append(paths.spawners.swapaxes(0, 1))
        return cls(f, np.concatenate(landings), np.concatenate(spawners))

    def only(self, place: int) -> LongRun:
        return LongRun(*(each[[place]] for each in (self.f, self.landings, self.spawners)))

    def risk(self, limit: float) -> Array:
        risks = (self.spawners < limit).mean(axis=(1, 2))
        return np.where(np.isnan(limit), np.nan, risks)

    def f_at_risk(self, limit: float, chance: float) -> float:
        """NaN if that risk is passed with no fishing, or is never reached.

        The risk can leap between two values of F, so the stock's quantile is interpolated instead.
        """
        stocks = np.quantile(self.spawners, chance, axis=(1, 2))
        fine, stocks = _smoothly(self.f, stocks, monotone=True)
        over = np.flatnonzero(stocks < limit)
        return float(fine[over[0]]) if len(over) and over[0] else np.nan

    def msy(self, cap: float = np.inf) -> tuple[float, float, float]:
        """The F up to ``cap`` with the greatest median landings, and the ends of its range.

        Each is NaN if the landings have no peak, and the last if they never leave it.
        """
        fine, yields = _smoothly(self.f, np.median(self.landings, axis=(1, 2)), monotone=False)
        allowed = np.minimum(fine, cap)
        yields = np.interp(allowed, fine, yields)
        if allowed[yields.argmax()] in (0, self.f[-1]):
            return np.nan, np.nan, np.nan
        good = allowed[yields >= RANGE_SHARE * yields.max()]
        upper = good[-1] if good[-1] < self.f[-1] else np.nan
        return float(allowed[yields.argmax()]), float(good[0]), float(upper)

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


def peak_factor(stock: Stock, rough: float, rule: ControlRule) -> float:
    """What this stock's futures make of a ``rough`` Fmsy, as a multiple of it."""
    from scipy.interpolate import CubicSpline

    if np.isnan(rough):
        return 1.0
    landings = np.median(LongRun.of(stock, rough * _NEAR_THE_PEAK, rule).landings, axis=(1, 2))
    fine = np.linspace(_NEAR_THE_PEAK[0], _NEAR_THE_PEAK[-1], _FINE)
    return float(fine[CubicSpline(_NEAR_THE_PEAK, landings)(fine).argmax()])


def risk_factor(
    stock: Stock, rough: float, rule: ControlRule, limit: float, chance: float
) -> float:
    """The same for the F with this chance of a stock below the limit."""
    if np.isnan(rough):
        return 1.0
    run = LongRun.of(stock, rough * _NEAR_THE_RISK, rule)
    beyond = _NEAR_THE_RISK[0 if run.risk(limit)[0] > chance else -1]
    return float(np.nan_to_num(run.f_at_risk(limit, chance) / rough, nan=beyond))


def _smoothly(f: Array, values: Array, *, monotone: bool) -> tuple[Array, Array]:
    """Between the simulated values of F. A peak may lie between two, and a stock must not dip."""
    from scipy.interpolate import Akima1DInterpolator, PchipInterpolator

    fine = np.interp(np.linspace(0, len(f) - 1, _FINE), np.arange(len(f)), f)
    with np.errstate(all="ignore"):  # a collapsed stock leaves slopes too small to divide by
        return fine, (PchipInterpolator if monotone else Akima1DInterpolator)(
            f, values.astype(float)
        )(fine)
