"""Where each fish belongs: to the run of one year, and to the brood of another."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from bayesrecruit.data.precision import log_sd
from bayesrecruit.data.salmon import RunData
from bayesrecruit.families.stock_recruit.productivity import drifting_system
from bayesrecruit.modelling.draws import Array
from bayesrecruit.statespace.system import System

ESCAPEMENT, HARVEST, INDEX, AGES = "counted_escapement", "counted_harvest", "index", "aged_fish"


@dataclass(frozen=True, eq=False)
class Design:
    """The data with a row for every year, or for every other year if the fish keep to those."""

    data: RunData

    @cached_property
    def ages(self) -> Array:
        return np.array(self.data.ages)

    @cached_property
    def step(self) -> int:
        return int(np.gcd.reduce([*np.diff(self.data["year"]), *self.ages]))

    @cached_property
    def years(self) -> Array:
        return np.arange(self.data["year"][0], self.data["year"][-1] + 1, self.step)

    @cached_property
    def table(self) -> pd.DataFrame:
        return self.data.frame.set_index("year").reindex(self.years)

    @cached_property
    def broods(self) -> Array:
        """All that could have fish in those years."""
        return np.arange(
            self.years[0] - self.ages[-1], self.years[-1] - self.ages[0] + 1, self.step
        )

    @property
    def first(self) -> int:
        """How many broods were spawned before the first year."""
        return int(self.ages[-1]) // self.step

    @property
    def spawned(self) -> Array:
        """The other broods."""
        return self.broods[self.first :]

    @property
    def eras(self) -> dict[str, Array]:
        """The positions of both kinds."""
        early, later = np.split(np.arange(len(self.broods)), [self.first])
        return {"early_broods": early, "later_broods": later}

    @cached_property
    def errors(self) -> System:
        """How the spawned broods depart from the curve."""
        return drifting_system(self.spawned, self.step)

    @cached_property
    def brood_of(self) -> Array:
        """By (year, age): the position among the broods."""
        return (self.years[:, None] - self.ages - self.broods[0]) // self.step

    @cached_property
    def unseen(self) -> Array:
        """By (brood, age): whether the fish come back before the first year or after the last."""
        return ~np.isin(self.broods[:, None] + self.ages, self.years)

    @cached_property
    def place(self) -> Array:
        """By (brood, age): the position among the runs' fish, row by row, and then the unseen."""
        place = np.zeros(self.unseen.shape, int)
        place[self.brood_of, np.arange(len(self.ages))] = np.arange(self.brood_of.size).reshape(
            self.brood_of.shape
        )
        place[self.unseen] = self.brood_of.size + np.arange(self.unseen.sum())
        return place

    @cached_property
    def fished(self) -> Array:
        """The rows of the years whose harvest is not known to be 0."""
        return np.flatnonzero(self.table["harvest"] != 0)

    @cached_property
    def counts(self) -> pd.DataFrame:
        """Each lognormal observation: its ``variable, column, row, value`` and log ``sd``."""
        columns = {"escapement": ESCAPEMENT, "harvest": HARVEST}
        parts = []
        for column, variable in (columns | dict.fromkeys(self.data.indices, INDEX)).items():
            rows = np.flatnonzero(self.table[column] > 0)
            values, cvs = (self.table[name].to_numpy()[rows] for name in (column, f"{column}_cv"))
            own = {"variable": variable, "column": column, "row": rows, "value": values}
            parts.append(pd.DataFrame(own | {"sd": log_sd(cvs)}))
        return pd.concat([part for part in parts if len(part)], ignore_index=True)

    @cached_property
    def units(self) -> Array:
        """By (year, index): 1 for the most precise index of a year that has no direct count."""
        names = ["escapement", *self.data.indices]
        cvs = self.table[[f"{name}_cv" for name in names]].fillna(np.inf).to_numpy()
        best = np.where(np.isfinite(cvs[:, 0]), 0, cvs.argmin(axis=1))
        return np.eye(len(names))[best, 1:]

    @cached_property
    def samples(self) -> Array:
        """The fish aged, by (year, age). With one age there is nothing to learn from them."""
        names = [f"count_age{age}" for age in self.ages]
        return self.table.reindex(columns=names).fillna(0).to_numpy(int) * (len(names) > 1)

    @cached_property
    def aged(self) -> Array:
        """The rows of the years with a sample."""
        return np.flatnonzero(self.samples.sum(axis=1))

    # Rough values, for the scale of the priors and for the sampler to start from.

    @cached_property
    def log_catchabilities(self) -> Array:
        logs = np.log(self.table[self.data.indices])
        escapement = np.log(self.table["escapement"])
        together = logs.sub(escapement, axis=0).mean()
        return together.fillna(logs.mean() - escapement.mean()).to_numpy(float)

    @cached_property
    def rough_escapement(self) -> Array:
        scaled = self.table[self.data.indices] / np.exp(self.log_catchabilities)
        found = self.table["escapement"].fillna(scaled.astype(float).mean(axis=1))
        return found.fillna(found.median()).to_numpy()

    @cached_property
    def rough_harvest(self) -> Array:
        return (
            self.table["harvest"]
            .fillna(pd.Series(self.rough_escapement / 2, self.years))
            .to_numpy()
        )

    @cached_property
    def rough_shares(self) -> Array:
        """By (year, age)."""
        usual = (self.samples.sum(axis=0) + 1) / (self.samples.sum() + len(self.ages))
        return (self.samples + 10 * usual) / (self.samples.sum(axis=1, keepdims=True) + 10)

    @property
    def log_typical_run(self) -> float:
        return float(np.log(self.rough_escapement + self.rough_harvest).mean())

    @property
    def generation(self) -> Array:
        """The years of the last generation, which is as long as the fish are old."""
        length = max(1, round(float(self.rough_shares.mean(axis=0) @ self.ages) / self.step))
        return self.years[-length:]


design_of = lru_cache(maxsize=32)(Design)
