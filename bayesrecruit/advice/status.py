"""Where the stock and its F are now, against their reference points."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesrecruit import display
from bayesrecruit.advice.agreement import past_spawners
from bayesrecruit.advice.assumptions import f_axis
from bayesrecruit.advice.futures import Futures
from bayesrecruit.advice.life_history import LifeHistory
from bayesrecruit.advice.life_tables import as_life_history
from bayesrecruit.data.sources import Source
from bayesrecruit.errors import require_choice
from bayesrecruit.families.arguments import checked
from bayesrecruit.families.stock_recruit.curve_model import CurveModel
from bayesrecruit.modelling.draws import Array, interval
from bayesrecruit.presentation import canvas, time_series
from bayesrecruit.presentation.challenges import joined
from bayesrecruit.presentation.headings import unit
from bayesrecruit.presentation.numbers import estimate, number, percent
from bayesrecruit.presentation.verdicts import capitalised
from bayesrecruit.results.comparison import Comparison

STOCK, F = "spawners", "f"
_LINES = ((canvas.GREEN, "--"), (canvas.ORANGE, "-."), (canvas.INK, ":"))
_CROWDED = 10  # a stock this far below its greatest is drawn on a log scale
_COLUMNS = "quantity year value lower upper reference reference_value p_wrong_side"


class References(NamedTuple):
    """Stocks to stay above and values of F to stay below, by name, with the aim first in each."""

    stocks: Mapping[str, float]
    fishing: Mapping[str, float]

    def __or__(self, other: References) -> References:
        return References({**self.stocks, **other.stocks}, {**self.fishing, **other.fishing})


@dataclass(frozen=True, eq=False, repr=False)
class Status(display.Shown):
    """The stock in the year of its numbers, which is an assessment's newest.

    Attributes
    ----------
    table
        A row for each reference point: the stock's or F's ``value, lower, upper``, and
        ``p_wrong_side``, the chance that the stock is below that point, or F above it.
    history
        By year: ``spawners``, and ``f`` where the life history has it.
    """

    table: pd.DataFrame
    history: pd.DataFrame
    _draws: Mapping[str, Array]
    _futures: Futures
    _level: float

    @classmethod
    def of(cls, futures: Futures, references: References, level: float) -> Status:
        year, draws, life = int(futures.years[0]), futures.present, futures.life
        rows = []
        for quantity, points in zip((STOCK, F), references, strict=True):
            if quantity not in draws:
                continue
            known = {name: point for name, point in points.items() if np.isfinite(point)}
            for name, point in (known or {"": np.nan}).items():
                wrong = draws[STOCK] < point if quantity == STOCK else draws[F] > point
                chance = wrong.mean() if name else np.nan
                rows.append(
                    (quantity, year, *interval(draws[quantity], level), name, point, chance)
                )
        fishing = life.by_year.get("fishing_mortality", pd.DataFrame(columns=life.age, dtype=float))
        past = {
            STOCK: past_spawners(life).combine_first(futures.data.known_spawners["spawners"]),
            F: fishing.loc[:, futures.in_mean > 0].mean(axis=1, skipna=False),
        }
        history = pd.DataFrame(past).rename_axis("year")
        for quantity, values in draws.items():
            if quantity == STOCK or futures.assessed:
                history.loc[year, quantity] = np.median(values)
        table = pd.DataFrame(rows, columns=_COLUMNS.split())
        return cls(table, history.sort_index(), draws, futures, level)

    def _points(self, quantity: str) -> pd.DataFrame:
        """Those with one value share a row."""
        rows = self.table[self.table["quantity"] == quantity].dropna()
        grouped = rows.groupby("reference_value", sort=False, as_index=False)
        return grouped.agg({"reference": joined, "p_wrong_side": "first"})

    def answer(self) -> list[str]:
        """The stock and F, with the chance of being on the wrong side of each point."""
        year, stocks = self.table["year"].iloc[0], self.history[STOCK]
        lowest = ", the lowest on record" * bool(stocks.idxmin() == year)
        fishing = "F was {}." if self._futures.assessed else "Recent F was {}."
        openings = {STOCK: f"In {year} the spawning stock was {{}}{lowest}.", F: fishing}
        lines = []
        for quantity, draws in self._draws.items():
            digits, side = (3, "below") if quantity == STOCK else (2, "above")
            chances = [
                f"{percent(chance)} for {name} ({number(point, digits)})"
                for point, name, chance in self._points(quantity).to_numpy()
            ]
            told = f" The chance that it was {side} is {joined(chances)}." if chances else ""
            lines.append(openings[quantity].format(estimate(draws, self._level, digits)) + told)
        return lines

    def plot(self, kind: str = "history", *, ax: Any = None) -> Any:
        """``"history"`` has the stock and F by year, and ``"status"`` one against the other."""
        require_choice("plot", kind, self.plots)
        return self._plot_history(ax) if kind == "history" else self._plot_status(ax)

    @property
    def plots(self) -> tuple[str, ...]:
        """The kinds that can be drawn. The second needs a point for both the stock and F."""
        return ("history", "status")[: 1 + all(len(self._points(each)) for each in (STOCK, F))]

    def _labels(self) -> dict[str, str]:
        futures = self._futures
        stock = "Spawning stock" + canvas.plain(unit(futures.data, "spawners"))
        return {STOCK: stock, F: f_axis(futures.life, futures.in_mean)}

    def _plot_history(self, ax: Any) -> Any:
        axes = canvas.panels(ax, len(self._draws), columns=1, height=2.7)
        for axis, quantity in zip(axes, self._draws, strict=True):
            now = self.table[self.table["quantity"] == quantity].iloc[0]
            if len(past := self.history[quantity].dropna()):
                time_series.line(axis, past, markersize=0, linewidth=1.6)
            label = f"{now['year']}, with {self._level * 100:g}% interval"
            canvas.whiskers(
                axis, *([now[c]] for c in ("year", "value", "lower", "upper")), label=label
            )
            points = self._points(quantity)
            for at, (colour, dashes) in zip(points.itertuples(), itertools.cycle(_LINES)):
                label = capitalised(at.reference)
                axis.axhline(at.reference_value, color=colour, linestyle=dashes, label=label)
            axis.sharex(axes[0])
            axis.set_ylabel(self._labels()[quantity])
            if quantity == STOCK and self.history[STOCK].max() > _CROWDED * now["value"] > 0:
                canvas.log_axis(axis)
            else:
                axis.set_ylim(0)
            canvas.thousands(axis)
            canvas.whole_years(axis)
            canvas.legend(axis, **canvas.ABOVE)
        axes[-1].set_xlabel("Year" + " (simulated data)" * self._futures.data.simulated)
        return axes

    def _plot_status(self, ax: Any) -> Any:
        """The Kobe plot."""
        (axis,) = canvas.panels(ax, height=4.8)
        stock, f = (self._points(quantity).iloc[0] for quantity in (STOCK, F))
        scales = pd.Series({STOCK: stock["reference_value"], F: f["reference_value"]})
        path, cloud = self.history.dropna() / scales, pd.DataFrame(self._draws)[:400] / scales
        axis.plot(
            cloud[STOCK],
            cloud[F],
            ".",
            color=canvas.BLUE,
            alpha=0.25,
            markersize=3,
            label="Where it may be now",
        )
        axis.plot(
            path[STOCK], path[F], ".-", color=canvas.GREY, linewidth=0.9, label="Earlier years"
        )
        if len(path) > 1:
            axis.plot(*path.iloc[0], "s", color=canvas.INK, markersize=7, label=str(path.index[0]))
        now = pd.DataFrame(self._draws).median() / scales
        axis.plot(*now, "o", color=canvas.INK, markersize=7, label=str(self._futures.years[0]))
        right, top = np.maximum(1.1 * pd.concat([path, cloud.quantile([0.99])]).max(), 1.5)
        for x, y, colour in (((0, 1), (1, top), canvas.ORANGE), ((1, right), (0, 1), canvas.GREEN)):
            canvas.band(axis, x, *y, colour=colour, alpha=0.12)
        axis.axvline(1, color=canvas.INK, linewidth=0.8)
        axis.axhline(1, color=canvas.INK, linewidth=0.8)
        simulated = " (simulated data)" * self._futures.data.simulated
        axis.set(xlim=(0, right), xlabel=f"Spawning stock, over {stock['reference']}{simulated}")
        axis.set(ylim=(0, top), ylabel=f"F, over {f['reference']}")
        canvas.legend(axis, **canvas.ABOVE)
        return axis

    def _card(self) -> display.Card:
        title = "The stock's status" + " from simulated data" * self._futures.data.simulated
        return display.Card(title, self.answer(), self.table)


@checked
def stock_status(
    comparison: Comparison[CurveModel],
    life: LifeHistory | Source,
    references: References | None = None,
    *,
    fbar: Iterable[int] | str | None = None,
    first_year: int | None = None,
    level: float = 0.95,
) -> Status:
    """The spawning stock and F in the year of the numbers, with the assessment's uncertainty.

    Parameters
    ----------
    comparison, life, first_year, level
        As for ``project``.
    references
        The ``references`` of ``ices_points`` or ``noaa_points``. They are taken as exact.
    fbar
        The ages over which F is a mean, which must be those of the points.

    Returns
    -------
    Status
        Its ``table`` has the chance of being on the wrong side of each point.
    """
    life = as_life_history(life)
    futures = Futures(comparison, life, horizon=1, first_year=first_year, fbar=fbar)
    return Status.of(futures, references or References({}, {}), level)
