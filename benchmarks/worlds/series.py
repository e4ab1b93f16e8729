"""Shapes that a simulated quantity can take through the years."""

from collections.abc import Callable
from typing import Any

import numpy as np

Array = np.ndarray[Any, Any]
Shape = Callable[[np.random.Generator, int], Array]


def flat(rng: np.random.Generator, count: int) -> Array:
    return np.zeros(count)


def white(sd: float) -> Shape:
    return lambda rng, count: rng.normal(0, sd, count)


def walk(sd: float) -> Shape:
    return lambda rng, count: rng.normal(0, sd, count).cumsum()


def ramp(fold: float) -> Shape:
    return lambda rng, count: np.log(fold) * np.linspace(0, 1, count)


def step(fold: float) -> Shape:
    """One lasting change, somewhere in the middle half."""
    return lambda rng, count: np.log(fold) * (np.arange(count) > count * rng.uniform(0.25, 0.75))


def both(one: Shape, other: Shape) -> Shape:
    return lambda rng, count: one(rng, count) + other(rng, count)
