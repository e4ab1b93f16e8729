"""What density-dependence results share: each series' lambda and error."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from bayesrecruit.families.density_dependence.findings import (
    averaged_lambdas,
    bounds,
    dependent_models,
    reference_series,
    series_about,
)
from bayesrecruit.inference.verdicts import unanswerable
from bayesrecruit.modelling.draws import Array
from bayesrecruit.presentation.comparable import (
    Comparable,
    Line,
    Measure,
    Overlay,
    columns,
    in_all,
    in_each,
    measures_of,
)
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.density_dependence.model import DensityDependence

Results = Mapping[str, "Comparison[DensityDependence]"]


def comparable(results: Results) -> Comparable:
    leading = {name: each.leading for name, each in results.items()}
    references = {name: reference_series(models) for name, models in leading.items()}
    cautions = [
        f"{name}: {reason}"
        for name, each in results.items()
        for reason in unanswerable(dependent_models(each))
        if reason not in unanswerable(each)  # which every contrast tells
    ]
    measures, overlay = [], None
    if len(set(references.values())) == 1:
        measures, overlay = _lambdas(leading), _overlay(results)
    else:
        cautions.append(
            f"Lambda is measured against the reference series, which is {in_each(references)}. "
            "So lambdas are not compared. Give them the same one with --reference."
        )
    with_cvs = {"cv" in each.data for each in results.values()}
    if len(with_cvs) == 1:
        measures += _errors(leading, beyond_cvs=True in with_cvs)
    else:
        cautions.append("Only some results have stated CVs, so survey errors are not compared.")
    return Comparable(measures, overlay, cautions, vetted=["lambda"])


def _errors(leading: Results, *, beyond_cvs: bool) -> list[Measure]:
    errors = {
        name: _by_series(models, np.sqrt(models.average(lambda fit: fit.draws["theta"])))
        for name, models in leading.items()
    }
    words = "the SD of survey error in {}" + (" beyond its stated CVs" if beyond_cvs else "")
    return measures_of("error_sd", words, errors, positive=True)


def _by_series(models: Comparison[DensityDependence], draws: Array) -> dict[str, Array]:
    return columns(series_about(models).index, draws)


def _lambdas(leading: Results) -> list[Measure]:
    """Each estimated lambda, or both its bounds where those are all that some result gives."""
    estimated, least, most = {}, {}, {}
    for name, models in leading.items():
        lambdas = _by_series(models, averaged_lambdas(models))
        estimated[name] = {series: draws for series, draws in lambdas.items() if np.ptp(draws)}
        least[name], most[name] = (_by_series(models, ends) for ends in bounds(models))
    measures = []
    for series in in_all(estimated):
        told = {"lambda": ("lambda", estimated)}
        if any((least[name][series] < most[name][series]).any() for name in leading):
            told = {
                "least_lambda": ("the lower bound of lambda", least),
                "greatest_lambda": ("the upper bound of lambda", most),
            }
        for kind, (words, draws) in told.items():
            of_series = {name: draws[name][series] for name in leading}
            measures.append(Measure(f"{kind}[{series}]", f"{words} in {series}", of_series))
    return measures


def _overlay(results: Results) -> Overlay:
    lines = {}
    for name, each in results.items():
        strength = each.prediction()
        lines[name] = Line(strength.rows["year_class"].to_numpy(), strength.draws)
    return Overlay(
        title="Year-class strength in the reference series",
        x_label="Year class",
        y_label="Strength, relative to each result's own average",
        lines=lines,
        log="y",
    )
