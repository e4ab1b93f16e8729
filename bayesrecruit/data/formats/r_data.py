"""R's .rds and .rda files."""

from __future__ import annotations

import warnings
from contextlib import suppress

from bayesrecruit.data.formats import assessment, r_objects
from bayesrecruit.data.grid import Grid, as_frame, choose_table, from_frame
from bayesrecruit.data.limits import MOST_R_ITEMS
from bayesrecruit.errors import InputError


def recognised(content: bytes) -> bool:
    return content.startswith((b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\x00\x00\x00"))


def require_modest(content: bytes, origin: str) -> None:
    """Refuse what would fill the memory. Damage is left for the readers to report."""
    if content.startswith(b"RDA"):
        assessment.require_modest(len(content), origin, "R data saved as text")
        return
    try:
        with suppress(*assessment.MALFORMED):
            r_objects.parse(content)
    except r_objects.TooLargeError:
        raise InputError(
            f"{origin} is R data with over {MOST_R_ITEMS:,} texts and objects, which is the "
            "limit. In R, save the one table with saveRDS() or write.csv()."
        ) from None


def read(content: bytes, origin: str, sheet: str | None) -> Grid:
    """A data frame, matrix or list of columns from an .rds or .rda file. No R code is run."""
    import rdata

    single = content.startswith(b"X")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about R classes that have no Python twin
            parsed = rdata.parser.parse_data(content, extension=".rds" if single else ".rda")
            value = rdata.conversion.convert(parsed, default_encoding="utf-8")
    except Exception as error:  # the parser has no error type of its own
        raise InputError(
            f"{origin} is R data that cannot be read ({error}). In R, save it with write.csv()."
        ) from None
    whole = as_frame(value)
    if whole is not None:
        return from_frame(whole, origin)
    objects = value if isinstance(value, dict) else {}
    frames = {str(name): as_frame(item) for name, item in objects.items()}
    name = choose_table(
        [n for n, frame in frames.items() if frame is not None], sheet, origin, "object"
    )
    return from_frame(frames[name], f"{origin}, object {name}")
