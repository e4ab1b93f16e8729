"""A river's goal and status, in words."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from bayesrecruit.data.notices import spans
from bayesrecruit.families.salmon.challenges import GREEN
from bayesrecruit.families.salmon.design import design_of
from bayesrecruit.families.salmon.findings import drifting, productivity_ratio
from bayesrecruit.families.salmon.goals import escapement_goal, reference_points, status
from bayesrecruit.goals.points import basis
from bayesrecruit.goals.profiles import MEAN
from bayesrecruit.inference.verdicts import UNCLEAR
from bayesrecruit.presentation.brief import Brief
from bayesrecruit.presentation.challenges import challenged
from bayesrecruit.presentation.numbers import estimate, number, percent, with_interval
from bayesrecruit.presentation.verdicts import Answer, Wording
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.salmon.model import Salmon

_GREEN = Wording(
    GREEN.text,
    "That escapement is {probably}in the green zone",
    "That escapement is {probably}short of the green zone",
    "It is unclear whether that escapement is in the green zone",
    measure="the chance of green",
    lead="its margin as a normal score",
)


def answers(comparison: Comparison[Salmon], level: float) -> list[Answer]:
    result, goal = comparison.result(GREEN), escapement_goal(comparison, level=level)
    verdict, claimed = challenged(result, _GREEN), result.claim.answer
    *benchmarks, now = _benchmarks(comparison, level)
    drift = _productivity(comparison, level)
    # Where nothing was claimed, the verdict would only repeat the chance of green.
    told = verdict.lines[1 if claimed == UNCLEAR else 0 :]
    about_the_goal = [line for line in goal.answer() if line not in comparison.cautions()]
    brief = goal.in_brief()
    brief = replace(brief, findings=[f"{brief.findings[0]} {now}"], title="")
    lines = [*about_the_goal, *benchmarks, now, *told, *drift]
    if verdict.answer != claimed:
        brief += Brief(trust=["The status does not survive allowing for drifting productivity."])
    return [replace(verdict, lines=lines, brief=brief + Brief(also=drift))]


def _benchmarks(comparison: Comparison[Salmon], level: float) -> list[str]:
    """The status comes last."""
    now, found = status(comparison).iloc[0], reference_points(comparison, level=level)
    years = spans(design_of(comparison.data).generation)
    opening = (
        f"The last generation ({years}) had an escapement of {number(now['escapement'])} a year."
    )
    if found.loc["s_msy"].isna()["median"]:
        return [f"{opening} It has no benchmarks, because the stock seems not to replace itself."]
    told = [
        f"{words} is {with_interval(at['median'], at['lower'], at['upper'], level)}"
        for words, at in (("Sgen", found.loc["s_gen"]), ("80% of Smsy", found.loc["s_msy_80"]))
    ]
    return [
        f"{basis(now['recruitment'] == MEAN).removesuffix('.')}, {' and '.join(told)}. Red is "
        "below Sgen, and green is above both.",
        f"{opening} The chance that its status is red is {percent(now['red'])}, amber "
        f"{percent(now['amber'])}, and green {percent(now['green'])}.",
    ]


def _productivity(comparison: Comparison[Salmon], level: float) -> list[str]:
    if not (fit := drifting(comparison)):
        return []
    ratio = productivity_ratio(fit)
    assumed = "" if fit is comparison.best else " The goal and benchmarks take it to be constant."
    return [
        f"If productivity drifts, it is now {estimate(ratio, level)} times its average, with a "
        f"chance of {percent((ratio < 1).mean())} of being lower.{assumed}"
    ]
