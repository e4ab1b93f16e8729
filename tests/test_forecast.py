import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrecruit as br
from bayesrecruit.families.forecast.hindcast import crps
from bayesrecruit.papers.ledger import published
from bayesrecruit.statespace import kalman
from models import gudmundsson_2004
from tests.helpers import assert_covers, assert_gradient, library, pymc_density

COD = br.datasets.icelandic_cod()
slow = pytest.mark.slow


@pytest.fixture(scope="module")
def fits():
    return {form: br.YearClassStrength(form=form).fit(COD, seed=1) for form in ("theta", "gamma")}


@slow
@pytest.mark.parametrize("form", ["theta", "gamma"])
def test_density_equals_the_plain_model(form):
    values, ours = library(br.YearClassStrength(form=form), COD)
    plain = pymc_density(gudmundsson_2004.build(COD.frame, form), values)
    assert ours == pytest.approx(plain, abs=1e-5)


@slow
@pytest.mark.parametrize(("form", "table"), [("theta", 3), ("gamma", 4)])
def test_the_papers_tables(fits, form, table):
    fit, printed = fits[form], published("gudmundsson_2004_table2")[form].dropna()
    ml, summary = fit.ml.estimates.copy(), fit.summary()
    ml["sigma_epsilon1"] = np.sqrt(
        ml["sigma_epsilon1"] ** 2 - ml["sigma_kappa"] ** 2
    )  # as it is printed
    np.testing.assert_allclose(ml[printed.index[:-4]], printed[:-4], atol=0.03)
    np.testing.assert_allclose(
        br.forecast.residual_tests(fit, ml=True)["value"][1:], printed[-3:], atol=0.03
    )
    np.testing.assert_allclose(
        br.forecast.smoothed_ml(fit.model, COD),
        published(f"gudmundsson_2004_table{table}"),
        rtol=0.02,
    )
    assert fit.converged and all(
        summary.loc[n, "lower"] < printed[n] < summary.loc[n, "upper"] for n in ("phi_1", form)
    )


@slow
def test_retrospective_matches_table_5():
    printed = published("gudmundsson_2004_table5")[["4", "3", "2", "1"]]
    table = br.forecast.retrospective(br.YearClassStrength(), COD, printed.index, ml=True, seed=1)
    np.testing.assert_allclose(table["median"], printed.to_numpy().ravel(), rtol=0.02)


@slow
def test_forecasts_and_what_they_rest_on(fits):
    comparison = br.Comparison(list(fits.values()), leave_future_out=False, challenge=False)
    table, shares = comparison.predict(), br.forecast.contributions(comparison)
    assert (
        table["year_class"].tolist() == list(range(1981, 2002))
        and table["log_sd"][-4:].is_monotonic_increasing
    )
    assert shares.loc[2001, "survey_1"] > 0.8 and shares.loc[2001, "survey_2"] == 0
    assert (shares["average"].abs() < 0.2).all()


@slow
def test_drift_timing_zeros_and_several_surveys_are_recovered():
    rows = [("spring", y, a, 1.0, 0.2) for y in range(1970, 2020) for a in (1, 2, 3)]
    rows += [("autumn", y, a, 1.0, 0.8) for y in range(1985, 2015) for a in (0, 1, 2)]
    rows += [("stock", y, 3, 1.0, 0.0) for y in range(1975, 2019)]
    design = br.read_surveys(
        pd.DataFrame(rows, columns=["survey", "year", "age", "index", "timing"])
    )
    truth = {
        "phi_1": [1.0, 1.6],
        "sigma_epsilon1": 0.4,
        "sigma_epsilon": 0.15,
        "sigma_kappa": 0.2,
        "sigma_delta1": 0.7,
        "sigma_delta": 0.1,
        "sigma_kappa_delta": 0.1,
        "sigma_n": 0.1,
        "relative_drift": 0.5,
        "sigma_old": 0.05,
    }
    model = br.YearClassStrength(form="constant-phi", drift=True, mortality_year_effect=True)
    data = model.simulate(design, truth, seed=1)
    frame = data.frame
    frame.loc[
        frame.query("survey == 'autumn' and age == 0")["index"].nsmallest(4).index, "index"
    ] = 0
    data = data.replace(frame=frame)
    assert_gradient(model, data)
    assert_covers(
        model.fit(data, seed=1),
        "phi_1[autumn]",
        "phi_1[spring]",
        "relative_drift",
        "sigma_old",
        "sigma_kappa[spring]",
        "sigma_epsilon1[autumn]",
    )


def test_the_drifting_filter_equals_one_dense_normal():
    model = br.YearClassStrength(form="proportional", drift=True, youngest_year_effect=True)
    sds = {"epsilon1": 0.4, "epsilon": 0.1, "kappa": 0.2, "delta1": 0.6, "delta": 0.15, "n": 0.05}
    values = {f"sigma_{name}": sd for name, sd in sds.items()}
    values |= {"relative_drift": 0.7, "sigma_old": 0.9, "r_0": 0, "Q": 0}
    p = {q.name: np.full(q.shape, values.get(q.name, q.fixed)) for q in model.parameters(COD)}
    system, rows = model.system(COD), model.design(COD).series.rows
    y, year, age = (rows[name].to_numpy() for name in ("log_index", "year", "age"))
    ours = kalman.forward(system.pack(model.coefficients(p))[0], *system.program, y)[0].sum()

    survey = (rows["survey"] != "stock").to_numpy()
    back = year[~survey].max() - year
    stock_sd = np.interp(back, [0, 4], [0.17, 0.05]) + 0.9 * (back / 20) ** 3
    own, surveys = (
        np.where(survey, np.where(age == 1, 0.4, 0.1), stock_sd),
        np.outer(survey, survey),
    )
    walked = np.minimum.outer(year, year) - year.min()
    covariance = (
        np.equal.outer(year - age, year - age)
        * (0.6**2 + 0.15**2 * (np.minimum.outer(age, age) - 1))
        + surveys * np.equal.outer(year, year) * 0.2**2
        + surveys * np.equal.outer(age, age) * walked * (0.7 * own) ** 2
        + np.diag(own**2)
    )
    assert ours == pytest.approx(stats.multivariate_normal(cov=covariance).logpdf(y))


@slow
def test_a_hindcast_uses_nothing_later():
    frame = COD.frame
    frame.loc[frame["year"] > 1998 - (frame["survey"] == "stock"), "index"] *= 7
    first, second = (
        br.forecast.hindcast(d, [1998], models=[br.YearClassStrength()], seed=1)
        for d in (COD, br.read_surveys(frame))
    )
    assert first.table["log_forecast"].equals(second.table["log_forecast"])
    assert (
        first.scores["n"].tolist() == [4, 4, 4] and first.scores["rmse"].idxmax() == "running mean"
    )
    assert (second.scores["mohns_rho"] < -0.8).all()


def test_crps_of_a_normal():
    draws = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)
    assert crps(draws, 1.0) == pytest.approx(
        2 * stats.norm.cdf(1) - 1 + 2 * stats.norm.pdf(1) - np.pi**-0.5, abs=1e-4
    )


def test_rct3_inverts_an_exact_relation():
    stock = np.random.default_rng(0).lognormal(5, 0.5, 15)
    table = {
        "year_class": list(range(1990, 2005)),
        "A_1": stock**2 * (1 + 1e-6 * (-1) ** np.arange(15)),
        "stock_3": [*stock[:-1], np.nan],
    }
    assert br.forecast.rct3(br.read_surveys(table), shrink=False)[
        "log_forecast"
    ].item() == pytest.approx(np.log(stock[-1]), abs=1e-4)


def test_rct3_matches_the_r_package(public):
    for name, cuts in pd.read_csv(public / "reference/rct3_hindcast.csv").groupby("stock"):
        data = br.read_surveys(public / f"surveys/{name}.csv")
        for year, rows in cuts.groupby("last_year"):
            ours = br.forecast.rct3(data.until(year))
            np.testing.assert_allclose(
                ours, rows.sort_values("year_class")[ours.columns], atol=1e-5, rtol=0
            )


def test_candidates_drift_only_on_a_long_series():
    long, short = (br.YearClassStrength.candidates(d) for d in (COD, COD.until(1993)))
    assert short == long[:4] == br.YearClassStrength.candidates()
    assert [(m.drift, m.youngest_year_effect) for m in long[3:]] == [(0, 0)] + [(1, 1)] * 4
    plain = br.YearClassStrength.candidates(COD, youngest_year_effect=False)
    assert not any(model.youngest_year_effect for model in plain)


def test_no_stock_estimate_is_refused():
    with pytest.raises(br.InputError, match=r"no stock estimate.*--stock-file"):
        br.YearClassStrength().fit(br.read_surveys(COD.frame.query("survey != 'stock'")))
