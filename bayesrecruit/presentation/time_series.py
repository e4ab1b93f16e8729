"""The data through time, before any model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrecruit.modelling.observations import common_step
from bayesrecruit.presentation import canvas

if TYPE_CHECKING:
    from bayesrecruit.results.comparison import Comparison

_MOST_PANELS = 24


def observed(comparison: Comparison, ax: Any, level: float) -> Any:
    """For a family with no plot of its own: each series, as the model is given it."""
    seen = comparison.best.observations
    by_series = pd.Series(seen.values, seen.time).groupby(seen.series_labels, sort=False)
    panels = {name: {"": values} for name, values in by_series}
    label = seen.name.replace("_", " ").capitalize()
    return through_time(ax, panels, seen.time_label, label, log=seen.positive)


def through_time(
    ax: Any,
    panels: Mapping[str, Mapping[str, pd.Series]],
    x_label: str,
    y_label: str,
    *,
    log: bool = True,
) -> list[Any]:
    """A panel for each title, with a line for each label. Each series' index is its time."""
    titles = list(panels)[:_MOST_PANELS]
    columns = 1 if len(titles) <= 3 else 2
    axes = canvas.panels(ax, len(titles), columns=columns, height=3.2 if len(titles) == 1 else 2.1)
    labels = list(dict.fromkeys(label for title in titles for label in panels[title]))
    alike = all(list(panels[title]) == labels for title in titles)
    for i, (axis, title) in enumerate(zip(axes, titles, strict=True)):
        for label, values in panels[title].items():
            line(
                axis,
                values,
                log=log,
                label=canvas.plain(label),
                **canvas.style(labels.index(label)),
            )
        axis.set_title(canvas.wrapped(title, 80 // columns), fontsize="medium")
        axis.set_ylabel(canvas.plain(y_label) if i % columns == 0 else "")
        if i:
            axis.sharex(axes[0])
        if any(panels[title]) and not (alike and i):
            canvas.legend(axis, **_place(columns, len(panels[title])))
    for axis in axes:
        canvas.whole_years(axis)
        if log:
            canvas.log_axis(axis)
    left_out = len(panels) - len(titles)
    for axis in axes[-columns:]:
        axis.set_xlabel(x_label + f"\n({left_out} more panels are not drawn)" * bool(left_out))
    return axes


def _place(columns: int, lines: int) -> dict[str, Any]:
    if columns == 1:
        return {**canvas.BESIDE, "ncols": 1 + lines // 9}
    return {"loc": "lower left", "bbox_to_anchor": (0, 1.15), "ncols": 3}


def line(ax: Any, values: pd.Series, *, log: bool = False, **look: Any) -> None:
    """A line that breaks at missing years. On a log scale, zeros sit on the axis as triangles."""
    values = values.sort_index()
    look = {"markersize": 3, "linewidth": 0.9, "marker": "o", "color": canvas.BLUE} | look
    if not values.index.is_unique:
        look["linestyle"] = "none"
    elif values.index.dtype.kind in "iu":
        years = values.index.to_numpy()
        values = values.reindex(range(years[0], years[-1] + 1, common_step(years)))
    if log and len(zeros := values.index[values == 0]):
        on_the_axis = {"transform": ax.get_xaxis_transform(), "clip_on": False}
        ax.plot(zeros, np.zeros(len(zeros)), "v", markersize=4, color=look["color"], **on_the_axis)
        values = values.mask(values == 0)
    ax.plot(values.index, values.to_numpy(), **look)
