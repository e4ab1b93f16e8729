"""The covariates and models that advice rests on, checked and put into words."""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Real

from bayesrecruit.advice.life_history import LifeHistory
from bayesrecruit.data.notices import spans
from bayesrecruit.errors import InputError, listing
from bayesrecruit.families.stock_recruit.curve_model import CurveModel
from bayesrecruit.families.stock_recruit.curves import title_of
from bayesrecruit.families.stock_recruit.environment import Environment
from bayesrecruit.modelling.draws import Array
from bayesrecruit.presentation.numbers import number, percent
from bayesrecruit.presentation.verdicts import after
from bayesrecruit.results.comparison import Comparison


def held_covariates(
    comparison: Comparison[CurveModel], covariates: Mapping[str, float] | None
) -> dict[str, float]:
    """The values that the user holds covariates at."""
    for name, value in (covariates or {}).items():
        if name not in _used(comparison):
            raise InputError(
                f"No model here has the covariate {name!r}, so setting it would change nothing. "
                f"They have: {listing(_used(comparison)) or 'none'}."
            )
        if not (isinstance(value, Real) and math.isfinite(value)):
            raise InputError(f"Hold the covariate {name!r} at one number, not {value!r}.")
    return dict(covariates or {})


def in_coming_years(comparison: Comparison[CurveModel], held: Mapping[str, float]) -> str:
    """What a projection assumes, or nothing if no model has covariates."""
    if not (names := _used(comparison)):
        return ""
    environment = Environment(comparison.data, names)
    parts = [
        f"{name} is held at {held[name]:g}" if name in held else environment.describe(name)
        for name in names
    ]
    return f"In the years to come, {'; '.join(parts)}."


def at_present_levels(comparison: Comparison[CurveModel], held: Mapping[str, float]) -> str:
    """The same for a simulation of centuries."""
    parts = [
        f"{name} is held at {held[name]:g}" if name in held else f"{name} varies with no trend"
        for name in _used(comparison)
    ]
    return f"From now on, {'; '.join(parts)}." if parts else ""


def in_the_long_run(comparison: Comparison[CurveModel], held: Mapping[str, float]) -> str:
    """The same for a reference point."""
    if not (names := _used(comparison)):
        return ""
    means = Environment(comparison.data, names).long_run()[0]
    parts = [
        f"{name} held at {held[name]:g}"
        if name in held
        else f"{name} at its long-run {number(mean)}"
        for name, mean in zip(names, means, strict=True)
    ]
    return f"With {listing(parts)}."


def models_behind(
    comparison: Comparison[CurveModel], models: Comparison[CurveModel], weights: str
) -> str:
    """Which curves advice rests on, unless plainly the candidates'."""
    if list(models.fits) == list(comparison.fits):
        return ""
    curves = {name: title_of(fit.model.curve) for name, fit in models.fits.items()}
    shares = models.weights(weights).groupby(curves).sum().sort_values(ascending=False)
    if len(shares) == 1:
        return f"This rests on {shares.index[0]} models alone."
    some = len(models.fits) < len(comparison.resting_on(weights).fits)
    told = listing(f"{curve} {percent(share)}" for curve, share in shares.items())
    when = after(comparison) * (weights == "loo")
    return f"The weights{when}{', among these alone,' * some} are {told}."


def present_productivity(models: Comparison[CurveModel], weights: str) -> str:
    """Which year's it is, if most of the weight is on its having changed."""
    changed = models.share(lambda model: model.changes, weights) > 0.5
    return f"the productivity of {models.data['year_class'][-1]}" * changed


def about_productivity(models: Comparison[CurveModel], weights: str) -> str:
    present = present_productivity(models, weights)
    return f"Recruitment starts from {present}." * bool(present)


def about_biology(life: LifeHistory) -> str:
    """How it changes from year to year, if it does."""
    parts = []
    if life.resampled_years:
        parts.append(f"Each year's biology is that of a year from {spans(life.resampled_years)}.")
    if varied := [name.replace("_", " ") for name in life.cvs if name != "numbers"]:
        parts.append(f"These vary each year by their CVs: {listing(varied)}.")
    return " ".join(parts)


def about_f(life: LifeHistory, in_mean: Array) -> str:
    ages = life.age[in_mean > 0]
    return (
        f"F is that of age {ages[0]}"
        if len(ages) == 1
        else f"F is the mean over ages {spans(ages)}"
    )


def f_axis(life: LifeHistory, in_mean: Array) -> str:
    return f"F a year, at age {spans(life.age[in_mean > 0])}"


def _used(comparison: Comparison[CurveModel]) -> list[str]:
    names = (name for fit in comparison.fits.values() for name in fit.model.covariates)
    return list(dict.fromkeys(names))
