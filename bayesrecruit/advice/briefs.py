"""Each kind of advice in brief. The report's evidence has the rest."""

from __future__ import annotations

import numpy as np

from bayesrecruit.advice import start
from bayesrecruit.advice.ices_result import IcesPoints
from bayesrecruit.advice.life_history import LifeHistory
from bayesrecruit.advice.noaa import NoaaPoints, name_of
from bayesrecruit.advice.options import CatchOptions
from bayesrecruit.advice.projection import Projection
from bayesrecruit.advice.status import STOCK, F, Status
from bayesrecruit.presentation.brief import Brief
from bayesrecruit.presentation.numbers import number, percent, with_interval

_CATCH = "What can be caught?"
_MOST_NAMED = 4  # options


def of_status(status: Status, level: float) -> Brief:
    """The stock against its lowest point, and F against its aim."""
    stocks, rates = (status.table[status.table["quantity"] == name] for name in (STOCK, F))
    stock = stocks.iloc[-1]
    size = with_interval(stock["value"], stock["lower"], stock["upper"], level)
    text = f"In {stock['year']} the spawning stock was {size}"
    text += ", the lowest on record" * bool(status.history[STOCK].idxmin() == stock["year"])
    if stock["reference"]:
        text += (
            f", with a chance of {percent(stock['p_wrong_side'])} of being below "
            f"{stock['reference']}"
        )
    fishing = [
        f"The chance that F was above {at.reference} is {percent(at.p_wrong_side)}."
        for at in rates[:1].itertuples()
        if at.reference
    ]
    return Brief([f"{text}."], also=fishing)


def of_basis(life: LifeHistory, future: Projection) -> Brief:
    basis, stops = [start.in_words(life), *future.about_recruitment], []
    if life.forecast and not life.forecast.converged:
        stops.append("Do not rely on this: the forecast of the young fish did not converge.")
    if life.forecast and life.forecast.simulated:
        stops.append("The young fish are forecast from simulated surveys.")
    return Brief(basis=basis, stops=stops)


def of_ices(points: IcesPoints, options: CatchOptions | None) -> Brief:
    doubts = points.doubts()
    if np.isnan(points["blim"]):
        stop = "The data do not settle Blim, so the ICES rule gives no catch. Give --blim."
        return Brief(trust=doubts, stops=[stop], title=_CATCH)
    if options is None or not points.advised_f > 0:
        return Brief([points.about_fmsy()], doubts, title=_CATCH)
    at = options.decision.loc["MSY rule"]
    catch = with_interval(at["catch"], at["catch_lower"], at["catch_upper"], points.level)
    discards = f", including {number(at['discards'])} of discards" * bool(at["discards"])
    advice = f"The ICES MSY rule gives a catch of {catch} in {options.year}{discards}."
    return Brief([" ".join([advice, *options.cuts()])], doubts, title=_CATCH)


def of_noaa(points: NoaaPoints) -> Brief:
    doubts = [points.about_the_proxy()]
    if np.isnan(points["ssb_proxy"]):
        doubts.append(f"{name_of(points.proxy)} would take the stock below any that has been seen.")
    return Brief([points.catch_limits()], doubts, title=_CATCH)


def of_options(options: CatchOptions, names: list[str]) -> Brief:
    """Of the ``names`` that the user gave."""
    told = []
    if len(names) > _MOST_NAMED:
        catches = options.decision.loc[names, "catch"]
        told = [
            f"Your {len(names)} options give catches in {options.year} from "
            f"{number(catches.min())} to {number(catches.max())}. The table has the risk of each."
        ]
    elif names:
        told = [options.risks(names)]
    return Brief(told, options.warnings(), title=_CATCH)


def of_projection(future: Projection) -> Brief:
    return Brief([future.chances()], future.beyond_the_data(), title="Will the stock rebuild?")
