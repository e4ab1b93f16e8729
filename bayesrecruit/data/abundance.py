"""Abundance estimates of several cohorts at any ages."""

from __future__ import annotations

import datetime
import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from bayesrecruit.data import choices, columns, names, precision, times
from bayesrecruit.data.ages import by_age, unhatched
from bayesrecruit.data.base import Data
from bayesrecruit.data.choices import Years
from bayesrecruit.data.columns import Array, is_number
from bayesrecruit.data.formats.assessment import Part
from bayesrecruit.data.notices import Rank
from bayesrecruit.data.sources import Missing, Opening, Source, open_observations
from bayesrecruit.data.table import Table, require_one_stock, require_one_value, require_unique
from bayesrecruit.errors import InputError

_DAYS_A_YEAR = 365.25


class AbundanceData(Data):
    """``cohort, age, abundance``, and ``weight`` where it is given, from ``read_abundance``."""

    kind = "abundance"
    how_to_get = "Read the table with read_abundance()."


def read_abundance(
    source: Source,
    *,
    hatching: str | None = None,
    age_offset: float = 0.0,
    ages: Years = None,
    cohorts: Years = None,
    exclude: Years = None,
    cohort: str | None = None,
    year: str | None = None,
    age: str | None = None,
    abundance: str | None = None,
    weight: str | None = None,
    timing: str | None = None,
    date: str | None = None,
    end_date: str | None = None,
    select: Mapping[str, object] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    missing: Missing = (),
    ignore_columns: Sequence[str] = (),
) -> AbundanceData:
    """Read abundance estimates by cohort and age, or a catch curve.

    Parameters
    ----------
    source : path, open file, DataFrame, xarray object or dict of columns
        A file may be text, a spreadsheet, R data or an assessment's output.
    hatching : str, optional
        The month and day of hatching, such as ``"04-01"``. Ages then come from the survey dates,
        or from the middle of each survey where it has an end date.
    age_offset : float
        Years to add to every age, such as 0.5 for a survey half-way through the year of age.
    ages, cohorts, exclude : int, list of int or str, optional
        Ages (in completed years) and cohorts to keep, and cohorts to leave out.
    cohort, year, age, abundance, weight, timing, date, end_date : str, optional
        Column names, where they are not recognised. A weight says how far to trust an estimate,
        and a timing is added to the age.
    select : dict, optional
        Keep only the rows with these values, such as ``{"stockid": "CODGB"}``.
    sheet, encoding, decimal : str, optional
        The sheet or R object, the text encoding and the decimal mark, where they are unclear.
    missing : str, float or a list of them
        The file's own codes for a missing value, such as ``-989898`` or ``["nd", "?"]``.
    ignore_columns : list of str
        Columns to treat as absent, such as a use flag that would otherwise be obeyed.

    Returns
    -------
    AbundanceData
        A row for each cohort and age. Its ``notices`` give every guess that was made.

    Raises
    ------
    InputError
        If the file is faulty or ambiguous. The message names the place and the remedy.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> table = {"cohort": [1990, 1990], "date": ["1990-10-01", "1991-06-01"], "N": [90, 20]}
    >>> br.read_abundance(table, hatching="04-01").frame.round(2)
       cohort   age  abundance
    0    1990  0.50       90.0
    1    1990  1.17       20.0
    """
    asked = (cohort, year, age, abundance, weight, timing, date, end_date)
    opening = Opening(select, sheet, encoding, decimal, missing, ignore_columns)
    table = open_observations(source, asked, opening, Part.SURVEYS)
    if catch_curve := year is None and cohort is None and _is_catch_curve(table, age):
        if abundance is None and not table.candidates(names.ABUNDANCE):
            abundance = table.header[table.require(names.CATCH)]
        cohorts_alike = columns.of_cells(["all"] * len(table))
        table = table.reshaped(
            range(len(table.header)), np.arange(len(table)), [("cohort", cohorts_alike)]
        )
    time, by_class = times.find_time(table, year, cohort)
    doubt, season = table.find(names.WEIGHT, weight), table.find(names.TIMING, timing)
    require_one_stock(table, [time])
    # Surveys count on different scales, so mixing them would pass for mortality.
    require_one_value(table, table.candidates(names.SURVEY))
    numbered = not by_class or all(map(is_number, table.distinct(time)[1]))
    born = times.years(table, time) if numbered else table.labels(time)
    if hatching is not None:
        if not (by_class and numbered):
            raise InputError(f"{table.origin}: ages from dates need a cohort column of years.")
        values = table.numbers(table.require(names.ABUNDANCE, abundance))
        years_old = _ages_from_dates(table, born, hatching, date, end_date)
        long = pd.DataFrame({"row": range(len(table)), "age": years_old, "value": values}).dropna()
    else:
        if table.find(names.AGE, age) is None and table.find(names.DATE, date) is not None:
            raise InputError(
                f"{table.origin} has dates but no ages. Give --hatching, such as 04-01."
            )
        long = by_age(table, names.ABUNDANCE, abundance, age, [time, doubt, season])
        if long["name"].nunique() > 1:
            raise InputError(f"{table.origin} has several series by age. Keep the columns of one.")
        file = np.full(len(long), "the table", object)
        long = long[~unhatched(table, long["age"].to_numpy(), long["value"].to_numpy(), file)]
    rows, whole = long["row"].to_numpy(), np.floor(long["age"].to_numpy()).astype(np.int64)
    frame = pd.DataFrame(
        {
            "cohort": born[rows] if by_class else born[rows] - whole,
            "age": long["age"].to_numpy() + age_offset,
            "abundance": long["value"].to_numpy(),
        }
    )
    if season is not None and hatching is None and (long["age"] == whole).all():
        fractions = times.timings(table, season)
        blank = np.isnan(fractions) & np.isin(np.arange(len(table)), rows)
        table.refuse(blank, season, "is blank, so the age is not known. Fill it in.")
        frame["age"] += fractions[rows]
        table.note(f"Added the column {table.header[season]!r} to the ages.")
    if not by_class and (long["age"] != whole).any():
        table.note(
            "Took each cohort to be the year less the whole years of age. That is a year too late "
            "for a survey earlier in the year than hatching; if there is one, add a cohort column."
        )
    if not (frame["age"] >= 0).all():
        raise InputError(f"The age offset {age_offset} gives ages below 0. Correct it.")
    require_unique(table, frame[["cohort", "age"]], rows)
    if doubt is not None:
        frame["weight"] = _weights(table, doubt, weight)[rows]
    frame = frame[choices.within(table, pd.Series(whole), ages, "--ages")]
    frame = frame[choices.within(table, frame["cohort"], cohorts, "--cohorts")]
    frame = frame[choices.not_excluded(table, frame["cohort"], exclude, "cohort")]
    if doubt is not None and (ignored := frame["weight"] == 0).any():
        table.note(f"Left out {ignored.sum()} estimates with a weight of 0.")
        frame = frame[~ignored]
    frame = frame.sort_values(["cohort", "age"])
    if catch_curve:
        _note_catch_curve(table, frame)
    if doubt is None:
        precision.note_unweighted(table)
    return AbundanceData(frame, table.origin, table.all_notices(), table.simulated)


def _is_catch_curve(table: Table, age: str | None) -> bool:
    dated = table.candidates(names.YEAR) or table.candidates(names.YEAR_CLASS)
    return not (dated or times.starts_with_years(table)) and table.find(names.AGE, age) is not None


def _note_catch_curve(table: Table, frame: pd.DataFrame) -> None:
    table.note(
        "The table has no years, so it was taken for a catch curve: one cohort, called 'all'. That "
        "assumes steady recruitment and mortality, and that every age is caught equally well."
    )
    ages = frame["age"].to_numpy()
    if len(frame) and (peak := ages[frame["abundance"].argmax()]) > ages[0]:
        table.note(
            f"The catch rises up to age {peak:g}, so younger fish are not fully caught, and would "
            f"make mortality seem too low. Leave them out with --ages {int(peak)}-{int(ages[-1])}.",
            Rank.DOUBT,
        )


def _weights(table: Table, column: int, given: str | None) -> Array:
    weights = np.nan_to_num(table.numbers(column), nan=1.0)
    if given is None:
        name = table.header[column]
        if weights.max() != 1 or re.search(r"[(\[]\s*(k|m)?g", name):
            raise InputError(
                f"{table.origin}: the column {name!r} may be body weight. If so, rename it. If it "
                f"says how far to trust each estimate, confirm that with --weight {name!r}."
            )
        table.note(f"Took the column {table.header[column]!r} for how far to trust each estimate.")
    return weights


def _ages_from_dates(
    table: Table, cohorts: Array, hatching: str, date: str | None, end_date: str | None
) -> Array:
    try:
        day = datetime.date.fromisoformat(f"2001-{hatching}")
        births = [day.replace(year=cohort).toordinal() for cohort in cohorts]
    except ValueError:
        raise InputError(
            f"Cannot date hatching on {hatching!r}. Write month and day like 04-01, and cohorts "
            "as years."
        ) from None
    start = table.require(names.DATE, date)
    columns = [c for c in (start, table.find(names.END_DATE, end_date)) if c is not None]
    days = np.mean([[seen.toordinal() for seen in times.dates(table, c)] for c in columns], axis=0)
    table.refuse(days <= births, start, "is not after the cohort hatched. Check it and --hatching.")
    table.note(f"Worked out ages from the survey dates, with hatching on {day.day} {day:%B}.")
    return (days - births) / _DAYS_A_YEAR
