"""Signs that the last recruitments in a table were not observed."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from bayesrecruit.data import names
from bayesrecruit.data.columns import Array
from bayesrecruit.data.notices import Rank, spans
from bayesrecruit.data.table import Table

_MOST_ASSUMED = 5  # years
_LEAST_AVERAGED = 5
_BOUND = r"\b(low|lo|lower|lwr|lcl|lci|high|hi|upper|upr|ucl|uci|sd|se|cv|std|stdev|l|h)\b"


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


def note_assumed(table: Table, recruits: pd.Series, bounded: pd.Series | None) -> None:
    """Assessments often fill in their last recruitments with an average. Both are by year class."""
    if any("assumed" in notice for notice in table.notices):
        return  # the assessment's own reader knew which
    values = recruits.to_numpy()
    signs = {
        "the file gives them no bounds": 0
        if bounded is None
        else _unbounded(bounded[recruits.index]),
        "they are all the same": _repeated(values),
        "the last is the average of earlier years": int(_is_an_average(values)),
    }
    if count := max(signs.values()):
        years = spans(recruits.index[-count:])
        why = ", and ".join(sign for sign, found in signs.items() if found)
        table.note(
            f"The recruits of year class {years} seem assumed, not estimated: {why}. They were "
            f"kept. --exclude-recruits {years.replace(' ', '')} leaves them out, and keeps their "
            "spawners for a forecast.",
            Rank.DOUBT,
        )


def _unbounded(bounded: pd.Series) -> int:
    count = int(bounded.to_numpy()[::-1].argmax())
    return count if count <= _MOST_ASSUMED and bounded.mean() > 0.5 else 0


def _repeated(values: Array) -> int:
    count = int((values[::-1] != values[-1]).argmax())
    earlier = values[: len(values) - count]
    rounded = len(np.unique(earlier)) < 0.9 * len(earlier)  # then repeats come by chance
    return count if count > 1 and not rounded else 0


def _is_an_average(values: Array) -> bool:
    """Whether the last value is the geometric mean of a run of years that ends shortly before."""
    logs, rounded = np.log(values), values[-1] >= 1000 and values[-1] % 1 == 0
    for end in range(max(_LEAST_AVERAGED, len(logs) - _MOST_ASSUMED), len(logs)):
        means = np.cumsum(logs[:end][::-1]) / np.arange(1, end + 1)
        misses = np.abs(means - logs[-1])
        # Some run of years would come near a rounded value by chance, so only the usual are tried.
        usual = rounded and misses[[min(9, end - 1), -1]].min() < 0.5 / values[-1]
        if np.ptp(logs[:end]) > 0.1 and (usual or misses[_LEAST_AVERAGED - 1 :].min() < 1e-5):
            return True
    return False


def note_low_last_broods(table: Table, paired: pd.DataFrame) -> None:
    """With no ages to go by, a brood that has only partly returned shows as a record failure."""
    ratios = (paired["recruits"] / paired["spawners"]).to_numpy()
    for count in (3, 2, 1):
        if len(ratios) > count + 4 and ratios[-count:].max() < 0.5 * ratios[:-count].min():
            years = spans(paired["year_class"].iloc[-count:])
            table.note(
                f"The brood of {years} has under half the recruits per spawner of any other, and "
                "the file has no ages to show whether all have returned. If not, give "
                f"--exclude-recruits {years.replace(' ', '')}.",
                Rank.DOUBT,
            )
            return
