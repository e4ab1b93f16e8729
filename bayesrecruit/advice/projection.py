"""The decision table that Brodziak et al. (2001) propose in their Discussion."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit import display
from bayesrecruit.advice.fishing import HarvestRate, Plan
from bayesrecruit.advice.futures import Futures
from bayesrecruit.advice.life_history import LifeHistory
from bayesrecruit.advice.life_tables import as_life_history
from bayesrecruit.advice.posterior_curves import Sample
from bayesrecruit.data.sources import Source
from bayesrecruit.errors import InputError, listing
from bayesrecruit.families.arguments import checked
from bayesrecruit.families.stock_recruit.curve_model import CurveModel
from bayesrecruit.families.stock_recruit.prediction import CAUTIOUS, CURVES, HOPEFUL
from bayesrecruit.modelling.draws import interval
from bayesrecruit.presentation import canvas
from bayesrecruit.presentation.numbers import number, percent
from bayesrecruit.results.comparison import Comparison

AVERAGED = "averaged"


@dataclass(frozen=True, eq=False, repr=False)
class Projection(display.Shown):
    """The result of ``project``.

    Attributes
    ----------
    table
        By model, harvest rate and year: ``p_rebuilt``, the chance that the spawning stock is at or
        above the target in that year; the median stock with its interval; ``mean_yield`` and
        ``median_yield``; and ``p_beyond_data``, the chance that the stock is outside the sizes
        seen. Heavy-tailed recruitment has no mean, so ``mean_yield`` is then blank.
    forecast
        The recruits of each year class whose spawners are known, as this projection draws them.
    year
        The first year in which the rates apply.
    """

    table: pd.DataFrame
    forecast: pd.DataFrame
    year: int
    target: float
    simulated: bool = False
    assumed: Sequence[str] = ()
    about_recruitment: Sequence[str] = ()
    about_the_target: str = ""

    @property
    def decision(self) -> pd.DataFrame:
        """By model and harvest rate: the chance of rebuilding by the end, and yearly yield."""
        fished = self.table[self.table["year"] >= self.year]
        return fished.groupby(["model", "harvest_rate"], sort=False).agg(
            model_weight=("model_weight", "last"),
            year=("year", "last"),
            p_rebuilt=("p_rebuilt", "last"),
            mean_yield=("mean_yield", "mean"),
            median_yield=("median_yield", "mean"),
            p_beyond_data=("p_beyond_data", "last"),
        )

    def answer(self) -> list[str]:
        """The averaged chance of rebuilding, and the rates that the data cannot vouch for."""
        return [self.chances(), *self.beyond_the_data(), *self.assumed]

    def chances(self) -> str:
        rows = self.decision.loc[AVERAGED]
        chances = "; ".join(f"{percent(p)} at {rate:g}" for rate, p in rows["p_rebuilt"].items())
        return (
            f"The chance of a spawning stock of at least {number(self.target)} in "
            f"{rows['year'].iloc[0]}, by harvest rate, is {chances}."
        )

    def beyond_the_data(self) -> list[str]:
        chances = self.decision.loc[AVERAGED, "p_beyond_data"]
        rates = listing(f"{rate:g}" for rate in chances.index[chances > 0.5])
        return [
            f"At a harvest rate of {rates}, the stock most likely ends outside the sizes seen, so "
            "the outcome rests on the assumed shape of the curve."
        ] * bool(rates)

    def plot(self, *, ax: Any = None) -> Any:
        """The chance of rebuilding and the yield by year, averaged over the models."""
        left, right = axes = canvas.panels(ax, 2, height=3.2)
        averaged = self.table[self.table["model"] == AVERAGED]
        kind = "mean" if averaged["mean_yield"].notna().all() else "median"
        for i, (rate, rows) in enumerate(averaged.groupby("harvest_rate")):
            left.plot(rows["year"], rows["p_rebuilt"], markersize=3, **canvas.style(i))
            right.plot(
                rows["year"],
                rows[f"{kind}_yield"],
                markersize=3,
                label=f"{rate:g}",
                **canvas.style(i),
            )
        year = "Year" + " (simulated data)" * self.simulated
        left.set(xlabel=year, ylabel="Chance of being above the target", ylim=(-0.02, 1.02))
        right.set(xlabel=year, ylabel=f"{kind.capitalize()} yield (the spawners' units)")
        for axis in axes:
            canvas.whole_years(axis)
        canvas.legend(right, title="Harvest rate", loc="center left", bbox_to_anchor=(1, 0.5))
        return axes

    def _card(self) -> display.Card:
        title = f"Rebuilding to {self.target:g}" + " with simulated data" * self.simulated
        return display.Card(title, self.answer(), self.decision)


@checked
def project(
    comparison: Comparison[CurveModel],
    life: LifeHistory | Source,
    *,
    harvest_rates: float | Sequence[float] = (0.0, 0.1, 0.2, 0.3, 0.4),
    horizon: int = 10,
    interim: Plan | None = None,
    fbar: Iterable[int] | str | None = None,
    target: float | None = None,
    first_year: int | None = None,
    recent_spawners: Mapping[int, float] | None = None,
    recent_recruits: Iterable[int] | str | None = None,
    below_data: str = CURVES,
    extrapolate: bool = False,
    covariates: Mapping[str, float] | None = None,
    weights: str = "loo",
    level: float = 0.95,
) -> Projection:
    """Simulate harvest rates, drawing the model, its parameters and its correlated errors.

    Errors go on from the youngest fish that are known. ``catch_options`` has other ways to fish.

    Parameters
    ----------
    comparison
        A comparison, or one fit.
    life
        A life history, or a table for ``read_life_history``.
    harvest_rates
        The fraction of fully selected fish taken each year.
    horizon
        How many years to project.
    interim
        The fishing in each year before the rates begin, which is already settled. By default, if
        the life history has the F of its numbers' own year, that one year. ``[]`` is none.
    fbar
        The ages over which an F in the interim is a mean. By default the most selected age.
    target
        The spawning stock that counts as rebuilt. By default the long-run median at F40%, or at
        Fmsy if F40% would take the stock below any seen.
    first_year
        The year of the starting numbers. It is for a life history that gives none, and is by
        default that of the last recruits in the data.
    recent_spawners
        Spawning stock by year, for year classes that are born but not yet recruited, if the data
        do not have it.
    recent_recruits
        Year classes whose own recruits are to be resampled in place of the models, as in many
        agencies' projections.
    below_data
        What recruitment does below the least stock seen. With ``"curves"`` each curve keeps its
        shape, but constant recruitment falls in proportion to the stock. With ``"cautious"`` all
        fall at least that fast. With ``"hopeful"`` constant recruitment holds to half that stock.
    extrapolate
        Whether recruitment may go on rising above the largest stock seen. By default it may only
        fall there, because a curve that has not bent within the data makes a stock grow forever.
    covariates
        Values to hold covariates at, in years for which the data have none. Any other is
        simulated from its own past, and the answer says so.
    weights, level
        The kind of model weight, and the probability inside each interval.

    Returns
    -------
    Projection
        Its ``decision`` table, and the stock by year in ``table``.
    """
    life = as_life_history(life)
    rates, seen = np.unique(harvest_rates).tolist(), comparison.data["spawners"]
    if not (
        all(0 <= rate <= 1 for rate in rates)
        and 1 <= horizon <= 2000
        and (target is None or target > 0)
    ):
        raise InputError(
            "Give harvest rates from 0 to 1, from 1 to 2000 years, and a target above 0."
        )
    futures = Futures(
        comparison,
        life,
        horizon=horizon,
        interim=interim,
        first_year=first_year,
        recent_spawners=recent_spawners,
        recent_recruits=recent_recruits,
        below_data=below_data,
        extrapolate=extrapolate,
        covariates=covariates,
        weights=weights,
        fbar=fbar,
    )
    models, (target, about_the_target) = futures.models, futures.target(target)
    shares, stocks = models.weights(weights), {AVERAGED: futures.averaged}
    for name in (-shares).sort_values().index if futures.from_curves else ():
        stocks[name] = futures.stock(Sample([(models.fits[name], models.fits[name].draws)]))
    parts = []
    for (name, stock), rate in itertools.product(stocks.items(), rates):
        plan = [*futures.interim, HarvestRate(rate)]
        paths = stock.run(plan)
        spawners = paths.spawners[:, 0].T
        columns = {"model": name, "model_weight": shares.get(name, 1.0)}
        columns |= {"harvest_rate": rate, "year": futures.years}
        columns["p_rebuilt"] = (spawners >= target).mean(axis=0)
        columns |= dict(zip(("spawners", "lower", "upper"), interval(spawners, level), strict=True))
        columns["mean_yield"] = (
            paths.catch.mean(axis=(1, 2)) if _has_mean(futures, name) else np.nan
        )
        columns["median_yield"] = np.median(paths.catch, axis=(1, 2))
        columns["p_beyond_data"] = ((spawners < seen.min()) | (spawners > seen.max())).mean(axis=0)
        parts.append(pd.DataFrame(columns))
    assumed = [*futures.about_the_start(), about_the_target, *futures.assumed()]
    return Projection(
        table=pd.concat(parts, ignore_index=True),
        forecast=futures.coming_recruits(level),
        year=int(futures.years[len(futures.interim)]),
        target=target,
        about_the_target=about_the_target,
        about_recruitment=futures.about_recruitment(),
        simulated=comparison.data.simulated,
        assumed=list(filter(None, [*assumed, _if_cautious(futures, max(rates), target)])),
    )


def _has_mean(futures: Futures, name: str) -> bool:
    """Whether the recruits of that model, or of the average, have one."""
    if name != AVERAGED:
        return futures.models.fits[name].model.has_mean
    return not futures.from_curves or all(fit.model.has_mean for fit, _ in futures.sample.parts)


def _if_cautious(futures: Futures, rate: float, target: float) -> str:
    """How far the hardest fishing's outcome rests on what is assumed below the data."""
    plan = [*futures.interim, HarvestRate(rate)]
    ends = [futures.assuming(way).run(plan).spawners[-1] for way in (CAUTIOUS, HOPEFUL)]
    chances = [percent(float((end >= target).mean())) for end in ends]
    stocks = [number(float(np.median(end)), 2) for end in ends]
    if len(set(chances)) == len(set(stocks)) == 1:
        return "These results hardly depend on what is assumed below the data."
    return (
        f"From the cautious to the hopeful assumption below the data, a harvest rate of {rate:g} "
        f"ends with a median stock of {' to '.join(dict.fromkeys(stocks))}, and a chance of "
        f"{' to '.join(dict.fromkeys(chances))}."
    )
