"""Spawners and the recruits that they produced."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrecruit.data import layout, names
from bayesrecruit.data.base import Data
from bayesrecruit.data.layout import Years, spans
from bayesrecruit.data.limits import OLDEST_AGE
from bayesrecruit.data.sources import Source, open_table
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
    table = layout.years_down(open_table(source, asked, select, sheet, encoding, decimal))
    table.require_one_stock([])
    table = _metrics_across(table, spawners, recruits, year)
    s_column = table.require(names.SPAWNERS, spawners)
    r_column = table.require(names.RECRUITS, recruits)
    time_column, aligned = _time(table, year, year_class)
    if len({s_column, r_column, time_column}) < 3:
        raise InputError(f"{table.origin}: the year, spawners and recruits need a column each.")
    _note_choices(table, s_column, r_column, spawners, recruits)

    time = table.years(time_column)
    table.require_unique(pd.DataFrame({"year class" if aligned else "year": time}))
    stated = _stated_ages(table, r_column)
    shift = _lag(table, stated, time_column, aligned, lag)
    parents = {"spawners": table.numbers(s_column)}
    for name in covariates:
        if name in ("year_class", "spawners", "recruits"):
            raise InputError(f"A covariate cannot be called {name!r}. Rename that column.")
        parents[name] = table.numbers(table.named(name, "--covariates"), signed=True)
    young = pd.Series(table.numbers(r_column), index=time - shift, name="recruits")
    frame = pd.DataFrame(parents, index=time).join(young, how="outer").sort_index()
    frame = frame.rename_axis("year_class").reset_index()
    frame = frame[
        layout.within(table, frame["year_class"].to_numpy(), year_classes, "--year-classes")
    ]
    frame = frame[layout.not_excluded(table, frame["year_class"].to_numpy(), exclude, "year class")]
    paired, waiting = _pairs(table, frame[["year_class", "spawners", "recruits", *covariates]])
    details = {
        "labels": {"spawners": table.header[s_column], "recruits": table.header[r_column]},
        "covariates": covariates,
        "waiting": waiting.to_dict("list"),
        "area": area,
        "recruit_age": shift or (min(stated) if len(stated) == 1 else None),
    }
    return StockRecruitData(paired, table.origin, table.all_notices(), table.simulated, details)


def _metrics_across(
    table: Table, spawners: str | None, recruits: str | None, year: str | None
) -> Table:
    """Stock SMART, RAM and FLR keep one value a row, and say in another column what it is."""
    metric, value = table.candidates(names.METRIC), table.candidates(names.VALUE)
    if not (metric and value) or table.candidates(names.RECRUITS):
        return table
    time = layout.find_time(table, year, None)[0]
    kinds, years = table.labels(metric[0]), table.years(time)
    table.require_unique(pd.DataFrame({"year": years, "series": kinds}))
    series = list(dict.fromkeys(kinds))
    distinct, first, row = np.unique(years, return_index=True, return_inverse=True)
    cells = np.full((len(distinct), len(series)), "", object)
    cells[row, pd.Index(series).get_indexer(kinds)] = table.cells[:, value[0]]
    header, extra = [table.header[time], *series], []
    lowered = [name.lower() for name in table.header]
    for about in (name for name in ("description", "age") if name in lowered):
        for name in series:
            text = table.labels(lowered.index(about), required=False)[kinds == name][0]
            header.append(f"{name} description")
            extra.append(np.full(len(distinct), f"age {text}" if about == "age" else text, object))
    wide = np.column_stack([distinct.astype(float).astype(object), cells, *extra])
    return replace(table, header=header, cells=wide, positions=table.positions[first])


def _time(table: Table, year: str | None, year_class: str | None) -> tuple[int, bool]:
    if year is not None or year_class is not None:
        return layout.find_time(table, year, year_class)
    if (own := table.find(names.SPAWNER_YEAR)) is not None:
        other = table.find(names.RECRUIT_YEAR)
        return own, other is not None and bool((table.years(other) != table.years(own)).any())
    column, aligned = layout.find_time(table, None, None)
    for other in table.candidates(names.YEAR) if aligned else ():
        if (table.numbers(other) != table.years(column)).any():
            raise InputError(
                f"{table.origin} has both {table.header[other]!r} and {table.header[column]!r}. If "
                "each row's spawners are the parents of its recruits, give --year-class "
                f"{table.header[column]!r}. Otherwise give --year {table.header[other]!r} and "
                "--lag."
            )
    return column, aligned


def _description(table: Table, column: int) -> list[str]:
    wanted = f"{names.words(table.header[column])} description"
    columns = [i for i, header in enumerate(table.header) if names.words(header) == wanted]
    return sorted({text for i in columns for text in table.labels(i, required=False) if text})


def _note_choices(
    table: Table, s_column: int, r_column: int, spawners: str | None, recruits: str | None
) -> None:
    for column, what, given in ((s_column, "spawners", spawners), (r_column, "recruits", recruits)):
        if given is None and table.header[column].lower() != what:
            about = "".join(f" ({text})" for text in _description(table, column))
            table.note(f"Took the column {table.header[column]!r}{about} for the {what}.")


def _stated_ages(table: Table, r_column: int) -> set[int]:
    texts = [table.header[r_column], *_description(table, r_column)]
    stated = {age for age in map(names.stated_age, texts) if age is not None}
    for column in table.candidates(names.RECRUIT_AGE):
        stated |= {int(age) for age in table.numbers(column) if age == np.round(age)}
    return stated


def _lag(table: Table, stated: set[int], time_column: int, aligned: bool, lag: int | None) -> int:
    if aligned:
        if lag:
            table.note(
                f"The column {table.header[time_column]!r} dates the rows by year class, so they "
                f"are already aligned and the lag of {lag} was not applied."
            )
        return 0
    if lag is not None:
        differs = f" The file says age {listing(stated)}." if stated - {lag} else ""
        table.note(f"Paired spawners of year t with recruits of year t + {lag:g}.{differs}")
        return int(lag)
    if len(stated) > 1:
        raise InputError(
            f"{table.origin} gives the recruits' age as {listing(sorted(stated))}. Choose with "
            "--lag."
        )
    if stated:
        (age,) = stated
        table.note(
            f"The file says that recruits are age {age}, so spawners of year t were paired with "
            f"recruits of year t + {age}. If the rows are already aligned, give --lag 0."
        )
        return age
    table.note(
        "No lag was given or stated, so spawners and recruits were paired as they stand in each "
        "row. If recruits are listed in the year they were counted, give their age with --lag."
    )
    return 0


def _pairs(table: Table, frame: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The complete pairs, and the year classes that have spawners but no recruits."""
    zero = (frame[["spawners", "recruits"]] == 0).any(axis=1)
    if zero.any():
        table.note(
            f"Year class {spans(frame['year_class'][zero])} has zero spawners or recruits, which a "
            "lognormal model cannot take, and became a gap. True failures are then left out."
        )
    frame = frame[~zero]
    paired, parents = frame.dropna(), frame.drop(columns="recruits")
    if len(paired) < LEAST_YEARS:
        raise InputError(
            f"{table.origin} has too few years: {len(paired)} with both spawners and recruits "
            f"above 0, where at least {LEAST_YEARS} are needed. Add years, or check the lag and "
            "columns."
        )
    years = paired["year_class"]
    if gaps := set(range(years.min(), years.max())) - set(years):
        table.note(f"There is no pair for year class {spans(gaps)}. The models allow for the gap.")
    return paired, parents[frame["recruits"].isna()].dropna()
