"""``contrast``, and what it returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from types import MappingProxyType
from typing import Any

import pandas as pd

from bayesrecruit import display
from bayesrecruit.contrasts import changes, plots
from bayesrecruit.contrasts.differences import (
    Rows,
    differences,
    in_brief,
    leading_challenges,
    overlap,
)
from bayesrecruit.contrasts.parameters import comparable
from bayesrecruit.errors import InputError, listing, require_choice
from bayesrecruit.inference.verdicts import unanswerable
from bayesrecruit.modelling.draws import require_level
from bayesrecruit.presentation.brief import Brief
from bayesrecruit.presentation.comparable import Measure
from bayesrecruit.presentation.posteriors import MOST_PANELS, overlaid
from bayesrecruit.presentation.verdicts import capitalised
from bayesrecruit.results.comparison import Comparison
from bayesrecruit.results.fit import Fit


class Contrast(display.Shown):
    """Results side by side, each measured against the first. ``contrast`` makes one.

    Attributes
    ----------
    results
        The comparisons by name. A lone fit has become a comparison of one.
    """

    def __init__(self, results: Mapping[str, Comparison[Any]]) -> None:
        self.results = MappingProxyType(dict(results))
        self.first, *self.others = self.results
        self.ground = comparable(self.results)

    @property
    def converged(self) -> bool:
        """Whether every model that a result rests on passed its sampling checks."""
        return all(each.sound for each in self.results.values())

    @property
    def notices(self) -> tuple[str, ...]:
        """What was left out of the contrast, or assumed in it."""
        return tuple(self.ground.notices)

    def summary(self, *, level: float = 0.95) -> pd.DataFrame:
        """Each shared quantity in each result, and how it moved from the first.

        Returns
        -------
        DataFrame
            By ``quantity`` and ``result``: its ``meaning``, ``median``, ``lower`` and ``upper``;
            the ``difference`` and ``ratio`` of the medians; the ``shift``, which is that change
            in posterior SDs; and the ``width_ratio`` of the intervals. A quantity with a ratio
            has its shift and width measured in logs.
        """
        return changes.table(self.ground.measures, level)

    def differences(self) -> list[str]:
        """How each result's data, models and priors differ from the first's, in sentences."""
        first = self.results[self.first]
        found = (differences((self.first, name), first, self.results[name]) for name in self.others)
        return [line for lines in found for line in lines]

    def weights(self) -> pd.DataFrame:
        """Each result's own LOO weights, by model. They do not weigh one result against another."""
        table = pd.DataFrame({name: each.weights() for name, each in self.results.items()})
        return table.rename_axis("model")

    def answers(self, *, level: float = 0.95) -> pd.DataFrame:
        """Each result's own ``answers``, in one table."""
        parts = {name: each.answers(level=level) for name, each in self.results.items()}
        return pd.concat(parts, names=["result"]).droplevel(1).reset_index()

    def cautions(self) -> list[str]:
        """Any reason to distrust the contrast."""
        return [*self._stops(), *self._other_leaders()]

    def _stops(self) -> list[str]:
        told: dict[str, list[str]] = {}
        for name, each in self.results.items():
            for line in [*each.cautions(), *unanswerable(each)]:
                told.setdefault(line, []).append(name)
        own = [
            line if len(names) == len(self.results) else f"{', '.join(names)}: {line}"
            for line, names in told.items()
        ]
        return [*own, *self.ground.cautions]

    def _other_leaders(self) -> list[str]:
        """A rival that leads in one result alone can move more than any new data do."""
        allowed = {name: leading_challenges(each) for name, each in self.results.items()}
        if len(set(allowed.values())) == 1:
            return []
        each_one = "; ".join(f"{name}: {listing(led) or 'none'}" for name, led in allowed.items())
        return [
            f"The results' numbers allow for different rival explanations ({each_one}). Some of "
            "the change may come from that."
        ]

    def findings(self, level: float) -> list[str]:
        """The sentences of ``answer``, without its cautions."""
        lines = [line for of_one in self._moved(level) for line in of_one]
        return [*lines, self._how_to_read()] if self.ground.measures else lines

    def _moved(self, level: float) -> list[list[str]]:
        """The sentences about each result after the first."""
        if not self.ground.measures:
            return [["These results share no quantity that could be compared."]]
        table = self.summary(level=level)
        return [changes.in_words(table, self.first, name, level) for name in self.others]

    def answer(self, *, level: float = 0.95) -> list[str]:
        """What moved, in plain sentences, after any reason to distrust it."""
        return [*self.cautions(), *self.findings(level)]

    def brief(self, *, level: float = 0.95) -> list[str]:
        """The main part of that, in about 120 words at most."""
        return self.in_brief(level).lines()

    def in_brief(self, level: float) -> Brief:
        first, moved = self.results[self.first], self._moved(level)
        causes = [in_brief((self.first, name), first, self.results[name]) for name in self.others]
        # With two results, the quantity that moved most is part of the finding.
        opening, rest = moved[0][:2], moved[0][2:]
        if len(moved) > 1:
            opening, rest = [lines[0] for lines in moved], []
        return Brief(
            [" ".join(opening), *rest],
            [self._how_to_read(), *self._other_leaders()],
            [line for lines in causes for line in lines],
            stops=self._stops(),
        )

    def _how_to_read(self) -> str:
        pairs = list(combinations((each.data for each in self.results.values()), 2))
        if all(Rows(*pair).identical for pair in pairs):
            return (
                "The data are the same, so any change shows what the assumptions decide. It does "
                "not say which result is right."
            )
        opening = "A change here is not a test."
        count, periods = max(overlap(*pair) for pair in pairs)
        if not count:
            return opening
        return (
            f"{opening} The results cover {'up to ' if len(pairs) > 1 else ''}{count} of the same "
            f"{periods}, so one does not confirm another."
        )

    def plot(self, kind: str = "fit", *, ax: Any = None, level: float = 0.95) -> Any:
        """Draw one plot, and return its axes.

        Parameters
        ----------
        kind
            ``fit`` overlays the results' curves. ``posteriors`` overlays their shared quantities,
            or the 18 that moved most.
        ax
            Axes to draw on, one for each panel, or an empty figure to fill.
        """
        require_choice("kind of plot", kind, ("fit", "posteriors"))
        require_level(level)
        labels = {
            name: f"{name} (simulated)" if each.data.simulated else name
            for name, each in self.results.items()
        }
        if kind == "fit" and self.ground.overlay:
            return plots.curves(self.ground.overlay, labels, ax, level)
        if kind == "posteriors" and self.ground.measures:
            return overlaid(self._most_moved(), labels, ax)
        reasons = " ".join([*self.ground.cautions, *self.notices])
        raise InputError(f"These results share nothing for a plot of that kind. {reasons}".strip())

    def _most_moved(self) -> list[Measure]:
        shifts = self.summary()["shift"].abs().groupby("quantity", sort=False).max()
        chosen = shifts.sort_values(ascending=False, kind="stable").index[:MOST_PANELS]
        return [
            replace(measure, words=capitalised(measure.words))
            for measure in self.ground.measures
            if measure.name in chosen
        ]

    def _card(self) -> display.Card:
        lines = dict.fromkeys([*self.answer(), *self.differences(), *self.notices])
        shown = self.summary()[["median", "lower", "upper", "ratio", "shift"]]
        return display.Card(" beside ".join(self.results), list(lines), shown)


def contrast(results: Mapping[Any, Fit[Any] | Comparison[Any]]) -> Contrast:
    """Set results of one family side by side, and say what moved from the first.

    Unlike ``compare``, it takes results that differ in their data, and gives them no weights.

    Parameters
    ----------
    results
        Two or more fits or comparisons, by the names to show them under.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> data, model = br.datasets.simulated_stock(), br.StockRecruit(curve="ricker")
    >>> early = br.read_stock_recruit(data.frame.head(20).assign(simulated=True))
    >>> found = br.contrast({"early": model.fit(early, seed=1), "all": model.fit(data, seed=1)})
    >>> bool(found.summary().loc[("scatter", "all"), "width_ratio"] < 1)
    True
    """
    if not isinstance(results, Mapping) or len(results) < 2:
        raise InputError(
            "contrast needs two or more results by name, such as {'2019': a, '2024': b}."
        )
    named: dict[str, Comparison[Any]] = {}
    for key, result in results.items():
        if str(key) in named or not str(key).strip():
            raise InputError(f"The name {str(key)!r} is blank or used twice. Give each its own.")
        if not isinstance(result, Fit | Comparison):
            raise InputError(
                f"{key} is a {type(result).__name__}. Pass the result of fit() or compare(), or "
                "open a saved one with load() or load_comparison()."
            )
        named[str(key)] = result.alone() if isinstance(result, Fit) else result
    (first_name, first), *others = named.items()
    for name, other in others:
        if other.presenter.question != first.presenter.question:
            raise InputError(
                f"{first_name} asks {first.presenter.question!r}, but {name} asks "
                f"{other.presenter.question!r}. Contrast results of one family."
            )
    return Contrast(named)
