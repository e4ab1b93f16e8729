"""Errors that are calm in some years and wild in others.

A calm year has the SD ``sigma``, and a wild one a further error of SD ``sigma_wild``. Each year is
of the same kind as the last with the chance ``wild_persistence``. Otherwise it is drawn afresh, and
is wild with the chance ``wild_share``. So wild years may be lone extremes, or last for decades. The
errors are AR(1) once each is divided by its own SD.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrecruit.families.stock_recruit.errors import (
    Errors,
    Outlook,
    Series,
    correlations,
    held,
)
from bayesrecruit.modelling.draws import Array, Draws, Quantity, Tensors, array_module, as_columns

THETA = ("sigma", "phi", "sigma_wild", "wild_share", "wild_persistence")


def widening(p: Tensors) -> Any:
    """A wild year's SD over a calm year's."""
    return (1 + (p["sigma_wild"] / p["sigma"]) ** 2) ** 0.5


def pairs(p: Tensors, errors: Any, spacing: Any) -> tuple[Any, Any, Any]:
    """The shock behind each error, the error's SD, and the chance of its kind of year.

    Each is by (..., year class, kind of the one before, its own kind), in NumPy or PyTensor.
    """
    xp, wild = array_module(p), np.array([0.0, 1.0])
    sds = p["sigma"][..., None] * (1 + wild * (widening(p)[..., None] - 1))
    scores = errors[..., None] / sds
    earlier = xp.concatenate([scores[..., :1, :], scores[..., :-1, :]], axis=-2)
    rho = correlations(p["phi"], spacing[:, 0])[..., None, None]
    left = xp.sqrt(1 - rho**2)
    kept = correlations(p["wild_persistence"], spacing[:, 1])[..., None, None]
    afresh = (1 - wild) + (2 * wild - 1) * p["wild_share"][..., None, None]
    return (
        (scores[..., None, :] - rho * earlier[..., :, None]) / left,
        sds[..., None, :] * left,
        kept * np.eye(2) + (1 - kept) * afresh,
    )


@dataclass(frozen=True, kw_only=True)
class Spells(Errors):
    """The kinds of year are integrated out, and drawn exactly afterwards."""

    def latent(self, draws: Draws, past: Series, rng: np.random.Generator) -> dict[str, Quantity]:
        from bayesrecruit.statespace import switching

        wild = switching.smooth(self._filtered(draws, past.years, past.deviations)[0], rng)
        return {"wild": Quantity(1.0 * wild, {"year_class": past.years.tolist()})}

    def standardise(self, draws: Draws, years: Array, errors: Array) -> Array:
        """Each error's rank among those that the earlier ones foretold, as a normal score."""
        from scipy.special import ndtri

        tapes, shocks, chances = self._filtered(draws, years, errors)
        before = np.roll(tapes.sum(axis=2), 1, axis=1)[..., None]
        below = (before * chances * self.distribution.cdf(shocks)).sum(axis=(2, 3))
        return ndtri(np.clip(below, 1e-15, 1 - 1e-15))

    def _filtered(self, draws: Draws, years: Array, errors: Array) -> tuple[Array, Array, Array]:
        from bayesrecruit.statespace import switching

        shocks, sds, chances = pairs(as_columns(draws), errors, self.spacing(years))
        terms = self.distribution.logpdf(shocks) + np.log(chances / sds)
        return switching.tapes(terms), shocks, chances

    def log_mean(self, draws: Draws) -> Array:
        wild = draws["wild_share"] * np.expm1(draws["sigma_wild"] ** 2 / 2)
        return super().log_mean(draws) + np.log1p(wild)

    def simulate(self, draws: Draws, years: Array, rng: np.random.Generator) -> Array:
        since = np.diff(years, prepend=years[0])
        return super().simulate(draws, years, rng) * _widths(as_columns(draws), since, 0.0, rng)

    def ahead(
        self, draws: Draws, past: Series, years: Array | None, rng: np.random.Generator
    ) -> Outlook:
        """With no years, the kind of year is as likely as next year's."""
        p, calm = as_columns(draws), super().ahead(draws, _as_if_calm(draws, past), years, rng)
        wild = self.normal(calm.centre * widening(p), calm.variance * widening(p) ** 2)
        kept = p["wild_persistence"] ** (1 if years is None else years - past.years[-1])
        chance = kept * draws["wild"][:, -1:] + (1 - kept) * p["wild_share"]
        return calm.or_else(wild, chance, rng)

    def future(
        self, draws: Draws, past: Series, count: int, rng: np.random.Generator, fresh: Any = False
    ) -> Array:
        calm = super().future(draws, _as_if_calm(draws, past), count, rng)
        return calm * _widths(as_columns(draws), np.ones(count), draws["wild"][:, -1], rng)


def _as_if_calm(draws: Draws, past: Series) -> Series:
    errors = past.deviations / widening(as_columns(draws)) ** draws["wild"]
    return past._replace(log_median=past.log_recruits - errors)


def _widths(p: Draws, since: Array, last: Any, rng: np.random.Generator) -> Array:
    """New years' SDs over a calm year's, by (draw, year). ``since`` are the years between them."""
    shape = (len(p["sigma"]), len(since))
    afresh = rng.uniform(size=shape) > correlations(p["wild_persistence"], since)
    return widening(p) ** held(rng.uniform(size=shape) < p["wild_share"], afresh, last)
