"""Making sure that a table holds one dataset, with one value for each key."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayesrecruit.data import columns, names
from bayesrecruit.data.cells import to_text
from bayesrecruit.data.columns import Array
from bayesrecruit.data.limits import MOST_GROUPS, MOST_VALUES
from bayesrecruit.data.table import Table
from bayesrecruit.errors import InputError, listing

_EITHER = "--by COLUMN or --select COLUMN=VALUE"


def require_size(table: Table, values: int) -> None:
    if values > MOST_VALUES:
        raise InputError(
            f"{table.origin} has over {MOST_VALUES:,} values for one dataset. Divide it with "
            f"{_EITHER}."
        )


def require_one(table: Table, among: Sequence[int]) -> None:
    """Refuse a table that mixes populations, as told by these columns."""
    for column in among:
        if len(values := _values(table, column)) > 1:
            name = table.header[column]
            raise InputError(
                f"{table.origin} holds {len(values)} values of {name!r} ({listing(values, 4)}). "
                f"{_remedy(name, values[0])}"
            )


def require_one_stock(table: Table, used: Sequence[int | None]) -> None:
    found = [i for i in table.candidates(names.IDENTITY) if i not in used]
    counted = [i for i in found if table.header[i].lower() == "stock" and table.holds_numbers(i)]
    require_one(table, [i for i in found if i not in counted])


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
        remedy = f"Remove or correct one of them. If the file holds several series, use {_EITHER}."
    else:
        name, values = table.header[column], _values(table, column)
        remedy = f"The column {name!r} tells them apart. {_remedy(name, values[0])}"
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
        if len(cells) <= min(len(table) / 3, MOST_GROUPS):
            left = len(rows) - len(pd.unique(groups * len(cells) + index[rows]))
            found.append((left, table.holds_numbers(column), len(cells), column))
    return min(found)[-1] if found else None


def _values(table: Table, column: int) -> list[str]:
    labels = table.peek_labels(column)[1]
    return list({names.label_key(label): label for label in labels if label}.values())


def _remedy(name: str, value: str) -> str:
    return f"Run each with --by {name!r}, or pick one with --select '{name}={value}'."
