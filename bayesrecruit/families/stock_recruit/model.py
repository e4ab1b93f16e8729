"""Recruitment as a curve of the spawning stock (Brodziak, Overholtz and Rago 2001)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from bayesrecruit.api.model import Model
from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.errors import InputError
from bayesrecruit.families.stock_recruit import beyond_data, checks, prediction
from bayesrecruit.families.stock_recruit.changing_errors import ChangingErrors
from bayesrecruit.families.stock_recruit.curves import CURVES, ScaledCurve
from bayesrecruit.families.stock_recruit.errors import Errors, Series
from bayesrecruit.families.stock_recruit.predictors import Covariates, Spawners
from bayesrecruit.families.stock_recruit.productivity import Drifting, Productivity
from bayesrecruit.families.stock_recruit.regimes import Regimes
from bayesrecruit.families.stock_recruit.trend import Trend
from bayesrecruit.modelling.arrays import Array, Draws, Tensors, as_columns
from bayesrecruit.modelling.check import Check
from bayesrecruit.modelling.observations import Observations, common_step
from bayesrecruit.modelling.parameters import Parameter
from bayesrecruit.modelling.quantities import Prediction, Quantity
from bayesrecruit.modelling.specification import model_name

PAPER_CURVES = ("constant", "beverton-holt", "ricker")
_CHECKED_DRAWS = 200


@dataclass(frozen=True, kw_only=True)
class StockRecruit(Model[StockRecruitData]):
    """Does spawning stock drive recruitment?

    ``predict`` takes ``spawners``, ``year_class`` and ``covariates``. With neither of the first
    two it gives the curve from no stock to the largest observed. A covariate that is not given is
    simulated. Spawners carry the ``spawner_error``, unless ``exact_spawners=True``. Beyond the
    stocks seen, ``below_data`` and ``extrapolate`` are as in ``project``, but by default a curve
    may go on rising.

    Parameters
    ----------
    curve
        ``constant``, ``beverton-holt``, ``ricker``, ``hockey-stick``, ``shepherd`` or
        ``depensatory``.
    errors
        ``iid``, or ``ar1`` for runs of good and bad years (the paper's phi).
    covariates
        Columns of the data that shift log recruitment, each by its ``effect`` per SD.
    drift
        Whether productivity follows a random walk. The curve is then that of the last year.
    regimes
        Whether productivity jumps at unknown dates. The curve's parameters are then those of an
        average regime, and predictions start from the present one.
    trend
        Whether log productivity changes steadily. The curve is then that of the last year.
    changing_variance
        Whether the errors' SD changes over the years. ``sigma`` is then the last year's.
    degrees_of_freedom
        For heavy-tailed (Student t) errors, such as 4.
    spawner_error
        The known SD of the error in log spawners, which is about their CV.
    step
        The years over which phi is the correlation. By default the longest step of which every
        gap is a multiple, which is 2 for broods in odd years only.
    prior
        Priors by name. A curve also takes one on ``alpha``, its log slope at the origin.

    Examples
    --------
    >>> StockRecruit(curve="ricker", errors="ar1").name
    'ricker-ar1'
    """

    curve: str = "beverton-holt"
    errors: str = "iid"
    covariates: Sequence[str] = ()
    drift: bool = False
    degrees_of_freedom: float | None = None
    spawner_error: float = 0.0
    step: int | None = None
    regimes: bool = False
    changing_variance: bool = False
    trend: bool = False

    data_type = StockRecruitData
    predicts_draw_by_draw = True

    def __post_init__(self) -> None:
        if isinstance(self.covariates, str):
            object.__setattr__(self, "covariates", (self.covariates,))
        super().__post_init__()
        self._require("curve", tuple(CURVES))
        self._require("errors", ("iid", "ar1"))
        if self.degrees_of_freedom is not None and not 2 < self.degrees_of_freedom < np.inf:
            raise InputError(f"degrees_of_freedom must be above 2, not {self.degrees_of_freedom}.")
        if self.degrees_of_freedom and self.drift:
            raise InputError(
                "Drift needs normal errors. Compare it with heavy tails, as two models."
            )
        if self.drift + self.regimes + self.changing_variance > 1 or (
            self.regimes and self.degrees_of_freedom
        ):
            raise InputError(
                "Choose one of drift, regimes and changing_variance, and normal errors with "
                "regimes. Compare the others as further models."
            )
        if not 0 <= self.spawner_error < np.inf:
            raise InputError(f"spawner_error is an SD, 0 or more, not {self.spawner_error}.")
        if self.step is not None and not (isinstance(self.step, int) and self.step > 0):
            raise InputError(f"step is a whole number of years, 1 or more, not {self.step}.")

    @classmethod
    def candidates(
        cls, *, curves: Sequence[str] = PAPER_CURVES, **options: Any
    ) -> list[StockRecruit]:
        """The paper's six: each curve with each kind of error. ``options`` go to every model."""
        return [cls(curve=c, errors=e, **options) for c in curves for e in ("iid", "ar1")]

    @property
    def name(self) -> str:
        return model_name(
            self.curve,
            self.errors,
            covariates=self.covariates,
            drift=self.drift,
            regimes=self.regimes,
            trend=self.trend,
            changing_variance=self.changing_variance,
            heavy_tails=self.degrees_of_freedom,
            spawner_error=self._spawners.error,
        )

    # The options choose the parts, and the methods below only put the parts together.

    @property
    def _curve(self) -> ScaledCurve:
        shape = CURVES[self.curve]
        return ScaledCurve(shape, by_alpha="alpha" in self.prior and shape.has_slope)

    @property
    def productivity(self) -> Productivity:
        """How recruitment departs from the curve: its productivity, which holds its ``errors``."""
        kind = ChangingErrors if self.changing_variance else Errors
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

    @property
    def _spawners(self) -> Spawners:
        return Spawners(0.0 if self.curve == "constant" else self.spawner_error)

    @property
    def has_mean(self) -> bool:
        return self.degrees_of_freedom is None

    @property
    def target_accept(self) -> float:
        # Each has a funnel: the average regime is vague if regimes differ much, and so is the
        # half-way stock if the exponent is small.
        return 0.95 if self.regimes or self.curve == "depensatory" else super().target_accept

    @property
    def ml_starts(self) -> int:
        return 25 if self.curve == "hockey-stick" else 3  # its likelihood has a peak between kinks

    def validate(self, data: StockRecruitData) -> None:
        self._covariates.validate(data)
        Spawners(self.spawner_error).validate(data)
        if self.step and common_step(data["year_class"]) % self.step:
            raise InputError(
                f"The year classes in {data.source} are not all a multiple of {self.step} years "
                "apart. Leave step out, or fit each line of fish on its own."
            )

    def notices(self, data: StockRecruitData) -> list[str]:
        step = self.productivity.errors.step_in(data["year_class"])
        if step == 1:
            return []
        return [
            f"The year classes are all a multiple of {step} years apart, so phi is the "
            f"correlation over {step} years, from one brood to the next."
        ]

    def as_saved_in(self, version: int, data: StockRecruitData) -> Self:
        yearly = version == 1 and self.productivity.errors.step_in(data["year_class"]) > 1
        return replace(self, step=1) if yearly else self

    def parameters(self, data: StockRecruitData) -> list[Parameter]:
        return [
            *self._curve.parameters(data),
            *self.productivity.parameters(),
            *self._covariates.parameters(data),
            *self._spawners.parameters(data),
            *self._trend.parameters(),
        ]

    def inputs(self, data: StockRecruitData) -> dict[str, Any]:
        x = self.design(data, data["spawners"], {name: data[name] for name in self.covariates})
        x["decades"] = Trend.decades(data, data["year_class"])
        x |= self._covariates.inputs(data)
        return x | self._spawners.inputs(x) | self.productivity.inputs(data["year_class"])

    def design(self, data: StockRecruitData, spawners: Array, covariates: Draws) -> dict[str, Any]:
        """Spawners as a fraction of S_MAX, and covariates in SDs, on the scales of ``data``."""
        rows = np.shape(spawners)[-1]
        x = Spawners.design(data, spawners) | self._covariates.design(data, covariates, rows)
        return x | {"decades": np.zeros(rows)}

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

    def _log_median(self, p: Tensors, x: Tensors, xp: Any) -> Any:
        stock, log_stock = self._spawners.stock(p, x, xp)
        curve = self._curve.log_median(p, x, stock, log_stock, xp)
        return self._covariates.shift(curve, p, x) + self._trend.shift(p, x)

    def log_median(self, draws: Draws, x: dict[str, Any]) -> Array:
        """The log of the last year's curve by (draw, row), for ``inputs`` or a ``design``."""
        return self._log_median(as_columns(draws), x, np) + self.productivity.present(draws)

    def log_curve(
        self,
        draws: Draws,
        data: StockRecruitData,
        below_data: str = beyond_data.CURVES,
        extrapolate: bool = True,
    ) -> beyond_data.LogCurve:
        """The last year's curve at average covariates, for any stock size."""

        def own(log_spawners: Array) -> Array:
            return self.log_median(draws, self.design(data, np.exp(log_spawners).T, {})).T

        flat = self.curve == "constant"
        return beyond_data.bounded(
            own, data["spawners"], flat=flat, below_data=below_data, extrapolate=extrapolate
        )

    def likelihood(self, p: Tensors, x: Tensors, **observed: Any) -> None:
        import pytensor.tensor as pt

        self.productivity.observe(self._log_median(p, x, pt), p, x, **observed)

    def derive(self, draws: Draws, data: StockRecruitData) -> dict[str, Quantity | Array]:
        return dict(self._curve.derive(draws, data))

    def _series(self, draws: Draws, data: StockRecruitData) -> Series:
        median = self._log_median(as_columns(draws), self.inputs(data), np)
        return Series(data["year_class"], np.log(data["recruits"]), median)

    def latent(
        self, draws: Draws, data: StockRecruitData, rng: np.random.Generator
    ) -> dict[str, Quantity]:
        return self.productivity.latent(draws, self._series(draws, data), rng)

    def replicate(self, draws: Draws, data: StockRecruitData, rng: np.random.Generator) -> Array:
        return np.exp(self.productivity.replicate(draws, self._series(draws, data), rng))

    def deviations(self, draws: Draws, data: StockRecruitData) -> Array:
        """Log recruits less the log of the curve, by (draw, year class)."""
        return self._series(draws, data).deviations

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
        below_data: str = beyond_data.CURVES,
        extrapolate: bool = True,
    ) -> Prediction:
        """A new year class, with the median ``curve`` and the lognormal ``mean`` behind it."""
        rows = prediction.rows_asked_for(data, spawners, year_class, covariates or {})
        stock = rows["spawners"].to_numpy()
        years = rows["year_class"].to_numpy() if "year_class" in rows else None
        error, variance = np.zeros(()), draws["sigma"][:, None] ** 2
        if years is not None:
            error, variance = self.productivity.ahead(draws, self._series(draws, data), years, rng)
            variance = variance + self._trend.spread(draws, data, years) ** 2
        # Every row shares a draw's shocks, so that a band is smooth along the curve.
        errors, shape = self.productivity.errors, (len(variance), 1)
        scatter = np.sqrt(variance) * errors.shocks(rng, shape)
        known = {name: rows[name].to_numpy() for name in data.covariates if name in rows}
        shift = self._covariates.outlook(draws, data, years, known, rng)
        parents = Spawners() if exact_spawners else self._spawners
        log_curve = self.log_curve(draws, data, below_data, extrapolate)

        def curve(spawners: Array) -> Array:
            return log_curve(np.log(np.atleast_2d(spawners)).T).T

        drawn = at_estimate = curve(stock)
        average, shocks = np.exp(at_estimate), rng.standard_normal(shape)
        if parents.error:
            drawn = curve(parents.truth(data, stock, shocks))
            average = parents.average(lambda spawners: np.exp(curve(spawners)), data, stock)
        to_mean = error + errors.log_mean(variance) + shift.mean + shift.variance / 2
        extras = {"curve": np.exp(at_estimate + shift.mean), "mean": average * np.exp(to_mean)}
        return Prediction(rows, np.exp(drawn + shift.drawn + error + scatter), extras)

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
        return shift + variance / 2 + self.productivity.errors.log_mean(draws["sigma"] ** 2)

    def true_spawners(
        self, data: StockRecruitData, estimate: float, count: int, rng: np.random.Generator
    ) -> Array:
        """Draws of the stock behind a new estimate."""
        return self._spawners.truth(data, np.full(count, estimate), rng.standard_normal(count))

    def data_checks(self, draws: Draws, data: StockRecruitData) -> list[Check]:
        every = max(1, len(draws["sigma"]) // _CHECKED_DRAWS)
        residuals = self.residuals({k: v[::every] for k, v in draws.items()}, data).mean(axis=0)
        return [
            checks.answerable(data),
            checks.spawners_are_parents(data),
            *checks.low_stock(data, residuals),
            *checks.constant_variance(data["year_class"], residuals, self.changing_variance),
        ]
