"""The stock-recruit parts of a report, and the presenter that gathers what is shown."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.families.stock_recruit import plots
from bayesrecruit.families.stock_recruit.answer import answers
from bayesrecruit.families.stock_recruit.classical import empirical
from bayesrecruit.families.stock_recruit.comparable import comparable
from bayesrecruit.families.stock_recruit.findings import (
    coming_year_classes,
    effects,
    findings,
    regimes,
)
from bayesrecruit.families.stock_recruit.fitted_equation import equation
from bayesrecruit.families.stock_recruit.methods import methods
from bayesrecruit.presentation.headings import unit, with_unit
from bayesrecruit.presentation.presenter import Presenter
from bayesrecruit.presentation.section import Section
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.stock_recruit.curve_model import CurveModel

_FINDINGS = {
    "odds_density_dependence": "Odds of a curve, against constant recruitment",
    "odds_correlated_errors": "Odds of correlated errors",
    "expected_phi": "Correlation of successive errors (phi)",
    "recruitment_at_max": "Median recruitment at the largest stock seen",
    "recruitment_at_max_per_area": "The same for each unit of area",
}


def headings(data: StockRecruitData) -> dict[str, str]:
    """For the data, and for a table of predictions."""
    recruits = with_unit(data, "recruits")
    return {
        "spawners": f"Spawners{unit(data, 'spawners')}",
        "recruits": f"Recruits{unit(data, 'recruits')}",
        "extrapolated": "Outside the stocks seen",
        "assumed": "Assumed",
        "median": f"One year class's {recruits}",
        "curve": f"The curve: median {recruits}",
        "mean": f"Mean {recruits}",
        **{name: f"Covariate {name}" for name in data.covariates},
    }


def _pictures(comparison: Comparison[CurveModel], level: float) -> list[Section]:
    return [
        Section(
            "The stock-recruit curve",
            "Averaged over the models by LOO weight. The curve is median recruitment; the mean, "
            "which strong year classes pull up, is in the table. Below the smallest stock seen the "
            "curve is an extrapolation, in which constant recruitment falls with the stock.",
            comparison.predict(level=level),
            "curve.csv",
            "fit",
            folded=True,
            headings=headings(comparison.data),
            level=level,
            leads=True,
        ),
        Section(
            "The data through time",
            "Each year class's recruits, and the spawners that produced them. If both stay high "
            "or low for years on end, something else may be moving both.",
            plot="data",
        ),
        Section(
            "The curve on log scales",
            "The models measure error in logs, so here the year classes should scatter evenly "
            "about the curve, unless productivity has changed. A year is written beside each "
            "point that has room for it.",
            plot="log",
            appendix=True,
        ),
        Section(
            "Recruits per spawner",
            "A level line would mean that recruits are proportional to spawners, and a falling one "
            "that each spawner yields fewer when there are many. The line also falls if recruits "
            "do not depend on spawners at all, so its slope is no evidence of a stock effect.",
            plot="per_spawner",
            appendix=True,
        ),
    ]


def _summaries(comparison: Comparison[CurveModel], level: float) -> list[Section]:
    tests = empirical(comparison.data, seed=comparison.seed)
    at_max = _FINDINGS["recruitment_at_max"] + unit(comparison.data, "recruits")
    return [
        Section(
            "Across the models",
            "The paper's method uses maximum likelihood estimates and AICc weights. The posterior "
            "is a mean under the LOO weights before any challenges.",
            findings(comparison, level=level).reset_index(),
            "findings.csv",
            headings={"ml": "By the paper's method", "posterior": "Posterior"},
            labels={"quantity": _FINDINGS | {"recruitment_at_max": at_max}},
            appendix=True,
            level=level,
        ),
        Section(
            "Patterns that need no model",
            "The paper's rank, trend and odds-ratio tests, with 5000 permutations. They treat the "
            "years as independent, so runs of good and bad years make the p-values too small. R/S "
            "is recruits per spawner.",
            tests.reset_index(),
            "empirical.csv",
            "survival",
            headings={"statistic": "Statistic", "meaning": ""},
            labels={"statistic": tests["meaning"].to_dict()},
            appendix=True,
        ),
    ]


def of_forecast(table: pd.DataFrame, data: StockRecruitData, level: float) -> Section:
    return Section(
        "Year classes on their way",
        "Their spawners are known, but their recruits are not yet counted.",
        table,
        "forecast.csv",
        headings=headings(data),
        level=level,
    )


def sections(comparison: Comparison[CurveModel], level: float) -> list[Section]:
    parts = _pictures(comparison, level)
    if len(comparison.fits) > 1:
        about = "With the same two bands, and its LOO weight."
        parts.append(Section("Each candidate's curve", about, plot="curves", appendix=True))
    parts += _summaries(comparison, level)
    if comparison.leading.among(lambda model: model.regimes):
        parts.append(
            Section(
                "Regimes",
                "If productivity holds for a time and then jumps. The table has each year's chance "
                "of starting a new regime, and its productivity relative to the last year's.",
                regimes(comparison, level=level),
                "regimes.csv",
                "regimes",
                folded=True,
                headings={
                    "p_shift": "Chance of a new regime",
                    "productivity": "Productivity over the last year's",
                },
                level=level,
            )
        )
    if comparison.leading.among(lambda model: model.drift or model.trend):
        about = "Recruitment at a given stock, through time. The curves are those of the last year."
        parts.append(Section("Productivity", about, plot="productivity"))
    if len(coming := coming_year_classes(comparison)):
        table = comparison.predict(year_class=coming, extrapolate=False, level=level)
        parts.append(of_forecast(table, comparison.data, level))
    return parts


PRESENTER = Presenter(
    "Does spawning stock drive recruitment?",
    "Brodziak, Overholtz and Rago (2001), Does spawning stock affect recruitment of New England "
    "groundfish? Canadian Journal of Fisheries and Aquatic Sciences",
    answers=answers,
    effects=effects,
    sections=sections,
    comparable=comparable,
    plots={
        "fit": plots.fit,
        "data": plots.through_time,
        "log": plots.log,
        "per_spawner": plots.per_spawner,
        "curves": plots.curves,
        "survival": plots.survival,
        "productivity": plots.productivity,
        "regimes": plots.regimes,
    },
    methods=methods,
    derived={
        "alpha": "log of recruits per spawner at no stock",
        "beta": "Ricker's change in log recruits per spawner, for each unit of spawners",
        "r_max": "median recruitment at the largest stock seen",
        "breakpoint": "the stock below which recruitment falls",
        "threshold": "the stock at which recruits per spawner have halved",
        "half": "the stock at half of maximum recruitment",
    },
    equation=equation,
    data_headings=headings,
)
