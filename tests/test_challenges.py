"""Stocks that do not follow the models get no false answer, and those that do get a true one."""

from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import bayesrecruit as br
from bayesrecruit.families.stock_recruit import checks, explanations
from bayesrecruit.inference.reweighting import scores_without_each, without
from bayesrecruit.inference.verdicts import Verdict
from bayesrecruit.results import fitting

YEARS = np.arange(1980, 2020)
MODELS = [br.StockRecruit(curve=curve) for curve in ("constant", "beverton-holt")]
LIFE = {
    "age": [1, 2],
    "weight": [0.0, 1.0],
    "maturity": [0, 1],
    "selectivity": [0, 1],
    "natural_mortality": [0.0, 30.0],
    "numbers": [300, 300],
}


def scatter(seed, sd=0.3):
    return np.random.default_rng(seed).normal(0, sd, len(YEARS))


def table(spawners, log_recruits, **more):
    columns = {"year_class": YEARS, "spawners": spawners, "recruits": np.exp(log_recruits)}
    return br.read_stock_recruit(columns | more, covariates=list(more))


def compared(data, models=MODELS, **options):
    return br.compare(models, data, seed=1, leave_future_out=False, **options)


def main_answer(comparison):
    return comparison.answers().iloc[0]


def shifted_stock():
    """Recruitment falls from 1000 to 300 in 2000, and spawners are the last few year classes."""
    logs = np.log(np.where(YEARS < 2000, 1000, 300)) + scatter(1)
    earlier = pd.Series(np.exp(logs)).shift(3, fill_value=1000.0)
    return table(earlier.rolling(5, min_periods=1).mean().to_numpy(), logs)


def rebuilt_stock():
    spawners = 100 * np.exp(1.3 * np.cos(2 * np.pi * np.arange(40) / 13))
    return table(spawners, np.log(1000 * spawners / (150 + spawners)) + scatter(2))


@pytest.fixture(scope="module")
def shifted():
    return compared(shifted_stock())


@pytest.fixture(scope="module")
def rebuilt():
    return compared(rebuilt_stock())


def test_a_shift_that_spawners_follow_is_no_stock_effect(shifted):
    fooled = br.Comparison(list(shifted.fits.values()), leave_future_out=False, challenge=False)
    assert main_answer(fooled)[["answer", "firm"]].tolist() == ["yes", False]
    assert "No rival explanation was tried" in main_answer(fooled)["text"]
    assert fooled.challenges.empty and not fooled.rivals
    assert main_answer(shifted)[["answer", "firm"]].tolist() == ["unclear", False]
    assert "Recruitment and spawners fell together around 2000." in main_answer(shifted)["text"]
    rows = shifted.challenges.set_index("challenge")
    assert rows.loc["regimes", "leads"] and not rows.loc["regimes", "survived"]
    pd.testing.assert_frame_equal(shifted.table, fooled.table)


def drawn_shifts(*shifts):
    """The probable ones, from draws in which each (row, chance, log size) happens by itself."""
    steps = np.zeros((1000, len(YEARS)))
    for row, chance, size in shifts:
        steps[: round(1000 * chance), row] = size
    return explanations.probable_shifts(1.0 * (steps != 0), steps.cumsum(axis=1))


def test_each_probable_shift_is_found_once():
    found = drawn_shifts((15, 0.7, -2.0), (18, 0.9, 1.0), (19, 0.6, 0.1), (30, 0.4, 1.0))
    assert [(shift.at, shift.chance) for shift in found] == [(18, 0.9), (15, 0.7)]
    assert [np.median(shift.sizes) for shift in found] == pytest.approx([1.1, -2.0])


@pytest.mark.parametrize(
    ("spawners", "told"),
    [
        (np.where(YEARS < 1998, 900, 300), "Recruitment and spawners fell together around 1995."),
        (np.where(YEARS < 2004, 300, 900), "Recruitment and spawners rose together around 2001."),
        (np.where(YEARS < 1998, 330, 300), "Recruitment rose around 2001."),
    ],
)
def test_the_shift_named_is_the_one_that_spawners_followed(spawners, told):
    shifts = drawn_shifts((15, 0.7, -2.0), (21, 0.9, 1.0))
    assert explanations.what_shifted(shifts, YEARS, spawners) == told


def with_score(comparison, name, more):
    """The same fits, with that much more LOO score for one of them."""
    fits = {**comparison.fits, **comparison.rivals}
    loo = fits[name].loo
    fits[name] = replace(fits[name], loo=loo.assign(elpd=loo["elpd"] + more / len(loo)))
    own = [fits.pop(each) for each in comparison.fits]
    return br.Comparison(own, leave_future_out=False, rivals=list(fits.values()))


def test_no_threshold_moves_a_prediction(shifted):
    medians = [
        with_score(shifted, "constant-ar1-regimes", more).predict(spawners=1000)["curve"][0]
        for more in np.arange(-12, 0.1, 0.25)
    ]
    steps = np.abs(np.diff(np.log(medians)))
    assert np.ptp(np.log(medians)) > 0.05 and steps.max() < 0.15 * steps.sum()


def test_the_rivals_do_not_depend_on_the_draws(shifted, rebuilt, six):
    assert list(shifted.rivals) == list(rebuilt.rivals)
    assert len(six.fits) + len(six.rivals) == 13


def test_a_verdict_near_its_threshold_says_that_it_is_borderline(rebuilt):
    fits = list(rebuilt.fits.values())
    gap = rebuilt.table["elpd_loo"].diff().iloc[-1]
    for lead, told in ((np.log(3) - 0.01, True), (np.log(3) + 0.01, True), (3, False)):
        loo = fits[0].loo.assign(elpd=fits[0].loo["elpd"] + (gap - lead) / len(YEARS))
        close = br.Comparison([replace(fits[0], loo=loo), fits[1]], challenge=False)
        assert ("borderline" in main_answer(close)["text"]) == told


@pytest.mark.parametrize(("more", "condemned"), [(-40, False), (20, True)])
def test_a_rival_that_did_not_converge_condemns_the_answer_only_with_weight(
    rebuilt, more, condemned
):
    name = "constant-ar1-regimes" if more < 0 else "depensatory-ar1"
    rivals = dict(with_score(rebuilt, name, more).rivals)
    rivals[name] = replace(rivals[name], checks=rivals[name].checks.assign(passed=False))
    again = br.Comparison(list(rebuilt.fits.values()), rivals=list(rivals.values()))
    assert ("Do not rely" in main_answer(again)["text"]) == condemned
    assert main_answer(again)["firm"] != condemned


def test_the_answer_opens_with_the_size_of_the_effect(rebuilt):
    present, effect = rebuilt.data["spawners"][-1], rebuilt.effect().iloc[0]
    truth = 1 - (150 + present) / (300 + present)
    assert effect["quantity"] == "halving_loss" and 0 < effect["lower"] < truth < effect["upper"]
    assert f"would cut typical recruitment by {effect['median']:.0%}" in rebuilt.answer()[0]
    assert "prior decides" not in " ".join(rebuilt.answer())


def test_it_says_when_the_prior_decides_that_size():
    data = table(100 * np.exp(scatter(1, 0.05)), 6 + scatter(2, 0.8))
    assert "The prior decides" in " ".join(compared(data, challenge=False).answer())


def test_more_recruits_from_fewer_spawners_is_no_yes():
    spawners = np.random.default_rng(0).uniform(100, 400, 40)
    data = table(spawners, np.log(spawners) - spawners / 90 + scatter(3, 0.2))
    comparison = compared(data, [MODELS[0], br.StockRecruit(curve="ricker")], challenge=False)
    assert comparison.weights()["ricker-iid"] > 0.99 and comparison.effect()["upper"].item() < 0
    main = main_answer(comparison)
    assert main["answer"] == "unclear" and "fewer spawners give more recruits" in main["text"]


def test_a_covariates_answer_has_its_sign_and_size():
    sst = scatter(5, 2.0)
    data = table(rebuilt_stock()["spawners"], 6 - 0.5 * sst / sst.std() + scatter(6), sst=sst)
    comparison = compared(data, [MODELS[0], replace(MODELS[0], covariates="sst")], challenge=False)
    gain = comparison.effect().set_index("quantity").loc["gain[sst]"]
    assert gain["lower"] < np.expm1(-0.5) < gain["upper"] < 0
    assert comparison.answers()["text"][1].startswith("A rise in sst of one SD")


@pytest.mark.parametrize(("share", "explained"), [(0.82, True), (0.7, False)])
def test_a_high_weight_that_is_no_yes_is_explained(share, explained):
    verdict = Verdict.of(share, before=4 / 6)
    assert verdict.answer == "unclear" and verdict.favoured == explained


def test_what_is_predicted_rests_on_the_shift_and_says_so(shifted):
    forecast = shifted.predict(year_class=2020, spawners=1000).iloc[0]
    assert 250 < forecast["median"] < 400 and "regimes" in forecast["rests_on"]
    papers = shifted.predict(year_class=2020, spawners=1000, weights="aicc").iloc[0]
    assert papers["median"] > 700 and "rests_on" not in papers
    future = br.stock_recruit.project(shifted, LIFE, harvest_rates=0, target=700)
    assert future.decision.loc["averaged", "p_rebuilt"].item() < 0.2
    assert "productivity of 2019" in " ".join(future.about_recruitment)
    points = br.stock_recruit.reference_points(shifted, spawners_per_recruit=1.0)
    assert 250 < points.loc["r_unfished", "median"] < 400
    assert "productivity of 2019" in points.loc["r_unfished", "note"]


def test_a_one_way_trip_is_put_to_a_steady_trend():
    falling = np.linspace(0, -1.6, len(YEARS))
    data = table(500 * np.exp(falling + scatter(4, 0.1)), 7 + falling + scatter(5))
    comparison = compared(data)
    assert main_answer(compared(data, challenge=False))["answer"] == "yes"
    assert comparison.challenges.set_index("challenge")["answer"]["trend"] != "yes"
    fit = br.StockRecruit(curve="constant", trend=True).fit(data, seed=1)
    slope = 10 * np.polyfit(YEARS, np.log(data["recruits"]), 1)[0]
    assert fit.ml.estimates["trend"] == pytest.approx(slope, rel=1e-4)
    soon, late = fit.predict(spawners=100, year_class=[2020, 2040]).itertuples()
    assert late.median == pytest.approx(soon.median, rel=0.1) and late.upper > 2 * soon.upper
    paths = fit.model.future_deviations(fit.draws, data, 21, np.random.default_rng(0))
    assert 2 * 1.96 * paths[:, -1].std() == pytest.approx(np.log(late.upper / late.lower), rel=0.1)


def test_a_real_effect_survives_and_is_firm(rebuilt):
    main, rows = main_answer(rebuilt), rebuilt.challenges
    assert main[["answer", "firm"]].tolist() == ["yes", True]
    assert "Spawning stock affects recruitment" in main["text"]
    tried = {"regimes", "trend", "depensation", "influential-year"}
    assert tried <= set(rows["challenge"]) and rows["survived"].all()


@pytest.mark.slow
def test_the_one_year_behind_a_finding_is_named():
    spawners = np.append(np.linspace(900, 500, 39), 60)
    comparison = compared(table(spawners, 6 + scatter(3) - 3 * (YEARS == 2019)))
    assert comparison.share(lambda model: model.curve != "constant") > 0.9
    assert main_answer(comparison)["answer"] == "unclear"
    assert "yes at first, but that rests on 2019" in main_answer(comparison)["text"]


def test_a_no_must_bound_the_effect(monkeypatch):
    """Recruitment is the same at four stock sizes, which no Ricker curve can match."""
    data = table(np.tile([100.0, 300, 600, 900], 10), 6 + np.repeat(scatter(4)[:10], 4))
    flat = compared(data, [MODELS[0], br.StockRecruit(curve="ricker")], challenge=False)
    assert main_answer(flat)["answer"] == "no"
    monkeypatch.setattr("bayesrecruit.families.stock_recruit.challenges.LEAST_EFFECT", 1.05)
    stricter = main_answer(br.Comparison(list(flat.fits.values()), challenge=False))
    assert stricter["answer"] == "unclear" and "not ruled out" in stricter["text"]


def test_depensation_is_flagged_and_then_allowed_for():
    spawners = np.random.default_rng(0).permutation(np.geomspace(30, 1500, 40))
    data = table(spawners, np.log(1000 / (1 + (200 / spawners) ** 2.5)) + scatter(5))
    comparison = compared(data)
    truth, found = 1000 / (1 + 5**2.5), comparison.predict(spawners=40).iloc[0]
    assert found["curve_lower"] < truth < found["curve_upper"] < 2 * truth
    assert not comparison.best.checks.set_index("check").loc[checks.LOW_STOCK, "passed"]
    # S = 1000 / (1 + (200 / S)^2.5) has a stable root at 981.6, and a collapse below 72.
    points = br.stock_recruit.reference_points(comparison, spawners_per_recruit=1, same_units=True)
    assert points.loc["s_unfished", "lower"] < 981.6 < points.loc["s_unfished", "upper"]
    grid = np.arange(72.0, 982)
    best = grid[(1000 / (1 + (200 / grid) ** 2.5) - grid).argmax()]
    assert points.loc["s_msy", "lower"] < best < points.loc["s_msy", "upper"]
    assert (points["p_defined"] > 0.99).all()


def test_growing_variance_is_flagged_and_widens_the_forecast():
    spawners = rebuilt_stock()["spawners"]
    comparison = compared(table(spawners, 6 + scatter(6, np.where(YEARS < 2000, 0.15, 0.9))))
    check = comparison.best.checks.set_index("check").loc[checks.CONSTANT_VARIANCE]
    assert not check["passed"] and "too narrow" in check["advice"]
    draws = comparison.prediction(year_class=2020, spawners=100).draws
    recent = np.log(comparison.data["recruits"][20:]).std()
    assert np.log(draws).std() == pytest.approx(recent, rel=0.15)


def test_variance_that_rose_and_fell_again_leaves_a_narrow_band():
    sds = np.select([YEARS < 1994, YEARS < 2008], [0.2, 1.5], 0.2)
    band = compared(table(rebuilt_stock()["spawners"], 6 + scatter(6, sds))).predict(level=0.8)
    assert np.log(band["upper"] / band["lower"]).iloc[-1] / 2.56 < 0.4


@pytest.mark.filterwarnings("ignore::bayesrecruit.ConvergenceWarning")  # regimes fit this badly
def test_a_curve_that_only_the_quiet_years_show_is_a_hint_and_no_finding():
    spawners = rebuilt_stock()["spawners"]
    early = np.log(spawners / (30 + spawners)) + scatter(8, 0.1)
    data = table(spawners, 6 + np.where(YEARS < 2000, early, scatter(8, 1.0)))
    comparison = compared(data, sampler=br.Sampler(retry=False))
    assert comparison.leading.share(lambda model: model.curve != "constant") > 0.9
    answer = main_answer(comparison)
    assert answer["answer"] == "unclear" and "only a hint" in answer["text"]


def mature_young(survival):
    """Recruits that owe nothing to spawners, paired with the stock that they have just joined."""
    logs = 6 + scatter(9, 0.6)
    stock = pd.Series(np.exp(logs)).ewm(alpha=1 - survival).mean().to_numpy()
    return table(stock * np.exp(scatter(10, 0.05)), logs)


def test_spawners_that_are_the_recruits_themselves_are_no_finding():
    annual = compared(mature_young(survival=0.0), challenge=False)
    assert annual.weights()["beverton-holt-iid"] > 0.99
    assert main_answer(annual)["answer"] == "unclear" and "--lag" in main_answer(annual)["text"]
    # With older fish in the stock, depensation could give the same data.
    older = main_answer(compared(mature_young(survival=0.4), challenge=False))
    assert older["answer"] == "yes" and "include the recruits themselves" in older["text"]


def test_cyclic_salmon_are_not_taken_for_their_own_parents():
    spawners = 10.0 ** (YEARS % 4) * np.exp(scatter(11))
    assert checks.spawners_are_parents(table(spawners, np.log(spawners) + scatter(12, 0.7))).passed
    assert checks.spawners_are_parents(rebuilt_stock()).passed


def test_the_checks_of_misfit_seldom_cry_wolf():
    rng, data = np.random.default_rng(0), rebuilt_stock()
    plain = [rng.standard_normal(40) for _ in range(300)]
    heavy = [rng.standard_t(3, 40) for _ in range(300)]
    assert np.mean([checks.constant_variance(YEARS, r)[0].passed for r in heavy]) > 0.9
    assert np.mean([checks.low_stock(data, r)[0].passed for r in plain]) > 0.9


def test_extreme_year_classes_do_not_take_away_the_mean():
    jumps = 3.0 * np.isin(YEARS, [1985, 2012]) - 3.0 * (YEARS == 1999)
    comparison = compared(table(rebuilt_stock()["spawners"], 6 + scatter(7, 0.2) + jumps))
    assert comparison.leading.share(lambda model: model.changing_variance) > 0.9
    assert np.isfinite(comparison.predict()["mean"]).all()
    decision = br.stock_recruit.project(comparison, LIFE, harvest_rates=0.2).decision
    assert np.isfinite(decision.loc["averaged", "mean_yield"]).all()


@pytest.mark.slow
def test_a_covariate_that_only_shares_a_trend_is_not_credited():
    data = table(shifted_stock()["spawners"], np.log(shifted_stock()["recruits"]), sst=YEARS / 100)
    comparison = compared(data, [MODELS[0], replace(MODELS[0], covariates="sst")])
    assert comparison.share(lambda model: bool(model.covariates)) > 0.99
    answers = comparison.answers().set_index("question")["answer"]
    assert answers["Do the covariates help to explain recruitment?"] == "unclear"


def test_a_challenge_that_cannot_be_fitted_is_told_and_the_answer_is_not_firm(rebuilt, monkeypatch):
    def fit_model(model, *_, **__):
        raise br.SamplingError("It broke.")

    monkeypatch.setattr(fitting, "fit_model", fit_model)
    others = [fit for fit in rebuilt.rivals.values() if not fit.model.regimes]
    fits = [replace(fit, sampler=br.Sampler(cores=1)) for fit in rebuilt.fits.values()]
    main = main_answer(br.Comparison(fits, leave_future_out=False, rivals=others))
    assert main[["answer", "firm"]].tolist() == ["yes", False]
    assert "Allowing for regime shifts could not be tried. It broke." in main["text"]


def test_a_users_priors_go_to_the_rivals_that_have_those_parameters():
    model = br.StockRecruit(
        prior={"sigma": "HalfNormal(1)", "relative_steepness": "Uniform(0.5, 1)"}
    )
    data = rebuilt_stock()
    assert set(model.with_options(data, drift=True).prior) == {"sigma", "relative_steepness"}
    assert set(model.with_options(data, curve="depensatory").prior) == {"sigma"}


@dataclass(frozen=True, kw_only=True)
class OwnModel(br.StockRecruit):
    pass


def test_a_side_that_was_ruled_out_beforehand_is_not_refuted(rebuilt):
    prior = {"constant-iid": 1, "beverton-holt-iid": 0}
    comparison = br.Comparison(
        list(rebuilt.fits.values()), prior_probabilities=prior, challenge=False
    )
    assert main_answer(comparison)["answer"] == "unclear"


def test_a_lone_model_and_a_users_own_are_not_challenged(rebuilt):
    assert br.Comparison([rebuilt.best]).challenges.empty
    own = compared(rebuilt.data, [OwnModel(curve=model.curve) for model in MODELS])
    assert own.challenges.empty and not main_answer(own)["firm"]


def test_a_year_is_left_out_of_the_draws_as_a_refit_would(rebuilt):
    fit = rebuilt.fits["constant-iid"]
    unit = int(np.abs(fit.residuals).argmax())
    refit = fit.model.fit(fit.data.without(YEARS[unit]), seed=1)
    full, ours, exact = (
        f.draws["log_recruitment"].mean() for f in (fit, without(fit, unit, 0.0), refit)
    )
    assert abs(ours - exact) < 0.3 * abs(full - exact)


def test_the_scores_left_move_towards_a_normal_means_closed_form():
    from scipy.stats import norm

    y, rng = np.random.default_rng(0).standard_normal(40), np.random.default_rng(1)
    fit = SimpleNamespace(
        log_likelihood=norm.logpdf(y, rng.normal(y.mean(), 40**-0.5, (40_000, 1))),
        loo=pd.DataFrame({"elpd": norm.logpdf(y, (y.sum() - y) / 39, (40 / 39) ** 0.5)}),
    )
    pairs = norm.logpdf(y, (y.sum() - y[:, None] - y) / 38, (39 / 38) ** 0.5)
    expected = pairs.sum(axis=1) - pairs.diagonal()
    unmoved = fit.loo["elpd"].sum() - fit.loo["elpd"]
    # Only differences between the units and the models matter.
    assert np.ptp(scores_without_each(fit) - expected) < 0.2 * np.ptp(unmoved - expected)


def test_the_command_writes_the_answers_and_can_leave_the_challenges_out(run, write, tmp_path):
    command = ["stock-recruit", write(shifted_stock().to_csv()), "--out", tmp_path / "out"]
    command += ["--models", "constant-iid,beverton-holt-iid", "--no-leave-future-out"]
    code, out, _ = run(*command)
    answers = pd.read_csv(tmp_path / "out/answers.csv")
    assert code == 0 and list(answers) == ["question", "answer", "firm", "text"]
    assert answers["answer"][0] == "unclear" and out.startswith("The data do not settle")
    assert list(pd.read_csv(tmp_path / "out/effect.csv")) == [
        "quantity",
        "median",
        "lower",
        "upper",
    ]
    assert pd.read_csv(tmp_path / "out/regimes.csv", index_col=0)["p_shift"].idxmax() == 2000
    assert br.load(tmp_path / "out/rivals/constant-ar1-regimes.nc").model.regimes
    assert (
        len(list(tmp_path.glob("out/fits/*.nc")))
        == len(pd.read_csv(tmp_path / "out/comparison.csv"))
        == 2
    )
    assert "Challenges to the answer" in (tmp_path / "out/report.html").read_text("utf-8")
    run(*command, "--no-challenge")
    assert pd.read_csv(tmp_path / "out/answers.csv")["answer"][0] == "yes"
    assert pd.read_csv(tmp_path / "out/challenges.csv").empty
    assert not list(tmp_path.glob("out/rivals/*"))


@pytest.mark.slow
def test_a_batch_leads_with_its_findings(tmp_path):
    groups = {"shifted": shifted_stock(), "rebuilt": rebuilt_stock()}
    for reused in (0, 2):
        result = br.batch(MODELS, groups, seed=1, workers=1, out=tmp_path, full=False)
        first, second, *_ = result.answer()
        assert len(result.reused) == reused
        assert first.endswith("Of 2 groups, it is yes in 1 (1 firm), no in 0 and unclear in 1.")
        assert second.startswith("In 1 of the unclear groups") and "regimes in 1" in second
    for file in ("challenges.csv", "effect.csv"):
        assert set(pd.read_csv(tmp_path / file)["group"]) == set(groups)
