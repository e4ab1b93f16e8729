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
from bayesrecruit.data.notices import Notices, Rank, spans
from bayesrecruit.errors import InputError, listing

# What a file raises when a piece is missing, or is not what its program writes there.
MALFORMED = (LookupError, ValueError, TypeError, AttributeError, ArithmeticError, RecursionError)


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
        problem = f"it lacks {error.args[0]}" if isinstance(error, KeyError) else str(error)
        raise InputError(
            f"{origin} is {program} output that cannot be read: {problem[:200]}. It may be cut "
            "short, or from a version that is not known here. Run it again, or export the table as "
            "CSV."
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
