"""The shifting level, against a sum over every way of cutting a short series into regimes."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logsumexp

import bayesrecruit as br
from bayesrecruit.statespace import shifts
from tests.helpers import log_terms

YEARS = np.array([2000, 2001, 2002, 2005, 2006, 2007, 2008])
LOGS = np.array([0.9, 1.3, 0.8, -0.6, -0.2, -0.9, 0.1])
TRUTH = {"log_recruitment": 0.2, "sigma": 0.4, "phi": 0.5, "shift_chance": 0.15}
TRUTH["sigma_regime"] = 0.8
MODEL = br.StockRecruit(curve="constant", errors="ar1", regimes=True)


def series(years, logs):
    table = {
        "year_class": years,
        "spawners": 10.0 + np.arange(len(years)),
        "recruits": np.exp(logs),
    }
    return br.read_stock_recruit(table)


def every_cut(count):
    """For the first values: each cut's starts, log probability with the data, and mean levels."""
    years, y = YEARS[:count], LOGS[:count] - TRUTH["log_recruitment"]
    chance = 1 - (1 - TRUTH["shift_chance"]) ** np.diff(years)
    for starts in itertools.product((False, True), repeat=count - 1):
        regime = np.cumsum((0, *starts))
        same = regime[:, None] == regime
        levels = same * TRUTH["sigma_regime"] ** 2
        errors = same * TRUTH["sigma"] ** 2 * TRUTH["phi"] ** np.abs(years[:, None] - years)
        density = stats.multivariate_normal(cov=levels + errors).logpdf(y)
        prior = np.log(np.where(starts, chance, 1 - chance)).sum()
        yield starts, density + prior, levels @ np.linalg.solve(levels + errors, y)


def repeated(count):
    return {name: np.full(count, value) for name, value in (TRUTH | {"trend": 0.0}).items()}


def test_each_term_is_the_density_given_the_years_before():
    terms = log_terms(MODEL, series(YEARS, LOGS), TRUTH)
    totals = [logsumexp([weight for _, weight, _ in every_cut(n)]) for n in range(1, 8)]
    np.testing.assert_allclose(terms, np.diff(totals, prepend=0) - LOGS, rtol=1e-9)


def test_dates_and_levels_are_drawn_from_their_exact_posterior():
    starts, weights, levels = map(np.array, zip(*every_cut(7), strict=True))
    weights = np.exp(weights - logsumexp(weights))
    drawn = MODEL.latent(repeated(20_000), series(YEARS, LOGS), np.random.default_rng(1))
    np.testing.assert_allclose(drawn["shift"].values.mean(axis=0)[1:], weights @ starts, atol=0.012)
    found = drawn["productivity"].values + drawn["present_regime"].values[:, None]
    np.testing.assert_allclose(found.mean(axis=0), weights @ levels, atol=0.012)


def test_the_gradient_is_that_of_any_weighted_sum_of_terms():
    rng = np.random.default_rng(0)
    point = np.hstack([LOGS, rng.uniform(0.5, 1.5, 7), [0.4, -0.5, 0.8, 0.15]])
    weights, spacing = rng.normal(size=7), MODEL.productivity.errors.spacing(YEARS)

    def total(at):
        return weights @ shifts.forward(*np.split(at, [7, 14]), spacing)[0]

    arguments = *np.split(point, [7, 14]), spacing
    found = np.concatenate(shifts.reverse(*arguments, shifts.forward(*arguments)[1], weights))
    expected = [(total(point + step) - total(point - step)) / 2e-6 for step in 1e-6 * np.eye(18)]
    np.testing.assert_allclose(found, expected, atol=1e-7)


def test_residuals_of_the_true_model_are_standard_normal():
    design = series(np.arange(1700, 2000), np.sin(np.arange(300)))
    residuals = MODEL.residuals(repeated(1), MODEL.simulate(design, TRUTH, seed=2))[0]
    assert stats.kstest(residuals, "norm").pvalue > 0.01
    assert abs(np.corrcoef(residuals[1:], residuals[:-1])[0, 1]) < 0.15


@pytest.fixture(scope="module")
def shifted():
    """Recruitment is 3 from 1970, 1 from 1985, and 3 again from 2005, in logs."""
    years = np.arange(1970, 2020)
    logs = np.where((years < 1985) | (years >= 2005), 3.0, 1.0)
    return MODEL.fit(series(years, logs + np.random.default_rng(3).normal(0, 0.3, 50)), seed=1)


def test_both_shifts_are_dated(shifted):
    table = br.stock_recruit.regimes(shifted).set_index("year_class")
    assert list(table.index[table["p_shift"] > 0.5]) == [1985, 2005]
    assert table.loc[1995, "lower"] < np.exp(-2) < table.loc[1995, "upper"] < 0.25


def test_a_forecast_starts_from_the_present_regime_and_may_leave_it(shifted):
    near, far = (
        np.log(shifted.prediction(year_class=year, spawners=30.0).draws) for year in (2020, 2300)
    )
    assert np.log(shifted.predict(spawners=30.0)["curve"][0]) == pytest.approx(3, abs=0.2)
    assert np.median(near) == pytest.approx(3, abs=0.25) and near.std() < 0.6 * far.std()
    assert far.mean() == pytest.approx(shifted.draws["log_recruitment"].mean(), abs=0.1)


def test_a_projected_path_agrees_with_the_forecast(shifted):
    """Each draw is used 50 times, so that chance alone seldom gives a gap of even 0.005."""
    draws = {name: np.repeat(values, 50, axis=0) for name, values in shifted.draws.items()}
    rng = np.random.default_rng(0)
    paths = MODEL.future_deviations(draws, shifted.data, 12, rng)
    for ahead in (1, 12):
        forecast = MODEL.predictive(
            draws, shifted.data, rng, year_class=2019 + ahead, spawners=30.0
        )
        expected = np.log(forecast.draws / forecast.extras["curve"])[:, 0]
        assert stats.ks_2samp(paths[:, ahead - 1], expected).statistic < 0.01


def test_a_saved_fit_keeps_its_regimes(shifted, tmp_path):
    shifted.save(tmp_path / "fit.nc")
    again = br.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(again.predict(), shifted.predict())
    pd.testing.assert_frame_equal(
        br.stock_recruit.regimes(again), br.stock_recruit.regimes(shifted)
    )


@pytest.mark.parametrize("other", [{"drift": True}, {"degrees_of_freedom": 4}])
def test_what_cannot_go_with_regimes_is_refused(other):
    with pytest.raises(br.InputError, match="further models"):
        br.StockRecruit(regimes=True, **other)
