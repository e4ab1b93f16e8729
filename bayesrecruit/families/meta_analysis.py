"""A normal hierarchy over estimates with known standard errors."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.data.base import Data
from bayesrecruit.families.base import Model
from bayesrecruit.modelling.draws import Array, Draws, Prediction
from bayesrecruit.modelling.observations import Observations
from bayesrecruit.modelling.priors import POSITIVE, Parameter, Prior


def estimates_data(table: pd.DataFrame, source: str, simulated: bool = False) -> Data:
    """A table of ``estimate`` and ``standard_error`` by study, as data."""
    return Data(table.rename_axis("study").reset_index(), source, simulated=simulated)


@dataclass(frozen=True, kw_only=True)
class MetaAnalysis(Model[Data]):
    """Each study's true value is normal about an ``average``, and is integrated out."""

    data_type = Data

    def parameters(self, data: Data) -> list[Parameter]:
        return [
            Parameter(
                "average",
                Prior("Normal", data["estimate"].mean(), 2),
                "the studies' mean",
                from_data=True,
            ),
            Parameter("spread", Prior("HalfNormal", 1), "SD between studies", POSITIVE),
        ]

    def observations(self, data: Data) -> Observations:
        order = np.arange(1, len(data) + 1)
        return Observations(
            name="estimate",
            values=data["estimate"],
            time=order,
            time_label="Study",
            time_series=False,
        )

    def build(self, data: Data) -> Any:
        import pymc as pm

        with pm.Model() as model:
            p, error = self.variables(data), pm.Data("standard_error", data["standard_error"])
            sd = pm.math.sqrt(p["spread"] ** 2 + error**2)
            pm.Normal("estimate", p["average"], sd, **self.observed(data))
        return model

    def replicate(self, draws: Draws, data: Data, rng: np.random.Generator) -> Array:
        return rng.normal(
            draws["average"][:, None], np.hypot(draws["spread"][:, None], data["standard_error"])
        )

    def predictive(self, draws: Draws, data: Data, rng: np.random.Generator) -> Prediction:
        """Each study's true value."""
        between, average = draws["spread"][:, None] ** 2, draws["average"][:, None]
        trust = between / (between + data["standard_error"] ** 2)
        values = rng.normal(
            average + trust * (data["estimate"] - average), np.sqrt(trust) * data["standard_error"]
        )
        return Prediction(data.frame[["study"]], values)
