"""The base of families whose latent states the filter integrates out."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from bayesrecruit.families.base import D, Model
from bayesrecruit.modelling.draws import Array, Draws, Tensors
from bayesrecruit.statespace.system import System


@dataclass(frozen=True, kw_only=True)
class StateSpaceModel(Model[D]):
    """A model that gives its ``equations``, and gets its likelihood, residuals and states."""

    correlated_up_to = 400  # all the series share one level and scale, and a gradient is costly

    @abstractmethod
    def coefficients(self, p: Tensors) -> Tensors:
        """The blocks that the equations use, by elementwise arithmetic on the parameters.

        The same code runs on PyTensor variables and on arrays of draws.
        """

    @abstractmethod
    def equations(self, system: System, data: D) -> None:
        """Set and observe the states, in the order of ``observations``."""

    def empty_system(self, data: D) -> System:
        shapes = {p.name: np.full(p.shape, 0.5) for p in self.parameters(data)}
        return System({name: np.size(block) for name, block in self.coefficients(shapes).items()})

    def system(self, data: D) -> System:
        system = self.empty_system(data)
        self.equations(system, data)
        return system

    def filtered(self, p: Tensors, data: D) -> Any:
        """Inside ``build``: the observed variable, with the states integrated out by the filter."""
        from bayesrecruit.statespace.distributions import linear_gaussian

        name, blocks = self.observations(data).name, self.coefficients(p).values()
        return linear_gaussian(name, _built(self, data), blocks, **self.observed(data))

    def replicate(self, draws: Draws, data: D, rng: np.random.Generator) -> Array:
        system = _built(self, data)
        return system.simulate(system.pack(self.coefficients(draws)), rng)

    def residuals(self, draws: Draws, data: D) -> Array:
        system = _built(self, data)
        thetas = system.pack(self.coefficients(draws))
        return system.residuals(thetas, self.observations(data).values)

    def terms(self, draws: Draws, data: D) -> Array:
        system = _built(self, data)
        thetas = system.pack(self.coefficients(draws))
        return system.log_densities(thetas, self.observations(data).values)

    def states(
        self, draws: Draws, data: D, records: Sequence[Hashable], rng: np.random.Generator | None
    ) -> Array:
        """Draws of recorded states given the data, or their means without ``rng``."""
        system = _built(self, data)
        thetas = system.pack(self.coefficients(draws))
        return system.smooth(thetas, self.observations(data).values, records, rng)


@lru_cache(maxsize=32)
def _built(model: StateSpaceModel[Any], data: Any) -> System:
    """A fit and its findings run one system many times. Nothing may add to this shared copy."""
    return model.system(data)
