"""A level that jumps at unknown times: its filter, gradient and smoother, as compiled loops.

Each value has a chance of starting a new regime, whose level is drawn afresh from a normal
distribution about 0. The filter keeps, for every time at which the present regime may have begun,
that time's probability and the mean and variance of the level (Adams and MacKay 2007). That is
exact, and takes time in proportion to the square of the series' length.

Each value has the level times its own ``reach``, plus an error.
Errors are AR(1), and start afresh with a regime. ``theta`` holds their SD, their correlation, the
levels' SD and the yearly chance of a shift. ``spacing`` has, for each value, the steps of
correlation and the years since the one before; both are 0 for the first.

The tape has the filter's state after each value, with a row for each possible start.
"""

from __future__ import annotations

import math

import numba
import numpy as np

from bayesrecruit.modelling.draws import Array

kernel = numba.njit(cache=True, error_model="numpy")

SIGMA, PHI, SIGMA_LEVEL, YEARLY_CHANCE = range(4)
STEPS, YEARS = range(2)
# In a new regime, VALUE is REACH times the level, of variance SPREAD, plus an error of VARIANCE.
# Otherwise WHITENED is LOADING times the level, plus an error of variance INNOVATION.
VALUE, REACH, VARIANCE, SPREAD, CHANCE, WHITENED, LOADING, INNOVATION = range(8)
WEIGHT, MEAN, DOUBT = range(3)
_HALF_LOG_2PI = 0.5 * math.log(2 * math.pi)


@kernel
def _rows(y: Array, reach: Array, theta: Array, spacing: Array) -> Array:
    rows = np.empty((len(y), 8))
    for t in range(len(y)):
        rho = theta[PHI] ** spacing[t, STEPS] if t else 0.0
        rows[t, VALUE], rows[t, WHITENED] = y[t], y[t] - rho * y[t - 1]
        rows[t, REACH], rows[t, LOADING] = reach[t], reach[t] - rho * reach[t - 1]
        rows[t, VARIANCE], rows[t, SPREAD] = theta[SIGMA] ** 2, theta[SIGMA_LEVEL] ** 2
        rows[t, INNOVATION] = rows[t, VARIANCE] * (1 - rho * rho)
        rows[t, CHANCE] = 1 - (1 - theta[YEARLY_CHANCE]) ** spacing[t, YEARS] if t else 1.0
    return rows


@kernel
def _before(rows: Array, tape: Array, t: int, start: int) -> tuple[float, ...]:
    """For a regime with this start, just before value t.

    Its probability, its level's mean and variance, and then the value, its loading and its noise.
    """
    if start == t:
        return (
            rows[t, CHANCE],
            0.0,
            rows[t, SPREAD],
            rows[t, VALUE],
            rows[t, REACH],
            rows[t, VARIANCE],
        )
    at = (t - 1) * t // 2 + start
    return (
        tape[at, WEIGHT] * (1 - rows[t, CHANCE]),
        tape[at, MEAN],
        tape[at, DOUBT],
        rows[t, WHITENED],
        rows[t, LOADING],
        rows[t, INNOVATION],
    )


@kernel
def forward(y: Array, reach: Array, theta: Array, spacing: Array) -> tuple[Array, Array]:
    """Each value's log density given the earlier ones, and the tape."""
    n, rows = len(y), _rows(y, reach, theta, spacing)
    density, squares, tape = np.empty(n), np.empty(n), np.empty((n * (n + 1) // 2, 3))
    for t in range(n):
        first, least = t * (t + 1) // 2, np.inf
        for start in range(t + 1):
            weight, mean, doubt, value, loading, noise = _before(rows, tape, t, start)
            precision, error = 1 / (loading * loading * doubt + noise), value - loading * mean
            squares[start] = 0.5 * error * error * precision
            if weight > 0:
                least = min(least, squares[start])
            tape[first + start, WEIGHT] = weight * math.sqrt(precision)
            tape[first + start, MEAN] = mean + doubt * loading * error * precision
            tape[first + start, DOUBT] = doubt * noise * precision
        total = 0.0
        for start in range(t + 1):
            tape[first + start, WEIGHT] *= math.exp(min(least - squares[start], 0.0))
            total += tape[first + start, WEIGHT]
        for start in range(t + 1):
            tape[first + start, WEIGHT] /= total
        density[t] = math.log(total) - least - _HALF_LOG_2PI
    return density, tape


@kernel
def _by_rows(rows: Array, tape: Array, weights: Array) -> Array:
    n = len(rows)
    gradient = np.zeros(rows.shape)
    # The gradient with respect to the state after value t. The weight's is for its log.
    pull = np.zeros((n, 3))
    for t in range(n - 1, -1, -1):
        first, by_total = t * (t + 1) // 2, weights[t]
        for start in range(t + 1):
            by_total -= pull[start, WEIGHT]
        for start in range(t + 1):
            _, mean, doubt, value, loading, noise = _before(rows, tape, t, start)
            precision, error = 1 / (loading * loading * doubt + noise), value - loading * mean
            by_weight = pull[start, WEIGHT] + by_total * tape[first + start, WEIGHT]
            by_mean, by_doubt = pull[start, MEAN], pull[start, DOUBT]
            by_error = (by_mean * doubt * loading - by_weight * error) * precision
            by_variance = 0.5 * by_weight * (error * error * precision - 1) * precision
            by_variance -= (by_mean * loading * error + by_doubt * noise) * doubt * precision**2
            by_noise = by_doubt * doubt * precision + by_variance
            pull[start, WEIGHT] = by_weight
            pull[start, MEAN] = by_mean - loading * by_error
            pull[start, DOUBT] = (by_mean * loading * error + by_doubt * noise) * precision
            pull[start, DOUBT] += by_variance * loading * loading
            by_loading = (by_mean * error * precision + 2 * loading * by_variance) * doubt
            if start == t:
                gradient[t, REACH] = by_loading
                gradient[t, VALUE], gradient[t, VARIANCE] = by_error, by_noise
                gradient[t, SPREAD] = pull[start, DOUBT]
                gradient[t, CHANCE] += by_weight / rows[t, CHANCE]
            else:
                gradient[t, LOADING] += by_loading - mean * by_error
                gradient[t, WHITENED] += by_error
                gradient[t, INNOVATION] += by_noise
                gradient[t, CHANCE] -= by_weight / (1 - rows[t, CHANCE])
    return gradient


@kernel
def reverse(
    y: Array, reach: Array, theta: Array, spacing: Array, tape: Array, weights: Array
) -> tuple[Array, Array, Array]:
    """The gradients by the first three arguments of the log densities, summed with weights."""
    by = _by_rows(_rows(y, reach, theta, spacing), tape, weights)
    by_y, by_reach, by_theta = np.zeros(len(y)), np.zeros(len(y)), np.zeros(len(theta))
    sigma, phi, staying = theta[SIGMA], theta[PHI], 1 - theta[YEARLY_CHANCE]
    for t in range(len(y)):
        by_y[t] = by[t, VALUE] + by[t, WHITENED]
        by_reach[t] = by[t, REACH] + by[t, LOADING]
        by_theta[SIGMA] += 2 * sigma * by[t, VARIANCE]
        by_theta[SIGMA_LEVEL] += 2 * theta[SIGMA_LEVEL] * by[t, SPREAD]
        if t:
            steps, years = spacing[t, STEPS], spacing[t, YEARS]
            rho = phi**steps
            by_rho = -y[t - 1] * by[t, WHITENED] - reach[t - 1] * by[t, LOADING]
            by_rho -= 2 * sigma * sigma * rho * by[t, INNOVATION]
            by_y[t - 1] -= rho * by[t, WHITENED]
            by_reach[t - 1] -= rho * by[t, LOADING]
            by_theta[SIGMA] += 2 * sigma * (1 - rho * rho) * by[t, INNOVATION]
            by_theta[PHI] += by_rho * steps * phi ** (steps - 1)
            by_theta[YEARLY_CHANCE] += by[t, CHANCE] * years * staying ** (years - 1)
    return by_y, by_reach, by_theta


@kernel
def smooth(
    y: Array, reach: Array, theta: Array, spacing: Array, uniforms: Array, normals: Array
) -> Array:
    """One exact draw of the level at every value. Each regime uses one of each random number."""
    tape, levels = forward(y, reach, theta, spacing)[1], np.empty(len(y))
    t = len(y) - 1
    while t >= 0:
        first, start = t * (t + 1) // 2, 0
        left = uniforms[t] - tape[first, WEIGHT]
        while left > 0 and start < t:
            start += 1
            left -= tape[first + start, WEIGHT]
        level = tape[first + start, MEAN] + math.sqrt(tape[first + start, DOUBT]) * normals[t]
        for i in range(start, t + 1):
            levels[i] = level
        t = start - 1
    return levels


@kernel
def smooth_each(
    ys: Array, reaches: Array, thetas: Array, spacing: Array, uniforms: Array, levels: Array
) -> None:
    """The same for rows of each. ``levels`` comes holding the normal numbers."""
    for row in range(len(ys)):
        drawn = smooth(ys[row], reaches[row], thetas[row], spacing, uniforms[row], levels[row])
        for i in range(len(drawn)):
            levels[row, i] = drawn[i]


@kernel
def ranks(y: Array, reach: Array, theta: Array, spacing: Array) -> Array:
    """The chance of a value below each one seen, given the earlier ones."""
    rows, tape, below = (
        _rows(y, reach, theta, spacing),
        forward(y, reach, theta, spacing)[1],
        np.zeros(len(y)),
    )
    for t in range(len(rows)):
        for start in range(t + 1):
            weight, mean, doubt, value, loading, noise = _before(rows, tape, t, start)
            scale = math.sqrt(2 * (loading * loading * doubt + noise))
            below[t] += 0.5 * weight * math.erfc((loading * mean - value) / scale)
    return below
