"""ICES Lowestoft files: tuning fleets, and the assessment's numbers at age."""

from __future__ import annotations

import itertools
import math
import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

from bayesrecruit.data.cells import MISSING_NUMBERS, Cell, is_missing, to_number
from bayesrecruit.data.formats.assessment import require_modest
from bayesrecruit.data.grid import Grid, Row
from bayesrecruit.data.limits import MOST_YEARS, OLDEST_AGE
from bayesrecruit.data.notices import Notices
from bayesrecruit.errors import InputError, listing

_HEADER: list[Cell] = ["survey", "year", "age", "index", "timing"]


@dataclass(frozen=True)
class _Line:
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


@dataclass
class _Rows:
    origin: str
    rows: list[Row] = field(default_factory=list)
    notices: Notices = field(default_factory=Notices)

    def finished(self) -> Grid:
        return Grid.of_rows(self.rows, self.origin, header=_HEADER, notices=self.notices)


def _lines(text: str) -> list[_Line]:
    lines = []
    for number, line in enumerate(text.split("\n"), start=1):
        words = re.split(r"#(?!N/A)", line.rstrip(",; \t"))[0].split()
        if words:
            tag = re.search(r"#\s?\d+", line)
            lines.append(_Line(number, words, tag[0] if tag else ""))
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


def recognised(text: str) -> bool:
    lines = _lines(text[:20_000])[:12]
    return _starts_numbers(lines) or any(_starts_fleet(lines, i) for i in range(4))


def read(text: str, origin: str) -> Grid:
    """A long table of every fleet's indices, each divided by its effort."""
    require_modest(len(text), origin, "a Lowestoft file")
    lines = _lines(text)
    grid = _Rows(origin)
    if _starts_numbers(lines):
        _add_block(grid, "stock", lines[2], lines[3], lines[5:], "", effort=False)
        return grid.finished()
    starts = [i for i in range(len(lines)) if _starts_fleet(lines, i)]
    names: set[str] = set()
    plain = Counter(" ".join(lines[start].words) for start in starts)
    for start, end in zip(starts, [*starts[1:], len(lines)], strict=True):
        name = " ".join(lines[start].words)
        if plain[name] > 1:
            name = f"{name} {lines[start].tag}".strip()
        if name in names:
            raise _fault(grid, lines[start], f"a second fleet is named {name}. Rename one of them")
        names.add(name)
        years, season, ages = lines[start + 1 : start + 4]
        if ages.values[0] < 0:
            # Anything but its own rows would be another fleet, with a faulty header, lost with it.
            rows = lines[start + 4 : end]
            for line, following in itertools.pairwise(rows):
                if not line.values and following.values:
                    raise _fault(grid, line, "a fleet needs lines for its years, season and ages")
            grid.notices.add(f"Left out the fleet {name}: it is a biomass index with no ages.")
            continue
        opens, closes = season.values[2:]
        if not (0 <= opens <= 1 and 0 <= closes <= 1):
            raise _fault(grid, season, "the last two numbers must be fractions of the year, 0 to 1")
        _add_block(grid, name, years, ages, lines[start + 4 : end], (opens + closes) / 2)
    declared = lines[starts[0] - 1].values if starts[0] else []
    if declared and declared[0] - 100 != len(starts):
        grid.notices.add(
            f"The file's fleet count is {declared[0]:g}, but {len(starts)} were found and read."
        )
    return grid.finished()


def _fault(grid: _Rows, line: _Line, problem: str) -> InputError:
    return InputError(f"{grid.origin}, line {line.number}: {problem}.")


def _span(grid: _Rows, line: _Line, what: str, longest: int) -> range:
    if not _is_span(line, 0, 99999) or not 0 <= line.values[1] - line.values[0] <= longest:
        problem = f"expected the first and last {what}, in order and at most {longest} apart"
        raise _fault(grid, line, problem)
    return range(int(line.values[0]), int(line.values[1]) + 1)


def _add_block(
    grid: _Rows,
    name: str,
    year_line: _Line,
    age_line: _Line,
    body: list[_Line],
    timing: Cell,
    *,
    effort: bool = True,
) -> None:
    years, ages = (
        _span(grid, year_line, "year", MOST_YEARS),
        _span(grid, age_line, "age", OLDEST_AGE),
    )
    while body and not body[-1].values:
        body = body[:-1]
    if len(body) > len(years) and all(len(line.values) == len(body[0].values) for line in body):
        grid.notices.add(
            f"{name} has {len(body)} rows but is declared for {years[0]}-{years[-1]}. The rows "
            f"after {years[-1]} were ignored; correct line {year_line.number} to use them."
        )
        body = body[: len(years)]
    if len(body) != len(years):
        problem = (
            f"{name} is declared for the {len(years)} years {years[0]}-{years[-1]}, but has "
            f"{len(body)} rows. Correct the years, or give every year a row, with -1 where missing"
        )
        raise _fault(grid, year_line, problem)
    extra, idle = False, []
    for year, line in zip(years, body, strict=True):
        values = line.values if effort else [1.0, *line.values]
        if len(values) <= len(ages):
            found = "" if line.only_values else f", then {line.words[len(line.values)]!r}"
            problem = (
                f"expected {'effort and ' * effort}{len(ages)} ages, but found {len(line.values)} "
                f"numbers{found}. Write -1 for each missing value"
            )
            raise _fault(grid, line, problem)
        if any(v < 0 and v not in MISSING_NUMBERS for v in values[: 1 + len(ages)]):
            raise _fault(grid, line, "a value is negative. Write -1 for a missing one")
        extra |= len(values) > 1 + len(ages)
        if not values[0] > 0:
            idle.append(year)
            continue
        for age, value in zip(ages, values[1:], strict=False):
            # A missing code keeps its value, to be counted with the others.
            index: Cell = "NA" if math.isnan(value) else value if value < 0 else value / values[0]
            grid.rows.append((line.number, [name, float(year), float(age), index, timing]))
    if extra:
        grid.notices.add(f"Ignored the values of {name} beyond its declared last age, {ages[-1]}.")
    if idle:
        grid.notices.add(f"{name} has no effort in {listing(idle)}, so those years are missing.")
