"""Myers and Cadigan (1993), recomputed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from bayesrecruit.errors import SamplingError
from bayesrecruit.families.density_dependence import DensityDependence
from bayesrecruit.modelling.draws import Array
from bayesrecruit.papers import sources
from bayesrecruit.papers.ledger import IMPOSSIBLE, Conclusion, Ledger, Settings
from bayesrecruit.papers.myers_cadigan_1993 import appendix, cod, figures, fits, pooling
from bayesrecruit.papers.myers_cadigan_1993.fits import PERIODS, Fitted
from bayesrecruit.papers.myers_cadigan_1993.populations import COD, FURTHER, LAST_YEAR, Population
from bayesrecruit.papers.pictures import Picture
from bayesrecruit.papers.study import count, fate, standing, to_hundredths
from bayesrecruit.presentation.numbers import percent
from bayesrecruit.presentation.section import Section

DATASETS = tuple(str(population.dataset) for population in FURTHER)
_POPULATIONS = 17


def recompute(settings: Settings) -> Ledger:
    ledger = Ledger("Myers and Cadigan 1993", DensityDependence.presenter.source)
    found = sources.at_hand(ledger, DATASETS, "The surveys of more of its populations")
    fitted = _both_periods(COD, settings.seed)
    for population in (each for each in FURTHER if each.dataset in found):
        try:
            fitted += _both_periods(population, settings.seed)
        except SamplingError as error:
            ledger.missing.append(str(error))
    for each in fitted:
        fits.enter(ledger, each)
    _populations(ledger, fitted)
    cod.table_2(ledger, fitted[0])
    _cod_weights(ledger, fitted[:2])
    cod.figure_1(ledger)
    text = (
        "Each line is a population, averaged over the surveys at each age. Ours are posterior "
        "medians with 95% intervals, cut off at the axes. The paper's are pale where we have no "
        "data."
    )
    ledger.sections.append(Section("Figures 2 and 3", text, plot=partial(figures.draw, fitted)))
    pooling.of_printed(ledger, settings.seed)
    pooled = pooling.of_ours(ledger, fitted, settings.seed)
    pooling.show(ledger)
    ledger.add(
        "Tables 2-5",
        f"the other {_POPULATIONS - len(fitted) // len(PERIODS)} populations",
        IMPOSSIBLE,
        note="The paper prints their estimates but not their data.",
    )
    appendix.table_a2_1(ledger, 1000 if settings.all_replicates else 200, settings.seed)
    _conclude(ledger, fitted, pooled)
    return ledger


def _both_periods(population: Population, seed: int) -> list[Fitted]:
    return [fits.fit(population, seed, paper_years=paper_years) for paper_years in PERIODS]


def _populations(ledger: Ledger, fitted: Sequence[Fitted]) -> None:
    rows = ledger.table.query("table.str.endswith('oldest age')")
    names = [f"{each.population.name}, {each.year_classes}{each.mark}" for each in fitted]
    picture = Picture(
        rows,
        "Lambda at the oldest age (below 1: density dependence)",
        names=names,
        nothing=1,
        log=True,
    )
    # With cod alone, there is room for both its periods.
    shown = [each.paper_years or len(fitted) == len(PERIODS) for each in fitted]
    ledger.headline = replace(
        picture,
        rows=rows[shown],
        label="Lambda at the oldest age",
        title=ledger.title,
        names=names
        if all(shown)
        else [f.population.name + f.mark for f in fitted if f.paper_years],
    )
    table = []
    for each in fitted:
        weights = each.study.weights.filter(regex="^dependent", axis="index").sum(skipna=False)
        cell = to_hundredths(each.oldest_lambda, named=False)
        table.append(
            {
                "Population": each.population.name,
                "Year classes": each.year_classes,
                "Lambda (95%)": cell if each.answerable else "the data cannot say",
                "AICc weight": weights["aicc_weight"],
                "LOO weight": weights["loo_weight"],
                "Chance of density dependence": percent(each.probability),
                **each.study.answers,
            }
        )
    text = (
        "Each population is fitted on the paper's years, and then on all. For North Sea cod those "
        f"are the paper's complete rows, and for the others the surveys up to {LAST_YEAR}. Lambda "
        "is from the paper's model, which has no chance in survival. Such chance, or a poor "
        "reference survey, raises lambda, and may take it above 1. The weights are those of the "
        "models in which lambda is free. Density dependence means that it is free and below 1."
    )
    ledger.sections.append(Section("The populations", text, pd.DataFrame(table), plot=picture.fill))


def _cod_weights(ledger: Ledger, both: Sequence[Fitted]) -> None:
    tables = [
        each.study.weights_for_reading().assign(**{"Year classes": each.year_classes})
        for each in both
    ]
    text = "The paper fits only the last of these models, and drops nine year classes with a gap."
    ledger.sections.append(
        Section("North Sea cod's model weights", text, pd.concat(tables), folded=True)
    )


def _conclude(ledger: Ledger, fitted: Sequence[Fitted], pooled: dict[bool, Array]) -> None:
    own, whole, *further = fitted
    verdict = (
        "It claimed that big year classes die faster as juveniles, and on its own 12 year "
        f"classes of North Sea cod that {standing(own.study.own)}: lambda is "
        f"{to_hundredths(own.oldest_lambda)} in its model, and the chance of density "
        f"dependence is {percent(own.probability)} once models without it get their LOO weight."
    )
    challenges = (
        f"On all 21 of the cod's year classes the claim {standing(whole.study.own)}, with a chance "
        f"of {percent(whole.probability)}. Under the challenges it {fate(whole.study)}."
    )
    since = "The later years of the other populations need the public data."
    if later := [each.study for each in further if not each.paper_years]:
        since = "Too few of the populations at hand give a lambda for it to be pooled."
        challenges += (
            f" On all years of {len(later)} of the other 16 populations, the candidates say "
            f"{count(study.own for study in later)}, and the challenges leave "
            f"{count(study.answer for study in later)}."
        )
    if len(pooled) == len(PERIODS):
        since = (
            f"Pooled over the populations, lambda is {to_hundredths(pooled[True])} on the paper's "
            f"years, and {to_hundredths(pooled[False])} on all years. Any chance in survival "
            "raises both."
        )
    ledger.conclusion = Conclusion(verdict, challenges, since)
    ledger.findings.append(
        f"For North Sea cod the paper has P = 0.000. In its model, the chance that every lambda is "
        f"below 1 is {percent(cod.chance_below_1(own))} on its year classes, and "
        f"{percent(cod.chance_below_1(whole))} on all 21."
    )
