"""Productivity partly pooled across stocks, and the prior that it gives for another."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesrecruit import display
from bayesrecruit.data import filled_in
from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.errors import InputError, listing, require_choice
from bayesrecruit.families.meta_analysis import MetaAnalysis, estimates_data
from bayesrecruit.families.stock_recruit.model import StockRecruit
from bayesrecruit.modelling.priors import Prior
from bayesrecruit.results.fit import Fit

_LEAST_STOCKS = 3


@dataclass(frozen=True, eq=False, repr=False)
class PooledProductivity:
    """The result of ``pool_productivity``.

    Attributes
    ----------
    table
        Each stock's own log productivity, and its ``median, lower, upper`` after pooling.
    fit
        The fit of the stocks' ``average`` and ``spread``.
    """

    table: pd.DataFrame
    fit: Fit
    level: float

    def prior(self, spawners_per_recruit: float = 1.0) -> Prior:
        """The prior on ``alpha`` for a similar stock that was not among those pooled."""
        if not spawners_per_recruit > 0:
            raise InputError(f"spawners_per_recruit must be above 0, not {spawners_per_recruit}.")
        average, spread = self.fit.draws["average"], self.fit.draws["spread"]
        centre = average.mean() - np.log(spawners_per_recruit)
        return Prior("Normal", centre, np.sqrt(average.var() + np.mean(spread**2)))

    def without(self, *stocks: str) -> PooledProductivity:
        """The pool with these stocks left out, so that its prior does not count them twice."""
        for name in stocks:
            require_choice("stock", name, tuple(self.table.index))
        own = self.table.drop(index=list(stocks))[["estimate", "standard_error"]]
        if len(own) < _LEAST_STOCKS:
            raise InputError(f"Pooling needs three stocks besides {listing(stocks)}. Add stocks.")
        return _pool(own, self.fit.data.simulated, self.fit.seed, self.level)

    def _card(self) -> display.Card:
        title = f"Log productivity of {self.fit.data.title}"
        return display.Card(title, [f"For another stock: {self.prior()}"], self.table)

    def __repr__(self) -> str:
        return self._card().text()

    def _repr_html_(self) -> str:
        return self._card().html()


def pool_productivity(
    stocks: Mapping[str, StockRecruitData],
    *,
    spawners_per_recruit: Mapping[str, float] | None = None,
    seed: int | None = None,
    level: float = 0.95,
) -> PooledProductivity:
    """Let similar stocks inform each other's productivity.

    Each stock gets a Ricker curve with AR(1) errors, whose alpha is close to normal. Those
    posteriors are then pooled in a normal hierarchy.

    Parameters
    ----------
    stocks
        At least three, by name, as from ``read_groups``.
    spawners_per_recruit
        Each stock's unfished spawners per recruit, which makes productivity free of units. Without
        it, every stock must count spawners and recruits in the same units, at the same age.
    seed, level
        The sampler's seed, and the probability inside each interval.

    Returns
    -------
    PooledProductivity
        Its ``prior()`` is one on ``alpha`` for a further stock.
    """
    if not isinstance(stocks, Mapping):
        raise InputError("Pooling needs a dictionary of stocks by name, as read_groups() gives.")
    bad = [name for name, data in stocks.items() if not isinstance(data, StockRecruitData)]
    scales = dict.fromkeys(stocks, 1.0) if spawners_per_recruit is None else spawners_per_recruit
    bad += [name for name in stocks if not scales.get(name, 0) > 0]
    if bad or len(stocks) < _LEAST_STOCKS:
        raise InputError(
            "Pooling needs three or more stocks, each with readable data and any spawners per "
            f"recruit above 0. {f'Mend or leave out: {listing(bad)}.' if bad else 'Add stocks.'}"
        )
    if filled := [name for name, data in stocks.items() if len(filled_in.year_classes(data.frame))]:
        warnings.warn(
            f"Some recruits of {listing(filled)} seem filled in from an assessment's own curve, "
            "which the pooled prior would repeat. Read the stocks without --no-exclude-filled.",
            stacklevel=2,
        )
    model = StockRecruit(curve="ricker", errors="ar1")
    alphas = {
        name: model.fit(data, seed=seed).draws["alpha"] + np.log(scales[name])
        for name, data in stocks.items()
    }
    own = pd.DataFrame(
        {name: (a.mean(), a.std()) for name, a in alphas.items()}, ["estimate", "standard_error"]
    ).T
    return _pool(own, any(data.simulated for data in stocks.values()), seed, level)


def _pool(own: pd.DataFrame, simulated: bool, seed: int | None, level: float) -> PooledProductivity:
    fit = MetaAnalysis().fit(estimates_data(own, f"{len(own)} stocks", simulated), seed=seed)
    table = own.join(fit.predict(level=level).set_index("study")).rename_axis("stock")
    return PooledProductivity(table, fit, level)
