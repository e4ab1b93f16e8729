"""Recruitment as a curve of the spawning stock (Brodziak, Overholtz and Rago 2001)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.errors import InputError
from bayesrecruit.families.stock_recruit.curve_model import CurveModel
from bayesrecruit.families.stock_recruit.curves import CURVES
from bayesrecruit.families.stock_recruit.errors import ChangingErrors, correlations
from bayesrecruit.families.stock_recruit.predictors import Spawners
from bayesrecruit.families.stock_recruit.productivity import (
    REGIME_THETA,
    Regimes,
    Trend,
    drift_blocks,
    drifting_system,
)
from bayesrecruit.modelling.draws import Array, Draws, Tensors, as_columns
from bayesrecruit.modelling.observations import common_step
from bayesrecruit.modelling.priors import CORRELATION, FRACTION, POSITIVE, Parameter, Prior

PAPER_CURVES = ("constant", "beverton-holt", "ricker")


@dataclass(frozen=True, kw_only=True)
class StockRecruit(CurveModel):
    """Does spawning stock drive recruitment?

    For the year class of year t, with spawners S and recruits R::

        log R[t] = log f(S[t]) + effect * covariates[t] + productivity[t] + e[t]   (Equation 9)
        e[t] = phi * e[t - 1] + sqrt(1 - phi^2) * sigma * shock[t]                 (Equation 10)

    The curve f is one of those in ``curves.py``, and productivity is 0 unless an option moves it.
    The equations are those of Brodziak, Overholtz and Rago (2001). ``CurveModel`` lists the
    arguments of ``predict``.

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
        return self._named(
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

    # The model.

    def build(self, data: StockRecruitData) -> Any:
        import pymc as pm

        from bayesrecruit.families.stock_recruit.distributions import shifting_series
        from bayesrecruit.statespace.distributions import linear_gaussian

        years, errors = data["year_class"], self.productivity.errors
        with pm.Model(coords={"year_class": years}) as model:
            p = self.variables(data)
            log_median = self._log_median(p, data)
            if self.drift:  # a Kalman filter integrates the random walk out
                system = drifting_system(years, errors.step_in(years))
                blocks = drift_blocks(log_median, p["sigma"], p["phi"], p["sigma_drift"]).values()
                linear_gaussian("recruits", system, blocks, log=True, **self.observed(data))
            elif self.regimes:  # and another filter, the regimes' dates and levels
                spacing = pm.Data("spacing", Regimes(errors).spacing(years))
                theta = [p[name] for name in REGIME_THETA]
                shifting_series("recruits", log_median, theta, spacing, **self.observed(data))
            else:
                self._scatter(log_median, p, data)
        return model

    def generative(self, data: StockRecruitData) -> Any:
        import pymc as pm
        import pytensor.tensor as pt

        from bayesrecruit.families.stock_recruit.distributions import lognormal_series

        years, errors = data["year_class"], self.productivity.errors
        since, yearly = np.diff(years, prepend=years[0]), {"dims": "year_class"}
        with pm.Model(coords={"year_class": years}) as model:
            p = self.variables(data)
            log_median = self._log_median(p, data)
            if self.drift:  # the walk is measured from the last year
                steps = p["sigma_drift"] * np.sqrt(since) * pm.Normal("drift_shock", **yearly)
                log_median += pm.Deterministic(
                    "productivity", steps.cumsum() - steps.sum(), **yearly
                )
            if self.regimes:
                shift = pm.Bernoulli("shift", 1 - (1 - p["shift_chance"]) ** since, **yearly)
                new_level = p["sigma_regime"] * pm.Normal("regime_shock", **yearly)
                began = pt.max(
                    np.tri(len(years), dtype=int) * np.arange(len(years)) * shift, axis=1
                )
                log_median += pm.Deterministic("regime_level", new_level[began], **yearly)
            log_median = pm.Deterministic("log_median_recruits", log_median, **yearly)
            if self.regimes:  # the errors start afresh with each one
                rho = correlations(p["phi"], errors.gaps(years)) * (1 - shift)
                lognormal_series(
                    "recruits", log_median, p["sigma"], rho, errors, **self.observed(data)
                )
            else:
                self._scatter(log_median, p, data)
        return model

    def _log_median(self, p: Tensors, data: StockRecruitData) -> Any:
        """Each year class's log median recruits, and the curve's usual parameters beside them."""
        import pymc as pm
        import pytensor.tensor as pt

        yearly, expected, error_sd = {"dims": "year_class"}, *self._log_stock(data)
        largest = pm.Data("largest_stock", data["spawners"].max())
        log_stock = pm.Data("log_relative_stock", expected, **yearly)
        curve = self._curve(p, log_stock.mean(), pt.log(largest), pt)
        if self._spawners.error:
            log_stock += pm.Data("log_stock_sd", error_sd) * p["spawner_shock"]
        log_median = curve(log_stock)
        if self.covariates:
            known = self._covariates.standardised(data)
            values = pm.Data("covariates", np.nan_to_num(known), dims=("covariate", "year_class"))
            if np.isnan(known).any():
                values = values[np.isnan(known).nonzero()].set(p["unknown_covariate"])
            log_median += (p["effect"][:, None] * values).sum(axis=0)
        if self.trend:
            log_median += p["trend"] * pm.Data(
                "decades", Trend.decades(data, data["year_class"]), **yearly
            )

        shape, at_largest = CURVES[self.curve], curve(np.float64(0))
        scale = at_largest - shape.log_shape(p, 1.0, 0.0, pt) - pt.log(largest)
        for name, value in (
            shape.natural(p, scale, largest) | {"r_max": pt.exp(at_largest)}
        ).items():
            if name not in p:
                pm.Deterministic(name, value)
        return log_median

    def _curve(self, p: Tensors, log_average: Any, log_largest: Any, xp: Any) -> Any:
        """Log median recruits as a function of log(S / S_MAX), in NumPy or PyTensor."""
        curve = CURVES[self.curve]

        def shape(log_stock: Any) -> Any:
            return curve.log_shape(p, xp.exp(log_stock), log_stock, xp)

        if self._by_alpha:
            height = p["alpha"] + log_largest - curve.log_slope(p, xp)
        else:  # at the average stock, where the data fix it best
            height = p["log_recruitment"] - shape(log_average)
        return lambda log_stock: height + shape(log_stock)

    def _scatter(self, log_median: Any, p: Tensors, data: StockRecruitData) -> None:
        import pymc as pm

        sigma = p["sigma"]
        if self.changing_variance:
            to_come = ChangingErrors.to_come(data["year_class"])
            sigma *= pm.math.exp(
                -p["sigma_change"] * pm.Data("to_come", to_come, dims="year_class")
            )
        self.observe(log_median, sigma, data, p["phi"] if self.errors == "ar1" else None)

    def parameters(self, data: StockRecruitData) -> list[Parameter]:
        years, typical = data["year_class"], Prior("Normal", np.log(data["recruits"]).mean(), 2)
        height = (
            "log_recruitment",
            "log of median recruitment at the (geometric) average spawning stock",
        )
        if self._by_alpha:
            height = "alpha", "log of recruits per spawner at no stock"
        found = [
            Parameter(height[0], typical, height[1], from_data=True),
            *CURVES[self.curve].parameters,
            _SIGMA,
        ]
        if self.errors == "ar1" or self.drift or self.regimes or self.changing_variance:
            found.append(_PHI if self.errors == "ar1" else replace(_PHI, fixed=0))
        found += [_SIGMA_CHANGE] * self.changing_variance + [_SIGMA_DRIFT] * self.drift
        found += [_SHIFT_CHANCE, _SIGMA_REGIME] * self.regimes
        if self.covariates:
            found.append(replace(_EFFECT, labels=tuple(self.covariates)))
            blanks = np.argwhere(np.isnan(self._covariates.standardised(data)))
            cells = tuple(f"{self.covariates[i]} {years[row]}" for i, row in blanks)
            found += [replace(_UNKNOWN_COVARIATE, labels=cells)] * bool(cells)
        if self._spawners.error:
            found.append(replace(_SPAWNER_SHOCK, labels=tuple(years.tolist())))
        return [*found, _TREND if self.trend else replace(_TREND, fixed=0)]

    @property
    def _by_alpha(self) -> bool:
        """Alpha sets the height of the curve only when the user gives it a prior."""
        return "alpha" in self.prior and CURVES[self.curve].has_slope

    def _log_stock(self, data: StockRecruitData) -> tuple[Array, float]:
        """The mean and SD of each true log(S / S_MAX), given its estimate."""
        logs = np.log(data["spawners"] / data["spawners"].max())
        return self._spawners.given(logs, logs) if self._spawners.error else (logs, 0.0)

    # The same curve for draws.

    def log_curve(self, p: Tensors, spawners: Any, data: StockRecruitData) -> Any:
        largest = data["spawners"].max()
        curve = self._curve(p, np.log(data["spawners"] / largest).mean(), np.log(largest), np)
        return curve(np.log(spawners / largest))

    def log_medians(self, draws: Draws, data: StockRecruitData) -> Array:
        log_stock, error_sd = self._log_stock(data)
        spawners = data["spawners"].max() * np.exp(
            log_stock + error_sd * draws.get("spawner_shock", 0)
        )
        trend = draws["trend"][:, None] * Trend.decades(data, data["year_class"])
        curve = self.log_curve(as_columns(draws), spawners, data)
        return curve + self._covariates.shift(draws, data) + trend

    # How it is fitted, and what it is not fitted to.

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


_NORMAL = Prior("Normal", 0, 1)
# No weight near 0, so that a series with no scatter still has a proper posterior.
_SIGMA = Parameter(
    "sigma", Prior("InverseGamma", 2, 1), "SD of log recruitment about the curve", POSITIVE
)
_PHI = Parameter("phi", Prior("Normal", 0, 0.5), "correlation of successive errors", CORRELATION)
_SIGMA_DRIFT = Parameter(
    "sigma_drift", Prior("HalfNormal", 0.2), "SD of the yearly change in log productivity", POSITIVE
)
_SHIFT_CHANCE = Parameter(
    "shift_chance", Prior("Beta", 1, 19), "the chance that a year starts a new regime", FRACTION
)
# No weight near 0, because a shift too small to see is the model without regimes.
_SIGMA_REGIME = Parameter(
    "sigma_regime",
    Prior("LogNormal", np.log(0.6), 0.5),
    "SD of log productivity between regimes",
    POSITIVE,
)
_SIGMA_CHANGE = Parameter(
    "sigma_change", _NORMAL, "log of the last year's sigma over the first year's"
)
_TREND = Parameter("trend", Prior("Normal", 0, 0.5), "change in log productivity in ten years")
_EFFECT = Parameter(
    "effect",
    Prior("Normal", 0, 0.5),
    "change in log recruitment for one SD of a covariate",
    dim="covariate",
)
_UNKNOWN_COVARIATE = Parameter(
    "unknown_covariate",
    _NORMAL,
    "a covariate that the data lack, standardised",
    dim="blank",
    latent=True,
)
_SPAWNER_SHOCK = Parameter(
    "spawner_shock", _NORMAL, "true log spawners, standardised", dim="year_class", latent=True
)
