"""Each area's density dependence and regulation, across the models."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrecruit.families.arguments import checked
from bayesrecruit.modelling.draws import Array, interval
from bayesrecruit.presentation.effects import Effect
from bayesrecruit.results.comparison import Comparison
from bayesrecruit.results.fit import Fit

if TYPE_CHECKING:
    from bayesrecruit.families.juvenile_survival.survival import Survival


def dependent_models(comparison: Comparison[Survival[Any]]) -> Comparison[Survival[Any]]:
    """The models that estimate alpha, since the others only assume 0."""
    return comparison.among(lambda model: model.direct) or comparison


def doubts(dependent: Comparison[Survival[Any]]) -> list[str]:
    best = dependent.best
    return [c.advice for c in best.model.data_checks(best.draws, best.data) if not c.passed]


def usable_areas(comparison: Comparison[Survival[Any]]) -> Array:
    best = dependent_models(comparison).best
    return best.model.usable(best.draws, best.data)


def mean_alpha(comparison: Comparison[Survival[Any]]) -> Array:
    """Draws of the usable areas' average alpha, from the models that estimate it."""
    alphas = dependent_models(comparison).average(lambda fit: fit.draws["alpha"])
    return alphas[:, usable_areas(comparison)].mean(axis=1)


def error_that_undoes_it(comparison: Comparison[Survival[Any]]) -> Array | None:
    """Draws of the factor on the 0-group's error variance at which alpha would average about 0.

    The covariance of the two ages is (1 + alpha) phi, whatever the error. So alpha is 0 once
    -alpha phi of the 0-group's variance is counted as error. Only an area's own part of phi is
    used, since that is what alpha is learned from where there are year effects. The result is None
    for a model that estimates its errors.
    """
    dependent, usable = dependent_models(comparison), usable_areas(comparison)
    if not all(hasattr(fit.model, "error_scale") for fit in dependent.fits.values()):
        return None

    def factor(fit: Fit[Survival[Any]]) -> Array:
        moved = -fit.draws["alpha"] * fit.draws["sigma_0group"] ** 2
        theta = fit.model.areas(fit.data)["theta_0"].to_numpy()
        return 1 + moved[:, usable].sum(axis=1) / theta[usable].sum()

    return dependent.average(factor)


@checked
def findings(comparison: Comparison[Survival[Any]], *, level: float = 0.95) -> pd.DataFrame:
    """Each area's alpha, phi, psi and regulation index, averaged over the models with an alpha.

    The regulation index is the CV of the true 1-group over that of the true 0-group: below 1,
    density dependence removes more variation than chance adds. ``observed_cv_ratio`` is the
    paper's version, which includes survey error. An area that is not ``usable`` gets no numbers.
    The rivals join the average.

    Parameters
    ----------
    comparison, level
        A comparison or one fit, and the probability inside each interval.
    """
    dependent = dependent_models(comparison.leading)
    table = comparison.best.model.areas(comparison.data).copy()
    usable, known = usable_areas(dependent) & (not doubts(dependent)), len(table.columns)
    for name in ("alpha", "phi", "psi", "regulation_index"):
        draws = dependent.average(lambda fit, name=name: fit.draws[name])  # type: ignore[misc]
        table[[name, f"{name}_lower", f"{name}_upper"]] = np.transpose(interval(draws, level))
    table["p_regulated"] = (draws < 1).mean(axis=0)
    table.iloc[~usable, known:] = np.nan
    return table.assign(usable=usable)


def effects(comparison: Comparison[Survival[Any]]) -> list[Effect]:
    """How much survival falls when the 0-group is twice the size, in the average area."""
    models = comparison.leading
    if doubts(dependent_models(comparison)) or doubts(dependent_models(models)):
        return []
    alpha = models.average(lambda fit: fit.draws["alpha"])[:, usable_areas(models)].mean(axis=1)
    what = "its survival to the 1-group"
    return [Effect("doubling_loss", 1 - 2**alpha, "Doubling the 0-group", what, rests_on=["alpha"])]
