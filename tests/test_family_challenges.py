"""Each of the other four families, on data that break its candidates' assumptions."""

import numpy as np
import pytest

import bayesrecruit as br
from benchmarks.worlds import coasts, cohorts, surveys
from benchmarks.worlds.series import both, step, white
from tests.pages import assert_headings_are_words

# Short chains are enough for these clear cases.
pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::bayesrecruit.ConvergenceWarning"),
]
PLAIN = {"autocorrelated": False, "year_effects": False}
DENSITY = [br.DensityDependence(density_dependent=d, **PLAIN) for d in (False, True)]


def compared(models, data):
    sampler = br.Sampler(chains=2, draws=600, tune=300, retry=False)
    return br.compare(models, data, seed=1, sampler=sampler, leave_future_out=False)


def unchallenged(comparison):
    return br.Comparison(list(comparison.fits.values()), leave_future_out=False, challenge=False)


def assert_reports_its_challenges(comparison, folder):
    page = br.report(comparison, folder / "report.html").read_text("utf-8")
    assert "<h3>Challenges to the answer" in page
    assert_headings_are_words(page)


def surveyed(years=40, **options):
    world = surveys.World(years=years, year_effect=0.0, **options)
    return br.read_surveys(surveys.simulate(world, np.random.default_rng(0)).table)


def test_chance_in_survival_hides_density_dependence_so_lambda_is_only_bounded():
    comparison = compared(DENSITY, surveyed(kept=0.6, luck=0.6))
    main = comparison.answers().iloc[0]
    assert main["answer"] == "unclear" and "lambda is only bounded" in main["text"]
    later, papers = (
        br.density_dependence.findings(c).query("age > 0")
        for c in (comparison, unchallenged(comparison))
    )
    assert later["only_bounded"].all() and (later["lambda_lower"] < 0.6).all()
    assert (papers["lambda_lower"] > 0.6).all()


def test_a_second_survey_of_the_youngest_reveals_it():
    comparison = compared(
        DENSITY, surveyed(100, kept=0.6, luck=0.6, youngest_in_b=0, errors=(0.15,) * 3)
    )
    assert comparison.leading.best.model.name == "dependent-random-survival"
    main, table = comparison.answers().iloc[0], br.density_dependence.findings(comparison)
    assert main["answer"] == "yes" and "allow for random survival" in main["text"]
    effect = comparison.effect().iloc[0]
    assert effect["quantity"] == "doubling_loss" and effect["lower"] < 1 - 2**-0.4 < effect["upper"]
    assert not table["only_bounded"].any()
    assert table.loc["A_2", "lambda"] == pytest.approx(0.6, abs=0.2)
    assert len(comparison.plot()) == 6


def test_areas_that_move_together_count_as_less_evidence():
    world = coasts.World(
        areas=4,
        years=20,
        own_young=white(0.3),
        own_survival=white(0.2),
        shared_young=white(1.0),
        shared_survival=white(0.8),
    )
    data = br.read_stations(coasts.simulate(world, np.random.default_rng(0)))
    comparison = compared(br.JuvenileSurvival.candidates()[:2], data)
    assert comparison.leading.best.model.year_effects
    main = comparison.answers().iloc[0]
    assert main["answer"] != "yes" and "year effects shared by the areas" in main["text"]
    table = br.juvenile_survival.findings(comparison)
    assert (table["alpha_lower"] < 0).all() and (table["alpha_upper"] > 0).all()


def test_a_slope_that_a_little_more_survey_error_would_give_is_no_finding():
    """The 0-group's error variance is 1, and there is no density dependence."""
    world = coasts.World(areas=1, years=400, own_young=white(0.8), missed=white(1.0), evenness=50)
    data = br.read_stations(coasts.simulate(world, np.random.default_rng(0)))
    models = br.JuvenileSurvival.candidates(error_variances=(0.7, 0.02))[:2]
    comparison = br.compare(models, data, seed=1, leave_future_out=False, challenge=False)
    main = comparison.answers().iloc[0]
    assert br.juvenile_survival.findings(comparison)["alpha_upper"].item() < 0
    assert main["answer"] == "unclear" and "an answer must withstand" in main["text"]


def test_a_new_survey_method_changes_no_cohorts_survival(tmp_path):
    world = cohorts.World(errors=(0.1,) * 5, year_effects=step(6.0))
    counted = cohorts.simulate(world, np.random.default_rng(0))
    models = [br.MortalityAtAge(mortality="constant", levels=k) for k in ("shared", "pooled")]
    comparison = compared(models, br.read_abundance(counted.table))
    assert unchallenged(comparison).answers()["answer"][1] == "yes"
    differ = comparison.answers().iloc[1]
    assert differ["answer"] == "unclear" and "counted every cohort too high" in differ["text"]
    survival = comparison.predict()
    assert "year-effects" in survival["rests_on"][0]
    # Every later survey is too high, which independent year effects would take for low mortality.
    assert ((survival["lower"] < counted.survival) & (counted.survival < survival["upper"])).all()
    assert comparison.rivals["constant-shared-year-effects"].draws["lasting_share"].mean() > 0.5
    assert_reports_its_challenges(comparison, tmp_path)


def test_misaged_fish_are_no_difference_between_cohorts():
    world = cohorts.World(errors=(0.1,) * 5, misaged=(0.1, 0.1))
    data = br.read_abundance(cohorts.simulate(world, np.random.default_rng(0)).table)
    models = [br.MortalityAtAge(mortality="constant", levels=k) for k in ("shared", "pooled")]
    comparison = compared(models, data)
    assert comparison.leading.share(lambda model: model.misageing) > 0.9
    assert comparison.answers()["answer"][1] != "yes"
    share = comparison.rivals["constant-shared-misageing"].summary().loc["misaged_share"]
    assert share["lower"] < 0.1 < share["upper"] < 0.15


def test_a_forecast_follows_a_lasting_fall_in_recruitment(tmp_path):
    world = surveys.World(strength=both(white(0.15), step(1 / 6)), errors=(1.5, 0.3, 0.3))
    rng = np.random.default_rng(0)
    simulated = surveys.simulate(world, rng)
    data = br.read_surveys(surveys.assessed(world, simulated, rng))
    comparison = compared(br.YearClassStrength.candidates()[:2], data)
    ours, papers = (c.predict().iloc[-1] for c in (comparison, unchallenged(comparison)))
    assert "persistent" in ours["rests_on"] and ours["log_sd"] < papers["log_sd"]
    assert ours["lower"] < np.exp(simulated.recruits.iloc[-1]) < ours["upper"]
    main = comparison.answers().iloc[0]
    assert (
        main["answer"] == "no"
        and "allow for runs of good and poor year classes have" in main["text"]
    )
    assert comparison.effect()["median"].item() < 0
    assert_reports_its_challenges(comparison, tmp_path)
