"""R's objects as plain values, from its binary format or from text. No R code is run.

Ordinary tables go through the rdata library. Its version 1.1 stops at the compiled functions inside
a SAM fit, and at FLR's parameter arrays, so assessments are read here. The binary format is that of
the manual R Internals, under "Serialization Formats".
"""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayesrecruit.data import limits
from bayesrecruit.data.columns import Array

_SYMBOL, _PAIRS, _ENVIRONMENT, _CALL, _TEXT, _BYTECODE, _S4 = 1, 2, 4, 6, 9, 21, 25
_POINTER, _WEAK, _RAW, _COMPACT, _REFERENCE = 22, 23, 24, 238, 255
_SHARED_DEFINITION, _SHARED_REFERENCE = 244, 243
_LINKED = (_PAIRS, 3, 5, _CALL, 17)  # also closures, promises and ...
_PRIMITIVES, _LISTS, _NAMED_PLACES = (7, 8), (16, 19, 20), (247, 248, 249)
_WITH_ATTRIBUTES = (239, 240)  # pairs and calls inside compiled code
_EMPTY = (241, 242, 250, 251, 252, 253, 254)  # NULL, the missing argument, and built-in places
_NUMBERS = {10: ">i4", 13: ">i4", 14: ">f8", 15: ">c16"}
_NUMBERS_IN_AN_ITEM = 10  # a sequence's numbers take far less memory than texts do


class TooLargeError(Exception):
    """The file holds more than ``MOST_R_ITEMS``, once its short forms are written out."""


@dataclass(eq=False)
class RObject:
    """A vector or list with its attributes, which in an S4 object are its slots."""

    value: Any = None
    attributes: dict[str, RObject] = field(default_factory=dict)

    @property
    def texts(self) -> list[str]:
        return [str(item.value) for item in self.value] if isinstance(self.value, list) else []

    @property
    def names(self) -> list[str]:
        return self.attributes.get("names", RObject()).texts

    @property
    def classes(self) -> list[str]:
        return self.attributes.get("class", RObject()).texts

    @property
    def items(self) -> dict[str, RObject]:
        """A list's members, by name or else by number."""
        members = self.value if isinstance(self.value, list) else []
        names = self.names + [""] * len(members)
        return {names[i] or str(i + 1): member for i, member in enumerate(members)}

    def __contains__(self, name: str) -> bool:
        return name in self.names or name in self.attributes

    def __getitem__(self, name: str) -> RObject:
        return self.items[name] if name in self.names else self.attributes[name]

    @property
    def array(self) -> Array:
        """The numbers, in their shape. Raises ``ValueError`` or ``TypeError`` for anything else."""
        if not isinstance(self.value, np.ndarray):
            raise TypeError("numbers were expected")
        shape = self["dim"].value.astype(int) if "dim" in self.attributes else -1
        return self.value.reshape(shape, order="F")

    def labels(self, axis: int) -> list[str]:
        """The names along one dimension of an array."""
        return list(self["dimnames"].value[axis].texts)


def parse(content: bytes) -> dict[str, RObject]:
    """The objects in an .rda file by name, or that in an .rds file under an empty name.

    Damaged content raises one of the errors in ``assessment.MALFORMED``, and vast content
    ``TooLargeError``.
    """
    saved_by_name = content.startswith(b"RDX")
    stream = _Stream(content, 7 if saved_by_name else 2)
    version, _, _ = stream.integer(), stream.integer(), stream.integer()
    if version == 3:
        stream.take(stream.integer())  # the name of its writer's encoding
    whole = stream.item()
    return dict(whole.value) if saved_by_name else {"": whole}


class _Stream:
    def __init__(self, content: bytes, at: int) -> None:
        self._content, self._at, self._seen = content, at, list[RObject]()
        self._room = float(limits.MOST_R_ITEMS)

    def _spend(self, items: float) -> None:
        self._room -= items
        if self._room < 0:
            raise TooLargeError

    def take(self, count: int) -> bytes:
        if not 0 <= count <= len(self._content) - self._at:
            raise ValueError("it ends too soon")
        self._at += count
        return self._content[self._at - count : self._at]

    def integer(self) -> int:
        return int(struct.unpack(">i", self.take(4))[0])

    def item(self) -> RObject:
        return self._item(self.integer())

    def _item(self, flags: int) -> RObject:
        kind = flags & 0xFF
        self._spend(1)
        if kind in _EMPTY:
            return RObject()
        if kind == _REFERENCE:
            return self._seen[((flags >> 8) or self.integer()) - 1]
        if kind in _LINKED:
            return self._linked(flags)
        if kind == _COMPACT:
            return self._compact()
        if kind in (_SYMBOL, _ENVIRONMENT, *_NAMED_PLACES):
            return self._remembered(kind)
        found = RObject()
        if kind in (_POINTER, _WEAK):
            self._seen.append(found)
        found.value = self._value(kind, flags)
        if flags & 0x200:
            found.attributes = dict(self.item().value or {})
        return found

    def _value(self, kind: int, flags: int) -> Any:
        if kind == _TEXT:
            length = self.integer()
            encoding = "latin-1" if flags & 0x4000 else "utf-8"
            return "NA" if length == -1 else self.take(length).decode(encoding, "replace")
        if kind in _NUMBERS:
            form = np.dtype(_NUMBERS[kind])
            numbers = np.frombuffer(self.take(self.integer() * form.itemsize), form)
            with np.errstate(invalid="ignore"):  # R's NA is a NaN that signals
                return np.where(numbers == -(2**31), np.nan, numbers.real + 0.0)
        if kind in _LISTS:
            return [self.item() for _ in range(self.integer())]
        if kind in (_RAW, *_PRIMITIVES):
            self.take(self.integer())
        elif kind == _POINTER:
            self._skip(2)
        elif kind == _BYTECODE:
            self.integer()
            self._skip_bytecode()
        elif kind not in (_S4, _WEAK):
            raise ValueError(f"it holds an object of the unknown type {kind}")
        return None

    def _linked(self, flags: int) -> RObject:
        """A chain of tagged values, such as attributes, as a dictionary."""
        values: dict[str, RObject] = {}
        while flags & 0xFF in _LINKED:
            self._skip(bool(flags & 0x200))
            tag = self.item().value if flags & 0x400 else None
            values[tag if isinstance(tag, str) else str(len(values))] = self.item()
            flags = self.integer()
        self._item(flags)
        return RObject(values)

    def _remembered(self, kind: int) -> RObject:
        """An object that later ones may refer to by its number. Only a symbol's value matters."""
        found = RObject()
        if kind == _SYMBOL:
            found = self.item()
        elif kind in _NAMED_PLACES:
            self.integer()
            self._skip(self.integer())
        self._seen.append(found)
        if kind == _ENVIRONMENT:
            self.integer()
            self._skip(4)
        return found

    def _compact(self) -> RObject:
        """R keeps 1:n, numbers turned to text, and some copies in a short form."""
        form, state = self.item().value["0"].value, self.item().value
        if form in ("compact_intseq", "compact_realseq"):
            count, start, step = state
            self._spend(abs(int(count)) / _NUMBERS_IN_AN_ITEM)
            value: Any = start + step * np.arange(count)
        else:
            value = (state["0"] if isinstance(state, dict) else state[0]).value
            if form == "deferred_string":
                self._spend(len(value))
                value = [RObject(f"{number:.15g}") for number in value]
        return RObject(value, dict(self.item().value or {}))

    def _skip(self, count: int) -> None:
        for _ in range(count):
            self.item()

    def _skip_bytecode(self) -> None:
        self.item()
        for _ in range(self.integer()):
            kind = self.integer()
            if kind == _BYTECODE:
                self._skip_bytecode()
            else:
                self._skip_call(kind)

    def _skip_call(self, kind: int) -> None:
        while kind in (_PAIRS, _CALL, _SHARED_DEFINITION, *_WITH_ATTRIBUTES):
            if kind == _SHARED_DEFINITION:
                _, kind = self.integer(), self.integer()
            self._skip(1 + (kind in _WITH_ATTRIBUTES))
            self._skip_call(self.integer())
            kind = self.integer()
        if kind == _SHARED_REFERENCE:
            self.integer()
        else:
            self.item()


# The lists that R's dput writes as text, which ADMB programs imitate.


_TOKEN = re.compile(r"""#[^\n]*|"(?:[^"\\]|\\.)*+"|`[^`]*`|[(),=:]|[^\s(),=:"`][^\s(),=:"`]*|\S""")
_ATTRIBUTES = {".Names": "names", ".Dim": "dim", ".Dimnames": "dimnames"}
_CONSTANTS = {"TRUE": 1.0, "T": 1.0, "FALSE": 0.0, "F": 0.0}
_LONGEST_RANGE = 10_000


def parse_text(text: str) -> RObject:
    """The object that this text stands for. Damage raises one of ``assessment.MALFORMED``."""
    return _as_object(_TextParser(text).value())


class _TextParser:
    def __init__(self, text: str) -> None:
        words = (found[0] for found in _TOKEN.finditer(text))
        self._tokens: Iterator[str] = (word for word in words if word[0] != "#")
        self._next = next(self._tokens, "")

    def _take(self) -> str:
        token, self._next = self._next, next(self._tokens, "")
        if not token:
            raise ValueError("it ends too soon")
        return token

    def _skip(self, token: str) -> bool:
        return self._next == token and bool(self._take())

    def value(self, first: str | None = None) -> RObject | float | str:
        """A lone number or text is given as such, since a vector has thousands."""
        token = first or self._take()
        if self._skip("("):
            return self._call(token)
        if token[0] == '"':
            return token[1:-1]
        if token == "NULL":
            return RObject()
        if self._skip(":"):
            start, stop = _number(token), _number(self._take())
            if not 0 <= stop - start <= _LONGEST_RANGE:
                raise ValueError(f"the range from {token} is too long")
            return RObject(np.arange(start, stop + 1))
        return _number(token)

    def _call(self, function: str) -> RObject:
        names, values = list[str](), list[RObject | float | str]()
        while not self._skip(")"):
            token = self._take()
            named = self._skip("=")
            names.append(token.strip('"`') if named else "")
            values.append(self.value(None if named else token))
            if not self._skip(",") and self._next != ")":
                raise ValueError(f"a comma is missing before {self._next or 'its end'}")
        if function == "structure":
            found = _as_object(values[0])
            for name, value in zip(names[1:], values[1:], strict=True):
                found.attributes[_ATTRIBUTES.get(name, name)] = _as_object(value)
            return found
        if function == "c" and not any(isinstance(value, str) for value in values):
            parts: list[Any] = [getattr(value, "value", value) for value in values]
            flat = all(isinstance(part, float) for part in parts)
            found = RObject(np.array(parts) if flat else np.hstack(parts).astype(float))
        else:
            found = RObject([RObject(v) if function == "c" else _as_object(v) for v in values])
        if any(names):
            found.attributes["names"] = RObject([RObject(name) for name in names])
        return found


def _as_object(value: RObject | float | str) -> RObject:
    if isinstance(value, RObject):
        return value
    return RObject([RObject(value)] if isinstance(value, str) else np.array([value]))


def _number(token: str) -> float:
    if token.startswith("NA") or "#" in token:  # Windows prints a NaN as -1.#IND
        return np.nan
    return _CONSTANTS[token] if token in _CONSTANTS else float(token.removesuffix("L"))
