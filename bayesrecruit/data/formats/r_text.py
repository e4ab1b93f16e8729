"""The lists that R's dput writes as text, which ADMB programs imitate. No R code is run."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from bayesrecruit.data.formats.r_objects import RObject

_TOKEN = re.compile(r"""#[^\n]*|"(?:[^"\\]|\\.)*+"|`[^`]*`|[(),=:]|[^\s(),=:"`][^\s(),=:"`]*|\S""")
_ATTRIBUTES = {".Names": "names", ".Dim": "dim", ".Dimnames": "dimnames"}
_CONSTANTS = {"TRUE": 1.0, "T": 1.0, "FALSE": 0.0, "F": 0.0}
_LONGEST_RANGE = 10_000


def parse(text: str) -> RObject:
    """Damaged text raises one of the errors in ``assessment.MALFORMED``."""
    return _as_object(_Parser(text).value())


class _Parser:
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
