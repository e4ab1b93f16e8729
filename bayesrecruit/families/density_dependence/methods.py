"""The density-dependence data and models, in the words of a methods section."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bayesrecruit.families.density_dependence.findings import dependent_models, reference_series
from bayesrecruit.families.survey_presentation import in_words, zeros_in_words
from bayesrecruit.presentation.challenges import joined
from bayesrecruit.presentation.methods import options_used
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.density_dependence.model import DensityDependence

_OPTIONS = {
    "autocorrelated": "With beta, successive year classes were correlated.",
    "year_effects": "With year effects, a survey's errors in one year were correlated across ages.",
    "random_survival": "With random survival, log survival had a random part at each later age.",
    "drift": "With drift, each series' log catchability followed a random walk.",
}


_BOUNDED = (
    "Only one series saw the youngest fish, so the data only bound lambda. A range over those "
    "bounds runs from the lower limit of the lower bound to the upper limit of the upper bound."
)


def methods(comparison: Comparison[DensityDependence]) -> list[str]:
    models = [fit.model for fit in comparison.fits.values()]
    series = comparison.best.model.series(comparison.data)
    zeros = {
        f"replaced by {m.zero_fraction:g} times their series' least other value" for m in models
    }
    references = dict.fromkeys(name for model in models for name in model.reference)
    tied = dict.fromkeys(joined(group) for model in models for group in model.tied)
    best = dependent_models(comparison).best.model
    bounded = best.density_dependent and best.only_bounded(comparison.data)
    return [
        in_words(series),
        "Each log index was its series' mean, plus lambda times the year class's log strength, "
        "plus normal survey error. Lambda was 1 in the reference series "
        f"({joined(references or [reference_series(comparison)])}). In the other series it was "
        "estimated in a dependent model, where a value below 1 is density dependence, and was 1 "
        "in an independent model.",
        *(f"One lambda was shared by {group}." for group in tied),
        *([_BOUNDED] if bounded else []),
        *options_used(models, _OPTIONS),
        *zeros_in_words(series, zeros),
    ]
