"""Whether a river has had the escapement that it needs, also if its productivity has changed."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayesrecruit.families.salmon.goals import Curve
from bayesrecruit.inference.challenges import Challenge, ChallengePlan, option
from bayesrecruit.inference.verdicts import Gap, Question, Side, Verdict
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.salmon.model import Salmon


def _green(models: Comparison[Salmon], says_yes: Side) -> Verdict:
    return Verdict.of(float(Curve.of(models).zones()["green"].mean()))


def _distance(models: Comparison[Salmon]) -> Gap:
    """The chance of the likelier answer as a normal score, since Smsy has a very long tail."""
    from scipy.special import ndtri

    chance = _green(models, GREEN.says_yes).support
    return Gap(abs(float(ndtri(np.clip(chance, 1e-4, 1 - 1e-4)))), 1.0)


GREEN = Question(
    "Has the last generation's escapement been above 80% of Smsy?",
    lambda model: True,
    _green,
    _distance,
)
DRIFT = Challenge(
    "drift", "changing productivity", option("drift", lambda model, data: not model.drift)
)
PLAN = ChallengePlan(questions=(GREEN,), challenges=(DRIFT,), influence=False)
