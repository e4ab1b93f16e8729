"""What the output of any stock assessment holds, whichever program wrote it.

Each program's module gives a function for each ``Part``. That makes a plain table, which is then
read and checked like any user's.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesrecruit.data.columns import Array
from bayesrecruit.data.grid import Grid, from_frame
from bayesrecruit.data.notices import Notices, Rank, spans
from bayesrecruit.errors import InputError, listing

# What a file raises when a piece is missing, or is not what its program writes there.
MALFORMED = (LookupError, ValueError, TypeError, AttributeError, ArithmeticError, RecursionError)

YEARS_KEPT = 30  # of a life history; a fault in older ones should not spoil it
# An ICES herring code, the name of ICES's herring survey, or the rings themselves.
_RINGS = re.compile(
    r"(?is)\bher[._-](27|\d|irls|nirs|vian|noss|riga)|\bHERAS\b|\b(winter)?rings?\b|\bw-?r\b"
    r"|herring.*\b(ICES|HAWG)\b|\b(ICES|HAWG)\b.*herring"
)


class Unusable(Exception):
    """Sound output that cannot be used as it is. The message is to follow the file's name."""


class Part(StrEnum):
    RECRUITS = "spawners and recruits"
    SURVEYS = "surveys by age"
    NUMBERS = "numbers at age"
    LIFE = "life history"


Extract = Callable[[Notices], pd.DataFrame]


@dataclass
class Assessment:
    """``parts`` make their tables only when asked, so a fault in one leaves the others usable."""

    origin: str
    program: str
    parts: Mapping[Part, Extract]
    notices: Notices = field(default_factory=Notices)

    def grid(self, part: Part | None) -> Grid:
        if part is None or part not in self.parts:
            raise InputError(
                f"{self.origin} is {self.program} output, which has no {part or 'such table'}. "
                f"It has {listing(self.parts)}. Give another file."
            )
        notices = Notices(self.notices)
        with refusing_damage(self.origin, self.program), np.errstate(all="ignore"):
            table = self.parts[part](notices)
        if table.empty:
            raise InputError(f"{self.origin} has no {part}. {' '.join(notices.ranked())}".strip())
        grid = from_frame(table.reset_index(drop=True), self.origin)
        notices.add(f"Read the {part} of this {self.program} output.", Rank.ROUTINE)
        grid.notices, grid.place = notices, "row"
        return grid


@contextmanager
def refusing_damage(origin: str, program: str) -> Iterator[None]:
    """Turn what goes wrong in a program's output into an error that names the file."""
    try:
        yield
    except InputError:
        raise
    except Unusable as error:
        raise InputError(f"{origin} {error}") from None
    except MALFORMED as error:
        problem = f"it lacks {error.args[0]}" if isinstance(error, KeyError) else str(error)
        raise InputError(
            f"{origin} is {program} output that cannot be read: {problem[:200]}. It may be cut "
            "short, or from a version that is not known here. Run it again, or export the table as "
            "CSV."
        ) from None


def not_read(origin: str, what: str, remedy: str) -> InputError:
    """For a format that is known and not read. The remedy says how to get a table out of it."""
    return InputError(f"{origin} is {what}, which is not read here. {remedy}")


def by_year(years: Any, spawners: Any, recruits: Any, age: float) -> pd.DataFrame:
    """Spawners, and the recruits of this age that were counted in the same year."""
    return pd.DataFrame(
        {"year": years, "spawners": spawners, "recruits": recruits, "recruitment_age": age}
    )


def marking_assumed(table: pd.DataFrame, assumed: Any, why: str, notices: Notices) -> pd.DataFrame:
    """Flag rows of a table of recruits, whose first column is their year or year class."""
    assumed = np.asarray(assumed)
    if assumed.any():
        years = spans(table.iloc[assumed, 0])
        which = "year class" if table.columns[0] == "year_class" else "recruits counted in"
        notices.add(f"Took the {which} {years} for assumed: {why}.")
    return table.assign(assumed=1 * (assumed | (table.get("assumed", 0) == 1)))


def long_by_age(table: pd.DataFrame, plus_group: bool) -> pd.DataFrame:
    """``year, age, index, plus_group`` from values by (year, age)."""
    long = table.rename_axis(index="year", columns="age").stack().dropna().reset_index(name="index")
    return long.assign(plus_group=1 * (plus_group & (long["age"] == table.columns[-1])))


def stacked(parts: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(parts) if parts else pd.DataFrame()


def note_own_curve(notices: Notices, detail: str = "") -> None:
    notices.add(
        f"The assessment drew these recruits towards a stock-recruit curve of its own{detail}. "
        "Where its data were weak, a curve fitted to them will partly find that one again.",
        Rank.DOUBT,
    )


# An assessed stock by year and age, in the terms that all the programs share.


@dataclass(frozen=True, kw_only=True)
class Population:
    """Tables by (year, age).

    ``m_spwn`` and ``f_spwn`` are the shares of the year's mortalities that come before spawning.
    """

    numbers: pd.DataFrame
    fishing_mortality: pd.DataFrame
    natural_mortality: pd.DataFrame
    maturity: pd.DataFrame
    spawning_weight: pd.DataFrame
    catch_weight: pd.DataFrame
    m_spwn: pd.DataFrame | float
    f_spwn: pd.DataFrame | float
    landed_share: pd.DataFrame | None = None
    landed_weight: pd.DataFrame | None = None
    plus_group: bool = True

    def _spawners_at_age(self) -> pd.DataFrame:
        escaping = np.exp(-self.fishing_mortality) ** self.f_spwn  # 1 at the start, whatever F is
        alive = self.numbers * escaping * np.exp(-self.natural_mortality * self.m_spwn)
        return (alive * self.spawning_weight * self.maturity).mask(self.maturity == 0, 0)

    def spawners(self) -> pd.Series:
        """Without age 0, which cannot be its own parents."""
        return self._spawners_at_age().loc[:, 1:].sum(axis=1, skipna=False)

    def spawners_of_age_0(self) -> pd.Series:
        return self._spawners_at_age().loc[:, :0].sum(axis=1)

    def recruits(self, spawners: pd.Series, described: str, notices: Notices) -> pd.DataFrame:
        """The first age beside the spawners. ``described`` is what the file says of the stock."""
        young = self.numbers.iloc[:, 0]
        age = int(young.name)
        if self.spawners_of_age_0().any():
            notices.add("Left the mature fish of age 0 out of the spawners: they are the recruits.")
        table = by_year(young.index, spawners.to_numpy(), young.to_numpy(), age)
        when = (0 * self.maturity + self.m_spwn).where(self.maturity > 0).median(axis=None)
        if when > 0.5 and age == 0:
            notices.add(
                "The stock spawns after mid-year, so its age 0 on 1 January was spawned the year "
                "before, as with herring aged in winter rings. Took a lag of 1; --lag sets another."
            )
            return table.assign(recruitment_lag=1)
        if when >= 0.5 and _RINGS.search(described):
            return table.assign(recruitment_lag=np.nan)  # the user is asked
        if when > 0.5:
            notices.add(
                f"The stock spawns after mid-year. Took its recruits of age {age} to be spawned "
                f"that many years before. If the ages are winter rings, give --lag {age + 1}.",
                Rank.DOUBT,
            )
        return table

    def covariance(
        self, of_spawners: float, at_age: Array, of_f: float | None = None
    ) -> Array | None:
        """That of the last year's log numbers and then log F, from a file that has only their SDs.

        No age is surer than the spawners, and the ages err together as far as gives the spawners
        their own SD. F errs the other way, since the catch is known.
        """
        if not of_spawners > 0:  # the assessment was run without its errors
            return None
        last, sds = self.numbers.dropna().index[-1], np.fmax(at_age, of_spawners)
        spawning, fishing = self._spawners_at_age(), self.fishing_mortality.fillna(0)
        shares = (spawning.loc[last].fillna(0) / spawning.loc[last].sum()).to_numpy()
        caught = (self.numbers * fishing * self.catch_weight).loc[last].fillna(0).to_numpy()
        caught = caught / caught.sum() if caught.any() else shares
        slopes = np.append(shares, -shares @ (fishing * self.f_spwn).loc[last].fillna(0))
        tried = []
        for correlation in np.linspace(0, 1, 101):
            numbers = np.outer(sds, sds) * np.maximum(np.eye(len(sds)), correlation)
            to_f = -caught * (of_f / np.sqrt(caught @ numbers @ caught) if of_f else 1.0)
            both = np.vstack([np.eye(len(sds)), to_f])
            tried.append(both @ numbers @ both.T)
        best = min(tried, key=lambda each: abs(slopes @ each @ slopes - of_spawners**2))
        scales = np.where(slopes, of_spawners / np.sqrt(slopes @ best @ slopes), 1.0)
        return best * np.outer(scales, scales)

    def life_history(
        self,
        *,
        spawners: pd.Series,
        catch: pd.Series,
        landings: pd.Series | None = None,
        covariance: Array | None = None,
    ) -> pd.DataFrame:
        """A row for each recent year and age, with the assessment's own totals by year.

        ``read_life_history`` checks what it makes of the rows against those totals. ``covariance``
        is that of the last year's log numbers, and then its log F.
        """
        counted = self.numbers.dropna(how="all").tail(YEARS_KEPT)
        at_age = {
            "numbers": counted,
            "weight": self.catch_weight,
            "maturity": self.maturity,
            "fishing_mortality": self.fishing_mortality,
            "natural_mortality": self.natural_mortality,
            "spawning_weight": self.spawning_weight,
            "m_spwn": self.m_spwn,
            "f_spwn": self.f_spwn,
            "landed_share": self.landed_share,
            "landed_weight": self.landed_weight,
            "plus_group": float(self.plus_group) * (counted.columns == counted.columns[-1]),
        }
        zeros = pd.DataFrame(0.0, counted.index, counted.columns)
        values = {
            name: (zeros + table).reindex_like(zeros).to_numpy(float).ravel()
            for name, table in at_age.items()
            if table is not None
        }
        rows = pd.MultiIndex.from_product([counted.index, counted.columns], names=["year", "age"])
        table = pd.DataFrame(values, rows).reset_index()
        for name, own in {"spawners": spawners, "catch": catch, "landings": landings}.items():
            if own is not None:
                table[f"assessed_{name}"] = table["year"].map(own)
        if covariance is None or not np.isfinite(covariance).all():
            return table
        names = [f"log_covariance_{name}" for name in (*counted.columns.astype(int), "f")]
        errors = pd.DataFrame(covariance[:-1], table.index[-len(counted.columns) :], names)
        return table.join(errors.assign(log_variance_f=covariance[-1, -1]))


class Fleet(NamedTuple):
    """Tables by (year, age). The last two are as in ``Population``."""

    fishing_mortality: pd.DataFrame
    catch_weight: pd.DataFrame
    landed_share: pd.DataFrame | float
    landed_weight: pd.DataFrame


def averaged(values: Sequence[pd.DataFrame], by: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """A weighted mean of tables. It is blank where nothing has any weight."""
    pairs = zip(values, by, strict=True)
    return sum((value * share).mask(share == 0, 0) for value, share in pairs) / sum(by)


def one_fishery(fleets: Sequence[Fleet], *, with_landings: bool) -> dict[str, pd.DataFrame]:
    """The fleets together, for ``Population``. Each takes fish in proportion to its F."""
    fishing = [fleet.fishing_mortality for fleet in fleets]
    total = sum(fishing[1:], fishing[0])
    weight = averaged([fleet.catch_weight for fleet in fleets], fishing)
    found = {"fishing_mortality": total, "catch_weight": weight.fillna(fleets[0].catch_weight)}
    if with_landings:
        landed = [(f.fishing_mortality * f.landed_share).mask(total == 0, 0) for f in fleets]
        found["landed_share"] = (sum(landed) / total).clip(upper=1)
        found["landed_weight"] = averaged([fleet.landed_weight for fleet in fleets], landed)
    return found


def as_maturity(output: pd.DataFrame, weight: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Spawning output for each fish, which may be in eggs, as a maturity and a weight.

    The weight is the same in every year, so that the product of their averages is its average.
    """
    most = np.fmax(output.tail(YEARS_KEPT).max(), weight.tail(YEARS_KEPT).mean())
    return {"maturity": (output / most).mask(output == 0, 0), "spawning_weight": 0 * output + most}
