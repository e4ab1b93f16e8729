"""The short answer, which a command prints and a report opens with."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass

MOST_WORDS = 120
STOP = "Caution:"
_LABELS = ("", "Reliability:", "Basis:", "Also:")
_MORE = "The report has more caveats."


@dataclass(frozen=True)
class Brief:
    """What was found, how far to ``trust`` it, and what it rests on, each in order of importance.

    Every item must make sense without the others. The ``stops``, which should stop a reader, and
    the first item of those three parts are always told. The rest are told while there is room, and
    all of them belong in the report's evidence too. A ``title`` replaces the family's question.
    """

    findings: Sequence[str] = ()
    trust: Sequence[str] = ()
    basis: Sequence[str] = ()
    _: KW_ONLY
    also: Sequence[str] = ()
    stops: Sequence[str] = ()
    title: str = ""

    def __add__(self, other: Brief) -> Brief:
        return Brief(
            _once(self.findings, other.findings),
            _once(self.trust, other.trust),
            _once(self.basis, other.basis),
            also=_once(self.also, other.also),
            stops=_once(self.stops, other.stops),
            title=self.title or other.title,
        )

    def _told(self) -> list[list[str]]:
        """The items of each part that there is room for."""
        parts = [_once(part) for part in (self.findings, self.trust, self.basis, self.also)]
        kept = [*(part[:1] for part in parts[:3]), []]
        first = [item for part in kept for item in part]
        room = MOST_WORDS - _words(*self.stops, *first, *_LABELS, _MORE) - len(self.stops)
        waiting = [
            (_rank(place, turn), place, item)
            for place, part in enumerate(parts)
            for turn, item in enumerate(part[len(kept[place]) :])
        ]
        for _, i, item in sorted(waiting):
            if _words(item) <= room:
                kept[i].append(item)
                room -= _words(item)
        if len(kept[1]) < len(parts[1]):
            kept[1].append(_MORE)
        return kept

    def paragraphs(self) -> list[tuple[str, str]]:
        """Each with its label."""
        told = zip(_LABELS, self._told(), strict=True)
        stops = [(STOP, stop) for stop in self.stops]
        return [*stops, *((label, " ".join(items)) for label, items in told if items)]

    def lines(self) -> list[str]:
        return [" ".join(paragraph).strip() for paragraph in self.paragraphs()]


def _rank(place: int, turn: int) -> tuple[bool, bool, int, bool]:
    """Each main part's second item, then the other caveats, then the rest."""
    caveat = place == 1
    return place == 3, turn > 0 and not caveat, turn, not caveat


def _once(*parts: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(item for part in parts for item in part if item))


def _words(*texts: str) -> int:
    return sum(len(text.split()) for text in texts)
