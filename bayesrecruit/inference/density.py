"""A PyMC model with its data, as a log density that can be sampled, maximised and scored."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from bayesrecruit.errors import SamplingError
from bayesrecruit.inference.compiling import Graph, compiled, first_call
from bayesrecruit.modelling.draws import Array, Draws, Quantity
from bayesrecruit.modelling.inspection import axes_of, evaluated, observed_dims
from bayesrecruit.modelling.observations import Observations
from bayesrecruit.modelling.priors import Parameter

Gradient = Callable[[Array], tuple[float, Array]]


class Evaluation(NamedTuple):
    """For each of some points: the log posterior, each unit's log density, and the variables."""

    log_posterior: Array
    log_likelihood: Array
    values: dict[str, Quantity]


class Density:
    """The log density at points in the unbounded space where the sampler moves.

    Parameters
    ----------
    model
        The ``pm.Model``.
    parameters, observations
        Its unknowns, with any that are fixed, and what it is scored on.
    named_states
        Deterministic variables that are states, though not along an observed variable's axis.

    Attributes
    ----------
    places
        Where each unknown lies in a point.
    reported
        The variables that belong in a summary.
    """

    def __init__(
        self,
        model: Any,
        parameters: Sequence[Parameter],
        observations: Observations,
        named_states: Sequence[str] = (),
    ) -> None:
        self.model, self.parameters, self.observations = model, tuple(parameters), observations
        self.free = [parameter for parameter in parameters if parameter.fixed is None]
        graph = Graph.of(model, list(observations.parts))
        self._compiled, self._names = compiled(graph), [variable.name for variable in graph.free]
        self._data = [np.array(shared.get_value(), order="C") for shared in graph.data]

        # The likelihood has a term for each row of an observed variable, and a row may be a vector.
        firsts = []
        for name, part in observations.parts.items():
            observed = model.rvs_to_values[model[name]]
            firsts.append(part if observed.ndim < 2 else part[:: evaluated(observed)[0].size])
        self._unit_of_term = observations.unit_index[np.concatenate(firsts)]

        centre = self._centre()
        ends = np.cumsum([0, *(piece.size for piece in centre)])
        self.size = int(ends[-1])
        self.places = {name: slice(*ends[i : i + 2]) for i, name in enumerate(self._names)}
        self._layout = [ends, *(np.array(piece.shape) for piece in centre if piece.ndim > 1)]
        self._centre_point = np.hstack([piece.ravel() for piece in centre])

        derived = [variable.name for variable in model.deterministics]
        with np.errstate(all="ignore"):
            example = self._compiled.values(*centre, *self._data)
        self._axes = {
            name: axes_of(model, name, value.shape)
            for name, value in zip([*self._names, *derived], example, strict=True)
        }
        self._order = list(dict.fromkeys([*(p.name for p in self.free), *derived]))
        states = {p.name for p in self.free if p.latent}
        states |= {name for name in derived if observed_dims(model) & set(self._axes[name])}
        states |= set(named_states)
        self.reported = [name for name in self._order if name not in states]
        with first_call():
            self.gradient()(self._centre_point)

    def _centre(self) -> list[Array]:
        if all(parameter.known or parameter.start is not None for parameter in self.free):
            starts = self._from_priors(1, np.random.default_rng(0), 0.0)
            return self._unbounded({name: values[0] for name, values in starts.items()})
        found = self.model.initial_point(random_seed=0)
        return [found[self.model.rvs_to_values[self.model[name]].name] for name in self._names]

    def _from_priors(self, count: int, rng: np.random.Generator, spread: float) -> Draws:
        starts = {}
        for parameter in self.free:
            if not parameter.known:
                starts[parameter.name] = np.array([parameter.start] * count)
                continue
            centre = 0.5 if parameter.start is None else parameter.cdf(parameter.start)
            centre = np.broadcast_to(np.clip(centre, 1e-4, 1 - 1e-4), parameter.shape)
            shift = rng.uniform(-spread, spread, (count, *parameter.shape))
            shift[0] = 0
            probability = centre + shift * np.minimum(centre, 1 - centre)
            starts[parameter.name] = parameter.quantile(probability)
        return starts

    def starts(self, count: int, rng: np.random.Generator, spread: float = 0.6) -> Array:
        """A central point, and others over that share of each prior or, as in PyMC, within 1."""
        if all(parameter.known for parameter in self.free):
            return self.points(self._from_priors(count, rng, spread))
        jitter = rng.uniform(-1, 1, (count, self.size))
        jitter[0] = 0
        return self._centre_point + jitter

    def _unbounded(self, values: Draws) -> list[Array]:
        with np.errstate(all="ignore"):  # a value on a bound has no place in that space
            return self._compiled.unbounded(*(values[name] for name in self._names), *self._data)

    def points(self, draws: Draws) -> Array:
        """Draws of the unknowns as rows in the unbounded space."""
        rows = range(len(draws[self._names[0]]))
        each = (self._unbounded({name: draws[name][row] for name in self._names}) for row in rows)
        return np.array([np.hstack([piece.ravel() for piece in pieces]) for pieces in each])

    def _arguments(self, keep: Array | None, prior_weight: float) -> list[Array]:
        weights = np.ones(len(self._unit_of_term))
        if keep is not None:
            weights *= keep[self._unit_of_term]
        return [weights, np.array(float(prior_weight)), *self._layout, *self._data]

    def gradient(self, *, keep: Array | None = None, prior_weight: float = 1.0) -> Gradient:
        """A function that gives the log density at a point, and its gradient.

        Parameters
        ----------
        keep
            For each unit of cross-validation, whether its terms count. By default all do.
        prior_weight
            1 for the posterior, and 0 for the likelihood alone.
        """
        function, arguments = self._compiled.density, self._arguments(keep, prior_weight)

        def at(point: Array) -> tuple[float, Array]:
            try:
                total, gradient, _, _ = function(point, *arguments)
            except ZeroDivisionError:
                return math.nan, np.zeros(self.size)
            return float(total), gradient

        return at

    def evaluate(self, points: Array) -> Evaluation:
        """Everything that follows from each row of ``points``."""
        function, arguments = self._compiled.density, self._arguments(None, 1.0)
        sizes = [math.prod(map(len, axes.values())) for axes in self._axes.values()]
        totals = np.full(len(points), np.nan)
        terms = np.full((len(points), len(self._unit_of_term)), np.nan)
        values = np.full((len(points), sum(sizes)), np.nan)
        for row, point in enumerate(np.array(points, float, order="C")):
            try:
                totals[row], _, terms[row], values[row] = function(point, *arguments)
            except ZeroDivisionError:
                continue
        by_unit = np.zeros((len(self.observations.unit_labels), len(points)))
        np.add.at(by_unit, self._unit_of_term, terms.T)
        blocks = dict(zip(self._axes, np.split(values, np.cumsum(sizes)[:-1], axis=1), strict=True))
        quantities = {}
        for name in self._order:
            shape = [len(labels) for labels in self._axes[name].values()]
            quantities[name] = Quantity(blocks[name].reshape(-1, *shape).copy(), self._axes[name])
        return Evaluation(totals, np.ascontiguousarray(by_unit.T), quantities)

    def possible_starts(self, rng: np.random.Generator) -> Array:
        """Starting points for the chains, at all of which the data could have arisen."""
        for count in (16, 500):
            starts = self.starts(count, rng)
            if (possible := np.isfinite(self.evaluate(starts).log_posterior)).any():
                return starts[possible]
        raise SamplingError(
            "The data are impossible at every starting point. Check that the model keeps each "
            "distribution's arguments in range, and that the priors suit the data's units"
        )
