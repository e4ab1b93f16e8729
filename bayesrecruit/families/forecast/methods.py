"""The forecast's data and models, in the words of a methods section."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from bayesrecruit.families.forecast.findings import design_of
from bayesrecruit.families.survey_presentation import in_words, zeros_in_words
from bayesrecruit.presentation.challenges import joined
from bayesrecruit.presentation.methods import options_used
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.forecast.base import YearClassModel

_FORMS = {
    "proportional": "in proportion (proportional)",
    "constant-phi": "as a constant power (constant-phi)",
    "theta": "as a power that changes with age (theta)",
    "gamma": "as a constant power with density-dependent mortality (gamma)",
}
_POOLED = "with a power and an error SD for each series, partly pooled across the series"
_JOINT = (
    "Year classes varied about a level that was itself AR(1). A survey's ages shared a random walk "
    "in log catchability, the log stock estimate followed a further random walk against all the "
    "surveys, and old stock estimates could have larger errors."
)
_OPTIONS = {
    "spawners": "Year-class strength could follow a power of the spawning stock.",
    "series_drift": "With series drift, each series' log catchability also followed a random walk.",
    "drift": (
        "With drift, each series' log catchability followed a random walk, and old stock estimates "
        "could have larger errors."
    ),
    "persistent": "In a persistent model, year classes varied about a level that was itself AR(1).",
    "survey_drift": "With survey drift, a survey's ages shared a random walk in log catchability.",
    "mortality_year_effect": "With mortality years, year classes shared yearly mortality effects.",
}
_ZEROS = {
    "censored": "treated as censored below their series' least other value",
    "replaced": "replaced by a tenth of their series' least other value",
}


def methods(comparison: Comparison[YearClassModel]) -> list[str]:
    design, models = design_of(comparison), [fit.model for fit in comparison.fits.values()]
    forms = dict.fromkeys(_FORMS[m.options.form] if m.weighed else _POOLED for m in models)
    sentences = [
        in_words(design.series, design.stock),
        f"A state-space model followed each year class's log numbers to age {design.recruit_age}, "
        "with normal errors in mortality, in the log indices and in the log stock estimate. "
        f"Indices followed numbers {joined(forms, 'or')}.",
    ]
    if any(
        getattr(m, "year_effects", True) and m.design(comparison.data).indices["shares"].any()
        for m in models
    ):
        sentences.append("Ages within a survey could share a year effect.")
    if last := sorted({model.last_stock_sd for model in models if model.last_stock_sd}):
        sentences.append(
            "Over its last four years, the SD of the log stock estimate's error moved to a fixed "
            f"{joined((f'{sd:g}' for sd in last), 'or')}."
        )
    sentences += _blending([model for model in models if not model.weighed])
    zeros = zeros_in_words(design.series, {_ZEROS[model.zeros] for model in models})
    return [*sentences, *options_used(models, _OPTIONS), *zeros]


def _blending(models: list[Any]) -> list[str]:
    sentences = [_JOINT] * bool(models)
    if any(model.last_stock_sd is None for model in models):
        sentences.append(
            "Over its last four years, the SD of the log stock estimate's error moved to a value "
            "that was estimated."
        )
    for share in {model.calibration_share for model in models} - {0}:
        mixed = "RCT3 joined them, and the three had shares in inverse proportion to their SDs."
        sentences.append(
            "Where six or more earlier year classes allowed it, each forecast was a mixture of "
            "that model's and of a Bayesian regression of the log stock estimate on a "
            "precision-weighted mean of the log indices, with an AR(1) intercept. "
            + (mixed if share is None else f"The regression had a share of {share:g}.")
        )
    return sentences
