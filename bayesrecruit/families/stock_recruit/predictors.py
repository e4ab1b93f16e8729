"""Covariates of recruitment: their values in the data, and what they add in years to come."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.errors import InputError, require_choice
from bayesrecruit.families.stock_recruit.environment import Environment
from bayesrecruit.modelling.draws import Array, Draws


class Shift(NamedTuple):
    """What covariates add to log recruitment, by (draw, row): one outcome, and its moments."""

    drawn: Array
    mean: Array
    variance: Array


NO_SHIFT = Shift(np.zeros(()), np.zeros(()), np.zeros(()))


@dataclass(frozen=True)
class Covariates:
    """Columns of the data, each of which shifts log recruitment by its ``effect`` per SD."""

    names: tuple[str, ...] = ()

    def validate(self, data: StockRecruitData) -> None:
        for name in self.names:
            require_choice("covariate (name it when reading the data)", name, data.covariates)
            if data.frame[name].nunique() == 1:
                raise InputError(f"The covariate {name!r} never varies in {data.source}. Drop it.")

    def _values(self, data: StockRecruitData) -> Array:
        return np.array([data[name] for name in self.names])

    def standardised(self, data: StockRecruitData) -> Array:
        """The data's values by (covariate, year class), in SDs from their means. A blank is NaN."""
        return self._scaled(data, self._values(data))

    def shift(self, draws: Draws, data: StockRecruitData) -> Any:
        """What they add to the log recruits of the data, by (draw, year class)."""
        if not self.names:
            return 0.0
        values = np.tile(self.standardised(data), (len(draws["effect"]), 1, 1))
        if (blank := np.isnan(values[0])).any():
            values[:, blank] = draws["unknown_covariate"]
        return np.einsum("di,dir->dr", draws["effect"], values)

    def outlook(
        self,
        draws: Draws,
        data: StockRecruitData,
        years: Array | None,
        given: Draws,
        rng: np.random.Generator,
        lasting: bool = False,
    ) -> Shift:
        """The shift in these later year classes or, with none, in a year like those in the data.

        ``given`` values, one for each row, are taken as known.
        """
        if not self.names:
            return NO_SHIFT
        count = len(draws["effect"])
        if years is None:
            seen = data.frame[list(self.names)].dropna().to_numpy()
            values = seen[rng.permutation(np.arange(count) % len(seen)), :, None]
        else:
            ahead = (years - data["year_class"][-1]).astype(int)
            paths = Environment(data, self.names).paths(ahead.max(), count, rng, lasting)
            values = paths[..., ahead - 1]
        columns = [given.get(name, values[:, i]) for i, name in enumerate(self.names)]
        scaled = self._scaled(
            data, np.stack(np.broadcast_arrays(values[:, 0], *columns)[1:], axis=1)
        )
        mean = scaled.mean(axis=0)
        covariance = np.einsum("dir,djr->ijr", scaled - mean, scaled - mean) / count
        return Shift(
            np.einsum("di,dir->dr", draws["effect"], scaled),
            draws["effect"] @ mean,
            np.einsum("di,ijr,dj->dr", draws["effect"], covariance, draws["effect"]),
        )

    def long_run(
        self, draws: Draws, data: StockRecruitData, given: Mapping[str, float]
    ) -> tuple[Any, Any]:
        """The mean and variance of the shift that each draw settles to."""
        if not self.names:
            return 0.0, 0.0
        means, covariance = Environment(data, self.names).long_run()
        means = np.array(
            [given.get(name, mean) for name, mean in zip(self.names, means, strict=True)]
        )
        free = [name not in given for name in self.names]
        slopes = draws["effect"] / np.nanstd(self._values(data), axis=1) * free
        mean = draws["effect"] @ self._scaled(data, means[:, None])[:, 0]
        return mean, np.einsum("di,ij,dj->d", slopes, covariance, slopes)

    def _scaled(self, data: StockRecruitData, values: Array) -> Array:
        """Values by (..., covariate, row), in SDs from the data's means."""
        seen = self._values(data)
        return (values - np.nanmean(seen, axis=1)[:, None]) / np.nanstd(seen, axis=1)[:, None]
