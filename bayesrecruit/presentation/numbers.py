"""Numbers as people read them."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayesrecruit.modelling.draws import interval


def percent(share: float) -> str:
    """A share in words that never round a doubt away."""
    if share > 0.995:
        return "over 99%"
    return "under 1%" if share < 0.005 else f"{share:.0%}"


def number(value: float, digits: int = 3) -> str:
    """A number to a few significant digits, written out unless it is extreme."""
    if not np.isfinite(value) or not (value == 0 or 1e-4 <= abs(value) < 1e12):
        return f"{value:.{digits}g}"
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if abs(rounded) >= 10 ** (digits - 1) else f"{rounded:.{digits}g}"


def with_interval(
    value: float, lower: float, upper: float, level: float | None = None, digits: int = 3
) -> str:
    """Such as ``0.5 (0.3 to 0.9)``. Given its ``level``, the interval is named."""
    named = "" if level is None else f"{level * 100:g}% interval "
    return f"{number(value, digits)} ({named}{number(lower, digits)} to {number(upper, digits)})"


def estimate(draws: Any, level: float, digits: int = 2, unit: str = "") -> str:
    """Such as ``0.5 (95% interval 0.3 to 0.9)``, where the first figure is the median."""
    median, lower, upper = (number(float(x), digits) + unit for x in interval(draws, level))
    return f"{median} ({level * 100:g}% interval {lower} to {upper})"
