"""De Barros and Toresen (1998): its summaries, and its analysis on a simulation of its design."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit import datasets
from bayesrecruit.datasets.simulated import HERRING_GROUPS
from bayesrecruit.families.meta_analysis import MetaAnalysis, estimates_data
from bayesrecruit.families.mortality import MortalityAtAge, bootstrap_survival, f_test
from bayesrecruit.families.mortality.challenges import FALLS, LEAST_SPREAD
from bayesrecruit.families.mortality.classical import f_ratio
from bayesrecruit.families.mortality.findings import groups
from bayesrecruit.inference.verdicts import UNCLEAR, YES
from bayesrecruit.modelling.draws import interval
from bayesrecruit.papers.ledger import (
    ARITHMETIC,
    IMPOSSIBLE,
    SIMULATION,
    SUMMARIES,
    Conclusion,
    Ledger,
    Settings,
    published,
)
from bayesrecruit.papers.pictures import Picture
from bayesrecruit.papers.study import Study, standing, weigh
from bayesrecruit.presentation.numbers import estimate, percent
from bayesrecruit.presentation.section import Section
from bayesrecruit.results.comparison import Comparison

DATASETS = ()
# The paper's test of age, which its summaries cannot repeat.
_TESTED = ("constant-groups", "declining-groups")
_SIMULATED = (
    "On simulated data whose mortality was set from the paper's survivals, so likeness is no "
    "evidence."
)
_THREE_LEVELS = {"high": (1983, 1989, 1990, 1991), "middle": (1992,), "low": HERRING_GROUPS["low"]}


def recompute(settings: Settings) -> Ledger:
    ledger = Ledger("de Barros and Toresen 1998", MortalityAtAge.presenter.source)
    note = "They are not printed, and no public copy is known."
    ledger.add("Figures 1-7", "the acoustic estimates", IMPOSSIBLE, note=note)
    _cohorts(ledger, settings.seed)
    data = datasets.simulated_herring()
    models = MortalityAtAge.candidates(data, groups=HERRING_GROUPS)
    if not settings.all_replicates:
        models = [model for model in models if model.name in _TESTED]
    comparison = weigh(models, data, settings.seed, challenge=False)
    _f_tests(ledger, data, settings.seed)
    _weights(ledger, comparison)
    _survival(ledger, comparison)
    ledger.sections += [
        Section(
            "Survival and the share of deaths, simulated",
            "As in the paper's Figures 3 to 5.",
            plot=lambda f: comparison.plot("survival", ax=f),
        ),
        Section(
            "Survival against abundance, simulated",
            "As in the paper's Figure 6.",
            plot=lambda f: comparison.plot("abundance", ax=f),
        ),
    ]
    return ledger


def _cohorts(ledger: Ledger, seed: int) -> None:
    """A hierarchy over Table 3's survivals, with their errors as printed and then doubled."""
    printed = published("de_barros_toresen_1998_table3").drop(list(HERRING_GROUPS))
    # The lower limits of the poor cohorts are rounded to 0, so the upper ones give the errors.
    logs = np.log(printed["survival"])
    errors = (np.log(printed["upper"]) - logs) / 1.96
    model, fits = MetaAnalysis(prior={"spread": "HalfNormal(2)"}), []
    for factor in (1, 2):
        table = pd.DataFrame({"estimate": logs, "standard_error": factor * errors})
        fit = model.fit(estimates_data(table, "the published survivals"), seed=seed)
        fits.append(ledger.checked(fit))
        ledger.add(
            "Table 3, pooled",
            "SD of log survival between cohorts" + (", with errors doubled" if factor > 1 else ""),
            SUMMARIES,
            draws=fit.draws["spread"],
        )
    survivals = np.exp(fits[0].prediction().draws)
    for (cohort, paper), draws in zip(printed["survival"].items(), survivals.T, strict=True):
        quantity = f"percent surviving, {cohort}"
        ledger.add("Table 3, pooled", quantity, SUMMARIES, printed=paper, draws=draws)
    ledger.headline = Picture(
        ledger.matching("Table 3, pooled", "^percent"),
        "Percent surviving to age 3",
        title=f"{ledger.title}\nfrom its summaries",
        names=list(printed.index),
        log=True,
    )
    text = (
        "The paper's survivals and their bootstrap limits go into a hierarchical model. It "
        "treats their errors as independent, though they share the curve's shape."
    )
    ledger.show("Survival by cohort", text, ledger.headline)
    plain, doubled = (fit.draws["spread"] for fit in fits)
    holds = [standing(YES if interval(s)[1] > LEAST_SPREAD else UNCLEAR) for s in (plain, doubled)]
    ledger.conclusion = Conclusion(
        "It claimed that the survival of young herring differs greatly between cohorts, and by its "
        f"printed summaries that {holds[0]}: the SD of log survival is {estimate(plain, 0.95)}.",
        f"With the paper's errors doubled it {holds[1]}, at {estimate(doubled, 0.95)}. Its other "
        "claim, that mortality falls with age, cannot be challenged without the data.",
        "No public copy of the estimates is known, for the paper's years or since.",
    )


def _weights(ledger: Ledger, comparison: Comparison) -> None:
    study = Study.of(comparison, FALLS)
    study.enter(ledger)
    study.enter_weights(ledger, "Simulated weights", SIMULATION)
    text = (
        "These stand for an F test. The paper chose its two groups after seeing the data, "
        "which flatters them. --all-replicates adds the other hypotheses, and a mixture that must "
        "find the groups itself."
    )
    ledger.sections.append(
        Section("Model weights on the simulated data", text, study.weights_for_reading())
    )
    finding = (
        "On simulated herring, made to follow the paper's model, mortality that falls with age "
        f"gets {percent(study.support)} of the LOO weight."
    )
    if (chance := groups(comparison)) is not None:
        right = ((chance > 0.5) == chance.index.isin(HERRING_GROUPS["high"])).sum()
        finding += f" A mixture puts {right} of the 9 cohorts in their true group."
    ledger.findings.append(finding)


def _f_tests(ledger: Ledger, data: Any, seed: int) -> None:
    model = partial(MortalityAtAge, errors="paper")
    full, two = model(levels="separate"), model(levels="groups", groups=HERRING_GROUPS)
    hypotheses = {
        "one level": (model(levels="shared"), full),
        "two levels": (two, full),
        "three levels": (model(levels="groups", groups=_THREE_LEVELS), full),
        "constant": (replace(two, mortality="constant"), None),
        "declining": (two, None),
    }
    for number in ("1", "2"):
        printed = published(f"de_barros_toresen_1998_table{number}")
        whole = printed.loc["full"]
        for name, paper in printed.drop("full").iterrows():
            ratio = f_ratio(
                paper["sum_of_squares"], paper["df"], whole["sum_of_squares"], whole["df"]
            )
            ledger.add(
                f"Table {number}",
                f"F ratio, {name}",
                SUMMARIES,
                printed=paper["f_ratio"],
                ml=ratio,
                tolerance=0.001,
                wrong=1,
                method=ARITHMETIC,
            )
            test = f_test(*hypotheses[name], data, seed=seed)
            note = (
                f"{_SIMULATED} Bootstrap p = {test.p_value:.3f}; the paper's is {paper['p_value']}."
            )
            ledger.add(
                "Simulated tests",
                f"F ratio, {name}",
                SIMULATION,
                printed=paper["f_ratio"],
                ml=test.f_ratio,
                note=note,
            )
    text = (
        "The paper's method, with its error model and 999 bootstrap refits, on the simulated data."
    )
    table = ledger.table.query("table == 'Simulated tests'")[
        ["quantity", "published", "ml", "note"]
    ]
    ledger.sections.append(
        Section(
            "F tests on the simulated data",
            text,
            table,
            headings={"published": "The paper", "ml": "Simulated"},
        )
    )


def _survival(ledger: Ledger, comparison: Comparison) -> None:
    printed, data = published("de_barros_toresen_1998_table3")["survival"], comparison.data
    for fit in comparison.fits.values():
        if fit.model.name not in ("declining-groups", "declining-separate"):
            continue
        classical = bootstrap_survival(
            replace(fit.model, errors="paper"), data, seed=fit.seed
        ).droplevel("age")
        survival = np.exp(
            fit.model.log_survival(fit.draws, data, fit.draws["loss"], np.array([3.0]))
        )
        for i, (level, ours) in enumerate(classical.iterrows()):
            truth = data.truth[f"survival[{HERRING_GROUPS.get(level, [level])[0]}]"]
            note = (
                f"{_SIMULATED} True {100 * truth:.2g}; bootstrap {100 * ours['lower']:.2g} to "
                f"{100 * ours['upper']:.2g}."
            )
            draws = 100 * survival[:, i, 0]
            ledger.add(
                "Table 3",
                f"percent surviving, {level}",
                SIMULATION,
                printed=printed[str(level)],
                ml=100 * ours["estimate"],
                draws=draws,
                note=note,
            )
    text = (
        "The paper's figures are for real herring, and ours for simulated ones. The posterior "
        "needs no bootstrap, keeps survival below 100%, and does not depend on the unit of "
        "abundance."
    )
    label = "Percent surviving from age 0.4 to 3 (ours: simulated data)"
    picture = Picture(ledger.matching("Table 3"), label, log=True)
    ledger.show("Survival to age 3, simulated", text, picture)
