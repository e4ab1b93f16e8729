"""Recruits that were assumed and not estimated: those that a file marks, and signs of others."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayesrecruit.data import names
from bayesrecruit.data.columns import Array
from bayesrecruit.data.table import Table

_MOST_ASSUMED = 5  # years
_LEAST_AVERAGED = 5
_MOST_CHANCE = 0.005  # that estimated recruits would show a sign
_BOUND = r"\b(low|lo|lower|lwr|lcl|lci|high|hi|upper|upr|ucl|uci|sd|se|cv|std|stdev|l|h)\b"
_ASSUMED = r"assumed|imputed|in ?filled|interpolated|extrapolated|filled( in)?"
# Any other word in a heading, such as ssb or sst, says that something else was assumed.
_FILLER = r"is|was|flag|data|row|values?|estimate|y n|r|recs?|recruits?|recruitment|returns?|run"
_STATUS = r"status|type|kind|source|basis|method"


def marks(table: Table, time: int, taken: Sequence[str | None]) -> tuple[Table, dict[str, Array]]:
    """The years that each column marks as assumed, and the table without its yes-or-no columns."""
    own, years = {names.words(name) for name in taken if name}, table.peek_numbers(time)
    found, switches = {}, []
    for column, header in enumerate(table.header):
        if names.words(header) in own or column in table.grouping:
            continue
        name = " ".join(re.sub(rf"\b({_FILLER})\b", " ", names.words(header)).split())
        if re.fullmatch(_ASSUMED, name) and (switch := table.peek_switch(column)) is not None:
            switches.append(column)
            found[header] = years[switch == 1]
        elif re.fullmatch(_STATUS, name):
            index, labels = table.peek_labels(column)
            said = [re.match(rf"({_ASSUMED})\b", names.words(text)) is not None for text in labels]
            if any(said):
                table.used.add(column)
                found[header] = years[np.array(said)[index]]
    return table.without_columns(switches) if switches else table, found


def bounds_stated(table: Table, recruits: int) -> Array | None:
    """For each row, whether the recruits have bounds or an error, if any column gives those."""
    stated, estimates = None, table.peek_numbers(recruits)
    for column, name in enumerate(map(names.words, table.header)):
        rest = " ".join(re.sub(_BOUND, " ", name).split())
        beside = not rest and 0 < column - recruits <= 2  # as in ICES's advice
        if rest != name and (beside or names.RECRUITS.matches(rest)):
            values = table.peek_numbers(column)
            has = (values > 0) & (values != estimates)
            stated = has if stated is None else stated | has
    return stated


def last_years(recruits: pd.Series, bounded: pd.Series | None) -> tuple[Array, str]:
    """The last year classes if they seem assumed, and why. Both series are by year class."""
    recruits = recruits[recruits > 0].sort_index()
    values, years = recruits.to_numpy(), recruits.index.to_numpy()
    if len(values) <= _LEAST_AVERAGED:
        return years[:0], ""
    signs = {
        "the file gives them no bounds": 0 if bounded is None else _unbounded(bounded[years]),
        "they are all the same": _repeated(values),
        "the last is the average of earlier years": int(_is_an_average(values)),
    }
    why = ", and ".join(sign for sign, count in signs.items() if count)
    return years[len(years) - max(signs.values()) :], why


def _unbounded(bounded: pd.Series) -> int:
    count = int(bounded.to_numpy()[::-1].argmax())
    return count if count <= _MOST_ASSUMED and bounded.mean() > 0.5 else 0


def _repeated(values: Array) -> int:
    count = int((values[::-1] != values[-1]).argmax())
    if count < 2:
        return 0
    changes = np.diff(np.log(values[: len(values) - count + 1]))
    chance = max(_chance_of_a_match(values, changes), (changes == 0).mean())
    return count if chance ** (count - 1) < _MOST_CHANCE else 0


def _is_an_average(values: Array) -> bool:
    """Whether the last value is the geometric mean of a run of years that ends shortly before."""
    logs, usual, every = np.log(values), [], []
    for end in range(max(_LEAST_AVERAGED, len(logs) - _MOST_ASSUMED), len(logs)):
        means = np.exp(np.cumsum(logs[:end][::-1]) / np.arange(1, end + 1))
        usual += [means[min(9, end - 1)], means[-1]]  # of ten years, and of all
        every += list(means[_LEAST_AVERAGED - 1 :])
    chance = _chance_of_a_match(values, logs - logs.mean())
    rounding = max(_last_digit(values), float(values[-1] % 1 == 0)) / 2
    # Some run of years would come near a coarsely rounded value by chance.
    return any(
        len(tried) * chance < _MOST_CHANCE and np.abs(np.array(tried) - values[-1]).min() < rounding
        for tried in (usual, every)
    )


def _chance_of_a_match(values: Array, deviations: Array) -> float:
    """That a value with such log deviations is rounded to the very number at their centre."""
    spread = max(np.sqrt(np.mean(deviations**2)), 1e-9)
    return float(min(1, _last_digit(values) / values[-1] / (spread * np.sqrt(2 * np.pi))))


def _last_digit(values: Array) -> float:
    """The step to which the last value was rounded, by decimal places or by significant digits."""
    written = [f"{value:.7e}".split("e") for value in values]
    digits = np.array([len(mantissa.rstrip("0")) - 1 for mantissa, _ in written])
    powers = np.array([int(power) for _, power in written])
    return float(10.0 ** max((powers - digits).min() + 1, powers[-1] - digits.max() + 1))
