"""Finding an assessment among the objects in R data."""

from __future__ import annotations

import re

from bayesrecruit.data.formats import assessment, flr, r_objects, sam, unread
from bayesrecruit.data.formats.assessment import Assessment, Extract, Part
from bayesrecruit.data.formats.r_objects import RObject
from bayesrecruit.data.grid import choose_table
from bayesrecruit.errors import InputError

# R writes the length of a text before it. Only a file with one of these names is searched.
_MARKS = re.compile(
    rb"\x00\x00\x00(?:\x03sam|\x06samset|[\x04-\x10]FL[A-Z]|" + unread.R_MARKS + rb")"
)


def read(content: bytes, origin: str, sheet: str | None, part: Part | None) -> Assessment | None:
    """The assessment that has this part, or None if the file is to be read as ordinary tables."""
    if content.startswith(b"RDA") or not _MARKS.search(content):
        return None
    try:
        objects = _unpacked(r_objects.parse(content))
        found = {name: _parts(value, origin) for name, value in objects.items()}
    except assessment.MALFORMED as error:
        raise InputError(
            f"{origin} is R data that cannot be read ({error}). Get a new copy, or in R, save the "
            "table with write.csv()."
        ) from None
    known = [name for name, parts in found.items() if parts]
    if sheet is not None and sheet not in known and sheet in objects:
        unread.refuse_r_object(objects[sheet], origin)
        return None
    if not known:
        if not any("data.frame" in value.classes for value in objects.values()):
            for value in objects.values():
                unread.refuse_r_object(value, origin)
        return None
    having = [name for name in known if part in found[name]]
    if not having and any("data.frame" in value.classes for value in objects.values()):
        return None
    name = sheet if sheet in known else choose_table(having or known[:1], sheet, origin, "object")
    program = "SAM" if "sam" in objects[name].classes else objects[name].classes[0]
    return Assessment(f"{origin}, object {name}" if name else origin, program, found[name])


def _unpacked(objects: dict[str, RObject]) -> dict[str, RObject]:
    """The objects, with the members of any set of stocks or fits beside them."""
    unpacked = dict(objects)
    for name, value in objects.items():
        if value.classes[:1] in ([], ["FLStocks"], ["FLSRs"], ["samset"]):
            members = {key: member for key, member in value.items.items() if member.classes}
            unpacked |= {f"{name}${key}" if name else key: each for key, each in members.items()}
    return unpacked


def _parts(value: RObject, origin: str) -> dict[Part, Extract]:
    if "sam" in value.classes:
        return sam.parts(value)
    return flr.parts(value, origin) if set(value.classes[:1]) & set(flr.CLASSES) else {}
