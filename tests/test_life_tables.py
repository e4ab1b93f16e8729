"""Life histories by year, their further columns, and their starting numbers."""

import numpy as np
import pandas as pd
import pytest

import bayesrecruit as br
from bayesrecruit.stock_recruit import read_life_history
from tests.test_advice import LIFE


def by_year():
    """FLR's names. F and the catch's weights rise, and the last year has no catch yet."""
    years = []
    for i, year in enumerate(range(2016, 2021)):
        table = LIFE.rename(columns={"numbers": "stock_n", "maturity": "mat"})
        table = table.rename(columns={"natural_mortality": "m", "weight": "stock_wt"})
        table["harvest"] = table.pop("selectivity") * 0.1 * (i + 1)
        table["catch_wt"] = table["stock_wt"] + i if year < 2020 else np.nan
        years.append(table.assign(year=year, catch_n=10.0, landings_n=[0, 5, 10, 10]))
    return pd.concat(years, ignore_index=True)


def test_a_table_by_year_in_any_order():
    life = read_life_history(by_year().sample(frac=1, random_state=0))
    assert life.year == 2020 and life.years == list(range(2016, 2021))
    np.testing.assert_allclose(life.fishing_mortality, 0.4 * LIFE["selectivity"])
    np.testing.assert_allclose(life.weight, LIFE["weight"] + 2)
    np.testing.assert_allclose(life.in_year(2020).weight, life.weight)
    np.testing.assert_allclose(life.in_year(2016).weight, LIFE["weight"])
    assert life.landed_share.tolist() == [0, 0.5, 1, 1]
    assert "'harvest' for the instantaneous F" in " ".join(life.notices)


def test_a_year_without_numbers_is_not_the_start():
    table = by_year()
    table.loc[19, "stock_n"] = np.nan
    assert read_life_history(table).year == 2019


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: pd.concat([t, t]), "several stocks"),
        (lambda t: t.assign(landings_n=50), "more than the number caught"),
        (lambda t: t.assign(harvest=0), "no fishing"),
        (lambda t: t.assign(mat=t["mat"].where(t["age"] != 3)), "no maturity at age 3"),
        (lambda t: t.assign(numbers_cv=20), "not a percentage"),
        (lambda t: t.drop(columns="m"), "no column 'natural_mortality'"),
    ],
)
def test_a_bad_table_says_what_is_wrong(change, message):
    with pytest.raises(br.InputError, match=message):
        read_life_history(change(by_year()))


def test_only_years_that_it_has_are_resampled():
    with pytest.raises(br.InputError, match="has the years 2016-2020"):
        read_life_history(by_year()).resampling(range(2010, 2020))
    with pytest.raises(br.InputError, match="no years to resample"):
        read_life_history(LIFE).resampling([2020])


def test_draws_of_the_numbers_are_matched_by_age():
    draws = pd.DataFrame({"draw": [1, 2], "age4+": 4.0, "age1": [1, 3], "age2": 2.0, "age3": 3.0})
    life = read_life_history(LIFE)
    assert life.with_numbers(draws).drawn_numbers.tolist() == [[1, 2, 3, 4], [3, 2, 3, 4]]
    with pytest.raises(br.InputError, match="one column for each age from 1 to 4"):
        life.with_numbers(draws.drop(columns="age2"))
    with pytest.raises(br.InputError, match="shape"):
        life.with_numbers(np.ones((4, 100)))


def test_landings_come_from_an_assessment(public):
    life = read_life_history(public / "assessments/flr_ple4.RData")
    assert life.landed_share[0] < 0.1 and life.landed_share[-1] > 0.9


def test_units_in_a_name_do_not_hide_a_column():
    life = read_life_history(LIFE.assign(**{"spawning_weight (kg)": 2.0, "m_spwn (share)": 0.5}))
    assert life.spawning()[-1] == pytest.approx(2 * np.exp(-0.2))


def test_a_harvest_beside_a_selectivity_is_not_taken_for_f():
    assert read_life_history(LIFE.assign(harvest=[5000, 1, np.nan, 2])).fishing_mortality is None
    with pytest.raises(br.InputError, match="too large for an F"):
        read_life_history(LIFE.drop(columns="selectivity").assign(harvest=5000))


def test_a_weight_of_0_means_none_caught_and_a_cv_is_the_last_years():
    table = by_year()
    table["landings_wt"] = np.where(table["year"] == 2019, 1.5, 0)
    table["numbers_cv"] = np.where(table["year"] == 2020, 0.35, 0.1)
    life = read_life_history(table)
    assert set(life.landed_weight) == set(life.in_year(2017).landed_weight) == {1.5}
    assert set(life.cvs["numbers"]) == {0.35}


def test_one_year_is_that_of_the_numbers():
    assert read_life_history(LIFE.assign(year=2023)).year == 2023
    assert read_life_history(LIFE.assign(year=2023 - LIFE["age"])).year is None


def test_a_weight_of_0_for_living_fish_is_missing():
    table = by_year()
    table.loc[(table["year"] == 2019) & (table["age"] > 2), "stock_wt"] = 0
    life = read_life_history(table)
    np.testing.assert_allclose(life.spawning_weight, LIFE["weight"])
    np.testing.assert_allclose(life.in_year(2019).spawning_weight, LIFE["weight"])
    assert "spawning weight of 0 for living fish in 2019" in " ".join(life.notices)
    with pytest.raises(br.InputError, match=r"no weight at age 4.*0 counts as missing"):
        read_life_history(LIFE.assign(weight=[1, 2, 3, 0]))
    assert read_life_history(LIFE.assign(weight=[0, 2, 3, 4])).weight[0] == 0


@pytest.mark.parametrize("gone", ["blank", "zero", "no rows"])
def test_a_plus_group_that_has_become_younger(gone):
    table = by_year()
    older = (table["year"] >= 2019) & (table["age"] == 4)
    table.loc[(table["year"] >= 2019) & (table["age"] == 3), "stock_n"] += LIFE["numbers"].iloc[3]
    table.loc[older, "stock_n"] = 0 if gone == "zero" else np.nan
    life = read_life_history(table[~older] if gone == "no rows" else table)
    assert life.year == 2020 and life.age.tolist() == [1, 2, 3]
    for year in (2016, 2020):
        assert life.in_year(year).numbers.sum() == pytest.approx(LIFE["numbers"].sum())
    before = life.in_year(2016)
    assert before.numbers @ before.spawning_weight == pytest.approx(
        LIFE["numbers"] @ LIFE["weight"]
    )


def test_years_with_only_recruits_are_not_a_younger_plus_group():
    table = by_year()
    table.loc[(table["year"] >= 2019) & (table["age"] > 1), "stock_n"] = np.nan
    life = read_life_history(table)
    assert life.year == 2018 and len(life.age) == 4
    assert "no numbers in 2019-2020" in life.notices[0]


@pytest.mark.parametrize(
    ("column", "plus"),
    [
        ([0, 0, 0, 1], True),
        (4, True),
        ("TRUE", True),
        (True, True),
        (0, False),
        (False, False),
        ("no", False),
    ],
)
def test_a_column_may_say_whether_there_is_a_plus_group(column, plus):
    assert read_life_history(LIFE.assign(plus_group=column)).plus_group is plus


def test_a_plus_group_that_is_not_the_last_age_is_refused():
    with pytest.raises(br.InputError, match="give 1 if this last age is a plus group"):
        read_life_history(LIFE.assign(plus_group=3))


def test_age_0_does_not_spawn():
    life = read_life_history(LIFE.assign(age=LIFE["age"] - 1, maturity=0.5))
    assert life.maturity.tolist() == [0, 0.5, 0.5, 0.5] and "age 0" in life.notices[0]
