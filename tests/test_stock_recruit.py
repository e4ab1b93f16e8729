import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrecruit as br
from models import brodziak_2001
from tests.helpers import assert_covers, assert_gradient, library, pymc_density

SIX = br.StockRecruit.candidates()


@pytest.fixture(scope="module")
def gappy(stock):
    return br.read_stock_recruit(stock.frame.drop([3, 10, 11, 12, 30]))


@pytest.mark.parametrize("model", SIX, ids=lambda model: model.name)
def test_density_equals_the_plain_model(model, gappy):
    values, ours = library(model, gappy)
    plain = brodziak_2001.build(
        gappy["year_class"], gappy["spawners"], gappy["recruits"], model.curve, model.errors
    )
    assert ours == pytest.approx(pymc_density(plain, values), abs=1e-5)
    assert_gradient(model, gappy)


def test_likelihood_with_gaps_is_a_dense_normal(six, gappy):
    fit = br.StockRecruit(curve="ricker", errors="ar1").fit(gappy, seed=1)
    s, r, years = gappy["spawners"], gappy["recruits"], gappy["year_class"]
    for i in (np.argmin(fit.draws["phi"]), np.argmax(fit.draws["phi"])):
        alpha, beta, sigma, phi = (fit.draws[name][i] for name in ("alpha", "beta", "sigma", "phi"))
        dense = stats.multivariate_normal(
            np.log(s) + alpha + beta * s, sigma**2 * phi ** np.abs(years[:, None] - years)
        )
        assert fit.log_likelihood[i].sum() == pytest.approx(
            dense.logpdf(np.log(r)) - np.log(r).sum()
        )


def test_posterior_matches_numerical_integration(six, stock):
    y = np.log(stock["recruits"])
    mu, sigma = np.meshgrid(y.mean() + np.linspace(-1, 1, 301), np.linspace(0.3, 1.6, 301))
    log_density = (
        stats.norm.logpdf(y[:, None, None], mu, sigma).sum(axis=0)
        + stats.norm.logpdf(mu, y.mean(), 2)
        + stats.invgamma.logpdf(sigma, 2)
    )
    weights, summary = np.exp(log_density - log_density.max()), six.fits["constant-iid"].summary()
    for name, grid in (("log_recruitment", mu), ("sigma", sigma)):
        mean = np.average(grid, weights=weights)
        sd = np.sqrt(np.average((grid - mean) ** 2, weights=weights))
        assert summary.loc[name, "mean"] == pytest.approx(
            mean, abs=4 * sd / np.sqrt(summary.loc[name, "ess_bulk"])
        )
        assert summary.loc[name, "sd"] == pytest.approx(sd, rel=0.06)


def test_ml_matches_least_squares(stock):
    line = stats.linregress(stock["spawners"], np.log(stock["recruits"] / stock["spawners"]))
    ml = br.StockRecruit(curve="ricker").fit_ml(stock)
    np.testing.assert_allclose(
        ml.estimates[["alpha", "beta"]], [line.intercept, line.slope], rtol=1e-5
    )
    assert ml.standard_errors["beta"] == pytest.approx(line.stderr * np.sqrt(38 / 40), rel=1e-3)
    assert ml.aicc == pytest.approx(-2 * ml.log_likelihood + 6 + 24 / 36)


def test_the_truth_is_recovered(six):
    assert six.converged
    assert_covers(six.fits["beverton-holt-ar1"], "relative_steepness", "r_max", "sigma", "phi")


def test_units_and_row_order_change_no_weight(six, stock):
    frame = stock.frame.sample(frac=1, random_state=0)
    for changed in (frame * [1, 1000, 1], frame * [1, 1, 1000]):
        table = br.compare(
            SIX, br.read_stock_recruit(changed), seed=1, leave_future_out=False, challenge=False
        ).table
        np.testing.assert_allclose(table["aicc_weight"], six.table["aicc_weight"], atol=1e-5)
        np.testing.assert_allclose(table["loo_weight"], six.table["loo_weight"], atol=0.06)


@pytest.mark.parametrize("flat", ["spawners", "recruits"])
def test_a_flat_series_is_finite_and_marked(stock, flat, tmp_path):
    data = br.read_stock_recruit(stock.frame[:15].assign(**{flat: 500.0}), exclude_filled=False)
    comparison = br.compare(SIX[::2], data, seed=1)
    assert np.isfinite(comparison.summary()[["mean", "lower", "upper"]]).all(axis=None)
    assert np.isfinite(comparison.table["loo_weight"]).all()
    assert (
        "cannot say" in comparison.answer()[0] and "driven by the prior" in comparison.answer()[1]
    )
    assert "driven by the prior" in br.report(comparison, tmp_path / "report.html").read_text(
        "utf-8"
    )


def test_findings_follow_from_the_weights(six):
    found, aicc = br.stock_recruit.findings(six, area=10), six.weights("aicc")
    assert found.loc["odds_density_dependence", "ml"] == pytest.approx(
        aicc[2:].sum() / aicc[:2].sum()
    )
    assert found.loc["odds_correlated_errors", "ml"] == pytest.approx(
        aicc[1::2].sum() / aicc[::2].sum()
    )
    phi = sum(w * six.fits[name].draws["phi"].mean() for name, w in six.weights()[1::2].items())
    assert found.loc["expected_phi", "posterior"] == pytest.approx(phi, abs=0.01)
    np.testing.assert_allclose(
        found.loc["recruitment_at_max_per_area"] * 10, found.loc["recruitment_at_max"]
    )


def test_predictions(six, stock):
    fit, largest = six.fits["beverton-holt-ar1"], stock["spawners"].max()
    at_max = fit.predict(spawners=[largest, 2 * largest])
    assert at_max["curve"][0] == pytest.approx(np.median(fit.draws["r_max"]))
    assert at_max["mean"][0] > at_max["curve"][0] and at_max["extrapolated"].tolist() == [
        False,
        True,
    ]
    near, far = np.log(fit.prediction(year_class=[2021, 2060], spawners=largest).draws).T
    carried = (
        fit.draws["phi"]
        * (np.log(stock["recruits"]) - fit.model.log_medians(fit.draws, stock))[:, -1]
    )
    assert (near - far).mean() == pytest.approx(carried.mean(), abs=0.01) and near.std() < far.std()
    with pytest.raises(
        br.InputError, match=r"spawning stock of 2021 is not in the data.*spawners="
    ):
        six.predict(year_class=2021)


def test_empirical_analyses():
    spawners, recruits = np.arange(1.0, 9), np.array([2.0, 1, 5, 3, 4, 7, 6, 9])
    data = br.read_stock_recruit({"year_class": range(2000, 2008), "S": spawners, "R": recruits})
    table = br.stock_recruit.empirical(data)
    survival = recruits / spawners
    expected = {
        "rank_max_recruits": 1,
        "rank_min_recruits": 1 / 7,
        "rank_max_survival": 0,
        "rank_min_survival": 1 / 7,
        "survival_ratio": survival[4:].mean() / survival[:4].mean(),
        "spawner_trend": 1,
        "odds_ratio": 9,
        "recruitment_ratio": stats.gmean(recruits[4:]) / stats.gmean(recruits[:4]),
    }
    assert table["value"][list(expected)].to_dict() == pytest.approx(expected)
    assert table.loc["rank_max_recruits", "p_value"] == pytest.approx(1 / 8, abs=0.02)
    assert table.loc["spawner_trend", "p_value"] < 0.002
    assert table.loc["odds_ratio", "p_value"] == pytest.approx(stats.chi2.sf(2, 1))
    straight = br.read_stock_recruit(
        data.frame.assign(recruits=spawners * (spawners + 1)), exclude_filled=False
    )
    np.testing.assert_allclose(br.stock_recruit.survival_trend(straight)["lowess"], spawners + 1)


def test_series_from_surveys():
    surveys = br.read_surveys(
        br.datasets.icelandic_cod().frame.query("not (year == 1990 and age == 3)")
    )
    data = br.stock_recruit.from_surveys(
        surveys, catchability={1: 0.01, 3: 0.2, 4: 0.5}, recruit_age=1, weights={3: 1, 4: 2}
    )
    assert data.frame.iloc[0].tolist() == pytest.approx(
        [1985, 35.4 / 0.2 + 2 * 48.2 / 0.5, 15.10 / 0.01]
    )
    assert 1990 not in data["year_class"]
    lengths = pd.DataFrame({20: [9.0], 30: [4.0], 40: [2.0]}, [1990])
    biomass = br.stock_recruit.spawners_from_lengths(
        lengths, weights={30: 1, 40: 3}, mature_length=30, catchability=0.5
    )
    assert biomass.to_dict() == {1990: 20}


@pytest.mark.parametrize(
    "name", ["gb_haddock_myers_1931_1998", "gb_haddock_noaa2008_by_year_class"]
)
def test_haddock(public, name):
    comparison = br.compare(
        SIX,
        br.read_stock_recruit(public / f"stock_recruit/{name}.csv"),
        seed=1,
        leave_future_out=False,
        challenge=False,
    )
    table, columns = comparison.table, ["log_likelihood", "aicc", "aicc_weight"]
    reference = pd.read_csv(public / "reference/haddock_ml.csv", index_col="model").query(
        "file == @name"
    )
    np.testing.assert_allclose(table[columns], reference.loc[table.index, columns], atol=0.01)
    assert comparison.converged and (table["loo_weight"] - table["aicc_weight"]).abs().max() < 0.15


def test_flr_and_fsa(public):
    reference = (
        pd.read_csv(public / "reference/published_fits.csv")
        .set_index(["dataset", "quantity"])["value"]
        .to_dict()
    )
    for file, label, unit in (
        ("nsher", "nsher", 1),
        ("PSalmonAK", "PSalmonAK (both columns /1000)", 1000),
    ):
        ml = (
            br.StockRecruit(curve="ricker")
            .fit_ml(br.read_stock_recruit(public / f"reference/{file}.csv", lag=0))
            .estimates
        )
        np.testing.assert_allclose(
            [np.exp(ml["alpha"]), -ml["beta"] * unit],
            [reference[label, "a"], reference[label, "b"]],
            rtol=0.005,
        )


@pytest.mark.parametrize("errors", ["iid", "ar1"])
@pytest.mark.parametrize("label", ["BH", "RI", pytest.param("HS", marks=pytest.mark.slow)])
def test_frasyr(public, label, errors):
    data = br.read_stock_recruit(public / "reference/frasyr_pma.csv", lag=0)
    reference = pd.read_csv(
        public / "reference/frasyr_pma_fits.csv", index_col=["model", "ar"]
    ).loc[label, f"AR{int(errors == 'ar1')}_outAR0"]
    curve = {"BH": "beverton-holt", "RI": "ricker", "HS": "hockey-stick"}[label]
    fit = br.StockRecruit(curve=curve, errors=errors).fit_ml(data)
    ml = fit.estimates
    if (label, errors) == ("HS", "ar1"):
        # frasyr stops at a lesser peak, on the kink at one observed stock size.
        assert np.abs(data["spawners"] - reference["b"]).min() < 1
        assert fit.log_likelihood + np.log(data["recruits"]).sum() > reference["loglik"] + 0.02
        return
    if label == "BH":
        z, s_max = ml["relative_steepness"], data["spawners"].max()
        a, b = 4 * z * ml["r_max"] / (s_max * (1 - z)), (5 * z - 1) / (s_max * (1 - z))
    else:
        a, b = np.exp(ml["alpha"]), ml["breakpoint"] if label == "HS" else -ml["beta"]
    phi = ml.get("phi", 0.0)
    np.testing.assert_allclose(
        [a, b, ml["sigma"] * np.sqrt(1 - phi**2), phi],
        reference[["a", "b", "sd", "rho"]],
        rtol=0.005,
    )
