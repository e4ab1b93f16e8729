"""How far each shared quantity moved from the first result, as a table and in words.

Results that share data are not independent, and nothing says how their draws would pair. So there
is no posterior of a difference here, and no chance that one result exceeds another.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.modelling.draws import Array, interval
from bayesrecruit.presentation.comparable import Measure
from bayesrecruit.presentation.numbers import number, with_interval
from bayesrecruit.presentation.verdicts import capitalised

WORTH_TELLING = 0.5  # posterior SDs; well above the noise of sampling and of the weights
_WIDTH_WORTH_TELLING = 1.5
_MOST_TOLD = 3
_COLUMNS = "quantity result meaning median lower upper difference ratio shift width_ratio"


def table(measures: Sequence[Measure], level: float) -> pd.DataFrame:
    rows = [row for measure in measures for row in _rows(measure, level)]
    return pd.DataFrame(rows, columns=_COLUMNS.split()).set_index(["quantity", "result"])


def _rows(measure: Measure, level: float) -> Iterator[tuple[Any, ...]]:
    first = next(iter(measure.draws.values()))
    for i, (result, draws) in enumerate(measure.draws.items()):
        change = _change(measure, first, draws, level) if i else [np.nan] * 4
        yield measure.name, result, measure.words, *interval(draws, level), *change


def _change(measure: Measure, first: Array, draws: Array, level: float) -> list[float]:
    """The difference and ratio of the medians, their shift in SDs, and the ratio of the widths."""
    old, new = measure.on_its_scale(first), measure.on_its_scale(draws)
    (old_middle, *old_ends), (new_middle, *new_ends) = interval(old, level), interval(new, level)
    with np.errstate(divide="ignore", invalid="ignore"):  # a fixed quantity has no spread
        return [
            np.median(draws) - np.median(first),
            np.median(draws) / np.median(first) if measure.positive else np.nan,
            (new_middle - old_middle) / np.sqrt((_spread(old) ** 2 + _spread(new) ** 2) / 2),
            np.ptp(new_ends) / np.ptp(old_ends),
        ]


def _spread(draws: Array) -> float:
    """The SD, as half of the central 68% interval.

    A ratio such as lambda has a few wild draws, whose variance would hide any change.
    """
    _, lower, upper = interval(draws, 0.6827)
    return float((upper - lower) / 2 or draws.std())


def in_words(changes: pd.DataFrame, first: str, name: str, level: float) -> list[str]:
    """What moved most from the first result to the named one."""
    old, new = (changes.xs(result, level="result") for result in (first, name))
    sizes = new["shift"].abs().sort_values(ascending=False, kind="stable")
    moved = sizes.index[sizes >= WORTH_TELLING]
    opening = f"From {first} to {name}, "
    if len(moved):
        lines = [
            f"{opening}{len(moved)} of the {len(new)} shared quantities moved by half a posterior "
            "SD or more."
        ]
    else:
        lines = [f"{opening}no shared quantity moved by as much as half a posterior SD."]
    for quantity in moved[:_MOST_TOLD]:
        before, after = old.loc[quantity], new.loc[quantity]
        verb = "rose" if after["shift"] > 0 else "fell"
        lines.append(
            f"{capitalised(after['meaning'])} {verb} from {estimate(before, level)} to "
            f"{estimate(after)}, which is {abs(after['shift']):.1f} SDs."
        )
    return [*lines, *_widths(new)]


def _widths(new: pd.DataFrame) -> list[str]:
    """A prior or more years can leave a median where it was, and change what is known."""
    ratios = new["width_ratio"][new["width_ratio"].between(0, np.inf, inclusive="neither")]
    sizes = np.log(ratios).abs()
    if not (sizes >= np.log(_WIDTH_WORTH_TELLING)).any():
        return []
    most = new.loc[sizes.idxmax()]
    return [
        f"The interval whose width changed most is that of {most['meaning']}: it is "
        f"{number(most['width_ratio'], 2)} times as wide."
    ]


def estimate(row: pd.Series, level: float | None = None) -> str:
    return with_interval(row["median"], row["lower"], row["upper"], level)
