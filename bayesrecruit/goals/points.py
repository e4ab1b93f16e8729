"""The table of reference points."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.errors import InputError
from bayesrecruit.goals.profiles import defined_interval
from bayesrecruit.modelling.draws import Array
from bayesrecruit.presentation.numbers import number

MEANINGS = {
    "s_half_max": "Spawning stock at half of maximum recruitment",
    "breakpoint": "The hockey stick's breakpoint",
    "s_unfished": "Unfished spawning stock",
    "r_unfished": "Unfished recruitment",
    "steepness_unfished": "Recruitment at 20% of the unfished stock, over unfished recruitment",
    "s_msy": "Spawners that give the largest sustainable yield",
    "u_msy": "The harvest rate at that yield",
    "s_gen": "Spawners that rebuild to Smsy in one generation without fishing",
    "s_msy_80": "80% of Smsy",
    "s_max": "Spawners that give the most recruits",
}
_WHY_UNDEFINED = {"s_half_max": "Those curves never stop rising."}
_NO_EQUILIBRIUM = (
    "There the stock cannot replace itself, or grows without limit. Check the units of spawners "
    "and recruits."
)


def basis(of_mean: bool) -> str:
    return "From mean recruitment." if of_mean else "From the median curve."


def row(name: str, draws: Array, seen: Array, assumed: str, level: float) -> tuple[Any, ...]:
    found = draws[np.isfinite(draws)]
    defined, outside, notes = len(found) / len(draws), np.nan, []
    if name.startswith(("s_", "breakpoint")) and len(found):
        outside = ((found < seen.min()) | (found > seen.max())).mean()
    if defined < 0.95:
        notes.append(f"Undefined in {1 - defined:.0%} of draws.")
    if defined < 0.5:
        notes.append(_WHY_UNDEFINED.get(name, _NO_EQUILIBRIUM))
    if outside > 0.05:
        notes.append(f"Outside the observed stock sizes in {outside:.0%} of draws.")
    note = " ".join([*notes, assumed])
    return *defined_interval(draws, level), defined, outside, MEANINGS[name], note


def table(rows: Mapping[str, tuple[Any, ...]]) -> pd.DataFrame:
    columns = ["median", "lower", "upper", "p_defined", "p_outside_data", "meaning", "note"]
    order = [name for name in MEANINGS if name in rows]
    return pd.DataFrame([rows[name] for name in order], pd.Index(order, name="quantity"), columns)


def require_in_units(name: str, stock: float, seen: Array) -> None:
    if np.isnan(stock):
        raise InputError(f"{name} must be a spawning stock. If it is Blim, choose one with blim=.")
    if not seen.min() / 50 < stock < seen.max() * 50:
        raise InputError(
            f"{name} of {number(stock)} is far from the spawning stocks in the data, "
            f"{number(seen.min())} to {number(seen.max())}. Give it in their units."
        )
