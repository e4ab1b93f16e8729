"""The forecast parts of a report, and the presenter that gathers what is shown."""

from __future__ import annotations

from bayesrecruit.api.results import Comparison
from bayesrecruit.families.forecast.answer import answers
from bayesrecruit.families.forecast.classical import residual_tests
from bayesrecruit.families.forecast.common_ground import common_ground
from bayesrecruit.families.forecast.findings import coming_year_classes, contributions, smoothed
from bayesrecruit.families.forecast.model import YearClassStrength
from bayesrecruit.families.forecast.plots import plot_fit, plot_indices
from bayesrecruit.presentation.presenter import Presenter
from bayesrecruit.presentation.section import Section


def sections(comparison: Comparison[YearClassStrength], level: float) -> list[Section]:
    best = comparison.best
    parts = [
        Section(
            "Year classes at the recruit age",
            "Averaged over the models by LOO weight, with the uncertainty of the parameters and of "
            "mortality still to come. The median is not the mean, which is exp(log_mean + "
            "log_sd^2 / 2). If the assessment was tuned to these surveys, the intervals are too "
            "narrow.",
            comparison.predict(level=level),
            "forecast.csv",
            "fit",
            folded=True,
        ),
        Section(
            "How the surveys follow the stock",
            "Points steeper than the dashed line mean that an index exaggerates the differences "
            "between year classes. The table has what each year class promised at each age.",
            smoothed(comparison, level=level).reset_index(),
            "smoothed.csv",
            "indices",
            folded=True,
        ),
        Section(
            "The paper's residual tests",
            f"For {best.model.name}. g1 and g2 test skewness and kurtosis. r_t and r_c are "
            "correlations with the year before, at the same age and within a year class.",
            residual_tests(best).reset_index(),
            "residual_tests.csv",
        ),
    ]
    if coming_year_classes(comparison):
        about = (
            "The share of each forecast that rests on each series, and on the long-term average. "
            "A series is named for its survey and then its age."
        )
        table = contributions(comparison).reset_index()
        parts.insert(1, Section("What each forecast rests on", about, table, "contributions.csv"))
    return parts


PRESENTER = Presenter(
    "How big are the year classes on their way?",
    "Gudmundsson (2004), Time-series analysis of abundance indices of young fish. "
    "ICES Journal of Marine Science 61: 176-183",
    answers=answers,
    sections=sections,
    common_ground=common_ground,
    plots={"fit": plot_fit, "indices": plot_indices},
)
