"""All the advice that is wanted for one stock, as the command line and a batch ask for it."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.advice import briefs, sections
from bayesrecruit.advice.agreement import last_counted, matched
from bayesrecruit.advice.biology import shares_in_mean
from bayesrecruit.advice.blim import judged, require_choice_of_blim
from bayesrecruit.advice.escapement import escapement_goal
from bayesrecruit.advice.fishing import USUAL_ERROR, ControlRule, FishingMortality, Plan, named
from bayesrecruit.advice.futures import USUAL_PROXY, as_target
from bayesrecruit.advice.ices import ices_points
from bayesrecruit.advice.ices_result import IcesPoints
from bayesrecruit.advice.life_history import LifeHistory
from bayesrecruit.advice.long_run import each_future
from bayesrecruit.advice.noaa import USUAL_P_STAR, NoaaPoints, noaa_points, require_shares
from bayesrecruit.advice.options import catch_options
from bayesrecruit.advice.per_recruit import PerRecruit
from bayesrecruit.advice.projection import project
from bayesrecruit.advice.reference_points import reference_points
from bayesrecruit.advice.status import References, stock_status
from bayesrecruit.errors import InputError
from bayesrecruit.families.stock_recruit.prediction import CURVES, require_below_data
from bayesrecruit.goals.points import row
from bayesrecruit.goals.sections import of_goal, of_points, points_in_brief
from bayesrecruit.modelling.draws import Array
from bayesrecruit.presentation.brief import Brief
from bayesrecruit.presentation.section import Section
from bayesrecruit.results.comparison import Comparison

_HORIZON = 10
_NEED_A_LIFE = (
    "harvest_rates",
    "target",
    "first_year",
    "horizon",
    "fishing",
    "interim",
    "rebuild_by",
    "recent_recruits",
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Advice:
    """What to work out after a stock-recruit comparison, for ``batch`` or for a report.

    With no options it gives the table of ``reference_points``. Each option is that of the function
    named below, and the command line has a flag for each.

    Parameters
    ----------
    same_units
        Adds Smsy and an ``escapement_goal``, whose own options go in ``goal``.
    life
        Adds the stock's status, and the decision table of ``project``.
    ices
        Adds ``ices_points`` and the usual catch options. It needs ``life`` and ``fbar``.
    noaa
        Adds ``noaa_points``, with its ``spr`` and ``p_star``, and its catch options.
    fishing
        Options for ``catch_options``. Their limit is ``blim``, or else that of ``noaa``.
    target
        By default the stock at the proxy of ``noaa``, or else at the Fmsy of ``ices``.
    rebuild_by, rebuild_chance
        Adds the F that has the stock at ``target`` in that year, with that chance.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> fit = br.StockRecruit(curve="ricker").fit(br.datasets.simulated_stock(), seed=1)
    >>> [part.file for part in br.stock_recruit.Advice(same_units=True).sections(fit)][:3]
    ['escapement_goal.csv', 'profiles.csv', 'expected_yield.csv']
    """

    spawners_per_recruit: float | None = None
    same_units: bool = False
    goal: Mapping[str, Any] = field(default_factory=dict)
    life: LifeHistory | None = None
    harvest_rates: Sequence[float] | None = None
    target: float | None = None
    first_year: int | None = None
    horizon: int | None = None
    recent_recruits: Sequence[int] | None = None
    ices: bool = False
    fbar: Sequence[int] | None = None
    blim: float | str | None = None
    btrigger: float | None = None
    error_cv: float = USUAL_ERROR[0]
    error_phi: float = USUAL_ERROR[1]
    fishing: Sequence[Plan] | None = None
    interim: Plan | None = None
    rebuild_by: int | None = None
    rebuild_chance: float = 0.5
    below_data: str = CURVES
    covariates: Mapping[str, float] = field(default_factory=dict)
    sigma_ssb: float | None = None
    noaa: bool = False
    spr: Sequence[float] = (USUAL_PROXY,)
    p_star: float = USUAL_P_STAR

    def __post_init__(self) -> None:
        """Whatever can be refused before the fitting is refused here."""
        require_below_data(self.below_data)
        require_choice_of_blim(self.blim)
        ControlRule(0.0, self.btrigger or 0.0, self.error_cv, self.error_phi)
        if not isinstance(self.life, LifeHistory | None):
            raise InputError("The life history must be one that read_life_history() gave.")
        if self.life is None and (self._projects or self.ices or self.noaa):
            what = f"The {'ICES' if self.ices else 'US'} points need"
            what = "A projection needs" if self._projects else what
            raise InputError(f"{what} --life-history FILE.")
        if self.ices and self.fbar is None:
            raise InputError("The ICES points need the ages that F is a mean over, as --fbar 3-6.")
        if self.btrigger is not None and not self.ices:
            raise InputError("--btrigger applies only with --ices. A rule has its own trigger.")
        if self.sigma_ssb is not None and not self.ices:
            raise InputError("--sigma-ssb applies only with --ices.")
        require_shares(np.ravel(self.spr).tolist(), self.p_star)
        if not self.noaa and (
            np.any(np.not_equal(self.spr, USUAL_PROXY)) or self.p_star != USUAL_P_STAR
        ):
            raise InputError("--spr and --p-star apply only with --noaa.")
        if not self._has_options and any(x is not None for x in (self.fbar, self.blim)):
            raise InputError(
                "--fbar and --blim apply only with --ices, --noaa, --fishing or --rebuild-by."
            )
        if self.goal and not self.same_units:
            raise InputError("An escapement goal needs --same-units.")
        if not 0 < self.rebuild_chance < 1:
            raise InputError(f"--rebuild-chance is between 0 and 1, not {self.rebuild_chance}.")
        if self.life is not None:
            shares_in_mean(self.life, self.fbar)

    @property
    def _projects(self) -> bool:
        return any(getattr(self, name) is not None for name in _NEED_A_LIFE)

    @property
    def _has_options(self) -> bool:
        return bool(self.ices or self.noaa or self.fishing or self.rebuild_by)

    def digest(self) -> str:
        """A hash of everything in it."""
        return hashlib.sha256(_plain(self).encode()).hexdigest()

    def sections(self, comparison: Comparison[Any], *, level: float = 0.95) -> list[Section]:
        """The parts of a report, each with its table and the name of its CSV file."""
        life = None if self.life is None else matched(self.life, comparison.data)
        shared: dict[str, Any] = {"covariates": self.covariates, "below_data": self.below_data}
        shared["level"] = level
        points = reference_points(
            comparison,
            spawners_per_recruit=life
            if self.spawners_per_recruit is None
            else self.spawners_per_recruit,
            same_units=self.same_units,
            mean=None if self.goal.get("mean", True) else False,
            **shared,
        )
        parts: list[Section] = []
        goal = []
        if self.same_units:
            goal = of_goal(escapement_goal(comparison, **self.goal, **shared))
        if life is not None:
            parts, agency = self._at_age(comparison, life, shared)
            if agency and self.spawners_per_recruit is None:
                points = _with_unfished(points, agency, comparison.data["spawners"], level)
            if life.notices:
                parts.append(Section("How the life history was read", points=life.notices))
        of_curve = of_points(points, level, "Averaged over the models that can give each.")
        if not (parts or goal):
            of_curve[0] = replace(of_curve[0], brief=points_in_brief(points, level))
        return [*parts, *goal, *of_curve]

    def _at_age(
        self, comparison: Comparison[Any], life: LifeHistory, shared: dict[str, Any]
    ) -> tuple[list[Section], IcesPoints | NoaaPoints | None]:
        """The status, points and projections, and the points that have an unfished stock."""
        data, level, ices, noaa = comparison.data, shared["level"], None, None
        if self.ices:
            own = self._given("blim", "btrigger", "error_cv", "error_phi", "sigma_ssb")
            ices = ices_points(comparison, life, fbar=self.fbar or (), **own, **shared)
        parts = sections.of_ices(ices) if ices else []
        shared = shared | self._given("first_year", "interim", "recent_recruits", "horizon")
        if self.rebuild_by is not None:
            first = self.first_year or life.year or last_counted(life, data)
            shared.setdefault("horizon", max(_HORIZON, self.rebuild_by - first))
        try:
            if self.noaa:
                noaa = noaa_points(
                    comparison, life, **self._given("spr", "p_star", "fbar"), **shared
                )
                parts = sections.of_noaa(noaa) + parts
            shared["target"], about_the_target = self._target(data["spawners"], ices, noaa)
            future = project(comparison, life, **self._given("harvest_rates", "fbar"), **shared)
            shared["target"] = future.target
            about_the_target = about_the_target or future.about_the_target
            options, brief = self._options(comparison, life, ices, noaa, about_the_target, shared)
        except InputError as error:
            if self._projects or self.noaa or not ices:
                raise
            # The long run needs no starting numbers, and nothing else was asked for.
            told = f"There is no status, projection or table of catch options. {error}"
            brief = briefs.of_ices(ices, None) + Brief(basis=ices.assumed, stops=[told])
            return [replace(parts[0], brief=brief, leads=True), *parts[1:]], ices
        references = References({}, {})
        for points in (noaa, ices):
            if points:
                references |= points.references
        if not (ices or noaa):
            references = References({"the target": future.target}, {})
        status = stock_status(
            comparison, life, references, level=level, **self._given("fbar", "first_year")
        )
        quiet = self._has_options and self.harvest_rates is None
        projected = sections.of_projection(future, data, level, quiet=quiet)
        brief += Brief() if quiet else briefs.of_projection(future)
        brief += briefs.of_status(status, level) + briefs.of_basis(life, future)
        lead, *rest = *options, *sections.of_status(status, level), *parts, *projected
        return [replace(lead, brief=brief), *rest], ices or noaa

    def _given(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def _target(
        self, seen: Array, ices: IcesPoints | None, noaa: NoaaPoints | None
    ) -> tuple[float | None, str]:
        if self.target is None and noaa and np.isfinite(noaa.overfished):
            name, stock = next(iter(noaa.references.stocks.items()))
            return as_target(stock, name, seen)
        if self.target is None and ices and np.isfinite(ices.stock_at_fmsy):
            return as_target(ices.stock_at_fmsy, "the stock at Fmsy", seen)
        return self.target, ""

    def _options(
        self,
        comparison: Comparison[Any],
        life: LifeHistory,
        ices: IcesPoints | None,
        noaa: NoaaPoints | None,
        about_the_target: str,
        shared: dict[str, Any],
    ) -> tuple[list[Section], Brief]:
        plans = (ices.options() if ices else {}) | (noaa.options() if noaa else {})
        plans |= (own := named(self.fishing or ()))
        if not plans and self.rebuild_by is None:
            return [], Brief()
        limit = ices["blim"] if ices else self.blim
        if noaa and pd.isna(limit):
            limit = noaa.overfished
        told, brief = [], Brief()
        if isinstance(limit, str):
            by_rule = judged(comparison, limit, shared["level"])
            limit, told = by_rule.value, [by_rule.in_words(), *by_rule.doubts]
            brief = Brief(trust=by_rule.doubts)
        elif limit is not None and math.isnan(limit):
            limit = None
        settings = {"fbar": self.fbar, "limit": limit, **shared}
        if self.rebuild_by is not None:
            closed = catch_options(comparison, life, FishingMortality(0.0), **settings)
            rebuilding = closed.rebuilding(year=self.rebuild_by, chance=self.rebuild_chance)
            told += rebuilding.answer()
            brief += Brief(rebuilding.answer())
            plans = {"No fishing": FishingMortality(0.0)} | plans
            if rebuilding.f > 0:
                plans[f"Rebuild by {self.rebuild_by}"] = FishingMortality(rebuilding.f)
        options = catch_options(comparison, life, plans, **settings)
        told += [about_the_target] * bool(about_the_target)
        brief = (briefs.of_noaa(noaa) if noaa else Brief()) + brief
        brief = (briefs.of_ices(ices, options) if ices else Brief()) + brief
        # One kind of advice must never be read without another that was asked for.
        brief = replace(brief, findings=[" ".join(brief.findings)] * bool(brief.findings))
        brief += briefs.of_options(options, list(own))
        return sections.of_options(options, told, comparison.data, shared["level"]), brief


def _with_unfished(
    points: pd.DataFrame, agency: IcesPoints | NoaaPoints, seen: Array, level: float
) -> pd.DataFrame:
    """Where a long run was simulated, its unfished stock takes the place of the median curve's."""
    spawners, note = agency.unfished.spawners[0], "From the long run with no fishing."
    stocks, points = each_future(spawners), points.copy()
    stocks *= np.median(spawners) / (np.median(stocks) or 1.0)
    per_recruit = PerRecruit.of(agency.life, shares_in_mean(agency.life, None)).at(
        np.zeros((1, 1))
    )[1]
    for name, draws in (("s_unfished", stocks), ("r_unfished", stocks / per_recruit.item())):
        points.loc[name] = row(name, draws, seen, note, level)
    return points


def _plain(value: Any) -> str:
    """As text that leaves nothing out, which the repr of a large array does."""
    if hasattr(value, "to_numpy"):
        return _plain([value.index.to_numpy(), value.to_numpy()])
    if hasattr(value, "tobytes"):
        return f"{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, Mapping):
        return _plain(list(value.items()))
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_plain, value))}]"
    if hasattr(value, "__dataclass_fields__"):
        return type(value).__name__ + _plain(vars(value))
    return repr(value)
