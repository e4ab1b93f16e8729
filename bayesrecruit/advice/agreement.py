"""Whether a life history belongs with the spawners and recruits: their ages and their units."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrecruit.advice.life_history import LifeHistory
from bayesrecruit.data.notices import spans
from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.errors import InputError

# Spawners seen for each recruit, over what a recruit gives unfished. Real stocks lie between about
# a fiftieth and a few times, and a slip of units is usually a thousandfold.
_PLAUSIBLE_PER_RECRUIT = (1 / 200, 20)
_YOUNG_AGES = 3
_BEYOND_RECRUITS = 20  # times the most or the least seen
# How many times larger one source's figures may be than the other's. A later assessment can revise
# one year far more than a whole series, in which one sex against both should still show.
_IN_A_SERIES, _IN_ONE_YEAR, _IN_A_NEAR_YEAR = 1.8, 3, 5
_SERIES, _NEAR = 3, 3  # years


def matched(life: LifeHistory, data: StockRecruitData) -> LifeHistory:
    """The life history with the data's lag, if the two have the same ages and units."""
    life = _with_lag(life, data)
    _require_alike("spawning stock", past_spawners(life), data.known_spawners["spawners"])
    _require_alike("recruits", past_recruits(life), data.frame.set_index("year_class")["recruits"])
    unfished, seen = life.per_recruit()[0], np.median(data["spawners"] / data["recruits"])
    low, high = _PLAUSIBLE_PER_RECRUIT
    if not low * unfished < seen < high * unfished:
        raise InputError(
            f"By the life history, a recruit gives {unfished:.3g} of spawning stock if there is no "
            f"fishing, but the data have {seen:.3g} for each recruit. The recruits times the "
            "weights must be in the spawners' units, as thousands times kg are tonnes, and the "
            "numbers and the recruits in the same units."
        )
    return life


def past_spawners(life: LifeHistory) -> pd.Series:
    """By year, the spawning stock that the life history itself gives."""
    found = {year: life.in_year(year).spawners() for year in life.years}
    if not found and life.year is not None:
        found = {life.year: life.spawners()}
    return pd.Series(found, dtype=float).dropna()


def past_recruits(life: LifeHistory) -> pd.Series:
    """By year class, its own numbers at the first age."""
    if life.years:
        young = life.by_year["numbers"].iloc[:, 0]
    else:
        young = pd.Series({} if life.year is None else {life.year: life.numbers[0]}, dtype=float)
    return young.set_axis(young.index - life.lag).dropna()


def left_out_recruits(data: StockRecruitData) -> dict[int, float]:
    """By year class, those after the last pair that the file has, and the fit does not."""
    left_out = pd.DataFrame(
        data.details.get("left_out_recruits", {}), columns=["year_class", "recruits"]
    )
    later = left_out[left_out["year_class"] > data["year_class"][-1]]
    return dict(zip(later["year_class"].tolist(), later["recruits"].tolist(), strict=True))


def last_counted(life: LifeHistory, data: StockRecruitData) -> int:
    """The year of the file's last recruits, which is that of numbers that give no year."""
    return int(max([data["year_class"][-1], *left_out_recruits(data)])) + life.lag


def require_plausible_start(life: LifeHistory, data: StockRecruitData, year: int) -> None:
    """The checks of numbers that need not share a year with the data."""
    known, recruits, start = data.known_spawners["spawners"], data["recruits"], life.spawners()
    nearest = known.index[np.abs(known.index - year).argmin()]
    low, high = known.min() / _IN_A_NEAR_YEAR, known.max() * _IN_A_NEAR_YEAR
    theirs = f"{known.min():.4g} to {known.max():.4g} in the data"
    if abs(nearest - year) <= _NEAR:
        low, high = known[nearest] / _IN_A_NEAR_YEAR, known[nearest] * _IN_A_NEAR_YEAR
        theirs = f"{known[nearest]:.4g} that the data have in {nearest}"
    if not low < start < high:
        raise InputError(
            f"The starting numbers give a spawning stock of {start:.4g} in {year}, far from the "
            f"{theirs}. Numbers times weight must be in the spawners' units."
        )
    strongest = (life.numbers / life.alive())[:_YOUNG_AGES].max()
    too_few = 0 < strongest < recruits.min() / _BEYOND_RECRUITS
    if too_few or strongest > recruits.max() * _BEYOND_RECRUITS:
        raise InputError(
            f"The youngest starting numbers come from a year class of about {strongest:.3g}, but "
            f"the recruits in the data run from {recruits.min():.3g} to {recruits.max():.3g}. Give "
            "the numbers and the recruits in the same units."
        )
    if life.forecast is not None:
        forecast, ours = np.nanmedian(life.forecast.assessed), np.median(recruits)
        if not ours / _IN_A_NEAR_YEAR < forecast < ours * _IN_A_NEAR_YEAR:
            raise InputError(
                f"A typical year class is {forecast:.3g} in the forecast's stock series, but "
                f"{ours:.3g} in the recruits. Give the two in the same units."
            )


def _require_alike(what: str, own: pd.Series, in_data: pd.Series) -> None:
    ratios = (own[own > 0] / in_data).dropna()
    most = _IN_A_SERIES if len(ratios) >= _SERIES else _IN_ONE_YEAR
    if len(ratios) and not 1 / most < ratios.median() < most:
        year = ratios.index[-1]
        raise InputError(
            f"The life history's numbers give {ratios.median():.3g} times the data's {what} of "
            f"{spans(ratios.index)}: in {year}, {own[year]:.4g} against {in_data[year]:.4g}. Give "
            "the numbers and the recruits in the same units, and weights that turn them into the "
            "spawners' units, for the same sexes."
        )


def _with_lag(life: LifeHistory, data: StockRecruitData) -> LifeHistory:
    """Fish of age 0 that are counted before that year's spawning were born the year before."""
    first, age = int(life.age[0]), data.details.get("recruit_age")
    lag = data.details.get("recruit_lag")
    if lag is None:
        lag = first + (first == 0 and life.spawns_late)
    # A file that states no age was given its lag for one.
    in_rings = life.spawns_late and age == lag == first + 1
    if age not in (None, first) and not in_rings:
        raise InputError(
            f"The recruits are age {age}, but the life history starts at age {first}. Start it at "
            f"the recruits' age. If they are age {first}, and only counted {age} years after "
            f"spawning, call their column recruits_age{first}."
        )
    if lag > first and data.details.get("lag") == 0:
        raise InputError(
            "The life history spawns after mid-year, so its age 0 was spawned the year before, but "
            "each year's recruits were paired with that year's spawners. Give --lag 1. If the rows "
            "are already aligned, call their years year_class."
        )
    if lag not in (first, first + 1):
        raise InputError(
            f"The recruits were paired with spawners {lag} years before, but are age {first}. Give "
            f"--lag {first}, or --lag {first + 1} if they were spawned the year before age 0."
        )
    return replace(life, born_year_before=lag > first)
