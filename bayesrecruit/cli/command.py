"""What a family adds to the command line."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from bayesrecruit.presentation.section import Section
from bayesrecruit.results.comparison import Comparison

Arguments = argparse.Namespace
Extras = Callable[[Comparison], list[Section]]


@dataclass(frozen=True)
class Command:
    """A fitting command.

    ``models`` gives the candidates for some data. ``extras`` checks the options for further report
    sections before anything is fitted, and returns what makes them, or None if none is asked for.
    A family that gives advice adds the options for that, and says what ``batch`` is to be given.
    Where the groups of ``--by`` go into one model, ``together`` gives its command and data.
    """

    name: str
    kind: str
    question: str
    add_options: Callable[[Any], None]
    models: Callable[[Arguments, Any], Sequence[Any]]
    extras: Callable[[Arguments], Extras | None] = lambda arguments: None
    add_advice: Callable[[Any], None] | None = None
    advice_by_group: Callable[[Arguments, Iterable[str]], Any] | None = None
    together: Callable[[Command, Arguments, Any], tuple[Command, Any] | None] = lambda *_: None


def given(arguments: Arguments, *names: str) -> dict[str, Any]:
    """Those of the options that the user set."""
    return {
        name: getattr(arguments, name) for name in names if getattr(arguments, name) is not None
    }


def with_further(
    candidates: Callable[..., list[Any]], arguments: Arguments, *flags: str, **options: Any
) -> list[Any]:
    """The candidates, and each again with the model option of every flag that was given."""
    kinds = [{}, *({flag: True} for flag in flags if getattr(arguments, flag))]
    return [model for kind in kinds for model in candidates(**kind, **options)]
