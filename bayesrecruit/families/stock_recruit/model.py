"""Recruitment as a curve of the spawning stock (Brodziak, Overholtz and Rago 2001)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, ClassVar, Self

import numpy as np

from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.errors import InputError
from bayesrecruit.families.stock_recruit import priors, spells
from bayesrecruit.families.stock_recruit.curve_model import CurveModel
from bayesrecruit.families.stock_recruit.curves import CURVES
from bayesrecruit.families.stock_recruit.errors import correlations
from bayesrecruit.families.stock_recruit.measurement import Spawners, log_sds
from bayesrecruit.families.stock_recruit.productivity import Trend, drift_blocks, drifting_system
from bayesrecruit.inference.density import Density
from bayesrecruit.inference.sampling import Nuts, Sampler
from bayesrecruit.modelling.draws import Array, Draws, Quantity, Tensors, as_columns
from bayesrecruit.modelling.observations import common_step
from bayesrecruit.modelling.priors import Parameter, Prior

PAPER_CURVES = ("constant", "beverton-holt", "ricker")


@dataclass(frozen=True, kw_only=True)
class StockRecruit(CurveModel):
    """Does spawning stock drive recruitment?

    For the year class of year t, with spawners S and recruits R::

        log R[t] = log f(S[t]) + effect * covariates[t] + productivity[t] + e[t]   (Equation 9)
        e[t] = phi * e[t - 1] + sqrt(1 - phi^2) * sigma * shock[t]                 (Equation 10)

    The curve f is one of those in ``curves.py``, and productivity is 0 unless an option moves it.
    Where the data have CVs, S and R are latent, and each is observed with that lognormal error.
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
    capacity
        Whether those changes may be in the capacity, which leaves the slope at the origin alone.
    changing_variance
        Whether some years are wild, singly or in long spells. ``sigma`` is then a calm year's.
    degrees_of_freedom
        For heavy-tailed (Student t) errors, such as 4.
    spawner_error
        The known SD of the error in every year's log spawners, in place of the data's CVs.
    use_cvs
        Whether to allow for the errors that the data's CVs state.
    spawners_per_recruit
        The unfished spawning stock from one recruit, which ``steepness_unfished`` needs.
    step
        The years over which phi is the correlation. By default the longest step of which every
        gap is a multiple, which is 2 for broods in odd years only.
    prior
        Priors by name. A curve also takes one on ``alpha``, its log slope at the origin, or on
        ``steepness_unfished``.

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
    capacity: bool = False
    use_cvs: bool = True
    spawners_per_recruit: float | None = None

    ambiguous: ClassVar[Mapping[str, str]] = {
        "steepness": "steepness_unfished is the usual one: recruitment at 20% of the unfished "
        "stock over unfished recruitment, and it needs the spawners per recruit or a life history. "
        "relative_steepness is the paper's: the same for the largest stock seen."
    }
    renamed: ClassVar[Mapping[str, str]] = {"steepness": "relative_steepness"}

    def __post_init__(self) -> None:
        if isinstance(self.covariates, str):
            object.__setattr__(self, "covariates", (self.covariates,))
        if self.curve == "constant":  # it is all capacity, and so has nothing to tell apart
            object.__setattr__(self, "capacity", False)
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
        if self.capacity and not self.changes:
            raise InputError("capacity says what changes, and so needs drift, regimes or a trend.")
        if "steepness_unfished" in self.prior and (
            "alpha" in self.prior or not (self.spawners_per_recruit or 0) > 0
        ):
            raise InputError(
                "steepness_unfished needs spawners_per_recruit above 0 (--spawners-per-recruit or "
                "--life-history), and takes the place of a prior on alpha."
            )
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
            capacity=self.capacity,
            heavy_tails=self.degrees_of_freedom,
            spawner_error=self.spawner_error and self.curve != "constant",
        )

    # The model.

    def build(self, data: StockRecruitData) -> Any:
        import pymc as pm

        from bayesrecruit.families.stock_recruit import distributions
        from bayesrecruit.statespace.distributions import linear_gaussian

        years, errors = data["year_class"], self.productivity.errors
        with pm.Model(coords={"year_class": years}) as model:
            p = self.variables(data)
            log_median, reach = self._log_median(p, data)
            if self.drift:  # a Kalman filter integrates the random walk out
                system = drifting_system(years, errors.step_in(years))
                blocks = drift_blocks(log_median, reach, p).values()
                linear_gaussian("recruits", system, blocks, log=True, **self.observed(data))
            elif self.regimes:  # another filter, the regimes' dates and levels
                spacing = pm.Data("spacing", errors.spacing(years))
                distributions.shifting_series(
                    "recruits", log_median, reach, p, spacing, **self.observed(data)
                )
            elif self.changing_variance:  # and a third, which years were wild
                distributions.switching_series(
                    "recruits", log_median, p, years, errors, **self.observed(data)
                )
            else:
                self.observe(log_median, p["sigma"], data, p.get("phi"))
        return model

    def generative(self, data: StockRecruitData) -> Any:
        import pymc as pm
        import pytensor.tensor as pt

        from bayesrecruit.families.stock_recruit.distributions import lognormal_series

        years, errors = data["year_class"], self.productivity.errors
        since, yearly = np.diff(years, prepend=years[0]), {"dims": "year_class"}

        def latest(starts: Any) -> Any:
            """For each year class, the last at which one of these happened."""
            return pt.max(np.tri(len(years), dtype=int) * np.arange(len(years)) * starts, axis=1)

        with pm.Model(coords={"year_class": years}) as model:
            p = self.variables(data)
            log_median, reach = self._log_median(p, data)
            sigma, rho = p["sigma"], correlations(p.get("phi", 0.0), errors.gaps(years))
            if self.drift:  # the walk is measured from the last year
                steps = p["sigma_drift"] * np.sqrt(since) * pm.Normal("drift_shock", **yearly)
                walk = pm.Deterministic("productivity", steps.cumsum() - steps.sum(), **yearly)
                log_median += reach * walk
            if self.regimes:  # the errors start afresh with each one
                shift = pm.Bernoulli("shift", 1 - (1 - p["shift_chance"]) ** since, **yearly)
                new_level = p["sigma_regime"] * pm.Normal("regime_shock", **yearly)
                level = pm.Deterministic("regime_level", new_level[latest(shift)], **yearly)
                log_median, rho = log_median + reach * level, rho * (1 - shift)
            if self.changing_variance:
                afresh = pm.Bernoulli(
                    "afresh", 1 - correlations(p["wild_persistence"], since), **yearly
                )
                drawn = pm.Bernoulli("drawn_wild", p["wild_share"], **yearly)
                wild = pm.Deterministic("wild", drawn[latest(afresh)], **yearly)
                sigma *= spells.widening(p) ** wild
            log_median = pm.Deterministic("log_median_recruits", log_median, **yearly)
            lognormal_series("recruits", log_median, sigma, rho, errors, **self.observed(data))
        return model

    def _log_median(self, p: Tensors, data: StockRecruitData) -> tuple[Any, Any]:
        """Each year class's log median recruits as observed, and its ``reach``.

        The curve's usual parameters are added to the model beside them.
        """
        import pymc as pm
        import pytensor.tensor as pt

        yearly, parents = {"dims": "year_class"}, self.spawners(data)
        largest = pm.Data("largest_stock", data["spawners"].max())
        expected, sds = parents.given(parents.estimates, parents.sds)
        log_stock = pm.Data(
            "log_relative_stock", expected - np.log(data["spawners"].max()), **yearly
        )
        average = log_stock.mean()
        curve = self._curve(p, average, pt.log(largest), pt)
        if parents.uncertain:
            log_stock += pm.Data("log_stock_sd", sds, **yearly) * p["spawner_shock"]
        log_median, reach = (
            curve(log_stock),
            pt.ones_like(log_stock) * self._reach(p, log_stock, average, pt),
        )
        if self.covariates:
            known = self._covariates.standardised(data)
            values = pm.Data("covariates", np.nan_to_num(known), dims=("covariate", "year_class"))
            if np.isnan(known).any():
                values = values[np.isnan(known).nonzero()].set(p["unknown_covariate"])
            log_median += (p["effect"][:, None] * values).sum(axis=0)
        if self.trend:
            decades = pm.Data("decades", Trend.decades(data, data["year_class"]), **yearly)
            log_median += reach * p["trend"] * decades
        if (sds := self._recruit_sds(data)).any():
            log_median += pm.Data("log_recruits_sd", sds, **yearly) * p["recruit_shock"]

        shape, at_largest = CURVES[self.curve], curve(np.float64(0))
        scale = at_largest - shape.log_shape(p, 1.0, 0.0, pt) - pt.log(largest)
        usual = shape.natural(p, scale, largest) | {"r_max": pt.exp(at_largest)}
        for name, value in usual.items():
            if name not in p:
                pm.Deterministic(name, value)
        return log_median, reach

    def _curve(self, p: Tensors, log_average: Any, log_largest: Any, xp: Any) -> Any:
        """Log median recruits as a function of log(S / S_MAX), in NumPy or PyTensor."""
        curve = CURVES[self.curve]

        def shape(log_stock: Any) -> Any:
            return curve.log_shape(p, xp.exp(log_stock), log_stock, xp)

        if self._height == "log_recruitment":  # at the average stock, where the data fix it best
            height = p["log_recruitment"] - shape(log_average)
            return lambda log_stock: height + shape(log_stock)
        alpha = p[self._height]
        if curve.by_steepness and self._height == "steepness_unfished":
            alpha = xp.log(curve.by_steepness(alpha) / np.float64(self.spawners_per_recruit))
        return lambda log_stock: alpha + log_largest - curve.log_slope(p, xp) + shape(log_stock)

    def _reach(self, p: Tensors, log_stock: Any, log_average: Any, xp: Any) -> Any:
        """A change in capacity is felt as far as a stock is crowded. The average stock feels 1."""
        if not self.capacity:
            return 1.0
        here, usual = (
            CURVES[self.curve].crowding(p, xp.exp(at)) for at in (log_stock, log_average)
        )
        return 1 + p["capacity_share"] * (here / usual - 1)

    def parameters(self, data: StockRecruitData) -> list[Parameter]:
        years, typical = data["year_class"], Prior("Normal", np.log(data["recruits"]).mean(), 2)
        meaning = "log of median recruitment at the (geometric) average spawning stock"
        if self._height == "alpha":
            meaning = "log of recruits per spawner at no stock"
        height, share = (
            Parameter(self._height, typical, meaning, from_data=True),
            priors.CAPACITY_SHARE,
        )
        if self._height == "steepness_unfished":  # which a change in productivity would move
            height, share = priors.STEEPNESS, replace(share, fixed=1)
        found = [height, *CURVES[self.curve].parameters, priors.SIGMA]
        if self.errors == "ar1" or self.drift or self.regimes or self.changing_variance:
            found.append(priors.PHI if self.errors == "ar1" else replace(priors.PHI, fixed=0))
        if self.changing_variance:
            found += [priors.SIGMA_WILD, priors.WILD_SHARE, priors.WILD_PERSISTENCE]
        found += [priors.SHIFT_CHANCE, priors.SIGMA_REGIME] * self.regimes
        found += [priors.SIGMA_DRIFT] * self.drift + [share] * self.capacity
        if self.covariates:
            found.append(replace(priors.EFFECT, labels=tuple(self.covariates)))
            blanks = np.argwhere(np.isnan(self._covariates.standardised(data)))
            cells = tuple(f"{self.covariates[i]} {years[row]}" for i, row in blanks)
            found += [replace(priors.UNKNOWN_COVARIATE, labels=cells)] * bool(cells)
        if self.spawners(data).uncertain:
            found.append(replace(priors.SPAWNER_SHOCK, labels=tuple(years.tolist())))
        if self._recruit_sds(data).any():
            found.append(replace(priors.RECRUIT_SHOCK, labels=tuple(years.tolist())))
        return [*found, priors.TREND if self.trend else replace(priors.TREND, fixed=0)]

    @property
    def _height(self) -> str:
        """The parameter that sets the curve's height, which follows from the user's priors."""
        if "steepness_unfished" in self.prior and CURVES[self.curve].by_steepness:
            return "steepness_unfished"
        return (
            "alpha" if "alpha" in self.prior and CURVES[self.curve].has_slope else "log_recruitment"
        )

    def spawners(self, data: StockRecruitData) -> Spawners:
        sds = log_sds(data, "spawners") * self.use_cvs
        sds = np.full(len(data), self.spawner_error) if self.spawner_error else sds
        return Spawners(data["spawners"], sds * (self.curve != "constant"))

    def _recruit_sds(self, data: StockRecruitData) -> Array:
        return log_sds(data, "recruits") * self.use_cvs

    # The same for draws.

    def log_curve(self, p: Tensors, spawners: Any, data: StockRecruitData) -> Any:
        largest = data["spawners"].max()
        curve = self._curve(p, self._log_average(data), np.log(largest), np)
        return curve(np.log(spawners / largest))

    def reach(self, p: Tensors, spawners: Any, data: StockRecruitData) -> Any:
        return self._reach(
            p, np.log(spawners / data["spawners"].max()), self._log_average(data), np
        )

    @lru_cache(maxsize=64)  # noqa: B019  (solvers ask for the same curve thousands of times)
    def _log_average(self, data: StockRecruitData) -> float:
        parents = self.spawners(data)
        expected = parents.given(parents.estimates, parents.sds)[0]
        return float(expected.mean() - np.log(data["spawners"].max()))

    def log_medians(self, draws: Draws, data: StockRecruitData) -> Array:
        p, spawners = as_columns(draws), self.past_spawners(draws, data)
        trend = p["trend"] * Trend.decades(data, data["year_class"]) * self.reach(p, spawners, data)
        error = self._recruit_sds(data) * draws.get("recruit_shock", 0)
        return (
            self.log_curve(p, spawners, data) + self._covariates.shift(draws, data) + trend + error
        )

    def latent(
        self, draws: Draws, data: StockRecruitData, rng: np.random.Generator
    ) -> dict[str, Quantity]:
        found, axis = super().latent(draws, data, rng), {"year_class": data["year_class"].tolist()}
        if "spawner_shock" in draws:
            found["true_spawners"] = Quantity(self.past_spawners(draws, data), axis)
        if "recruit_shock" in draws:
            errors = np.exp(self._recruit_sds(data) * draws["recruit_shock"])
            found["true_recruits"] = Quantity(data["recruits"] / errors, axis)
        return found

    # How it is fitted, and what it is not fitted to.

    @property
    def target_accept(self) -> float:
        # Each has a funnel: the average regime is vague if regimes differ much, and so is the
        # half-way stock if the exponent is small.
        if self.regimes or self.curve == "depensatory":
            return 0.95
        return 0.9 if self.capacity else super().target_accept

    def nuts(self, density: Density, sampler: Sampler) -> Nuts:
        """A trend in capacity trades off against both the height and the shape of the curve."""
        correlated = self.trend and self.capacity and not any(p.latent for p in density.free)
        return replace(super().nuts(density, sampler), correlated=correlated)

    @property
    def ml_starts(self) -> int:
        return 25 if self.curve == "hockey-stick" else 3  # its likelihood has a peak between kinks

    def for_ml(self, data: StockRecruitData) -> Self:
        """The paper's method takes no notice of CVs."""
        stated = "spawners_cv" in data or "recruits_cv" in data
        return replace(self, prior={}, use_cvs=self.use_cvs and not stated)

    def validate(self, data: StockRecruitData) -> None:
        self._covariates.validate(data)
        self.spawners(data).validate()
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
        if version < 4 and self.changing_variance:
            # Its SD changed once and then stayed at sigma, so it predicts as plain errors do.
            kept = {name: prior for name, prior in self.prior.items() if name != "sigma_change"}
            return replace(self, changing_variance=False, prior=kept, imported_as=self.name)
        yearly = version == 1 and self.productivity.errors.step_in(data["year_class"]) > 1
        return replace(self, step=1) if yearly else self
