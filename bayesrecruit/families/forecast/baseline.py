"""Our forecasts set beside RCT3's."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrecruit.families.arguments import checked
from bayesrecruit.families.forecast.findings import design_of
from bayesrecruit.families.forecast.rct3 import rct3
from bayesrecruit.presentation.challenges import joined
from bayesrecruit.presentation.numbers import number
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.forecast.base import YearClassModel


@checked
def beside_rct3(comparison: Comparison[YearClassModel], *, level: float = 0.95) -> pd.DataFrame:
    """Each coming year class's forecast, with RCT3's and whether that is outside our interval.

    RCT3 takes a zero for a missing value, so it has no figure for a year class seen only as zeros.
    For ``YearClassForecast``, ``joint`` and ``calibration`` are its two parts besides RCT3.

    Parameters
    ----------
    comparison, level
        A comparison or one fit, and the probability inside each interval.
    """
    design = design_of(comparison)
    ours = comparison.predict(level=level).set_index("year_class").loc[design.coming]
    table = ours[["median", "lower", "upper"]].copy()
    with np.errstate(all="ignore"):  # a series that never varies has no calibration
        theirs = rct3(comparison.data, recruit_age=design.recruit_age).set_index("year_class")
        theirs = theirs.reindex(table.index).astype(float).replace([np.inf, -np.inf], np.nan)
        table["rct3"], table["rct3_log_se"] = np.exp(theirs["log_forecast"]), theirs["internal_se"]
    table["rct3_outside"] = (table["rct3"] < table["lower"]) | (table["rct3"] > table["upper"])

    fit: Any = comparison.best
    if len(comparison.fits) == 1 and "joint_log_recruits" in fit.draws:
        joint = np.median(fit.draws["joint_log_recruits"], axis=0)
        table["joint"] = np.exp(pd.Series(joint, design.year_classes)).reindex(table.index)
        medians = {born: one.median() for born, one in fit.model.calibrations(fit.data).items()}
        table["calibration"] = np.exp(pd.Series(medians, dtype=float))
    return table


def in_words(table: pd.DataFrame) -> list[str]:
    known = table.dropna(subset="rct3")[::-1]
    if known.empty:
        return ["RCT3 gives no figure for these year classes."] * bool(len(table))
    opening, outside = "RCT3, the usual regression method,", known[known["rct3_outside"]]
    if outside.empty:
        return [f"{opening} is inside our intervals."]
    figures = joined(f"{number(size, 3)} for {born}" for born, size in outside["rct3"].items())
    return [f"{opening} gives {figures}, which is outside our interval, so report both."]
