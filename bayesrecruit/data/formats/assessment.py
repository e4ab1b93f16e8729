"""What the output of any stock assessment holds, whichever program wrote it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.data.grid import Grid, from_frame
from bayesrecruit.data.limits import MOST_PARSED
from bayesrecruit.data.notices import Notices, Rank
from bayesrecruit.errors import InputError, listing

# What a file raises when a piece is missing, or is not what its program writes there.
MALFORMED = (LookupError, ValueError, TypeError, AttributeError, ArithmeticError, RecursionError)
_YEARS_KEPT = 30  # of a life history; a fault in older ones should not spoil it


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
    try:
        yield
    except InputError:
        raise
    except MALFORMED as error:
        problem = f"it lacks {error}" if isinstance(error, KeyError) else str(error)[:200]
        raise InputError(
            f"{origin} is {program} output that cannot be read: {problem}. It may be cut short, or "
            "from a version that is not known here. Run it again, or export the table as CSV."
        ) from None


def require_modest(size: int, origin: str, what: str) -> None:
    if size > MOST_PARSED:
        raise InputError(
            f"{origin} is over the limit of {MOST_PARSED // 1_000_000} MB for {what}. Export the "
            "table as CSV."
        )


def by_year(years: Any, spawners: Any, recruits: Any, age: float) -> pd.DataFrame:
    """Spawners, and the recruits of this age that were counted in the same year."""
    return pd.DataFrame(
        {"year": years, "spawners": spawners, "recruits": recruits, "recruitment_age": age}
    )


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


@dataclass(frozen=True, kw_only=True)
class Population:
    """Tables by (year, age). ``escaping`` is the share that a year's fishing leaves.

    ``m_spwn`` and ``f_spwn`` are the shares of the year's mortalities that come before spawning.
    """

    numbers: pd.DataFrame
    escaping: pd.DataFrame
    natural_mortality: pd.DataFrame
    maturity: pd.DataFrame
    spawning_weight: pd.DataFrame
    catch_weight: pd.DataFrame
    m_spwn: pd.DataFrame | float
    f_spwn: pd.DataFrame | float
    landed_share: pd.DataFrame | None = None
    landed_weight: pd.DataFrame | None = None

    def spawners(self) -> pd.Series:
        alive = self.escaping**self.f_spwn * np.exp(-self.natural_mortality * self.m_spwn)
        each = (alive * self.spawning_weight).where(self.maturity > 0, 0) * self.maturity
        return (self.numbers * each).sum(axis=1, skipna=False)

    def life_history(self, notices: Notices, own_spawners: pd.Series | None = None) -> pd.DataFrame:
        """A row for each recent year and age. The assessment's own spawners check the last."""
        counted = self.numbers.dropna().tail(_YEARS_KEPT)
        last = counted.index[-1]
        ours = self.spawners()[last]
        if own_spawners is not None and abs(ours / own_spawners[last] - 1) > 0.02:
            notices.add(
                f"The life history gives a spawning stock of {ours:.4g} in {last:g}, but the "
                f"assessment has {own_spawners[last]:.4g}. Check it before projecting.",
                Rank.DOUBT,
            )
        columns = {
            "numbers": counted,
            "weight": self.catch_weight,
            "maturity": self.maturity,
            "fishing_mortality": np.abs(np.log(self.escaping.clip(1e-9, 1))),
            "natural_mortality": self.natural_mortality,
            "spawning_weight": self.spawning_weight,
            "m_spwn": self.m_spwn,
            "f_spwn": self.f_spwn,
            "landed_share": self.landed_share,
            "landed_weight": self.landed_weight,
        }
        values = {
            name: (0 * counted + table).reindex_like(counted).to_numpy(float).ravel()
            for name, table in columns.items()
            if table is not None
        }
        rows = pd.MultiIndex.from_product([counted.index, counted.columns], names=["year", "age"])
        return pd.DataFrame(values, rows).reset_index()
