"""Whether a life history gives back the totals of the assessment that it came from."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayesrecruit.advice.life_history import LifeHistory
from bayesrecruit.data.notices import Rank, spans
from bayesrecruit.data.table import Table
from bayesrecruit.errors import InputError

TOTALS = {
    "assessed_spawners": "spawning stock",
    "assessed_catch": "catch",
    "assessed_landings": "landings",
}
_TOLERANCE = 0.02
_NEGLIGIBLE = 1e-6  # of the largest year's total; a program may write such a catch for none


def yearly_totals(life: LifeHistory) -> pd.DataFrame:
    """Each year's spawning stock, catch and landings, by its own values and Baranov's equation."""
    rows = []
    for year in life.years:
        then = life.in_year(year)
        fishing = 0.0 if then.fishing_mortality is None else then.fishing_mortality
        total = np.maximum(fishing + then.natural_mortality, 1e-12)
        caught = then.numbers * fishing / total * -np.expm1(-total)
        landed = caught if then.landed_share is None else caught * then.landed_share
        rows.append(
            (
                then.numbers @ (then.spawning() * np.exp(-fishing * then.f_spwn)),
                caught @ then.weight,
                landed @ (then.weight if then.landed_weight is None else then.landed_weight),
            )
        )
    return pd.DataFrame(rows, life.years, list(TOTALS.values()))


def require_agreement(life: LifeHistory, totals: Mapping[str, pd.Series], table: Table) -> None:
    """``totals`` are the assessment's own by year, under the names in ``TOTALS``."""
    found = yearly_totals(life)
    for name, own in totals.items():
        what = TOTALS[name]
        ours, theirs = found[what], own.reindex(found.index)
        scale = theirs.clip(lower=_NEGLIGIBLE * theirs.max())
        gaps = ((ours - theirs).abs() / scale).mask(ours == theirs, 0).dropna()
        if gaps.empty:
            table.note(f"The file has no {what} to check the life history against.", Rank.DOUBT)
        elif gaps.max() > _TOLERANCE:
            year = gaps.idxmax()
            raise InputError(
                f"{table.origin} gives a life history that does not match the assessment. Its "
                f"{what} in {year} would be {ours[year]:.6g}, but the file has {theirs[year]:.6g}. "
                f"They differ by over {_TOLERANCE:.0%} in {spans(gaps.index[gaps > _TOLERANCE])}. "
                f"{_remedy(table, what)}"
            )
        else:
            table.note(
                f"The life history gives the assessment's own {what} in {spans(gaps.index)}, to "
                f"within {max(gaps.max(), 0.0001):.2%}.",
                Rank.ROUTINE,
            )


def _remedy(table: Table, what: str) -> str:
    hints = [notice for notice, rank in table.notices.items() if rank < Rank.ROUTINE]
    if what == "catch":
        hints.append(
            "If the file's catches are as observed, as in many an FLStock, put in the fitted "
            "ones: the manual's page on assessments has the line of R."
        )
    last = "The file's other parts can still be read, with the life history given as a table."
    return " ".join([*hints, last])
