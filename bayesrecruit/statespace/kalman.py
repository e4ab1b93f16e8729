"""The Kalman filter, its exact gradient, and simulation, as compiled loops.

A system is a list of scalar steps, so missing values need no special case: they have no step.
Each step forms ``mean + noise`` from the states, and then sets a state to it or observes it.

``steps`` has rows of (kind, target, first term, end of terms); row 0 holds the number of states.
``terms`` has rows of (slot, i, j, factor), each worth ``factor * theta[i] * theta[j]``. A slot of
0 or more multiplies that state. The negative slots are named in ``__init__.py``.
"""

from __future__ import annotations

import math

import numba
import numpy as np

from bayesrecruit.modelling.draws import Array
from bayesrecruit.statespace import CENSOR, INTERCEPT, NOISE_SD, OBSERVE, PEEK, SET

kernel = numba.njit(cache=True, error_model="numpy")

# The tape has a row for each step: these columns, then a row of the covariance.
ERROR, VARIANCE, SD, LIMIT, RANK, ROW = range(6)
_HALF_LOG_2PI = 0.5 * math.log(2 * math.pi)


@kernel
def _log_cdf(x: float) -> float:
    if x > -30.0:
        return math.log(0.5 * math.erfc(-x / math.sqrt(2.0)))
    return -0.5 * x * x - _HALF_LOG_2PI - math.log(-x) + math.log1p(-1 / x**2 + 3 / x**4)


@kernel
def _normal_quantile(log_probability: float) -> float:
    """By Newton's method, which climbs steadily from this start because log Phi is concave."""
    x = -math.sqrt(-2.0 * log_probability)
    for _ in range(100):
        log_cdf = _log_cdf(x)
        step = (log_probability - log_cdf) * math.exp(log_cdf + 0.5 * x * x + _HALF_LOG_2PI)
        x += step
        if abs(step) < 1e-12:
            break
    return x


@kernel
def forward(theta: Array, steps: Array, terms: Array, y: Array) -> tuple[Array, Array]:
    """Each observation's log density given the earlier ones, and the tape of the pass.

    A censored observation's term is its probability of lying below ``y``. The filter then goes on
    with the value at a given quantile of that tail, which the sampler integrates over.
    """
    m, n = steps[0, 0], len(steps)
    # The last rows of the tape are the working mean and covariance, which the reverse pass undoes.
    tape = np.zeros((n + m + 1, ROW + m))
    density, gain = np.zeros(len(y)), np.empty(m)
    for s in range(1, n):
        kind, target = steps[s, 0], steps[s, 1]
        mean, sd, rank = 0.0, 0.0, 0.0
        for j in range(m):
            gain[j] = 0.0
        for t in range(steps[s, 2], steps[s, 3]):
            slot = int(terms[t, 0])
            value = terms[t, 3] * theta[np.uint32(terms[t, 1])] * theta[np.uint32(terms[t, 2])]
            if slot >= 0:
                mean += value * tape[n + m, slot]
                for j in range(m):
                    gain[j] += value * tape[n + slot, j]
            elif slot == INTERCEPT:
                mean += value
            elif slot == NOISE_SD:
                sd += value
            else:
                rank += value
        variance = sd * sd
        for t in range(steps[s, 2], steps[s, 3]):
            if terms[t, 0] >= 0:
                value = terms[t, 3] * theta[np.uint32(terms[t, 1])] * theta[np.uint32(terms[t, 2])]
                variance += value * gain[np.uint32(terms[t, 0])]
        tape[s, VARIANCE], tape[s, SD] = variance, sd
        if kind == SET:
            tape[s, ERROR], tape[n + m, target] = tape[n + m, target], mean
            for j in range(m):
                tape[s, ROW + j] = tape[n + target, j]
                tape[n + target, j] = tape[n + j, target] = gain[j]
            tape[n + target, target] = variance
            continue
        error = y[target] - mean
        if kind == CENSOR:
            limit = error / math.sqrt(variance)
            density[target] = _log_cdf(limit)
            error = math.sqrt(variance) * _normal_quantile(math.log(rank) + density[target])
            tape[s, LIMIT], tape[s, RANK] = limit, rank
        tape[s, ERROR] = error
        if kind == PEEK:
            continue
        precision = 1.0 / variance
        if kind == OBSERVE:
            density[target] = -_HALF_LOG_2PI - 0.5 * (math.log(variance) + error**2 * precision)
        for i in range(m):
            tape[s, ROW + i] = gain[i]
            share = gain[i] * precision
            tape[n + m, i] += share * error
            for j in range(m):
                tape[n + i, j] -= share * gain[j]
    return density, tape


@kernel
def reverse(theta: Array, steps: Array, terms: Array, tape: Array, weights: Array) -> Array:
    """The gradient in ``theta`` of the weighted sum of the log densities, by reverse mode."""
    m, n = steps[0, 0], len(steps)
    state = tape[n:].copy()  # the covariance, with the mean as its last row
    d_state, d_theta = np.zeros((m + 1, m)), np.zeros(len(theta))
    d_gain, row = np.empty(m), np.empty(m)
    for s in range(n - 1, 0, -1):
        kind, target = steps[s, 0], steps[s, 1]
        d_rank = 0.0
        if kind == PEEK:
            continue
        if kind == SET:
            d_mean, d_variance = d_state[m, target], d_state[target, target]
            state[m, target], d_state[m, target] = tape[s, ERROR], 0.0
            for j in range(m):
                d_gain[j] = 2.0 * d_state[target, j]
                d_state[target, j] = d_state[j, target] = 0.0
                state[target, j] = state[j, target] = tape[s, ROW + j]
            d_gain[target] = 0.0
        else:
            error, precision, weight = tape[s, ERROR], 1.0 / tape[s, VARIANCE], weights[target]
            d_error, curvature = 0.0, 0.0
            for i in range(m):
                share, pulled = tape[s, ROW + i] * precision, 0.0
                state[m, i] -= share * error
                for j in range(m):
                    state[i, j] += share * tape[s, ROW + j]
                    pulled += d_state[i, j] * tape[s, ROW + j]
                d_gain[i] = (d_state[m, i] * error - 2.0 * pulled) * precision
                d_error += d_state[m, i] * share
                curvature += share * pulled
            d_variance = (curvature - d_error * error) * precision
            if kind == OBSERVE:
                d_mean = weight * error * precision - d_error
                d_variance -= 0.5 * weight * precision * (1.0 - error**2 * precision)
            else:
                root, limit = math.sqrt(precision), tape[s, LIMIT]
                drawn, log_below = error * root, _log_cdf(limit)
                hazard = math.exp(-0.5 * limit**2 - _HALF_LOG_2PI - log_below)
                d_rank = d_error / root * math.exp(log_below + 0.5 * drawn**2 + _HALF_LOG_2PI)
                d_limit = (weight + d_rank * tape[s, RANK]) * hazard
                d_mean = -d_limit * root
                d_variance += 0.5 * (d_error * error - d_limit * limit) * precision
        for j in range(m):
            row[j] = d_gain[j]
        for t in range(steps[s, 2], steps[s, 3]):
            if terms[t, 0] >= 0:
                value = terms[t, 3] * theta[np.uint32(terms[t, 1])] * theta[np.uint32(terms[t, 2])]
                d_gain[np.uint32(terms[t, 0])] += d_variance * value
                row[np.uint32(terms[t, 0])] += 2.0 * d_variance * value
        for t in range(steps[s, 2], steps[s, 3]):
            slot, first, second = int(terms[t, 0]), np.uint32(terms[t, 1]), np.uint32(terms[t, 2])
            if slot >= 0:
                value = terms[t, 3] * theta[first] * theta[second]
                d_value = d_mean * state[m, slot]
                d_state[m, slot] += d_mean * value
                for j in range(m):
                    d_value += state[slot, j] * row[j]
                    d_state[slot, j] += 0.5 * value * d_gain[j]
                    d_state[j, slot] += 0.5 * value * d_gain[j]
            elif slot == INTERCEPT:
                d_value = d_mean
            elif slot == NOISE_SD:
                d_value = 2.0 * tape[s, SD] * d_variance
            else:
                d_value = d_rank
            d_theta[first] += d_value * terms[t, 3] * theta[second]
            d_theta[second] += d_value * terms[t, 3] * theta[first]
    return d_theta


@kernel
def _mean_and_sd(theta: Array, steps: Array, terms: Array, s: int, x: Array) -> tuple[float, float]:
    mean, sd = 0.0, 0.0
    for t in range(steps[s, 2], steps[s, 3]):
        slot = int(terms[t, 0])
        value = terms[t, 3] * theta[int(terms[t, 1])] * theta[int(terms[t, 2])]
        if slot >= 0:
            mean += value * x[slot]
        elif slot == INTERCEPT:
            mean += value
        elif slot == NOISE_SD:
            sd += value
    return mean, sd


@kernel
def simulate(thetas: Array, steps: Array, terms: Array, shocks: Array) -> Array:
    """The value of every step, by (draw, step), from standard normal shocks of that shape."""
    values = np.zeros(shocks.shape)
    for d in range(len(thetas)):
        theta, x = thetas[d], np.zeros(steps[0, 0])
        for s in range(1, len(steps)):
            mean, sd = _mean_and_sd(theta, steps, terms, s, x)
            values[d, s] = mean + sd * shocks[d, s]
            if steps[s, 0] == SET:
                x[steps[s, 1]] = values[d, s]
    return values


@kernel
def condition(thetas: Array, steps: Array, terms: Array, y: Array, shocks: Array) -> None:
    """Shift the shocks so that ``simulate`` draws the states given ``y``.

    This is Durbin and Koopman's (2002) simulation smoother. Zero shocks give the smoothed means.
    """
    m, n = steps[0, 0], len(steps)
    simulated = simulate(thetas, steps, terms, shocks)
    for d in range(len(thetas)):
        theta = thetas[d]
        tape = forward(theta, steps, terms, y)[1]
        x, r = np.zeros(m), np.zeros(m)
        for s in range(1, n):  # filter the simulated data with the same gains
            mean = _mean_and_sd(theta, steps, terms, s, x)[0]
            if steps[s, 0] == SET:
                x[steps[s, 1]] = mean
            elif steps[s, 0] != PEEK:
                error = simulated[d, s] - mean
                tape[s, ERROR] -= error
                for j in range(m):
                    x[j] += tape[s, ROW + j] * error / tape[s, VARIANCE]
        for s in range(n - 1, 0, -1):
            if steps[s, 0] == PEEK:
                continue
            if steps[s, 0] == SET:
                pull, r[steps[s, 1]] = r[steps[s, 1]], 0.0
            else:
                pull = tape[s, ERROR]
                for j in range(m):
                    pull -= tape[s, ROW + j] * r[j]
                pull /= tape[s, VARIANCE]
            shocks[d, s] += tape[s, SD] * pull
            for t in range(steps[s, 2], steps[s, 3]):
                if terms[t, 0] >= 0:
                    value = terms[t, 3] * theta[int(terms[t, 1])] * theta[int(terms[t, 2])]
                    r[int(terms[t, 0])] += pull * value
