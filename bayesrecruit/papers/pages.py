"""A page for each paper, and the index."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from bayesrecruit.papers.ledger import FIT, OWN_DATA, Conclusion, Ledger, tally
from bayesrecruit.papers.pictures import Picture, overview
from bayesrecruit.presentation.brief import Brief
from bayesrecruit.presentation.section import Section
from bayesrecruit.report.page import Page

_TALLY = (
    "A figure is inside if it lies in our 95% posterior interval. It agrees if the paper's own "
    "method gives it back within a tolerance that a wrong answer would fail. Arithmetic only "
    "checks printed numbers against each other. A fit to published summaries starts from the "
    "paper's figures, so finding them inside is little evidence."
)
_HEADINGS = {
    "table": "Table",
    "quantity": "Quantity",
    "published": "The paper",
    "posterior_median": "Posterior median",
    "lower": "From",
    "upper": "To",
    "inside": "Inside",
    "loo_weight": "LOO weight",
    "ml": "By the paper's method",
    "agrees": "Agrees",
    "basis": "Rests on",
    "note": "Note",
}


@dataclass(frozen=True, eq=False)
class Finished:
    """What a worker sends back: a ledger's plain parts, and its page."""

    title: str
    conclusion: Conclusion
    headline: Picture
    table: pd.DataFrame
    missing: list[str]
    converged: bool
    html: str

    @classmethod
    def of(cls, ledger: Ledger) -> Finished:
        assert ledger.headline is not None
        return cls(
            title=ledger.title,
            conclusion=ledger.conclusion,
            headline=ledger.headline,
            table=ledger.table,
            missing=ledger.missing,
            converged=not ledger.unconverged,
            html=_page(ledger).html(),
        )


def _figures(title: str, text: str, table: pd.DataFrame) -> Section:
    return Section(
        title,
        text,
        table[list(_HEADINGS)],
        folded=True,
        headings=_HEADINGS,
        level=0.95,
        appendix=True,
    )


def _page(ledger: Ledger) -> Page:
    table, sections = ledger.table, []
    if ledger.missing:
        text = "This page is short of these results."
        sections.append(Section("What is missing", text, points=ledger.missing))
    verdict, challenges, since = ledger.conclusion
    found = Section("More on the answer", points=[challenges, since, *ledger.findings])
    lead = [section for section in ledger.sections if section.plot][:1]
    sections += [found, *(replace(s, leads=s in lead) for s in ledger.sections)]
    sections.append(Section("The tally", _TALLY, tally(table), appendix=True))
    misses = table[table["agrees"].eq(False) | table["inside"].eq(False)]
    if len(misses):
        text = f"{len(misses)} figures differ, or lie outside. Nothing was tuned to close a gap."
        sections.append(_figures("Where we differ", text, misses))
    if ledger.notices:
        notices = [(name, " ".join(lines)) for name, lines in ledger.notices.items()]
        text = "Whom to credit for each series, and what was left out of it or changed."
        about = pd.DataFrame(notices, columns=["Data", "Notices"])
        sections.append(Section("The data", text, about, appendix=True))
    text = "These are the paper's rows of reproduction.csv."
    sections.append(_figures("Every figure", text, table))
    stops = []
    if ledger.unconverged:
        stops.append("Some fits did not converge. Do not rely on those that the evidence lists.")
        sections.insert(0, Section("Fits that did not converge", points=ledger.unconverged))
    brief = Brief([verdict], [challenges], also=[since], stops=stops)
    return Page(title=ledger.title, subtitle=ledger.source, brief=brief, sections=sections)


def index(done: Mapping[str, Finished]) -> Page:
    papers = list(done.values())
    claims = pd.DataFrame(
        [(paper.title, paper.conclusion.verdict) for paper in papers],
        columns=["Paper", "Does it hold?"],
    )
    sections = [
        Section(
            "Each paper against our posterior",
            plot=partial(overview, [paper.headline for paper in papers]),
            leads=True,
        ),
        Section("What each claimed", table=claims),
        Section(
            "Under the challenges",
            "A challenge is a rival explanation that a referee would raise.",
            points=[f"{paper.title}: {paper.conclusion.challenges}" for paper in papers],
        ),
        Section(
            "In the years since",
            points=[f"{paper.title}: {paper.conclusion.since}" for paper in papers],
        ),
    ]
    missing = [f"{paper.title}: {line}" for paper in papers for line in paper.missing]
    if missing:
        sections.append(Section("What is missing", points=missing))
    rows = pd.concat([paper.table for paper in papers])
    sections.append(Section("The tally", _TALLY, tally(rows), appendix=True))
    refitted = rows[(rows["method"] == FIT) & (rows["basis"] == OWN_DATA)]
    inside, agrees = (refitted[name].dropna().astype(bool) for name in ("inside", "agrees"))
    found = (
        f"Where we refitted a paper's own data, {inside.sum()} of {len(inside)} published figures "
        f"lie in our 95% interval, and the paper's own method gives back {agrees.sum()} of "
        f"{len(agrees)}."
    )
    where = "The evidence says whether each paper's claim holds."
    brief = Brief(
        [*[found] * bool(len(refitted)), where],
        ["Only two of the five papers print their data. The others cannot be refitted exactly."],
        also=["Some results are missing, for want of data."] * bool(missing),
        stops=[
            f"A fit for {paper.title} did not converge. Its page says which."
            for paper in papers
            if not paper.converged
        ],
    )
    return Page(
        title="What decides how many young fish survive?",
        subtitle="The papers' results as posteriors and LOO weights",
        brief=brief,
        sections=sections,
        links={paper.title: f"{name}.html" for name, paper in done.items()},
    )
