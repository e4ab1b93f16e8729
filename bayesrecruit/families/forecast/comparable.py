"""What forecasts share: the year classes that they all saw, and how each index follows them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from bayesrecruit.families.forecast.challenges import CURVED
from bayesrecruit.families.forecast.findings import coming_year_classes, design_of
from bayesrecruit.modelling.draws import Array
from bayesrecruit.presentation.comparable import (
    Comparable,
    Line,
    Overlay,
    columns,
    in_each,
    measures_of,
    units_of,
)
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.forecast.base import YearClassModel

Results = Mapping[str, "Comparison[YearClassModel]"]


def comparable(results: Results) -> Comparable:
    designs = {name: design_of(each) for name, each in results.items()}
    ages = {name: design.recruit_age for name, design in designs.items()}
    if len(set(ages.values())) > 1:
        caution = f"The recruit age is {in_each(ages)}. Forecasts at other ages are not compared."
        return Comparable([], cautions=[caution])
    powers = {name: _powers(each) for name, each in results.items()}
    measures = measures_of("power", "the power of the stock that {} follows", powers)
    assessed = {name: d.stock_rows.set_index("year_class")["index"] for name, d in designs.items()}
    units = units_of("stock estimates", assessed)
    if not units.shared:
        return Comparable(measures, cautions=units.cautions)

    lines = {name: _line(each) for name, each in results.items()}
    coming = {born for each in results.values() for born in coming_year_classes(each)}
    sizes = {
        name: {born: draws for born, draws in columns(line.x, line.draws).items() if born in coming}
        for name, line in lines.items()
    }
    forecasts = measures_of("year_class", "the size of year class {}", sizes, positive=True)
    overlay = Overlay(
        title="Year classes at the recruit age",
        x_label="Year class",
        y_label=f"Numbers at age {next(iter(ages.values()))}",
        lines=lines,
        log="y",
    )
    return Comparable([*forecasts, *measures], overlay, units.cautions)


def _line(result: Comparison[YearClassModel]) -> Line:
    found = result.prediction()
    born = found.rows["year_class"].to_numpy()
    return Line(born, found.draws, (born, found.rows["assessed"].to_numpy()))


def _powers(result: Comparison[YearClassModel]) -> dict[str, Array]:
    """From the models that estimate them, since the others only assume 1."""
    if not (curved := result.leading.among(CURVED.says_yes)):
        return {}
    draws = curved.average(lambda fit: fit.model.powers(fit.draws, fit.data))
    return columns(design_of(curved).indices.index, draws)
