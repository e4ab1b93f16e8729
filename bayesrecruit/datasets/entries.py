"""The public datasets, with their credits."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from bayesrecruit.datasets import noaa, populations
from bayesrecruit.datasets.entry import Entry
from bayesrecruit.datasets.myers import MyersDatabase

_ADFG = "Alaska Department of Fish and Game"
_DFO = "Fisheries and Oceans Canada"
_NEFSC = "NOAA Northeast Fisheries Science Center"
_SMS = tuple(f"myers_cadigan/raw/fleet_{part}" for part in ("catch.in", "info.dat", "names.in"))
_SEINE = "Several hauls at one site in one year are repeated counts, and most of age 1 are 0."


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
    noaa.StockSmart(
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
