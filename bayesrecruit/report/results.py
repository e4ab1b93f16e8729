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
from bayesrecruit.presentation import challenges
from bayesrecruit.presentation.headings import CHECKS, DATA_HEADINGS
from bayesrecruit.presentation.methods import methods
from bayesrecruit.presentation.section import Section
from bayesrecruit.presentation.verdicts import capitalised
from bayesrecruit.report import criticism, equations
from bayesrecruit.report.contrast import ContrastResults
from bayesrecruit.report.page import Page
from bayesrecruit.report.script import script
from bayesrecruit.results.comparison import Comparison
from bayesrecruit.results.fit import Fit
from bayesrecruit.results.storage import to_bytes

_MATTERS = 0.05  # the weight below which a model's lesser warnings stay in the table


def report(
    result: Comparison | Fit | Contrast,
    path: PathLike,
    *,
    level: float = 0.95,
    sections: Sequence[Section] = (),
) -> Path:
    """Write one HTML page that needs no network: the answer, how far to trust it, the evidence.

    Parameters
    ----------
    result
        A fit, a comparison or a contrast.
    path
        The file to write, such as ``"report.html"``.
    level
        The probability inside each interval.
    sections
        Further parts, from ``bayesrecruit.extend.Section``, to put after the family's own. One
        with the same ``file`` as one of those takes its place.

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


def _checks(comparison: Comparison) -> pd.DataFrame:
    """The candidates' checks, and those of the rivals that predictions rest on."""
    rivals = [
        fit.checks.assign(model=name)
        for name, fit in comparison.leading.fits.items()
        if name not in comparison.table.index
    ]
    return pd.concat([comparison.checks, *rivals], ignore_index=True)


def doubts(comparison: Comparison) -> list[str]:
    """The advice of each check that a model with real weight, or a failed one, did not pass."""
    weights, checks = comparison.leading.weights(), _checks(comparison)
    matters = checks["model"].isin([*comparison.unconverged, *comparison.failures])
    matters |= checks["model"].map(weights) >= _MATTERS
    told = checks[(checks["advice"] != "") & matters]
    return [
        f"{listing(models.unique())}: {advice}"
        for advice, models in told.groupby("advice", sort=False)["model"]
    ]


class Results:
    """What is told about one comparison. ``command`` is the command line that made it, if any."""

    def __init__(
        self, comparison: Comparison, level: float, extra: Sequence[Section] = (), command: str = ""
    ) -> None:
        self.comparison, self.level, self.command = comparison, level, command
        replaced = {section.file for section in extra if section.file}
        own = comparison.presenter.sections(comparison, level)
        self.own = [*(section for section in own if section.file not in replaced), *extra]
        self.findings = [line for section in self.own for line in section.findings]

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
        own = [s for s in self.own if s.title and not s.leads and s.plot != "data"]
        sections = [
            *self._pictured(),
            self._trust(),
            *self._challenges(),
            *self._data(),
            *equations.sections(comparison, self.level),
            *own,
            *self._weights(),
            *criticism.sections(comparison),
            self._methods(),
            *self._record(),
        ]
        found = comparison.presenter.findings(comparison, self.level)
        return Page(
            title=comparison.presenter.question,
            subtitle=comparison.data.title,
            cautions=comparison.cautions(),
            answer=[*(line for answer in found for line in answer.lines), *self.findings],
            sections=[
                replace(s, plot=partial(self._draw, s.plot)) if isinstance(s.plot, str) else s
                for s in sections
            ],
        )

    def _draw(self, kind: str, figure: Any) -> None:
        self.comparison.plot(kind, ax=figure, level=self.level)

    def _pictured(self) -> list[Section]:
        """The picture of the answer. A family that names none gets its fit."""
        if leading := [section for section in self.own if section.leads]:
            return leading
        if any(section.plot == "fit" for section in self.own):
            return []
        return [Section("The fit", "Averaged over the models.", plot="fit", leads=True)]

    def _data(self) -> list[Section]:
        own = [section for section in self.own if section.plot == "data" and not section.leads]
        if own or not self.comparison.best.observations.time_series:
            return own
        return [Section("The data through time", "As the models saw them.", plot="data")]

    def _trust(self) -> Section:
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
        if comparison.notices:
            text += " The last points say how the data were read and used; check them."
        return Section(
            "How far to trust it",
            text,
            _checks(comparison),
            points=[*doubts(comparison), *comparison.notices],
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
            "is its share in the estimates. An answer is firm only if it survives every challenge, "
            "and its own lead is over two standard errors."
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
        if self.comparison.leading is not self.comparison:
            text += (
                " These are the weights among the candidates alone. With the rivals that joined "
                f"them, estimates rest on {challenges.resting_on(self.comparison.leading)}."
            )
        return [
            Section(
                "Model weights",
                text,
                table[shown.split()].dropna(axis=1, how="all").reset_index(),
                plot="weights",
            )
        ]

    def _methods(self) -> Section:
        comparison = self.comparison
        told = methods(comparison.alternatives, comparison.asked, comparison.presenter, self.level)
        further = [" ".join(section.methods) for section in self.own if section.methods]
        return Section(
            "Methods, for a paper",
            "Written from the record of this run. Add where the data came from, their units, and "
            "any change to them that is listed under how far to trust it.",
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
