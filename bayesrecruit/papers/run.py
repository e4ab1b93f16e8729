"""Recomputing the papers side by side, and writing their pages."""

from __future__ import annotations

import importlib
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from bayesrecruit import datasets, parallel
from bayesrecruit.data.export import csv_files
from bayesrecruit.errors import ConvergenceWarning, require_choice
from bayesrecruit.files import PathLike, as_path
from bayesrecruit.modelling.draws import checked_seed
from bayesrecruit.papers import pages, sources
from bayesrecruit.papers.ledger import Settings
from bayesrecruit.papers.pages import Finished
from bayesrecruit.progress import Progress
from bayesrecruit.report.folder import OutputFolder

# The slowest first, so that the workers finish together.
PAPERS = (
    "gudmundsson_2004",
    "myers_cadigan_1993",
    "brodziak_2001",
    "de_barros_toresen_1998",
    "fromentin_2001",
)


@dataclass(frozen=True, eq=False)
class Reproduction:
    """The rows of reproduction.csv, a line about each paper, and whether every fit converged."""

    table: pd.DataFrame
    lines: list[str]
    converged: bool


def _module(paper: str) -> Any:
    """It has ``recompute``, and the names of the public ``DATASETS`` that it can use."""
    return importlib.import_module(f"bayesrecruit.papers.{paper}")


def _one(paper: str, settings: Settings) -> Finished:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the page says so
        return Finished.of(_module(paper).recompute(settings))


def reproduce(
    out: PathLike,
    *,
    papers: Sequence[str] = PAPERS,
    seed: int = 0,
    all_replicates: bool = False,
    download: bool = False,
    stock_smart: PathLike | bool = False,
    progress: bool = False,
) -> Reproduction:
    """Recompute papers, and write index.html, a page for each and reproduction.csv to ``out``.

    Any public data that are at hand are used.

    Parameters
    ----------
    all_replicates
        Run Table A2.1 with its 1000 replicates and not 200, and the slower side analyses.
    download
        Get the public data that are not at hand. If that fails, it warns and goes on.
    stock_smart
        The path of a copy of NOAA's data for Brodziak's eleven stocks, or True to download them.
    """
    for paper in papers:
        require_choice("paper", paper, PAPERS)
    own_copy = None
    if stock_smart and stock_smart is not True and "brodziak_2001" in papers:
        own_copy = as_path(stock_smart)
        for stock in datasets.STOCK_SMART_STOCKS:  # a wrong file is refused before any fit
            datasets.stock_smart(stock, path=own_copy)
    settings = Settings(checked_seed(seed), all_replicates, own_copy)
    with OutputFolder.open(out) as folder:
        wanted = [name for paper in papers for name in _module(paper).DATASETS]
        if not download:
            wanted = [name for name in wanted if name == "stock-smart" and stock_smart is True]
        for problem in sources.download(wanted):
            warnings.warn(problem, stacklevel=2)
        done = _recompute(papers, settings, progress)
        tables = {paper: found.table for paper, found in done.items()}
        table = pd.concat(tables, names=["paper"]).droplevel(1).reset_index()
        notices = folder.publish(
            {
                **{f"{paper}.html": found.html.encode() for paper, found in done.items()},
                **csv_files("reproduction.csv", table),
                "index.html": pages.index(done).html().encode(),
            }
        )
    lines = [f"{found.title}: {found.conclusion.verdict}" for found in done.values()]
    if any(found.missing for found in done.values()):
        lines.append(
            "Some results need data that were not at hand or usable. The report says which."
        )
    return Reproduction(table, [*lines, *notices], all(found.converged for found in done.values()))


def _recompute(papers: Sequence[str], settings: Settings, progress: bool) -> dict[str, Finished]:
    """In the order in which they were published."""
    jobs = {paper: partial(_one, paper, settings) for paper in papers}
    workers, done = parallel.default_workers(), {}
    with Progress(progress) as shown:
        shown.expect(len(jobs), "Recomputing. That takes minutes, and longer with the public data.")
        # A lone paper stays here, and shares out its own fits.
        for paper, outcome in parallel.outcomes(
            jobs, workers if len(jobs) > 1 else 1, fresh=len(jobs) > 1
        ):
            if isinstance(outcome, Exception):
                raise outcome
            done[paper] = outcome
            shown.step(f"Finished {paper}")
    return {paper: done[paper] for paper in sorted(done, key=lambda name: name[-4:] + name)}
