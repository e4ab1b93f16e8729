"""Recruits that were assumed or filled in, and not estimated.

An assessment takes them from its own curve, or from an average, in years for which it has no ages.
A fit to them finds that curve again, with almost no scatter.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from bayesrecruit.data import names
from bayesrecruit.data.columns import Array
from bayesrecruit.data.limits import LEAST_YEARS
from bayesrecruit.data.notices import Rank, spans
from bayesrecruit.data.table import Table
from bayesrecruit.errors import InputError

_MOST_ASSUMED = 5  # years
_LEAST_AVERAGED = 5
_MOST_CHANCE = 0.005  # that estimated recruits would show a sign
_BOUND = r"\b(low|lo|lower|lwr|lcl|lci|high|hi|upper|upr|ucl|uci|sd|se|cv|std|stdev|l|h)\b"
_ASSUMED = r"assumed|imputed|in ?filled|interpolated|extrapolated|filled( in)?"
# Any other word in a heading, such as ssb or sst, says that something else was assumed.
_FILLER = r"is|was|flag|data|row|values?|estimate|y n|r|recs?|recruits?|recruitment|returns?|run"
_STATUS = r"status|type|kind|source|basis|method"

# With an SD of only 0.1 in log recruits, 40 years hold such a run by chance in 1 stock in 5,000.
_LEAST_RUN = 8  # year classes
_MOST_BEND = 0.02  # the second difference of log recruits
_MOST_MISS = 0.01  # of log recruits, from a parabola in log spawners
_TOO_SMOOTH = (
    "change too smoothly to have been observed, as when an assessment fills them in from its own "
    "curve"
)
KEPT = "They were kept, as asked, so intervals will be too narrow."


def not_estimated(
    frame: pd.DataFrame, marked: Mapping[str, Array], bounded: pd.Series | None
) -> dict[str, Array]:
    """Year classes whose recruits were assumed or filled in, under the words that say so.

    ``marked`` are those that the file's columns name. ``bounded`` says which have bounds.
    """
    found = {f"are marked as assumed in {name!r}": years for name, years in marked.items()}
    found[_TOO_SMOOTH] = year_classes(frame[_is_pair(frame)])
    # A marked value may be a copy of the one before it, which was estimated.
    named = [year for years in marked.values() for year in years]
    unmarked = frame[~frame["year_class"].isin(named)]
    last, why = last_years(unmarked.set_index("year_class")["recruits"], bounded)
    found[f"seem assumed, not estimated: {why}"] = last
    return found


def to_leave_out(
    table: Table, frame: pd.DataFrame, reasons: Mapping[str, Array], exclude: bool
) -> Array:
    """The rows that lose their recruits for these reasons. Kept or not, they get a notice."""
    gone, told = np.zeros(len(frame), bool), []
    for reason, years in reasons.items():
        rows = (frame["year_class"].isin(years) & frame["recruits"].notna()).to_numpy() & ~gone
        if rows.any():
            told.append(in_words(frame["year_class"][rows], frame["recruits"].count(), reason))
            gone |= rows
    if not exclude:
        for found in told:
            table.note(f"{found} {KEPT}", Rank.DOUBT)
        return np.zeros(len(frame), bool)
    if _is_pair(frame)[~gone].sum() < LEAST_YEARS <= _is_pair(frame).sum():
        raise InputError(
            f"{table.origin} has too few years with estimated recruits, where at least "
            f"{LEAST_YEARS} are needed. {' '.join(told)} Use an assessment that estimates them, "
            "or if they were observed, give --no-exclude-filled."
        )
    for found in told:
        table.note(
            f"{found} They were left out and their spawners kept. To fit them, give "
            "--no-exclude-filled."
        )
    return gone


def _is_pair(frame: pd.DataFrame) -> pd.Series:
    return (frame["spawners"] > 0) & (frame["recruits"] > 0)


# What a file marks, and signs in its last years.


def marked_years(
    table: Table, time: int, taken: Sequence[str | None]
) -> tuple[Table, dict[str, Array]]:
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


# Long runs that are too smooth.


def year_classes(pairs: pd.DataFrame) -> Array:
    """Those in a long run of recruits that follow time, or their spawners, too smoothly.

    Examples
    --------
    >>> recruits = [50, 49, 48, 47, 46, 45, 44, 43, 90, 20]
    >>> pairs = pd.DataFrame({"year_class": range(1, 11), "spawners": 9, "recruits": recruits})
    >>> year_classes(pairs).tolist()
    [1, 2, 3, 4, 5, 6, 7, 8]
    """
    years = pairs["year_class"].to_numpy()
    found = np.zeros(len(years), bool)
    if len(years) >= _LEAST_RUN:
        runs = sliding_window_view(np.arange(len(years)), _LEAST_RUN)
        runs = runs[~np.diff(years[runs], 2).any(axis=1)]
        spawners, recruits = (np.log(pairs[n].to_numpy(float)) for n in ("spawners", "recruits"))
        found[runs[_are_smooth(spawners[runs], recruits[runs])]] = True
    return years[found]


def _are_smooth(spawners: Array, recruits: Array) -> Array:
    """Both are logs, with a row for each run."""
    powers = (spawners - spawners.mean(axis=1, keepdims=True))[..., None] ** np.arange(3)
    parabolas = (powers @ (np.linalg.pinv(powers) @ recruits[..., None]))[..., 0]
    follow_time = np.abs(np.diff(recruits, 2)).max(axis=1) < _MOST_BEND
    return follow_time | (np.abs(recruits - parabolas).max(axis=1) < _MOST_MISS)


def in_words(years: Array, pairs: int, reason: str = _TOO_SMOOTH) -> str:
    """What is wrong with these year classes, out of so many pairs."""
    return f"The recruits of year class {spans(years)} ({len(years)} of {pairs}) {reason}."
