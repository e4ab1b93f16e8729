"""The fast engine's NUTS, on distributions whose every quantile is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import bayesrecruit as br
from bayesrecruit.engine.fast import sampler
from bayesrecruit.engine.nuts import Diverged, Nuts
from bayesrecruit.engine.tracing import scalars
from bayesrecruit.inference.mixing import convergence
from tests.test_tracing import traced

LEVELS = np.array([0.005, 0.05, 0.25, 0.5, 0.75, 0.95, 0.995])


def run(function, size, **settings):
    usual = {"draws": 25_000, "tune": 500, "chains": 4, "cores": 1, "seed": 1, "target_accept": 0.8}
    starts = np.random.default_rng(0).uniform(-2, 2, (64, size))
    return sampler.sample(traced(function, size), Nuts(**usual | settings), starts)


def assert_uniform(shares):
    """Each level's share of the draws is right, to within its Monte Carlo error."""
    below = shares[..., None] < LEVELS
    batches = below.reshape(100, -1, *below.shape[2:]).mean(axis=1)
    errors = (batches.mean(axis=0) - LEVELS) / (batches.std(axis=0) / 10)
    assert np.abs(errors).max() < 4.5


@pytest.mark.parametrize("target_accept", [0.6, 0.95])
def test_skewed_and_heavy_tailed(target_accept):
    """Long steps make the weights along a trajectory uneven, so a wrong choice would show."""

    def density(x):
        return [3 * x[0] - scalars.exp(x[0]), -3 * scalars.log1p(x[1] * x[1] / 5)]

    points = run(density, 2, target_accept=target_accept).points
    shares = stats.loggamma(3).cdf(points[..., 0]), stats.t(5).cdf(points[..., 1])
    assert_uniform(np.stack(shares, axis=-1))


def test_a_curved_ridge():
    def density(x):
        across = x[1] - 0.5 * x[0] * x[0]
        return [-0.5 * x[0] * x[0], -0.5 * across * across]

    x, y = np.moveaxis(run(density, 2, target_accept=0.95).points, -1, 0)
    assert_uniform(stats.norm.cdf(np.stack([x, y - 0.5 * x**2], axis=-1)))


def test_scales_and_correlations_are_learned():
    rng = np.random.default_rng(0)
    rotation = np.linalg.qr(rng.standard_normal((12, 12)))[0]
    whitening = np.geomspace(0.1, 10, 12)[:, None] * rotation * np.geomspace(1e-3, 1e3, 12)
    points, statistics = run(lambda x: -0.5 * (whitening @ (x - 3)) * (whitening @ (x - 3)), 12)
    assert_uniform(stats.norm.cdf((points - 3) @ whitening.T))
    assert statistics["n_steps"].mean() < 8 and not statistics["diverging"].any()
    assert statistics["acceptance_rate"].mean() == pytest.approx(0.83, abs=0.07)
    # Each of the 12 positions and 12 momenta holds an energy of a half, on average.
    assert statistics["energy"].mean() == pytest.approx(12, abs=0.1)


def test_too_many_parameters_for_correlations_and_the_shortest_warm_up():
    sds = np.geomspace(0.01, 100, 150)
    points = run(lambda x: -0.5 * (x / sds) * (x / sds), 150, draws=1000, tune=50).points
    np.testing.assert_allclose(points.std(axis=(0, 1)), sds, rtol=0.12)


def test_a_funnel_diverges_and_two_peaks_do_not_mix():
    def funnel(x):
        return [-x[0] * x[0] / 18, *(-0.5 * (x[0] + v * v * scalars.exp(-x[0])) for v in x[1:])]

    def peaks(x):
        return [scalars.log_add_exp(*(-50 * (x[0] - at) * (x[0] - at) for at in (-1, 1)))]

    assert run(funnel, 5).statistics["diverging"].any()
    assert convergence(run(peaks, 1, draws=500, chains=8).points)[0] > 1.2


def test_a_wall_is_never_crossed():
    def density(x):
        return [scalars.choose(scalars.less(0.0, x[0]), -0.5 * x[0] * x[0], -np.inf)]

    points, statistics = run(density, 1)
    assert statistics["diverging"].any()
    assert_uniform(stats.halfnorm.cdf(points))


def test_no_possible_start_is_an_error():
    with pytest.raises(br.SamplingError, match="no probability at any starting point"):
        run(lambda x: [scalars.log(-1 - x[0] * x[0])], 1)


@pytest.mark.parametrize("chains", [2, 3, 9])
def test_any_number_of_chains_on_any_number_of_cores(chains):
    one, three = (
        run(lambda x: -0.5 * x * x, 2, draws=100, chains=chains, cores=cores).points
        for cores in (1, 3)
    )
    np.testing.assert_array_equal(one, three)
    assert len(np.unique(one[:, -1, 0])) == chains


def test_giving_up_at_a_divergence_changes_no_draw(monkeypatch):
    """Long steps diverge at once, so the first run is cut short and a later one is kept."""
    model, data = br.StockRecruit(errors="ar1"), br.datasets.simulated_stock()
    settings, given_up, whole = br.Sampler(target_accept=0.2), [], sampler.sample

    def counting(program, nuts, starts):
        try:
            return whole(program, nuts, starts)
        except Diverged:
            given_up.append(nuts.target_accept)
            raise

    def persisting(program, nuts, starts):
        return whole(program, replace(nuts, may_give_up=False), starts)

    fits = []
    for way in (counting, persisting):
        monkeypatch.setattr(sampler, "sample", way)
        fits.append(model.fit(data, seed=1, sampler=settings))
    assert given_up[0] == 0.2
    assert np.array_equal(fits[0].draws["sigma"], fits[1].draws["sigma"])
    assert fits[0].checks.equals(fits[1].checks)
