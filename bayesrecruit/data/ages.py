"""Values by age, from a long table or from one with ages across."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrecruit.data import columns, limits, names
from bayesrecruit.data.columns import Array
from bayesrecruit.data.notices import Rank
from bayesrecruit.data.table import Table
from bayesrecruit.errors import InputError, listing


class _Series(NamedTuple):
    """What a column's name says about it."""

    name: str
    age: float
    plus: bool = False


def by_age(
    table: Table, role: names.Role, value: str | None, age: str | None, used: list[int | None]
) -> pd.DataFrame:
    """``row, name, age, value`` for every observed value.

    ``used`` are the columns that have another job. Plus groups are left out, with a notice.
    """
    age_column = table.find(names.AGE, age)
    if age_column is None and table.header == ["column 1", "column 2", "column 3"]:
        table.note(f"The file has no header. Its columns were taken for year, age and {role.what}.")
        age_column, value = 1, "column 3"
    if age_column is None:
        long = _ages_across(table, used)
    else:
        limits.check_values(table.origin, len(table))
        ages, plus = table.ages(age_column)
        column = table.require(role, value)
        if value is None and names.words(table.header[column]) != role.what:
            table.note(
                f"Took the column {table.header[column]!r} for the {role.what}.", Rank.ROUTINE
            )
        values = table.numbers(column)
        long = pd.DataFrame({"row": np.arange(len(table)), "age": ages, "value": values})
        long = long.assign(name=pd.Categorical([""]).repeat(len(table)), plus=plus)
    long = long[long["value"].notna()]
    empty = np.bincount(long["row"], minlength=len(table)) == 0
    if empty.any() and not empty.all():
        table.note(f"Skipped {table.where(empty)}, with no {role.what}.", Rank.ROUTINE)
    plus = long["plus"].to_numpy() | _declared_plus(table, long, across=age_column is None)
    if plus.any():
        groups = listing(f"{age:g}+" for age in np.unique(long["age"][plus]))
        table.note(f"Left out the plus group {groups}: it mixes year classes.")
    long = long[~plus].drop(columns="plus").reset_index(drop=True)
    if long.empty:
        raise InputError(
            f"{table.origin} has no {role.what} values. Check the file and the options."
        )
    return long


def _declared_plus(table: Table, long: pd.DataFrame, *, across: bool) -> Array:
    """Which values are of a plus group, by a column that gives its age or marks its rows."""
    column, rows = table.find(names.PLUS_GROUP), long["row"].to_numpy()
    if column is None:
        return np.zeros(len(long), bool)
    table.used.add(column)
    if not across and (marked := table.peek_switch(column)) is not None:
        return np.asarray(marked[rows] == 1)
    oldest = table.peek_numbers(column)
    stated = np.unique(oldest[oldest > 0])
    steady = len(stated) == 1 and (oldest > 1).all() and (len(table) > 2 or not across)
    if (stated % 1 == 0).all() and (steady or not across or table.header[column] == "PlusGr"):
        return np.asarray((long["age"].to_numpy() >= oldest[rows]) & (oldest[rows] > 0))
    table.note(f"Left out the column {table.header[column]!r}: a plus group mixes year classes.")
    return np.zeros(len(long), bool)


def unhatched(table: Table, ages: Array, values: Array, series: Array) -> Array:
    """Which values are of an age 0 that never has fish. A database writes 0 before they hatch."""
    young = pd.Series(values[ages == 0]).groupby(series[ages == 0]).agg(["max", "size"])
    never = young.index[(young["max"] == 0) & (young["size"] > 2)]
    found = np.asarray((ages == 0) & pd.Series(series).isin(never))
    if not found.any() or found.all():
        return np.zeros(len(ages), bool)
    table.note(f"Left out age 0 of {listing(never)}, which is always 0: probably not yet hatched.")
    return found


def _ages_across(table: Table, used: list[int | None]) -> pd.DataFrame:
    free = [i for i, header in enumerate(table.header) if header and i not in used]
    found = {
        i: _Series(*parsed)
        for i in free
        if (parsed := names.series_name(table.header[i]))
        and not names.is_beside(parsed[0])
        and not table.header[i].startswith("column ")
    }
    if not found:
        raise InputError(
            f"{table.origin} has no age column, and no columns named for ages such as age1 or "
            f"EGFS_0. Its columns are: {listing(table.header, 30)}. Name the age column with --age."
        )
    found = _plus_as_age(table, found, [i for i in free if i not in found])
    limits.check_values(
        table.origin, sum(int(columns.filled(table.columns[i]).sum()) for i in found)
    )
    kind = pd.CategoricalDtype(sorted({series.name for series in found.values()}))
    parts = []
    for column, series in found.items():
        values = table.numbers(column)
        rows = np.flatnonzero(~np.isnan(values))
        part = pd.DataFrame({"row": rows, "age": series.age, "value": values[rows]})
        name = pd.Categorical([series.name], dtype=kind).repeat(len(rows))
        parts.append(part.assign(name=name, plus=series.plus))
    return pd.concat(parts, ignore_index=True)


def _plus_as_age(table: Table, found: dict[int, _Series], others: list[int]) -> dict[int, _Series]:
    """Beside ``2+``, ``1+`` is age 1, and a column with the name alone is then age 0."""
    oldest: dict[str, float] = {}
    for series in found.values():
        oldest[series.name] = max(series.age, oldest.get(series.name, 0))
    younger = {i: s for i, s in found.items() if s.plus and s.age < oldest[s.name]}
    plain = {(series.name, series.age) for series in found.values() if not series.plus}
    # Beside ages 1, 2 and 3, a 1+ is their total.
    younger = {i: s for i, s in younger.items() if (s.name, s.age) not in plain}
    if not younger:
        return found
    read = {i: series._replace(plus=False) for i, series in younger.items()}
    lack_age_0 = {s.name for s in younger.values() if s.age == 1 and (s.name, 0) not in plain}
    for name in lack_age_0 - {""}:
        start = f"{names.words(name)} "
        alone = [i for i in others if f"{names.words(table.header[i])} ".startswith(start)]
        if len(alone) == 1 and table.holds_numbers(alone[0]):
            read[alone[0]] = _Series(name, 0.0)
    taken = listing(f"{table.header[i]!r} for age {read[i].age:g}" for i in sorted(read))
    table.note(
        f"Took {taken}, since an older group stands beside them. If a column also counts older "
        "fish, subtract those.",
        Rank.DOUBT,
    )
    return found | read


def require_whole_ages(table: Table, long: pd.DataFrame) -> pd.DataFrame:
    fractional = long[long["age"] % 1 != 0]
    if len(fractional):
        problem = f"the age {fractional['age'].iloc[0]:g} is not whole. Give ages in whole years."
        raise table.fault(fractional["row"].iloc[0], None, problem)
    return long.astype({"age": np.int64})
