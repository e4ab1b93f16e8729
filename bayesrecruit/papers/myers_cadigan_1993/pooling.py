"""Lambda at the oldest age by species. The paper judges that by eye; here it is a hierarchy."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayesrecruit.families.meta_analysis import MetaAnalysis, estimates_data
from bayesrecruit.modelling.arrays import Array
from bayesrecruit.papers.ledger import LATER_DATA, SUMMARIES, Ledger
from bayesrecruit.papers.myers_cadigan_1993.figures import printed_by_age
from bayesrecruit.papers.myers_cadigan_1993.fits import PERIODS, Fitted
from bayesrecruit.papers.pictures import Picture

EVERY = "all species"
_MODEL = MetaAnalysis(prior={"spread": "HalfNormal(0.3)"})
_TYPICAL = {"cod": 0.5}  # as the text has it


def _averages(ledger: Ledger, table: pd.DataFrame, seed: int) -> dict[str, tuple[int, Array]]:
    """For each species with several populations, their number and draws of their average."""
    found = {}
    for species, own in [*table.groupby("species"), (EVERY, table)]:
        if len(own) > 1:
            data = estimates_data(own[["estimate", "standard_error"]], species)
            found[species] = len(own), ledger.checked(_MODEL.fit(data, seed=seed)).draws["average"]
    return found


def of_printed(ledger: Ledger, seed: int) -> None:
    rows = printed_by_age().query("kind == 'lambda'")
    oldest = rows.groupby(["species", "region"]).last().reset_index()
    for species, (count, draws) in _averages(ledger, oldest, seed).items():
        ledger.add(
            "Meta-analysis",
            f"lambda of {species}",
            SUMMARIES,
            printed=_TYPICAL.get(species, np.nan),
            draws=draws,
            note=f"From the published lambda at the oldest age of {count} populations, whose "
            "standard errors are too small.",
        )


def of_ours(ledger: Ledger, fits: Sequence[Fitted], seed: int) -> dict[bool, Array]:
    """Returns draws of the average over all species, on the paper's years (True) and on all."""
    overall = {}
    for paper_years, period in PERIODS.items():
        rows = []
        for fitted in fits:
            if fitted.paper_years == paper_years and fitted.answerable:
                # A ratio is nearer to normal in logs, and quantiles ignore its long tail.
                low, middle, high = np.quantile(np.log(fitted.oldest_lambda), [0.16, 0.5, 0.84])
                rows.append((fitted.population.species, middle, (high - low) / 2))
        table = pd.DataFrame(rows, columns=["species", "estimate", "standard_error"])
        for species, (count, logs) in _averages(ledger, table, seed).items():
            ledger.add(
                f"Meta-analysis, {period.lower()}",
                f"lambda of {species}",
                LATER_DATA,
                printed=_TYPICAL.get(species, np.nan),
                draws=np.exp(logs),
                note=f"The geometric mean, from our posteriors for {count} populations.",
            )
            if species == EVERY:
                overall[paper_years] = np.exp(logs)
    return overall


def show(ledger: Ledger) -> None:
    rows = ledger.table.query("table.str.startswith('Meta-analysis')")
    species = rows["quantity"].str.removeprefix("lambda of ")
    source = rows["table"].str.partition(", ")[2].map(lambda s: f"ours, {s}" if s else "printed")
    names = (species + ": " + source).sort_values(key=lambda _: species, kind="stable")
    text = (
        "Each population's lambda at its oldest age goes into a hierarchical model: first the "
        "paper's printed estimates, and then our posteriors, where a species has several. The ages "
        "spanned differ between populations."
    )
    picture = Picture(rows.loc[names.index], "Average lambda", names=list(names), nothing=1)
    ledger.show("Lambda by species", text, picture)
