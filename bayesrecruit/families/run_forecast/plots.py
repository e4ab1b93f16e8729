"""The forecast after the runs so far, and what it rests on."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrecruit.families.run_forecast.design import design_of
from bayesrecruit.families.run_forecast.findings import TOTAL
from bayesrecruit.presentation import canvas, time_series
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.run_forecast.model import RunForecast


def _with_forecast(ax: Any, seen: pd.Series, forecast: pd.Series, level: float) -> None:
    time_series.line(ax, seen.dropna(), log=True, color=canvas.INK, label="Returned")
    least = seen[seen > 0].min() / 3  # a log axis has no room for a limit of 0
    ends = np.maximum(forecast[["median", "lower", "upper"]].to_numpy(float), least)[:, None]
    look = {"color": canvas.ORANGE, "markersize": 6, "label": f"Forecast, {level:.0%} interval"}
    canvas.whiskers(ax, [forecast["return_year"]], *ends, **look)
    ax.set_xlabel("Year")
    canvas.log_axis(ax)
    canvas.whole_years(ax)


def total(comparison: Comparison[RunForecast], ax: Any, level: float) -> Any:
    (ax,) = canvas.panels(ax)
    forecast = comparison.predict(level=level).set_index("age").loc[TOTAL]
    _with_forecast(ax, comparison.data.runs, forecast, level)
    ax.set_ylabel("Total run")
    canvas.legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return ax


def by_age(comparison: Comparison[RunForecast], ax: Any, level: float) -> Any:
    ages, forecasts = (
        design_of(comparison.data).common,
        comparison.predict(level=level).set_index("age"),
    )
    axes = canvas.panels(ax, len(ages))
    for axis, age in zip(axes, ages, strict=True):
        _with_forecast(axis, comparison.data.by_age[age], forecasts.loc[str(age)], level)
        axis.set_ylabel(f"Returns at age {age}")
    return axes
