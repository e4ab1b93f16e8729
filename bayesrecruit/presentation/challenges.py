"""What survived the challenges and what did not, as sentences and as a table."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrecruit.errors import listing
from bayesrecruit.inference.verdicts import UNCLEAR, YES, Verdict
from bayesrecruit.presentation.numbers import number, percent
from bayesrecruit.presentation.verdicts import BORDERLINE, Answer, Wording, capitalised

if TYPE_CHECKING:
    from bayesrecruit.inference.challenges import Alternatives, Rival
    from bayesrecruit.inference.rulings import Outcome, QuestionResult
    from bayesrecruit.results.comparison import Comparison

LEFT_OUT = "influential-year"
_WORTH_NAMING = 0.05  # a model's share of the weight
_COLUMNS = (
    "question challenge models answer support survived elpd_gain elpd_gain_se leads converged "
    "text weight"
)


def joined(parts: Iterable[object], word: str = "and") -> str:
    *first, last = map(str, parts)
    return f"{', '.join(first)} {word} {last}" if first else last


def challenged(
    result: QuestionResult, wording: Wording, explain: Callable[[Rival], str] | None = None
) -> Answer:
    """The answer, and how it fared. ``explain`` tells how a rival accounts for the data."""
    borderline = [BORDERLINE] * result.borderline
    if not result.outcomes:
        plain = wording.answer(result.own, wording.weight(result.own) + _but(result.own))
        untried = ["No rival explanation was tried."] * (plain.answer != UNCLEAR)
        return plain.then(*borderline, *untried)
    clause = wording.clause(result.answer, hedged=not result.firm)
    if result.claim.answer == UNCLEAR:
        lines = [f"{clause}: {wording.weight(result.own)}{_but(result.own)}."]
        lines += _found_only_by_rivals(result, wording)
    elif result.answer == UNCLEAR:
        lines = _overturned(result, clause, wording, explain)
    else:
        lines = _upheld(result, clause, wording)
    lines += borderline + [
        f"{_opening(outcome)} could not be tried. {outcome.failure}"
        for outcome in result.outcomes
        if outcome.failure
    ]
    return Answer(wording.question, result.answer, lines, result.firm)


def _but(verdict: Verdict) -> str:
    if verdict.favoured:
        return " (short of 3 to 1 if both answers start from even odds)"
    if not verdict.withheld:
        return ""
    if verdict.support < 0.5:
        return " (but an effect large enough to matter is not ruled out)"
    return " (but the size of the effect is too uncertain to rely on)"


def _found_only_by_rivals(result: QuestionResult, wording: Wording) -> list[str]:
    if result.led.answer != YES:
        return []
    return [
        f"With the rival explanations, {wording.weight(result.led)}. That is only a hint, "
        "because a pattern that appears only after several other models are tried is often false."
    ]


def _name(outcome: Outcome) -> str:
    if outcome.rival is None:
        return f"leaving out {outcome.unit}"
    return f"allowing for {outcome.rival.challenge.words}"


def _opening(outcome: Outcome) -> str:
    """The name at the start of a sentence. It may hold a user's own capitals, which are kept."""
    name = _name(outcome)
    return capitalised(name)


def _upheld(result: QuestionResult, clause: str, wording: Wording) -> list[str]:
    tried = [outcome for outcome in result.outcomes if result.survived(outcome)]
    rivals = [outcome.rival for outcome in tried if outcome.rival]
    held = [f"after allowing for {joined(r.challenge.words for r in rivals)}"] if rivals else []
    if units := [outcome.unit for outcome in tried if outcome.rival is None]:
        held.append(f"without {joined(units, 'or')}, on which it leans most")
    lines = [f"{clause}: {wording.weight(result.led)}."]
    lines += [f"That holds {', and '.join(held)}."] * bool(held)
    if not result.sound:
        lines.append("It is not firm, because some of the fits behind it failed their checks.")
    elif np.isnan(result.gap.size):
        lines.append("It is not firm, because it was not scored against the other answer.")
    elif not result.gap.beyond_noise:
        lines.append(
            f"It is not firm: {wording.lead}, {number(result.gap.size, 2)}, is under twice "
            f"the standard error of {number(result.gap.error, 2)}, and so could be chance."
        )
    return lines


def _overturned(
    result: QuestionResult, clause: str, wording: Wording, explain: Callable[[Rival], str] | None
) -> list[str]:
    """The story told is that of the rival that fits best."""
    against = sorted(result.against, key=lambda o: -o.rival.gain.size if o.rival else np.inf)
    stories = [explain(outcome.rival) for outcome in against if explain and outcome.rival]
    lines = [f"{clause}.", *[story for story in stories if story][:1]]
    lines += [
        f"The finding rests on {outcome.unit}, and is gone without that {wording.unit}."
        for outcome in against
        if outcome.rival is None
    ]
    shares = [f"{percent(o.verdict.support)} after {_name(o)}{_but(o.verdict)}" for o in against]
    shares = shares or [f"{percent(result.led.support)} after allowing for all the rivals together"]
    then = "it is" if wording.measure else "they have"
    lines.append(f"At first {wording.weight(result.claim)}, but {then} {joined(shares)}.")
    passed = [outcome for outcome in result.outcomes if result.survived(outcome)]
    rivals = [outcome.rival.challenge.words for outcome in passed if outcome.rival]
    held = [f"allowing for {joined(rivals, 'or')}"] if rivals else []
    held += [
        f"by {_name(outcome)}" if held else _name(outcome)
        for outcome in passed
        if not outcome.rival
    ]
    if held:
        lines.append(f"That first finding is not undone by {joined(held, 'or')}.")
    return lines


def resting_on(models: Comparison, kind: str = "loo") -> str:
    """The models with real weight, the greatest first."""
    weights = models.weights(kind).sort_values(ascending=False)
    named = weights[weights >= min(_WORTH_NAMING, weights.max())]
    return listing(f"{name} ({percent(share)})" for name, share in named.items())


def basis(alternatives: Alternatives, numbers: str = "the numbers") -> list[str]:
    """Which rivals have much of the weight."""
    told = [
        f"for {rival.challenge.words} ({percent(alternatives.weight(rival))} of the weight)"
        for rival in alternatives.leaders
    ]
    return (
        [f"{capitalised(numbers)} rest largely on models that allow {joined(told)}."]
        if told
        else []
    )


def table(results: Sequence[QuestionResult]) -> pd.DataFrame:
    """A row for each question and challenge."""
    rows = [_row(result, outcome) for result in results for outcome in result.outcomes]
    return pd.DataFrame(rows, columns=_COLUMNS.split())


def _row(result: QuestionResult, outcome: Outcome) -> tuple[Any, ...]:
    rival, verdict, survived = outcome.rival, outcome.verdict, result.survived(outcome)
    text = f"After {_name(outcome)}, the answer is {verdict.answer}."
    if outcome.failure:
        text = f"{_opening(outcome)} could not be tried. {outcome.failure}"
    return (
        result.question.text,
        rival.challenge.name if rival else LEFT_OUT,
        " ".join(fit.model.name for fit in rival.fits) if rival else "",
        verdict.answer,
        verdict.support,
        survived,
        *(rival.gain if rival else (np.nan, np.nan)),
        rival in result.alternatives.leaders,
        not outcome.failure and all(fit.converged for fit in rival.fits) if rival else result.sound,
        text,
        result.alternatives.weight(rival) if rival and rival.weighed else np.nan,
    )


def for_reading(results: Sequence[QuestionResult]) -> pd.DataFrame:
    """The same under headings for people, each question's rows after the candidates' own answer."""
    parts = []
    for result in results:
        first = {"None: the candidates alone": result.own}
        if result.alternatives.average is not result.alternatives.candidates:
            first["All together, as in the estimates"] = result.led
        records = [{"answer": each.answer, "support": each.support} for each in first.values()]
        rows = pd.DataFrame(
            [*records, *table([result]).to_dict("records")], columns=_COLUMNS.split()
        )
        shown = {
            "Question": result.question.text,
            "Challenge": [*first, *map(_opening, result.outcomes)],
            "Answer": rows["answer"],
            "Support for yes": rows["support"].map(percent, na_action="ignore"),
            "Survived": rows["survived"].astype(object),
            "Weight": rows["weight"].map(percent, na_action="ignore"),
            "Gain": rows["elpd_gain"].round(1) + 0.0,  # not -0
            "Its standard error": rows["elpd_gain_se"].round(1),
            "Converged": rows["converged"].astype(object),
        }
        parts.append(pd.DataFrame(shown))
    return pd.concat(parts, ignore_index=True).iloc[:, 1 if len(results) == 1 else 0 :]
