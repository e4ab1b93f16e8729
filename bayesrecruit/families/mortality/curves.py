"""Mortality that falls with age, as a power of age (Equations 3, 5 and 6)."""

from __future__ import annotations

from typing import Any


def integral(log_age: Any, alpha: Any, xp: Any) -> Any:
    """((t / t0)^(1 - alpha) - 1) / (1 - alpha), from log(t / t0), and smooth through alpha = 1.

    Multiplied by t0, this is the integral of (t / t0)^-alpha from t0 to t.
    """
    power = (1 - alpha) * log_age
    near = abs(power) < 1e-4
    safe = xp.where(near, 1.0, power)
    return log_age * xp.where(near, 1 + power / 2 + power**2 / 6, xp.expm1(safe) / safe)
