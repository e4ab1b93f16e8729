import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import bayesrecruit as br
from bayesrecruit.inference import crossval, weights
from bayesrecruit.inference.compiling import Graph, compiled
from bayesrecruit.inference.verdicts import Verdict

RICKER = br.StockRecruit(curve="ricker", errors="ar1")


def test_the_same_seed_gives_the_same_draws(six, stock):
    again, other = RICKER.fit(stock, seed=1), RICKER.fit(stock)
    for name, group in six.fits[RICKER.name].groups.items():
        xr.testing.assert_equal(group, again.groups[name])
    assert not np.array_equal(other.draws["phi"], again.draws["phi"])
    assert np.array_equal(other.draws["phi"], RICKER.fit(stock, seed=other.seed).draws["phi"])


def test_new_data_of_another_length_compile_nothing(stock):
    RICKER.density(stock)
    before = compiled.cache_info().misses
    fit = RICKER.fit(br.datasets.simulated_stock(years=23, seed=3), seed=1)
    assert fit.log_likelihood.shape == (4000, 23) and compiled.cache_info().misses == before


def test_arviz_takes_the_fit_and_agrees(six):
    import arviz as az

    table = six.table
    theirs = az.compare(
        {name: fit.idata for name, fit in six.fits.items()},
        **({"round_to": "none"} if az.__version__ >= "1" else {}),
    )
    np.testing.assert_allclose(
        theirs.filter(regex="^elpd(_loo)?$").iloc[:, 0][table.index], table["elpd_loo"], atol=0.05
    )
    np.testing.assert_allclose(theirs["weight"][table.index], table["stacking_weight"], atol=0.03)
    assert float(az.rhat(six.best.idata)["sigma"]) == pytest.approx(
        six.best.summary().loc["sigma", "r_hat"]
    )


@pytest.mark.slow
def test_approximate_scores_match_refits(stock, monkeypatch):
    """A refit has at most 500 draws for each chain asked for, so an exact one takes many."""
    short, sampler = br.read_stock_recruit(stock.frame[10:30]), br.Sampler(chains=16)
    approximate = RICKER.fit(short, seed=1, sampler=sampler)
    future = approximate.leave_future_out()
    monkeypatch.setattr(crossval, "PARETO_LIMIT", -np.inf)
    monkeypatch.setattr(crossval, "FUTURE_PARETO_LIMIT", -np.inf)
    monkeypatch.setattr(crossval, "_MOST_TO_MATCH", 0)
    monkeypatch.setattr(br.StockRecruit, "most_refits", 20)
    exact = RICKER.fit(short, seed=1, sampler=sampler)
    assert exact.loo["refitted"].all() and not approximate.loo["refitted"].all()
    np.testing.assert_allclose(approximate.loo["elpd"], exact.loo["elpd"], atol=0.15)
    np.testing.assert_allclose(future["elpd"], exact.leave_future_out()["elpd"], atol=0.15)


def test_a_refit_is_a_fit_without_that_year(stock, monkeypatch):
    monkeypatch.setattr(crossval, "_MOST_TO_MATCH", 0)
    frame = stock.frame[:12]
    frame.loc[11, "recruits"] *= 300
    model = br.StockRecruit(curve="constant", prior={"log_recruitment": "Normal(11, 2)"})
    fit = model.fit(br.read_stock_recruit(frame), seed=1)
    assert fit.loo["refitted"].tolist() == [False] * 11 + [True]
    assert fit.checks.set_index("check").loc["pareto_k", "passed"]
    # Far below its in-sample density, which the outlier itself has widened.
    assert fit.loo["elpd"].iloc[-1] < fit.log_likelihood[:, -1].mean() - 5


def test_moved_draws_score_a_year_as_the_exact_posterior_does():
    """With sigma fixed, a constant's prediction from the other years is normal."""
    logs = np.array([0.1, -0.2, 0.3, 0.0, -0.1, 0.2, -0.3, 5.0])
    table = {"year_class": list(range(8)), "spawners": [1.0] * 8, "recruits": np.exp(logs)}
    prior = {"log_recruitment": "Normal(0, 10)", "sigma": "Uniform(0.2999, 0.3001)"}
    model = br.StockRecruit(curve="constant", prior=prior)
    last = model.fit(br.read_stock_recruit(table), seed=1).loo.iloc[-1]
    variance = 1 / (7 / 0.3**2 + 1 / 10**2)
    exact = stats.norm(variance * logs[:-1].sum() / 0.3**2, np.sqrt(variance + 0.3**2))
    assert last["pareto_k"] > 0.7 and last["reliable"] and not last["refitted"]
    assert last["elpd"] == pytest.approx(exact.logpdf(logs[-1]) - logs[-1], abs=0.2)


def test_prior_model_probabilities(six):
    prior = dict(zip(six.fits, [0, 0, 3, 1, 1, 1], strict=True))
    table = br.Comparison(list(six.fits.values()), prior_probabilities=prior, challenge=False).table
    for kind in ("aicc_weight", "loo_weight"):
        expected = six.table[kind] * pd.Series(prior)
        np.testing.assert_allclose(table[kind], expected / expected.sum())


def test_stacking_blends_models_that_pseudo_bma_cannot():
    pointwise = np.log([[0.9, 0.001]] * 30 + [[0.001, 0.9]] * 10)
    np.testing.assert_allclose(weights.stacking(pointwise), [0.75, 0.25], atol=0.002)
    assert weights.from_scores(pointwise.sum(axis=0), np.ones(2))[0] > 0.999


def test_models_of_different_observations_are_not_compared(six):
    with pytest.raises(br.InputError, match="different observations"):
        br.Comparison([six.best, RICKER.fit(br.datasets.simulated_stock(seed=5), seed=1)])


def test_a_users_prior_is_shown_and_used(six, stock):
    model = RICKER.with_priors(compensation="Normal(3, 0.01)")
    fit = model.fit(stock, seed=1)
    assert fit.priors.set_index("parameter")["source"].to_dict()["compensation"] == "user"
    assert fit.draws["compensation"].mean() == pytest.approx(3, abs=0.01)
    assert "compensation" in fit.checks.set_index("check").loc["informed_by_data", "advice"]
    assert fit.sensitivity().loc["compensation", "diagnosis"] == "driven by the prior"
    assert six.fits[RICKER.name].sensitivity().loc["log_recruitment", "diagnosis"] == ""
    assert fit.ml.log_likelihood == pytest.approx(RICKER.fit_ml(stock).log_likelihood)


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        ({"stepness": "Beta(2, 2)"}, "It has: log_recruitment, relative_steepness"),
        ({"relative_steepness": "Uniform(2, 3)"}, "outside the range"),
        ({"sigma": "Normal(0, -1)"}, "must be above 0"),
        ({"sigma": "Couchy(0, 1)"}, "Choose from"),
        ({"sigma": "__import__('os').getcwd()"}, "Cannot read"),
    ],
)
def test_bad_priors(stock, prior, message):
    with pytest.raises(br.InputError, match=message):
        br.StockRecruit(prior=prior).priors(stock)


def test_a_poor_fit_never_looks_good(six, stock):
    with pytest.warns(br.ConvergenceWarning):
        comparison = br.compare(
            [RICKER],
            stock,
            seed=1,
            sampler=br.Sampler(target_accept=0.05, retry=False),
            leave_future_out=False,
        )
    assert not comparison.converged and "DID NOT CONVERGE" in repr(comparison.best)
    assert any("Do not rely" in line for line in comparison.answer())
    retried = RICKER.fit(stock, seed=1, sampler=br.Sampler(target_accept=0.05))
    assert (
        retried.converged
        and "repeated" in retried.checks.set_index("check").loc["retries", "advice"]
    )


def test_simulated_errors_have_the_stated_correlation():
    design = br.datasets.simulated_stock(years=2000)
    data = br.StockRecruit(curve="constant", errors="ar1").simulate(
        design, {"sigma": 0.5, "phi": 0.7}, seed=1
    )
    logs = pd.Series(np.log(data["recruits"]))
    assert data.simulated and data.truth["phi"] == 0.7
    assert [logs.std(), logs.autocorr()] == pytest.approx([0.5, 0.7], abs=0.05)


def test_the_cache_key_follows_the_graph_and_not_the_data(stock):
    def key(model, data=stock):
        return Graph.of(model.build(data), ["recruits"])

    assert key(br.StockRecruit()) == key(br.StockRecruit(), br.datasets.simulated_stock(years=12))
    changed = [br.StockRecruit(), RICKER, br.StockRecruit(prior={"sigma": "Gamma(2, 1)"})]
    assert len(set(map(key, changed))) == len(changed)


def test_refits_are_bounded_and_what_is_left_fails_its_check(stock, monkeypatch):
    monkeypatch.setattr(crossval, "PARETO_LIMIT", -np.inf)
    monkeypatch.setattr(crossval, "_MOST_TO_MATCH", 0)
    fit = RICKER.fit(stock, seed=1)
    assert set(fit.loo.index[fit.loo["refitted"]]) == set(fit.loo["pareto_k"].nlargest(4).index)
    assert not fit.checks.set_index("check").loc["pareto_k", "passed"]


def test_a_verdict_is_not_won_by_having_more_models():
    found = [Verdict.of(share) for share in (0.05, 0.5, 0.8)]
    assert [verdict[:3] for verdict in found] == [
        ("no", 0.05, True),
        ("unclear", 0.5, False),
        ("yes", 0.8, False),
    ]
    assert Verdict.of(0.8, before=0.8).answer == "unclear"


def test_fits_to_different_spawners_are_not_averaged(six, stock):
    other = RICKER.fit(br.read_stock_recruit(stock.frame * [1, 1000, 1]), seed=1)
    with pytest.raises(br.InputError, match="different observations"):
        br.Comparison([six.best, other])


@pytest.mark.parametrize("limit", [0.5, 0.0, -np.inf])
def test_future_scores_match_their_closed_form(stock, limit, monkeypatch):
    """With sigma known, and one surprising year. A lower limit brings refits and their bridges."""
    monkeypatch.setattr(crossval, "FUTURE_PARETO_LIMIT", limit)
    frame = stock.frame[:20]
    frame.loc[13, "recruits"] *= 100
    prior = {"log_recruitment": "Normal(11, 2)", "sigma": "Uniform(0.49999, 0.50001)"}
    fit = br.StockRecruit(curve="constant", prior=prior).fit(br.read_stock_recruit(frame), seed=1)
    future, y = fit.leave_future_out(), np.log(frame["recruits"].to_numpy())
    joint = [
        stats.multivariate_normal(np.full(n, 11), 4 + 0.25 * np.eye(n)).logpdf(y[:n]) - y[:n].sum()
        for n in range(10, 21)
    ]
    assert future["refitted"].all() == (limit < 0)
    np.testing.assert_allclose(future["elpd"], np.diff(joint), atol=0.15)
