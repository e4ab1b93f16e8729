"""How the height of the curve changes through time: not at all, by drift, in regimes or by a trend.

A productivity holds the errors, since the two together say how recruitment departs from the curve.
These classes work on draws, to simulate and predict. The model itself is in ``model.py``.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.families.stock_recruit.errors import (
    Errors,
    Outlook,
    Series,
    accumulate,
    correlations,
    held,
)
from bayesrecruit.modelling.draws import Array, Draws, Quantity, Tensors, as_columns
from bayesrecruit.statespace.system import System


@dataclass(frozen=True)
class Productivity:
    """Productivity that stays the same, so that every departure is error."""

    errors: Errors

    def latent(self, draws: Draws, series: Series, rng: np.random.Generator) -> dict[str, Quantity]:
        """Draws of whatever the likelihood integrates out."""
        return self.errors.latent(draws, series, rng)

    def present(self, draws: Draws) -> Any:
        """The last year's log productivity, over that of the curve that the parameters give."""
        return 0.0

    def replicate(self, draws: Draws, series: Series, rng: np.random.Generator) -> Array:
        """New log recruits by (draw, year class)."""
        return series.log_median + self.errors.simulate(draws, series.years, rng)

    def residuals(self, draws: Draws, series: Series) -> Array:
        """Standardised one-step-ahead errors by (draw, year class)."""
        return self.errors.standardise(draws, series.years, series.deviations)

    def ahead(
        self, draws: Draws, series: Series, years: Array, rng: np.random.Generator
    ) -> Outlook:
        """Later years' departures from that curve."""
        return self.errors.ahead(draws, series, years, rng)

    def future(self, draws: Draws, series: Series, count: int, rng: np.random.Generator) -> Array:
        """A path of departures through the next ``count`` years, for each draw."""
        return self.errors.future(draws, series, count, rng)


@dataclass(frozen=True)
class Drifting(Productivity):
    """A random walk in log productivity, which the filter integrates out. Errors must be normal."""

    def latent(self, draws: Draws, series: Series, rng: np.random.Generator) -> dict[str, Quantity]:
        system, thetas = self._system(draws, series)
        years = series.years.tolist()
        walk = system.smooth(thetas, series.log_recruits, years, rng)
        return {"productivity": Quantity(walk, {"year_class": years})}

    def replicate(self, draws: Draws, series: Series, rng: np.random.Generator) -> Array:
        system, thetas = self._system(draws, series)
        return system.simulate(thetas, rng)

    def residuals(self, draws: Draws, series: Series) -> Array:
        system, thetas = self._system(draws, series)
        return system.residuals(thetas, series.log_recruits)

    def ahead(
        self, draws: Draws, series: Series, years: Array, rng: np.random.Generator
    ) -> Outlook:
        walked = (years - series.years[-1]) * draws["sigma_drift"][:, None] ** 2
        return super().ahead(draws, series, years, rng).widened(walked)

    def future(self, draws: Draws, series: Series, count: int, rng: np.random.Generator) -> Array:
        errors = super().future(draws, series, count, rng)
        walk = np.cumsum(rng.standard_normal(errors.shape), axis=1)
        return errors + draws["sigma_drift"][:, None] * walk

    def _system(self, draws: Draws, series: Series) -> tuple[System, Array]:
        system = drifting_system(series.years, self.errors.step_in(series.years))
        blocks = drift_blocks(series.log_median, series.reach, draws)
        return system, system.pack(blocks)


def drift_blocks(mean: Any, reach: Any, p: Tensors) -> Tensors:
    errors = {"sigma": p["sigma"], "phi": p["phi"], "new": p["sigma"] * (1 - p["phi"] ** 2) ** 0.5}
    return {"mean": mean, "reach": reach, **errors, "drift": p["sigma_drift"]}


def drifting_system(years: Array, step: int = 1) -> System:
    """Log recruits as a mean, an error that is AR(1) by ``step``, and a yearly random walk.

    The walk is 0 in the last year, so the curve's parameters describe the latest productivity.
    Run forward, such a walk is a Brownian bridge.
    """
    system = System(
        {"mean": len(years), "reach": len(years), "sigma": 1, "phi": 1, "new": 1, "drift": 1}
    )
    walk, error = system.state("walk"), system.state("error")
    rows = {year: row for row, year in enumerate(years.tolist())}
    for year in range(years[0], years[-1] + 1, step):
        left = years[-1] - year
        if year == years[0]:
            system.set("walk", sd=system["drift"] * np.sqrt(left), record=year)
            system.set("error", sd=system["sigma"])
        else:
            kept = left / (left + step)
            system.set("walk", kept * walk, sd=system["drift"] * np.sqrt(step * kept), record=year)
            system.set("error", system["phi"] * error, sd=system["new"])
        if year in rows:
            row = rows[year]
            system.observe(row, system["mean", row] + system["reach", row] * walk + error)
    return system


REGIME_THETA = ("sigma", "phi", "sigma_regime", "shift_chance")  # in the order of the filter


@dataclass(frozen=True)
class Regimes(Productivity):
    """Each year may start a regime with a new level of log productivity. Errors must be normal.

    The dates and levels are integrated out, and drawn exactly afterwards. The curve's parameters
    are those of an average regime, and whatever is predicted starts from the present one.
    """

    def latent(self, draws: Draws, series: Series, rng: np.random.Generator) -> dict[str, Quantity]:
        from bayesrecruit.statespace import shifts

        spacing, axis = self.errors.spacing(series.years), {"year_class": series.years.tolist()}
        ys, thetas = np.ascontiguousarray(series.deviations), _thetas(draws)
        uniforms, levels = rng.uniform(size=ys.shape), rng.standard_normal(ys.shape)
        shifts.smooth_each(ys, series.reach, thetas, spacing, uniforms, levels)
        return {
            "productivity": Quantity(levels - levels[:, -1:], axis),
            "shift": Quantity(1.0 * (np.diff(levels, prepend=levels[:, :1]) != 0), axis),
            "present_regime": Quantity(levels[:, -1]),
        }

    def present(self, draws: Draws) -> Any:
        return draws["present_regime"][:, None]

    def replicate(self, draws: Draws, series: Series, rng: np.random.Generator) -> Array:
        return series.log_median + simulate_regimes(
            _thetas(draws), series.reach, self.errors.spacing(series.years), rng
        )

    def residuals(self, draws: Draws, series: Series) -> Array:
        from scipy.special import ndtri

        from bayesrecruit.statespace import shifts

        ys, spacing = np.ascontiguousarray(series.deviations), self.errors.spacing(series.years)
        each = zip(ys, series.reach, _thetas(draws), strict=True)
        below = [shifts.ranks(y, reach, theta, spacing) for y, reach, theta in each]
        return ndtri(np.clip(below, 1e-15, 1 - 1e-15))

    def ahead(
        self, draws: Draws, series: Series, years: Array, rng: np.random.Generator
    ) -> Outlook:
        p, now = as_columns(draws), self.present(draws)
        within = self.errors.ahead(draws, self._within(draws, series), years, rng)
        shifted = self.errors.normal(-now, p["sigma_regime"] ** 2 + p["sigma"] ** 2)
        kept = (1 - p["shift_chance"]) ** (years - series.years[-1])
        return within.or_else(shifted, 1 - kept, rng)

    def future(self, draws: Draws, series: Series, count: int, rng: np.random.Generator) -> Array:
        p, now = as_columns(draws), self.present(draws)
        starts = rng.uniform(size=(len(now), count)) < p["shift_chance"]
        levels = held(p["sigma_regime"] * rng.standard_normal(starts.shape), starts, now[:, 0])
        errors = self.errors.future(draws, self._within(draws, series), count, rng, fresh=starts)
        return levels - now + errors

    def _within(self, draws: Draws, series: Series) -> Series:
        """The series about the present regime's curve."""
        return series._replace(log_median=series.log_median + series.reach * self.present(draws))


def _thetas(draws: Draws) -> Array:
    return np.column_stack([draws[name] for name in REGIME_THETA])


def simulate_regimes(
    thetas: Array, reach: Array, spacing: Array, rng: np.random.Generator
) -> Array:
    """Departures from the average regime's curve, by (draw, year class)."""
    sigma, phi, spread, chance = thetas.T[..., None]
    (steps, years), shape = spacing.T, (len(thetas), len(spacing))
    starts = (rng.uniform(size=shape) > (1 - chance) ** years) | (years == 0)
    levels = held(spread * rng.standard_normal(shape), starts, 0.0)
    shocks = sigma * rng.standard_normal(shape)
    return reach * levels + accumulate(shocks, correlations(phi, steps) * ~starts)


@dataclass(frozen=True)
class Trend:
    """It is 0 in the last year, so the curve is that year's.

    A trend of unknown cause cannot be counted on to last. So later years centre on the last, and
    may move away from it in either direction, at about the pace seen.
    """

    used: bool

    @staticmethod
    def decades(data: StockRecruitData, years: Array) -> Array:
        return (years - data["year_class"][-1]) / 10

    def spread(self, draws: Draws, data: StockRecruitData, years: Array) -> Array:
        """The SD that it adds to these later years, by (draw, year)."""
        pace = np.abs(draws["trend"]) if self.used else 0 * draws["sigma"]
        return pace[:, None] * self.decades(data, years)

    def future(
        self, draws: Draws, data: StockRecruitData, years: Array, rng: np.random.Generator
    ) -> Array:
        spread = self.spread(draws, data, years)
        return spread * rng.standard_normal((len(spread), 1)) if self.used else spread
