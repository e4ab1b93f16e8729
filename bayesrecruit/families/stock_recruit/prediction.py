"""What a prediction is asked for, and what recruitment does at stock sizes that were never seen.

Constant recruitment cannot hold down to no spawners, and a curve that has not bent within the data
would make a stock grow for ever. Predictions and advice share the rules for that.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.data.notices import spans
from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.errors import InputError, listing, require_choice
from bayesrecruit.families.stock_recruit.environment import Environment
from bayesrecruit.goals.profiles import LogCurve
from bayesrecruit.modelling.draws import Array, Draws


def rows_asked_for(
    data: StockRecruitData, spawners: Any, year_class: Any, covariates: Draws
) -> pd.DataFrame:
    observed = data["spawners"]
    columns: dict[str, Array] = {}
    if year_class is not None:
        years = columns["year_class"] = np.atleast_1d(year_class)
        last, known = data["year_class"][-1], data.known_spawners
        if (years <= last).any() or (years % 1).any():
            raise InputError(
                f"year_class must be whole years after {last}, the last with known recruits. "
                "For the curve at a past stock size, give spawners alone."
            )
        unknown = years[~np.isin(years, known.index)]
        if len(unknown) and spawners is None:
            raise InputError(
                f"The spawning stock of {spans(unknown)} is not in the data, which have it up to "
                f"{known.index[-1]}. Give it with spawners=, a value for each year class."
            )
        if not len(unknown):
            stated = known.loc[years].dropna(axis=1)
            columns |= {name: column.to_numpy() for name, column in stated.items()}
    elif spawners is None:
        spawners = np.linspace(0, observed.max(), 101)[1:]
    for name in covariates:
        require_choice("covariate", name, data.covariates)
    given = covariates if spawners is None else {"spawners": spawners, **covariates}
    columns |= {name: np.atleast_1d(np.asarray(value, float)) for name, value in given.items()}
    try:
        rows = pd.DataFrame(dict(zip(columns, np.broadcast_arrays(*columns.values()), strict=True)))
    except ValueError:
        raise InputError("Give one value, or one for each row, of every argument.") from None
    if not (np.isfinite(rows.to_numpy(float)).all() and (rows["spawners"] > 0).all()):
        raise InputError("Spawners must be above 0, and no value may be missing.")
    rows = rows.assign(extrapolated=~rows["spawners"].between(observed.min(), observed.max()))
    if not (lacking := [name for name in data.covariates if name not in rows]):
        return rows
    if year_class is None:
        return rows.assign(assumed=f"{listing(lacking)} as in any year of the data")
    simulated = "; ".join(map(Environment(data, lacking).describe, lacking))
    in_data = rows["year_class"].isin(data.known_spawners[lacking].dropna().index)
    return rows.assign(assumed=np.where(in_data, f"{listing(lacking)} as in the data", simulated))


CURVES, CAUTIOUS, HOPEFUL = BELOW_DATA = ("curves", "cautious", "hopeful")


def require_below_data(below_data: str) -> None:
    require_choice("assumption below the data", below_data, BELOW_DATA)


def bounded(
    own: LogCurve, seen: Array, *, flat: bool, below_data: str, extrapolate: bool
) -> LogCurve:
    """A fitted curve, with those rules.

    Below the stocks ``seen``, a ``flat`` one falls in proportion to the stock, and so does any if
    ``below_data`` is cautious. Above them it may only fall, unless it is to ``extrapolate``.
    """
    require_below_data(below_data)
    falls = flat or below_data == CAUTIOUS
    corner = np.log(seen.min() * (0.5 if below_data == HOPEFUL else 1.0))
    largest = np.log(seen.max())
    at_corner, ceiling = own(np.full((1, 1), corner)), own(np.full((1, 1), largest))

    def curve(log_spawners: Array) -> Array:
        logs = own(log_spawners)
        if falls:
            line = at_corner + log_spawners - corner
            logs = np.where(log_spawners < corner, np.minimum(logs, line), logs)
        if not extrapolate:
            logs = np.where(log_spawners > largest, np.minimum(logs, ceiling), logs)
        return logs

    return curve
