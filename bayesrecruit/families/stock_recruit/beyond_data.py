"""What recruitment is taken to do at stock sizes that were never seen.

Constant recruitment cannot hold down to no spawners, and a curve that has not bent within the data
would make a stock grow for ever. Predictions and advice share these rules.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bayesrecruit.errors import require_choice
from bayesrecruit.modelling.arrays import Array

LogCurve = Callable[[Array], Array]  # log median recruits from log spawners, both by (row, draw)
CURVES, CAUTIOUS, HOPEFUL = BELOW_DATA = ("curves", "cautious", "hopeful")


def require_below_data(below_data: str) -> None:
    require_choice("assumption below the data", below_data, BELOW_DATA)


def bounded(
    own: LogCurve, seen: Array, *, flat: bool, below_data: str, extrapolate: bool
) -> LogCurve:
    """A fitted curve, with those rules.

    Below the stocks ``seen``, a ``flat`` one falls in proportion to the stock, and so does any if
    ``below_data`` is cautious. Above them it may only fall, unless it is to ``extrapolate``.
    """
    require_below_data(below_data)
    falls = flat or below_data == CAUTIOUS
    corner = np.log(seen.min() * (0.5 if below_data == HOPEFUL else 1.0))
    largest = np.log(seen.max())
    at_corner, ceiling = own(np.full((1, 1), corner)), own(np.full((1, 1), largest))

    def curve(log_spawners: Array) -> Array:
        logs = own(log_spawners)
        if falls:
            line = at_corner + log_spawners - corner
            logs = np.where(log_spawners < corner, np.minimum(logs, line), logs)
        if not extrapolate:
            logs = np.where(log_spawners > largest, np.minimum(logs, ceiling), logs)
        return logs

    return curve
