"""How a rival explanation accounts for the data, in a biologist's words."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bayesrecruit.families.stock_recruit.challenges import REGIMES, TREND
from bayesrecruit.families.stock_recruit.findings import tried_with
from bayesrecruit.inference.challenges import Rival
from bayesrecruit.modelling.draws import Array
from bayesrecruit.presentation.numbers import estimate, percent
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.stock_recruit.curve_model import CurveModel

_WINDOW = 2  # year classes either side of a date that still count as around it
_LEAST_CHANGE = np.log(1.25)  # in spawners, that counts as moving with recruitment


class Shift(NamedTuple):
    """A shift: its likeliest row, its chance of being around there, and its log sizes then."""

    at: int
    chance: float
    sizes: Array

    def followed_by(self, spawners: Array) -> float:
        """How far mean log spawners moved in its direction, from before it to after."""
        logs = np.log(spawners)
        moved = logs[self.at :].mean() - logs[: self.at].mean()
        return float(np.sign(np.median(self.sizes)) * moved)


def probable_shifts(began: Array, levels: Array) -> list[Shift]:
    """Every shift that is likelier than not around its date, from the likeliest date down.

    Both arguments are by (draw, year class). No year class counts towards two shifts.
    """
    free, found = set(range(1, began.shape[1])), []
    for at in np.argsort(-began.mean(axis=0), kind="stable").tolist():
        if at not in free:
            continue
        rows = sorted(free.intersection(range(at - _WINDOW, at + _WINDOW + 1)))
        near = began[:, rows].any(axis=1)
        if near.mean() > 0.5:
            sizes = levels[near, rows[-1]] - levels[near, rows[0] - 1]
            found.append(Shift(at, float(near.mean()), sizes))
            free.difference_update(rows)
    return found


def _shifts_in(models: Comparison[CurveModel]) -> list[Shift]:
    began = models.average(lambda fit: fit.draws["shift"])
    return probable_shifts(began, models.average(lambda fit: fit.draws["productivity"]))


def shift_in_words(comparison: Comparison[CurveModel], level: float) -> list[str]:
    """The probable shifts, if regimes have real weight in the models that predictions rest on."""
    if comparison.leading.share(lambda model: model.regimes) < 0.25:
        return []
    shifts = sorted(_shifts_in(tried_with(comparison, "regimes")), key=lambda shift: shift.at)
    return [
        f"{'It shifted again' if i else 'If productivity shifts, it did so'} around "
        f"{comparison.data['year_class'][shift.at]} with a chance of {percent(shift.chance)}, "
        f"to {estimate(np.exp(shift.sizes), level)} times what it was."
        for i, shift in enumerate(shifts)
    ]


def what_shifted(shifts: Sequence[Shift], years: Array, spawners: Array) -> str:
    """The shift that spawners followed furthest, since that is what draws a false curve.

    If they followed none, it is the likeliest.
    """
    shift = max(shifts, key=lambda each: each.followed_by(spawners))
    followed = shift.followed_by(spawners) > _LEAST_CHANGE
    if not followed:
        shift = shifts[0]
    verb = "rose" if np.median(shift.sizes) > 0 else "fell"
    what = f"and spawners {verb} together" if followed else verb
    return f"Recruitment {what} around {years[shift.at]}."


def instead_of_spawners(comparison: Comparison[CurveModel], rival: Rival) -> str:
    """How this rival does without a stock effect."""
    if rival.challenge is TREND:
        return (
            "A slow change in the environment, or a few extreme year classes, explain the pattern "
            "as well as a stock effect does."
        )
    if rival.challenge is not REGIMES:
        return ""
    flat = comparison.leading.among(lambda model: model.regimes and model.curve == "constant")
    seen = "Recruitment has had long runs of good and bad years, and spawners follow recruitment."
    if flat and (shifts := _shifts_in(flat)):
        seen = what_shifted(shifts, comparison.data["year_class"], comparison.data["spawners"])
    return f"{seen} A change in the environment explains that as well as a stock effect does."


def instead_of_covariates(rival: Rival) -> str:
    if rival.challenge not in (REGIMES, TREND):
        return ""
    return (
        "The covariates and recruitment changed over the same years. Anything else that changed "
        "then explains that as well."
    )
