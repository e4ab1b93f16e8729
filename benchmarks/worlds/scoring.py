"""What the families' scores have in common."""

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import bayesrecruit as br

Row = dict[str, Any]
RESULTS = Path(__file__).parent / "results"
# Thousands of datasets need a fifth of the default's iterations. That adds noise to the weights.
SHORT = br.Sampler(chains=2, draws=400, tune=200, retry=False, cores=1)


def generator(world: str, seed: int) -> np.random.Generator:
    return np.random.default_rng([seed, *world.encode()])


def inside(value: Any, lower: Any, upper: Any) -> float:
    return float(np.mean((lower <= value) & (value <= upper)))


def verdict(comparison: br.Comparison, question: int = 0, prefix: str = "") -> Row:
    """One answer. Short chains fail the checks that firmness needs, so those are not held to."""
    ruling = comparison.asked[question]
    return {
        f"{prefix}yes": ruling.answer == "yes",
        f"{prefix}firm_yes": ruling.answer == "yes" and ruling.clear,
        f"{prefix}no": ruling.answer == "no",
    }


def with_and_without(
    models: Sequence[Any], data: Any, seed: int, sampler: br.Sampler, score: Callable[[Any], Row]
) -> Row:
    """The scores of these models' comparison, challenged and not."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", br.ConvergenceWarning)
        fits = [model.fit(data, seed=seed, sampler=sampler) for model in models]
    challenged, plain = (
        br.Comparison(fits, leave_future_out=False, challenge=each) for each in (True, False)
    )
    rows = challenged.challenges
    return {
        **score(challenged),
        **{f"unchallenged_{column}": value for column, value in score(plain).items()},
        "led_by": " ".join(rows["challenge"][rows["leads"]].unique()),
        "overturned_by": " ".join(rows["challenge"][rows["survived"].eq(False)].unique()),
    }
