"""Catch options, and all the advice from commands and batches."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import bayesrecruit as br
from bayesrecruit.advice.starting_numbers import Incoming
from bayesrecruit.stock_recruit import (
    Advice,
    Catch,
    ControlRule,
    FishingMortality,
    catch_options,
    ices_points,
    project,
    read_life_history,
)
from tests.test_advice import LIFE
from tests.test_life_tables import by_year

POINTS = ["blim", "bpa", "fmsy", "fmsy_lower", "fmsy_upper", "fp05", "fpa", "flim", "msy_btrigger"]
EXPOSED = LIFE.assign(selectivity=1.0)


@pytest.fixture(scope="module")
def flat(six):
    return six.fits["constant-iid"]


@pytest.fixture(scope="module")
def curved(six):
    return six.fits["beverton-holt-ar1"]


def test_the_command_writes_the_points_the_options_and_the_goal(run, write, stock, tmp_path):
    life = write(LIFE.to_csv(index=False), "life.csv")
    words = "--models ricker-iid --no-challenge --no-leave-future-out --ices --fbar 3-4 --blim 2e4"
    words += " --fishing catch=5000,F=0.1 --rebuild-by 2033 --target 5e4 --numbers-cv 0.2"
    words += " --same-units --proposed-goal 3e4,5e4"
    out = tmp_path / "out"
    code, printed, _ = run(
        "stock-recruit", write(stock.to_csv()), "--life-history", life, *words.split(), "--out", out
    )
    assert code == 0 and "The highest F from 2021" in printed.splitlines()[1]
    points = pd.read_csv(out / "ices.csv", index_col="quantity")["value"]
    assert list(points.index[: len(POINTS)]) == POINTS
    assert points["fmsy_lower"] < points["fmsy"] < points["fmsy_upper"]
    assert points["fp05_without_rule"] < points["flim"]
    assert points["bpa"] == points["msy_btrigger"] == pytest.approx(2e4 * np.exp(1.645 * 0.2))
    curves = pd.read_csv(out / "ices_curves.csv")
    risk = np.interp(points["fp05"], curves["f"], curves["p_below_blim_with_rule"])
    assert risk == pytest.approx(0.05, abs=0.005)
    assert (curves["p_below_blim_with_rule"] <= curves["p_below_blim"] + 1e-3).all()
    options = pd.read_csv(out / "catch_options.csv", index_col="option")
    assert options.loc["catch = 5000, then F = 0.1", "catch"] == pytest.approx(5000)
    assert options.loc["Rebuild by 2033", "p_rebuilt"] == pytest.approx(0.5, abs=0.002)
    profiles = pd.read_csv(out / "profiles.csv")
    assert list(profiles)[:5] == ["profile", "share", "spawners", "probability", "recruitment"]
    assert set(profiles["profile"]) == {"yield", "recruits", "overfishing"}
    page = (out / "report.html").read_text("utf-8")
    assert all(title in page for title in ("The choice of Blim", "The proposed goal"))
    assert page.partition("<details id")[0].count("Below the least stock seen") == 1


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--ices --fbar 2-3", "need --life-history"),
        ("--ices --life-history LIFE", "--fbar 3-6"),
        ("--ices --life-history LIFE --fbar 3-6", "ages 1-4"),
        ("--ices --life-history LIFE --fbar 2,4", "as '2-4'"),
        ("--ices --life-history LIFE --fbar 2-3 --blim lowest", "large-year-class"),
        ("--life-history LIFE --fishing catch=5,000", "commas only between the years"),
        ("--life-history LIFE --blim 9000", "apply only with"),
        ("--life-history LIFE --numbers-cv 20", "a fraction"),
        ("--numbers-cv 0.2", "needs --life-history"),
        ("--proposed-goal 1,2", "needs --same-units"),
    ],
)
def test_bad_options_are_refused_before_any_fit(run, write, stock, tmp_path, words, message):
    life = write(LIFE.to_csv(index=False), "life.csv")
    words = [life if word == "LIFE" else word for word in words.split()]
    code, _, err = run("stock-recruit", write(stock.to_csv()), *words, "--out", tmp_path / "out")
    assert code == 2 and message in err and not (tmp_path / "out").exists()


def test_constant_recruitment_does_not_make_any_fishing_safe(flat):
    points = ices_points(flat, EXPOSED, fbar="1-4", blim="least")
    assert points["fp05_without_rule"] < points["flim"] < 1.5
    assert points.curves["landings"].iloc[-1] < 1e-3 * points.curves["landings"].max()
    assert points.sensitivity.loc["hopeful", "fmsy_upper"] >= points["fmsy_upper"]
    assert "constant recruitment cannot hold" in repr(points)
    assert points.blim_rules["used"].tolist() == [False, True, False]
    drawn = [line.get_xdata()[0] for line in points.plot("blim", ax=Figure()).lines[2:]]
    assert drawn == points.blim_rules["value"].tolist()
    for recent in (None, "2011-2020"):
        future = project(flat, EXPOSED, harvest_rates=0.9, horizon=40, recent_recruits=recent)
        assert future.table["spawners"].iloc[-1] < 1


@pytest.mark.parametrize("factor", [1e3, 1e-3])
def test_numbers_in_other_units_than_the_recruits_are_refused(curved, factor):
    """The spawning stock that they give is right, so that alone would not show it."""
    life = LIFE.assign(numbers=LIFE["numbers"] * factor, weight=LIFE["weight"] / factor)
    with pytest.raises(br.InputError, match="same units"):
        project(curved, life)
    with pytest.raises(br.InputError, match="spawners' units"):
        ices_points(curved, life, fbar=3)


def test_a_blim_in_other_units_is_refused(curved):
    with pytest.raises(br.InputError, match="A Blim of 20 is far from"):
        ices_points(curved, LIFE, fbar=3, blim=20)


def test_a_catch_that_cannot_be_supplied_and_a_target_out_of_reach(curved):
    options = catch_options(curved, LIFE, {"small": Catch(1000), "huge": Catch(9e4)}, target=1e6)
    assert options.decision["p_short"].tolist() == [0, 1]
    assert "may not supply the catch even at an F of 3: 'huge' from 2021" in repr(options)
    assert np.isnan(options.rebuilding().f) and "No F gives" in repr(options.rebuilding())


def test_recent_recruits_are_the_years_own(curved):
    options = catch_options(curved, LIFE, FishingMortality(0), recent_recruits=range(2016, 2021))
    median = np.median(curved.data["recruits"][-5:])
    assert options.table["recruits"][1:].to_numpy() == pytest.approx(median, rel=0.03)


def test_an_assessments_last_year_is_already_fished(curved):
    table = by_year()
    table["year"] += 1
    options = catch_options(curved, table, FishingMortality(0.1), fbar="3-4")
    assert options.year == 2022 and options.table["f"][:2].tolist() == pytest.approx([0.5, 0.1])
    assert catch_options(curved, table, FishingMortality(0.1), interim=[]).year == 2021
    table.loc[16:, "harvest"] = f = np.array([0.1, 0.6, 0.2, 0.6])
    left = LIFE["numbers"].to_numpy() * np.exp(-f - 0.4)
    spawners = left @ [0.3 * 0.5, 0.5, 0.8, 0.8]
    for fbar in (None, "1-2"):
        closed = catch_options(curved, table, FishingMortality(0), fbar=fbar)
        assert closed.table["spawners"][1] == pytest.approx(spawners)


def test_options_that_read_the_same_are_both_kept(curved):
    rules = [ControlRule(0.3, 3e4, error_cv=cv) for cv in (0, 0.4)]
    options = catch_options(curved, LIFE, rules)
    assert len(options.decision) == 2 and "(2)' is missed by an assessment error" in repr(options)


def test_a_trend_in_a_covariate_does_not_run_for_centuries(stock):
    warming = 0.03 * np.arange(40) + np.random.default_rng(0).normal(0, 0.2, 40)
    data = br.read_stock_recruit(stock.frame.assign(sst=warming), covariates="sst")
    draws = dict.fromkeys(["sigma", "log_recruitment", "trend"], np.zeros(500))
    draws["effect"] = np.ones((500, 1))
    model = br.StockRecruit(curve="constant", covariates=["sst"])
    spread = model.lasting_deviations(draws, data, 200, np.random.default_rng(0), {}).std(axis=0)
    assert spread[-1] < 1.5 * spread[10]


def test_a_forecast_gives_the_youngest_fish(curved):
    born, values = np.arange(2017, 2022), np.array([1e4, 2e4, 3e4, 4e4, 7e4])
    assessed = np.array([4e4, 4e4, np.nan, np.nan, np.nan])
    forecast = Incoming(born, np.tile(values, (9, 1)), assessed, True, True)
    life = replace(read_life_history(LIFE), forecast=forecast)
    table = catch_options(curved, life, FishingMortality(0)).table
    assert table["recruits"][:2].tolist() == [4e4, 7e4]
    numbers = [4e4, 3e4 * np.exp(-0.4), *LIFE["numbers"][2:]]
    assert table["spawners"][0] == pytest.approx(numbers @ life.spawning())
    with pytest.raises(br.InputError, match="forecast's stock series"):
        project(curved, replace(life, forecast=replace(forecast, assessed=assessed / 1000)))


@pytest.mark.slow
def test_a_forecast_must_be_of_the_first_age(curved):
    fit = br.YearClassForecast().fit(br.datasets.icelandic_cod(), seed=1)
    with pytest.raises(br.InputError, match="numbers at age 4"):
        read_life_history(LIFE).with_forecast(fit)
    with pytest.raises(br.InputError, match="YearClassForecast"):
        read_life_history(LIFE).with_forecast(curved)
    found = read_life_history(LIFE.assign(age=LIFE["age"] + 3)).with_forecast(fit).forecast
    assert np.median(found.draws, axis=0) == pytest.approx(fit.predict()["median"].to_numpy())


def test_a_batch_gives_each_group_its_own_advice(run, write, stock, curved, tmp_path):
    stocks = pd.concat([stock.frame.assign(river=name) for name in "abc"])
    lives = [LIFE.assign(river="a"), LIFE.assign(river="b", weight=LIFE["weight"] * 1000)]
    life = write(pd.concat(lives).to_csv(index=False), "life.csv")
    words = "--by river --models beverton-holt-ar1 --no-challenge --no-full --workers 1 --seed 1"
    command = ["stock-recruit", write(stocks.to_csv(index=False)), "--life-history", life]
    command += [*words.split(), "--out", tmp_path / "out"]
    code, printed, _ = run(*command)
    assert code == 3 and "There is no advice for b, c" in printed
    groups = pd.read_csv(tmp_path / "out/groups.csv")
    assert groups["status"].tolist() == ["ok", "no advice", "no advice"]
    assert len(pd.read_csv(tmp_path / "out/comparison.csv")) == 3
    decision = pd.read_csv(tmp_path / "out/decision.csv")
    assert set(decision["group"]) == {"a"}
    alone = project(curved, LIFE).decision["p_rebuilt"]
    assert decision["p_rebuilt"].tolist() == pytest.approx(alone.tolist())


def test_a_batch_is_not_reused_for_other_advice():
    life, draws = read_life_history(by_year()), np.ones((2000, 4))
    other = draws.copy()
    other[1000, 2] = 2
    lives = (life.with_numbers(draws), life.with_numbers(draws.copy()), life.with_numbers(other))
    first, same, different = (Advice(life=each).digest() for each in lives)
    assert first == same != different
