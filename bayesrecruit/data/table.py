"""A table being read: columns by role, checked values, and errors that name their place."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from bayesrecruit.data import columns, limits, names
from bayesrecruit.data.columns import (
    MISSING_NUMBERS,
    Array,
    Cell,
    Column,
    decimal_marks,
    is_missing,
    is_number,
    to_number,
    to_text,
)
from bayesrecruit.data.export import unshielded
from bayesrecruit.data.notices import Notices, Rank, spans
from bayesrecruit.errors import InputError, listing

_DECLARE = "If it stands for a missing value, say so with --missing"
_LEAST_OTHERS = 5  # values in a column, to show that a code is far beyond them
# Often codes for a missing value, but possible ones.
_NINES = [-9.0, -9.9, -9.99, -99.9, -99.99, -999.9, -999.99, -99999.0, 999, 9999, 99999, 999999]
_YES_OR_NO = dict.fromkeys(("1", "1.0", "true", "t", "yes", "y"), 1.0)
_YES_OR_NO |= dict.fromkeys(("0", "0.0", "false", "f", "no", "n"), 0.0)


@dataclass(eq=False)
class Table:
    """Cells under a header.

    Reading a column marks it as ``used``, and counts its missing-value ``codes``. Whatever is never
    read is named in the notices. The ``peek`` methods look without doing either.
    """

    header: list[str]
    columns: list[Column]
    positions: Array
    origin: str
    place: str = "line"
    delimiter: str | None = None
    decimal: str | None = None
    missing: tuple[str, ...] = ()  # the user's own codes
    simulated: bool = False
    notices: Notices = field(default_factory=Notices)
    codes: Counter[str] = field(default_factory=Counter)
    used: set[int] = field(default_factory=set)
    grouping: set[int] = field(default_factory=set)  # the columns that chose these rows
    left_behind: tuple[str, ...] = ()  # unused columns that a reshaping dropped
    marks: dict[str, str] | None = None  # the decimal marks that the whole file shows

    def __len__(self) -> int:
        return len(self.positions)

    def rows(self, chosen: Array, origin: str | None = None) -> Table:
        """A copy with only these rows, given by number or by a mask."""
        chosen = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return replace(
            self,
            columns=[columns.take(column, chosen) for column in self.columns],
            positions=self.positions[chosen],
            origin=origin or self.origin,
            notices=Notices(self.notices),
            codes=Counter(self.codes),
            used=set(self.used),
            grouping=set(self.grouping),
            marks=self._file_marks(),
        )

    def group(self, column: int, chosen: Array, name: str) -> Table:
        """The rows that have one value in this column, as a dataset of their own."""
        table = self.rows(chosen, f"{self.origin}, {name}")
        table.used.add(column)
        table.grouping.add(column)
        return table

    def without_columns(self, dropped: Collection[int]) -> Table:
        kept = [i for i in range(len(self.header)) if i not in dropped]
        return self.reshaped(kept, np.arange(len(self)), [])

    def without_percent_signs(self, named: str) -> Table:
        """A view in which the sign of ``45%`` has moved to the heading, in columns so ``named``."""
        header, cleaned = list(self.header), list(self.columns)
        for column, name in enumerate(self.header):
            cells = columns.as_cells(cleaned[column]) if re.search(named, names.words(name)) else []
            bare = [c.removesuffix("%").strip() if isinstance(c, str) else c for c in cells]
            if bare != cells:
                header[column], cleaned[column] = f"{name} (%)", columns.of_cells(bare)
        return replace(self, header=header, columns=cleaned)

    def reshaped(
        self, kept: Sequence[int], rows: Array, new: Sequence[tuple[str, Column]]
    ) -> Table:
        """The ``kept`` columns at these rows, and then new ones. The caller accounts for others."""
        return replace(
            self,
            header=[*(self.header[i] for i in kept), *(name for name, _ in new)],
            columns=[*(columns.take(self.columns[i], rows) for i in kept), *(c for _, c in new)],
            positions=self.positions[rows],
            used={i for i, old in enumerate(kept) if old in self.used},
            grouping={i for i, old in enumerate(kept) if old in self.grouping},
            marks=self._file_marks(),
        )

    # Notices and errors.

    def note(self, notice: str, rank: Rank = Rank.CHOICE) -> None:
        self.notices.add(notice, rank)

    def unused(self) -> tuple[str, ...]:
        """The columns that hold something and have not been read, also before any reshaping."""
        idle = [i for i in range(len(self.header)) if i not in self.used]
        here = (self.header[i] for i in idle if columns.filled(self.columns[i]).any())
        return (*self.left_behind, *here)

    def all_notices(self) -> tuple[str, ...]:
        """To be asked for when reading is over."""
        if counts := listing(f"{count} of {code}" for code, count in self.codes.items()):
            self.note(f"Read missing-value codes as missing: {counts}.", Rank.ROUTINE)
        if unused := dict.fromkeys(
            repr(name) if name else "any with no name" for name in self.unused()
        ):
            self.note(f"Did not use these columns: {listing(unused)}.", Rank.ROUTINE)
        return self.notices.ranked()

    def where(self, rows: Array) -> str:
        return f"{self.place} {spans(self.positions[rows])}"

    def quoted(self, chosen: Iterable[int]) -> str:
        """The names of these columns, for a message."""
        return listing(repr(self.header[i]) for i in chosen)

    def fault(self, row: int, column: int | None, problem: str) -> InputError:
        """An error that starts with the place of a row, or of one cell."""
        where = f", column {self.header[column]!r}" if column is not None else ""
        return InputError(f"{self.origin}, {self.place} {self.positions[row]}{where}: {problem}")

    def refuse(self, bad: Array, column: int, problem: str) -> None:
        """Raise for the first bad row, starting the message with its cell."""
        if bad.any():
            row = int(np.argmax(bad))
            raise self.fault(row, column, f"{to_text(self.cell(row, column))} {problem}")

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
        """The columns whose names fit a role."""
        for fallback in (False, True):
            found = [i for i, h in enumerate(self.header) if role.matches(h, fallback=fallback)]
            if role.is_quantity:
                found = [i for i in found if i not in self.grouping and self.holds_numbers(i)]
            elif role.numeric and len(found) > 1:
                found = [i for i in found if self.holds_numbers(i)] or found
            if found:
                return found
        return []

    def find(self, role: names.Role, given: str | None = None) -> int | None:
        """The column for a role, if there is one. Two that could be it are a question."""
        if given is not None:
            return self.named(given, role.option)
        found = self.candidates(role)
        exact = [i for i in found if names.words(self.header[i]) == role.what]
        if role.is_quantity and len(exact) == 1:
            return exact[0]
        if len(found) > 1:
            raise InputError(
                f"{self.origin}: the {role.what} could be any of the columns "
                f"{self.quoted(found)}. Choose one with {role.option}."
            )
        return found[0] if found else None

    def require(self, role: names.Role, given: str | None = None) -> int:
        column = self.find(role, given)
        if column is None:
            raise self.lacks(role)
        return column

    def lacks(self, role: names.Role) -> InputError:
        text = [h for i, h in enumerate(self.header) if role.matches(h) and i not in self.grouping]
        why = f" The column {text[0]!r} holds text, not numbers." if text else ""
        return InputError(
            f"{self.origin} has no column for the {role.what}.{why} Its columns are: "
            f"{listing(self.header, 30)}. Name the right one with {role.option}, or add it."
        )

    def holds_numbers(self, column: int) -> bool:
        top = columns.as_cells(self.columns[column][:500])
        present = [cell for cell in top if not (is_missing(cell) or cell in self.missing)]
        return sum(map(is_number, present)) >= len(present) / 2

    # Values.

    def cell(self, row: int, column: int) -> Cell:
        return columns.as_cells(self.columns[column][row : row + 1])[0]

    def distinct(self, column: int) -> tuple[Array, list[Cell]]:
        return columns.distinct(self.columns[column])

    def peek_labels(self, column: int) -> tuple[Array, list[str]]:
        """Each row's place among the labels, and the labels."""
        index, cells = self.distinct(column)
        return index, [unshielded(to_text(cell)) for cell in cells]

    def peek_numbers(self, column: int) -> Array:
        """NaN wherever there is no number, for whatever reason."""
        shown = decimal_marks(columns.decimal_examples(self.columns[column]))[0]
        decimal = self.decimal or next(iter(shown or self._file_marks()), ".")
        values = columns.numbers(self.columns[column], decimal)
        values[np.isin(values, [*MISSING_NUMBERS, *self._own_codes(decimal)])] = np.nan
        return values

    def peek_switch(self, column: int) -> Array | None:
        """1, 0 or NaN for each row, if the column holds only yes, no and blanks."""
        index, labels = self.peek_labels(column)
        if not all(is_missing(label) or label.lower() in _YES_OR_NO for label in labels):
            return None
        return np.array([_YES_OR_NO.get(label.lower(), np.nan) for label in labels])[index]

    def labels(self, column: int, *, required: bool = True) -> Array:
        """A column as text. Labels that differ only in white space are made one."""
        self.used.add(column)
        index, texts = self.peek_labels(column)
        spellings: dict[str, set[str]] = {}
        for text in texts:
            spellings.setdefault(names.label_key(text), set()).add(text)
        same = {key: names.tidiest(found) for key, found in spellings.items() if len(found) > 1}
        if same:
            self.note(
                f"Took labels in {self.header[column]!r} that differ only in white space for one: "
                f"{listing(map(repr, same.values()), 4)}."
            )
            texts = [same.get(names.label_key(text), text) for text in texts]
        labels = np.array(texts, object)[index]
        if required and "" in texts:
            row = int(np.argmax(labels == ""))
            raise self.fault(row, column, "it is blank. Fill in every row.")
        return labels

    def numbers(self, column: int, *, signed: bool = False, required: bool = False) -> Array:
        """A column as floats, with NaN where missing. Negative values need ``signed``."""
        self.used.add(column)
        decimal = self._decimal(column)
        values = columns.numbers(self.columns[column], decimal)
        # In a column that can be negative, -1 and -9 are likely to be real. The user's own codes,
        # such as 0, are for measurements, and not for a year or an age.
        codes = [
            *MISSING_NUMBERS[2 * signed :],
            *self._own_codes(decimal) * (not required),
        ]
        odd = np.flatnonzero(
            np.isnan(values) | np.isin(values, codes) | (values < 0) & (not signed)
        )
        index, cells = columns.distinct(columns.take(self.columns[column], odd))
        for i, (cell, count) in enumerate(zip(cells, np.bincount(index), strict=True)):
            value, shown = to_number(cell, decimal), to_text(cell)
            if not (is_missing(cell) or cell in self.missing or value in codes):
                fault = f"{shown!r} is not a number" if value is None else f"{shown} is negative"
                problem = f"{fault}. Correct it." + f" {_DECLARE}={shown!r}" * (not required)
            elif required:
                problem = "a value is needed here. Fill it in, or remove the row."
            else:
                if cell != "":
                    self.codes[to_text(cell if value is None else value)] += int(count)
                continue
            raise self.fault(odd[np.argmax(index == i)], column, problem)
        values[odd] = np.nan
        return values if required else self._without_nines(column, values)

    def whole_numbers(self, column: int, most: float = 1e6) -> Array:
        values = self.numbers(column, required=True)
        self.refuse(values != np.round(values), column, "is not a whole number. Correct it.")
        self.refuse(values > most, column, "is too large. Correct it.")
        return values.astype(np.int64)

    def ages(self, column: int) -> tuple[Array, Array]:
        """Ages, and whether each is a plus group such as ``6+``."""
        index, cells = self.distinct(column)
        plus = np.array([isinstance(cell, str) and cell.endswith("+") for cell in cells])
        bare = [cell.removesuffix("+") if isinstance(cell, str) else cell for cell in cells]
        cleaned = list(self.columns)
        cleaned[column] = columns.take(columns.of_cells(bare), index)
        ages = replace(self, columns=cleaned).numbers(column, required=True)
        self.refuse(
            ages > limits.OLDEST_AGE, column, "is too large for an age in years. Correct it."
        )
        return ages, plus[index]

    def _own_codes(self, decimal: str) -> list[float]:
        values = (to_number(code, mark) for code in self.missing for mark in (decimal, "."))
        return [value for value in values if value is not None]

    def _without_nines(self, column: int, values: Array) -> Array:
        """A value such as 9999 is missing if it is far beyond all the others."""
        nines = np.isin(values, _NINES)
        others = np.abs(values[~nines & ~np.isnan(values)])
        if not nines.any() or len(others) < _LEAST_OTHERS:
            return values
        codes = nines & (np.abs(values) > 3 * others.max())
        if codes.any():
            code = float(values[codes][0])
            self.note(
                f"The column {self.header[column]!r} has {to_text(code)} on {self.where(codes)}, "
                "far beyond its other values, and that was read as missing. If it is real, write "
                f"it as {code * (1 + 1e-7):.8g}.",
                Rank.DOUBT,
            )
        return np.where(codes, np.nan, values)

    def _file_marks(self) -> dict[str, str]:
        if self.marks is None:
            tops = [column[:5000] for column in self.columns]
            text = columns.joined([columns.blank(0), *filter(columns.is_text, tops)])
            parts = [text, *(top for top in tops if not columns.is_text(top))]
            examples = (cell for part in parts for cell in columns.decimal_examples(part))
            self.marks = decimal_marks(examples)[0]
        return self.marks

    def _decimal(self, column: int) -> str:
        """The column's own decimal mark, or else the file's. With neither, the user is asked."""
        if self.decimal:
            return self.decimal
        proof, doubtful = decimal_marks(columns.decimal_examples(self.columns[column]))
        if len(proof) == 2:
            raise self._ask_for_decimal(
                proof[","], column, f"has a decimal comma, but {proof['.']!r} a point"
            )
        if doubtful is None or proof:
            return next(iter(proof), ".")
        if len(self._file_marks()) == 1:
            return next(iter(self._file_marks()))
        if "," in doubtful and self.delimiter == ",":
            if not any("as thousands" in notice for notice in self.notices):
                self.note(
                    f"Read {doubtful!r} and its like as thousands. Otherwise give --decimal ,"
                )
        elif "," in doubtful or self.delimiter == ";":
            raise self._ask_for_decimal(doubtful, column, "could be thousands or a decimal")
        return "."

    def _ask_for_decimal(self, cell: str, column: int, doubt: str) -> InputError:
        remedy = "Say which is the decimal mark with --decimal . or --decimal ,"
        row = int(columns.starts_with(self.columns[column], cell).argmax())
        return self.fault(row, column, f"{cell!r} {doubt}. {remedy}")


# A table must hold one dataset, with one value for each key.


def require_one_value(table: Table, among: Sequence[int]) -> None:
    """Refuse a table that mixes populations, as told by these columns."""
    for column in among:
        if len(values := _different_labels(table, column)) > 1:
            name = table.header[column]
            raise InputError(
                f"{table.origin} holds {len(values)} values of {name!r} ({listing(values, 4)}). "
                f"{_how_to_split(name, values[0])}"
            )


def require_one_stock(table: Table, used: Sequence[int | None]) -> None:
    """Refuse a table of several stocks or assessments. ``used`` columns have another job."""
    found = [i for i in table.candidates(names.IDENTITY) if i not in used]
    counted = [i for i in found if table.header[i].lower() == "stock" and table.holds_numbers(i)]
    require_one_value(table, [i for i in found if i not in counted])


def require_unique(table: Table, keys: pd.DataFrame, rows: Array | None = None) -> None:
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
    if (column := _telling_apart(table, keys, rows, first, second)) is None:
        remedy = (
            "Remove or correct one of them. If the file holds several series, use --by COLUMN or "
            "--select COLUMN=VALUE."
        )
    else:
        name, values = table.header[column], _different_labels(table, column)
        remedy = f"The column {name!r} tells them apart. {_how_to_split(name, values[0])}"
    problem = f"{what} is repeated from {table.place} {table.positions[rows[first]]}. {remedy}"
    raise table.fault(rows[second], None, problem)


def _telling_apart(table: Table, keys: pd.DataFrame, rows: Array, *pair: int) -> int | None:
    """The column of few values, best in words, that differs in this pair and ends most repeats."""
    groups, found = keys.groupby(list(keys), sort=False).ngroup().to_numpy(), []
    for column, name in enumerate(table.header):
        one, other = (table.cell(rows[i], column) for i in pair)
        if column in table.used or not name or one == other:
            continue
        index, cells = columns.distinct(table.columns[column])
        if len(cells) <= min(len(table) / 3, limits.MOST_GROUPS):
            left = len(rows) - len(pd.unique(groups * len(cells) + index[rows]))
            found.append((left, table.holds_numbers(column), len(cells), column))
    return min(found)[-1] if found else None


def _different_labels(table: Table, column: int) -> list[str]:
    labels = table.peek_labels(column)[1]
    return list({names.label_key(label): label for label in labels if label}.values())


def _how_to_split(name: str, value: str) -> str:
    return f"Run each with --by {name!r}, or pick one with --select '{name}={value}'."
