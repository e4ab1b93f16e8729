"""The errors and warnings that users meet."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import Any


class InputError(ValueError):
    """A file, option or model cannot be used. The message names the place and the remedy."""


class SamplingError(RuntimeError):
    """The sampler could not run on a model and data that passed the input checks."""


class ResultsSetAside(OSError):
    """Finished results could not be put in their folder. The message says where they are.

    From a batch, ``result`` is what would have been returned.
    """

    result: Any = None


class ConvergenceWarning(UserWarning):
    """A fit failed its sampling checks, so its numbers should not be used."""


def listing(items: Iterable[object], most: int = 12) -> str:
    """Items joined with commas, cut short where there are many."""
    names = [str(item) for item in items]
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def require_choice(what: str, value: object, choices: Collection[object]) -> None:
    """Refuse a value that is not one of the choices, and list them."""
    if value not in choices:
        raise InputError(f"Unknown {what} {value!r}. Choose from: {listing(choices, 40)}.")
