"""Which year classes are fitted, and which give only their spawners.

Each frame here has ``year_class, spawners, recruits`` and any covariates, with NaN where unknown.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayesrecruit.data import assumed, filled_in
from bayesrecruit.data.columns import Array
from bayesrecruit.data.notices import Rank, spans
from bayesrecruit.data.table import Table
from bayesrecruit.errors import InputError, listing

LEAST_YEARS = 6  # AICc needs two more than the four parameters of a curve with AR(1) errors
KEPT = "They were kept, as asked, so intervals will be too narrow."


def not_estimated(
    frame: pd.DataFrame, marked: Mapping[str, Array], bounded: pd.Series | None
) -> dict[str, Array]:
    """Year classes whose recruits were assumed or filled in, under the words that say so.

    ``marked`` are those that the file's columns name. ``bounded`` says which have bounds.
    """
    found = {f"are marked as assumed in {name!r}": years for name, years in marked.items()}
    found[filled_in.SIGN] = filled_in.year_classes(frame[_is_pair(frame)])
    # A marked value may be a copy of the one before it, which was estimated.
    unmarked = frame[
        ~frame["year_class"].isin([year for years in marked.values() for year in years])
    ]
    last, why = assumed.last_years(unmarked.set_index("year_class")["recruits"], bounded)
    found[f"seem assumed, not estimated: {why}"] = last
    return found


def to_leave_out(
    table: Table, frame: pd.DataFrame, reasons: Mapping[str, Array], exclude: bool
) -> Array:
    """The rows that lose their recruits for these reasons. Kept or not, they get a notice."""
    gone, told = np.zeros(len(frame), bool), []
    for reason, years in reasons.items():
        rows = (frame["year_class"].isin(years) & frame["recruits"].notna()).to_numpy() & ~gone
        if rows.any():
            which = (
                f"{spans(frame['year_class'][rows])} ({rows.sum()} of {frame['recruits'].count()})"
            )
            told.append(f"The recruits of year class {which} {reason}.")
            gone |= rows
    if not exclude:
        for found in told:
            table.note(f"{found} {KEPT}", Rank.DOUBT)
        return np.zeros(len(frame), bool)
    if _is_pair(frame)[~gone].sum() < LEAST_YEARS <= _is_pair(frame).sum():
        raise InputError(
            f"{table.origin} has too few years with estimated recruits, where at least "
            f"{LEAST_YEARS} are needed. {' '.join(told)} Use an assessment that estimates them, "
            "or if they were observed, give --no-exclude-filled."
        )
    for found in told:
        table.note(
            f"{found} They were left out and their spawners kept. To fit them, give "
            "--no-exclude-filled."
        )
    return gone


def _is_pair(frame: pd.DataFrame) -> pd.Series:
    return (frame["spawners"] > 0) & (frame["recruits"] > 0)


def split(table: Table, frame: pd.DataFrame, keep: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The pairs to fit, and the year classes that have spawners but no recruits."""
    zero = (frame[["spawners", "recruits"]] == 0).any(axis=1)
    if zero.any():
        table.note(
            f"Year class {spans(frame['year_class'][zero])} has zero spawners or recruits, which a "
            "lognormal model cannot take, and became a gap. True failures are then left out."
        )
    frame = frame[~zero]
    both = frame.dropna(subset=["spawners", "recruits"])
    paired, blanks = both if keep else both.dropna(), _note_blank_covariates(table, both, keep)
    if len(paired) < LEAST_YEARS:
        raise InputError(
            f"{table.origin} has too few years: {len(paired)} with both spawners and recruits "
            f"above 0, where at least {LEAST_YEARS} are needed. "
            + (blanks or "Add years, or check the lag and columns.")
        )
    if len(complete := paired.dropna()) < LEAST_YEARS:
        raise InputError(
            f"{table.origin} has its covariates in only {len(complete)} of those years, where at "
            f"least {LEAST_YEARS} are needed. Add years, or do without a covariate."
        )
    years = paired["year_class"]
    if gaps := set(range(years.min(), years.max())) - set(years):
        table.note(f"There is no pair for year class {spans(gaps)}. The models allow for the gap.")
    ends = frame[~frame["year_class"].between(years.min(), years.max())].set_index("year_class")
    lacks = {
        "no spawners": ends.index[ends["spawners"].isna()],
        "spawners but no recruits": ends.index[ends["spawners"].notna() & ends["recruits"].isna()],
    }
    if parts := [f"year class {spans(at)} has {what}" for what, at in lacks.items() if len(at)]:
        table.note(f"Not fitted: {'; '.join(parts)}.", Rank.ROUTINE)
    waiting = frame[frame["recruits"].isna() & frame["spawners"].notna()]
    return paired, waiting.drop(columns="recruits")


def _note_blank_covariates(table: Table, pairs: pd.DataFrame, keep: bool) -> str:
    blank = pairs.isna()
    if not blank.any(axis=None):
        return ""
    lost = pairs["year_class"][blank.any(axis=1)]
    notice = (
        f"There is no {listing(pairs.columns[blank.any()])} for year class {spans(lost)}, which is "
        f"{len(lost)} of the {len(pairs)} pairs. "
    )
    if keep:
        notice += "They were kept, and models with that covariate estimate it."
    else:
        notice += "They were left out of every model. To keep them, give --keep-unknown-covariates."
    table.note(notice, Rank.CHOICE if keep else Rank.DOUBT)
    return notice


def unpaired(frame: pd.DataFrame, paired: pd.DataFrame) -> dict[str, list[float | None]]:
    """The values that are in no pair, as JSON. Another lag may pair them."""
    rest = frame[~frame["year_class"].isin(paired["year_class"])]
    rest = rest.dropna(subset=["spawners", "recruits"], how="all")
    return {name: [None if np.isnan(v) else v for v in rest[name].tolist()] for name in rest}
