"""What the stocks have in common, in words."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bayesrecruit.errors import listing
from bayesrecruit.families.joint import findings
from bayesrecruit.families.stock_recruit.challenges import STOCK_EFFECT
from bayesrecruit.families.stock_recruit.curves import title_of
from bayesrecruit.inference.verdicts import NO, UNCLEAR, YES, Gap, Verdict, score, unanswerable
from bayesrecruit.modelling.draws import Array, interval
from bayesrecruit.presentation.brief import Brief
from bayesrecruit.presentation.numbers import estimate, number
from bayesrecruit.presentation.verdicts import Answer, Wording
from bayesrecruit.results.comparison import Comparison
from bayesrecruit.results.fit import Fit

if TYPE_CHECKING:
    from bayesrecruit.families.joint.model import JointStockRecruit

_WORTH_SHARING = 0.1  # of a stock's variance
_BEYOND_CHANCE = 0.025  # on each side
_SLIGHT = 1.33  # the change in productivity that a no rules out
_SHARED = Wording(
    "Do the stocks share their good and bad years?",
    "They {probably}share good and bad years",
    "They {probably}share little of their luck",
    "It is unclear whether they share good and bad years",
)
_CHANGED = Wording(
    "Has their common productivity changed?",
    "Their common productivity has {}",
    "Their common productivity has not changed much",
    "It is unclear whether their common productivity has changed by more than chance",
)
_SPAWNERS = Wording(
    STOCK_EFFECT.text,
    "Taken together, their recruitment depends on spawning stock",
    "Taken together, their recruitment is better predicted without spawning stock",
    "Even together, they do not settle whether spawning stock affects recruitment",
)


def answers(comparison: Comparison[JointStockRecruit], level: float) -> list[Answer]:
    shared = comparison.average(findings.shared_share)
    first = _SHARED.answer(
        Verdict.of(float((shared > _WORTH_SHARING).mean())),
        f"{estimate(100 * shared, level, 2, '%')} of a stock's variation about its curve is shared",
    )
    doubts, unread = unanswerable(comparison), comparison.data.unread
    stops = [
        *doubts,
        *[f"This leaves out {listing(unread)}, which could not be read."] * bool(unread),
    ]
    alike = Brief()
    if any(fit.model.curve != "constant" for fit in comparison.fits.values()):
        alike = _alike(comparison, level)
    lines = [*stops, *alike.findings, *alike.trust, *alike.also, *first.lines]
    others = [_changed(comparison, level), *_spawners(comparison)]
    brief = Brief(
        [" ".join([*alike.findings, *first.lines])],
        alike.trust,
        also=[each.lines[0] for each in others if each.answer != UNCLEAR] + [*alike.also],
        stops=stops,
    )
    found = [replace(first, lines=lines, brief=brief), *others]
    return [replace(each, answer=UNCLEAR) for each in found] if doubts else found


def units(fit: Fit[JointStockRecruit]) -> str:
    """What productivity is counted in."""
    if fit.model.design(fit.data).log_per_recruit.any():
        return "future spawners per spawner"
    return "recruits per spawner"


def _alike(comparison: Comparison[JointStockRecruit], level: float) -> Brief:
    fit, found = findings.best_curve(comparison), findings.quantities(comparison)
    odd, new = findings.odd_stocks(fit), estimate(found["new_productivity"], level)
    if fit.model.design(fit.data).log_per_recruit.any():
        new += f", which is a steepness of {estimate(found['new_steepness'], level)}"
    others = {
        title_of(other.model.curve): number(np.exp(np.median(findings.usual_stock(other))), 2)
        for other in comparison.fits.values()
        if other.model.curve not in (fit.model.curve, "constant")
    }
    usual = (
        f"At low stock, the usual one of these {len(fit.data.stocks)} stocks has "
        f"{estimate(found['usual_productivity'], level)} {units(fit)}, by the "
        f"{title_of(fit.model.curve)} curve."
    )
    spread = (
        f"A stock in the top tenth has {estimate(found['high_over_low'], level)} times the "
        "productivity of one in the bottom tenth."
    )
    unlike = [f"{listing(odd)} {'is' if len(odd) == 1 else 'are'} unlike the rest."] * bool(odd)
    return Brief(
        [usual],
        [
            f"Productivity depends on the curve: the {title} curve gives {value}."
            for title, value in others.items()
        ],
        also=[*unlike, spread, f"Of a stock with no data, expect a productivity of {new}."],
    )


def _changed(comparison: Comparison[JointStockRecruit], level: float) -> Answer:
    logs, rank = findings.change(comparison)
    answer, wording = UNCLEAR, _CHANGED
    if min(rank, 1 - rank) < _BEYOND_CHANCE:
        way = "risen" if rank > 0.5 else "fallen"
        answer, wording = YES, wording._replace(yes=wording.yes.format(way))
    elif np.abs(interval(logs)).max() < np.log(_SLIGHT):
        answer = NO
    recent = findings.eras(comparison)[1]
    found = wording.answer(
        Verdict(answer, rank, decisive=True),
        f"in {recent[0]}-{recent[-1]} it was "
        f"{estimate(np.exp(logs), level)} times what it had been",
    )
    return found.then(
        *["Curves and reference points are for the long-run average."] * (answer == YES)
    )


def by_year(comparison: Comparison[JointStockRecruit], gains: Array) -> Gap:
    """The sum of each pair's gain in LOO score. In its error, a year's pairs count as one."""
    years = np.unique(comparison.data["year_class"], return_inverse=True)[1]
    sums = np.bincount(years, gains)
    return Gap(float(sums.sum()), float(np.sqrt(len(sums)) * sums.std()))


def gap_in_words(gap: Gap) -> str:
    return (
        f"{number(abs(gap.size), 2)} in LOO score, with a standard error of {number(gap.error, 2)}"
    )


def lead_of_curves(comparison: Comparison[JointStockRecruit]) -> tuple[str, Gap] | None:
    """The answer, and the best curve's lead over constant recruitment, if both were fitted."""
    flat = [fit for fit in comparison.fits.values() if fit.model.curve == "constant"]
    if len(flat) in (0, len(comparison.fits)):
        return None
    gains = findings.best_curve(comparison).loo["elpd"] - max(flat, key=score).loo["elpd"]
    gap = by_year(comparison, gains.to_numpy())
    return (YES if gap.size > 0 else NO) if abs(gap.size) > 2 * gap.error else UNCLEAR, gap


def _spawners(comparison: Comparison[JointStockRecruit]) -> list[Answer]:
    if not (found := lead_of_curves(comparison)):
        return []
    answer, gap = found
    because = f"the best curve {'leads' if gap.size > 0 else 'trails'} by {gap_in_words(gap)}"
    return [_SPAWNERS.answer(Verdict(answer, np.nan, decisive=True), because)]
