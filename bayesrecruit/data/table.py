"""A table being read: columns by role, checked values, and errors that name their place."""

from __future__ import annotations

import datetime
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.data import cells as cell_rules
from bayesrecruit.data import names
from bayesrecruit.data.cells import Cell, is_missing, is_number, to_number, to_text
from bayesrecruit.data.export import FORMULA_STARTS
from bayesrecruit.data.limits import LONGEST_GAP, MOST_YEARS, OLDEST_AGE
from bayesrecruit.errors import InputError, listing

Array = np.ndarray[Any, Any]


@dataclass(eq=False)
class Table:
    """Cells under a header. Reading values adds to ``notices`` and counts missing ``codes``."""

    header: list[str]
    cells: Array
    positions: Array
    origin: str
    place: str = "line"
    delimiter: str | None = None
    decimal: str | None = None
    simulated: bool = False
    notices: list[str] = field(default_factory=list)
    codes: Counter[str] = field(default_factory=Counter)
    marks: dict[str, str] | None = None  # the decimal marks that the whole file shows

    def __len__(self) -> int:
        return len(self.cells)

    def rows(self, chosen: Array, origin: str | None = None) -> Table:
        return replace(
            self,
            cells=self.cells[chosen],
            positions=self.positions[chosen],
            origin=origin or self.origin,
            notices=list(self.notices),
            codes=Counter(self.codes),
            marks=self._file_marks(),
        )

    def note(self, notice: str) -> None:
        if notice not in self.notices:
            self.notices.append(notice)

    def all_notices(self) -> tuple[str, ...]:
        counts = listing(f"{count} of {code}" for code, count in self.codes.items())
        return (
            *self.notices,
            *([f"Read missing-value codes as missing: {counts}."] if counts else []),
        )

    def fault(self, row: int, column: int | None, problem: str) -> InputError:
        where = f", column {self.header[column]!r}" if column is not None else ""
        return InputError(f"{self.origin}, {self.place} {self.positions[row]}{where}: {problem}")

    # Columns.

    def named(self, name: str, option: str) -> int:
        """The column that the user named, in any case or spacing."""
        for same in (str, names.words):
            found = [i for i, header in enumerate(self.header) if same(header) == same(str(name))]
            if len(found) == 1:
                return found[0]
        count = "more than one" if found else "no"
        raise InputError(
            f"{self.origin} has {count} column {name!r} for {option}. "
            f"Its columns are: {listing(self.header, 30)}."
        )

    def candidates(self, role: names.Role) -> list[int]:
        for fallback in (False, True):
            found = [i for i, h in enumerate(self.header) if role.matches(h, fallback=fallback)]
            if role.numeric and len(found) > 1:
                found = [i for i in found if self.holds_numbers(i)] or found
            if found:
                return found
        return []

    def find(self, role: names.Role, given: str | None = None) -> int | None:
        """The column for a role, if there is one. Two that could be it are a question."""
        if given is not None:
            return self.named(given, role.option)
        found = self.candidates(role)
        if len(found) > 1:
            raise InputError(
                f"{self.origin}: the {role.what} could be any of the columns "
                f"{listing(repr(self.header[i]) for i in found)}. Choose one with {role.option}."
            )
        return found[0] if found else None

    def require(self, role: names.Role, given: str | None = None) -> int:
        column = self.find(role, given)
        if column is None:
            raise self.lacks(role)
        return column

    def lacks(self, role: names.Role) -> InputError:
        return InputError(
            f"{self.origin} has no column for the {role.what}. Its columns are: "
            f"{listing(self.header, 30)}. Name the right one with {role.option}, or add it."
        )

    def holds_numbers(self, column: int) -> bool:
        present = [cell for cell in self.cells[:500, column] if not is_missing(cell)]
        return sum(map(is_number, present)) >= len(present) / 2

    # Values.

    def _distinct(self, column: int) -> tuple[Array, list[Cell]]:
        index, distinct = pd.factorize(self.cells[:, column])
        return index, list(distinct)

    def labels(self, column: int, *, required: bool = True) -> Array:
        index, distinct = self._distinct(column)
        texts = [to_text(cell) for cell in distinct]
        texts = [t[1:] if t[:1] == "'" and t[1:].startswith(FORMULA_STARTS) else t for t in texts]
        labels = np.array(texts, object)[index]
        if required and (labels == "").any():
            raise self.fault(
                int(np.argmax(labels == "")), column, "it is blank. Fill in every row."
            )
        return labels

    def numbers(self, column: int, *, signed: bool = False, required: bool = False) -> Array:
        """A column as floats, with NaN where missing. Negative values need ``signed``."""
        index, distinct = self._distinct(column)
        decimal, counts = self._decimal(column, distinct), np.bincount(index)
        # In a column that can be negative, -1 and -9 are likely to be real.
        codes = cell_rules.MISSING_NUMBERS[2 * signed :]
        values = np.full(len(distinct), np.nan)
        for i, cell in enumerate(distinct):
            value, problem = to_number(cell, decimal), None
            if is_missing(cell) or value in codes:
                problem = (
                    "a value is needed here. Fill it in, or remove the row." if required else None
                )
                if cell != "":
                    self.codes[to_text(cell if value is None else value)] += int(counts[i])
            elif value is None:
                problem = (
                    f"{to_text(cell)!r} is not a number. Correct it, or leave it blank if missing."
                )
            elif value < 0 and not signed:
                problem = f"{to_text(cell)} is negative. Correct it, or leave it blank if missing."
            else:
                values[i] = value
            if problem:
                raise self.fault(int(np.argmax(index == i)), column, problem)
        return values[index]

    def _file_marks(self) -> dict[str, str]:
        if self.marks is None:
            self.marks = cell_rules.decimal_marks(pd.unique(self.cells[:5000].ravel()))[0]
        return self.marks

    def _decimal(self, column: int, distinct: list[Cell]) -> str:
        if self.decimal:
            return self.decimal
        proof, doubtful = cell_rules.decimal_marks(distinct)
        if len(proof) == 2:
            raise self._about(
                proof[","], column, f"has a decimal comma, but {proof['.']!r} a point"
            )
        if doubtful is None or proof:
            return next(iter(proof), ".")
        if len(self._file_marks()) == 1:
            return next(iter(self._file_marks()))
        if "," in doubtful and self.delimiter == ",":
            self.note(f"Read {doubtful!r} and its like as thousands. Otherwise give --decimal ,")
        elif "," in doubtful or self.delimiter == ";":
            raise self._about(doubtful, column, "could be thousands or a decimal")
        return "."

    def _about(self, cell: str, column: int, doubt: str) -> InputError:
        remedy = "Say which is the decimal mark with --decimal . or --decimal ,"
        return self.fault(
            list(self.cells[:, column]).index(cell), column, f"{cell!r} {doubt}. {remedy}"
        )

    def whole_numbers(self, column: int, most: float = 1e6) -> Array:
        values = self.numbers(column, required=True)
        self.refuse(values != np.round(values), column, "is not a whole number. Correct it.")
        self.refuse(values > most, column, "is too large. Correct it.")
        return values.astype(np.int64)

    def ages(self, column: int) -> tuple[Array, Array]:
        """Ages, and whether each is a plus group such as ``6+``."""
        plus = np.array([to_text(cell).endswith("+") for cell in self.cells[:, column]])
        self.cells[plus, column] = [to_text(cell)[:-1] for cell in self.cells[plus, column]]
        ages = self.numbers(column, required=True)
        self.refuse(ages > OLDEST_AGE, column, "is too large for an age in years. Correct it.")
        return ages, plus

    def years(self, column: int) -> Array:
        first = self.cells[0, column]
        if not is_number(first) and cell_rules.date_readings(first):
            self.note(f"Took the year from the dates in the column {self.header[column]!r}.")
            years = np.array([date.year for date in self.dates(column, order="dmy")])
        else:
            years = self.whole_numbers(column)
        distinct = np.unique(years)
        gaps = np.diff(distinct)
        # Two-digit years that pass through 00 leave a gap of decades.
        if len(gaps) and gaps.max() > (LONGEST_GAP if distinct[-1] > 99 else 30):
            edge = distinct[gaps.argmax()]
            stray = years > edge if (years > edge).mean() <= 0.5 else years <= edge
            self.refuse(
                stray, column, "is far from the other years. Correct it, using four digits."
            )
        too_late = f"makes the series longer than the limit of {MOST_YEARS} years. Shorten it."
        self.refuse(years >= distinct[0] + MOST_YEARS, column, too_late)
        return years

    def dates(self, column: int, order: str | None = None) -> list[datetime.date]:
        """Dates, in the one order of day and month that fits them all, or else in ``order``."""
        index, distinct = self._distinct(column)
        readings = [cell_rules.date_readings(cell) for cell in distinct]
        iso = "Write dates like 1990-06-30."
        self.refuse(np.array([not r for r in readings])[index], column, f"is not a date. {iso}")
        fitting = {
            key: [r.get("ymd") or r[key] for r in readings]
            for key in ("dmy", "mdy")
            if all("ymd" in r or key in r for r in readings)
        }
        chosen = list(fitting.values())
        if not chosen or (order is None and chosen[0] != chosen[-1]):
            unclear = np.array(["ymd" not in r for r in readings])[index]
            self.refuse(unclear, column, f"could have the day or the month first. {iso}")
        return [chosen[0][i] for i in index]

    def refuse(self, bad: Array, column: int, problem: str) -> None:
        """Raise for the first bad row, starting the message with its cell."""
        if bad.any():
            row = int(np.argmax(bad))
            raise self.fault(row, column, f"{to_text(self.cells[row, column])} {problem}")

    # Rows.

    def select(self, choices: Mapping[str, object]) -> Table:
        table = self
        for name, wanted in choices.items():
            labels = table.labels(table.named(name, "--select"), required=False)
            chosen = (labels == str(wanted)) | (labels == f"{wanted}.0")
            if not chosen.any():
                raise InputError(
                    f"{self.origin} has no row where {name} is {wanted!r}. "
                    f"Its values are: {listing(dict.fromkeys(labels))}."
                )
            table = table.rows(chosen, f"{table.origin}, {name} {wanted}")
        return table

    def require_one(self, columns: Sequence[int]) -> None:
        """Refuse a table that mixes populations, as told by these columns."""
        for column in columns:
            values = [v for v in dict.fromkeys(self.labels(column, required=False)) if v]
            if len(values) > 1:
                name = self.header[column]
                raise InputError(
                    f"{self.origin} holds {len(values)} values of {name!r} ({listing(values, 4)}). "
                    f"Run each with --by {name!r}, or pick one with --select '{name}={values[0]}'."
                )

    def require_one_stock(self, used: Sequence[int | None]) -> None:
        found = [i for i in self.candidates(names.IDENTITY) if i not in used]
        self.require_one(
            [i for i in found if self.header[i].lower() != "stock" or not self.holds_numbers(i)]
        )

    def require_unique(self, keys: pd.DataFrame, rows: Array | None = None) -> None:
        """Refuse repeated keys. ``rows`` are the table rows that they came from."""
        repeated = keys.duplicated().to_numpy()
        if not repeated.any():
            return
        rows = np.arange(len(keys)) if rows is None else rows
        second = int(np.argmax(repeated))
        first = int(np.argmax((keys == keys.iloc[second]).all(axis=1).to_numpy()))
        what = ", ".join(
            f"{k.replace('_', ' ')} {to_text(v) if isinstance(v, float) else v}"
            for k, v in keys.iloc[second].items()
        )
        raise self.fault(
            rows[second],
            None,
            f"{what} is repeated from {self.place} {self.positions[rows[first]]}. Remove or "
            "correct one of them. If the file holds several series, use --by COLUMN or --select "
            "COLUMN=VALUE.",
        )
