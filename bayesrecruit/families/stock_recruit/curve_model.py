"""What follows from any curve with lognormal scatter: predictions, and all that advice asks for."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.errors import InputError
from bayesrecruit.families.base import Model
from bayesrecruit.families.stock_recruit import checks, prediction
from bayesrecruit.families.stock_recruit.challenges import PLAN
from bayesrecruit.families.stock_recruit.errors import Errors, Series, correlations
from bayesrecruit.families.stock_recruit.measurement import Spawners
from bayesrecruit.families.stock_recruit.predictors import Covariates
from bayesrecruit.families.stock_recruit.productivity import Drifting, Productivity, Regimes, Trend
from bayesrecruit.families.stock_recruit.sections import PRESENTER
from bayesrecruit.families.stock_recruit.spells import Spells
from bayesrecruit.goals.profiles import LogCurve
from bayesrecruit.inference.checks import Check
from bayesrecruit.modelling.draws import (
    Array,
    Draws,
    Prediction,
    Quantity,
    Tensors,
    as_columns,
    thinned,
)
from bayesrecruit.modelling.observations import Observations

_CHECKED_DRAWS = 200


@dataclass(frozen=True, kw_only=True)
class CurveModel(Model[StockRecruitData]):
    """A family that says what its stock-recruit curve is, and so has predictions and advice.

    A subclass writes ``build`` and ``log_curve``. Its model observes ``recruits``, whose log has
    the SD ``sigma`` about the curve. With ``errors = "ar1"`` it also has ``phi``, the correlation
    of successive errors, and with ``degrees_of_freedom`` they are Student t. A fit is refused if
    its likelihood does not bear that out.

    ``predict`` takes ``spawners``, ``year_class`` and ``covariates``. With neither of the first
    two it gives the curve from no stock to the largest observed. A covariate that is not given is
    simulated. Spawners carry their error of measurement, unless ``exact_spawners=True``. Beyond the
    stocks seen, ``below_data`` and ``extrapolate`` are as in ``project``, but by default a curve
    may go on rising.
    """

    data_type = StockRecruitData
    presenter = PRESENTER
    plan = PLAN
    predicts_draw_by_draw = True

    # These are options of StockRecruit, which says what they mean.
    # They have no annotations when the code runs, or they would be options of every subclass.
    if TYPE_CHECKING:
        curve: str = ""
        errors: str = "iid"
        covariates: Sequence[str] = ()
        degrees_of_freedom: float | None = None
        step: int | None = None
        spawner_error: float = 0.0
        drift: bool = False
        regimes: bool = False
        trend: bool = False
        changing_variance: bool = False
    else:
        errors, covariates, degrees_of_freedom, step, spawner_error = "iid", (), None, None, 0.0
        drift = regimes = trend = changing_variance = False

    def __init_subclass__(cls) -> None:
        if (
            "log_curve" in vars(cls)
            and "curve" not in vars(cls)
            and "curve" not in cls.__dataclass_fields__
        ):
            cls.curve = cls.__name__

    @abstractmethod
    def log_curve(self, p: Tensors, spawners: Any, data: StockRecruitData) -> Any:
        """The log of median recruitment.

        Parameters
        ----------
        p
            The model's variables by name. Draws of single numbers come as columns.
        spawners
            In the data's units, as a row or by (draw, row).
        data
            What the model was fitted to, for any scale that the curve takes from them.
        """

    def observe(self, log_median: Any, sigma: Any, data: StockRecruitData, phi: Any = None) -> Any:
        """Inside ``build``: the observed ``recruits``, with this family's errors.

        Parameters
        ----------
        log_median, sigma
            The centre and SD of each year class's log recruits.
        data
            Their years may have gaps.
        phi
            The correlation of successive errors, if they have one.
        """
        import pymc as pm

        from bayesrecruit.families.stock_recruit.distributions import lognormal_series

        errors, observed = self.productivity.errors, self.observed(data)
        if phi is None and not errors.degrees:
            return pm.LogNormal("recruits", log_median, sigma, **observed)
        rho = 0.0
        if phi is not None:
            rho = correlations(
                phi, pm.Data("gap", errors.gaps(data["year_class"]), dims="year_class")
            )
        return lognormal_series("recruits", log_median, sigma, rho, errors, **observed)

    def observations(self, data: StockRecruitData) -> Observations:
        return Observations(
            name="recruits",
            values=data["recruits"],
            time=data["year_class"],
            time_label="Year class",
            unit=data["year_class"],
            unit_name="year_class",
            positive=True,
        )

    @property
    def productivity(self) -> Productivity:
        """How recruitment departs from the curve: its productivity, which holds its ``errors``."""
        kind = Spells if self.changing_variance else Errors
        errors = kind(
            correlated=self.errors == "ar1", degrees=self.degrees_of_freedom, step=self.step
        )
        if self.regimes:
            return Regimes(errors)
        return Drifting(errors) if self.drift else Productivity(errors)

    @property
    def _covariates(self) -> Covariates:
        return Covariates(tuple(self.covariates))

    @property
    def _trend(self) -> Trend:
        return Trend(self.trend)

    @property
    def changes(self) -> bool:
        """Whether productivity changes over the years."""
        return self.drift or self.regimes or self.trend

    def spawners(self, data: StockRecruitData) -> Spawners:
        """The estimates of the stock, with the errors that the model allows for."""
        return Spawners(data["spawners"], np.zeros(len(data)))

    def reach(self, p: Tensors, spawners: Any, data: StockRecruitData) -> Any:
        """How much of a change in log productivity the recruits of these stocks feel."""
        return 1.0

    @property
    def has_mean(self) -> bool:
        return self.degrees_of_freedom is None

    def past_spawners(self, draws: Draws, data: StockRecruitData) -> Array:
        """The true stock behind each observed year class, in each draw if it is uncertain."""
        if not (parents := self.spawners(data)).uncertain:
            return parents.estimates
        expected, sds = parents.given(parents.estimates, parents.sds)
        return np.exp(expected + sds * draws["spawner_shock"])

    def log_medians(self, draws: Draws, data: StockRecruitData) -> Array:
        """What each observed year class departs from, by (draw, year class)."""
        return self.log_curve(as_columns(draws), data["spawners"], data)

    def present_curve(self, draws: Draws, spawners: Array, data: StockRecruitData) -> Array:
        """The log of the last year's curve at average covariates, by (draw, stock)."""
        p = as_columns(draws)
        level = self.productivity.present(draws) * self.reach(p, spawners, data)
        return self.log_curve(p, spawners, data) + level

    def bounded_curve(
        self,
        draws: Draws,
        data: StockRecruitData,
        below_data: str = prediction.CURVES,
        extrapolate: bool = True,
    ) -> LogCurve:
        """The same, with rules for stock sizes never seen."""

        def own(log_spawners: Array) -> Array:
            return self.present_curve(draws, np.exp(log_spawners).T, data).T

        flat = self.curve == "constant"
        return prediction.bounded(
            own, data["spawners"], flat=flat, below_data=below_data, extrapolate=extrapolate
        )

    def require_consistent(
        self, draws: Draws, data: StockRecruitData, log_likelihood: Array
    ) -> None:
        super().require_consistent(draws, data, log_likelihood)
        if not self._is_own_curve:
            return
        if "sigma" in draws and ("phi" in draws) == (self.errors == "ar1"):
            # With states the likelihood is conditional on them, and only a gross slip shows.
            if self._has_states(data):
                scores = self.residuals(draws, data)
                if abs(scores.mean()) < 0.5 and 0.5 < np.median(scores.std(axis=1)) < 3:
                    return
            else:
                stated = self.productivity.errors.log_densities(draws, self._series(draws, data))
                if np.allclose(stated, log_likelihood, rtol=1e-5, atol=1e-5):
                    return
        raise InputError(
            f"In {self.name}, log recruits do not scatter about log_curve with the SD sigma and "
            f"errors = {self.errors!r}, as its predictions would assume. Make build and log_curve "
            "agree, and observe the recruits with self.observe. For other errors, subclass Model."
        )

    @property
    def _is_own_curve(self) -> bool:
        return not type(self).log_curve.__module__.startswith("bayesrecruit.")

    def _has_states(self, data: StockRecruitData) -> bool:
        return any(p.latent for p in replace(self, imported_as="").unknowns(data))

    def _series(self, draws: Draws, data: StockRecruitData) -> Series:
        medians = self.log_medians(draws, data)
        reach = self.reach(as_columns(draws), self.past_spawners(draws, data), data)
        return Series(data["year_class"], np.log(data["recruits"]), medians, reach + 0 * medians)

    def latent(
        self, draws: Draws, data: StockRecruitData, rng: np.random.Generator
    ) -> dict[str, Quantity]:
        found = self.productivity.latent(draws, self._series(draws, data), rng)
        if "r_max" not in draws:
            largest = self.log_curve(as_columns(draws), data["spawners"].max(keepdims=True), data)
            found["r_max"] = Quantity(np.exp(largest[:, 0]))
        return found

    def replicate(self, draws: Draws, data: StockRecruitData, rng: np.random.Generator) -> Array:
        if self._is_own_curve and not self.imported_as and self._has_states(data):
            return super().replicate(draws, data, rng)
        return np.exp(self.productivity.replicate(draws, self._series(draws, data), rng))

    def residuals(self, draws: Draws, data: StockRecruitData) -> Array:
        return self.productivity.residuals(draws, self._series(draws, data))

    def predictive(
        self,
        draws: Draws,
        data: StockRecruitData,
        rng: np.random.Generator,
        *,
        spawners: Any = None,
        year_class: Any = None,
        covariates: Draws | None = None,
        exact_spawners: bool = False,
        below_data: str = prediction.CURVES,
        extrapolate: bool = True,
    ) -> Prediction:
        """A new year class, with the median ``curve`` and the lognormal ``mean`` behind it."""
        rows = prediction.rows_asked_for(data, spawners, year_class, covariates or {})
        stock = rows["spawners"].to_numpy()
        years = rows["year_class"].to_numpy() if "year_class" in rows else None
        series, errors = self._series(draws, data), self.productivity.errors
        if years is None:
            outlook = errors.ahead(draws, series, None, rng)
        else:
            outlook = self.productivity.ahead(draws, series, years, rng)
            outlook = outlook.widened(self._trend.spread(draws, data, years) ** 2)
        known = {name: rows[name].to_numpy() for name in data.covariates if name in rows}
        shift = self._covariates.outlook(draws, data, years, known, rng)
        parents = Spawners(stock, 0 * stock) if exact_spawners else self.spawners(data)
        log_curve = self.bounded_curve(draws, data, below_data, extrapolate)

        def curve(spawners: Array) -> Array:
            return log_curve(np.log(np.atleast_2d(spawners)).T).T

        # Every row shares a draw's shocks, so that a band is smooth along the curve.
        true_stock = parents.truth(stock, rng.standard_normal((len(outlook.variance), 1)))
        centre = curve(true_stock) + shift.drawn + outlook.centre
        scatter = np.sqrt(outlook.variance) * errors.even_shocks(centre[:, 0], rng)[:, None]
        average = parents.average(lambda spawners: np.exp(curve(spawners)), stock)
        to_mean = outlook.log_mean + shift.mean + shift.variance / 2
        extras = {"curve": np.exp(curve(stock) + shift.mean), "mean": average * np.exp(to_mean)}
        return Prediction(rows, np.exp(centre + scatter), extras)

    def future_deviations(
        self,
        draws: Draws,
        data: StockRecruitData,
        count: int,
        rng: np.random.Generator,
        covariates: Mapping[str, float] | None = None,
    ) -> Array:
        """Log recruits less the log of the curve, for the ``count`` year classes after the last.

        The curve is that at average covariates. ``covariates`` hold where the data have none.
        """
        departures = self.productivity.future(draws, self._series(draws, data), count, rng)
        years = data["year_class"][-1] + 1 + np.arange(count)
        departures = departures + self._trend.future(draws, data, years, rng)
        return departures + self._coming_shifts(draws, data, years, covariates or {}, rng, False)

    def lasting_deviations(
        self,
        draws: Draws,
        data: StockRecruitData,
        count: int,
        rng: np.random.Generator,
        covariates: Mapping[str, float],
    ) -> Array:
        """The same if productivity stays as it is now, which any long-run average must assume."""
        errors = self.productivity.errors.future(draws, self._series(draws, data), count, rng)
        years = data["year_class"][-1] + 1 + np.arange(count)
        return errors + self._coming_shifts(draws, data, years, covariates, rng, True)

    def _coming_shifts(
        self,
        draws: Draws,
        data: StockRecruitData,
        years: Array,
        covariates: Mapping[str, float],
        rng: np.random.Generator,
        lasting: bool,
    ) -> Array:
        known = data.known_spawners.reindex(years)
        held = {name: known[name].fillna(value).to_numpy() for name, value in covariates.items()}
        return self._covariates.outlook(draws, data, years, held, rng, lasting).drawn

    def long_run_shift(
        self, draws: Draws, data: StockRecruitData, covariates: Mapping[str, float], *, mean: bool
    ) -> Any:
        """What to add to the log of that curve for lasting median recruitment, or for its mean."""
        shift, variance = self._covariates.long_run(draws, data, covariates)
        if not mean:
            return shift
        return shift + variance / 2 + self.productivity.errors.log_mean(draws)

    def true_spawners(
        self, data: StockRecruitData, estimate: float, count: int, rng: np.random.Generator
    ) -> Array:
        """Draws of the stock behind a new estimate."""
        return self.spawners(data).truth(np.full(count, estimate), rng.standard_normal(count))

    def data_checks(self, draws: Draws, data: StockRecruitData) -> list[Check]:
        residuals = self.residuals(thinned(draws, _CHECKED_DRAWS), data).mean(axis=0)
        return [
            checks.answerable(data),
            checks.spawners_are_parents(data),
            *checks.low_stock(data, residuals),
            *(
                ()
                if self.changing_variance
                else checks.constant_variance(data["year_class"], residuals)
            ),
        ]
