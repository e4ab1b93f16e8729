"""Gudmundsson (2004), recomputed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrecruit import datasets
from bayesrecruit.data.surveys import SurveyData
from bayesrecruit.errors import InputError, SamplingError
from bayesrecruit.families.forecast import YearClassStrength
from bayesrecruit.families.forecast.challenges import CURVED
from bayesrecruit.inference.verdicts import YES
from bayesrecruit.modelling.draws import Array
from bayesrecruit.papers import sources
from bayesrecruit.papers.gudmundsson_2004 import tables
from bayesrecruit.papers.ledger import (
    IMPOSSIBLE,
    LATER_DATA,
    OWN_DATA,
    Conclusion,
    Ledger,
    Settings,
    published,
)
from bayesrecruit.papers.pictures import Picture
from bayesrecruit.papers.study import Study, fate, standing, to_hundredths, weigh
from bayesrecruit.presentation.section import Section
from bayesrecruit.results.comparison import Comparison

DATASETS = ()  # his haddock and the later years have no published file with a stock series
_MODELS = {
    "cod": YearClassStrength.candidates(),
    "haddock": YearClassStrength.candidates(youngest_year_effect=True, last_stock_sd=0.23),
}
_COLUMNS = {
    "cod": "year, age1, age2, age3, age4, stock_age4",
    "haddock": "year, age1, age2, age3, stock_age3",
}
_NOT_HIS = "The stock series is not the paper's own."
_TUNED = "The later assessments were tuned to this survey, unlike the paper's."
_POWERS = "The age 1 power"


class _Fitted(NamedTuple):
    species: str
    years: str
    study: Study
    power: Array  # phi_1 in the theta model


def recompute(settings: Settings) -> Ledger:
    ledger = Ledger("Gudmundsson 2004", YearClassStrength.presenter.source)
    comparison, cod = _fit(ledger, "cod", datasets.icelandic_cod(), OWN_DATA, settings.seed)
    for form, table in (("theta", "3"), ("gamma", "4")):
        tables.table_2(ledger, comparison.fits[form], form)
        tables.smoothed(ledger, comparison.fits[form], table)
    haddock = local_stock(ledger, "haddock", 2002, settings.seed)
    if haddock is None:
        note = "The paper does not print the haddock data."
        ledger.add("Table 2", "the haddock column", IMPOSSIBLE, note=note)
    later = [local_stock(ledger, "cod", 2021, settings.seed)]
    later.append(local_stock(ledger, "haddock", 2015, settings.seed))
    since = [each for each in later if each]

    _show(ledger, [each for each in (cod, haddock, *since) if each])
    tables.retrospective(ledger, comparison.fits["theta"])
    tables.prediction_sds(ledger, comparison.fits["theta"])
    tables.likelihoods(ledger, comparison, in_full=settings.all_replicates)
    ledger.conclusion = _conclusion(cod, haddock, since)
    weights = cod.study.weights["loo_weight"]
    ledger.findings.append(
        "The paper cannot tell catchability that changes with age (theta) from density-dependent "
        f"mortality (gamma). LOO gives them {weights['theta']:.2f} and {weights['gamma']:.2f} of "
        "the weight."
    )
    return ledger


def _fit(
    ledger: Ledger, species: str, data: SurveyData, basis: str, seed: int
) -> tuple[Comparison[YearClassStrength], _Fitted]:
    comparison = weigh(_MODELS[species], data, seed)
    years, theta = f"{data['year'].min()}-{data['year'].max()}", comparison.fits["theta"]
    fitted = _Fitted(species, years, Study.of(comparison, CURVED), theta.draws["phi_1"])
    fitted.study.enter(ledger)
    fitted.study.enter_weights(ledger, "Model weights", basis, f"{species}, {years}: ")
    column = "theta" if species == "cod" else species
    ledger.add(
        _POWERS,
        f"{species}, {years}",
        basis,
        printed=published("gudmundsson_2004_table2").loc["phi_1", column],
        ml=theta.ml.estimates["phi_1"] if theta.ml and theta.ml.converged else np.nan,
        draws=fitted.power,
        note="phi_1 in the theta model." + ("" if basis == OWN_DATA else f" {_NOT_HIS}"),
    )
    return comparison, fitted


def local_stock(ledger: Ledger, species: str, last: int, seed: int) -> _Fitted | None:
    """The user's own table of a species, if there is one. Haddock to 2002 is also Table 2's."""
    use, file = f"Icelandic {species} up to {last}", f"surveys/icelandic_{species}_1985_{last}.csv"
    data = sources.local_surveys(ledger, file, use, _COLUMNS[species])
    if data is None:
        return None
    credit = "Credit for the survey: Marine and Freshwater Research Institute, Iceland."
    data = data.replace(source=use, notices=(_NOT_HIS, *data.notices, credit))
    try:
        comparison, fitted = _fit(ledger, species, data, LATER_DATA, seed)
        if last == 2002:
            tables.table_2(ledger, comparison.fits["theta"], species)
    except (InputError, SamplingError) as error:
        ledger.missing.append(f"{use}, from {file}. {error}")
        return None
    return fitted


def _show(ledger: Ledger, fitted: list[_Fitted]) -> None:
    ledger.headline = Picture(
        ledger.matching(_POWERS),
        "Power at age 1 (1: proportional)",
        title=ledger.title,
        nothing=1,
    )
    rows = [
        {
            "Data": f"{each.species}, {each.years}",
            **{
                f"Weight of {form} (AICc / LOO)": "{:.2f} / {:.2f}".format(*weights)
                for form, weights in each.study.weights.iterrows()
            },
            **each.study.answers,
        }
        for each in fitted
    ]
    text = "The table has each form's weights, and the answers to that question."
    if len(fitted) > 1:
        text += " Only the first row is the paper's data. The others' stock series are not its own."
    ledger.sections.append(
        Section(CURVED.text, text, pd.DataFrame(rows), plot=ledger.headline.fill)
    )
    text = (
        "Maximum likelihood gives back the paper's estimates for cod, but for the age 1 error: the "
        "printed figure looks to be net of the year effect. The posterior keeps every SD above 0."
    )
    rows_shown = ledger.matching("Table 2", r"^\w+ model: (?:sigma|phi|theta|gamma)")
    ledger.show("Table 2", text, Picture(rows_shown, "Estimate"))


def _fits(answer: str) -> str:
    """He claimed only that haddock show no departure from proportion."""
    return "is contradicted" if answer == YES else "holds"


def _conclusion(cod: _Fitted, haddock: _Fitted | None, later: list[_Fitted]) -> Conclusion:
    verdict = (
        "It claimed that the indices of young Icelandic cod are far from proportional to the "
        f"stock, and that {standing(cod.study.own)}, with a power at age 1 of "
        f"{to_hundredths(cod.power)}"
    )
    challenges = (
        "With runs of year classes and a change in the survey's catchability, the claim for cod "
        f"{fate(cod.study)}."
    )
    if haddock:
        verdict += (
            "; its claim that haddock's are compatible with proportion "
            f"{_fits(haddock.study.own)}, at {to_hundredths(haddock.power)} on a stock series "
            "that is not the paper's"
        )
        challenges += f" That for haddock {_fits(haddock.study.answer)}."
    since = [
        f"On {each.years}, the claim for {each.species} "
        f"{(_fits if each.species == 'haddock' else standing)(each.study.answer)} after the "
        f"challenges, with a power of {to_hundredths(each.power)}."
        for each in later
    ]
    since.append(_TUNED if later else "The later years need your own tables of them.")
    return Conclusion(f"{verdict}.", challenges, " ".join(since))
