"""ICES's text formats: Lowestoft files, the input of RCT3, and Stock Assessment Graphs."""

from __future__ import annotations

import itertools
import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from xml.etree import ElementTree

from bayesrecruit.data import limits, names
from bayesrecruit.data.columns import MISSING_NUMBERS, Cell, is_missing, to_number
from bayesrecruit.data.grid import Grid, Row
from bayesrecruit.data.notices import Notices, Rank
from bayesrecruit.errors import InputError, listing

# Lowestoft files: tuning fleets, and the assessment's numbers at age.


_LONG_HEADER: list[Cell] = ["survey", "year", "age", "index", "timing"]


@dataclass(frozen=True)
class _Line:
    origin: str
    number: int
    words: list[str]
    tag: str  # such as the #2 of "Trawl #2", which may also be a comment

    @cached_property
    def values(self) -> list[float]:
        """The numbers before any comment. Missing text is NaN."""
        values = []
        for word in self.words:
            value = math.nan if is_missing(word) else to_number(word)
            if value is None:
                break
            values.append(value)
        return values

    @property
    def only_values(self) -> bool:
        return len(self.values) == len(self.words)

    def fault(self, problem: str) -> InputError:
        return InputError(f"{self.origin}, line {self.number}: {problem}.")


def _lines(text: str, origin: str = "") -> list[_Line]:
    lines = []
    for number, line in enumerate(text.split("\n"), start=1):
        words = re.split(r"#(?!N/A)", line.rstrip(",; \t"))[0].split()
        if words:
            tag = re.search(r"#\s?\d+", line)
            lines.append(_Line(origin, number, words, tag[0] if tag else ""))
    return lines


def _is_span(line: _Line, least: float, most: float) -> bool:
    ends = line.values
    return (
        len(ends) == 2
        and all(e.is_integer() for e in ends)
        and least <= min(ends) <= max(ends) <= most
    )


def _starts_fleet(lines: list[_Line], i: int) -> bool:
    """Whether line i is a name followed by years, season and ages."""
    return (
        i + 3 < len(lines)
        and not lines[i].only_values
        and _is_span(lines[i + 1], 1000, 99999)
        and len(lines[i + 2].values) == 4
        and len(lines[i + 3].values) == 2
    )


def _starts_numbers(lines: list[_Line]) -> bool:
    shape = [len(line.values) for line in lines[1:5]]
    return shape == [2, 2, 2, 1] and _is_span(lines[2], 1000, 99999)


def is_lowestoft(text: str) -> bool:
    lines = _lines(text[:20_000])[:12]
    return _starts_numbers(lines) or any(_starts_fleet(lines, i) for i in range(4))


def read_lowestoft(text: str, origin: str) -> Grid:
    """A long table of the numbers at age, or of every fleet's indices divided by its effort."""
    limits.check_parsed(origin, len(text), "a Lowestoft file")
    lines, notices = _lines(text, origin), Notices()
    if _starts_numbers(lines):
        rows = _block("stock", lines[2], lines[3], lines[5:], "", notices, effort=False)
    else:
        rows = _fleets(lines, notices)
    return Grid.of_rows(rows, origin, header=_LONG_HEADER, notices=notices)


def _fleets(lines: list[_Line], notices: Notices) -> Iterator[Row]:
    starts = [i for i in range(len(lines)) if _starts_fleet(lines, i)]
    seen: set[str] = set()
    plain = Counter(" ".join(lines[start].words) for start in starts)
    for start, end in itertools.pairwise([*starts, len(lines)]):
        title, years, season, ages = lines[start : start + 4]
        name, body = " ".join(title.words), lines[start + 4 : end]
        if plain[name] > 1:
            name = f"{name} {title.tag}".strip()
        if name in seen:
            raise title.fault(f"a second fleet is named {name}. Rename one of them")
        seen.add(name)
        if ages.values[0] < 0:
            # Anything but its own rows would be another fleet, with a faulty header, lost with it.
            for line, following in itertools.pairwise(body):
                if not line.values and following.values:
                    raise line.fault("a fleet needs lines for its years, season and ages")
            notices.add(f"Left out the fleet {name}: it is a biomass index with no ages.")
            continue
        opens, closes = season.values[2:]
        if not (0 <= opens <= 1 and 0 <= closes <= 1):
            raise season.fault("the last two numbers must be fractions of the year, 0 to 1")
        yield from _block(name, years, ages, body, (opens + closes) / 2, notices)
    declared = lines[starts[0] - 1].values if starts[0] else []
    if declared and declared[0] - 100 != len(starts):
        notices.add(
            f"The file's fleet count is {declared[0]:g}, but {len(starts)} were found and read."
        )


def _span(line: _Line, what: str, longest: int) -> range:
    if not _is_span(line, 0, 99999) or not 0 <= line.values[1] - line.values[0] <= longest:
        problem = f"expected the first and last {what}, in order and at most {longest} apart"
        raise line.fault(problem)
    return range(int(line.values[0]), int(line.values[1]) + 1)


def _block(
    name: str,
    year_line: _Line,
    age_line: _Line,
    body: list[_Line],
    timing: Cell,
    notices: Notices,
    *,
    effort: bool = True,
) -> Iterator[Row]:
    """A row for each year and age. With ``effort``, each line of the body starts with that."""
    years = _span(year_line, "year", limits.MOST_YEARS)
    ages = _span(age_line, "age", limits.OLDEST_AGE)
    while body and not body[-1].values:
        body = body[:-1]
    if len(body) > len(years) and all(len(line.values) == len(body[0].values) for line in body):
        notices.add(
            f"{name} has {len(body)} rows but is declared for {years[0]}-{years[-1]}. The rows "
            f"after {years[-1]} were ignored; correct line {year_line.number} to use them."
        )
        body = body[: len(years)]
    if len(body) != len(years):
        problem = (
            f"{name} is declared for the {len(years)} years {years[0]}-{years[-1]}, but has "
            f"{len(body)} rows. Correct the years, or give every year a row, with -1 where missing"
        )
        raise year_line.fault(problem)
    extra, idle = False, []
    for year, line in zip(years, body, strict=True):
        values = line.values if effort else [1.0, *line.values]
        if len(values) <= len(ages):
            found = "" if line.only_values else f", then {line.words[len(line.values)]!r}"
            problem = (
                f"expected {'effort and ' * effort}{len(ages)} ages, but found {len(line.values)} "
                f"numbers{found}. Write -1 for each missing value"
            )
            raise line.fault(problem)
        if any(v < 0 and v not in MISSING_NUMBERS for v in values[: 1 + len(ages)]):
            raise line.fault("a value is negative. Write -1 for a missing one")
        extra |= len(values) > 1 + len(ages)
        if not values[0] > 0:
            idle.append(year)
            continue
        for age, value in zip(ages, values[1:], strict=False):
            # A missing code keeps its value, to be counted with the others.
            index: Cell = "NA" if math.isnan(value) else value if value < 0 else value / values[0]
            yield line.number, [name, float(year), float(age), index, timing]
    if extra:
        notices.add(f"Ignored the values of {name} beyond its declared last age, {ages[-1]}.")
    if idle:
        notices.add(f"{name} has no effort in {listing(idle)}, so those years are missing.")


# The input of RCT3, Shepherd's calibration program.


_RCT3_MISSING = -11.0
_Words = tuple[int, list[str]]  # a line's number, and its words


def _rct3_lines(text: str) -> list[_Words]:
    split = (re.findall(r"[^\s,;]+", line) for line in text.split("\n"))
    return [(number, words) for number, words in enumerate(split, start=1) if words]


def _line_of_counts(lines: list[_Words]) -> int | None:
    """Which line has the three counts: one that a row of that width follows."""
    for i in range(min(4, len(lines) - 1)):
        counts, row = lines[i][1][:3], lines[i + 1][1]
        whole = len(counts) == 3 and all(re.fullmatch(r"[1-9][0-9]{0,2}", word) for word in counts)
        only = whole and not any(to_number(word) is not None for word in lines[i][1][3:])
        if only and len(row) == int(counts[0]) + 2 >= int(counts[2]) > 1:
            ends_with_a_name = to_number(lines[-1][1][0]) is None or len(lines[i][1]) > 3
            return i if re.fullmatch(r"\d{4}", row[0]) and ends_with_a_name else None
    return None


def is_rct3(text: str) -> bool:
    return _line_of_counts(_rct3_lines(text[:5000] + "\n" + text[5000:][-500:])) is not None


def read_rct3(text: str, origin: str) -> Grid:
    """A row for each year class, and a column for each survey and for the assessment.

    After a title come the numbers of surveys and of year classes, and the place of the assessment's
    column. Each year class then has a row, with -11 for a missing value. The names come last.
    """
    limits.check_parsed(origin, len(text), "an RCT3 file")
    lines, notices = _rct3_lines(text), Notices()
    at = _line_of_counts(lines) or 0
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
    rows = [
        _rct3_row(line, len(header), origin) for line in lines[at + 1 :] if line[0] <= body[-1][0]
    ]
    notices.add("Read the file as RCT3's input, in which -11 is a missing value.", Rank.ROUTINE)
    return Grid.of_rows(rows, origin, header=header, notices=notices)


def _rct3_row(line: _Words, width: int, origin: str) -> Row:
    number, words = line
    if len(words) != width:
        raise InputError(
            f"{origin}, line {number}: it has {len(words)} values, not {width}. Write -11 for each "
            "missing one, and a point for the decimal mark."
        )
    values = (None if is_missing(word) else to_number(word) for word in words)
    return number, [
        "" if value == _RCT3_MISSING else word if value is None else value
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


# The XML of Stock Assessment Graphs, as it is uploaded or downloaded.


_YEAR_TAGS = ("Fish_Data", "SummaryTableLines", "StockDownloadData")
# What names the whole assessment, and says what its recruits are.
_STOCK_TAGS = (
    "RecruitmentAge",
    "RecruitmentDescription",
    "StockCode",
    "FishStock",
    "StockKeyLabel",
    "StockDescription",
    "SpeciesName",
    "AssessmentKey",
)


def is_xml(text: str) -> bool:
    return re.match(r"\s*<(\?xml|Assessment\b|SummaryTable\b)", text[:2000]) is not None


def read_graphs(text: str, origin: str) -> Grid:
    limits.check_parsed(origin, len(text), "XML")
    root = _xml_root(text, origin)
    records = [_fields(element) for element in root.iter() if _tag(element) in _YEAR_TAGS]
    if not records:
        raise InputError(
            f"{origin} is XML, but has no years of ICES Stock Assessment Graphs ({_YEAR_TAGS[0]}). "
            "Save its table as CSV."
        )
    about, notices = _fields(root), Notices()
    records = [
        {name: about[name] for name in _STOCK_TAGS if name in about} | each for each in records
    ]
    kind = about.get("StockSizeDescription") or records[0].get("StockSizeDescription") or "SSB"
    if not re.search(r"(?i)ssb|spawn|mature", kind):
        notices.add(
            f"The file's stock size is {kind!r}, which may not be the spawners.", Rank.DOUBT
        )
    header = list(dict.fromkeys(name for record in records for name in record))
    rows: list[list[Cell]] = [[record.get(name, "") for name in header] for record in records]
    return Grid.of_rows(enumerate(rows, 1), origin, place="record", header=header, notices=notices)


def _xml_root(text: str, origin: str) -> ElementTree.Element:
    if "<!DOCTYPE" in text:  # its entities could expand without limit
        raise InputError(f"{origin} has a DOCTYPE, which ICES's files do not. Remove it.")
    try:
        return ElementTree.fromstring(re.sub(r"\A\s*<\?xml[^>]*>", "", text))
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{origin} is not sound XML: {error}. Get a new copy.") from None


def _tag(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]


def _fields(element: ElementTree.Element) -> dict[str, str]:
    values = {_tag(child): (child.text or "").strip() for child in element if not len(child)}
    return {name: value for name, value in values.items() if value}
