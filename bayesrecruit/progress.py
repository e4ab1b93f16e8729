"""Telling the user what is running: a bar in a terminal, and a line for each step in a log."""

from __future__ import annotations

import sys
from typing import Any, Self


class Progress:
    """A context manager that counts steps, if it is to ``show`` them. More may come later."""

    def __init__(self, show: bool = False, total: int = 0) -> None:
        self._show, self._total, self._done = show, total, 0
        self._bar: Any = None

    def __enter__(self) -> Self:
        if self._show and sys.stderr.isatty():
            from rich import progress
            from rich.console import Console

            self._bar = progress.Progress(
                progress.BarColumn(12),
                progress.MofNCompleteColumn(),
                progress.TimeElapsedColumn(),
                progress.TextColumn("{task.description}", markup=False),
                console=Console(stderr=True),
                transient=True,
            )
            self._task = self._bar.add_task("Starting", total=self._total)
            self._bar.start()
        return self

    def __exit__(self, *error: object) -> None:
        if self._bar:
            self._bar.stop()

    def expect(self, steps: int, text: str) -> None:
        self._total += steps
        self._tell(text)

    def step(self, text: str | None = None) -> None:
        """With no text, it only moves the bar."""
        self._done += 1
        self._tell(text)

    def _tell(self, text: str | None) -> None:
        if self._bar:
            self._bar.update(self._task, description=text, completed=self._done, total=self._total)
        elif self._show and text:
            print(f"[{self._done}/{self._total}] {text}", file=sys.stderr, flush=True)
