"""The juvenile-survival parts of a report, and the presenter that gathers what is shown."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from bayesrecruit.families.juvenile_survival.answer import answers
from bayesrecruit.families.juvenile_survival.classical import error_sensitivity
from bayesrecruit.families.juvenile_survival.comparable import comparable
from bayesrecruit.families.juvenile_survival.findings import dependent_models, effects, findings
from bayesrecruit.families.juvenile_survival.fitted_equation import equation
from bayesrecruit.families.juvenile_survival.methods import methods
from bayesrecruit.families.juvenile_survival.plots import plot_areas, plot_data, plot_fit
from bayesrecruit.presentation.headings import DATA_HEADINGS
from bayesrecruit.presentation.presenter import Presenter
from bayesrecruit.presentation.section import Section
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.juvenile_survival.survival import Survival

AREA_HEADINGS = {
    **{name: DATA_HEADINGS[name] for name in ("n", "theta_0", "theta_1")},
    "stations": "Stations",
    "zero_share": "Share of years with no fish",
    "observed_cv_ratio": "Observed CV ratio",
    "alpha": "Density dependence (alpha)",
    "phi": "Variance of the log 0-group (phi)",
    "psi": "Variance of log survival (psi)",
    "regulation_index": "Regulation index",
    "p_regulated": "Chance that the regulation index is below 1",
    "usable": "Usable",
}


def sections(comparison: Comparison[Survival[Any]], level: float) -> list[Section]:
    parts = [
        Section(
            "Regulation in each area",
            "Averaged over the models that estimate alpha. Phi is the variance of the log 0-group "
            "and psi that of log survival. A regulation index below 1 means that the 1-group "
            "varies less than the 0-group. An area that is not usable gets no numbers.",
            findings(comparison, level=level).reset_index(),
            "areas.csv",
            "areas",
            folded=True,
            headings=AREA_HEADINGS,
            level=level,
            leads=True,
        )
    ]
    model = replace(dependent_models(comparison).best.model, pooling="separate", prior={})
    if hasattr(model, "means"):
        about = (
            "The mean catch at each age, placed at its year class. Under regulation the 1-group "
            "swings less than the 0-group. The scale is logarithmic, and a triangle on the axis is "
            "a zero."
        )
        parts.append(Section("The data through time", about, plot="data"))
        about = "Survey error in the 0-group makes the points look flatter than the true line."
        parts.append(Section("From 0-group to 1-group", about, plot="fit"))
    if hasattr(model, "error_scale"):
        about = (
            f"Maximum likelihood estimates of {model.name} with the 0-group's error variance "
            "halved and half as large again. If that variance is too small, alpha comes out too "
            "negative."
        )
        table = error_sensitivity(model, comparison.data)
        table = table[
            findings(comparison)["usable"][table.index.get_level_values("area")].to_numpy()
        ]
        parts.append(
            Section(
                "If the survey error is wrong",
                about,
                table.reset_index(),
                "error_sensitivity.csv",
                appendix=True,
                headings=AREA_HEADINGS | {"error_scale": "Error variance, times"},
            )
        )
    return parts


PRESENTER = Presenter(
    "Is juvenile survival regulated, or random?",
    "Fromentin, Myers, Bjørnstad, Stenseth, Gjøsæter and Christie (2001), Effects of "
    "density-dependent and stochastic processes on the regulation of cod populations. Ecology",
    answers=answers,
    effects=effects,
    sections=sections,
    comparable=comparable,
    plots={"fit": plot_fit, "areas": plot_areas, "data": plot_data},
    methods=methods,
    derived={
        "alpha": "density dependence: below 0, big year classes survive less well",
        "phi": "variance of the log 0-group",
        "psi": "variance of log survival",
        "regulation_index": "CV of the true 1-group over that of the true 0-group",
        "rho": "covariance of the two ages' errors in one year",
        "theta_0": "error variance of the log 0-group",
        "theta_1": "error variance of the log 1-group",
    },
    equation=equation,
    main_parameters=("alpha",),
)
