"""The spawning stock as a predictor of year-class strength."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.data import names, times
from bayesrecruit.data.sources import Source, open_table
from bayesrecruit.data.table import require_one_stock, require_unique
from bayesrecruit.errors import InputError
from bayesrecruit.modelling.draws import Array

Spawners = tuple[tuple[int, float], ...]  # each year of spawning, with the stock in it


def read_spawners(source: Source) -> dict[int, float]:
    """The spawning stock by year, from a table of ``year, spawners``. Blanks are left out.

    Parameters
    ----------
    source
        A file or a table, as for ``read_stock_recruit``.

    Examples
    --------
    >>> read_spawners({"year": [2001, 2002], "SSB": [410, 380]})
    {2001: 410.0, 2002: 380.0}
    """
    table = open_table(source)
    when, stock = times.find_time(table, None, None)[0], table.require(names.SPAWNERS)
    require_one_stock(table, [when, stock])
    years, values = times.years(table, when), table.numbers(stock)
    require_unique(table, pd.DataFrame({"year": years}))
    table.refuse(values == 0, stock, "is not a spawning stock. Leave it blank.")
    if not (values > 0).any():
        raise InputError(f"{table.origin} has no values of the spawners. Fill in that column.")
    return {int(year): float(size) for year, size in zip(years, values, strict=True) if size > 0}


def as_pairs(spawners: Any) -> Spawners:
    """A mapping or a series, in the form that a model can hold and save."""
    try:
        pairs = sorted((int(year), float(size)) for year, size in dict(spawners).items())
    except (TypeError, ValueError):
        pairs = [(0, np.nan)]
    if not all(0 < size < np.inf for _, size in pairs):
        raise InputError(
            "spawners must give a stock above 0 for each year, such as {2001: 410, 2002: 380}. "
            "forecast.read_spawners reads them from a file."
        )
    return tuple(pairs)


def log_departures(
    spawners: Spawners, wanted: Sequence[int] | Array, fitted: Sequence[int]
) -> Array:
    """Log spawners, less their average over the ``fitted`` year classes.

    A gap is bridged by a straight line, and years beyond the ends take the nearest value.
    """
    if not spawners:
        return np.zeros(len(wanted))
    years, sizes = np.transpose(spawners)
    logs = np.log(sizes)
    return np.interp(wanted, years, logs) - np.interp(fitted, years, logs).mean()
