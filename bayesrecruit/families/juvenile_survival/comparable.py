"""What juvenile-survival results share: the areas that are usable in them all."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesrecruit.errors import listing
from bayesrecruit.families.juvenile_survival.findings import doubts, usable_areas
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
    from bayesrecruit.families.juvenile_survival.survival import Survival

_BY_AREA = ("alpha", "regulation_index")


def comparable(results: Mapping[str, Comparison[Survival[Any]]]) -> Comparable:
    alphas, regulation = {}, {}
    for name, each in results.items():
        models = each.leading.among(lambda model: model.direct)
        if models is None or doubts(models) or not usable_areas(models).any():
            caution = f"No area has a usable alpha in {name}."
            return Comparable([], cautions=[caution], vetted=_BY_AREA)
        alphas[name] = _by_area(models, "alpha")
        regulation[name] = _by_area(models, "regulation_index")

    # An average over each one's own areas would move whenever an area joined or left.
    shared, cautions, notices = in_all(alphas), _stages(results), []
    unshared = dict.fromkeys(a for areas in alphas.values() for a in areas if a not in shared)
    if not shared:
        cautions.append("No area is in every result, so each average is of its own areas.")
    elif unshared:
        notices.append(f"Left out, as not usable in every result: {listing(unshared)}.")
    average = {
        name: np.mean([areas[area] for area in shared or areas], axis=0)
        for name, areas in alphas.items()
    }
    measures = [
        Measure("mean_alpha", "the areas' average alpha", average),
        *measures_of("alpha", "alpha in {}", alphas),
        *measures_of("regulation_index", "the regulation index in {}", regulation, positive=True),
    ]
    return Comparable(measures, _overlay(average), cautions, notices, _BY_AREA)


def _stages(results: Mapping[str, Comparison[Survival[Any]]]) -> list[str]:
    ages = {name: int(r.data["age"].min()) for name, r in results.items() if "age" in r.data}
    if len(set(ages.values())) < 2:
        return []
    return [f"Survival is from age {in_each(ages)}, so these are different stages of life."]


def _by_area(models: Comparison[Survival[Any]], name: str) -> dict[str, Array]:
    usable, areas = usable_areas(models), models.best.model.areas(models.data).index
    return columns(areas[usable], models.average(lambda fit: fit.draws[name])[:, usable])


def _overlay(alphas: Mapping[str, Array]) -> Overlay:
    strength = np.geomspace(0.1, 10, 41)
    return Overlay(
        title="Survival against the size of the 0-group, in the average area",
        x_label="0-group, as a multiple of its average",
        y_label="Survival to the 1-group, relative to its average",
        lines={name: Line(strength, strength ** alpha[:, None]) for name, alpha in alphas.items()},
        log="xy",
    )
