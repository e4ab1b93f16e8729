"""A table of indices, in any layout, as a row for each survey, year and age."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from bayesrecruit.data import names, precision, times
from bayesrecruit.data.ages import by_age, require_whole_ages, unhatched
from bayesrecruit.data.columns import Array
from bayesrecruit.data.table import Table, require_one_stock, require_unique
from bayesrecruit.errors import listing

STOCK_NAMES = ("stock", "vpa")


def read(
    table: Table,
    errors: dict[str, str | None],
    stock: str | None = None,
    stock_age: int | None = None,
    year: str | None = None,
    year_class: str | None = None,
    survey: str | None = None,
    age: str | None = None,
    index: str | None = None,
    timing: str | None = None,
) -> pd.DataFrame:
    """``errors`` are the user's error columns, by option. The rest are as in ``read_surveys``."""
    time, by_class = times.find_time(table, year, year_class)
    fleet, season = table.find(names.SURVEY, survey), table.find(names.TIMING, timing)
    effort, calendar = table.find(names.EFFORT), table.candidates(names.YEAR)
    ageless = _ageless_stock(table, stock) if table.find(names.AGE, age) is None else None
    quarter = table.find(names.QUARTER) if season is None else None
    used = [time, fleet, season, effort, ageless, quarter, *calendar]
    require_one_stock(table, used)
    long = require_whole_ages(table, by_age(table, names.INDEX, index, age, used))
    fleets = None if fleet is None else table.labels(fleet)
    within = np.zeros(len(long)) if fleets is None else fleets[long["row"].to_numpy()]
    long["cv"] = precision.cvs(table, long, within, errors, [stock or "stock", *STOCK_NAMES])
    long["name"] = _mend_spelling(table, long["name"].astype(object))
    if ageless is not None:
        long = pd.concat([long, _stock_rows(table, ageless, stock, stock_age, long["age"].max())])
    rows = long["row"].to_numpy()
    named = long["name"].replace("", "survey").to_numpy(object)
    if fleets is not None:
        fleets = fleets[rows]
        alone = (long["name"] == "") | (long["name"].nunique() == 1)
        named = fleets if alone.all() else np.where(alone, fleets, fleets + " " + named)
    fraction = np.nan if season is None else times.timings(table, season)[rows]
    years = times.years(table, time)[rows] + by_class * long["age"].to_numpy()
    if quarter is not None and np.isin(table.peek_numbers(quarter), range(1, 5)).all():
        named, fraction = _by_quarter(table, named, years, table.whole_numbers(quarter)[rows])
    frame = pd.DataFrame(
        {
            "survey": named,
            "year": years,
            "age": long["age"].to_numpy(),
            "index": long["value"].to_numpy(),
            "timing": fraction,
            "cv": long["cv"].to_numpy(),
        }
    )
    if by_class and len(calendar) == 1 and calendar[0] != time and year_class is None:
        disagree = np.isin(
            np.arange(len(table)), rows[times.years(table, calendar[0])[rows] != frame["year"]]
        )
        table.refuse(
            disagree, calendar[0], "is not the year class plus the age. Choose with --year."
        )
    require_unique(table, frame[["survey", "year", "age"]], rows)
    seen = ~unhatched(table, frame["age"].to_numpy(), frame["index"].to_numpy(), named)
    return (
        frame[seen]
        if effort is None
        else _per_effort(table, frame[seen], effort, rows[seen], stock)
    )


def _by_quarter(table: Table, named: Array, years: Array, quarters: Array) -> tuple[Array, Array]:
    """A survey that is made in two quarters of one year is two surveys. Timings are mid-quarter."""
    rows = pd.DataFrame({"survey": named, "year": years, "quarter": quarters})
    in_a_year = rows.groupby(["survey", "year"])["quarter"].transform("nunique")
    several = (in_a_year.groupby(named).transform("max") > 1).to_numpy()
    suffixes = np.array([f" Q{number}" for number in range(5)], object)
    named = named.copy()
    named[several] += suffixes[quarters[several]]
    apart = ", and took each quarter for a survey of its own" if several.any() else ""
    table.note(f"Timed each index at the middle of its quarter{apart}.")
    return named, (quarters - 0.5) / 4


def _per_effort(
    table: Table, frame: pd.DataFrame, effort: int, rows: Array, stock: str | None
) -> pd.DataFrame:
    if any("cpue" in table.header[column].lower() for column in table.used):
        return frame
    assessed = frame["survey"].str.lower().isin([stock.lower()] if stock else STOCK_NAMES)
    spent = np.where(assessed, 1.0, table.numbers(effort)[rows])
    table.note("Divided the indices by the column 'effort'. Rows with no effort are missing.")
    return frame[spent > 0].assign(index=frame["index"][spent > 0] / spent[spent > 0])


def _ageless_stock(table: Table, stock: str | None) -> int | None:
    """RCT3 tables have one column of assessed recruitment, and do not give its age."""
    known = (stock.lower(),) if stock else (*STOCK_NAMES, "recruitment", "recruits")
    found = [i for i, h in enumerate(table.header) if h.lower() in known and table.holds_numbers(i)]
    return found[0] if found else None


def _stock_rows(
    table: Table, column: int, stock: str | None, stock_age: int | None, oldest: int
) -> pd.DataFrame:
    guess = "" if stock_age is not None else ", the oldest in the surveys. Set it with --stock-age"
    age = oldest if stock_age is None else stock_age
    table.note(
        f"Took the column {table.header[column]!r} for the stock estimate at age {age}{guess}."
    )
    rows = {"row": np.arange(len(table)), "name": stock or "stock", "age": age}
    return pd.DataFrame(rows | {"value": table.numbers(column)}).dropna()


def _mend_spelling(table: Table, found: pd.Series) -> pd.Series:
    """A zero typed for the letter O makes ``EC01`` age 1 of ``EC``, beside ``ECO2``."""
    for name in set(found):
        typed = [h for h in table.header if re.fullmatch(rf"{re.escape(name)}0\d", h)]
        if typed and f"{name}O" in set(found):
            table.note(f"Took {listing(typed)} to belong to the survey {name}O. If not, rename it.")
            found = found.replace(name, f"{name}O")
    return found
