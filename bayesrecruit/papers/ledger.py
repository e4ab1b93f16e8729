"""Published figures beside ours, and what a paper's page will say of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesrecruit.modelling.draws import interval
from bayesrecruit.papers.pictures import Picture
from bayesrecruit.presentation.section import Section
from bayesrecruit.results.comparison import Comparison
from bayesrecruit.results.fit import Fit

OWN_DATA, SUMMARIES = "the paper's data", "published summaries"
LATER_DATA, SIMULATION, IMPOSSIBLE = (
    "a later public version of the data",
    "simulation",
    "not reproducible",
)
FIT, ARITHMETIC = "fit", "arithmetic"


class Row(NamedTuple):
    table: str
    quantity: str
    published: float
    ml: float
    posterior_mean: float
    lower: float
    upper: float
    basis: str
    agrees: bool | None
    note: str
    loo_weight: float
    inside: bool | None
    posterior_median: float
    method: str


COLUMNS = list(Row._fields)


def published(name: str) -> pd.DataFrame:
    """One of the printed tables, by the name of its file. Its first column is the index."""
    return pd.read_csv(Path(__file__).parent / "tables" / f"{name}.csv", skiprows=1, index_col=0)


@dataclass(frozen=True)
class Settings:
    seed: int
    all_replicates: bool = False
    stock_smart: Path | None = None  # the user's own copy, if one was named


class Conclusion(NamedTuple):
    """One sentence on the paper's claim and whether it holds, and one on each further test."""

    verdict: str = ""
    challenges: str = ""
    since: str = ""


@dataclass
class Ledger:
    """One paper's rows of reproduction.csv, and the rest of its page.

    ``missing`` says which data were not at hand and how to add them. ``notices`` are by dataset.
    """

    title: str
    source: str
    conclusion: Conclusion = field(default_factory=Conclusion)
    headline: Picture | None = None
    rows: list[Row] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    notices: dict[str, Sequence[str]] = field(default_factory=dict)
    unconverged: list[str] = field(default_factory=list)

    def add(
        self,
        table: str,
        quantity: str,
        basis: str,
        *,
        printed: float = np.nan,
        ml: float = np.nan,
        draws: Any = None,
        loo_weight: float = np.nan,
        tolerance: float | None = None,
        wrong: float = 0.0,
        method: str = FIT,
        note: str = "",
        reason: str = "",
    ) -> None:
        """One row.

        It agrees if ``ml`` is within ``tolerance``, and if not, ``reason`` is added to the note.
        ``wrong`` is what a method that found nothing would give, such as a lambda of 1. A
        tolerance that would pass that too can show a miss, but no agreement.
        """
        mean = median = lower = upper = np.nan
        inside = agrees = None
        if draws is not None:
            mean, (median, lower, upper) = float(np.mean(draws)), map(float, interval(draws))
            # A real figure says nothing of the posterior of a simulated stock.
            if np.isfinite(printed) and basis != SIMULATION:
                inside = bool(lower <= printed <= upper)
        if tolerance is not None and np.isfinite(printed):
            agrees, why = True, ""
            if not abs(ml - printed) <= tolerance + 1e-9:
                agrees, why = False, reason or "The reason for the difference is not known."
            elif abs(wrong - printed) <= tolerance + 1e-9:
                agrees, why = None, f"That is too wide to tell the paper's figure from {wrong:.3g}."
            note = " ".join(filter(None, [f"Tolerance {tolerance:.3g}.", why, note]))
        self.rows.append(
            Row(
                table=table,
                quantity=quantity,
                published=float(printed),
                ml=float(ml),
                posterior_mean=mean,
                lower=lower,
                upper=upper,
                basis=basis,
                agrees=agrees,
                note=note,
                loo_weight=float(loo_weight),
                inside=inside,
                posterior_median=median,
                method="" if basis == IMPOSSIBLE else method,
            )
        )

    def checked(self, result: Any) -> Any:
        """The fit or comparison itself, after noting any model in it that did not converge."""
        self.unconverged += not_converged(result)
        return result

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.rows, columns=COLUMNS)

    def matching(self, table: str, pattern: str = "") -> pd.DataFrame:
        """One table's rows whose quantity has the pattern."""
        rows = self.table
        return rows[(rows["table"] == table) & rows["quantity"].str.contains(pattern)]

    def show(self, title: str, text: str, picture: Picture) -> None:
        self.sections.append(Section(title, text, plot=picture.fill))


def not_converged(result: Fit[Any] | Comparison[Any]) -> list[str]:
    """Of a comparison, the candidates and any rivals with weight."""
    models = result.alone() if isinstance(result, Fit) else result
    return [f"{name} on {result.data.title}" for name in models.unconverged]


def tally(table: pd.DataFrame) -> pd.DataFrame:
    """How the figures fared, by what ours rest on. Sums on printed numbers are kept apart."""
    rows = table[table["basis"] != IMPOSSIBLE]
    counts = pd.DataFrame(
        {
            "Our figures": rows["method"].map({FIT: "Fits", ARITHMETIC: "Arithmetic"}),
            "Rest on": rows["basis"],
            "Inside our posterior": rows["inside"].eq(True),
            "Outside it": rows["inside"].eq(False),
            "LOO weights": rows["loo_weight"].notna(),
            "Agree by the paper's method": rows["agrees"].eq(True),
            "Differ": rows["agrees"].eq(False),
        }
    )
    order = [OWN_DATA, LATER_DATA, SUMMARIES, SIMULATION]
    counts["Rest on"] = pd.Categorical(counts["Rest on"], order)
    totals = counts.groupby(["Our figures", "Rest on"], observed=True).sum().reset_index()
    return totals.sort_values(["Our figures", "Rest on"], ascending=[False, True])
