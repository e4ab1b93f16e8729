"""Levenberg-Marquardt steps for many regressions in which each row uses few coefficients."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayesrecruit.modelling.draws import Array


class _Pivot(NamedTuple):
    """One step of Gaussian elimination, as places among the stored cells.

    ``later`` are the unknowns that its row holds, and ``row`` their cells. Each of ``targets``
    loses the product of the cells of that row numbered in ``first`` and ``second``.
    """

    diagonal: int
    later: Array
    row: Array
    targets: Array
    first: Array
    second: Array


class DampedSteps:
    """Each of ``columns`` names, for every row, one coefficient that it depends on.

    They must be in rising order, and the last must be the last coefficient. Cohorts share few
    coefficients, so the normal equations are mostly 0. Only the other cells of their upper triangle
    are stored, with the right-hand side as a further column. A sparse solver would take the
    regressions one at a time, which is far slower for a thousand small ones.
    """

    def __init__(self, columns: Sequence[Array]) -> None:
        self._size = size = int(columns[-1].max()) + 1
        columns = [*columns, np.full(len(columns[0]), size)]
        pairs = list(itertools.combinations_with_replacement(range(len(columns)), 2))[:-1]
        used = np.eye(size + 1, dtype=bool)
        for i, j in pairs:
            used[columns[i], columns[j]] = True
        used[:, size] = True
        laters = []
        for pivot in range(size):
            laters.append(later := pivot + 1 + np.flatnonzero(used[pivot, pivot + 1 :]))
            used[np.ix_(later, later)] = True
        used = np.triu(used)
        place = np.cumsum(used).reshape(used.shape) - 1
        self._cells, self._diagonal = int(used.sum()), place.diagonal()[:size]
        self._sums = [(i, j, *_summing(place[columns[i], columns[j]])) for i, j in pairs]
        self._pivots = []
        for pivot, later in enumerate(laters):
            first, second = np.triu_indices(len(later))
            targets = place[later[first], later[second]]
            row = place[pivot, later]
            self._pivots.append(_Pivot(place[pivot, pivot], later, row, targets, first, second))

    def __call__(
        self, slopes: Sequence[Array], weights: Array, errors: Array, damping: Array
    ) -> Array:
        """Steps by (regression, coefficient), from arrays by (regression, row)."""
        cells = np.zeros((self._cells, len(errors)))
        weighted, factors = [weights * slope for slope in slopes], [*slopes, errors]
        for i, j, places, adding in self._sums:
            cells[places] = adding @ (weighted[i] * factors[j]).T
        cells[self._diagonal] += damping * cells[self._diagonal] + 1e-9
        for pivot in self._pivots:
            row = cells[pivot.row]
            cells[pivot.row] = scaled = row / cells[pivot.diagonal]
            cells[pivot.targets] -= scaled[pivot.first] * row[pivot.second]
        steps = np.full((self._size + 1, len(errors)), -1.0)
        for unknown, pivot in reversed(list(enumerate(self._pivots))):
            steps[unknown] = -(cells[pivot.row] * steps[pivot.later]).sum(axis=0)
        return steps[:-1].T


def _summing(places: Array) -> tuple[Array, Array]:
    """The distinct places, and the matrix that adds up the rows that have each."""
    distinct = np.unique(places)
    return distinct, 1.0 * (distinct[:, None] == places)
