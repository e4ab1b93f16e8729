"""Each area's 1-group as a power of its 0-group, which gives back the ``curve`` of ``predict``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from bayesrecruit.errors import InputError, listing
from bayesrecruit.families.juvenile_survival.findings import findings
from bayesrecruit.presentation.equation import Equation
from bayesrecruit.presentation.formulas import Form, Target, matched
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.juvenile_survival.survival import Survival

_STRENGTHS = np.geomspace(0.01, 100, 9)


def equation(comparison: Comparison[Survival[Any]]) -> Equation:
    models, usable = comparison.leading, findings(comparison)["usable"]
    if not usable.any():
        raise InputError("No area has enough in it to give an equation. See the checks.")
    curves = np.median(comparison.prediction(strength=_STRENGTHS).extras["curve"], axis=0)
    powers = models.average(lambda fit: 1 + fit.model.alpha(fit.draws))
    formulas = {
        str(area): matched([Form("Y = X^b", {"b": b})], Target({"X": _STRENGTHS}, curve))
        for area, b, curve in zip(
            usable.index, powers.T, curves.reshape(len(usable), -1), strict=True
        )
        if usable[area]
    }
    notes = ["X is the true 0-group. An observed catch also has survey error."]
    if len(models.fits) > 1 and models.share(lambda model: not model.direct):
        notes.append("The average includes the models in which b is 1, unlike the table of alpha.")
    if models.share(lambda model: getattr(model, "delayed", False)):
        notes.append("The year class before is taken to be average.")
    if not usable.all():
        notes.append(f"Left out as not usable: {listing(usable.index[~usable])}.")
    return Equation(
        formulas=formulas,
        model=next(iter(models.fits)) if len(models.fits) == 1 else None,
        reproduces="the median 1-group (the curve of predict)",
        holds=f"for X from {_STRENGTHS[0]:g} to {_STRENGTHS[-1]:g}",
        symbols=(
            "X is a year class's 0-group and Y its 1-group, each as a multiple of the area's "
            "geometric mean. The power b is 1 + alpha."
        ),
        notes=notes,
    )
