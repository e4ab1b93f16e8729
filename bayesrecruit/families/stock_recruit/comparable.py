"""What stock-recruit results share: the curve, over the stock sizes that they all saw."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrecruit.families.stock_recruit.challenges import STOCK_EFFECT
from bayesrecruit.families.stock_recruit.findings import coming_year_classes
from bayesrecruit.families.stock_recruit.plots import axis_label
from bayesrecruit.modelling.draws import Array
from bayesrecruit.presentation.comparable import (
    Comparable,
    Line,
    Measure,
    Overlay,
    Units,
    columns,
    in_each,
    measures_of,
    units_of,
)
from bayesrecruit.presentation.numbers import number
from bayesrecruit.results.comparison import Comparison
from bayesrecruit.results.fit import Fit

if TYPE_CHECKING:
    from bayesrecruit.families.stock_recruit.curve_model import CurveModel

_OTHER_YEARS = 5  # the SDs, or the ratio of SDs, by which a covariate may differ between periods
Results = Mapping[str, "Comparison[CurveModel]"]
Curve = Callable[["Comparison[CurveModel]", Any], Array]  # draws of it at some stock sizes
Curves = Mapping[str, Curve]  # each result's, on the first result's scales


def comparable(results: Results) -> Comparable:
    # Curves are compared at equal stocks, so rescaled spawners would pass for other recruitment.
    spawners = _units(results, "spawners", take_out=True)
    recruits = _units(results, "recruits", take_out=set(spawners.factors.values()) != {1.0})
    cautions = [*spawners.cautions, *recruits.cautions, *_ages(results)]
    held, unlike = _held_covariates(results)
    cautions += [
        f"The values of {name} differ too much between the results to be in the same units, so "
        "its effect is not compared, and each curve is at its own average of it."
        for name in unlike
    ]
    curves = {
        name: partial(_curve, held, spawners.factors[name], recruits.factors[name])
        for name in results
    }
    seen = spawners.on_one_scale({name: each.data["spawners"] for name, each in results.items()})
    low, high = max(map(min, seen.values())), min(map(max, seen.values()))
    measures = []
    if spawners.shared and low < high:
        if recruits.shared:
            measures += _recruitment(results, curves, low, high)
        measures += _shape(results, curves, low, high)
    elif spawners.shared:
        cautions.append(
            "No stock size was seen in every result, so the curves are drawn but not compared."
        )
    same_units = spawners.shared and recruits.shared
    if same_units:
        measures += _ricker(results, curves, high)
    # These are the candidates' own. A rival's regimes take up some of the scatter and runs, so a
    # result in which they lead would seem to have less of both.
    measures += [_scatter(results), *_correlation(results)]
    measures += _covariates({name: each.leading for name, each in results.items()}, held)
    if recruits.shared:
        measures += _forecasts(results, recruits)
    young = recruits.on_one_scale({name: each.data["recruits"] for name, each in results.items()})
    lines = {name: _line(results[name], curves[name], seen[name], young[name]) for name in results}
    overlay = _overlay(results, lines) if same_units else _relative_overlay(lines)
    notices = [
        f"The curves hold {name} at {number(value)}, its mean in {next(iter(results))}."
        for name, value in held.items()
    ]
    return Comparable(measures, overlay, cautions, [*notices, *_changing(results)])


def _ages(results: Results) -> list[str]:
    ages = {name: each.data.details.get("recruit_age") for name, each in results.items()}
    known = {name: age for name, age in ages.items() if age is not None}
    if len(set(known.values())) < 2:
        return []
    return [
        f"The recruits' age is {in_each(known)}. If they were counted at those ages, the older "
        "are fewer for that reason alone."
    ]


def _held_covariates(results: Results) -> tuple[dict[str, float], list[str]]:
    """The first result's mean of each shared covariate, and the names of any in unlike units.

    At each result's own mean, ten warm years would move a curve that had not changed.
    """
    first, *others = (each.data.frame.set_index("year_class") for each in results.values())
    names = next(iter(results.values())).data.covariates
    shared = [name for name in names if all(name in other for other in others)]
    unlike = [name for name in shared if any(_unlike(first[name], o[name]) for o in others)]
    return {name: float(first[name].mean()) for name in shared if name not in unlike}, unlike


def _unlike(one: pd.Series, other: pd.Series) -> bool:
    """A covariate has no natural zero, so gaps are measured in its SDs."""
    spread = min(one.std(), other.std())
    if len(gaps := (one - other).abs().dropna()):
        return bool(gaps.median() > spread)
    rescaled = max(one.std(), other.std()) > _OTHER_YEARS * spread
    return bool(rescaled or abs(one.mean() - other.mean()) > _OTHER_YEARS * spread)


def _units(results: Results, column: str, take_out: bool) -> Units:
    frames = {name: each.data.frame.set_index("year_class") for name, each in results.items()}
    return units_of(
        column, {name: frame[column] for name, frame in frames.items()}, take_out=take_out
    )


def _changing(results: Results) -> list[str]:
    return [
        f"Productivity changes in {name}, so its curve is that of its last year class, "
        f"{each.data['year_class'][-1]}."
        for name, each in results.items()
        if each.leading.share(lambda model: model.changes) > 0.5
    ]


def _curve(
    covariates: dict[str, float],
    stock_factor: float,
    recruit_factor: float,
    models: Comparison[CurveModel],
    spawners: Any,
) -> Array:
    own = models.prediction(spawners=stock_factor * np.asarray(spawners), covariates=covariates)
    return own.extras["curve"] / recruit_factor


def _recruitment(results: Results, curve: Curves, low: float, high: float) -> list[Measure]:
    curves = {name: curve[name](each, [low, high]) for name, each in results.items()}
    return [
        Measure(
            f"recruitment_at_{end}_stock",
            f"median recruitment at a stock of {number(stock)}",
            {name: draws[:, i] for name, draws in curves.items()},
            positive=True,
        )
        for i, (end, stock) in enumerate((("low", low), ("high", high)))
    ]


def _shape(results: Results, curve: Curves, low: float, high: float) -> list[Measure]:
    """From the same models as the effect in each result's own answer."""
    curves = {}
    for name, each in results.items():
        if not (models := each.leading.among(STOCK_EFFECT.says_yes)):
            return []
        curves[name] = curve[name](models, [low, 0.2 * high, high])
    return [
        Measure(
            "stock_effect",
            f"the curve at a stock of {number(high)} over that at {number(low)}",
            {name: draws[:, 2] / draws[:, 0] for name, draws in curves.items()},
            positive=True,
        ),
        Measure(
            "relative_steepness",
            f"the curve's steepness below a stock of {number(high)}",
            {name: draws[:, 1] / draws[:, 2] for name, draws in curves.items()},
        ),
    ]


def _where_estimated(
    results: Results,
    has_it: Callable[[CurveModel], bool],
    quantity: Callable[[Fit[CurveModel]], Array],
) -> dict[str, Array]:
    """Averages over the models that have a quantity, or nothing if some result has none."""
    draws = {}
    for name, each in results.items():
        if not (models := each.among(has_it)):
            return {}
        draws[name] = models.average(quantity)
    return draws


def _ricker(results: Results, curve: Curves, stock: float) -> list[Measure]:
    """Its coefficients, where no other curve was a candidate.

    They are read off the curve, since a model's own alpha may be that of an average regime.
    """
    curves = {fit.model.curve for each in results.values() for fit in each.fits.values()}
    if curves - {"constant"} != {"ricker"}:
        return []
    alpha, beta, two = {}, {}, np.array([stock / 2, stock])
    for name, each in results.items():
        if not (models := each.leading.among(lambda model: model.curve == "ricker")):
            return []
        half, whole = np.log(curve[name](models, two) / two).T
        beta[name] = (whole - half) / (stock / 2)
        alpha[name] = whole - beta[name] * stock
    return [
        Measure("alpha", "Ricker's alpha (log recruits per spawner)", alpha),
        Measure("beta", "Ricker's beta", beta),
    ]


def _scatter(results: Results) -> Measure:
    def sd(fit: Fit[CurveModel]) -> Array:
        # With heavy tails sigma is a scale, and less than the SD.
        degrees = fit.model.degrees_of_freedom
        wild = fit.draws.get("wild_share", 0) * fit.draws.get("sigma_wild", 0) ** 2
        return np.sqrt(fit.draws["sigma"] ** 2 + wild) * (
            np.sqrt(degrees / (degrees - 2)) if degrees else 1.0
        )

    draws = {name: each.average(sd) for name, each in results.items()}
    return Measure("scatter", "the SD of the candidates' errors", draws, positive=True)


def _correlation(results: Results) -> list[Measure]:
    steps = {
        fit.model.productivity.errors.step_in(each.data["year_class"])
        for each in results.values()
        for fit in each.fits.values()
        if fit.model.errors == "ar1"
    }
    phi = _where_estimated(results, lambda m: m.errors == "ar1", lambda fit: fit.draws["phi"])
    if len(steps) != 1 or not phi:
        return []
    return [Measure("phi", "the correlation of the candidates' errors (phi)", phi)]


def _covariates(results: Results, names: Iterable[str]) -> list[Measure]:
    """Effects per unit, since each series has its own SD of a covariate."""

    def per_unit(covariate: str) -> dict[str, Array]:
        def effect(fit: Fit[CurveModel]) -> Array:
            column = list(fit.model.covariates).index(covariate)
            return fit.draws["effect"][:, column] / np.nanstd(fit.data[covariate])

        return _where_estimated(results, lambda model: covariate in model.covariates, effect)

    return [
        Measure(f"effect[{name}]", f"the change in log recruitment for one unit of {name}", draws)
        for name in names
        if (draws := per_unit(name))
    ]


def _forecasts(results: Results, recruits: Units) -> list[Measure]:
    forecasts: dict[str, dict[int, Array]] = {}
    for name, each in results.items():
        if not len(coming := coming_year_classes(each)):
            return []
        forecasts[name] = columns(
            coming, each.prediction(year_class=coming).draws / recruits.factors[name]
        )
    return measures_of("forecast", "the forecast of year class {}", forecasts, positive=True)


def _line(result: Comparison[CurveModel], curve: Curve, spawners: Array, recruits: Array) -> Line:
    """Over its own stock sizes only, so that no extrapolation passes for a difference."""
    stock = np.linspace(spawners.min(), spawners.max(), 60)
    return Line(stock, curve(result, stock), (spawners, recruits))


def _overlay(results: Results, lines: dict[str, Line]) -> Overlay:
    first = next(iter(results.values())).data
    return Overlay(
        title="The stock-recruit curves",
        x_label=axis_label(first, "spawners"),
        y_label=axis_label(first, "recruits"),
        lines=lines,
        log="y",
    )


def _relative_overlay(lines: dict[str, Line]) -> Overlay:
    relative = {}
    for name, line in lines.items():
        assert line.points is not None
        spawners, recruits = line.points
        largest, usual = spawners.max(), np.exp(np.log(recruits).mean())
        points = spawners / largest, recruits / usual
        relative[name] = Line(line.x / largest, line.draws / usual, points)
    return Overlay(
        title="The stock-recruit curves, each on its own scale",
        x_label="Spawners, over the largest stock seen",
        y_label="Recruits, over their geometric mean",
        lines=relative,
        log="y",
    )
