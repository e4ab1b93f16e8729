"""NUTS, retried more carefully when a run fails its checks."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from bayesrecruit.engine import turns
from bayesrecruit.engine.density import Density
from bayesrecruit.engine.nuts import MOST_FOR_CORRELATIONS, Diverged, Nuts
from bayesrecruit.engine.selection import fast_is_ready
from bayesrecruit.errors import InputError
from bayesrecruit.inference.mixing import convergence
from bayesrecruit.machine import available_cores, one_blas_thread
from bayesrecruit.modelling.arrays import Array

T = TypeVar("T")

R_HAT_LIMIT = 1.01
ESS_LIMIT = 400
# The least target acceptance rate, and the iterations a stored draw, of each further attempt.
_RETRIES = ((0.95, 2), (0.99, 4), (0.999, 8))


@dataclass(frozen=True, kw_only=True)
class Sampler:
    """How to run NUTS.

    Parameters
    ----------
    draws, tune, chains
        Stored draws and warm-up iterations of each chain, and the number of chains.
    target_accept
        Higher takes smaller steps, which is slower and diverges less. By default the model's own.
    retry
        Whether a run that fails its checks is repeated, up to three times, with smaller steps and
        longer chains. The fit's checks say when that happened.
    cores
        How many to use, by default all. The draws do not depend on it.

    Examples
    --------
    >>> Sampler(draws=2000).chains
    4
    """

    draws: int = 1000
    tune: int = 500
    chains: int = 4
    target_accept: float | None = None
    retry: bool = True
    cores: int | None = None

    def __post_init__(self) -> None:
        for name, least in (("draws", 50), ("tune", 50), ("chains", 2), ("cores", 1)):
            value = getattr(self, name)
            if value is not None and (not isinstance(value, int | np.integer) or value < least):
                raise InputError(f"{name} must be a whole number of at least {least}, not {value}.")
        if self.target_accept is not None and not 0 < self.target_accept < 1:
            raise InputError(f"target_accept must be between 0 and 1, not {self.target_accept}.")


@dataclass(frozen=True, eq=False)
class Run:
    """The free values by (chain, draw, number), the sampler's statistics, and how well it mixed."""

    values: Array
    statistics: dict[str, Array]
    r_hat: float
    ess_bulk: float
    ess_tail: float
    attempts: int = 1

    @property
    def flat(self) -> Array:
        return self.values.reshape(-1, self.values.shape[-1])

    @property
    def sound(self) -> bool:
        # A user who asks for a short run is not given a longer one for ESS that it cannot reach.
        enough = min(ESS_LIMIT, len(self.flat) / 5)
        mixed = self.r_hat < R_HAT_LIMIT and min(self.ess_bulk, self.ess_tail) > enough
        return mixed and not self.statistics["diverging"].any()


def side_by_side(jobs: Sequence[Callable[[], T]], sampler: Sampler) -> list[T]:
    """What each of these jobs returns. The portable engine's own chains already fill the cores."""
    if len(jobs) < 2 or not fast_is_ready():
        return [job() for job in jobs]
    with one_blas_thread():
        return turns.side_by_side(jobs, sampler.cores or available_cores())


def sample(density: Density, sampler: Sampler, seed: np.random.SeedSequence) -> Run:
    """Draw from ``density``. Ctrl-C raises, and never returns part of a run."""
    seeds = seed.spawn(1 + len(_RETRIES))
    first = sampler.target_accept or density.problem.model.target_accept
    attempts = [(replace(sampler, target_accept=first), 1)]
    for accept, thin in _RETRIES if sampler.retry else ():
        careful = replace(sampler, target_accept=max(accept, first), tune=2 * sampler.tune)
        attempts.append((careful, thin))
    *earlier, last = attempts
    for number, attempt in enumerate(earlier):
        with suppress(Diverged):
            run = _run(density, *attempt, seeds[number], may_give_up=True)
            if run.sound:
                return replace(run, attempts=number + 1)
    run = _run(density, *last, seeds[len(earlier)], may_give_up=False)
    return replace(run, attempts=len(attempts))


def _mixing(density: Density, values: Array) -> tuple[float, float, float]:
    """The worst R-hat and ESS over the free numbers and everything derived from them."""
    draws = density.split(values.reshape(-1, density.size))
    derived = [q.values for q in density.problem.derive(draws).values()]
    columns = [column.reshape(*values.shape[:2], -1) for column in derived]
    varying = [column[..., np.ptp(column, axis=(0, 1)) > 0] for column in columns]
    with turns.stepping_aside():
        r_hat, bulk, tail = convergence(np.concatenate([values, *varying], axis=-1))
    return float(r_hat.max()), float(bulk.min()), float(tail.min())


def _run(
    density: Density,
    sampler: Sampler,
    thin: int,
    seed: np.random.SeedSequence,
    *,
    may_give_up: bool,
) -> Run:
    nuts = Nuts(
        draws=sampler.draws * thin,
        tune=sampler.tune,
        chains=sampler.chains,
        cores=min(sampler.chains, sampler.cores or available_cores()),
        seed=int(seed.generate_state(1)[0]),
        target_accept=sampler.target_accept or density.problem.model.target_accept,
        low_rank=density.problem.model.correlated and density.size <= MOST_FOR_CORRELATIONS,
        may_give_up=may_give_up,
    )
    points, statistics = density.sample(nuts, density.starts(64, np.random.default_rng(seed)))
    kept = points[:, thin - 1 :: thin]
    values = density.constrain(kept.reshape(-1, density.size)).reshape(kept.shape)
    summary = {}
    for name, column in statistics.items():
        blocks = column.reshape(sampler.chains, sampler.draws, thin)
        # A divergence counts even when its iteration is thinned away.
        summary[name] = blocks.any(axis=-1) if blocks.dtype == bool else blocks[..., -1]
    return Run(values, summary, *_mixing(density, values))
