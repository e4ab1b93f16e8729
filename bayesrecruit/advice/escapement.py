"""Escapement goals, for stocks whose recruits are counted as adults."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit import display
from bayesrecruit.advice import assumptions
from bayesrecruit.advice.blim import require_in_units
from bayesrecruit.advice.posterior_curves import (
    BELOW_DATA,
    CURVES,
    Sample,
    below_the_data,
    require_below_data,
)
from bayesrecruit.advice.profiles import OVERFISHING, RECRUITS, SHARES, YIELD, Yields, goal_range
from bayesrecruit.api.arguments import checked
from bayesrecruit.api.results import Comparison
from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.errors import InputError
from bayesrecruit.families.stock_recruit.findings import doubt_about_variance
from bayesrecruit.families.stock_recruit.model import StockRecruit
from bayesrecruit.families.stock_recruit.units import unit
from bayesrecruit.modelling.arrays import Array
from bayesrecruit.modelling.quantities import interval, require_level
from bayesrecruit.presentation import canvas
from bayesrecruit.presentation.numbers import number, percent

MEAN, MEDIAN = "mean", "median"
_STEPS = 300
_PLAUSIBLE_RETURN = (0.05, 100)  # typical recruits for each spawner
_WORTH_TELLING = 0.05
_AXES = {
    YIELD: "Chance of that share\nof the greatest yield",
    RECRUITS: "Chance of that share\nof the most recruits",
    OVERFISHING: "Chance of less than that\nshare, from too few spawners",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EscapementGoal:
    """The result of ``escapement_goal``.

    Attributes
    ----------
    lower, upper
        The goal's range. Both are NaN if no escapement has the chance that was asked for.
    profiles
        ``profile, share, spawners, probability``, and whether ``recruitment`` is mean or median.
    yields
        The expected yield at each escapement, with its interval.
    ranges
        The goal and Smsy for mean and median recruitment, and each assumption below the data. The
        first row is the one that was used.
    proposal
        For a proposed range, each profile at its two ends, and its least and greatest within it.
    """

    lower: float
    upper: float
    profiles: pd.DataFrame
    yields: pd.DataFrame
    ranges: pd.DataFrame
    proposal: pd.DataFrame | None
    proposed: tuple[float, float] | None
    share: float
    chance: float
    level: float
    data: StockRecruitData
    doubts: list[str]
    below_data: str
    assumed: list[str]

    def answer(self) -> list[str]:
        """The goal, any proposal's merits, and what they rest on."""
        used = self.ranges.iloc[0]
        aim = f"{self.share:.0%} of the greatest {used['recruitment']} yield"
        if np.isnan(self.lower):
            goal = (
                f"No escapement has a chance of {percent(self.chance)} of giving {aim}. The best "
                f"chance is {percent(used['best_chance'])}, at {number(used['best_spawners'])}."
            )
        else:
            goal = (
                f"Escapements from {_range(used)} have a chance of at least {percent(self.chance)} "
                f"of giving {aim}."
            )
        same = self.ranges[self.ranges["below_data"] == used["below_data"]]
        versions = [
            f"With {at['recruitment']} recruitment, Smsy is {_size(at['s_msy'])}"
            + (f" and the goal is {_range(at)}." if i else ".")
            for i, (_, at) in enumerate(same.iterrows())
        ]
        lines = [" ".join([goal, *versions]), *self.doubts, *self._proposal(aim)]
        return [*lines, " ".join([self.below_data, self._dependence(), *self.assumed])]

    def _proposal(self, aim: str) -> list[str]:
        if self.proposal is None or self.proposed is None:
            return []
        rows = self.proposal[self.proposal["share"] == self.share].set_index("profile")
        good, low = rows.loc[YIELD], rows.loc[OVERFISHING]
        return [
            f"In the proposed range of {' to '.join(number(end, 6) for end in self.proposed)}, the "
            f"chance of {aim} runs from {percent(good['least'])} to {percent(good['most'])}. At "
            "its lower end, the chance of less from too few spawners is "
            f"{percent(low['at_lower'])}."
        ]

    def _dependence(self) -> str:
        used = self.ranges.iloc[0]
        others = self.ranges[self.ranges["recruitment"] == used["recruitment"]].iloc[1:]
        told = [
            f"under the {at['below_data']} assumption there it is {_range(at)}".replace(
                CURVES, "usual"
            )
            for _, at in others.iterrows()
            if _range(at) != _range(used)
        ]
        if not told:
            return "The goal does not depend on that."
        return f"The goal depends on that: {'; '.join(told)}."

    def plot(self, *, ax: Any = None) -> Any:
        """The three profiles, and the expected yield, against escapement."""
        *panels, surplus = axes = canvas.panels(ax, 4, height=3.1)
        kind, seen = self.ranges["recruitment"].iloc[0], self.data["spawners"]
        for axis, (name, label) in zip(panels, _AXES.items(), strict=True):
            own = self.profiles[self.profiles["profile"] == name]
            for i, (share, rows) in enumerate(own.groupby("share")):
                look = canvas.line_style(i) | {"label": f"{share:.0%}"}
                axis.plot(rows["spawners"], rows["probability"], **look)
            axis.set(ylabel=label, ylim=(0, 1.02))
        canvas.legend(panels[-1], title="Share", loc="upper right")
        sizes, middle = self.yields["spawners"], self.yields["yield"]
        canvas.band(surplus, sizes, self.yields["lower"], self.yields["upper"])
        surplus.plot(sizes, middle, color=canvas.BLUE)
        observed = self.data["recruits"] - seen
        surplus.plot(seen, observed, ".", color=canvas.INK, markersize=3, label="Seen")
        surplus.axhline(0, color=canvas.GREY, linewidth=0.6)
        top = 1.05 * max(observed.max(), 1.5 * middle.max(), 0.1 * seen.max())
        bottom = 1.05 * min(observed.min(), -0.1 * top)
        surplus.set(ylabel=f"{kind.capitalize()} yield{unit(self.data, 'spawners')}")
        surplus.set_ylim(bottom, top)
        for axis in axes:
            if np.isfinite(self.lower):
                shade = {"color": canvas.GREY, "alpha": 0.2, "linewidth": 0, "label": "Goal"}
                axis.axvspan(self.lower, self.upper, **shade)
            for end, key in zip(self.proposed or (), ("Proposed", None), strict=False):
                axis.axvline(end, color=canvas.INK, linewidth=0.8, label=key)
            escapement = "Escapement" + unit(self.data, "spawners")
            axis.set(xlabel=escapement + " (simulated data)" * self.data.simulated)
            axis.set_xlim(0, sizes.max())
            canvas.thousands(axis)
            axis.xaxis.get_major_locator().set_params(nbins=3)
        canvas.legend(surplus, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
        return axes

    def _card(self) -> display.Card:
        title = "Escapement goal" + " from simulated data" * self.data.simulated
        return display.Card(title, self.answer(), self.ranges)

    def __repr__(self) -> str:
        return self._card().text()

    def _repr_html_(self) -> str:
        return self._card().html()


def _range(row: Any) -> str:
    return "none" if np.isnan(row["lower"]) else f"{number(row['lower'])} to {number(row['upper'])}"


def _size(stock: float) -> str:
    return number(stock) if np.isfinite(stock) else "without limit"


@checked
def escapement_goal(
    comparison: Comparison[StockRecruit],
    *,
    share: float = 0.8,
    chance: float = 0.8,
    proposed: Sequence[float] | None = None,
    mean: bool = True,
    spawners: Sequence[float] | None = None,
    below_data: str = CURVES,
    covariates: Mapping[str, float] | None = None,
    weights: str = "loo",
    level: float = 0.95,
) -> EscapementGoal:
    """Yield, recruitment and overfishing profiles over the models, and the goal that they give.

    Recruits must be adults, in the spawners' units. The goal is the range of escapements with at
    least that ``chance`` of giving that ``share`` of the greatest sustained yield.

    Parameters
    ----------
    proposed
        The two ends of a range to evaluate.
    mean
        Use mean recruitment, as Alaska does, and not the median curve. Heavy tails have no mean.
    spawners
        The escapements at which to give the profiles. By default a few hundred, evenly spaced.
    below_data, covariates
        As in ``project`` and ``reference_points``.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> fit = br.StockRecruit(curve="ricker").fit(br.datasets.simulated_stock(), seed=1)
    >>> br.stock_recruit.escapement_goal(fit).profiles["profile"].unique().tolist()
    ['yield', 'recruits', 'overfishing']
    """
    require_level(level)
    require_below_data(below_data)
    if not (0 < share < 1 and 0 < chance < 1):
        raise InputError("The goal's share and chance must be between 0 and 1, such as 0.8.")
    ends, data = _checked_range(proposed, comparison), comparison.data
    held = assumptions.held_covariates(comparison, covariates)
    models = {
        MEAN: comparison.resting_on(weights, mean=True),
        MEDIAN: comparison.resting_on(weights),
    }
    assumed = []
    if models[MEAN].share(lambda model: not model.has_mean, weights) > 0:
        del models[MEAN]
        assumed.append("Heavy-tailed recruitment has no mean, so this uses the median.")
    kind = MEAN if mean and MEAN in models else MEDIAN
    samples = {name: Sample.of(each, weights) for name, each in models.items()}
    cases = [(kind, below_data), *((name, below_data) for name in models)]
    cases += [(kind, way) for way in BELOW_DATA]
    found = {case: _yields(samples[case[0]], *case, held) for case in dict.fromkeys(cases)}
    used, shares = found[kind, below_data], tuple(sorted({*SHARES, share}))
    grid = _grid(data, used, ends)
    ranges = pd.DataFrame(
        [_goal(each, grid, share, chance) | _labels(*case) for case, each in found.items()]
    )
    sizes = grid if spawners is None else np.atleast_1d(np.asarray(spawners, float))
    if not (np.isfinite(sizes) & (sizes > 0)).all():
        raise InputError("The escapements of a profile must be numbers above 0.")
    surplus = interval((used.recruits(sizes) - sizes[:, None]).T, level)
    yields = pd.DataFrame(dict(zip(("yield", "lower", "upper"), surplus, strict=True)))
    yields.insert(0, "spawners", sizes)
    assumed += [
        assumptions.in_the_long_run(comparison, held),
        assumptions.models_behind(comparison, models[kind], weights),
        *doubt_about_variance(models[kind]) * (kind == MEAN),
    ]
    columns = [
        "recruitment",
        "below_data",
        "lower",
        "upper",
        "s_msy",
        "best_spawners",
        "best_chance",
    ]
    return EscapementGoal(
        lower=ranges["lower"].iloc[0],
        upper=ranges["upper"].iloc[0],
        profiles=used.profiles(sizes, shares).assign(recruitment=kind),
        yields=yields.assign(recruitment=kind),
        ranges=ranges[columns],
        proposal=ends and _proposal(used, ends, shares).assign(recruitment=kind),
        proposed=ends,
        share=share,
        chance=chance,
        level=level,
        data=data,
        doubts=[*assumptions.not_converged(models[kind]), *_doubts(data, used, ranges.iloc[0])],
        below_data=below_the_data(data["spawners"], samples[kind].flat_share, below_data),
        assumed=[line for line in assumed if line],
    )


def _labels(kind: str, below_data: str) -> dict[str, Any]:
    return {"recruitment": kind, "below_data": below_data}


def _checked_range(
    proposed: Sequence[float] | None, comparison: Comparison[StockRecruit]
) -> tuple[float, float] | None:
    if proposed is None:
        return None
    if np.shape(proposed) != (2,) or not 0 < proposed[0] <= proposed[1]:
        raise InputError(f"A proposed goal is a lower and an upper escapement, not {proposed}.")
    for end in proposed:
        require_in_units("A proposed goal", end, comparison)
    return float(proposed[0]), float(proposed[1])


def _yields(sample: Sample, kind: str, below_data: str, held: Mapping[str, float]) -> Yields:
    shifts = sample.gather(
        lambda fit, draws: (
            0 * draws["sigma"] + fit.model.long_run_shift(draws, fit.data, held, mean=kind == MEAN)
        )
    )
    curve = sample.curve(below_data, extrapolate=True)
    largest = sample.parts[0][0].data["spawners"].max()
    return Yields.of(lambda log_spawners: curve(log_spawners) + shifts, len(sample), largest)


def _grid(data: StockRecruitData, yields: Yields, proposed: tuple[float, float] | None) -> Array:
    """Round steps that cover the data, any proposal, and the goal if it is not far beyond."""
    largest = data["spawners"].max()
    wanted = min(3 * float(np.quantile(yields.s_msy, 0.5, method="lower")), 10 * largest)
    top = max(1.05 * largest, wanted, 1.2 * (proposed or (0,))[-1])
    power = 10 ** np.floor(np.log10(top / _STEPS))
    step = max(each for each in (1, 2, 5) if each * power <= 1.0001 * top / _STEPS) * power
    return step * np.arange(1, np.ceil(top / step) + 1)


def _goal(yields: Yields, grid: Array, share: float, chance: float) -> dict[str, Any]:
    chances = yields.profiles(grid, (share,)).query(f"profile == '{YIELD}'")["probability"]
    lower, upper = goal_range(grid, chances.to_numpy(), chance)
    return {
        "lower": lower,
        "upper": upper,
        "s_msy": np.quantile(yields.s_msy, 0.5, method="lower"),
        "best_spawners": grid[chances.argmax()],
        "best_chance": chances.max(),
    }


def _proposal(yields: Yields, ends: tuple[float, float], shares: tuple[float, ...]) -> pd.DataFrame:
    inside = yields.profiles(np.linspace(*ends, 51), shares)
    chances = inside.groupby(["profile", "share"], sort=False)["probability"]
    return chances.agg(at_lower="first", at_upper="last", least="min", most="max").reset_index()


def _doubts(data: StockRecruitData, yields: Yields, goal: Any) -> list[str]:
    seen, doubts = data["spawners"], []
    returned = float(np.median(data["recruits"] / seen))
    if not _PLAUSIBLE_RETURN[0] < returned < _PLAUSIBLE_RETURN[1]:
        doubts.append(
            f"A spawner typically gives {number(returned)} recruits. Do not use this goal unless "
            "the recruits are adults, in the spawners' units."
        )
    if (failing := float((yields.s_msy == 0).mean())) > _WORTH_TELLING:
        doubts.append(
            f"There is a chance of {percent(failing)} that the stock cannot replace itself, and "
            "so has no sustained yield at any escapement."
        )
    if (beyond := float((yields.s_msy > seen.max()).mean())) > 0.25:
        doubts.append(
            f"Smsy has a chance of {percent(beyond)} of being above the largest escapement seen, "
            "where only the curve's assumed shape says what happens."
        )
    if (under := float(((yields.s_msy > 0) & (yields.s_msy < 1.01 * seen.min())).mean())) > 0.25:
        doubts.append(
            f"Smsy has a chance of {percent(under)} of being at or below the least escapement "
            "seen. The data then show only that recruitment did not fall, and not where it would."
        )
    if goal["lower"] < seen.min():
        doubts.append("The goal's lower end is below every escapement seen.")
    return doubts
