"""A line to type in, held to the predictions that it stands for.

The median of a curve is not the curve at its median coefficients, and an average of curves has no
coefficients at all. So the printed text itself is evaluated, digits and all, and is withheld unless
it gives the predictions back.
"""

from __future__ import annotations

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from bayesrecruit.modelling.draws import Array, Draws

TOLERANCE = 0.02  # the largest relative error of a formula that is printed
_CLOSE = 0.005  # posterior medians that do this well are printed as they are
_ROUNDING = 0.0005  # the error that rounding may add
# A median of draws is slightly rough, so it can be further off between the points that are checked.
_BETWEEN_POINTS = 0.001
_OPERATIONS: dict[Any, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "min": np.minimum,
}


@dataclass(frozen=True, eq=False)
class Target:
    """What ``predict`` gives, at some ``points`` of a formula's variables."""

    points: Draws
    values: Array

    def where(self, kept: Array) -> Target:
        return Target({name: x[kept] for name, x in self.points.items()}, self.values[kept])

    def error_of(self, text: str, coefficients: Mapping[str, float] | None = None) -> float:
        """The largest relative error of a line such as ``R = 2 * S``."""
        with np.errstate(all="ignore"):
            ratios = evaluate(text, {**self.points, **(coefficients or {})}) / self.values
        return float(np.nan_to_num(np.abs(ratios - 1), nan=np.inf, posinf=np.inf).max())


@dataclass(frozen=True, eq=False)
class Form:
    """Such as ``R = a * S``, with the posterior draws of each coefficient."""

    text: str
    draws: Draws


@dataclass(frozen=True, eq=False)
class Formula:
    """A form with numbers in it.

    Attributes
    ----------
    text, coefficients
        The line to type in, and the numbers in it. If it is withheld, these are None and empty.
    error
        Its largest relative difference from the predictions.
    adjusted
        Whether the coefficients were moved from their posterior medians to make that smaller.
    """

    form: Form
    text: str | None
    coefficients: Mapping[str, float]
    error: float
    adjusted: bool


def matched(forms: Sequence[Form], target: Target) -> Formula:
    """The first form that reproduces the target, or else the closest, withheld."""
    tried = []
    for form in forms:
        tried.append(_with_numbers(form, target))
        if tried[-1].error <= TOLERANCE:
            return tried[-1]
    return replace(min(tried, key=lambda each: each.error), text=None, coefficients={})


def _with_numbers(form: Form, target: Target) -> Formula:
    values = {name: float(np.median(draws)) for name, draws in form.draws.items()}
    error, adjusted = target.error_of(form.text, values), False
    if _CLOSE < error < np.inf:
        moved = _adjusted(form, target)
        if (less := target.error_of(form.text, moved)) < error:
            values, error, adjusted = moved, less, True
    for digits in range(4, 10):
        rounded = {name: float(f"{value:.{digits}g}") for name, value in values.items()}
        text = written(form.text, rounded)
        if target.error_of(text) <= error + _ROUNDING:
            break
    return Formula(form, text, rounded, target.error_of(text), adjusted)


def _adjusted(form: Form, target: Target) -> dict[str, float]:
    """The coefficients that follow the target best, each inside its own 95% interval.

    They move in quantiles of their posteriors, which are free of units and of skew.
    """
    from scipy.optimize import least_squares

    shares = np.linspace(0.025, 0.975, 39)
    quantiles = {name: np.quantile(draws, shares) for name, draws in form.draws.items()}

    def at(position: Array) -> dict[str, float]:
        pairs = zip(quantiles.items(), position, strict=True)
        return {name: float(np.interp(share, shares, q)) for (name, q), share in pairs}

    def misses(position: Array, power: int = 1, scale: float = 1.0) -> Array:
        with np.errstate(all="ignore"):
            ratios = evaluate(form.text, target.points | at(position)) / target.values
        return (np.nan_to_num(ratios - 1, nan=1).clip(-10, 10) / scale) ** power

    # It is the worst miss that is reported, and higher powers give that ever more weight.
    position, bounds = np.full(len(quantiles), 0.5), (shares[0], shares[-1])
    for power in (1, 3, 9):
        arguments = power, np.abs(misses(position)).max() + _ROUNDING
        position = least_squares(misses, position, bounds=bounds, args=arguments, max_nfev=25).x
    return at(position)


def written(form: str, numbers: Mapping[str, float]) -> str:
    """The form with these numbers in place of their names, and no two signs in a row."""
    text = re.sub(r"\b[A-Za-z]\w*", lambda name: _typed(numbers, name[0]), form)
    text = re.sub(r"\^(-[\d.e+-]+)", r"^(\1)", text)
    return text.replace("- -", "+ ").replace("+ -", "- ").replace("(--", "(")


def _typed(numbers: Mapping[str, float], name: str) -> str:
    return f"{numbers[name]:.12g}" if name in numbers else name


def evaluate(text: str, variables: Mapping[str, Any]) -> Array:
    """The right-hand side of a line of arithmetic, in which ^ is a power."""

    def value(node: Any) -> Any:
        match node:
            case ast.Constant():
                return np.float64(node.value)  # type: ignore[arg-type]
            case ast.Name():
                return np.asarray(variables[node.id], float)
            case ast.UnaryOp():
                return _OPERATIONS[type(node.op)](value(node.operand))
            case ast.BinOp():
                return _OPERATIONS[type(node.op)](value(node.left), value(node.right))
        return _OPERATIONS[node.func.id](*map(value, node.args))

    return value(_parsed(text))


@lru_cache(maxsize=64)
def _parsed(text: str) -> ast.expr:
    return ast.parse(text.partition(" = ")[2].replace("^", "**"), mode="eval").body


def as_percent(error: float) -> str:
    """A measured error as a bound: with an allowance for unchecked points, and rounded up."""
    if not error < 10:
        return "over 1000%"
    return f"{math.ceil(1000 * (error + _BETWEEN_POINTS)) / 10:g}%"
