"""Salmon run forecasts: the model, the usual methods beside it, and hindcasts that do not peek."""

import numpy as np
import pandas as pd
import pytest

import bayesrecruit as br
from bayesrecruit.families.run_forecast.design import design_of
from benchmarks.run_forecasts import rivers
from models import run_forecast
from tests.helpers import library, pymc_density
from tests.pages import assert_headings_are_words
from tests.test_saved_fits import assert_same

RIVER = br.datasets.simulated_returns()
SPAWNERS = RIVER.predictors["spawners"].values.rename("spawners").rename_axis("year").reset_index()


def test_the_library_is_the_plain_script():
    data = br.read_returns(RIVER.frame.query("1992 <= return_year < 2002"), spawners_file=SPAWNERS)
    design, (values, expected) = design_of(data), library(br.RunForecast(), data)
    script = run_forecast.build(design.logs[:-1], design.parents)
    assert pymc_density(script, values) == pytest.approx(expected, abs=1e-5)


def test_the_past_is_cut_from_the_predictors_too():
    table = RIVER.frame.assign(sst=lambda rows: np.sin(rows["return_year"]))
    past = br.read_returns(table, spawners_file=SPAWNERS, covariates=["sst"]).before(2010)
    assert past["return_year"].max() == 2009 == past.predictors["spawners"].values.index.max()
    assert past.predictors["sst"].values.index.max() == 2010


def test_the_usual_methods():
    """Age 5 is always the square of age 4 the year before, and age 4 has no younger sibling."""
    young = pd.Series(np.arange(10.0, 24), range(2000, 2014))
    table = pd.DataFrame({"age_4": young, "age_5": (young - 1) ** 2}).rename_axis("return_year")
    found = br.run_forecast.baselines(br.read_returns(table.reset_index()))
    assert found["sibling regression"] == pytest.approx(21 + 23**2)
    assert found["five-year mean"] == pytest.approx(table.sum(axis=1)[-5:].mean())


def test_they_match_an_independent_calculation_on_real_rivers(public):
    compared = 0
    for _, name, data, usual in rivers():
        # Deshka was scored without its youngest age, and to us a year with no fish is uncounted.
        if name not in ("Deshka", "North Barriere"):
            year = usual.index[-1]
            expected = usual.loc[year, ["mean5", "sibling_total_age"]].to_numpy(float)
            found = br.run_forecast.baselines(data.before(year))
            np.testing.assert_allclose(found, expected, rtol=0.002, err_msg=name)
            compared += 1
    assert compared == 23


@pytest.mark.parametrize("years", ["1990-1995", 2030])
def test_a_year_that_cannot_be_hindcast_is_refused(years):
    with pytest.raises(br.InputError, match="It has 1998-2025"):
        br.run_forecast.hindcast(RIVER, years)


@pytest.fixture(scope="module")
def fit():
    return br.RunForecast().fit(RIVER, seed=1)


@pytest.mark.slow
class TestAFit:
    def test_the_total_is_added_draw_by_draw(self, fit):
        table = fit.predict(level=0.8).set_index("age")
        assert fit.converged and table.index.tolist() == ["4", "5", "6", "total"]
        totals = fit.draws["next_run"].sum(axis=1)
        ends = table.loc["total", ["lower", "median", "upper"]].to_numpy(float)
        np.testing.assert_allclose(ends, np.quantile(totals, [0.1, 0.5, 0.9]))

    def test_the_contributions_multiply_to_the_forecast(self, fit):
        table = br.run_forecast.contributions(fit)
        np.testing.assert_allclose(table["forecast"], fit.predict()["median"][:-1], rtol=0.06)
        assert table["siblings"][4] == pytest.approx(1)

    def test_strong_siblings_raise_the_next_age(self, fit):
        table = RIVER.frame.copy()
        table.loc[(table["return_year"] == 2025) & (table["age"] == 4), "returns"] *= 5
        strong = fit.model.fit(br.read_returns(table, spawners_file=SPAWNERS), seed=1)
        change = (strong.predict()["median"] / fit.predict()["median"]).to_numpy()
        assert change[1] > 1.3 and change[1] > change[2]

    def test_it_is_saved_whole(self, fit, tmp_path):
        fit.save(tmp_path / "fit.nc")
        again = br.load(tmp_path / "fit.nc")
        assert_same(fit, again)
        pd.testing.assert_frame_equal(fit.predict(), again.predict())

    def test_a_hindcast_does_not_see_its_year(self):
        table = RIVER.frame.copy()
        table.loc[table["return_year"] >= 2024, "returns"] *= 10
        changed = br.read_returns(table, spawners_file=SPAWNERS)
        one, other = (br.run_forecast.hindcast(d, [2023, 2024], seed=1) for d in (RIVER, changed))
        pd.testing.assert_series_equal(one.table["median"], other.table["median"])
        assert other.table["observed"].iloc[-1] == 10 * one.table["observed"].iloc[-1]


@pytest.mark.slow
def test_the_command_takes_many_rivers_in_two_files(run, write, tmp_path, short_chains):
    sizes = {"Small": 1, "Large": 1000}
    returns, spawners = (
        pd.concat([t.assign(river=name, **{c: t[c] * size}) for name, size in sizes.items()])
        for t, c in ((RIVER.frame, "returns"), (SPAWNERS, "spawners"))
    )
    second = write(spawners.to_csv(index=False), "spawners.csv")
    words = ["--spawners-file", second, "--by", "river", "--hindcast", 2025, "--workers", 1]
    run("run-forecast", write(returns.to_csv(index=False)), "--out", tmp_path, *words)
    forecast = pd.read_csv(tmp_path / "forecast.csv")
    assert list(forecast) == ["group", "return_year", "age", "median", "lower", "upper"]
    totals = forecast.query("age == 'total'").set_index("group")["median"]
    assert totals["Large"] / totals["Small"] == pytest.approx(1000, rel=0.2)
    assert len(pd.read_csv(tmp_path / "hindcast_scores.csv")) == 6
    for page in tmp_path.rglob("report.html"):
        assert_headings_are_words(page.read_text("utf-8"))
