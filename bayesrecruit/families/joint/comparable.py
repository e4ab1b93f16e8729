"""What joint fits share: the variation in common and, for one curve, each stock's productivity."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from bayesrecruit.families.joint.findings import best_curve, shared_share
from bayesrecruit.presentation.comparable import Comparable, Measure, columns, in_each, measures_of
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.joint.model import JointStockRecruit


def comparable(results: Mapping[str, Comparison[JointStockRecruit]]) -> Comparable:
    shares = {name: each.average(shared_share) for name, each in results.items()}
    shared = Measure("shared", "the share of variation that the stocks have in common", shares)
    fits = {name: best_curve(each) for name, each in results.items()}
    curves = {name: fit.model.curve for name, fit in fits.items()}
    if len(set(curves.values())) > 1:
        told = f"Productivity is not compared, since the best curves differ: {in_each(curves)}."
        return Comparable([shared], cautions=[told])
    slopes = {k: columns(fit.data.stocks, np.exp(fit.draws["alpha"])) for k, fit in fits.items()}
    words = "recruits per spawner at low stock ({})"
    return Comparable([shared, *measures_of("productivity", words, slopes, positive=True)])
