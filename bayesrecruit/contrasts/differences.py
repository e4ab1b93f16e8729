"""What went into two results differently: their data, models, priors and challenges."""

from __future__ import annotations

import json
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.data.base import Data
from bayesrecruit.data.notices import spans
from bayesrecruit.errors import listing
from bayesrecruit.presentation.challenges import joined
from bayesrecruit.presentation.numbers import number
from bayesrecruit.results.comparison import Comparison

# The columns that say which value a row holds, in any kind of data.
_KEYS = ("year_class", "survey", "area", "station", "cohort", "year", "return_year", "age")
_TIMES = ("year_class", "year", "return_year")
_PERIODS = {
    "year_class": "year classes",
    "year": "years",
    "return_year": "years",
    "cohort": "cohorts",
    "area": "areas",
}
# What some kinds of data hold beside their table.
_DETAILS = {
    "waiting": "spawners whose recruits are not yet counted",
    "stock": "stock series",
    "predictors": "spawners and covariates",
}


class Rows:
    """Two tables' rows, matched by what they are about."""

    def __init__(self, first: Data, second: Data) -> None:
        keys = [name for name in _KEYS if name in first and name in second]
        self.first, self.second = _keyed(first.frame, keys), _keyed(second.frame, keys)
        self.shared = self.first.index.intersection(self.second.index)
        self.unit = "year classes" if keys == ["year_class"] else "rows"
        self.other_details = [
            words
            for key, words in _DETAILS.items()
            if json.dumps(first.details.get(key)) != json.dumps(second.details.get(key))
        ]

    def revised(self) -> dict[str, pd.Series]:
        """For each column with a changed value: second over first, in the rows that changed."""
        found = {}
        for name in self.first.select_dtypes("number").columns.intersection(self.second.columns):
            old, new = self.first.loc[self.shared, name], self.second.loc[self.shared, name]
            changed = ~np.isclose(old, new, rtol=1e-9, atol=0, equal_nan=True)
            if changed.any():
                found[name] = (new / old.where(old > 0))[changed]
        return found

    @property
    def identical(self) -> bool:
        same_rows = len(self.first) == len(self.second) == len(self.shared)
        same_columns = set(self.first) == set(self.second)
        return same_rows and same_columns and not (self.revised() or self.other_details)


def overlap(first: Data, second: Data) -> tuple[int, str]:
    """How many periods both cover, and what those are. A renamed survey saw the same fish."""
    for column, words in _PERIODS.items():
        if column in first and column in second:
            return len(set(map(str, first[column])) & set(map(str, second[column]))), words
    rows = Rows(first, second)
    return len(rows.shared), rows.unit


def _keyed(frame: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Rows with the same keys, or with none, are matched in their order."""
    repeat = frame.groupby(keys, dropna=False).cumcount() if keys else np.arange(len(frame))
    return frame.assign(_repeat=repeat).set_index([*keys, "_repeat"])


def differences(
    names: tuple[str, str], first: Comparison[Any], second: Comparison[Any]
) -> list[str]:
    """Sentences about how the second result's making differs from the first's."""
    found = _kinds(names, first, second)
    lines = [line for of_a_kind in found.values() for line in of_a_kind]
    return lines or [
        f"{names[0]} and {names[1]} have the same data, models and priors. Only the "
        "sampler, the seed or the software can make them differ."
    ]


def in_brief(names: tuple[str, str], first: Comparison[Any], second: Comparison[Any]) -> list[str]:
    """The kinds of difference, and then those in the data."""
    found = _kinds(names, first, second)
    if not (kinds := [kind for kind, lines in found.items() if lines]):
        return differences(names, first, second)
    return [f"{names[0]} and {names[1]} differ in their {joined(kinds)}.", *found["data"]]


def _kinds(
    names: tuple[str, str], first: Comparison[Any], second: Comparison[Any]
) -> dict[str, list[str]]:
    return {
        "data": _data(names, Rows(first.data, second.data)),
        "models or priors": _models(names, first, second),
        "weighing": _weighing(names, first, second),
    }


def _data(names: tuple[str, str], rows: Rows) -> list[str]:
    lines = []
    for name, own, other in zip(
        names, (rows.first, rows.second), (rows.second, rows.first), strict=True
    ):
        extra = own.index.difference(other.index)
        if len(extra):
            times = [extra.get_level_values(key) for key in _TIMES if key in extra.names]
            when = f" ({spans(times[0])})" if times else ""
            lines.append(f"Only {name} has {len(extra)} of its {len(own)} {rows.unit}{when}.")
        if len(extra_columns := own.columns.difference(other.columns)):
            lines.append(f"Only {name} has the column {listing(extra_columns)}.")
    for column, ratios in rows.revised().items():
        positive = ratios[ratios > 0]
        size = ""
        if len(positive) == len(ratios):
            size = f" There it is a median {number(positive.median())} times as much in {names[1]}."
        lines.append(
            f"The column {column} differs in {len(ratios)} of the {len(rows.shared)} "
            f"{rows.unit} that {names[0]} and {names[1]} share.{size}"
        )
    return lines + [f"{names[0]} and {names[1]} differ in the {d}." for d in rows.other_details]


def _models(names: tuple[str, str], first: Comparison[Any], second: Comparison[Any]) -> list[str]:
    lines = []
    for name, own, other in zip(names, (first, second), (second, first), strict=True):
        if extra := [model for model in own.fits if model not in other.fits]:
            lines.append(f"Only {name} has the model {listing(extra)}.")
    old, new = _settings(first), _settings(second)
    return lines + [
        f"The {setting} is {old.get(setting, 'the default')} in {names[0]}, and "
        f"{new.get(setting, 'the default')} in {names[1]}."
        for setting in old | new
        if old.get(setting) != new.get(setting)
    ]


def _settings(result: Comparison[Any]) -> dict[str, str]:
    """The values that each option, and each of the user's priors, takes among the candidates."""
    values: dict[str, set[str]] = {}
    for fit in result.fits.values():
        options = fit.model.describe()["options"]
        settings = {f"prior on {name}": prior for name, prior in fit.model.prior.items()}
        settings |= {f"option {name}": value for name, value in options.items() if name != "prior"}
        for setting, value in settings.items():
            values.setdefault(setting, set()).add(str(value))
    return {setting: " or ".join(sorted(taken)) for setting, taken in values.items()}


def _weighing(names: tuple[str, str], first: Comparison[Any], second: Comparison[Any]) -> list[str]:
    lines = []
    before, after = first.weights("prior"), second.weights("prior")
    if set(before.index) == set(after.index) and not np.allclose(before, after[before.index]):
        lines.append(f"{names[0]} and {names[1]} give their models other prior probabilities.")
    if first.challenge != second.challenge:
        lines.append(f"Only {names[second.challenge]} was challenged by rival explanations.")
    return lines


def leading_challenges(result: Comparison[Any]) -> tuple[str, ...]:
    """The rival that a result's numbers mostly rest on, if any."""
    return tuple(rival.challenge.words for rival in result.alternatives.leaders[:1])
