"""Spawners and recruits with known CVs, and the two meanings of steepness."""

import numpy as np
import pandas as pd
import pytest

import bayesrecruit as br

RICKER = br.StockRecruit(curve="ricker")


def counted(years=200, spawner_sd=0.3, recruit_sd=0.0):
    """Simulated: log alpha is 1.2, and sigma 0.3."""
    rng = np.random.default_rng(0)
    spawners = rng.lognormal(np.log(1000), 0.45, years)
    recruits = spawners * np.exp(1.2 - spawners / 2500 + rng.normal(0, 0.3, years))
    table = pd.DataFrame({"year_class": 1800 + np.arange(years)})
    for name, truth, sd in (("spawners", spawners, spawner_sd), ("recruits", recruits, recruit_sd)):
        table[name] = truth * rng.lognormal(0, sd, years)
        if sd:
            table[f"{name}_cv"] = np.sqrt(np.expm1(sd**2))
    return table


def test_count_error_does_not_raise_alpha_when_its_cv_is_in_the_table():
    data = br.read_stock_recruit(counted())
    fit, naive = RICKER.fit(data, seed=1), br.StockRecruit(curve="ricker", use_cvs=False)
    ours, theirs = fit.summary().loc["alpha"], naive.fit(data, seed=1).summary().loc["alpha"]
    assert ours["lower"] < 1.2 < ours["upper"] and theirs["median"] - ours["median"] > 0.05
    assert fit.draws["true_spawners"].shape == (4000, 200) and "S was latent" in fit.methods()
    assert ours["ml"] == pytest.approx(theirs["ml"])


def test_error_in_the_recruits_is_not_taken_for_sigma():
    fit = RICKER.fit(br.read_stock_recruit(counted(spawner_sd=0, recruit_sd=0.3)), seed=1)
    assert np.median(fit.draws["sigma"]) == pytest.approx(0.3, abs=0.06)
    new = np.log(fit.prediction(spawners=1000).draws)
    assert new.std() == pytest.approx(0.3, abs=0.06)


@pytest.mark.parametrize(
    ("headers", "scale"),
    [
        ("escapement escapement_cv recruits cv_recruits", 1),
        ("Spawners SpawnersCV Recruits RecruitsCV", 1),
        ("ssb_t ssb_cv rec_age1 rec_cv", 100),
        ("S S_cv_percent R R_cv_percent", 100),
    ],
)
def test_cvs_are_read_and_lagged_with_their_series(headers, scale):
    table = counted(20, 0.3, 0.2).assign(recruits_cv=np.linspace(0.1, 0.29, 20))
    table[["spawners_cv", "recruits_cv"]] *= scale
    data = br.read_stock_recruit(table.set_axis(["year", *headers.split()], axis=1), lag=1)
    assert data["spawners_cv"] == pytest.approx(0.307, abs=0.001)
    assert data["recruits_cv"][0] == pytest.approx(0.11)
    assert data.lagged(2)["recruits_cv"][0] == pytest.approx(0.13)
    assert list(data.known_spawners) == ["spawners"]


def test_cvs_saved_with_percent_signs_are_read_and_a_stray_percentage_is_refused():
    table = counted(20).assign(spawners_cv="30%")
    assert br.read_stock_recruit(table)["spawners_cv"] == pytest.approx(0.3)
    with pytest.raises(br.InputError, match="'spawners_cv': 30 is too large for a CV"):
        br.read_stock_recruit(table.assign(spawners_cv=[30] + [0.3] * 19))


def test_a_cv_that_does_not_say_whose_it_is_gets_a_notice_with_the_remedy():
    data = br.read_stock_recruit(counted(20).rename(columns={"spawners_cv": "CV"}))
    assert "spawners_cv" not in data and "call it spawners_cv" in data.notices[0]


def test_a_blank_cv_loses_no_year_and_another_columns_cv_is_not_used():
    table = counted(20)
    table.loc[3, "spawners_cv"] = np.nan
    data = br.read_stock_recruit(table)
    assert len(data) == 20 and "1 blanks were given the median" in " ".join(data.notices)
    other = table.rename(columns={"spawners_cv": "eggs_cv"}).assign(eggs=7.0)
    assert "spawners_cv" not in br.read_stock_recruit(other, spawners="spawners")


@pytest.mark.parametrize(("name", "cv"), [("spawners", 0.2), ("ssb", 0.02)])
def test_an_assessments_cvs_are_not_taken_for_independent_errors(name, cv):
    table = counted(40, 0, 0.2).drop(columns="spawners")
    table[name], table[f"{name}_cv"] = 1000 * np.exp(np.sin(np.arange(40) / 4)), cv
    data = br.read_stock_recruit(table)
    assert list(data.frame) == ["year_class", "spawners", "recruits"]
    assert "as smooth as an assessment's" in " ".join(data.notices)


@pytest.mark.parametrize("curve", ["beverton-holt", "ricker"])
@pytest.mark.parametrize(("prior", "within"), [(0.6, 1e-4), ("Normal(0.6, 0.01)", 0.03)])
def test_steepness_unfished_comes_out_as_it_went_in(stock, curve, prior, within, tmp_path):
    model = br.StockRecruit(curve=curve, spawners_per_recruit=1.5)
    model.with_priors(steepness_unfished=prior).fit(stock, seed=1).save(tmp_path / "fit.nc")
    fit = br.load(tmp_path / "fit.nc")
    points = br.stock_recruit.reference_points(fit, spawners_per_recruit=1.5)
    found = points.loc["steepness_unfished", ["lower", "upper"]].to_numpy(float)
    assert found == pytest.approx(0.6, abs=within)
    assert fit.priors.set_index("parameter")["source"]["steepness_unfished"] == "user"


def test_the_bare_name_is_an_error_that_explains_both(stock, run, write, tmp_path):
    for call in (
        lambda: br.StockRecruit().with_priors(steepness="Beta(4, 2)"),
        lambda: br.StockRecruit().simulate(stock, {"steepness": 0.6}),
    ):
        with pytest.raises(br.InputError, match=r"steepness_unfished.*relative_steepness"):
            call()
    command = "stock-recruit", write(stock.to_csv()), "--out", tmp_path / "out", "--prior"
    assert "relative_steepness" in run(*command, "steepness=0.6")[2]
    assert "--spawners-per-recruit" in run(*command, "steepness_unfished=0.6")[2]
    code, _, err = run(*command, "steepness_unfished=1.2", "--spawners-per-recruit", 2)
    assert code and "above 0.2 and below 1" in err
