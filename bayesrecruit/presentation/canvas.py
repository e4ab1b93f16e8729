"""The look that every plot shares."""

from __future__ import annotations

import math
import textwrap
from typing import Any

import numpy as np

from bayesrecruit.errors import InputError

# Okabe and Ito's colours, and then Paul Tol's. Both sets were chosen for the colour-blind.
COLOURS: tuple[str, ...] = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
COLOURS += ("#555555", "#332288", "#882255", "#999933", "#44AA99", "#AA4499")
BLUE, ORANGE, GREEN = COLOURS[:3]
INK, GREY = "#222222", "#999999"
# A key to the right of its panel, clear of the label that simulated data may have there.
BESIDE: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "borderaxespad": 1.6}
ABOVE: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 4}
_MARKERS = "os^Dv"
_DASHES = ("-", "--", ":", "-.")


def panels(ax: Any, count: int = 1, *, columns: int = 2, height: float | None = None) -> list[Any]:
    """``count`` axes: the ones given, or new ones in the given figure or in a new figure."""
    if ax is not None and not hasattr(ax, "subplots"):
        axes = list(np.ravel(ax))
        if len(axes) < count:
            raise InputError(f"This plot has {count} panels. Pass that many axes, or a figure.")
        return axes[:count]
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.figure()
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    if hasattr(ax, "set_size_inches"):
        ax.set_size_inches(7.5, rows * (height or (4.0 if count == 1 else 2.7)) + 0.2)
        ax.set_layout_engine("constrained")
    axes = [ax.add_subplot(rows, columns, i + 1) for i in range(count)]
    for axis in axes:
        axis.spines[["top", "right"]].set_visible(False)
    return axes


def plain(text: object) -> str:
    """A user's name as matplotlib shows it unchanged: not as mathematics, and not hidden."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def wrapped(text: object, width: int = 30) -> str:
    """The same, in lines short enough for a panel."""
    return plain(textwrap.fill(str(text), width, break_long_words=False))


def style(i: int) -> dict[str, str]:
    """The colour and marker of the i-th series."""
    return {"color": COLOURS[i % len(COLOURS)], "marker": _MARKERS[i % len(_MARKERS)]}


def line_style(i: int) -> dict[str, str]:
    """The colour and dashes of the i-th line."""
    return {"color": COLOURS[i % len(COLOURS)], "linestyle": _DASHES[i % len(_DASHES)]}


def band(ax: Any, x: Any, lower: Any, upper: Any, *, colour: str = BLUE, **options: Any) -> None:
    ax.fill_between(x, lower, upper, color=colour, linewidth=0, **({"alpha": 0.2} | options))


def whiskers(ax: Any, at: Any, middle: Any, lower: Any, upper: Any, **options: Any) -> None:
    """Points with vertical intervals, or horizontal ones given ``across=True``."""
    middle = np.asarray(middle)
    spread = np.abs([middle - np.asarray(lower), np.asarray(upper) - middle])
    options = {"marker": "o", "color": BLUE, "markersize": 4, "linestyle": "none"} | options
    if options.pop("across", False):
        ax.errorbar(middle, at, xerr=spread, **options)
    else:
        ax.errorbar(at, middle, yerr=spread, **options)


def rows(ax: Any, labels: Any) -> None:
    """Label positions 0, 1, ... down the vertical axis."""
    ax.set_yticks(range(len(labels)), [plain(label) for label in labels])
    ax.set_ylim(len(labels) - 0.5, -0.5)


def legend(ax: Any, **options: Any) -> None:
    ax.legend(**({"frameon": False, "fontsize": "small"} | options))


def whole_years(ax: Any) -> None:
    ax.xaxis.get_major_locator().set_params(integer=True, nbins=6)


def thousands(ax: Any) -> None:
    """Whole values on plain axes, because a multiplier in the corner is easily missed."""
    for axis in (ax.xaxis, ax.yaxis):
        top = axis.get_view_interval()[1]
        if axis.get_scale() == "linear" and not axis.get_inverted() and not 1e-2 <= top < 1e4:
            axis.set_major_formatter("{x:,.0f}" if 1e4 <= top < 1e9 else "{x:.3g}")
            axis.get_major_locator().set_params(nbins=6)


def crowded(values: Any) -> bool:
    """Whether half of them would lie in the bottom fifth of a plain axis."""
    return bool(np.nanmin(values) > 0 and np.nanmax(values) > 5 * np.nanmedian(values))


def log_axis(ax: Any, which: str = "y") -> None:
    """A log scale with plain numbers on it."""
    from matplotlib.ticker import FuncFormatter, NullLocator

    from bayesrecruit.presentation.log_ticks import Spaced, label

    getattr(ax, f"set_{which}scale")("log")
    axis = getattr(ax, f"{which}axis")
    low, high = getattr(ax, f"get_{which}lim")()
    if high / low < 200:
        axis.set_major_locator(Spaced(subs=(1, 2, 5) if high / low > 5 else "all"))
    else:
        axis.set_major_locator(Spaced())
    axis.set_major_formatter(FuncFormatter(label))
    axis.set_minor_locator(NullLocator())
