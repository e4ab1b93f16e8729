"""The real stocks that the lessons use, and a simulation to stand in for each."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayesrecruit import datasets
from bayesrecruit.data.stock_recruit import StockRecruitData, read_stock_recruit
from bayesrecruit.datasets.simulated import persistent
from bayesrecruit.errors import require_choice


@dataclass(frozen=True, kw_only=True)
class Stock:
    """Where a stock is in the catalogue, and round numbers that give a simulation its character.

    Attributes
    ----------
    history
        The spawning stock in a few years, from the first to the last.
    jitter
        The SD of log spawners about that history.
    curve
        Median recruits, given the spawners.
    sigma, phi
        The SD and the autocorrelation of log recruits about the curve.
    """

    title: str
    dataset: str
    code: str | None = None
    history: dict[int, float]
    jitter: float
    curve: Callable[[np.ndarray], np.ndarray]
    sigma: float
    phi: float = 0.0

    def stand_in(self) -> StockRecruitData:
        rng = np.random.default_rng(0)
        years = np.arange(min(self.history), max(self.history) + 1)
        trend = np.interp(years, list(self.history), np.log(list(self.history.values())))
        spawners = np.exp(trend + self.jitter * rng.standard_normal(len(years)))
        errors = persistent(self.sigma * rng.standard_normal(len(years)), self.phi)
        recruits = self.curve(spawners) * np.exp(errors)
        table = {"year_class": years, "spawners": spawners.round(), "recruits": recruits.round()}
        source = f"Simulated stand-in for {self.title}"
        return read_stock_recruit(table).replace(source=source, notices=(), simulated=True)


ASSESSMENT = "north-sea-plaice-assessment"
STOCKS = {
    "kenai-sockeye": Stock(
        title="Kenai River sockeye",
        dataset="kenai-sockeye",
        history={1968: 1e5, 1980: 6e5, 1990: 1.2e6, 2018: 1.2e6},
        jitter=0.3,
        curve=lambda s: 6 * s * np.exp(-s / 1.8e6),
        sigma=0.5,
    ),
    "goodnews-sockeye": Stock(
        title="Goodnews River sockeye",
        dataset="goodnews-sockeye",
        history={1981: 3.5e4, 2011: 3.5e4},
        jitter=0.5,
        curve=lambda s: np.full_like(s, 5e4),
        sigma=0.5,
    ),
    "north-sea-herring": Stock(
        title="North Sea herring",
        dataset="myers",
        code="HERRNS",
        history={1947: 4e6, 1964: 2e6, 1976: 7e4, 1987: 1e6},
        jitter=0.15,
        curve=lambda s: 2e4 * s / (4e5 + s),
        sigma=0.55,
    ),
    "georges-bank-haddock": Stock(
        title="Georges Bank haddock",
        dataset="myers",
        code="HAD5Z",
        history={1931: 1.2e5, 1963: 1.6e5, 1973: 1.5e4, 1979: 6e4, 1993: 1.2e4, 1998: 4e4},
        jitter=0.12,
        curve=lambda s: 2e5 * s / (5e5 + s),
        sigma=1.2,
        phi=0.5,
    ),
}


def stock(name: str, *, simulated: bool = False) -> StockRecruitData:
    """A lesson's real stock if it has been downloaded, or else a labelled simulation of it.

    It prints which, with the credit for the data or the way to get them.

    Parameters
    ----------
    name
        ``kenai-sockeye``, ``goodnews-sockeye``, ``north-sea-herring`` or ``georges-bank-haddock``.
    simulated
        Whether to give the simulation even if the real stock is at hand.
    """
    require_choice("stock", name, STOCKS)
    wanted = STOCKS[name]
    if simulated or not is_at_hand(wanted.dataset, wanted.title):
        return wanted.stand_in()
    data: StockRecruitData = datasets.load(wanted.dataset, wanted.code)
    return data.replace(source=wanted.title)


def is_at_hand(dataset: str, title: str) -> bool:
    """It prints the credit for the data, or the way to get them."""
    entry = datasets.catalogue().loc[dataset]
    if entry["at_hand"]:
        print(f"Real data: {title}.\nCredit: {entry['credit']}.")
    else:
        print(
            f"SIMULATED DATA stand in for {title}, whose real data are not on this computer.\n"
            "To get them, run course.download_stocks() once, and then run this lesson again."
        )
    return bool(entry["at_hand"])


def download_stocks() -> None:
    """Download every real stock that the lessons use, unless it is at hand."""
    for dataset in dict.fromkeys([*(wanted.dataset for wanted in STOCKS.values()), ASSESSMENT]):
        datasets.download(dataset)
