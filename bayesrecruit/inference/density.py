"""A problem's compiled log density, ready to call."""

from __future__ import annotations

import numpy as np

from bayesrecruit.inference import driver, lowering
from bayesrecruit.inference.priors import Array, Draws
from bayesrecruit.inference.problem import Problem


class Density:
    """The weighted log density of a problem's free parameters.

    Parameters
    ----------
    keep
        For each cross-validation unit, whether its term counts. By default all do.
    prior_weight
        1 for the posterior, 0 for the likelihood alone.
    """

    def __init__(
        self, problem: Problem, *, keep: Array | None = None, prior_weight: float = 1.0
    ) -> None:
        self.problem = problem
        observations = problem.observations
        weights = np.ones(len(observations.values))
        if keep is not None:
            weights *= keep[observations.unit_index]

        # The C function reads these through their addresses, so they must outlive every call.
        self._function = lowering.compiled(problem)
        self._arrays = [*problem.arrays.values(), weights, np.array(float(prior_weight))]
        rows: list[tuple[int, ...]] = []
        template: list[float] = []
        layout = []
        for parameter in problem.parameters:
            rows.append((len(template), parameter.size, 0))
            if parameter.fixed is None:
                layout += [
                    (len(template) + i, *parameter.support, parameter.softness)
                    for i in range(parameter.size)
                ]
            template += [parameter.fixed or 0.0] * parameter.size
        rows += [(array.ctypes.data, *array.shape, 0, 0)[:3] for array in self._arrays]
        self._table = np.array(rows, np.int64)
        self._template = np.array(template, float)
        self.layout = np.array(layout, float)
        self._free = self.layout[:, 0].astype(int)
        addresses = [array.ctypes.data for array in (self._table, self.layout, self._template)]
        self.header = np.array([self._function.address, *addresses, len(template)], np.int64)

    @property
    def size(self) -> int:
        return len(self.layout)

    def evaluate(self, values: Array) -> tuple[Array, Array, Array]:
        """For rows of free values: the log density, its gradient, and each observation's term."""
        every = np.tile(self._template, (len(values), 1))
        every[:, self._free] = values
        count = len(self.problem.observations.values)
        totals, gradients, terms = driver.evaluate(self.header, every, count)
        return totals, gradients[:, self._free], terms

    def log_likelihood(self, values: Array) -> Array:
        """For rows of free values, the one-step-ahead log density of each unit."""
        return self.problem.observations.by_unit(self.evaluate(values)[2])

    def at_point(self, point: Array, *, jacobian: bool) -> tuple[float, Array]:
        """The log density and its gradient in the unbounded space."""
        gradient = np.empty(self.size)
        return driver.unbounded_density(self.header, point, gradient, float(jacobian)), gradient

    def constrain(self, points: Array) -> Array:
        return driver.constrain(np.ascontiguousarray(points), self.layout)

    def starts(self, count: int, rng: np.random.Generator, spread: float = 0.6) -> Array:
        """Unbounded points: the central one, then others over that share of each prior."""
        columns = []
        for parameter in self.problem.free:
            centre = 0.5 if parameter.start is None else parameter.cdf(parameter.start)
            centre = np.broadcast_to(np.clip(centre, 1e-4, 1 - 1e-4), parameter.shape)
            shift = rng.uniform(-spread, spread, (count, *parameter.shape))
            shift[0] = 0
            probability = centre + shift * np.minimum(centre, 1 - centre)
            columns.append(parameter.quantile(probability).reshape(count, -1))
        return driver.unbounded(np.hstack(columns), self.layout)

    def split(self, values: Array) -> Draws:
        """Rows of free values as named arrays."""
        draws, offset = {}, 0
        for parameter in self.problem.free:
            block = values[:, offset : offset + parameter.size]
            draws[parameter.name] = block.reshape(len(values), *parameter.shape)
            offset += parameter.size
        return draws

    def join(self, draws: Draws) -> Array:
        """The inverse of ``split``."""
        return np.hstack([np.reshape(draws[p.name], (-1, p.size)) for p in self.problem.free])
