"""The further stock-recruit options, reference points and projections."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import special, stats

import bayesrecruit as br
from bayesrecruit.cli import main
from bayesrecruit.families.stock_recruit import productivity
from bayesrecruit.statespace import kalman
from tests.helpers import assert_covers, assert_gradient, derived

slow = pytest.mark.slow
LIFE = pd.DataFrame(
    {
        "age": [1, 2, 3, 4],
        "weight": [0.1, 0.3, 0.5, 0.8],
        "maturity": [0, 0.5, 1, 1],
        "selectivity": [0.1, 0.6, 1, 1],
        "natural_mortality": 0.4,
        "numbers": [5e4, 3e4, 2e4, 1e4],
    }
)


def alone(fit):
    return br.Comparison([fit], leave_future_out=False)


def beverton_holt(fit):
    """a and b of R = a S / (1 + b S)."""
    z, s_max = fit.draws["relative_steepness"], fit.data["spawners"].max()
    r_max = derived(fit.model, fit.data, fit.draws)["r_max"]
    return np.array([4 * z * r_max, 5 * z - 1]) / (s_max * (1 - z))


@slow
@pytest.mark.parametrize(
    ("options", "truth"),
    [
        ({"curve": "hockey-stick"}, {"relative_breakpoint": 0.4}),
        (
            {"curve": "shepherd", "covariates": ["sst"], "degrees_of_freedom": 4},
            {"relative_threshold": 0.4, "degree": 2, "effect": 0.3},
        ),
        ({"curve": "ricker", "drift": True}, {"compensation": 1, "sigma_drift": 0.15}),
    ],
)
def test_recovery(options, truth):
    frame = br.datasets.simulated_stock(years=100).frame.assign(
        sst=np.random.default_rng(1).normal(size=100)
    )
    model = br.StockRecruit(**options)
    data = model.simulate(
        br.read_stock_recruit(frame, covariates="sst"), {"sigma": 0.3, **truth}, seed=1
    )
    assert_gradient(model, data)
    fit = model.fit(data, seed=1)
    assert_covers(fit, "sigma", *(name for name in data.truth if name.split("[")[0] in truth))
    assert np.isfinite(fit.predict(year_class=2081, spawners=5e4)["upper"]).all()


@slow
def test_known_spawner_error_removes_the_bias():
    rng = np.random.default_rng(0)
    stock = rng.lognormal(0, 0.5, 150)
    table = {
        "year_class": list(range(1850, 2000)),
        "S": stock * rng.lognormal(0, 0.4, 150),
        "R": stock * rng.lognormal(0, 0.3, 150),
    }
    naive, aware = (
        br.StockRecruit(curve="ricker", spawner_error=sd)
        .fit(br.read_stock_recruit(table), seed=1)
        .summary(level=0.99)
        for sd in (0, 0.4)
    )
    assert (
        aware.loc["beta", "lower"] < 0 < aware.loc["beta", "upper"]
        and naive.loc["beta", "upper"] < 0
    )


@pytest.mark.parametrize("step", [1, 2])
def test_drift_is_a_walk_that_ends_at_0(step):
    years = 2009 - step * np.array([9, 8, 5, 4, 0])
    system, y = productivity.drifting_system(years, step), np.array([0.3, -0.2, 0.9, 0.1, 0.4])
    theta = system.pack(
        productivity.drift_blocks(
            np.zeros(5), np.ones(5), {"sigma": 0.5, "phi": 0.6, "sigma_drift": 0.2}
        )
    )[0]
    covariance = 0.25 * 0.6 ** (np.abs(years[:, None] - years) / step) + 0.04 * np.minimum.outer(
        2009 - years, 2009 - years
    )
    assert kalman.forward(theta, *system.program, y)[0].sum() == pytest.approx(
        stats.multivariate_normal(cov=covariance).logpdf(y)
    )


def test_reference_points_match_their_formulas(six):
    fit = six.fits["beverton-holt-iid"]
    a, b = beverton_holt(fit)
    points = br.stock_recruit.reference_points(alone(fit), spawners_per_recruit=2)["median"]
    expected = {
        "s_half_max": 1 / b,
        "s_unfished": (2 * a - 1) / b,
        "steepness_unfished": 2 * a / (4 + 2 * a),
    }
    assert points[list(expected)].to_dict() == pytest.approx(
        {k: np.median(v) for k, v in expected.items()}, rel=2e-3
    )

    fit = six.fits["ricker-iid"]
    alpha, beta = (fit.draws[name][fit.draws["beta"] < 0] for name in ("alpha", "beta"))
    rate = 1 - special.lambertw(np.exp(1 - alpha)).real
    gen = special.lambertw(-rate * np.exp(-alpha)).real / beta
    points = br.stock_recruit.reference_points(alone(fit), same_units=True, mean=False)["median"]
    assert points[["u_msy", "s_msy", "s_gen"]].tolist() == pytest.approx(
        np.median([rate, -rate / beta, gen], axis=1), rel=2e-3
    )


def test_an_undefined_point_is_blank_and_says_why(six):
    curve = alone(six.fits["beverton-holt-iid"])
    failing = br.stock_recruit.reference_points(curve, spawners_per_recruit=1e-3).loc["s_unfished"]
    assert np.isnan(failing["median"]) and "cannot replace itself" in failing["note"]
    points = br.stock_recruit.reference_points(curve, spawners_per_recruit=50)
    assert "Outside the observed" in points.loc["s_unfished", "note"]


def test_constant_recruitment_gives_no_parameter_of_a_curve(six):
    flat, curve = six.fits["constant-ar1"], six.fits["beverton-holt-ar1"]
    mostly_flat = br.Comparison(
        [flat, curve],
        prior_probabilities={"constant-ar1": 1e6, "beverton-holt-ar1": 1},
        challenge=False,
    )
    assert mostly_flat.weights()["constant-ar1"] > 0.9
    shape = ["s_half_max", "steepness_unfished"]
    mixed, own, none = (
        br.stock_recruit.reference_points(each, spawners_per_recruit=2)["median"][shape]
        for each in (mostly_flat, curve, flat)
    )
    assert mixed.to_dict() == own.to_dict() and none.isna().all()


def test_constant_recruitment_is_predicted_to_fall_below_the_data(six):
    flat, least = six.fits["constant-iid"], six.data["spawners"].min()
    found = flat.predict(spawners=[least / 4, least, 2 * least])
    for column in ("median", "curve", "mean"):
        assert (found[column] / found[column][1]).tolist() == pytest.approx([0.25, 1, 1])


@pytest.mark.parametrize("first_age", [0, 1, 3])
def test_the_projection_reaches_the_analytic_equilibrium(six, first_age):
    fit = six.fits["beverton-holt-iid"]
    # No noise, and no curve so nearly straight that it takes centuries to settle.
    draws = fit.groups["posterior"]
    draws = draws.assign(
        sigma=0 * draws["sigma"], relative_steepness=draws["relative_steepness"].clip(0.35)
    )
    calm = replace(fit, groups=fit.groups | {"posterior": draws})
    life = br.stock_recruit.read_life_history(LIFE.assign(age=LIFE["age"] - 1 + first_age))
    options = {
        "harvest_rates": [0.2],
        "horizon": 200,
        "extrapolate": True,
        "recent_spawners": {2021: 4e4, 2022: 4e4},
    }
    last = br.stock_recruit.project(alone(calm), life, **options).table.iloc[-1]
    (a, b), (spawning, catch) = beverton_holt(calm), life.per_recruit(0.2)
    stock = np.maximum(a * spawning - 1, 0) / b
    assert [last["spawners"], last["mean_yield"]] == pytest.approx(
        [np.median(stock), np.mean(stock / spawning * catch)], rel=2e-3
    )


def test_the_decision_table(six):
    life = br.stock_recruit.read_life_history(LIFE)
    table = br.stock_recruit.project(six, life).decision
    averaged, each = table.loc["averaged"], table.drop("averaged")
    assert averaged["p_rebuilt"].is_monotonic_decreasing and averaged["mean_yield"].iloc[0] == 0
    np.testing.assert_allclose(
        (each["p_rebuilt"] * each["model_weight"]).groupby("harvest_rate").sum(),
        averaged["p_rebuilt"],
        atol=0.03,
    )
    with pytest.raises(br.InputError, match="spawners' units"):
        br.stock_recruit.project(
            six, br.stock_recruit.read_life_history(LIFE.assign(weight=LIFE["weight"] * 1000))
        )


@slow
def test_pooled_stocks_give_a_short_series_a_prior(stock):
    model = br.StockRecruit(curve="ricker", prior={"alpha": "Normal(1, 0.3)"})
    stocks = {
        str(i): model.simulate(stock, {"compensation": 1, "sigma": 0.4}, seed=i) for i in range(8)
    }
    prior = br.stock_recruit.pool_productivity(stocks, seed=1).prior()
    assert (
        prior.arguments["mu"] == pytest.approx(1, abs=0.35) and 0.1 < prior.arguments["sigma"] < 0.7
    )
    short = br.read_stock_recruit(
        model.simulate(stock, {"alpha": 1, "compensation": 1, "sigma": 0.4}, seed=9).frame[:7]
    )
    own, helped = (
        m.fit(short, seed=1).draws["alpha"]
        for m in (br.StockRecruit(curve="ricker"), model.with_priors(alpha=prior))
    )
    assert helped.std() < own.std() / 2


def test_the_life_history_must_start_at_the_recruits_age(six, stock):
    data = br.read_stock_recruit(stock.frame.rename(columns={"recruits": "recruits_age3"}))
    fit = br.StockRecruit().fit(data, seed=1)
    with pytest.raises(br.InputError, match="recruits are age 3"):
        br.stock_recruit.project(alone(fit), br.stock_recruit.read_life_history(LIFE))


@slow
def test_heavy_tails_have_a_median_yield_and_no_mean(six, stock):
    heavy = br.StockRecruit(degrees_of_freedom=4).fit(stock, seed=1)
    both = br.Comparison(
        [six.fits["beverton-holt-iid"], heavy], leave_future_out=False, challenge=False
    )
    future = br.stock_recruit.project(both, br.stock_recruit.read_life_history(LIFE))
    table = future.decision.xs(0.2, level="harvest_rate")
    assert table["mean_yield"].notna().tolist() == [False, True, False]
    assert table["median_yield"].max() < 1.2 * table["median_yield"].min()
    assert future.plot(ax=Figure())[1].get_ylabel().startswith("Median yield")


@slow
def test_a_stock_is_left_out_of_its_own_pooled_prior(stock, tmp_path, capsys):
    model, file = br.StockRecruit(curve="ricker"), str(tmp_path / "stocks.csv")
    frames = {
        name: model.with_priors(alpha="Normal(0, 1)")
        .simulate(stock, {"alpha": alpha, "compensation": 1, "sigma": 0.2}, seed=seed)
        .frame
        for seed, (name, alpha) in enumerate({"a": 1, "b": 1, "c": 1, "odd": 5}.items())
    }
    pd.concat(frames, names=["river"]).droplevel(1).rename(columns={"spawners": "x"}).to_csv(file)
    command = ["stock-recruit", file, "--select", "river=odd", "--spawners", "x"]
    command += ["--similar-stocks", file, "river", "--models", "ricker-iid"]
    assert main([*command, "--out", str(tmp_path / "out")]) == 0
    assert "leaving out odd" in capsys.readouterr().err
    prior = br.load(tmp_path / "out/fits/ricker-iid.nc").model.prior["alpha"]
    assert prior.arguments["mu"] == pytest.approx(1, abs=0.3)


def test_a_projection_says_when_it_leaves_the_data(six):
    life = br.stock_recruit.read_life_history(LIFE.assign(selectivity=1.0))
    future = br.stock_recruit.project(six, life, harvest_rates=[0.1, 0.99])
    assert "harvest rate of 0.99, the stock most likely ends outside" in repr(future)


@slow
def test_the_answer_covers_each_option_asked_for(stock, tmp_path, capsys):
    frame = stock.frame
    frame.loc[20:, "recruits"] /= 8
    frame.to_csv(file := tmp_path / "stock.csv", index=False)
    LIFE.to_csv(life := tmp_path / "life.csv", index=False)
    options = "--drift --models beverton-holt-iid,beverton-holt-iid-drift --no-leave-future-out"
    options += " --no-challenge"
    command = ["stock-recruit", file, *options.split(), "--life-history", life, "--out", tmp_path]
    assert main(list(map(str, command))) == 0
    printed, page = capsys.readouterr().out, (tmp_path / "report.html").read_text("utf-8")
    assert "by harvest rate, is" in printed and "starts from the productivity of 2020" in printed
    assert all(words in page for words in ("Productivity has changed", "Unfished spawning stock"))
    saved = br.load_comparison(tmp_path)
    median = saved.plot("productivity", ax=Figure()).lines[0].get_ydata()
    assert 4 < median[:15].mean() < 16
    ruled_out = {name: float("drift" not in name) for name in saved.fits}
    steady = br.Comparison(
        list(saved.fits.values()),
        prior_probabilities=ruled_out,
        leave_future_out=False,
        challenge=False,
    )
    assert "<h3>Productivity" not in br.report(steady, tmp_path / "steady.html").read_text("utf-8")
