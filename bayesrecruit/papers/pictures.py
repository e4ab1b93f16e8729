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
    """A panel for each paper, under one legend."""
    rows = [len(picture.rows) for picture in pictures]
    figure.set_size_inches(7.5, sum(0.9 + 0.2 * count for count in rows) + 0.4)
    figure.set_layout_engine("constrained")
    entries: dict[str, Any] = {}
    axes = figure.subplots(len(rows), squeeze=False, height_ratios=rows).ravel()
    for ax, picture in zip(axes, pictures, strict=True):
        picture.draw(ax)
        ax.spines[["top", "right"]].set_visible(False)
        ax.set_title(picture.title, loc="left", fontsize="medium", fontweight="bold")
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    canvas.legend(figure, handles=list(entries.values()), loc="outside upper center", ncols=4)
