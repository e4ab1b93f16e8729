"""Reference points and a goal as parts of a report."""

from __future__ import annotations

import math

import pandas as pd

from bayesrecruit.data.base import Data
from bayesrecruit.goals.result import EscapementGoal
from bayesrecruit.presentation.headings import unit
from bayesrecruit.presentation.numbers import number
from bayesrecruit.presentation.section import Section

HEADINGS = {
    "p_defined": "Share of draws that have it",
    "p_outside_data": "Chance that it is outside the stocks seen",
    "meaning": "",
    "recruitment": "Recruitment",
    "profile": "Profile",
    "share": "Share of the greatest",
    "probability": "Chance",
}


def headings_for(data: Data, **more: str) -> dict[str, str]:
    return HEADINGS | {"spawners": f"Spawners{unit(data, 'spawners')}"} | more


def _in_words(points: pd.DataFrame, level: float) -> list[str]:
    """Points that rest on the same things come together, and say so once, at their end."""
    by_basis: dict[str, list[str]] = {}
    for at in points.itertuples():
        ends = f"{level * 100:g}% interval {number(at.lower)} to {number(at.upper)}"
        value = "not known" if math.isnan(at.median) else f"{number(at.median)} ({ends})"
        own, start, basis = at.note.partition("From ")
        by_basis.setdefault(start + basis, []).append(f"{at.meaning}: {value}. {own}".strip())
    return [" ".join([*lines, basis]).strip() for basis, lines in by_basis.items()]


def of_points(points: pd.DataFrame, level: float, source: str) -> list[Section]:
    columns = "quantity median lower upper note meaning p_defined p_outside_data"
    return [
        Section(
            "Reference points",
            f"{source} A point is blank where most draws do "
            "not have it. One outside the observed stock sizes rests on the curve's assumed shape.",
            points.reset_index()[columns.split()],
            "reference_points.csv",
            findings=_in_words(points, level),
            methods=["Points of the curve were solved for each posterior draw that had them."],
            headings=HEADINGS,
            labels={"quantity": points["meaning"].to_dict()},
            level=level,
        )
    ]


def of_goal(goal: EscapementGoal) -> list[Section]:
    kind = goal.ranges["recruitment"].iloc[0]
    headings = headings_for(
        goal.data,
        lower="From",
        upper="To",
        change="What is changed",
        curve="Curve",
        below_data="",
        s_msy="Smsy",
        best_spawners="Escapement with the best chance",
        best_chance="That chance",
        at_lower="At its lower end",
        at_upper="At its upper end",
        least="Least within it",
        most="Greatest within it",
    )
    parts = [
        Section(
            "Escapement goal",
            f"From {kind} recruitment on the first row's curves. The goal is where the chance of "
            f"{goal.share:.0%} of the greatest sustained yield is at least {goal.chance:.0%}. The "
            f"band about the yield is the {goal.level * 100:g}% interval of its long-run value, "
            "and single years scatter far more. The other rows each change one assumption.",
            goal.ranges,
            "escapement_goal.csv",
            lambda figure: goal.plot(ax=figure),
            findings=goal.answer(),
            methods=[
                f"Sustained yield was {kind} recruitment less the spawners. The goal was the range "
                f"in which at least {goal.chance:.0%} of the draws gave {goal.share:.0%} of their "
                "greatest yield."
            ],
            headings=headings,
        ),
        Section(
            "The profiles",
            "The numbers behind the first three panels.",
            goal.profiles,
            "profiles.csv",
            folded=True,
            headings=headings,
        ),
        Section(
            "Expected yield",
            "The numbers behind the last panel.",
            goal.yields,
            "expected_yield.csv",
            folded=True,
            headings=headings_for(goal.data) | {"yield": f"{kind.capitalize()} yield"},
            level=goal.level,
        ),
    ]
    if goal.proposal is not None:
        about = "The chance that each profile gives, over the proposed range."
        file = "proposed_goal.csv"
        parts.insert(1, Section("The proposed goal", about, goal.proposal, file, headings=headings))
    return parts
