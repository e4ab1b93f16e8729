"""Up to four chains of NUTS, one in each lane, from their first points to their last draws.

They learn the posterior's shape together in the warm-up. Each finds its own step size, by Hoffman
and Gelman's (2014) dual averaging, and from then on they share nothing.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from bayesrecruit.engine.fast import lanes, metric, trajectory
from bayesrecruit.engine.fast.interpreter import Machine, execute
from bayesrecruit.engine.fast.lanes import LANES
from bayesrecruit.engine.fast.native import borrowing, kernel
from bayesrecruit.engine.fast.trajectory import (
    CHOSEN,
    FORCE,
    GRADIENT,
    MOMENTUM,
    POSITION,
    SIGNED_STEP,
)
from bayesrecruit.modelling.arrays import Array

# A chain's search for its step size: the iterations so far, their mean shortfall in acceptance,
# the log of the present size, and the average of those logs.
_COUNT, _SHORTFALL, _LOG_STEP, _AVERAGE = range(4)
_FIRST_LOG_STEP = math.log(0.25)
_RESTARTS = 3  # windows after which that search starts again, as the scales are then far out
_EARLY_DEPTH = 7  # until then, a long trajectory is not worth its time
_JITTER = 0.1  # so that no step size keeps time with the posterior's own swing


class _Shape(NamedTuple):
    """What ``metric`` has found, with room to apply it. ``axes`` may have no rows."""

    scales: Array
    axes: Array
    given: Array
    found: Array


class _Chains(NamedTuple):
    """Each has a row for each chain. ``made`` counts its draws in this window."""

    vectors: Array
    numbers: Array
    searches: Array
    made: Array
    rngs: Any


@borrowing
def _feel(vectors: Array, state: int, shape: _Shape) -> None:
    """Set the force at this state of each chain, from its gradient."""
    scales, axes, given, found = shape
    for lane in range(len(vectors)):
        for i in range(len(scales)):
            given[i, lane] = scales[i] * vectors[lane, state + GRADIENT, i]
            found[i, lane] = 0.0 if len(axes) else given[i, lane]
    lanes.transform(axes, given, found)
    for lane in range(len(vectors)):
        for i in range(len(scales)):
            vectors[lane, state + FORCE, i] = found[i, lane]


@borrowing
def _leapfrog(machine: Machine, vectors: Array, numbers: Array, shape: _Shape) -> None:
    """One step of every chain's growing end. That of a chain which has finished is not used."""
    registers, inputs, outputs = machine.registers, machine.inputs, machine.outputs
    scales, axes, given, found = shape
    for lane in range(len(vectors)):
        half = 0.5 * numbers[lane, SIGNED_STEP]
        for i in range(len(scales)):
            vectors[lane, MOMENTUM, i] += half * vectors[lane, FORCE, i]
            given[i, lane] = vectors[lane, MOMENTUM, i]
            found[i, lane] = 0.0 if len(axes) else given[i, lane]
    lanes.transform_back(axes, given, found)
    for lane in range(len(vectors)):
        step = numbers[lane, SIGNED_STEP]
        for i in range(len(scales)):
            vectors[lane, POSITION, i] += step * scales[i] * found[i, lane]
            registers[inputs[i] + lane] = vectors[lane, POSITION, i]
    execute(machine)
    for lane in range(len(vectors)):
        for i in range(len(scales)):
            vectors[lane, GRADIENT, i] = registers[outputs[1 + i] + lane]
    _feel(vectors, POSITION, shape)
    for lane in range(len(vectors)):
        half = 0.5 * numbers[lane, SIGNED_STEP]
        for i in range(len(scales)):
            vectors[lane, MOMENTUM, i] += half * vectors[lane, FORCE, i]


@borrowing
def _tune(search: Array, acceptance: float, target: float) -> None:
    search[_COUNT] += 1
    search[_SHORTFALL] += (target - acceptance - search[_SHORTFALL]) / (search[_COUNT] + 10)
    search[_LOG_STEP] = -math.sqrt(search[_COUNT]) / 0.05 * search[_SHORTFALL]
    search[_AVERAGE] += (search[_LOG_STEP] - search[_AVERAGE]) * search[_COUNT] ** -0.75


@borrowing
def _window(
    machine: Machine,
    chains: _Chains,
    shape: _Shape,
    target: float,
    most_depth: int,
    give_up: bool,
    points: Array,
    details: Array,
    stop: Array,
) -> None:
    """Fill ``points`` with draws, and ``details`` with their gradients.

    If ``target`` is 0 the step sizes are not tuned, and the details are the draws' statistics.
    """
    vectors, numbers, searches, made, rngs = chains
    wanted, running = points.shape[1], len(made)
    _feel(vectors, CHOSEN, shape)
    for lane in range(len(made)):
        made[lane] = -1
    while running and not stop[0]:
        for lane in range(len(made)):
            draw, own = made[lane], numbers[lane]
            if draw == wanted:
                continue
            if draw >= 0:
                density = machine.registers[machine.outputs[0] + lane]
                if not trajectory.extend(vectors[lane], own, density, most_depth, rngs[lane]):
                    continue
                for i in range(points.shape[2]):
                    points[lane, draw, i] = vectors[lane, CHOSEN + POSITION, i]
                for i in range(details.shape[2]):
                    gradient = CHOSEN + GRADIENT
                    details[lane, draw, i] = vectors[lane, gradient, i] if target else own[i]
                if target:
                    _tune(searches[lane], own[trajectory.ACCEPTANCE], target)
                elif give_up and own[trajectory.DIVERGING]:
                    return
            made[lane] += 1
            if made[lane] == wanted:
                running, own[SIGNED_STEP] = running - 1, 0.0
                continue
            size = math.exp(searches[lane, _LOG_STEP if target else _AVERAGE])
            size *= 1 + _JITTER * (2 * rngs[lane].random() - 1)
            trajectory.begin(vectors[lane], own, size, rngs[lane])
        _leapfrog(machine, vectors, numbers, shape)


@kernel
def run(
    machine: Machine,
    vectors: Array,
    numbers: Array,
    rngs: Any,
    scales: Array,
    axes: Array,
    windows: Array,
    target: float,
    give_up: bool,
    points: Array,
    statistics: Array,
    stop: Array,
) -> None:
    """Warm up over windows of these lengths, then fill ``points`` and ``statistics``.

    The chains come with their chosen states and log densities. The last window only tunes the step
    sizes. Setting ``stop[0]`` from another thread ends the run, and leaves nothing of use. With
    ``give_up``, so does a divergence after the warm-up, once it is in ``statistics``.
    """
    count, size = len(vectors), len(scales)
    searches, room = np.empty((count, 4)), np.zeros((2, size, LANES))
    chains = _Chains(vectors, numbers, searches, np.empty(count, np.int64), rngs)
    used = axes[:0]
    for i in range(len(windows) + 1):
        for lane in range(count if i <= _RESTARTS else 0):
            searches[lane, _COUNT] = searches[lane, _SHORTFALL] = 0.0
            searches[lane, _LOG_STEP] = searches[lane, _AVERAGE] = _FIRST_LOG_STEP
        draws, details, aim = points, statistics, 0.0
        if i < len(windows):
            both = np.empty((2, count, windows[i], size))
            draws, details, aim = both[0], both[1], target
        depth = _EARLY_DEPTH if i < _RESTARTS else trajectory.MOST_DEPTH
        shape = _Shape(scales, used, room[0], room[1])
        _window(machine, chains, shape, aim, depth, give_up, draws, details, stop)
        if stop[0]:
            return
        if i < len(windows) - 1:
            used = axes if metric.adapt(draws, details, scales, axes) else axes[:0]
