"""Labels beside points, leaving out those that have no room."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayesrecruit.modelling.draws import Array

_SIZE = 8.0  # of the font, in points
_GAP = 2.5  # from a point to its label
_POINT = 2.0  # the radius that is kept clear around each point
_SIDES = ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1))


def label_points(
    ax: Any, x: Array, y: Array, labels: Sequence[str], *, beside: bool = False
) -> None:
    """The earlier labels get room first. Call this once the scales and limits are set.

    ``beside`` keeps them from straight above and below their points, where whiskers go.
    """
    ax.get_xlim(), ax.get_ylim()  # settles any limits that follow the data
    # In points. A layout made later gives the axes at least about as much room as they have now.
    size = ax.bbox.size * 72 / ax.figure.dpi
    spots = (ax.transScale + ax.transLimits).transform(np.column_stack([x, y])) * size
    centres, halves = list(spots), [np.full(2, _POINT)] * len(spots)
    for spot, at, label in zip(spots, zip(x, y, strict=True), labels, strict=True):
        half = np.array([0.33 * _SIZE * len(label), 0.45 * _SIZE])
        for side in _SIDES[2 * beside :]:
            offset = np.array(side) * (half + _GAP / np.hypot(*side))
            centre = spot + offset
            inside = (centre > half).all() and (centre < size - half).all()
            clashes = (np.abs(np.array(centres) - centre) < np.array(halves) + half).all(axis=1)
            if inside and not clashes[(np.array(centres) != spot).any(axis=1)].any():
                centres.append(centre)
                halves.append(half)
                look = {"fontsize": _SIZE, "color": "#444444", "ha": "center", "va": "center"}
                text = ax.annotate(label, at, tuple(offset), textcoords="offset points", **look)
                text.set_in_layout(False)
                break
