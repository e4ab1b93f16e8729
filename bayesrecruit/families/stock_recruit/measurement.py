"""Known errors in the spawners and recruits that were observed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrecruit.data.precision import log_sd
from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.errors import InputError
from bayesrecruit.modelling.draws import Array


def log_sds(data: StockRecruitData, what: str) -> Array:
    """The SD of each year class's log ``spawners`` or ``recruits``, which is 0 without a CV."""
    return log_sd(data[f"{what}_cv"]) if f"{what}_cv" in data else np.zeros(len(data))


@dataclass(frozen=True, eq=False)
class Spawners:
    """Estimates of the spawning stock, and the SD of each one's log. True logs are normal."""

    estimates: Array
    sds: Array

    @property
    def uncertain(self) -> bool:
        return bool(self.sds.any())

    def validate(self) -> None:
        error, spread = np.sqrt(np.mean(self.sds**2)), np.log(self.estimates).std()
        if error and error >= spread:
            raise InputError(
                f"A spawner error of {error:.2g} is more than all the variation in log spawners "
                f"({spread:.2g}), so nothing would be known about the stock. Check it."
            )

    def given(self, estimates: Array, sds: Any) -> tuple[Array, Array]:
        """The mean and SD of the true log stock behind estimates with these errors."""
        logs = np.log(self.estimates)
        true_variance = logs.var() - np.mean(self.sds**2)
        # Estimates scatter more than the truth. Given an estimate, the truth lies nearer the mean
        # by the share of the variance that is error; without this the slope stays biased.
        reliable = true_variance / (true_variance + sds**2) if self.uncertain else 1.0
        return logs.mean() + reliable * (np.log(estimates) - logs.mean()), sds * np.sqrt(reliable)

    def truth(self, estimates: Array, shocks: Any) -> Array:
        """The true stock behind new estimates as good as the last, for standard normal shocks."""
        if not self.uncertain:
            return estimates
        expected, sd = self.given(estimates, self.sds[-1])
        return np.exp(expected + sd * shocks)

    def average(self, function: Callable[[Array], Array], estimates: Array) -> Array:
        """The mean of a function of that true stock, by Gauss-Hermite quadrature."""
        nodes, weights = np.polynomial.hermite_e.hermegauss(9 if self.uncertain else 1)
        values = [function(self.truth(estimates, node)) for node in nodes]
        return np.average(values, axis=0, weights=weights)
