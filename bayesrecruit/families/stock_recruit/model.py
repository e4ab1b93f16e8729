"""Recruitment as a curve of the spawning stock (Brodziak, Overholtz and Rago 2001)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.errors import InputError, require_choice
from bayesrecruit.families.stock_recruit import errors, prediction
from bayesrecruit.families.stock_recruit.curves import CURVES
from bayesrecruit.families.stock_recruit.story import PRESENTER
from bayesrecruit.inference.checks import Check
from bayesrecruit.inference.model import Model, Tensors
from bayesrecruit.inference.observations import Observations
from bayesrecruit.inference.presentation import ANSWERABLE
from bayesrecruit.inference.priors import CORRELATION, POSITIVE, Array, Draws, Parameter, Prior
from bayesrecruit.inference.quantities import Prediction, Quantity

PAPER_CURVES = ("constant", "beverton-holt", "ricker")
_LEAST_CONTRAST = 1.5  # of the largest spawning stock to the smallest
_LEAST_SCATTER = 0.02  # in log recruits


@dataclass(frozen=True, kw_only=True)
class StockRecruit(Model[StockRecruitData]):
    """Does spawning stock drive recruitment?

    ``predict`` takes ``spawners``, ``year_class`` and ``covariates``. With neither of the first
    two it gives the curve from no stock to the largest observed.

    Parameters
    ----------
    curve
        ``constant``, ``beverton-holt``, ``ricker``, ``hockey-stick`` or ``shepherd``.
    errors
        ``iid``, or ``ar1`` for runs of good and bad years (the paper's phi).
    covariates
        Columns of the data that shift log recruitment, each by its ``effect`` per SD.
    drift
        Whether productivity follows a random walk. The curve is then that of the last year.
    degrees_of_freedom
        For heavy-tailed (Student t) errors, such as 4.
    spawner_error
        The known SD of the error in log spawners, which is about their CV.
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

    data_type = StockRecruitData
    presenter = PRESENTER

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
        if not 0 <= self.spawner_error < np.inf:
            raise InputError(f"spawner_error is an SD, 0 or more, not {self.spawner_error}.")

    @classmethod
    def candidates(
        cls, *, curves: Sequence[str] = PAPER_CURVES, **options: Any
    ) -> list[StockRecruit]:
        """The paper's six: each curve with each kind of error. ``options`` go to every model."""
        return [cls(curve=c, errors=e, **options) for c in curves for e in ("iid", "ar1")]

    @property
    def name(self) -> str:
        extras = {
            "covariates": self.covariates,
            "drift": self.drift,
            "heavy-tails": self.degrees_of_freedom,
            "spawner-error": self._uncertain_spawners,
        }
        return "-".join([self.curve, self.errors, *(word for word, on in extras.items() if on)])

    @property
    def _uncertain_spawners(self) -> bool:
        return self.spawner_error > 0 and self.curve != "constant"

    @property
    def _by_alpha(self) -> bool:
        return "alpha" in self.prior and self.curve != "constant"

    @property
    def ml_starts(self) -> int:
        return 25 if self.curve == "hockey-stick" else 3  # its likelihood has a peak between kinks

    def validate(self, data: StockRecruitData) -> None:
        for name in self.covariates:
            require_choice("covariate (name it when reading the data)", name, data.covariates)
            if np.ptp(data[name]) == 0:
                raise InputError(f"The covariate {name!r} never varies in {data.source}. Drop it.")
        if self.spawner_error and self.spawner_error >= (spread := np.log(data["spawners"]).std()):
            raise InputError(
                f"A spawner error of {self.spawner_error:g} is more than all the variation in log "
                f"spawners ({spread:.2g}), so nothing would be known about the stock. Check it."
            )

    def parameters(self, data: StockRecruitData) -> list[Parameter]:
        typical = np.log(data["recruits"]).mean()
        about = "log of median recruitment at the (geometric) average spawning stock"
        level = Parameter("log_recruitment", Prior("Normal", typical, 2), about)
        if self._by_alpha:
            level = Parameter("alpha", level.prior, "log of recruits per spawner at no stock")
        parameters = [
            level,
            *CURVES[self.curve].parameters,
            # No weight near 0, so that a series with no scatter still has a proper posterior.
            Parameter(
                "sigma",
                Prior("InverseGamma", 2, 1),
                "SD of log recruitment about the curve",
                POSITIVE,
            ),
        ]
        if self.errors == "ar1" or self.drift:
            about, fixed = "correlation of successive errors", None if self.errors == "ar1" else 0
            parameters += [
                Parameter("phi", Prior("Normal", 0, 0.5), about, CORRELATION, fixed=fixed)
            ]
        if self.drift:
            about = "SD of the yearly change in log productivity"
            parameters += [Parameter("sigma_drift", Prior("HalfNormal", 0.2), about, POSITIVE)]
        if self.covariates:
            about, names = (
                "change in log recruitment for one SD of a covariate",
                tuple(self.covariates),
            )
            parameters += [
                Parameter("effect", Prior("Normal", 0, 0.5), about, dim="covariate", labels=names)
            ]
        if self._uncertain_spawners:
            about, years = "true log spawners, standardised", tuple(data["year_class"].tolist())
            parameters += [
                Parameter(
                    "spawner_shock",
                    Prior("Normal", 0, 1),
                    about,
                    dim="year_class",
                    labels=years,
                    latent=True,
                )
            ]
        return parameters

    def inputs(self, data: StockRecruitData) -> dict[str, Any]:
        x = self.design(data, data["spawners"], {name: data[name] for name in self.covariates})
        if self._uncertain_spawners:
            # Estimates scatter more than the truth. Given an estimate, the truth lies nearer the
            # mean by the share of the variance that is error; without this the slope stays biased.
            reliable = 1 - self.spawner_error**2 / x["log_stock"].var()
            x["log_stock"] = x["log_average"] + reliable * (x["log_stock"] - x["log_average"])
            x["stock_sd"] = self.spawner_error * np.sqrt(reliable)
        years = data["year_class"]
        if self.drift:
            x["steps"], x["terms"] = errors.drifting_system(years).program
        elif self.errors == "ar1":
            x["gaps"] = np.diff(years, prepend=years[0])
        return x

    def design(self, data: StockRecruitData, spawners: Array, covariates: Draws) -> dict[str, Any]:
        """Spawners as a fraction of S_MAX, and covariates in SDs, on the scales of ``data``."""
        s_max = data["spawners"].max()
        x = {
            "stock": spawners / s_max,
            "log_stock": np.log(spawners / s_max),
            "log_average": np.log(data["spawners"] / s_max).mean(),
            "log_largest": np.log(s_max),
        }
        if self.covariates:
            scaled = [
                (covariates.get(n, data[n].mean()) - data[n].mean()) / data[n].std()
                for n in self.covariates
            ]
            x["environment"] = np.array(
                [np.broadcast_to(c, np.shape(spawners)[-1:]) for c in scaled]
            )
        return x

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

    def _log_scale(self, p: Tensors, x: Tensors, xp: Any) -> Any:
        if self._by_alpha:
            return p["alpha"] + x["log_largest"] - CURVES[self.curve].log_slope(p, xp)
        average = CURVES[self.curve].log_shape(p, xp.exp(x["log_average"]), x["log_average"], xp)
        return p["log_recruitment"] - average

    def _log_median(self, p: Tensors, x: Tensors, xp: Any) -> Any:
        stock, log_stock = x["stock"], x["log_stock"]
        if "stock_sd" in x:
            log_stock = log_stock + x["stock_sd"] * p["spawner_shock"]
            stock = xp.exp(log_stock)
        median = self._log_scale(p, x, xp) + CURVES[self.curve].log_shape(p, stock, log_stock, xp)
        if self.covariates:
            median = median + (p["effect"][..., None] * x["environment"]).sum(axis=-2)
        return median

    def log_median(self, draws: Draws, x: dict[str, Any]) -> Array:
        """The log of the curve by (draw, row), for ``inputs`` or a ``design``."""
        return self._log_median(_as_columns(draws), x, np)

    def likelihood(self, p: Tensors, x: Tensors, **observed: Any) -> None:
        import pytensor.tensor as pt

        median = self._log_median(p, x, pt)
        if self.drift:
            from bayesrecruit.statespace.distribution import linear_gaussian

            blocks = errors.drift_blocks(median, p["sigma"], p["phi"], p["sigma_drift"]).values()
            linear_gaussian(blocks=blocks, steps=x["steps"], terms=x["terms"], log=True, **observed)
            return
        rho = [errors.correlations(p["phi"], x["gaps"])] if self.errors == "ar1" else []
        name, degrees = observed.pop("name"), self.degrees_of_freedom
        errors.lognormal_series(name, median, p["sigma"], *rho, degrees=degrees, **observed)

    def derive(self, draws: Draws, data: StockRecruitData) -> dict[str, Quantity | Array]:
        curve, s_max = CURVES[self.curve], data["spawners"].max()
        scale = self._log_scale(draws, self.design(data, np.array([s_max]), {}), np)
        derived = curve.natural(draws, scale, s_max)
        if self._by_alpha:
            derived.pop("alpha", None)
        return {**derived, "r_max": np.exp(scale + curve.log_shape(draws, 1.0, 0.0, np))}

    def _drifting(self, draws: Draws, data: StockRecruitData) -> tuple[Any, Array]:
        system = errors.drifting_system(data["year_class"])
        median = self.log_median(draws, self.inputs(data))
        blocks = errors.drift_blocks(median, draws["sigma"], draws["phi"], draws["sigma_drift"])
        return system, system.pack(blocks)

    def _rho(self, draws: Draws, data: StockRecruitData) -> Array:
        years = data["year_class"]
        gaps, where = np.unique(np.diff(years, prepend=years[0]), return_inverse=True)
        return errors.correlations(_as_columns(draws).get("phi", np.zeros((1, 1))), gaps)[:, where]

    def latent(
        self, draws: Draws, data: StockRecruitData, rng: np.random.Generator
    ) -> dict[str, Quantity]:
        if not self.drift:
            return {}
        system, thetas = self._drifting(draws, data)
        years = data["year_class"].tolist()
        walk = system.smooth(thetas, np.log(data["recruits"]), years, rng)
        return {"productivity": Quantity(walk, {"year_class": years})}

    def replicate(self, draws: Draws, data: StockRecruitData, rng: np.random.Generator) -> Array:
        if self.drift:
            system, thetas = self._drifting(draws, data)
            return np.exp(system.simulate(thetas, rng))
        median = self.log_median(draws, self.inputs(data))
        shocks = draws["sigma"][:, None] * errors.shocks(rng, median.shape, self.degrees_of_freedom)
        return np.exp(median + errors.accumulate(shocks, self._rho(draws, data)))

    def deviations(self, draws: Draws, data: StockRecruitData) -> Array:
        """Log recruits less the log of the curve, by (draw, year class)."""
        return np.log(data["recruits"]) - self.log_median(draws, self.inputs(data))

    def residuals(self, draws: Draws, data: StockRecruitData) -> Array:
        if self.drift:
            system, thetas = self._drifting(draws, data)
            return system.residuals(thetas, np.log(data["recruits"]))
        sigma = draws["sigma"][:, None]
        return errors.standardise(self.deviations(draws, data), self._rho(draws, data), sigma)

    def predictive(
        self,
        draws: Draws,
        data: StockRecruitData,
        rng: np.random.Generator,
        *,
        spawners: Any = None,
        year_class: Any = None,
        covariates: Draws | None = None,
    ) -> Prediction:
        return prediction.predict(self, draws, data, rng, spawners, year_class, covariates or {})

    def data_checks(self, draws: Draws, data: StockRecruitData) -> list[Check]:
        contrast = data["spawners"].max() / data["spawners"].min()
        narrow = (
            f"The largest spawning stock is only {contrast:.2f} times the smallest, too little to "
            "show a curve. Its shape is driven by the prior."
        )
        logs = np.log(data["recruits"])
        scatter = min(logs.std(), (logs - np.log(data["spawners"])).std())
        flat = (
            "Recruits, or recruits per spawner, hardly vary, as when an assessment fills them in. "
            "The scatter and the weights are driven by the prior."
        )
        return [
            Check(ANSWERABLE, contrast, _LEAST_CONTRAST, contrast >= _LEAST_CONTRAST, narrow)
            if scatter >= _LEAST_SCATTER
            else Check(ANSWERABLE, scatter, _LEAST_SCATTER, False, flat)
        ]


def _as_columns(draws: Draws) -> Draws:
    return {name: array[:, None] if array.ndim == 1 else array for name, array in draws.items()}
