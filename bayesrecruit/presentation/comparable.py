"""What results of one family share, though their data, priors or models differ.

A name is not enough. Steepness, for one, is measured at each series' own largest stock. So each
family says which quantities mean the same in every result, and works them out on one basis.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesrecruit.errors import listing
from bayesrecruit.modelling.draws import Array
from bayesrecruit.presentation.numbers import number

_LEAST_YEARS, _LEAST_RESCALING, _STEADY = 5, 1.05, 0.2
_DOUBTFUL_FACTOR = 2.0
_OTHER_UNITS = 10.0  # no assessment revises the same years by so much
_OTHER_UNITS_IN_OTHER_YEARS = 100.0  # a stock can really collapse tenfold


@dataclass(frozen=True, eq=False)
class Measure:
    """Draws of one quantity, by the name of each result.

    ``words`` fit inside a sentence. A ``positive`` quantity is compared on the log scale.
    """

    name: str
    words: str
    draws: Mapping[str, Array]
    positive: bool = False

    def on_its_scale(self, values: Array) -> Array:
        return np.log(np.maximum(values, 1e-300)) if self.positive else values


class Line(NamedTuple):
    """Draws by (draw, ``x``), and any observed points to put under them."""

    x: Array
    draws: Array
    points: tuple[Array, Array] | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Overlay:
    """Each result's line, on the same axes. ``log`` holds the letters of any log axes."""

    title: str
    x_label: str
    y_label: str
    lines: Mapping[str, Line]
    log: str = ""


@dataclass(frozen=True, eq=False)
class Comparable:
    """``cautions`` go before the findings, and ``notices`` say what was assumed.

    ``vetted`` names the parameters that must not be shown unless they are among the measures.
    """

    measures: Sequence[Measure]
    overlay: Overlay | None = None
    cautions: Sequence[str] = ()
    notices: Sequence[str] = ()
    vetted: Sequence[str] = ()


def in_all(labelled: Mapping[str, Mapping[Any, Any]]) -> list[Any]:
    """The labels that every result has, in the first one's order."""
    first, *others = labelled.values()
    return [label for label in first if all(label in other for other in others)]


def measures_of(
    name: str, words: str, labelled: Mapping[str, Mapping[Any, Array]], *, positive: bool = False
) -> list[Measure]:
    """A measure for each label that every result has. It takes the place of ``{}`` in ``words``."""
    return [
        Measure(
            f"{name}[{label}]",
            words.format(label),
            {result: draws[label] for result, draws in labelled.items()},
            positive,
        )
        for label in in_all(labelled)
    ]


def in_each(values: Mapping[str, Any]) -> str:
    """Such as ``1 in 2019, 2 in 2024``."""
    return listing(f"{value} in {name}" for name, value in values.items())


def columns(labels: Any, draws: Array) -> dict[Any, Array]:
    """Draws by (draw, label), as each label's own."""
    return dict(zip(labels, draws.T, strict=True))


class Units(NamedTuple):
    """Whether some values can be compared across the results, and any doubts.

    ``factors`` are by result: 1, unless a plain rescaling of the first result's is taken out.
    """

    shared: bool
    cautions: list[str]
    factors: dict[str, float]

    def on_one_scale(self, by_result: Mapping[str, Array]) -> dict[str, Array]:
        return {name: values / self.factors[name] for name, values in by_result.items()}


def units_of(what: str, by_year: Mapping[str, pd.Series], *, take_out: bool = False) -> Units:
    """Files do not say when an assessment moves from thousands to millions, but its values do."""
    (first_name, first), *others = by_year.items()
    shared, cautions, factors = True, [], dict.fromkeys(by_year, 1.0)
    for name, values in others:
        ratios = (values[values > 0] / first[first > 0]).dropna()
        if len(ratios):
            factor, where = float(ratios.median()), "For the same years, the"
            doubtful, other_units = _DOUBTFUL_FACTOR, _OTHER_UNITS
        else:
            factor, where = float(values.median() / first.median()), "The"
            doubtful, other_units = _OTHER_UNITS, _OTHER_UNITS_IN_OTHER_YEARS
        size = np.exp(abs(np.log(factor)))
        opening = f"{where} {what} in {name} are about {number(factor, 2)} times those in "
        rescaled = _only_rescaled(np.log(ratios), np.log(first[ratios.index]))
        if rescaled and (take_out or size < other_units):
            factors[name] = factor if take_out else 1.0
            cautions.append(
                f"The {what} in {name} are those in {first_name}, rescaled by about "
                f"{number(factor, 2)} in every year. That factor is "
                f"{'taken out of' if take_out else 'part of'} what follows."
            )
        elif size >= other_units:
            shared = False
            cautions.append(
                f"{opening}{first_name}. They seem to be in other units, or of another stock, so "
                "nothing is compared in those units. If it is one stock, convert them and refit."
            )
        elif size >= doubtful:
            cautions.append(
                f"{opening}{first_name}. Check that they are in the same units and of the same "
                "ages, because the changes below include that factor."
            )
    return Units(shared, cautions, factors)


def _only_rescaled(log_ratios: pd.Series, logs: pd.Series) -> bool:
    """Whether the yearly ratios scatter little, beside both their size and the series' swings."""
    size = abs(log_ratios.median())
    if len(log_ratios) < _LEAST_YEARS or size < np.log(_LEAST_RESCALING):
        return False
    return bool(log_ratios.std() < _STEADY * min(size, logs.std()))
