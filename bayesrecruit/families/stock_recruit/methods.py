"""The stock-recruit data and models, in the words of a methods section."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bayesrecruit.data.notices import spans
from bayesrecruit.families.stock_recruit.curves import USUAL, title_of
from bayesrecruit.presentation.challenges import joined
from bayesrecruit.presentation.methods import options_used
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.stock_recruit.curve_model import CurveModel

_TITLES = {"constant": "constant", "hockey-stick": "a hockey stick", "depensatory": "depensatory"}
_OPTIONS = {
    "drift": "With drift, log productivity followed a random walk.",
    "regimes": "With regimes, log productivity shifted at unknown dates.",
    "trend": "With a trend, log productivity changed linearly with time.",
    "changing_variance": "With changing variance, the errors' SD switched between two levels.",
    "capacity": "With capacity, part of that change left the slope at the origin alone.",
}


def methods(comparison: Comparison[CurveModel]) -> list[str]:
    data, models = comparison.data, [fit.model for fit in comparison.fits.values()]
    age = data.details.get("recruit_age")
    at_age = "" if age is None else f", at age {age}"
    curves = [
        _TITLES.get(curve, title_of(curve)) + (f" ({USUAL[curve].text})" if curve in USUAL else "")
        for curve in dict.fromkeys(model.curve for model in models)
    ]
    errors = {"iid": "independent (iid)", "ar1": "first-order autoregressive (ar1)"}
    sentences = [
        f"We analysed spawning stock (S) and recruitment (R{at_age}) "
        f"for {len(data)} year classes ({spans(data['year_class'])}).",
        f"The curve of median recruitment was {joined(curves, 'or')}, with "
        f"{joined(dict.fromkeys(errors[model.errors] for model in models), 'or')} errors in log R.",
    ]
    if degrees := sorted({m.degrees_of_freedom for m in models if m.degrees_of_freedom}):
        freedom = joined((f"{each:g}" for each in degrees), "or")
        others = " The others were normal." * any(model.has_mean for model in models)
        sentences.append(
            f"Heavy-tailed errors were Student t with {freedom} degrees of freedom.{others}"
        )
    else:
        sentences.append("These errors were normal.")
    if covariates := dict.fromkeys(name for model in models for name in model.covariates):
        sentences.append(
            f"Where included, covariates ({', '.join(covariates)}) were standardised and acted "
            "linearly on log R."
        )
    if known := sorted(
        {m.spawner_error for m in models if m.spawner_error and m.curve != "constant"}
    ):
        sds = joined((f"{each:g}" for each in known), "or")
        sentences.append(f"With spawner error, log S had an error with a known SD of {sds}.")
    elif any(model.spawners(data).uncertain for model in models):
        sentences.append("S was latent, and observed with lognormal errors of known CV.")
    else:
        sentences.append("S was taken as known without error.")
    if any("recruit_shock" in fit.draws for fit in comparison.fits.values()):
        sentences.append("R was latent, and observed with lognormal errors of known CV.")
    return [*sentences, *options_used(models, _OPTIONS)]
