"""A steady change in log productivity over the years."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.families.stock_recruit import priors
from bayesrecruit.modelling.arrays import Array, Draws, Tensors
from bayesrecruit.modelling.parameters import Parameter


@dataclass(frozen=True)
class Trend:
    """It is 0 in the last year, so the curve is that year's.

    A trend of unknown cause cannot be counted on to last. So later years centre on the last, and
    may move away from it in either direction, at about the pace seen.
    """

    used: bool

    def parameters(self) -> list[Parameter]:
        return [priors.TREND if self.used else replace(priors.TREND, fixed=0)]

    @staticmethod
    def decades(data: StockRecruitData, years: Array) -> Array:
        return (years - data["year_class"][-1]) / 10

    def shift(self, p: Tensors, x: Tensors) -> Any:
        return p.get("trend", 0.0) * x["decades"]

    def spread(self, draws: Draws, data: StockRecruitData, years: Array) -> Array:
        """The SD that it adds to these later years, by (draw, year)."""
        pace = np.abs(draws["trend"]) if self.used else 0 * draws["sigma"]
        return pace[:, None] * self.decades(data, years)

    def future(
        self, draws: Draws, data: StockRecruitData, years: Array, rng: np.random.Generator
    ) -> Array:
        spread = self.spread(draws, data, years)
        return spread * rng.standard_normal((len(spread), 1)) if self.used else spread
