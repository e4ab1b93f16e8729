"""All the advice that is wanted for one stock, as the command line and a batch ask for it."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from bayesrecruit.advice import sections
from bayesrecruit.advice.agreement import last_counted, matched
from bayesrecruit.advice.biology import shares_in_mean
from bayesrecruit.advice.blim import judged, require_choice_of_blim
from bayesrecruit.advice.escapement import escapement_goal
from bayesrecruit.advice.fishing import USUAL_ERROR, ControlRule, FishingMortality, Plan, named
from bayesrecruit.advice.ices import ices_points
from bayesrecruit.advice.ices_result import IcesPoints
from bayesrecruit.advice.life_history import LifeHistory
from bayesrecruit.advice.options import catch_options
from bayesrecruit.advice.projection import project
from bayesrecruit.advice.reference_points import reference_points
from bayesrecruit.errors import InputError
from bayesrecruit.families.stock_recruit.prediction import CURVES, require_below_data
from bayesrecruit.goals.sections import of_goal, of_points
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
        Adds the decision table of ``project``.
    ices
        Adds ``ices_points`` and the usual catch options. It needs ``life`` and ``fbar``.
    fishing
        Options for ``catch_options``. Their limit is ``blim``.
    rebuild_by, rebuild_chance
        Adds the F that has the stock at ``target`` in that year, with that chance.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> fit = br.StockRecruit(curve="ricker").fit(br.datasets.simulated_stock(), seed=1)
    >>> [part.file for part in br.stock_recruit.Advice(same_units=True).sections(fit)][:3]
    ['reference_points.csv', 'escapement_goal.csv', 'profiles.csv']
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

    def __post_init__(self) -> None:
        """Whatever can be refused before the fitting is refused here."""
        require_below_data(self.below_data)
        require_choice_of_blim(self.blim)
        ControlRule(0.0, self.btrigger or 0.0, self.error_cv, self.error_phi)
        if not isinstance(self.life, LifeHistory | None):
            raise InputError("The life history must be one that read_life_history() gave.")
        if self.life is None and (self._projects or self.ices):
            what = "A projection needs" if self._projects else "The ICES points need"
            raise InputError(f"{what} --life-history FILE.")
        if self.ices and self.fbar is None:
            raise InputError("The ICES points need the ages that F is a mean over, as --fbar 3-6.")
        if self.btrigger is not None and not self.ices:
            raise InputError("--btrigger applies only with --ices. A rule has its own trigger.")
        has_options = self.ices or self.fishing or self.rebuild_by
        if not has_options and any(x is not None for x in (self.fbar, self.blim)):
            raise InputError("--fbar and --blim apply only with --ices, --fishing or --rebuild-by.")
        if self.goal and not self.same_units:
            raise InputError("An escapement goal needs --same-units.")
        if not 0 < self.rebuild_chance < 1:
            raise InputError(f"--rebuild-chance is between 0 and 1, not {self.rebuild_chance}.")
        if self.life is not None:
            shares_in_mean(self.life, self.fbar)

    @property
    def _projects(self) -> bool:
        return any(getattr(self, name) is not None for name in _NEED_A_LIFE)

    def digest(self) -> str:
        """A hash of everything in it."""
        return hashlib.sha256(_plain(self).encode()).hexdigest()

    def sections(self, comparison: Comparison[Any], *, level: float = 0.95) -> list[Section]:
        """The parts of a report, each with its table and the name of its CSV file."""
        data = comparison.data
        life = None if self.life is None else matched(self.life, data)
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
        parts = of_points(points, level, "Averaged over the models that can give each.")
        if self.same_units:
            parts += of_goal(escapement_goal(comparison, **self.goal, **shared))
        if life is None:
            return parts
        ices = None
        if self.ices:
            ices = ices_points(
                comparison,
                life,
                fbar=self.fbar or (),
                blim=self.blim,
                btrigger=self.btrigger,
                error_cv=self.error_cv,
                error_phi=self.error_phi,
                **shared,
            )
            parts += sections.of_ices(ices)
        for name in ("target", "first_year", "horizon", "interim", "recent_recruits"):
            if getattr(self, name) is not None:
                shared[name] = getattr(self, name)
        if self.rebuild_by is not None:
            first = self.first_year or life.year or last_counted(life, data)
            shared.setdefault("horizon", max(_HORIZON, self.rebuild_by - first))
        try:
            parts += self._options(comparison, life, ices, shared)
            rates: Any = {} if self.harvest_rates is None else {"harvest_rates": self.harvest_rates}
            future = project(comparison, life, **rates, **shared)
        except InputError as error:
            if self._projects or not self.ices:
                raise
            # The long run needs no starting numbers, and nothing else was asked for.
            told = f"There is no projection or table of catch options. {error}"
            return [*parts, Section("Catch options", told, findings=[told])]
        told_already = (
            bool(self.ices or self.fishing or self.rebuild_by) and self.harvest_rates is None
        )
        return parts + sections.of_projection(future, data, life.notices, level, quiet=told_already)

    def _options(
        self,
        comparison: Comparison[Any],
        life: LifeHistory,
        ices: IcesPoints | None,
        shared: dict[str, Any],
    ) -> list[Section]:
        plans = ices.options() if ices else {}
        plans |= named(self.fishing or ())
        if not plans and self.rebuild_by is None:
            return []
        limit = ices["blim"] if ices else self.blim
        told = []
        if isinstance(limit, str):
            by_rule = judged(comparison, limit, shared["level"])
            limit, told = by_rule.value, [by_rule.in_words()]
        elif limit is not None and math.isnan(limit):
            limit = None
        settings = {"fbar": self.fbar, "limit": limit, **shared}
        if self.rebuild_by is not None:
            closed = catch_options(comparison, life, FishingMortality(0.0), **settings)
            rebuilding = closed.rebuilding(year=self.rebuild_by, chance=self.rebuild_chance)
            told += rebuilding.answer()
            plans = {"No fishing": FishingMortality(0.0)} | plans
            if rebuilding.f > 0:
                plans[f"Rebuild by {self.rebuild_by}"] = FishingMortality(rebuilding.f)
        options = catch_options(comparison, life, plans, **settings)
        return sections.of_options(options, told, comparison.data, shared["level"])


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
