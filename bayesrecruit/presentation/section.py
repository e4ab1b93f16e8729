"""A part of a report."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import pandas as pd

from bayesrecruit.presentation.brief import Brief


@dataclass(frozen=True, eq=False)
class Section:
    """A part of a report.

    Parameters
    ----------
    title, text
        Plain text. Nothing in them is read as markup. With no title, it is only a file.
    table, file
        A table to show, and the name under which the command line also writes it as CSV.
    plot
        A kind of ``Comparison.plot``, or a function that fills an empty figure.
    folded
        Whether the table starts closed.
    points, code
        A list to put under the plot, less any point made already, and a block of code to put last.
    findings
        Sentences to add to the answer at the top of the report.
    headings
        Words for the table's columns, on the page only. An empty one leaves its column off it.
    labels
        Words for the values in a column, by the name of that column. They too are for the page.
    level
        The probability inside the table's intervals. Given that, the page puts ``x_lower`` and
        ``x_upper`` in the cell of ``x``, and ``lower`` and ``upper`` in the cell before them.
    leads
        Whether it is the picture of the answer, and so comes straight after it.
    folded_plot
        Whether the plot starts closed.
    appendix
        Whether it is for a referee, and so goes in the folded appendix.
    brief
        What the package's own sections, such as advice, put in the short answer.
    passages
        Paragraphs for the reader to copy, set apart under the text.
    formulas
        Each is a title, some lines to type in, and a caption. They too go under the text.
    methods
        Sentences on how its figures were made, for the report's methods.
    """

    title: str
    text: str = ""
    table: pd.DataFrame | None = None
    file: str | None = None
    plot: str | Callable[[Any], Any] | None = None
    folded: bool = False
    points: Sequence[str] = ()
    code: str = ""
    findings: Sequence[str] = ()
    _: KW_ONLY
    headings: Mapping[str, str] = field(default_factory=dict)
    labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    level: float | None = None
    leads: bool = False
    folded_plot: bool = False
    appendix: bool = False
    brief: Brief | None = None
    passages: Sequence[str] = ()
    formulas: Sequence[tuple[str, str, str]] = ()
    methods: Sequence[str] = ()


def further_points(sections: Sequence[Section], answer: str) -> list[str]:
    """What a page would go on to say, for a stock that may have no page of its own."""
    points = dict.fromkeys(point for section in sections for point in section.points)
    return [point for point in points if point not in answer]
