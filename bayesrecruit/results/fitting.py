"""From a model and its data to a checked fit: compile, sample, simulate, score, check."""

from __future__ import annotations

import math
import platform
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from importlib.metadata import version
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd

from bayesrecruit import parallel
from bayesrecruit._version import __version__
from bayesrecruit.errors import InputError, SamplingError
from bayesrecruit.inference import checks, crossval
from bayesrecruit.inference.compiling import exclusively
from bayesrecruit.inference.sampling import Nuts, Run, Sampler
from bayesrecruit.modelling.draws import Array, Draws, Quantity, Stream, as_dataset, stream, thinned
from bayesrecruit.modelling.observations import Observations
from bayesrecruit.modelling.priors import with_fixed
from bayesrecruit.progress import Progress
from bayesrecruit.results.fit import Fit

if TYPE_CHECKING:
    import xarray as xr

    from bayesrecruit.families.base import Model

M = TypeVar("M", bound="Model[Any]")
_RESIDUAL_DRAWS = 400
_MOST_REPLICATED = 8_000_000  # values, so that only some draws replicate a very large table


@cache
def versions() -> dict[str, str]:
    libraries = ("pymc", "pytensor", "nutpie", "arviz", "numba", "numpy", "scipy")
    ours = {"bayesrecruit": __version__, "python": platform.python_version()}
    return ours | {name: version(name) for name in libraries}


@exclusively()
def fit_model(model: M, data: Any, seed: int, sampler: Sampler, *, future: bool = False) -> Fit[M]:
    """Sample one model. With ``future``, its leave-future-out scores come too."""
    nuts = model.nuts(model.density(data), sampler)
    run = nuts.sample(stream(seed, Stream.SAMPLE))
    fit = completed(model, data, seed, nuts, run, model.priors_of(nuts.density.parameters))
    scores = crossval.leave_future_out(nuts, stream(seed, Stream.FUTURE)) if future else None
    return replace(fit, ml=model.maximised(data, nuts.density), future=scores)


def completed(model: M, data: Any, seed: int, nuts: Nuts, run: Run, priors: pd.DataFrame) -> Fit[M]:
    """A run's draws with their latent states, replicates, LOO scores and checks."""
    density, seen = nuts.density, nuts.density.observations
    draws = with_fixed(density.parameters, {n: q.values for n, q in run.found.values.items()})
    if not model.built_in:
        model.require_consistent(draws, data, run.found.log_likelihood)
    rng = np.random.default_rng(stream(seed, Stream.FORWARD))
    posterior = run.found.values | model.latent(draws, data, rng)
    by_chain = np.arange(len(run.points)).reshape(nuts.sampler.chains, -1)
    rows = by_chain[:, :: math.ceil(by_chain.size * len(seen.values) / _MOST_REPLICATED)].ravel()
    replicates = model.replicate({name: each[rows] for name, each in draws.items()}, data, rng)
    most_refits = model.most_refits * model.weighed
    loo = crossval.leave_one_out(nuts, run, stream(seed, Stream.LOO), most_refits=most_refits)
    residuals = _mean_residuals(model, data, draws, seen.values, replicates)
    found = [
        *checks.of_sampling(run),
        *(checks.of_loo(loo) if model.weighed else ()),
        *checks.of_residuals(seen, residuals),
        *checks.of_information(density.parameters, draws),
        *model.data_checks(draws, data),
    ]
    return Fit(  # type: ignore[call-arg]
        model=model,
        data=data,
        seed=seed,
        sampler=nuts.sampler,
        versions=versions(),
        priors=priors,
        checks=checks.table(found, run.attempts),
        loo=loo,
        ml=None,
        residuals=residuals,
        groups=_groups(run, posterior, replicates, seen, nuts.sampler.chains),
        parameters=density.parameters,
        observations=seen,
        summarised=tuple(density.reported),
    )


def _mean_residuals(
    model: Model[Any], data: Any, draws: Draws, values: Array, replicates: Array
) -> Array:
    from scipy.special import ndtri

    exact = model.residuals(thinned(draws, _RESIDUAL_DRAWS), data)
    if exact is not None:
        return exact.mean(axis=0)
    # Otherwise each value's rank among its replicates, as a normal score.
    below = (replicates < values).sum(axis=0) + 0.5 * (replicates == values).sum(axis=0)
    return ndtri((below + 0.5) / (len(replicates) + 1))


def _groups(
    run: Run, posterior: dict[str, Quantity], replicates: Array, seen: Observations, chains: int
) -> dict[str, xr.Dataset]:
    def by_variable(values: Array) -> dict[str, Quantity]:
        if not seen.variables:
            return {seen.name: Quantity(values, {seen.dim: seen.labels})}
        return {
            name: Quantity(values[:, part], {f"{name}_value": np.arange(len(part))})
            for name, part in seen.parts.items()
        }

    by_unit = Quantity(run.found.log_likelihood, {seen.unit_name: seen.unit_labels})
    statistics = {name: Quantity(values.ravel()) for name, values in run.statistics.items()}
    observed = as_dataset(by_variable(seen.values[None]), 1)
    return {
        "posterior": as_dataset(posterior, chains),
        "log_likelihood": as_dataset({seen.name: by_unit}, chains),
        "posterior_predictive": as_dataset(by_variable(replicates), chains),
        "observed_data": observed.squeeze(("chain", "draw"), drop=True),
        "sample_stats": as_dataset(statistics, chains),
    }


class Fitter:
    """Fits many models to one dataset with one seed, side by side, and none of them twice.

    Parameters
    ----------
    known
        Fits to those data that need not be made again.
    """

    def __init__(
        self,
        seed: int,
        sampler: Sampler,
        progress: Progress | None = None,
        known: Iterable[Fit[Any]] = (),
    ) -> None:
        self.seed, self.sampler, self._progress = seed, sampler, progress or Progress()
        self._done: dict[Any, Fit[Any] | str] = {fit.model: fit for fit in known}
        self._workers_started = False

    def fit_all(
        self, models: Sequence[M], data: Any, *, future: bool = False
    ) -> list[Fit[M] | str]:
        """Each model's fit, or why it has none."""
        jobs = {
            model: partial(fit_model, model, data, self.seed, self.sampler, future=future)
            for model in models
            if model not in self._done
        }
        for model, outcome in self.run(jobs, "Fitting").items():
            # A user's own mistakes in a model are theirs to see. Ours may only not suit the data.
            unfit = (InputError, SamplingError) if model.built_in else SamplingError
            if isinstance(outcome, Exception) and not isinstance(outcome, unfit):
                raise outcome
            # A worker returns a copy of the data, but what follows from them is kept by identity.
            fitted = isinstance(outcome, Fit)
            self._done[model] = replace(outcome, data=data) if fitted else str(outcome)
        return [self._done[model] for model in models]

    def run(self, jobs: Mapping[M, Callable[[], Any]], starting: str) -> dict[M, Any]:
        """Each model's job, with words for the progress. Only our own models go to a worker, which
        could not see that a user had edited theirs.
        """
        ours = all(model.built_in for model in jobs)
        self._workers_started |= ours and len(jobs) > 1
        workers = self.sampler.cores or parallel.default_workers()
        if jobs:
            self._progress.expect(len(jobs), f"{starting} {len(jobs)} model{'s' * (len(jobs) > 1)}")
        found = {}
        for model, outcome in parallel.outcomes(
            jobs, workers if ours and self._workers_started else 1
        ):
            self._progress.step()
            found[model] = outcome
        return found
