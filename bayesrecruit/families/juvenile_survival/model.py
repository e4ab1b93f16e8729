"""Regulation of juvenile survival, from area means (Fromentin et al. 2001)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.data.stations import StationData
from bayesrecruit.errors import InputError
from bayesrecruit.families.juvenile_survival import equations, priors
from bayesrecruit.families.juvenile_survival.area_means import (
    ERROR_RULES,
    AreaMeans,
    area_means,
    zero_notice,
)
from bayesrecruit.families.juvenile_survival.survival import Survival
from bayesrecruit.families.state_space import StateSpaceModel
from bayesrecruit.modelling.draws import Array, Draws, Quantity, Tensors
from bayesrecruit.modelling.observations import Observations
from bayesrecruit.modelling.priors import Parameter
from bayesrecruit.statespace.system import System


@dataclass(frozen=True, kw_only=True)
class JuvenileSurvival(Survival[StationData], StateSpaceModel[StationData]):
    """Is juvenile survival regulated, or random?

    In each area, X is the true log 0-group and Y the true log 1-group, less their averages
    (Fromentin et al. 2001)::

        Y[t] = (1 + alpha) * X[t - 1] + beta * X[t - 2] + chance[t]     (Equations 3 and 6)
        log mean count = average + X[t] or Y[t] + error                 (Equation 4)

    X has the variance phi, and chance in survival the variance psi. The errors' variances, theta,
    come from the differences between stations. ``predict`` gives the 1-group, as a multiple of its
    average, that follows a 0-group ``strength`` times its average.

    Parameters
    ----------
    direct, delayed
        Density dependence on the year class's own 0-group (alpha), and on the one before (beta).
    autocorrelated
        Whether successive 0-groups are correlated.
    correlated_errors
        Whether the two ages' errors in one year are correlated (rho is their covariance).
    year_effects
        Whether the areas share yearly effects on the 0-group, on survival and on catchability.
    drift
        Whether each area's average log 0-group and log survival follow random walks.
    pooling
        ``separate`` areas, or ``partial``: their alphas come from one distribution.
    error_rule
        How error variances follow from the mean and its standard error. The ``paper``'s rule
        understates them for patchy counts, and then finds false density dependence; ``gamma``
        corrects that.
    error_scale
        Multiplies the 0-group's error variance. The paper tries 0.5 and 1.5.
    error_variances
        Known (theta_0, theta_1), in place of those from the stations.
    zero
        What a mean of 0 becomes. By default the least other mean in the data, as in the paper.
    prior
        Priors by name, in place of those that ``priors`` lists.

    Examples
    --------
    >>> JuvenileSurvival(delayed=True).name
    'direct-delayed'
    """

    delayed: bool = False
    autocorrelated: bool = False
    correlated_errors: bool = False
    year_effects: bool = False
    drift: bool = False
    error_rule: str = "gamma"
    error_scale: float = 1.0
    error_variances: Sequence[float] | None = None
    zero: float | None = None

    data_type = StationData

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require("error_rule", ERROR_RULES)
        given = (
            self.error_scale,
            1.0 if self.zero is None else self.zero,
            *(self.error_variances or ()),
        )
        if not all(0 < value < np.inf for value in given) or len(given) not in (2, 4):
            raise InputError("error_scale, zero and the two error_variances must be above 0.")

    @classmethod
    def candidates(cls, data: StationData | None = None, **options: Any) -> list[JuvenileSurvival]:
        """No density dependence, direct, with each further term, and the paper's full model.

        Given ``data`` with three or more areas, a partly pooled model joins them.
        """
        terms: list[dict[str, Any]] = [
            {"direct": False},
            {},
            {"delayed": True},
            {"autocorrelated": True},
            {"delayed": True, "correlated_errors": True},
        ]
        if data is not None and len(cls(**options).areas(data)) >= 3:
            terms.append({"pooling": "partial"})
        return [cls(**term, **options) for term in terms]

    @property
    def name(self) -> str:
        return self._with_terms(
            delayed=self.delayed,
            autocorrelated=self.autocorrelated,
            correlated_errors=self.correlated_errors,
            year_effects=self.year_effects,
            drift=self.drift,
        )

    def build(self, data: StationData) -> Any:
        import pymc as pm

        with pm.Model() as model:
            p = self.variables(data)
            self._paper_terms(p)
            if self.correlated_errors:
                scale = np.sqrt(self.areas(data).eval("theta_0 * theta_1").to_numpy(float))
                rho = p["error_correlation"] * pm.Data("error_scale", scale, dims="area")
                pm.Deterministic("rho", rho, dims="area")
            self.filtered(p, data)  # what ``generative`` writes out, as the steps of ``equations``
        return model

    def generative(self, data: StationData) -> Any:
        import pymc as pm
        import pytensor.tensor as pt

        from bayesrecruit.modelling.variables import ar1

        rows, areas = self.log_means(data), self.areas(data)
        # The years start early, because the first 1-group has a past.
        years = np.arange(rows["year"].min() - 2, rows["year"].max() + 1)
        first = rows.groupby("area")["year"].min().to_numpy() - years[0] - 1 - self.delayed
        area, year = areas.index.get_indexer(rows["area"]), rows["year"].to_numpy() - years[0]
        older, both = rows["group"].to_numpy() == 1, {"dims": ("area", "year")}

        def shared(name: str) -> Any:
            return p[name] * pm.Normal(f"{name}_shock", dims="year") if self.year_effects else 0.0

        def walk(name: str) -> Any:
            if not self.drift:
                return pt.zeros((len(areas), len(years)))
            steps = pm.Normal(f"{name}_shock", **both) * (np.arange(len(years)) > first[:, None])
            return p[name] * steps.cumsum(axis=1)

        def last_year(values: Any) -> Any:
            return pt.concatenate([0 * values[:, :1], values[:, :-1]], axis=1)

        with pm.Model(coords={"year": years}) as model:
            p = self.variables(data)
            self._paper_terms(p)
            slope, beta = 1 + self.alpha(p)[:, None], p["beta"][:, None]

            new = p["sigma_0group"][:, None] * pm.Normal("0group_shock", **both)
            young = ar1(new + shared("shared_0group"), p["autocorrelation"], first)
            trend = walk("drift_0group")
            x = pm.Deterministic("true_log_0group", young + trend, **both)
            chance = p["sigma_survival"][:, None] * pm.Normal("survival_shock", **both)
            y = last_year(slope * x + beta * (last_year(young) + trend) + walk("drift_survival"))
            y = pm.Deterministic("true_log_1group", y + chance + shared("shared_survival"), **both)

            catchability = shared("shared_catchability") + pt.zeros(len(years))
            expected = pt.where(
                older,
                (y + p["mean_1"][:, None])[area, year],
                (x + p["mean_0"][:, None])[area, year],
            )
            sd = np.sqrt(areas[["theta_0", "theta_1"]].to_numpy(float)[area, 1 * older])
            if self.correlated_errors:  # that share of each error is common to the two ages
                rho, common = (
                    p["error_correlation"][area],
                    pm.Normal("error_shock", **both)[area, year],
                )
                expected += sd * pt.sqrt(abs(rho)) * pt.where(older, pt.sign(rho), 1) * common
                sd = sd * pt.sqrt(1 - abs(rho))
            pm.Normal("log_mean", expected + catchability[year], sd, **self.observed(data))
        return model

    def validate(self, data: StationData) -> None:
        super().validate(data)
        if self.year_effects and len(self.areas(data)) < 2:
            raise InputError("Shared year effects need at least two areas. Drop that option.")

    def means(self, data: StationData) -> AreaMeans:
        return area_means(data, None if self.error_variances else self.error_rule)

    def areas(self, data: StationData) -> pd.DataFrame:
        about = self.means(data).about.copy()
        if self.error_variances is not None:
            about[["theta_0", "theta_1"]] = self.error_variances
        return about.assign(theta_0=self.error_scale * about["theta_0"])

    def _zero(self, data: StationData) -> float:
        means = self.means(data).rows["mean"]
        return self.zero or float(means[means > 0].min())

    def log_means(self, data: StationData) -> pd.DataFrame:
        rows = self.means(data).rows
        return rows.assign(log_mean=np.log(rows["mean"].replace(0, self._zero(data))))

    def notices(self, data: StationData) -> list[str]:
        means = self.means(data)
        return means.notices + zero_notice(means.rows, self._zero(data), data["age"].min())

    def parameters(self, data: StationData) -> list[Parameter]:
        further = priors.of_means(
            self.log_means(data).pivot_table("log_mean", "area", "group"),
            delayed=self.delayed,
            autocorrelated=self.autocorrelated,
            correlated_errors=self.correlated_errors,
        )
        departures = priors.departures(year_effects=self.year_effects, drift=self.drift)
        return [*self.biology(data), *further, *departures]

    def coefficients(self, p: Tensors) -> Tensors:
        return {name: p[name] for name in _BLOCKS} | {
            "slope": 1 + self.alpha(p),
            "fresh": (1 - p["autocorrelation"] ** 2) ** 0.5,
            "own_error": (1 - p["error_correlation"] ** 2) ** 0.5,
        }

    def equations(self, system: System, data: StationData) -> None:
        equations.write(self, system, self.means(data).rows, self.areas(data))

    def observations(self, data: StationData) -> Observations:
        rows = self.log_means(data)
        return Observations(
            name="log_mean",
            values=rows["log_mean"].to_numpy(),
            time=rows["year"].to_numpy(),
            series=(rows["area"] + " " + rows["group"].astype(str) + "-group").to_numpy(),
            unit=(rows["area"] + " " + rows["year"].astype(str)).to_numpy(),
            unit_name="area_year",
        )

    def with_observed(self, data: StationData, values: Array) -> StationData:
        """Stations keep their shares of each year's mean, so the error variances change little."""
        means = self.means(data)
        cells = means.cells.merge(means.rows.assign(new=np.exp(values)))
        count = (cells["count"] / cells["mean"]).fillna(1.0) * cells["new"]
        cells = cells.assign(age=cells["group"] + data["age"].min(), count=count)
        return data.replace(frame=cells[list(data.frame)])

    def variances(self, p: Tensors) -> tuple[Any, Any]:
        phi, psi = super().variances(p)
        return phi + p["shared_0group"][..., None] ** 2, psi + p["shared_survival"][..., None] ** 2

    def latent(
        self, draws: Draws, data: StationData, rng: np.random.Generator
    ) -> dict[str, Quantity]:
        rows = self.means(data).rows[["area", "year"]].drop_duplicates()
        area = self.areas(data).index.get_indexer(rows["area"])
        cells = list(rows.itertuples(index=False, name=None))
        trends = [("drift_0group", *cell) for cell in cells] * self.drift
        states = self.states(draws, data, [*cells, *trends], rng)
        states = states.reshape(len(states), -1, len(cells)).sum(axis=1)
        labels = {"area_year": self.observations(data).unit_labels}
        return {"log_0group": Quantity(draws["mean_0"][:, area] + states, labels)}


_BLOCKS = [
    "sigma_0group",
    "sigma_survival",
    "beta",
    "autocorrelation",
    "error_correlation",
    "mean_0",
    "mean_1",
    "shared_0group",
    "shared_survival",
    "shared_catchability",
    "drift_0group",
    "drift_survival",
]
