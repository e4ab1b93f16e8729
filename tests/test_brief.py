"""The short answer: what it keeps, what it leaves out, and how its weights are labelled."""

import re
from dataclasses import replace
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayesrecruit as br
from bayesrecruit.advice.blim import LEAST, judged
from bayesrecruit.presentation.brief import MOST_WORDS, Brief
from bayesrecruit.presentation.headings import unit
from bayesrecruit.presentation.numbers import percent
from bayesrecruit.report.results import Results
from bayesrecruit.stock_recruit import Advice, FishingMortality, read_life_history
from tests.helpers import DATA
from tests.test_browser import LIFE

LENGTHS = st.lists(st.integers(1, 25), max_size=6)


def sentences(name, lengths):
    return [" ".join([f"{name}{i}"] * length) + "." for i, length in enumerate(lengths)]


@settings(derandomize=True, deadline=None)
@given(LENGTHS, LENGTHS, LENGTHS, LENGTHS)
def test_it_is_short_and_owns_up_to_any_caveat_that_it_leaves_out(found, trust, basis, also):
    parts = sentences("f", found), sentences("t", trust), sentences("b", basis)
    lines = Brief(*parts, also=sentences("a", also), stops=["Stop here."]).lines()
    text = " ".join(lines)
    assert len(text.split()) <= MOST_WORDS and lines[0] == "Caution: Stop here."
    assert all(part[0] in text for part in parts if part)
    assert ("more caveats" in text) == any(caveat not in text for caveat in parts[1])


def test_a_caution_is_never_left_out_or_said_twice():
    stops = sentences("s", [60, 60, 60])
    lines = (Brief(["Found."], stops=stops) + Brief(stops=stops[:1])).lines()
    assert lines == [*(f"Caution: {stop}" for stop in stops), "Found."]


def test_it_has_the_verdict_its_size_and_no_model_names(six):
    caution, finding, trust, basis = six.brief(level=0.8)
    assert caution.startswith("Caution: These data are simulated")
    size = percent(six.effect(level=0.8)["median"][0])
    assert "pawning stock" in finding and f"by {size} (80% interval" in finding
    assert trust.startswith("Reliability:") and "40 year classes (1981-2020)" in basis
    assert not any(name in " ".join(six.brief()) for name in six.leading.fits)


def test_every_weight_says_whether_it_is_from_before_or_after_the_challenges(six):
    text = " ".join(six.answer())
    assert len(re.findall("of the weight", text)) >= 2
    assert not re.search(r"of the weight(?! (before|after) the challenges|, but)", text)
    plain = br.Comparison(list(six.fits.values()), challenge=False, leave_future_out=False)
    assert "the challenges" not in " ".join(plain.answer())


def test_a_forecast_names_its_surveys_and_the_year_in_which_each_class_recruits():
    fit = br.load(DATA / "format-2/forecast.nc")
    text, shares = " ".join(fit.alone().brief()), br.forecast.contributions(fit)
    age = br.forecast.findings.design_of(fit.alone()).recruit_age
    for born in shares.index:
        assert re.search(f"The {born} (year )?class recruits in {born + age}", text)
    newest = shares.iloc[-1].drop("average")
    survey, seen_at = newest.idxmax().rsplit("_", 1)
    assert f"{percent(newest.max())} on the {survey} index at age {seen_at}" in text


@pytest.mark.parametrize(
    ("column", "words"),
    [
        ("ssb", ""),
        ("SpawningStock", ""),
        ("ssb_tonnes", " (tonnes)"),
        ("SSB (Mt)", " (Mt)"),
        ("spawning_stock_biomass_kt", " (biomass kt)"),
    ],
)
def test_a_column_name_becomes_its_units_in_words(stock, column, words):
    data = br.read_stock_recruit(stock.frame.rename(columns={"spawners": column}), spawners=column)
    assert unit(data, "spawners") == words


@pytest.mark.parametrize("prior", ["Uniform(0, 0.01)", "Uniform(0, 1)", "Normal(0, 1000)"])
def test_a_vague_prior_is_not_absurd_however_large_the_river(prior):
    river = br.datasets.simulated_river().frame
    river[["escapement", "harvest"]] *= 1000
    br.Salmon().with_priors(beta=prior).require_fittable(br.read_runs(river))


@pytest.mark.slow
def test_each_kind_of_advice_that_was_asked_for_is_in_the_first_line(six):
    asked = {"ices": True, "noaa": True, "fbar": [3, 4], "blim": 15_000, "rebuild_by": 2030}
    lead = Advice(life=read_life_history(LIFE), **asked).sections(six)[0]
    first = lead.brief.lines()[0]
    assert all(words in first for words in ("MSY rule", "overfishing limit", "in 2030"))


def test_advice_keeps_the_doubts_about_blim_and_about_a_flat_model(six):
    flat, life = six.fits["constant-iid"].alone(), read_life_history(LIFE)
    low = replace(judged(six, 15_000, 0.95), doubts=["It is doubtful."])
    with patch("bayesrecruit.advice.request.judged", return_value=low):
        parts = Advice(life=life, fishing=[FishingMortality(0.2)], blim=LEAST).sections(flat)
    answer = " ".join(Results(flat, 0.95, parts).answer())
    assert "It is doubtful." in answer and "spawners make no difference" in answer


def test_the_unfished_stock_is_told_with_its_own_weights(six):
    parts = Advice(spawners_per_recruit=2.0).sections(six)
    assert "Constant" in parts[0].brief.basis[0]
