"""What the stocks have in common, in numbers."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesrecruit.errors import InputError
from bayesrecruit.families.arguments import checked
from bayesrecruit.families.joint.design import RECENT
from bayesrecruit.modelling.draws import Array, Draws, interval, summarised
from bayesrecruit.results.comparison import Comparison
from bayesrecruit.results.fit import Fit

if TYPE_CHECKING:
    from bayesrecruit.families.joint.model import JointStockRecruit

NEW_STOCK = "A stock with no data"
_LIMITS = ["median", "lower", "upper"]
_ODD, _SURE = 0.975, 0.75  # a stock is odd if it is this far out among stocks, and this surely


def best_curve(comparison: Comparison[JointStockRecruit]) -> Fit[JointStockRecruit]:
    """Productivity means another thing in each curve, so it is never averaged over them."""
    curves = [fit for fit in comparison.fits.values() if fit.model.curve != "constant"]
    if not curves:
        raise InputError("Constant recruitment has no productivity to pool. Fit a curve too.")
    weights = dict(zip(comparison.fits.values(), comparison.weights(), strict=True))
    return max(curves, key=lambda fit: (weights[fit], fit.loo["elpd"].sum()))


def _ranked(fit: Fit[JointStockRecruit], rank: Array | float) -> Array:
    return fit.model.log_productivity(fit.draws, rank)


def usual_stock(fit: Fit[JointStockRecruit]) -> Array:
    """Draws of its log productivity."""
    return _ranked(fit, 0.5)


def new_stock(fit: Fit[JointStockRecruit]) -> Array:
    """Draws of its log productivity. The ranks are spread evenly, so that no seed is needed."""
    return _ranked(fit, (0.5 + np.arange(len(fit.draws["spread"])) * (np.sqrt(5) - 1) / 2) % 1)


def log_productivities(fit: Fit[JointStockRecruit]) -> Array:
    """By (draw, stock), on the common scale."""
    return fit.draws["alpha"] + fit.model.design(fit.data).log_per_recruit


def steepness(log_productivity: Array, curve: str) -> Array:
    rate = np.exp(log_productivity)
    return rate**0.8 / 5 if curve == "ricker" else rate / (4 + rate)


def odd_stocks(fit: Fit[JointStockRecruit]) -> list[str]:
    own = log_productivities(fit).T
    chances = np.maximum(
        (own > _ranked(fit, _ODD)).mean(axis=1), (own < _ranked(fit, 1 - _ODD)).mean(axis=1)
    )
    return [name for name, chance in zip(fit.data.stocks, chances, strict=True) if chance > _SURE]


def shared_share(fit: Fit[JointStockRecruit]) -> Array:
    """Of the variance about its curve, for the average stock."""
    shared = fit.draws["sigma_year"][:, None] ** 2
    return (shared / (shared + fit.draws["sigma"] ** 2)).mean(axis=1)


def _seen(fit: Fit[JointStockRecruit]) -> Array:
    """The year effects of the years that have data, by (draw, year)."""
    return fit.draws["year_effect"][:, np.unique(fit.model.design(fit.data).year)]


def eras(comparison: Comparison[JointStockRecruit]) -> tuple[Array, Array]:
    """The earlier year classes, and the last ten, or the later half if they are few."""
    years = np.unique(comparison.data["year_class"])
    start = len(years) - min(RECENT, len(years) // 2)
    return years[:start], years[start:]


def change(comparison: Comparison[JointStockRecruit]) -> tuple[Array, float]:
    """Draws of the recent mean year effect less the earlier, and how it ranks among chance ones.

    Some difference is always there. Those that it is set against are of independent years.
    """
    from scipy.special import ndtr

    earlier, recent = map(len, eras(comparison))
    effects = comparison.average(_seen)
    found = effects[:, earlier:].mean(axis=1) - effects[:, :earlier].mean(axis=1)
    sd = comparison.average(lambda fit: fit.draws["sigma_year"])
    return found, float(ndtr(found / sd / np.sqrt(1 / earlier + 1 / recent)).mean())


def quantities(comparison: Comparison[JointStockRecruit]) -> Draws:
    fit = best_curve(comparison)
    new = new_stock(fit)
    found = {
        "usual_productivity": np.exp(usual_stock(fit)),
        "high_over_low": np.exp(_ranked(fit, 0.9) - _ranked(fit, 0.1)),
        "new_productivity": np.exp(new),
        "new_steepness": steepness(new, fit.model.curve),
        "shared": comparison.average(shared_share),
        "persistence": comparison.average(lambda fit: fit.draws["phi_year"]),
        "recent_over_earlier": np.exp(change(comparison)[0]),
    }
    if not fit.model.design(fit.data).scaled:
        del found["new_steepness"]
    return found


@checked
def in_common(comparison: Comparison[JointStockRecruit], *, level: float = 0.95) -> pd.DataFrame:
    """How alike the stocks are, what they share, and what to expect of another.

    Parameters
    ----------
    comparison, level
        A comparison or one fit, and the probability inside each interval.

    Returns
    -------
    DataFrame
        By quantity: ``median, lower, upper``. Productivity is that of the best curve.
    """
    rows = {name: interval(draws, level) for name, draws in quantities(comparison).items()}
    return pd.DataFrame(rows, _LIMITS).T.rename_axis("quantity")


@checked
def year_effects(comparison: Comparison[JointStockRecruit], *, level: float = 0.95) -> pd.DataFrame:
    """What each year added to the log recruits of every stock, averaged over the models.

    Parameters
    ----------
    comparison, level
        A comparison or one fit, and the probability inside each interval.

    Returns
    -------
    DataFrame
        ``year_class, median, lower, upper``.
    """
    limits = dict(zip(_LIMITS, interval(comparison.average(_seen), level), strict=True))
    return pd.DataFrame({"year_class": np.unique(comparison.data["year_class"]), **limits})


@checked
def productivity(comparison: Comparison[JointStockRecruit], *, level: float = 0.95) -> pd.DataFrame:
    """Each stock's productivity by the best curve, and last that of a stock with no data.

    Parameters
    ----------
    comparison, level
        A comparison or one fit, and the probability inside each interval.

    Returns
    -------
    DataFrame
        ``group`` and its ``productivity``, with ``_lower`` and ``_upper``. That is recruits per
        spawner at low stock, times any spawners per recruit. Those add ``steepness_unfished``.
    """
    fit = best_curve(comparison)
    logs = np.column_stack([log_productivities(fit), new_stock(fit)])
    shown = {"productivity": np.exp(logs)}
    if fit.model.design(fit.data).scaled:
        shown["steepness_unfished"] = steepness(logs, fit.model.curve)
    return pd.DataFrame({"group": [*fit.data.stocks, NEW_STOCK], **summarised(shown, level)})
