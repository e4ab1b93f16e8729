"""The juvenile-survival data and models, in the words of a methods section."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from bayesrecruit.data.notices import spans
from bayesrecruit.presentation.methods import count, options_used
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.juvenile_survival.survival import Survival

_OPTIONS = {
    "delayed": "In a delayed model, the previous year's 0-group also acted on survival (beta).",
    "autocorrelated": "In an autocorrelated model, successive 0-groups were correlated.",
    "correlated_errors": "With correlated errors, the two ages' errors in a year were correlated.",
    "year_effects": "With year effects, the areas shared yearly effects.",
    "drift": "With drift, each area's mean log 0-group and log survival followed random walks.",
    "pooled": "In a pooled model, the areas' alphas came from one normal distribution.",
}
_RULES = {"gamma": "assuming gamma-distributed catches", "paper": "by the original paper's rule"}


def methods(comparison: Comparison[Survival[Any]]) -> list[str]:
    data, models = comparison.data, [fit.model for fit in comparison.fits.values()]
    best = comparison.best.model
    areas = best.areas(data).index
    if hasattr(best, "means"):
        rows = data.frame[data.frame["area"].isin(areas)]
        about = (
            f"We analysed {count(len(rows), 'catch', 'catches')} of two successive ages (the "
            f"0-group and 1-group) at {count(len(rows.groupby(['area', 'station'])), 'station')} "
            f"in {count(len(areas), 'area')} ({spans(rows['year'])})."
        )
        if left_out := data.frame["area"].nunique() - len(areas):
            about += f" We left out {count(left_out, 'further area')} with too little data."
    else:
        about = (
            "We analysed the sample covariance of the log 0-group and the next year's log 1-group "
            f"in {count(len(areas), 'area')}."
        )
    return [
        about,
        "In each area, the true log 1-group was (1 + alpha) times the true log 0-group of the year "
        "before, plus a constant and normal variation in survival. Alpha was estimated in a direct "
        "model, where a value below 0 is density dependence, and was 0 in an independent model.",
        *dict.fromkeys(_errors(model, data) for model in models),
        *options_used(models, _OPTIONS),
    ]


def _errors(model: Any, data: Any) -> str:
    scale = getattr(model, "error_scale", 1)
    scaled = f" The 0-group's error variance was multiplied by {scale:g}." * (scale != 1)
    if not hasattr(model, "means"):
        return f"The likelihood was Wishart, with known error variances.{scaled}"
    if not hasattr(model, "error_rule"):
        return "Catches were negative binomial, with an effect for each station and age."
    source = f"estimated from the differences between stations, {_RULES[model.error_rule]}"
    if model.error_variances:
        source = "set to {:g} and {:g}".format(*model.error_variances)
    rows = model.log_means(data)
    zeros = rows["log_mean"][rows["mean"] == 0]
    replaced = ""
    if len(zeros):
        replaced = (
            f" Means of zero ({len(zeros)} in all) were replaced by {math.exp(zeros.iloc[0]):.3g}."
        )
    filled = len(model.means(data).cells) > data.frame["area"].isin(rows["area"]).sum()
    filling = " Missing stations were filled in from year and station effects." * bool(filled)
    return (
        f"The log of each area's mean catch had normal error, with variances {source}."
        f"{scaled}{filling}{replaced}"
    )
