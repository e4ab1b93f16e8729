"""The XML of ICES Stock Assessment Graphs, as it is uploaded or downloaded."""

from __future__ import annotations

import re
from xml.etree import ElementTree

from bayesrecruit.data.cells import Cell
from bayesrecruit.data.formats import assessment
from bayesrecruit.data.grid import Grid, Row
from bayesrecruit.data.notices import Notices, Rank
from bayesrecruit.errors import InputError

_YEARS = ("Fish_Data", "SummaryTableLines", "StockDownloadData")
# What names the whole assessment, and says what its recruits are.
_KEPT = (
    "RecruitmentAge",
    "RecruitmentDescription",
    "StockCode",
    "FishStock",
    "StockKeyLabel",
    "StockDescription",
    "SpeciesName",
    "AssessmentKey",
)


def recognised(text: str) -> bool:
    return re.match(r"\s*<(\?xml|Assessment\b|SummaryTable\b)", text[:2000]) is not None


def read(text: str, origin: str) -> Grid:
    assessment.require_modest(len(text), origin, "XML")
    root = _parsed(text, origin)
    records = [_fields(element) for element in root.iter() if _name(element) in _YEARS]
    if not records:
        raise InputError(
            f"{origin} is XML, but has no years of ICES Stock Assessment Graphs ({_YEARS[0]}). "
            "Save its table as CSV."
        )
    about, notices = _fields(root), Notices()
    records = [{name: about[name] for name in _KEPT if name in about} | each for each in records]
    kind = about.get("StockSizeDescription") or records[0].get("StockSizeDescription") or "SSB"
    if not re.search(r"(?i)ssb|spawn|mature", kind):
        notices.add(
            f"The file's stock size is {kind!r}, which may not be the spawners.", Rank.DOUBT
        )
    header = list(dict.fromkeys(name for record in records for name in record))
    rows = ((i, [record.get(name, "") for name in header]) for i, record in enumerate(records, 1))
    numbered: list[Row] = [(i, list[Cell](row)) for i, row in rows]
    return Grid.of_rows(numbered, origin, place="record", header=header, notices=notices)


def _parsed(text: str, origin: str) -> ElementTree.Element:
    if "<!DOCTYPE" in text:  # its entities could expand without limit
        raise InputError(f"{origin} has a DOCTYPE, which ICES's files do not. Remove it.")
    try:
        return ElementTree.fromstring(re.sub(r"\A\s*<\?xml[^>]*>", "", text))
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{origin} is not sound XML: {error}. Get a new copy.") from None


def _name(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]


def _fields(element: ElementTree.Element) -> dict[str, str]:
    values = {_name(child): (child.text or "").strip() for child in element if not len(child)}
    return {name: value for name, value in values.items() if value}
