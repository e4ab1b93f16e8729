"""Several results' curves on the same axes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from bayesrecruit.modelling.draws import interval
from bayesrecruit.presentation import canvas
from bayesrecruit.presentation.comparable import Overlay


def curves(overlay: Overlay, labels: Mapping[str, str], ax: Any, level: float) -> Any:
    (ax,) = canvas.panels(ax)
    for i, (name, line) in enumerate(overlay.lines.items()):
        median, lower, upper = interval(line.draws, level)
        canvas.band(ax, line.x, lower, upper, colour=canvas.style(i)["color"], alpha=0.18)
        ax.plot(line.x, median, label=canvas.plain(labels[name]), **canvas.line_style(i))
        if line.points is not None:
            # Open markers of different shapes stay visible where two results share a value.
            look = {"linestyle": "none", "markersize": 4, "markerfacecolor": "none", "alpha": 0.7}
            ax.plot(*line.points, **look, **canvas.style(i))
    for which in overlay.log:
        canvas.log_axis(ax, which)
    if all(line.x.dtype.kind in "iu" for line in overlay.lines.values()):
        canvas.whole_years(ax)
    canvas.thousands(ax)
    ax.set(xlabel=overlay.x_label, ylabel=overlay.y_label)
    title = f"Medians and {level * 100:g}% intervals"
    above = {"loc": "lower left", "bbox_to_anchor": (0, 1), "alignment": "left"}
    canvas.legend(ax, title=title, title_fontsize="small", ncols=min(len(labels), 3), **above)
    return ax
