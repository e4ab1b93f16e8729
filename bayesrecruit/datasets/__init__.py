"""Example data: two tables from the papers, simulations, and a catalogue of public data."""

from __future__ import annotations

from pathlib import Path

from bayesrecruit.data.choices import Years
from bayesrecruit.data.surveys import SurveyData, read_surveys
from bayesrecruit.datasets.noaa import STOCK_SMART_STOCKS, stock_smart
from bayesrecruit.datasets.public import catalogue, describe, download, load, stocks
from bayesrecruit.datasets.regions import simulated_region
from bayesrecruit.datasets.rivers import simulated_returns, simulated_river
from bayesrecruit.datasets.simulated import simulated_fjords, simulated_herring, simulated_stock

__all__ = [
    "STOCK_SMART_STOCKS",
    "catalogue",
    "describe",
    "download",
    "icelandic_cod",
    "load",
    "north_sea_cod",
    "simulated_fjords",
    "simulated_herring",
    "simulated_region",
    "simulated_returns",
    "simulated_river",
    "simulated_stock",
    "stock_smart",
    "stocks",
]
_TABLES = Path(__file__).parent / "tables"


def north_sea_cod(*, year_classes: Years = None) -> SurveyData:
    """North Sea cod in two trawl surveys and the VPA: Table 1 of Myers and Cadigan (1993).

    The surveys are in fish an hour, and the VPA in millions. The paper's own fit used the year
    classes 1977 to 1988.

    Parameters
    ----------
    year_classes : int, list of int or str, optional
        Those to keep, such as ``"1977-1988"``. By default all.

    Returns
    -------
    SurveyData
        The indices and the VPA's numbers, by year and age.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> len(br.datasets.north_sea_cod())
    100
    """
    data = read_surveys(_TABLES / "north_sea_cod.csv", year_classes=year_classes)
    return data.replace(source="North Sea cod (Myers and Cadigan 1993, Table 1)")


def icelandic_cod() -> SurveyData:
    """Icelandic cod in the March survey, and millions at age 4: Table 1 of Gudmundsson (2004).

    Returns
    -------
    SurveyData
        The indices by year and age, and the numbers as the series ``stock``.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> br.datasets.icelandic_cod().stock
    'stock'
    """
    data = read_surveys(_TABLES / "icelandic_cod.csv")
    return data.replace(source="Icelandic cod (Gudmundsson 2004, Table 1)")
