"""The age-structured salmon model: its three forms agree, and its results follow from its draws."""

import numpy as np
import pandas as pd
import pytensor
import pytest
from pymc.model.transform.conditioning import remove_value_transforms
from scipy import stats
from scipy.optimize import brentq
from scipy.special import lambertw

import bayesrecruit as br
from bayesrecruit.families.salmon.priors import contrasts
from benchmarks import salmon as published
from models import fleischman_2013
from tests.helpers import UNCOMPILED, assert_covers
from tests.pages import assert_headings_are_words
from tests.test_saved_fits import assert_same

SMALL = br.datasets.simulated_river(years=12)
BROODS, YEARS = 14, 12
VALUES = {
    "log_alpha": 1.3,
    "beta": 6e-5,
    "phi": 0.4,
    "sigma_innovation": 0.6,
    "log_first_broods": 10.0,
    "sigma_first_broods": 0.7,
    "maturing": np.array([0.35, 0.7]),
    "maturity_spread": 0.25,
    "harvest_mean": 0.4,
    "harvest_spread": 0.3,
}


def density(model):
    return remove_value_transforms(model).compile_logp(mode=UNCOMPILED)


def unpacked(point):
    """A number for each brood, its shares by age, and each year's harvest rate."""
    broods, younger, rates = np.split(point, [BROODS, 3 * BROODS])
    younger = younger.reshape(BROODS, 2)
    return broods, np.column_stack([younger, 1 - younger.sum(axis=1)]), rates


def assert_same_distribution(plain, states_at):
    """``plain`` is a density of such points, and ``states_at`` gives the states that we sample."""
    rng, ours = np.random.default_rng(0), density(br.Salmon().build(SMALL))
    shares = rng.dirichlet([9, 16, 5], BROODS)[:, :2].ravel()
    point = np.concatenate([rng.normal(0, 0.4, BROODS), shares, rng.beta(5, 6, YEARS)])

    def flat(at):
        return np.concatenate([np.ravel(state) for state in states_at(at).values()])

    steps = 1e-6 * np.eye(len(point))
    jacobian = np.array([flat(point + step) - flat(point - step) for step in steps]) / 2e-6
    # Orthonormal contrasts stretch the shares of three ages by a constant.
    stretch = np.linalg.slogdet(jacobian)[1] + YEARS * np.log(3) / 2
    assert ours(VALUES | states_at(point)) + stretch == pytest.approx(plain(point), abs=1e-4)


def test_the_sampled_form_is_the_plain_script():
    aged = SMALL.frame.filter(like="count_age")
    script = density(
        fleischman_2013.build(SMALL["escapement"], SMALL["harvest"], aged, 4, 0.3, 0.1)
    )

    def plain(point):
        names = ("brood_strength", "shares", "harvest_rate")
        return script(VALUES | dict(zip(names, unpacked(point), strict=True)))

    def states_at(point):
        strength, shares, rates = unpacked(point)
        typical = stats.gmean(SMALL["escapement"] + SMALL["harvest"])
        returns = typical * np.exp(strength)[:, None] * shares
        fish = np.column_stack([returns[2:, 0], returns[1:-1, 1], returns[:-2, 2]])
        return {
            "log_measured": np.log(fish.sum(axis=1) * (1 - rates)),
            "log_harvest": np.log(fish.sum(axis=1) * rates),
            "age_contrasts": np.log(fish) @ contrasts(3).T,
            "log_unseen": np.log(returns[[0, 0, 1, -2, -1, -1], [0, 1, 0, 2, 1, 2]]),
        }

    assert_same_distribution(plain, states_at)


def test_and_is_the_generative_form():
    model = br.Salmon().generative(SMALL)
    names = ("log_measured", "log_harvest", "age_contrasts", "log_unseen")
    forward = pytensor.function(
        model.free_RVs, [model[name] for name in names], mode=UNCOMPILED, on_unused_input="ignore"
    )
    logp = density(model)

    def given(point):
        unknowns = ("recruit_shock", "shares", "harvest_rate")
        return VALUES | dict(zip(unknowns, unpacked(point), strict=True))

    def states_at(point):
        return dict(zip(names, forward(**given(point)), strict=True))

    assert_same_distribution(lambda point: logp(given(point)), states_at)


def test_a_precision_prior_is_the_gamma_of_one_over_the_square():
    prior, sds = br.Prior.parse("GammaPrecision(3, 2)"), np.array([0.4, 1.1])
    expected = stats.gamma(3, scale=1 / 2).logpdf(sds**-2) + np.log(2 * sds**-3)
    np.testing.assert_allclose(prior.evaluate("logpdf", sds), expected)


def test_the_regression_takes_the_brood_table_at_face_value():
    table = br.datasets.simulated_river().frame
    fish = table.filter(like="count_").mul((table["escapement"] + table["harvest"]) / 100, axis=0)
    recruits = [np.trace(fish.to_numpy()[year + 4 : year + 7]) for year in range(34)]
    line = stats.linregress(table["escapement"][:34], np.log(recruits / table["escapement"][:34]))
    found = br.salmon.ricker_regression(br.datasets.simulated_river())
    assert (found["log_alpha"], found["beta"]) == pytest.approx((line.intercept, -line.slope))


def test_too_short_a_table_is_refused_before_sampling():
    with pytest.raises(br.InputError, match="too few years: 5"):
        br.Salmon().fit(br.datasets.simulated_river(years=9))


@pytest.fixture(scope="module")
def fit():
    return br.Salmon().fit(br.datasets.simulated_river(), seed=1)


@pytest.mark.slow
class TestAFit:
    def test_it_finds_the_truth(self, fit):
        assert_covers(fit, "log_alpha", "beta", "sigma", "phi")

    def test_every_fish_is_in_one_brood_and_one_run(self, fit):
        draws = fit.draws
        returns = draws["returns"]
        runs = returns[:, 2:, 0] + returns[:, 1:-1, 1] + returns[:, :-2, 2]
        np.testing.assert_allclose(runs, draws["escapement"] + draws["harvest"])
        table = br.salmon.brood_table(fit).set_index("brood_year")
        assert table.index[[0, -1]].tolist() == [1980, 2021]
        assert table["share_seen"][2019] == pytest.approx(1) and table["share_seen"][2021] < 0.5
        assert table["spawners"][1990] == br.salmon.runs(fit).set_index("year")["escapement"][1990]

    @pytest.mark.parametrize("mean", [True, False])
    def test_the_benchmarks_are_those_of_each_draws_ricker_curve(self, fit, mean):
        draws = fit.draws
        variance = draws["sigma_innovation"] ** 2 / (1 - draws["phi"] ** 2)
        height, beta = draws["log_alpha"] + mean * variance / 2, draws["beta"]
        lasts = height > 0  # in the other draws the stock cannot replace itself, and is red
        height, beta = height[lasts], beta[lasts]
        s_msy = (1 - lambertw(np.exp(1 - height)).real) / beta
        s_gen = np.array(
            [
                brentq(lambda s, a=a, b=b, top=top: s * np.exp(a - b * s) - top, 0, top)
                for a, b, top in zip(height, beta, s_msy, strict=True)
            ]
        )
        points = br.salmon.reference_points(fit, mean=mean)
        expected = {"s_msy": s_msy, "s_gen": s_gen, "s_msy_80": 0.8 * s_msy}
        for name, values in expected.items():
            assert points["median"][name] == pytest.approx(np.median(values), rel=2e-3)
        assert ("median" in points["note"]["s_gen"]) != mean
        recent = stats.gmean(draws["escapement"][lasts, -5:], axis=1)
        now = br.salmon.status(fit, mean=mean).iloc[0]
        assert 1 - now["red"] == pytest.approx((recent > s_gen).sum() / len(lasts), abs=0.005)
        assert now["green"] == pytest.approx((recent > 0.8 * s_msy).sum() / len(lasts), abs=0.005)

    def test_it_is_saved_whole_and_can_be_contrasted(self, fit, tmp_path):
        fit.save(tmp_path / "fit.nc")
        again = br.load(tmp_path / "fit.nc")
        assert_same(fit, again)
        pd.testing.assert_frame_equal(br.salmon.status(fit), br.salmon.status(again))
        assert len(br.contrast({"one": fit, "same": again}).differences())


@pytest.mark.slow
def test_the_command_writes_a_goal_report(run, write, tmp_path, short_chains):
    table = br.datasets.simulated_river(harvest_rate=0.2).to_csv()
    _, out, _ = run("salmon", write(table), "--out", tmp_path, "--proposed-goal", "8000,16000")
    assert "simulated" in out and "proposed range of 8,000" in out and out.count("green") == 1
    in_full = pd.read_csv(tmp_path / "answers.csv")["text"][0]
    assert "in the green zone:" in in_full and "unclear" not in in_full
    assert "If productivity drifts" in in_full
    for name in ("runs", "brood_table", "status", "escapement_goal", "profiles", "proposed_goal"):
        assert pd.read_csv(tmp_path / f"{name}.csv")["simulated"].all()
    assert_headings_are_words((tmp_path / "report.html").read_text("utf-8"))


@pytest.mark.slow
@pytest.mark.parametrize("case", published.CASES)
def test_the_defaults_agree_with_alaskas_published_fits(case, public):
    found = published.beside_published(case, their_priors=False, seed=0)
    assert abs(found["s_msy_ratio"] - 1) < 0.1 and abs(found["log_alpha_gap"]) < 0.1
    assert found["divergences"] == 0
