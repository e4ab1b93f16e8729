"""The juvenile-survival answer, in words."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesrecruit.errors import listing
from bayesrecruit.families.juvenile_survival.challenges import (
    DEPENDENT,
    ERROR_MARGIN,
    TREND,
    beyond_survey_error,
)
from bayesrecruit.families.juvenile_survival.findings import (
    dependent_models,
    doubts,
    error_that_undoes_it,
    findings,
    mean_alpha,
)
from bayesrecruit.inference.challenges import Rival
from bayesrecruit.inference.verdicts import UNCLEAR, YES
from bayesrecruit.presentation.challenges import basis, challenged
from bayesrecruit.presentation.numbers import estimate, number
from bayesrecruit.presentation.verdicts import Answer, Wording
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.juvenile_survival.survival import Survival

_DEPENDENT = Wording(
    DEPENDENT.text,
    "Juvenile survival is {probably}density dependent",
    "Juvenile survival {probably}depends little or not at all on density",
    "The data do not settle whether juvenile survival is density dependent",
    measure="the probability of density dependence",
    unit="year's catch",
)


def answers(comparison: Comparison[Survival[Any]], level: float) -> list[Answer]:
    if reasons := doubts(dependent_models(comparison)) or doubts(
        dependent_models(comparison.leading)
    ):
        what = "say whether juvenile survival is regulated"
        return [Answer.impossible(_DEPENDENT.question, what, reasons)]
    table, answer = findings(comparison, level=level), Answer(_DEPENDENT.question, UNCLEAR, [])
    usable = table["usable"].to_numpy()
    if comparison.among(DEPENDENT.says_yes):
        result = comparison.result(DEPENDENT)
        answer = challenged(result, _DEPENDENT, partial(_explanation, result.claim.answer))
        alpha, *caveats = _alpha(comparison.leading, int(usable.sum()), level)
        answer = answer.then(alpha).with_caveat(*caveats)
    answer = answer.then(
        "The 1-group varies less than the 0-group, despite random survival, with a chance over "
        f"90% in {(table['p_regulated'] > 0.9).sum()} of {usable.sum()} areas."
    )
    if not usable.all():
        answer = answer.with_caveat(
            f"Nothing can be said of {listing(table.index[~usable])}: too many zeros or too few "
            "years."
        )
    return [answer.then(*basis(comparison.alternatives))]


def _explanation(claim: str, rival: Rival) -> str:
    cause = "A few good and bad years, felt in every area at once,"
    if rival.challenge is TREND:
        cause = "Slow changes in the 0-group and in its survival"
    if claim == YES:
        return f"{cause} explain the pattern as well as density dependence does."
    return f"{cause} could hide density dependence."


def _alpha(models: Comparison[Survival[Any]], areas: int, level: float) -> list[str]:
    alphas, factors = mean_alpha(models), error_that_undoes_it(models)
    across = f" on average over {areas} areas" if areas > 1 else ""
    lines = [
        f"Where alpha is estimated, it is {estimate(alphas, level)}{across}: 100 times the "
        f"0-group leaves {number(100 ** (1 + np.median(alphas)), 2)} times the 1-group."
    ]
    if factors is not None and (alphas < 0).mean() >= 0.75:
        near = f" That may be under the {ERROR_MARGIN} that an answer must withstand."
        lines.append(
            "Survey error would give the same slope if its variance in the 0-group were "
            f"{estimate(factors, level)} times what was assumed."
            + near
            * (not beyond_survey_error(models))
        )
    return lines
