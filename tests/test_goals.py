"""Escapement goals and Smsy: which models they rest on, and that there is one of each."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import special

import bayesrecruit as br
from bayesrecruit.goals.profiles import Yields
from bayesrecruit.presentation.numbers import number
from bayesrecruit.stock_recruit import escapement_goal, reference_points

PEAK = 9000


def broods(log_alpha, sigma, seed):
    """Escapements near the top of the curve, where recruitment seems not to depend on them."""
    rng = np.random.default_rng(seed)
    spawners = PEAK * rng.lognormal(0, 0.4, 36)
    recruits = spawners * np.exp(log_alpha - spawners / PEAK + rng.normal(0, sigma, 36))
    table = {"brood_year": np.arange(1980, 2016), "spawners": spawners, "recruits": recruits}
    return br.read_stock_recruit(pd.DataFrame(table).assign(simulated=True))


def best_rate(height):
    return 1 - special.lambertw(np.exp(1 - height)).real


@pytest.fixture(scope="module")
def level():
    return br.compare(
        br.StockRecruit.candidates(), broods(1.5, 0.4, 0), seed=1, leave_future_out=False
    )


def test_a_goal_rests_on_rickers_curve_where_constant_recruitment_has_the_weight(level):
    assert level.share(lambda model: model.curve == "ricker") < 0.5
    goal, true = escapement_goal(level), PEAK * best_rate(1.5 + 0.4**2 / 2)
    assert goal.lower < true < goal.upper
    assert goal.ranges["s_msy"][0] == pytest.approx(true, rel=0.2)
    assert goal.ranges["curve"].tolist()[:3] == ["Ricker"] * 3
    assert set(goal.ranges["curve"]) == {"Ricker", "Beverton-Holt", "Depensatory"}


def test_a_goal_needs_a_curve_and_takes_the_users_own(level):
    with pytest.raises(br.InputError, match="Constant recruitment has no Smsy"):
        escapement_goal(level.fits["constant-iid"])
    others = br.Comparison(
        [level.fits["constant-iid"], level.fits["beverton-holt-iid"]], challenge=False
    )
    own, alone = (escapement_goal(each) for each in (others, level.fits["beverton-holt-iid"]))
    assert own.profiles.equals(alone.profiles) and "Beverton-Holt curves" in own.answer()[1]


@pytest.mark.parametrize("flags", ["", "--median-recruits", "--below-data cautious"])
def test_one_smsy_is_in_every_file_and_sentence(run, write, level, tmp_path, flags):
    words = f"--same-units --no-challenge --no-leave-future-out --quiet {flags}".split()
    words += ["--models", "constant-iid,beverton-holt-iid,ricker-iid", "--out", tmp_path]
    code, printed, _ = run("stock-recruit", write(level.data.to_csv()), *words)
    points = pd.read_csv(tmp_path / "reference_points.csv", index_col="quantity")["median"]
    in_goal = pd.read_csv(tmp_path / "escapement_goal.csv")["s_msy"].dropna().tolist()
    assert code == 0 and in_goal == [points["s_msy"]]
    told = re.findall(r"Smsy is ([\d,]*\d)", printed)
    assert told == [number(points["s_msy"])]


@pytest.mark.parametrize("mean", [True, False])
def test_the_profiles_and_points_are_those_of_the_draws(six, mean):
    fit = six.fits["ricker-ar1"]
    height, beta = fit.draws["alpha"] + mean * fit.draws["sigma"] ** 2 / 2, fit.draws["beta"]
    best, viable = -best_rate(height) / beta, (beta < 0) & (height > 0)
    good = 4e4 * np.expm1(height + beta * 4e4) > 0.9 * best * np.expm1(height + beta * best)
    found = escapement_goal(fit, spawners=[4e4], mean=mean).profiles
    row = found.query("profile == 'yield' and share == 0.9").iloc[0]
    assert row["probability"] == pytest.approx((good & viable).mean(), abs=1e-3)
    assert row["recruitment"] == ("mean" if mean else "median")
    points = reference_points(fit, same_units=True, mean=None if mean else False)["median"]
    assert points["s_msy"] == pytest.approx(np.median(best[viable]), rel=1e-3)


def test_a_curve_that_bends_upwards_has_no_smsy():
    bends = np.array([-1.0, 1e-3, 0.7, 1.0, 30.0])
    yields = Yields.of(lambda logs: 1.5 + logs + bends * np.exp(logs), len(bends), largest=1.0)
    assert yields.s_msy.tolist() == pytest.approx([best_rate(1.5), *[np.inf] * 4], rel=1e-4)


@pytest.mark.slow
def test_a_goal_follows_a_clear_fall_in_productivity():
    data = broods(np.where(np.arange(36) < 18, 2.4, 1.0), 0.2, 1)
    fallen = br.compare(br.StockRecruit.candidates()[::2], data, seed=1, leave_future_out=False)
    points = reference_points(fallen, same_units=True)
    assert points.loc["u_msy", "median"] == pytest.approx(best_rate(1.02), abs=0.06)
    assert "productivity of 2015" in repr(escapement_goal(fallen))


@pytest.mark.slow
def test_speel_lakes_goal_is_near_alaskas_at_its_average_productivity(public):
    """Alaska's is for all the years. Ours also weighs a fall in productivity, and so is lower."""
    data = br.read_stock_recruit(public / "salmon_models/ss_speel_sockeye/brood_table.csv")
    speel = br.compare(br.StockRecruit.candidates(), data, seed=0, leave_future_out=False)
    goal = escapement_goal(speel)
    lasting = goal.ranges.set_index("change").loc["the average productivity of all the years"]
    assert lasting["best_spawners"] == pytest.approx(5946, rel=0.15)
    assert 4000 < goal.ranges["s_msy"][0] < lasting["best_spawners"]
