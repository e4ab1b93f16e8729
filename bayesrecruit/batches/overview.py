"""A batch's results together, as tables and as one page."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit import display
from bayesrecruit.advice.sections import across_groups
from bayesrecruit.batches.job import Outcome
from bayesrecruit.data.export import csv_files, file_name
from bayesrecruit.errors import InputError, listing
from bayesrecruit.inference.challenges import SLIGHT
from bayesrecruit.inference.checks import ANSWERABLE
from bayesrecruit.inference.verdicts import NO, UNCLEAR, YES
from bayesrecruit.presentation import canvas
from bayesrecruit.presentation.brief import Brief
from bayesrecruit.presentation.challenges import joined
from bayesrecruit.presentation.section import Section
from bayesrecruit.report.page import Page

_HEADINGS = {
    "group": "Group",
    "status": "Status",
    "firm": "Firm",
    "message": "What was found",
    "notices": "How the data were read",
}


def in_group(group: str, file: str) -> str:
    """Where in the output folder a group's own file goes."""
    return f"groups/{file_name(group)}/{file}"


class Batch(display.Shown):
    """The result of ``batch``.

    Attributes
    ----------
    reused
        The groups whose results came from an earlier run.
    notices
        Anything done to the output folder that the user should know.
    """

    def __init__(
        self,
        outcomes: Mapping[str, Outcome | Exception],
        question: str,
        simulated: Sequence[str],
        reused: Sequence[str],
    ) -> None:
        self._outcomes, self._question, self._simulated = outcomes, question, simulated
        self._done = {name: found for name, found in outcomes.items() if isinstance(found, Outcome)}
        self.reused, self.notices = tuple(reused), list[str]()

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Each table of a single run, such as ``comparison``, with a ``group`` column."""
        tables = {}
        for file in dict.fromkeys(file for found in self._done.values() for file in found.tables):
            parts = {
                name: found.tables[file]
                for name, found in self._done.items()
                if file in found.tables
            }
            parts = {name: part for name, part in parts.items() if len(part)} or parts
            tables[file.removesuffix(".csv")] = (
                pd.concat(parts, names=["group"]).droplevel(1).reset_index()
            )
        return tables

    @cached_property
    def status(self) -> pd.DataFrame:
        """By group: ``ok``, ``no advice``, ``not converged`` or ``failed``, and what was found."""
        rows = {}
        for name, found in self._outcomes.items():
            if isinstance(found, Outcome):
                table = found.tables["comparison.csv"].set_index("model")
                rivals = found.tables["challenges.csv"]
                sound = table["converged"].all() and all(
                    rivals["converged"][rivals["weight"].astype(float) >= SLIGHT]
                )
                state = ("no advice" if found.refusal else "ok") if sound else "not converged"
                best = table["loo_weight"].fillna(table["aicc_weight"]).fillna(0).idxmax()
                rows[name] = (state, best, " ".join(found.answer), " ".join(found.notices))
            else:
                kind = "" if isinstance(found, InputError) else f"{type(found).__name__}: "
                rows[name] = ("failed", "", f"{kind}{found}", "")
        columns = ["status", "best_model", "message", "notices"]
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="group"), columns)

    @property
    def ok(self) -> bool:
        """Whether every group was fitted and converged, and got any advice that was wanted."""
        return bool((self.status["status"] == "ok").all())

    def weights(self, kind: str = "loo") -> pd.DataFrame:
        """One kind of weight, by group and model."""
        table = self.tables["comparison"]
        wide = table.pivot(index="group", columns="model", values=f"{kind}_weight")
        return wide[list(dict.fromkeys(table["model"]))].astype(float)

    def answer(self) -> list[str]:
        """What was found across the groups, how the run went, and how far LOO and AICc agree."""
        brief = self._brief()
        return [*brief.stops, *brief.findings, *brief.trust, *brief.basis, *self._agreement()]

    def brief(self) -> list[str]:
        """The main part of that, in about 120 words at most."""
        return self._brief().lines()

    def _brief(self) -> Brief:
        states = self.status["status"]
        counts = listing(f"{n} {state}" for state, n in states.value_counts().items())
        stops = [f"These groups are simulated: {listing(self._simulated, 4)}."] * bool(
            self._simulated
        )
        if len(poor := states.index[states.isin(["failed", "not converged"])]):
            stops.append(f"Do not use {listing(poor, 6)}, which failed or did not converge.")
        if refused := {name: found.refusal for name, found in self._done.items() if found.refusal}:
            name, reason = next(iter(refused.items()))
            stops.append(f"There is no advice for {listing(refused, 6)}. For {name}: {reason}")
        found = self._findings()
        basis = f"Each group was fitted by itself. Of {len(states)} groups: {counts}."
        also = ["The report opens with each group's figures."] * bool(across_groups(self.tables))
        untried = ["No rival explanation was tried."] * bool(
            found and self.tables["challenges"].empty
        )
        return Brief(found[:1], [*found[1:], *untried], [basis], also=also, stops=stops)

    def _agreement(self) -> list[str]:
        if not self._has_weights:
            return []
        loo, aicc = self.weights(), self.weights("aicc")
        best = self.status.loc[list(self._done), "best_model"].value_counts()
        lines = [
            f"The best model is {listing(f'{m} in {n}' for m, n in best.items())}.",
            f"On average {loo.mean().idxmax()} has the most LOO weight, {loo.mean().max():.2f}.",
        ]
        # The two are comparable only where every model has both.
        gaps = (loo - aicc)[(loo.isna() == aicc.isna()).all(axis=1)].abs().max(axis=1).dropna()
        if len(gaps):
            lines.append(
                f"A group's largest gap between a LOO and an AICc weight has a median of "
                f"{gaps.median():.2f}, and is over 0.15 in {(gaps > 0.15).sum()} of {len(gaps)}."
            )
        return lines

    @property
    def _has_weights(self) -> bool:
        return bool(self._done) and self.tables["comparison"]["model"].nunique() > 1

    def _main_answers(self) -> pd.DataFrame:
        return self.tables["answers"].drop_duplicates("group").set_index("group")

    def _findings(self) -> list[str]:
        """The answers to the main question, counted over the groups that converged."""
        sound = self.status.index[self.status["status"].isin(["ok", "no advice"])]
        if sound.empty:
            return []
        main, rivals = self._main_answers().loc[sound], self.tables["challenges"]
        counts = []
        for answer in (YES, NO, UNCLEAR):
            firm = main["firm"][main["answer"] == answer]
            counts.append(f"{answer} in {len(firm)}" + f" ({firm.sum()} firm)" * bool(firm.any()))
        question = main["question"].iloc[0]
        lines = [f"{question} Of {len(main)} groups, it is {joined(counts)}."]
        rivals = rivals[rivals["group"].isin(sound) & (rivals["question"] == question)]
        if (failed := rivals[rivals["survived"].eq(False)]).size:
            by_challenge = (
                failed.groupby("challenge")["group"].nunique().sort_values(ascending=False)
            )
            told = listing(
                f"{name.replace('-', ' ')} in {count}" for name, count in by_challenge.items()
            )
            lines.append(
                f"In {failed['group'].nunique()} of the unclear groups, a first finding did not "
                f"survive its challenges: {told}."
            )
        return lines + self._unanswerable(main.index[main["answer"] == UNCLEAR])

    def _unanswerable(self, unclear: pd.Index) -> list[str]:
        """A fault in the data may have a remedy, so it must not pass for weak evidence."""
        checks = self.tables["checks"]
        failed = checks["group"][(checks["check"] == ANSWERABLE) & ~checks["passed"]]
        if not len(groups := unclear.intersection(failed)):
            return []
        return [
            f"In {len(groups)} of the unclear groups, the data seem unable to answer at all: "
            f"{listing(groups, 6)}. Their own answers say why."
        ]

    def plot(self, *, ax: Any = None) -> Any:
        """Every group's LOO weights, and those weights against the AICc ones."""
        left, right = axes = canvas.panels(ax, 2, height=3.8)
        loo, aicc = self.weights(), self.weights("aicc")
        for i, model in enumerate(loo):
            look = {"markersize": 3, "alpha": 0.5, "linestyle": "none", **canvas.style(i)}
            left.plot(loo[model], i + np.linspace(-0.3, 0.3, len(loo)), **look)
            right.plot(aicc[model], loo[model], **look)
        left.plot(loo.mean(), range(loo.shape[1]), "|", color=canvas.INK, markersize=22)
        canvas.rows(left, loo.columns)
        left.set_xlabel("LOO weight (bar: mean)" + "\nSimulated data" * bool(self._simulated))
        right.axline((0, 0), (1, 1), color=canvas.GREY, linestyle=":")
        right.set(xlabel="AICc weight", ylabel="LOO weight")
        return axes

    def files(self) -> dict[str, bytes | Path]:
        """The output folder's files by name, with the overview last."""
        files: dict[str, bytes | Path] = {}
        for name, found in self._done.items():
            files |= {in_group(name, file): path for file, path in found.files.items()}
        for name, table in {**self.tables, "groups": self.status.reset_index()}.items():
            label = {"simulated": table["group"].isin(self._simulated)} if self._simulated else {}
            files |= csv_files(f"{name}.csv", table.assign(**label))
        return files | {"report.html": self._page().html().encode()}

    def _page(self) -> Page:
        status, sections = self.status, []
        if not self.ok:
            poor = status[status["status"] != "ok"][["status", "message"]].reset_index()
            sections.append(
                Section(
                    "Groups that need attention",
                    table=poor,
                    headings=_HEADINGS,
                )
            )
        if self._done:
            table = status[["status"]].join(self._main_answers()[["answer", "firm"]])
            answers = status.loc[list(self._done), ["message", "notices"]].reset_index()
            sections += [
                *across_groups(self.tables),
                Section(
                    "Each group's main answer",
                    f"{self._main_answers()['question'].iloc[0]} Click a heading to sort.",
                    table.reset_index(),
                    points=self._findings()[1:],
                    headings=_HEADINGS,
                    leads=True,
                ),
                Section(
                    "Each group's answer in words",
                    "With how its data were read.",
                    answers,
                    folded=True,
                    headings=_HEADINGS,
                ),
                *self._weight_sections(),
            ]
        return Page(
            title=self._question,
            subtitle=f"An overview of {len(status)} groups",
            brief=self._brief(),
            sections=sections,
            links={n: in_group(n, "report.html") for n, found in self._done.items() if found.files},
            sortable=True,
        )

    def _weight_sections(self) -> list[Section]:
        if not self._has_weights:
            return []
        weights = self.weights().reindex(list(self._done)).round(3)
        return [
            Section(
                "Weights across the groups",
                "A point for each group and model, from before the challenges.",
                plot=lambda f: self.plot(ax=f),
                points=self._agreement(),
                appendix=True,
            ),
            Section(
                "Each group's LOO weights",
                "Before the challenges.",
                weights.reset_index(),
                headings=_HEADINGS | {model: f"Weight of {model}" for model in weights},
                appendix=True,
            ),
        ]

    def _card(self) -> display.Card:
        title = self._question + " (simulated data)" * bool(self._simulated)
        return display.Card(title, self.brief(), self.status[["status", "best_model"]], rows=20)
