"""Each shape of Stock Synthesis model gives the stock that it was written from, or is refused."""

import io
import re

import numpy as np
import pytest

import bayesrecruit as br
from bayesrecruit.advice.life_check import yearly_totals
from bayesrecruit.stock_recruit import read_life_history
from tests import assessments as known
from tests.assessments import NUMBERS, YEARS
from tests.ss3_model import Model

OLDER = ("Natural_Mortality", "F_AT_AGE", "DISCARD_AT_AGE")  # what version 3.24 lacks


def life_of(text):
    return read_life_history(io.StringIO(text))


def pairs_of(text, **options):
    return br.read_stock_recruit(io.StringIO(text), **options)


def assert_same_totals(life, model):
    expected = [list(model.totals[year].values()) for year in life.years]
    assert life.year == 2010 and len(life.years) >= 9
    np.testing.assert_allclose(yearly_totals(life), expected, rtol=1e-8)


def test_only_the_main_periods_deviations_are_estimates():
    data = pairs_of(Model().report())
    expected = [YEARS, known.spawners(0.25, 0.25) / 2, NUMBERS[:, 0]]
    np.testing.assert_allclose(data.frame.T, np.array(expected)[:, 1:-1], rtol=1e-9)
    assert data.known_spawners.index.tolist() == YEARS.tolist()
    for reason in ("2001 for assumed: the recruits lie on", "2010 for assumed: it is outside"):
        assert reason in " ".join(data.notices)
    assert "steepness 0.7" in data.notices[0]
    everything = pairs_of(Model().report(), exclude_filled=False)
    np.testing.assert_allclose(everything.frame.T, expected, rtol=1e-9)


def test_no_row_before_the_start_is_a_pair_whatever_its_era():
    text = (
        Model()
        .report()
        .replace("Init_age", "Main")
        .replace("\nSpawn_m", "\nStart_year: 2001\nSpawn_m")
    )
    assert pairs_of(text, exclude_filled=False).frame.iloc[0, 0] == 2001


@pytest.mark.parametrize(
    ("options", "without"),
    [
        ({"trend": 0.05}, ()),
        ({"trend": 0.05}, OLDER),
        ({"trend": 0.05}, ["CATCH_AT_AGE"]),
        ({"trend": 0.05, "fleets": 1}, [*OLDER, "CATCH_AT_AGE"]),
        ({"male_mortality": 2}, [*OLDER, "Z_AT_AGE_Annual_1"]),
        ({"sexes": 1}, ()),
        ({"sexes": 1, "female_share": 0.4}, ()),
        ({"areas": 2, "male_mortality": 1.5}, ()),
        ({"seasons": 4, "spawn_month": 5, "settle_month": 8, "areas": 2}, ()),
        ({"seasons": 2, "settle_month": 7, "trend": 0.05}, OLDER),
        ({"seasons": 2}, ["CATCH_AT_AGE"]),
        ({"settle_month": 9}, ()),
        ({"spawn_month": 11, "settle_age": 1}, ()),
        ({"discarding": True, "retention_changes": True}, ()),
        ({"discarding": True, "retention_changes": True, "seasons": 2}, OLDER),
        ({"discarding": True}, ["AGE_LENGTH_KEY"]),
    ],
    ids=str,
)
def test_the_life_history_gives_the_models_totals_in_every_year(options, without):
    model = Model(ages=6, **options)
    life = life_of(model.report(without))
    assert_same_totals(life, model)
    for year in life.years[:-1]:
        then = life.in_year(year)
        left = then.numbers * np.exp(-then.fishing_mortality - then.natural_mortality)
        np.testing.assert_allclose(
            life.in_year(year + 1).numbers[1:], [*left[:-2], left[-2:].sum()]
        )


def test_each_year_has_its_own_biology():
    model = Model(ages=6, sexes=1, trend=0.05)
    life = life_of(model.report(OLDER))
    for year in (2001, 2006, 2010):
        then = life.in_year(year)
        np.testing.assert_allclose((then.maturity * then.spawning_weight)[1:], model.eggs(year)[1:])
        np.testing.assert_allclose(then.natural_mortality, model.natural(year))
    np.testing.assert_allclose((life.maturity * life.spawning_weight)[1:], model.eggs(2009)[1:])


def test_age_0_never_spawns_and_one_sex_may_have_a_share_of_females():
    model = Model(ages=6, sexes=1, female_share=0.4)
    assert model.eggs(2001)[0] > 0
    assert life_of(model.report()).per_recruit()[0] == pytest.approx(model.per_recruit())


def test_a_first_year_whose_spawners_include_age_0_is_not_kept():
    text = re.sub(r"(Fecund NA 20\d\d 1 1 1 a) 0 ", r"\1 0.1 ", Model().report())
    text = re.sub(r"\n2001 \S+", "\n2001 9999", text)
    assert life_of(text).years[0] == 2002


def test_late_settlers_die_only_from_then_on():
    life = life_of(Model(settle_month=10).report())
    assert life.numbers[0] == NUMBERS[-1, 0]
    assert life.natural_mortality[0] == pytest.approx(known.MORTALITY / 4)


def test_fish_that_settle_at_age_1_are_counted_a_year_after_their_spawning():
    text = Model(ages=6, spawn_month=11, settle_age=1).report()
    data, life = pairs_of(text), life_of(text)
    assert data.details["recruit_age"] == data.details["recruit_lag"] == life.age[0] == 1
    assert data.frame.iloc[-1].tolist()[::2] == [2009, life.numbers[0]]


def test_a_sex_ratio_that_changes_spawners_per_recruit_is_named():
    assert not any("Unfished" in notice for notice in life_of(Model(ages=6).report()).notices)
    lopsided = life_of(Model(ages=6, male_mortality=4).report())
    assert "keeps the sexes at their recent ratio" in lopsided.notices[0]


def as_version_3_24(text):
    text = re.sub(r" report:\d+", "", text).replace("Yr SpawnBio exp", "year spawn_bio exp")
    text = text.replace(" Sex ", " Gender ").replace("int_Age", "Age").replace(" Fore", " Forecast")
    text = text.replace("Biology_at_age_in_endyr", "Biology_at_age_in_endyr_with_CV=f(LAA)")
    text = text.replace("Fleet_name Area Yr Seas Month Time", "Name Area Yr Seas Month Yr.S")
    text = text.replace("Spawn_month: 1", "Survey_units(0=num;1=bio;2=F):  1 1 0 1")
    return text.replace("Fleet survey_units", "").replace("\n\nend\n", "\n Note:  Z is rough\n")


def as_version_3_30_16(text):
    return re.sub(r"\n(\S+ report:)", r"\n \1", text)


@pytest.mark.parametrize("rewritten", [as_version_3_24, as_version_3_30_16])
def test_other_versions_have_other_headings(rewritten):
    model = Model(ages=6, spawn_month=1, trend=0.05)
    text = rewritten(model.report(OLDER))
    assert_same_totals(life_of(text), model)
    assert pairs_of(text).frame.equals(pairs_of(model.report()).frame)
    surveys = (br.read_surveys(io.StringIO(each)).frame for each in (text, model.report()))
    assert next(surveys).equals(next(surveys))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (Model().report().replace("month: 4", "month: 10"), "spawning stock in 20"),
        (Model(sexes=1, female_share=0.7).report(), "spawning stock in 20"),
        (re.sub(r"(bodywt 1 2004 1 1 1 a) \S+", r"\1 9", Model().report()), "catch in 2004"),
        (Model(discarding=True, retention_changes=True).report(["LEN_SELEX"]), "Its catch in 200"),
        (Model(trend=0.1).report([*OLDER, "Z_AT_AGE_Annual_1"]), r"leave [\d.]+ fish of age"),
        (Model().report().replace(" 1 16000 ", " 1 32000 "), "32000 recruits for 2010"),
        (Model().report(["F_AT_AGE", "CATCH_AT_AGE"]), "lacks the table CATCH_AT_AGE"),
    ],
    ids=lambda value: value[:24],
)
def test_a_life_history_that_is_not_the_models_is_refused(text, message):
    with pytest.raises(br.InputError, match=message):
        life_of(text)
    assert len(pairs_of(text)) == 8
