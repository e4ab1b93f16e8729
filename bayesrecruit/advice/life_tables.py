"""Reading a life history, from a table by age, a table by year and age, or an assessment."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.advice import life_check
from bayesrecruit.advice.life_history import LifeHistory
from bayesrecruit.data import names
from bayesrecruit.data.formats.assessment import Part
from bayesrecruit.data.notices import Rank, spans
from bayesrecruit.data.sources import Opening, Source, open_table
from bayesrecruit.data.table import Table
from bayesrecruit.errors import InputError, listing
from bayesrecruit.modelling.draws import Array

Grids = dict[str, pd.DataFrame]  # by the name of a value, its table by year and age

_AVERAGED = 3  # years of weights, maturity and mortality, as in a usual short-term forecast
_MOST_F = 25
_NEEDED = ("weight", "maturity", "selectivity", "natural_mortality", "numbers")
_MAY_VARY = (*_NEEDED, "spawning_weight")
# Besides its own name, what a column may be called. Most are FLR's names.
_OTHER_NAMES = {
    "weight": r"catch (weight|wt)|weca",
    "maturity": r"mat",
    "selectivity": r"sel",
    "natural_mortality": r"m",
    "numbers": r"stock (n|numbers)",
    "spawning_weight": r"stock (weight|wt)|ssb weight|west",
    "m_spwn": r"prop m|mprop|pm|m before spawning",
    "f_spwn": r"harvest spwn|prop f|fprop|pf|f before spawning",
    "spawning_time": r"spawn(ing)? (time|timing)|frac yr spawn",
    "fishing_mortality": r"f|harvest",
    "landed_share": r"land frac",
    "landed_weight": r"landings (weight|wt)",
    "landings_n": r"landed numbers",
    "catch_n": r"catch numbers",
    **dict.fromkeys(life_check.TOTALS, ""),
    **{f"{name}_cv": f"cv {names.words(name)}" for name in _MAY_VARY},
}
_YEAR = names.Role("year", "the name year", "year|yr")
_FRACTIONS = ("maturity", "selectivity", "m_spwn", "f_spwn", "spawning_time", "landed_share")


def as_life_history(life: LifeHistory | Source) -> LifeHistory:
    """Read it, unless it has been."""
    return life if isinstance(life, LifeHistory) else read_life_history(life)


def read_life_history(
    source: Source, *, sheet: str | None = None, select: Mapping[str, Any] | None = None
) -> LifeHistory:
    """Read ``age, weight, maturity, selectivity, natural_mortality, numbers``, or an assessment.

    Numbers are at the start of a projection, in the recruits' units. Numbers times weight must be
    in the spawners' units. The last age is a plus group, unless a column ``plus_group`` says not.

    A table may have a row for each ``year`` and age. It then gives the last year's numbers and the
    last three years' averages, and keeps the years for ``LifeHistory.resampling``. The manual's
    page on advice lists the further columns, for spawning time, F at age, discards and CVs.

    An assessment's life history is refused unless it gives back that assessment's own spawning
    stock and catch, to within 2% in every year that it keeps.

    Parameters
    ----------
    source, sheet
        A file or a table, and a workbook's sheet.
    select
        Keep the rows with these values, by column, as for one stock among several.

    Examples
    --------
    >>> table = {"age": [1, 2], "weight": [1, 2], "maturity": [0, 1], "selectivity": [0, 1],
    ...          "natural_mortality": [0.2, 0.2], "numbers": [100, 300]}
    >>> round(read_life_history(table).per_recruit()[0], 2)
    9.03
    """
    table = open_table(source, _NEEDED, Opening(sheet=sheet, select=select), Part.LIFE)
    ages = table.ages(table.require(names.AGE))[0]
    distinct = np.unique(ages)
    years = _years(table) if len(distinct) < len(ages) else None
    rows = pd.MultiIndex.from_arrays([0 * ages if years is None else years, ages])
    if len(distinct) < 2 or (np.diff(distinct) != 1).any() or ages[0] % 1 or rows.has_duplicates:
        raise InputError(
            f"{table.origin} needs one row for each whole age, or for each year and age, and at "
            "least two ages. If it has several stocks, select one."
        )
    grids = {
        name: pd.Series(values, rows).unstack().set_axis(distinct.astype(int), axis=1)
        for name, values in _values(table, blanks=years is not None).items()
    }
    totals = {name: grids.pop(name).max(axis=1) for name in life_check.TOTALS if name in grids}
    if years is None:
        year = _year_of_numbers(table)
    else:
        grids = _with_last_plus_age(table, grids)
        year = _last_counted(table, grids["numbers"])
        grids = {name: grid.loc[:year] for name, grid in grids.items()}
    grids = _without_zero_weights(table, _without_spawning_recruits(table, grids))
    values = _typical(table, grids)
    if years is not None:
        _note_averages(table, grids, values)
    cvs = {name: values.pop(f"{name}_cv") for name in _MAY_VARY if f"{name}_cv" in values}
    life = LifeHistory(
        grids["numbers"].columns.to_numpy(),
        **values,
        year=year,
        cvs=cvs,
        by_year={name: grids[name] for name in grids if name in values and years is not None},
        plus_group=_has_plus_group(table, ages, years),
    )
    if "numbers" not in cvs:
        life = replace(
            life, covariance=_covariance(table, life, (years == year) | (years is None), ages)
        )
    if life.plus_group and life.natural_mortality[-1] == 0:
        raise InputError(f"{table.origin}: the plus group must have some natural mortality.")
    if totals and life.years:
        life_check.require_agreement(life, totals, table)
    return replace(life, notices=table.all_notices())


def _covariance(table: Table, life: LifeHistory, last: Any, ages: Array) -> Array | None:
    """Of the log numbers and the log F, from the rows of the ``last`` year."""
    if "log_variance_f" not in table.header:
        return None
    wanted = [*(f"log_covariance_{name}" for name in (*life.age, "f")), "log_variance_f"]
    columns = [table.numbers(table.named(name, "the errors"), signed=True) for name in wanted]
    rows = (
        pd.DataFrame(np.transpose(columns), ages)[last & (ages >= 0)].reindex(life.age).to_numpy()
    )
    found = np.vstack([rows[:, :-1], [*rows[:, -2], rows[0, -1]]])
    if not (np.allclose(found, found.T, atol=1e-6) and np.linalg.eigvalsh(found)[0] > -1e-8):
        raise InputError(
            f"{table.origin} has a covariance of its last numbers that cannot be right. Check that "
            "the assessment converged, or give the life history as a table without it."
        )
    return (found + found.T) / 2


def has_column(source: Source, name: str) -> bool:
    header = open_table(source, _NEEDED, None, Part.LIFE).header
    return names.words(name) in map(names.words, header)


def _column(table: Table, name: str, others: str) -> list[int]:
    """The one column with that name, apart from any units, or else with one of the others."""
    if names.words(name) in map(names.words, table.header):
        return [table.named(name, "the life history")]
    column = table.find(names.Role(name, f"the name {name}", others or names.words(name)))
    return [] if column is None else [column]


def _columns(table: Table) -> dict[str, int]:
    found: dict[str, int] = {}
    for name, others in _OTHER_NAMES.items():
        # Beside a selectivity, a column called harvest or F may well be something else.
        vague = name == "fishing_mortality" and "selectivity" in found
        column = _column(table, name, "") or (None if vague else _column(table, name, others))
        if column:
            (found[name],) = column
    if "fishing_mortality" in found:
        own = table.header[found["fishing_mortality"]]
        if "selectivity" in found:
            table.note(f"Any F follows the column {own!r}, and a harvest rate the selectivity.")
        elif not names.words(own).startswith("fishing"):
            table.note(f"Took the column {own!r} for the instantaneous F.")
    stand_ins = {"selectivity": "fishing_mortality"}
    for name in _NEEDED:
        if name not in found and stand_ins.get(name) not in found:
            table.named(name, "the life history")  # this raises, with the columns that there are
    if not {"landings_n", "catch_n"} <= set(found) or "landed_share" in found:
        found = {name: i for name, i in found.items() if name not in ("landings_n", "catch_n")}
    return found


def _values(table: Table, *, blanks: bool) -> dict[str, Array]:
    """Each value for each row, under the names that ``LifeHistory`` has."""
    values, columns = {}, _columns(table)
    for name, column in columns.items():
        values[name] = table.numbers(column, required=not blanks)
        if name in _FRACTIONS:
            problem = "is above 1. Give a fraction, not a percentage or a month."
            table.refuse(values[name] > 1, column, problem)
        if name == "fishing_mortality":
            table.refuse(
                values[name] > _MOST_F, column, "is too large for an F a year. Correct it."
            )
        if name.endswith("_cv"):
            table.refuse(values[name] > 2, column, "is above 2. Give a fraction, not a percentage.")
    if (both := values.pop("spawning_time", None)) is not None:
        values = {"m_spwn": both, "f_spwn": both} | values
    if "catch_n" in values:
        landed, caught = values.pop("landings_n"), values.pop("catch_n")
        problem = "is more than the number caught. Correct it."
        table.refuse(landed > 1.01 * caught, columns["landings_n"], problem)
        values["landed_share"] = np.minimum(landed / np.where(caught > 0, caught, np.nan), 1)
    return values


def _has_plus_group(table: Table, ages: Array, years: Array | None) -> bool:
    """A column may say so in the row of the last age, by a yes or no or by giving that age."""
    column = table.find(names.PLUS_GROUP)
    if column is None:
        return True
    row = int(np.lexsort([ages] if years is None else [years, ages])[-1])
    said = table.labels(column, required=False)[row].lower().removesuffix(".0")
    if said in ("0", "false", "f", "no", "n"):
        table.note(f"There is no plus group, so no fish live beyond age {ages[row]:g}.")
        return False
    if said not in ("1", "true", "t", "yes", "y", f"{ages[row]:g}"):
        raise table.fault(row, column, "give 1 if this last age is a plus group, and 0 if not.")
    return True


def _with_last_plus_age(table: Table, grids: Grids) -> Grids:
    """If the last years end at a younger age, the earlier years' older fish are added to it.

    It takes two such years, since a single one may only be unfinished.
    """
    numbers = grids["numbers"]
    oldest = ((numbers > 0) * numbers.columns.to_numpy()).max(axis=1)
    recent = oldest[oldest > numbers.columns[0]]
    repeated = recent[recent == recent.shift()]
    if repeated.empty:
        return grids
    age = int(recent.loc[repeated.index[-1] :].max())
    if age == numbers.columns[-1]:
        return grids
    older = numbers.loc[:, age:]
    folded = {name: grid.loc[:, :age].copy() for name, grid in grids.items()}
    for name, grid in grids.items():
        share = older.where(grid.loc[:, age:].notna())
        mean = (grid.loc[:, age:] * share).sum(axis=1) / share.sum(axis=1)
        folded[name][age] = mean.fillna(grid[age])
    folded["numbers"][age] = older.sum(axis=1, min_count=1)
    table.note(
        f"The numbers end at age {age} in {spans(recent.index[recent == age])}. Took that for the "
        "plus group, and added the older fish of other years to it."
    )
    return folded


def _without_spawning_recruits(table: Table, grids: Grids) -> Grids:
    maturity = grids["maturity"].copy()
    if 0 in maturity.columns and maturity[0].any():
        table.note("Left the mature fish of age 0 out of the spawners: they are the recruits.")
        maturity[0] = 0.0
    return grids | {"maturity": maturity}


def _without_zero_weights(table: Table, grids: Grids) -> Grids:
    """A weight of 0 stands for none measured, except at young ages that never have any other."""
    found = dict(grids)
    spawning = "spawning_weight" if "spawning_weight" in grids else "weight"
    fished = grids["fishing_mortality" if "fishing_mortality" in grids else "selectivity"] > 0
    for name in ("weight", "spawning_weight", "landed_weight"):
        if name not in grids:
            continue
        known = grids[name].any()
        counted = (fished & (name == "weight")) | (grids["maturity"] > 0) & (name == spawning)
        missing = (grids[name] == 0) & (known | known.cummax() & counted.any())
        if name == "weight" != spawning and len(fished) > 1:  # the stock's weight can stand in
            missing = grids[name] == 0
        if (years := (missing & counted & (grids["numbers"] > 0)).any(axis=1)).any():
            when = f" in {spans(years.index[years])}" if len(years) > 1 else ""
            table.note(f"Took a {names.words(name)} of 0 for living fish{when} for a missing one.")
        found[name] = grids[name].mask(missing)
    return found


def _recent(grid: pd.DataFrame) -> Array:
    return np.array([grid[age].dropna().tail(_AVERAGED).mean() for age in grid])


def _typical(table: Table, grids: Grids) -> dict[str, Any]:
    """One value for each age. An age that is never caught needs none of the catch's."""
    values = {name: _recent(grid) for name, grid in grids.items()}
    values["numbers"] = grids["numbers"].iloc[-1].to_numpy()
    if "numbers_cv" in grids:
        values["numbers_cv"] = grids["numbers_cv"].ffill().iloc[-1].to_numpy()
    if "spawning_weight" in values:
        weight = values["weight"]
        values["weight"] = np.where(np.isnan(weight), values["spawning_weight"], weight)
    if_never_caught: dict[str, Any] = {"landed_share": 1.0, "landed_weight": values["weight"]}
    for name, otherwise in if_never_caught.items():
        if name in values:
            values[name] = np.where(np.isnan(values[name]), otherwise, values[name])
    for name, value in values.items():
        if np.isnan(value).any():
            raise InputError(
                f"{table.origin} has no {name} at age "
                f"{listing(grids[name].columns[np.isnan(value)])} in any year. Fill it in."
                + " A weight of 0 counts as missing."
                * name.endswith("weight")
            )
    if "selectivity" not in values:
        caught = _share_caught(grids)
        if not caught.max() > 0:
            raise InputError(
                f"{table.origin} has no fishing in its last years to show the selectivity. Give a "
                "table with a column for it."
            )
        values["selectivity"] = caught / caught.max()
    return values


def _share_caught(grids: Grids) -> Array:
    return 1 - _recent(np.exp(-grids["fishing_mortality"]))


def _note_averages(table: Table, grids: Grids, values: Mapping[str, Any]) -> None:
    years = grids["numbers"].index
    notice = (
        f"The life history has the numbers of {years[-1]}, and averages over "
        f"{spans(years[-_AVERAGED:])}."
    )
    if "fishing_mortality" in values:
        most = _share_caught(grids).max()
        notice += f" In those years the harvest rate of the most selected age was {most:.2f}."
    table.note(notice)


def _years(table: Table) -> Array | None:
    column = table.find(_YEAR)
    return None if column is None else table.whole_numbers(column)


def _last_counted(table: Table, numbers: pd.DataFrame) -> int:
    if (counted := numbers.dropna()).empty:
        raise InputError(f"{table.origin} has no year with numbers at every age. Fill in the last.")
    year = int(counted.index[-1])
    if len(later := numbers.loc[year + 1 :].dropna(how="all")):
        table.note(
            f"Some ages have no numbers in {spans(later.index)}, so the last year is {year}.",
            Rank.DOUBT,
        )
    return year


def _year_of_numbers(table: Table) -> int | None:
    column = table.find(names.Role("year", "the name year_of_numbers", "year of numbers"))
    if column is None:
        plain = table.candidates(_YEAR)
        if len(plain) != 1 or np.ptp(table.peek_numbers(plain[0])) != 0:
            return None
        column = plain[0]
        table.note(f"Took the column {table.header[column]!r} for the year of the numbers.")
    years = table.whole_numbers(column)
    table.refuse(years != years[0], column, "is another year than the first row's. Give one year.")
    return int(years[0])
