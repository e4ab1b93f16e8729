"""Clear errors for the arguments of the families' public functions."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from bayesrecruit.data.base import Data
from bayesrecruit.errors import InputError
from bayesrecruit.families.base import families
from bayesrecruit.results.fit import Fit

P = ParamSpec("P")
R = TypeVar("R")


def checked(function: Callable[P, R]) -> Callable[P, R]:
    """Hold the arguments that are data, models or results to their annotations.

    A lone fit serves as a comparison. Results must be of the family in their brackets.
    """
    signature = inspect.signature(function)

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        given = signature.bind(*args, **kwargs)
        for name, value in given.arguments.items():
            given.arguments[name] = _conform(
                value, signature.parameters[name].annotation, function.__name__
            )
        return function(*given.args, **given.kwargs)

    return call


def _conform(value: Any, annotation: str, name: str) -> Any:
    kind, _, family = annotation.removesuffix("]").partition("[")
    remedies = {data.__name__: data.how_to_get for data in Data.__subclasses__()}
    remedies |= {c.__name__: f"Pass a model, such as {c.__name__}()." for c in families()}
    remedies["YearClassModel"] = "Pass a model, such as YearClassForecast()."
    remedies["Comparison"] = "Pass the result of compare(), or one fit."
    remedies["Fit"] = "Pass the result of fit(), or a comparison's .best."
    if kind == "Comparison" and isinstance(value, Fit):
        value = value.alone()
    if kind in remedies and not _is_a(value, kind):
        raise InputError(f"{name} needs {kind}, but got {type(value).__name__}. {remedies[kind]}")
    if kind in ("Comparison", "Fit"):
        model = (value if kind == "Fit" else next(iter(value.fits.values()))).model
        if not _is_a(model, family.removesuffix("[Any]")):
            own = ", or make yours a CurveModel" * (family == "CurveModel" and not model.built_in)
            raise InputError(
                f"{name} is not for {type(model).__name__}. Pass a fit of its own family{own}."
            )
    return value


def _is_a(value: Any, kind: str) -> bool:
    return any(parent.__name__ == kind for parent in type(value).__mro__)
