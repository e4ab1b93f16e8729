"""Survey indices by year and age, with or without the assessment's numbers."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from bayesrecruit.data import choices, names, precision, times
from bayesrecruit.data.ages import by_age, require_whole_ages, unhatched
from bayesrecruit.data.base import Data
from bayesrecruit.data.choices import Years
from bayesrecruit.data.columns import Array
from bayesrecruit.data.formats.assessment import Part
from bayesrecruit.data.notices import Rank, spans
from bayesrecruit.data.sources import Missing, Opening, Source, open_observations
from bayesrecruit.data.table import Table, require_one_stock, require_unique
from bayesrecruit.errors import InputError, listing, require_choice

_LEAST_CHANCE = 0.01  # for a year in which every age is 0 to be taken as surveyed

_STOCK_NAMES = ("stock", "vpa")


class SurveyData(Data):
    """``survey, year, age, index``, and any ``timing`` and ``cv``, from ``read_surveys``."""

    kind = "surveys"
    how_to_get = "Read the table with read_surveys()."

    @property
    def stock(self) -> str | None:
        """The name of the series that is the assessment's estimate of numbers, if there is one."""
        return self._details.get("stock")

    def until(self, year: int) -> SurveyData:
        """What was known after one year's surveys.

        Parameters
        ----------
        year : int
            The last year of the surveys. The stock estimate ends a year earlier.

        Returns
        -------
        SurveyData
            A copy without the later rows.

        Examples
        --------
        >>> import bayesrecruit as br
        >>> known = br.datasets.icelandic_cod().until(1995).frame
        >>> known.groupby("survey")["year"].max().to_dict()
        {'stock': 1994, 'survey': 1995}
        """
        frame = self.frame
        return self.replace(frame=frame[frame["year"] <= year - (frame["survey"] == self.stock)])


def read_surveys(
    source: Source,
    *,
    surveys: Sequence[str] | None = None,
    ages: Years = None,
    years: Years = None,
    year_classes: Years = None,
    exclude: Years = None,
    drop_zero_years: bool | None = None,
    stock: str | None = None,
    stock_file: Source = None,
    stock_age: int | None = None,
    year: str | None = None,
    year_class: str | None = None,
    survey: str | None = None,
    age: str | None = None,
    index: str | None = None,
    timing: str | None = None,
    select: Mapping[str, object] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    missing: Missing = (),
    ignore_columns: Sequence[str] = (),
    cv: str | None = None,
    se: str | None = None,
    log_se: str | None = None,
) -> SurveyData:
    """Read survey indices: long, wide, a tuning file, or an assessment's output.

    Parameters
    ----------
    source : path, open file, DataFrame, xarray object or dict of columns
        A file may be text, a spreadsheet, R data or an assessment's output.
    surveys : list of str, optional
        The surveys (fleets) to keep. The stock estimate is always kept.
    ages : int, list of int or str, optional
        The surveys' ages to keep: numbers, or text such as ``"1-3"``.
    years, year_classes, exclude : int, list of int or str, optional
        Calendar years and year classes to keep, and calendar years to leave out.
    drop_zero_years : bool, optional
        Whether to treat a survey's year in which every age is 0 as not surveyed. By default it is
        so treated unless zeros are common enough in that survey to explain it.
    stock : str, optional
        The series that is the assessment's numbers, if it is not called ``stock`` or ``VPA``.
    stock_file : like ``source``, optional
        A second file with the assessment's numbers by year and age.
    stock_age : int, optional
        The one age of those numbers to keep, or the age of an RCT3 table's ``recruitment``.
    year, year_class, survey, age, index, timing : str, optional
        Column names, where they are not recognised.
    select : dict, optional
        Keep only the rows with these values, such as ``{"stockid": "CODGB"}``.
    sheet, encoding, decimal : str, optional
        The sheet or R object, the text encoding and the decimal mark, where they are unclear.
    missing : str, float or a list of them
        The file's own codes for a missing value, such as ``-989898`` or ``["nd", "?"]``.
    ignore_columns : list of str
        Columns to treat as absent, such as a use flag that would otherwise be obeyed.
    cv, se, log_se : str, optional
        The column that holds each index's CV, its standard error, or that of its log. Give one.

    Returns
    -------
    SurveyData
        A row for each survey, year and age. Its ``notices`` give every guess that was made.

    Raises
    ------
    InputError
        If the file is faulty or ambiguous. The message names the place and the remedy.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> br.read_surveys({"year_class": [1990, 1991], "EGFS_1": [3.5, 8.0]}).frame
      survey  year  age  index
    0   EGFS  1991    1    3.5
    1   EGFS  1992    1    8.0
    """
    asked = (year, year_class, survey, age, index, timing)
    opening = Opening(select, sheet, encoding, decimal, missing, ignore_columns)
    errors = {precision.CV: cv, precision.SE: se, precision.LOG_SE: log_se}
    table = open_observations(source, [*asked, *errors.values()], opening, Part.SURVEYS)
    frame = _long_table(table, errors, stock, stock_age, *asked)
    stock = _stock_name(table, frame, stock)
    if stock_file is not None:
        second = Opening(encoding=encoding, decimal=decimal, missing=missing)
        frame, stock = _with_stock_file(table, frame, stock, stock_file, second), "stock"
    assessed = frame["survey"] == stock
    if surveys is not None:
        surveys = [surveys] if isinstance(surveys, str) else surveys
        for name in surveys:
            require_choice(f"survey in {table.origin}:", name, list(frame["survey"].unique()))
        wanted = assessed | frame["survey"].isin(surveys)
        if not wanted.all():
            table.note(f"--surveys left out {listing(frame['survey'][~wanted].unique())}.")
        frame = frame[wanted]
    numbers, frame = frame[frame["survey"] == stock], frame[frame["survey"] != stock]
    frame = frame[choices.within(table, frame["age"], ages, "--ages")]
    if stock is not None:
        numbers = numbers[choices.within(table, numbers["age"], stock_age, "--stock-age")]
    frame = pd.concat([frame, numbers])
    frame = frame[choices.within(table, frame["year"], years, "--years")]
    born = frame["year"] - frame["age"]
    frame = frame[choices.within(table, born, year_classes, "--year-classes")]
    frame = frame[choices.not_excluded(table, frame["year"], exclude, "year")]
    frame = precision.completed(table, _zero_years(table, frame, drop_zero_years))
    if frame["timing"].isna().all():
        frame = frame.drop(columns="timing")
    elif len(untimed := frame["survey"][frame["timing"].isna() & (frame["survey"] != stock)]):
        table.note(f"Where {listing(untimed.unique())} has no timing, it counts as 1 January.")
    frame = frame.sort_values(["survey", "year", "age"])
    return SurveyData(frame, table.origin, table.all_notices(), table.simulated, {"stock": stock})


def _stock_name(table: Table, frame: pd.DataFrame, stock: str | None) -> str | None:
    present = list(frame["survey"].unique())
    if stock is not None:
        require_choice(f"series for --stock in {table.origin}:", stock, present)
        return stock
    found = [name for name in present if name.lower() in _STOCK_NAMES]
    if len(found) > 1:
        raise InputError(
            f"{table.origin}: the stock could be {listing(found)}. Choose with --stock."
        )
    return found[0] if found else None


def _with_stock_file(
    table: Table, frame: pd.DataFrame, stock: str | None, source: Source, opening: Opening
) -> pd.DataFrame:
    if stock is not None:
        raise InputError(
            f"{table.origin} already has the stock series {stock!r}. Drop --stock-file."
        )
    second = open_observations(source, [], opening, Part.NUMBERS)
    numbers = _long_table(second, {})
    if numbers["survey"].nunique() > 1:
        raise InputError(
            f"{second.origin} has several series ({listing(numbers['survey'].unique())}), but "
            "--stock-file takes the assessment's numbers alone. Remove the others."
        )
    for notice in second.all_notices():
        table.note(f"{second.origin}: {notice}", second.notices[notice])
    table.simulated |= second.simulated
    return pd.concat([frame, numbers.assign(survey="stock")], ignore_index=True)


def _zero_years(table: Table, frame: pd.DataFrame, drop: bool | None) -> pd.DataFrame:
    """Unless told, a year of zeros was not surveyed if the other years make it unlikely."""
    by_year = frame.groupby(["survey", "year"])["index"]
    empty = (by_year.transform("max") == 0) & (by_year.transform("size") > 1)
    gone = np.zeros(len(frame), bool)
    for name, years in frame[empty].groupby("survey")["year"]:
        others = frame[~empty & (frame["survey"] == name)]
        zeros = (others["index"] == 0).groupby(others["age"])
        chance = ((zeros.sum() + 0.5) / (zeros.size() + 1)).prod()  # of a 0 at every age at once
        found = f"Every age of {name} is 0 in {spans(years)}"
        if drop or (drop is None and chance < _LEAST_CHANCE):
            gone |= (empty & (frame["survey"] == name)).to_numpy()
            table.note(
                f"{found}: probably not surveyed, so left out. If the zeros are real, give "
                "--no-drop-zero-years."
            )
        else:
            kept = "The zeros were kept; if it was not surveyed, give --drop-zero-years."
            table.note(f"{found}. {kept}", Rank.DOUBT)
    return frame[~gone]


def _long_table(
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
    """A table in any layout as a row for each survey, year and age.

    ``errors`` are the user's error columns, by option. The rest are as in ``read_surveys``.
    """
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
    long["cv"] = precision.cvs(table, long, within, errors, [stock or "stock", *_STOCK_NAMES])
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
        wrong = rows[times.years(table, calendar[0])[rows] != years]
        problem = "is not the year class plus the age. Choose with --year."
        table.refuse(np.isin(np.arange(len(table)), wrong), calendar[0], problem)
    require_unique(table, frame[["survey", "year", "age"]], rows)
    seen = ~unhatched(table, frame["age"].to_numpy(), frame["index"].to_numpy(), named)
    if effort is None:
        return frame[seen]
    return _per_effort(table, frame[seen], effort, rows[seen], stock)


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
    assessed = frame["survey"].str.lower().isin([stock.lower()] if stock else _STOCK_NAMES)
    spent = np.where(assessed, 1.0, table.numbers(effort)[rows])
    table.note("Divided the indices by the column 'effort'. Rows with no effort are missing.")
    return frame[spent > 0].assign(index=frame["index"][spent > 0] / spent[spent > 0])


def _ageless_stock(table: Table, stock: str | None) -> int | None:
    """RCT3 tables have one column of assessed recruitment, and do not give its age."""
    known = (stock.lower(),) if stock else (*_STOCK_NAMES, "recruitment", "recruits")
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
