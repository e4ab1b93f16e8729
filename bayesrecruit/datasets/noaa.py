"""NOAA's assessments of the eleven stocks of Brodziak et al. (2001), from Stock SMART."""

from __future__ import annotations

import gzip
import hashlib
from contextlib import suppress
from pathlib import Path

import pandas as pd

from bayesrecruit.data.columns import as_cells
from bayesrecruit.data.sources import open_table
from bayesrecruit.data.stock_recruit import StockRecruitData, read_stock_recruit
from bayesrecruit.data.table import Table
from bayesrecruit.errors import InputError, require_choice
from bayesrecruit.files import PathLike, as_path, cache_folder, write_whole

URL = (
    "https://raw.githubusercontent.com/NOAA-EDAB/stocksmart/"
    "92edaacd3dc32ac563046f932692ab8c39d064a6/data/stock_assessment_data.rda"
)
SHA256 = "235d57e637d06cc3f0d3a9081a5f2c1daf2a992af4e507daa7d282864cbaa4d8"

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
    """One of ``STOCK_SMART_STOCKS``, with recruits lagged by their stated age.

    The first call downloads a pinned 0.9 MB file, checks its hash, and takes up to a minute to
    unpack it. Later calls use the cache. These are later assessments than the paper's own series.
    The data are a work of the US government.

    Parameters
    ----------
    path
        A local copy of ``stock_assessment_data.rda``, or a table cut from it, to use instead.
    """
    require_choice("stock", stock, STOCK_SMART_STOCKS)
    table = _eleven_stocks(_download() if path is None else as_path(path))
    data = read_stock_recruit(table, select={"assessment_id": _ASSESSMENTS[stock]})
    return data.replace(source=f"{stock} (NOAA Stock SMART assessment {_ASSESSMENTS[stock]})")


def _download() -> Path:
    import pooch

    try:
        downloader = pooch.HTTPDownloader(timeout=10)
        folder = cache_folder() / "data"
        return Path(
            pooch.retrieve(URL, f"sha256:{SHA256}", f"{SHA256}.rda", folder, downloader=downloader)
        )
    except (OSError, ValueError) as error:
        problem = "did not match its hash" if "hash" in str(error) else "could not be downloaded"
        raise InputError(
            f"The Stock SMART file {problem}. Get {URL} on a machine with a network, and pass it "
            "as path= (on the command line, --stock-smart FILE)."
        ) from None


def _eleven_stocks(path: Path) -> Table:
    """The rows of the eleven assessments, cached because the whole file is slow to parse."""
    if not path.is_file():
        return open_table(path)  # for its message
    with path.open("rb") as file:
        cut = cache_folder() / "data" / f"{hashlib.file_digest(file, 'sha256').hexdigest()}.csv.gz"
    with suppress(InputError):  # absent, or damaged, which gzip's checksum shows
        return open_table(cut)
    table = open_table(path)
    wanted = pd.Series(table.numbers(table.named("assessment_id", "Stock SMART"))).isin(
        _ASSESSMENTS.values()
    )
    table = table.rows(wanted.to_numpy())
    if not len(table):
        raise InputError(f"{path} has none of the eleven assessments. Use the pinned file, {URL}.")
    with suppress(OSError):
        cells = dict(zip(table.header, map(as_cells, table.columns), strict=True))
        write_whole(cut, gzip.compress(pd.DataFrame(cells).to_csv(index=False).encode()))
    return table
