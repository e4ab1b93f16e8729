"""The fitted curve as an equation that gives back the ``curve`` of ``predict``."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.errors import InputError
from bayesrecruit.families.stock_recruit.curves import ROUNDED_STICK, USUAL
from bayesrecruit.modelling.draws import Array, Draws
from bayesrecruit.presentation.equation import Equation
from bayesrecruit.presentation.formulas import (
    Form,
    Target,
    as_percent,
    evaluate,
    matched,
    written,
)
from bayesrecruit.presentation.headings import with_unit
from bayesrecruit.presentation.numbers import number
from bayesrecruit.results.comparison import Comparison
from bayesrecruit.results.fit import Fit

if TYPE_CHECKING:
    from bayesrecruit.families.stock_recruit.curve_model import CurveModel

_MOST_CORNERS = 16  # of the box that the covariates span


def equation(comparison: Comparison[CurveModel]) -> Equation:
    data, models = comparison.data, comparison.leading
    weights = models.weights().sort_values(ascending=False)
    fits = [models.fits[name] for name in weights.index]
    used = {name for fit in fits for name in fit.model.covariates}
    variables = {f"X{i}": name for i, name in enumerate(data.covariates, 1) if name in used}
    points = _points(data, fits, variables)
    given = {name: points[symbol] for symbol, name in variables.items()}
    predicted = comparison.prediction(spawners=points["S"], covariates=given).extras
    target = Target(points, np.median(predicted["curve"], axis=0))

    forms, low, notes = _forms(fits, variables), points["S"].min(), []
    formula = matched(forms, target)
    if formula.text is None:
        low = data["spawners"].min()
        formula = matched(forms, target.where(points["S"] >= low))
        if formula.text:
            notes.append(
                f"Do not use it below {number(low)}, the smallest stock seen, where it is off by "
                f"up to {as_percent(target.error_of(formula.text))}."
            )
    if formula.text and "min(" in formula.text:
        notes.append("Take min for each S in turn. In the R language, that is pmin.")
    if formula.form.text.startswith(USUAL["ricker"].text) and formula.coefficients.get("b", 0) < 0:
        notes.append("Here b is below 0, so the curve bends upwards and has no peak.")
    holds = f"for S from {number(low)} to {number(points['S'].max())}"
    return Equation(
        formulas={"": formula},
        model=weights.index[0] if len(fits) == 1 else None,
        reproduces="median recruitment (the curve of predict)",
        holds=holds + " and covariates within the range seen" * bool(variables),
        symbols=_symbols(data, variables),
        notes=[*notes, _about_mean(predicted["mean"], target), *_limits(models)],
    )


def _points(
    data: StockRecruitData, fits: Sequence[Fit[CurveModel]], variables: dict[str, str]
) -> Draws:
    """The stocks of ``predict``'s own table, and more where it is coarse or a curve has a kink."""
    seen, largest = data["spawners"], data["spawners"].max()
    least = min(seen.min(), largest / 100)
    stocks = [
        np.linspace(0, largest, 101)[1:],
        np.geomspace(least, largest, 30),
        seen.min(keepdims=True),
    ]
    for fit in fits:
        if "breakpoint" in fit.draws:
            kinks = np.quantile(fit.draws["breakpoint"], np.linspace(0.02, 0.98, 25))
            stocks.append(kinks.clip(least, largest))
    rows = [[stock, *(_centre(data[n]) for n in variables.values())] for stock in np.hstack(stocks)]
    if variables:
        ends = [(np.nanmin(data[name]), np.nanmax(data[name])) for name in variables.values()]
        corners = np.array(list(itertools.product(*ends)))
        corners = np.random.default_rng(0).permutation(corners)[:_MOST_CORNERS]
        coarse = [least, *np.geomspace(seen.min(), largest, 8)]
        rows += [[stock, *corner] for corner in corners for stock in coarse]
        rows += data.frame[["spawners", *variables.values()]].dropna().to_numpy().tolist()
    return dict(zip(["S", *variables], np.transpose(rows), strict=True))


def _centre(values: Array) -> float:
    """A round number near a covariate's mean. The height of the curve is worked out there."""
    return round(float(np.nanmean(values)), 1 - math.floor(math.log10(np.nanstd(values)))) + 0.0


def _forms(fits: Sequence[Fit[CurveModel]], variables: dict[str, str]) -> list[Form]:
    """The form of each fit in turn, if it has one and no fit before it had the same."""
    forms: dict[str, Form] = {}
    for fit in fits:
        for form in _forms_of(fit, variables) if fit.model.curve in USUAL else ():
            forms.setdefault(form.text, form)
    if not forms:
        raise InputError(f"The curve {fits[0].model.curve} has no equation. Use predict.")
    return list(forms.values())


def _forms_of(fit: Fit[CurveModel], variables: dict[str, str]) -> list[Form]:
    model, data, usual = fit.model, fit.data, USUAL[fit.model.curve]
    largest = data["spawners"].max()
    centres: dict[str, Any] = {name: _centre(data[name]) for name in model.covariates}
    shape = usual.shape(fit.draws, largest)
    # The model's own curve sets a, so that it holds the present productivity, whatever its kind.
    at_largest = model.bounded_curve(fit.draws, data)(np.log([[largest]]))[0]
    for i, name in enumerate(model.covariates):
        scaled = (centres[name] - np.nanmean(data[name])) / np.nanstd(data[name])
        at_largest = at_largest + fit.draws["effect"][:, i] * scaled
    a = np.exp(at_largest) / evaluate(usual.text, {"a": 1.0, "S": largest, **shape})
    terms, effects = [], {}
    for symbol, name in variables.items():
        if name in model.covariates:
            effect = symbol.replace("X", "d")
            per_sd = fit.draws["effect"][:, model.covariates.index(name)]
            effects[effect] = per_sd / np.nanstd(data[name])
            terms.append(written(f"{effect} * ({symbol} - centre)", {"centre": centres[name]}))
    factor = f" * exp({' + '.join(terms)})" if terms else ""
    forms = [Form(usual.text + factor, {"a": a, **shape, **effects})]
    if model.curve == "hockey-stick":
        reach = np.abs(shape["b"] - np.median(shape["b"]))
        forms.append(Form(ROUNDED_STICK + factor, {"a": a, **shape, "c": reach, **effects}))
    return forms


def _symbols(data: StockRecruitData, variables: dict[str, str]) -> str:
    others = "".join(f", {symbol} is {name}" for symbol, name in variables.items())
    return (
        f"S is {with_unit(data, 'spawners')}{others} and R is {with_unit(data, 'recruits')}, in "
        "the units of the data. R is the median, which half of the year classes exceed."
    )


def _about_mean(means: Array, target: Target) -> str:
    if np.isnan(means).any():
        return "With heavy-tailed errors, recruitment has no mean."
    ratios = np.median(means, axis=0) / target.values
    digits = 3 if ratios.min() < 1.1 else 2
    factor = " to ".join(dict.fromkeys(number(x, digits) for x in (ratios.min(), ratios.max())))
    return f"Mean recruitment, which predict also gives, is about {factor} times as high."


def _limits(models: Comparison[CurveModel]) -> list[str]:
    last, notes = models.data["year_class"][-1], []
    if models.share(lambda model: model.changes):
        notes.append(
            f"Where productivity changes, the equation is that of the {last} year class, and does "
            "not describe earlier years."
        )
    if models.share(lambda model: model.errors == "ar1" or model.changes):
        notes.append(
            "It is not a forecast of the next year classes, which also depends on the latest "
            "years' errors or on further change. For those, use predict with year_class."
        )
    if models.share(lambda model: model.spawners(models.data).uncertain):
        notes.append("S is the true spawning stock, and not an estimate with error.")
    return notes
