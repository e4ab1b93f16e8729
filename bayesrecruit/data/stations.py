"""Counts of two age groups at fixed stations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from bayesrecruit.data import choices, names, times
from bayesrecruit.data.ages import by_age, require_whole_ages
from bayesrecruit.data.base import Data
from bayesrecruit.data.choices import Years
from bayesrecruit.data.columns import Array, is_missing
from bayesrecruit.data.notices import Rank, spans
from bayesrecruit.data.sources import Missing, Opening, Source, open_observations
from bayesrecruit.data.table import Table, require_one_stock
from bayesrecruit.errors import InputError, listing, require_choice


class StationData(Data):
    """``area, station, year, age, count``, a row for each haul and age, from ``read_stations``."""

    kind = "stations"
    how_to_get = "Read the table with read_stations()."


def read_stations(
    source: Source,
    *,
    ages: Years = None,
    years: Years = None,
    exclude: Years = None,
    species: str | None = None,
    area: str | None = None,
    station: str | None = None,
    year: str | None = None,
    age: str | None = None,
    count: str | None = None,
    select: Mapping[str, object] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    missing: Missing = (),
    ignore_columns: Sequence[str] = (),
) -> StationData:
    """Read station counts of a juvenile age group and of the next one.

    Parameters
    ----------
    source : path, open file, DataFrame, xarray object or dict of columns
        A file may be text, a spreadsheet or R data.
    ages : list of int or str, optional
        The two successive ages. By default the two youngest.
    years, exclude : int, list of int or str, optional
        The periods to keep, such as ``"1925-1939,1950-1996"``, and years to leave out.
    species : str, optional
        Which columns to use where they are named like ``cod_age0`` and ``pollock_age0``.
    area, station, year, age, count : str, optional
        Column names, where they are not recognised.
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
    StationData
        A row for each haul and age. Its ``notices`` give every guess that was made.

    Raises
    ------
    InputError
        If the file is faulty or ambiguous. The message names the place and the remedy.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> br.read_stations({"site": ["a"], "year": [1990], "age0": [12], "age1": [3]}).frame
      area station  year  age  count
    0  all       a  1990    0   12.0
    1  all       a  1990    1    3.0
    """
    asked = (area, station, year, age, count)
    opening = Opening(select, sheet, encoding, decimal, missing, ignore_columns)
    table = open_observations(source, asked, opening)
    time, by_class = times.find_time(table, year, None)
    region, site = table.find(names.AREA, area), table.require(names.STATION, station)
    require_one_stock(table, [region, site])
    long = by_age(table, names.COUNT, count, age, [time, region, site])
    long = _one_species(table, require_whole_ages(table, long), species)
    rows = long["row"].to_numpy()
    frame = pd.DataFrame(
        {
            "area": "all" if region is None else table.labels(region)[rows],
            "station": table.labels(site)[rows],
            "year": times.years(table, time)[rows] + by_class * long["age"].to_numpy(),
            "age": long["age"].to_numpy(),
            "count": long["value"].to_numpy(),
        }
    )
    dated = _dated(table)[rows]
    if ages is None:
        ages = [int(value) for value in np.unique(frame["age"])[:2]]
    frame = frame[choices.within(table, frame["age"], ages, "--ages")]
    if list(np.diff(np.unique(frame["age"]))) != [1]:
        raise InputError(
            f"{table.origin}: survival needs two successive ages, such as 0 and 1, but the ages "
            f"are {spans(frame['age'])}. Add the other age, or choose two with --ages."
        )
    frame = frame[choices.within(table, frame["year"], years, "--years")]
    frame = frame[choices.not_excluded(table, frame["year"], exclude, "year")]
    _note_patterns(table, frame.assign(dated=dated[frame.index]))
    frame = frame.sort_values(list(frame.columns))
    return StationData(frame, table.origin, table.all_notices(), table.simulated)


def _one_species(table: Table, long: pd.DataFrame, species: str | None) -> pd.DataFrame:
    ages = long.groupby("name", observed=True)["age"].nunique()
    if species is not None:
        require_choice(f"species in {table.origin}:", species, list(ages.index))
    elif len(ages) > 1:
        complete = list(ages.index[ages > 1])
        if len(complete) != 1:
            raise InputError(f"{table.origin} counts {listing(ages.index)}. Choose with --species.")
        species = complete[0]
        table.note(f"Used the counts of {species}, the only ones with more than one age.")
    if species is None:
        return long
    if others := [name for name in ages.index if name != species]:
        table.note(f"Did not use the counts of {listing(others)}.", Rank.ROUTINE)
    return long[long["name"] == species]


def _date_columns(table: Table) -> list[int]:
    return [*table.candidates(names.DATE), *table.candidates(names.DAY_OF_YEAR)]


def _dated(table: Table) -> Array:
    """Which rows have a date, and so are hauls that were really made."""
    dated = np.zeros(len(table), bool)
    for column in _date_columns(table):
        index, cells = table.distinct(column)
        dated |= ~np.array([is_missing(cell) for cell in cells])[index]
    return dated


def _note_patterns(table: Table, frame: pd.DataFrame) -> None:
    if repeats := int(frame.duplicated(["area", "station", "year", "age"]).sum()):
        table.note(
            f"{repeats} counts repeat a station, year and age, and were taken as further hauls. "
            "If they are duplicates, remove them."
        )
    years = frame.groupby(["area", "year"]).agg(most=("count", "max"), dated=("dated", "any"))
    for (name, dated), empty in years[years["most"] == 0].reset_index().groupby(["area", "dated"]):
        zeros = f"Every count in {name} is 0 in {spans(empty['year'])}"
        if dated:
            table.used.update(_date_columns(table))
            table.note(f"{zeros}. The hauls are dated, so these were taken for real zeros.")
        else:
            kept = "The zeros were kept; if so, remove them or use --exclude."
            table.note(f"{zeros}: probably not surveyed. {kept}", Rank.DOUBT)
