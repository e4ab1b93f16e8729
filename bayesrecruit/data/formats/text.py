"""Text files: their encoding, and how their lines divide into cells."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator

from bayesrecruit.data.cells import is_number
from bayesrecruit.data.formats import aligned, delimited
from bayesrecruit.data.grid import Grid
from bayesrecruit.data.notices import Notices
from bayesrecruit.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE = 300
_BLOCK = 2_000_000  # characters


def decode(content: bytes, origin: str, encoding: str | None) -> tuple[str, Notices]:
    """The text with plain line endings, and a notice if its encoding was guessed."""
    notices = Notices()
    encoding = encoding or _marked_encoding(content)
    if encoding is None:
        try:
            content.decode()
            encoding = "utf-8"
        except UnicodeDecodeError as error:
            # Read as a code page, the names that are UTF-8 would no longer match the others.
            near = content[max(0, error.start - _BLOCK) : error.start + _BLOCK]
            lenient = near.decode(errors="replace")
            if len(re.findall("[^\x00-\x7f\ufffd]", lenient)) > lenient.count("\ufffd"):
                line = content.count(b"\n", 0, error.start) + 1
                raise InputError(
                    f"{origin}, line {line}: a character is not UTF-8, though others in the file "
                    "are. Type it again, or give --encoding."
                ) from None
            encoding = _code_page(content)
            notices.add(
                f"The file is not UTF-8, and was read as {encoding}. "
                "If names look wrong, give --encoding."
            )
    try:
        text = content.decode(encoding)
    except (UnicodeError, LookupError) as error:
        raise InputError(
            f"{origin} cannot be read as {encoding} ({error}). Give the right --encoding, or save "
            "it as UTF-8 CSV."
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(f"{origin} is not text, Excel or R data. Save the table as CSV.")
    for ending in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(ending, "\n")
    return text, notices


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:400]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > len(start) / 4 and not start[1 - offset :: 2].count(0):
            return encoding
    return None


def _code_page(content: bytes) -> str:
    # Accents scattered among plain letters give a detector too little to go on, and are nearly
    # always Western. Runs of them are another alphabet.
    if re.search(rb"[\x80-\xff]{4}", content):
        from charset_normalizer import from_bytes

        pages = ["cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp1252"]
        if best := from_bytes(content[:1_000_000], cp_isolation=pages).best():
            return best.encoding
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", content) else "cp1252"


def split(text: str, origin: str) -> Grid:
    """The cells of delimited or space-aligned text."""
    if declared := re.match(r'"?sep=(.)"?[^\n]*', text):
        text, delimiter = text[declared.end() :], declared[1]
    else:
        lines = next(blocks(text, origin), "").split("\n", 20 * _SAMPLE)[: 20 * _SAMPLE]
        sample = [line for line in lines if re.search(r"\d", line) and not line.startswith("#")]
        delimiter = _delimiter(sample[:_SAMPLE])
    if delimiter is None:
        return Grid.of_rows(aligned.rows(blocks(text, origin), origin), origin, delimiter=" ")
    parts = delimited.parts(blocks(text, origin), delimiter, origin)
    return Grid.of_parts(parts, origin, delimiter=delimiter)


def blocks(text: str, origin: str) -> Iterator[str]:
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
    def fields(mark: str) -> list[list[str]]:
        return [re.sub(r'"([^"]*)"', _shielded, line).split(mark) for line in sample]

    def numbers(rows: list[list[str]]) -> int:
        return sum(is_number(cell.strip()) for row in rows for cell in row)

    words = [line.split() for line in sample]
    for mark in "\t;|":
        rows = fields(mark)
        if sum(len(row) > 1 for row in rows) > len(rows) / 2 and numbers(rows):
            uneven = len({len(row) for row in rows}) > 1 and len({len(row) for row in words}) == 1
            return None if mark == "\t" and uneven else mark
    return "," if numbers(fields(",")) >= numbers(words) else None


def _shielded(quoted: re.Match[str]) -> str:
    return "0" if is_number(quoted[1].strip()) else "x"
