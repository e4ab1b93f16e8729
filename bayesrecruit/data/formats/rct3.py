"""The input of RCT3, Shepherd's calibration program.

After a title come the numbers of surveys and of year classes, and the place of the assessment's
column. Each year class then has a row, with -11 for a missing value. The columns' names come last.
"""

from __future__ import annotations

import re

from bayesrecruit.data import names
from bayesrecruit.data.cells import Cell, is_missing, to_number
from bayesrecruit.data.formats import assessment
from bayesrecruit.data.grid import Grid, Row
from bayesrecruit.data.notices import Notices, Rank
from bayesrecruit.errors import InputError, listing

_MISSING = -11.0
_Line = tuple[int, list[str]]


def _lines(text: str) -> list[_Line]:
    split = (re.findall(r"[^\s,;]+", line) for line in text.split("\n"))
    return [(number, words) for number, words in enumerate(split, start=1) if words]


def _counts(lines: list[_Line]) -> int | None:
    """Which line has the three counts: one that a row of that width follows."""
    for i in range(min(4, len(lines) - 1)):
        counts, row = lines[i][1][:3], lines[i + 1][1]
        whole = len(counts) == 3 and all(re.fullmatch(r"[1-9][0-9]{0,2}", word) for word in counts)
        only = whole and not any(to_number(word) is not None for word in lines[i][1][3:])
        if only and len(row) == int(counts[0]) + 2 >= int(counts[2]) > 1:
            ends_with_a_name = to_number(lines[-1][1][0]) is None or len(lines[i][1]) > 3
            return i if re.fullmatch(r"\d{4}", row[0]) and ends_with_a_name else None
    return None


def recognised(text: str) -> bool:
    return _counts(_lines(text[:5000] + "\n" + text[5000:][-500:])) is not None


def read(text: str, origin: str) -> Grid:
    assessment.require_modest(len(text), origin, "an RCT3 file")
    lines, notices = _lines(text), Notices()
    at = _counts(lines) or 0
    surveys, count, place = map(int, lines[at][1][:3])
    body = [line for line in lines[at + 1 :] if re.fullmatch(r"\d{4}", line[1][0])]
    if len(body) != count:
        raise InputError(
            f"{origin}, line {lines[at][0]}: it declares {count} year classes, but has "
            f"{len(body)}. Correct the count."
        )
    labels = [" ".join(words) for number, words in lines if number > body[-1][0]]
    labels = labels or lines[at][1][3:]
    if len(labels) == surveys + 1:
        del labels[place - 2]
    if len(labels) != surveys:
        raise InputError(
            f"{origin} has {surveys} surveys but {len(labels)} names for them. End the file with "
            "each one's name on a line, such as IBTS_1 for age 1."
        )
    header: list[Cell] = ["year_class", *_with_ages(labels, origin, notices)]
    header.insert(place - 1, "VPA")
    rows = [_row(line, len(header), origin) for line in lines[at + 1 :] if line[0] <= body[-1][0]]
    notices.add("Read the file as RCT3's input, in which -11 is a missing value.", Rank.ROUTINE)
    return Grid.of_rows(rows, origin, header=header, notices=notices)


def _row(line: _Line, width: int, origin: str) -> Row:
    number, words = line
    if len(words) != width:
        raise InputError(
            f"{origin}, line {number}: it has {len(words)} values, not {width}. Write -11 for each "
            "missing one, and a point for the decimal mark."
        )
    values = (None if is_missing(word) else to_number(word) for word in words)
    return number, [
        "" if value == _MISSING else word if value is None else value
        for word, value in zip(words, values, strict=True)
    ]


def _with_ages(labels: list[str], origin: str, notices: Notices) -> list[str]:
    """RCT3 needs no ages. A name usually ends in one, unless that number is a quarter."""
    parsed = {
        label: names.series_name(label) for label in labels if not re.search(r"[Qq]\d$", label)
    }
    ages = {label: series[1] for label, series in parsed.items() if series and series[0]}
    ageless = [label for label in labels if label not in ages]
    if ageless and not ages:
        raise InputError(
            f"{origin} does not give its surveys' ages. End each name with one, as in "
            f"{labels[0]}_1."
        )
    oldest = max(ages.values())
    if ageless:
        notices.add(
            f"The name {listing(ageless)} has no age, so it was given that of the oldest survey, "
            f"{oldest:g}. If that is wrong, end the name with its age, as in "
            f"{ageless[0]}_{oldest:g}.",
            Rank.DOUBT,
        )
    return [label if label in ages else f"{label}_{oldest:g}" for label in labels]
