"""Several stocks' spawners and recruits, to be fitted together."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.data import names
from bayesrecruit.data.base import Data
from bayesrecruit.data.groups import read_groups
from bayesrecruit.data.sources import Opening, Source, open_table
from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.data.table import Table
from bayesrecruit.errors import InputError, listing

LEAST_STOCKS = 3
PER_RECRUIT = "spawners_per_recruit"
# A table of stocks may have these columns, under any name that the pattern matches.
_ABOUT = {
    PER_RECRUIT: r"(unfished )?spawners per recruit|spr ?f? ?0|phi 0",
    "s_max_median": r"s ?max( median)?",
    "s_max_upper": r"s ?max upper",
    "ceiling_median": r"ceiling( median)?",
    "log_sd": r"log sd|sd ?log",
}
# Like stocks differ tenfold, and the usual slip in units is a thousandfold.
_OTHER_UNITS = 100.0
_USUAL_REPLACEMENT = 3.0  # spawners that one spawner of a fished stock would leave, unfished


class RegionData(Data):
    """``group, year_class, spawners, recruits``, covariates and CVs, from ``read_region``."""

    kind = "region"
    how_to_get = "Read the stocks with read_region()."

    @cached_property
    def stocks(self) -> dict[str, StockRecruitData]:
        """Each stock's own data, by name."""
        found = {}
        for name, rows in self._frame.groupby("group", sort=False):
            own = self._details["stocks"][name]
            simulated = own["simulated"] or self.source.startswith("simulated from")
            found[str(name)] = StockRecruitData(
                rows[own["columns"]],
                own["source"],
                tuple(own["notices"]),
                simulated,
                own["details"],
            )
        return found

    @property
    def about(self) -> pd.DataFrame:
        """By stock: any spawners per recruit and prior for capacity, with NaN where not given."""
        table = pd.DataFrame(self._details["about"], dtype=float)
        return table.reindex(index=list(self.stocks), columns=list(_ABOUT))

    @property
    def covariates(self) -> tuple[str, ...]:
        """The covariates that every stock has."""
        first, *others = (stock.covariates for stock in self.stocks.values())
        return tuple(name for name in first if all(name in other for other in others))

    @property
    def unread(self) -> list[str]:
        """The stocks that were left out because they could not be read."""
        return list(self._details["unread"])


def read_region(
    source: Source | Mapping[str, Any],
    *,
    by: str | None = None,
    stock_table: Source | None = None,
    spawners_per_recruit: Mapping[str, float] | float | None = None,
    **options: Any,
) -> RegionData:
    """Read several stocks, for ``JointStockRecruit``.

    They must count spawners and recruits in the same units and at the same age, unless each has
    its spawners per recruit. A stock that cannot be read is left out, and the answer says so.

    Parameters
    ----------
    source, by
        A table and the column that tells its stocks apart, or a dictionary of stock-recruit data.
    stock_table
        A table that names the stocks in that column, or else in its first. It may have
        ``spawners_per_recruit``, and a prior for capacity: ``s_max_median`` and ``s_max_upper``
        for Ricker, ``ceiling_median`` for Beverton-Holt, and ``log_sd``. A blank keeps the default.
    spawners_per_recruit
        Unfished, by name or for all that the table lacks. It is 1 where recruits are adults.
    **options
        Those of ``read_stock_recruit``.

    Returns
    -------
    RegionData
        Its ``stocks`` are the data of each.

    Raises
    ------
    InputError
        If fewer than three stocks can be read, or if one seems to be in other units.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> len(br.read_region({str(i): br.datasets.simulated_stock(seed=i) for i in range(3)}).stocks)
    3
    """
    groups = source if by is None else read_groups("stock-recruit", source, by=by, **options)
    kinds = StockRecruitData | InputError
    if not (isinstance(groups, Mapping) and all(isinstance(g, kinds) for g in groups.values())):
        raise InputError(
            "Give a table and the column that names its stocks, as by=, or a dictionary of stocks "
            "by name, as read_groups() gives."
        )
    if by is None and options:
        raise InputError(f"The stocks are already read, so {listing(options)} cannot apply.")
    return region_of(groups, stock_table, spawners_per_recruit, by)


def region_of(
    groups: Mapping[str, StockRecruitData | InputError],
    stock_table: Source | None = None,
    per_recruit: Mapping[str, float] | float | None = None,
    by: str | None = None,
) -> RegionData:
    stocks = {str(k): data for k, data in groups.items() if isinstance(data, StockRecruitData)}
    unread = {str(k): f"Left out {k}. {why}" for k, why in groups.items() if str(k) not in stocks}
    if len(stocks) < LEAST_STOCKS:
        raise InputError(
            f"A joint model needs three or more stocks, and there are {len(stocks)}. "
            + next(iter(unread.values()), "Add stocks.")
        )
    about = pd.DataFrame(index=list(stocks), columns=list(_ABOUT), dtype=float)
    told: tuple[str, ...] = ()
    if stock_table is not None:
        about, told = _about(open_table(stock_table, [by], Opening()), by, list(map(str, groups)))
        about = about.loc[list(stocks)]
    if isinstance(per_recruit, Mapping):
        per_recruit = {str(name): value for name, value in per_recruit.items()}
    about[PER_RECRUIT] = about[PER_RECRUIT].fillna(pd.Series(per_recruit, about.index, float))
    _require_one_scale(stocks, about, scaled=per_recruit is not None)

    frame = pd.concat({name: data.frame for name, data in stocks.items()}, names=["group"])
    described = {
        name: data.to_json() | {"frame": None, "columns": list(data.frame)}
        for name, data in stocks.items()
    }
    details = {
        "stocks": described,
        "about": {name: column.dropna().to_dict() for name, column in about.items()},
        "unread": list(unread),
    }
    file, *others = {data.source.removesuffix(f", {name}") for name, data in stocks.items()}
    return RegionData(
        frame.droplevel(1).reset_index(),
        f"{len(stocks)} stocks{f' of {file}' * (not others)}",
        (*unread.values(), *told, *_merged_notices(stocks)),
        any(data.simulated for data in stocks.values()),
        details,
    )


def _merged_notices(stocks: Mapping[str, StockRecruitData]) -> list[str]:
    whose: dict[str, list[str]] = {}
    for name, data in stocks.items():
        for notice in data.notices:
            whose.setdefault(notice, []).append(name)
    return [
        notice if len(some) == len(stocks) else f"{listing(some, 6)}: {notice}"
        for notice, some in whose.items()
    ]


def _about(table: Table, by: str | None, stocks: list[str]) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The table's values by stock, and its notices. A stock may have many rows that agree."""
    headers = [names.words(header) for header in table.header]
    key = headers.index(names.words(by)) if by and names.words(by) in headers else 0
    labels = pd.Series(table.labels(key)).map(names.label_key)
    about = pd.DataFrame(index=stocks, columns=list(_ABOUT), dtype=float)
    keys = about.index.map(names.label_key)
    if lacking := listing(about.index[~keys.isin(labels)]):
        if len(strange := table.labels(key)[~labels.isin(keys)]):
            raise InputError(
                f"{table.origin} has no row for {lacking}, but its column {table.header[key]!r} "
                f"has {listing(dict.fromkeys(strange))}. Spell the names as in the data, or remove "
                "those rows."
            )
        table.note(f"There are no values for {lacking}.")
    for what, pattern in _ABOUT.items():
        role = names.Role(what, "a table that has only one of them", pattern)
        if (column := table.find(role)) is None:
            continue
        values = pd.Series(table.numbers(column)).where(labels.isin(keys))
        firsts = values.groupby(labels).first()
        table.refuse(
            (values == 0).to_numpy(), column, "must be above 0. Leave it blank if unknown."
        )
        differs = values.notna() & (values != labels.map(firsts))
        table.refuse(differs.to_numpy(), column, "differs from this stock's earlier row. Keep one.")
        about[what] = firsts.reindex(keys).to_numpy()
    has_prior = about[["s_max_median", "ceiling_median"]].notna().any(axis=1)
    if not has_prior.any() and about[PER_RECRUIT].isna().all():
        raise InputError(
            f"{table.origin} has no values of {PER_RECRUIT}, s_max_median or ceiling_median. Its "
            f"columns are: {listing(table.header, 30)}. Rename the right one."
        )
    sd, median, upper = about["log_sd"], about["s_max_median"], about["s_max_upper"]
    faults = {
        "has no log_sd. Give the SD of the log of its capacity, such as 0.3": has_prior & sd.isna(),
        "has a log_sd over 5. It is the SD of a log, such as 0.3, and no percentage": sd > 5,
        "needs an s_max_median below its s_max_upper": upper.notna() & ~(upper > median),
    }
    for problem, bad in faults.items():
        if bad.any():
            raise InputError(f"{table.origin}: {about.index[bad][0]} {problem}.")
    return about, tuple(f"{table.origin}: {notice}" for notice in table.all_notices())


def _require_one_scale(
    stocks: Mapping[str, StockRecruitData], about: pd.DataFrame, *, scaled: bool
) -> None:
    per_recruit = about[PER_RECRUIT]
    if not scaled and per_recruit.isna().all():
        require_same_units(stocks)
    elif not (known := per_recruit.between(0, np.inf, "neither")).all():
        raise InputError(
            f"There are no spawners per recruit above 0 for {listing(about.index[~known])}. Give "
            "them for every stock, or leave those stocks out."
        )
    largest = pd.DataFrame({name: data.frame.max() for name, data in stocks.items()}).T
    should_be_near_1 = {
        "spawners per recruit": _ratios(stocks) * per_recruit / _USUAL_REPLACEMENT,
        "s_max_median": about["s_max_median"] / largest["spawners"],
        "ceiling_median": about["ceiling_median"] / largest["recruits"],
    }
    for what, factors in should_be_near_1.items():
        if len(off := _far_from_1(factors)):
            raise InputError(
                f"The {what} of {listing(off.index)} seem to be in other units than the data: "
                f"about {_times(off.iloc[0])} for {off.index[0]}. Mend the units."
            )


def require_same_units(stocks: Mapping[str, StockRecruitData]) -> None:
    """Refuse, by name, any stock whose recruits per spawner are far from the usual stock's."""
    ratios = _ratios(stocks)
    usual = ratios.quantile(0.5, interpolation="lower")
    if len(off := _far_from_1(ratios / usual)):
        raise InputError(
            f"{listing(off.index)} seem{'s' * (len(off) == 1)} to be in other units than the other "
            f"stocks: {off.index[0]} has {ratios[off.index[0]]:.3g} recruits per spawner, "
            f"and the usual stock has {usual:.3g}. Mend the units, leave "
            f"{'it' if len(off) == 1 else 'them'} out, or give each stock's spawners per recruit."
        )


def _ratios(stocks: Mapping[str, StockRecruitData]) -> pd.Series:
    return pd.Series({k: np.median(d["recruits"] / d["spawners"]) for k, d in stocks.items()})


def _far_from_1(factors: pd.Series) -> pd.Series:
    return factors[np.log(factors).abs() > np.log(_OTHER_UNITS)]


def _times(factor: float) -> str:
    return f"{max(factor, 1 / factor):,.0f} times too {'large' if factor > 1 else 'small'}"
