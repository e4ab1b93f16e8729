"""The filter against statsmodels, a dense normal and finite differences."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from bayesrecruit.statespace import kalman
from bayesrecruit.statespace.system import System

YEARS = 12
VALUES = {"a": 0.7, "b": -0.3, "q": 0.5, "z": 1.4, "h": 0.3, "c": 2.0, "u": 0.4}
Y = np.random.default_rng(0).normal(1, 1, (YEARS, 2))
Y[[0, 3, 4, 4, 9], [1, 0, 0, 1, 1]] = np.nan
SEEN = Y[~np.isnan(Y)]


def ar2(censored=()):
    """An AR(2) state seen by two series, with a whole year and single values missing."""
    s = System(dict.fromkeys(VALUES, 1))
    row = 0
    for t in range(YEARS):
        now, before = s.state(t % 2), s.state(1 - t % 2)
        s.set(t % 2, s["a"] * before + s["b"] * now, sd=s["q"], record=t)
        for j, mean in enumerate((s["c"] + now, s["z"] * now + s["z"] * s["a"] * before)):
            if not np.isnan(Y[t, j]):
                s.observe(
                    row, mean, sd=s["h"] * (1 + j), quantile=s["u"] if row in censored else None
                )
                row += 1
    return s, s.pack({name: np.array([value]) for name, value in VALUES.items()})


def dense():
    """The mean and covariance of the observations, and the states' covariances with them."""
    a, b, q, z, h, c, _ = VALUES.values()
    response = np.linalg.inv(np.eye(YEARS) - a * np.eye(YEARS, k=-1) - b * np.eye(YEARS, k=-2))
    states, seen = q**2 * response @ response.T, ~np.isnan(Y).ravel()
    design = np.stack([np.eye(YEARS), z * np.eye(YEARS) + z * a * np.eye(YEARS, k=-1)], 1).reshape(
        -1, YEARS
    )[seen]
    noise = np.diag(np.tile([h**2, 4 * h**2], YEARS)[seen])
    return (
        np.tile([c, 0], YEARS)[seen],
        design @ states @ design.T + noise,
        states,
        states @ design.T,
    )


def test_yearly_densities_and_smoothed_states_match_statsmodels():
    a, b, q, z, h, c, _ = VALUES.values()
    oracle = KalmanSmoother(
        2,
        2,
        1,
        design=[[1, 0], [z, z * a]],
        obs_intercept=[c, 0],
        obs_cov=np.diag([h**2, 4 * h**2]),
        transition=[[a, b], [1, 0]],
        selection=[[1], [0]],
        state_cov=[[q**2]],
    )
    oracle.bind(Y.copy())
    oracle.initialize_known(np.zeros(2), np.diag([q**2, 0]))
    expected, (system, theta) = oracle.smooth(), ar2()
    terms = kalman.forward(theta[0], *system.program, SEEN)[0]
    np.testing.assert_allclose(
        np.bincount(np.nonzero(~np.isnan(Y))[0], terms), expected.llf_obs, atol=1e-9
    )
    np.testing.assert_allclose(
        system.smooth(theta, SEEN, range(YEARS))[0], expected.smoothed_state[0], atol=1e-9
    )


def test_density_and_draws_match_a_dense_normal():
    (mean, covariance, states, cross), (system, theta) = dense(), ar2()
    assert kalman.forward(theta[0], *system.program, SEEN)[0].sum() == pytest.approx(
        stats.multivariate_normal(mean, covariance).logpdf(SEEN)
    )
    many, rng = np.repeat(theta, 40_000, axis=0), np.random.default_rng(1)
    simulated, smoothed = system.simulate(many, rng), system.smooth(many, SEEN, range(YEARS), rng)
    np.testing.assert_allclose(simulated.mean(axis=0), mean, atol=0.03)
    np.testing.assert_allclose(np.cov(simulated.T), covariance, atol=0.07)
    gain = cross @ np.linalg.inv(covariance)
    np.testing.assert_allclose(smoothed.mean(axis=0), gain @ (SEEN - mean), atol=0.01)
    np.testing.assert_allclose(np.cov(smoothed.T), states - gain @ cross.T, atol=0.005)


@pytest.mark.parametrize("censored", [(), (2, 7)])
@pytest.mark.parametrize("noise", [0.5, 1e-9])
def test_gradient_matches_finite_differences(censored, noise):
    system, (theta,) = ar2(censored)
    theta[3], weights = noise, np.random.default_rng(2).uniform(size=len(SEEN))

    def total(at):
        return weights @ kalman.forward(at, *system.program, SEEN)[0]

    exact = kalman.reverse(
        theta, *system.program, kalman.forward(theta, *system.program, SEEN)[1], weights
    )
    numeric = [
        (total(theta + step) - total(theta - step)) / 2e-6 for step in 1e-6 * np.eye(len(theta))
    ]
    np.testing.assert_allclose(exact, numeric, rtol=1e-5, atol=1e-5)


def test_a_censored_value_integrates_to_the_exact_probability():
    (mean, covariance, *_), (system, (theta,)) = dense(), ar2([5])
    others = np.arange(len(SEEN)) != 5
    gain = covariance[5, others] @ np.linalg.inv(covariance[np.ix_(others, others)])
    given = stats.norm(
        mean[5] + gain @ (SEEN - mean)[others],
        np.sqrt(covariance[5, 5] - gain @ covariance[others, 5]),
    )
    exact = stats.multivariate_normal(mean[others], covariance[np.ix_(others, others)]).logpdf(
        SEEN[others]
    ) + given.logcdf(SEEN[5])
    grid = (np.arange(20_000) + 0.5) / 20_000
    totals = [
        kalman.forward(np.append(theta[:-1], u), *system.program, SEEN)[0].sum() for u in grid
    ]
    assert np.logaddexp.reduce(totals) - np.log(len(grid)) == pytest.approx(exact, abs=1e-3)
