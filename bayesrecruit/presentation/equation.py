"""A result's fitted equation, with what it reproduces and how closely."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np
import pandas as pd

from bayesrecruit.errors import listing
from bayesrecruit.modelling.draws import interval
from bayesrecruit.presentation.formulas import TOLERANCE, Formula, as_percent

_COLUMNS = ("part", "coefficient", "printed", "median", "lower", "upper")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Equation:
    """The result of ``Fit.equation`` or ``Comparison.equation``. Print it to read all of it.

    Attributes
    ----------
    formulas
        One for each area or cohort, by its name. A stock has one, whose name is empty.
    model
        The model's name, or None for an average of several.
    reproduces, holds
        In words: what ``predict`` gives that it stands for, and over what range it was checked.
    symbols
        What the letters mean.
    notes, cautions
        What else to know in using it, and any reason to distrust the fits behind it.
    """

    formulas: Mapping[str, Formula]
    model: str | None
    reproduces: str
    holds: str
    symbols: str
    notes: Sequence[str] = ()
    cautions: Sequence[str] = ()

    @property
    def _printed(self) -> dict[str, Formula]:
        return {part: formula for part, formula in self.formulas.items() if formula.text}

    @property
    def text(self) -> str | None:
        """The lines to type in, or None if none reproduces the predictions.

        An area's or cohort's line comes after a comment with its name.
        """
        lines = [
            f"# {' '.join(part.split())}\n{formula.text}" if part else f"{formula.text}"
            for part, formula in self._printed.items()
        ]
        return "\n".join(lines) or None

    @property
    def error(self) -> float:
        """The largest relative difference of those lines from ``predict``. NaN if there is none."""
        return max((formula.error for formula in self._printed.values()), default=np.nan)

    def coefficients(self, *, level: float = 0.95) -> pd.DataFrame:
        """Each coefficient as ``printed``, beside its posterior median and interval.

        The coefficients that describe an average of several models have no posterior.
        """
        rows = [
            (
                part,
                name,
                formula.coefficients.get(name, np.nan),
                *(interval(draws, level) if self.model else [np.nan] * 3),
            )
            for part, formula in self.formulas.items()
            for name, draws in formula.form.draws.items()
            if self.model or formula.text
        ]
        return pd.DataFrame(rows, columns=list(_COLUMNS))

    @property
    def claim(self) -> str:
        """The form, what it reproduces and how closely, and why any line is withheld."""
        sentences = []
        if printed := self._printed.values():
            forms = " or ".join(dict.fromkeys(formula.form.text for formula in printed))
            sentences.append(
                f"The form is {forms}. Typed in as printed, it gives {self.reproduces} to within "
                f"{as_percent(self.error)}, {self.holds}."
            )
            if not self.model:
                sentences.append(
                    "Its coefficients only describe the average, and are not estimates."
                )
            elif any(formula.adjusted for formula in printed):
                sentences.append(
                    "Its coefficients were moved from their posterior medians to follow the curve."
                )
        if withheld := {part: f for part, f in self.formulas.items() if not f.text}:
            parts = f" for {listing(withheld)}" if any(withheld) else ""
            closest = min(withheld.values(), key=lambda formula: formula.error)
            sentences.append(
                f"No equation is printed{parts}, because none of the usual form gives "
                f"{self.reproduces} to within {TOLERANCE:.0%}. The closest, {closest.form.text}, "
                f"is off by up to {as_percent(closest.error)}. Use the table of predictions."
            )
        return " ".join(sentences)

    def __repr__(self) -> str:
        title = self.model or "Averaged over the models"
        parts = [title, *self.cautions, self.text, self.claim, self.symbols, *self.notes]
        return "\n".join(filter(None, parts))

    def _repr_html_(self) -> str:
        return f'<pre style="white-space:pre-wrap">{escape(repr(self))}</pre>'
