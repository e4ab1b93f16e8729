"""What a file says of its own values reaches the models: CVs, blank covariates, spawning time."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrecruit as br
from tests.helpers import plausible
from tests.test_advice import LIFE
from tests.test_unknown_futures import DRIVEN, persistent


def surveyed(cv):
    """Simulated: the last year class is average, but its only index says five times that."""
    rng, years = np.random.default_rng(0), np.arange(1990, 2015)
    strength = np.append(rng.normal(0, 0.7, 24), np.log(5))
    series = [("A", 1, 0.2), ("A", 2, 0.2), ("A", 3, 0.2), ("stock", 3, 0.1)]
    frame = pd.concat(
        pd.DataFrame({"survey": name, "year": years + age, "age": age}).assign(
            index=100 * np.exp(strength + rng.normal(0, sd, 25))
        )
        for name, age, sd in series
    )
    frame = frame[frame["year"] <= 2015 - (frame["survey"] == "stock")]
    newest = (frame["year"] == 2015) & (frame["age"] == 1)
    return br.read_surveys(frame.assign(cv=np.where(newest, cv, 0.0)) if cv else frame)


@pytest.mark.parametrize("model", [br.DensityDependence(), br.YearClassStrength()])
def test_a_cv_adds_its_variance_to_that_index_alone(model):
    def variances(data):
        draws = plausible(model, data, between=(0.5, 0.5), count=20_000)
        return model.replicate(draws, data, np.random.default_rng(0)).var(axis=0)

    plain, stated = variances(surveyed(0)), variances(surveyed(2.0))
    newest = (stated - plain).argmax()
    assert stated[newest] - plain[newest] == pytest.approx(np.log(5), rel=0.15)
    np.testing.assert_allclose(np.delete(stated, newest), np.delete(plain, newest), rtol=0.08)


def test_an_indexs_cv_may_have_a_percent_sign():
    assert br.read_surveys(surveyed(0).frame.assign(cv="25%"))["cv"].max() == 0.25


def test_a_forecast_leans_little_on_an_index_with_a_large_cv():
    model = br.YearClassStrength()
    trusting, wary = (
        model.fit(surveyed(cv), seed=1).predict(year_class=2014)["median"].iloc[0]
        for cv in (0, 2.0)
    )
    assert trusting > 300 and 100 < wary < 200


def test_rct3_does_not_carry_such_an_index_into_the_default_forecast():
    table = br.forecast.beside_rct3(br.YearClassForecast().fit(surveyed(2.0), seed=1)).loc[2014]
    assert table["rct3"] > 300 and 100 < table["median"] < 200


def test_so_does_the_default_forecasts_regression():
    trusting, wary = (br.YearClassForecast().calibrations(surveyed(cv))[2014] for cv in (0, 2.0))
    # By hand: the index keeps 0.7² / (0.7² + 0.2² + log 5) of its log 5, which is 0.23.
    assert np.exp(trusting.median()) > 300
    assert wary.median() == pytest.approx(np.log(100) + 0.23 * np.log(5), abs=0.15)
    assert np.ptp(wary.span()) / 16 == pytest.approx(0.7 * np.sqrt(1 - 0.23), rel=0.2)
    assert wary.shares.sum() < 0.35 * trusting.shares.sum()


@pytest.fixture(scope="module")
def patchy():
    """Simulated: x adds 0.8 to log recruits, and was measured in the last half of the years."""
    rng, x = np.random.default_rng(0), persistent(0, 61)
    table = {"year_class": 1960 + np.arange(61), "spawners": rng.lognormal(10, 0.5, 61)}
    table["recruits"] = 5e4 * np.exp(0.8 * x + rng.normal(0, 0.3, 61))
    frame = pd.DataFrame(table).assign(x=x)
    frame.loc[:29, "x"] = frame.loc[59:, "x"] = frame.loc[60, "recruits"] = np.nan
    data = br.read_stock_recruit(frame, covariates="x", keep_unknown_covariates=True)
    return DRIVEN.fit(data, seed=1), x


def test_an_unknown_covariate_is_estimated_and_not_taken_for_average(patchy):
    fit, x = patchy
    assert fit.draws["sigma"].mean() == pytest.approx(0.3, abs=0.1)
    assert fit.draws["effect"].mean() == pytest.approx(0.8 * x[30:59].std(), abs=0.15)
    assert stats.pearsonr(fit.draws["unknown_covariate"].mean(axis=0)[:30], x[:30])[0] > 0.85


def test_such_a_fit_forecasts_and_is_saved(patchy, tmp_path):
    fit = patchy[0]
    row = fit.predict(year_class=2020).iloc[0]
    assert row["upper"] / row["lower"] > 10 and "simulated from its own past" in row["assumed"]
    assert np.isfinite(fit.predict(spawners=2e4)["mean"]).all()
    fit.save(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(
        br.load(tmp_path / "fit.nc").predict(year_class=2020), fit.predict(year_class=2020)
    )


def test_spawning_time():
    table = {"age": [1, 2], "weight": [1, 2], "maturity": [0, 1], "selectivity": [0, 1]}
    table |= {"natural_mortality": [0.2, 0.2], "numbers": [100, 300]}
    late = br.stock_recruit.read_life_history(table | {"m_spwn": [0.5] * 2, "f_spwn": [0.25] * 2})
    at_once = br.stock_recruit.read_life_history(table)
    assert late.per_recruit(0.3)[0] / at_once.per_recruit(0.3)[0] == pytest.approx(
        np.exp(-0.1) * 0.7**0.25
    )
    assert late.per_recruit(0.3)[1] == at_once.per_recruit(0.3)[1]
    with pytest.raises(br.InputError, match="not a percentage or a month"):
        br.stock_recruit.read_life_history(table | {"spawning_time": [4, 4]})


def test_a_projection_starts_when_and_where_its_life_history_says(six):
    table = pd.DataFrame(LIFE).assign(spawning_time=0.5)
    data, life = six.data, br.stock_recruit.read_life_history(table)
    year = data["year_class"][-1] + life.age[0] + 1
    recent = dict.fromkeys(range(year - 9, year), 3e4)
    projected = br.stock_recruit.project(
        six,
        table.assign(year_of_numbers=year),
        harvest_rates=0.2,
        horizon=1,
        recent_spawners=recent,
    ).table.iloc[0]
    assert projected["year"] == year
    assert projected["spawners"] == pytest.approx(life.numbers @ life.spawning(0.2))
