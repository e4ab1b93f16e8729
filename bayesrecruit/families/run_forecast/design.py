"""Returns and their predictors, on the scales that the model uses."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from bayesrecruit.data.returns import Predictor, ReturnData
from bayesrecruit.data.returns_by_age import BROOD
from bayesrecruit.modelling.draws import Array

_FEW = 1e-4  # of the typical run: added before taking logs, so that 0 is an ordinary value
_FEW_PARENTS = 1e-3
_COMMON = 0.25  # an age with fish in a smaller share of the years is only scatter about its mean
_MANY_FOLD = 10  # a positive covariate with such a range is a count, whose log is used


def _typical(values: pd.Series) -> float:
    return float(np.exp(np.log(values[values > 0]).mean()))


@dataclass(frozen=True, eq=False)
class Design:
    data: ReturnData

    @cached_property
    def few(self) -> float:
        return _FEW * _typical(self.data.runs)

    @cached_property
    def logs(self) -> pd.DataFrame:
        """By year and age, with an empty row for the year to be forecast."""
        table = self.data.by_age
        return np.log(table + self.few).reindex(range(table.index[0], self.data.next_year + 1))

    @cached_property
    def ages(self) -> list[int]:
        return self.logs.columns.tolist()

    @cached_property
    def common(self) -> list[int]:
        table = self.data.by_age
        seen = (table > 0).sum() / table.count()
        return seen.index[seen >= min(_COMMON, seen.max())].tolist()

    @cached_property
    def broods(self) -> range:
        """Those with fish of a common age in the data or the forecast."""
        return range(self.logs.index[0] - self.common[-1], self.logs.index[-1] - self.common[0] + 1)

    @cached_property
    def seen(self) -> tuple[Array, Array]:
        """The row and column of each known value, year by year."""
        rows, columns = np.nonzero(self.logs.notna().to_numpy())
        return rows, columns

    @cached_property
    def parents(self) -> pd.Series:
        """Each brood's log spawners, less their mean. That year's run stands in for any unknown."""
        runs, counted = self.data.runs, self.data.predictors.get("spawners")
        found = np.log(runs + _FEW_PARENTS * _typical(runs))
        if counted is not None:
            own = np.log(counted.values + _FEW_PARENTS * _typical(counted.values))
            found = own.combine_first(found + (own - found).mean())
        found = found.reindex(self.broods)
        return found - found.mean()

    @cached_property
    def logged(self) -> list[str]:
        """The covariates whose logs are used."""
        return [
            name
            for name, (_, values) in self.data.predictors.items()
            if name != "spawners"
            and 0 < _MANY_FOLD * values.min() < values.max()
            and values.max() > _MANY_FOLD**2
        ]

    @cached_property
    def covariates(self) -> dict[str, Predictor]:
        """In SDs from their means, for each brood or year, with NaN where not known."""
        found = {}
        for name, (dated_by, values) in self.data.predictors.items():
            own = np.log(values) if name in self.logged else values
            own = own.reindex(self.broods if dated_by == BROOD else self.logs.index)
            found[name] = Predictor(dated_by, (own - own.mean()) / own.std())
        found.pop("spawners", None)
        return found

    def fish(self, logs: Array) -> Array:
        return np.maximum(np.exp(logs) - self.few, 0)


design_of = lru_cache(maxsize=32)(Design)
