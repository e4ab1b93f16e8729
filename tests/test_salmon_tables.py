"""Run tables and returns: every layout gives the same data, and a fault is named by its row."""

import numpy as np
import pandas as pd
import pytest

import bayesrecruit as br

RUNS = pd.DataFrame(
    {
        "year": [2001, 2002, 2003, 2004],
        "escapement": [5000.0, 4000, 7000, 6000],
        "escapement_cv": 0.1,
        "harvest": [3000.0, 1000, 2000, 4000],
        "harvest_cv": 0.2,
        "count_age4": [20, 40, 10, 25],
        "count_age5": [30, 10, 40, 25],
    }
)
AGES = ["count_age4", "count_age5"]
SHARES = RUNS.drop(columns=AGES).assign(
    age_4=RUNS["count_age4"] / 50, age_5=RUNS["count_age5"] / 50, sample_size=50
)
TOTAL = RUNS["escapement"] + RUNS["harvest"]


def changed(table, column, value, row=2):
    return table.assign(**{column: table[column].astype(float).mask(table.index == row, value)})


def saved(write, table):
    return write(table.to_csv(index=False))


@pytest.mark.parametrize(
    "table",
    [
        SHARES,
        SHARES.assign(age_4=100 * SHARES["age_4"], age_5=100 * SHARES["age_5"]),
        SHARES.assign(age_4=TOTAL * SHARES["age_4"], age_5=TOTAL * SHARES["age_5"]),
        SHARES.rename(columns={"age_4": "1.2", "age_5": "1.3"}),
        RUNS.drop(columns="harvest").assign(total_run=TOTAL),
        RUNS.assign(total_run=TOTAL),
        RUNS.drop(columns="escapement_cv").assign(escapement_se=0.1 * RUNS["escapement"]),
        RUNS.assign(escapement_cv="10%"),
        RUNS[::-1],
        pd.concat([RUNS, pd.DataFrame({"year": [2005]})]),
    ],
)
def test_every_form_of_a_run_table_gives_the_same_data(table, write):
    found = br.read_runs(saved(write, table)).frame
    pd.testing.assert_frame_equal(found.reset_index(drop=True), RUNS, check_dtype=False)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (changed(SHARES, "age_4", 0.5), "add up"),
        (changed(RUNS.assign(total_run=TOTAL), "total_run", 12_000), "is not the sum"),
        (changed(RUNS.assign(sample_size=50), "sample_size", 80), "add up"),
        (changed(RUNS.drop(columns="harvest").assign(run=TOTAL), "run", 600), "less than"),
        (changed(RUNS, "year", 2002), "2002"),
        (changed(RUNS, "escapement_cv", np.nan), "has no CV"),
        (changed(RUNS, "escapement", 0), "Leave it blank"),
        (changed(SHARES, "sample_size", np.nan), "no sample size"),
    ],
)
def test_a_run_table_that_does_not_add_up_is_refused_by_its_row(table, words, write):
    with pytest.raises(br.InputError, match=words) as error:
        br.read_runs(saved(write, table))
    assert error.match(r"(row|line)s? (3 and )?4\b")


def test_what_a_run_table_does_not_say_is_asked_for():
    bare = RUNS.drop(columns="escapement_cv")
    with pytest.raises(br.InputError, match="--escapement-cv"):
        br.read_runs(bare)
    assert br.read_runs(bare, escapement_cv=0.3)["escapement_cv"].tolist() == [0.3] * 4
    with pytest.raises(br.InputError, match="--sample-size"):
        br.read_runs(SHARES.drop(columns="sample_size"))
    with pytest.raises(br.InputError, match="--return-age"):
        br.read_runs(RUNS.drop(columns=AGES))


def test_gaps_and_indices_are_kept():
    table = changed(RUNS, "escapement", np.nan).assign(aerial=[9, np.nan, 14, 11], aerial_cv=0.5)
    data = br.read_runs(table, indices=["aerial"])
    assert data.indices == ["aerial"] and np.isnan([data["escapement"][2], data["aerial"][1]]).all()
    assert "'aerial' was not used" in " ".join(br.read_runs(table).notices)


def test_a_rare_age_joins_its_neighbour():
    data = br.read_runs(RUNS.assign(count_age3=[0, 1, 0, 0]))
    assert data.ages == [4, 5] and data["count_age4"].tolist() == [20, 41, 10, 25]


LONG = pd.DataFrame(
    [
        (year, year - fresh - sea - 1, fresh, sea, 100.0 * (year - 1999) + 10 * fresh + sea)
        for year in range(2000, 2008)
        for fresh, sea in ((1, 2), (1, 3), (2, 2))
    ],
    columns=["return_year", "brood_year", "fw_age", "ocean_age", "returns"],
)
EUROPEAN = LONG.assign(age=LONG["fw_age"] + LONG["ocean_age"] / 10).drop(
    columns=["fw_age", "ocean_age"]
)
BY_AGE = (
    LONG.assign(age=LONG["return_year"] - LONG["brood_year"])
    .groupby(["return_year", "brood_year", "age"], as_index=False)["returns"]
    .sum()
)


def wide(table, year, name="{}"):
    columns = table.pivot(index=year, columns="age", values="returns")
    return columns.rename(columns=name.format).reset_index()


@pytest.mark.parametrize(
    "table",
    [
        LONG,
        LONG.drop(columns="return_year"),
        EUROPEAN,
        EUROPEAN.drop(columns="brood_year")[::-1],
        BY_AGE,
        wide(EUROPEAN, "return_year"),
        wide(EUROPEAN, "brood_year"),
        wide(BY_AGE, "return_year", "age_{}"),
        wide(BY_AGE, "brood_year", "Age {}"),
    ],
)
def test_every_layout_of_returns_gives_the_same_data(table, write):
    expected = BY_AGE.pivot(index="return_year", columns="age", values="returns")
    found = br.read_returns(saved(write, table)).by_age
    pd.testing.assert_frame_equal(found, expected, check_index_type=False, check_column_type=False)


WIDE = wide(BY_AGE, "return_year", "age_{}").assign(total=lambda t: t["age_4"] + t["age_5"])


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (changed(LONG, "brood_year", 1990), "10 years old in 2000"),
        (changed(LONG.assign(age=[4, 5, 5] * 8), "age", 6), "does not agree"),
        (changed(WIDE, "total", 5000), "add up"),
        (changed(WIDE, "return_year", 2001), "2001"),
        (changed(BY_AGE, "returns", -5), "negative"),
    ],
)
def test_returns_that_do_not_add_up_are_refused_by_their_row(table, words, write):
    with pytest.raises(br.InputError, match=words) as error:
        br.read_returns(saved(write, table))
    assert error.match(r"(row|line)s? (3 and )?4\b")


def test_a_brood_table_dated_only_by_year_is_asked_about():
    table = wide(BY_AGE, "brood_year", "age_{}").rename(columns={"brood_year": "year"})
    with pytest.raises(br.InputError, match="--brood-year 'year'"):
        br.read_returns(table)


def test_each_river_gets_its_own_spawners():
    returns = pd.concat([BY_AGE.assign(river=name) for name in "AB"])
    years = np.arange(1995, 2005)
    spawners = pd.DataFrame({"river": np.repeat(["B", "A"], 10), "year": np.tile(years, 2)})
    spawners["spawners"] = np.arange(1, 21)
    found = br.read_groups("returns", returns, by="river", spawners_file=spawners)
    assert [found[name].predictors["spawners"].values[1995] for name in "AB"] == [11, 1]
