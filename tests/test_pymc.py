"""The generative forms equal those that are sampled, and a PyMC user can go out and come back."""

import itertools

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from pymc.model.transform.conditioning import remove_value_transforms
from scipy.special import logsumexp

import bayesrecruit as br
from tests.helpers import UNCOMPILED, library, pymc_density
from tests.test_saved_fits import assert_same

STOCK, COD = br.datasets.simulated_stock(), br.datasets.north_sea_cod()
GAPPY = br.read_stock_recruit(STOCK.frame[:12].drop([3, 7, 8]))
ICELAND = br.read_surveys(br.datasets.icelandic_cod().frame.query("year < 1994"))
FJORDS = br.datasets.simulated_fjords(areas=2, years=12)
HERRING = br.datasets.simulated_herring()
# With a gap, a rare age, broods whose spawners are not known, and a covariate.
RETURNS = br.read_returns(
    br.datasets.simulated_returns(years=12)
    .by_age.drop(1990)
    .assign(age_7=[0] * 10 + [3], sst=np.sin(np.arange(11)))
    .rename(columns={4: "age_4", 5: "age_5", 6: "age_6"})
    .reset_index(),
    covariates=["sst"],
)
RICKER = br.StockRecruit(curve="ricker")
FORMS = [
    (br.StockRecruit(errors="ar1"), GAPPY),
    (br.StockRecruit(curve="ricker", errors="ar1", drift=True, capacity=True), GAPPY),
    (br.DensityDependence(), COD),
    (br.DensityDependence(random_survival=True, drift=True), COD),
    (br.YearClassStrength(), ICELAND),
    (br.YearClassStrength(form="gamma", persistent=True, survey_drift=True), ICELAND),
    (br.YearClassForecast(), ICELAND),
    (br.RunForecast(), RETURNS),
    (br.JuvenileSurvival(delayed=True, autocorrelated=True, correlated_errors=True), FJORDS),
    (br.JuvenileSurvival(delayed=True, year_effects=True, drift=True), FJORDS),
    (br.MortalityAtAge(levels="shared", errors="paper"), HERRING),
    (
        br.MortalityAtAge(
            heavy_tails=True,
            changing_variance=True,
            year_effects=True,
            misageing=True,
            levels="separate",
        ),
        HERRING,
    ),
]
each_form = pytest.mark.parametrize(("model", "data"), FORMS, ids=[m.name for m, _ in FORMS])


@each_form
def test_integrating_out_the_states_gives_the_sampled_form(model, data):
    values, marginal = library(model, data)
    assert pymc_density(model.generative(data), values) == pytest.approx(marginal, abs=1e-5)


def test_so_does_summing_over_a_mixture():
    model = br.MortalityAtAge(levels="mixture")
    data = br.read_abundance(HERRING.frame.query("cohort < 1987"))
    (values, marginal), generative = library(model, data), model.generative(data)
    ways = itertools.product((0, 1), repeat=len(set(data["cohort"])))
    each = [pymc_density(generative, values | {"high_survival": np.array(way)}) for way in ways]
    assert logsumexp(each) == pytest.approx(marginal)


def test_and_over_calm_and_wild_years():
    model = br.StockRecruit(errors="ar1", trend=True, changing_variance=True, capacity=True)
    data = br.read_stock_recruit(GAPPY.frame[:6])
    (values, marginal), generative = library(model, data), model.generative(data)
    density = remove_value_transforms(generative).compile_logp(mode=UNCOMPILED)
    ways = map(np.array, itertools.product((0, 1), repeat=11))
    each = [
        density(values | {"afresh": np.append(1, way[:5]), "drawn_wild": way[5:]}) for way in ways
    ]
    assert logsumexp(each) == pytest.approx(marginal)


@each_form
def test_the_generative_form_simulates_from_its_priors(model, data):
    generative, seen = model.generative(data), model.observations(data)
    drawn = pm.sample_prior_predictive(
        20, generative, random_seed=1, compile_kwargs={"mode": UNCOMPILED}
    )
    simulated = drawn.prior_predictive[seen.name].to_numpy()[0]
    assert simulated.shape == (20, len(seen.values)) and np.isfinite(simulated).all()
    assert {variable.name for variable in model.build(data).free_RVs} <= set(drawn.prior.data_vars)


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        (pm.Normal.dist(1, tau=4), "Normal(1, 0.5)"),
        (pm.HalfNormal.dist(2), "HalfNormal(2)"),
        (pm.Gamma.dist(mu=1, sigma=0.5), "Gamma(4, 4)"),
        (pm.Exponential.dist(4), "Exponential(4)"),
        (pm.InverseGamma.dist(3, 2), "InverseGamma(3, 2)"),
        (pm.StudentT.dist(4, mu=1, sigma=2), "StudentT(4, 1, 2)"),
        (pm.LogNormal.dist(-1, 2), "LogNormal(-1, 2)"),
        (pm.Beta.dist(4, 2), "Beta(4, 2)"),
        (pm.Uniform.dist(0, 2), "Uniform(0, 2)"),
        (pm.Cauchy.dist(1, 2), "Cauchy(1, 2)"),
        (pm.HalfCauchy.dist(2), "HalfCauchy(2)"),
        (pm.Laplace.dist(1, 2), "Laplace(1, 2)"),
        (pm.Logistic.dist(1, 2), "Logistic(1, 2)"),
        (pm.Weibull.dist(3, 2), "Weibull(3, 2)"),
        (pm.TruncatedNormal.dist(1, 2, lower=0), "TruncatedNormal(1, 2, 0, inf)"),
    ],
    ids=lambda prior: prior if isinstance(prior, str) else "",
)
def test_a_pymc_distribution_is_a_prior(theirs, ours):
    prior = RICKER.with_priors(sigma=theirs).prior["sigma"]
    assert prior == br.Prior.parse(ours)
    expected = pm.logp(theirs, np.float64(0.7)).eval(mode=UNCOMPILED)
    assert prior.evaluate("logpdf", 0.7) == pytest.approx(expected, rel=1e-6)


def test_a_hyperprior_is_not_taken_for_a_number():
    with pytest.raises(br.InputError, match="hyperprior"):
        RICKER.with_priors(sigma=pm.HalfNormal.dist(pm.HalfNormal.dist()))


@pytest.fixture(scope="module")
def changed():
    """The Ricker model with a firm belief added, and its draws."""
    with RICKER.build(STOCK) as model:
        pm.Potential("domed", pm.logp(pm.Normal.dist(2, 0.05), model["compensation"]))
        options = {"nuts_sampler": "nutpie", "progressbar": False, "target_accept": 0.9}
        return pm.sample(chains=4, random_seed=1, **options), model


def test_a_changed_model_comes_back_for_comparison_reports_and_advice(changed, six, tmp_path):
    fit = br.from_pymc(*changed, STOCK, like=RICKER, name="domed", seed=1)
    same = RICKER.with_priors(compensation="Normal(2, 0.05)").fit(STOCK, seed=1)
    assert fit.loo["elpd"].sum() == pytest.approx(same.loo["elpd"].sum(), abs=0.5)
    points = [br.stock_recruit.reference_points(f, spawners_per_recruit=2.0) for f in (fit, same)]
    pd.testing.assert_series_equal(*(table["median"] for table in points), rtol=0.03)
    comparison = br.Comparison([fit, six.fits["ricker-iid"]])
    assert comparison.weights()["domed"] < 0.1
    assert "a potential" in br.report(comparison, tmp_path / "report.html").read_text("utf-8")
    fit.save(tmp_path / "domed.nc")
    assert_same(fit, br.load(tmp_path / "domed.nc"))


def test_a_model_of_no_family_comes_back_too(changed, six, tmp_path):
    fit = br.from_pymc(*changed, STOCK, seed=1)
    assert br.Comparison([fit, six.best]).weights()["pymc"] < 0.1
    fit.save(tmp_path / "fit.nc")
    assert "pymc" in br.report(br.load(tmp_path / "fit.nc"), tmp_path / "a.html").read_text("utf-8")


def test_draws_are_not_taken_for_those_of_another_model(changed):
    idata, model = changed
    for arguments, like, message in (
        ((RICKER.build(STOCK), STOCK), RICKER, "not from this model"),
        ((model, br.datasets.simulated_stock(seed=5)), RICKER, "does not observe"),
        ((model, STOCK), br.StockRecruit(curve="constant"), "another likelihood"),
    ):
        with pytest.raises(br.InputError, match=message):
            br.from_pymc(idata, *arguments, like=like)
