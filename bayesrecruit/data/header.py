"""Finding the table in a grid: its header, and the notes around it."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from itertools import takewhile

import numpy as np

from bayesrecruit.data import columns, names
from bayesrecruit.data.cells import Cell, is_missing, is_number, to_number, to_text
from bayesrecruit.data.columns import Array, Column
from bayesrecruit.data.export import FORMULA_STARTS
from bayesrecruit.data.grid import Grid
from bayesrecruit.data.notices import Notices, Rank, spans
from bayesrecruit.data.table import Table
from bayesrecruit.errors import InputError

_SEARCHED = 200  # rows, for the header
_MOST_NOTES = 10_000  # rows above the values, or below them
_FOOTER = re.compile(r"(?i)(grand )?(totals?|sum|(geo(metric)? ?)?mean|average|source|notes?)\b.*")


def find_table(grid: Grid, asked: Collection[str]) -> Table:
    """``asked`` are the column names that the user gave, which help to recognise the header."""
    every, notices = np.arange(len(grid)), Notices(grid.notices)
    if grid.header is not None:
        header, body, notes = _clean_header(grid.header), every, every[:0]
    else:
        top = list(grid.rows(every[:_SEARCHED]))
        at = _header_row(top, asked)
        header = [] if at is None else _clean_header(top[at])
        start = _first_values(grid) if at is None else at + 1
        body = _without_notes(grid, every[start:], header)
        notes = np.setdiff1d(every, body if at is None else np.append(body, at), assume_unique=True)
    if not len(body):
        problem = f"{grid.origin} has no rows of values. It needs a header and a table."
        raise InputError(" ".join([problem, *notices]))  # its encoding may have been mistaken
    if len(notes):
        places = spans(grid.positions[notes])
        notices.add(f"Skipped titles, notes or totals on {grid.place} {places}.", Rank.ROUTINE)
    header = _fit_header(grid, header, body, notices)
    cells = [_part(column, body) for column in grid.columns[: len(header)]]
    used = [i for i, name in enumerate(header) if name or columns.filled(cells[i]).any()]
    table = Table(
        header=[header[i] for i in used],
        columns=[cells[i] for i in used],
        positions=grid.positions[body],
        origin=grid.origin,
        place=grid.place,
        delimiter=grid.delimiter,
        notices=notices,
    )
    table.simulated = _says_simulated(table, grid.rows(notes))
    return table


def _part(column: Column, rows: Array) -> Column:
    """These rows of a column, which is not copied if they lie together."""
    together = rows[-1] - rows[0] + 1 == len(rows)
    return column[rows[0] : rows[-1] + 1] if together else columns.take(column, rows)


def _filled(row: list[Cell]) -> list[Cell]:
    return [cell for cell in row if cell != ""]


def _first_values(grid: Grid) -> int:
    counts = (sum(map(is_number, row)) for row in grid.rows(np.arange(len(grid))[:_MOST_NOTES]))
    return next((i for i, count in enumerate(counts) if count >= 2), len(grid))


def _header_row(rows: list[list[Cell]], asked: Collection[str]) -> int | None:
    """The row that has most known names, among those that reach across the table."""
    widths = [len(_filled(row)) for row in rows if sum(map(is_number, row)) >= 2]
    usual = np.median(widths) if widths else 2
    best, best_score, values_seen = None, (0, 0), 0
    for i, row in enumerate(rows):
        filled = _filled(row)
        text = [to_text(cell) for cell in filled if not is_number(cell) and not is_missing(cell)]
        values_seen += len(filled) - len(text) >= 2
        if values_seen > 3:
            break
        known = sum(_is_known(name.lstrip("# "), asked) for name in text)
        # A second table beside ours makes the rows wider than its header.
        beside = known >= 3 and known > len(text) / 2 and len(row) >= usual
        if len(filled) < max(2, usual - 1) and not beside:
            continue
        corner = row[0] == "" and values_seen == 1 and _counts_up(filled)
        if corner and len(filled) > 2 and (to_number(filled[0]) or 0) > 1000:
            return i  # years across, above rows that start with known names
        if known or corner or (len(text) == len(filled) and not values_seen):
            score = (known, -abs(len(filled) - int(usual)))
            if best is None or score > best_score or (score == best_score and not values_seen):
                best, best_score = i, score
    return best


def _is_known(name: str, asked: Collection[str]) -> bool:
    return name in asked or any(role.matches(name) for role in names.ROLES)


def _counts_up(cells: list[Cell]) -> bool:
    numbers = [int(text) for text in (to_text(c).rstrip("+") for c in cells) if text.isdecimal()]
    return len(numbers) == len(cells) and bool((np.diff(numbers) == 1).all())


def _clean_header(row: list[Cell]) -> list[str]:
    header = [" ".join(to_text(cell).split()) for cell in row] or [""]
    header = header[1:] if header[0] == "#" and header[1:2] != [""] and len(row) > 2 else header
    header[0] = header[0].lstrip("# ")
    header = [n[1:] if n[:1] == "'" and n[1:].startswith(FORMULA_STARTS) else n for n in header]
    return ["" if re.fullmatch(r"Unnamed: \d+", name) else name for name in header]


def _without_notes(grid: Grid, body: Array, header: list[str]) -> Array:
    """Set aside comments, repeated headers, a row of units on top, and notes at the foot."""

    def no_numbers(row: list[Cell]) -> bool:
        return not any(map(is_number, row))

    def footer(row: list[Cell], top: list[Cell]) -> bool:
        filled = _filled(row)
        labelled = _FOOTER.fullmatch(to_text(filled[0])) is not None
        prose = (
            not is_number(filled[0]) and len(row) != len(header) and sum(map(is_number, row)) < 2
        )
        # A station can be called Mean or Source, but then its row is as full as the first, and
        # its column is text.
        unlike = len(filled) < len(_filled(top)) or is_number(top[row.index(filled[0]) % len(top)])
        return no_numbers(row) or prose or (labelled and unlike)

    def aside(row: list[Cell]) -> bool:
        first = to_text(row[0])
        if first.startswith("#") and not is_missing(first):
            return len(row) != len(header) or no_numbers(row)
        return bool(header) and first == header[0] and list(map(to_text, row)) == header

    if not len(body):
        return body
    doubtful = columns.starts_with(grid.columns[0], "#")
    if header:
        name = next(i for i, name in enumerate(header) if name or i == len(header) - 1)
        doubtful |= columns.starts_with(grid.columns[name], header[name])
    suspects = body[doubtful[body]]
    notes = suspects[np.fromiter(map(aside, grid.rows(suspects)), bool, len(suspects))]
    body = np.setdiff1d(body, notes, assume_unique=True)
    first = (i for i, row in enumerate(grid.rows(body[:_MOST_NOTES])) if not no_numbers(row))
    body = body[next(first, 0) :]
    top = next(grid.rows(body[:1]), [])
    below = takewhile(lambda row: footer(row, top), grid.rows(body[:0:-1][:_MOST_NOTES]))
    return body[: len(body) - sum(1 for _ in below)]


def _fit_header(grid: Grid, header: list[str], body: Array, notices: Notices) -> list[str]:
    """The header at the width of the rows. A row with more values than names is refused."""
    widths = grid.widths[body]
    if not header:
        return [f"column {i + 1}" for i in range(widths.max())]
    beyond = np.zeros(len(body), bool)
    for column in grid.columns[len(header) :]:
        beyond |= columns.filled(column)[body]
    if (widths == len(header) + 1).all() and beyond.all():
        # R writes no name above its row names. A decimal comma in every row looks the same.
        counting = columns.numbers(_part(grid.columns[0], body)) == np.arange(1, len(body) + 1)
        if grid.delimiter != "," or counting.all():
            return ["", *header]
    if beyond.any():
        row = body[beyond.argmax()]
        raise InputError(
            f"{grid.origin}, {grid.place} {grid.positions[row]}: it has {grid.widths[row]} values "
            f"but the header has {len(header)} names. Name every column, and put quotation marks "
            "around any value that contains the separator."
        )
    named = max(i for i, name in enumerate(header) if name or i == 0) + 1
    if (widths < named).any():
        notices.add(
            f"On {grid.place} {spans(grid.positions[body[widths < named]])} there are fewer values "
            "than columns. The last columns were taken to be blank."
        )
    return header


def _says_simulated(table: Table, notes: Iterable[list[Cell]]) -> bool:
    if any(re.match(r"(?i)\W*simulated\b", to_text(_filled(row)[0])) for row in notes):
        return True
    if "simulated" not in table.header:
        return False
    column = table.header.index("simulated")
    cells = columns.distinct(table.columns[column])[1]
    del table.header[column], table.columns[column]
    return any(to_text(cell).lower() in ("true", "1", "yes") for cell in cells)
