"""The biology that the three juvenile-survival models share (Equations 3 and 6)."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.errors import InputError
from bayesrecruit.families.base import D, Model
from bayesrecruit.families.juvenile_survival import priors
from bayesrecruit.families.juvenile_survival.area_means import MOST_ZEROS
from bayesrecruit.families.juvenile_survival.challenges import PLAN
from bayesrecruit.families.juvenile_survival.sections import PRESENTER
from bayesrecruit.inference.checks import ANSWERABLE, Check
from bayesrecruit.modelling.draws import Array, Draws, Prediction, Tensors
from bayesrecruit.modelling.priors import Parameter

_WIDEST = 0.7 * priors.ALPHA_SD  # the posterior SD beyond which alpha is mostly its prior


@dataclass(frozen=True, kw_only=True)
class Survival(Model[D]):
    """Y = (1 + alpha) X + noise of variance psi, where X, of variance phi, is the log 0-group."""

    direct: bool = True
    pooling: str = "separate"

    presenter = PRESENTER
    plan = PLAN
    correlated_up_to = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require("pooling", ("separate", "partial"))
        if self.pooled and not self.direct:
            raise InputError("Partial pooling is of alpha, so it needs direct=True.")

    @property
    def pooled(self) -> bool:
        return self.pooling == "partial"

    @property
    def target_accept(self) -> float:
        return 0.95 if self.pooled else super().target_accept

    @abstractmethod
    def areas(self, data: D) -> pd.DataFrame:
        """What is known of each area without a model, such as ``n`` and ``zero_share``."""

    def _with_terms(self, **terms: bool) -> str:
        return self._named("direct" if self.direct else "independent", **terms, pooled=self.pooled)

    def validate(self, data: D) -> None:
        if len(self.areas(data)) < 3 and self.pooled:
            raise InputError("Partial pooling needs at least three areas. Use pooling='separate'.")

    def biology(self, data: D) -> list[Parameter]:
        return priors.biology(tuple(self.areas(data).index), direct=self.direct, pooled=self.pooled)

    def alpha(self, p: Tensors) -> Any:
        if self.pooled:
            return p["alpha_mean"][..., None] + p["alpha_spread"][..., None] * p["alpha_shock"]
        return p["alpha"]

    def variances(self, p: Tensors) -> tuple[Any, Any]:
        """Phi and psi of each area, for PyMC's variables or for draws."""
        return p["sigma_0group"] ** 2, p["sigma_survival"] ** 2

    def _paper_terms(self, p: Tensors) -> None:
        """Inside ``build``: the paper's variances, and the CV of the 1-group over the 0-group's."""
        import pymc as pm
        import pytensor.tensor as pt

        if self.pooled:
            pm.Deterministic("alpha", self.alpha(p), dims="area")
        slope, beta, (phi, psi) = 1 + self.alpha(p), p.get("beta", 0.0), self.variances(p)
        older = (slope**2 + beta**2 + 2 * slope * beta * p.get("autocorrelation", 0.0)) * phi + psi
        # The CV of a lognormal variable is sqrt(exp(variance) - 1).
        index = pt.exp((older - phi) / 2) * pt.sqrt(pt.expm1(-older) / pt.expm1(-phi))
        for name, value in {"phi": phi, "psi": psi, "regulation_index": index}.items():
            pm.Deterministic(name, value, dims="area")

    def predictive(
        self, draws: Draws, data: D, rng: np.random.Generator, *, strength: Any = (0.1, 1.0, 10.0)
    ) -> Prediction:
        strength = np.atleast_1d(np.asarray(strength, float))
        if not (np.isfinite(strength) & (strength > 0)).all():
            raise InputError(
                "strength is a 0-group as a multiple of the average, and must be above 0."
            )
        rows = pd.MultiIndex.from_product(
            [self.areas(data).index, strength], names=["area", "strength"]
        )
        line = (1 + self.alpha(draws))[..., None] * np.log(strength)
        sd = np.sqrt(self.variances(draws)[1])
        noise = sd[..., None] * rng.standard_normal((len(line), 1, 1))
        flat = (len(line), -1)
        extras = {"curve": np.exp(line).reshape(flat)}
        return Prediction(rows.to_frame(), np.exp(line + noise).reshape(flat), extras)

    def usable(self, draws: Draws, data: D) -> Array:
        """Whether each area has few enough zeros, and enough information, to say anything."""
        few_zeros = self.areas(data)["zero_share"].to_numpy() <= MOST_ZEROS
        return few_zeros & (self.alpha(draws).std(axis=0) < _WIDEST)

    def data_checks(self, draws: Draws, data: D) -> list[Check]:
        # A finding from a small minority of the areas would pass for one about the whole survey.
        zeros = self.areas(data)["zero_share"]
        left_out = self.means(data).too_empty if hasattr(self, "means") else 0
        total = len(zeros) + left_out
        share = self.usable(draws, data).sum() / total
        advice = (
            f"In {(zeros > MOST_ZEROS).sum() + left_out} of {total} areas, one age is absent from "
            f"over a third of the years, and {share * total:.0f} have enough in them to move "
            "alpha from its prior. More years, or gear that catches the older fish, would help."
        )
        return [Check(ANSWERABLE, share, 1 / 3, share >= 1 / 3, advice)]
