"""Ticks on a log scale whose labels, written as plain numbers, do not run together."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import LogLocator

_CHARACTER_WIDTH = 0.65  # of a digit, as a share of the font's size


def label(value: float, position: Any = None) -> str:
    return f"{value:,.0f}" if 1e6 <= value < 1e10 else f"{value:,.7g}"


class Spaced(LogLocator):
    """Leaves out the ticks of a horizontal axis that have no room, and keeps the roundest."""

    def __call__(self) -> Sequence[float]:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        ticks = [tick for tick in super().__call__() if low <= tick <= high]
        if axis.axis_name == "y" or low <= 0 or low == high:
            return ticks
        points = axis.axes.bbox.width * 72 / axis.figure.dpi
        size = axis.get_major_ticks(1)[0].label1.get_size()
        character = _CHARACTER_WIDTH * size / points * math.log(high / low)

        def apart(one: float, other: float) -> bool:
            characters = (len(label(one)) + len(label(other))) / 2 + 0.5
            return abs(math.log(one / other)) >= characters * character

        kept: list[float] = []
        for tick in sorted(ticks, key=_roundness):
            if all(apart(tick, other) for other in kept):
                kept.append(tick)
        return sorted(kept)


def _roundness(value: float) -> tuple[int, bool]:
    """Sorts powers of ten first, and then numbers by how many digits they need."""
    digits = np.format_float_scientific(value, precision=6, trim="-").partition("e")[0]
    return len(digits), digits != "1"
