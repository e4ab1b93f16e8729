"""Each cohort's survival as an equation in age, which gives back the ``median`` of ``predict``."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayesrecruit.families.mortality.estimates import estimates
from bayesrecruit.presentation.equation import Equation
from bayesrecruit.presentation.formulas import Form, Target, matched, written
from bayesrecruit.results.comparison import Comparison
from bayesrecruit.results.fit import Fit

if TYPE_CHECKING:
    from bayesrecruit.families.mortality.model import MortalityAtAge

_CONSTANT = "P = exp(-M * (t - t0))"  # Equation 4
_DECLINING = (  # Equation 6
    "P = exp(-M_R * (t - t0) - (M_t0 - M_R) * t0 * ((t / t0)^(1 - alpha) - 1) / (1 - alpha))"
)


def equation(comparison: Comparison[MortalityAtAge]) -> Equation:
    seen, models = estimates(comparison.data), comparison.leading
    end = max(seen.oldest, comparison.best.model.to_age or 0)
    ages = seen.youngest + (end - seen.youngest) * np.linspace(0, 1, 40) ** 2
    survival = np.median(comparison.prediction(to_age=ages).draws, axis=0)
    weights = models.weights().sort_values(ascending=False)
    best_of_kind: dict[str, Fit[MortalityAtAge]] = {}
    for fit in (models.fits[name] for name in weights.index):
        best_of_kind.setdefault(fit.model.mortality, fit)
    by_cohort = zip(*map(_forms, best_of_kind.values()), strict=True)
    formulas = {
        f"cohort {cohort}": matched(forms, Target({"t": ages}, values))
        for cohort, forms, values in zip(
            seen.cohorts, by_cohort, survival.reshape(-1, len(ages)), strict=True
        )
    }
    if not models.share(lambda model: model.levels != "shared"):
        formulas = {"every cohort": next(iter(formulas.values()))}
    meanings = {
        "constant": "M is mortality a year.",
        "declining": (
            "Mortality a year is M_t0 at that age, and falls towards M_R at a pace set by alpha."
        ),
    }
    used = {"constant" if "M" in each.form.draws else "declining" for each in formulas.values()}
    return Equation(
        formulas=formulas,
        model=weights.index[0] if len(weights) == 1 else None,
        reproduces="median survival (the median of predict)",
        holds=f"for t from {seen.youngest:.3g} to {end:.3g}",
        symbols=(
            f"P is the fraction that survives to t years of age from {seen.youngest:.3g}, the "
            f"youngest age in the data. {' '.join(meanings[kind] for kind in sorted(used))}"
        ),
    )


def _forms(fit: Fit[MortalityAtAge]) -> list[Form]:
    """One for each cohort."""
    draws, youngest = fit.draws, {"t0": float(f"{estimates(fit.data).youngest:.6g}")}
    rates = fit.model.rates(draws, fit.data, draws["cohort_loss"]).T
    if not fit.model.declining:
        return [Form(written(_CONSTANT, youngest), {"M": rate}) for rate in rates]
    shared = {"M_R": draws["M_R"], "alpha": draws["alpha"]}
    return [Form(written(_DECLINING, youngest), {"M_t0": rate, **shared}) for rate in rates]
