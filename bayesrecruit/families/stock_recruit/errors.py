"""Lognormal or heavy-tailed errors, with AR(1) correlation across any gaps.

Across g steps the correlation is phi^g, and the variance left is sigma^2 (1 - phi^2g). The first
year has correlation 0 with nothing before it, and so has the stationary variance.

A step is a year, unless the year classes are all a multiple of a longer one apart. With only even
gaps a yearly phi would have no sign, and its posterior two peaks.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bayesrecruit.modelling.draws import Array, Draws
from bayesrecruit.modelling.observations import common_step


class Series(NamedTuple):
    """The year classes, their log recruits, and the log of each draw's curve at them."""

    years: Array
    log_recruits: Array
    log_median: Array

    @property
    def deviations(self) -> Array:
        return self.log_recruits - self.log_median


@dataclass(frozen=True, kw_only=True)
class Errors:
    """The scatter of log recruitment. ``degrees`` of freedom make its shocks Student t."""

    correlated: bool = False
    degrees: float | None = None
    step: int | None = None

    def step_in(self, years: Array) -> int:
        """The years over which phi is the correlation."""
        return (self.step or common_step(years)) if self.correlated else 1

    def shocks(self, rng: np.random.Generator, shape: Any) -> Array:
        if self.degrees is None:
            return rng.standard_normal(shape)
        return rng.standard_t(self.degrees, shape)

    def log_mean(self, variance: Array) -> Array:
        """How far the log of mean recruitment lies above the median. A log-t has no mean."""
        return variance / 2 if self.degrees is None else np.full_like(variance, np.nan)

    def simulate(self, draws: Draws, years: Array, rng: np.random.Generator) -> Array:
        """New errors by (draw, year class)."""
        sigma = draws["sigma"][:, None]
        return accumulate(
            sigma * self.shocks(rng, (len(sigma), len(years))), self._rho(draws, years)
        )

    def standardise(self, draws: Draws, years: Array, errors: Array) -> Array:
        """The shocks behind these errors."""
        rho, sigma = self._rho(draws, years), draws["sigma"][:, None]
        return (errors - rho * np.roll(errors, 1, axis=-1)) / (sigma * np.sqrt(1 - rho**2))

    def log_densities(self, draws: Draws, past: Series) -> Array:
        """Of each year's recruits given the earlier ones, by (draw, year class)."""
        from scipy import stats

        shocks = self.standardise(draws, past.years, past.deviations)
        sd = draws["sigma"][:, None] * np.sqrt(1 - self._rho(draws, past.years) ** 2)
        unit = stats.t(self.degrees) if self.degrees else stats.norm
        return unit.logpdf(shocks) - np.log(sd) - past.log_recruits

    def ahead(self, draws: Draws, past: Series, years: Array) -> tuple[Array, Array]:
        """The mean and variance of the error in these later years, by (draw, year).

        A year between the steps belongs to a line of fish that was never seen, and starts afresh.
        """
        steps, between = np.divmod(years - past.years[-1], self.step_in(past.years))
        rho = _phi(draws) ** steps * (between == 0)
        return rho * past.deviations[:, -1:], draws["sigma"][:, None] ** 2 * (1 - rho**2)

    def future(
        self, draws: Draws, past: Series, count: int, rng: np.random.Generator, fresh: Any = False
    ) -> Array:
        """Errors in each of the ``count`` years after the last, by (draw, year).

        Those marked ``fresh`` owe nothing to the ones before.
        """
        last, step = past.deviations[:, -1], self.step_in(past.years)
        errors = draws["sigma"][:, None] * self.shocks(rng, (len(last), count))
        rho = np.where(fresh, 0.0, np.broadcast_to(_phi(draws), errors.shape))
        rho[:, : step - 1] = 0
        for line in range(step):
            errors[:, line::step] = accumulate(errors[:, line::step], rho[:, line::step], last)
        return errors

    def gaps(self, years: Array) -> Array:
        """The steps since the year class before, and 0 for the first."""
        return np.diff(years, prepend=years[0]) // self.step_in(years)

    def _rho(self, draws: Draws, years: Array) -> Array:
        distinct, where = np.unique(self.gaps(years), return_inverse=True)
        return correlations(_phi(draws), distinct)[:, where]


def _phi(draws: Draws) -> Array:
    return draws["phi"][:, None] if "phi" in draws else np.zeros((1, 1))


def correlations(phi: Any, gaps: Any) -> Any:
    """Each error's correlation with the one before it. The first gap is 0."""
    return phi ** (gaps + (gaps < 1)) * (gaps > 0)


def accumulate(innovations: Array, rho: Array, last: Any = 0.0) -> Array:
    """Errors along the last axis (Equation 10), from shocks with the errors' own SD."""
    errors = innovations * np.sqrt(1 - rho**2)
    for i in range(errors.shape[-1]):
        last = errors[..., i] = errors[..., i] + rho[..., i] * last
    return errors


@dataclass(frozen=True, kw_only=True)
class ChangingErrors(Errors):
    """The log of their SD moves along half a cosine, from the first year's to ``sigma``.

    That path is level at both ends, so it can stand for a step or a trend, and the future keeps the
    last year's SD.
    """

    @staticmethod
    def to_come(years: Array) -> Array:
        """The share of the change that is still to come in each year."""
        return (1 + np.cos(np.pi * (years - years[0]) / np.ptp(years))) / 2

    def simulate(self, draws: Draws, years: Array, rng: np.random.Generator) -> Array:
        return super().simulate(draws, years, rng) * self._scale(draws, years)

    def standardise(self, draws: Draws, years: Array, errors: Array) -> Array:
        return super().standardise(draws, years, errors / self._scale(draws, years))

    def _scale(self, draws: Draws, years: Array) -> Array:
        return np.exp(-draws["sigma_change"][:, None] * self.to_come(years))
