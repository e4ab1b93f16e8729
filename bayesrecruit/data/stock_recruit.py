"""Spawners and the recruits that they produced."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesrecruit.data import (
    broods,
    choices,
    filled_in,
    limits,
    names,
    recruitment,
    stated_cvs,
    times,
)
from bayesrecruit.data.base import Data
from bayesrecruit.data.choices import Years
from bayesrecruit.data.columns import Array
from bayesrecruit.data.formats.assessment import Part
from bayesrecruit.data.limits import LEAST_YEARS
from bayesrecruit.data.notices import Rank, spans
from bayesrecruit.data.sources import Missing, Opening, Source, open_table
from bayesrecruit.data.table import Table, require_one_stock, require_unique
from bayesrecruit.errors import InputError, listing


class StockRecruitData(Data):
    """``year_class, spawners, recruits``, covariates and CVs, from ``read_stock_recruit``."""

    kind = "stock-recruit"
    how_to_get = "Read the table with read_stock_recruit()."

    @property
    def covariates(self) -> tuple[str, ...]:
        """The names of the covariates' columns."""
        return tuple(self._details.get("covariates", ()))

    @property
    def known_spawners(self) -> pd.DataFrame:
        """Spawners and covariates by year class, also where the recruits are not yet counted."""
        paired = self.frame.drop(columns="recruits")
        waiting = pd.DataFrame(self._details.get("waiting", {}))
        both = pd.concat([paired, waiting]) if len(waiting) else paired
        return both.set_index("year_class").sort_index()[["spawners", *self.covariates]]

    def without(self, periods: Years) -> Self:
        rest = super().without(periods)
        if len(rest) < LEAST_YEARS:
            raise InputError(
                f"That leaves {len(rest)} year classes of {self.source}, where at least "
                f"{LEAST_YEARS} are needed. Leave out fewer."
            )
        return rest

    def lagged(self, years: int) -> Self:
        """Pair the spawners with the recruits of so many years later than they have now.

        For a table read by calendar year, this is the same as adding ``years`` to its ``lag``,
        except that any values that were excluded or flagged stay out, wherever they now fall.

        Parameters
        ----------
        years : int
            The change in the lag. It may be negative.

        Returns
        -------
        StockRecruitData
            A copy with the new pairs.

        Examples
        --------
        >>> import bayesrecruit as br
        >>> data = br.datasets.simulated_stock()
        >>> bool(data.lagged(1)["recruits"][0] == data["recruits"][1])
        True
        """
        timing, years = self._timing_after(years), int(years)
        rest = self._details.get("unpaired", self._details.get("waiting", {}))
        rows = self.frame.set_index("year_class")
        if len(rest := pd.DataFrame(rest, dtype=float)):
            rows = pd.concat([rows, rest.astype({"year_class": int}).set_index("year_class")])
        recruits = rows.filter(["recruits", "recruits_cv"]).set_axis(rows.index - years).dropna()
        table = rows.drop(columns=recruits.columns).join(recruits, how="outer").sort_index()
        try:
            moved = read_stock_recruit(
                table.loc[0:].rename_axis("year_class").reset_index(),
                year_class="year_class",
                spawners="spawners",
                recruits="recruits",
                covariates=self.covariates,
                keep_unknown_covariates=self._details.get("keep_unknown_covariates", False),
                exclude_filled=False,
            )
        except InputError as error:
            raise InputError(f"With its lag changed by {years:+d}, {error}") from None
        told = f"The lag was changed by {years:+d}."
        if self._details.get("lag") is None:
            told += " The rows were already paired by year class, so recruits get other parents."
        if "unpaired" not in self._details and years < 0:
            told += " Recruits that were in no pair had not been kept, so a pair may be missing."
        first_read = [f"Before the lag was changed: {notice}" for notice in self.notices]
        details = self._changed_by(f".lagged({years})") | timing
        if left_out := details.get("left_out_recruits"):
            born = [year - years for year in left_out["year_class"]]
            details["left_out_recruits"] = left_out | {"year_class": born}
        details |= {
            "waiting": moved.details["waiting"],
            "unpaired": moved.details["unpaired"],
        }
        again = [notice for notice in moved.notices if not notice.endswith(filled_in.KEPT)]
        notices = (told, *again, *first_read)
        return self.replace(frame=moved.frame, notices=notices, details=details)

    def _timing_after(self, years: int) -> dict[str, Any]:
        """The details of age and lag with this much more lag, if that can be done."""
        if not float(years).is_integer():
            raise InputError(f"A lag is a whole number of years, not {years}.")
        if len(filled := filled_in.year_classes(self.frame)):
            raise InputError(
                f"{filled_in.in_words(filled, len(self))} Another lag would hide that. Read "
                f"{self.source} with exclude_filled=True first."
            )
        known = (self._details.get(key) for key in ("lag", "recruit_lag", "recruit_age"))
        lag = next((value for value in known if value is not None), None)
        if lag is None or years == 0:
            return {}
        if lag + years < 0:
            raise InputError(
                f"The recruits are paired at a lag of {lag}, so with {years} more years they "
                f"would come before their parents. The least is {-lag}."
            )
        if self._details.get("lag") is None:  # the rows came paired
            return {"recruit_lag": lag + int(years)}
        return recruitment.StatedTiming(*self._details.get("stated", ())).details(lag + int(years))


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
    exclude_filled: bool = True,
) -> StockRecruitData:
    """Read spawners and recruits, and pair them by year class.

    Columns such as ``spawners_cv`` and ``recruits_cv`` give each year's error of measurement.

    Parameters
    ----------
    source : path, open file, DataFrame, xarray object or dict of columns
        A file may be text, a spreadsheet, R data or an assessment's output.
    lag : int, optional
        Spawners of year t pair with recruits of year t + lag. By default it is the lag or else the
        recruits' age that the file states. Calendar years with neither need it, and 0 says that
        they are already aligned. Rows dated by year class are never lagged.
    year, year_class, spawners, recruits : str, optional
        Column names, where they are not recognised.
    covariates : list of str
        Columns of environmental values, dated like the spawners.
    year_classes, exclude : int, list of int or str, optional
        Year classes to keep, or to leave out: numbers, or text such as ``"1931-1960,1970"``.
    area : float, optional
        The area that the stock occupies, for recruitment per area.
    select : dict, optional
        Keep only the rows with these values, such as ``{"stockid": "CODGB"}``.
    sheet, encoding, decimal : str, optional
        The sheet or R object, the text encoding and the decimal mark, where they are unclear.
    missing : str, float or a list of them
        The file's own codes for a missing value, such as ``-989898`` or ``["nd", "?"]``.
    ignore_columns : list of str
        Columns to treat as absent, such as a use flag that would otherwise be obeyed.
    exclude_recruits : int, list of int or str, optional
        Year classes whose recruits to leave out. Their spawners still give a forecast.
    keep_incomplete : bool
        Whether to fit broods of which some ages have not been counted.
    keep_unknown_covariates : bool
        Whether to fit year classes that lack a covariate, which is then estimated.
    exclude_filled : bool
        Whether to leave out recruits that are marked as assumed, or seem assumed or filled in.
        Their spawners still give a forecast.

    Returns
    -------
    StockRecruitData
        A row for each year class that has both. Its ``notices`` give every guess that was made.

    Raises
    ------
    InputError
        If the file is faulty or ambiguous. The message names the place and the remedy.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> table = {"year": range(2000, 2008), "SSB": [5, 6, 7, 8, 9, 8, 7, 6],
    ...          "rec": [20, 31, 42, 33, 54, 45, 36, 27]}
    >>> br.read_stock_recruit(table, lag=1).frame.head(2)
       year_class  spawners  recruits
    0        2000       5.0      31.0
    1        2001       6.0      42.0
    """
    if lag is not None and not (float(lag).is_integer() and 0 <= lag <= limits.OLDEST_AGE):
        raise InputError(f"The lag is in whole years, 0 or more, not {lag}.")
    if area is not None and not 0 < area < np.inf:
        raise InputError(f"The area must be above 0, not {area}.")
    covariates = [covariates] if isinstance(covariates, str) else list(covariates)
    asked = (year, year_class, spawners, recruits, *covariates)
    opening = Opening(select, sheet, encoding, decimal, missing, ignore_columns)
    table = times.years_down(open_table(source, asked, opening, Part.RECRUITS))

    # Bring the table to one row a year.
    require_one_stock(table, [])
    table = times.metrics_across(table, year, year_class)
    table, assumed = filled_in.marked_years(table, _any_time(table, year, year_class), asked)
    table, flagged = _observed(table, _any_time(table, year, year_class), asked)
    time, aligned = _time(table, year, year_class)
    if aligned or broods.is_by_return(table.header[time]):
        wide = broods.ages_across(table, time, table.require(names.SPAWNERS, spawners), recruits)
        if wide is not table:
            table, recruits = wide, None  # that column is now one for each age
            time, aligned = _time(table, year, year_class)

    # Give each year class its spawners, covariates and recruits.
    stock = table.require(names.SPAWNERS, spawners)
    years = times.years(table, time)
    require_unique(table, pd.DataFrame({"year class" if aligned else "year": years}))
    parents = pd.DataFrame(
        {"spawners": table.numbers(stock)} | _covariates(table, covariates), years
    )
    rows = recruitment.RowYears(time, years, aligned, lag)
    young = recruitment.read(table, rows, stock, recruits, keep_incomplete)
    if spawners is None:
        recruitment.note_choice(table, stock, "spawners")
    frame = parents.join(young.values.rename("recruits"), how="outer")
    frame = _unflagged(frame[["spawners", "recruits", *covariates]].sort_index(), flagged, young)
    frame = stated_cvs.joined(table, frame, years, stock, young)
    frame = frame.rename_axis("year_class").reset_index()

    # Leave out what the user excludes, and recruits that were not estimated.
    frame = frame[choices.not_excluded(table, frame["year_class"], exclude, "year class")]
    marked = {name: young.year_classes(years) for name, years in assumed.items()}
    reasons = filled_in.not_estimated(frame, marked, young.bounded)  # also beyond the chosen years
    frame = frame[choices.within(table, frame["year_class"], year_classes, "--year-classes")]
    wanted = choices.not_excluded(
        table, frame["year_class"], exclude_recruits, "recruits of year class", "--exclude-recruits"
    )
    rest = frame.assign(recruits=frame["recruits"].where(wanted))
    gone = ~wanted | filled_in.to_leave_out(table, rest, reasons, exclude_filled)
    left_out = frame.loc[gone, ["year_class", "recruits"]].dropna()
    frame = frame.assign(recruits=frame["recruits"].mask(gone))

    paired, waiting = _split(table, frame, keep_unknown_covariates)
    if young.may_be_incomplete and not keep_incomplete:
        broods.require_last_returned(table, paired, young.values.last_valid_index())
    details = {
        "labels": {"spawners": table.header[stock], "recruits": young.label},
        "covariates": covariates,
        "waiting": waiting.to_dict("list"),
        "unpaired": _unpaired(frame, paired),
        "left_out_recruits": left_out.to_dict("list"),
        "keep_unknown_covariates": bool(keep_unknown_covariates),
        "area": area,
        **young.stated.details(young.lag),
    }
    return StockRecruitData(paired, table.origin, table.all_notices(), table.simulated, details)


def _any_time(table: Table, year: str | None, year_class: str | None) -> int:
    """A column of years that will do for naming rows, before it matters what they mean."""
    own = None if year or year_class else table.find(names.SPAWNER_YEAR)
    return times.find_time(table, year, year_class)[0] if own is None else own


def _time(table: Table, year: str | None, year_class: str | None) -> tuple[int, bool]:
    """The column that dates the rows, and whether each row's spawners are its recruits' parents."""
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


def _observed(table: Table, time: int, asked: Sequence[str | None]) -> tuple[Table, Array]:
    """The table less a model's own rows, and the years that are flagged as not for use.

    Flagged rows stay for now, since their returns help to show which broods are complete.
    """
    unseen, flagged = choices.unwanted_rows(table, time, asked)
    years = table.peek_numbers(time)
    # Beside a row that is in use, a flagged one of the same year is only an alternative to it.
    unseen |= flagged & (np.isnan(years) | np.isin(years, years[~flagged & ~unseen]))
    return table.rows(~unseen) if unseen.any() else table, years[flagged & ~unseen]


def _covariates(table: Table, covariates: list[str]) -> dict[str, Array]:
    for name in covariates:
        if name in ("year_class", "spawners", "recruits", "spawners_cv", "recruits_cv"):
            raise InputError(f"A covariate cannot be called {name!r}. Rename that column.")
    return {c: table.numbers(table.named(c, "--covariates"), signed=True) for c in covariates}


def _unflagged(frame: pd.DataFrame, flagged: Array, young: recruitment.Recruits) -> pd.DataFrame:
    """A flagged row loses its values, but a brood that has yet to return keeps its spawners."""
    by_calendar = bool(young.lag) or young.by_return is not None
    doubtful = frame.index.isin(flagged) & (frame["recruits"].notna() | by_calendar)
    lost = frame.index.isin(young.year_classes(flagged))
    return frame.assign(recruits=frame["recruits"].mask(lost))[~doubtful]


# Each frame below has year_class, spawners, recruits and any covariates, with NaN where unknown.


def _split(table: Table, frame: pd.DataFrame, keep: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The pairs to fit, and the year classes that have spawners but no recruits.

    ``keep`` says whether a pair that lacks a covariate stays.
    """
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


def _unpaired(frame: pd.DataFrame, paired: pd.DataFrame) -> dict[str, list[float | None]]:
    """The values that are in no pair, as JSON. Another lag may pair them."""
    rest = frame[~frame["year_class"].isin(paired["year_class"])]
    rest = rest.dropna(subset=["spawners", "recruits"], how="all")
    return {name: [None if np.isnan(v) else v for v in rest[name].tolist()] for name in rest}
