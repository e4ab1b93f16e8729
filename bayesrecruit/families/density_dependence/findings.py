"""Lambda and survey error, across the models."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesrecruit.errors import InputError
from bayesrecruit.families.arguments import checked
from bayesrecruit.inference.verdicts import unanswerable
from bayesrecruit.modelling.draws import Array, interval
from bayesrecruit.presentation.effects import Effect
from bayesrecruit.results.comparison import Comparison
from bayesrecruit.results.fit import Fit

if TYPE_CHECKING:
    from bayesrecruit.families.density_dependence.model import DensityDependence


def series_about(comparison: Comparison[DensityDependence]) -> pd.DataFrame:
    model = comparison.best.model
    return model.series(comparison.data).about


def dependent_models(comparison: Comparison[DensityDependence]) -> Comparison[DensityDependence]:
    return comparison.among(lambda model: model.density_dependent) or comparison


def reference_series(comparison: Comparison[DensityDependence]) -> str:
    """The series against which lambda is measured."""
    model = dependent_models(comparison).best.model
    return str(series_about(comparison).index[model.groups(comparison.data).argmin()])


def averaged_lambdas(comparison: Comparison[DensityDependence]) -> Array:
    """Averaged over the models that estimate them, since the others only assume 1."""
    dependent = dependent_models(comparison)
    if len({fit.model.groups(fit.data).argmin() for fit in dependent.fits.values()}) > 1:
        raise InputError(
            "These models have different reference series, so their lambdas differ in meaning."
        )
    return dependent.average(lambda fit: fit.model.lambdas(fit.draws, fit.data))


def bounds(comparison: Comparison[DensityDependence]) -> tuple[Array, Array]:
    """Draws of each series' least and greatest lambda, which differ where it is only bounded."""
    both = dependent_models(comparison).average(
        lambda fit: np.stack(fit.model.lambda_bounds(fit.draws, fit.data), axis=1)
    )
    return both[:, 0], both[:, 1]


def oldest_bounds(comparison: Comparison[DensityDependence]) -> tuple[Array, Array]:
    least, most = (each[:, oldest_series(comparison)].mean(axis=1) for each in bounds(comparison))
    return least, most


@checked
def findings(comparison: Comparison[DensityDependence], *, level: float = 0.95) -> pd.DataFrame:
    """Each series' lambda, the chance that it is below 1, and its error variance theta.

    Lambda is averaged over the density-dependent models. ``hundredfold`` is how many times more
    fish a series sees from a year class that was 100 times larger in the reference series.

    The rivals join the average. Unless they are off, the interval of a
    lambda that is ``only_bounded`` spans its bounds.

    Parameters
    ----------
    comparison, level
        A comparison or one fit, and the probability inside each interval.
    """
    models = comparison.leading
    lambdas, (least, most) = averaged_lambdas(models), bounds(models)
    thetas = models.average(lambda fit: fit.draws["theta"])
    table = series_about(comparison)[["survey", "age"]].copy()
    for name, draws in (("lambda", lambdas), ("theta", thetas)):
        table[[name, f"{name}_lower", f"{name}_upper"]] = np.transpose(interval(draws, level))
    if comparison.challenge:
        table["lambda_lower"] = interval(least, level)[1]
        table["lambda_upper"] = interval(most, level)[2]
    return table.assign(
        p_below_1=np.where(np.ptp(lambdas, axis=0) > 0, (most < 1).mean(axis=0), np.nan),
        hundredfold=100 ** table["lambda"].clip(upper=50),
        only_bounded=(least < most).any(axis=0),
    )


@checked
def probability(comparison: Comparison[DensityDependence]) -> float:
    """The probability of density dependence: that lambda is free, and below 1 at the oldest age.

    Models count by their LOO weights. One in which variation grows with age counts against,
    and where lambda is only bounded its upper bound counts. Challenges are left out.

    Parameters
    ----------
    comparison
        A comparison, or one fit.
    """
    oldest = oldest_series(comparison)
    lambdas = comparison.average(lambda fit: fit.model.lambda_bounds(fit.draws, fit.data)[1])
    return float((lambdas[:, oldest].mean(axis=1) < 1).mean()) if oldest.any() else 0.0


def oldest_series(comparison: Comparison[DensityDependence]) -> Array:
    """Which free series are of the oldest age, which several surveys may see."""
    later, ages = (
        dependent_models(comparison).best.model.later(comparison.data),
        series_about(comparison)["age"],
    )
    return later & (ages == ages[later].max()).to_numpy()


def effects(comparison: Comparison[DensityDependence]) -> list[Effect]:
    """How much survival to the oldest age falls when a year class is twice the size."""
    models, oldest = comparison.leading, oldest_series(comparison)
    if not oldest.any() or unanswerable(dependent_models(comparison)):
        return []

    def losses(fit: Fit[DensityDependence]) -> Array:
        least, most = fit.model.lambda_bounds(fit.draws, fit.data)
        lambdas = np.stack([fit.model.lambdas(fit.draws, fit.data), most, least], axis=1)
        return 1 - 2 ** (lambdas[..., oldest].mean(axis=-1).clip(max=50) - 1)

    loss, least, most = models.average(losses).T
    what = f"its survival to age {series_about(comparison)['age'][oldest].max()}"
    cause = "Doubling a year class's juveniles"
    return [Effect("doubling_loss", loss, cause, what, rests_on=["loading"], ends=(least, most))]
