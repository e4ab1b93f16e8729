"""The forecast parts of a report, and the presenter that gathers what is shown."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bayesrecruit.families.forecast.answer import answers
from bayesrecruit.families.forecast.baseline import beside_rct3
from bayesrecruit.families.forecast.classical import residual_tests
from bayesrecruit.families.forecast.comparable import comparable
from bayesrecruit.families.forecast.findings import (
    coming_year_classes,
    contributions,
    design_of,
    effects,
    smoothed,
)
from bayesrecruit.families.forecast.methods import methods
from bayesrecruit.families.forecast.plots import plot_data, plot_fit, plot_indices
from bayesrecruit.families.survey_presentation import DATA_SECTION
from bayesrecruit.presentation.presenter import Presenter
from bayesrecruit.presentation.section import Section
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.forecast.base import YearClassModel

_TESTS = {
    "g1": "Skewness (g1)",
    "g2": "Kurtosis (g2)",
    "r_t": "Correlation with the year before, at the same age",
    "r_c": "Correlation with the year before, within a year class",
}


def numbers_heading(comparison: Comparison[YearClassModel]) -> str:
    return f"Numbers at age {design_of(comparison).recruit_age} (the stock estimate's units)"


def _contributions(comparison: Comparison[YearClassModel]) -> list[Section]:
    if not coming_year_classes(comparison):
        return []
    series = design_of(comparison).indices.itertuples()
    return [
        Section(
            "What each forecast rests on",
            "The share of each forecast that rests on each series, and on the average of earlier "
            "year classes.",
            contributions(comparison).reset_index(),
            "contributions.csv",
            headings={
                **{at.Index: f"Age {at.age} in {at.survey}" for at in series},
                "average": "The average",
            },
        )
    ]


def _beside_rct3(comparison: Comparison[YearClassModel], level: float) -> list[Section]:
    if not coming_year_classes(comparison):
        return []
    table = beside_rct3(comparison, level=level)
    text = "RCT3 is the regression method of ICES (Shepherd 1997), here with its usual settings."
    if "joint" in table:
        text += " Our forecast blends RCT3's with the two in the last columns."
    headings = {
        "median": "Our forecast",
        "rct3": "RCT3's forecast",
        "rct3_log_se": "Its standard error, in logs",
        "rct3_outside": "",
        "joint": "Our joint model alone",
        "calibration": "Our regression alone",
    }
    return [
        Section(
            "Beside RCT3",
            text,
            table.reset_index(),
            "rct3.csv",
            headings=headings,
            level=level,
        )
    ]


def sections(comparison: Comparison[YearClassModel], level: float) -> list[Section]:
    best, numbers = comparison.best, numbers_heading(comparison)
    return [
        Section(
            "Year classes at the recruit age",
            "Averaged over the models by LOO weight. "
            * (len(comparison.fits) > 1)
            + "The intervals hold the uncertainty of the parameters and of "
            "mortality still to come. These are medians. The mean is higher: it is "
            "about exp(m + s² / 2), where m and s are the mean and SD of the log.",
            comparison.predict(level=level),
            "forecast.csv",
            "fit",
            folded=True,
            headings={
                "year": "Year of recruitment",
                "assessed": "The stock estimate",
                "median": numbers,
            },
            level=level,
            leads=True,
        ),
        *_contributions(comparison),
        *_beside_rct3(comparison, level),
        DATA_SECTION,
        Section(
            "How the surveys follow the stock",
            "Points steeper than the dashed line mean that an index exaggerates the differences "
            "between year classes. The table has what each year class promised at each age.",
            smoothed(comparison, level=level).reset_index(),
            "smoothed.csv",
            "indices",
            folded=True,
            headings={"age": "As it stood at age", "median": numbers},
            level=level,
        ),
        Section(
            "The paper's residual tests",
            f"On the errors of {best.model.name} in forecasting each index a year ahead. A small "
            "p-value marks a pattern that the model misses.",
            residual_tests(best).reset_index(),
            "residual_tests.csv",
            headings={"test": "Test", "null_sd": "Its SD if the model is right"},
            labels={"test": _TESTS},
            appendix=True,
        ),
    ]


PRESENTER = Presenter(
    "How big are the year classes on their way?",
    "Gudmundsson (2004), Time-series analysis of abundance indices of young fish. "
    "ICES Journal of Marine Science 61: 176-183",
    answers=answers,
    effects=effects,
    sections=sections,
    comparable=comparable,
    plots={"fit": plot_fit, "indices": plot_indices, "data": plot_data},
    methods=methods,
    main_parameters=(
        "phi_1",
        "theta",
        "gamma",
        "typical_power",
        "typical_error",
        "last_stock_sd",
        "spawner_effect",
    ),
)
