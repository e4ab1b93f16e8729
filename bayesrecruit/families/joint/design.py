"""A region's stocks end to end, as the arrays that its model is built from."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayesrecruit.data.region import PER_RECRUIT, RegionData
from bayesrecruit.families.stock_recruit.measurement import log_sds
from bayesrecruit.families.stock_recruit.model import StockRecruit
from bayesrecruit.families.stock_recruit.predictors import Covariates
from bayesrecruit.modelling.draws import Array

RECENT = 10  # year classes, which are set against all the earlier ones


@dataclass(frozen=True, eq=False)
class Design:
    """``alone`` is the model that each stock would have by itself. A row is one of its pairs."""

    data: RegionData
    alone: StockRecruit

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(self.data.stocks)

    @cached_property
    def years(self) -> Array:
        """Every year from the first of any stock to the last."""
        return np.arange(self.data["year_class"].min(), self.data["year_class"].max() + 1)

    @cached_property
    def stock(self) -> Array:
        """Each row's place among the stocks."""
        return pd.factorize(self.data["group"])[0]

    @cached_property
    def year(self) -> Array:
        """And among the years."""
        return self.data["year_class"] - self.years[0]

    @cached_property
    def typical(self) -> Array:
        """Each stock's geometric mean spawners."""
        return np.exp([np.log(each["spawners"]).mean() for each in self.data.stocks.values()])

    @cached_property
    def largest(self) -> Array:
        """Each stock's most spawners."""
        return np.array([each["spawners"].max() for each in self.data.stocks.values()])

    @cached_property
    def scaled(self) -> bool:
        return bool(self.data.about[PER_RECRUIT].notna().all())

    @cached_property
    def log_per_recruit(self) -> Array:
        """What puts each stock's alpha on the common scale."""
        return np.log(self.data.about[PER_RECRUIT].fillna(1).to_numpy())

    @cached_property
    def parents(self) -> tuple[Array, Array]:
        """The mean and SD of each row's true log spawners, given their estimate."""
        each = map(self.alone.spawners, self.data.stocks.values())
        means, sds = zip(*(one.given(one.estimates, one.sds) for one in each), strict=True)
        return np.concatenate(means), np.concatenate(sds)

    @cached_property
    def recruit_sds(self) -> Array:
        each = [log_sds(one, "recruits") for one in self.data.stocks.values()]
        return np.concatenate(each) * self.alone.use_cvs

    @cached_property
    def covariates(self) -> Array:
        """By (covariate, row), in SDs from the stock's own mean. A blank is NaN."""
        used = Covariates(tuple(self.alone.covariates))
        return np.hstack([used.standardised(one) for one in self.data.stocks.values()])

    @cached_property
    def gaps(self) -> Array:
        """The steps since the stock's year class before, and 0 for its first."""
        errors = self.alone.productivity.errors
        return np.concatenate([errors.gaps(one["year_class"]) for one in self.data.stocks.values()])

    @cached_property
    def labels(self) -> tuple[str, ...]:
        pairs = zip(self.data["group"], self.data["year_class"], strict=True)
        return tuple(f"{name} {year}" for name, year in pairs)
