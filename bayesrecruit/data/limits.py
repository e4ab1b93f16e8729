"""Sizes beyond which input is refused. Within them, reading takes under 4 GB."""

from __future__ import annotations

from bayesrecruit.errors import InputError

MOST_BYTES = 250_000_000  # of a file, and of what a compressed file expands to
MOST_PARSED = 30_000_000  # bytes, of the formats that are not plain tables and are parsed whole
MOST_R_ITEMS = 4_000_000  # texts and objects in R data: each takes about 600 bytes to read
MOST_CELLS = 100_000_000
MOST_COLUMNS = 20_000  # more than a spreadsheet has
MOST_SHEET_CELLS = 20_000_000  # from A1 to the farthest value: its reader fills in the blanks
MOST_VALUES = 10_000_000  # in one dataset, after --select or --by
MOST_YEARS = 2_000  # from a series' first year to its last
MOST_GROUPS = 10_000
LEAST_YEARS = 6  # of pairs: AICc needs two more than the parameters of a curve with AR(1) errors
LONGEST_GAP = 150  # years; a longer one is a typing mistake
OLDEST_AGE = 200


def too_many_bytes(origin: str, verb: str = "is") -> InputError:
    return InputError(
        f"{origin} {verb} over the limit of {MOST_BYTES // 1_000_000} MB. "
        "Split it, or remove the rows and columns that are not needed."
    )


def check_parsed(origin: str, size: int, what: str) -> None:
    if size > MOST_PARSED:
        raise InputError(
            f"{origin} is over the limit of {MOST_PARSED // 1_000_000} MB for {what}. Export the "
            "table as CSV."
        )


def check_cells(origin: str, rows: int, width: int) -> None:
    if width > MOST_COLUMNS:
        raise InputError(
            f"{origin} has a row of over {MOST_COLUMNS:,} cells. Give each record a row of its own."
        )
    if rows * width > MOST_CELLS:
        raise InputError(f"{origin} has over {MOST_CELLS:,} cells. Split it into smaller files.")


def check_values(origin: str, values: int) -> None:
    if values > MOST_VALUES:
        raise InputError(
            f"{origin} has over {MOST_VALUES:,} values for one dataset. Divide it with --by COLUMN "
            "or --select COLUMN=VALUE."
        )
