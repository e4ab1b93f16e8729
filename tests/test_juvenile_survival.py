import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import bayesrecruit as br
from bayesrecruit.families.juvenile_survival import CountModel, MomentModel, area_means, counts
from bayesrecruit.papers.fromentin_2001 import moments
from bayesrecruit.papers.ledger import published
from models import fromentin_2001
from tests.helpers import assert_gradient, library, log_terms, pymc_density

FJORD = br.read_stations(br.datasets.simulated_fjords(areas=1, years=30), exclude=[1950, 1951])
slow = pytest.mark.slow


def likelihood(model, data, seed=0):
    """Plausible values, and the log likelihood there."""
    values = library(model, data, seed)[0]
    return values, log_terms(model, data, values).sum()


def test_imputation_is_the_poisson_model():
    table = pd.DataFrame(np.random.default_rng(0).poisson(9, (8, 4)).astype(float))
    table.iloc[1, 2] = table.iloc[5, 0] = np.nan
    long = table.melt(ignore_index=False).reset_index()
    glm = smf.poisson("value ~ C(index) + C(variable)", long.dropna()).fit(disp=0)
    np.testing.assert_allclose(
        area_means.impute(table).melt()["value"],
        long["value"].fillna(glm.predict(long)),
        rtol=1e-6,
    )


def test_error_variance_from_the_mean_and_its_standard_error():
    table = pd.DataFrame(np.outer([1.0, 5, 20], [1, 3]))  # the standard error is half the mean
    assert area_means.error_variance(table, "paper")[0] == pytest.approx(np.log(1.25))


def test_the_gamma_rule_is_unbiased_for_patchy_counts_and_the_papers_is_not():
    table = pd.DataFrame(np.random.default_rng(0).gamma(0.6, size=(20_000, 4)))
    true = np.log(table.mean(axis=1)).var()
    assert area_means.error_variance(table, "gamma")[0] == pytest.approx(true, rel=0.04)
    assert area_means.error_variance(table, "paper")[0] < 0.7 * true


def test_the_rule_for_zeros():
    frame = FJORD.frame
    frame.loc[(frame["year"] == 1960) & (frame["age"] == 1), "count"] = 0
    data, model = br.read_stations(frame), br.JuvenileSurvival()
    rows = model.log_means(data)
    assert rows["log_mean"][rows["mean"] == 0].item() == np.log(
        rows["mean"][rows["mean"] > 0].min()
    )
    assert "Fjord 1 age 1 in 1960" in " ".join(model.notices(data))


def test_one_station_is_refused_without_known_errors():
    with pytest.raises(br.InputError, match="no differences between stations"):
        br.JuvenileSurvival().fit(br.read_stations(FJORD.frame.query("station == '1'")))


@slow
def test_density_equals_the_plain_model():
    model = br.JuvenileSurvival(delayed=True)
    values, ours = likelihood(model, FJORD)
    logs = (
        model.log_means(FJORD)
        .pivot(index="year", columns="group", values="log_mean")
        .reindex(range(1941, 1971))
    )
    plain = fromentin_2001.build(
        logs[0], logs[1], *model.areas(FJORD)[["theta_0", "theta_1"]].iloc[0], delayed=True
    )
    prior = sum(
        p.log_density(values[p.name]).sum() for p in model.unknowns(FJORD) if p.fixed is None
    )
    assert ours + prior == pytest.approx(pymc_density(plain, values), abs=1e-5)


@slow
def test_every_term_together_is_a_dense_normal():
    model = br.JuvenileSurvival(delayed=True, autocorrelated=True, correlated_errors=True)
    values, ours = likelihood(model, FJORD, seed=3)
    v, rows = {name: value.item() for name, value in values.items()}, model.log_means(FJORD)
    years, old, t = (
        np.arange(1939, 1971),
        rows["group"].to_numpy(),
        rows["year"].to_numpy()[:, None],
    )
    design = np.where(
        old[:, None], (1 + v["alpha"]) * (years == t - 1) + v["beta"] * (years == t - 2), years == t
    )
    states = v["sigma_0group"] ** 2 * v["autocorrelation"] ** np.abs(years[:, None] - years)
    sd = np.sqrt(model.areas(FJORD)[["theta_0", "theta_1"]].to_numpy()[0])[old]
    errors = np.outer(sd, sd) * (t == t.T) * np.where(np.eye(len(t)), 1, v["error_correlation"])
    covariance = design @ states @ design.T + errors + np.diag(old * v["sigma_survival"] ** 2)
    assert ours == pytest.approx(
        stats.multivariate_normal(np.where(old, v["mean_1"], v["mean_0"]), covariance).logpdf(
            rows["log_mean"]
        )
    )
    assert_gradient(model, FJORD)


@slow
def test_moments_have_a_wishart_likelihood_and_give_back_table_1():
    data = moments()
    v, ours = likelihood(MomentModel(), data)
    expected = 0.0
    for i, row in enumerate(data.frame.itertuples()):
        phi, slope = v["sigma_0group"][i] ** 2, 1 + v["alpha"][i]
        sigma = np.array(
            [
                [phi + row.theta_0, slope * phi],
                [slope * phi, slope**2 * phi + v["sigma_survival"][i] ** 2 + row.theta_1],
            ]
        )
        expected += stats.wishart(row.n - 1, sigma / (row.n - 1)).logpdf(
            [[row.variance_0, row.covariance], [row.covariance, row.variance_1]]
        )
    assert ours == pytest.approx(expected)
    table = br.juvenile_survival.error_sensitivity(MomentModel(), data)
    for scale, number in ((1.0, 1), (1.5, 2), (0.5, 3)):
        printed = published(f"fromentin_2001_table{number}").loc["Oslofjord", table.columns]
        np.testing.assert_allclose(table.loc["Oslofjord", scale], printed.astype(float), atol=0.02)


@slow
def test_pooling_narrows_the_areas():
    data = br.datasets.simulated_fjords(areas=4, years=25)
    separate, pooled = (
        br.JuvenileSurvival(pooling=p).fit(data, seed=1) for p in ("separate", "partial")
    )
    assert (
        pooled.converged
        and (pooled.draws["alpha"].std(axis=0) < separate.draws["alpha"].std(axis=0)).all()
    )
    assert (
        abs(pooled.draws["alpha_mean"].mean() - data.truth["alpha"])
        < 3 * pooled.draws["alpha_mean"].std()
    )


@slow
def test_the_count_model_is_negative_binomial_and_recovers_the_truth():
    model = CountModel()
    fit = model.fit(FJORD, seed=1)
    x, one = counts._hauls(FJORD).indices, {name: values[:1] for name, values in fit.draws.items()}
    shape, mean = one["clumping"][0, x["group_of"]] ** -2, np.exp(model._log_means(one, x, np)[0])
    np.testing.assert_allclose(
        fit.log_likelihood[0], stats.nbinom.logpmf(FJORD["count"], shape, shape / (shape + mean))
    )
    assert fit.converged and fit.ml is None
    for name in ("alpha", "phi", "psi", "clumping"):
        assert (
            np.quantile(fit.draws[name], 0.005)
            < br.datasets.simulated_fjords().truth[name]
            < np.quantile(fit.draws[name], 0.995)
        )


@slow
def test_counts_that_are_mostly_zero_get_no_number():
    frame = FJORD.frame
    frame.loc[(frame["age"] == 1) & (frame["year"] % 3 > 0), "count"] = 0
    comparison = br.compare(
        br.JuvenileSurvival.candidates()[:2],
        br.read_stations(frame),
        seed=1,
        leave_future_out=False,
    )
    assert "cannot say" in " ".join(comparison.answer())
    assert br.juvenile_survival.findings(comparison)["alpha"].isna().all()


def test_an_area_of_mostly_zeros_does_not_sway_the_others():
    frame = br.datasets.simulated_fjords(areas=2).frame
    frame.loc[frame.eval("area == 'Fjord 2' and age == 1 and year % 2 == 0"), "count"] = 0
    model, data = br.JuvenileSurvival(), br.read_stations(frame)
    assert (
        list(model.areas(data).index) == ["Fjord 1"]
        and "Left out Fjord 2" in model.notices(data)[0]
    )
