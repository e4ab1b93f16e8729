"""What the catalogue knows of one public dataset."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from bayesrecruit.data.base import Data
from bayesrecruit.data.groups import READERS
from bayesrecruit.datasets.originals import ORIGINALS, Original

D = TypeVar("D", bound=Data)


def _the_file_itself(path: Path) -> Path:
    return path


@dataclass(frozen=True, kw_only=True)
class Entry:
    """A dataset that an ordinary reader can read, once its files are laid out.

    Attributes
    ----------
    kind
        The reader, as in ``bayesrecruit read KIND``.
    files
        Keys of ``ORIGINALS``.
    cautions
        What a user must know before trusting a fit. They become the data's first notices.
    lay_out
        Turns the files' paths into something that the reader takes.
    by
        The column that tells the stocks apart, if there are several.
    options
        For the reader.
    """

    name: str
    kind: str
    about: str
    credit: str
    files: tuple[str, ...]
    cautions: tuple[str, ...] = ()
    lay_out: Callable[..., Any] = _the_file_itself
    by: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def originals(self) -> list[Original]:
        return [ORIGINALS[file] for file in self.files]

    def stocks(self, paths: list[Path]) -> pd.DataFrame:
        """A row for each stock, indexed by the name that ``read`` takes."""
        names = pd.read_csv(paths[0], usecols=[self.by])[self.by].str.strip()
        return names.groupby(names, sort=False).size().to_frame("rows").rename_axis("stock")

    def read(self, paths: list[Path], stock: str | None, options: dict[str, Any]) -> Data:
        options = {**self.options, **options}
        if self.by:
            options["select"] = {**(options.get("select") or {}), self.by: stock}
        data: Data = READERS[self.kind](self.lay_out(*paths), **options)
        return data

    def credited(self, data: D, source: str) -> D:
        """The data under this name, with the cautions and the credit among its notices."""
        notices = (*self.cautions, *data.notices, f"Credit for the data: {self.credit}.")
        return data.replace(source=source, notices=notices)
