"""NUTS by nutpie, checked by ArviZ, and repeated more carefully when a run fails its checks."""

from __future__ import annotations

import ctypes
import itertools
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesrecruit import compat
from bayesrecruit.errors import InputError, SamplingError
from bayesrecruit.inference.density import Density, Evaluation, Gradient
from bayesrecruit.modelling.draws import Array

R_HAT_LIMIT = 1.01
ESS_LIMIT = 400
# The least target acceptance rate, and the iterations a stored draw, of each further attempt.
_RETRIES = ((0.95, 2), (0.99, 4), (0.999, 8))
# nutpie's names, and ArviZ's.
STATISTICS = {
    "diverging": "diverging",
    "maxdepth_reached": "reached_max_treedepth",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "energy": "energy",
    "mean_tree_accept": "acceptance_rate",
}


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
        How many models to fit side by side, each in a process of its own. By default there is one
        for each core. The draws do not depend on it.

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
    """The draws with the chains end to end, the sampler's statistics, and how well it mixed."""

    points: Array
    found: Evaluation
    statistics: dict[str, Array]
    r_hat: float
    ess_bulk: float
    ess_tail: float
    attempts: int = 1

    @classmethod
    def of(cls, density: Density, points: Array, statistics: dict[str, Array]) -> Run:
        """From points by (chain, draw, number), with the worst R-hat and ESS of any variable."""
        flat = points.reshape(-1, density.size)
        found = density.evaluate(flat)
        columns = np.hstack([q.values.reshape(len(flat), -1) for q in found.values.values()])
        # A variable that never moves is fixed by definition, unless the chains are stuck.
        moving = np.ptp(columns, axis=0) > 1e-12 * np.abs(columns).max(axis=0)
        r_hat, bulk, tail = mixing(columns[:, moving] if moving.any() else columns, len(points))
        return cls(flat, found, statistics, r_hat.max(), bulk.min(), tail.min())

    @property
    def sound(self) -> bool:
        # A user who asks for a short run is not given a longer one for ESS that it cannot reach.
        enough = min(ESS_LIMIT, len(self.points) / 5)
        mixed = self.r_hat < R_HAT_LIMIT and min(self.ess_bulk, self.ess_tail) > enough
        return bool(mixed and not self.statistics["diverging"].any())


def mixing(columns: Array, chains: int) -> tuple[Array, Array, Array]:
    """ArviZ's R-hat, bulk ESS and tail ESS of each column of draws."""
    from arviz_stats.base import array_stats

    by_chain = columns.T.reshape(columns.shape[1], chains, -1)
    with np.errstate(all="ignore"):
        return (
            array_stats.rhat(by_chain),
            array_stats.ess(by_chain, method="bulk"),
            array_stats.ess(by_chain, method="tail", prob=(0.05, 0.95)),
        )


@dataclass(frozen=True, eq=False)
class Nuts:
    """Samples one density. ``correlated`` has nutpie adapt to correlations between the unknowns."""

    density: Density
    sampler: Sampler
    target_accept: float
    correlated: bool = False

    def sample(self, seed: np.random.SeedSequence) -> Run:
        """The first run that passes its checks, or else the last."""
        sampler, first = self.sampler, self.sampler.target_accept or self.target_accept
        seeds, diverged = seed.spawn(1 + len(_RETRIES)), False
        run = self._run(replace(sampler, target_accept=first), seeds[0])
        for retry, (accept, thin) in enumerate(_RETRIES if sampler.retry else (), start=1):
            if run.sound:
                break
            # Chains that only mixed slowly need to be longer, and tiny steps would not help them.
            diverged = diverged or bool(run.statistics["diverging"].any())
            wanted = max(first, accept if diverged else _RETRIES[0][0])
            careful = replace(sampler, target_accept=wanted, tune=2 * sampler.tune)
            run = replace(self._run(careful, seeds[retry], thin=thin), attempts=retry + 1)
        return run

    def refit(self, keep: Array, seed: np.random.SeedSequence) -> tuple[Array, bool]:
        """Every unit's log density given only the kept units, by draw, and whether to trust it.

        A refit yields one average, whose Monte Carlo error is far below the score's standard error
        long before intervals could be quoted. So it is shorter, with its own limits and two tries.
        """
        sampler = self.sampler
        draws = min(sampler.draws, 500) * sampler.chains // 2  # each further chain costs a warm-up
        short = replace(sampler, chains=2, draws=draws, tune=min(sampler.tune, 300))
        for accept in (max(0.9, sampler.target_accept or self.target_accept), 0.99):
            run = self._run(replace(short, target_accept=accept), seed.spawn(1)[0], keep=keep)
            diverged = run.statistics["diverging"].mean()
            if sound := run.r_hat < 1.05 and run.ess_bulk > 100 and diverged < 0.01:
                break
        return run.found.log_likelihood, bool(sound)

    def _run(
        self,
        sampler: Sampler,
        seed: np.random.SeedSequence,
        *,
        thin: int = 1,
        keep: Array | None = None,
    ) -> Run:
        density = self.density
        trace = _nutpie(
            density.gradient(keep=keep),
            density.possible_starts(np.random.default_rng(seed)),
            draws=sampler.draws * thin,
            tune=sampler.tune,
            chains=sampler.chains,
            seed=int(seed.generate_state(1)[0]),
            target_accept=sampler.target_accept,
            **(compat.low_rank_options() if self.correlated else {}),
        )
        statistics = {}
        for theirs, ours in STATISTICS.items():
            blocks = trace.sample_stats[theirs].to_numpy().reshape(sampler.chains, -1, thin)
            # A divergence counts even when its iteration is thinned away.
            statistics[ours] = blocks.any(axis=-1) if blocks.dtype == bool else blocks[..., -1]
        points = trace.posterior["point"].to_numpy()[:, thin - 1 :: thin]
        return Run.of(density, points, statistics)


def _nutpie(gradient: Gradient, starts: Array, **settings: Any) -> Any:
    """The whole trace. Ctrl-C raises, and never returns part of one."""
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    size = starts.shape[1]
    model = from_pyfunc(
        size,
        lambda: gradient,
        lambda *seeds: _recorder(settings["tune"] + settings["draws"]),
        expanded_dtypes=[np.dtype(float)],
        expanded_shapes=[(size,)],
        expanded_names=["point"],
        make_initial_point_fn=lambda seed: starts[seed % len(starts)].copy(),
    )
    # The chains run in turn, because a compiled function holds Python's lock and its own storage.
    running = nutpie.sample(
        model, cores=1, progress_bar=False, save_warmup=False, blocking=False, **settings
    )
    try:
        return running.wait()
    except RuntimeError as error:
        raise SamplingError(f"The sampler stopped: {str(error).splitlines()[0]}") from error
    finally:
        with suppress(RuntimeError, ValueError):  # it has already ended
            running.cancel()


def _recorder(iterations: int) -> Callable[[Array], dict[str, Array]]:
    """What nutpie calls with each draw of one chain, on that chain's thread.

    Python sets up a foreign thread afresh for every call, which takes longer than a gradient does.
    So the thread is kept registered, by the documented C calls, from the first draw to the last.
    """
    count = itertools.count(1)

    def record(point: Array) -> dict[str, Array]:
        iteration = next(count)
        if iteration == 1:
            ctypes.pythonapi.PyGILState_Ensure()
        elif iteration == iterations:
            ctypes.pythonapi.PyGILState_Release(0)  # 0: the lock was already held
        return {"point": point}

    return record
