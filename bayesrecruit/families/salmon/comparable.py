"""What salmon fits share: the curve and its reference points."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from bayesrecruit.families.salmon.findings import pairs, runs
from bayesrecruit.families.salmon.goals import Curve
from bayesrecruit.presentation.comparable import Comparable, Line, Measure, Overlay, units_of
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.salmon.model import Salmon

_POINTS = {"u_msy": "Umsy", "s_msy": "Smsy", "s_gen": "Sgen"}


def comparable(results: Mapping[str, Comparison[Salmon]]) -> Comparable:
    mean = Curve.of(next(iter(results.values()))).mean
    points = {name: Curve.of(each, mean).points() for name, each in results.items()}
    escapements = {
        name: runs(each).set_index("year")["escapement"] for name, each in results.items()
    }
    units = units_of("escapements", escapements)
    heights = {name: each.best.draws["log_alpha"] for name, each in results.items()}
    measures = [Measure("log_alpha", "log productivity", heights)]
    for point, words in _POINTS.items():
        draws = {name: own[point][np.isfinite(own[point])] for name, own in points.items()}
        known = all(len(draws[name]) >= len(heights[name]) / 2 for name in results)
        if known and (units.shared or point == "u_msy"):
            about = f"{words} of {'mean recruitment' if mean else 'the median curve'}"
            measures.append(Measure(point, about, draws, positive=True))
    lines = {}
    for name, each in results.items():
        found, seen = each.prediction(), pairs(each)
        sizes = found.rows["spawners"].to_numpy()
        lines[name] = Line(sizes, found.extras["curve"], (seen["spawners"], seen["recruits"]))
    overlay = Overlay(
        title="The median curves", x_label="Spawners", y_label="Recruits", lines=lines
    )
    return Comparable(measures, overlay if units.shared else None, units.cautions, vetted=("beta",))
