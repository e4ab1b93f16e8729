"""The paper prints no data. These are the public series of its stocks, and simulated stand-ins."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np

from bayesrecruit import datasets
from bayesrecruit.data.stock_recruit import StockRecruitData, read_stock_recruit
from bayesrecruit.datasets import noaa
from bayesrecruit.datasets.entries import ENTRIES
from bayesrecruit.datasets.originals import ORIGINALS, sha256
from bayesrecruit.datasets.simulated import persistent
from bayesrecruit.errors import InputError
from bayesrecruit.papers import sources
from bayesrecruit.papers.ledger import LATER_DATA, SIMULATION, Ledger, Settings, published


class Source(NamedTuple):
    """``key`` names its tables in the ledger. Only the paper's years can be said to agree."""

    key: str
    title: str
    about: str
    basis: str = LATER_DATA
    comparable: bool = False


MYERS = Source(
    "Myers' data",
    "Myers' database",
    "It is of the paper's period, and has six of the stocks. All its years lie within the paper's. "
    "Haddock is nearly the paper's own series, and both cod are from surveys, as the paper's are.",
    comparable=True,
)
NOAA_THEN = Source(
    "NOAA data, the paper's years",
    "Stock SMART, the paper's years",
    "These are assessments of 2008 to 2015, cut to the paper's years. Most start in about 1980, "
    "and the paper built all but haddock from surveys, so they are shorter and different series. "
    "The paper's fits for witch flounder and Georges Bank winter flounder stop at gaps in 1983 and "
    "1988, so those two share few years with ours, and are not scored.",
    comparable=True,
)
NOAA = Source("NOAA data", "Stock SMART, all years", "These are the same assessments, uncut.")
NOAA_NOW = Source(
    "newest NOAA data",
    "Stock SMART, the newest assessments",
    "Most are of 2022 to 2025. Some stocks' boundaries have been redrawn since the paper.",
)
SIMULATED = Source(
    "simulated data",
    "Simulated stocks",
    "Each is simulated at the paper's series length, from the model that the paper ranked first. "
    "They show how AICc and LOO compare on such series, and say nothing of the real stocks.",
    basis=SIMULATION,
)

_MYERS = {
    "gom-american-plaice": "AMPL5YZ",
    "gom-cod": "COD5Y2",
    "gb-haddock": "HAD5Z",
    "gb-cod": "COD5Z2",
    "gb-yellowtail-flounder": "YELL5Z",
    "sne-yellowtail-flounder": "YELLSNE",
}
_NEWEST = {
    "gom-american-plaice": "American plaice - Gulf of Maine / Georges Bank",
    "gom-witch-flounder": "Witch flounder - Northwestern Atlantic Coast",
    "gom-cod": "Atlantic cod - Western Gulf of Maine",
    "gom-white-hake": "White hake - Gulf of Maine / Georges Bank",
    "gom-yellowtail-flounder": "Yellowtail flounder - Cape Cod / Gulf of Maine",
    "gb-haddock": "Haddock - Georges Bank",
    "gb-cod": "Atlantic cod - Georges Bank",
    "gb-yellowtail-flounder": "Yellowtail flounder - Georges Bank",
    "gb-winter-flounder": "Winter flounder - Georges Bank",
    "sne-winter-flounder": "Winter flounder - Southern New England / Mid-Atlantic",
    "sne-yellowtail-flounder": "Yellowtail flounder - Southern New England / Mid-Atlantic",
}
# Where a series had gaps, the paper fitted its longest unbroken run.
_UNBROKEN = {
    "gom-witch-flounder": (1963, 1983),
    "gb-winter-flounder": (1963, 1988),
    "sne-winter-flounder": (1970, 1996),
}
# The paper prints no parameters. Its recruits have CVs of 59% to 133%, and this gives 80%.
_SIGMA = 0.7

Series = Iterator[tuple[Source, str, StockRecruitData]]


def paper_years(stock: str) -> tuple[int, int]:
    about = published("brodziak_2001_table1").loc[stock]
    first, last = about[["estimated_years", "spa_years"]].dropna().iloc[0].split("-")
    return int(first), int(last)


def can_agree(source: Source, stock: str) -> bool:
    """Whether a series is of the years that the paper fitted."""
    last = paper_years(stock)[1]
    return source.comparable and _UNBROKEN.get(stock, (0, last))[1] == last


def public(ledger: Ledger, settings: Settings) -> Series:
    """Each series at hand, with its source and stock. The ledger is told of those that are not."""
    for source, stock, whole in _as_published(ledger, settings):
        years = "{}-{}".format(*paper_years(stock)) if source.comparable else None
        try:
            data = read_stock_recruit(whole.frame, year_classes=years, exclude_filled=True)
        except InputError as error:
            ledger.missing.append(f"{stock} in {source.title} cannot be fitted. {error}")
            continue
        notices = tuple(dict.fromkeys([*data.notices, *whole.notices]))
        yield source, stock, data.replace(source=f"{stock} ({source.title})", notices=notices)


def _as_published(ledger: Ledger, settings: Settings) -> Series:
    names = ["myers"] if settings.stock_smart else ["myers", "stock-smart"]
    found = sources.at_hand(ledger, names, "Real series of the stocks")
    if "myers" in found:
        yield from ((MYERS, stock, datasets.load("myers", code)) for stock, code in _MYERS.items())
    path = settings.stock_smart or ORIGINALS[noaa.FILE].at_hand()
    if path is None:
        ledger.missing[-1] += " --stock-smart FILE also takes a copy of NOAA's file."
        return
    entry = ENTRIES["stock-smart"]
    eleven = {name: datasets.stock_smart(name, path=path) for name in datasets.STOCK_SMART_STOCKS}
    for source in (NOAA_THEN, NOAA):
        for stock, data in eleven.items():
            yield source, stock, entry.credited(data, data.source)
    if sha256(path) != ORIGINALS[noaa.FILE].sha256:
        ledger.missing.append(
            f"NOAA's newest assessments, which only the whole published file has. {path.name} "
            "differs from it."
        )
        return
    for stock, name in _NEWEST.items():
        newest = cast(StockRecruitData, entry.read([path], name, {}))
        yield NOAA_NOW, stock, entry.credited(newest, name)


def simulated(seed: int) -> Series:
    """Spawners vary about fivefold, and phi is the paper's estimate where errors are correlated."""
    for number, (stock, paper) in enumerate(published("brodziak_2001_table4").iterrows()):
        first, last = _UNBROKEN.get(stock) or paper_years(stock)
        count, rng = last - first + 1, np.random.default_rng([seed, number])
        weights = paper.filter(regex="iid|ar1")
        curve, _, errors = weights.idxmax().rpartition("-")
        phi = 100 * paper["expected_phi"] / weights.filter(like="ar1").sum() * (errors == "ar1")
        stock_size = np.exp(0.5 * persistent(rng.standard_normal(count), 0.8))
        x = stock_size / stock_size.max()
        median = {"constant": 1.0, "beverton-holt": x / (0.3 + x), "ricker": x * np.exp(-2 * x)}
        noise = _SIGMA * persistent(rng.standard_normal(count), phi)
        table = {
            "year_class": np.arange(first, last + 1),
            "spawners": 1000 * x,
            "recruits": 1000 * median[curve] * np.exp(noise),
        }
        data = read_stock_recruit(table)
        yield (
            SIMULATED,
            stock,
            data.replace(source=f"{stock}, simulated", notices=(), simulated=True),
        )
