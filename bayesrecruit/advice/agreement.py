"""Whether a life history belongs with the spawners and recruits: their ages and their units."""

from __future__ import annotations

import numpy as np

from bayesrecruit.advice.life_history import LifeHistory
from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.errors import InputError

# Spawners seen for each recruit, over what a recruit gives unfished. Real stocks lie between about
# a fiftieth and a few times, and a slip of units is usually a thousandfold.
_PLAUSIBLE_PER_RECRUIT = (1 / 200, 20)
_YOUNG_AGES = 3
_BEYOND_RECRUITS = 20  # times the most or the least seen


def require_same_stock(life: LifeHistory, data: StockRecruitData) -> None:
    """What holds whatever the starting numbers are."""
    _require_same_age(life, data)
    unfished, seen = life.per_recruit()[0], np.median(data["spawners"] / data["recruits"])
    low, high = _PLAUSIBLE_PER_RECRUIT
    if not low * unfished < seen < high * unfished:
        raise InputError(
            f"By the life history, a recruit gives {unfished:.3g} of spawning stock if there is no "
            f"fishing, but the data have {seen:.3g} for each recruit. The recruits times the "
            "weights must be in the spawners' units, as thousands times kg are tonnes."
        )


def require_same_numbers(life: LifeHistory, data: StockRecruitData) -> None:
    _require_same_age(life, data)
    seen, recruits = data["spawners"], data["recruits"]
    start = life.numbers @ life.spawning()
    if not seen.min() / 10 < start < seen.max() * 10:
        raise InputError(
            f"The starting numbers give a spawning stock of {start:.4g}, far from the "
            f"{seen.min():.4g} to {seen.max():.4g} in the data. Numbers times weight must be in "
            "the spawners' units."
        )
    strongest = (life.numbers / life.alive())[:_YOUNG_AGES].max()
    too_few = 0 < strongest < recruits.min() / _BEYOND_RECRUITS
    if too_few or strongest > recruits.max() * _BEYOND_RECRUITS:
        raise InputError(
            f"The youngest starting numbers come from a year class of about {strongest:.3g}, but "
            f"the recruits in the data run from {recruits.min():.3g} to {recruits.max():.3g}. Give "
            "the numbers and the recruits in the same units."
        )
    require_same_stock(life, data)
    if life.forecast is not None:
        theirs, ours = np.nanmedian(life.forecast.assessed), np.median(recruits)
        if not ours / 10 < theirs < ours * 10:
            raise InputError(
                f"A typical year class is {theirs:.3g} in the forecast's stock series, but "
                f"{ours:.3g} in the recruits. Give the two in the same units."
            )


def _require_same_age(life: LifeHistory, data: StockRecruitData) -> None:
    if data.details.get("recruit_age") not in (None, life.age[0]):
        raise InputError(
            f"The recruits are age {data.details['recruit_age']}, but the life history starts at "
            f"age {life.age[0]}. Start it at the recruits' age."
        )
