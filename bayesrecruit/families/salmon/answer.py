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
from bayesrecruit.presentation.challenges import challenged
from bayesrecruit.presentation.numbers import estimate, number, percent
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
    verdict = challenged(comparison.result(GREEN), _GREEN)
    goal, *about_it = escapement_goal(comparison, level=level).answer()
    lines = [goal, *about_it, *_benchmarks(comparison, level), *verdict.lines]
    return [replace(verdict, lines=[*lines, *_productivity(comparison, level)])]


def _benchmarks(comparison: Comparison[Salmon], level: float) -> list[str]:
    now, found = status(comparison).iloc[0], reference_points(comparison, level=level)
    years = spans(design_of(comparison.data).generation)
    opening = (
        f"The last generation ({years}) had an escapement of {number(now['escapement'])} a year."
    )
    if found.loc["s_msy"].isna()["median"]:
        return [f"{opening} It has no benchmarks, because the stock seems not to replace itself."]
    told = [
        f"{words} is {number(at['median'])} ({level * 100:g}% interval {number(at['lower'])} to "
        f"{number(at['upper'])})"
        for words, at in (("Sgen", found.loc["s_gen"]), ("80% of Smsy", found.loc["s_msy_80"]))
    ]
    return [
        f"{basis(now['recruitment'] == MEAN).removesuffix('.')}, {' and '.join(told)}.",
        f"{opening} The chance that it is red (below Sgen) is {percent(now['red'])}, amber "
        f"{percent(now['amber'])}, and green (above both) {percent(now['green'])}.",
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
