"""One self-contained HTML page: the answer, the evidence and an appendix. All text is escaped."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from bayesrecruit._version import __version__
from bayesrecruit.presentation.brief import STOP, Brief
from bayesrecruit.presentation.section import Section
from bayesrecruit.report import figures, tables

_MOST_ROWS = 1000
_MOST_ROWS_OPEN = 40
_MOST_ROWS_PRINTED = 75  # of a table that is still folded


@dataclass(frozen=True, kw_only=True)
class Page:
    """The first section that leads goes with the answer.

    ``further`` lines end the answer. ``links`` turn the matching cells in a table's first column
    into links.
    """

    title: str
    subtitle: str
    brief: Brief
    sections: Sequence[Section]
    further: Sequence[str] = ()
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
        answer = " ".join(self.brief.lines())
        said = {point for section in self.sections for point in section.points if point in answer}
        lead = [section for section in self.sections if section.leads][:1]
        rest = [section for section in self.sections if section.title and section not in lead]
        return environment.get_template("page.html").render(
            vars(self),
            stop=STOP,
            lead=self._shown(lead, said),
            evidence=self._shown([section for section in rest if not section.appendix], said),
            appendix=self._shown([section for section in rest if section.appendix], said),
            footer=f"Made by bayesrecruit {__version__}.",
        )

    def _shown(self, sections: Sequence[Section], said: set[str]) -> list[dict[str, Any]]:
        """Results that can stand alone repeat what they share, so ``said`` keeps what is told."""
        parts = []
        for section in sections:
            remarks = tables.remarks(section)
            every = dict.fromkeys([*section.points, *remarks.values()])
            points = [point for point in every if point not in said]
            more = section.text, section.plot, section.code, section.passages, section.formulas
            if not (points or any(more)) and section.table is None:
                continue
            parts.append(
                {
                    "section": section,
                    "points": points,
                    "images": figures.svgs(section.plot) if callable(section.plot) else None,
                    "name": "-".join(re.findall(r"\w+", section.title.lower().replace("'", ""))),
                    "table": self._table(section, list(remarks)),
                }
            )
            said.update(points)
        return parts

    def _table(self, section: Section, remarked: list[str]) -> dict[str, Any] | None:
        if section.table is None:
            return None
        shown = section.table if self.sortable else section.table.iloc[:_MOST_ROWS]
        long = len(shown) > _MOST_ROWS_OPEN and not self.sortable
        return {
            "blocks": tables.blocks(section, shown.drop(columns=remarked), self.links),
            "more": len(section.table) - len(shown),
            "folded": section.folded or long,
            "long": len(shown) > _MOST_ROWS_PRINTED,
        }
