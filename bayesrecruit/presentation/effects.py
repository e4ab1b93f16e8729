"""The size of what a family looks for: a signed share, with its interval and its sentence."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from bayesrecruit.inference.checks import widths
from bayesrecruit.modelling.draws import Array, interval
from bayesrecruit.presentation.numbers import number, percent

if TYPE_CHECKING:
    from bayesrecruit.results.comparison import Comparison

# A posterior this wide, as a share of the prior's width, has half of its precision from the prior.
_MOSTLY_PRIOR = np.sqrt(0.5)


class Effect(NamedTuple):
    """Draws of a share, averaged over the models, by which ``cause`` would move ``what``.

    A ``loss`` is positive for a fall. Where the data only bound it, ``ends`` are draws of its least
    and its greatest. ``rests_on`` names the parameters that decide it. It is ``in_brief``
    unless the short answer has a better number.
    """

    quantity: str
    draws: Array
    cause: str
    what: str
    loss: bool = True
    rests_on: Sequence[str] = ()
    ends: tuple[Array, Array] | None = None
    note: str = ""
    in_brief: bool = True

    def limits(self, level: float) -> tuple[float, float, float]:
        least, most = self.ends or (self.draws, self.draws)
        found = interval(self.draws)[0], interval(least, level)[1], interval(most, level)[2]
        return float(found[0]), float(found[1]), float(found[2])

    def in_words(self, models: Comparison, level: float) -> list[str]:
        median, *ends = (-share if self.loss else share for share in self.limits(level))
        ends.sort(reverse=median <= 0)
        verb = f"{'raise' if median > 0 else 'cut'} {self.what} by {_size(median)}"
        verb = verb if abs(median) >= 0.005 else f"leave {self.what} about the same"
        told = " to ".join(_change(end) for end in ends)
        lines = [f"{self.cause} would {verb} ({level * 100:g}% interval from {told})."]
        if self._width(models) > _MOSTLY_PRIOR:
            lines.append("The prior decides most of the effect's size.")
        return [*lines, self.note] if self.note else lines

    def _width(self, models: Comparison) -> float:
        """Averaged over the models that estimate it."""
        total = weight = 0.0
        for fit, share in zip(models.fits.values(), models.weights(), strict=True):
            found = widths([p for p in fit.parameters if p.name in self.rests_on], fit.draws)
            if len(found):
                total, weight = total + share * found.mean(), weight + share
        return total / weight if weight else 0.0


def _size(change: float) -> str:
    return percent(-change) if change < 0 else f"{number(max(1, round(100 * change)), 2)}%"


def _change(change: float) -> str:
    if abs(change) < 0.005:
        return "no change"
    return f"a {'rise' if change > 0 else 'cut'} of {_size(change)}"


def table(effects: Sequence[Effect], level: float) -> pd.DataFrame:
    rows: list[Any] = [(effect.quantity, *effect.limits(level)) for effect in effects]
    found = pd.DataFrame(rows, columns=["quantity", "median", "lower", "upper"])
    return found.astype(dict.fromkeys(found.columns[1:], float))
