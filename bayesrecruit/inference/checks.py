"""Checks of a fit, as data: a value, its threshold, a verdict and advice."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrecruit.errors import listing
from bayesrecruit.inference.crossval import PARETO_LIMIT
from bayesrecruit.inference.sampling import ESS_LIMIT, R_HAT_LIMIT, Run
from bayesrecruit.modelling.draws import Array, Draws, Quantity
from bayesrecruit.modelling.observations import Observations, common_step
from bayesrecruit.modelling.priors import Parameter

# The name of a family's check that the data can answer its question at all.
ANSWERABLE = "data_can_answer"


class Check(NamedTuple):
    """One check. ``advice`` is shown only when it fails."""

    check: str
    value: float
    threshold: float
    passed: bool
    advice: str


# If one of these fails, the draws do not describe the posterior.
SAMPLING = ("r_hat", "ess_bulk", "ess_tail", "divergences")
# A posterior this wide, as a share of the prior's width, has learned little.
_UNINFORMED = 0.8
# Power scaling's threshold and step (Kallioinen, Paananen, Bürkner and Vehtari 2023).
_SENSITIVE, _DELTA = 0.05, 0.01


def table(checks: Iterable[Check], attempts: int) -> pd.DataFrame:
    rows = [check._replace(advice="") if check.passed else check for check in checks]
    retried = "The first run failed its checks and was repeated with smaller steps."
    rows.append(Check("retries", attempts - 1, np.nan, True, retried if attempts > 1 else ""))
    typed = [(name, float(a), float(b), bool(passed), text) for name, a, b, passed, text in rows]
    return pd.DataFrame(typed, columns=Check._fields)


def of_sampling(run: Run) -> list[Check]:
    divergences = int(run.statistics["diverging"].sum())
    deep = float(np.mean(run.statistics.get("reached_max_treedepth", 0)))
    longer = "Do not use these numbers. Ask for more draws, or try a simpler model."
    disagree = f"The chains disagree with each other. {longer}"
    few = f"There are too few independent draws to trust the {{}}. {longer}"
    missed = (
        "The sampler could not enter part of the posterior, so the results may be biased. Do not "
        "use these numbers. Try a simpler model, or priors that rule out implausible values."
    )
    slow = "The sampler often hit its step limit: the data hardly separate some parameters."
    return [
        Check("r_hat", run.r_hat, R_HAT_LIMIT, run.r_hat < R_HAT_LIMIT, disagree),
        Check("ess_bulk", run.ess_bulk, ESS_LIMIT, run.ess_bulk > ESS_LIMIT, few.format("means")),
        Check("ess_tail", run.ess_tail, ESS_LIMIT, run.ess_tail > ESS_LIMIT, few.format("limits")),
        Check("divergences", divergences, 0, divergences == 0, missed),
        Check("tree_depth", deep, 0.05, deep <= 0.05, slow),
    ]


def of_loo(loo: pd.DataFrame) -> list[Check]:
    """The largest Pareto k that was not settled by moving the draws or by a refit."""
    if loo["elpd"].isna().all():
        return []
    standing = loo["pareto_k"][(loo["pareto_k"] <= PARETO_LIMIT) | ~loo["reliable"]]
    advice = (
        f"The fit leans so hard on {loo.index.name} {listing(loo.index[~loo['reliable']], 6)} that "
        "its LOO score and weight are rough. Look at those values for mistakes."
    )
    worst = standing.max() if len(standing) else 0.0
    return [Check("pareto_k", worst, PARETO_LIMIT, bool(loo["reliable"].all()), advice)]


def of_residuals(observations: Observations, residuals: Array) -> list[Check]:
    """The correlation of each residual with the one a step earlier in its series."""
    keys = list(zip(observations.series_labels, observations.time, strict=True))
    position = {key: i for i, key in enumerate(keys)}
    step = common_step(observations.time)
    earlier = [position.get((series, time - step)) for series, time in keys]
    pairs = [(i, before) for i, before in enumerate(earlier) if before is not None]
    if len(pairs) < 5 or not observations.time_series or np.ptp(residuals) < 1e-6:
        return []
    centred = residuals - residuals.mean()
    correlation = float(centred[np.array(pairs)].prod(axis=1).mean() / centred.var())
    # Series share each year's surprises, so the years count and not the pairs.
    limit = 2 / np.sqrt(len({observations.time[i] for i, _ in pairs}))
    advice = (
        "Errors in one year predict those in the next, which this model does not allow for, so "
        "its intervals may be too narrow. Prefer a model with correlated errors or drift."
    )
    return [Check("residual_autocorrelation", correlation, limit, abs(correlation) < limit, advice)]


def with_own_prior(parameters: Sequence[Parameter]) -> list[Parameter]:
    """Those whose prior can be set beside their posterior. A random effect's cannot."""
    return [p for p in parameters if p.fixed is None and p.known and not p.latent]


def widths(parameters: Sequence[Parameter], draws: Draws) -> pd.Series:
    """Each posterior's spread as a share of its prior's, both measured in prior quantiles."""
    shares: Draws = {}
    for p in with_own_prior(parameters):
        shares |= Quantity(p.cdf(draws[p.name]), p.coords).columns(p.name)
    return pd.Series(
        {label: each.std() * np.sqrt(12) for label, each in shares.items()}, dtype=float
    )


def of_information(parameters: Sequence[Parameter], draws: Draws) -> list[Check]:
    if not len(found := widths([p for p in parameters if not p.informative], draws)):
        return []
    weak = found.index[found > _UNINFORMED]
    advice = (
        f"The data say little about {listing(weak, 6)}, so what is shown for "
        f"{'it' if len(weak) == 1 else 'them'} is driven by the prior. Use a prior from similar "
        "stocks, or more years of data."
    )
    return [Check("informed_by_data", found.max(), _UNINFORMED, len(weak) == 0, advice)]


def power_scaling(reported: Draws, log_prior: Array, log_likelihood: Array) -> pd.DataFrame:
    """How far each posterior moves when the prior, or the likelihood, is slightly strengthened."""
    from arviz_stats.base import array_stats

    powers = (1 / (1 + _DELTA), 1 + _DELTA)
    table = pd.DataFrame(index=pd.Index(list(reported), name="parameter"))
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # ArviZ warns of any column that does not vary
        for name, term in (("prior", log_prior), ("likelihood", log_likelihood)):
            # Powers this near 1 give weights that need no Pareto smoothing.
            weights = [np.exp((power - 1) * (term - np.max(term)))[None] for power in powers]
            lower, upper = (w / w.sum() for w in weights)
            table[name] = [
                float(array_stats.power_scale_sense(column[None], lower, upper, *powers))
                for column in reported.values()
            ]
    sensitive, informed = table["prior"] > _SENSITIVE, table["likelihood"] > _SENSITIVE
    table["diagnosis"] = np.select(
        [sensitive & informed, sensitive], ["prior and data both matter", "driven by the prior"], ""
    )
    return table
