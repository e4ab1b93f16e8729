"""From a family's table of priors to PyMC variables."""

from __future__ import annotations

from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.transforms import Transform

from bayesrecruit.errors import InputError
from bayesrecruit.modelling.priors import Parameter, Prior


class Softplus(Transform):
    """A log scale within about ``softness`` of a lower bound, and a plain scale beyond.

    PyMC's log scale squeezes the far tail of a small standard deviation into a wall, at which NUTS
    diverges. With no ``lower``, the bound is that of the variable's ``pm.Truncated``.
    """

    name = "softplus"
    ndim_supp = 0

    def __init__(self, lower: float | None, softness: float) -> None:
        self.lower, self.softness = lower, np.float64(softness)

    def _bound(self, inputs: tuple[Any, ...]) -> Any:
        return inputs[-2] if self.lower is None else np.float64(self.lower)

    def forward(self, value: Any, *inputs: Any) -> Any:
        distance = (value - self._bound(inputs)) / self.softness
        return distance + pt.log1mexp(-distance)

    def backward(self, value: Any, *inputs: Any) -> Any:
        return self._bound(inputs) + self.softness * pt.softplus(value)

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return np.log(self.softness) - pt.softplus(-value)


class Evenly(Transform):
    """For a ``pm.AR`` series of order 1 whose values the data fix to about ``known_to``.

    Its mean, and its departures from that, are each in units of about their posterior SD. Without
    that, NUTS diverges where the series is slight, and crawls along its mean where it persists.
    """

    name = "evenly"
    ndim_supp = 1
    known_to = 0.15

    def _units(self, value: Any, rho: Any, new: Any, *others: Any) -> tuple[Any, Any]:
        phi, count = rho[0], value.shape[-1]
        of_mean = new / pt.sqrt((1 - phi) ** 2 + (1 - phi**2) / count)
        return of_mean, (new**-2 + self.known_to**-2) ** -0.5

    def forward(self, value: Any, *inputs: Any) -> Any:
        of_mean, of_rest = self._units(value, *inputs)
        return value.mean() / of_mean + (value - value.mean()) / of_rest

    def backward(self, value: Any, *inputs: Any) -> Any:
        of_mean, of_rest = self._units(value, *inputs)
        return value.mean() * of_mean + (value - value.mean()) * of_rest

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        of_mean, of_rest = self._units(value, *inputs)
        return pt.log(of_mean) + (value.shape[-1] - 1) * pt.log(of_rest)


def variable(parameter: Parameter) -> Any:
    """Add the parameter to the PyMC model being built. A fixed one is only its value."""
    name, prior = parameter.name, Prior.parse(parameter.prior)

    def number(label: str, value: Any, *, changes: bool) -> Any:
        # As a Python float, a number that fits in 32 bits would be worked with in 32 bits.
        value = np.array(value, float)
        return pytensor.shared(value, name=label) if changes else pt.constant(value)

    if parameter.fixed is not None:
        return number(
            name,
            np.full(parameter.shape, parameter.fixed),
            changes=bool(parameter.dim or parameter.from_data),
        )
    if parameter.dim:
        pm.modelcontext(None).add_coord(parameter.dim, parameter.labels)
    arguments = {
        key: number(f"{name}_prior_{key}", value, changes=parameter.from_data)
        for key, value in prior.arguments.items()
        if key not in ("lower", "upper")
    }
    lower, upper = (np.float64(edge) if np.isfinite(edge) else None for edge in parameter.support)
    options: dict[str, Any] = {"dims": parameter.dim}
    if lower is not None and upper is None:
        options["default_transform"] = Softplus(lower, parameter.softness)
    if prior.distribution == "GammaPrecision":
        if parameter.truncated:
            raise InputError(f"GammaPrecision is a prior for an SD, which {name} is not.")
        return pm.CustomDist(name, *arguments.values(), dist=_sd_of_gamma_precision, **options)
    distribution = getattr(pm, prior.distribution)
    if "lower" in prior.arguments:
        return distribution(name, **arguments, lower=lower, upper=upper, **options)
    if parameter.truncated:
        whole = distribution.dist(**arguments)
        return pm.Truncated(name, whole, lower=lower, upper=upper, **options)
    return distribution(name, **arguments, **options)


def _sd_of_gamma_precision(alpha: Any, beta: Any, size: Any) -> Any:
    return pt.sqrt(pm.InverseGamma.dist(alpha, beta, size=size))


def ar1(shocks: Any, correlation: Any, first: Any = 0) -> Any:
    """An AR(1) series along the last axis, which has the SD of its shocks from the start.

    That is x[t] = correlation * x[t - 1] + sqrt(1 - correlation^2) * shocks[t], unrolled. It is 0
    before position ``first``. That and the correlation may differ along the other axes.
    """
    time = pt.arange(shocks.shape[-1])
    lag, rho = time[:, None] - time, pt.as_tensor(correlation)[..., None]
    begins = np.asarray(first)[..., None]
    scale = pt.where(time > begins, pt.sqrt(1 - rho**2), pt.eq(time, begins))
    memory = pt.where(lag > 0, rho[..., None] ** pt.maximum(lag, 1), pt.eq(lag, 0))
    return (memory * (scale * shocks)[..., None, :]).sum(axis=-1)
