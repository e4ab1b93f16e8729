"""Spawners and recruits from survey indices (Brodziak et al. 2001, Equations 1-3)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.data.stock_recruit import StockRecruitData, read_stock_recruit
from bayesrecruit.data.surveys import SurveyData
from bayesrecruit.errors import InputError, listing
from bayesrecruit.families.arguments import checked


def _positive(values: Any, what: str, needed: Any) -> pd.Series:
    series = pd.Series(values, dtype=float).reindex(needed)
    if len(bad := series.index[~(np.isfinite(series) & (series > 0))]):
        raise InputError(f"Give a {what} above 0 for: {listing(bad)}.")
    return series


def _biomass(indices: pd.DataFrame, weights: Any) -> pd.DataFrame:
    """Indices by (year, age or length) times weights, which may also change by year."""
    if isinstance(weights, pd.DataFrame):
        if len(lacking := indices.columns.difference(weights.columns)):
            raise InputError(f"The table of weights has no column for: {listing(lacking)}.")
        if (weights <= 0).any(axis=None):
            raise InputError("Every weight must be above 0. Leave missing ones blank.")
        return indices * weights.reindex_like(indices)
    return indices * _positive(weights, "weight", indices.columns)


def mean_catchability(catchability: Mapping[int, float], numbers: Mapping[int, float]) -> float:
    """Equation 2: the catchability of the mature ages, weighted by their assessed numbers.

    Parameters
    ----------
    catchability, numbers
        Each by age.

    Examples
    --------
    >>> mean_catchability({3: 0.2, 4: 0.6}, numbers={3: 300, 4: 100})
    0.3
    """
    counts = _positive(numbers, "number", pd.Series(numbers).index)
    return float(
        (_positive(catchability, "catchability", counts.index) * counts).sum() / counts.sum()
    )


def spawners_from_lengths(
    indices: pd.DataFrame, *, weights: Any, mature_length: float, catchability: float
) -> pd.Series:
    """Equation 3: spawning biomass by year, from indices by (year, length).

    Parameters
    ----------
    weights
        By length, or a table by (year, length).
    mature_length
        The least length that counts as mature.
    catchability
        From ``mean_catchability``.
    """
    mature = indices.loc[:, indices.columns >= mature_length]
    if mature.empty or (mature < 0).any(axis=None) or not catchability > 0:
        raise InputError("Give indices of 0 or more at mature lengths, and a catchability above 0.")
    return _biomass(mature, weights).sum(axis=1, skipna=False).rename("spawners") / catchability


@checked
def from_surveys(
    surveys: SurveyData,
    *,
    catchability: Mapping[int, float],
    recruit_age: int,
    weights: Any = None,
    spawners: pd.Series | None = None,
) -> StockRecruitData:
    """Equation 1: spawners and recruits from one survey's indices at age, correctly lagged.

    A year that lacks any spawning age becomes a gap, and not a smaller stock.

    Parameters
    ----------
    surveys, recruit_age
        One survey's indices, and the age at which fish count as recruits.
    catchability
        Index over numbers in the sea (q), by age.
    weights
        Weight by age, or a table by (year, age). Its ages are the ones that spawn.
    spawners
        In place of ``weights``: spawning biomass by year, as from ``spawners_from_lengths``.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> cod, q = br.datasets.icelandic_cod(), {2: 0.1, 4: 0.5}
    >>> data = br.stock_recruit.from_surveys(cod, catchability=q, recruit_age=2, weights={4: 2})
    >>> data.frame.iloc[0].round(1).tolist()
    [1985.0, 192.8, 289.0]
    """
    frame = surveys.frame[surveys["survey"] != surveys.stock]
    if frame["survey"].nunique() != 1:
        raise InputError(
            "Catchabilities belong to one survey. Choose it with surveys= when reading."
        )
    if (weights is None) == (spawners is None):
        raise InputError("Give either weights at age or spawners by year, and not both.")
    indices = frame.pivot(index="year", columns="age", values="index")
    mature = [] if weights is None else list(weights.keys())
    needed = sorted({recruit_age, *mature})
    if lacking := set(needed) - set(indices.columns):
        raise InputError(f"The survey has no age {listing(lacking)}. It has {listing(indices)}.")
    numbers = indices[needed] / _positive(catchability, "catchability", needed)
    if spawners is None:
        spawners = _biomass(numbers[mature], weights).sum(axis=1, skipna=False)
    table = pd.DataFrame({"spawners": spawners, "recruits": numbers[recruit_age]})
    data = read_stock_recruit(table.rename_axis("year"), lag=recruit_age)
    return data.replace(
        source=f"survey-based series from {surveys.source}",
        notices=(*surveys.notices, *data.notices),
        simulated=surveys.simulated,
    )
