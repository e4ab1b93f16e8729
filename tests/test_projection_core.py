"""The simulator behind all advice, against sums by hand and against other tools' results."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

import bayesrecruit as br
from bayesrecruit.advice import long_run
from bayesrecruit.advice.biology import shares_in_mean
from bayesrecruit.advice.dynamics import Recruitment, Stock
from bayesrecruit.advice.posterior_curves import tabulated
from bayesrecruit.advice.start import drawn
from bayesrecruit.goals.profiles import Yields, goal_range
from bayesrecruit.stock_recruit import (
    Catch,
    ControlRule,
    FishingMortality,
    HarvestRate,
    read_life_history,
)
from benchmarks import advice as published
from tests.test_advice import LIFE

N, W, MATURE, SELECTED = (
    LIFE[name].to_numpy() for name in ("numbers", "weight", "maturity", "selectivity")
)
M = 0.4


def stock_of(table=LIFE, *, years=3, draws=1, fbar=None, curve=None):
    life = read_life_history(table) if isinstance(table, pd.DataFrame) else table
    recruitment = Recruitment(curve or (lambda s: 0 * s + np.log(5e4)), np.zeros((years, draws)))
    life = life if "numbers" in life.cvs else life.with_numbers(cv=0)
    numbers = drawn(life, draws, np.random.default_rng(0)).numbers
    return Stock(life, shares_in_mean(life, fbar), numbers, recruitment, np.random.SeedSequence(1))


def caught(f_at_age):
    return f_at_age / (f_at_age + M) * (1 - np.exp(-f_at_age - M))


def test_a_year_by_baranovs_equation_with_discards_and_late_spawning():
    landed = np.array([0, 0.5, 1, 1])
    table = LIFE.assign(m_spwn=0.5, f_spwn=0.25, landed_share=landed, landed_weight=W + 0.1)
    paths = stock_of(table, fbar="2-3").run(FishingMortality(0.4))
    f = 0.4 * SELECTED / 0.8
    assert paths.catch[0].item() == pytest.approx(N @ (caught(f) * W))
    assert paths.landings[0].item() == pytest.approx(N @ (caught(f) * landed * (W + 0.1)))
    each, left = W * MATURE * np.exp(-0.5 * M - 0.25 * f), N * np.exp(-f - M)
    older = np.array([5e4, left[0], left[1], left[2] + left[3]])
    assert paths.spawners[:2].ravel() == pytest.approx([N @ each, older @ each])


def test_each_year_has_its_own_fishing_and_the_last_holds():
    paths = stock_of(years=5).run([Catch(5000), HarvestRate(0.2), FishingMortality(0.1)])
    assert paths.catch[0].item() == pytest.approx(5000)
    assert N @ (caught(paths.f[0].item() * SELECTED) * W) == pytest.approx(5000)
    assert paths.f[1:].ravel() == pytest.approx([-np.log(0.8), 0.1, 0.1, 0.1])
    assert not paths.short.any()


def test_a_catch_that_the_stock_cannot_supply_is_marked():
    paths = stock_of().run(Catch(1e5))
    assert paths.short.all() and (paths.f == 3).all()
    assert paths.catch[0].item() == pytest.approx(N @ (caught(3 * SELECTED) * W))


def test_a_catch_counts_the_young_of_the_same_year():
    table = LIFE.assign(age=LIFE["age"] - 1, spawning_time=0.5, selectivity=1.0)
    paths = stock_of(table, curve=lambda s: s + np.log(3)).run(Catch(4000))
    assert paths.catch.ravel() == pytest.approx(4000, rel=1e-3)
    assert paths.recruits[1:] == pytest.approx(3 * paths.spawners[1:])


def test_a_rule_cuts_f_below_its_trigger_and_errs_as_asked():
    spawners = N @ (W * MATURE)
    cut = stock_of().run(ControlRule(0.3, 2 * spawners, error_cv=0)).f[0].item()
    assert cut == pytest.approx(0.15)
    errors = np.log(stock_of(draws=20_000).run(ControlRule(0.3, 0, 0.2, 0.6)).f[:, 0] / 0.3)
    assert errors.std(axis=1) == pytest.approx(0.2 / 0.8, rel=0.02)
    assert np.corrcoef(errors)[1, 2] == pytest.approx(0.6, abs=0.02)


def test_a_cv_of_the_numbers_is_that_of_the_stock():
    life = read_life_history(LIFE).with_numbers(cv=0.3)
    spawners = stock_of(life, draws=20_000).run(FishingMortality(0)).spawners[0]
    assert spawners.std() / spawners.mean() == pytest.approx(0.3, rel=0.03)
    assert np.median(spawners) == pytest.approx(N @ (W * MATURE), rel=0.01)


def test_a_resampled_year_keeps_its_values_together():
    years = [
        LIFE.assign(year=year, weight=W * size, maturity=MATURE * mature)
        for year, size, mature in [(2000, 9, 1), (2001, 1, 1), (2002, 2, 0.25)]
    ]
    life = read_life_history(pd.concat(years)).resampling("2001-2002")
    spawners = stock_of(life, draws=200).run(FishingMortality(0)).spawners[0] / (N @ (W * MATURE))
    assert np.unique(spawners.round(6)).tolist() == [0.5, 1.0]


def test_without_noise_the_long_run_is_the_analytic_equilibrium():
    a, b, life = 4.0, 5e-5, read_life_history(LIFE.assign(spawning_time=0.3))

    def equilibrium(f):
        z = f * SELECTED + M
        alive = np.append(1, np.exp(-z[:-1].cumsum()))
        alive[-1] /= 1 - np.exp(-z[-1])
        each = alive @ (W * MATURE * np.exp(-0.3 * z))
        spawners = max(a * each - 1, 0) / b
        return spawners, spawners / each * (alive @ (caught(f * SELECTED) * W))

    curve = tabulated(lambda s: np.log(a) + s - np.log1p(b * np.exp(s)), np.array([5e3, 8e4]), 2)
    recruitment, rule = Recruitment(curve, np.zeros((200, 2))), ControlRule(0, error_cv=0)
    stock = long_run.unfished(
        life, shares_in_mean(life, None), recruitment, 5e4, np.random.SeedSequence(0)
    )
    run = long_run.LongRun.of(stock, long_run.f_values(stock, 1e4, rule), rule)
    best = optimize.minimize_scalar(lambda f: -equilibrium(f)[1], bounds=(0, 1)).x
    ends = [
        optimize.brentq(lambda f: equilibrium(f)[1] - 0.95 * equilibrium(best)[1], *side)
        for side in ((0, best), (best, 2))
    ]
    assert run.msy() == pytest.approx([best, *ends], abs=0.005)
    flim = optimize.brentq(lambda f: equilibrium(f)[0] - 1e4, 0, 2)
    assert run.each_flim(1e4) == pytest.approx(flim, abs=0.005)
    assert run.f_at_risk(1e4, 0.5) == pytest.approx(flim, abs=0.005)
    assert run.spawners[5, -1, 0] == pytest.approx(equilibrium(run.f[5])[0], rel=1e-3)


def test_a_long_lived_stock_is_at_its_equilibrium_too():
    ages, m, a, b = np.arange(1, 71), 0.025, 0.2, 2e-3
    weight, mature = (1 - np.exp(-0.04 * ages)) ** 3 * 4, 1.0 * (ages >= 30)
    table = {"age": ages, "weight": weight, "maturity": mature, "selectivity": mature}
    life = read_life_history(pd.DataFrame(table).assign(natural_mortality=m, numbers=1.0))

    def equilibrium(f):
        z = f * mature + m
        alive = np.append(1, np.exp(-z[:-1].cumsum()))
        alive[-1] /= 1 - np.exp(-z[-1])
        each = alive @ (weight * mature)
        spawners = max(a * each - 1, 0) / b
        return spawners, spawners / each * (alive @ (f * mature / z * -np.expm1(-z) * weight))

    recruitment = Recruitment(lambda s: np.log(a) + s - np.log1p(b * np.exp(s)), np.zeros((200, 1)))
    seed, rule = np.random.SeedSequence(0), ControlRule(0, error_cv=0)
    stock = long_run.unfished(life, shares_in_mean(life, None), recruitment, 90.0, seed)
    run = long_run.LongRun.of(stock, long_run.f_values(stock, 500, rule), rule)
    best = optimize.minimize_scalar(lambda f: -equilibrium(f)[1], bounds=(0, 0.1)).x
    flim = optimize.brentq(lambda f: equilibrium(f)[0] - 500, 0, 1)
    assert [run.msy()[0], run.f_at_risk(500, 0.5)] == pytest.approx([best, flim], rel=0.01)
    for off in (0.87, 1.15):
        assert off * long_run.peak_factor(stock, off * best, rule) == pytest.approx(1, abs=0.01)
        closer = long_run.risk_factor(stock, off * flim, rule, 500, 0.5)
        assert off * closer == pytest.approx(1, abs=0.01)


def test_without_a_plus_group_the_oldest_fish_die():
    life = replace(read_life_history(LIFE), plus_group=False)
    assert life.per_recruit()[0] == pytest.approx(np.exp(-M * np.arange(4)) @ (W * MATURE))
    second = stock_of(life).run(FishingMortality(0)).spawners[1].item()
    assert second == pytest.approx(np.exp(-M) * N[:-1] @ (W * MATURE)[1:])


def test_fish_aged_in_winter_rings_come_from_the_year_before():
    life = read_life_history(LIFE.assign(age=LIFE["age"] - 1, spawning_time=0.7))
    stock = stock_of(replace(life, born_year_before=True), years=4, curve=lambda s: s + np.log(3))
    paths = stock.run(FishingMortality(0.2))
    assert paths.recruits[1:] == pytest.approx(3 * paths.spawners[:-1])


def test_the_profiles_of_rickers_curve():
    height, fall = np.array([1.0, 2.0, -0.5, 1.0]), np.array([1e-4, 3e-4, 1e-4, -1e-6])
    yields = Yields.of(lambda s: height + s - fall * np.exp(s), 4, 2e4)
    best = (1 - special.lambertw(np.exp(1 - height[:2])).real) / fall[:2]
    assert yields.s_msy == pytest.approx([*best, 0, np.inf], rel=1e-4)
    assert yields.most_recruits[:2] == pytest.approx((np.exp(height - 1) / fall)[:2])
    found = yields.profiles(np.array([100, best[0], 5e4]), (0.9,)).groupby("profile")
    assert found["probability"].apply(list)[["yield", "overfishing"]].tolist() == [
        [0, 0.25, 0],
        [0.75, 0.25, 0.25],
    ]


def test_a_goal_is_one_unbroken_range():
    chances = np.array([0.85, 0.1, 0.8, 0.95, 0.9, 0.2])
    assert goal_range(np.arange(6), chances, 0.8) == (2, 4)
    assert np.isnan(goal_range(np.arange(6), chances, 0.99)).all()


@pytest.mark.parametrize(
    "make", [lambda: Catch(-1), lambda: HarvestRate(20), lambda: FishingMortality("0.2")]
)
def test_impossible_fishing_is_refused(make):
    with pytest.raises(br.InputError):
        make()


def test_eqsims_saithe(public):
    both = published.eqsim(public).drop("ricker_share")
    assert (both["ours"] - both["published"]).abs().max() < 0.03


@pytest.mark.parametrize("example", [1, 2])
def test_agepros_examples(public, example):
    both = published.agepro(example, public)
    gaps = (both["ours"] / both["published"] - 1).abs().max()
    assert gaps["p50"] < 0.02 and gaps.max() < 0.05


def test_speel_lakes_profiles(public):
    gaps = published.speel(public)
    assert gaps["theirs"].max() < 0.005 and gaps["ours"].filter(regex="^o[yf]").max() < 0.005
