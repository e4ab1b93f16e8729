"""Rearranging a finished figure for a phone, on which a wide one's text is too small to read."""

from __future__ import annotations

import math
import textwrap
from itertools import pairwise
from typing import Any

from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox

WIDTH = 3.9  # inches
FONT = 9.0  # points, which is 10 pixels if the figure is 312 wide
_LINE, _ROW_NAME = 44, 18  # characters
_PER_INCH = 13  # characters of that font
_LINE_HEIGHT = 0.17  # inches
_TALLEST_PANEL = 3.0


def narrow(figure: Any) -> None:
    """Its panels go one under another, and each key goes above its panel."""
    panels = [ax for ax in figure.axes if ax.get_subplotspec()]
    if not panels:
        return
    _copy_shared_labels(panels)
    # Small panels with no scale up their side, such as posteriors, have room in pairs.
    columns = 2 if len(panels) > 2 and not any(len(ax.get_yticks()) for ax in panels) else 1
    heights = [_rearranged(ax, _LINE // columns) for ax in panels]
    rows = [max(heights[i : i + columns]) for i in range(0, len(panels), columns)]
    grid = figure.add_gridspec(len(rows), columns, height_ratios=[row[0] for row in rows])
    for i, ax in enumerate(panels):
        ax.set_subplotspec(grid[i])
    height = sum(map(sum, rows))
    for old in list(figure.legends):
        old.remove()
        keys = _keys(old, panels[0])
        figure.legend(**keys, loc="outside lower center")
        height += _height_of(keys)
    for text in figure.findobj(Text):
        text.set_fontsize(FONT)
    figure.set_size_inches(WIDTH, height + 0.3)
    figure.set_layout_engine("constrained")
    figure.get_layout_engine().execute(figure)
    figure.set_layout_engine(None)
    for ax in panels:
        _thin_out_labels(ax)


def _copy_shared_labels(panels: list[Any]) -> None:
    """A panel that leans on a neighbour's label, row names or title is about to lose it."""
    for left, ax in pairwise(panels):
        beside = ax.get_subplotspec().rowspan == left.get_subplotspec().rowspan
        if beside and len(ax.get_yticks()) and not ax.get_ylabel():
            ax.set_ylabel(left.get_ylabel())
        if beside and ax.yaxis_inverted() and not any(_row_names(ax)):
            ax.set_yticks(left.get_yticks(), _row_names(left))
    columns = panels[0].get_subplotspec().get_gridspec().ncols
    for above, ax in zip(panels, panels[columns:], strict=False):
        if columns > 1 and not ax.get_title():
            ax.set_title(above.get_title())


def _row_names(ax: Any) -> list[str]:
    return [label.get_text() for label in ax.get_yticklabels()]


def _rearranged(ax: Any, width: int) -> tuple[float, float]:
    """The inches that its plot needs, and those for the words above and below it."""
    height = ax.bbox.height / ax.figure.dpi
    names = _row_names(ax)
    if ax.yaxis_inverted() and names:  # a row for each name
        names = [_wrapped(name, _ROW_NAME) for name in names]
        ax.set_yticks(ax.get_yticks(), names)
        tallest = max(name.count("\n") + 1 for name in names)
        height = max(height, len(names) * tallest * _LINE_HEIGHT)
        width -= _ROW_NAME - 4
    else:
        height = min(height, _TALLEST_PANEL)
    ax.set_ylabel(_wrapped(ax.get_ylabel(), int((height + 0.3) * _PER_INCH)))
    ax.set_xlabel(_wrapped(ax.get_xlabel(), width - 4))
    locator = ax.xaxis.get_major_locator()
    if isinstance(locator, MaxNLocator):
        locator.set_params(nbins=4 if width == _LINE else 3)
    title = _wrapped(ax.get_title() or ax.get_title("left"), width - 4)
    ax.set_title("", loc="left")
    words = (ax.get_xlabel().count("\n") + title.count("\n") + 3 + bool(title)) * _LINE_HEIGHT
    if old := ax.get_legend():
        keys = _keys(old, ax, title)
        ax.legend(**keys, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0.2)
        title, words = "", words + _height_of(keys)
    ax.set_title(title)
    return height, words


def _keys(old: Any, ax: Any, title: str = "") -> dict[str, Any]:
    """The options for a legend like that one, in as many columns as fit."""
    labels = [text.get_text() for text in old.get_texts()]
    handles, known = ax.get_legend_handles_labels()
    own = dict(zip(known, handles, strict=True))  # the old legend keeps only part of a whisker
    titles = (title, _wrapped(old.get_title().get_text(), _LINE - 4))
    return {
        "handles": [own.get(*pair) for pair in zip(labels, old.legend_handles, strict=True)],
        "labels": [_wrapped(label, _LINE - 6) for label in labels],
        "title": "\n".join(filter(None, titles)) or None,
        "ncols": max(1, _LINE // (max(map(len, labels), default=0) + 5)),
        "frameon": False,
        "fontsize": FONT,
        "columnspacing": 1,
    }


def _height_of(keys: dict[str, Any]) -> float:
    lines = sum(label.count("\n") + 1 for label in keys["labels"])
    return (math.ceil(lines / keys["ncols"]) + bool(keys["title"])) * 1.2 * _LINE_HEIGHT


def _thin_out_labels(ax: Any) -> None:
    """Points are now closer, so a label that meets an earlier one, or an edge, goes."""
    kept: list[Bbox] = []
    for text in list(ax.texts):
        box = text.get_window_extent()
        if box.count_overlaps(kept) or not all(ax.bbox.contains(*at) for at in box.corners()):
            text.remove()
        else:
            kept.append(box)


def _wrapped(text: str, width: int) -> str:
    return textwrap.fill(text, width, break_long_words=False)
