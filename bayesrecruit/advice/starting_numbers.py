"""Uncertain starting numbers that come from elsewhere: a table of draws, or a forecast."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrecruit.data.sources import open_table
from bayesrecruit.errors import InputError, listing
from bayesrecruit.families.forecast.base import YearClassModel
from bayesrecruit.modelling.draws import Array
from bayesrecruit.results.comparison import Comparison
from bayesrecruit.results.fit import Fit


@dataclass(frozen=True, eq=False)
class Incoming:
    """Draws of recruits by (draw, year class), for the year classes that a forecast covers.

    ``assessed`` is its own stock series, which is blank for the coming ones.
    """

    year_classes: Array
    draws: Array
    assessed: Array
    converged: bool
    simulated: bool


def incoming(forecast: Any, age: int) -> Incoming:
    if isinstance(forecast, Fit):
        forecast = forecast.alone()
    if not (isinstance(forecast, Comparison) and isinstance(forecast.best.model, YearClassModel)):
        raise InputError("The forecast must be a fit or a comparison of YearClassForecast.")
    found = forecast.prediction()
    born, assessed = found.rows["year_class"].to_numpy(), found.rows["assessed"].to_numpy()
    if (own_age := int(found.rows["year"].iloc[0] - born[0])) != age:
        raise InputError(
            f"The forecast is of numbers at age {own_age}, but the life history starts at age "
            f"{age}. Forecast a stock series of age {age}."
        )
    return Incoming(born, found.draws, assessed, forecast.converged, forecast.data.simulated)


def read_draws(source: Any, ages: Array) -> Array:
    """Numbers by (draw, age)."""
    if isinstance(source, np.ndarray | list):
        draws = np.array(source, float)
    else:
        table = open_table(source)
        named = [re.fullmatch(r"(?i)(?:age|n|a|x)?[ _.]?(\d+)\+?", text) for text in table.header]
        columns = [(int(found[1]), i) for i, found in enumerate(named) if found]
        if sorted(age for age, _ in columns) != ages.tolist():
            raise InputError(
                f"{table.origin} needs a row for each draw, and one column for each age from "
                f"{ages[0]} to {ages[-1]}, headed such as age{ages[0]}. Its columns are: "
                f"{listing(table.header, 30)}."
            )
        draws = np.column_stack([table.numbers(i, required=True) for _, i in sorted(columns)])
    if draws.ndim != 2 or draws.shape[1] != len(ages) or len(draws) < 2:
        raise InputError(
            f"The draws of the starting numbers have the shape {draws.shape}. Give a row for each "
            f"of several draws, and a column for each of the {len(ages)} ages."
        )
    if not (np.isfinite(draws) & (draws >= 0)).all():
        raise InputError("The draws of the starting numbers must all be numbers, 0 or more.")
    return draws
