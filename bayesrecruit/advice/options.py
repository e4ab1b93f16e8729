"""A table of catch options with their risks, and the F that rebuilds a stock."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit import display
from bayesrecruit.advice import option_plots
from bayesrecruit.advice.assumptions import about_f
from bayesrecruit.advice.dynamics import Paths
from bayesrecruit.advice.fishing import (
    ControlRule,
    Fishing,
    FishingMortality,
    MsyRule,
    Plan,
    by_year,
    named,
)
from bayesrecruit.advice.futures import Futures
from bayesrecruit.advice.life_history import LifeHistory
from bayesrecruit.advice.life_tables import as_life_history
from bayesrecruit.advice.rebuilding import Rebuilding, highest_f, with_blim_clause
from bayesrecruit.data.notices import spans
from bayesrecruit.data.sources import Source
from bayesrecruit.errors import InputError, listing, require_choice
from bayesrecruit.families.arguments import checked
from bayesrecruit.families.stock_recruit.curve_model import CurveModel
from bayesrecruit.families.stock_recruit.prediction import BELOW_DATA, CURVES
from bayesrecruit.goals.points import require_in_units
from bayesrecruit.modelling.draws import interval
from bayesrecruit.presentation.doubts import unsound
from bayesrecruit.presentation.numbers import number, percent
from bayesrecruit.results.comparison import Comparison

_PRECAUTIONARY = 0.05  # ICES's greatest yearly chance of being below the limit
_WORTH_TELLING = 0.01


class CatchOptions(display.Shown):
    """The result of ``catch_options``.

    Attributes
    ----------
    table
        By option and year: the medians of ``f``, ``catch``, ``landings``, ``discards``,
        ``recruits`` and ``spawners``; intervals for the catch and the spawners; and the chances of
        being below the limit, of being at or above the target, of being outside the stocks seen,
        and that the catch could not be supplied (``p_short``).
    year
        The first year in which the options apply.
    """

    def __init__(
        self,
        futures: Futures,
        options: Mapping[str, Plan],
        limit: float,
        target: float | None,
        level: float,
    ) -> None:
        self._futures, self._stock, self._level = futures, futures.averaged, level
        interim = futures.interim
        self._asked = {name: by_year(plan) for name, plan in options.items()}
        self._plans = {
            name: with_blim_clause(self._stock, [*interim, *plan])
            for name, plan in self._asked.items()
        }
        self.limit, self.year = limit, int(futures.years[len(interim)])
        self.target, self._about_the_target = futures.target(target)
        # Fishing can change the stock of its own year only if some comes before spawning.
        self._first_at_risk = len(interim) + (not np.any(futures.life.f_spwn))
        tables = {name: self._by_year(self._stock.run(plan)) for name, plan in self._plans.items()}
        self.table = pd.concat(tables, names=["option"]).droplevel(1).reset_index()

    def _by_year(self, paths: Paths) -> pd.DataFrame:
        at = {name: values[:, 0].T for name, values in paths._asdict().items()}
        seen, stock = self._futures.data["spawners"], at["spawners"]
        at["discards"] = np.maximum(at["catch"] - at["landings"], 0)
        columns = {"year": self._futures.years, "f": np.median(at["f"], axis=0)}
        for name in ("catch", "landings", "discards", "recruits", "spawners"):
            columns[name], lower, upper = interval(at[name], self._level)
            if name in ("catch", "spawners"):
                columns |= {f"{name}_lower": lower, f"{name}_upper": upper}
        events = {
            "p_below_limit": stock < self.limit,
            "p_rebuilt": stock >= self.target,
            "p_beyond_data": (stock < seen.min()) | (stock > seen.max()),
            "p_short": at["short"],
        }
        return pd.DataFrame(columns | {name: each.mean(axis=0) for name, each in events.items()})

    @cached_property
    def decision(self) -> pd.DataFrame:
        """A row for each option, as in an advice sheet.

        It has the first year's F and catch, and the next year's spawners and risk. Then come the
        greatest risk in any year that the option affects, the chance of being rebuilt in the last,
        and the greatest yearly chance of a catch that cannot be supplied.
        """
        table = self.table.set_index("option")
        first, following, last = (
            table[table["year"] == year] for year in (self.year, self.year + 1, table["year"].max())
        )
        fishing = first[
            ["year", "f", "catch", "catch_lower", "catch_upper", "landings", "discards"]
        ]
        stock = following[["spawners", "spawners_lower", "spawners_upper", "p_below_limit"]]
        at_risk = table[table["year"] >= self._futures.years[self._first_at_risk]]
        return fishing.join(stock).assign(
            p_below_limit_most=at_risk.groupby("option")["p_below_limit"].max(),
            p_rebuilt=last["p_rebuilt"],
            p_short=table[table["year"] >= self.year].groupby("option")["p_short"].max(),
        )

    @cached_property
    def sensitivity(self) -> pd.DataFrame:
        """Each option's greatest yearly risk, under each assumption below the data."""
        risks = {}
        for way in BELOW_DATA:
            stock = self._futures.assuming(way)
            risks[way] = [
                (stock.run(plan, kept_from=self._first_at_risk).spawners < self.limit).mean(2).max()
                for plan in self._plans.values()
            ]
        return pd.DataFrame(risks, pd.Index(list(self._plans), name="option"))

    def rebuilding(self, *, year: int | None = None, chance: float = 0.5) -> Rebuilding:
        """The highest constant F that has the stock at the target in that year, with that chance.

        The year is by default the projection's last.
        """
        years = self._futures.years
        year = int(years[-1]) if year is None else year
        if not (self.year < year <= years[-1] and 0 < chance < 1):
            raise InputError(
                f"Rebuild by a year from {self.year + 1} to {years[-1]}, with a chance between 0 "
                "and 1. A longer horizon allows a later year."
            )
        ways = dict.fromkeys([self._futures.below_data, *BELOW_DATA])
        stocks = {way: self._futures.assuming(way) for way in ways}
        step = int(year - years[0])
        found = {
            way: highest_f(stock, self._futures.interim, step, self.target, chance)
            for way, stock in stocks.items()
        }
        unfished = self._stock.run([*self._futures.interim, FishingMortality(0.0)]).spawners[step]
        return Rebuilding(
            f=found[self._futures.below_data],
            target=self.target,
            first_year=self.year,
            year=year,
            chance=chance,
            chance_unfished=float((unfished >= self.target).mean()),
            by_assumption=found,
        )

    def answer(self) -> list[str]:
        """Each option's catch and risk, which catches may fail, and what was assumed."""
        told = [self.risks(list(self._plans)), *self.cuts(), *self.warnings(), *self.assumed()]
        return [*unsound(self._futures.models), *told]

    def assumed(self) -> list[str]:
        futures = self._futures
        lines = [f"{about_f(futures.life, futures.in_mean)}.", *futures.about_the_start()]
        for name, plan in self._plans.items():
            if rule := next((s for s in plan if isinstance(s, ControlRule) and s.error_cv), None):
                lines.append(
                    f"Unlike a plain F, '{name}' is missed by an assessment error, with Fcv "
                    f"{rule.error_cv:g} and Fphi {rule.error_phi:g}."
                )
        lines += [self._about_the_target, *futures.assumed(), self._dependence()]
        return [line for line in lines if line]

    def risks(self, names: list[str]) -> str:
        """It names no best option, since ten safe years do not make an F safe."""
        told = [
            f"{number(at.catch)} for '{at.Index}' ({percent(at.p_below_limit_most)})"
            for at in self.decision.loc[names].itertuples()
        ]
        return (
            f"The catch in {self.year}, with the greatest yearly chance of a stock below "
            f"{number(self.limit)} in {spans(self._futures.years[self._first_at_risk :])}, "
            f"is {'; '.join(told)}."
        )

    def warnings(self) -> list[str]:
        lines = []
        if self.decision["p_below_limit_most"].min() > _PRECAUTIONARY:
            lines.append(
                f"No option keeps the yearly risk of a stock below {number(self.limit)} within 5%."
            )
        risks = self.sensitivity
        if len(turning := risks.index[(risks <= _PRECAUTIONARY).nunique(axis=1) > 1]):
            lines.append(
                "Assumptions about recruitment below the data decide whether the risk is within 5% "
                f"for {listing(map(repr, turning))}."
            )
        return lines + self._shortfalls()

    def cuts(self) -> list[str]:
        """Where the first year's F under the MSY rule is set by Blim."""
        lines = []
        for name, (asked, *_) in self._asked.items():
            used: Any = self._plans[name][len(self._futures.interim)]
            if isinstance(asked, MsyRule) and used.f < asked.f:
                how = "so its F is cut to give an even chance of that"
                if not used.f:
                    how = "even with no fishing, so it allows no catch"
                lines.append(
                    f"Under '{name}', {self.year} would probably leave the stock below Blim, {how}."
                )
        return lines

    def _shortfalls(self) -> list[str]:
        short = self.table[self.table["p_short"] >= _WORTH_TELLING].groupby("option", sort=False)
        told = [
            f"'{name}' from {rows['year'].iloc[0]} (its greatest yearly chance is "
            f"{percent(rows['p_short'].max())})"
            for name, rows in short
        ]
        if not told:
            return []
        return [f"The stock may not supply the catch even at an F of 3: {'; '.join(told)}."]

    def _dependence(self) -> str:
        risks = self.sensitivity
        gaps = risks.max(axis=1) - risks.min(axis=1)
        if gaps.max() < _WORTH_TELLING:
            return "No option's risk moves by a point with what is assumed below the data."
        worst = gaps.idxmax()
        return (
            f"Under other assumptions below the data, the risk of '{worst}' moves most, from "
            f"{percent(risks.loc[worst].min())} to {percent(risks.loc[worst].max())}."
        )

    def plot(self, kind: str = "years", *, ax: Any = None) -> Any:
        """``"years"`` has each option's stock, catch and risk by year, and ``"options"`` a row for
        each, with its first catch and the stock that it leaves.
        """
        require_choice("plot", kind, option_plots.KINDS)
        return option_plots.KINDS[kind](self, self._futures.data, self._level, ax)

    def _card(self) -> display.Card:
        title = f"Catch options for {self.year}"
        title += " from simulated data" * self._futures.data.simulated
        return display.Card(title, self.answer(), self.decision)


@checked
def catch_options(
    comparison: Comparison[CurveModel],
    life: LifeHistory | Source,
    options: Mapping[str, Plan] | Sequence[Plan] | Fishing,
    *,
    fbar: Iterable[int] | str | None = None,
    interim: Plan | None = None,
    limit: float | None = None,
    target: float | None = None,
    horizon: int = 10,
    first_year: int | None = None,
    recent_spawners: Mapping[int, float] | None = None,
    recent_recruits: Iterable[int] | str | None = None,
    below_data: str = CURVES,
    extrapolate: bool = False,
    covariates: Mapping[str, float] | None = None,
    weights: str = "loo",
    level: float = 0.95,
) -> CatchOptions:
    """Project the stock under each of several ways to fish, all with the same luck.

    The options that are not described here are those of ``project``.

    Parameters
    ----------
    comparison, life
        As for ``project``.
    options
        A list, or a dictionary by name. Each is a ``FishingMortality``, ``Catch``, ``HarvestRate``
        or ``ControlRule``, or a list of those for successive years, whose last then holds.
    fbar
        The ages over which F is a mean, such as ``"3-6"``. By default F is that of the most
        selected age.
    limit
        The stock whose risk is counted, such as Blim. By default the least seen.

    Returns
    -------
    CatchOptions
        Its ``decision`` has a row for each option.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> from bayesrecruit.stock_recruit import Catch, FishingMortality, catch_options
    >>> fit = br.StockRecruit().fit(br.datasets.simulated_stock(), seed=1)
    >>> life = {"age": [1, 2], "weight": [0.1, 0.5], "maturity": [0, 1], "selectivity": [0.2, 1],
    ...         "natural_mortality": [0.3, 0.3], "numbers": [6e4, 9e4]}
    >>> found = catch_options(fit, life, [FishingMortality(0), Catch(5000)])
    >>> found.decision["catch"].round().tolist()
    [0.0, 5000.0]
    """
    life = as_life_history(life)
    if not isinstance(options, Mapping):
        plans: Any = options if isinstance(options, list | tuple) else [options]
        options = named(plans)
    if not options:
        raise InputError("Give at least one option, such as FishingMortality(0.2).")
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
    before = futures.interim
    longest = max(len(by_year(plan)) for plan in options.values())
    if len(before) + max(longest - 1, 1) > horizon:
        raise InputError(f"A horizon of {horizon} years is too short for that fishing. Raise it.")
    seen = comparison.data["spawners"]
    limit = float(seen.min()) if limit is None else limit
    require_in_units("A limit", limit, comparison.data["spawners"])
    if target is not None:
        require_in_units("A target", target, comparison.data["spawners"])
    for step in (*before, *(step for plan in options.values() for step in by_year(plan))):
        if trigger := getattr(step, "trigger", 0):
            require_in_units("A trigger", trigger, comparison.data["spawners"])
    return CatchOptions(futures, options, limit, target, level)
