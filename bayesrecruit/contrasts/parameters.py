"""Parameters that are matched by their names."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayesrecruit.contrasts.differences import Rows
from bayesrecruit.modelling.draws import Array
from bayesrecruit.presentation.comparable import Comparable, Measure, in_all
from bayesrecruit.results.comparison import Comparison

Results = Mapping[str, Comparison[Any]]


def comparable(results: Results) -> Comparable:
    """The family's own, with every parameter where its name is sure to keep its meaning."""
    of_family = next(iter(results.values())).presenter.comparable
    if _only_priors_differ(results):
        found = of_family(results) if of_family else Comparable([])
        taken = {measure.name for measure in found.measures}
        further = [
            measure
            for measure in _by_name(results)
            if measure.name not in taken
            and measure.name.partition("[")[0] not in found.vetted
            and not any(_same(measure, other) for other in found.measures)
        ]
        return replace(found, measures=[*found.measures, *further])
    if of_family:
        return of_family(results)
    caution = (
        "These are the parameters of each result's best model, matched by name alone. Check that "
        "each means the same in every result."
    )
    return Comparable(_by_name(results), cautions=[caution])


def _same(parameter: Measure, measure: Measure) -> bool:
    """Whether a parameter is one of the family's quantities, or its log, under another name."""

    def alike(one: Array, other: Array) -> bool:
        return one.shape == other.shape and np.allclose(np.sort(one), np.sort(other), atol=0)

    return all(
        alike(draws, measure.draws[name]) or alike(draws, measure.on_its_scale(measure.draws[name]))
        for name, draws in parameter.draws.items()
    )


def _only_priors_differ(results: Results) -> bool:
    first = next(iter(results.values()))
    return all(
        len(each.fits) == 1
        and replace(each.best.model, prior={}) == replace(first.best.model, prior={})
        and Rows(first.data, each.data).identical
        for each in results.values()
    )


def _by_name(results: Results) -> list[Measure]:
    reported = {name: each.best.reported for name, each in results.items()}
    return [
        Measure(label, f"the parameter {label}", {name: of[label] for name, of in reported.items()})
        for label in in_all(reported)
    ]
