"""What the kinds of data share."""

from __future__ import annotations

import copy
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from bayesrecruit import display
from bayesrecruit.data.choices import Years, whole_numbers
from bayesrecruit.data.export import csv_text
from bayesrecruit.data.notices import spans
from bayesrecruit.errors import InputError, listing
from bayesrecruit.files import PathLike, write_whole

_KINDS: dict[str, type[Data]] = {}


@dataclass(frozen=True, eq=False, repr=False)
class Data(display.Shown):
    """A checked table with notices of how it was read. Readers make these.

    Attributes
    ----------
    source : str
        The file or dataset that it came from.
    notices : tuple of str
        Every guess and change that reading made.
    simulated : bool
        Whether the values are simulated. Every display, plot and report then says so.
    """

    _frame: pd.DataFrame
    source: str = "a table"
    notices: tuple[str, ...] = ()
    simulated: bool = False
    _details: Mapping[str, Any] = field(default_factory=dict)

    kind: ClassVar[str] = "table"
    how_to_get: ClassVar[str] = "Wrap a DataFrame in Data(frame)."

    def __init_subclass__(cls) -> None:
        _KINDS[cls.kind] = cls

    def __post_init__(self) -> None:
        object.__setattr__(self, "_frame", self._frame.reset_index(drop=True).copy())
        object.__setattr__(self, "_details", copy.deepcopy(dict(self._details)))

    @property
    def frame(self) -> pd.DataFrame:
        """A copy of the values, with a row for each observed one."""
        return self._frame.copy()

    @property
    def details(self) -> dict[str, Any]:
        """A copy of what is known beside the table, such as the columns' original names."""
        return copy.deepcopy(dict(self._details))

    @property
    def truth(self) -> dict[str, float]:
        """The true parameter values behind simulated data. Empty for real data."""
        return dict(self._details.get("truth", {}))

    @property
    def title(self) -> str:
        """The source, with a label if the values are simulated."""
        plain = not self.simulated or "simulated" in self.source.lower()
        return self.source if plain else f"{self.source} (simulated)"

    def __len__(self) -> int:
        return len(self._frame)

    def __getitem__(self, column: str) -> np.ndarray[Any, Any]:
        """A copy of one column."""
        known = self._columns.get(column) if isinstance(column, str) else None
        return np.array(self._frame[column].to_numpy() if known is None else known)

    @cached_property
    def _columns(self) -> dict[str, np.ndarray[Any, Any]]:
        """A fit asks for them hundreds of times, and pandas is slow to give one."""
        return {name: self._frame[name].to_numpy() for name in self._frame}

    def __contains__(self, column: str) -> bool:
        return column in self._frame

    def replace(
        self,
        *,
        frame: pd.DataFrame | None = None,
        source: str | None = None,
        notices: tuple[str, ...] | None = None,
        simulated: bool | None = None,
        details: Mapping[str, Any] | None = None,
    ) -> Self:
        """A copy with some parts changed. It is not checked again: edited values go to a reader.

        Parameters
        ----------
        frame, source, notices, simulated, details : optional
            The new value of the attribute of that name.

        Returns
        -------
        Data
            Of the same class.

        Examples
        --------
        >>> import bayesrecruit as br
        >>> br.datasets.north_sea_cod().replace(source="Cod").title
        'Cod'
        """
        return type(self)(
            self._frame if frame is None else frame,
            source or self.source,
            self.notices if notices is None else notices,
            self.simulated if simulated is None else simulated,
            self._details if details is None else details,
        )

    @property
    def period(self) -> str | None:
        """The column by which ``without`` leaves rows out."""
        periods = "year_class", "year", "return_year", "cohort"
        return next((name for name in periods if name in self), None)

    def without(self, periods: Years) -> Self:
        """Leave out some year classes, survey years or cohorts.

        Parameters
        ----------
        periods : int, list of int or str
            Numbers, or text such as ``"1988,1995-1997"``. Cohorts can also be given by name.

        Returns
        -------
        Data
            A copy without them, and with a notice of that.

        Examples
        --------
        >>> import bayesrecruit as br
        >>> br.datasets.simulated_stock().without("1988,1995-1997").notices
        ('Left out year class 1988, 1995-1997.',)
        """
        if self.period is None:
            raise InputError(f"{self.source} has no years or cohorts to leave out.")
        what, labels = self.period.replace("_", " "), self._frame[self.period].astype(str)
        gone = pd.Series(False, labels.index)
        parts: Any = periods.split(",") if isinstance(periods, str) else periods
        parts = parts if isinstance(parts, Iterable) else [parts]
        for part in (str(part).strip() for part in parts):
            wanted = {part} if part in set(labels) else whole_numbers(part, f"a {what}") or set()
            if not (found := labels.isin(list(map(str, wanted)))).any():
                raise InputError(
                    f"{self.source} has no {what} {part}. It has {self._periods(self._frame)}."
                )
            gone |= found
        if gone.all():
            raise InputError(f"That would leave out all of {self.source}. Leave out less.")
        if not gone.any():
            return self
        notices = (f"Left out {what} {self._periods(self._frame[gone])}.", *self.notices)
        details = self._changed_by(f".without({self._frame[self.period][gone].unique().tolist()})")
        return self.replace(frame=self._frame[~gone], notices=notices, details=details)

    def _changed_by(self, call: str) -> dict[str, Any]:
        """The details, with one more of the calls that a report's script must repeat."""
        return self.details | {"calls": self._details.get("calls", "") + call}

    def _periods(self, rows: pd.DataFrame) -> str:
        values = rows[self.period]
        return spans(values) if values.dtype.kind in "iu" else listing(values.unique())

    def to_csv(self, path: PathLike | None = None, *, excel: bool = False) -> str:
        """The table as CSV that its reader accepts.

        Parameters
        ----------
        path : path, optional
            A file to write it to.
        excel : bool
            Whether that file starts with the mark that Excel needs to show a letter such as ø.

        Returns
        -------
        str
            The CSV text.

        Examples
        --------
        >>> import bayesrecruit as br
        >>> br.datasets.icelandic_cod().to_csv().splitlines()[0]
        'survey,year,age,index'
        """
        text = csv_text(self._frame, simulated=self.simulated)
        if path is not None:
            write_whole(path, text.encode("utf-8-sig" if excel else "utf-8"))
        return text

    def to_json(self) -> dict[str, Any]:
        """The data as a saved fit holds them.

        Returns
        -------
        dict
            The ``kind``, ``frame``, ``source``, ``notices``, ``simulated`` and ``details``.

        Examples
        --------
        >>> import bayesrecruit as br
        >>> br.datasets.icelandic_cod().to_json()["kind"]
        'surveys'
        """
        return {
            "kind": self.kind,
            "frame": table_to_json(self._frame),
            "source": self.source,
            "notices": list(self.notices),
            "simulated": self.simulated,
            "details": json.loads(json.dumps(self._details)),
        }

    @staticmethod
    def from_json(record: Mapping[str, Any]) -> Data:
        """The data that ``to_json`` described.

        Parameters
        ----------
        record : dict
            What it gave.

        Returns
        -------
        Data
            Of the same class.

        Examples
        --------
        >>> import bayesrecruit as br
        >>> type(br.extend.Data.from_json(br.datasets.icelandic_cod().to_json())).__name__
        'SurveyData'
        """
        if record["kind"] not in _KINDS:
            raise InputError(
                f"The data are of the kind {record['kind']!r}. Import its class first."
            )
        frame, notices = table_from_json(record["frame"]), tuple(record["notices"])
        kind = _KINDS[record["kind"]]
        return kind(frame, record["source"], notices, record["simulated"], record["details"])

    def _card(self) -> display.Card:
        title = f"{type(self).__name__}: {len(self)} rows from {self.title}"
        return display.Card(title, self.notices, self._frame, rows=10)


_KINDS[Data.kind] = Data


def table_to_json(table: pd.DataFrame) -> dict[str, list[Any]]:
    return {name: column.tolist() for name, column in table.items()}


def table_from_json(columns: Mapping[str, list[Any]]) -> pd.DataFrame:
    return pd.DataFrame(dict(columns))
