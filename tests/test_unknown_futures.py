"""Forecasts allow for covariates that are not known yet, and for spawners that are estimates."""

import numpy as np
import pandas as pd
import pytest

import bayesrecruit as br
from bayesrecruit.families.stock_recruit.environment import Environment
from tests.test_advice import LIFE

DRIVEN = br.StockRecruit(curve="constant", covariates=["x"])
YEARS = 60
LAST = 1960 + YEARS - 1


def stock_with(effect=0.0, waiting=0, **covariates):
    """A simulated stock of 50,000 recruits, moved by the covariate x."""
    rng, n = np.random.default_rng(0), len(covariates["x"])
    recruits = 5e4 * np.exp(effect * np.asarray(covariates["x"]) + rng.normal(0, 0.2, n))
    recruits[n - waiting :] = np.nan
    table = {"year_class": 1960 + np.arange(n), "spawners": rng.lognormal(10, 0.5, n)}
    frame = pd.DataFrame({**table, "recruits": recruits, **covariates})
    return br.read_stock_recruit(frame, covariates=list(covariates))


def persistent(rho, n, seed=1):
    rng, values = np.random.default_rng(seed), [0.0]
    for _ in range(n - 1):
        values.append(rho * values[-1] + np.sqrt(1 - rho**2) * rng.standard_normal())
    return np.array(values)


def paths(data, years):
    return Environment(data, data.covariates).paths(years, 4000, np.random.default_rng(0))


@pytest.fixture(scope="module")
def regime():
    return DRIVEN.fit(stock_with(-1.2, x=(np.arange(YEARS) >= 40) * 1.0), seed=1)


def test_a_covariate_goes_on_with_its_own_persistence():
    x = np.append(persistent(0.8, 1500), 2.0)
    future = paths(stock_with(x=x), 30)[:, 0]
    decay = 0.8 ** np.array([1, 3, 30])
    np.testing.assert_allclose(future.mean(axis=0)[[0, 2, 29]], 2 * decay, atol=0.15)
    np.testing.assert_allclose(future.std(axis=0)[[0, 2, 29]], np.sqrt(1 - decay**2), rtol=0.1)


def test_a_warming_sea_is_not_expected_to_cool_to_its_average():
    data = stock_with(x=0.05 * np.arange(YEARS) + 0.5 * persistent(0, YEARS))
    future = paths(data, 20)[:, 0, -1]
    assert future.mean() == pytest.approx(0.05 * (YEARS - 1), abs=0.25)
    assert future.std() == pytest.approx(np.hypot(0.05 * 20, 0.5), rel=0.15)
    assert "further rise" in Environment(data, ["x"]).describe("x")
    level, variance = Environment(data, ["x"]).long_run()
    assert level.item() == pytest.approx(0.05 * (YEARS - 1), abs=0.25)
    assert variance.item() == pytest.approx(0.5**2, rel=0.3)


def test_runs_are_seldom_taken_for_a_trend():
    stocks = (stock_with(x=persistent(0.5, 40, seed)) for seed in range(100))
    assert sum("further" in Environment(data, ["x"]).describe("x") for data in stocks) <= 8


def test_covariates_move_together_and_known_years_are_known():
    x = persistent(0.3, 200)
    future = paths(stock_with(waiting=2, x=x, wind=0.3 * persistent(0.3, 200, seed=2) - x), 3)
    np.testing.assert_allclose(future[:, 0, :2], np.tile(x[-2:], (4000, 1)))
    assert np.corrcoef(future[:, :, 2].T)[0, 1] == pytest.approx(-0.96, abs=0.03)


def test_an_indicator_changes_as_often_as_it_has():
    data = stock_with(x=np.tile([0.0, 0, 0, 0, 1], 12))
    future = paths(data, 60)[:, 0]
    assert set(future.ravel()) == {0, 1} and (future[:, 0] == 0).all()
    assert future[:, -1].mean() == pytest.approx(0.2, abs=0.03)
    assert Environment(data, ["x"]).long_run()[0] == pytest.approx(0.2)


def test_a_forecast_is_as_wide_as_what_the_covariate_explains():
    x = persistent(0, YEARS)
    fit = DRIVEN.fit(stock_with(0.8, x=x), seed=1)
    for question in ({}, {"year_class": LAST + 1}):
        unknown, known = (
            fit.prediction(spawners=2e4, covariates=given, **question) for given in ({}, {"x": 0})
        )
        assert np.log(unknown.draws).std() == pytest.approx(np.hypot(0.8 * x.std(), 0.2), rel=0.1)
        assert np.log(known.draws).std() < 0.3
        assert unknown.extras["mean"].mean() == pytest.approx(unknown.draws.mean(), rel=0.1)
        assert "x " in unknown.rows["assumed"][0] and "assumed" not in known.rows


def test_a_regime_holds_in_forecasts_reference_points_and_projections(regime):
    low, advice = 5e4 * np.exp(-1.2), br.stock_recruit
    forecast = regime.predict(year_class=LAST + 15, spawners=2e4).iloc[0]
    assert (
        forecast["median"] == pytest.approx(low, rel=0.15) and "stays at 1" in forecast["assumed"]
    )
    unfished = advice.read_life_history(LIFE).per_recruit()[0]
    for held, recruits, words in (
        (None, low, ("long-run 1", "stays at 1")),
        ({"x": 0}, 5e4, ("held at 0",) * 2),
    ):
        points = advice.reference_points(regime, spawners_per_recruit=1, covariates=held)
        future = advice.project(regime, LIFE, harvest_rates=0, horizon=40, covariates=held)
        assert points.loc["r_unfished", "median"] == pytest.approx(recruits, rel=0.15)
        assert future.table["spawners"].iloc[-1] == pytest.approx(recruits * unfished, rel=0.15)
        assert words[0] in points.loc["r_unfished", "note"] and words[1] in " ".join(
            future.answer()
        )
    with pytest.raises(br.InputError, match="They have: x"):
        advice.project(regime, LIFE, covariates={"sst": 0})


def test_the_command_line_holds_a_covariate(run, write, regime, tmp_path):
    command = ["stock-recruit", write(regime.data.to_csv()), "--out", tmp_path / "out"]
    command += ["--covariates", "x", "--models", "constant-iid-covariates"]
    assert run(*command, "--future-covariate", "x=0")[0] == 2
    assert run(*command, "--future-covariate", "y=0", "--reference-points")[0] == 2
    life = write(LIFE.assign(fecundity=2).to_csv(index=False), "life.csv")
    code, out, _ = run(*command, "--future-covariate", "x=0", "--life-history", life)
    assert code == 0 and "to come, x is held at 0" in out
    assert "With x held at 0" in (tmp_path / "out/report.html").read_text("utf-8")
    assert "fecundity" in (tmp_path / "out/report.html").read_text("utf-8")


@pytest.mark.slow
def test_a_forecast_from_an_estimate_of_spawners_carries_its_error():
    rng = np.random.default_rng(0)
    stock = rng.lognormal(0, 0.7, 2150)
    seen, recruits = stock * rng.lognormal(0, 0.4, 2150), stock * rng.lognormal(0, 0.2, 2150)
    table = {"year_class": np.arange(1850, 2000), "S": seen[:150], "R": recruits[:150]}
    model = br.StockRecruit(curve="ricker", spawner_error=0.4)
    fit = model.fit(br.read_stock_recruit(table), seed=1)

    def covered(**options):
        table = fit.predict(spawners=seen[150:], **options)
        return ((table["lower"] < recruits[150:]) & (recruits[150:] < table["upper"])).mean()

    assert 0.9 < covered() < 0.98 and covered(exact_spawners=True) < 0.85
    one = fit.prediction(spawners=2.0)
    assert one.extras["mean"].mean() == pytest.approx(one.draws.mean(), rel=0.03)
