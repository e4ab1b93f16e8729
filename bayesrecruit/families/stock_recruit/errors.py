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

from bayesrecruit.modelling.draws import Array, Draws, Quantity
from bayesrecruit.modelling.observations import common_step


class Series(NamedTuple):
    """The year classes, their log recruits, and the log of each draw's curve at them.

    ``reach`` is how much of a change in productivity each year class feels.
    """

    years: Array
    log_recruits: Array
    log_median: Array
    reach: Array

    @property
    def deviations(self) -> Array:
        return self.log_recruits - self.log_median


class Outlook(NamedTuple):
    """Departures from the curve by (draw, year). ``log_mean`` is that of their exponential."""

    centre: Array
    variance: Array
    log_mean: Array

    def widened(self, variance: Array) -> Outlook:
        return Outlook(self.centre, self.variance + variance, self.log_mean + variance / 2)

    def or_else(self, other: Outlook, chance: Array, rng: np.random.Generator) -> Outlook:
        """Each draw becomes the other's with that chance. The mean is over both."""
        picked = rng.uniform(size=(len(chance), 1)) < chance
        return Outlook(
            np.where(picked, other.centre, self.centre),
            np.where(picked, other.variance, self.variance),
            self.log_mean + np.log1p(chance * np.expm1(other.log_mean - self.log_mean)),
        )


@dataclass(frozen=True, kw_only=True)
class Errors:
    """The scatter of log recruitment. ``degrees`` of freedom make its shocks Student t."""

    correlated: bool = False
    degrees: float | None = None
    step: int | None = None

    def step_in(self, years: Array) -> int:
        """The years over which phi is the correlation."""
        return (self.step or common_step(years)) if self.correlated else 1

    @property
    def distribution(self) -> Any:
        """That of a shock, in SciPy."""
        from scipy import stats

        return stats.t(self.degrees) if self.degrees else stats.norm

    def shocks(self, rng: np.random.Generator, shape: Any) -> Array:
        if self.degrees is None:
            return rng.standard_normal(shape)
        return rng.standard_t(self.degrees, shape)

    def even_shocks(self, centres: Array, rng: np.random.Generator) -> Array:
        """A shock for each centre, spread so evenly that the seed hardly moves a quantile."""
        ranks = centres.argsort().argsort()
        return self.distribution.ppf((rng.uniform() + ranks * (np.sqrt(5) - 1) / 2) % 1)

    def normal(self, centre: Array, variance: Array) -> Outlook:
        """A log-t has no mean."""
        return Outlook(centre, variance, centre + variance * (np.nan if self.degrees else 0.5))

    def log_mean(self, draws: Draws) -> Array:
        """How far the log of mean recruitment lies above the median, in the long run."""
        return self.normal(np.zeros(()), draws["sigma"] ** 2).log_mean

    def latent(self, draws: Draws, past: Series, rng: np.random.Generator) -> dict[str, Quantity]:
        """Draws of whatever the likelihood integrates out."""
        return {}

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
        shocks = self.standardise(draws, past.years, past.deviations)
        sd = draws["sigma"][:, None] * np.sqrt(1 - self._rho(draws, past.years) ** 2)
        return self.distribution.logpdf(shocks) - np.log(sd) - past.log_recruits

    def kept_after(self, draws: Draws, seen: Array, years: Array) -> Array:
        """The share of an error that is left after so many years, by (draw, years).

        A year between the steps belongs to another line of fish, and starts afresh.
        """
        steps, between = np.divmod(years, self.step_in(seen))
        return _phi(draws) ** steps * (between == 0)

    def ahead(
        self, draws: Draws, past: Series, years: Array | None, rng: np.random.Generator
    ) -> Outlook:
        """The error in these later years or, with none, in a year that owes nothing to the last."""
        rho = np.zeros(1)
        if years is not None:
            rho = self.kept_after(draws, past.years, years - past.years[-1])
        variance = draws["sigma"][:, None] ** 2 * (1 - rho**2)
        return self.normal(rho * past.deviations[:, -1:], variance)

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

    def spacing(self, years: Array) -> Array:
        """For each year class, those steps and the years since the one before."""
        since = [self.gaps(years), np.diff(years, prepend=years[0])]
        return np.column_stack(since).astype(np.int32)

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


def held(values: Array, starts: Array, last: Any) -> Array:
    """Along the last axis, the value at the latest start."""
    found = np.empty(starts.shape)
    for i in range(starts.shape[-1]):
        last = found[..., i] = np.where(starts[..., i], values[..., i], last)
    return found
