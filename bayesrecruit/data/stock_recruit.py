"""Spawners and the recruits that they produced."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
import pandas as pd

from bayesrecruit.data import (
    broods,
    choices,
    filled_in,
    flags,
    keys,
    layout,
    names,
    recruit_columns,
    recruitment,
    times,
)
from bayesrecruit.data.base import Data
from bayesrecruit.data.choices import Years
from bayesrecruit.data.columns import Array
from bayesrecruit.data.formats.assessment import Part
from bayesrecruit.data.limits import OLDEST_AGE
from bayesrecruit.data.notices import Rank, spans
from bayesrecruit.data.sources import Missing, Opening, Source, open_table
from bayesrecruit.data.table import Table
from bayesrecruit.errors import InputError, listing

LEAST_YEARS = 6  # AICc needs two more than the four parameters of a curve with AR(1) errors


class StockRecruitData(Data):
    """``year_class, spawners, recruits``, and any covariates, from ``read_stock_recruit``."""

    kind = "stock-recruit"
    how_to_get = "Read the table with read_stock_recruit()."

    @property
    def covariates(self) -> tuple[str, ...]:
        return tuple(self._details.get("covariates", ()))

    @property
    def known_spawners(self) -> pd.DataFrame:
        """Spawners and covariates by year class, also where the recruits are not yet counted."""
        paired = self.frame.drop(columns="recruits")
        waiting = pd.DataFrame(self._details.get("waiting", {}))
        both = pd.concat([paired, waiting]) if len(waiting) else paired
        return both.set_index("year_class").sort_index()

    def without(self, periods: Years) -> Self:
        rest = super().without(periods)
        if len(rest) < LEAST_YEARS:
            raise InputError(
                f"That leaves {len(rest)} year classes of {self.source}, where at least "
                f"{LEAST_YEARS} are needed. Leave out fewer."
            )
        return rest

    def lagged(self, years: int) -> Self:
        """A copy in which the spawners get the recruits of so many years later than they have now.

        For a table read by calendar year, this is the same as adding ``years`` to its ``lag``,
        except that any values that were excluded or flagged stay out, wherever they now fall.
        """
        age, years = self._age_after(years), int(years)
        rest = self._details.get("unpaired", self._details.get("waiting", {}))
        rows = self.frame.set_index("year_class")
        if len(rest := pd.DataFrame(rest, dtype=float)):
            rows = pd.concat([rows, rest.astype({"year_class": int}).set_index("year_class")])
        recruits = rows["recruits"].set_axis(rows.index - years).dropna()
        table = rows.drop(columns="recruits").join(recruits, how="outer").sort_index()
        try:
            moved = read_stock_recruit(
                table.loc[0:].rename_axis("year_class").reset_index(),
                year_class="year_class",
                spawners="spawners",
                recruits="recruits",
                covariates=self.covariates,
                keep_unknown_covariates=self._details.get("keep_unknown_covariates", False),
            )
        except InputError as error:
            raise InputError(f"With its lag changed by {years:+d}, {error}") from None
        told = f"The lag was changed by {years:+d}."
        if self._details.get("lag") is None:
            told += " The rows were already paired by year class, so recruits get other parents."
        if "unpaired" not in self._details and years < 0:
            told += " Recruits that were in no pair had not been kept, so a pair may be missing."
        first_read = [f"Before the lag was changed: {notice}" for notice in self.notices]
        details = self._changed_by(f".lagged({years})") | {
            "waiting": moved.details["waiting"],
            "unpaired": moved.details["unpaired"],
            "recruit_age": age,
            "lag": None if self._details.get("lag") is None else age,
        }
        notices = (told, *moved.notices, *first_read)
        return self.replace(frame=moved.frame, notices=notices, details=details)

    def _age_after(self, years: int) -> int | None:
        """The recruits' age with this much more lag, if that is known and can be done."""
        if not float(years).is_integer():
            raise InputError(f"A lag is a whole number of years, not {years}.")
        if len(filled := filled_in.year_classes(self.frame)):
            raise InputError(
                f"{filled_in.in_words(filled, len(self))} Another lag would hide that. Read "
                f"{self.source} with exclude_filled=True first."
            )
        lag = self._details.get("lag")
        age = self._details.get("recruit_age") if lag is None else lag
        if age is not None and age + years < 0:
            raise InputError(
                f"The recruits are paired at age {age}, so with {years} more years of lag they "
                f"would come before their parents. The least is {-age}."
            )
        return None if age is None else age + int(years)


def read_stock_recruit(
    source: Source,
    *,
    lag: int | None = None,
    year: str | None = None,
    year_class: str | None = None,
    spawners: str | None = None,
    recruits: str | None = None,
    covariates: Sequence[str] = (),
    year_classes: Years = None,
    exclude: Years = None,
    area: float | None = None,
    select: Mapping[str, object] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    missing: Missing = (),
    ignore_columns: Sequence[str] = (),
    exclude_recruits: Years = None,
    keep_incomplete: bool = False,
    keep_unknown_covariates: bool = False,
    exclude_filled: bool = False,
) -> StockRecruitData:
    """Read spawners and recruits, and pair them by year class.

    Parameters
    ----------
    source
        A path, an open file, a DataFrame or an xarray object.
    lag
        The recruits' age: spawners of year t pair with recruits of year t + lag. By default the
        age that the file states, or else 0. Rows dated by year class are never lagged.
    year, year_class, spawners, recruits
        Column names, where they are not recognised.
    covariates
        Columns of environmental values, dated like the spawners.
    year_classes, exclude
        Year classes to keep, or to leave out: numbers, or text such as ``"1931-1960,1970"``.
    area
        The area that the stock occupies, for recruitment per area.
    select
        Keep only the rows with these values, such as ``{"stockid": "CODGB"}``.
    sheet, encoding, decimal
        The sheet or R object, the text encoding and the decimal mark, where they are unclear.
    missing
        The file's own codes for a missing value, such as ``-989898`` or ``["nd", "?"]``.
    ignore_columns
        Columns to treat as absent, such as a use flag that would otherwise be obeyed.
    exclude_recruits
        Year classes whose recruits to leave out. Their spawners still give a forecast.
    keep_incomplete
        Whether to fit broods of which some ages have not been counted.
    keep_unknown_covariates
        Whether to fit year classes that lack a covariate, which is then estimated.
    exclude_filled
        Whether to leave out long runs of recruits that an assessment seems to have filled in.

    Examples
    --------
    >>> table = {"year": list(range(2000, 2008)), "SSB": [5, 6, 7, 8, 9, 8, 7, 6],
    ...          "rec": [20, 31, 42, 33, 54, 45, 36, 27]}
    >>> read_stock_recruit(table, lag=1).frame.head(2)
       year_class  spawners  recruits
    0        2000       5.0      31.0
    1        2001       6.0      42.0
    """
    if lag is not None and not (float(lag).is_integer() and 0 <= lag <= OLDEST_AGE):
        raise InputError(f"The lag is the recruits' age in whole years, 0 or more, not {lag}.")
    if area is not None and not 0 < area < np.inf:
        raise InputError(f"The area must be above 0, not {area}.")
    covariates = [covariates] if isinstance(covariates, str) else list(covariates)
    asked = (year, year_class, spawners, recruits, *covariates)
    opening = Opening(select, sheet, encoding, decimal, missing, ignore_columns)
    table = layout.years_down(open_table(source, asked, opening, Part.RECRUITS))
    keys.require_one_stock(table, [])
    table = layout.metrics_across(table, year, year_class)
    table, flagged = _observed(table, year, year_class, asked)
    time_column, aligned = _time(table, year, year_class)
    if aligned or broods.is_by_return(table.header[time_column]):
        table = broods.ages_across(
            table, time_column, table.require(names.SPAWNERS, spawners), recruits
        )
    time_column, aligned = _time(table, year, year_class)
    s_column = table.require(names.SPAWNERS, spawners)
    years = times.years(table, time_column)
    keys.require_unique(table, pd.DataFrame({"year class" if aligned else "year": years}))
    parents = {"spawners": table.numbers(s_column)}
    for name in covariates:
        if name in ("year_class", "spawners", "recruits"):
            raise InputError(f"A covariate cannot be called {name!r}. Rename that column.")
        parents[name] = table.numbers(table.named(name, "--covariates"), signed=True)
    dating = recruit_columns.Dating(time_column, years, aligned, lag)
    young = recruit_columns.read(table, dating, s_column, recruits, keep_incomplete)
    if spawners is None:
        recruit_columns.note_choice(table, s_column, "spawners")
    _note_spawner_error(table)

    frame = pd.DataFrame(parents, index=years).join(young.values.rename("recruits"), how="outer")
    frame = frame[["spawners", "recruits", *covariates]].sort_index()
    frame = _unflagged(frame, flagged, young.lag)
    frame = frame.rename_axis("year_class").reset_index()
    frame = frame[choices.within(table, _born(frame), year_classes, "--year-classes")]
    frame = frame[choices.not_excluded(table, _born(frame), exclude, "year class")]
    what, option = "recruits of year class", "--exclude-recruits"
    wanted = choices.not_excluded(table, _born(frame), exclude_recruits, what, option)
    frame = frame.assign(recruits=frame["recruits"].where(wanted))
    if exclude_filled:
        frame = _without_filled(table, frame)
    paired, waiting = _pairs(table, frame, keep_unknown_covariates)
    filled = filled_in.year_classes(paired)
    if len(filled):
        table.note(doubt_about_filled(filled, len(paired)), Rank.DOUBT)
    if paired["year_class"].max() not in filled:
        recruitment.note_assumed(table, paired.set_index("year_class")["recruits"], young.bounded)
    if young.may_be_incomplete:
        recruitment.note_low_last_broods(table, paired)
    details = {
        "labels": {"spawners": table.header[s_column], "recruits": young.label},
        "covariates": covariates,
        "waiting": waiting.to_dict("list"),
        "unpaired": _unpaired(frame, paired),
        "lag": None if aligned or young.by_brood else young.lag,
        "keep_unknown_covariates": bool(keep_unknown_covariates),
        "area": area,
        "recruit_age": young.age,
    }
    return StockRecruitData(paired, table.origin, table.all_notices(), table.simulated, details)


def _unpaired(frame: pd.DataFrame, paired: pd.DataFrame) -> dict[str, list[float | None]]:
    """The values that are in no pair, as JSON. Another lag may pair them."""
    rest = frame[~frame["year_class"].isin(paired["year_class"])]
    rest = rest.dropna(subset=["spawners", "recruits"], how="all")
    return {name: [None if np.isnan(v) else v for v in rest[name].tolist()] for name in rest}


def doubt_about_filled(years: Array, pairs: int) -> str:
    """That these year classes, out of so many pairs, seem filled in, and what to do."""
    remedy = "Give --exclude-filled to fit the other years."
    if pairs - len(years) < LEAST_YEARS:
        remedy = "Too few other years are left to fit."
    harm = "A fit to them only finds that curve again, and its intervals are too narrow."
    return f"{filled_in.in_words(years, pairs)} {harm} {remedy}"


def _without_filled(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    pairs = frame[(frame["spawners"] > 0) & (frame["recruits"] > 0)]
    years = filled_in.year_classes(pairs)
    if not len(years):
        return frame
    found = filled_in.in_words(years, len(pairs))
    if len(pairs) - len(years) < LEAST_YEARS:
        raise InputError(
            f"{table.origin} has too few years with estimated recruits, where at least "
            f"{LEAST_YEARS} are needed. {found} Use an assessment that estimates them."
        )
    table.note(f"{found} They were left out.")
    return frame.assign(recruits=frame["recruits"].mask(frame["year_class"].isin(years)))


def _observed(
    table: Table, year: str | None, year_class: str | None, asked: Sequence[str | None]
) -> tuple[Table, Array]:
    """The table less a model's own rows, and the years that are flagged as not for use.

    Flagged rows stay for now, since their returns help to show which broods are complete.
    """
    time = _time(table, year, year_class)[0] if year or year_class else _any_time(table)
    unseen, flagged = flags.marked(table, time, asked)
    years = table.peek_numbers(time)
    # Beside a row that is in use, a flagged one of the same year is only an alternative to it.
    unseen |= flagged & (np.isnan(years) | np.isin(years, years[~flagged & ~unseen]))
    return table.rows(~unseen) if unseen.any() else table, years[flagged & ~unseen]


def _any_time(table: Table) -> int:
    own = table.find(names.SPAWNER_YEAR)
    return times.find_time(table, None, None)[0] if own is None else own


def _unflagged(frame: pd.DataFrame, flagged: Array, lag: int) -> pd.DataFrame:
    """A flagged row loses its values, but a brood that has yet to return keeps its spawners."""
    doubtful = frame.index.isin(flagged) & (frame["recruits"].notna() | (lag > 0))
    frame = frame.assign(recruits=frame["recruits"].mask(frame.index.isin(flagged - lag)))
    return frame[~doubtful]


def _born(frame: pd.DataFrame) -> Array:
    return frame["year_class"].to_numpy()


def _time(table: Table, year: str | None, year_class: str | None) -> tuple[int, bool]:
    if year is not None or year_class is not None:
        return times.find_time(table, year, year_class)
    if (own := table.find(names.SPAWNER_YEAR)) is not None:
        other = table.find(names.RECRUIT_YEAR)
        return own, other is not None and bool(
            (times.years(table, other) != times.years(table, own)).any()
        )
    column, aligned = times.find_time(table, None, None)
    calendar = [i for i in table.candidates(names.YEAR) if names.YEAR.matches(table.header[i])]
    for other in calendar if aligned else ():
        if (table.numbers(other) != times.years(table, column)).any():
            raise InputError(
                f"{table.origin} has both {table.header[other]!r} and {table.header[column]!r}. If "
                "each row's spawners are the parents of its recruits, give --year-class "
                f"{table.header[column]!r}. Otherwise give --year {table.header[other]!r} and "
                "--lag."
            )
    return column, aligned


def _note_spawner_error(table: Table) -> None:
    for column, header in enumerate(table.header):
        rest = re.sub(r"\bcv\b", "", names.words(header))
        if (
            rest != names.words(header)
            and names.SPAWNERS.matches(rest)
            and column not in table.used
        ):
            cvs = table.peek_numbers(column)
            if (cvs > 0).any():
                table.used.add(column)
                table.note(
                    f"The spawners are estimates: {header!r} is about {np.nanmedian(cvs):.2g}. "
                    "Models take them as exact unless given that, as a fraction, in "
                    "--spawner-error.",
                    Rank.DOUBT,
                )


def _pairs(table: Table, frame: pd.DataFrame, keep: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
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
