"""Leave-one-out and leave-future-out scores: ArviZ's importance sampling, or else refits."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.inference.density import Density
from bayesrecruit.inference.sampling import Nuts, Run
from bayesrecruit.modelling.draws import Array
from bayesrecruit.modelling.observations import Observations

PARETO_LIMIT = 0.7
# Adding several years at once leaves weights whose variance is infinite above this.
FUTURE_PARETO_LIMIT = 0.5
# Stricter than for plain draws: the moves were chosen for a low Pareto k, which flatters it.
MATCHED_LIMIT = 0.5
_LEAST_HISTORY = 8
_MOST_TO_MATCH = 100  # unknowns; the weighted moments of more are mostly noise
_DRAWS_TO_MATCH = 2000  # each move evaluates them all, and must cost much less than a refit
_MOST_MOVES = 7
_log_sum_exp = np.logaddexp.reduce


def smoothed_weights(dropped: Array) -> tuple[Array, float]:
    """Normalised log weights that remove the terms ``dropped`` from the posterior, and Pareto k."""
    from arviz_stats.base import array_stats

    even = np.full(len(dropped), -np.log(len(dropped)))
    if np.ptp(dropped) < 1e-9:
        return even, 0.0
    try:
        with np.errstate(all="ignore"):
            weights, k = array_stats.psislw(dropped)
    except ValueError:  # a stuck chain leaves no tail to smooth
        return even, np.inf
    return (weights, float(k)) if np.isfinite(k) and np.isfinite(weights).all() else (even, np.inf)


def leave_one_out(
    nuts: Nuts, run: Run, seed: np.random.SeedSequence, *, most_refits: int
) -> pd.DataFrame:
    """``elpd``, ``pareto_k``, ``refitted`` and ``reliable`` for each unit.

    ``pareto_k`` is that of plain importance sampling. Where it is too high the draws are moved, and
    for the worst ``most_refits`` units for which that fails too, the model is refitted. With none
    allowed, the plain scores stand.
    """
    observations = nuts.density.observations
    count = len(observations.unit_labels)
    elpd, k = np.full(count, np.nan), np.full(count, np.nan)
    for i, terms in enumerate(run.found.log_likelihood.T if observations.cross_validate else ()):
        weights, k[i] = smoothed_weights(terms)
        elpd[i] = _log_sum_exp(weights + terms)
    refitted, reliable = np.zeros(count, bool), k <= PARETO_LIMIT
    doubtful = np.argsort(-k)[: (k > PARETO_LIMIT).sum() if most_refits else 0]
    for i in doubtful if nuts.density.size <= _MOST_TO_MATCH else ():
        matched, matched_k = _moment_matched(nuts.density, run, i, k[i])
        if matched_k <= MATCHED_LIMIT:
            elpd[i], reliable[i] = matched, True
    for i in doubtful[~reliable[doubtful]][:most_refits]:
        terms, reliable[i] = nuts.refit(np.arange(count) != i, seed)
        elpd[i], refitted[i] = _log_sum_exp(terms[:, i]) - np.log(len(terms)), True
    return pd.DataFrame(
        {"elpd": elpd, "pareto_k": k, "refitted": refitted, "reliable": reliable},
        index=pd.Index(observations.unit_labels, name=observations.unit_name),
    )


def _moment_matched(density: Density, run: Run, unit: int, k: float) -> tuple[float, float]:
    """A unit's score and Pareto k once the draws are moved (Paananen and others 2021)."""
    import arviz_stats
    import xarray as xr

    # As two chains, because arviz-stats 0.8 fails on one.
    step = -(-len(run.points) // _DRAWS_TO_MATCH)
    some = slice(None, len(run.points) // (2 * step) * 2 * step, step)
    seen = {run.points[some].tobytes(): (run.found.log_posterior, run.found.log_likelihood, some)}

    def at(points: Any) -> list[xr.DataArray]:
        """The log posterior and the unit's term. ArviZ asks for each by itself."""
        rows = points.transpose("chain", "draw", ...).to_numpy().reshape(-1, density.size)
        if rows.tobytes() not in seen:
            seen[rows.tobytes()] = (*density.evaluate(rows)[:2], slice(None))
        posterior, terms, kept = seen[rows.tobytes()]
        possible = np.isfinite(posterior[kept])
        both = np.where(possible, posterior[kept], -1e300), np.where(possible, terms[kept, unit], 0)
        return [xr.DataArray(values.reshape(2, -1), dims=("chain", "draw")) for values in both]

    points = xr.DataArray(
        run.points[some].reshape(2, -1, density.size), dims=("chain", "draw", "unknown")
    )
    terms = at(points)[1].expand_dims(unit=[0], axis=-1).to_dataset(name="terms")
    tree = xr.DataTree.from_dict({"log_likelihood": terms})
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # of a high k, which the caller acts on
        try:
            plain = arviz_stats.loo(tree, pointwise=True, reff=1.0)
            plain.pareto_k[:] = k  # these fewer draws may hide the tail
            matched = arviz_stats.loo_moment_match(
                tree,
                plain,
                log_prob_upars_fn=lambda points: at(points)[0],
                log_lik_i_upars_fn=lambda points, i: at(points)[1],
                upars=points,
                reff=1.0,
                max_iters=_MOST_MOVES,
                k_threshold=MATCHED_LIMIT,
                pointwise=True,
            )
        except ValueError:  # the weights have no tail, or the draws no volume
            return np.nan, np.inf
    return matched.elpd_i.item(), matched.pareto_k.item()


def can_be_forecast(observations: Observations) -> bool:
    return observations.cross_validate and observations.time_series


def leave_future_out(
    nuts: Nuts, seed: np.random.SeedSequence, first: float | None = None
) -> pd.DataFrame:
    """The same columns for each time from ``first`` on, given only the times before it.

    This fits the early times and adds later ones by importance sampling (Bürkner, Gabry and
    Vehtari 2020). Each posterior is then drawn from a wider one, which needs far fewer refits than
    working back from the full fit. By default the later half of the times is scored.
    """
    time = nuts.density.observations.unit_time
    times = np.unique(time if can_be_forecast(nuts.density.observations) else [])
    scored = (
        times[max(_LEAST_HISTORY, len(times) // 2) :] if first is None else times[times >= first]
    )
    elpd, k = np.full(len(scored), np.nan), np.full(len(scored), np.nan)
    refitted, reliable = np.zeros(len(scored), bool), np.ones(len(scored), bool)
    terms, last = np.empty((0, len(time))), 0
    for i, now in enumerate(scored):
        added = (time >= scored[last]) & (time < now)
        gain = terms[:, added].sum(axis=1)
        if i:
            weights, k[i] = smoothed_weights(-gain)
        if not k[i] <= FUTURE_PARETO_LIMIT:
            terms, reliable[i:] = nuts.refit(time < now, seed)
            weights = np.full(len(terms), -np.log(len(terms)))
            if i:
                # The surprise that forces a refit lies far out in the old draws' tail, so its own
                # score is noisy. A geometric bridge (Meng and Wong 1996) uses both sets of draws.
                total = _log_sum_exp(gain / 2) - _log_sum_exp(-terms[:, added].sum(axis=1) / 2)
                elpd[i - 1] = total - elpd[last : i - 1].sum()
            refitted[i], last = True, i
        elpd[i] = _log_sum_exp(weights + terms[:, time == now].sum(axis=1))
    return pd.DataFrame(
        {"elpd": elpd, "pareto_k": k, "refitted": refitted, "reliable": reliable},
        index=pd.Index(scored, name="time"),
    )
