"""The catalogue of public datasets: how each is read, and whom to credit."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from bayesrecruit.data.base import Data
from bayesrecruit.data.groups import READERS
from bayesrecruit.data.stock_recruit import StockRecruitData, read_stock_recruit
from bayesrecruit.datasets import noaa, populations
from bayesrecruit.datasets.originals import ORIGINALS, Original

_ADFG = "Alaska Department of Fish and Game"
_DFO = "Fisheries and Oceans Canada"
_NEFSC = "NOAA Northeast Fisheries Science Center"
_SMS = tuple(f"myers_cadigan/raw/fleet_{part}" for part in ("catch.in", "info.dat", "names.in"))
_SEINE = "Several hauls at one site in one year are repeated counts, and most of age 1 are 0."

_MYERS_COLUMNS = {"year": "year_class", "ssb": "spawners", "r": "recruits"}
D = TypeVar("D", bound=Data)


def _the_file_itself(path: Path) -> Path:
    return path


@dataclass(frozen=True, kw_only=True)
class Entry:
    """A dataset that an ordinary reader can read, once its files are laid out.

    Attributes
    ----------
    kind
        The reader, as in ``bayesrecruit read KIND``.
    files
        Keys of ``ORIGINALS``.
    cautions
        What a user must know before trusting a fit. They become the data's first notices.
    lay_out
        Turns the files' paths into something that the reader takes.
    by
        The column that tells the stocks apart, if there are several.
    options
        For the reader.
    """

    name: str
    kind: str
    about: str
    credit: str
    files: tuple[str, ...]
    cautions: tuple[str, ...] = ()
    lay_out: Callable[..., Any] = _the_file_itself
    by: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def originals(self) -> list[Original]:
        return [ORIGINALS[file] for file in self.files]

    def stocks(self, paths: list[Path]) -> pd.DataFrame:
        """A row for each stock, indexed by the name that ``read`` takes."""
        names = pd.read_csv(paths[0], usecols=[self.by])[self.by].str.strip()
        return names.groupby(names, sort=False).size().to_frame("rows").rename_axis("stock")

    def read(self, paths: list[Path], stock: str | None, options: dict[str, Any]) -> Data:
        options = {**self.options, **options}
        if self.by:
            options["select"] = {**(options.get("select") or {}), self.by: stock}
        data: Data = READERS[self.kind](self.lay_out(*paths), **options)
        return data

    def credited(self, data: D, source: str) -> D:
        """The data under this name, with the cautions and the credit among its notices."""
        notices = (*self.cautions, *data.notices, f"Credit for the data: {self.credit}.")
        return data.replace(source=source, notices=notices)


class MyersDatabase(Entry):
    """R. A. Myers' database of spawners and recruits, a stock at a time."""

    def stocks(self, paths: list[Path]) -> pd.DataFrame:
        """Those with at least one pair."""
        pairs = _myers_table(paths[0]).dropna(subset=["spawners", "recruits"])
        table = pairs.groupby("stockid").agg(
            name=("common_name", "first"),
            species=("species", "first"),
            area=("area", "first"),
            first=("year_class", "min"),
            last=("year_class", "max"),
            pairs=("year_class", "size"),
        )
        return table.rename_axis("stock")

    def read(self, paths: list[Path], stock: str | None, options: dict[str, Any]) -> Data:
        table = _myers_table(paths[0])
        rows = table[table["stockid"] == stock]
        data = read_stock_recruit(rows[list(_MYERS_COLUMNS.values())], **options)
        facts = rows.iloc[0].fillna("not stated")
        about = (
            f"{facts['common_name']}, {facts['area']}. Spawners: {facts['ssb_units']}. "
            f"Recruits: {facts['r_units']}, at age {facts['r_age']}."
        )
        age = int(facts["r_age"]) if facts["r_age"].isdecimal() else None
        return data.replace(
            notices=(*data.notices, about), details={**data.details, "recruit_age": age}
        )


@lru_cache(maxsize=1)
def _myers_table(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path, dtype={"r_age": str}, encoding_errors="replace", low_memory=False)
    return table.rename(columns=_MYERS_COLUMNS)


class StockSmart(Entry):
    """NOAA's assessments, a stock at a time."""

    def stocks(self, paths: list[Path]) -> pd.DataFrame:
        return noaa.stocks(paths[0])

    def read(
        self, paths: list[Path], stock: str | None, options: dict[str, Any]
    ) -> StockRecruitData:
        chosen = self.stocks(paths).loc[stock]
        data = noaa.read(paths[0], chosen["assessment"], options)
        about = f"Assessment {chosen['assessment']}, of {chosen['assessed']}."
        return data.replace(notices=(*data.notices, about))


# The catalogue.


def _salmon(name: str, about: str, agencies: str, file: str, by: str | None = None) -> Entry:
    return Entry(
        name=name,
        kind="stock-recruit",
        about=about,
        credit=f"{agencies}; from the salmon compilation of {_DFO}",
        files=(f"salmon/{file}.csv",),
        by=by,
    )


def _population(
    name: str, about: str, credit: str, lay_out: Callable[..., Any], *files: str
) -> Entry:
    return Entry(
        name=name,
        kind="surveys",
        about=f"{about}: trawl surveys up to age {populations.OLDEST}",
        credit=credit,
        files=files,
        lay_out=lay_out,
        cautions=(
            "These are later versions of the series of Myers and Cadigan (1993), and may lack some "
            "of the paper's years and surveys. The surveys' timings are approximate.",
        ),
    )


_ALL = (
    MyersDatabase(
        name="myers",
        kind="stock-recruit",
        about="Hundreds of stocks worldwide, as they were assessed in the 1990s",
        credit="R. A. Myers' stock-recruitment database, as copied by C. M. Free",
        files=("stock_recruit/myers_database.csv",),
        by="stockid",
    ),
    StockSmart(
        name="stock-smart",
        kind="stock-recruit",
        about="Assessments of US stocks, with Brodziak et al.'s eleven under short names",
        credit="NOAA Fisheries Stock SMART, a work of the US government",
        files=(noaa.FILE,),
        by="stock_name",
        cautions=(
            "Stock SMART's abundance is not always the spawning stock, and an assessment may have "
            "drawn its recruits towards a curve of its own. Check what was taken for the spawners.",
        ),
    ),
    Entry(
        name="north-sea-plaice-assessment",
        kind="stock-recruit",
        about="A whole assessment of North Sea plaice, 1957-2017, which also has its life history",
        credit="ICES, as the example stock ple4 of the R package FLCore",
        files=("assessments/flr_ple4.RData",),
        cautions=("This is an example that comes with FLCore, and not the current assessment.",),
    ),
    Entry(
        name="alaska-pink-salmon",
        kind="stock-recruit",
        about="Pink salmon of northern Southeast Alaska in thousands, with the covariate SST",
        credit="Quinn and Deriso (1999), Table 3.1, as copied in D. H. Ogle's FSAdata",
        files=("reference/PSalmonAK.csv",),
        options={"year_class": "year", "spawners": "escapement", "recruits": "return"},
    ),
    _salmon(
        "pink-salmon",
        "Pink salmon from Washington to Alaska, with odd and even years in one series",
        "US and Canadian fisheries agencies",
        "pink",
        by="stock",
    ),
    _salmon("coho-salmon", "Brood tables of Alaskan coho", _ADFG, "coho", by="Stock"),
    _salmon(
        "fraser-sockeye",
        "Brood tables of Fraser River sockeye",
        _DFO,
        "fraser_sockeye_summary",
        by="production_stock_name",
    ),
    _salmon("goodnews-sockeye", "Goodnews River sockeye's brood table", _ADFG, "goodnews_sockeye"),
    _salmon("kenai-sockeye", "Kenai River sockeye's brood table", _ADFG, "kenai_sockeye"),
    _salmon(
        "skeena-chinook", "Brood tables of Skeena River Chinook", _DFO, "skeena_chinook", "Stocks"
    ),
    _population(
        "north-sea-haddock",
        "North Sea haddock",
        "ICES North Sea working group (WGNSSK), 2012",
        populations.north_sea_haddock,
        "lowestoft/nshaddock_2012_unshifted.dat",
    ),
    _population(
        "north-sea-whiting",
        "North Sea whiting",
        "ICES multispecies working group (WGSAM), 2011",
        populations.north_sea_whiting,
        *_SMS,
    ),
    _population(
        "north-sea-plaice",
        "North Sea plaice",
        "ICES North Sea and multispecies working groups (WGNSSK and WGSAM)",
        populations.north_sea_plaice,
        "lowestoft/nsplaice_2012_fleet.txt",
        *_SMS,
    ),
    _population(
        "georges-bank-haddock",
        "Georges Bank haddock",
        f"{_NEFSC}; {_DFO}",
        populations.georges_bank_haddock,
        "lowestoft/us_GBhaddock_survey.dat",
    ),
    _population(
        "georges-bank-yellowtail",
        "Georges Bank yellowtail flounder",
        f"{_NEFSC}; {_DFO}",
        populations.georges_bank_yellowtail,
        "myers_cadigan/raw/georges_bank_yellowtail.txt",
    ),
    _population(
        "gulf-of-maine-cod",
        "Gulf of Maine cod",
        f"{_NEFSC}; Massachusetts Division of Marine Fisheries",
        populations.new_england,
        "lowestoft/us_GOMcod_survey.dat",
    ),
    _population(
        "gulf-of-maine-haddock",
        "Gulf of Maine haddock",
        _NEFSC,
        populations.new_england,
        "lowestoft/us_GOMhaddock_survey.dat",
    ),
    _population(
        "southern-new-england-yellowtail",
        "Southern New England and Mid-Atlantic yellowtail flounder",
        _NEFSC,
        populations.new_england,
        "lowestoft/us_SNEMAYT_survey.dat",
    ),
    Entry(
        name="icelandic-haddock",
        kind="surveys",
        about=f"Icelandic haddock: the March survey up to age {populations.OLDEST}",
        credit="Marine and Freshwater Research Institute, Iceland",
        files=("surveys/haddock_march_survey_1985_2021.dat",),
        lay_out=populations.icelandic_haddock,
        cautions=(
            "This is a later version of the survey in Gudmundsson (2004). It has no estimate of "
            "the stock, which a forecast needs.",
        ),
    ),
    Entry(
        name="alaska-cod-seine",
        kind="stations",
        about="Beach-seine counts of young Pacific cod in the Gulf of Alaska",
        credit="M. Litzow and A. Abookire",
        files=("surveys/goa_juvenile_cod_seine.csv",),
        options={"species": "cod"},
        cautions=(_SEINE,),
    ),
    Entry(
        name="kodiak-cod-seine",
        kind="stations",
        about="Beach-seine counts of young Pacific cod in two bays of Kodiak Island",
        credit="NOAA Alaska Fisheries Science Center, as published by M. Litzow",
        files=("formats/kodiak_seine_2006_2021.csv",),
        options={"species": "Pacific.cod"},
        cautions=(_SEINE,),
    ),
)
ENTRIES = {entry.name: entry for entry in _ALL}
