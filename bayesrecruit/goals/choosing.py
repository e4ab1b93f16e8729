"""Choosing an escapement goal from the profiles, and how it moves with each assumption."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.errors import InputError
from bayesrecruit.goals.points import require_in_units
from bayesrecruit.goals.profiles import (
    MEAN,
    MEDIAN,
    SHARES,
    YIELD,
    Yields,
    defined_interval,
    goal_range,
)
from bayesrecruit.goals.result import EscapementGoal
from bayesrecruit.modelling.draws import Array, interval, require_level
from bayesrecruit.presentation.numbers import number, percent

_STEPS = 300
_PLAUSIBLE_RETURN = (0.05, 100)  # typical recruits for each spawner
_WORTH_TELLING = 0.05


@dataclass(frozen=True)
class Aim:
    """The least ``chance`` of that ``share`` of the greatest yield, and any range to evaluate."""

    share: float
    chance: float
    proposed: Sequence[float] | None

    def __post_init__(self) -> None:
        if not (0 < self.share < 1 and 0 < self.chance < 1):
            raise InputError("The goal's share and chance must be between 0 and 1, such as 0.8.")
        ends = self.proposed
        if ends is not None and (np.shape(ends) != (2,) or not 0 < ends[0] <= ends[1]):
            raise InputError(f"A proposed goal is a lower and an upper escapement, not {ends}.")

    def ends(self, seen: Array) -> tuple[float, float] | None:
        """The proposed range, which must be in the units of the escapements ``seen``."""
        if self.proposed is None:
            return None
        for end in self.proposed:
            require_in_units("A proposed goal", end, seen)
        return float(self.proposed[0]), float(self.proposed[1])


class Case(NamedTuple):
    """Yields under one set of assumptions, and what those are."""

    yields: Yields
    curve: str
    mean: bool
    below_data: str = "curves"

    @property
    def recruitment(self) -> str:
        return MEAN if self.mean else MEDIAN


def goal_of(
    cases: Mapping[str, Case],
    data: StockRecruitData,
    aim: Aim,
    *,
    spawners: Sequence[float] | None,
    level: float,
    stops: Sequence[str] = (),
    assumed: Sequence[str] = (),
) -> EscapementGoal:
    """The goal of the first case. Each of the others is named by what it changes."""
    require_level(level)
    first, ends = next(iter(cases.values())), aim.ends(data["spawners"])
    used, kind, shares = first.yields, first.recruitment, tuple(sorted({*SHARES, aim.share}))
    grid = _grid(data, used, ends)
    rows = [
        {
            "change": change or "none",
            "curve": case.curve,
            "recruitment": case.recruitment,
            "below_data": case.below_data,
            **_goal(case.yields, grid, aim.share, aim.chance),
        }
        for change, case in cases.items()
    ]
    ranges = pd.DataFrame(rows)
    s_msy = defined_interval(used.points()["s_msy"], level)
    ranges.insert(6, "s_msy", pd.Series([s_msy[0]]))
    sizes = grid if spawners is None else np.atleast_1d(np.asarray(spawners, float))
    if not (np.isfinite(sizes) & (sizes > 0)).all():
        raise InputError("The escapements of a profile must be numbers above 0.")
    surplus = interval((used.recruits(sizes) - sizes[:, None]).T, level)
    yields = pd.DataFrame(dict(zip(("yield", "lower", "upper"), surplus, strict=True)))
    yields.insert(0, "spawners", sizes)
    return EscapementGoal(
        lower=ranges["lower"].iloc[0],
        upper=ranges["upper"].iloc[0],
        profiles=used.profiles(sizes, shares).assign(recruitment=kind),
        yields=yields.assign(recruitment=kind),
        ranges=ranges,
        s_msy=tuple(s_msy),
        proposal=ends and _proposal(used, ends, shares).assign(recruitment=kind),
        proposed=ends,
        share=aim.share,
        chance=aim.chance,
        level=level,
        data=data,
        stops=[*stops, *_other_units(data)],
        doubts=_doubts(data, used, rows[0]),
        assumed=[line for line in assumed if line],
    )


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
        "best_spawners": grid[chances.argmax()],
        "best_chance": chances.max(),
    }


def _proposal(yields: Yields, ends: tuple[float, float], shares: tuple[float, ...]) -> pd.DataFrame:
    inside = yields.profiles(np.linspace(*ends, 51), shares)
    chances = inside.groupby(["profile", "share"], sort=False)["probability"]
    return chances.agg(at_lower="first", at_upper="last", least="min", most="max").reset_index()


def _other_units(data: StockRecruitData) -> list[str]:
    returned = float(np.median(data["recruits"] / data["spawners"]))
    if _PLAUSIBLE_RETURN[0] < returned < _PLAUSIBLE_RETURN[1]:
        return []
    return [
        f"A spawner typically gives {number(returned)} recruits. Do not use this goal unless the "
        "recruits are adults, in the spawners' units."
    ]


def _doubts(data: StockRecruitData, yields: Yields, goal: Any) -> list[str]:
    seen, doubts = data["spawners"], []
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
            "seen, where only the curve's assumed shape says what happens."
        )
    if goal["lower"] < seen.min():
        doubts.append("The goal's lower end is below every escapement seen.")
    return doubts
