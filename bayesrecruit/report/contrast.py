"""A contrast as a report, and as a folder's worth of files."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import pandas as pd

from bayesrecruit.contrasts import Contrast
from bayesrecruit.contrasts.changes import estimate
from bayesrecruit.data.export import csv_files
from bayesrecruit.presentation.numbers import number, percent
from bayesrecruit.presentation.posteriors import MOST_PANELS
from bayesrecruit.presentation.section import Section
from bayesrecruit.presentation.verdicts import capitalised
from bayesrecruit.report.page import Page


class ContrastResults:
    """What is told about one contrast. ``command`` is the command line that made it, if any."""

    def __init__(
        self, contrast: Contrast, level: float, extra: Sequence[Section] = (), command: str = ""
    ) -> None:
        self.contrast, self.level, self.extra, self.command = contrast, level, extra, command

    def files(self) -> dict[str, bytes]:
        """The tables and, last, the report."""
        contrast = self.contrast
        weights = contrast.weights().rename_axis(columns="result").unstack().dropna()
        tables = {
            "contrast.csv": contrast.summary(level=self.level).reset_index(),
            "answers.csv": contrast.answers(level=self.level),
            "weights.csv": weights.rename("loo_weight").reset_index(),
        }
        simulated = {name: each.data.simulated for name, each in contrast.results.items()}
        files: dict[str, bytes] = {}
        for name, table in tables.items():
            if any(simulated.values()):
                table = table.assign(simulated=table["result"].map(simulated))
            files |= csv_files(name, table)
        return {**files, "report.html": self.html().encode()}

    def html(self) -> str:
        contrast = self.contrast
        titles = (f"{name}: {each.data.title}" for name, each in contrast.results.items())
        differ = Section(
            "What differs between them",
            "Any of these could be behind a change. To tell which, change one at a time.",
            points=[*contrast.cautions(), *contrast.differences(), *contrast.notices],
        )
        sections = [*self._curves(), *self._moved(), differ, self._answers(), *self._weights()]
        return Page(
            title=" beside ".join(contrast.results),
            subtitle="; ".join(titles),
            brief=contrast.in_brief(self.level),
            sections=[*sections, *self.extra, self._record()],
        ).html()

    def _draw(self, kind: str, figure: Any) -> None:
        self.contrast.plot(kind, ax=figure, level=self.level)

    def _curves(self) -> list[Section]:
        if not (overlay := self.contrast.ground.overlay):
            return []
        text = "Each result is averaged over its own models."
        if any(line.points is not None for line in overlay.lines.values()):
            text += " The points are its data."
        return [Section(overlay.title, text, plot=partial(self._draw, "fit"), leads=True)]

    def _moved(self) -> list[Section]:
        contrast = self.contrast
        if not contrast.ground.measures:
            return []
        table = contrast.summary(level=self.level)
        rows = [
            {
                "Quantity": capitalised(row["meaning"]),
                "Result": name,
                f"In {contrast.first}, with {self.level * 100:g}% interval": estimate(
                    table.loc[(quantity, contrast.first)]
                ),
                "In this result": estimate(row),
                "Change": _change(row),
                "In posterior SDs": round(row["shift"], 1) + 0.0,
                "Interval's width, as a ratio": round(row["width_ratio"], 2),
            }
            for (quantity, name), row in table.iterrows()
            if name != contrast.first
        ]
        text = (
            f"Each change is from {contrast.first}, and is between medians. A shift of a tenth or "
            "two of an SD can be sampling noise."
        )
        if len(contrast.ground.measures) > MOST_PANELS:
            text += f" The picture has the {MOST_PANELS} that moved most."
        plot = partial(self._draw, "posteriors")
        return [Section("What moved", text, pd.DataFrame(rows), plot=plot, leads=True)]

    def _answers(self) -> Section:
        points = [
            f"{name}: {' '.join(each.brief(level=self.level)[len(each.cautions()) :])}"
            for name, each in self.contrast.results.items()
        ]
        text = "A yes in one and no clear answer in another do not show that the two disagree."
        return Section("What each one says", text, points=points)

    def _weights(self) -> list[Section]:
        if all(len(each.fits) == 1 for each in self.contrast.results.values()):
            return []
        shown = self.contrast.weights().map(percent, na_action="ignore")
        text = (
            "LOO weights before the challenges. Each column sums to 100% on its own, and none says "
            "that one result is better than another. A blank is a model that was not a candidate."
        )
        words = {name: f"Weight in {name}" for name in shown if name != "Model"}
        table = shown.rename_axis("Model").reset_index(allow_duplicates=True)
        return [Section("Weights within each result", text, table, headings=words, appendix=True)]

    def _record(self) -> Section:
        points = [
            f"{name}: {notice}"
            for name, each in self.contrast.results.items()
            for notice in each.notices
        ]
        seeds = "; ".join(
            f"{name} used seed {each.seed} and bayesrecruit {each.best.versions['bayesrecruit']}"
            for name, each in self.contrast.results.items()
        )
        text = f"{seeds}. Each one's own report has its full checks."
        return Section("How they were made", text, points=points, code=self.command, appendix=True)


def _change(row: pd.Series) -> str:
    if pd.isna(row["ratio"]):
        return ("+" if row["difference"] > 0 else "") + number(row["difference"], 2)
    if row["ratio"] >= 2:
        return f"{number(row['ratio'], 2)} times"
    return f"{row['ratio'] - 1:+z.0%}"
