"""A comparison boiled down to what a paper's page needs, and the words for how a claim fared."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from bayesrecruit.errors import SamplingError
from bayesrecruit.families.comparing import compare
from bayesrecruit.inference.challenges import Question
from bayesrecruit.inference.sampling import Sampler
from bayesrecruit.inference.verdicts import NO, YES
from bayesrecruit.modelling.draws import Array, interval
from bayesrecruit.papers.ledger import Ledger, not_converged
from bayesrecruit.results.comparison import Comparison

# Ample for these models, which mix well. A run that fails its checks is still repeated at length.
SHORTER = Sampler(draws=600, tune=400)


def weigh(
    models: Iterable[Any],
    data: Any,
    seed: int,
    *,
    challenge: bool = True,
    sampler: Sampler = SHORTER,
) -> Comparison[Any]:
    """No paper scores forecasts, so the refits for that are spared."""
    comparison = compare(
        models, data, seed=seed, sampler=sampler, challenge=challenge, leave_future_out=False
    )
    for name, reason in comparison.failures.items():  # the rest would not be the paper's models
        raise SamplingError(f"{name} could not be fitted to {data.title}. {reason}")
    return comparison


@dataclass(frozen=True, eq=False)
class Study:
    """How one dataset answered a question.

    ``own`` is the candidates' answer, and ``answer`` is what the challenges left of it. It is blank
    if none was tried. ``undone_by`` names those that it did not survive.
    """

    title: str
    notices: Sequence[str]
    weights: pd.DataFrame
    support: float
    own: str
    answer: str
    undone_by: str
    unconverged: list[str]

    @classmethod
    def of(cls, comparison: Comparison[Any], question: Question) -> Study:
        result = comparison.result(question)
        against = [
            outcome.rival.challenge.words if outcome.rival else f"leaving out {outcome.unit}"
            for outcome in result.against
        ]
        if not against and result.answer != result.own.answer == YES:
            against = ["all the rivals together"]
        return cls(
            title=comparison.data.title,
            notices=comparison.notices,
            weights=comparison.table[["aicc_weight", "loo_weight"]],
            support=result.own.support,
            own=result.own.answer,
            answer=result.answer if comparison.challenge else "",
            undone_by="; ".join(against),
            unconverged=not_converged(comparison),
        )

    def enter(self, ledger: Ledger) -> None:
        """Put the data's notices, and any failure to converge, on the paper's page."""
        ledger.unconverged += self.unconverged
        if self.notices:
            ledger.notices[self.title] = self.notices

    def enter_weights(self, ledger: Ledger, table: str, basis: str, prefix: str = "") -> None:
        for model, weights in self.weights.iterrows():
            ledger.add(
                table,
                f"{prefix}weight of {model}",
                basis,
                ml=weights["aicc_weight"],
                loo_weight=weights["loo_weight"],
                note="By the paper's method, this is the AICc weight.",
            )

    def weights_for_reading(self) -> pd.DataFrame:
        names = {"aicc_weight": "AICc weight", "loo_weight": "LOO weight"}
        return self.weights.rename(columns=names).reset_index(names="Model")

    @property
    def answers(self) -> dict[str, str]:
        """Cells for a table of studies."""
        return {
            "The candidates say": self.own,
            "After the challenges": self.answer or "not tried",
            "Undone by": self.undone_by,
        }


def standing(answer: str) -> str:
    """What an answer does to a claim of yes, to follow its subject."""
    return {YES: "holds", NO: "is contradicted"}.get(answer, "is not settled")


def fate(study: Study) -> str:
    """The same after the challenges."""
    if study.own == YES and study.answer != YES:
        return f"is left in doubt by {study.undone_by}"
    if study.own == study.answer:
        return f"still {standing(study.answer)}".replace("still is", "is still")
    return standing(study.answer)


def to_hundredths(draws: Array, *, named: bool = True) -> str:
    """The median and its interval. Two significant digits would round a limit near 1 to 1."""
    median, lower, upper = interval(draws)
    return f"{median:.2f} ({'95% interval ' if named else ''}{lower:.2f} to {upper:.2f})"


def count(answers: Iterable[str]) -> str:
    """Such as ``yes in 2, no in 1 and unclear in 5``."""
    found = pd.Series(list(answers)).value_counts()
    parts = [f"{word} in {found[word]}" for word in (YES, NO, "unclear") if word in found]
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
