"""R's .rds and .rda files: an assessment among their objects, or else a table. No R code is run."""

from __future__ import annotations

import warnings
from collections.abc import Iterable

from bayesrecruit.data import limits
from bayesrecruit.data.formats import assessment, flr, r_objects, sam, wham
from bayesrecruit.data.formats.assessment import Assessment, Extract, Part
from bayesrecruit.data.formats.r_objects import RObject
from bayesrecruit.data.grid import Grid, as_frame, choose_table, from_frame
from bayesrecruit.errors import InputError

WRITE_CSV = 'write.csv({}, "table.csv", row.names = FALSE)'
# Objects that are known and not read: what each is, and the R that gets a table out of it.
_BY_CLASS = {
    "FLSAM": ("an FLSAM fit", 'saveRDS(stock + x, "stock.rds")'),
    "a4aFit": ("an a4a fit", 'saveRDS(stock + x, "stock.rds")'),
    "FLXSA": ("an XSA fit", 'saveRDS(stock + x, "stock.rds")'),
    "FLBiol": ("an FLBiol", WRITE_CSV.format("model.frame(FLQuants(ssb = ssb(x), rec = rec(x)))")),
    "FL": ("an FLR object of another class", WRITE_CSV.format("as.data.frame(x)")),
}
_BY_MEMBER = {
    "SS_versionshort": ("the output of r4ss", WRITE_CSV.format("x$timeseries")),
}


def recognised(content: bytes) -> bool:
    return content.startswith((b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\x00\x00\x00"))


def read(content: bytes, origin: str, sheet: str | None, part: Part | None) -> Grid | Assessment:
    """``sheet`` names an object, and ``part`` is what is wanted of an assessment."""
    if content.startswith(b"RDA"):
        limits.check_parsed(origin, len(content), "R data saved as text")
        return _table(content, origin, sheet)
    return _assessment(content, origin, sheet, part) or _table(content, origin, sheet)


def _assessment(
    content: bytes, origin: str, sheet: str | None, part: Part | None
) -> Assessment | None:
    """The assessment that has this part, or None if the file is to be read as ordinary tables."""
    try:
        objects = _unpacked(r_objects.parse(content))
        found = {name: parts for name, value in objects.items() if (parts := _parts(value))}
    except r_objects.TooLargeError:
        raise InputError(
            f"{origin} is R data with over {limits.MOST_R_ITEMS:,} texts and objects, which is the "
            "limit. In R, save the one table with saveRDS() or write.csv()."
        ) from None
    except assessment.MALFORMED as error:
        raise _unreadable(origin, error) from None
    if sheet not in found:
        if sheet in objects:
            _refuse_other_models(origin, [objects[sheet]])
            return None
        having = [name for name, parts in found.items() if part in parts]
        if not having and any("data.frame" in value.classes for value in objects.values()):
            return None
        if not found:
            _refuse_other_models(origin, objects.values())
            return None
        sheet = choose_table(having or list(found)[:1], sheet, origin, "object")
    program = "WHAM" if wham.recognised(objects[sheet]) else objects[sheet].classes[0]
    program = "SAM" if "sam" in objects[sheet].classes else program
    return Assessment(f"{origin}, object {sheet}" if sheet else origin, program, found[sheet])


def _unpacked(objects: dict[str, RObject]) -> dict[str, RObject]:
    """The objects, with the members of any set of stocks or fits beside them."""
    unpacked = dict(objects)
    for name, value in objects.items():
        if value.classes[:1] in ([], ["FLStocks"], ["FLSRs"], ["samset"]):
            members = {k: v for k, v in value.items.items() if v.classes or wham.recognised(v)}
            unpacked |= {f"{name}${key}" if name else key: each for key, each in members.items()}
    return unpacked


def _parts(value: RObject) -> dict[Part, Extract]:
    if wham.recognised(value):
        return wham.parts(value)
    return sam.parts(value) if "sam" in value.classes else flr.parts(value)


def _refuse_other_models(origin: str, values: Iterable[RObject]) -> None:
    for value in values:
        kind = "".join(value.classes[:1])
        known = [about for start, about in _BY_CLASS.items() if kind.startswith(start)]
        known += [about for name, about in _BY_MEMBER.items() if name in value]
        if known:
            what, line = known[0]
            raise assessment.not_read(origin, what, f"With the object as x, in R: {line}")


def _table(content: bytes, origin: str, sheet: str | None) -> Grid:
    """A data frame, a matrix or a list of columns."""
    import rdata

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about R classes that have no Python twin
            extension = ".rds" if content.startswith(b"X") else ".rda"
            parsed = rdata.parser.parse_data(content, extension=extension)
            value = rdata.conversion.convert(parsed, default_encoding="utf-8")
    except Exception as error:  # the parser has no error type of its own
        raise _unreadable(origin, error) from None
    if (whole := as_frame(value)) is not None:
        return from_frame(whole, origin)
    objects = value if isinstance(value, dict) else {}
    frames = {
        str(name): frame for name, item in objects.items() if (frame := as_frame(item)) is not None
    }
    name = choose_table(list(frames), sheet, origin, "object")
    return from_frame(frames[name], f"{origin}, object {name}")


def _unreadable(origin: str, error: Exception) -> InputError:
    return InputError(
        f"{origin} is R data that cannot be read ({error}). Get a new copy, or in R, save the "
        "table with write.csv()."
    )
