"""What run forecasts share: the run, if they are of the same year."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from bayesrecruit.families.run_forecast.design import design_of
from bayesrecruit.presentation.comparable import Comparable, columns, in_each, measures_of, units_of
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.run_forecast.model import RunForecast


def comparable(results: Mapping[str, Comparison[RunForecast]]) -> Comparable:
    years = {name: each.data.next_year for name, each in results.items()}
    if len(set(years.values())) > 1:
        return Comparable([], cautions=[f"The forecasts are of other years: {in_each(years)}."])
    units, fish = units_of("runs", {name: each.data.runs for name, each in results.items()}), {}
    for name, each in results.items():
        found = each.prediction()
        fish[name] = columns(found.rows["age"], found.draws + design_of(each.data).few)
    measures = measures_of("returns", "next year's returns (age: {})", fish, positive=True)
    return Comparable(measures if units.shared else [], cautions=units.cautions)
