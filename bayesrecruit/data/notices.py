"""What a reader tells its user, in the order in which it matters."""

from __future__ import annotations

from collections.abc import Iterable
from enum import IntEnum

import numpy as np

from bayesrecruit.errors import listing


class Rank(IntEnum):
    DOUBT = 0  # the answer may be wrong unless the user acts
    CHOICE = 1  # the reader left something out, or guessed
    ROUTINE = 2  # nothing that an answer could depend on


class Notices(dict[str, Rank]):
    """Each notice once, with its rank.

    Examples
    --------
    >>> notices = Notices()
    >>> notices.add("Skipped a title.", Rank.ROUTINE)
    >>> notices.add("The last brood may be incomplete.", Rank.DOUBT)
    >>> notices.ranked()
    ('The last brood may be incomplete.', 'Skipped a title.')
    """

    def add(self, notice: str, rank: Rank = Rank.CHOICE) -> None:
        self.setdefault(notice, rank)

    def ranked(self) -> tuple[str, ...]:
        return tuple(sorted(self, key=self.__getitem__))


def spans(values: Iterable[float]) -> str:
    """Such as ``1931-1939, 1945``."""
    ordered = np.unique(np.fromiter(values, np.int64))
    firsts = ordered[np.diff(ordered, prepend=-np.inf) > 1]
    lasts = ordered[np.diff(ordered, append=np.inf) > 1]
    return listing(a if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True))
