"""Text files: their encoding, and how their lines divide into cells."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import chain
from statistics import mode
from typing import Any

from charset_normalizer import from_bytes

from bayesrecruit.data.columns import Cell, is_missing, is_number
from bayesrecruit.data.grid import Grid, Row
from bayesrecruit.data.notices import Notices
from bayesrecruit.errors import InputError

# The detector chooses among these. Given more code pages, it takes a few accents in a table of
# numbers for another alphabet. Latin-1 is for the five bytes that Windows-1252 lacks.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_32", "cp1252", "latin_1"]
_SAMPLE = 300  # lines, to find the delimiter
_BLOCK = 2_000_000  # characters

_WORD = re.compile(r'"[^"]*"|[^ \t]+')
_PHRASE = re.compile(r'"[^"]*"|[^ \t]+(?: [^ \t]+)*')


# Bytes to text.


def decode(content: bytes, origin: str, encoding: str | None) -> tuple[str, Notices]:
    """The text with plain line endings, and a notice if its encoding was guessed."""
    notices = Notices()
    encoding = encoding or _detected_encoding(content, origin, notices)
    try:
        text = content.decode(encoding)
    except (UnicodeError, LookupError) as error:
        raise InputError(
            f"{origin} cannot be read as {encoding} ({error}). Give the right --encoding, or save "
            "it as UTF-8 CSV."
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise _not_text(origin)
    for ending in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(ending, "\n")
    return text, notices


def _detected_encoding(content: bytes, origin: str, notices: Notices) -> str:
    # A table is far from prose, so the usual threshold for disorder would reject sound files.
    match = from_bytes(
        content, cp_isolation=_ENCODINGS, steps=1, threshold=1.0, preemptive_behaviour=False
    ).best()
    if match is None:
        raise _not_text(origin)
    if match.encoding != "utf_8" and not match.bom:
        _refuse_partly_utf8(content, origin)
        notices.add(f"The file was read as {match.encoding}. If names look wrong, give --encoding.")
    return match.encoding


def _refuse_partly_utf8(content: bytes, origin: str) -> None:
    """In a file of two encodings one name has two spellings, and would count as two places."""
    try:
        content.decode()
    except UnicodeDecodeError as error:
        near = content[max(0, error.start - _BLOCK) : error.start + _BLOCK].decode(errors="replace")
        sound, unsound = len(re.findall("[^\x00-\x7f\ufffd]", near)), near.count("\ufffd")
        if sound > unsound or content.startswith(codecs.BOM_UTF8):
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{origin}, line {line}: a character is not UTF-8, though others in the file are. "
                "Type it again, or give --encoding."
            ) from None


def _not_text(origin: str) -> InputError:
    return InputError(
        f"{origin} is not text, Excel or R data. Save the table as CSV, or if it is text, give its "
        "--encoding."
    )


def split(text: str, origin: str) -> Grid:
    """The cells of delimited or space-aligned text."""
    if declared := re.match(r'"?sep=(.)"?[^\n]*', text):
        text, delimiter = text[declared.end() :], declared[1]
    else:
        lines = next(_blocks(text, origin), "").split("\n", 20 * _SAMPLE)[: 20 * _SAMPLE]
        sample = [line for line in lines if re.search(r"\d", line) and not line.startswith("#")]
        delimiter = _delimiter(sample[:_SAMPLE])
    if delimiter is None:
        return Grid.of_rows(_aligned_rows(text, origin), origin, delimiter=" ")
    return Grid.of_rows(_delimited_rows(text, delimiter, origin), origin, delimiter=delimiter)


def _blocks(text: str, origin: str) -> Iterator[str]:
    """The text in parts of whole lines, so that it is never all copied."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK) + 1 or len(text)
        if end - start > 2 * _BLOCK:
            line = text.count("\n", 0, start + _BLOCK) + 1
            raise InputError(
                f"{origin}, line {line}: it has over {_BLOCK:,} characters. Give each record a "
                "line of its own."
            )
        yield text[start:end]
        start = end


def _delimiter(sample: list[str]) -> str | None:
    """The mark that divides these lines, or None if spaces do."""

    def fields(mark: str) -> list[list[str]]:
        return [re.sub(r'"([^"]*)"', _placeholder, line).split(mark) for line in sample]

    def numbers(rows: list[list[str]]) -> int:
        return sum(is_number(cell.strip()) for row in rows for cell in row)

    words = [line.split() for line in sample]
    for mark in "\t;|":
        rows = fields(mark)
        if sum(len(row) > 1 for row in rows) > len(rows) / 2 and numbers(rows):
            uneven = len({len(row) for row in rows}) > 1 and len({len(row) for row in words}) == 1
            return None if mark == "\t" and uneven else mark
    return "," if numbers(fields(",")) >= numbers(words) else None


def _placeholder(quoted: re.Match[str]) -> str:
    """A stand-in for a quoted cell, which may hold a delimiter."""
    return "0" if is_number(quoted[1].strip()) else "x"


# Cells between delimiters.


def _delimited_rows(text: str, delimiter: str, origin: str) -> Iterator[Row]:
    """Each row, and the line on which it starts."""
    lines = chain.from_iterable(map(io.StringIO, _blocks(text, origin)))
    reader: Any = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t")
    done = 0
    try:
        for row in reader:
            if reader.line_num > done + 1 and any(_swallowed_rows(cell, delimiter) for cell in row):
                raise csv.Error("a quotation mark is never closed")
            yield done + 1, row
            done = reader.line_num
    except csv.Error as error:
        raise InputError(
            f"{origin}, line {done + 1}: {error}. Close or remove the quotation mark on that line."
        ) from None


def _swallowed_rows(cell: str, delimiter: str) -> bool:
    """Whether a cell of several lines holds rows of the table, after a stray quotation mark."""
    later = [line.split(delimiter) for line in cell.split("\n")[1:]]
    return any(sum(is_number(part.strip()) for part in parts) >= 2 for parts in later)


# Cells set apart by spaces. A blank cell is placed by where the others are.


def _aligned_rows(text: str, origin: str) -> Iterator[Row]:
    """The first block of lines shows how wide the table is, and the later ones must agree."""
    first, width = 1, 0
    for block in _blocks(text, origin):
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
    """Divide the lines wherever all of them have a space."""
    lines = [line.expandtabs() for line in lines]
    inked = {i for line in lines for i, character in enumerate(line) if character != " "}
    mask = "".join("x" if i in inked else " " for i in range(max(inked) + 1))
    spans = [match.span() for match in re.finditer("x+", mask)]
    return [[line[start:end].strip().strip('"') for start, end in spans] for line in lines]
