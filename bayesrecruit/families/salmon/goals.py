"""A river's escapement goal, its reference points, and its status under Canada's benchmarks."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from bayesrecruit.families.arguments import checked
from bayesrecruit.families.salmon.design import design_of
from bayesrecruit.families.salmon.findings import drifting, pairs
from bayesrecruit.goals import points
from bayesrecruit.goals.choosing import Aim, Case, goal_of
from bayesrecruit.goals.profiles import MEAN, MEDIAN, Yields, defined_interval
from bayesrecruit.goals.result import EscapementGoal
from bayesrecruit.modelling.draws import Array, Draws
from bayesrecruit.presentation.doubts import unsound
from bayesrecruit.results.comparison import Comparison
from bayesrecruit.results.fit import Fit

if TYPE_CHECKING:
    from bayesrecruit.families.salmon.model import Salmon

UPPER_BENCHMARK = 0.8  # of Smsy, in the Wild Salmon Policy (Holt and others 2009)


class Curve(NamedTuple):
    """A fit's Ricker curves, of mean recruitment or the median."""

    fit: Fit[Salmon]
    mean: bool

    @classmethod
    def of(cls, comparison: Comparison[Salmon], mean: bool | None = None) -> Curve:
        fit = comparison.best
        return cls(fit, not fit.model.median_recruits if mean is None else mean)

    @property
    def yields(self) -> Yields:
        curve = partial(self.fit.model.log_curve, self.fit.draws, mean=self.mean)
        largest = design_of(self.fit.data).rough_escapement.max()
        return Yields.of(curve, len(self.fit.draws["beta"]), largest)

    def points(self) -> Draws:
        """NaN in a draw whose stock cannot replace itself."""
        yields, beta = self.yields, self.fit.draws["beta"]
        found, replacing = yields.points(), (yields.curve(0 * beta) + beta) / beta
        return found | {
            "s_msy_80": UPPER_BENCHMARK * found["s_msy"],
            "s_unfished": np.where(replacing > 0, replacing, np.nan),
            "s_max": 1 / beta,
        }

    @property
    def recent(self) -> Array:
        """Draws of the geometric mean escapement of the last generation."""
        last = len(design_of(self.fit.data).generation)
        return np.exp(np.log(self.fit.draws["escapement"][:, -last:]).mean(axis=1))

    def zones(self) -> dict[str, Array]:
        """Whether each draw is in each. A stock that cannot replace itself is red."""
        found = self.points()
        red = ~(self.recent >= found["s_gen"])
        green = ~red & (self.recent >= found["s_msy_80"])
        return {"red": red, "amber": ~red & ~green, "green": green}


def _cases(comparison: Comparison[Salmon], mean: bool | None) -> dict[str, Curve]:
    """The curve that is used, and then others by what is changed."""
    used = Curve.of(comparison, mean)
    cases = {
        "": used,
        f"{MEDIAN if used.mean else MEAN} recruitment": Curve(used.fit, not used.mean),
    }
    if (rival := drifting(comparison)) and rival is not used.fit:
        cases["the present productivity, if it drifts"] = Curve(rival, used.mean)
    return cases


def _era(fit: Fit[Salmon]) -> str:
    last = design_of(fit.data).broods[-1]
    return f"This is at the productivity of the {last} brood." * fit.model.drift


@checked
def escapement_goal(
    comparison: Comparison[Salmon],
    *,
    share: float | None = None,
    chance: float | None = None,
    proposed: Sequence[float] | None = None,
    mean: bool | None = None,
    spawners: Sequence[float] | None = None,
    level: float = 0.95,
) -> EscapementGoal:
    """The escapements with at least that ``chance`` of that ``share`` of the greatest yield.

    Parameters
    ----------
    comparison
        A comparison, or one fit.
    share, chance, proposed, mean
        By default the model's own: 0.8, 0.8, no proposed range, and mean recruitment.
    spawners
        The escapements at which to give the profiles. By default a few hundred, evenly spaced.
    level
        The probability inside each interval.

    Returns
    -------
    EscapementGoal
        As from ``stock_recruit.escapement_goal``.
    """
    model = comparison.best.model
    aim = Aim(
        model.goal_share if share is None else share,
        model.goal_chance if chance is None else chance,
        model.proposed_goal if proposed is None else proposed,
    )
    cases = {
        change: Case(curve.yields, "Ricker", curve.mean)
        for change, curve in _cases(comparison, mean).items()
    }
    assumed = [_era(comparison.best)]
    return goal_of(
        cases,
        pairs(comparison),
        aim,
        spawners=spawners,
        level=level,
        stops=unsound(comparison),
        assumed=assumed,
    )


@checked
def reference_points(
    comparison: Comparison[Salmon], *, mean: bool | None = None, level: float = 0.95
) -> pd.DataFrame:
    """Smsy, Umsy, Sgen, 80% of Smsy, and the unfished and the most productive escapements.

    Parameters
    ----------
    comparison
        A comparison, or one fit.
    mean
        Whether to use mean recruitment or the median curve. By default the model's own choice.
    level
        The probability inside each interval.

    Returns
    -------
    DataFrame
        As from ``stock_recruit.reference_points``. Each ``note`` says which curve was used.
    """
    curve, seen = Curve.of(comparison, mean), pairs(comparison)["spawners"]
    note = f"{points.basis(curve.mean)} {_era(curve.fit)}".strip()
    found = curve.points()
    return points.table({name: points.row(name, found[name], seen, note, level) for name in found})


@checked
def status(comparison: Comparison[Salmon], *, mean: bool | None = None) -> pd.DataFrame:
    """The chance of each zone of Canada's Wild Salmon Policy, over the last generation.

    Its geometric mean ``escapement`` is red below Sgen, green from 80% of Smsy, and amber between.

    Parameters
    ----------
    comparison
        A comparison, or one fit.
    mean
        Whether to use mean recruitment or the median curve. By default the model's own choice.

    Returns
    -------
    DataFrame
        ``change, recruitment, first_year, last_year``, the medians of ``escapement, s_gen,
        s_msy_80``, and the chances ``red, amber, green``. Each row after the first changes one
        assumption.
    """
    years, rows = design_of(comparison.data).generation, []
    for change, curve in _cases(comparison, mean).items():
        found = {"escapement": curve.recent, **curve.points()}
        rows.append(
            {"change": change or "none", "recruitment": MEAN if curve.mean else MEDIAN}
            | {"first_year": years[0], "last_year": years[-1]}
            | {n: defined_interval(found[n], 0.5)[0] for n in ("escapement", "s_gen", "s_msy_80")}
            | {zone: inside.mean() for zone, inside in curve.zones().items()}
        )
    return pd.DataFrame(rows)
