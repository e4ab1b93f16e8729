"""How far an assessment's newest estimate of recruitment has been revised in the past."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayesrecruit.data import names, times
from bayesrecruit.data.sources import Source, open_table
from bayesrecruit.data.table import require_one_stock, require_unique
from bayesrecruit.errors import InputError

_SETTLED = 3  # years after which a later assessment's figure is taken for the truth
_LEAST_REVISIONS = 4
_SLIP = 5  # a figure this many times off those before and after it is a mistake in typing
_COLUMNS = "past assessments, which need assessment_year, year_class (or year) and recruits"


def revision_sd(source: Source) -> float:
    """The log SD of a stock's newest recruitment estimate, to use as ``last_stock_sd``.

    It is the root mean square of the change, in logs, from each assessment's newest estimate to
    the latest assessment's figure for the same year class. Any bias counts as error.

    Parameters
    ----------
    source
        A table of ``assessment_year, year_class, recruits``, with each past assessment's estimates
        as far as you would have given them to a forecast. ``year`` may replace ``year_class``. They
        must all be for one age and in one unit.

    Examples
    --------
    >>> first = {"assessment_year": [2001, 2002, 2003, 2004], "year": [2000, 2001, 2002, 2003]}
    >>> latest = {"assessment_year": 2010, "year": first["year"], "recruits": 100}
    >>> tables = [pd.DataFrame(first).assign(recruits=[120, 80, 150, 100]), pd.DataFrame(latest)]
    >>> round(revision_sd(pd.concat(tables)), 2)
    0.25
    """
    logs, origin = _read(source)
    changes = []
    for year, estimates in logs.iterrows():
        history = logs[estimates.last_valid_index()].dropna()
        if history.index[-1] >= year + _SETTLED:
            changes.append(history.iloc[-1] - history[year])
    if len(changes) < _LEAST_REVISIONS:
        raise InputError(
            f"{origin} has {len(changes)} assessments whose newest year class was estimated again "
            f"at least {_SETTLED} years later, and {_LEAST_REVISIONS} are needed. Add older "
            "assessments, or give --last-stock-sd."
        )
    if not np.any(changes):
        raise InputError(
            f"In {origin}, no estimate was ever revised. Give each assessment's figures as they "
            "were published at the time."
        )
    return float(np.sqrt(np.mean(np.square(changes))))


def _read(source: Source) -> tuple[pd.DataFrame, str]:
    """Log recruits by (assessment, year class)."""
    table = open_table(source, ["assessment_year"])
    made = table.named("assessment_year", _COLUMNS)
    found = table.candidates(names.YEAR_CLASS) or table.candidates(names.YEAR)
    when = next((column for column in found if column != made), None)
    when = table.named("year_class", _COLUMNS) if when is None else when
    recruits = table.require(names.RECRUITS)
    require_one_stock(table, [made, when, recruits])
    for column in table.candidates(names.AGE):
        ages = table.numbers(column, required=True)
        table.refuse(ages != ages[0], column, "is not the first row's age. Keep to one age.")
    keys = pd.DataFrame(
        {"assessment_year": times.years(table, made), "year_class": times.years(table, when)}
    )
    require_unique(table, keys)
    values = table.numbers(recruits)
    table.refuse(values == 0, recruits, "is not a number of recruits. Leave it blank.")
    rows = keys.assign(log=np.log(values)).dropna().sort_values("assessment_year")

    history = rows.groupby("year_class")["log"]
    steps = history.diff(), history.diff(-1)
    slips = (steps[0] * steps[1] > 0) & (np.minimum(*map(abs, steps)) > np.log(_SLIP))
    problem = (
        f"is over {_SLIP} times off the estimates made before and after it. Correct it, or leave "
        "it blank."
    )
    table.refuse(slips.reindex(keys.index, fill_value=False).to_numpy(), recruits, problem)
    logs = rows.pivot(index="assessment_year", columns="year_class", values="log")
    shifts = logs.diff().dropna(thresh=3).median(axis=1)
    if len(jumps := shifts.index[shifts.abs() > np.log(_SLIP)]):
        raise InputError(
            f"{table.origin}: the assessment of {jumps[0]} differs from the one before by over "
            f"{_SLIP} times in most year classes. Put them all in one unit."
        )
    return logs, table.origin
