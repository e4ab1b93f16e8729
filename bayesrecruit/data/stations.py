"""Counts of two age groups at fixed stations."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayesrecruit.data import layout, names
from bayesrecruit.data.base import Data
from bayesrecruit.data.layout import Years, spans
from bayesrecruit.data.sources import Source, open_table
from bayesrecruit.data.table import Table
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
) -> StationData:
    """Read station counts of a juvenile age group and of the next one.

    Parameters
    ----------
    source, select, sheet, encoding, decimal
        As for ``read_stock_recruit``.
    ages
        The two successive ages. By default the two youngest.
    years, exclude
        The periods to keep, such as ``"1925-1939,1950-1996"``, and years to leave out.
    species
        Which columns to use where they are named like ``cod_age0`` and ``pollock_age0``.
    area, station, year, age, count
        Column names, where they are not recognised.

    Examples
    --------
    >>> read_stations({"site": ["a"], "year": [1990], "age0": [12], "age1": [3]}).frame
      area station  year  age  count
    0  all       a  1990    0   12.0
    1  all       a  1990    1    3.0
    """
    asked = (area, station, year, age, count)
    table = layout.years_down(open_table(source, asked, select, sheet, encoding, decimal))
    time, by_class = layout.find_time(table, year, None)
    region, site = table.find(names.AREA, area), table.require(names.STATION, station)
    table.require_one_stock([region, site])
    long = layout.by_age(table, names.COUNT, count, age, [time, region, site])
    long = _one_species(table, layout.require_whole_ages(table, long), species)
    rows = long["row"].to_numpy()
    frame = pd.DataFrame(
        {
            "area": "all" if region is None else table.labels(region)[rows].astype(str),
            "station": table.labels(site)[rows].astype(str),
            "year": table.years(time)[rows] + by_class * long["age"].to_numpy(),
            "age": long["age"].to_numpy(),
            "count": long["value"].to_numpy(),
        }
    )
    if ages is None:
        ages = [int(value) for value in np.unique(frame["age"])[:2]]
    frame = frame[layout.within(table, frame["age"].to_numpy(), ages, "--ages")]
    if list(np.diff(np.unique(frame["age"]))) != [1]:
        raise InputError(
            f"{table.origin}: survival needs two successive ages, such as 0 and 1, but the ages "
            f"are {spans(frame['age'])}. Add the other age, or choose two with --ages."
        )
    frame = frame[layout.within(table, frame["year"].to_numpy(), years, "--years")]
    frame = frame[layout.not_excluded(table, frame["year"].to_numpy(), exclude, "year")]
    _note_patterns(table, frame)
    frame = frame.sort_values(list(frame.columns))
    return StationData(frame, table.origin, table.all_notices(), table.simulated)


def _one_species(table: Table, long: pd.DataFrame, species: str | None) -> pd.DataFrame:
    ages = long.groupby("name")["age"].nunique()
    if species is not None:
        require_choice(f"species in {table.origin}:", species, list(ages.index))
    elif len(ages) > 1:
        complete = list(ages.index[ages > 1])
        if len(complete) != 1:
            raise InputError(f"{table.origin} counts {listing(ages.index)}. Choose with --species.")
        species = complete[0]
        table.note(f"Used the counts of {species}, the only ones with more than one age.")
    return long if species is None else long[long["name"] == species]


def _note_patterns(table: Table, frame: pd.DataFrame) -> None:
    if repeats := int(frame.duplicated(["area", "station", "year", "age"]).sum()):
        table.note(
            f"{repeats} counts repeat a station, year and age, and were taken as further hauls. "
            "If they are duplicates, remove them."
        )
    largest = frame.groupby(["area", "year"])["count"].max().reset_index()
    for name, years in largest[largest["count"] == 0].groupby("area")["year"]:
        table.note(
            f"Every count in {name} is 0 in {spans(years)}: probably not surveyed. "
            "The zeros were kept; if so, remove them or use --exclude."
        )
