"""Seeds, and the independent streams that one seed gives."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from bayesrecruit.errors import InputError


class Stream(IntEnum):
    """The independent uses of a fit's seed."""

    SAMPLE, FORWARD, LOO, FUTURE, PREDICT, BOOTSTRAP, ADVICE = range(7)


def stream(seed: int, use: Stream) -> np.random.SeedSequence:
    return np.random.SeedSequence(seed, spawn_key=(int(use),))


def checked_seed(seed: int | None) -> int:
    """The seed, or a new one that can be recorded and used again."""
    if seed is None:
        return int(np.random.SeedSequence().generate_state(1)[0])
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"The seed must be a whole number, 0 or more, not {seed!r}.")
    return int(seed)
