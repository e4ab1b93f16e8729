"""Compiling a PyMC model's log density once, so that it serves other data, refits and ML too."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from filelock import FileLock

from bayesrecruit import compat
from bayesrecruit.interrupts import interruptible
from bayesrecruit.parallel import one_blas_thread

_IN_USE = threading.RLock()


@contextmanager
def exclusively() -> Iterator[None]:
    """For all work with compiled models, which only one thread may make or call at a time."""
    with _IN_USE, interruptible(), one_blas_thread():
        yield


@dataclass(frozen=True)
class Graph:
    """A model's log density. Two are equal if only their data differ.

    ``key`` spells out every operation and constant, so an edited model is never taken for the old.
    ``free`` are the unknowns, with single numbers first, and ``data`` the shared variables.
    """

    key: Hashable
    model: Any = field(compare=False)
    free: list[Any] = field(compare=False)
    data: list[Any] = field(compare=False)
    priors: list[Any] = field(compare=False)
    terms: list[Any] = field(compare=False)

    @classmethod
    def of(cls, model: Any, scored: Sequence[str]) -> Graph:
        """Observed variables that are not ``scored`` count with the priors, as potentials do."""
        from pytensor.compile import SharedVariable
        from pytensor.graph.basic import Constant
        from pytensor.graph.traversal import io_toposort

        free = sorted(model.free_RVs, key=lambda variable: variable.ndim > 0)
        others = [
            *free,
            *model.potentials,
            *(v for v in model.observed_RVs if v.name not in scored),
        ]
        densities = model.logp([*others, *(model[name] for name in scored)], sum=False)
        inputs = [*free, *(model.rvs_to_values[v] for v in free), *model.observed_RVs]
        outputs = [*densities, *model.deterministics]
        places, data = {variable: i for i, variable in enumerate(inputs)}, []

        def place(variable: Any) -> Hashable:
            if isinstance(variable, Constant):
                return variable.signature()
            if variable not in places and isinstance(variable, SharedVariable):
                data.append(variable)
            return places.setdefault(variable, len(places)), variable.type

        steps = [
            (node.op, *map(place, [*node.inputs, *node.outputs]))
            for node in io_toposort(inputs, outputs)
        ]
        names = [variable.name for variable in [*free, *model.deterministics]]
        key = (*steps, *map(place, outputs), *names, len(scored))
        return cls(key, model, free, data, densities[: len(others)], densities[len(others) :])


class Compiled(NamedTuple):
    """Functions whose last arguments are the values of a graph's ``data``.

    Attributes
    ----------
    density
        Takes a point in the sampler's unbounded space, a weight for each term of the likelihood, a
        weight for the priors, where each unknown ends in the point, and each matrix's shape. Gives
        the weighted log density, its gradient, the terms, and the ``values`` end to end.
    unbounded
        Takes the unknowns, and gives each in that space.
    values
        Takes those, and gives the unknowns and then the deterministic variables.
    """

    density: Any
    unbounded: Any
    values: Any


@lru_cache(maxsize=128)
def compiled(graph: Graph) -> Compiled:
    """The graph's functions. Numba's part of the work is also kept on disk, by PyTensor."""
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt
    from pytensor.graph import clone_replace, rewrite_graph

    model, free = graph.model, graph.free
    unbounded = [model.rvs_to_values[variable] for variable in free]
    data = {shared: shared.type() for shared in graph.data}
    values = clone_replace(model.replace_rvs_by_values([*free, *model.deterministics]), data)

    point, weights, prior_weight = pt.dvector(), pt.dvector(), pt.dscalar()
    prior = pt.add(*(density.sum() for density in graph.priors), 0.0)
    terms = pt.concatenate([_by_row(density) for density in graph.terms])
    stable = clone_replace([prior, terms], data)
    prior, terms = rewrite_graph(stable, include=("canonicalize", "stabilize"))
    total = prior_weight * prior + (weights * terms).sum()
    gradient = pt.grad(total, unbounded, disconnected_inputs="ignore")

    ends, shapes, pieces = pt.lvector(), [], {}
    for i, variable in enumerate(unbounded):
        piece = point[ends[i] : ends[i + 1]] if variable.ndim else point[i]
        if variable.ndim > 1:
            shapes.append(pt.lvector())
            piece = piece.reshape(shapes[-1], ndim=variable.ndim)
        pieces[variable] = variable.type.filter_variable(piece)
    outputs = clone_replace([total, _end_to_end(gradient), terms, _end_to_end(values)], pieces)
    options = {"on_unused_input": "ignore"}
    with _repeatable():
        inputs = [point, weights, prior_weight, ends, *shapes, *data.values()]
        density = pm.compile(inputs, outputs, mode="NUMBA", trust_input=True, **options)

    given = {variable: variable.type() for variable in free}
    forward = [
        transform.forward(given[variable], *variable.owner.inputs)
        if (transform := model.rvs_to_transforms[variable])
        else given[variable].copy()
        for variable in free
    ]
    options["mode"] = compat.uncompiled()
    forward = clone_replace(forward, given | data)
    return Compiled(
        density,
        pytensor.function([*given.values(), *data.values()], forward, **options),
        pytensor.function([*unbounded, *data.values()], values, **options),
    )


@contextmanager
def first_call() -> Iterator[None]:
    """Numba compiles at a function's first call, and saves each part in PyTensor's cache.

    Two processes that save at once can pair one's index with the other's code. So a lock is held
    from the end of each compilation until Numba, having saved it, lets go of its own.
    """
    import pytensor
    from numba.core import event

    lock = FileLock(pytensor.config.base_compiledir / "bayesrecruit.lock")

    class Saving(event.Listener):
        depth = locked_at = 0  # Numba's lock is taken again for each function that another calls

        def on_start(self, happening: Any) -> None:
            self.depth += happening.kind == "numba:compiler_lock"

        def on_end(self, happening: Any) -> None:
            if happening.kind == "numba:compile":
                lock.acquire()
                self.locked_at = self.depth
                return
            if self.depth == self.locked_at:
                lock.release(force=True)
            self.depth -= 1

    saving = Saving()
    with (
        _repeatable(),
        event.install_listener("numba:compile", saving),
        event.install_listener("numba:compiler_lock", saving),
    ):
        yield


@contextmanager
def _repeatable() -> Iterator[None]:
    """Fast mathematics would let rounding, and so the draws, differ between compilations."""
    import pytensor

    with pytensor.config.change_flags(numba__fastmath=False), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")  # numba needs none
        yield


def _by_row(terms: Any) -> Any:
    """One term for each position on an observed variable's first axis."""
    return terms.sum(axis=tuple(range(1, terms.ndim))) if terms.ndim else terms[None]


def _end_to_end(arrays: Sequence[Any]) -> Any:
    import pytensor.tensor as pt

    return pt.concatenate([array.astype("float64").ravel() for array in arrays])
