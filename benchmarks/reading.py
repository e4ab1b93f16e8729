"""Time and peak memory of reading large files: python -m benchmarks.reading [CASE ...]

Each file is invented, and is read in a process of its own under a cap on time. With --against, an
older checkout reads the same files in the same run, and the ratios are printed. Linux only.
"""

import argparse
import io
import json
import struct
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bayesrecruit.data import limits

_MOST_SECONDS = 400
_MOST_BYTES = 4e9
_READ = """
import json, sys, time
import bayesrecruit as br
reader, options = getattr(br, sys.argv[1]), json.loads(sys.argv[3])
arguments = ["stock-recruit"] * ("by" in options) + [sys.argv[2]]
start = time.perf_counter()
try:
    outcome = f"read {len(reader(*arguments, **options)):,}"
except br.InputError as error:
    outcome = f"refused: {str(error)[:70]}"
print(json.dumps([time.perf_counter() - start, outcome]))
"""


class Case(NamedTuple):
    content: Callable[[], bytes]
    reader: str
    options: Mapping[str, object]


def assessments(size: float, separator: str = ",") -> bytes:
    """Many stocks of 100 years, in at most this many bytes. Nearly every number is different."""
    rng, parts = np.random.default_rng(0), ["stock_id,year,ssb,rec,catch,f,region\n"]
    total = len(parts[0])
    while True:
        values = rng.lognormal(8, 1, (100, 4)).round(4).tolist()
        rows = (
            f"s{len(parts)},{1920 + i},{','.join(map(str, row))},Nord"
            for i, row in enumerate(values)
        )
        part = "\n".join(rows) + "\n"
        if (total := total + len(part)) > size:
            return "".join(parts).replace(",", separator).encode()
        parts.append(part)


def hauls(rows: int, ages: int) -> bytes:
    """Cells of one digit, so that a file has as many as it can."""
    header = "site,year," + ",".join(f"age{age}" for age in range(ages)) + "\n"
    block = "".join(f"{chr(97 + i % 20)},{1950 + i % 50}{',7' * ages}\n" for i in range(100))
    return (header + block * (rows // 100)).encode()


def workbook(last_row: int) -> bytes:
    """A small table, and one stray cell in column 100."""
    import openpyxl

    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [
        ["year_class", "ssb", "rec"],
        *([1990 + i, 5 + i, 9 + i * i % 7] for i in range(10)),
    ]:
        book.active.append(row)
    book.active.cell(last_row, 100, "x")
    book.save(file)
    return file.getvalue()


def zipped(content: bytes) -> bytes:
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("table.csv", content)
    return file.getvalue()


def r_text(size: int) -> bytes:
    return b'structure(list(program = "ASAP3", N.age = c(' + b"1," * (size // 2 - 30) + b"1)))"


def r_table(rows: int) -> bytes:
    """An .rds file of many stocks, with one column of text and three of numbers."""

    def whole(*numbers: int) -> bytes:
        return struct.pack(f">{len(numbers)}i", *numbers)

    def text(word: str) -> bytes:
        return whole(0x40009, len(word)) + word.encode()

    def texts(words: list[str]) -> bytes:
        return whole(16, len(words)) + b"".join(map(text, words))

    numbers = [1920 + np.arange(rows) % 100, *np.random.default_rng(0).lognormal(8, 1, (2, rows))]
    attributes = {
        "names": texts(["stock_id", "year", "ssb", "rec"]),
        "class": texts(["data.frame"]),
        "row.names": whole(13, 2, -(2**31), -rows),
    }
    return b"".join(
        [
            b"X\n" + whole(2, 0x40000, 0x20300, 0x313, 4),
            texts([f"s{row // 100}" for row in range(rows)]),
            *(whole(14, rows) + column.astype(">f8").tobytes() for column in numbers),
            *(whole(0x402, 1) + text(name) + value for name, value in attributes.items()),
            whole(254),
        ]
    )


_ONE = {"select": {"stock_id": "s7"}, "lag": 0}
_SITE = {"select": {"site": "a", "year": 1950}}
_PAIRS, _COUNTS, _BYTES = "read_stock_recruit", "read_stations", limits.MOST_BYTES
CASES = {
    "105-mb": Case(lambda: assessments(105e6), _PAIRS, _ONE),
    "bytes": Case(lambda: assessments(_BYTES), _PAIRS, _ONE),
    "bytes-over": Case(lambda: assessments(1e6) * 251, _PAIRS, _ONE),
    "bytes-zipped-over": Case(lambda: zipped(assessments(1e6) * 251), _PAIRS, _ONE),
    "bytes-aligned": Case(lambda: assessments(_BYTES, " "), _PAIRS, _ONE),
    "bytes-wide-characters": Case(
        lambda: "\U0001f41f\n".encode() + assessments(_BYTES - 9), _PAIRS, _ONE
    ),
    "cells": Case(lambda: hauls(limits.MOST_CELLS // 20 - 100, 18), _COUNTS, _SITE),
    "cells-over": Case(lambda: hauls(limits.MOST_CELLS // 20, 18), _COUNTS, _SITE),
    "cells-in-short-rows": Case(lambda: hauls(_BYTES // 11 - 100, 2), _COUNTS, _SITE),
    "values": Case(lambda: hauls(limits.MOST_VALUES // 2, 2), _COUNTS, {}),
    "values-over": Case(lambda: hauls(limits.MOST_VALUES // 2 + 100, 2), _COUNTS, {}),
    "sheet": Case(lambda: workbook(limits.MOST_SHEET_CELLS // 100), _PAIRS, {}),
    "sheet-over": Case(lambda: workbook(limits.MOST_SHEET_CELLS // 100 + 1), _PAIRS, {}),
    "r-data": Case(lambda: r_table(limits.MOST_R_ITEMS - 100), _PAIRS, _ONE),
    "r-data-over": Case(lambda: r_table(limits.MOST_R_ITEMS), _PAIRS, _ONE),
    "parsed": Case(lambda: r_text(limits.MOST_PARSED), _PAIRS, {}),
    "parsed-over": Case(lambda: r_text(limits.MOST_PARSED + 99), _PAIRS, {}),
}


def measured(case: Case, file: Path, checkout: Path) -> tuple[float, float, str]:
    """Seconds, peak bytes and the outcome."""
    command = [sys.executable, "-c", _READ, case.reader, str(file), json.dumps(case.options)]
    with subprocess.Popen(command, cwd=checkout, stdout=subprocess.PIPE) as process:
        start, peak = time.monotonic(), 0.0
        for peak in _peaks(process):
            if time.monotonic() - start > _MOST_SECONDS or peak > 3 * _MOST_BYTES:
                process.kill()
                return time.monotonic() - start, peak, "STOPPED"
        seconds, outcome = json.loads(process.communicate()[0])
    return seconds, peak, outcome + ", OVER 4 GB" * (peak > _MOST_BYTES)


def _peaks(process: subprocess.Popen[bytes]) -> Iterator[float]:
    """The most memory that the process has had, as Linux reports it, until it ends."""
    while process.poll() is None:
        for line in Path(f"/proc/{process.pid}/status").read_text().splitlines():
            if line.startswith("VmHWM"):
                yield 1024.0 * int(line.split()[1])
        time.sleep(0.05)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=", ".join(CASES))
    parser.add_argument("--against", type=Path, help="a checkout of another version")
    arguments = parser.parse_args()
    for name in arguments.cases or CASES:
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder) / "invented"
            size = file.write_bytes(CASES[name].content())
            seconds, peak, outcome = measured(CASES[name], file, Path(__file__).parents[1])
            print(f"{name}: {size / 1e6:.3g} MB, {seconds:.1f} s, {peak / 1e9:.2f} GB, {outcome}")
            if arguments.against:
                slow, large, outcome = measured(CASES[name], file, arguments.against)
                print(
                    f"  other: {slow / seconds:.1f}x the time, {large / peak:.1f}x the memory, "
                    f"{outcome}"
                )


if __name__ == "__main__":
    main()
