"""Sections as one self-contained HTML page. All text is escaped."""

from __future__ import annotations

import base64
import io
import re
import threading
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from bayesrecruit._version import __version__
from bayesrecruit.presentation.section import Section
from bayesrecruit.report import tables

_MOST_ROWS = 1000
_MOST_ROWS_PRINTED = 75  # of a table that is still folded
_DRAWING = threading.Lock()  # matplotlib's font cache is not safe between threads
# Text stays text, to be edited or searched, and the same figure always gives the same file.
_SVG_SETTINGS: Any = {"svg.fonttype": "none", "svg.hashsalt": "bayesrecruit"}
_SVG_FONTS = "'DejaVu Sans', Arial, sans-serif"


@dataclass(frozen=True, kw_only=True)
class Page:
    """``links`` turn the matching cells in a table's first column into links."""

    title: str
    subtitle: str
    answer: Sequence[str]
    sections: Sequence[Section]
    cautions: Sequence[str] = ()
    links: Mapping[str, str] = field(default_factory=dict)
    sortable: bool = False

    def html(self) -> str:
        import jinja2

        environment = jinja2.Environment(
            loader=jinja2.PackageLoader("bayesrecruit.report"),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
        )
        parts = [
            {
                "section": section,
                "image": svg(section.plot) if callable(section.plot) else None,
                "file": "-".join(re.findall(r"\w+", section.title.lower().replace("'", ""))),
                "table": self._table(section),
            }
            for section in self.sections
        ]
        footer = f"Made by bayesrecruit {__version__}."
        return environment.get_template("page.html").render(vars(self), parts=parts, footer=footer)

    def _table(self, section: Section) -> dict[str, Any] | None:
        if section.table is None:
            return None
        shown = section.table if self.sortable else section.table.iloc[:_MOST_ROWS]
        remarks = tables.remarks(section, shown)
        return {
            "blocks": tables.blocks(section, shown.drop(columns=list(remarks)), self.links),
            "remarks": list(remarks.values()),
            "more": len(section.table) - len(shown),
            "long": len(shown) > _MOST_ROWS_PRINTED,
        }


def image(draw: Callable[[Any], Any]) -> str:
    """What ``draw`` puts on an empty figure, as a PNG in base 64."""
    return base64.b64encode(_saved(draw, "png", {"Software": None})).decode()


def svg(draw: Callable[[Any], Any]) -> str:
    """The same as an SVG in base 64, without the digits and spaces that nobody could see."""
    text = _saved(draw, "svg", dict.fromkeys(("Creator", "Date", "Format", "Type"))).decode()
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


def _saved(draw: Callable[[Any], Any], kind: str, metadata: Mapping[str, None]) -> bytes:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    buffer = io.BytesIO()
    with _DRAWING, warnings.catch_warnings(), rc_context(_SVG_SETTINGS):
        warnings.filterwarnings("ignore", "Glyph .* missing from font")  # the tables have the name
        figure = Figure(dpi=130)
        draw(figure)
        if (layout := figure.get_layout_engine()) is not None:
            layout.execute(figure)  # left to savefig, it draws the whole figure twice
            figure.set_layout_engine(None)
        figure.savefig(buffer, format=kind, dpi=130, metadata=metadata)
    return buffer.getvalue()
