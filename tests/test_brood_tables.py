"""A brood that has only partly returned must never be fitted as a collapse."""

import numpy as np
import pandas as pd
import pytest

import bayesrecruit as br

BROODS = np.arange(2000, 2015)
SIZES = np.array([10, 12, 9, 14, 13, 8, 11, 15, 7, 16, 12, 10, 9, 13, 11]) * 1000.0
SHARES = {4: 0.1, 5: 0.6, 6: 0.295, 7: 0.005}
NOTATIONS = {
    "european": ["1.2", "1.3", "2.3", "2.4"],
    "european from R": ["X1.2", "X1.3", "X2.3", "X2.4"],
    "european against Excel's dates": ["-1.2", "-1.3", "-2.3", "-2.4"],
    "european with underscores": ["R1_2", "R1_3", "R2_3", "R2_4"],
    "gilbert-rich": ["recruits_age42", "recruits_age52", "recruits_age63", "recruits_age73"],
    "gilbert-rich with subscripts": ["4sub2", "5sub2", "6sub3", "7sub3"],
    "total age": ["Age 4 Recruits", "Age 5 Recruits", "Age 6 Recruits", "Age 7 Recruits"],
    "european with a first age like gilbert-rich": ["age_2_1", "age_2_2", "age_3_2", "age_3_3"],
    "european in two digits": ["R12", "R13", "R23", "R24"],
    "gilbert-rich with points": ["4.2", "5.2", "6.3", "7.3"],
    "an oldest age with a plus": ["age4", "age5", "age6+", "age7 (fish)"],
    "european in wide digits": [f"{a}\uff0e{b}" for a, b in ("12", "13", "23", "24")],
    "short": ["r4", "r5", "r6", "r7"],
}


def table(names=NOTATIONS["european"], counted=range(2006, 2019), unseen=np.nan):
    """Returns were counted in these years, so by default 2001 to 2012 lack only age 7."""
    ages = {
        name: np.where(np.isin(BROODS + age, counted), share * SIZES, unseen)
        for name, (age, share) in zip(names, SHARES.items(), strict=True)
    }
    return pd.DataFrame({"Brood Year": BROODS, "Escapement": SIZES[::-1] / 2, **ages})


def with_total(frame):
    return frame.assign(Return=frame.iloc[:, 2:].sum(axis=1))


def assert_complete(data, broods=range(2002, 2013)):
    assert data["year_class"].tolist() == list(broods)
    np.testing.assert_allclose(data["recruits"], SIZES[data["year_class"] - 2000], rtol=0.006)
    assert data.known_spawners.index.tolist() == BROODS.tolist()


@pytest.mark.parametrize("unseen", [np.nan, 0])
@pytest.mark.parametrize("notation", NOTATIONS)
def test_both_ends_are_found_in_every_notation(write, notation, unseen):
    frame = table(NOTATIONS[notation], unseen=unseen)
    for form in (frame, with_total(frame)):
        data = br.read_stock_recruit(write(form.to_csv(index=False)))
        assert_complete(data)
        assert any("Incomplete broods: 2000-2001, 2013-2014" in line for line in data.notices)


def test_a_row_for_each_age_or_for_each_return_year():
    wide = table(["4", "5", "6", "7"])
    long = wide.melt(["Brood Year", "Escapement"], var_name="age", value_name="recruits")
    assert_complete(br.read_stock_recruit(long))
    long["return_year"] = long["Brood Year"] + long["age"].astype(int)
    runs = long.dropna().pivot(index="return_year", columns="age", values="recruits")
    runs = runs.join(wide.set_index("Brood Year")["Escapement"], how="outer")
    assert_complete(br.read_stock_recruit(runs.rename_axis("return_year")))
    by_return = runs.rename_axis("return_year").reset_index()
    by_return = by_return.melt(["return_year", "Escapement"], var_name="age", value_name="returns")
    assert_complete(br.read_stock_recruit(by_return))
    long.loc[20, "Escapement"] = 1
    with pytest.raises(br.InputError, match=r"row 21.*differs from the spawners"):
        br.read_stock_recruit(long)


def test_a_year_that_was_not_sampled_spoils_three_broods():
    counted = set(range(2000, 2030)) - {2012}
    data = br.read_stock_recruit(table(counted=list(counted), unseen=0))
    assert_complete(data, [year for year in BROODS if year not in (2006, 2007, 2008)])


def test_a_run_that_truly_failed_is_kept():
    frame = table(counted=range(2000, 2030))
    for name, age in zip(frame.columns[2:], SHARES, strict=True):
        frame[name] *= np.select([BROODS + age == 2012, BROODS + age == 2013], [0, 0.01], 1)
    assert br.read_stock_recruit(frame)["year_class"].tolist() == BROODS.tolist()


def test_incomplete_broods_can_be_kept():
    data = br.read_stock_recruit(table(), keep_incomplete=True)
    assert data["recruits"][-1] == 0.1 * SIZES[-1] and "They were kept" in data.notices[0]


def test_a_total_is_checked_against_its_ages():
    frame = with_total(table())
    frame.loc[5, "Return"] *= 10
    with pytest.raises(br.InputError, match=r"row 6.*not the sum of the ages in 2005"):
        br.read_stock_recruit(frame)
    named = br.read_stock_recruit(frame, recruits="Return")
    assert named["recruits"][3] == 10 * SIZES[5] and "as it stands" in named.notices[0]
    assert_complete(br.read_stock_recruit(frame, ignore_columns="Return"))


def test_shares_are_not_added_up_as_fish():
    frame = with_total(table())
    frame.iloc[:, 2:6] = frame.iloc[:, 2:6].div(frame["Return"], axis=0)
    assert_complete(br.read_stock_recruit(frame))
    with pytest.raises(br.InputError, match="each age's share"):
        br.read_stock_recruit(frame.drop(columns="Return"))


def test_one_age_is_never_advised_and_a_cohorts_numbers_are_never_added():
    assert "only one of the ages" in br.read_stock_recruit(table(), recruits="1.3").notices[0]
    with pytest.raises(br.InputError, match=r"--year-class 'year'.*return_year"):
        br.read_stock_recruit(table().rename(columns={"Brood Year": "year"}))
    cohorts = table(["rec_age1", "rec_age2", "rec_age3", "rec_age4"])
    cohorts = cohorts.rename(columns={"Brood Year": "year_class", "Escapement": "ssb"})
    with pytest.raises(br.InputError, match="Choose one with --recruits"):
        br.read_stock_recruit(cohorts)


def test_a_last_brood_with_no_ages_to_go_by_is_a_question():
    frame = with_total(table(counted=range(2000, 2019)))[["Brood Year", "Escapement", "Return"]]
    with pytest.raises(br.InputError, match=r"--exclude-recruits 2014\..*--keep-incomplete"):
        br.read_stock_recruit(frame)
    assert len(br.read_stock_recruit(frame, exclude_recruits=2014)) == 14
    assert len(br.read_stock_recruit(frame, keep_incomplete=True)) == 15
    assert len(br.read_stock_recruit(frame.assign(species="Pink"))) == 15
    assert len(br.read_stock_recruit(frame[:13])) == 13


def test_a_total_from_before_the_fish_were_aged_is_kept():
    frame = with_total(table(counted=range(2000, 2030)))
    frame.iloc[:4, 2:6] = np.nan
    assert_complete(br.read_stock_recruit(frame), BROODS)


def test_a_lone_blank_at_a_substantial_age_is_not_zero():
    frame = table(counted=range(2000, 2030))
    frame.loc[5, "1.2"] = np.nan
    assert_complete(br.read_stock_recruit(frame), [year for year in BROODS if year != 2005])


def test_percentages_are_not_fish_and_jacks_are_asked_about():
    frame = table(NOTATIONS["total age"])
    shares = {f"{name} (%)": 25 for name in frame.columns[2:]}
    assert_complete(br.read_stock_recruit(frame.assign(**shares)))
    with pytest.raises(br.InputError, match="'Jacks' beside its returns"):
        br.read_stock_recruit(frame.assign(Jacks=500))
    totalled = with_total(frame.assign(Jacks=500))
    assert "not the sum" not in " ".join(br.read_stock_recruit(totalled).notices)


@pytest.mark.parametrize("place", range(4))
@pytest.mark.parametrize("heading", ["1.2E+00", "about 1.2", "", "NaN"])
def test_an_age_with_an_unreadable_heading_is_not_lost_in_silence(write, heading, place):
    names = [heading if i == place else name for i, name in enumerate(NOTATIONS["european"])]
    with pytest.raises(br.InputError, match="beside its returns by age"):
        br.read_stock_recruit(write(table(names).to_csv(index=False)))


def test_a_covariate_beside_the_ages_is_not_taken_for_fish():
    assert_complete(br.read_stock_recruit(table().assign(SST=np.linspace(8, 9, len(BROODS)))))


@pytest.mark.parametrize("spelling", ["TR{}", "wild_{}yo", "n_age{}_obs"])
def test_ages_are_known_by_adding_up_to_the_total(spelling):
    frame = with_total(table([spelling.format(age) for age in SHARES]))
    frame = frame.rename(columns={"Return": "Total", "Escapement": "Escape"})
    assert_complete(br.read_stock_recruit(frame))
    assert_complete(br.read_stock_recruit(frame, recruits="Total"))


def test_a_named_column_with_a_row_for_each_age():
    long = table(["4", "5", "6", "7"]).melt(["Brood Year", "Escapement"], var_name="Age_Class")
    long["Run_Year"] = long["Brood Year"] + long["Age_Class"].astype(int)
    assert_complete(br.read_stock_recruit(long.dropna(), recruits="value"))


def test_short_headings():
    frame = table(["age4", "age5", "age6", "age7"])
    assert_complete(br.read_stock_recruit(frame.set_axis(["byr", "S", *frame.columns[2:]], axis=1)))


def test_shares_beside_the_fish_are_not_added_to_them():
    frame = table(NOTATIONS["short"])
    percentages = {f"age{age}": 100 * share for age, share in SHARES.items()}
    assert br.read_stock_recruit(frame.assign(**percentages)).frame.equals(
        br.read_stock_recruit(frame).frame
    )


def test_a_plain_year_beside_a_total_is_a_question():
    frame = with_total(table()).rename(columns={"Brood Year": "year"})
    with pytest.raises(br.InputError, match=r"--year-class 'year'.*return_year"):
        br.read_stock_recruit(frame)
    assert_complete(br.read_stock_recruit(frame, year_class="year"))
    assert_complete(br.read_stock_recruit(frame, lag=0))


@pytest.mark.parametrize("youngest", [0, 1])
def test_fry_and_smolts_are_not_returns(youngest):
    frame = table()[["Brood Year", "Escapement"]]
    frame = frame.assign(**{f"age{youngest + i}": SIZES / 3**i for i in range(3)})
    with pytest.raises(br.InputError, match="no column for the recruits"):
        br.read_stock_recruit(frame)
