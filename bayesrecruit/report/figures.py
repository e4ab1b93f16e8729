"""Figures as text that a page can hold."""

from __future__ import annotations

import base64
import io
import re
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_DRAWING = threading.Lock()  # matplotlib's font cache is not safe between threads
# Text stays text, to be edited or searched, and the same figure always gives the same file.
_SVG_SETTINGS: Any = {"svg.fonttype": "none", "svg.hashsalt": "bayesrecruit"}
_SVG_FONTS = "'DejaVu Sans', Arial, sans-serif"


def png(draw: Callable[[Any], Any]) -> str:
    """What ``draw`` puts on an empty figure, in base 64."""
    with _drawn(draw) as figure:
        figure.savefig(buffer := io.BytesIO(), format="png", dpi=130, metadata={"Software": None})
    return base64.b64encode(buffer.getvalue()).decode()


def svgs(draw: Callable[[Any], Any]) -> tuple[str, str]:
    """The same as it was drawn, and then rearranged for a phone."""
    from bayesrecruit.report.narrow import narrow

    with _drawn(draw) as figure:
        wide = _svg(figure)
        narrow(figure)
        return wide, _svg(figure)


@contextmanager
def _drawn(draw: Callable[[Any], Any]) -> Iterator[Any]:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with _DRAWING, warnings.catch_warnings(), rc_context(_SVG_SETTINGS):
        warnings.filterwarnings("ignore", "Glyph .* missing from font")  # the tables have the name
        figure = Figure(dpi=72)  # SVG's own, so that text measures the same after saving
        draw(figure)
        if (layout := figure.get_layout_engine()) is not None:
            layout.execute(figure)  # left to savefig, it draws the whole figure twice
            figure.set_layout_engine(None)
        yield figure


def _svg(figure: Any) -> str:
    """Without the digits and spaces that nobody could see."""
    metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    figure.savefig(buffer := io.StringIO(), format="svg", dpi=130, metadata=metadata)
    text = buffer.getvalue()
    text = re.sub(r"<[^>]+>", _shorter_tag, text[text.index("<svg") :])
    return base64.b64encode(re.sub(r">\n\s*<", "><", text).encode()).decode()


def _shorter_tag(found: re.Match[str]) -> str:
    tag = re.sub(r'^<g id="[^"]*"', "<g", found[0])  # nothing refers to a group
    tag = re.sub(r"'DejaVu Sans',[^;\"]*sans-serif", _SVG_FONTS, tag)
    # Only positions are rounded, to a hundredth of a point. A scale factor needs its digits.
    return re.sub(
        r' (?:d|x|y)="[^"]*"',
        lambda position: re.sub(r"(?<=\.\d\d)\d+|\n", "", position[0]),
        tag,
    )
