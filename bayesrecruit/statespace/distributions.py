"""The filters as PyTensor operations with gradients, and Kalman's as a PyMC distribution."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, ClassVar

import numba
import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.gradient import grad_not_implemented, grad_undefined
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import register_funcify_default_op_cache_key

from bayesrecruit import compat
from bayesrecruit.files import folder_digest
from bayesrecruit.modelling.draws import Array
from bayesrecruit.statespace import kalman, shifts, switching
from bayesrecruit.statespace.system import System, observation_steps

whole = np.ascontiguousarray


class _Loop(Op):
    """An operation that is one of the compiled loops. ``dimensions`` are those of its outputs."""

    # The digest puts the loops' source into the key of PyTensor's cache.
    __props__ = ("digest",)
    digest = folder_digest(Path(__file__).parent)
    dimensions: ClassVar[tuple[int, ...]]
    loop: ClassVar[Callable[..., Any]]

    def make_node(self, *inputs: Any) -> Any:
        outputs = [pt.tensor(dtype="float64", shape=(None,) * n) for n in self.dimensions]
        return Apply(self, [*map(pt.as_tensor, inputs)], outputs)

    def perform(self, node: Any, inputs: list[Array], outputs: list[list[Any]]) -> None:
        found = self.loop(*map(np.array, inputs))
        for output, value in zip(outputs, found if len(outputs) > 1 else [found], strict=True):
            output[0] = value


@register_funcify_default_op_cache_key(_Loop)
def _compiled(op: _Loop, **options: Any) -> Any:
    return numba.njit(op.loop)


@compat.with_reverse_mode
class _Kalman(_Loop):
    dimensions = (1, 2)

    @staticmethod
    def loop(theta: Array, steps: Array, terms: Array, y: Array) -> Any:
        return kalman.forward(whole(theta), whole(steps), whole(terms), whole(y))

    def reverse_mode(self, inputs: list[Any], outputs: list[Any], cotangents: list[Any]) -> Any:
        return [
            _KalmanGradient()(*inputs[:3], outputs[1], cotangents[0]),
            *(grad_undefined(self, i, inputs[i]) for i in (1, 2)),
            grad_not_implemented(self, 3, inputs[3]),
        ]


class _KalmanGradient(_Loop):
    dimensions = (1,)

    @staticmethod
    def loop(theta: Array, steps: Array, terms: Array, tape: Array, weights: Array) -> Any:
        return kalman.reverse(whole(theta), whole(steps), whole(terms), whole(tape), whole(weights))


@compat.with_reverse_mode
class _Shifts(_Loop):
    dimensions = (1, 2)

    @staticmethod
    def loop(y: Array, reach: Array, theta: Array, spacing: Array) -> Any:
        return shifts.forward(whole(y), whole(reach), whole(theta), whole(spacing))

    def reverse_mode(self, inputs: list[Any], outputs: list[Any], cotangents: list[Any]) -> Any:
        gradients = _ShiftsGradient()(*inputs, outputs[1], cotangents[0])
        return [*gradients, grad_undefined(self, 3, inputs[3])]


class _ShiftsGradient(_Loop):
    dimensions = (1, 1, 1)

    @staticmethod
    def loop(y: Array, reach: Array, theta: Array, gaps: Array, tape: Array, weights: Array) -> Any:
        return shifts.reverse(
            whole(y), whole(reach), whole(theta), whole(gaps), whole(tape), whole(weights)
        )


@compat.with_reverse_mode
class _Switching(_Loop):
    dimensions = (1, 3)

    @staticmethod
    def loop(terms: Array) -> Any:
        return switching.forward(whole(terms))

    def reverse_mode(self, inputs: list[Any], outputs: list[Any], cotangents: list[Any]) -> Any:
        return [_SwitchingGradient()(outputs[1], cotangents[0])]


class _SwitchingGradient(_Loop):
    dimensions = (3,)

    @staticmethod
    def loop(tape: Array, weights: Array) -> Any:
        return switching.reverse(whole(tape), whole(weights))


def log_densities(system: System, blocks: Iterable[Any], y: Any) -> Any:
    """Inside a model: a term for each of these fixed values, given the earlier ones."""
    return _Kalman()(*_inputs(system, blocks), y)[0]


def _inputs(system: System, blocks: Iterable[Any]) -> tuple[Any, Any, Any]:
    steps, terms = system.program
    theta = pt.concatenate([np.ones(1), *map(pt.atleast_1d, blocks)])
    return theta, pm.Data("filter_steps", steps), pm.Data("filter_terms", terms)


def shifting_log_densities(y: Any, reach: Any, theta: Any, spacing: Any) -> Any:
    """A term for each value, given the earlier ones. ``shifts`` describes the arguments."""
    return _Shifts()(y, reach, theta, spacing)[0]


def switching_log_densities(terms: Any) -> Any:
    """The same for ``switching``."""
    return _Switching()(terms)[0]


def unbatched(*parameters: Any) -> Any:
    """PyMC gives a vector, and all after it, a leading axis of length 1 for the observations."""
    return [each[0] for each in parameters] if parameters[0].ndim == 2 else parameters


def linear_gaussian(
    name: str, system: System, blocks: Iterable[Any], *, log: bool = False, **options: Any
) -> Any:
    """The observations of a system as a PyMC variable, with its states integrated out.

    The log density has a term for each observation, given the earlier ones. ``blocks`` are the
    coefficients in the system's order. With ``log``, the system describes the values' logs.
    """

    def log_density(value: Any, *parameters: Any) -> Any:
        y = pt.log(value) if log else value
        densities = _Kalman()(*unbatched(*parameters), y)[0]
        return densities - y if log else densities

    def draw(*parameters: Array, rng: np.random.Generator, size: Any) -> Array:
        theta, steps, terms = map(np.array, unbatched(*parameters))
        shocks = rng.standard_normal((1, len(steps)))
        y = kalman.simulate(theta[None], steps, terms, shocks)[0, observation_steps(steps)]
        return np.exp(y) if log else y

    return pm.CustomDist(
        name,
        *_inputs(system, blocks),
        logp=log_density,
        random=draw,
        signature="(k),(s,a),(t,b)->()",
        class_name="LinearGaussian",
        **options,
    )
