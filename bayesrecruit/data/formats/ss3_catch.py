"""What the fleets of a Stock Synthesis model kill and land, and its natural mortality.

Each table here has a column for each age, and a row for each of ``cells``: a season of one year,
for one morph in one area. Mortalities are those of the whole season, not rates a year.
"""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrecruit.data.columns import Array
from bayesrecruit.data.formats.ss3_report import Report, at_ages, rows_for, values_for

_CELL = ("area", "morph", "seas")
_STEPS = 300  # of solving Baranov's equation, which is enough for an F of 5


class Removed(NamedTuple):
    """Numbers and weights. The dead are those landed, and those discarded that die."""

    dead: pd.DataFrame
    dead_weight: pd.DataFrame
    landed: pd.DataFrame
    landed_weight: pd.DataFrame


class _Keeping(NamedTuple):
    """The share of the dead that is landed, and mean weights as multiples of all those caught."""

    share: pd.DataFrame | float = 1.0
    dead_weight: pd.DataFrame | float = 1.0
    landed_weight: pd.DataFrame | float = 1.0


def season_lengths(report: Report) -> pd.Series:
    lengths = report.setting("Season_Durations") or [1.0]
    return pd.Series(lengths, range(1, len(lengths) + 1))


def share_caught(fishing: pd.DataFrame, natural: pd.DataFrame) -> pd.DataFrame:
    """Baranov's equation."""
    total = fishing + natural
    return (fishing * -np.expm1(-total) / total).mask(total == 0, fishing)


def natural_mortality(report: Report, cells: pd.DataFrame) -> pd.DataFrame:
    lengths = cells["seas"].map(season_lengths(report))
    yearly = report.find("Natural_Mortality", ["bio_pattern", "yr", "era"])
    if yearly is not None:
        keys = ["area", "bio_pattern", "sex", "settlement", "seas"]
        return values_for(cells, yearly, keys).mul(lengths, axis=0)
    # Older reports have the last year's M, and each year's Z in a run with no fishing.
    biology = report.table("Biology_at_age", ["morph", "int_age", "m"])
    last = biology.pivot(index=["morph", "seas"], columns="int_age", values="m").astype(float)
    last = last.loc[pd.MultiIndex.from_frame(cells[["morph", "seas"]])].set_axis(cells.index)
    last = last.mul(lengths, axis=0)
    unfished = _yearly_z(report, cells, 1)
    if unfished is None:
        return last
    change = unfished / last.groupby([cells["yr"], cells["area"], cells["morph"]]).transform("sum")
    change.iloc[:, -2:] = np.nan  # these two ages run together into the plus group
    if cells["seas"].max() > 1:
        change.loc[:, : report.settled.name] = np.nan  # they are there for only part of the year
    return last * change.ffill(axis=1).bfill(axis=1).fillna(1)


def _yearly_z(report: Report, cells: pd.DataFrame, run: int) -> pd.DataFrame | None:
    """Run 1 is without the fishery, and run 2 with it."""
    table = report.find(f"Z_AT_AGE_Annual_{run}", ["bio_pattern", "sex", "yr"])
    if table is None:
        return None
    numbers = table.apply(pd.to_numeric, errors="coerce")
    found = values_for(cells, numbers, ["bio_pattern", "sex"])
    return found.where(np.isfinite(found))


def removed(report: Report, cells: pd.DataFrame, natural: pd.DataFrame) -> Removed:
    """By all the fleets together."""
    parts, weights = [], report.factor("bodywt")
    for fleet, dead in _dead_by_fleet(report, cells, natural).items():
        weight = values_for(cells, weights[weights["fleet"] == fleet], _CELL).mask(dead == 0, 0)
        if weight.isna().any(axis=None):
            raise KeyError(f"the weights at age of fleet {fleet}, in AGE_SELEX")
        kept = _keeping(report, cells, fleet)
        landed = dead * kept.share
        parts.append(
            (dead, dead * weight * kept.dead_weight, landed, landed * weight * kept.landed_weight)
        )
    return Removed(*(sum(each) for each in zip(*parts, strict=True)))


def fishing_mortality(caught: pd.DataFrame, natural: pd.DataFrame) -> pd.DataFrame:
    """The F that catches this share."""
    share, m = caught.to_numpy(), natural.to_numpy()
    f = share
    for _ in range(_STEPS):
        total = np.maximum(f + m, 1e-12)
        f = share * total / -np.expm1(-total)
    return pd.DataFrame(f, caught.index, caught.columns)


def totals(report: Report, kind: str) -> pd.DataFrame:
    """The report's own catch by year and fleet, of the kind ``sel``, ``dead`` or ``retain``."""
    series = report.table("TIME_SERIES", ["yr", "era"])
    series = series[series["era"] == "TIME"]
    weights = series.filter(like=f"{kind}(b):_").replace("_", "0").astype(float)
    return weights.rename(columns=lambda name: int(name.split("_")[-1])).groupby(series["yr"]).sum()


def _dead_by_fleet(
    report: Report, cells: pd.DataFrame, natural: pd.DataFrame
) -> dict[int, pd.DataFrame]:
    """The catch at age is best, since F_AT_AGE may count discards that live."""
    fleets, numbers = totals(report, "dead").columns, at_ages(cells)  # predators are not fleets
    if fleets.empty:
        raise KeyError("the fleets' catches, in TIME_SERIES")

    def of_each(table: pd.DataFrame) -> dict[int, pd.DataFrame]:
        return {f: values_for(cells, table[table["fleet"] == f], _CELL).fillna(0) for f in fleets}

    if (table := report.find("CATCH_AT_AGE", ["fleet", "era"])) is not None:
        return of_each(table)
    if (table := report.find("F_AT_AGE", ["fleet", "era"])) is not None:
        lengths = cells["seas"].map(season_lengths(report))
        fishing = {fleet: f.mul(lengths, axis=0) for fleet, f in of_each(table).items()}
    elif len(fleets) == cells["seas"].max() == 1 and (z := _yearly_z(report, cells, 2)) is not None:
        fishing = {fleets[0]: _fishing_from_z(cells, z, natural)}
    else:
        raise KeyError("the table CATCH_AT_AGE, which the starter file may have turned off")
    total = sum(fishing.values())
    dead = numbers * share_caught(total, natural)
    return {fleet: (dead * f / total).fillna(0) for fleet, f in fishing.items()}


def _fishing_from_z(cells: pd.DataFrame, z: pd.DataFrame, natural: pd.DataFrame) -> pd.DataFrame:
    """The report has no Z for the plus group, but its numbers a year later show it.

    In the last year, its F is the same multiple of the age below as it was the year before.
    """
    numbers, morph = at_ages(cells), [cells["area"], cells["morph"]]
    fishing, last = (z - natural).clip(lower=0), numbers.columns[-1]
    stayed = numbers[last].groupby(morph).shift(-1) - numbers[last - 1] * np.exp(-z[last - 1])
    multiple = (np.log(numbers[last] / stayed) - natural[last]) / fishing[last - 1]
    multiple = multiple.where(np.isfinite(multiple)).groupby(morph).ffill().fillna(1)
    fishing[last] = fishing[last - 1] * multiple.clip(lower=0)
    return fishing.fillna(0)


def _keeping(report: Report, cells: pd.DataFrame, fleet: int) -> _Keeping:
    stated = [totals(report, kind).get(fleet) for kind in ("dead", "sel", "retain")]
    if all(other is None or np.allclose(other, stated[0], rtol=1e-5, atol=0) for other in stated):
        return _Keeping()
    kept = _by_length(report, cells, fleet) or _in_last_years(report, cells, fleet)
    fates = report.find("DISCARD_AT_AGE", ["fleet", "type"])
    if fates is None or fleet not in fates["fleet"].to_numpy():
        return kept
    fates = fates[fates["fleet"] == fleet]
    landed, dead = (values_for(cells, fates[fates["type"] == t], _CELL) for t in ("ret", "dead"))
    return kept._replace(share=(landed / dead).fillna(1))


def _from_schedules(numbers: list[pd.DataFrame], weights: list[pd.DataFrame]) -> _Keeping:
    """Each list has what a unit of F selects, kills and lands."""
    caught, dead, landed = (w / n for w, n in zip(weights, numbers, strict=True))
    ratios = (numbers[2] / numbers[1], dead / caught, landed / caught)
    return _Keeping(*(ratio.where(np.isfinite(ratio), 1) for ratio in ratios))


def _in_last_years(report: Report, cells: pd.DataFrame, fleet: int) -> _Keeping:
    """AGE_SELEX has the schedules that the forecast uses, which will do if they never changed."""

    def schedule(name: str) -> pd.DataFrame:
        rows = report.factor(name)
        return values_for(cells, rows[rows["fleet"] == fleet].assign(yr=0), _CELL)

    numbers = [schedule(name) for name in ("sel_nums", "dead_nums", "sel*ret_nums")]
    return _from_schedules(numbers, [schedule(n) for n in ("sel*wt", "dead*wt", "sel*ret*wt")])


def _by_length(report: Report, cells: pd.DataFrame, fleet: int) -> _Keeping | None:
    """Fish are kept by their length, so those landed are the heavier ones of their age."""
    selectivity = report.find("LEN_SELEX", ["factor", "fleet"])
    sizes, keys = report.find("BIOLOGY", ["gp", "wt_f"]), _lengths_at_age(report)
    empirical = report.setting(r"Empirical_wt_at_age\(0,1\)") == [1]
    if selectivity is None or sizes is None or not keys or empirical:
        return None
    numbers, weights = [], []
    for factor in ("Lsel", "Dead", "Keep"):
        rows = selectivity[(selectivity["factor"] == factor) & (selectivity["fleet"] == fleet)]
        at_length = rows.loc[:, "label":].iloc[:, 1:].astype(float)
        at_length = at_length.reindex(rows_for(cells, rows, ["sex"])).set_axis(cells.index)
        number, weight = 0 * at_ages(cells), 0 * at_ages(cells)
        for (season, morph, pattern, sex), group in at_length.groupby(
            [cells[key] for key in ("seas", "morph", "bio_pattern", "sex")]
        ):
            each = sizes.loc[sizes["gp"] == str(pattern), "wt_f" if sex == 1 else "wt_m"]
            number.loc[group.index] = group.to_numpy() @ keys[season, morph]
            weight.loc[group.index] = group.to_numpy() * each.to_numpy(float) @ keys[season, morph]
        numbers.append(number)
        weights.append(weight)
    return _from_schedules(numbers, weights)


def _lengths_at_age(report: Report) -> dict[tuple[int, int], Array]:
    """By season and morph, the shares by (length, age) in the middle of the season."""
    (parts,) = report.setting("N_sub_seasons") or [2]
    start = rf"Seas: (\d+) Sub_Seas: {int(parts) // 2 + 1} +Morph: (\d+) *\nAge:.*\n"
    return {
        (int(season), int(morph)): np.loadtxt(rows.splitlines(), ndmin=2)[::-1, 1:]
        for season, morph, rows in re.findall(start + r"((?:\d.*\n)+)", report.text)
    }
