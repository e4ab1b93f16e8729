"""The lag comes from the file or the user, is never guessed, and is not the recruits' age."""

import json

import numpy as np
import pandas as pd
import pytest

import bayesrecruit as br

SIZES = np.random.default_rng(3).lognormal(7, 0.5, (2, 15)).round(1)
TABLE = pd.DataFrame({"year": range(1990, 2005), "ssb": SIZES[0], "recruitment": SIZES[1]})


def timing(data):
    return data.details["recruit_age"], data.details["recruit_lag"]


def test_calendar_years_with_no_age_are_a_question():
    with pytest.raises(br.InputError, match=r"with --lag\..*--lag 0.*year_class"):
        br.read_stock_recruit(TABLE)
    aligned = br.read_stock_recruit(TABLE.rename(columns={"year": "year_class"}))
    assert br.read_stock_recruit(TABLE, lag=0).frame.equals(aligned.frame)
    assert timing(aligned) == (None, None)


@pytest.mark.parametrize(
    ("columns", "given", "paired", "expected"),
    [
        ({}, 0, 0, (None, None)),
        ({}, 2, 2, (2, 2)),
        ({"recruitment_age": 0}, None, 0, (0, None)),
        ({"recruitment_age": 0}, 1, 1, (0, 1)),
        ({"recruitment_age": 2}, None, 2, (2, 2)),
        ({"recruitment_age": 2}, 0, 0, (2, None)),
        ({"recruitment_age": 0, "recruitment_lag": 1}, None, 1, (0, 1)),
        ({"recruitment_age": 0, "recruitment_lag": 0}, None, 0, (0, 0)),
        ({"recruitment_age": 1, "recruitment_lag": 2}, 0, 0, (1, 2)),
        ({"recruitment_age": 0, "recruitment_lag": np.nan}, 1, 1, (0, 1)),
        ({"recruitment_age": 0, "recruitment_lag": 1, "stock": "her.27.6a"}, None, 1, (0, 1)),
        ({"recruitment_age": 1, "river": "Ring"}, None, 1, (1, 1)),
    ],
)
def test_the_age_and_the_lag(columns, given, paired, expected):
    data = br.read_stock_recruit(TABLE.assign(**columns), lag=given)
    assert data.frame.iloc[0].tolist() == [1990, SIZES[0, 0], SIZES[1, paired]]
    assert timing(data) == expected and json.loads(json.dumps(data.details)) == data.details
    again = br.read_stock_recruit(TABLE.assign(**columns), lag=paired + 1)
    assert timing(data.lagged(1)) == timing(again)


def test_a_blank_lag_is_a_question(write):
    table = TABLE.assign(recruitment_age=0, recruitment_lag=np.nan)
    for source in (table, write(table.to_csv(index=False))):
        with pytest.raises(br.InputError, match=r"'recruitment_lag' blank.*--lag"):
            br.read_stock_recruit(source)


@pytest.mark.parametrize(
    "table",
    [
        TABLE.assign(recruitment_age=1, FishStock="her.27.nirs"),
        TABLE.assign(recruitment_age=1, code="her-47d3"),
        TABLE.assign(recruitment_age_wr=1),
        TABLE.assign(recruitment_description="Age 1 (winter rings)"),
        TABLE.rename(columns={"recruitment": "Recruits (1 wr)"}),
        TABLE.rename(columns={"recruitment": "recruits_1wr"}),
        TABLE.rename(columns={"recruitment": "Recruitment age 1 (wr)"}),
    ],
)
def test_winter_rings_do_not_say_when_the_fish_spawn(table):
    with pytest.raises(br.InputError, match=r"Autumn.*--lag 2\. For spring spawners give --lag 1"):
        br.read_stock_recruit(table)
    data = br.read_stock_recruit(table, lag=2)
    assert timing(data) == (1, 2) and data["recruits"][0] == SIZES[1, 2]


def test_rows_that_came_paired_keep_their_age_under_another_lag():
    table = TABLE.rename(columns={"year": "year_class"}).assign(recruitment_age=0)
    data = br.read_stock_recruit(table.assign(recruitment_lag=1))
    assert timing(data) == (0, 1) and timing(data.lagged(-1)) == (0, 0)
    with pytest.raises(br.InputError, match="before their parents"):
        data.lagged(-2)


def test_data_saved_before_lags_were_recorded_can_be_lagged():
    data = br.read_stock_recruit(TABLE, lag=2)
    newer = ("recruit_lag", "stated", "left_out_recruits")
    old = data.replace(details={k: v for k, v in data.details.items() if k not in newer})
    assert timing(old.lagged(1)) == (3, 3)
