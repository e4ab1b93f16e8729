"""A comparison as a report, and as a folder's worth of files."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from bayesrecruit.contrasts import Contrast
from bayesrecruit.data.export import csv_files, file_name
from bayesrecruit.errors import InputError, listing
from bayesrecruit.files import PathLike, as_path, write_whole
from bayesrecruit.presentation import challenges, doubts
from bayesrecruit.presentation.headings import CHECKS, DATA_HEADINGS
from bayesrecruit.presentation.methods import methods
from bayesrecruit.presentation.section import Section
from bayesrecruit.presentation.verdicts import before, capitalised
from bayesrecruit.report import criticism, equations
from bayesrecruit.report.contrast import ContrastResults
from bayesrecruit.report.page import Page
from bayesrecruit.report.script import script
from bayesrecruit.results.comparison import Comparison
from bayesrecruit.results.fit import Fit
from bayesrecruit.results.storage import to_bytes


def report(
    result: Comparison | Fit | Contrast,
    path: PathLike,
    *,
    level: float = 0.95,
    sections: Sequence[Section] = (),
) -> Path:
    """Write one HTML page that needs no network: the answer, the evidence and an appendix.

    Parameters
    ----------
    result
        A fit, a comparison or a contrast.
    path
        The file to write, such as ``"report.html"``.
    level
        The probability inside each interval.
    sections
        Further parts, from ``bayesrecruit.extend.Section``, to put first in the evidence. One
        with the same ``file`` as one of the family's own takes its place.

    Returns
    -------
    Path
        Where the page is.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import bayesrecruit as br
    >>> fit = br.StockRecruit().fit(br.datasets.simulated_stock(), seed=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     br.report(fit, pathlib.Path(folder, "report.html")).name
    'report.html'
    """
    if isinstance(result, Contrast):
        write_whole(path, ContrastResults(result, level, sections).html())
        return as_path(path)
    if not isinstance(result, Comparison | Fit):
        raise InputError(
            f"A report needs a fit or a comparison, or a contrast, not {type(result).__name__}."
        )
    comparison = result if isinstance(result, Comparison) else result.alone()
    write_whole(path, Results(comparison, level, sections).html())
    return as_path(path)


def fit_file(model: str, folder: str = "fits") -> str:
    return f"{folder}/{file_name(model)}.nc"


class Results:
    """What is told about one comparison. ``command`` is the command line that made it, if any."""

    def __init__(
        self, comparison: Comparison, level: float, extra: Sequence[Section] = (), command: str = ""
    ) -> None:
        self.comparison, self.level, self.command = comparison, level, command
        replaced = {section.file for section in extra if section.file}
        own = comparison.presenter.sections(comparison, level)
        self.own = [*extra, *(section for section in own if section.file not in replaced)]
        self._further = [line for section in self.own for line in section.findings]
        added = [section.brief for section in self.own if section.brief]
        self._brief = comparison.presenter.brief(comparison, level, added)
        self._asked_for = len(extra)

    def answer(self) -> list[str]:
        """What the report opens with."""
        return [*self._brief.lines(), *self._further]

    def tables(self) -> dict[str, pd.DataFrame]:
        """The CSV tables by file name."""
        return {
            "comparison.csv": self.comparison.table.reset_index(),
            "summary.csv": self.comparison.summary(level=self.level).reset_index(),
            "checks.csv": self.comparison.checks,
            "answers.csv": self.comparison.answers(level=self.level),
            "effect.csv": self.comparison.effect(level=self.level),
            "challenges.csv": self.comparison.challenges,
            **{section.file: section.table for section in self.own if section.file},
        }

    def files(self) -> dict[str, bytes]:
        """The fits, the tables and, last, the report."""
        page = self.html().encode()  # drawn before the fits' files take up the memory
        fits = {fit_file(name): fit for name, fit in self.comparison.fits.items()}
        fits |= {fit_file(name, "rivals"): fit for name, fit in self.comparison.rivals.items()}
        files = {name: to_bytes(fit) for name, fit in fits.items()}
        for name, table in self.tables().items():
            files |= csv_files(name, table, simulated=self.comparison.data.simulated)
        return {**files, "report.html": page}

    def html(self) -> str:
        return self._page().html()

    def _page(self) -> Page:
        comparison = self.comparison
        appendix = [
            *self._weights(),
            self._checks(),
            *equations.sections(comparison, self.level),
            *criticism.sections(comparison),
            self._methods(),
            *self._record(),
        ]
        sections = [
            *self.own[: self._asked_for],
            *self._in_full(),
            *self._challenges(),
            *self._reading(),
            *self.own[self._asked_for :],
            *self._missing_pictures(),
            *(replace(section, appendix=True) for section in appendix),
        ]
        return Page(
            title=self._brief.title or comparison.presenter.question,
            subtitle=comparison.data.title,
            brief=self._brief,
            further=self._further,
            sections=[
                replace(s, plot=partial(self._draw, s.plot)) if isinstance(s.plot, str) else s
                for s in sections
            ],
        )

    def _draw(self, kind: str, figure: Any) -> None:
        self.comparison.plot(kind, ax=figure, level=self.level)

    def _in_full(self) -> list[Section]:
        """The page leaves out whatever the short answer has said."""
        presenter = self.comparison.presenter
        if presenter.answers is None:
            return []
        main, *others = presenter.findings(self.comparison, self.level)
        points = [*main.lines, *doubts.in_brief(self.comparison).trust]
        points += [" ".join(answer.lines) for answer in others]
        title = presenter.question if self._brief.title else "More on the answer"
        return [Section(title, points=points)]

    def _missing_pictures(self) -> list[Section]:
        """For a family that names none of its own."""
        kinds, parts = [section.plot for section in self.own], []
        if "fit" not in kinds and not any(section.leads for section in self.own):
            parts.append(Section("The fit", "Averaged over the models.", plot="fit", leads=True))
        if "data" not in kinds and self.comparison.best.observations.time_series:
            parts.append(Section("The data through time", "As the models saw them.", plot="data"))
        return parts

    def _reading(self) -> list[Section]:
        notices, text = self.comparison.notices, "Check these before you quote a number."
        return [Section("How the data were read and used", text, points=notices)] * bool(notices)

    def _checks(self) -> Section:
        comparison = self.comparison
        text = "Some fits failed their sampling checks."
        if comparison.sound:
            poor = [name for name, fit in comparison.rivals.items() if not fit.converged]
            text = (
                f"Every fit {'behind the estimates ' * bool(poor)}passed its sampling checks "
                "(R-hat, effective sample size and divergences)."
            )
            if poor:
                text += f" Among rivals with almost no weight, {listing(poor)} did not."
        return Section(
            "The checks",
            text,
            doubts.all_checks(comparison).drop(columns="advice"),
            points=doubts.failed_checks(comparison),
            folded=True,
            labels={"check": {name: capitalised(words) for name, words in CHECKS.items()}},
        )

    def _challenges(self) -> list[Section]:
        results = self.comparison.asked
        if not any(result.outcomes for result in results):
            return []
        text = (
            "Each challenge puts the candidates' answer to a rival explanation. The gain is how "
            "much better that predicts left-out data than the best candidate does, and the weight "
            "is its share after the challenges. An answer is firm only if it survives every "
            "challenge, and its own lead is over two standard errors."
        )
        table = challenges.for_reading(results)
        if not self.comparison.best.model.weighed:
            table = table.drop(columns=["Weight", "Gain", "Its standard error"])
            text = (
                "Each challenge asks the question again, of a model with a further assumption. It "
                "changes no estimate. An answer is firm only if it survives every challenge, and "
                "its own lead is over two standard errors."
            )
        return [Section("Challenges to the answer", text, table)]

    def _weights(self) -> list[Section]:
        table = self.comparison.table
        if len(table) == 1:
            return []
        shown = (
            "loo_weight aicc_weight pseudo_bma_plus_weight stacking_weight elpd_diff "
            "elpd_diff_se elpd_lfo"
        )
        text = (
            "LOO weights compare how well each model predicts a left-out year or estimate, and "
            "AICc weights are their classical counterpart. Pseudo-BMA+ also allows for noise in "
            "those scores: where it is more even, trust it. Stacking weights are the best blend "
            "for prediction, and are not probabilities. A blank is a score that does not apply."
        )
        if table["elpd_lfo"].notna().any():
            text += (
                " The forecast score is for true forecasts of the later years; higher is better."
            )
        table = table[shown.split()].dropna(axis=1, how="all")
        if (leading := self.comparison.leading) is not self.comparison:
            text += (
                " The estimates use the weights after the challenges, which the rivals share. "
                "Every other column is from before them."
            )
            table = pd.concat([leading.weights().rename("later_weight"), table], axis=1)
        headings = {
            "later_weight": "Weight after the challenges",
            "loo_weight": f"LOO weight{before(self.comparison)}",
        }
        table = table.rename_axis("model").reset_index()
        return [Section("Model weights", text, table, plot="weights", headings=headings)]

    def _methods(self) -> Section:
        comparison = self.comparison
        told = methods(comparison.alternatives, comparison.asked, comparison.presenter, self.level)
        further = [" ".join(section.methods) for section in self.own if section.methods]
        return Section(
            "Methods, for a paper",
            "Written from the record of this run. Add where the data came from, their units, and "
            "any change to them that the evidence lists.",
            passages=[*told.paragraphs, *further, *told.references],
        )

    def _record(self) -> list[Section]:
        comparison, best = self.comparison, self.comparison.best
        priors = pd.concat(
            {name: fit.priors for name, fit in comparison.fits.items()}, names=["model"]
        )
        versions = ", ".join(f"{name} {version}" for name, version in best.versions.items())
        source = f"The models follow {comparison.presenter.source}. " * bool(
            comparison.presenter.source
        )
        return [
            Section(
                "Parameters",
                "Each candidate's posterior, beside its maximum likelihood estimate.",
                comparison.summary(level=self.level).reset_index(),
                folded=True,
                headings={"ess_tail": ""},
                level=self.level,
            ),
            Section(
                "Every model's priors",
                "With what each parameter means.",
                priors.droplevel(1).reset_index(),
                folded=True,
                headings=criticism.PRIOR_HEADINGS,
            ),
            Section(
                "The data",
                "As the models saw them, but rounded for the page.",
                comparison.data.frame,
                folded=True,
                headings={**DATA_HEADINGS, **comparison.presenter.data_headings(comparison.data)},
            ),
            Section(
                "How to run this again",
                f"{source}The seed was {best.seed}, with {versions}.",
                code=self.command or self._script(),
            ),
        ]

    def _script(self) -> str:
        if any(fit.model.imported_as for fit in self.comparison.fits.values()):
            return "# Run the code that made these fits, with br.from_pymc or br.joint.stock."
        writing = f"br.report(comparison, 'report.html', level={self.level})"
        return f"{script(self.comparison)}\n{writing}"
