"""The curves of several models' draws, as one sample."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from bayesrecruit.errors import InputError
from bayesrecruit.families.stock_recruit.curve_model import CurveModel
from bayesrecruit.families.stock_recruit.prediction import CAUTIOUS, CURVES, HOPEFUL
from bayesrecruit.goals.profiles import LogCurve, Yields
from bayesrecruit.modelling.draws import Array, Draws, shares_of_draws
from bayesrecruit.presentation.numbers import number
from bayesrecruit.results.comparison import Comparison
from bayesrecruit.results.fit import Fit

BELOW_DATA_LABELS = {
    CURVES: "Each curve's own shape; a flat one falls from the least stock seen",
    CAUTIOUS: "Every curve falls in proportion from the least stock seen",
    HOPEFUL: "Each curve's own shape; a flat one holds to half the least stock seen",
}
_TABLE_POINTS, _TABLE_REACH = 500, 5.0  # how far a table runs beyond the data, in logs


def is_flat(model: CurveModel) -> bool:
    return model.curve == "constant"


def with_curves(models: Comparison[CurveModel]) -> Comparison[CurveModel] | None:
    """Constant recruitment tests whether the stock matters, and has no curve to measure."""
    return models.among(lambda model: not is_flat(model))


def for_escapements(
    comparison: Comparison[CurveModel], weights: str, mean: bool
) -> tuple[Comparison[CurveModel], bool]:
    """The models that Smsy and a goal rest on, and whether their mean recruitment is used.

    They are Ricker's, as in Alaska and Canada, unless the user fitted only other curves.
    """
    every = comparison.resting_on(weights)
    if not (models := every.among(lambda model: model.curve == "ricker") or with_curves(every)):
        raise InputError(
            "Constant recruitment has no Smsy, and so gives no escapement goal. Fit a curve too, "
            "such as Ricker's."
        )
    return models, mean and all(fit.model.has_mean for fit in models.fits.values())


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
    return f"{least} each curve keeps its shape, and constant recruitment {falls}."


def _spread_out(fit: Fit[CurveModel], count: int) -> Array:
    """Rows that span the recruitment of a small stock evenly. It decides how hard to fish."""
    least = fit.model.present_curve(fit.draws, fit.data["spawners"].min(keepdims=True), fit.data)
    evenly = ((np.arange(count) + 0.5) * len(least) / count).astype(int)
    return np.sort(least[:, 0].argsort()[evenly])


@dataclass(frozen=True, eq=False)
class Sample:
    """Draws from one fit or several, laid end to end."""

    parts: list[tuple[Fit[CurveModel], Draws]]

    @classmethod
    def of(cls, models: Comparison[CurveModel], weights: str, most: int | None = None) -> Sample:
        """Each model gives its share of the draws."""
        shares = models.weights(weights).fillna(0)
        fits = [models.fits[name] for name in shares.index]
        lengths = [len(fit.log_likelihood) for fit in fits]
        # A further part with no weight sets how many there are.
        chosen = shares_of_draws([*lengths, most or min(lengths)], np.append(shares, 0.0))
        parts = []
        for fit, rows in zip(fits, chosen, strict=False):
            if len(rows):
                picked = _spread_out(fit, len(rows))
                parts.append((fit, {name: values[picked] for name, values in fit.draws.items()}))
        return cls(parts)

    def repeated(self, times: int) -> Sample:
        """The same draws, to be given so many futures each."""
        return Sample(self.parts * times)

    def __len__(self) -> int:
        return sum(self._counts)

    @property
    def _counts(self) -> list[int]:
        return [len(draws["sigma"]) for _, draws in self.parts]

    @property
    def flat_share(self) -> float:
        return float(np.average([is_flat(fit.model) for fit, _ in self.parts], None, self._counts))

    def gather(self, quantity: Callable[[Fit[CurveModel], Draws], Array]) -> Array:
        """A quantity whose first axis is the draws."""
        return np.concatenate([quantity(fit, draws) for fit, draws in self.parts])

    def curve(self, below_data: str, extrapolate: bool) -> LogCurve:
        curves = [
            fit.model.bounded_curve(draws, fit.data, below_data, extrapolate)
            for fit, draws in self.parts
        ]
        count, ends = len(self), np.cumsum(self._counts)[:-1]

        def curve(log_spawners: Array) -> Array:
            every = np.broadcast_to(log_spawners, (len(log_spawners), count))
            pairs = zip(curves, np.split(every, ends, axis=1), strict=True)
            return np.concatenate([each(own) for each, own in pairs], axis=1)

        return curve

    def yields(self, mean: bool, below_data: str, held: Mapping[str, float]) -> Yields:
        """From these draws' mean or median recruitment, in the long run."""
        shifts = self.gather(
            lambda fit, draws: (
                0 * draws["sigma"] + fit.model.long_run_shift(draws, fit.data, held, mean=mean)
            )
        )
        curve = self.curve(below_data, extrapolate=True)
        largest = self.parts[0][0].data["spawners"].max()
        return Yields.of(lambda log_spawners: curve(log_spawners) + shifts, len(self), largest)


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
