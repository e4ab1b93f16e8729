"""Finding the table in a grid: its header, and the notes around it."""

from __future__ import annotations

import re
from collections.abc import Collection

import numpy as np

from bayesrecruit.data import names
from bayesrecruit.data.cells import Cell, is_missing, is_number, to_text
from bayesrecruit.data.export import FORMULA_STARTS
from bayesrecruit.data.grid import Grid
from bayesrecruit.data.limits import MOST_CELLS
from bayesrecruit.data.table import Table
from bayesrecruit.errors import InputError, listing

_SEARCHED = 200
_FOOTER = re.compile(r"(?i)(grand )?(totals?|sum|(geo(metric)? ?)?mean|average|source|notes?)\b.*")


def find_table(grid: Grid, asked: Collection[str]) -> Table:
    """``asked`` are the column names that the user gave, which help to recognise the header."""
    numbered = [
        (position, row)
        for position, row in zip(grid.positions, grid.rows, strict=True)
        if any(cell != "" for cell in row)
    ]
    at = 0 if grid.headed else _header_row([row for _, row in numbered[:_SEARCHED]], asked)
    start = _first_values(numbered) if at is None else at + 1
    header = [] if at is None or not numbered else _clean_header(numbered[at][1])
    body, notes = numbered[start:], numbered[: start if at is None else at]
    if not grid.headed:
        body, below = _without_notes(body, header)
        notes += below
    if not body:
        raise InputError(f"{grid.origin} has no rows of values. It needs a header and a table.")
    notices = list(grid.notices)
    if notes:
        places = listing(position for position, _ in notes)
        notices.append(f"Skipped titles, notes or totals on {grid.place} {places}.")
    header = _fit_header(grid, header, body, notices)
    if len(header) * len(body) > MOST_CELLS:
        raise InputError(
            f"{grid.origin} has over {MOST_CELLS:,} cells. Split it into smaller files."
        )
    cells = np.full((len(body), len(header)), "", object)
    for i, (_, row) in enumerate(body):
        cells[i, : len(row)] = row[: len(header)]
    used = [i for i, name in enumerate(header) if name or (cells[:, i] != "").any()]
    table = Table(
        header=[header[i] for i in used],
        cells=cells[:, used],
        positions=np.array([position for position, _ in body]),
        origin=grid.origin,
        place=grid.place,
        delimiter=grid.delimiter,
        notices=notices,
    )
    table.simulated = _says_simulated(table, [row for _, row in notes])
    return table


def _filled(row: list[Cell]) -> list[Cell]:
    return [cell for cell in row if cell != ""]


def _first_values(numbered: list[tuple[int, list[Cell]]]) -> int:
    counts = (sum(map(is_number, row)) for _, row in numbered)
    return next((i for i, count in enumerate(counts) if count >= 2), len(numbered))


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
        if len(filled) < max(2, usual - 1):
            continue
        known = sum(_is_known(name.lstrip("# "), asked) for name in text)
        corner = row[0] == "" and values_seen == 1 and _counts_up(filled)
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
    header = [" ".join(to_text(cell).split()) for cell in row]
    header = header[1:] if header[0] == "#" and header[1:2] != [""] and len(row) > 2 else header
    header[0] = header[0].lstrip("# ")
    header = [n[1:] if n[:1] == "'" and n[1:].startswith(FORMULA_STARTS) else n for n in header]
    return ["" if re.fullmatch(r"Unnamed: \d+", name) else name for name in header]


def _without_notes(
    body: list[tuple[int, list[Cell]]], header: list[str]
) -> tuple[list[tuple[int, list[Cell]]], list[tuple[int, list[Cell]]]]:
    """Set aside comments, repeated headers, a row of units on top, and notes at the foot."""

    def no_numbers(row: list[Cell]) -> bool:
        return not any(map(is_number, row))

    def footer(row: list[Cell]) -> bool:
        filled = _filled(row)
        labelled = _FOOTER.fullmatch(to_text(filled[0])) is not None
        prose = (
            not is_number(filled[0]) and len(row) != len(header) and sum(map(is_number, row)) < 2
        )
        # A station can be called Mean or Source, but then its row is as full as the first, and
        # its column is text.
        top = body[0][1]
        unlike = len(filled) < len(_filled(top)) or is_number(top[row.index(filled[0]) % len(top)])
        return no_numbers(row) or prose or (labelled and unlike)

    def aside(row: list[Cell]) -> bool:
        first = to_text(row[0])
        if first.startswith("#") and not is_missing(first):
            return len(row) != len(header) or no_numbers(row)
        return bool(header) and first == header[0] and list(map(to_text, row)) == header

    notes = [item for item in body if aside(item[1])]
    body = [item for item in body if not aside(item[1])] if notes else body
    first = next((i for i, (_, row) in enumerate(body) if not no_numbers(row)), 0)
    notes, body = notes + body[:first], body[first:]
    last = len(body)
    while last > 1 and footer(body[last - 1][1]):
        last -= 1
    return body[:last], sorted(notes + body[last:], key=lambda item: item[0])


def _fit_header(
    grid: Grid, header: list[str], body: list[tuple[int, list[Cell]]], notices: list[str]
) -> list[str]:
    """The header at the width of the rows. A row with more values than names is refused."""
    widths = {len(row) for _, row in body}
    if not header:
        return [f"column {i + 1}" for i in range(max(widths))]
    if widths == {len(header) + 1} and all(row[-1] != "" for _, row in body):
        # R writes no name above its row names. A decimal comma in every row looks the same.
        labels = [to_text(row[0]) for _, row in body]
        if grid.delimiter != "," or labels == [str(i + 1) for i in range(len(body))]:
            return ["", *header]
    for position, row in body:
        if _filled(row[len(header) :]):
            raise InputError(
                f"{grid.origin}, {grid.place} {position}: it has {len(row)} values but the header "
                f"has {len(header)} names. Name every column, and put quotation marks around any "
                "value that contains the separator."
            )
    named = max(i for i, name in enumerate(header) if name or i == 0) + 1
    if short := [position for position, row in body if len(row) < named]:
        notices.append(
            f"On {grid.place} {listing(short)} there are fewer values than columns. "
            "The last columns were taken to be blank."
        )
    return header


def _says_simulated(table: Table, notes: list[list[Cell]]) -> bool:
    if any(re.match(r"(?i)\W*simulated\b", to_text(_filled(row)[0])) for row in notes):
        return True
    if "simulated" not in table.header:
        return False
    column = table.header.index("simulated")
    marked = any(to_text(cell).lower() in ("true", "1", "yes") for cell in table.cells[:, column])
    del table.header[column]
    table.cells = np.delete(table.cells, column, axis=1)
    return marked
