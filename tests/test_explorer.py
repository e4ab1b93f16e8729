"""The explorer, driven through its controls as a user's clicks and typing would drive it."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import bayesrecruit as br
from bayesrecruit.explorer import panel
from bayesrecruit.report.script import script
from bayesrecruit.results import fitting
from tests.helpers import DATA


@pytest.fixture
def by_year(stock):
    """A table by calendar year, with a gap in each series and a failed year class."""
    table = stock.frame.rename(columns={"year_class": "year"})
    table.loc[10, "spawners"] = table.loc[20, "recruits"] = np.nan
    table.loc[30, "recruits"] = 0
    return table


@pytest.fixture
def explorer(by_year):
    """With one curve and one kind of error, so that each change costs one fit."""
    return br.explore(br.read_stock_recruit(by_year, lag=2), [br.StockRecruit(curve="ricker")])


@pytest.mark.parametrize("extra", [-2, -1, 0, 3])
def test_another_lag_is_the_file_read_with_that_lag(by_year, extra):
    moved = br.read_stock_recruit(by_year, lag=2).lagged(extra)
    again = br.read_stock_recruit(by_year, lag=2 + extra)
    pd.testing.assert_frame_equal(moved.frame, again.frame)
    pd.testing.assert_frame_equal(moved.known_spawners, again.known_spawners)
    assert moved.details["recruit_age"] == moved.details["recruit_lag"] == (2 + extra or None)


def test_years_may_be_numbered_from_one_and_have_no_stated_lag(by_year):
    by_year["year"] -= 1980
    moved = br.read_stock_recruit(by_year, lag=0).lagged(2)
    pd.testing.assert_frame_equal(moved.frame, br.read_stock_recruit(by_year, lag=2).frame)
    assert moved.details["recruit_age"] == 2
    with pytest.raises(br.InputError, match="before their parents"):
        br.read_stock_recruit(by_year, lag=0).lagged(-1)


def test_another_lag_cannot_hide_filled_in_recruits(stock):
    on_curve = 1e5 * stock["spawners"] / (2e4 + stock["spawners"])
    recruits = np.where(stock["year_class"] < 2000, on_curve, stock["recruits"])
    with pytest.raises(br.InputError, match="exclude_filled"):
        br.read_stock_recruit(stock.frame.assign(recruits=recruits), exclude_filled=False).lagged(1)


def test_no_real_recruits_are_paired_with_simulated_ones(by_year):
    real = br.read_stock_recruit(by_year, lag=2)
    simulated = br.StockRecruit().simulate(real, seed=1)
    assert not set(simulated.lagged(-1)["recruits"]) & set(by_year["recruits"])


def test_a_reports_script_repeats_the_changes(explorer, by_year):
    explorer.controls.lag.value, explorer.controls.left_out.value = 1, "1985"
    scope = {}
    exec(script(explorer.comparison), scope)
    assert scope["comparison"].data.frame.equals(explorer.comparison.data.frame)
    again = br.explore(explorer.comparison.data, [br.StockRecruit(curve="ricker")])
    assert (
        "br.compare(models, held_data, " in again.code
        and ".lagged(1).without([1985])," in explorer.code
    )


def test_changed_data_stay_labelled_and_say_what_changed(stock):
    changed = stock.lagged(1).without("1990, 1995-1996")
    assert changed.simulated and len(changed) == 36
    assert changed.notices[0] == "Left out year class 1990, 1995-1996."
    assert "already paired by year class" in changed.notices[1]
    assert len(stock.without(1990)) == len(stock.without(np.array([1990]))) == 39


def test_other_data_lose_a_year_or_a_named_cohort():
    cod = br.datasets.north_sea_cod()
    assert set(cod["year"]) - set(cod.without(1984)["year"]) == {1984}
    table = br.datasets.simulated_herring().frame
    named = br.read_abundance(table.assign(cohort="pen " + table["cohort"].astype(str)))
    assert set(named["cohort"]) - set(named.without("pen 1983")["cohort"]) == {"pen 1983"}


def test_the_code_gives_the_comparison_that_is_shown(by_year):
    """Another stock is called data, and the name of this one would break a careless string."""
    explorer = br.explore(
        br.read_stock_recruit(by_year, lag=2).replace(source="O'Neil's\\"), seed=3
    )
    controls = explorer.controls
    controls.on_change(lambda: None)  # fit once, when asked
    controls.boxes["Curves"]["beverton-holt"].value = False
    controls.boxes["Errors"]["ar1"].value = False
    controls.lag.value, controls.left_out.value = -1, "1985"
    controls.parameter.value, controls.prior.value = "compensation", "Normal(2, 0.1)"
    shown, scope = explorer.comparison, {"data": (other := br.datasets.simulated_stock(seed=5))}
    exec(explorer.code, scope)
    assert scope["data"] is other and scope["comparison"].data.source == shown.data.source
    assert list(shown.fits) == ["constant-iid", "ricker-iid"]
    assert 1985 not in shown.data["year_class"] and shown.data.details["recruit_age"] == 1
    assert shown.fits["ricker-iid"].draws["compensation"].std() < 0.11
    pd.testing.assert_frame_equal(scope["comparison"].table, shown.table, check_exact=True)
    assert explorer.results.value.count("<img") == 2
    assert "not yet a finding" in explorer.answer.value
    assert "affects recruitment" not in explorer.answer.value


def test_a_change_refits_and_going_back_does_not(explorer, monkeypatch):
    first, picture = explorer.comparison.best, explorer.results.value
    explorer.controls.lag.value = 1
    assert explorer.results.value != picture and not explorer.status.value
    monkeypatch.setattr(fitting, "fit_model", lambda *_, **__: pytest.fail("It was fitted again."))
    explorer.controls.lag.value = 0
    assert explorer.comparison.best is first and explorer.results.value == picture


@pytest.mark.parametrize(
    ("control", "bad", "good", "message"),
    [
        ("lag", -3, 0, "before their parents"),
        ("left_out", "1850", "", "has no year class 1850"),
        ("left_out", "1981-2015", "", "at least 6"),
        ("left_out", "<b>", "", "Cannot read &#x27;&lt;b&gt;"),
        ("prior", "Normal(0)", "", "The prior on log_recruitment"),
        ("prior", "Normal(1000, 1)", "", "on log_recruitment is absurd"),
        ("prior", "-1000", "", "on log_recruitment is absurd"),
    ],
)
def test_a_bad_choice_shows_its_message_and_gives_no_stale_result(
    explorer, control, bad, good, message
):
    first = explorer.comparison
    getattr(explorer.controls, control).value = bad
    assert message in explorer.status.value and "opacity" in explorer.results.value[:30]
    assert not explorer.answer.value
    with pytest.raises(br.InputError):
        _ = explorer.comparison
    getattr(explorer.controls, control).value = good
    assert not explorer.status.value and explorer.comparison is first


def test_a_very_short_series_and_a_challenge_that_cannot_run_say_so(explorer):
    assert explorer.comparison and not {"short,", "cannot"} & set(explorer.answer.value.split())
    explorer.controls.left_out.value = "1981-2008"
    assert "The series is very short" in explorer.answer.value
    explorer.controls.challenge.value = True
    assert "The challenges cannot run" in explorer.answer.value


@pytest.mark.parametrize(
    ("name", "prior"),
    [
        ("log_recruitment", "Normal(100, 1)"),
        ("sigma", "LogNormal(1000, 1)"),
        ("compensation", 1000),
    ],
)
def test_an_absurd_prior_is_refused_outside_the_explorer_too(stock, name, prior):
    model = br.StockRecruit(curve="ricker").with_priors(**{name: prior})
    for fit in (model.fit, lambda data: br.compare([model], data)):
        with pytest.raises(br.InputError, match=f"on {name} is absurd"):
            fit(stock)
    model.with_priors(**{name: "Normal(0, 1000)"}).require_fittable(stock)  # vague is not absurd


def test_a_prior_stays_with_its_parameter(stock):
    explorer = br.explore(stock, [br.StockRecruit(curve=c) for c in ("constant", "ricker")])
    controls = explorer.controls
    controls.parameter.value, controls.prior.value = "compensation", "Normal(2, 0.1)"
    controls.parameter.value = "sigma"
    assert controls.prior.value == ""
    controls.boxes["Models"]["1"].value = False
    assert controls.choices().priors == {"compensation": "Normal(2, 0.1)"}
    assert "your prior on it is not used" in explorer.answer.value
    controls.boxes["Models"]["0"].value = False
    assert "No model is chosen" in explorer.status.value


@pytest.mark.slow
def test_a_challenged_answer_is_told(stock):
    explorer = br.explore(stock, [br.StockRecruit(curve=c) for c in ("constant", "ricker")])
    explorer.controls.challenge.value = True
    assert len(explorer.comparison.rivals) > 3 and "challenge=False" not in explorer.code
    assert explorer.comparison.brief()[1][:40] in explorer.answer.value


@pytest.mark.slow
def test_a_slower_family_waits_for_its_button(short_chains):
    cod = br.datasets.north_sea_cod()
    explorer = br.explore(cod, [br.DensityDependence()])
    explorer.controls.left_out.value = "1984"
    assert "press Fit" in explorer.status.value and "<img" not in explorer.results.value
    explorer.button.click()
    assert "<img" in explorer.results.value and 1984 not in explorer.comparison.data["year"]


def test_nuisance_parameters_do_not_crowd_out_lambda():
    axes = br.load(DATA / "format-1-density-dependence.nc").plot("posteriors", ax=Figure())
    assert len(axes) == 18 and any(ax.get_xlabel().startswith("lambda") for ax in axes)


def surveys_alone():
    cod = br.datasets.north_sea_cod()
    return br.read_surveys(cod.frame[cod["survey"] != cod.stock])


@pytest.mark.parametrize(
    ("dataset", "family"),
    [
        (surveys_alone, br.DensityDependence),
        (br.datasets.icelandic_cod, br.YearClassForecast),
        (br.datasets.simulated_fjords, br.JuvenileSurvival),
        (br.datasets.simulated_herring, br.MortalityAtAge),
    ],
)
def test_each_kind_of_data_is_offered_its_candidates(dataset, family):
    data = dataset()
    controls = br.explore(data).controls
    assert controls.choices().models == family.candidates(data) and controls.parameter.options


def test_what_it_lacks_is_named(stock, monkeypatch):
    with pytest.raises(br.InputError, match="read_stock_recruit"):
        br.explore(stock.frame)
    with pytest.raises(br.InputError, match="read_surveys"):
        br.explore(stock, [br.DensityDependence()])
    monkeypatch.setattr(panel, "find_spec", lambda name: None)
    with pytest.raises(br.InputError, match=r"\[notebooks\]"):
        br.explore(stock)
