"""The mortality data and models, in the words of a methods section."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bayesrecruit.families.mortality.estimates import estimates
from bayesrecruit.presentation.challenges import joined
from bayesrecruit.presentation.methods import count, options_used
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.mortality.model import MortalityAtAge

_MORTALITY = {"constant": "constant with age", "declining": "declining as a power of age"}
_LEVELS = {
    "shared": "the same in every cohort (shared)",
    "groups": "the same within named groups of cohorts (groups)",
    "separate": "free in each cohort (separate)",
    "pooled": "drawn for each cohort from one distribution (pooled)",
    "mixture": "one of two, with each cohort's membership estimated (mixture)",
}
_ERRORS = {
    "lognormal": "Errors were normal in log abundance.",
    "paper": "Errors were normal in log(N + 1), with an SD inversely proportional to it.",
}
_OPTIONS = {
    "heavy_tails": "With heavy tails, they were instead Student t with 4 degrees of freedom.",
    "changing_variance": "With changing variance, the log of their scale was a parabola in age.",
    "year_effects": "With year effects, the cohorts in one survey shared part of their error.",
    "misageing": "With misageing, a share of each cohort was counted in each neighbouring one.",
}


def methods(comparison: Comparison[MortalityAtAge]) -> list[str]:
    data, models = comparison.data, [fit.model for fit in comparison.fits.values()]
    seen = estimates(data)
    groups = dict.fromkeys(
        f"{name} ({', '.join(map(str, cohorts))})" for m in models for name, cohorts in m.groups
    )
    sentences = [
        f"We analysed {count(len(data), 'abundance estimate')} of "
        f"{count(len(seen.cohorts), 'cohort')}, at ages from {seen.youngest:.3g} to "
        f"{seen.oldest:.3g} years.",
        f"Mortality was {joined(dict.fromkeys(_MORTALITY[m.mortality] for m in models), 'or')}. "
        f"Its level was {joined(dict.fromkeys(_LEVELS[m.levels] for m in models), 'or')}.",
        *([f"The groups were {joined(groups)}."] if groups else []),
        *dict.fromkeys(_ERRORS[model.errors] for model in models),
        *options_used(models, _OPTIONS),
    ]
    if seen.weights.min() < seen.weights.max():
        sentences.append("Each estimate's error variance was divided by the weight given to it.")
    zeros = int((data["abundance"] == 0).sum())
    if zeros and any(model.errors == "lognormal" for model in models):
        sentences.append(f"Zeros ({zeros} in all) were censored below the least other estimate.")
    return sentences
