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
from bayesrecruit.modelling.arrays import Array, Draws, Tensors
from bayesrecruit.modelling.observations import Observations
from bayesrecruit.modelling.parameters import Parameter
from bayesrecruit.modelling.quantities import Quantity
from bayesrecruit.statespace import StateSpaceModel, System


@dataclass(frozen=True, kw_only=True)
class JuvenileSurvival(Survival[StationData], StateSpaceModel[StationData]):
    """Is juvenile survival regulated, or random?

    The model of the paper's log area means, whose error variances come from the differences
    between stations. ``predict`` gives the 1-group, as a multiple of its average, that follows a
    0-group ``strength`` times its average.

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
        return self._named(
            delayed=self.delayed,
            autocorrelated=self.autocorrelated,
            correlated_errors=self.correlated_errors,
            year_effects=self.year_effects,
            drift=self.drift,
        )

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

    def variances(self, draws: Draws) -> tuple[Array, Array]:
        phi, psi = super().variances(draws)
        return (
            phi + draws["shared_0group"][:, None] ** 2,
            psi + draws["shared_survival"][:, None] ** 2,
        )

    def derive(self, draws: Draws, data: StationData) -> dict[str, Quantity | Array]:
        derived, areas = super().derive(draws, data), self.areas(data)
        if self.correlated_errors:
            scale = np.sqrt(areas["theta_0"] * areas["theta_1"]).to_numpy()
            derived["rho"] = Quantity(
                draws["error_correlation"] * scale, {"area": list(areas.index)}
            )
        return derived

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
