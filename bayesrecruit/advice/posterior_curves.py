"""The posterior's curves, with what advice assumes of them beyond the stock sizes seen."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayesrecruit.advice.dynamics import LogCurve
from bayesrecruit.api.results import Comparison, Fit
from bayesrecruit.errors import require_choice
from bayesrecruit.families.stock_recruit.model import StockRecruit
from bayesrecruit.modelling.arrays import Array, Draws
from bayesrecruit.modelling.quantities import shares_of_draws
from bayesrecruit.presentation.numbers import number, percent

CURVES, CAUTIOUS, HOPEFUL = BELOW_DATA = ("curves", "cautious", "hopeful")
BELOW_DATA_LABELS = {
    CURVES: "Each curve's own shape; a flat one falls from the least stock seen",
    CAUTIOUS: "Every curve falls in proportion from the least stock seen",
    HOPEFUL: "Each curve's own shape; a flat one holds to half the least stock seen",
}
_TABLE_POINTS, _TABLE_REACH = 500, 5.0  # how far a table runs beyond the data, in logs


def require_below_data(below_data: str) -> None:
    require_choice("assumption below the data", below_data, BELOW_DATA)


def log_corner(spawners: Array, flat: bool, below_data: str) -> float:
    """The log stock under which recruitment falls at least in proportion, or minus infinity."""
    if not flat and below_data != CAUTIOUS:
        return -np.inf
    return float(np.log(spawners.min() * (0.5 if below_data == HOPEFUL else 1.0)))


def is_flat(model: StockRecruit) -> bool:
    return model.curve == "constant"


def below_the_data(spawners: Array, flat_share: float, below_data: str) -> str:
    """That assumption in words."""
    least = f"Below the least stock seen, {number(spawners.min())},"
    if below_data == CAUTIOUS:
        return f"{least} recruitment is taken to fall at least in proportion to the stock."
    if not flat_share:
        return f"{least} recruitment is taken to follow each fitted curve."
    start = "half of it" if below_data == HOPEFUL else "there"
    falls = f"is taken to fall in proportion to the stock from {start}"
    if flat_share > 0.995:
        return f"{least} constant recruitment cannot hold, and {falls}."
    return (
        f"{least} each curve keeps its shape. Constant recruitment, which has "
        f"{percent(flat_share)} of the weight, {falls}."
    )


def one_curve(fit: Fit[StockRecruit], draws: Draws, below_data: str, extrapolate: bool) -> LogCurve:
    """Without ``extrapolate``, recruitment may only fall above the largest stock seen."""
    seen, count = fit.data["spawners"], len(draws["sigma"])

    def own(log_spawners: Array) -> Array:
        design = fit.model.design(fit.data, np.exp(log_spawners).T, {})
        return fit.model.log_median(draws, design).T

    corner, largest = log_corner(seen, is_flat(fit.model), below_data), np.log(seen.max())
    ceiling = own(np.full((1, count), largest))
    at_corner = own(np.full((1, count), corner)) if np.isfinite(corner) else None

    def curve(log_spawners: Array) -> Array:
        logs = own(log_spawners)
        if at_corner is not None:
            line = at_corner + log_spawners - corner
            logs = np.where(log_spawners < corner, np.minimum(logs, line), logs)
        if not extrapolate:
            logs = np.where(log_spawners > largest, np.minimum(logs, ceiling), logs)
        return logs

    return curve


@dataclass(frozen=True, eq=False)
class Sample:
    """Draws from one fit or several, laid end to end."""

    parts: list[tuple[Fit[StockRecruit], Draws]]

    @classmethod
    def of(cls, models: Comparison[StockRecruit], weights: str, most: int | None = None) -> Sample:
        """Each model gives its share of the draws."""
        shares = models.weights(weights).fillna(0)
        fits = [models.fits[name] for name in shares.index]
        lengths = [len(fit.log_likelihood) for fit in fits]
        # A further part with no weight sets how many there are.
        chosen = shares_of_draws([*lengths, most or min(lengths)], np.append(shares, 0.0))
        return cls(
            [
                (fit, {name: values[rows] for name, values in fit.draws.items()})
                for fit, rows in zip(fits, chosen, strict=False)
                if len(rows)
            ]
        )

    def __len__(self) -> int:
        return sum(self._counts)

    @property
    def _counts(self) -> list[int]:
        return [len(draws["sigma"]) for _, draws in self.parts]

    @property
    def flat_share(self) -> float:
        return float(np.average([is_flat(fit.model) for fit, _ in self.parts], None, self._counts))

    def gather(self, quantity: Callable[[Fit[StockRecruit], Draws], Array]) -> Array:
        """A quantity whose first axis is the draws."""
        return np.concatenate([quantity(fit, draws) for fit, draws in self.parts])

    def curve(self, below_data: str, extrapolate: bool) -> LogCurve:
        curves = [one_curve(fit, draws, below_data, extrapolate) for fit, draws in self.parts]
        count, ends = len(self), np.cumsum(self._counts)[:-1]

        def curve(log_spawners: Array) -> Array:
            every = np.broadcast_to(log_spawners, (len(log_spawners), count))
            pairs = zip(curves, np.split(every, ends, axis=1), strict=True)
            return np.concatenate([each(own) for each, own in pairs], axis=1)

        return curve


def tabulated(curve: LogCurve, seen: Array, count: int) -> LogCurve:
    """The same curves by interpolation in logs, which is far quicker for a run of centuries.

    The table has a point at the least stock seen, where a curve may have a corner. Past its ends
    a curve goes straight on.
    """
    least, span = math.log(seen.min()), math.log(seen.max() / seen.min()) + 2 * _TABLE_REACH
    step = span / _TABLE_POINTS
    first = least - step * round(_TABLE_REACH / step)
    table = curve(np.repeat((first + step * np.arange(_TABLE_POINTS + 1))[:, None], count, axis=1))
    values, starts = table.T.astype(np.float32).ravel(), (_TABLE_POINTS + 1) * np.arange(count)

    def looked_up(log_spawners: Array) -> Array:
        position = (log_spawners - first) / step
        row = np.floor(np.clip(position, 0, _TABLE_POINTS - 1))
        place = row.astype(np.intp) + starts
        low = values.take(place)
        return low + (position - row) * (values[1:].take(place) - low)

    return looked_up
