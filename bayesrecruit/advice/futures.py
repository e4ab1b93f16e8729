"""The coming years of a fitted stock: where it starts, and where its recruits come from."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from bayesrecruit.advice.agreement import require_same_numbers
from bayesrecruit.advice.assumptions import (
    about_biology,
    held_covariates,
    in_coming_years,
    models_behind,
)
from bayesrecruit.advice.biology import log_sd, shares_in_mean
from bayesrecruit.advice.dynamics import LogCurve, Recruitment, Stock
from bayesrecruit.advice.life_history import LifeHistory
from bayesrecruit.advice.posterior_curves import (
    Sample,
    below_the_data,
    is_flat,
    log_corner,
    require_below_data,
)
from bayesrecruit.api.results import Comparison
from bayesrecruit.data.choices import whole_numbers
from bayesrecruit.data.notices import spans
from bayesrecruit.errors import InputError
from bayesrecruit.families.stock_recruit.findings import doubt_about_variance
from bayesrecruit.families.stock_recruit.model import StockRecruit
from bayesrecruit.modelling.arrays import Array
from bayesrecruit.modelling.seeds import Stream, stream

_MOST_YEARS = 2000
_LEAST_RESAMPLED = 3
_AGREEMENT = 0.05  # between the life history's past spawners and the data's


class Futures:
    """The checked assumptions of a projection. See ``project`` for their meaning."""

    def __init__(
        self,
        comparison: Comparison[StockRecruit],
        life: LifeHistory,
        *,
        horizon: int,
        first_year: int | None,
        recent_spawners: Mapping[int, float] | None,
        recent_recruits: Iterable[int] | str | None,
        below_data: str,
        extrapolate: bool,
        covariates: Mapping[str, float] | None,
        weights: str,
        fbar: Iterable[int] | str | None = None,
    ) -> None:
        self.comparison, self.data, self.life = comparison, comparison.data, life
        self.below_data, self._extrapolate = below_data, extrapolate
        self._age, self._last = int(life.age[0]), int(self.data["year_class"][-1])
        after_data = self._last + self._age
        first = next(year for year in (first_year, life.year, after_data) if year is not None)
        require_below_data(below_data)
        if not (isinstance(horizon, int | np.integer) and 1 <= horizon <= _MOST_YEARS):
            raise InputError(f"Project from 1 to {_MOST_YEARS} years, not {horizon}.")
        require_same_numbers(life, self.data)
        if first < after_data:
            raise InputError(f"The projection must start in {after_data} or later, after the data.")
        self.years, self.in_mean = first + np.arange(horizon + 1), shares_in_mean(life, fbar)
        self._forecast = self._forecast_columns()
        self._parents = self._known_parents(recent_spawners or {})
        self._resampled = None if recent_recruits is None else self._rows_of(recent_recruits)
        self._held = held_covariates(comparison, covariates)
        self.models, self._weights = comparison.resting_on(weights), weights
        self._flat_share = self.models.share(is_flat, weights)

    def _rows_of(self, year_classes: Iterable[int] | str) -> Array:
        seen = self.data["year_class"]
        rows = np.flatnonzero(
            np.isin(seen, list(whole_numbers(year_classes, "recent_recruits") or ()))
        )
        if len(rows) < _LEAST_RESAMPLED:
            raise InputError(
                f"Name at least {_LEAST_RESAMPLED} year classes whose recruits are to be "
                f"resampled, from {spans(seen)}."
            )
        return rows

    def _forecast_columns(self) -> dict[int, int]:
        """By year of recruitment, counted from the first, the forecast's column that is used."""
        if (forecast := self.life.forecast) is None:
            return {}
        steps = forecast.year_classes + self._age - self.years[0]
        older = np.isnan(forecast.assessed) & (steps > 1 - len(self.life.age))
        used = np.flatnonzero(((steps >= 0) | older) & (steps < len(self.years)))
        if not len(used):
            raise InputError(
                f"The forecast ends with the year class of {forecast.year_classes[-1]}, and so has "
                f"none of the young fish of {self.years[0]}. Fit it to later surveys."
            )
        return {int(steps[column]): int(column) for column in used}

    def _known_parents(self, given: Mapping[int, float]) -> dict[int, float]:
        """By year of recruitment, the spawners of each year class that is already born."""
        known = {**self._past_spawners(), **self.data.known_spawners["spawners"].to_dict(), **given}
        steps = range(1, min(self._age, len(self.years)))
        born = {t: int(self.years[t]) - self._age for t in steps if t not in self._forecast}
        if unknown := [year for year in born.values() if year not in known]:
            raise InputError(
                f"The year classes of {spans(unknown)} recruit during the projection, but their "
                "spawning stock is not in the data. Add it to the file, or give recent_spawners."
            )
        return {step: known[year] for step, year in born.items()}

    def _past_spawners(self) -> dict[int, float]:
        """The life history's own, if they are the data's in the years that both have."""
        found = {}
        for year in self.life.years:
            then = self.life.in_year(year)
            fished = 0.0 if then.fishing_mortality is None else then.fishing_mortality
            stock = then.numbers @ (then.spawning() * np.exp(-fished * then.f_spwn))
            if np.isfinite(stock):
                found[year] = float(stock)
        ours = self.data.known_spawners["spawners"]
        gaps = [abs(stock / ours[year] - 1) for year, stock in found.items() if year in ours.index]
        return found if gaps and np.median(gaps) < _AGREEMENT else {}

    @property
    def from_curves(self) -> bool:
        return self._resampled is None

    def stock(self, sample: Sample) -> Stock:
        """A future for each draw."""
        seed, count = sample.parts[0][0].seed, len(sample)
        rng = np.random.default_rng(stream(seed, Stream.PREDICT))
        deviations, parents = self._luck(sample, rng)
        numbers, given = self._start(count, rng)
        recruitment = Recruitment(self._curve(sample, self.below_data), deviations, parents, given)
        return Stock(self.life, self.in_mean, numbers, recruitment, stream(seed, Stream.ADVICE))

    def assuming(self, stock: Stock, sample: Sample, below_data: str) -> Stock:
        """The same futures, with another assumption below the data."""
        curve = self._curve(sample, below_data)
        return replace(stock, recruitment=replace(stock.recruitment, curve=curve))

    def _curve(self, sample: Sample, below_data: str) -> LogCurve:
        if self.from_curves:
            return sample.curve(below_data, self._extrapolate)
        corner = log_corner(self.data["spawners"], True, below_data)
        return lambda log_spawners: np.minimum(log_spawners - corner, 0.0)

    def _luck(self, sample: Sample, rng: np.random.Generator) -> tuple[Array, dict[int, Array]]:
        count, later = len(sample), len(self.years) - 1
        if self._resampled is not None:
            values = self.data["recruits"][self._resampled]
            parents = {step: np.full(count, stock) for step, stock in self._parents.items()}
            return np.log(interpolated_draws(values, (later + 1, count), rng)), parents
        ahead = int(self.years[-1]) - self._age - self._last
        deviations = sample.gather(
            lambda fit, draws: fit.model.future_deviations(draws, fit.data, ahead, rng, self._held)
        )

        def true_spawners(estimate: float) -> Array:
            return sample.gather(
                lambda fit, draws: fit.model.true_spawners(
                    fit.data, estimate, len(draws["sigma"]), rng
                )
            )

        parents = {step: true_spawners(stock) for step, stock in self._parents.items()}
        return np.vstack([np.zeros(count), deviations.T[-later:]]), parents

    def _start(self, count: int, rng: np.random.Generator) -> tuple[Array, dict[int, Array]]:
        """The numbers by (age, draw), and the later recruits that the forecast gives."""
        life, numbers = self.life, starting_numbers(self.life, count, rng)
        if life.forecast is None:
            return numbers, {}
        draws = life.forecast.draws[_evenly(len(life.forecast.draws), count, rng)]
        fished = 0.0 if life.fishing_mortality is None else life.fishing_mortality
        mortality = life.natural_mortality + fished
        for step, column in self._forecast.items():
            if step <= 0:
                numbers[-step] = draws[:, column] * np.exp(-mortality[:-step].sum())
        return numbers, {t: draws[:, column] for t, column in self._forecast.items() if t > 0}

    def about_the_start(self) -> str:
        life = self.life
        text = "The starting numbers are taken as known, so the risks are too small."
        if life.drawn_numbers is not None:
            text = f"The starting numbers are {len(life.drawn_numbers):,} given draws."
        elif "numbers" in life.cvs:
            ends = dict.fromkeys(f"{end(life.cvs['numbers']):.2g}" for end in (min, max))
            text = f"The starting numbers have a CV of {' to '.join(ends)}."
        if life.forecast is None:
            return text
        born = spans(life.forecast.year_classes[list(self._forecast.values())])
        doubt = "" if life.forecast.converged else ", whose fit did not converge"
        source = "simulated surveys" if life.forecast.simulated else "the surveys"
        older = text.replace("The starting", "The other starting")
        return f"The year classes of {born} are forecast from {source}{doubt}. {older}"

    def assumed(self) -> list[str]:
        """What the user should know of the recruitment and the biology."""
        seen = self.data["spawners"]
        if self._resampled is not None:
            born = spans(self.data["year_class"][self._resampled])
            lines = [
                f"Recruits are drawn from the year classes of {born}, and not from the models.",
                below_the_data(seen, 1.0, self.below_data),
            ]
        else:
            lines = [
                in_coming_years(self.comparison, self._held),
                models_behind(self.comparison, self.models, self._weights),
                *doubt_about_variance(self.models),
                below_the_data(seen, self._flat_share, self.below_data),
            ]
        return [line for line in [about_biology(self.life), *lines] if line]


def starting_numbers(life: LifeHistory, count: int, rng: np.random.Generator) -> Array:
    """By (age, draw)."""
    if life.drawn_numbers is not None:
        return life.drawn_numbers[_evenly(len(life.drawn_numbers), count, rng)].T.copy()
    numbers = np.repeat(life.numbers[:, None].astype(float), count, axis=1)
    if "numbers" in life.cvs:
        numbers *= np.exp(log_sd(life.cvs["numbers"])[:, None] * rng.standard_normal(count))
    return numbers


def interpolated_draws(values: Array, shape: tuple[int, int], rng: np.random.Generator) -> Array:
    """From the distribution that joins the sorted values by straight lines, as AGEPRO's does.

    They are by (year, draw), and each year's cover that distribution evenly.
    """
    years, count = shape
    ranks = rng.permuted(np.tile((np.arange(count) + 0.5) / count, (years, 1)), axis=1)
    return np.interp(ranks, np.linspace(0, 1, len(values)), np.sort(values))


def _evenly(available: int, count: int, rng: np.random.Generator) -> Array:
    """Rows in a random order, each used about equally often."""
    return rng.permutation(np.linspace(0, available, count, endpoint=False).astype(int))
