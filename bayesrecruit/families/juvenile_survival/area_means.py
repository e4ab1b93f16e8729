"""From station counts to two log series an area, as in Fromentin et al. (2001)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from bayesrecruit.data.notices import spans
from bayesrecruit.data.stations import StationData
from bayesrecruit.errors import InputError, listing

LEAST_PAIRS = 5
MOST_ZEROS = 1 / 3  # of an area's yearly means at either age
_LEAST_COMPLETE_YEARS = 3
_LEAST_SHAPE = 0.5  # reached when the fish are nearly always at one station alone
ERROR_RULES = ("gamma", "paper")


@dataclass(frozen=True, eq=False)
class AreaMeans:
    """``rows`` has ``area, year, group, mean``; group 0 is the younger. ``about`` is by area.

    ``cells`` has the ``count`` behind those means for every ``station``, filled in where missing.
    """

    rows: pd.DataFrame
    cells: pd.DataFrame
    about: pd.DataFrame
    notices: list[str]
    too_empty: int  # how many areas were left out for their zeros

    def pairs(self) -> pd.DataFrame:
        """The means of groups 0 and 1 side by side, by (area, year class)."""
        rows = self.rows.assign(year_class=self.rows["year"] - self.rows["group"])
        return rows.pivot(index=["area", "year_class"], columns="group", values="mean")


def impute(counts: pd.DataFrame) -> pd.DataFrame:
    """Fill a (year, station) table from a Poisson model with year and station effects.

    Scaling rows and columns in turn to their observed totals converges to that model's ML fit.
    """
    seen, values = counts.notna().to_numpy(), counts.fillna(0).to_numpy()
    stations = np.ones(values.shape[1])
    for _ in range(0 if seen.all() else 500):
        years = values.sum(axis=1) / np.maximum(seen @ stations, 1e-300)
        before, stations = stations, values.sum(axis=0) / np.maximum(years @ seen, 1e-300)
        if np.allclose(before, stations, rtol=1e-10, atol=0):
            break
    years = values.sum(axis=1) / np.maximum(seen @ stations, 1e-300)
    return counts.where(seen, np.outer(years, stations))


def error_variance(counts: pd.DataFrame, rule: str) -> tuple[float, bool]:
    """Theta from a (year, station) table, and whether only complete years were used.

    The paper takes the slope of the mean's standard error on the mean, through the origin, as the
    CV of a lognormal mean. With a few patchy stations that is too small, because a year that misses
    the patch has a low mean and a low standard error too. The gamma rule allows for it: where the
    mean of gamma counts has shape k, (standard error / mean)^2 averages exactly 1 / (k + 1).
    """
    from scipy.special import polygamma

    complete = counts.dropna()
    whole = (complete.sum(axis=1) > 0).sum() >= _LEAST_COMPLETE_YEARS
    used = complete if whole else counts[counts.count(axis=1) > 1]
    used = used[used.sum(axis=1) > 0]
    means, errors = used.mean(axis=1), used.sem(axis=1)
    if not (errors > 0).any():
        return np.nan, whole
    if rule == "paper":
        return float(np.log1p((means @ errors / (means @ means)) ** 2)), whole
    shape = 1 / ((errors / means) ** 2).mean() - 1
    return float(polygamma(1, max(shape, _LEAST_SHAPE))), whole


@lru_cache(maxsize=8)
def area_means(data: StationData, rule: str | None) -> AreaMeans:
    """Each usable area's yearly means and error variances. The other areas get a notice.

    Without a ``rule``, the error variances come from elsewhere and an area does not need them.
    """
    frame = data.frame.assign(group=data["age"] - data["age"].min())
    parts, about, unusable, patchy, imputed = [], {}, {}, [], 0
    for area, rows in frame.groupby("area"):
        tables = [
            rows[rows["group"] == group].pivot_table("count", "year", "station") for group in (0, 1)
        ]
        paired = len(tables[0].index.intersection(tables[1].index - 1))
        thetas, whole = zip(*(error_variance(t, rule or "gamma") for t in tables), strict=True)
        if paired < LEAST_PAIRS:
            unusable[area] = f"fewer than {LEAST_PAIRS} year classes seen at both ages"
        elif not all((table > 0).any(axis=None) for table in tables):
            unusable[area] = "no fish at one of the ages"
        elif rule and not all(theta > 0 for theta in thetas):
            unusable[area] = "no differences between stations to measure the error by"
        else:
            filled = [impute(table) for table in tables]
            means = [table.mean(axis=1) for table in filled]
            counts = pd.concat([table.stack() for table in filled], keys=[0, 1], names=["group"])
            parts.append(counts.reset_index(name="count").assign(area=area))
            spread = [series.std() / series.mean() for series in means]
            zeros = max((series == 0).mean() for series in means)
            ratio = spread[1] / (spread[0] or np.nan)
            about[area] = (paired, tables[0].shape[1], zeros, *thetas, ratio)
            imputed += sum(int(table.isna().to_numpy().sum()) for table in tables)
            patchy += [] if all(whole) else [area]
    # Such areas would sway the weights and any pooling. If all are so, they stay for the report.
    empty = [area for area, (_, _, zeros, *_) in about.items() if zeros > MOST_ZEROS]
    empty = empty if len(empty) < len(about) else []
    unusable |= dict.fromkeys(empty, "one age is absent from over a third of the years")
    notices = [
        f"Left out {listing(area for area in unusable if unusable[area] == reason)}: {reason}."
        for reason in dict.fromkeys(unusable.values())
    ]
    if not parts:
        raise InputError(
            f"{data.source} has no usable area. {' '.join(notices)} Add years or stations."
        )
    if imputed and rule:
        notices.append(f"Filled in {imputed} missing station values from station and year effects.")
    if patchy and rule:
        notices.append(
            f"Few years in {listing(patchy)} have every station, so error variances use all years."
        )
    columns = ["n", "stations", "zero_share", "theta_0", "theta_1", "observed_cv_ratio"]
    table = pd.DataFrame.from_dict(about, orient="index", columns=columns).rename_axis("area")
    cells = pd.concat(parts)
    cells = cells[~cells["area"].isin(empty)].reset_index(drop=True)
    rows = cells.groupby(["area", "year", "group"])["count"].mean().reset_index(name="mean")
    return AreaMeans(rows, cells, table.drop(empty), notices, len(empty))


def zero_notice(rows: pd.DataFrame, value: float, youngest: int) -> list[str]:
    zeros = rows[rows["mean"] == 0].groupby(["area", "group"])["year"]
    cells = listing(
        f"{area} age {youngest + group} in {spans(years)}" for (area, group), years in zeros
    )
    return [f"Means of 0 were replaced by {value:.3g}: {cells}."] if cells else []
