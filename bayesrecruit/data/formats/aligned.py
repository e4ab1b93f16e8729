"""Text whose cells are set apart by spaces. A blank cell is placed by where the others are."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from statistics import mode
from typing import Any

from bayesrecruit.data.cells import Cell, is_missing, is_number
from bayesrecruit.data.grid import Row
from bayesrecruit.errors import InputError

_WORD = re.compile(r'"[^"]*"|[^ \t]+')
_PHRASE = re.compile(r'"[^"]*"|[^ \t]+(?: [^ \t]+)*')


def rows(blocks: Iterable[str], origin: str) -> Iterator[Row]:
    """The first block of lines shows how wide the table is, and the later ones must agree."""
    first, width = 1, 0
    for block in blocks:
        lines = block.removesuffix("\n").split("\n")
        plain = block.isascii() and '"' not in block
        words: list[Any] = [line.split() if plain else _words(line, _WORD) for line in lines]
        if not width or any(len(row) not in (0, width) for row in words):
            width = _line_up(lines, words, width, first, origin)
        yield from enumerate(words, start=first)
        first += len(lines)


def _line_up(lines: list[str], rows: list[list[Cell]], width: int, first: int, origin: str) -> int:
    """Divide the lines again if their words do not make a table, and return its width."""
    body = [i for i, row in enumerate(rows) if _holds_values(row) and lines[i].lstrip()[0] != "#"]
    if not body:
        return width or mode([len(row) for row in rows if row] or [0])
    above = [] if width else [i for i in range(body[0]) if re.search(r"[^\s=_-]", lines[i])][-1:]
    widths = {len(rows[i]) for i in body}
    header_fits = not above or {len(rows[above[0]]), len(rows[above[0]]) + 1} >= widths
    if len(widths) == 1 and header_fits and width in (0, *widths):
        return max(widths)
    attempts: list[tuple[list[int], Callable[[list[str]], list[list[Cell]]]]] = [
        (above + body, lambda chosen: [_words(line, _PHRASE) for line in chosen]),
        (above + body, _by_gutters),
        (body, lambda chosen: [_words(line, _WORD) for line in chosen]),
        (body, _by_gutters),
    ]
    for chosen, divide in attempts:
        divided = divide([lines[i] for i in chosen])
        found = len(divided[0])
        even = all(len(row) == found for row in divided) and found > 1 and width in (0, found)
        if even and not any(_two_values(cell) for row in divided[-len(body) :] for cell in row):
            for i, row in zip(chosen, divided, strict=True):
                rows[i] = row
            return found
    usual = width or max(widths)
    odd = next(i for i in body if len(rows[i]) != usual)
    raise InputError(
        f"{origin}, line {first + odd}: it has {len(rows[odd])} values where other lines have "
        f"{usual}, and the columns do not line up. Write NA for each missing value, or save as CSV."
    )


def _words(line: str, pattern: re.Pattern[str]) -> list[Cell]:
    return [word.strip('"') for word in pattern.findall(line)]


def _holds_values(row: list[Cell]) -> bool:
    values = sum(is_number(cell) or is_missing(cell) for cell in row)
    return values >= 2 and values >= len(row) / 2 and is_number(row[-1]) | is_missing(row[-1])


def _two_values(cell: Cell) -> bool:
    return sum(is_number(word) for word in str(cell).split()) > 1 and not is_number(cell)


def _by_gutters(lines: list[str]) -> list[list[Cell]]:
    lines = [line.expandtabs() for line in lines]
    inked = {i for line in lines for i, character in enumerate(line) if character != " "}
    mask = "".join("x" if i in inked else " " for i in range(max(inked) + 1))
    spans = [match.span() for match in re.finditer("x+", mask)]
    return [[line[start:end].strip().strip('"') for start, end in spans] for line in lines]
