"""The assessment that the lesson on advice reads, and a simulation to stand in for it."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrecruit import datasets
from bayesrecruit.course.stocks import ASSESSMENT, is_at_hand
from bayesrecruit.datasets.simulated import persistent
from bayesrecruit.files import cache_folder, write_whole

_TITLE = "North Sea plaice"
# Round numbers that give the simulation a flatfish's character.
_AGES, _YEARS, _M = np.arange(1, 11), np.arange(1957, 2018), 0.1
_F_HISTORY = {1957: 0.25, 1975: 0.45, 1997: 0.65, 2003: 0.55, 2009: 0.2, 2017: 0.2}
_SELECTIVITY = np.array([0.5, 1, 1.1, 1.1, 1, 0.8, 0.6, 0.4, 0.3, 0.3])
_LANDED = np.array([0, 0.05, 0.3, 0.6, 0.8, 0.9, 1, 1, 1, 1])
_MATURITY = np.array([0, 0.5, 0.5, 1, 1, 1, 1, 1, 1, 1])
_WEIGHT = 0.75 * (1 - np.exp(-0.24 * (_AGES + 0.9))) ** 3


class AssessmentFiles(NamedTuple):
    """Where the spawners and recruits are, and the life history. A real assessment has both."""

    recruits: Path
    life_history: Path
    title: str


def assessment() -> AssessmentFiles:
    """The assessment of North Sea plaice if it has been downloaded, or else a labelled simulation.

    It prints which, with the credit for the data or the way to get them.
    """
    if is_at_hand(ASSESSMENT, _TITLE):
        (file,) = datasets.download(ASSESSMENT)
        return AssessmentFiles(file, file, _TITLE)
    folder = cache_folder() / "course"
    files = folder / "simulated_recruits.csv", folder / "simulated_stock_at_age.csv"
    for path, table in zip(files, _simulated(), strict=True):
        write_whole(path, table.assign(simulated=True).to_csv(index=False))
    return AssessmentFiles(*files, f"Simulated stand-in for {_TITLE}")


def _simulated() -> tuple[pd.DataFrame, pd.DataFrame]:
    rng = np.random.default_rng(0)
    luck = np.exp(persistent(0.45 * rng.standard_normal(len(_YEARS)), 0.4))
    mean_f = np.interp(_YEARS, list(_F_HISTORY), list(_F_HISTORY.values()))
    numbers, years, spawners = 8e5 * np.exp(-0.35 * (_AGES - 1)), [], []
    for year, f, surprise in zip(_YEARS, mean_f, luck, strict=True):
        weight = _WEIGHT * rng.lognormal(0, 0.05)
        at_age = f * _SELECTIVITY * rng.lognormal(0, 0.1, len(_AGES))
        columns = {"numbers": numbers, "fishing_mortality": at_age, "natural_mortality": _M}
        columns |= {"weight": weight, "maturity": _MATURITY, "landed_share": _LANDED}
        years.append(pd.DataFrame({"year": year, "age": _AGES, **columns}))
        spawners.append(numbers @ (weight * _MATURITY))
        left = numbers * np.exp(-at_age - _M)
        recruits = 1.1e6 * spawners[-1] / (2e4 + spawners[-1]) * surprise
        numbers = np.array([recruits, *left[:-2], left[-2] + left[-1]])
    young = [table["numbers"][0] for table in years[1:]]
    pairs = {"year_class": _YEARS[:-1], "spawners": spawners[:-1], "recruits": young}
    return pd.DataFrame(pairs).round(), pd.concat(years).round(4)
