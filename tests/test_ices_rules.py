"""ICES's own rules, and the one projection behind options, harvest rates and forecasts."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import bayesrecruit as br
from bayesrecruit.advice.fishing import MsyRule
from bayesrecruit.stock_recruit import (
    Advice,
    Catch,
    FishingMortality,
    catch_options,
    ices_points,
    project,
    read_life_history,
)
from tests.test_advice import LIFE

YEARS, M = np.arange(1985, 2021), 0.3
WEIGHT, MATURE, SELECTED = np.array([[0.05, 0.3, 0.6, 0.9], [0, 0.6, 1, 1], [0.1, 0.7, 1, 1]])


def assessed(f, recruits, first_age=1, spawning=0.0):
    """A simulated stock by year, and at age. Its first age is counted a year after spawning."""
    numbers, rows, series = 1000 * np.exp(-0.5 * np.arange(4)), [], []
    for i, year in enumerate(YEARS):
        z = f[i] * SELECTED + M
        spawners = numbers @ (WEIGHT * MATURE * np.exp(-spawning * z))
        series.append({"year": year, "ssb": spawners, f"recruits_age{first_age}": numbers[0]})
        at_age = {"numbers": numbers, "weight": WEIGHT, "maturity": MATURE}
        at_age |= {"fishing_mortality": z - M, "natural_mortality": M, "spawning_time": spawning}
        rows.append(pd.DataFrame({"year": year, "age": first_age + np.arange(4), **at_age}))
        left = numbers * np.exp(-z)
        numbers = np.array([recruits(spawners), *left[:2], left[2:].sum()])
    return pd.DataFrame(series).assign(simulated=True), pd.concat(rows, ignore_index=True)


def luck(sigma=0.3):
    rng = np.random.default_rng(0)
    return lambda spawners: 1000 * rng.lognormal(0, sigma)


def flat_fit(series, **options):
    return br.StockRecruit(curve="constant").fit(br.read_stock_recruit(series, **options), seed=1)


@pytest.fixture(scope="module")
def sinking():
    """Fished ever harder, so that its last stock is well below any that has been paired."""
    series, life = assessed(np.geomspace(0.1, 0.6, 36) + 4.0 * (YEARS > 2018), luck(), spawning=0.3)
    return flat_fit(series), life


@pytest.fixture(scope="module")
def curved(six):
    return six.fits["beverton-holt-ar1"]


def test_fp05_has_the_rule_and_caps_fmsy_and_its_range(curved):
    points = ices_points(curved, LIFE, fbar="3-4", blim=32_000)
    curves, fpa = points.curves, points["fpa"]
    assert fpa == points["fp05"] > 1.05 * points["fp05_without_rule"]
    for f, risks in (
        (fpa, "p_below_blim_with_rule"),
        (points["fp05_without_rule"], "p_below_blim"),
    ):
        assert np.interp(f, curves["f"], curves[risks]) == pytest.approx(0.05, abs=0.005)
    assert fpa < points["fmsy_uncapped"] < points["fmsy_upper_uncapped"]
    assert points["fmsy"] == points["fmsy_upper"] == points.advised_f == fpa
    lower, top = np.interp([points["fmsy_lower"], fpa], curves["f"], curves["landings"])
    assert lower / top == pytest.approx(0.95, abs=0.01)
    assert points.sensitivity.iloc[0].to_dict() == {n: points[n] for n in points.sensitivity}
    assert "capped at Fpa" in repr(points)
    for start, told in ((-0.2, False), (0.03, True)):
        risks = start + (0.05 - start) * curves["f"] / fpa
        words = " ".join(
            replace(points, curves=curves.assign(p_below_blim_with_rule=risks)).answer()
        )
        assert ("poorly fixed" in words) == ("by up to 25% either way" in words) == told


def test_a_precautionary_fmsy_is_not_capped(curved):
    points = ices_points(curved, LIFE, fbar="3-4", blim=3000, btrigger=30_000)
    for name in ("fmsy", "fmsy_lower", "fmsy_upper"):
        assert points[name] == points[f"{name}_uncapped"] < points["fpa"]
    assert "precautionary" not in repr(points) and "capped at" not in repr(points)


def test_the_msy_rule_leaves_an_even_chance_of_blim_or_allows_no_catch(curved):
    def under(plan, blim):
        life = read_life_history(LIFE).with_numbers(cv=0.2)
        return catch_options(curved, life, {"it": plan}, limit=blim)

    closed, fished = (
        under(FishingMortality(f), 2e4).decision["spawners"].item() for f in (0.0, 0.4)
    )
    free, cut, none = (
        under(MsyRule(0.4, error_cv=0, blim=blim), blim)
        for blim in (0.9 * fished, (closed + fished) / 2, 1.02 * closed)
    )
    assert free.decision["f"].item() == 0.4 and "Blim" not in repr(free)
    assert 0.1 < cut.decision["f"].item() < 0.3 and "even chance" in repr(cut)
    assert cut.decision["p_below_limit"].item() == pytest.approx(0.5, abs=0.02)
    assert none.decision["catch_upper"].item() == 0 and "allows no catch" in repr(none)
    assert none.table["f"].iloc[-1] > 0


def test_a_blim_that_the_data_leave_open_is_asked_for(sinking):
    fit, life = sinking
    points = ices_points(fit, life, fbar="3-4")
    given = points.table["value"].dropna().index
    assert given.str.endswith("uncapped").all() and "fmsy_uncapped" in given
    assert "Choose with --blim" in points.answer()[0] and not points.blim_rules["used"].any()
    assert list(points.options()) == ["No fishing", "Recent F"]
    assert len(points.plot(ax=Figure())) == 2
    with pytest.raises(br.InputError, match="choose one with blim="):
        catch_options(fit, life, points.options(), limit=points["blim"])


def test_a_vague_breakpoint_is_no_blim_and_a_sharp_one_is():
    def points(sigma):
        spawners = np.random.default_rng(2).permutation(np.geomspace(4e3, 2e5, 30))
        logs = np.log(np.minimum(spawners / 1.2e4, 1)) + np.random.default_rng(3).normal(
            0, sigma, 30
        )
        table = {"year_class": YEARS[:30], "spawners": spawners, "recruits": 5e4 * np.exp(logs)}
        fit = br.StockRecruit(curve="hockey-stick").fit(br.read_stock_recruit(table), seed=1)
        return ices_points(fit, LIFE, fbar="3-4")

    assert points(0.15)["blim"] == pytest.approx(1.2e4, rel=0.15)
    vague = points(1.3)
    assert np.isnan(vague["blim"]) and "could be anywhere from" in vague.answer()[0]


@pytest.mark.parametrize("interim", [None, [Catch(20), FishingMortality(0.1)]])
def test_options_harvest_rates_and_forecasts_are_one_projection(sinking, interim):
    fit, life = sinking
    advice = Advice(life=read_life_history(life), fishing=[FishingMortality(0)], interim=interim)
    tables = {part.file: part.table for part in advice.sections(fit)}
    options = tables["catch_options_by_year.csv"]
    rates = tables["projection.csv"].query("model == 'averaged'").groupby("harvest_rate")
    assert rates.get_group(0)["spawners"].tolist() == options["spawners"].tolist()
    assert rates.get_group(0.4)["spawners"].iloc[0] == options["spawners"][0]
    (forecast,) = tables["forecast.csv"].itertuples()
    assert (forecast.year_class, forecast.median) == (2020, options["recruits"][1])
    if interim is None:
        share = fit.data.known_spawners["spawners"][2020] / fit.data["spawners"].min()
        assert share < 0.7 and forecast.median == pytest.approx(1000 * share, rel=0.1)
        assert fit.predict(year_class=2020)["median"].item() == pytest.approx(
            forecast.median, rel=0.03
        )


def test_the_yield_of_a_harvest_rate_leaves_out_the_interim_year(sinking):
    assert project(*sinking, harvest_rates=0).decision["mean_yield"].tolist() == [0, 0]


def test_recruits_that_were_left_out_are_drawn_and_not_taken_from_the_numbers():
    series, life = assessed(np.full(36, 0.3), luck())
    series.loc[35, "recruits_age1"] = life.loc[140, "numbers"] = 2900.0
    series["assumed"] = 1 * (YEARS == 2020)
    drawn = catch_options(flat_fit(series), life, FishingMortality(0))
    assert drawn.table["recruits"][0] == pytest.approx(1000, rel=0.1)
    assert "year classes of 2019 were only assumed" in repr(drawn)
    life.loc[140, "numbers"] = 2000.0  # the user's own estimate
    own = project(flat_fit(series), life)
    assert own.forecast["year_class"].tolist() == [2020] and "only assumed" not in repr(own)


def test_numbers_with_no_year_are_of_the_files_last_even_if_its_recruits_are_left_out():
    series, life = assessed(np.full(36, 0.3), luck())
    fit = flat_fit(series.assign(assumed=1 * (YEARS >= 2019)))
    undated, yearly = (
        project(fit, table, interim=[]) for table in (life.tail(4).drop(columns="year"), life)
    )
    assert undated.year == yearly.year == 2020
    assert undated.forecast["year_class"].tolist() == [2018, 2019, 2020]
    assert undated.table["upper"][0] == pytest.approx(yearly.table["upper"][0])
    assert undated.table["upper"][0] > 1.05 * undated.table["lower"][0]


def test_late_spawners_paired_within_the_year_are_refused():
    series, life = assessed(np.full(36, 0.3), luck(), first_age=0, spawning=0.7)
    with pytest.raises(br.InputError, match="Give --lag 1"):
        project(flat_fit(series), life)


@pytest.mark.parametrize("states_its_age", [True, False])
def test_winter_rings_keep_their_lag_through_the_advice(states_its_age):
    series, life = assessed(np.linspace(0.1, 0.8, 36), luck(), first_age=0, spawning=0.7)
    if not states_its_age:
        series = series.rename(columns={"recruits_age0": "recruits"})
    fit = flat_fit(series, lag=1)
    future = project(fit, life, below_data="cautious")
    assert future.forecast["year_class"].tolist() == [2020]
    assert future.forecast["spawners"].item() == pytest.approx(series["ssb"].iloc[-1])
    assert ices_points(fit, life, fbar="2-3", blim="least").life.lag == 1


@pytest.mark.parametrize("factor", [10, 0.1])
@pytest.mark.parametrize("years", ["all", "last", "undated"])
def test_a_life_history_ten_times_off_is_refused(factor, years):
    series, life = assessed(np.full(36, 0.3), luck())
    fit = flat_fit(series)
    if years != "all":
        life = life.tail(4).drop(columns=["year"] * (years == "undated"))
    assert project(fit, life).table["spawners"][0] == pytest.approx(series["ssb"].iloc[-1])
    for column in ("numbers", "weight"):
        with pytest.raises(br.InputError, match="spawners' units"):
            project(fit, life.assign(**{column: life[column] * factor}))
    if years != "undated":
        both = life.assign(numbers=life["numbers"] * factor, weight=life["weight"] / factor)
        with pytest.raises(br.InputError, match="times the data's recruits"):
            ices_points(fit, both, fbar="3-4")
