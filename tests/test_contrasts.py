"""Results side by side: what is compared, what is not, and what is never claimed."""

import shutil
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import bayesrecruit as br
from bayesrecruit.contrasts import changes
from bayesrecruit.presentation.comparable import Measure, units_of
from bayesrecruit.results import fitting
from tests.helpers import DATA
from tests.pages import assert_headings_are_words

RICKER = br.StockRecruit(curve="ricker")


def fitted(frame, model=RICKER, seed=1, **options):
    return model.fit(br.read_stock_recruit(frame, **options), seed=seed)


@pytest.fixture(scope="module")
def whole(stock):
    return fitted(stock.frame)


def row(found, quantity, result="b"):
    return found.summary().loc[(quantity, result)]


def quantities(found):
    return set(found.summary().index.get_level_values("quantity"))


def told(found):
    return " ".join([*found.answer(), *found.differences(), *found.notices])


def test_the_changes_are_those_of_known_posteriors():
    z = np.random.default_rng(0).standard_normal(200_000)
    table = changes.table(
        [
            Measure("x", "x", {"a": 3 * z, "b": 5 + 4 * z}),
            Measure("y", "y", {"a": np.exp(z), "b": 2 * np.exp(z)}, positive=True),
        ],
        0.95,
    )
    found = table.xs("b", level="result")[["difference", "ratio", "shift", "width_ratio"]]
    expected = [[5, np.nan, 5 / np.sqrt(12.5), 4 / 3], [1, 2, np.log(2), 1]]
    np.testing.assert_allclose(found, expected, rtol=0.01)
    assert table.xs("a", level="result")[found.columns].isna().all(axis=None)


def test_a_few_wild_draws_do_not_hide_a_change():
    draws = np.append(np.random.default_rng(0).standard_normal(4000), 1e4)
    table = changes.table([Measure("x", "x", {"a": draws, "b": draws + 2})], 0.95)
    assert table.loc[("x", "b"), "shift"] == pytest.approx(2, rel=0.05)


def test_another_seed_moves_nothing(stock, whole):
    found = br.contrast({"a": whole, "b": fitted(stock.frame, seed=2)})
    assert found.summary()["shift"].abs().max() < 0.15
    assert "no shared quantity moved" in told(found) and "Only the sampler" in told(found)


def test_a_revised_assessment_moves_recruitment_and_not_the_shape(stock, whole):
    revised = fitted(stock.frame.assign(recruits=0.6 * stock["recruits"]))
    found = br.contrast({"a": whole, "b": revised})
    assert row(found, "recruitment_at_high_stock")["ratio"] == pytest.approx(0.6, rel=0.03)
    assert row(found, "alpha")["difference"] == pytest.approx(np.log(0.6), abs=0.03)
    assert abs(row(found, "relative_steepness")["shift"]) < 0.15
    assert "recruits differs in 40 of the 40" in told(found) and "0.6 times" in told(found)
    assert " fell from " in told(found)
    assert "rescaled by about 0.6 in every year. That factor is part of" in found.brief()[0]


@pytest.mark.parametrize("factors", [(0.52, 1), (0.001, 1), (0.7, 0.7)])
def test_on_one_scale_a_rescaled_stock_moves_nothing(stock, whole, factors):
    noise = np.random.default_rng(0).lognormal(0, 0.02, (len(stock), 2))
    frame = stock.frame
    frame[["spawners", "recruits"]] *= noise * factors
    found = br.contrast({"a": whole, "b": fitted(frame)})
    assert found.brief()[0].startswith("Caution: The spawners in b are those in a, rescaled")
    assert "recruitment_at_high_stock" in quantities(found)
    assert found.summary()["shift"].abs().max() < changes.WORTH_TELLING


def test_a_revision_of_the_last_years_is_no_rescaling(stock):
    before = pd.Series(stock["spawners"])
    assert not units_of("spawners", {"a": before, "b": before * np.linspace(1, 0.6, 40)}).cautions


def test_a_new_largest_stock_is_no_change_in_steepness():
    """Each model's own steepness is measured at its own largest stock, and does differ."""
    rng, spawners = np.random.default_rng(0), np.geomspace(5, 400, 60)
    recruits = 100 * spawners / (30 + spawners) * rng.lognormal(0, 0.05, 60)
    frame = pd.DataFrame(
        {"year_class": 1950 + np.arange(60), "spawners": spawners, "recruits": recruits}
    )
    early, late = (fitted(part, br.StockRecruit()) for part in (frame.head(40), frame))
    assert late.draws["relative_steepness"].mean() - early.draws["relative_steepness"].mean() > 0.25
    found = br.contrast({"a": early, "b": late})
    assert abs(row(found, "relative_steepness")["difference"]) < 0.03
    assert "r_max" not in quantities(found)
    assert "Only b has 20 of its 60 year classes (1990-2009)" in told(found)
    assert "40 of the same year classes, so one does not confirm another" in told(found)


def test_other_units_are_no_change(stock, whole):
    found = br.contrast(
        {"a": whole, "b": fitted(stock.frame.assign(recruits=stock["recruits"] / 1000))}
    )
    assert quantities(found) == {"scatter", "relative_steepness", "stock_effect"}
    assert "seem to be in other units" in found.answer()[0]
    assert "no shared quantity moved" in told(found)
    assert "over their geometric mean" in found.plot().get_ylabel()
    plt.close("all")


def test_a_collapse_in_other_years_is_not_taken_for_other_units():
    early, late = pd.Series(100.0, range(10)), pd.Series(5.0, range(10, 20))
    assert units_of("recruits", {"a": early, "b": late}).shared
    assert not units_of("recruits", {"a": early, "b": late / 100}).shared
    doubled = units_of("recruits", {"a": early, "b": 2.2 * early})
    assert doubled.shared and "2.2 times" in doubled.cautions[0]


def test_curves_are_not_compared_where_no_stock_size_is_shared(stock):
    low = stock["spawners"] < np.median(stock["spawners"])
    found = br.contrast({"a": fitted(stock.frame[low]), "b": fitted(stock.frame[~low])})
    assert not {"recruitment_at_low_stock", "relative_steepness"} & quantities(found)
    assert "No stock size was seen in every result" in found.answer()[0]
    assert "confirm another" not in told(found)


def test_a_prior_is_named_and_every_parameter_is_shown(stock, whole):
    tight = fitted(stock.frame, RICKER.with_priors(compensation="Normal(3, 0.05)"))
    found = br.contrast({"a": whole, "b": tight})
    assert row(found, "compensation")["shift"] > 2 > 0.5 > row(found, "compensation")["width_ratio"]
    assert "The prior on compensation is the default in a, and Normal(" in told(found)
    assert "The data are the same" in told(found) and "times as wide" in told(found)
    assert {"scatter", "recruitment_at_high_stock"} < quantities(found)
    assert not {"sigma", "r_max"} & quantities(found)


def test_heavy_tails_are_no_fall_in_scatter(stock, whole):
    heavy = fitted(stock.frame, br.StockRecruit(curve="ricker", degrees_of_freedom=4))
    assert np.median(heavy.draws["sigma"]) < 0.9 * np.median(whole.draws["sigma"])
    assert row(br.contrast({"a": whole, "b": heavy}), "scatter")["ratio"] > 1


def test_a_covariate_is_compared_for_one_unit():
    """The later years are warmer and more variable, but the relation never changes."""
    rng = np.random.default_rng(0)
    sst = rng.standard_normal(60) * np.repeat([0.5, 2.0], 30) + np.repeat([0, 3], 30)
    frame = pd.DataFrame({"year_class": 1950 + np.arange(60), "sst": sst})
    frame["spawners"] = rng.uniform(10, 100, 60)
    frame["recruits"] = np.exp(5 + 0.3 * sst + rng.normal(0, 0.05, 60))
    model = br.StockRecruit(curve="ricker", covariates=["sst"])
    fits = [fitted(part, model, covariates=["sst"]) for part in (frame.head(30), frame)]
    found = br.contrast(dict(zip("ab", fits, strict=True)))
    effect = found.summary().loc["effect[sst]"]
    lines = (
        smf.ols("np.log(recruits / spawners) ~ spawners + sst", part).fit()
        for part in (frame.head(30), frame)
    )
    np.testing.assert_allclose(effect["median"], [line.params["sst"] for line in lines], atol=0.01)
    assert row(found, "recruitment_at_high_stock")["ratio"] == pytest.approx(1, abs=0.1)
    fahrenheit = fitted(frame.assign(sst=32 + 1.8 * sst), model, covariates=["sst"])
    found = br.contrast({"a": fits[1], "b": fahrenheit})
    assert "effect[sst]" not in quantities(found) and "in the same units" in told(found)
    assert row(found, "recruitment_at_high_stock")["ratio"] == pytest.approx(1, abs=0.02)


def test_the_recruits_age_and_the_spawners_to_come_are_part_of_the_data(stock):
    frame = stock.frame.rename(columns={"year_class": "year"})
    revised = frame.assign(spawners=frame["spawners"].mask(frame["year"] == 2020, 1000))
    first = fitted(frame, lag=1)
    found = br.contrast({"a": first, "b": fitted(revised, lag=1)})
    assert row(found, "forecast[2020]")["ratio"] < 0.2
    assert "not yet counted" in told(found) and "The data are the same" not in told(found)
    older = br.contrast({"a": first, "b": fitted(frame, lag=2)})
    assert "The recruits' age is 1 in a, 2 in b" in older.answer()[0]


def test_overlap_is_found_between_any_two_results(stock):
    parts = stock.frame.head(15), stock.frame.tail(25), stock.frame.tail(20)
    found = br.contrast(dict(zip("abc", map(fitted, parts), strict=True)))
    assert "up to 20 of the same year classes" in found.answer()[-1]


def test_comparisons_keep_their_own_weights_answers_and_cautions(six, whole, tmp_path):
    found = br.contrast({2019: whole, 2024: six})
    np.testing.assert_allclose(found.weights().sum(), 1)
    assert found.answers().query("result == '2024'")["text"].tolist() == list(six.answers()["text"])
    assert found.cautions()[0] == f"2024: {six.cautions()[0]}"
    assert "Only 2024 was challenged" in told(found)
    labels = [text.get_text() for text in found.plot().get_legend().get_texts()]
    assert labels == ["2019", "2024 (simulated)"]
    plt.close("all")
    page = br.report(found, tmp_path / "contrast.html").read_text("utf-8")
    assert page.count("<img") == 2 and "Weights within each result" in page
    assert_headings_are_words(page)


@pytest.mark.slow
def test_a_rival_that_leads_in_one_result_is_no_change_in_scatter():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"year_class": 1970 + np.arange(40), "spawners": rng.uniform(20, 90, 40)})
    frame["recruits"] = np.repeat([500, 80], 20) * rng.lognormal(0, 0.2, 40)
    fits = [fitted(frame, model) for model in (br.StockRecruit(curve="constant"), RICKER)]
    found = br.contrast({"a": br.Comparison(fits, challenge=False), "b": br.Comparison(fits)})
    assert row(found, "scatter")["ratio"] == 1
    assert row(found, "recruitment_at_high_stock")["ratio"] < 0.6
    assert "different rival explanations (a: none; b: " in found.answer()[0]


@pytest.mark.slow
def test_rickers_alpha_is_that_of_the_present_regime():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"year_class": 1970 + np.arange(40), "spawners": rng.uniform(20, 90, 40)})
    frame["recruits"] = frame["spawners"] * np.repeat([20, 2], 20) * rng.lognormal(0, 0.1, 40)
    shifting = fitted(frame, br.StockRecruit(curve="ricker", regimes=True))
    found = br.contrast({"a": fitted(frame.tail(20)), "b": shifting})
    np.testing.assert_allclose(found.summary().loc["alpha", "median"], np.log(2), atol=0.2)
    assert "The option regimes is False in a, and True in b." in found.differences()


def test_results_may_share_nothing(tmp_path):
    fit = br.load(DATA / "format-1-juvenile-survival.nc")
    fewer = replace(fit, data=fit.data.replace(frame=fit.data.frame.iloc[:-1]))
    found = br.contrast({"a": fit, "b": fewer})
    assert found.summary().empty and "share no quantity" in repr(found)
    assert "<img" not in br.report(found, tmp_path / "contrast.html").read_text("utf-8")


def test_a_name_stays_text(whole, tmp_path):
    found = br.contrast({"<b>$x": whole, "Model": whole, "_c": whole})
    assert "<b>$x" not in found._repr_html_() and "<b>$x" in repr(found)
    assert "<b>$x" not in br.report(found, tmp_path / "contrast.html").read_text("utf-8")


def test_bad_arguments_are_refused(whole, stock):
    cod = br.load(DATA / "format-1-density-dependence.nc")
    for results, message in (
        ([whole, whole], "by name"),
        ({"a": whole}, "two or more"),
        ({1: whole, "1": whole}, "used twice"),
        ({"a": whole, "b": stock}, "load_comparison"),
        ({"a": whole, "b": cod}, "one family"),
    ):
        with pytest.raises(br.InputError, match=message):
            br.contrast(results)


@pytest.mark.parametrize(
    ("family", "quantity"),
    [
        ("density-dependence", "error_sd"),
        ("forecast", "year_class"),
        ("mortality", "mean_survival"),
    ],
)
def test_other_families_have_curves_and_quantities(family, quantity, tmp_path):
    fit = br.load(DATA / f"format-1-{family}.nc")
    found = br.contrast({"a": fit, "b": fit})
    assert any(name.startswith(quantity) for name in quantities(found))
    assert (found.summary().xs("b", level="result")["difference"] == 0).all()
    assert br.report(found, tmp_path / "contrast.html").read_text("utf-8").count("<img") == 2


def test_an_area_that_says_nothing_gets_no_curve():
    fit = br.load(DATA / "format-1-juvenile-survival.nc")
    found = br.contrast({"a": fit, "b": fit})
    assert not any("alpha" in name for name in quantities(found))
    assert "No area has a usable alpha" in repr(found)
    with pytest.raises(br.InputError, match="No area"):
        found.plot()


@pytest.mark.slow
def test_a_new_area_does_not_move_the_average(tmp_path):
    old = br.datasets.simulated_fjords(areas=2, alpha=-0.6).frame
    new = br.datasets.simulated_fjords(areas=1, alpha=0.2, seed=1).frame.assign(area="New")
    model = br.JuvenileSurvival(pooling="separate")
    frames = {"a": old, "b": pd.concat([old, new])}
    found = br.contrast({n: model.fit(br.read_stations(f), seed=1) for n, f in frames.items()})
    assert abs(row(found, "mean_alpha")["shift"]) < 0.2
    assert found.notices == ("Left out, as not usable in every result: New.",)
    assert br.report(found, tmp_path / "contrast.html").read_text("utf-8").count("<img") == 2


@pytest.mark.slow
def test_survival_is_compared_over_the_same_ages_and_cohorts():
    rng = np.random.default_rng(0)
    cohort, age = (part.ravel() for part in np.meshgrid(range(1980, 1986), np.arange(6) + 0.5))
    rate = np.where(cohort == 1985, 2.0, 0.5)
    numbers = 1e6 * np.exp(-rate * age + rng.normal(0, 0.03, len(age)))
    frame = pd.DataFrame({"cohort": cohort, "age": age, "abundance": numbers})
    model = br.MortalityAtAge(mortality="constant", levels="separate")
    parts = {"a": frame.query("cohort < 1985 and age < 4"), "b": frame.query("age > 1")}
    found = br.contrast({n: model.fit(br.read_abundance(p), seed=1) for n, p in parts.items()})
    np.testing.assert_allclose(found.summary().loc["mean_survival", "median"], np.exp(-1), 0.05)
    assert "survival[1985]" not in quantities(found)


@pytest.mark.slow
def test_lambdas_against_different_references_are_not_compared():
    cod, model = br.datasets.north_sea_cod(), br.DensityDependence()
    fit = model.fit(cod, seed=1)
    same = br.contrast({"a": fit, "b": fit})
    assert any("lambda[" in name for name in quantities(same))
    older = br.read_surveys(cod.frame[cod["age"] > cod["age"].min()])
    found = br.contrast({"a": fit, "b": model.fit(older, seed=1)})
    assert not any("lambda" in name for name in quantities(found))
    assert "lambdas are not compared" in " ".join(found.cautions())


@pytest.fixture
def folders(run, write, stock, tmp_path):
    """Two runs of the command. The second has ten more years."""
    for name, years in (("2010", 30), ("2020", 40)):
        file = write(stock.replace(frame=stock.frame.head(years)).to_csv(), f"{name}.csv")
        options = ["--models", "constant-iid,ricker-iid", "--prior-probabilities", "3,1"]
        options += ["--no-leave-future-out", "--quiet", *["--no-challenge"] * (years == 30)]
        assert run("stock-recruit", file, "--out", tmp_path / name, *options)[0] == 0
    return tmp_path / "2010", tmp_path / "2020"


@pytest.mark.slow
def test_folders_open_as_they_were_written_and_are_contrasted(run, folders, monkeypatch, tmp_path):
    monkeypatch.setattr(fitting, "fit_model", lambda *_, **__: pytest.fail("It was fitted again."))
    for folder in folders:
        again = br.load_comparison(folder)
        assert again.challenge == (folder.name == "2020")
        assert again.weights("prior").tolist() == [0.75, 0.25]
        assert list(again.answers()["text"]) == list(pd.read_csv(folder / "answers.csv")["text"])
        curve = pd.read_csv(folder / "curve.csv")["curve"]
        np.testing.assert_allclose(again.predict()["curve"], curve)

    code, out, _ = run("contrast", *folders, "--out", tmp_path / "both", "--level", 0.9)
    assert code == 0 and "From 2010 to 2020" in out and "Only 2020 has 10 of its 40" in out
    for name in ("contrast", "answers", "weights"):
        table = pd.read_csv(tmp_path / "both" / f"{name}.csv")
        assert set(table["result"]) == {2010, 2020} and table["simulated"].all()
    assert "90% interval" in (tmp_path / "both/report.html").read_text("utf-8")

    first, second = folders
    damaged = shutil.copytree(second, tmp_path / "damaged")
    (damaged / "comparison.csv").write_text("model;n\nricker-iid;40\n")
    for words, message in (
        ([first, second, "--out", first], "would replace"),
        ([first, first, "--out", tmp_path / "x"], "twice"),
        ([first, tmp_path, "--out", tmp_path / "x"], "has no comparison.csv"),
        ([first, damaged, "--out", tmp_path / "x"], "not as it was written"),
        ([first, second, "--out", tmp_path / "x", "--names", "a"], "2 different names"),
    ):
        code, _, error = run("contrast", *words)
        assert code == 2 and message in error
    assert (first / "comparison.csv").exists() and not (tmp_path / "x").exists()

    (first / "challenges.csv").unlink()
    monkeypatch.undo()
    with pytest.warns(UserWarning, match="fitted now"):
        assert br.load_comparison(first).challenge
