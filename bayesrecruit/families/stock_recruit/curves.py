"""The stock-recruit curves.

Each is a shape in x, the spawners as a fraction of the largest observed (S_MAX), up to a constant.
The model pins that constant at the average spawning stock, where the data fix it best.
``xp`` is NumPy or ``pytensor.tensor``.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bayesrecruit.modelling.draws import Draws, Tensors
from bayesrecruit.modelling.priors import FRACTION, LOG_SCALE, POSITIVE, Parameter, Prior


@dataclass(frozen=True)
class Curve:
    """A curve's name, parameters, log shape, and the usual parameters in the data's units.

    ``natural`` takes the parameters, the log of the factor that turns the shape into recruits over
    S_MAX, and S_MAX.
    """

    title: str
    parameters: tuple[Parameter, ...]
    log_shape: Callable[[Any, Any, Any, Any], Any]  # of parameters, x, log x and xp
    natural: Callable[[Tensors, Any, Any], Tensors]
    log_slope: Callable[[Any, Any], Any] = lambda p, xp: 0.0  # of the shape, at the origin
    has_slope: bool = True  # whether that is finite and above 0, so that it can take a prior
    # The slope at the origin, times unfished spawners per recruit, for a steepness.
    by_steepness: Callable[[Any], Any] | None = None
    # Of parameters and x: in proportion to what more capacity adds to log recruits.
    crowding: Callable[[Any, Any], Any] = lambda p, x: x


def _beverton_holt(p: Any, x: Any, log_x: Any, xp: Any) -> Any:
    z = p["relative_steepness"]
    return log_x - xp.log(1 - z + x * (5 * z - 1))  # Equation 7


def _ricker(p: Any, x: Any, log_x: Any, xp: Any) -> Any:
    return log_x - p["compensation"] * x  # Equation 8


def _hockey_stick(p: Any, x: Any, log_x: Any, xp: Any) -> Any:
    return xp.minimum(log_x, xp.log(p["relative_breakpoint"]))


def _shepherd(p: Any, x: Any, log_x: Any, xp: Any) -> Any:
    return log_x - xp.log1p(xp.exp(p["degree"] * (log_x - xp.log(p["relative_threshold"]))))


def _depensatory(p: Any, x: Any, log_x: Any, xp: Any) -> Any:
    """The sigmoid Beverton-Holt curve of Myers, Barrowman, Hutchings and Rosenberg (1995)."""
    power = p["exponent"] * (log_x - xp.log(p["relative_half"]))
    return -xp.logaddexp(0.0, -power)


def _levelling(x: Any) -> Any:
    return x / (1 + x)


CURVES = {
    "constant": Curve(
        "Constant", (), lambda p, x, log_x, xp: 0 * x, lambda p, scale, s_max: {}, has_slope=False
    ),
    "beverton-holt": Curve(
        "Beverton-Holt",
        (
            Parameter(
                "relative_steepness",
                Prior("Uniform", 0.2, 1),
                "z: recruitment at 20% of the largest observed stock, over that at the largest",
                (0.2, 1.0),
            ),
        ),
        _beverton_holt,
        lambda p, scale, s_max: {},
        lambda p, xp: -xp.log(1 - p["relative_steepness"]),
        by_steepness=lambda h: 4 * h / (1 - h),
        crowding=lambda p, x: x / (1 - x + p["relative_steepness"] * (5 * x - 1)),
    ),
    "ricker": Curve(
        "Ricker",
        (
            Parameter(
                "compensation",
                Prior("Normal", 1, 1.5),
                "-beta * S_MAX: the fall in log recruits per spawner from no stock to the largest",
            ),
        ),
        _ricker,
        lambda p, scale, s_max: {
            "alpha": scale,
            "beta": -p["compensation"] / s_max,
        },
        by_steepness=lambda h: (5 * h) ** 1.25,
    ),
    "hockey-stick": Curve(
        "Hockey stick",
        (
            Parameter(
                "relative_breakpoint",
                Prior("Uniform", 0, 1),
                "the stock below which recruitment falls, over the largest observed",
                FRACTION,
            ),
        ),
        _hockey_stick,
        lambda p, scale, s_max: {
            "alpha": scale,
            "breakpoint": p["relative_breakpoint"] * s_max,
        },
        by_steepness=lambda h: 5 * h,
        crowding=lambda p, x: _levelling(x / p["relative_breakpoint"]),
    ),
    "shepherd": Curve(
        "Shepherd",
        (
            Parameter(
                "relative_threshold",
                Prior("LogNormal", np.log(0.5), 1),
                "the stock at which recruits per spawner have halved, over the largest observed",
                POSITIVE,
                softness=LOG_SCALE,
            ),
            Parameter(
                "degree",
                Prior("LogNormal", 0, 0.5),
                "1 levels off like Beverton-Holt, more is domed, and less keeps rising",
                POSITIVE,
                softness=LOG_SCALE,
            ),
        ),
        _shepherd,
        lambda p, scale, s_max: {
            "alpha": scale,
            "threshold": p["relative_threshold"] * s_max,
        },
        crowding=lambda p, x: _levelling((x / p["relative_threshold"]) ** p["degree"]),
    ),
    "depensatory": Curve(
        "Depensatory",
        (
            Parameter(
                "relative_half",
                Prior("LogNormal", np.log(0.5), 1),
                "the stock at half of maximum recruitment, over the largest observed",
                POSITIVE,
                softness=LOG_SCALE,
            ),
            Parameter(
                "exponent",
                Prior("LogNormal", 0, 0.5),
                "1 is Beverton-Holt; above that, recruits per spawner fall at low stock",
                POSITIVE,
                softness=LOG_SCALE,
            ),
        ),
        _depensatory,
        lambda p, scale, s_max: {"half": p["relative_half"] * s_max},
        has_slope=False,
        crowding=lambda p, x: _levelling((x / p["relative_half"]) ** p["exponent"]),
    ),
}


class Usual(NamedTuple):
    """``shape`` gives each coefficient but a, from a model's draws and the largest stock seen."""

    text: str
    shape: Callable[[Draws, float], Draws]


USUAL = {
    "constant": Usual("R = a", lambda p, s_max: {}),
    "beverton-holt": Usual(
        "R = a * S / (1 + b * S)",
        lambda p, s_max: {
            "b": (5 * p["relative_steepness"] - 1) / ((1 - p["relative_steepness"]) * s_max)
        },
    ),
    "ricker": Usual("R = a * S * exp(-b * S)", lambda p, s_max: {"b": p["compensation"] / s_max}),
    "hockey-stick": Usual(
        "R = a * min(S, b)", lambda p, s_max: {"b": p["relative_breakpoint"] * s_max}
    ),
    "shepherd": Usual(
        "R = a * S / (1 + (S / b)^c)",
        lambda p, s_max: {"b": p["relative_threshold"] * s_max, "c": p["degree"]},
    ),
    "depensatory": Usual(
        "R = a * S^c / (b^c + S^c)",
        lambda p, s_max: {"b": p["relative_half"] * s_max, "c": p["exponent"]},
    ),
}
# An uncertain breakpoint rounds the corner of the median curve. Here c is how far that reaches.
ROUNDED_STICK = "R = a / 2 * (S + sqrt(b^2 + c^2) - sqrt((S - b)^2 + c^2))"


def title_of(curve: str) -> str:
    """A user's own curve goes by the name of its class."""
    return CURVES[curve].title if curve in CURVES else curve
