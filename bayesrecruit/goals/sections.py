"""Reference points and a goal as parts of a report."""

from __future__ import annotations

import math

import pandas as pd

from bayesrecruit.data.base import Data
from bayesrecruit.goals.result import EscapementGoal
from bayesrecruit.presentation.brief import Brief
from bayesrecruit.presentation.headings import unit
from bayesrecruit.presentation.numbers import percent, with_interval
from bayesrecruit.presentation.section import Section

HEADINGS = {
    "meaning": "",
    "recruitment": "Recruitment",
    "profile": "Profile",
    "share": "Share of the greatest",
}


def headings_for(data: Data, **more: str) -> dict[str, str]:
    return HEADINGS | {"spawners": f"Spawners{unit(data, 'spawners')}"} | more


def of_points(points: pd.DataFrame, level: float, source: str) -> list[Section]:
    """What the points rest on is said once, under the table."""
    notes = [note.partition("From ") for note in points["note"]]
    shown = points.assign(note=[own.strip() for own, _, _ in notes])
    by_basis = points["meaning"].groupby([start + rest for _, start, rest in notes], sort=False)
    columns = ["quantity", "median", "lower", "upper", "note", "meaning"]
    about = (
        f"{source} A point is blank where most draws do not have it. One outside the observed "
        "stock sizes rests on the curve's assumed shape."
    )
    return [
        Section(
            "Reference points",
            about,
            shown.reset_index()[columns],
            points=[f"{'; '.join(names)}. {basis}" for basis, names in by_basis],
            methods=["Points of the curve were solved for each posterior draw that had them."],
            headings=HEADINGS,
            labels={"quantity": points["meaning"].to_dict()},
            level=level,
        ),
        Section(
            "",
            table=points.reset_index()[[*columns, "p_defined", "p_outside_data"]],
            file="reference_points.csv",
        ),
    ]


def points_in_brief(points: pd.DataFrame, level: float) -> Brief:
    told, doubts = [], []
    for at in points.itertuples():
        value = (
            "not known"
            if math.isnan(at.median)
            else with_interval(at.median, at.lower, at.upper, level)
        )
        told.append(f"{at.meaning}: {value}.")
        if at.p_outside_data > 0.05:
            chance = percent(at.p_outside_data)
            doubts.append(f"{at.meaning} is outside the stocks seen with a chance of {chance}.")
    unfished = [line for line, name in zip(told, points.index, strict=True) if "unfished" in name]
    basis = "".join(
        points["note"].get("s_unfished", points["note"].iloc[-1]).partition("From ")[1:]
    )
    title = "What are the stock's reference points?"
    return Brief([" ".join(unfished or told)], doubts, [basis], title=title)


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
            points=goal.answer(),
            brief=goal.in_brief(),
            leads=True,
            methods=[
                f"Sustained yield was {kind} recruitment less the spawners. The goal was the range "
                f"in which at least {goal.chance:.0%} of the draws gave {goal.share:.0%} of their "
                "greatest yield."
            ],
            headings=headings,
        ),
        Section("", table=goal.profiles, file="profiles.csv"),
        Section("", table=goal.yields, file="expected_yield.csv"),
    ]
    if goal.proposal is not None:
        about = "The chance that each profile gives, over the proposed range."
        file = "proposed_goal.csv"
        parts.insert(1, Section("The proposed goal", about, goal.proposal, file, headings=headings))
    return parts
