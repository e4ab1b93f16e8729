"""The prior that a joint fit of similar stocks gives for another."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesrecruit import display
from bayesrecruit.data import filled_in
from bayesrecruit.data.region import PER_RECRUIT, read_region
from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.errors import InputError, listing, require_choice
from bayesrecruit.families.joint.findings import log_productivities, new_stock
from bayesrecruit.families.joint.model import CAPACITIES, JointStockRecruit
from bayesrecruit.families.joint.priors import DEGREES
from bayesrecruit.modelling.draws import interval
from bayesrecruit.modelling.priors import Prior
from bayesrecruit.results.fit import Fit


@dataclass(frozen=True, eq=False, repr=False)
class PooledProductivity(display.Shown):
    """The result of ``pool_productivity``. Its ``fit`` is that of ``JointStockRecruit``."""

    fit: Fit[JointStockRecruit]
    level: float

    @property
    def table(self) -> pd.DataFrame:
        """By stock: the ``median, lower, upper`` of its log productivity."""
        limits = np.transpose(interval(log_productivities(self.fit), self.level))
        names = pd.Index(list(self.fit.data.stocks), name="stock")
        return pd.DataFrame(limits, names, ["median", "lower", "upper"])

    def prior(self, spawners_per_recruit: float | None = None) -> Prior:
        """The prior on ``alpha`` for a similar stock with this curve, that was not among these.

        It needs that stock's ``spawners_per_recruit`` if theirs were given, and were not all 1.
        """
        if spawners_per_recruit is None:
            if (self.fit.data.about[PER_RECRUIT].dropna() != 1).any():
                raise InputError(
                    "These stocks were put on one scale by their spawners per recruit. Give the "
                    "new stock's too, as prior(spawners_per_recruit)."
                )
        elif not spawners_per_recruit > 0:
            raise InputError(f"spawners_per_recruit must be above 0, not {spawners_per_recruit}.")
        median, lower, upper = interval(new_stock(self.fit), 0.9)
        scale = (upper - lower) / 2 / Prior("StudentT", DEGREES, 0, 1).evaluate("ppf", 0.95)
        return Prior("StudentT", DEGREES, median - np.log(spawners_per_recruit or 1), scale)

    def without(self, *stocks: str) -> PooledProductivity:
        """The pool fitted again with these stocks left out, so that none is counted twice."""
        data = self.fit.data
        for name in stocks:
            require_choice("stock", name, tuple(data.stocks))
        return pool_productivity(
            {name: own for name, own in data.stocks.items() if name not in stocks},
            spawners_per_recruit=data.about[PER_RECRUIT].dropna().to_dict() or None,
            curve=self.fit.model.curve,
            seed=self.fit.seed,
            level=self.level,
        )

    def _card(self) -> display.Card:
        title = f"Log productivity of {self.fit.data.title}, by {self.fit.model.name}"
        return display.Card(title, [f"For another stock: {self.prior(1)}"], self.table)


def pool_productivity(
    stocks: Mapping[str, StockRecruitData],
    *,
    spawners_per_recruit: Mapping[str, float] | None = None,
    curve: str = "ricker",
    seed: int | None = None,
    level: float = 0.95,
) -> PooledProductivity:
    """Fit similar stocks together, for a prior on the productivity of another.

    Parameters
    ----------
    stocks
        At least three, by name, as from ``read_groups``.
    spawners_per_recruit
        Each stock's unfished spawners per recruit, which makes productivity free of units. Without
        it, every stock must count spawners and recruits in the same units, at the same age.
    curve
        The one that the prior is for: ``ricker``, or ``beverton-holt``, which is steeper.
    seed, level
        The sampler's seed, and the probability inside each interval.

    Returns
    -------
    PooledProductivity
        Its ``prior()`` is one on ``alpha`` for a further stock.
    """
    require_choice("curve", curve, tuple(CAPACITIES))
    region = read_region(stocks, spawners_per_recruit=spawners_per_recruit)
    if unread := region.unread:
        raise InputError(f"Mend or leave out {listing(unread)}. {stocks[unread[0]]}")
    if filled := [name for name, data in stocks.items() if len(filled_in.year_classes(data.frame))]:
        warnings.warn(
            f"Some recruits of {listing(filled)} seem filled in from an assessment's own curve, "
            "which the pooled prior would repeat. Read the stocks without --no-exclude-filled.",
            stacklevel=2,
        )
    return PooledProductivity(JointStockRecruit(curve=curve).fit(region, seed=seed), level)
