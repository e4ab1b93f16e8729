"""NUTS on a program that gives a log density and its gradient."""

from __future__ import annotations

from functools import partial

import numpy as np

from bayesrecruit.engine import turns
from bayesrecruit.engine.fast import chains, trajectory
from bayesrecruit.engine.fast.lanes import LANES
from bayesrecruit.engine.fast.program import Program
from bayesrecruit.engine.nuts import MOST_FOR_CORRELATIONS, STATISTICS, Chains, Diverged, Nuts
from bayesrecruit.errors import SamplingError
from bayesrecruit.modelling.arrays import Array

_WINDOW_ENDS = (0.02, 0.04, 0.07, 0.12, 0.2, 0.35, 0.7, 1.0)  # as shares of the warm-up
_SHORTEST_WINDOW = 5
_KINDS = (bool, bool, np.uint64, np.uint64, float, float, float)  # of the statistics


def sample(program: Program, nuts: Nuts, starts: Array) -> Chains:
    """Run the chains from the first of these points at which the density can be worked out."""
    at_starts = program(starts)
    usable = np.flatnonzero(np.isfinite(at_starts).all(axis=1))
    if not len(usable):
        raise SamplingError(
            "The sampler stopped: the model gives the data no probability at any starting point"
        )
    scales = _first_scales(starts[usable], at_starts[usable, 1:])
    chosen = np.resize(usable, nuts.chains)
    seeds = np.random.SeedSequence(nuts.seed).spawn(nuts.chains)
    groups = [slice(first, first + LANES) for first in range(0, nuts.chains, LANES)]
    jobs = [
        partial(_run, program, nuts, starts[chosen[g]], at_starts[chosen[g]], scales, seeds[g])
        for g in groups
    ]
    finished = turns.side_by_side(jobs, nuts.cores)
    points, statistics = (np.concatenate(part) for part in zip(*finished, strict=True))
    names = enumerate(zip(STATISTICS.values(), _KINDS, strict=True))
    return Chains(points, {name: statistics[..., i].astype(kind) for i, (name, kind) in names})


def _first_scales(points: Array, gradients: Array) -> Array:
    """What ``metric`` would make of the starting points, but by medians, since some are wild."""
    spread, steepness = (
        np.median(np.abs(values - np.median(values, axis=0)), axis=0)
        for values in (points, gradients)
    )
    with np.errstate(all="ignore"):
        scales = np.sqrt(spread / steepness)
    return np.where((scales > 0) & np.isfinite(scales), scales, 1.0)


def _windows(tune: int) -> Array:
    ends = [0]
    for share in _WINDOW_ENDS:
        ends.append(max(round(share * tune), ends[-1] + _SHORTEST_WINDOW))
    return np.diff(ends)


def _run(
    program: Program,
    nuts: Nuts,
    starts: Array,
    at_starts: Array,
    scales: Array,
    seeds: list[np.random.SeedSequence],
) -> tuple[Array, Array]:
    count, size = starts.shape
    vectors = np.zeros((count, trajectory.VECTORS, size))
    vectors[:, trajectory.CHOSEN + trajectory.POSITION] = starts
    vectors[:, trajectory.CHOSEN + trajectory.GRADIENT] = at_starts[:, 1:]
    numbers = np.zeros((count, trajectory.NUMBERS))
    numbers[:, trajectory.LOG_DENSITY] = at_starts[:, 0]
    # A tuple's length is part of its type, so the spare lanes get generators too.
    rngs = tuple(np.random.default_rng(seeds[lane % count]) for lane in range(LANES))
    axes = np.empty((size, size) if size <= MOST_FOR_CORRELATIONS else (0, 0))
    points, statistics = (np.zeros((count, nuts.draws, n)) for n in (size, len(STATISTICS)))
    aims = (float(nuts.target_accept), nuts.may_give_up)
    settings = (scales.copy(), axes, _windows(nuts.tune), *aims)
    with turns.stepping_aside() as stop:
        chains.run(program.machine(), vectors, numbers, rngs, *settings, points, statistics, stop)
    if nuts.may_give_up and statistics[..., trajectory.DIVERGING].any():
        raise Diverged
    return points, statistics
