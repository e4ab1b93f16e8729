"""NOAA's assessments in Stock SMART, among them the eleven stocks of Brodziak et al. (2001)."""

from __future__ import annotations

import gzip
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import pandas as pd

from bayesrecruit.data.columns import as_cells
from bayesrecruit.data.sources import open_table
from bayesrecruit.data.stock_recruit import StockRecruitData, read_stock_recruit
from bayesrecruit.data.table import Table
from bayesrecruit.datasets.originals import ORIGINALS, sha256
from bayesrecruit.errors import InputError, require_choice
from bayesrecruit.files import PathLike, as_path, cache_folder, write_whole

FILE = "stock_recruit/stock_assessment_data.rda"
_METRICS = ("Abundance", "Recruitment")
_ABOUT = ["stock_name", "assessment_id", "assessment_year"]
_KEPT = [*_ABOUT, "year", "value", "metric", "description", "units"]

# Stock SMART's assessment of each of the paper's stocks, as near to its years as there is one.
_ASSESSMENTS = {
    "gom-american-plaice": 5917,
    "gom-witch-flounder": 1345,
    "gom-cod": 1478,
    "gom-white-hake": 1338,
    "gom-yellowtail-flounder": 1496,
    "gb-haddock": 1321,
    "gb-cod": 1318,
    "gb-yellowtail-flounder": 2608,
    "gb-winter-flounder": 1341,
    "sne-winter-flounder": 1343,
    "sne-yellowtail-flounder": 1347,
}
STOCK_SMART_STOCKS = tuple(_ASSESSMENTS)


def stock_smart(stock: str, *, path: PathLike | None = None) -> StockRecruitData:
    """Load one of the eleven stocks of Brodziak et al. (2001) from NOAA's Stock SMART.

    Unless a copy is at hand, the first call downloads a pinned 0.9 MB file and checks its hash.
    It takes a minute or two to unpack, and later calls use the cache. These are later assessments
    than the paper's own series. The data are a work of the US government.

    Parameters
    ----------
    stock : str
        One of ``STOCK_SMART_STOCKS``.
    path : path, optional
        A local copy of ``stock_assessment_data.rda``, or a table cut from it, to use instead.

    Returns
    -------
    StockRecruitData
        With the recruits lagged by their stated age.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> br.datasets.stock_smart("gom-witch-flounder").source  # doctest: +SKIP
    'gom-witch-flounder (NOAA Stock SMART assessment 1345)'
    """
    require_choice("stock", stock, STOCK_SMART_STOCKS)
    try:
        file = ORIGINALS[FILE].download() if path is None else as_path(path)
    except InputError as error:
        raise InputError(
            f"{error} Or pass it as path= (on the command line, --stock-smart FILE)."
        ) from None
    data = read(file, _ASSESSMENTS[stock], {})
    return data.replace(source=f"{stock} (NOAA Stock SMART assessment {_ASSESSMENTS[stock]})")


def stocks(path: Path) -> pd.DataFrame:
    """The paper's eleven, then each stock's newest assessment that has both series."""
    rows = _both_series(path).astype({"year": float})
    assessments = rows.groupby("assessment_id").agg(
        name=("stock_name", "first"),
        assessed=("assessment_year", "first"),
        first=("year", "min"),
        last=("year", "max"),
    )
    described = rows.groupby(["assessment_id", "metric"])["description"].first().unstack()
    assessments["spawners"] = described["Abundance"]
    assessments["recruits"] = described["Recruitment"]
    assessments = assessments.reset_index(names="assessment")
    whole = ["assessment", "assessed", "first", "last"]
    assessments[whole] = assessments[whole].astype(float).astype(int)
    short_names = pd.DataFrame(_ASSESSMENTS.items(), columns=["stock", "assessment"])
    newest = assessments.sort_values(["name", "assessed", "assessment"])
    newest = newest.drop_duplicates("name", keep="last")
    listed = [short_names.merge(assessments), newest.assign(stock=newest["name"])]
    return pd.concat(listed).drop(columns="name").set_index("stock")


def read(path: Path, assessment: int, options: dict[str, Any]) -> StockRecruitData:
    """One assessment by its number. ``options`` are for ``read_stock_recruit``."""
    table = _both_series(path)
    rows = table[table["assessment_id"] == assessment]
    if rows.empty:
        raise InputError(
            f"{path} lacks assessment {assessment}. Use the pinned file, {ORIGINALS[FILE].url}."
        )
    return read_stock_recruit(rows.drop(columns=_ABOUT, errors="ignore"), **options)


def _both_series(path: Path) -> pd.DataFrame:
    """The rows of the assessments that have both abundance and recruitment."""
    if not path.is_file():
        open_table(path)  # for its message
    return _kept_rows(path, cache_folder() / "data" / f"{sha256(path)}-both-series.csv.gz")


@lru_cache(maxsize=1)
def _kept_rows(path: Path, kept: Path) -> pd.DataFrame:
    """The whole file is slow to parse, so the rows that matter are kept in a file of their own."""
    with suppress(InputError):  # absent, or damaged, which gzip's checksum shows
        return _frame(open_table(kept))
    rows = _frame(open_table(path))
    if "metric" not in rows:  # already a column for each
        return rows
    rows = rows[rows["metric"].isin(_METRICS)].filter(_KEPT)
    rows = rows[rows.groupby("assessment_id")["metric"].transform("nunique") == len(_METRICS)]
    with suppress(OSError):
        write_whole(kept, gzip.compress(rows.to_csv(index=False).encode(), compresslevel=3))
    return rows


def _frame(table: Table) -> pd.DataFrame:
    cells = pd.DataFrame(dict(zip(table.header, map(as_cells, table.columns), strict=True)))
    return cells.assign(assessment_id=table.numbers(table.named("assessment_id", "Stock SMART")))
