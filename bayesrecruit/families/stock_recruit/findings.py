"""What the weights say across the models (Brodziak et al. 2001, Table 4 and Figure 6)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesrecruit.errors import InputError
from bayesrecruit.families.arguments import checked
from bayesrecruit.families.stock_recruit.checks import answerable
from bayesrecruit.families.stock_recruit.curves import CURVES
from bayesrecruit.modelling.draws import Array, interval
from bayesrecruit.presentation.effects import Effect
from bayesrecruit.presentation.numbers import number
from bayesrecruit.results.comparison import Comparison
from bayesrecruit.results.fit import Fit

if TYPE_CHECKING:
    from bayesrecruit.families.stock_recruit.curve_model import CurveModel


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


def _log_ratio(models: Comparison[CurveModel], one: float, other: float) -> Array:
    """Draws of log median recruitment at one stock, less that at the other."""

    def of(fit: Fit[CurveModel]) -> Array:
        curve = fit.model.present_curve(fit.draws, np.array([one, other]), fit.data)
        return curve[:, 0] - curve[:, 1]

    return models.average(of)


def stock_effect(models: Comparison[CurveModel]) -> Array:
    """Draws of median recruitment at the largest stock seen, over that at the smallest."""
    stock = models.data["spawners"]
    return np.exp(_log_ratio(models, stock.max(), stock.min()))


def fewer_from_fewer(models: Comparison[CurveModel]) -> float:
    """The chance that the smallest stock seen gives fewer recruits than the average one."""
    stock = models.data["spawners"]
    return float((_log_ratio(models, stock.min(), np.exp(np.log(stock).mean())) < 0).mean())


def effects(comparison: Comparison[CurveModel]) -> list[Effect]:
    """What halving the latest stock would do, and then what each covariate does."""
    data, models = comparison.data, comparison.leading
    if not answerable(data, least_contrast=1).passed:
        return []
    year, stock = next(data.known_spawners["spawners"][::-1].items())
    beyond = "Half the present stock is less than any stock seen, so that is an extrapolation."
    halving = Effect(
        "halving_loss",
        -np.expm1(_log_ratio(models, stock / 2, stock)) + 0.0,
        f"Halving the spawning stock from its present level ({number(stock)} in {year})",
        "typical recruitment",
        rests_on=[p.name for curve in CURVES.values() for p in curve.parameters],
        note=beyond * bool(stock / 2 < data["spawners"].min()),
    )
    used = (name for fit in comparison.fits.values() for name in fit.model.covariates)
    return [halving, *(_of_covariate(models, name) for name in dict.fromkeys(used))]


def _of_covariate(models: Comparison[CurveModel], name: str) -> Effect:
    def of(fit: Fit[CurveModel]) -> Array:
        if name not in fit.model.covariates:
            return 0 * fit.draws["sigma"]
        return np.expm1(fit.draws["effect"][:, fit.model.covariates.index(name)])

    cause = f"A rise in {name} of one SD ({number(np.nanstd(models.data[name]), 2)})"
    return Effect(f"gain[{name}]", models.average(of), cause, "typical recruitment", loss=False)


def coming_year_classes(comparison: Comparison[CurveModel]) -> pd.Index:
    """Those after the last pair whose spawners are known."""
    known = comparison.data.known_spawners.index
    return known[known > comparison.data["year_class"][-1]]


def tried_with(comparison: Comparison[CurveModel], option: str) -> Comparison[CurveModel]:
    """The candidates and rivals that have this option."""
    if found := comparison.leading.among(lambda model: bool(getattr(model, option))):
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
