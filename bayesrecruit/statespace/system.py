"""Writing a linear-Gaussian system as its equations, and running it in NumPy."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from bayesrecruit.modelling.draws import Array
from bayesrecruit.statespace import CENSOR, OBSERVE, PEEK, SET

_NO_STATE = -1
_CHUNK = 50_000  # numbers simulated at a time, which stay in the processor's cache


class Expression:
    """A sum of terms, each a number times at most two coefficients and at most one state."""

    __slots__ = ("terms",)
    __array_ufunc__ = None  # a NumPy number on the left must leave the arithmetic to this class

    def __init__(self, terms: Sequence[tuple[int, tuple[int, ...], float]] = ()) -> None:
        self.terms = list(terms)

    @classmethod
    def of(cls, value: Expression | float) -> Expression:
        if isinstance(value, Expression):
            return value
        return cls([(_NO_STATE, (), float(value))] if value else [])

    def __add__(self, other: Expression | float) -> Expression:
        return Expression(self.terms + Expression.of(other).terms)

    def __mul__(self, other: Expression | float) -> Expression:
        terms = []
        for slot, indices, factor in self.terms:
            for other_slot, other_indices, other_factor in Expression.of(other).terms:
                if min(slot, other_slot) != _NO_STATE or len(indices + other_indices) > 2:
                    raise ValueError("A term may hold one state and two coefficients at most.")
                terms.append(
                    (max(slot, other_slot), indices + other_indices, factor * other_factor)
                )
        return Expression(terms)

    __radd__, __rmul__ = __add__, __mul__


class System:
    """States that are set and observed one scalar at a time. Every state starts at 0.

    Parameters
    ----------
    sizes
        The length of each named block of coefficients, in order.

    Examples
    --------
    A random walk seen with error, at three times:

    >>> system = System({"step": 1, "error": 1})
    >>> for row in range(3):
    ...     system.set("level", system.state("level"), sd=system["step"], record=row)
    ...     system.observe(row, system.state("level"), sd=system["error"])
    >>> theta = system.pack({"step": np.array([1.0]), "error": np.array([1.0])})
    >>> system.smooth(theta, np.array([1.0, 2.0, 4.0]), [2]).round(2)
    array([[3.]])
    """

    def __init__(self, sizes: Mapping[str, int]) -> None:
        self._sizes = dict(sizes)
        self._offsets = dict(zip(sizes, np.cumsum([1, *sizes.values()]).tolist(), strict=False))
        self._slots: dict[Hashable, int] = {}
        self._steps: list[tuple[int, int, int, int]] = []
        self._terms: list[tuple[int, int, int, float]] = []
        self.records: dict[Hashable, int] = {}

    def __getitem__(self, key: str | tuple[str, int]) -> Expression:
        """The coefficient ``system["sigma"]``, or the element ``system["loading", 2]``."""
        name, i = key if isinstance(key, tuple) else (key, 0)
        if not 0 <= i < self._sizes[name]:
            raise IndexError(f"{name} has {self._sizes[name]} elements, and so no element {i}.")
        return Expression([(_NO_STATE, (self._offsets[name] + int(i),), 1.0)])

    def state(self, name: Hashable) -> Expression:
        """The present value of a state. Time grows with the square of how many there are."""
        return Expression([(self._slots.setdefault(name, len(self._slots)), (), 1.0)])

    def set(
        self,
        name: Hashable,
        mean: Expression | float = 0.0,
        *,
        sd: Expression | float = 0.0,
        record: Hashable = None,
    ) -> None:
        """Replace a state by ``mean`` plus normal noise. ``record`` names that value for later."""
        self._add(SET, self._slots.setdefault(name, len(self._slots)), mean, sd)
        if record is not None:
            self.records[record] = len(self._steps)

    def observe(
        self,
        row: int,
        mean: Expression | float,
        *,
        sd: Expression | float = 0.0,
        quantile: Expression | None = None,
        peek: bool = False,
    ) -> None:
        """Say that ``y[row]`` is ``mean`` plus normal noise.

        With ``quantile``, a coefficient that is uniform from 0 to 1, the value is only known to
        lie below ``y[row]``. A ``peek`` gives a residual, and teaches the filter nothing.
        """
        kind = PEEK if peek else OBSERVE if quantile is None else CENSOR
        self._add(kind, row, mean, sd, quantile or 0.0)

    def _add(self, kind: int, target: int, *parts: Expression | float) -> None:
        first = len(self._terms)
        for role, part in enumerate(parts, start=1):  # the intercept, the SD, the quantile
            for slot, indices, factor in Expression.of(part).terms:
                i, j = (*indices, 0, 0)[:2]
                self._terms.append((-role if slot == _NO_STATE else slot, i, j, factor))
        self._steps.append((kind, target, first, len(self._terms)))

    @cached_property
    def program(self) -> tuple[Array, Array]:
        """The steps and terms as the filter takes them. Add no steps after using this."""
        steps = np.array([(len(self._slots), 0, 0, 0), *self._steps], np.int32)
        return steps, np.array(self._terms, float)

    def pack(self, blocks: Mapping[str, Array]) -> Array:
        """Draws of each block as rows of coefficients, after a leading 1."""
        columns = [np.reshape(blocks[name], (-1, size)) for name, size in self._sizes.items()]
        return np.hstack([np.ones((len(columns[0]), 1)), *columns])

    def _shocks(
        self, thetas: Array, rng: np.random.Generator | None
    ) -> Iterator[tuple[Array, Array]]:
        count = len(self.program[0])
        for start in range(0, len(thetas), rows := max(1, _CHUNK // count)):
            chunk = thetas[start : start + rows]
            shape = (len(chunk), count)
            yield chunk, np.zeros(shape) if rng is None else rng.standard_normal(shape)

    def simulate(self, thetas: Array, rng: np.random.Generator) -> Array:
        """New observations by (draw, row). Censoring is left to the caller."""
        from bayesrecruit.statespace import kalman

        rows = observation_steps(self.program[0])
        program, parts = self.program, self._shocks(thetas, rng)
        return np.vstack([kalman.simulate(t, *program, z)[:, rows] for t, z in parts])

    def smooth(
        self,
        thetas: Array,
        y: Array,
        records: Sequence[Hashable],
        rng: np.random.Generator | None = None,
    ) -> Array:
        """Exact draws of recorded states given ``y``, by (draw, record), or their means."""
        from bayesrecruit.statespace import kalman

        wanted, parts = [self.records[record] for record in records], []
        for chunk, shocks in self._shocks(thetas, rng):
            kalman.condition(chunk, *self.program, np.array(y), shocks)
            parts.append(kalman.simulate(chunk, *self.program, shocks)[:, wanted])
        return np.vstack(parts)

    def log_densities(self, thetas: Array, y: Array) -> Array:
        """Each observation's log density given the earlier ones, by (draw, row)."""
        from bayesrecruit.statespace import kalman

        return np.array([kalman.forward(theta, *self.program, np.array(y))[0] for theta in thetas])

    def residuals(self, thetas: Array, y: Array) -> Array:
        """Standardised prediction errors by (draw, row), from each row's first step."""
        from bayesrecruit.statespace import kalman

        rows = observation_steps(self.program[0])
        tapes = (kalman.forward(theta, *self.program, np.array(y))[1][rows] for theta in thetas)
        return np.array([t[:, kalman.ERROR] / np.sqrt(t[:, kalman.VARIANCE]) for t in tapes])


def observation_steps(steps: Array) -> Array:
    """The position among the steps of each row of the observations."""
    observing = 1 + np.flatnonzero(steps[1:, 0] != SET)
    return observing[np.unique(steps[observing, 1], return_index=True)[1]]
