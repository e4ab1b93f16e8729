"""What any family's answer must say of its data, its fits and their checks."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from bayesrecruit.data.base import Data
from bayesrecruit.errors import listing
from bayesrecruit.presentation.brief import Brief
from bayesrecruit.presentation.challenges import basis, joined
from bayesrecruit.presentation.headings import CHECKS

if TYPE_CHECKING:
    from bayesrecruit.results.comparison import Comparison

_MATTERS = 0.05  # the weight below which a model's lesser warnings stay in the table
_VERY_SHORT = 12  # years
# The checks of whether the models suit the data, as opposed to how well they were computed.
_OF_FIT = (
    "spawners_are_parents",
    "low_stock_fit",
    "stated_cvs",
    "residual_autocorrelation",
    "constant_variance",
)
_PERIODS = {"year_class": "year classes", "cohort": "cohorts"}


def unsound(comparison: Comparison) -> list[str]:
    lines = []
    if comparison.unconverged:
        lines.append(
            "Do not rely on this answer: some of its fits did not converge. Ask for more draws."
        )
    if comparison.failures:
        lines.append("The answer leaves out some of the models, which failed to fit.")
    return lines


def cautions(comparison: Comparison) -> list[str]:
    """What a reader must know before the answer."""
    simulated = "These data are simulated, so the results describe no real stock."
    return [*[simulated] * comparison.data.simulated, *unsound(comparison)]


def all_checks(comparison: Comparison) -> pd.DataFrame:
    """The candidates' checks, and those of the rivals that predictions rest on."""
    rivals = [
        fit.checks.assign(model=name)
        for name, fit in comparison.leading.fits.items()
        if name not in comparison.table.index
    ]
    return pd.concat([comparison.checks, *rivals], ignore_index=True)


def failed_checks(comparison: Comparison) -> list[str]:
    """The advice of each check that a model with real weight, or a failed one, did not pass."""
    weights, checks = comparison.leading.weights(), all_checks(comparison)
    matters = checks["model"].isin([*comparison.unconverged, *comparison.failures])
    matters |= checks["model"].map(weights) >= _MATTERS
    told = checks[~checks["passed"] & matters]
    return [
        f"{advice} ({listing(models.unique())})"
        for advice, models in told.groupby("advice", sort=False)["model"]
    ]


def very_short(data: Data) -> list[str]:
    if data.period in (None, "cohort") or (count := len(set(data[data.period]))) >= _VERY_SHORT:
        return []
    return [f"The series is very short, at {count} years, so the priors matter more than usual."]


def in_brief(comparison: Comparison) -> Brief:
    """A check counts here if the models that fail it have over a third of the weight."""
    checks, data = all_checks(comparison), comparison.data
    failed = checks[~checks["passed"]]
    shares = failed["model"].map(comparison.leading.weights()).groupby(failed["check"]).sum()
    poor = [CHECKS[name] for name in _OF_FIT if shares.get(name, 0.0) > 1 / 3]
    misfit = [f"Models with much of the weight fail the check of {joined(poor)}."] if poor else []
    return Brief(
        trust=[*very_short(data), *misfit],
        basis=[*basis(comparison.alternatives), *_span(data)],
        stops=cautions(comparison),
    )


def _span(data: Data) -> list[str]:
    if data.period is None:
        return []
    periods = data.frame[data.period]
    dates = f" ({periods.min()}-{periods.max()})" * (periods.dtype.kind in "iu")
    return [f"The data cover {periods.nunique()} {_PERIODS.get(data.period, 'years')}{dates}."]
