"""Juvenile survival from a sample covariance and its sample size alone (Equation 5)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.data.base import Data
from bayesrecruit.data.sources import Source, open_table
from bayesrecruit.data.table import require_unique
from bayesrecruit.errors import InputError
from bayesrecruit.families.juvenile_survival.area_means import LEAST_PAIRS
from bayesrecruit.families.juvenile_survival.survival import Survival
from bayesrecruit.modelling.draws import Array, Draws, Tensors
from bayesrecruit.modelling.observations import Observations
from bayesrecruit.modelling.priors import Parameter

_MOMENTS = ["variance_0", "covariance", "variance_1"]


class MomentData(Data):
    """``area, n, variance_0, covariance, variance_1, theta_0, theta_1``, from ``read_moments``."""

    kind = "moments"
    how_to_get = "Read the table with juvenile_survival.read_moments()."


def read_moments(source: Source) -> MomentData:
    """Read each area's sample covariance of the log 0-group and the next year's log 1-group.

    The columns are those of ``MomentData``: n is the number of pairs, the moments have the
    divisor n - 1, and the thetas are the known error variances.

    Parameters
    ----------
    source
        A file or a table, as for ``read_stock_recruit``.

    Examples
    --------
    >>> len(read_moments({"area": ["a"], "n": [40], "variance_0": [1.3], "covariance": [0.7],
    ...                   "variance_1": [1.2], "theta_0": [0.3], "theta_1": [0.4]}))
    1
    """
    table = open_table(source, ["area", "n", *_MOMENTS])
    frame = pd.DataFrame({"area": table.labels(table.named("area", "the moments")).astype(str)})
    for name in ("n", *_MOMENTS, "theta_0", "theta_1"):
        column = table.named(name, "the moments")
        frame[name] = table.numbers(column, signed=name == "covariance", required=True)
    require_unique(table, frame[["area"]])
    few = ((frame["n"] < LEAST_PAIRS) | (frame["n"] % 1 != 0)).to_numpy()
    table.refuse(few, table.named("n", ""), f"must be a whole number, at least {LEAST_PAIRS}.")
    impossible = (frame["covariance"] ** 2 >= frame["variance_0"] * frame["variance_1"]).to_numpy()
    table.refuse(
        impossible, table.named("covariance", ""), "is too large for the variances. Check it."
    )
    return MomentData(frame.astype({"n": int}), table.origin, table.all_notices(), table.simulated)


@dataclass(frozen=True, kw_only=True)
class MomentModel(Survival[MomentData]):
    """The direct model with a Wishart likelihood, for published results that have no raw data.

    Summaries cannot be cross-validated, so these models are compared and averaged by AICc.

    Parameters
    ----------
    direct, pooling, error_scale
        As for ``JuvenileSurvival``.
    prior
        Priors by name, in place of those that ``priors`` lists.
    """

    error_scale: float = 1.0

    data_type = MomentData

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.error_scale < np.inf:
            raise InputError(f"error_scale must be above 0, not {self.error_scale}.")

    @classmethod
    def candidates(cls, data: MomentData | None = None, **options: Any) -> list[MomentModel]:
        """Without and with direct density dependence."""
        return [cls(direct=False, **options), cls(**options)]

    @property
    def name(self) -> str:
        return self._with_terms(moments=True)

    def areas(self, data: MomentData) -> pd.DataFrame:
        about = data.frame.set_index("area")[["n", "theta_0", "theta_1"]]
        return about.assign(theta_0=self.error_scale * about["theta_0"], zero_share=0.0)

    def parameters(self, data: MomentData) -> list[Parameter]:
        return self.biology(data)

    def build(self, data: MomentData) -> Any:
        import pymc as pm

        with pm.Model() as model:
            p = self.variables(data)
            x = {name: pm.Data(name, v, dims="area") for name, v in self._known(data).items()}
            self._paper_terms(p)
            pm.CustomDist(
                "moment",
                *self._regression(p, x),
                x["freedom"],
                logp=_log_density,
                random=_draw_one,
                signature="(a),(a),(a),(a)->()",
                class_name="SampleCovariance",
                **self.observed(data),
            )
        return model

    def _known(self, data: MomentData) -> dict[str, Array]:
        about = self.areas(data).assign(freedom=data["n"] - 1)
        return {name: about[name].to_numpy(float) for name in ("freedom", "theta_0", "theta_1")}

    def observations(self, data: MomentData) -> Observations:
        return Observations(
            name="moment",
            values=data.frame[_MOMENTS].to_numpy().T.ravel(),
            time=np.tile(np.arange(1, len(data) + 1), 3),
            time_label="Area number",
            series=np.repeat(_MOMENTS, len(data)),
            cross_validate=False,
            time_series=False,
        )

    def sample_size(self, seen: Observations, data: MomentData) -> int:
        return 2 * int(data["n"].sum())

    def with_observed(self, data: MomentData, values: Array) -> MomentData:
        return data.replace(
            frame=data.frame.assign(**dict(zip(_MOMENTS, values.reshape(3, -1), strict=True)))
        )

    def _regression(self, p: Tensors, x: Tensors) -> tuple[Any, Any, Any]:
        """Equation 5 as the variance of x, the slope of y on x, and the variance about it."""
        phi, slope = p["sigma_0group"] ** 2, 1 + self.alpha(p)
        variance = phi + x["theta_0"]
        left = slope**2 * phi * x["theta_0"] / variance + p["sigma_survival"] ** 2 + x["theta_1"]
        return variance, slope * phi / variance, left

    def replicate(self, draws: Draws, data: MomentData, rng: np.random.Generator) -> Array:
        x = self._known(data)
        return _draw(*self._regression(draws, x), x["freedom"], rng)


def _log_density(value: Any, *parts: Any) -> Any:
    """The Wishart density in Bartlett's three independent factors."""
    import pymc as pm
    import pytensor.tensor as pt

    variance, slope, left, freedom = (part[0] if part.ndim == 2 else part for part in parts)
    xx, xy, yy = (value.reshape((3, -1))[i] for i in range(3))
    return pt.concatenate(
        [
            pm.logp(pm.Gamma.dist(freedom / 2, freedom / (2 * variance)), xx),
            pm.logp(pm.Normal.dist(slope * xx, pt.sqrt(left * xx / freedom)), xy),
            pm.logp(pm.Gamma.dist((freedom - 1) / 2, freedom / (2 * left)), yy - xy**2 / xx),
        ]
    )


def _draw(variance: Array, slope: Array, left: Array, freedom: Array, rng: Any) -> Array:
    xx = rng.gamma(freedom / 2, 2 * variance / freedom)
    xy = rng.normal(slope * xx, np.sqrt(left * xx / freedom))
    yy = xy**2 / xx + rng.gamma((freedom - 1) / 2, 2 * left / freedom)
    return np.concatenate([xx, xy, yy], axis=-1)


def _draw_one(*parts: Array, rng: Any, size: Any) -> Array:
    variance, slope, left, freedom = parts
    return _draw(variance, slope, left, freedom, rng).ravel()
