"""Lambda at the oldest age by species. The paper judges that by eye; here it is a hierarchy."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayesrecruit.families.meta_analysis import MetaAnalysis, estimates_data
from bayesrecruit.modelling.draws import Array
from bayesrecruit.papers.ledger import LATER_DATA, SUMMARIES, Ledger
from bayesrecruit.papers.myers_cadigan_1993.figures import printed_by_age
from bayesrecruit.papers.myers_cadigan_1993.fits import PERIODS, Fitted
from bayesrecruit.papers.pictures import Picture

EVERY = "all species"
_MODEL = MetaAnalysis(prior={"spread": "HalfNormal(0.3)"})
_TYPICAL = {"cod": 0.5}  # as the text has it


def _pool(ledger: Ledger, name: str, basis: str, logs: pd.DataFrame, seed: int) -> Array | None:
    """Enter the mean of each species that has several populations, and return that of all.

    Lambda is a ratio, which is nearer to normal in logs.
    """
    draws = None
    for species, own in [*logs.groupby("species"), (EVERY, logs)]:
        if len(own) > 1:
            data = estimates_data(own[["estimate", "standard_error"]], species)
            draws = np.exp(ledger.checked(_MODEL.fit(data, seed=seed)).draws["average"])
            ledger.add(
                name,
                f"lambda of {species}",
                basis,
                printed=_TYPICAL.get(species, np.nan),
                draws=draws,
                note=f"The geometric mean at the oldest age of {len(own)} populations.",
            )
    return draws


def of_printed(ledger: Ledger, seed: int) -> None:
    """Surveys of one age share the reference's error, so their mean is taken to be no surer."""
    rows, keys = printed_by_age().query("kind == 'lambda'"), ["species", "region"]
    oldest = rows[rows["age"] == rows.groupby(keys)["age"].transform("max")]
    means = oldest.groupby(keys)[["estimate", "standard_error"]].mean().reset_index()
    logs = means.assign(
        estimate=np.log(means["estimate"]),
        standard_error=means["standard_error"] / means["estimate"],
    )
    _pool(ledger, "Meta-analysis", SUMMARIES, logs, seed)


def of_ours(ledger: Ledger, fits: Sequence[Fitted], seed: int) -> dict[bool, Array]:
    """Returns draws of the mean over all species, on the paper's years (True) and on all."""
    overall = {}
    for paper_years, period in PERIODS.items():
        rows = []
        for fitted in fits:
            if fitted.paper_years == paper_years and fitted.answerable:
                # Quantiles ignore the ratio's long tail.
                low, middle, high = np.quantile(np.log(fitted.oldest_lambda), [0.16, 0.5, 0.84])
                rows.append((fitted.population.species, middle, (high - low) / 2))
        logs = pd.DataFrame(rows, columns=["species", "estimate", "standard_error"])
        draws = _pool(ledger, f"Meta-analysis, {period.lower()}", LATER_DATA, logs, seed)
        if draws is not None:
            overall[paper_years] = draws
    return overall


def show(ledger: Ledger) -> None:
    rows = ledger.table.query("table.str.startswith('Meta-analysis')")
    species = rows["quantity"].str.removeprefix("lambda of ")
    source = rows["table"].str.partition(", ")[2].map(lambda s: f"ours, {s}" if s else "printed")
    names = (species + ": " + source).sort_values(key=lambda _: species, kind="stable")
    text = (
        "Each population's lambda at its oldest age goes into a hierarchical model: first the "
        "paper's printed estimates, and then our posteriors, where a species has several. The ages "
        "spanned differ between populations, and the printed standard errors are too small."
    )
    picture = Picture(rows.loc[names.index], "Average lambda", names=list(names), nothing=1)
    ledger.show("Lambda by species", text, picture)
