"""The paper's figures beside ours, a row for each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.presentation import canvas


@dataclass(frozen=True, eq=False)
class Picture:
    """Some rows of a ledger, on an axis called ``label``.

    ``nothing`` is the value of no effect, where a line is drawn. ``ml`` names that column in the
    legend, and None leaves it out. ``names`` stand in for the rows' quantities.
    """

    rows: pd.DataFrame
    label: str
    title: str = ""
    names: Sequence[str] = ()
    nothing: float | None = None
    log: bool = False
    ml: str | None = "Our ML"

    def fill(self, figure: Any) -> None:
        (ax,) = canvas.panels(figure, height=1.2 + 0.32 * len(self.rows))
        self.draw(ax)
        canvas.legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)

    def draw(self, ax: Any) -> None:
        rows, at = self.rows, np.arange(len(self.rows))
        if self.nothing is not None:
            ax.axvline(self.nothing, color=canvas.GREY, linewidth=0.8)
        ax.plot(rows["published"], at - 0.2, "s", color=canvas.INK, markersize=4, label="The paper")
        if self.ml and rows["ml"].notna().any():
            ax.plot(rows["ml"], at, "^", color=canvas.ORANGE, markersize=5, label=self.ml)
        if rows["posterior_median"].notna().any():
            ends = rows["posterior_median"], rows["lower"], rows["upper"]
            canvas.whiskers(ax, at + 0.2, *ends, across=True, label="Our posterior median, 95%")
        if rows["loo_weight"].notna().any():
            percent = 100 * rows["loo_weight"]
            ax.plot(
                percent, at + 0.2, "D", color=canvas.GREEN, markersize=4, label="Our LOO weight"
            )
        canvas.rows(ax, list(self.names) or rows["quantity"])
        ax.set_xlabel(self.label)
        if self.log:
            canvas.log_axis(ax, "x")


def overview(pictures: Sequence[Picture], figure: Any) -> None:
    """A panel for each paper, in two columns under one legend."""
    columns = [column for column in (pictures[::2], pictures[1::2]) if column]
    if len(columns[0]) > len(columns[-1]):  # the last goes where there is more room
        columns[0], last = columns[0][:-1], columns[0][-1]
        shorter = int(np.argmin([_height(column) for column in columns]))
        columns[shorter] = [*columns[shorter], last]
    figure.set_size_inches(9.5, max(map(_height, columns)) + 0.4)
    figure.set_layout_engine("constrained")
    entries: dict[str, Any] = {}
    sides = figure.subfigures(1, len(columns), squeeze=False).ravel()
    for side, column in zip(sides, columns, strict=True):
        ratios = [len(picture.rows) for picture in column]
        axes = side.subplots(len(column), squeeze=False, height_ratios=ratios).ravel()
        for ax, picture in zip(axes, column, strict=True):
            picture.draw(ax)
            ax.spines[["top", "right"]].set_visible(False)
            ax.set_title(picture.title, loc="left", fontsize="medium", fontweight="bold")
            handles, labels = ax.get_legend_handles_labels()
            entries |= dict(zip(labels, handles, strict=True))
    figure.legend(entries.values(), entries, loc="outside upper center", ncols=4, frameon=False)


def _height(pictures: Sequence[Picture]) -> float:
    """In inches."""
    return sum(1.0 + 0.2 * len(picture.rows) for picture in pictures)
