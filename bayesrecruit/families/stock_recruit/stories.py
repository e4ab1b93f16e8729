"""How a rival explanation accounts for the data, in a biologist's words."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bayesrecruit.api.results import Comparison
from bayesrecruit.families.stock_recruit.challenges import DRIFT, REGIMES, TAILS, TREND
from bayesrecruit.families.stock_recruit.findings import tried_with
from bayesrecruit.families.stock_recruit.model import StockRecruit
from bayesrecruit.inference.challenges import Rival
from bayesrecruit.modelling.arrays import Array
from bayesrecruit.presentation.numbers import estimate, percent

_WINDOW = 2  # year classes either side of a date that still count as around it
_LEAST_CHANGE = np.log(1.25)  # in spawners, that counts as moving with recruitment


class Shift(NamedTuple):
    """The likeliest shift: its row, its chance of being around there, and its log sizes then."""

    at: int
    chance: float
    sizes: Array


def main_shift(models: Comparison[StockRecruit]) -> Shift | None:
    """The most probable shift in these models, if one near that date is likelier than not."""
    began = models.average(lambda fit: fit.draws["shift"])
    levels = models.average(lambda fit: fit.draws["productivity"])
    at = int(began.mean(axis=0).argmax())
    first, last = max(at - _WINDOW, 1), min(at + _WINDOW, began.shape[1] - 1)
    near = began[:, first : last + 1].any(axis=1)
    if near.mean() <= 0.5:
        return None
    return Shift(at, float(near.mean()), (levels[:, last] - levels[:, first - 1])[near])


def shift_in_words(comparison: Comparison[StockRecruit], level: float) -> list[str]:
    """The main shift in the models that predictions rest on, if regimes have real weight there."""
    if comparison.leading.share(lambda model: model.regimes) < 0.25:
        return []
    if (shift := main_shift(tried_with(comparison, "regimes"))) is None:
        return []
    year = comparison.data["year_class"][shift.at]
    return [
        f"If productivity shifts, it did so around {year} with a chance of "
        f"{percent(shift.chance)}, to {estimate(np.exp(shift.sizes), level)} times what it was."
    ]


def instead_of_spawners(comparison: Comparison[StockRecruit], rival: Rival) -> str:
    """How this rival does without a stock effect."""
    if rival.challenge is TAILS:
        return "One or two extreme year classes explain the pattern as well as a stock effect does."
    if rival.challenge is TREND:
        return (
            "Recruitment and spawners both changed steadily over the years. A slow change in the "
            "environment explains that as well as a stock effect does."
        )
    if rival.challenge not in (DRIFT, REGIMES):
        return ""
    tried = comparison.trial.pool(comparison.trial.rivals)
    flat = tried.among(lambda model: model.regimes and model.curve == "constant")
    seen = "Recruitment has had long runs of good and bad years, and spawners follow recruitment."
    if flat and (shift := main_shift(flat)):
        data, size = comparison.data, np.median(shift.sizes)
        year, verb = data["year_class"][shift.at], "rose" if size > 0 else "fell"
        logs = np.log(data["spawners"])
        followed = np.sign(size) * (logs[shift.at :].mean() - logs[: shift.at].mean())
        seen = f"Recruitment {verb} around {year}."
        if followed > _LEAST_CHANGE:
            seen = f"Recruitment and spawners {verb} together around {year}."
    return f"{seen} A change in the environment explains that as well as a stock effect does."


def instead_of_covariates(rival: Rival) -> str:
    if rival.challenge not in (DRIFT, REGIMES, TREND):
        return ""
    return (
        "The covariates and recruitment changed over the same years. Anything else that changed "
        "then explains that as well."
    )
