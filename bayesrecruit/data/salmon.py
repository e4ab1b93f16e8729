"""A salmon river's yearly escapement, harvest and ages, with the error of each."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrecruit.data import age_samples, broods, choices, names, precision, runs, times
from bayesrecruit.data.base import Data
from bayesrecruit.data.choices import Years
from bayesrecruit.data.columns import Array
from bayesrecruit.data.notices import Rank, spans
from bayesrecruit.data.runs import RunParts
from bayesrecruit.data.sources import Missing, Opening, Source, open_observations
from bayesrecruit.data.table import Table, require_one_stock, require_unique
from bayesrecruit.errors import InputError

_ESCAPEMENT = replace(names.SPAWNERS, what="escapement", option="--escapement")
_SHORT_NAMES = {"escapement": r"s|esc|escapement|spawners?", "harvest": r"h|harv|harvest|catch"}
_ERROR = rf"{precision.CV_NAME}|\bse\b"
_TOTAL = r"^(total|(total )?run( size| total)?)$"
_EXACT = 0.001  # the CV that stands for one of 0
_NO_FISHING = 1e-5  # of the usual escapement: JAGS cannot take a 0, so files have such values
_OLDEST = 12


class RunData(Data):
    """A row for each calendar year, from ``read_runs``.

    It has ``year``, then ``escapement``, ``harvest`` and any indices, each with its ``_cv``, and
    the fish aged, as ``count_age4`` and so on. A value that is not known is NaN.
    """

    kind = "runs"
    how_to_get = "Read the table with read_runs()."

    @property
    def ages(self) -> list[int]:
        """The total ages at which fish return."""
        return list(self._details["ages"])

    @property
    def indices(self) -> list[str]:
        """The names of the series that measure escapement up to a catchability."""
        return list(self._details["indices"])


def read_runs(
    source: Source,
    *,
    year: str | None = None,
    escapement: str | None = None,
    harvest: Sequence[str] = (),
    indices: Sequence[str] = (),
    escapement_cv: float | str | None = None,
    harvest_cv: float | str | None = None,
    index_cv: float | None = None,
    sample_size: float | str | None = None,
    return_age: int | None = None,
    years: Years = None,
    exclude: Years = None,
    select: Mapping[str, object] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    missing: Missing = (),
    ignore_columns: Sequence[str] = (),
) -> RunData:
    """Read a run table, which has a row for each calendar year. Any value may be blank.

    Parameters
    ----------
    source : path, open file, DataFrame, xarray object or dict of columns
        It has the escapement and harvest, in the same units, and a column for each age.
    year, escapement : str, optional
        Column names, where they are not recognised.
    harvest : list of str
        The same for the harvest. Several fisheries are added up.
    indices : list of str
        Columns that measure the escapement up to a catchability, each with its ``NAME_cv``.
    escapement_cv, harvest_cv, index_cv : float or str, optional
        The CV of every value that has none in the file. The first two may name a column instead.
    sample_size : float or str, optional
        How many fish each year's ages are worth, or a column of that. Shares need it, and counts
        are scaled to it.
    return_age : int, optional
        The age at which every fish returns, for a table without ages: 2 for pink salmon.
    years, exclude : int, list of int or str, optional
        Years to keep, or to leave out: numbers, or text such as ``"1983-2010,2015"``.
    select, sheet, encoding, decimal, missing, ignore_columns : optional
        As for ``read_stock_recruit``.

    Returns
    -------
    RunData
        Its ``notices`` give every guess that was made.

    Raises
    ------
    InputError
        If a CV is lacking, or something does not add up. The message names the row and the remedy.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> table = {"year": [2001, 2002], "escapement": [5100, 4200], "catch": [2300, 0],
    ...          "age_4": [0.4, 0.3], "age_5": [0.6, 0.7]}
    >>> data = br.read_runs(table, escapement_cv=0.1, harvest_cv=0.2, sample_size=100)
    >>> data.frame[["year", "harvest", "count_age4"]]
       year  harvest  count_age4
    0  2001   2300.0          40
    1  2002      0.0          30
    """
    harvest, indices = ([x] if isinstance(x, str) else list(x) for x in (harvest, indices))
    opening = Opening(select, sheet, encoding, decimal, missing, ignore_columns)
    table = open_observations(source, (year, escapement, *harvest, *indices), opening)
    require_one_stock(table, [])
    table = table.without_percent_signs("")
    dates = _calendar_years(table, year)

    series = {name: table.named(name, "--indices") for name in indices}
    counted = _escapement(table, escapement, list(series.values()))
    frame = pd.DataFrame({"year": dates})
    for name, column in [("escapement", counted), *series.items()]:
        if name in frame or re.fullmatch(r"harvest|.*_cv|count_age\d+", name):
            raise InputError(f"An index cannot be called {name!r}. Rename that column.")
        given, option = (escapement_cv, name) if name == "escapement" else (index_cv, "index")
        frame[name] = values = _counts(table, column)
        stated = _stated_cvs(table, column, name, given, values)
        frame[f"{name}_cv"] = _cvs(table, column, values, stated, given, f"--{option}-cv")

    named = [table.named(name, "--harvest") for name in harvest]
    errors = {i for i, header in enumerate(table.header) if re.search(_ERROR, names.words(header))}
    ages = age_samples.find_ages(table, {*table.used, *named, *errors})
    escaped = frame["escapement"].to_numpy()
    caught, cvs = _harvest(table, counted, named, harvest_cv, {*ages, *errors})
    frame.insert(3, "harvest", caught)
    frame.insert(4, "harvest_cv", cvs)
    _check_totals(table, escaped + caught, ages)
    if ages and return_age is None:
        counts = age_samples.read_counts(
            table, ages, dates, (escaped + caught, escaped), sample_size
        )
        frame[[f"count_age{age}" for age in counts]] = counts.to_numpy()
        returning = counts.columns.tolist()
    else:
        returning = [_only_age(table, dates, return_age, ages)]
    if max(returning) > _OLDEST:
        raise InputError(f"{table.origin} has age {max(returning)}, and the limit is {_OLDEST}.")
    _note_possible_indices(table)

    frame = frame[choices.within(table, frame["year"], years, "--years")]
    frame = frame[choices.not_excluded(table, frame["year"], exclude, "year")].sort_values("year")
    frame = _without_empty_ends(frame)
    for name in ("escapement", "harvest"):
        if (blank := frame[name].isna()).any():
            table.note(
                f"The {name} of {spans(frame['year'][blank])} is not known, and is estimated."
            )
    details = {"ages": returning, "indices": indices}
    return RunData(frame, table.origin, table.all_notices(), table.simulated, details)


def _calendar_years(table: Table, year: str | None) -> Array:
    column = table.find(names.YEAR, year)
    if column is None and (brood := table.find(names.YEAR_CLASS)) is not None:
        name = table.header[brood]
        raise InputError(
            f"{table.origin} is dated by {name!r}, but a run table has a row for each calendar "
            f"year. If the harvest and ages are of that year's run, give --year {name!r}. For a "
            "brood table, use stock-recruit --same-units."
        )
    dates = times.years(table, times.find_time(table, None, None)[0] if column is None else column)
    require_unique(table, pd.DataFrame({"year": dates}))
    return dates


def _escapement(table: Table, given: str | None, indices: list[int]) -> int:
    others = [name if i not in indices else "" for i, name in enumerate(table.header)]
    column = replace(table, header=others if given is None else table.header).require(
        _ESCAPEMENT, given
    )
    if column in indices or len(set(indices)) < len(indices):
        raise InputError("Name each series once, with --escapement or among the --indices.")
    if not names.counts_all_spawners(table.header[column]):
        raise InputError(
            f"{table.origin}: {table.header[column]!r} does not seem to be all the fish that "
            "spawned, so the harvest cannot be added to it. Give it to --indices, and name a full "
            "count with --escapement. If it is one, call it escapement."
        )
    return column


def _counts(table: Table, column: int) -> Array:
    values = table.numbers(column)
    problem = "cannot be a count with a CV. Leave it blank if there was no count or no fish."
    table.refuse(values == 0, column, problem)
    if np.isnan(values).all():
        raise InputError(f"{table.origin} has no values of {table.header[column]!r}. Fill them in.")
    return values


# The harvest.


def _harvest(
    table: Table, escapement: int, named: list[int], cv: float | str | None, taken: set[int]
) -> tuple[Array, Array]:
    """All the fish taken before they could spawn, and the CV of that."""
    parts = RunParts.of(table, escapement, {*taken, *table.used})
    escaped, fisheries = table.peek_numbers(escapement), named
    if not named and parts.unclear:
        raise InputError(
            f"{table.origin} has {table.quoted(parts.unclear)}, which may be part of the run. Name "
            "every fishery with --harvest, and give any other column to --indices or "
            "--ignore-columns."
        )
    if not named and parts.harvests:
        run, fisheries = parts.run(), parts.fisheries(escaped)
        if len(fisheries) > 1 or not re.search(
            r"^(total |tot )?(harvest|catch)", _name(table, fisheries[0])
        ):
            parts.require_nothing_else(run, taken)
    if fisheries:
        column, each = fisheries[0], [table.numbers(i) for i in fisheries]
        kept = [np.nan_to_num(table.numbers(i)) for i in parts.brood_stock if not named]
        caught = np.sum([*each, *kept], axis=0)
    else:
        column, caught, each = *_from_the_run(table, parts, escaped), []
    caught = np.where(caught < _NO_FISHING * np.nanmedian(escaped), 0.0, caught)
    stated = _stated_cvs(table, column if len(each) == 1 else None, "harvest", cv, caught)
    if len(each) > 1 and np.isnan(stated).all():  # each fishery may have its own, independent error
        errors = [
            np.where(fish > 0, fish * _stated_cvs(table, i, "", None, fish), 0)
            for i, fish in zip(fisheries, each, strict=True)
        ]
        stated = np.sqrt(np.square(errors).sum(axis=0)) / np.where(caught > 0, caught, np.nan)
    return caught, _cvs(table, column, caught, stated, cv, "--harvest-cv")


def _from_the_run(table: Table, parts: RunParts, escaped: Array) -> tuple[int, Array]:
    """The column of harvest rates or of whole runs, and the harvest that it implies."""
    if parts.rates:
        return parts.rates[0], parts.run() - escaped
    if not (totals := runs.columns_named(table, r"^(total )?run( size| total)?$", table.used)):
        raise InputError(
            f"{table.origin} has no column for the harvest. Its columns are: "
            f"{table.quoted(range(len(table.header)))}. Name the right one with --harvest, or add "
            "it, with 0 for no fishing."
        )
    run = table.numbers(totals[0])
    problem = "is less than that year's escapement, which is part of the run. Correct it."
    table.refuse(run < (1 - broods.TOLERANCE) * escaped, totals[0], problem)
    table.note(f"Took the harvest to be {table.header[totals[0]]!r} less the escapement.")
    return totals[0], run - escaped


def _check_totals(table: Table, run: Array, ages: dict[int, int]) -> None:
    """A total is of the ages or of the run."""
    for column in runs.columns_named(table, _TOTAL, table.used):
        stated, wanted, what = table.numbers(column), run, "that year's escapement and harvest"
        if ages and broods.mostly_equal(stated, sums := broods.peek_sums(table, ages)):
            wanted, what = (run, what) if broods.mostly_equal(stated, run) else (sums, "its ages")
        problem = f"is not the sum of {what}. Correct it, or give it to --ignore-columns."
        table.refuse(np.abs(stated - wanted) > broods.TOLERANCE * wanted, column, problem)


# The errors.


def _name(table: Table, column: int) -> str:
    return names.words(table.header[column])


def _stated_cvs(
    table: Table, of: int | None, role: str, given: float | str | None, values: Array
) -> Array:
    """From the CV or standard error that is named after a column or its role, or else NaN."""
    found = [table.named(given, f"--{role}-cv")] if isinstance(given, str) else []
    own = re.escape(names.words(re.sub(r"\(.*?\)", "", "" if of is None else table.header[of])))
    for pattern in filter(None, (own, _SHORT_NAMES.get(role))):
        for error in (precision.CV_NAME, _ERROR):
            for column in set(range(len(table.header))) - table.used:
                rest, count = re.subn(error, "", _name(table, column))
                rest = " ".join(re.sub(r"\b(percent|pct|of)\b", "", rest).split())
                found += [column] * bool(count and re.fullmatch(pattern, rest))
    if not found:
        return np.full(len(table), np.nan)
    column, stated = found[0], table.numbers(found[0])
    if re.search(r"\bse\b", _name(table, column)):
        cvs = stated / np.where(values > 0, values, np.nan)
    else:
        cvs = precision.as_fractions(np.where(values > 0, stated, np.nan), table.header[column])
    table.refuse(cvs > precision.LARGEST, column, precision.TOO_LARGE)
    return cvs


def _cvs(
    table: Table, column: int, values: Array, stated: Array, given: float | str | None, option: str
) -> Array:
    """A CV for each value above 0. The user's own fills the blanks."""
    name, lacking = table.header[column], np.isnan(stated) & (values > 0)
    remedy = f"give one for every such year, as in {option} 0.2."
    if given is not None and not isinstance(given, str):
        if not 0 <= given <= precision.LARGEST:
            raise InputError(f"{option} is a fraction, such as 0.2, not {given:g}.")
        if not np.isnan(stated).all():
            table.note(f"The file's own CVs of {name!r} were used, and {option} only where blank.")
        stated = np.where(lacking, given, stated)
    elif lacking.any() and np.isnan(stated).all():
        wanted = "harvest" if option == "--harvest-cv" else name
        raise InputError(
            f"{table.origin} does not say how precise {name!r} is. Add a column of CVs called "
            f"{wanted}_cv, or {remedy}"
        )
    else:
        table.refuse(lacking, column, f"has no CV. Fill it in, or {remedy}")
    return np.where(values > 0, np.maximum(stated, _EXACT), np.nan)


# The rest.


def _only_age(table: Table, years: Array, given: int | None, ages: dict[int, int]) -> int:
    if given is not None:
        if ages or not (float(given).is_integer() and given > 0):
            raise InputError("--return-age is one whole age, for a table with no columns of ages.")
        return int(given)
    if len(years) > 1 and (np.diff(np.sort(years)) % 2 == 0).all():
        table.note("There are no ages and only every other year, so all fish return at age 2.")
        return 2
    raise InputError(
        f"{table.origin} has no ages. Add a column for each, named like count_age4. If every fish "
        "returns at one age, give it, as in --return-age 2."
    )


def _note_possible_indices(table: Table) -> None:
    idle = [names.words(name) for name in table.unused()]
    for name in table.unused():
        if f"{names.words(name)} cv" in idle or "index" in names.words(name).split():
            table.note(
                f"The column {name!r} was not used. If it measures escapement, name it with "
                "--indices. If it is a fishery, name it and the others with --harvest.",
                Rank.DOUBT,
            )


def _without_empty_ends(frame: pd.DataFrame) -> pd.DataFrame:
    """Rows that wait for the coming years must not count as the last generation."""
    known = (frame.drop(columns="year") > 0).any(axis=1)
    return frame[known.cummax() & known[::-1].cummax()[::-1]]
