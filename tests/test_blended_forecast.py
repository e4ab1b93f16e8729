"""The default forecast: its joint model, its calibration regression, and what it says."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrecruit as br
from bayesrecruit.cli.forecast import COMMAND
from bayesrecruit.cli.program import parser
from bayesrecruit.families.forecast import calibration
from bayesrecruit.families.forecast.baseline import in_words
from bayesrecruit.statespace import kalman
from tests.helpers import assert_gradient
from tests.pages import assert_headings_are_words

COD = br.datasets.icelandic_cod()
MODEL = br.YearClassForecast()
EXACT = np.array([0.01])  # a last stock estimate with almost no error


@pytest.fixture(scope="module")
def fit():
    return MODEL.fit(COD, seed=1)


def surveyed(log_stock, unassessed=1, **log_indices):
    """Simulated series by year class, with the stock at age 3."""
    table = {name: np.exp(values) for name, values in log_indices.items()}
    table["stock_3"] = [*np.exp(log_stock[:-unassessed]), *[np.nan] * unassessed]
    born = 1981 + np.arange(len(log_stock))
    return br.read_surveys({"year_class": born, **table, "simulated": [True] * len(born)})


def moments(found):
    mean = found.weights @ found.means
    return mean, np.sqrt(found.weights @ (found.sds**2 + (found.means - mean) ** 2))


def test_the_filter_equals_one_dense_normal():
    spawners = {year: 100 + 7 * (year % 5) for year in range(1981, 2002)}
    model = br.YearClassForecast(series_drift=True, spawners=spawners)
    sds = {"delta1": 0.5, "level": 0.4, "delta": 0.15, "kappa": 0.2, "n": 0.05, "old": 0.3}
    sds |= {"survey_drift": 0.07, "stock_drift": 0.04}
    power, error = np.array([2.2, 1.8, 1.6, 1.4]), np.array([0.4, 0.1, 0.2, 0.3])
    values = {f"sigma_{name}": sd for name, sd in sds.items()} | {
        **{"typical_power": 2, "power_departure": np.log(power / 2), "r_0": 4, "Q": 3},
        **{"typical_error": 0.2, "error_departure": np.log(error / 0.2), "persistence": 0.8},
        **{"relative_drift": 0.3, "last_stock_sd": 0.25, "spawner_effect": 0.6},
    }
    p = {q.name: np.full(q.shape, values.get(q.name, q.fixed)) for q in model.parameters(COD)}
    system, rows = model.system(COD), model.design(COD).series.rows
    y, year, age = (rows[name].to_numpy() for name in ("log_index", "year", "age"))
    ours = kalman.forward(system.pack(model.coefficients(p))[0], *system.program, y)[0].sum()

    born, survey = year - age, (rows["survey"] != "stock").to_numpy()
    back = (year[~survey].max() - year).clip(0)
    stock_sd = np.interp(back, [0, 4], [0.25, 0.05]) + 0.3 * (back / 20) ** 1.5
    own, loading = np.where(survey, error[age - 1], stock_sd), np.where(survey, power[age - 1], 1)
    fish = 0.4**2 * 0.8 ** np.abs(np.subtract.outer(born, born))
    fish += np.equal.outer(born, born) * (0.5**2 + 0.15**2 * (np.minimum.outer(age, age) - 1))
    earlier = np.minimum.outer(year, year)
    surveys = (earlier - 1985) * (0.07**2 + np.equal.outer(age, age) * (0.3 * own) ** 2)
    surveys += np.equal.outer(year, year) * 0.2**2
    covariance = (
        np.outer(loading, loading) * fish
        + np.outer(survey, survey) * surveys
        + np.outer(~survey, ~survey) * (earlier - 1981) * 0.04**2
        + np.diag(own**2)
    )
    parents = np.log(pd.Series(spawners))
    mean = np.where(survey, 3, 4) + loading * 0.6 * (parents - parents.mean())[born].to_numpy()
    assert ours == pytest.approx(stats.multivariate_normal(mean, covariance).logpdf(y))


def test_the_gradient_with_zeros():
    frame = COD.frame
    frame.loc[frame.query("age == 1")["index"].nsmallest(2).index, "index"] = 0
    assert_gradient(MODEL, br.read_surveys(frame))


def test_the_regression_reads_a_power_backwards():
    rng = np.random.default_rng(1)
    stock = np.append(rng.normal(5, 0.6, 29), 6)
    data = surveyed(stock, A_1=2 * stock + rng.normal(0, 0.02, 30))
    found = calibration.calibrate(MODEL.design(data), 2010, EXACT)
    mean, sd = moments(found)
    assert abs(mean - 6) < 0.05 and sd < 0.08
    assert found.shares["A_1"] == pytest.approx(1, abs=0.06)


def test_a_repeated_series_narrows_rct3_but_not_the_regression():
    rng = np.random.default_rng(1)
    stock = rng.normal(5, 0.6, 30)
    index = stock + rng.normal(0, 0.4, 30)
    once, thrice = surveyed(stock, A_1=index), surveyed(stock, A_1=index, B_1=index, C_1=index)
    ours = [moments(calibration.calibrate(MODEL.design(d), 2010, EXACT)) for d in (once, thrice)]
    np.testing.assert_allclose(*ours)
    theirs = [br.forecast.rct3(data)["internal_se"].item() for data in (once, thrice)]
    assert theirs[1] < 0.7 * theirs[0]


def test_the_regressions_intervals_cover_when_a_survey_drifts():
    rng, inside = np.random.default_rng(1), []
    for _ in range(100):
        stock = rng.normal(5, 0.6, 25)
        index = stock + rng.normal(0, 0.15, 25).cumsum() + rng.normal(0, 0.2, 25)
        found = calibration.calibrate(MODEL.design(surveyed(stock, A_1=index)), 2005, EXACT)
        inside.append(0.05 < found.cdf(stock[-1:])[0] < 0.95)
    assert 0.82 < np.mean(inside) < 0.98


@pytest.mark.parametrize("fault", ["short", "constant"])
def test_a_series_with_no_usable_history_gives_no_regression(fault):
    stock = np.random.default_rng(1).normal(5, 0.6, 20)
    index = np.where(np.arange(20) < 15, np.nan, stock) if fault == "short" else np.ones(20)
    assert calibration.calibrate(MODEL.design(surveyed(stock, A_1=index)), 2000, EXACT) is None


def test_a_blend_is_the_mixture_and_keeps_the_order_of_the_draws():
    draws = np.random.default_rng(1).normal(0, 0.3, 20_000)
    one = [np.array([value]) for value in (1.0, 1.0, 0.5, 0.4)]
    other = calibration.Calibration(*one, shares=pd.Series(dtype=float))
    mixed = calibration.blend(draws, [(0.25, other)], stock_sd=0.3)
    assert (mixed.argsort() == draws.argsort()).all()
    for value in (-0.3, 0.3, 1.2):
        chance = 0.75 * stats.norm.cdf(value, 0, 0.3) + 0.25 * stats.norm.cdf(value, 1, 0.4)
        assert np.mean(mixed < value) == pytest.approx(chance, abs=0.01)


def test_the_forecast_lies_between_its_members_and_its_shares_add_up(fit):
    table = br.forecast.beside_rct3(fit)
    members = table[["joint", "calibration", "rct3"]]
    assert fit.converged and fit.checks["passed"].all()
    assert table["median"].between(0.995 * members.min(axis=1), 1.005 * members.max(axis=1)).all()
    np.testing.assert_allclose(np.log(table["rct3"]), br.forecast.rct3(COD)["log_forecast"])
    shares = br.forecast.contributions(fit)
    assert (shares.loc[2001, ["survey_2", "survey_3", "survey_4"]] == 0).all()
    assert shares["average"].between(0, 0.35).all()


def test_a_figure_of_rct3s_outside_our_interval_is_named(fit):
    assert "is inside our intervals" in in_words(br.forecast.beside_rct3(fit))[0]
    narrow = br.forecast.beside_rct3(fit, level=0.2)
    assert narrow.loc[2001, "rct3"] > narrow.loc[2001, "upper"]
    assert "2001" in in_words(narrow)[0].partition("outside our")[0]


def test_with_nothing_to_forecast_rct3_is_not_mentioned():
    assessed = br.read_surveys(COD.frame.query("year - age <= 1997"))
    found = MODEL.fit(assessed, seed=1)
    assert br.forecast.beside_rct3(found).empty
    assert "RCT3" not in " ".join(found.alone().answer())


def test_unseen_year_classes_are_less_sure_and_have_a_limit(fit):
    table = fit.predict(year_class=[2001, 2002, 2015]).set_index("year_class")
    assert table["log_sd"].is_monotonic_increasing
    assert fit.predict(year_class=2002)["median"].item() == table.loc[2002, "median"]
    for born in (1970, 2030):
        with pytest.raises(br.InputError, match=f"No series has seen year class {born}"):
            fit.predict(year_class=born)


def test_a_saved_fit_forecasts_the_same(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    again, years = br.load(tmp_path / "fit.nc"), range(1996, 2005)
    pd.testing.assert_frame_equal(again.predict(year_class=years), fit.predict(year_class=years))


@pytest.mark.slow
def test_a_falling_stock_is_not_pulled_back_to_its_past():
    rng = np.random.default_rng(1)
    stock = np.linspace(7, 4, 28) + rng.normal(0, 0.2, 28)
    data = surveyed(stock, 2, A_1=stock + rng.normal(0, 0.8, 28))
    table = MODEL.fit(data, seed=1).predict(year_class=[2008, 2009])
    assert (table["lower"] < np.exp(4)).all() and (table["upper"] < np.exp(stock.mean())).all()


@pytest.mark.slow
def test_spawners_carry_a_forecast_beyond_the_surveys(tmp_path):
    rng = np.random.default_rng(1)
    parents = np.append(rng.normal(0, 0.8, 30), [-1.5, 1.5])
    stock = 5 + parents[:30] + rng.normal(0, 0.15, 30)
    model = br.YearClassForecast(spawners=pd.Series(np.exp(parents), range(1981, 2013)))
    found = model.fit(surveyed(stock, A_1=stock + rng.normal(0, 0.3, 30)), seed=1)
    table = found.predict(year_class=[2011, 2012])
    np.testing.assert_allclose(table["log_mean"], [3.5, 6.5], atol=0.35)
    found.save(tmp_path / "fit.nc")
    assert br.load(tmp_path / "fit.nc").model == model


@pytest.mark.slow
def test_surveys_that_are_noise_give_no_forecast():
    rng = np.random.default_rng(1)
    stock, *noise = rng.normal(5, 0.6, (3, 25))
    found = MODEL.fit(surveyed(stock, A_1=noise[0], A_2=noise[1]), seed=1)
    answer = br.Comparison([found], challenge=False).answer()
    assert "These data cannot forecast the coming year classes." in answer


@pytest.mark.slow
def test_the_command_is_challenged_and_can_be_loaded_again(run, write, tmp_path):
    code, out, _ = run("forecast", write(COD.to_csv()), "--out", tmp_path / "out", "--ahead", 2)
    assert code == 0
    assert "RCT3, the usual regression method, is inside our intervals" in out
    tables = {path.stem: pd.read_csv(path) for path in (tmp_path / "out").glob("*.csv")}
    assert "holds after allowing for a change in the catchability" in tables["answers"]["text"][0]
    assert tables["answers"]["answer"].tolist() == ["no", "yes"]
    assert tables["comparison"][["model", "loo_weight"]].to_numpy().tolist() == [["blended", 1]]
    assert tables["unseen"]["year_class"].tolist() == [2002, 2003]
    assert not tables["challenges"]["leads"].any()
    assert_headings_are_words((tmp_path / "out" / "report.html").read_text("utf-8"))
    again = br.load_comparison(tmp_path / "out")
    assert again.answers()["text"].tolist() == tables["answers"]["text"].tolist()


def chosen(*words):
    arguments = parser().parse_args(["forecast", "file.csv", "--out", "out", *map(str, words)])
    return COMMAND.models(arguments, COD)


@pytest.mark.parametrize(
    "words",
    [
        ["--paper-forms"],
        ["--models", "theta,gamma"],
        ["--prior", "theta=Normal(0, 0.1)"],
        ["--prior-probabilities", "1,1,1,1,1,1,1,1"],
        ["--no-drift"],
        ["--persistent"],
        ["--survey-drift"],
        ["--no-youngest-year-effect"],
        ["--mortality-year-effect"],
    ],
    ids=lambda words: words[0],
)
def test_whatever_names_the_papers_forms_still_gets_them(words):
    assert {"theta", "gamma"} <= {model.form for model in chosen(*words)}


def test_options_that_both_have_go_to_the_default():
    models = chosen("--last-stock-sd", 0.3, "--zeros", "replaced", "--prior", "r_0=Normal(5, 1)")
    assert models == [br.YearClassForecast(last_stock_sd=0.3, zeros="replaced")]
    with pytest.raises(br.InputError, match="for the default model"):
        chosen("--paper-forms", "--ahead", 2)


def vintages(newest=(0.2, -0.2, 0.2, -0.2)):
    """Each assessment has its newest year class wrong by so much, and the older ones right."""
    rows = [
        (made, born, 100 * np.exp(newest[made - 2001] if born == made - 1 and made < 2005 else 0))
        for made in (2001, 2002, 2003, 2004, 2008)
        for born in range(1995, made)
    ]
    return pd.DataFrame(rows, columns=["assessment_year", "year_class", "recruits"])


def test_past_assessments_give_the_last_estimates_error(write):
    assert br.forecast.revision_sd(vintages()) == pytest.approx(0.2)
    assert br.forecast.revision_sd(vintages([0.3] * 4)) == pytest.approx(0.3)  # bias counts
    table = vintages().sample(frac=1, random_state=1)
    table.columns = ["Assessment year", "Year", "Recruitment"]
    assert chosen("--past-assessments", write(table.to_csv(index=False)))[0].last_stock_sd == 0.2


def scaled(table, rows, factor):
    return table.assign(recruits=table["recruits"] * np.where(table.eval(rows), factor, 1))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (vintages().query("assessment_year > 2001"), "4 are needed"),
        (vintages([0] * 4), "no estimate was ever revised"),
        (scaled(vintages(), "assessment_year == 2008", 1000), "2008 differs .* one unit"),
        (scaled(vintages(), "assessment_year == 2002 and year_class == 1996", 10), "5 times off"),
        (vintages().assign(age=lambda t: 2 + (t["assessment_year"] > 2003)), "Keep to one age"),
        (pd.concat([vintages(), vintages().tail(1)]), "2008"),
        (vintages().drop(columns="assessment_year"), "no column 'assessment_year'"),
    ],
)
def test_past_assessments_that_would_mislead_are_refused(table, message):
    with pytest.raises(br.InputError, match=message):
        br.forecast.revision_sd(table)


def test_spawners_must_be_sizes_and_cover_the_year_classes():
    for spawners in ({1990: 0}, {1990: np.nan}, [1, 2, 3], "ssb.csv"):
        with pytest.raises(br.InputError, match="read_spawners"):
            br.YearClassForecast(spawners=spawners)
    with pytest.raises(br.InputError, match="no values of the spawners"):
        br.forecast.read_spawners({"year": [2001, 2002], "spawners": [np.nan, np.nan]})
    with pytest.raises(br.InputError, match="under half"):
        br.YearClassForecast(spawners={85: 100, 86: 120}).priors(COD)
    model = br.YearClassForecast(spawners=dict.fromkeys(range(1983, 2002), 100))
    assert "The spawners of 1981-1982 were taken from the nearest years." in model.notices(COD)
