"""What the weights say across the models (Brodziak et al. 2001, Table 4 and Figure 6)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrecruit.errors import InputError
from bayesrecruit.families.arguments import checked
from bayesrecruit.families.stock_recruit.checks import CONSTANT_VARIANCE
from bayesrecruit.modelling.draws import Array, interval
from bayesrecruit.presentation.numbers import percent
from bayesrecruit.results.comparison import Comparison
from bayesrecruit.results.fit import Fit

if TYPE_CHECKING:
    from bayesrecruit.families.stock_recruit.curve_model import CurveModel

_REAL_WEIGHT = 0.25


def odds(weights: pd.Series, holds: list[bool]) -> float:
    """The weight of the models for which something holds, over that of the others."""
    if all(holds) or not any(holds):
        return np.nan
    against = weights[[not h for h in holds]].sum(skipna=False)
    return weights[holds].sum(skipna=False) / against if against else np.inf


@checked
def findings(
    comparison: Comparison[CurveModel], *, area: float | None = None, level: float = 0.95
) -> pd.DataFrame:
    """E[phi], the odds of density dependence and of correlated errors, and R at the largest stock.

    As in the paper, "density dependence" is any curve against constant recruitment.

    Parameters
    ----------
    comparison, level
        A comparison or one fit, and the probability inside each interval.
    area
        The area that the stock occupies, if it was not given when reading the data.

    Returns
    -------
    DataFrame
        By quantity: ``ml`` from ML estimates and AICc weights, as in the paper; ``posterior``,
        the mean under LOO weights; and its ``lower`` and ``upper`` limits.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> models, data = br.StockRecruit.candidates(), br.datasets.simulated_stock()
    >>> comparison = br.compare(models, data, seed=1, leave_future_out=False, challenge=False)
    >>> list(br.stock_recruit.findings(comparison).index)
    ['odds_density_dependence', 'odds_correlated_errors', 'expected_phi', 'recruitment_at_max']
    """
    area = comparison.data.details.get("area") if area is None else area
    if area is not None and not area > 0:
        raise InputError(f"The area must be above 0, not {area}.")
    fits = list(comparison.fits.values())
    aicc, loo = comparison.table["aicc_weight"][list(comparison.fits)], comparison.weights()

    def both_odds(holds: list[bool]) -> list[float]:
        return [odds(aicc, holds), odds(loo, holds), np.nan, np.nan]

    def expected(name: str, absent: float = np.nan) -> Array:
        best = [fit.ml.estimates.get(name, absent) if fit.ml else np.nan for fit in fits]
        draws = comparison.average(lambda fit: fit.draws.get(name, 0 * fit.draws["sigma"]))
        return np.array([aicc @ np.array(best), draws.mean(), *interval(draws, level)[1:]])

    rows = {
        "odds_density_dependence": both_odds([fit.model.curve != "constant" for fit in fits]),
        "odds_correlated_errors": both_odds([fit.model.errors == "ar1" for fit in fits]),
        "expected_phi": expected("phi", 0.0),
        "recruitment_at_max": expected("r_max"),
    }
    if area is not None:
        rows["recruitment_at_max_per_area"] = expected("r_max") / area
    columns = ["ml", "posterior", "lower", "upper"]
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="quantity"), columns)


def stock_effect(comparison: Comparison[CurveModel]) -> Array:
    """Draws of median recruitment at the largest stock seen, over that at the smallest."""
    stock = comparison.data["spawners"]
    curve = comparison.prediction(spawners=[stock.min(), stock.max()]).extras["curve"]
    return curve[:, 1] / curve[:, 0]


def doubt_about_variance(models: Comparison[CurveModel]) -> list[str]:
    """A warning if real weight lies on a change in variance that fails its own check.

    Such a model takes the SD at the end of one steady change into the future. If the SD rose and
    fell again, that can be far from the recent years', and the mean grows with exp(SD^2 / 2).
    """
    share = sum(
        weight
        for name, weight in models.weights().items()
        if models.fits[name].model.changing_variance and misses_variance(models.fits[name])
    )
    if share < _REAL_WEIGHT:
        return []
    return [
        f"Models with {percent(share)} of the weight assume one steady change in variance, and "
        "the data do not follow one. Do not rely on mean recruitment, on projections, or on the "
        "range for a new year class."
    ]


def misses_variance(fit: Fit[Any]) -> bool:
    """Whether its errors change in size in a way that the model does not allow for."""
    return not fit.checks["passed"][fit.checks["check"] == CONSTANT_VARIANCE].all()


def coming_year_classes(comparison: Comparison[CurveModel]) -> pd.Index:
    """Those after the last pair whose spawners are known."""
    known = comparison.data.known_spawners.index
    return known[known > comparison.data["year_class"][-1]]


def tried_with(comparison: Comparison[CurveModel], option: str) -> Comparison[CurveModel]:
    """The candidates and rivals that have this option."""
    everything = comparison.alternatives.pool(comparison.alternatives.rivals)
    if found := everything.among(lambda model: bool(getattr(model, option))):
        return found
    raise InputError(f"No model here has {option}. Fit one with {option}=True.")


@checked
def regimes(comparison: Comparison[CurveModel], *, level: float = 0.95) -> pd.DataFrame:
    """When productivity shifted, if it did, averaged over the candidates and rivals with regimes.

    Parameters
    ----------
    comparison, level
        A comparison or one fit, and the probability inside each interval.

    Returns
    -------
    DataFrame
        By ``year_class``: ``p_shift``, the probability that a new regime began since the year class
        before, and ``productivity`` relative to the last year's, with its interval.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> fit = br.StockRecruit(regimes=True).fit(br.datasets.simulated_stock(), seed=1)
    >>> list(br.stock_recruit.regimes(fit).columns)
    ['year_class', 'p_shift', 'productivity', 'lower', 'upper']
    """
    models = tried_with(comparison, "regimes")
    levels = interval(np.exp(models.average(lambda fit: fit.draws["productivity"])), level)
    return pd.DataFrame(
        {
            "year_class": comparison.data["year_class"],
            "p_shift": models.average(lambda fit: fit.draws["shift"]).mean(axis=0),
            **dict(zip(("productivity", "lower", "upper"), levels, strict=True)),
        }
    )
