"""Survey indices by year and age, with or without the assessment's numbers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from bayesrecruit.data import choices, precision, survey_rows
from bayesrecruit.data.base import Data
from bayesrecruit.data.choices import Years
from bayesrecruit.data.formats.assessment import Part
from bayesrecruit.data.notices import Rank, spans
from bayesrecruit.data.sources import Missing, Opening, Source, open_observations
from bayesrecruit.data.table import Table
from bayesrecruit.errors import InputError, listing, require_choice

_LEAST_CHANCE = 0.01  # for a year in which every age is 0 to be taken as surveyed


class SurveyData(Data):
    """``survey, year, age, index``, and any ``timing`` and ``cv``, from ``read_surveys``."""

    kind = "surveys"
    how_to_get = "Read the table with read_surveys()."

    @property
    def stock(self) -> str | None:
        """The name of the series that is the assessment's estimate of numbers, if there is one."""
        return self._details.get("stock")

    def until(self, year: int) -> SurveyData:
        """What was known after that year's surveys: the stock estimate ends a year earlier."""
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
    source, select, sheet, encoding, decimal, missing, ignore_columns
        As for ``read_stock_recruit``.
    surveys, ages
        The surveys (fleets) and ages to keep. They do not apply to the stock estimate.
    years, year_classes, exclude
        Calendar years and year classes to keep, and calendar years to leave out.
    drop_zero_years
        Whether to treat a survey's year in which every age is 0 as not surveyed. By default it is
        so treated unless zeros are common enough in that survey to explain it.
    stock
        The series that is the assessment's numbers, if it is not called ``stock`` or ``VPA``.
    stock_file
        A second file with the assessment's numbers by year and age.
    stock_age
        The one age of those numbers to keep, or the age of an RCT3 table's ``recruitment``.
    year, year_class, survey, age, index, timing
        Column names, where they are not recognised.
    cv, se, log_se
        The column that holds each index's CV, its standard error, or that of its log.

    Examples
    --------
    >>> read_surveys({"year_class": [1990, 1991], "EGFS_1": [3.5, 8.0]}).frame
      survey  year  age  index
    0   EGFS  1991    1    3.5
    1   EGFS  1992    1    8.0
    """
    asked = (year, year_class, survey, age, index, timing)
    opening = Opening(select, sheet, encoding, decimal, missing, ignore_columns)
    errors = {precision.CV: cv, precision.SE: se, precision.LOG_SE: log_se}
    table = open_observations(source, [*asked, *errors.values()], opening, Part.SURVEYS)
    frame = survey_rows.read(table, errors, stock, stock_age, *asked)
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
    found = [name for name in present if name.lower() in survey_rows.STOCK_NAMES]
    if len(found) > 1:
        raise InputError(
            f"{table.origin}: the stock could be {listing(found)}. Choose with --stock."
        )
    return found[0] if found else None


def _with_stock_file(
    table: Table,
    frame: pd.DataFrame,
    stock: str | None,
    source: Source,
    opening: Opening,
) -> pd.DataFrame:
    if stock is not None:
        raise InputError(
            f"{table.origin} already has the stock series {stock!r}. Drop --stock-file."
        )
    second = open_observations(source, [], opening, Part.NUMBERS)
    numbers = survey_rows.read(second, {})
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
