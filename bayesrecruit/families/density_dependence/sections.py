"""The density-dependence parts of a report, and the presenter that gathers what is shown."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from bayesrecruit.errors import InputError
from bayesrecruit.families.density_dependence.answer import answers
from bayesrecruit.families.density_dependence.classical import covariance_fit
from bayesrecruit.families.density_dependence.comparable import comparable
from bayesrecruit.families.density_dependence.findings import effects, findings
from bayesrecruit.families.density_dependence.methods import methods
from bayesrecruit.families.density_dependence.plots import plot_data, plot_fit, plot_lambda
from bayesrecruit.families.survey_presentation import DATA_SECTION
from bayesrecruit.presentation.presenter import Presenter
from bayesrecruit.presentation.section import Section
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.density_dependence.model import DensityDependence


def _paper_method(comparison: Comparison[DensityDependence]) -> Section:
    title = "The paper's own method"
    model: Any = max(
        (fit.model for fit in comparison.fits.values()),
        key=lambda m: (not (m.random_survival or m.drift), m.density_dependent, len(m.name)),
    )
    for rows in ("complete", "pairwise"):
        try:
            fit = covariance_fit(model, comparison.data, rows=rows)
        except InputError as error:
            reason = str(error)
            continue
        joint = "under 0.001" if fit.p_joint < 0.001 else f"of {fit.p_joint:.3f}"
        text = (
            f"Maximum likelihood on the sample covariance of {fit.n} {rows} rows. Its joint test "
            f"gives a P(lambda > 1) {joint}. It counts most year classes twice, so it "
            f"overstates the evidence. {' '.join(fit.notices)}"
        )
        return Section(title, text, fit.table.reset_index(), "covariance_fit.csv", appendix=True)
    return Section(title, f"It cannot be used on these data. {reason}", appendix=True)


def sections(comparison: Comparison[DensityDependence], level: float) -> list[Section]:
    return [
        Section(
            "Density dependence and survey error",
            "Lambda is how much of a year class's early advantage, in logs, is left at each age, "
            "averaged over the models that estimate it. It is only bounded where one series alone "
            "sees the youngest fish: then trust the interval and not its median, and read "
            "the chance that it is below 1 as a minimum.",
            findings(comparison, level=level).reset_index(),
            "lambda.csv",
            "lambda",
            folded=True,
            headings={
                "lambda": "Lambda",
                "theta": "Error variance of the log index",
                "p_below_1": "Chance that lambda is below 1",
                "hundredfold": "Times the fish, from 100 times the young",
                "only_bounded": "Only bounded",
            },
            level=level,
            leads=True,
        ),
        DATA_SECTION,
        Section(
            "Year classes",
            "Averaged over the models by LOO weight. The table gives each year class relative to "
            "the average, at the age of the reference series.",
            comparison.predict(level=level),
            "year_classes.csv",
            "fit",
            folded=True,
            headings={"median": "Strength over the average"},
            level=level,
        ),
        _paper_method(comparison),
    ]


PRESENTER = Presenter(
    "Do big year classes die faster, and how noisy is each survey?",
    "Myers and Cadigan (1993), Density-dependent juvenile mortality in marine demersal fish. "
    "Canadian Journal of Fisheries and Aquatic Sciences 50: 1576-1590",
    answers=answers,
    effects=effects,
    sections=sections,
    comparable=comparable,
    plots={"fit": plot_fit, "lambda": plot_lambda, "data": plot_data},
    methods=methods,
    derived={
        "lambda": "how much of a year class's early advantage, in logs, a series still sees",
        "theta": "error variance of a log index",
        "phi": "variance of log year-class strength in the reference series",
        "psi": "variance that chance in survival has added by a series' age",
    },
    main_parameters=("lambda",),
)
