"""The stock-recruit answer, in words."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from bayesrecruit.families.stock_recruit import explanations
from bayesrecruit.families.stock_recruit.challenges import COVARIATES, STOCK_EFFECT, SURE
from bayesrecruit.families.stock_recruit.checks import spawners_are_parents
from bayesrecruit.families.stock_recruit.curves import title_of
from bayesrecruit.families.stock_recruit.findings import effects, fewer_from_fewer
from bayesrecruit.inference.verdicts import UNCLEAR, YES, divided, unanswerable
from bayesrecruit.modelling.draws import Array
from bayesrecruit.presentation.brief import Brief
from bayesrecruit.presentation.challenges import basis, challenged
from bayesrecruit.presentation.numbers import estimate, percent
from bayesrecruit.presentation.verdicts import Answer, Wording, after, weigh
from bayesrecruit.results.comparison import Comparison
from bayesrecruit.results.fit import Fit

if TYPE_CHECKING:
    from bayesrecruit.families.stock_recruit.curve_model import CurveModel

_STOCK = Wording(
    STOCK_EFFECT.text,
    "Spawning stock {probably}affects recruitment, which is lower at the smallest stocks",
    "Over the stock sizes seen, recruitment {probably}does not depend on spawning stock",
    "The data do not settle whether spawning stock affects recruitment",
    "models with a curve",
    unit="year class",
)
_COVARIATES = Wording(
    COVARIATES.text,
    "The covariates {probably}help to explain recruitment",
    "The covariates {probably}do not help to explain recruitment",
    "It is unclear whether the covariates help",
    "models with them",
    unit="year class",
)
_CHANGE = Wording(
    "Has productivity changed over the years?",
    "Productivity has {probably}changed over the years",
    "Productivity has {probably}stayed the same",
    "It is unclear whether productivity has changed",
    "models in which it changes",
)
_TAILS = Wording(
    "Are extreme year classes more common than lognormal errors allow?",
    "Extreme year classes are {probably}more common than lognormal errors allow",
    "Lognormal errors {probably}allow for the extreme year classes",
    "It is unclear whether extreme year classes need heavy tails",
    "models with heavy tails",
)
_VARIANCE = Wording(
    "Has recruitment become more or less variable?",
    "The variability of recruitment has {probably}changed",
    "The variability of recruitment has {probably}stayed the same",
    "It is unclear whether the variability of recruitment has changed",
    "models in which it changes",
)


def answers(comparison: Comparison[CurveModel], level: float) -> list[Answer]:
    if reasons := unanswerable(comparison):
        what = "say whether spawning stock drives recruitment"
        return [Answer.impossible(_STOCK.question, what, reasons)]
    found = [_stock(comparison, level), *_runs(comparison)]
    found += weigh(comparison, lambda model: model.changes, _CHANGE)
    sizes = [
        line for e in effects(comparison)[1:] for line in e.in_words(comparison.leading, level)
    ]
    if divided(comparison, COVARIATES.says_yes):
        result = comparison.result(COVARIATES)
        explain = explanations.instead_of_covariates if result.claim.answer == YES else None
        answer = challenged(result, _COVARIATES, explain)
        found.append(replace(answer, lines=[*sizes, *answer.lines]))
    else:
        found[0] = found[0].then(*sizes)
    found += weigh(comparison, lambda model: bool(model.degrees_of_freedom), _TAILS)
    return found + weigh(comparison, lambda model: model.changing_variance, _VARIANCE)


def _stock(comparison: Comparison[CurveModel], level: float) -> Answer:
    answer = Answer(_STOCK.question, UNCLEAR, [])
    alternatives, result = comparison.alternatives, comparison.result(STOCK_EFFECT)
    if divided(comparison, STOCK_EFFECT.says_yes):
        explain = partial(explanations.instead_of_spawners, comparison)
        answer = challenged(result, _STOCK, explain if result.claim.answer == YES else None)
    if not (curves := comparison.leading.among(STOCK_EFFECT.says_yes)):
        median = comparison.prediction(spawners=1.0).extras["curve"][:, 0]
        usual = [f"Median recruitment is {estimate(median, level, 3)}."]
        answer = replace(answer.then(*usual), brief=answer.brief + Brief(usual))
        flat = "Every model here assumes that spawners make no difference."
        return replace(answer.with_caveat(flat), assumed=[flat])
    if not answer.lines:
        answer = answer.with_caveat("Every model here assumes a curve.")
    if result.led.support > 0.5 and fewer_from_fewer(curves) <= 1 - SURE:
        answer = answer.with_caveat(
            "If anything, fewer spawners give more recruits at the sizes seen."
        )
    if answer.answer == YES and not (parents := spawners_are_parents(comparison.data)).passed:
        answer = answer.then(parents.advice)
    if not result.against:
        answer = answer.then(*_best_curve(comparison.leading, after(comparison)))
    answer = answer.then(*basis(alternatives))
    return answer.then(*explanations.shift_in_words(comparison, level))


def _best_curve(models: Comparison[CurveModel], when: str) -> list[str]:
    shares: dict[str, float] = {}
    for name, weight in models.weights().items():
        if (curve := models.fits[name].model.curve) != "constant":
            shares[title_of(curve)] = shares.get(title_of(curve), 0.0) + weight
    if len(shares) < 2 or sum(shares.values()) <= 0.25:
        return []
    first, second, *_ = ranked = sorted(shares, key=lambda title: -shares[title])
    told = ", ".join(f"{title} {percent(shares[title])}" for title in ranked) + when
    if shares[first] > 3 * shares[second]:
        return [f"Of the curves, {first} fits best ({told})."]
    return [f"No curve is clearly best ({told})."]


def _runs(comparison: Comparison[CurveModel]) -> list[Answer]:
    # Correlated errors can also alternate, so the sign of phi chooses the words.
    runs = comparison.average(_persistence).mean() > 0
    changing = any(fit.model.changes for fit in comparison.fits.values())
    wording = Wording(
        "Does one year's success say something about the next?",
        "Good and bad years {probably}" + ("come in runs" if runs else "alternate"),
        "One year's success {probably}says little about the next",
        "It is unclear whether one year's success carries over to the next",
        "correlated errors" + " or changing productivity" * changing,
    )
    return weigh(comparison, lambda model: model.errors == "ar1" or model.changes, wording)


def _persistence(fit: Fit[CurveModel]) -> Array:
    """Phi, with changing productivity counted as full persistence."""
    return fit.draws.get("phi", 0 * fit.draws["sigma"]) + fit.model.changes
