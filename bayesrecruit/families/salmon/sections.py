"""The parts of a salmon report, and its methods."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from bayesrecruit.data.notices import spans
from bayesrecruit.data.salmon import RunData
from bayesrecruit.errors import listing
from bayesrecruit.families.salmon.answer import answers
from bayesrecruit.families.salmon.classical import ricker_regression
from bayesrecruit.families.salmon.comparable import comparable
from bayesrecruit.families.salmon.design import design_of
from bayesrecruit.families.salmon.findings import brood_table, runs
from bayesrecruit.families.salmon.goals import Curve, escapement_goal, reference_points, status
from bayesrecruit.families.salmon.plots import PLOTS
from bayesrecruit.goals.profiles import defined_interval
from bayesrecruit.goals.sections import of_goal, of_points
from bayesrecruit.presentation.presenter import Presenter
from bayesrecruit.presentation.section import Section
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.salmon.model import Salmon

_HEADINGS = {
    "brood_year": "Brood year",
    "escapement": "Escapement",
    "escapement_cv": "Its CV",
    "harvest": "Harvest",
    "harvest_cv": "Its CV",
    "harvest_rate": "Harvest rate",
    "run": "Run",
    "spawners": "Spawners",
    "recruits": "Recruits",
    "share_seen": "Share that returned within the data",
    "change": "What is changed",
    "recruitment": "Recruitment",
    "first_year": "",
    "last_year": "",
    "s_gen": "Sgen",
    "s_msy_80": "80% of Smsy",
    "red": "Chance of red",
    "amber": "Chance of amber",
    "green": "Chance of green",
    "regression": "Least squares",
}


def _headings(data: RunData) -> dict[str, str]:
    at_age = {f"age_{age}": f"Age {age}" for age in data.ages}
    return _HEADINGS | at_age | {f"count_age{age}": f"Sampled at age {age}" for age in data.ages}


def sections(comparison: Comparison[Salmon], level: float) -> list[Section]:
    headings, design = _headings(comparison.data), design_of(comparison.data)
    goal = of_goal(escapement_goal(comparison, level=level))
    advice = [
        *(replace(part, points=()) for part in goal),  # the answer has them
        *of_points(reference_points(comparison, level=level), level, "Of the Ricker curve."),
    ]
    about_ages = (
        "Points are the samples. A year with none takes its ages from the broods around it."
    )
    return [
        Section(
            "Escapement and status",
            f"The status is that of the geometric mean escapement of {spans(design.generation)}, "
            "against the benchmarks of Canada's Wild Salmon Policy. The first row is the one that "
            "was used. Lower productivity lowers Smsy, and so can make the status look better.",
            status(comparison),
            "status.csv",
            "escapements",
            headings=headings,
            leads=True,
        ),
        *(replace(part, brief=None, leads=False) for part in advice),
        Section(
            "The runs, reconstructed",
            f"Medians and {level * 100:g}% intervals of the true numbers.",
            runs(comparison, level=level),
            "runs.csv",
            "data",
            folded=True,
            headings=headings,
            level=level,
        ),
        Section(
            "Spawners and recruits",
            "Each brood is uncertain in both. The table is the brood table.",
            brood_table(comparison, level=level),
            "brood_table.csv",
            "fit",
            folded=True,
            headings=headings,
            level=level,
        ),
        *[Section("Ages", about_ages, plot="ages")] * (len(design.ages) > 1),
        *_beside_regression(comparison, level),
    ]


def _beside_regression(comparison: Comparison[Salmon], level: float) -> list[Section]:
    usual = ricker_regression(comparison.data)
    if usual.isna()["beta"]:
        return []
    draws = comparison.best.draws | Curve.of(comparison, mean=True).points()
    rows = [(name, usual[name], *defined_interval(draws[name], level)) for name in usual.index[1:]]
    return [
        Section(
            "Beside the usual regression",
            f"That takes the {usual['broods']:.0f} complete broods at face value. Errors in the "
            "counts tend to make it overstate productivity. Here Smsy is of mean recruitment.",
            pd.DataFrame(rows, columns=["quantity", "regression", "median", "lower", "upper"]),
            headings=_HEADINGS,
            appendix=True,
            level=level,
        )
    ]


def methods(everything: Comparison[Salmon]) -> list[str]:
    data, models = everything.data, [fit.model for fit in everything.fits.values()]
    design = design_of(data)
    indices = f" The indices {listing(data.indices)} each had a constant catchability."
    return [
        f"We analysed the escapement and harvest of {design.years[0]} to {design.years[-1]}, with "
        f"samples of ages {spans(design.ages)} from {len(design.aged)} years.",
        "Recruits followed a Ricker curve with lognormal AR(1) errors, maturity varied among "
        "broods as a Dirichlet, and harvest rates among years as a Beta. Counts were "
        "lognormal about the true numbers with their stated CVs, and age samples multinomial."
        + indices
        * bool(data.indices),
        *["With drift, log productivity was a random walk."] * any(m.drift for m in models),
        "Reference points were solved for each draw, from "
        + ("the median curve." if models[0].median_recruits else "mean recruitment."),
    ]


PRESENTER = Presenter(
    question="What escapement does the river need, and has it had it?",
    source="Fleischman, Catalano, Clark and Bernard (2013), An age-structured state-space "
    "stock-recruit model for Pacific salmon (Oncorhynchus spp.). Canadian Journal of Fisheries and "
    "Aquatic Sciences 70: 401-414",
    sections=sections,
    plots=PLOTS,
    answers=answers,
    comparable=comparable,
    methods=methods,
    main_parameters=("log_alpha", "beta", "phi", "sigma"),
    derived={
        "sigma": "SD of log recruits about the curve",
        "maturity": "the usual share of a brood that returns at each age",
        "D": "the Dirichlet's sum: the larger, the more alike are the broods' ages",
    },
    data_headings=_headings,
)
