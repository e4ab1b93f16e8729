"""What survived the challenges and what did not, as sentences and as a table."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrecruit.errors import listing
from bayesrecruit.inference.verdicts import UNCLEAR, YES, Verdict
from bayesrecruit.presentation.brief import Brief
from bayesrecruit.presentation.numbers import number, percent
from bayesrecruit.presentation.verdicts import (
    BORDERLINE,
    Answer,
    Wording,
    after,
    before,
    capitalised,
)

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
    firm_or_not = result.firm if result.outcomes else result.own.decisive
    clause = wording.clause(result.answer, hedged=not firm_or_not)
    if result.claim.answer == UNCLEAR or not result.outcomes:
        support = wording.weight(result.own, before(result.alternatives.candidates))
        untried = ["No rival explanation was tried."] * (result.answer != UNCLEAR)
        lines = [f"{clause}: {support}{_but(result.own)}.", *untried]
        trust = [*untried, f"{capitalised(support)}{_but(result.own)}."]
        lines += _found_only_by_rivals(result, wording) if result.outcomes else []
    elif result.answer == UNCLEAR:
        trust = _what_overturned_it(result, wording, explain)
        lines = [f"{clause}.", *trust, *_support_lost(result, wording)]
        trust = trust or [f"{_claimed(result)}, but that does not survive every challenge."]
    else:
        lines, trust = _upheld(result, clause, wording)
    failed = [outcome for outcome in result.outcomes if outcome.failure]
    lines += [BORDERLINE] * result.borderline
    lines += [f"{_opening(each)} could not be tried. {each.failure}" for each in failed]
    trust += [BORDERLINE] * result.borderline
    trust += [f"{_opening(each)} could not be tried." for each in failed]
    return Answer(wording.question, result.answer, lines, result.firm, Brief([f"{clause}."], trust))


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
        f"After the challenges, {wording.weight(result.led)}. That is only a hint, "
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


def _upheld(result: QuestionResult, clause: str, wording: Wording) -> tuple[list[str], list[str]]:
    """In full, and how far to trust it in brief."""
    tried = [outcome for outcome in result.outcomes if result.survived(outcome)]
    rivals = [outcome.rival for outcome in tried if outcome.rival]
    held = [f"after allowing for {joined(r.challenge.words for r in rivals)}"] if rivals else []
    if units := [outcome.unit for outcome in tried if outcome.rival is None]:
        held.append(f"without {joined(units, 'or')}, on which it leans most")
    lines = [f"{clause}: {wording.weight(result.led, after(result.alternatives.candidates))}."]
    lines += [f"That holds {', and '.join(held)}."] * bool(held)
    why = ""
    if not result.sound:
        why = ", because some of the fits behind it failed their checks"
    elif np.isnan(result.gap.size):
        why = ", because it was not scored against the other answer"
    elif not result.gap.beyond_noise:
        why = ", because it could be chance"
        lines.append(
            f"{capitalised(wording.lead)}, {number(result.gap.size, 2)}, is under twice the "
            f"standard error of {number(result.gap.error, 2)}."
        )
    tested = "survives every rival explanation that was tried"
    if result.own.answer != result.claim.answer:
        tested = "appears only once the rival explanations are allowed for"
    trust = f"It is firm, and {tested}." if result.firm else f"It is not firm{why}. It {tested}."
    return [*lines, *[trust] * bool(why)], [trust]


def _claimed(result: QuestionResult) -> str:
    when = "at first" if result.claim is result.own else "with the rivals"
    return f"The answer was {result.claim.answer} {when}"


def _against(result: QuestionResult) -> list[Outcome]:
    return sorted(result.against, key=lambda o: -o.rival.gain.size if o.rival else np.inf)


def _what_overturned_it(
    result: QuestionResult, wording: Wording, explain: Callable[[Rival], str] | None
) -> list[str]:
    """The explanation given is that of the rival that fits best."""
    told = [explain(outcome.rival) for outcome in _against(result) if explain and outcome.rival]
    return [line for line in told if line][:1] + [
        f"{_claimed(result)}, but that rests on {outcome.unit}, and is gone without that "
        f"{wording.unit}."
        for outcome in result.against
        if outcome.rival is None
    ]


def _support_lost(result: QuestionResult, wording: Wording) -> list[str]:
    shares = [
        f"{percent(o.verdict.support)} after {_name(o)}{_but(o.verdict)}" for o in _against(result)
    ]
    shares = shares or [f"{percent(result.led.support)} after allowing for all the rivals together"]
    first = "Before the challenges" if result.claim is result.own else "After all the challenges"
    then = "it is" if wording.measure else "they have"
    lines = [f"{first}, {wording.weight(result.claim)}, but {then} {joined(shares)}."]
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


def resting_on(models: Comparison) -> str:
    """The models with real weight, the greatest first."""
    weights = models.weights().sort_values(ascending=False)
    named = weights[weights >= min(_WORTH_NAMING, weights.max())]
    return listing(f"{name} ({percent(share)})" for name, share in named.items())


def basis(alternatives: Alternatives) -> list[str]:
    """Which rivals have much of the weight."""
    return [
        f"Models that allow for {rival.challenge.words} have "
        f"{percent(alternatives.weight(rival))} of the weight after the challenges."
        for rival in alternatives.leaders
    ]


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
