"""Draws from a posterior: their labels, summaries and mixtures, and the seeds behind them."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrecruit.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

Array = np.ndarray[Any, Any]
Draws = dict[str, Array]  # parameter values, with the draws along the first axis
Tensors = dict[str, Any]  # PyTensor variables by name


def as_columns(draws: Draws) -> Draws:
    """Draws of single numbers as columns, so that they broadcast along a series."""
    return {name: array[:, None] if array.ndim == 1 else array for name, array in draws.items()}


def array_module(values: Tensors) -> Any:
    """NumPy for draws, or ``pytensor.tensor`` for a PyMC model's variables."""
    if all(isinstance(value, np.ndarray) for value in values.values()):
        return np
    import pytensor.tensor as pt

    return pt


class Stream(IntEnum):
    """The independent uses of a fit's seed."""

    SAMPLE, FORWARD, LOO, FUTURE, PREDICT, ADVICE, START = range(7)


def stream(seed: int, use: Stream) -> np.random.SeedSequence:
    return np.random.SeedSequence(seed, spawn_key=(int(use),))


def checked_seed(seed: int | None) -> int:
    """The seed, or a new one that can be recorded and used again."""
    if seed is None:
        return int(np.random.SeedSequence().generate_state(1)[0])
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"The seed must be a whole number, 0 or more, not {seed!r}.")
    return int(seed)


@dataclass(frozen=True, eq=False)
class Quantity:
    """Draws along the first axis, and the labels of each further axis by its name."""

    values: Array
    coords: Mapping[str, Any] = field(default_factory=dict)

    def columns(self, name: str) -> Draws:
        if not self.coords:
            return {name: self.values}
        flat = self.values.reshape(len(self.values), -1)
        labels = itertools.product(*self.coords.values())
        return {f"{name}[{', '.join(map(str, at))}]": flat[:, i] for i, at in enumerate(labels)}


def columns_of(quantities: Mapping[str, Quantity]) -> Draws:
    """One column of draws for each number, named like ``lambda[IYFS_1]``."""
    return {
        label: column
        for name, quantity in quantities.items()
        for label, column in quantity.columns(name).items()
    }


def require_level(level: float) -> None:
    if not 0 < level < 1:
        raise InputError(f"The interval level must be between 0 and 1, such as 0.95, not {level}.")


def interval(draws: Array, level: float = 0.95) -> tuple[Array, Array, Array]:
    """The median, and the lower and upper ends of the central interval, over the first axis."""
    require_level(level)
    median, lower, upper = np.quantile(draws, [0.5, (1 - level) / 2, (1 + level) / 2], axis=0)
    return median, lower, upper


def summarised(quantities: Draws, level: float) -> dict[str, Array]:
    """Columns for a table: each quantity's median, and its ``_lower`` and ``_upper`` limits."""
    return {
        name + end: values
        for name, draws in quantities.items()
        for end, values in zip(("", "_lower", "_upper"), interval(draws, level), strict=True)
    }


@dataclass(frozen=True, eq=False)
class Prediction:
    """Draws of something predicted, by (draw, row), with a table that says what each row is.

    ``extras`` are further quantities for the same rows. ``log_moments`` adds the mean and the
    standard deviation of the log to the table.
    """

    rows: pd.DataFrame
    draws: Array
    extras: Draws = field(default_factory=dict)
    log_moments: bool = False

    def table(self, level: float = 0.95) -> pd.DataFrame:
        columns = dict(zip(("median", "lower", "upper"), interval(self.draws, level), strict=True))
        if self.log_moments:
            logs = np.log(self.draws)
            columns |= {"log_mean": logs.mean(axis=0), "log_sd": logs.std(axis=0, ddof=1)}
        return self.rows.reset_index(drop=True).assign(**columns, **summarised(self.extras, level))

    @staticmethod
    def mix(parts: Sequence[Prediction], weights: Array | None) -> Prediction:
        """One prediction whose draws come from each part in proportion to its weight."""
        first = parts[0]
        if any(not part.rows.equals(first.rows) for part in parts):
            raise InputError("These models predict different things, so they cannot be averaged.")
        extras = {
            name: mixture([part.extras[name] for part in parts], weights) for name in first.extras
        }
        draws = mixture([part.draws for part in parts], weights)
        return Prediction(first.rows, draws, extras, first.log_moments)


def mixture(parts: Sequence[Array], weights: Array | None) -> Array:
    """As many draws from each part as its weight deserves, or all of them without weights."""
    if weights is None:
        return np.concatenate(parts)
    chosen = shares_of_draws([len(part) for part in parts], weights)
    return np.concatenate([part[rows] for part, rows in zip(parts, chosen, strict=True)])


def shares_of_draws(lengths: Sequence[int], weights: Array) -> list[Array]:
    """Evenly spaced rows of each part, which together are as many as the shortest has."""
    ends = np.round(np.cumsum(weights) / np.sum(weights) * min(lengths)).astype(int)
    return [
        np.linspace(0, length, count, endpoint=False).astype(int)
        for length, count in zip(lengths, np.diff(ends, prepend=0), strict=True)
    ]


def as_dataset(quantities: Mapping[str, Quantity], chains: int) -> xr.Dataset:
    """Quantities whose chains are end to end, by (chain, draw, ...) as ArviZ has them."""
    import xarray as xr

    variables, coords = {}, {"chain": np.arange(chains)}
    for name, quantity in quantities.items():
        values = quantity.values.reshape(chains, -1, *quantity.values.shape[1:])
        variables[name] = (("chain", "draw", *quantity.coords), values)
        coords["draw"] = np.arange(values.shape[1])
        for dim, labels in quantity.coords.items():
            array = np.asarray(labels)
            coords[dim] = array.astype(str) if array.dtype == object else array
    return xr.Dataset(variables, coords)


def thinned(draws: Draws, about: int) -> Draws:
    """Evenly spaced draws, about that many of them."""
    step = max(1, len(next(iter(draws.values()))) // about)
    return {name: values[::step] for name, values in draws.items()}
