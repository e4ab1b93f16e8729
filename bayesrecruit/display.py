"""Showing objects and progress, in a terminal and in Jupyter."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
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


@contextmanager
def progress(total: int, show: bool) -> Iterator[Callable[[str], None]]:
    """Yield a function to call as each step starts. A log gets lines, and a terminal a bar."""
    if not show or not sys.stderr.isatty():
        steps = iter(range(1, sys.maxsize))

        def line(text: str) -> None:
            if show:
                print(f"[{next(steps)}/{total}] {text}", file=sys.stderr, flush=True)

        yield line
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
        bars.TextColumn("{task.description}", markup=False),
    )
    with bars.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task, done = bar.add_task("Starting", total=total), iter(range(sys.maxsize))
        yield lambda text: bar.update(task, description=text, completed=next(done))
