"""The CVs that a table gives beside its spawners and recruits."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from bayesrecruit.data import names, precision
from bayesrecruit.data.columns import Array
from bayesrecruit.data.notices import Rank
from bayesrecruit.data.recruitment import Recruits
from bayesrecruit.data.table import Table
from bayesrecruit.errors import listing


def joined(
    table: Table, frame: pd.DataFrame, years: Array, stock: int, young: Recruits
) -> pd.DataFrame:
    """The frame, by year class, with ``spawners_cv`` and ``recruits_cv`` where they are counts'."""
    table = table.without_percent_signs(precision.CV_NAME)
    found = {"spawners_cv": (_column(table, names.SPAWNERS, table.header[stock]), years)}
    if young.by_return is None:
        born = young.year_classes(years)
        found["recruits_cv"] = _column(table, names.RECRUITS, young.label), born
    cvs, headers, blanks = {}, [], 0
    for name, (column, dates) in found.items():
        if column is not None:
            values = precision.as_fractions(table.numbers(column), table.header[column])
            table.refuse(values > precision.LARGEST, column, precision.TOO_LARGE)
            values = pd.Series(values, dates).reindex(frame.index)
            blanks += (values.isna() & frame[name.removesuffix("_cv")].notna()).sum()
            cvs[name] = values.fillna(values.median() if values.count() else 0.0)
            headers.append(repr(table.header[column]))
    if bare := [name for name in table.unused() if names.words(name) == "cv"]:
        table.note(
            f"The column {bare[0]!r} does not say whose CV it is, so it was not used. If it is a "
            "count's, call it spawners_cv or recruits_cv.",
            Rank.DOUBT,
        )
    if not cvs:
        return frame
    if _is_assessed(frame["spawners"], cvs.get("spawners_cv", 0.0), table.header[stock]):
        table.note(
            f"The CVs in {listing(headers)} were not used. The spawners are as smooth as an "
            "assessment's, whose errors are not independent from year to year.",
            Rank.CHOICE,
        )
        return frame
    table.note(
        f"Took {listing(headers)} as the CVs of independent errors in each year's count, up to "
        f"{max(each.max() for each in cvs.values()):.2g}."
        + f" {blanks} blanks were given the median." * bool(blanks)
        + " If they are an assessment's, give --ignore-columns.",
        Rank.CHOICE,
    )
    return frame.assign(**cvs)


def _column(table: Table, role: names.Role, of: str) -> int | None:
    """The CV that is named after the column ``of``, or after its role and no other column."""
    others = [set(names.words(header).split()) for header in table.header if header != of]
    for column, header in enumerate(table.header):
        rest = re.sub(rf"{precision.CV_NAME}|\b(percent|pct)\b", "", names.words(header))
        own = set(rest.split())
        if not (own and re.search(precision.CV_NAME, names.words(header))):
            continue
        by_role = role.matches(rest) and own not in others
        mine = by_role or own <= set(names.words(of).split())
        if mine and column not in table.used and (table.peek_numbers(column) > 0).any():
            return column
    return None


def _is_assessed(spawners: pd.Series, cvs: pd.Series | float, header: str) -> bool:
    """Independent errors make a series jagged. An assessed biomass rises and falls for years."""
    logs = np.log(spawners[spawners > 0])
    changes = logs.reindex(range(spawners.index.min(), spawners.index.max() + 1)).diff()
    too_smooth = (changes.diff() ** 2).mean() < 3 * np.mean(np.log1p(cvs**2))  # half of its due
    in_runs = (changes * changes.shift()).mean() > 0
    return bool(too_smooth or (in_runs and not names.counts_all_spawners(header)))
