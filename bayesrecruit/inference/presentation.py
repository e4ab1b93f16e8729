"""How a family tells its findings: sentences, report sections and plots."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrecruit.errors import listing

if TYPE_CHECKING:
    from bayesrecruit.inference.comparison import Comparison

# The name of a family's check that the data can answer its question at all.
ANSWERABLE = "data_can_answer"
Plot = Callable[["Comparison", Any, float], Any]  # of a comparison, axes and an interval level


@dataclass(frozen=True, eq=False)
class Section:
    """A part of a report.

    Parameters
    ----------
    title, text
        Plain text. Nothing in them is read as markup.
    table, file
        A table to show, and the name under which the command line also writes it as CSV.
    plot
        A kind of ``Comparison.plot``, or a function that fills an empty figure.
    folded
        Whether the table starts closed.
    points, code
        A list to put under the text, and a block of code to put last.
    findings
        Sentences to add to the answer at the top of the report.
    """

    title: str
    text: str = ""
    table: pd.DataFrame | None = None
    file: str | None = None
    plot: str | Callable[[Any], Any] | None = None
    folded: bool = False
    points: Sequence[str] = ()
    code: str = ""
    findings: Sequence[str] = ()


def _best_model(comparison: Comparison, level: float) -> list[str]:
    weights = comparison.weights()
    return [f"The best model is {weights.idxmax()}, with {percent(weights.max())} of the weight."]


@dataclass(frozen=True, eq=False)
class Presenter:
    """A family's question and source, and functions of a comparison and an interval level."""

    question: str = "How well do the models fit?"
    source: str = ""
    answer: Callable[[Comparison, float], list[str]] = _best_model
    sections: Callable[[Comparison, float], list[Section]] = lambda comparison, level: []
    plots: Mapping[str, Plot] = field(default_factory=dict)


def unanswerable(comparison: Comparison) -> list[str]:
    """Why the data cannot answer the question, if no model with real weight finds that they can."""
    weights = comparison.weights()
    reasons = []
    for name in weights.index[weights >= 0.2 * weights.max()]:
        checks = comparison.fits[name].checks
        reasons.append(list(checks["advice"][(checks["check"] == ANSWERABLE) & ~checks["passed"]]))
    return list(dict.fromkeys(r for found in reasons for r in found)) if all(reasons) else []


def cautions(comparison: Comparison) -> list[str]:
    """What a reader must know before the answer."""
    lines = []
    if comparison.data.simulated:
        lines.append("These data are simulated, so the results describe no real stock.")
    poor = [name for name, fit in comparison.fits.items() if not fit.converged]
    if poor:
        lines.append(f"Do not rely on this answer: {listing(poor)} did not converge.")
    if comparison.failures:
        lines.append(f"The answer leaves out {listing(comparison.failures)}, which failed to fit.")
    return lines


def percent(share: float) -> str:
    """A share in words that never round a doubt away."""
    if share > 0.995:
        return "over 99%"
    return "under 1%" if share < 0.005 else f"{share:.0%}"


def number(value: float, digits: int = 3) -> str:
    """A number to a few significant digits, written out unless it is extreme."""
    if not np.isfinite(value) or not (value == 0 or 1e-4 <= abs(value) < 1e12):
        return f"{value:.{digits}g}"
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if abs(rounded) >= 10 ** (digits - 1) else f"{rounded:.{digits}g}"


def estimate(draws: Any, level: float, digits: int = 2, unit: str = "") -> str:
    """Such as ``0.5 (95% interval 0.3 to 0.9)``, where the first figure is the median."""
    from bayesrecruit.inference.quantities import interval

    median, lower, upper = (number(float(x), digits) + unit for x in interval(draws, level))
    return f"{median} ({level * 100:g}% interval {lower} to {upper})"


def verdict(share: float, yes: str, no: str, unsure: str, *, before: float = 0.5) -> str:
    """The sentence that a weight of evidence supports, softened unless the weight is decisive.

    ``before`` is the share that the same side had before the data. A side does not win by having
    more models: the verdict must also hold from even odds.
    """
    even = share * (1 - before) / max(share * (1 - before) + (1 - share) * before, 1e-300)
    strength = max(min(share, even), 1 - max(share, even))
    if strength < 0.75:
        return unsure
    return (yes if share > 0.5 else no).format(probably="" if strength >= 0.9 else "probably ")


def weigh(
    comparison: Comparison,
    test: Callable[[Any], bool],
    yes: str,
    no: str,
    unsure: str,
    subject: str,
) -> list[str]:
    """A sentence on whether ``test(model)`` holds, or none if the models do not differ in that."""
    if len({test(fit.model) for fit in comparison.fits.values()}) == 1:
        return []
    share = comparison.share(test)
    finding = verdict(share, yes, no, unsure, before=comparison.share(test, "prior"))
    return [f"{finding}: {subject} have {percent(share)} of the weight."]
