"""A young cohort's survival, forecast from its first estimates."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesrecruit.data.abundance import read_abundance
from bayesrecruit.errors import InputError
from bayesrecruit.families.arguments import checked
from bayesrecruit.families.comparing import compare
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.mortality.model import MortalityAtAge


@checked
def forecast_cohort(
    comparison: Comparison[MortalityAtAge],
    ages: Sequence[float],
    abundance: Sequence[float],
    *,
    level: float = 0.95,
) -> pd.DataFrame:
    """Forecast the survival of a new cohort from its first two (or more) estimates.

    The cohort joins the data and the models are fitted again, so the answer is the one that a file
    with those rows would give. Models with named groups cannot place it, and are left out.

    Parameters
    ----------
    comparison, level
        A comparison or one fit, and the probability inside each interval.
    ages, abundance
        The new cohort's estimates.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> herring = br.datasets.simulated_herring()
    >>> comparison = br.compare([br.MortalityAtAge(levels="mixture")], herring, seed=1)
    >>> crashed = br.mortality.forecast_cohort(comparison, [0.4, 1.2], [90_000, 700])
    >>> bool(crashed["median"].iloc[0] < 0.01)
    True
    """
    data, models = (
        comparison.data,
        [f.model for f in comparison.fits.values() if not f.model.groups],
    )
    if len(ages) != len(abundance) or len(ages) < 2 or not models:
        raise InputError(
            "Give at least two ages with an abundance each, and a model without groups."
        )
    if min(ages) < data["age"].min() or "new" in data["cohort"].astype(str):
        raise InputError(
            f"The ages must be at least {data['age'].min():g}, and no cohort be called 'new'."
        )
    # As a year long after the others, it has surveys of its own and leaves theirs as they were.
    years = pd.to_numeric(data["cohort"], errors="coerce")
    name = "new" if np.isnan(years).any() else str(int(years.max() + data["age"].max()) + 2)
    added = pd.DataFrame({"cohort": name, "age": np.asarray(ages, float), "abundance": abundance})
    frame = pd.concat([data.frame.astype({"cohort": str}), added])
    both = read_abundance(frame, weight="weight" if "weight" in frame else None)
    first = next(iter(comparison.fits.values()))
    refit = compare(
        models,
        both.replace(simulated=data.simulated),
        seed=first.seed,
        sampler=first.sampler,
        challenge=comparison.challenge,
    )
    table = refit.predict(level=level)
    return table[table["cohort"].astype(str) == name].assign(cohort="new").reset_index(drop=True)
