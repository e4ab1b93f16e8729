"""The assessment's own errors, the stock's status, and US reference points."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import optimize, stats

import bayesrecruit as br
from bayesrecruit.advice import start
from bayesrecruit.advice.biology import shares_in_mean
from bayesrecruit.advice.futures import Futures
from bayesrecruit.advice.per_recruit import PerRecruit
from bayesrecruit.advice.status import References, stock_status
from bayesrecruit.presentation.numbers import number
from bayesrecruit.stock_recruit import (
    Advice,
    FishingMortality,
    catch_options,
    ices_points,
    noaa_points,
    project,
    read_life_history,
)
from tests.helpers import DATA
from tests.pages import assert_headings_are_words
from tests.test_advice import LIFE

FOLDER = DATA / "assessments"
LIGHT = LIFE.assign(fishing_mortality=0.5 * LIFE["selectivity"], spawning_time=0.4)
FISHED = LIGHT.assign(weight=3 * LIFE["weight"], numbers=LIFE["numbers"] / 3)  # it can bear F40%


@pytest.fixture(scope="module")
def fit(six):
    return six.fits["beverton-holt-ar1"].alone()


def per_recruit(table, f):
    """Spawners and yield, with the plus group written out as 300 further ages."""
    table = table.iloc[np.minimum(np.arange(300), len(table) - 1)]
    fishing = f * (table["selectivity"] / table["selectivity"].max()).to_numpy()
    total, weight = fishing + table["natural_mortality"].to_numpy(), table["weight"].to_numpy()
    alive = np.exp(total - total.cumsum())
    spawners = alive * np.exp(-0.4 * total) @ (weight * table["maturity"])
    return spawners, alive * fishing / total * -np.expm1(-total) @ weight


class TestErrors:
    def test_sams_covariance_is_of_its_numbers_and_its_mean_f(self):
        life = read_life_history(FOLDER / "sam_errors.rds")
        np.testing.assert_allclose(life.covariance, np.diag([0.4, 0.2, 0.2, 0.3]) ** 2, atol=1e-12)
        numbers, f_factor = start.drawn(life, 20_000, np.random.default_rng(0))
        sds = np.log([*numbers, f_factor]).std(axis=1)
        np.testing.assert_allclose(sds, [0.4, 0.2, 0.2, 0.3], rtol=0.02)
        known = start.drawn(life.with_numbers(cv=0), 5, np.random.default_rng(0))
        assert np.ptp(known.numbers, axis=1).max() == 0 == np.ptp(known.f_factor)

    @pytest.mark.parametrize("version", ["first", "second"])
    def test_wham_is_read_with_its_errors(self, version):
        file = FOLDER / "wham.rds"
        life, data = (
            read_life_history(file, sheet=version),
            br.read_stock_recruit(file, sheet=version),
        )
        assert life.year == 2010 and data["recruits"][:2].tolist() == [12_000, 9000]
        np.testing.assert_allclose(life.weight, [0.75, 1.5, 3])
        assert start.spawners_sd(life) == pytest.approx(0.15)
        assert np.sqrt(life.covariance[0, 0]) == pytest.approx(0.4, rel=0.05)
        assert life.covariance[2, -1] < 0
        first = br.read_surveys(file, sheet=version).frame.iloc[0]
        assert (first["index"], first["timing"]) == pytest.approx((100, 0.625))

    def test_a_file_with_none_gets_the_typical_error(self, fit):
        spawners = Futures(fit, read_life_history(FISHED), horizon=1).present["spawners"]
        assert np.log(spawners).std() == pytest.approx(0.2, rel=0.02)
        assert "typical CV of 0.2" in repr(catch_options(fit, FISHED, FishingMortality(0.2)))

    def test_bpa_has_the_same_error(self, fit):
        life = read_life_history(LIFE).with_numbers(cv=0.3)
        points = ices_points(fit, life, fbar="3-4", blim=2e4)
        assert points["bpa"] == pytest.approx(2e4 * np.exp(1.645 * 0.3))

    @pytest.mark.parametrize("later", [0, 3])
    def test_luck_goes_on_from_the_youngest_fish(self, six, later):
        """They are the last pair's, or three year classes younger."""

        def next_recruits(name, factor):
            numbers = LIFE["numbers"] * np.where(LIFE.index == 0, factor, 1)
            life = read_life_history(LIFE.assign(numbers=numbers)).with_numbers(cv=0)
            year = six.data["year_class"][-1] + 1 + later
            stock = Futures(six.fits[name].alone(), life, horizon=3, first_year=year).averaged
            return stock.recruitment.deviations[1:3]

        phi = six.fits["ricker-ar1"].draws["phi"]
        gains = next_recruits("ricker-ar1", 2) - next_recruits("ricker-ar1", 1)
        np.testing.assert_allclose(gains, np.log(2) * np.array([phi, phi**2]), atol=1e-9)
        assert (next_recruits("ricker-iid", 2) == next_recruits("ricker-iid", 1)).all()

    def test_and_then_owes_nothing_to_the_last_pair(self, six):
        ricker, life = six.fits["ricker-ar1"], read_life_history(LIFE).with_numbers(cv=0)
        year, draws = six.data["year_class"][-1] + 3, ricker.draws
        luck = Futures(ricker.alone(), life, horizon=1, first_year=year).averaged.recruitment
        error = np.log(life.numbers[0]) - luck.curve(np.log([[life.spawners()]]))[0]
        new = (luck.deviations[1] - draws["phi"] * error) / draws["sigma"]
        assert stats.kstest(new / np.sqrt(1 - draws["phi"] ** 2), "norm").pvalue > 0.01


def test_the_status_is_that_of_the_numbers_with_their_error(fit):
    life = read_life_history(FISHED.assign(spawning_time=0)).with_numbers(cv=0.25)
    stock, sd = life.spawners(), np.sqrt(np.log1p(0.25**2))
    points = References({"Blim": 0.8 * stock}, {"Fmsy": 0.4, "Flim": np.nan})
    table = stock_status(fit, life, points).table.set_index("reference")
    np.testing.assert_allclose(table["value"], [stock, 0.5], rtol=0.02)
    expected = stats.norm.cdf(np.log([0.8, 0.5 / 0.4]) / sd)
    np.testing.assert_allclose(table["p_wrong_side"], expected, atol=0.03)


class TestAnAssessedYear:
    """Three years of one table, of which the last has lighter fish."""

    @pytest.fixture
    def table(self, fit):
        last = fit.data["year_class"][-1] + 1
        table = pd.concat([LIGHT.assign(year=last - back) for back in (2, 1, 0)], ignore_index=True)
        return table.assign(weight=table["weight"] * np.where(table["year"] == last, 2.4, 3))

    def test_an_interim_is_the_same_in_every_table_and_starts_from_the_status(self, fit, table):
        life = read_life_history(table)
        shared = {"fbar": "1-3", "interim": FishingMortality(0.3), "target": 5e4}
        options = catch_options(fit, life, br.stock_recruit.HarvestRate(0.2), **shared).table
        future = project(fit, life, harvest_rates=0.2, **shared).table.query("model == 'averaged'")
        np.testing.assert_allclose(options["spawners"], future["spawners"])
        closed = catch_options(fit, life, FishingMortality(0), interim=[], target=5e4).table
        then = life.in_year(life.year)
        assert closed["spawners"][0] == pytest.approx(then.numbers @ then.spawning(), rel=1e-3)

    def test_fewer_fish_in_the_draws_took_the_same_catch(self, fit, table):
        life = read_life_history(table)
        fewer = life.with_numbers(0.8 * np.array([life.numbers] * 2))
        now = Futures(fit, fewer, horizon=1).present["f"]
        np.testing.assert_allclose(now, 0.5 / 0.8)

    def test_a_year_with_no_f_is_given_none(self, fit, table):
        table.loc[table["year"] == table["year"].max(), "fishing_mortality"] = np.nan
        status = stock_status(fit, table, References({"Blim": 2e4}, {"Fmsy": 0.3}))
        assert "Recent F was 0.5" in repr(status) and np.isnan(status.history["f"].iloc[-1])
        assert status.plot("status", ax=Figure()) and len(status.plot(ax=Figure())) == 2

    def test_its_numbers_cannot_be_moved_to_another_year(self, fit, table):
        with pytest.raises(br.InputError, match="the first year cannot be"):
            project(fit, table, first_year=table["year"].max() + 1)


def test_a_token_at_the_youngest_age_starts_no_run_of_bad_years(fit):
    def luck(youngest):
        table = LIFE.assign(numbers=np.where(LIFE.index == 0, youngest, LIFE["numbers"]))
        year = fit.data["year_class"][-1] + 2
        futures = Futures(fit, read_life_history(table), horizon=2, first_year=year)
        return futures.averaged.recruitment.deviations

    assert (luck(1) == luck(0)).all()


class TestNoaa:
    @pytest.fixture(scope="class")
    @classmethod
    def points(cls, fit):
        return noaa_points(fit, FISHED, spr=[0.35], p_star=0.25)

    def test_the_points_per_recruit(self, points):
        unfished = per_recruit(FISHED, 0)[0]
        for name, share in {"f40": 0.4, "f30": 0.3, "f35": 0.35}.items():
            assert per_recruit(FISHED, points[name])[0] / unfished == pytest.approx(share, rel=1e-4)

        def slope(f):
            return (per_recruit(FISHED, f + 1e-6)[1] - per_recruit(FISHED, f)[1]) / 1e-6

        expected = optimize.brentq(lambda f: slope(f) - 0.1 * slope(0), 0, 3)
        assert points["f01"] == pytest.approx(expected, rel=1e-3)
        assert np.isnan(points["fmax"]) == (slope(3) > 0)

    def test_the_limits_are_those_of_the_catch_options(self, fit, points):
        options = catch_options(fit, FISHED, points.options(), level=0.5).decision.loc["F35%"]
        assert (points["ofl"], points["p_star_catch"]) == pytest.approx(
            options[["catch", "catch_lower"]].tolist()
        )
        assert points["f_ratio"] == pytest.approx(0.5 / points["f35"], rel=1e-3)

    def test_the_stock_at_the_proxy_is_where_a_projection_settles(self, fit, points):
        table = catch_options(fit, FISHED, FishingMortality(points["f35"]), horizon=80).table
        assert points["ssb_proxy"] == pytest.approx(table["spawners"][-30:].mean(), rel=0.04)
        assert points["yield_proxy"] == pytest.approx(table["catch"][-30:].mean(), rel=0.04)

    def test_it_is_the_default_target(self, fit):
        assert project(fit, FISHED).target == noaa_points(fit, FISHED)["ssb_proxy"]

    def test_a_stock_that_the_proxy_would_ruin_has_no_target(self, fit):
        """Or any stock would pass for a healthy one."""
        points = noaa_points(fit, LIGHT)
        assert np.isnan([points["ssb_proxy"], points["ssb_ratio"]]).all()
        assert "is no target" in repr(points) and points.chance_too_high > 0.9
        at_fmsy = np.interp(points["fmsy"], points.curves["f"], points.curves["spawners"])
        assert project(fit, LIGHT).target == pytest.approx(at_fmsy, rel=0.1)


@pytest.mark.parametrize(
    ("file", "year", "fbar", "printed"),
    [
        ("asap_SNEMAYT.rdat", 2016, "4-5", [0.3439188, 0.5451536, 0.3604269]),
        ("asap_gb_haddock.rdat", 2018, "5-7", [0.3134298, 0.4804087, 0.3772879]),
        ("wham_fit.RData", 2015, None, [0.387889]),
    ],
)
def test_the_points_that_assessments_print(public, file, year, fbar, printed):
    life = read_life_history(public / "assessments" / file).resampling([year])
    each = PerRecruit.of(life, shares_in_mean(life, fbar))
    found = [each.f_leaving(0.4), each.f_leaving(0.3), each.f_at_slope(0.1)]
    np.testing.assert_allclose(found[: len(printed)], printed, rtol=0.01)


def test_mackerels_interval_is_sams_own(public):
    file = public / "assessments" / "sam_mackerel_fit.RData"
    fit = br.StockRecruit().fit(br.read_stock_recruit(file), seed=1)
    now = stock_status(fit, file, fbar="4-8").table.iloc[0]
    expected = 4_160_412 * np.exp(0.173924 * np.array([0, -1.96, 1.96]))
    np.testing.assert_allclose(now[["value", "lower", "upper"]].astype(float), expected, rtol=0.02)


def test_stock_synthesis_gives_the_error_of_its_spawners(public):
    life = read_life_history(public / "assessments" / "ss3_Report.sso")
    assert start.spawners_sd(life) == pytest.approx(1814.99 / 9552.99, rel=0.01)


@pytest.mark.slow
def test_a_report_opens_with_the_catch_and_has_one_unfished_stock(fit, tmp_path):
    life = read_life_history(FISHED)
    parts = Advice(life=life, ices=True, noaa=True, fbar=(3, 4), blim=2e4).sections(fit)
    tables = {part.file: part.table for part in parts}
    assert parts[0].file == "catch_options.csv"
    assert {"Blim", "F40%"} < set(tables["status.csv"]["reference"])
    catch = number(tables["catch_options.csv"].set_index("option")["catch"]["MSY rule"])
    assert parts[0].brief.lines()[0].startswith(f"The ICES MSY rule gives a catch of {catch} (")
    unfished = tables["reference_points.csv"].set_index("quantity")["median"]["s_unfished"]
    assert unfished == pytest.approx(tables["ices_curves.csv"]["spawners"][0])
    page = br.report(fit, tmp_path / "report.html", sections=parts).read_text("utf-8")
    methods = page.rpartition("Methods, for a paper")[2]
    assert all(words in methods for words in ("EqSim", "F40% was the proxy", "projected at age"))
    assert_headings_are_words(page)


@pytest.mark.slow
def test_the_command_in_a_batch(run, write, stock, tmp_path):
    table = pd.concat(dict.fromkeys("ab", stock.frame), names=["sea"]).droplevel(1)
    words = "--by sea --models ricker-iid --no-challenge --no-full --workers 1 --noaa --spr 0.5"
    life = write(FISHED.to_csv(index=False), "life.csv")
    out = tmp_path / "out"
    code, *_ = run(
        "stock-recruit", write(table.to_csv()), "--life-history", life, *words.split(), "--out", out
    )
    found = pd.read_csv(out / "noaa.csv")
    assert code == 0 and list(found) == ["group", "quantity", "value", "lower", "upper", "note"]
    assert {"f50", "f40", "f30", "f01", "fmax", "ofl"} < set(found["quantity"])
    assert "US reference points" in (out / "report.html").read_text("utf-8")
