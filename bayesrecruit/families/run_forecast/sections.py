"""The parts of a run forecast's report, and its methods."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bayesrecruit.data.notices import spans
from bayesrecruit.errors import listing
from bayesrecruit.families.run_forecast import plots
from bayesrecruit.families.run_forecast.answer import answers
from bayesrecruit.families.run_forecast.comparable import comparable
from bayesrecruit.families.run_forecast.design import design_of
from bayesrecruit.families.run_forecast.findings import contributions
from bayesrecruit.presentation.numbers import number
from bayesrecruit.presentation.presenter import Presenter
from bayesrecruit.presentation.section import Section
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.run_forecast.model import RunForecast

_HEADINGS = {
    "return_year": "Year",
    "brood_year": "Brood year",
    "returns": "Returns",
    "usual": "Usual returns",
    "spawners": "Times, for its spawners",
    "covariates": "For the covariates",
    "recent_years": "For recent years",
    "siblings": "For its younger siblings",
    "forecast": "Gives about",
}


def sections(comparison: Comparison[RunForecast], level: float) -> list[Section]:
    counted = "spawners" in comparison.data.predictors
    return [
        Section(
            f"The run of {comparison.data.next_year}",
            "The ages' medians add up to less than the total's, since each is skewed upwards.",
            comparison.predict(level=level),
            "forecast.csv",
            "fit",
            headings=_HEADINGS,
            level=level,
            leads=True,
        ),
        Section("Each age", "Triangles on the axis are years with none.", plot="data"),
        Section(
            "What each age's forecast rests on",
            "Each factor is what that source adds to those on its left. The youngest age has no "
            "siblings to go by, and a rare age has only its usual returns."
            + " No spawners were given, so each brood's are judged from the run of its year."
            * (not counted),
            contributions(comparison).reset_index(),
            "contributions.csv",
            headings=_HEADINGS,
        ),
    ]


def methods(everything: Comparison[RunForecast]) -> list[str]:
    data, design = everything.data, design_of(everything.data)
    parents = "spawners" if "spawners" in data.predictors else "parents' run"
    covariates = f"The covariates were {listing(design.covariates)}, standardised."
    return [
        f"We analysed the returns of {spans(data['return_year'])} at ages {spans(design.ages)}, as "
        f"logs after adding {number(design.few, 2)}.",
        f"Each age followed the strength of its brood, which depended on its log {parents}, an "
        "AR(1) error and a slow trend. The ages of a year shared an AR(1) effect, and each drifted "
        "slowly. A Kalman filter integrated these out, and the ages were added draw by draw.",
        *[covariates] * bool(design.covariates),
    ]


PRESENTER = Presenter(
    question="How many salmon will come back next year?",
    sections=sections,
    plots={"fit": plots.total, "data": plots.by_age},
    answers=answers,
    comparable=comparable,
    methods=methods,
    main_parameters=("spawner_power", "sigma_brood", "sigma_year", "sigma_trend"),
    data_headings=lambda data: _HEADINGS,
)
