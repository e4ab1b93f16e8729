"""The coming years of a fitted stock: where it starts, and where its recruits come from."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from bayesrecruit.advice import long_run, start
from bayesrecruit.advice.agreement import (
    last_counted,
    matched,
    past_spawners,
    require_plausible_start,
)
from bayesrecruit.advice.assumptions import (
    about_biology,
    about_productivity,
    held_covariates,
    in_coming_years,
    models_behind,
)
from bayesrecruit.advice.biology import mean_f, shares_in_mean
from bayesrecruit.advice.dynamics import Recruitment, Stock
from bayesrecruit.advice.fishing import (
    MOST_F,
    AsAssessed,
    ControlRule,
    Fishing,
    FishingMortality,
    Plan,
    by_year,
    described,
)
from bayesrecruit.advice.life_history import LifeHistory
from bayesrecruit.advice.long_run import LongRun
from bayesrecruit.advice.per_recruit import PerRecruit
from bayesrecruit.advice.posterior_curves import Sample, below_the_data, is_flat
from bayesrecruit.advice.young_fish import YoungFish
from bayesrecruit.data.choices import whole_numbers
from bayesrecruit.data.notices import spans
from bayesrecruit.errors import InputError
from bayesrecruit.families.stock_recruit.curve_model import CurveModel
from bayesrecruit.families.stock_recruit.findings import coming_year_classes
from bayesrecruit.families.stock_recruit.prediction import CURVES, bounded, require_below_data
from bayesrecruit.goals.profiles import LogCurve
from bayesrecruit.modelling.draws import Array, Stream, interval, stream
from bayesrecruit.presentation.challenges import basis
from bayesrecruit.presentation.numbers import number
from bayesrecruit.results.comparison import Comparison

USUAL_PROXY = 0.4  # of the unfished spawners per recruit
_UP_TO_THE_PROXY = np.linspace(0, 1, 11)
_MOST_YEARS = 2000
_LEAST_RESAMPLED = 3
_MOST_DRAWS = 4000
_SAME_FIGURE = 0.02  # within this of the data's own stock, the status quotes that


class Futures:
    """The checked assumptions of a projection. See ``project`` for their meaning.

    Catch options, harvest rates and the coming year classes all come from its ``averaged`` stock.
    """

    def __init__(
        self,
        comparison: Comparison[CurveModel],
        life: LifeHistory,
        *,
        horizon: int,
        interim: Plan | None = None,
        first_year: int | None = None,
        recent_spawners: Mapping[int, float] | None = None,
        recent_recruits: Iterable[int] | str | None = None,
        below_data: str = CURVES,
        extrapolate: bool = False,
        covariates: Mapping[str, float] | None = None,
        weights: str = "loo",
        fbar: Iterable[int] | str | None = None,
    ) -> None:
        life = matched(life, comparison.data)
        self.comparison, self.data, self.life = comparison, comparison.data, life
        self.below_data, self._extrapolate = below_data, extrapolate
        self._last = int(self.data["year_class"][-1])
        after_data = self._last + life.lag
        given = (first_year, life.year, last_counted(life, self.data))
        first = next(year for year in given if year is not None)
        require_below_data(below_data)
        if not (isinstance(horizon, int | np.integer) and 1 <= horizon <= _MOST_YEARS):
            raise InputError(f"Project from 1 to {_MOST_YEARS} years, not {horizon}.")
        if first < after_data:
            raise InputError(f"The projection must start in {after_data} or later, after the data.")
        if life.year not in (None, first) and life.drawn_numbers is None:
            raise InputError(
                f"The life history's numbers are those of {life.year}, so the first year cannot be "
                f"{first}. Leave it out, and give the fishing until {first} as --interim."
            )
        require_plausible_start(life, self.data, first)
        self.years, self.in_mean = first + np.arange(horizon + 1), shares_in_mean(life, fbar)
        self.assessed = bool(self._as_assessed())
        self.interim = (
            self._as_assessed() if interim is None else by_year(interim) if interim else []
        )
        if len(self.interim) > horizon:
            raise InputError(f"A horizon of {horizon} years ends within the interim. Raise it.")
        self.young = YoungFish(comparison, life, self.years, recent_spawners or {})
        self._resampled = None if recent_recruits is None else self._rows_of(recent_recruits)
        self._held = held_covariates(comparison, covariates)
        self.models, self._weights = comparison.resting_on(weights), weights
        self._flat_share = self.models.share(is_flat, weights)

    def _as_assessed(self) -> list[Fishing]:
        """An assessment's last year has been fished already."""
        life = self.life
        if "fishing_mortality" not in life.by_year or self.years[0] != life.year:
            return []
        unknown = life.by_year["fishing_mortality"].loc[life.year].isna().all()
        return [] if unknown else [self._first_year]

    @property
    def _first_year(self) -> AsAssessed:
        then = replace(start.last_year(self.life), resampled_years=(), cvs={})
        return AsAssessed(mean_f(then, self.in_mean) or 0.0, then)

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

    @property
    def from_curves(self) -> bool:
        return self._resampled is None

    @cached_property
    def sample(self) -> Sample:
        return Sample.of(self.models, self._weights, _MOST_DRAWS)

    @cached_property
    def averaged(self) -> Stock:
        """The futures of all the models together."""
        return self.stock(self.sample)

    def assuming(self, below_data: str) -> Stock:
        """The same futures, with another assumption below the data."""
        stock, curve = self.averaged, self._curve(self.sample, below_data)
        return replace(stock, recruitment=replace(stock.recruitment, curve=curve))

    def stock(self, sample: Sample) -> Stock:
        """A future for each draw."""
        seed, count = sample.parts[0][0].seed, len(sample)
        rng = np.random.default_rng(stream(seed, Stream.PREDICT))
        curve, (luck, parents) = self._curve(sample, self.below_data), self._luck(sample, rng)
        rng = np.random.default_rng(stream(seed, Stream.START))  # the same for any horizon
        (numbers, f_factor), given = start.drawn(self.life, count, rng), {}
        if self.life.forecast is not None:
            given = self.young.forecast_in(numbers, self.life.forecast.draws, rng)
        if self.from_curves:
            luck = self._carried_on(luck, sample, curve, numbers, given)
        for step, assumed in self.young.assumed.items():
            given[step] = np.exp(curve(np.log(parents[step])[None])[0] + luck[step])
            numbers[-step] = self.life.numbers[-step] * given[step] / assumed
        deviations = np.array([np.zeros(count), *(luck[t] for t in range(1, len(self.years)))])
        recruitment = Recruitment(curve, deviations, parents, given)
        seeds = stream(seed, Stream.ADVICE)
        own = self._first_year.life if self.years[0] in self.life.years else None
        f_factor = f_factor if self.assessed else f_factor / np.median(f_factor)
        return Stock(self.life, self.in_mean, numbers, recruitment, seeds, f_factor, own)

    @cached_property
    def present(self) -> dict[str, Array]:
        """Draws of the first year's ``spawners``, and of its ``f`` if the life history has one."""
        paths = self.averaged.until(0).run(self._first_year)
        stock, has_f = paths.spawners[0, 0], self.life.fishing_mortality is not None
        ratio = self.data.known_spawners["spawners"].get(self.years[0], 0) / (np.median(stock) or 1)
        if abs(ratio - 1) < _SAME_FIGURE:
            stock = stock * ratio
        return {"spawners": stock} | ({"f": paths.f[0, 0]} if has_f else {})

    @cached_property
    def lasting(self) -> Stock:
        """The stock for a long run, with productivity as it is now."""
        sample, way = Sample.of(self.models, self._weights, long_run.DRAWS), self.below_data
        ways = {way: (way, self._extrapolate)}
        stock = long_run.stocks_of(sample, self.life, self.in_mean, self._held, ways)[way]
        if self._resampled is None:
            return stock
        shape, rng = stock.recruitment.deviations.shape, np.random.default_rng(stock.seed)
        luck = np.log(interpolated_draws(self.data["recruits"][self._resampled], shape, rng))
        return replace(
            stock, recruitment=Recruitment(self._curve(sample, way), luck.astype(np.float32))
        )

    def settled_at(self, *f: float) -> LongRun:
        return LongRun.of(self.lasting, np.array(f), ControlRule(0.0, 0.0, 0.0))

    def target(self, given: float | None) -> tuple[float, str]:
        """The stock that counts as rebuilt and, if it was not given, a sentence on what it is.

        By default it is the stock at F40%. If that would be below any seen, it is that at Fmsy.
        """
        if given is not None:
            return given, ""
        proxy = PerRecruit.of(self.life, self.in_mean).f_leaving(USUAL_PROXY)
        stock = 0.0 if np.isnan(proxy) else float(np.median(self.settled_at(proxy).spawners))
        if stock >= self.data["spawners"].min():
            return as_target(stock, "the stock at F40%", self.data["spawners"])
        run = self.settled_at(*np.nan_to_num(proxy, nan=MOST_F) * _UP_TO_THE_PROXY)
        best = np.nan_to_num(run.msy()[0], nan=run.f[-1])
        stock = float(np.interp(best, run.f, np.median(run.spawners, axis=(1, 2))))
        return as_target(stock, "the stock at the F of greatest yield", self.data["spawners"])

    def _curve(self, sample: Sample, below_data: str) -> LogCurve:
        if self.from_curves:
            return sample.curve(below_data, self._extrapolate)
        seen = self.data["spawners"]
        return bounded(np.zeros_like, seen, flat=True, below_data=below_data, extrapolate=True)

    def _luck(
        self, sample: Sample, rng: np.random.Generator
    ) -> tuple[dict[int, Array], dict[int, Array]]:
        """By step: each later year class's departure from the curve, and any known spawners."""
        count, steps = len(sample), range(self.young.step(self._last + 1), len(self.years))
        if self._resampled is not None:
            values = self.data["recruits"][self._resampled]
            luck = np.log(interpolated_draws(values, (len(steps), count), rng))
            parents = {step: np.full(count, stock) for step, stock in self.young.parents.items()}
            return dict(zip(steps, luck, strict=True)), parents
        luck = sample.gather(
            lambda fit, draws: fit.model.future_deviations(
                draws, fit.data, len(steps), rng, self._held
            )
        )

        def true_spawners(estimate: float) -> Array:
            return sample.gather(
                lambda fit, draws: fit.model.true_spawners(
                    fit.data, estimate, len(draws["sigma"]), rng
                )
            )

        parents = {step: true_spawners(stock) for step, stock in self.young.parents.items()}
        return dict(zip(steps, luck.T, strict=True)), parents

    def _carried_on(
        self,
        luck: dict[int, Array],
        sample: Sample,
        curve: LogCurve,
        numbers: Array,
        given: dict[int, Array],
    ) -> dict[int, Array]:
        """The luck went on from the last pair. This adds what the youngest known fish teach."""
        if not (known := self.young.youngest_known(numbers, given)):
            return luck
        (step, recruits), expected = known, np.log(self.data["recruits"][-1])
        if step in luck:
            stocks = self.data.known_spawners["spawners"].combine_first(past_spawners(self.life))
            parents = stocks.get(self.young.born(step), self.life.spawners())
            expected = curve(np.log([[parents]]))[0] + luck[step]
        surprise, later = (
            np.log(np.maximum(recruits, 1e-300)) - expected,
            [t for t in luck if t > step],
        )
        kept = sample.gather(
            lambda fit, draws: (
                fit.model.productivity.errors.kept_after(
                    draws, fit.data["year_class"], np.array(later, int) - step
                )
                + 0 * draws["sigma"][:, None]
            )
        )
        return luck | {
            t: luck[t] + share * surprise for t, share in zip(later, kept.T, strict=True)
        }

    def coming_recruits(self, level: float) -> pd.DataFrame:
        """What ``predict`` gives for year classes whose spawners are known, from these futures.

        It leaves out any that the starting numbers have already counted.
        """
        paths, lag = self.averaged.run([*self.interim, FishingMortality(0.0)]), self.life.lag
        drawn = dict(enumerate(paths.recruits[1:, 0], 1)) | dict(self.averaged.recruitment.given)
        known = self.data.known_spawners["spawners"]
        born = [
            year for year in coming_year_classes(self.comparison) if self.young.step(year) in drawn
        ]
        if not born:
            return pd.DataFrame(columns=["year_class", "spawners", "median", "lower", "upper"])
        steps = [self.young.step(year) for year in born]
        table = self.comparison.predict(
            year_class=born,
            spawners=[
                np.median(paths.spawners[step - lag]) if step >= lag else known[year]
                for year, step in zip(born, steps, strict=True)
            ],
            below_data=self.below_data,
            extrapolate=self._extrapolate,
            weights=self._weights,
            level=level,
        )
        ends = interval(np.column_stack([drawn[step] for step in steps]), level)
        return table.assign(**dict(zip(("median", "lower", "upper"), ends, strict=True)))

    def about_the_start(self) -> list[str]:
        """Any fishing that is already settled, and the numbers."""
        lines = self.young.in_words(luck_goes_on=self.from_curves)
        if not self.interim:
            return lines
        before = spans(self.years[: len(self.interim)])
        return [f"In {before}, before the options, fishing is {described(self.interim)}.", *lines]

    def about_recruitment(self) -> list[str]:
        if self._resampled is not None:
            born = spans(self.data["year_class"][self._resampled])
            return [f"Recruits are drawn from the year classes of {born}, and not from the models."]
        lines = [
            in_coming_years(self.comparison, self._held),
            *(basis(self.comparison.alternatives) if self._weights == "loo" else ()),
            about_productivity(self.models, self._weights),
        ]
        return [line for line in lines if line]

    def assumed(self) -> list[str]:
        """What the user should know of the recruitment and the biology."""
        curves, flat_share = "", 1.0
        if self._resampled is None:
            curves = models_behind(self.comparison, self.models, self._weights)
            flat_share = self._flat_share
        below = below_the_data(self.data["spawners"], flat_share, self.below_data)
        lines = [about_biology(self.life), *self.about_recruitment(), curves, below]
        return [line for line in lines if line]


def as_target(stock: float, what: str, seen: Array) -> tuple[float, str]:
    """A stock that is fished down below any seen must not pass for a rebuilt one."""
    if stock >= seen.min():
        return stock, f"The target is {what}, {number(stock)}."
    return float(seen.min()), (
        f"The target is only the least stock seen, {number(seen.min())}, because {what} is lower "
        "still. Choose one with --target."
    )


def interpolated_draws(values: Array, shape: tuple[int, int], rng: np.random.Generator) -> Array:
    """From the distribution that joins the sorted values by straight lines, as AGEPRO's does.

    They are by (year, draw), and each year's cover that distribution evenly.
    """
    years, count = shape
    ranks = rng.permuted(np.tile((np.arange(count) + 0.5) / count, (years, 1)), axis=1)
    return np.interp(ranks, np.linspace(0, 1, len(values)), np.sort(values))
