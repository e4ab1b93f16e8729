"""Showing objects in a terminal and in Jupyter."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Any


@dataclass(frozen=True)
class Card:
    """A title, some sentences and a DataFrame."""

    title: str
    lines: Sequence[str]
    table: Any
    rows: int = 60

    def text(self) -> str:
        table = self.table.to_string(max_rows=self.rows, float_format="{:.6g}".format)
        return "\n".join([self.title, *self.lines, table])

    def html(self) -> str:
        items = "".join(f"<li>{escape(line)}</li>" for line in self.lines)
        table = self.table.to_html(max_rows=self.rows, float_format="{:.6g}".format, border=0)
        # These classes keep Jupyter from reading a name such as $x^2$ as mathematics.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<b>{escape(self.title)}</b><ul>{items}</ul>{table}</div>"
        )


class Shown:
    """An object that is shown as its card."""

    def _card(self) -> Card:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._card().text()

    def _repr_html_(self) -> str:
        return self._card().html()
