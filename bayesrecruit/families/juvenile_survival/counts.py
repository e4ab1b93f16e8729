"""A model of the station counts themselves."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.data.stations import StationData
from bayesrecruit.errors import InputError
from bayesrecruit.families.juvenile_survival import priors
from bayesrecruit.families.juvenile_survival.area_means import AreaMeans, area_means
from bayesrecruit.families.juvenile_survival.survival import Survival
from bayesrecruit.modelling.draws import Array, Draws, Tensors
from bayesrecruit.modelling.observations import Observations
from bayesrecruit.modelling.priors import Parameter


@dataclass(frozen=True, kw_only=True)
class CountModel(Survival[StationData]):
    """Juvenile survival from negative binomial counts, with an effect for each station and age.

    The error variances are estimated, zeros need no constant, and missing stations need no
    filling in. The year classes cannot be integrated out, so it is slower than
    ``JuvenileSurvival``, has no ML fit, and scores how well one haul is predicted from the rest.

    Parameters
    ----------
    direct, delayed, pooling
        As for ``JuvenileSurvival``.
    prior
        Priors by name, in place of those that ``priors`` lists.
    """

    delayed: bool = False

    data_type = StationData
    most_refits = 2  # each takes as long as the fit

    @classmethod
    def candidates(cls, data: StationData | None = None, **options: Any) -> list[CountModel]:
        """Without and with direct density dependence, and with delayed as well."""
        return [cls(direct=False, **options), cls(**options), cls(delayed=True, **options)]

    @property
    def name(self) -> str:
        return self._with_terms(delayed=self.delayed, counts=True)

    def means(self, data: StationData) -> AreaMeans:
        return area_means(data, None)

    def areas(self, data: StationData) -> pd.DataFrame:
        return self.means(data).about.drop(columns=["theta_0", "theta_1"])

    def notices(self, data: StationData) -> list[str]:
        return self.means(data).notices

    def validate(self, data: StationData) -> None:
        super().validate(data)
        if (fractions := data["count"][data["count"] % 1 != 0]).size:
            raise InputError(
                f"{data.source} has counts that are not whole, such as {fractions[0]:g}. "
                "Give the raw counts, or use the model of area means."
            )

    def parameters(self, data: StationData) -> list[Parameter]:
        hauls = _hauls(data)
        averages = np.log(hauls.rows.pivot_table("count", "area", "group"))
        cells = {"0group": len(hauls.young), "survival": len(hauls.old), "station": hauls.stations}
        return [*self.biology(data), *priors.of_counts(averages, cells, delayed=self.delayed)]

    def observations(self, data: StationData) -> Observations:
        rows = _hauls(data).rows
        return Observations(
            name="count",
            values=rows["count"].to_numpy(np.int64),
            time=rows["year"].to_numpy(),
            series=(rows["group"].astype(str) + "-group").to_numpy(),
            positive=True,
            time_series=False,
        )

    def with_observed(self, data: StationData, values: Array) -> StationData:
        return data.replace(
            frame=data.frame.loc[_hauls(data).rows.index].assign(count=values * 1.0)
        )

    def _log_means(self, p: Tensors, x: Tensors, xp: Any) -> Any:
        young = p["sigma_0group"][..., x["young_area"]] * p["0group_shock"]
        area = x["old_area"]
        old = (1 + self.alpha(p))[..., area] * young[..., x["parent"]]
        old = old + p["beta"][..., area] * young[..., x["elder"]]
        old = old + p["sigma_survival"][..., area] * p["survival_shock"] + p["mean_1"][..., area]
        cells = xp.concatenate([young + p["mean_0"][..., x["young_area"]], old], axis=-1)
        stations = p["sigma_station"][..., None] * p["station_shock"]
        return cells[..., x["cell"]] + stations[..., x["station"]]

    def build(self, data: StationData) -> Any:
        import pymc as pm
        import pytensor.tensor as pt

        hauls = _hauls(data)
        per_year = (
            hauls.rows.groupby(["group", "area", "year"]).size().groupby(["group", "area"]).mean()
        )
        with pm.Model() as model:
            p = self.variables(data)
            x = {name: pm.Data(name, index) for name, index in hauls.indices.items()}
            mean, shape = pt.exp(self._log_means(p, x, pt)), (p["clumping"] ** -2)[x["group_of"]]
            pm.NegativeBinomial("count", mu=mean, alpha=shape, **self.observed(data))

            self._paper_terms(p)
            for g in (0, 1):  # the log variance of an area's mean count in an average year
                squared_cv = p["clumping"][g] ** 2 + pt.exp(-p[f"mean_{g}"])
                count = pm.Data(f"hauls_{g}", per_year[g].to_numpy(), dims="area")
                pm.Deterministic(f"theta_{g}", pt.log1p(squared_cv / count), dims="area")
        return model

    def replicate(self, draws: Draws, data: StationData, rng: np.random.Generator) -> Array:
        x = _hauls(data).indices
        mean, shape = (
            np.exp(self._log_means(draws, x, np)),
            draws["clumping"][:, x["group_of"]] ** -2,
        )
        return rng.poisson(np.minimum(mean * rng.gamma(shape, 1 / shape), 1e15))


@dataclass(frozen=True, eq=False)
class _Hauls:
    rows: pd.DataFrame
    young: pd.MultiIndex
    old: pd.MultiIndex
    stations: int
    indices: dict[str, Array]


@lru_cache(maxsize=8)
def _hauls(data: StationData) -> _Hauls:
    areas = area_means(data, None).about.index
    rows = data.frame.assign(group=data["age"] - data["age"].min())
    rows = rows[rows["area"].isin(areas)]
    keys = pd.MultiIndex.from_arrays([areas.get_indexer(rows["area"]), rows["year"]])
    is_old = (rows["group"] == 1).to_numpy()
    old = keys[is_old].unique()
    parent, elder = (pd.MultiIndex.from_tuples([(a, t - lag) for a, t in old]) for lag in (1, 2))
    young = keys[~is_old].unique().append([parent, elder]).unique()
    station = rows.groupby(["area", "station", "group"]).ngroup().to_numpy()
    indices = {
        "young_area": young.get_level_values(0).to_numpy(),
        "old_area": old.get_level_values(0).to_numpy(),
        "parent": young.get_indexer(parent),
        "elder": young.get_indexer(elder),
        "cell": np.where(is_old, len(young) + old.get_indexer(keys), young.get_indexer(keys)),
        "station": station,
        "group_of": is_old.astype(int),
    }
    return _Hauls(rows, young, old, station.max() + 1, indices)
