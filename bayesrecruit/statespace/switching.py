"""A hidden chain of two states: its filter and gradient, as compiled loops (Hamilton 1989).

``terms[t, i, j]`` is the log density of going from state i to state j and then seeing value t. The
tape has the probability of each such pair, given the values up to that one.
"""

from __future__ import annotations

import math

import numba
import numpy as np

from bayesrecruit.modelling.draws import Array

kernel = numba.njit(cache=True, error_model="numpy")
_PAIRS = ((0, 0), (0, 1), (1, 0), (1, 1))


@kernel
def forward(terms: Array) -> tuple[Array, Array]:
    """Each value's log density given the earlier ones, and the tape."""
    density, tape = np.empty(len(terms)), np.empty(terms.shape)
    for t in range(len(terms)):
        most, total = terms[t].max(), 0.0
        for i, j in _PAIRS:
            before = tape[t - 1, 0, i] + tape[t - 1, 1, i] if t else 0.5
            tape[t, i, j] = before * math.exp(terms[t, i, j] - most) + 1e-300
            total += tape[t, i, j]
        for i, j in _PAIRS:
            tape[t, i, j] /= total
        density[t] = math.log(total) + most
    return density, tape


@kernel
def reverse(tape: Array, weights: Array) -> Array:
    """The gradient by ``terms`` of the log densities, summed with these weights."""
    gradient = np.zeros((len(tape) + 1, 2, 2))
    for t in range(len(tape) - 1, -1, -1):
        by_total = weights[t] - gradient[t + 1].sum()
        for i, j in _PAIRS:
            by_state = gradient[t + 1, j, 0] + gradient[t + 1, j, 1]
            state = tape[t, 0, j] + tape[t, 1, j]
            gradient[t, i, j] = tape[t, i, j] * (by_total + by_state / state)
    return gradient[:-1]


def tapes(terms: Array) -> Array:
    """The tape for each draw of the terms."""
    return np.array([forward(each)[1] for each in np.ascontiguousarray(terms)])


def smooth(tapes: Array, rng: np.random.Generator) -> Array:
    """One exact draw of the states from each tape, by (draw, value)."""
    states, rows = np.empty(tapes.shape[:2], int), np.arange(len(tapes))
    chances = tapes[:, -1].sum(axis=1)
    for t in reversed(range(tapes.shape[1])):
        states[:, t] = rng.uniform(size=len(rows)) * chances.sum(axis=1) < chances[:, 1]
        chances = tapes[rows, t, :, states[:, t]]
    return states
