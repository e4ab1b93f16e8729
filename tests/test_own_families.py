"""A class with one ``build`` has every verb, and nothing about it is wrong in silence."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import bayesrecruit as br
from tests.own_families import OwnRicker
from tests.test_saved_fits import assert_same

STOCK = br.datasets.simulated_stock()
LOGS = np.log(STOCK["recruits"])


def family(block):
    """A family whose ``with`` block is this function of the data."""

    class Own(br.extend.Model):
        data_type = br.extend.StockRecruitData

        def build(self, data):
            with pm.Model(coords={"year_class": data["year_class"]}) as model:
                block(data)
            return model

    return Own()


def test_build_alone_gives_every_verb(six, tmp_path):
    def constant(data):
        level, sigma = pm.Normal("level", LOGS.mean(), 2), pm.InverseGamma("sigma", 2, 1)
        pm.LogNormal("recruits", level, sigma, observed=data["recruits"])

    model, ours = family(constant), six.fits["constant-iid"]
    comparison = br.compare([model, ours.model], STOCK, seed=1)
    table, fit = comparison.table, comparison.fits["Own"]
    for column, tolerance in (("aicc", 1e-6), ("elpd_loo", 0.2), ("elpd_lfo", 0.3)):
        assert np.ptp(table[column]) < tolerance
    assert list(fit.loo.index) == list(STOCK["year_class"])
    assert model.simulate(STOCK, {"level": 3, "sigma": 1e-9})["recruits"] == pytest.approx(np.e**3)
    fit.save(tmp_path / "own.nc")
    assert_same(fit, br.load(tmp_path / "own.nc"))
    assert "InverseGamma" in br.report(fit, tmp_path / "own.html").read_text("utf-8")
    with pytest.raises(br.InputError, match="CurveModel"):
        br.stock_recruit.reference_points(fit, spawners_per_recruit=1.0)


@pytest.mark.filterwarnings("ignore::bayesrecruit.ConvergenceWarning")  # it meets the wall at 0
def test_no_draw_has_a_negative_poisson_mean():
    x = np.linspace(-1, 1, len(STOCK))

    def counts(data):
        mean = pm.Normal("a", 1, 2) + pm.Normal("b", 0, 2) * x
        pm.Poisson("count", mean, observed=np.where(x > 0.5, 3, 0))

    draws = family(counts).fit(STOCK, seed=1, sampler=br.Sampler(retry=False, draws=200)).draws
    assert (draws["a"] >= np.abs(draws["b"])).all()


def test_an_edited_constant_is_seen(tmp_path):
    sigma = [0.5]

    def known_sigma(data):
        pm.LogNormal("recruits", pm.Normal("level", 10, 50), sigma[0], observed=data["recruits"])

    model = family(known_sigma)
    for sigma[0] in (0.5, 2.0):
        result = br.batch([model], {"a": STOCK}, out=tmp_path, full=False)
        sd = result.tables["summary"]["sd"].item()
        assert not result.reused and sd == pytest.approx(sigma[0] / np.sqrt(40), rel=0.07)


def test_two_observed_variables_and_a_state_in_the_likelihood(tmp_path):
    survey = LOGS + np.random.default_rng(0).normal(0, 0.5, len(LOGS))

    def joint(data):
        yearly = {"dims": "year_class"}
        true = pm.Normal("true", pm.Normal("level", 10, 5), 0.2, **yearly)
        pm.Normal("assessed", true, 0.7, observed=LOGS, **yearly)
        pm.Normal("surveyed", true, 0.9, observed=survey, **yearly)

    fit = family(joint).fit(STOCK, seed=1)
    weights = np.array([0.7, 0.9]) ** -2
    exact_sd = np.sqrt((0.2**2 + 1 / weights.sum()) / len(LOGS))
    level = fit.summary().loc["level"]
    assert level["mean"] == pytest.approx(np.average([LOGS, survey], 0, weights).mean(), abs=0.02)
    assert level["sd"] == pytest.approx(exact_sd, rel=0.1)
    assert list(fit.summary().index) == ["level"] and fit.ml is None
    true = fit.draws["true"][0]
    both = stats.norm.logpdf(LOGS, true, 0.7) + stats.norm.logpdf(survey, true, 0.9)
    np.testing.assert_allclose(fit.log_likelihood[0], both)
    fit.save(tmp_path / "joint.nc")
    assert_same(fit, br.load(tmp_path / "joint.nc"))
    assert "surveyed" in br.report(fit, tmp_path / "joint.html").read_text("utf-8")


def test_a_dirichlet_and_a_hyperprior():
    ages = np.random.default_rng(0).multinomial(20, [0.2, 0.5, 0.3], len(STOCK))

    def composition(data):
        shares = pm.Dirichlet("shares", np.ones(3))
        pm.Multinomial("ages", 20, shares, observed=ages)
        pm.Normal("effect", pm.Normal("centre", 3, 0.6), 0.8)

    summary = family(composition).fit(STOCK, seed=1).summary()
    exact = (1 + ages.sum(axis=0)) / (3 + ages.sum())
    np.testing.assert_allclose(summary["mean"].filter(like="shares"), exact, atol=0.002)
    assert summary.loc["effect", ["mean", "sd"]].tolist() == pytest.approx([3, 1], abs=0.1)


def test_a_curve_has_predictions_and_advice(six, tmp_path):
    own, ours = OwnRicker().fit(STOCK, seed=1), six.fits["ricker-iid"]
    assert own.ml.log_likelihood == pytest.approx(ours.ml.log_likelihood)
    for ask in (
        lambda fit: fit.predict(spawners=[2e4, 6e4])["median"],
        lambda fit: br.stock_recruit.reference_points(fit, spawners_per_recruit=2.0)["median"],
    ):
        pd.testing.assert_series_equal(ask(own), ask(ours), rtol=0.08)
    assert "OwnRicker" in br.report(own, tmp_path / "own.html").read_text("utf-8")


def test_a_curve_that_is_not_the_one_fitted_is_refused():
    class Careless(OwnRicker):
        def build(self, data):
            return OwnRicker().build(data)

        def log_curve(self, p, spawners, data):
            return super().log_curve(p, spawners, data) + 0.1

    with pytest.raises(br.InputError, match="Make build and log_curve agree"):
        Careless().fit(STOCK, seed=1)


@pytest.mark.parametrize(
    ("block", "message"),
    [
        (lambda data: pm.Normal("a"), "no observed variable"),
        (lambda data: pm.Normal("y", pm.Poisson("n", 3), observed=LOGS), "whole numbers"),
    ],
)
def test_what_cannot_be_sampled_is_refused(block, message):
    with pytest.raises(br.InputError, match=message):
        family(block).fit(STOCK)
