"""What a model is fitted to, and how those values are grouped for cross-validation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayesrecruit.modelling.draws import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Observations:
    """The observed values, in the order in which the likelihood conditions on them.

    Parameters
    ----------
    name, values
        The observed variable.
    time, time_label
        When each value was seen. Leave-future-out scores go forward in this time.
    series
        Which series each value belongs to, where there are several.
    unit, unit_name
        Values with the same unit label are left out together. By default each is its own unit.
    positive
        Whether to show the values on a log scale.
    cross_validate
        False where the values are summaries, so that leaving one out means nothing.
    time_series
        False where later times have parameters of their own, so the past cannot forecast them.
    variables
        Where the model observes several variables, their names. Their values lie end to end, and
        ``series`` says whose each is.
    """

    name: str
    values: Array
    time: Array
    time_label: str = "Year"
    series: Array | None = None
    unit: Array | None = None
    unit_name: str = "observation"
    positive: bool = False
    cross_validate: bool = True
    time_series: bool = True
    variables: Sequence[str] = ()

    @cached_property
    def _units(self) -> tuple[Array, Array]:
        labels = np.arange(len(self.values)) if self.unit is None else np.asarray(self.unit)
        index, unique = pd.factorize(labels)
        return index, np.asarray(unique)

    @property
    def unit_index(self) -> Array:
        return self._units[0]

    @property
    def unit_labels(self) -> Array:
        return self._units[1]

    @property
    def unit_time(self) -> Array:
        return self.time[np.unique(self.unit_index, return_index=True)[1]]

    @property
    def dim(self) -> str:
        """The name of the axis of ``values``."""
        return self.unit_name if len(self.unit_labels) == len(self.values) else "observation"

    @property
    def labels(self) -> Array:
        """The coordinates along that axis."""
        return self.unit_labels if self.dim == self.unit_name else np.arange(len(self.values))

    @property
    def series_labels(self) -> Array:
        return np.full(len(self.values), "") if self.series is None else np.asarray(self.series)

    @property
    def parts(self) -> dict[str, Array]:
        """Which of the values belong to each observed variable of the PyMC model."""
        if not self.variables:
            return {self.name: np.arange(len(self.values))}
        return {name: np.flatnonzero(self.series_labels == name) for name in self.variables}

    def same_as(self, other: Observations) -> bool:
        """Whether a model of each would have scores that can be compared."""
        same_units = np.array_equal(self.unit_index, other.unit_index)
        return same_units and np.array_equal(self.values, other.values)


def common_step(years: Array) -> int:
    """The longest step of which every gap is a multiple: 2 for broods in odd years only."""
    return max(1, int(np.gcd.reduce(np.diff(np.unique(years)).astype(int))))
