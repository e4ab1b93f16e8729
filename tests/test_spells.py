"""Calm and wild years, and changes in capacity, against sums over every hidden state."""

import itertools

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

import bayesrecruit as br
from tests.helpers import assert_gradient, log_terms

YEARS = np.array([2000, 2001, 2002, 2005, 2006, 2007])
LOGS = np.array([0.4, 0.1, 2.3, -1.6, 0.3, 0.1])
TRUTH = {"log_recruitment": 0.2, "sigma": 0.4, "phi": 0.5}
TRUTH |= {"sigma_wild": 1.2, "wild_share": 0.3, "wild_persistence": 0.7}
MODEL = br.StockRecruit(curve="constant", errors="ar1", changing_variance=True)


def series(years, logs):
    spawners = 10.0 + np.arange(len(years))
    return br.read_stock_recruit(
        {"year_class": years, "spawners": spawners, "recruits": np.exp(logs)}
    )


def repeated(count):
    return {name: np.full(count, value) for name, value in (TRUTH | {"trend": 0.0}).items()}


def every_way(count):
    """For the first values: which are wild, and the log probability of that with the data."""
    years, y = YEARS[:count], LOGS[:count] - TRUTH["log_recruitment"]
    kept = np.append(0, TRUTH["wild_persistence"] ** np.diff(years))
    for wild in map(np.array, itertools.product((0, 1), repeat=count)):
        afresh = np.where(wild, TRUTH["wild_share"], 1 - TRUTH["wild_share"])
        chances = kept * (wild == np.roll(wild, 1)) + (1 - kept) * afresh
        sds = np.hypot(TRUTH["sigma"], wild * TRUTH["sigma_wild"])
        covariance = np.outer(sds, sds) * TRUTH["phi"] ** np.abs(years[:, None] - years)
        yield wild, np.log(chances).sum() + stats.multivariate_normal(cov=covariance).logpdf(y)


def test_each_term_is_the_density_given_the_years_before():
    totals = [logsumexp([weight for _, weight in every_way(n)]) for n in range(1, 7)]
    terms = log_terms(MODEL, series(YEARS, LOGS), TRUTH)
    np.testing.assert_allclose(terms, np.diff(totals, prepend=0) - LOGS, rtol=1e-9)


@pytest.mark.parametrize("options", [{"regimes": True}, {"trend": True, "changing_variance": True}])
def test_the_rivals_gradients(options):
    model = br.StockRecruit(curve="ricker", errors="ar1", capacity=True, **options)
    assert_gradient(model, series(YEARS, LOGS))


def test_wild_years_are_drawn_from_their_exact_posterior():
    ways, weights = map(np.array, zip(*every_way(6), strict=True))
    drawn = MODEL.latent(repeated(20_000), series(YEARS, LOGS), np.random.default_rng(1))["wild"]
    expected = np.exp(weights - logsumexp(weights)) @ ways
    np.testing.assert_allclose(drawn.values.mean(axis=0), expected, atol=0.012)


def test_residuals_of_the_true_model_are_standard_normal():
    design = series(np.arange(1700, 2000), np.sin(np.arange(300)))
    residuals = MODEL.residuals(repeated(1), MODEL.simulate(design, TRUTH, seed=2))[0]
    assert stats.kstest(residuals, "norm").pvalue > 0.01


@pytest.mark.parametrize("last", [0, 1])
def test_paths_forecasts_and_means_agree(last):
    data, rng, count = series(YEARS, LOGS), np.random.default_rng(0), 200_000
    draws = repeated(count) | {"wild": np.full((count, 6), last)}
    paths = MODEL.future_deviations(draws, data, 30, rng) + TRUTH["log_recruitment"]
    for ahead in (1, 30):
        forecast = MODEL.predictive(draws, data, rng, year_class=2007 + ahead, spawners=12.0)
        assert stats.ks_2samp(paths[:, ahead - 1], np.log(forecast.draws[:, 0])).statistic < 0.01
        mean = np.exp(paths[:, ahead - 1]).mean()
        assert forecast.extras["mean"][0, 0] == pytest.approx(mean, rel=0.02)
    lasting = MODEL.long_run_shift(draws, data, {}, mean=True)[0] + TRUTH["log_recruitment"]
    assert np.exp(lasting) == pytest.approx(mean, rel=0.02)


def test_a_fall_in_capacity_is_not_taken_for_one_in_productivity():
    """Simulated: log alpha is 1.3 throughout, and the Ricker peak falls from 60,000 to 20,000."""
    rng = np.random.default_rng(0)
    spawners, peak = np.exp(rng.uniform(8.3, 11.1, 50)), np.geomspace(60e3, 20e3, 50)
    recruits = spawners * np.exp(1.3 - spawners / peak + rng.normal(0, 0.2, 50))
    data = br.read_stock_recruit(
        {"year_class": range(1970, 2020), "spawners": spawners, "recruits": recruits}
    )
    models = [
        br.StockRecruit(
            curve="ricker", errors="ar1", trend=True, changing_variance=True, capacity=c
        )
        for c in (True, False)
    ]
    either, productivity = (model.fit(data, seed=1).summary().loc["alpha"] for model in models)
    assert either["lower"] < 1.3 < either["upper"] and productivity["upper"] < 1.1


@pytest.mark.slow
def test_haddocks_band_fits_its_1990s(public):
    data = br.read_stock_recruit(public / "stock_recruit/gb_haddock_myers_1931_1998.csv")
    comparison = br.compare(br.StockRecruit.candidates(), data, seed=1, leave_future_out=False)
    assert "not rely" not in " ".join(comparison.answer())
    recent = data.frame.query("year_class >= 1990")
    band = comparison.predict(spawners=recent["spawners"].to_numpy(), level=0.9)
    assert (
        recent["recruits"].between(band["lower"].to_numpy(), band["upper"].to_numpy()).mean() > 0.75
    )
    # Those year classes have an SD of 0.7 in logs, and one steady change in variance gave 2.1.
    assert (np.log(band["upper"] / band["lower"]) / 3.29).max() < 1.0
