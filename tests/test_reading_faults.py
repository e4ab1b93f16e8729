"""Faults that give a confident wrong answer unless the reader notices."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayesrecruit as br
from bayesrecruit.data import limits
from bayesrecruit.data.export import csv_text, file_name

# Jagged, since recruits that are smooth would be taken for filled in.
STEPS = np.array([0, 61, 22, 3, 84, 45, 16, 77, 38, 9, 90, 51])
TABLE = pd.DataFrame({"year": range(1990, 2002), "ssb": range(100, 112), "rec": 200 + STEPS})
CSV = TABLE.to_csv(index=False)
TUNING = """A title
102
Q1 trawl
1990 1992
1 1 0.1 0.3
1 2   # a comment
2 10 -1 99
4 -9 8 99
0 5 5 99
Eggs
1990 1990
1 1 0 0
-1 -1
1 500
Q3
1991 1991
1 1 0.5 1
0 0
1 7
"""


def notices(data):
    return " ".join(data.notices)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CSV.replace("rec", "landings"), r"data.csv has no column for the recruits.*--recruits"),
        (
            CSV.replace("103", "about 100"),
            r"data.csv, line 5, column 'ssb': 'about 100' is not a number. Correct",
        ),
        (CSV.replace("203", "-2"), r"line 5, column 'rec': -2 is negative"),
        (CSV.replace("203", "inf"), r"line 5, column 'rec': 'inf' is not a number"),
        (CSV.replace("1993", "1992"), r"line 5: year 1992 is repeated from line 4. Remove"),
        (CSV.replace("1993", "19900"), r"line 5, column 'year': 19900 is far from"),
        (CSV.replace("1993", "1993.5"), r"line 5, column 'year': 1993.5 is not a whole"),
        (CSV.replace("1993", ""), r"line 5, column 'year': a value is needed"),
        (CSV.replace("\n19", "\n").replace("\n20", "\n"), r"using four digits"),
        (CSV.replace("103", "1,103"), r"line 5: it has 4 values but the header has 3"),
        (CSV.replace("103", '"103'), r"line 5: a quotation mark is never closed"),
        (
            CSV.replace(",", ";").replace("103", "1,103"),
            r"line 5.*thousands or a decimal.*--decimal",
        ),
        (TABLE[:4].to_csv(index=False), r"too few years: 4.*Add years"),
        (
            TABLE.assign(escapement=1).to_csv(index=False),
            r"'ssb', 'escapement'. Choose one with --spawners",
        ),
        (
            TABLE.rename(columns={"rec": "RecruitsLow"}).to_csv(index=False),
            r"no column for the recruits",
        ),
        (TABLE.assign(stockid=["a", "b"] * 6).to_csv(index=False), r"--by 'stockid'"),
        ("", r"no rows of values"),
    ],
)
def test_bad_input_names_the_place_and_the_remedy(write, text, message):
    with pytest.raises(br.InputError, match=message):
        br.read_stock_recruit(write(text), lag=0)


@pytest.mark.parametrize("code", ["-1", "-9", "-99", "-999", "NA", "#N/A", "."])
def test_missing_codes_are_counted(write, code):
    data = br.read_stock_recruit(write(CSV.replace("203", code)), lag=0)
    assert 1993 not in data["year_class"] and f"1 of {code}" in notices(data)


def test_lag_goes_by_year_and_is_never_applied_twice():
    messy = TABLE.drop(5).sample(frac=1, random_state=0)
    for data in (
        br.read_stock_recruit(messy, lag=3),
        br.read_stock_recruit(messy.rename(columns={"rec": "Recruits (age 3)"})),
        br.read_stock_recruit(messy.assign(recruitment_age=3)),
    ):
        assert data["year_class"].tolist() == [1990, 1991, 1993, 1994, 1996, 1997, 1998]
        assert (data["recruits"] == 200 + STEPS[data["year_class"] - 1990 + 3]).all()
        assert data.known_spawners.index[-1] == 2001
    again = br.read_stock_recruit(data.frame, lag=3)
    assert again.frame.equals(data.frame) and "already aligned" in notices(again)


def test_a_zero_pair_becomes_a_gap(write):
    data = br.read_stock_recruit(write(CSV.replace("203", "0")), lag=0)
    assert 1993 not in data["year_class"] and "1993 has zero" in notices(data)


def test_an_excluded_year_leaves_no_trace():
    wild = TABLE.copy()
    wild.loc[4, ["ssb", "rec"]] = 10**9
    excluded, absent = (
        br.read_stock_recruit(wild, exclude=1994, lag=0),
        br.read_stock_recruit(TABLE.drop(4), lag=0),
    )
    model = br.StockRecruit(errors="ar1")
    assert excluded.frame.equals(absent.frame) and excluded.details == absent.details
    assert model.priors(excluded).equals(model.priors(absent))


def test_tuning_file(write):
    data = br.read_surveys(write(TUNING.replace("\n", "\r\n")))
    expected = [
        ["Q1 trawl", 1990, 1, 5, 0.2],
        ["Q1 trawl", 1991, 2, 2, 0.2],
        ["Q3", 1991, 0, 7, 0.75],
    ]
    assert data.frame.to_numpy().tolist() == expected
    for told in (
        "1 of -1, 1 of -9",
        "Eggs",
        "no effort in 1992",
        "beyond its declared",
        "3 were found",
    ):
        assert told in notices(data)
    assert len(br.read_surveys(write(TUNING), surveys=["Q1 trawl"], ages="2")) == 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("4 -9 8 99\n", "", "line 4: Q1 trawl is declared for the 3 years"),
        ("1 1 0.5 1\n", "", "line 15: a fleet needs lines"),
        ("4 -9", "4 -3", "line 8: a value is negative"),
        ("4 -9 8 99", "4 8", "line 8: expected effort and 2 ages"),
    ],
)
def test_faulty_tuning_file(write, old, new, message):
    with pytest.raises(br.InputError, match=message):
        br.read_surveys(write(TUNING.replace(old, new)))


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(
    st.lists(
        st.tuples(
            st.integers(0, len(TUNING)), st.integers(0, 9), st.text(" \n-.019#NAe", max_size=6)
        ),
        max_size=3,
    )
)
def test_damaged_tuning_file_gives_sound_data_or_an_input_error(edits):
    text = TUNING
    for at, length, new in edits:
        text = text[:at] + new + text[at + length :]
    try:
        data = br.read_surveys(io.StringIO(text))
    except br.InputError:
        return
    assert np.isfinite(data["index"]).all() and (data["index"] >= 0).all()


@pytest.mark.parametrize(
    "numbers",
    ["Year,1,2,3+\n1990,50,30,9\n1991,60,40,9\n", "N\n1 2\n1990 1991\n1 2\n1\n50 30\n60 40\n"],
)
def test_second_file_with_the_assessment(write, numbers):
    data = br.read_surveys(write(TUNING), stock_file=write(numbers, "n.txt"), stock_age=2)
    assert data.stock == "stock" and data.frame.query("survey == 'stock'")["index"].tolist() == [
        30,
        40,
    ]


def test_a_year_of_zeros_is_flagged(write):
    file = write("year,age1,age2\n1990,0,0\n1991,0,4\n")
    assert "0 in 1990. The zeros were kept" in notices(br.read_surveys(file))
    assert len(br.read_surveys(file)) == 4 and len(br.read_surveys(file, drop_zero_years=True)) == 2


def test_a_year_of_zeros_in_a_survey_that_has_no_others_was_not_surveyed():
    table = pd.DataFrame({"year": TABLE["year"], "age1": TABLE["ssb"], "age2": TABLE["rec"]})
    table.loc[3, ["age1", "age2"]] = 0
    data = br.read_surveys(table)
    assert 1993 not in data["year"] and "0 in 1993: probably not surveyed" in notices(data)
    assert len(br.read_surveys(table, drop_zero_years=False)) == len(data) + 2


def test_surveys_are_cut_by_year(write):
    data = br.read_surveys(
        write("year,A_1,B_1,stock_2\n1990,1,1,1\n1991,1,,1\n1992,1,,1\n1993,1,,1\n")
    )
    assert data.until(1992).frame.groupby("survey")["year"].max().to_dict() == {
        "A": 1992,
        "B": 1990,
        "stock": 1991,
    }


def test_dates_that_could_be_either_way_round_are_refused(write):
    with pytest.raises(br.InputError, match="day or the month first"):
        br.read_abundance(
            write("cohort,date,N\n1990,01/10/1990,9\n1990,02/06/1991,3\n"), hatching="04-01"
        )


def test_body_weight_is_not_taken_for_trust(write):
    with pytest.raises(br.InputError, match="body weight"):
        br.read_abundance(write("cohort,age,N,weight\n1990,1,9,0.01\n1990,2,3,0.2\n"))


def test_limits(write, tmp_path, monkeypatch):
    years = np.arange(limits.MOST_YEARS + 1)
    longest = pd.DataFrame({"year_class": years, "ssb": years + 1, "rec": 1 + years % 3})
    assert len(br.read_stock_recruit(longest[:-1])) == 2000
    with pytest.raises(br.InputError, match="limit of 2000 years"):
        br.read_stock_recruit(longest)
    with pytest.raises(br.InputError, match="10,000 groups"):
        br.read_groups("surveys", {"id": list(range(10_001)), "year": [1990] * 10_001}, by="id")
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(limits.MOST_BYTES + 1)
    with pytest.raises(br.InputError, match="over the limit"):
        br.read_surveys(tmp_path / "huge")
    monkeypatch.setattr(limits, "MOST_BYTES", 1000)
    with pytest.raises(br.InputError, match="expands to"):
        br.read_surveys(write(gzip.compress(b"0" * 2000)))


def test_names_stay_text_in_cells_and_file_names():
    assert csv_text(pd.DataFrame({"=a": ["=1+1"], "b": [-1.5]})) == "'=a,b\n'=1+1,-1.5\n"
    names = ["../a", "a", "A", "con", "a/b", "a-b", "", "é"]
    safe = [file_name(name) for name in names]
    assert len({name.lower() for name in safe}) == len(names) and not set("./\\") & set(
        "".join(safe)
    )


def test_data_are_immutable_and_keep_their_simulated_label(stock):
    frame, column = stock.frame, stock["spawners"]
    frame.iloc[0, 1] = column[0] = -1
    assert stock["spawners"][0] > 0
    assert br.read_stock_recruit(io.StringIO(stock.to_csv())).simulated


def test_effort_does_not_divide_the_stock_estimate(write):
    data = br.read_surveys(write("year,effort,age1,stock_age3\n1990,10,50,1000\n1991,,60,900\n"))
    assert data["index"].tolist() == [1000, 900, 5]


def test_bounds_totals_and_quarters_are_not_series(write):
    data = br.read_surveys(write("year,age1,lci_age1,var1,total_1_2,IBTS_Q3\n1990,5,4,1,9,7\n"))
    assert len(data) == 1 and "'IBTS_Q3'" in notices(data)


@pytest.mark.parametrize("name", ["Recruits (log10)", "Recruits (per spawner)", "rec (lower 95%)"])
def test_a_transformed_column_is_not_the_estimate(name):
    with pytest.raises(br.InputError, match="no column for the recruits"):
        br.read_stock_recruit(TABLE.rename(columns={"rec": name}))


def test_a_year_beside_another_year_class_is_a_question():
    with pytest.raises(br.InputError, match="--year-class 'year_class'"):
        br.read_stock_recruit(TABLE.assign(year_class=TABLE["year"] - 2), lag=2)
    lone = br.read_stock_recruit(TABLE.rename(columns={"year": "ssb_year"}), lag=2)
    assert lone["recruits"].tolist() == TABLE["rec"][2:].tolist()


def test_doubtful_ages_and_timings_are_told(write):
    assert "a year too late" in notices(br.read_abundance(write("year,age,N\n1991,0.85,9\n")))
    untimed = "survey,year,age,index,timing\nA,1990,0,1,\nB,1990,0,1,0.2\n"
    assert "1 January" in notices(br.read_surveys(write(untimed)))
    with pytest.raises(br.InputError, match=r"line 3, column 'timing'.*blank"):
        br.read_abundance(write("cohort,age,N,timing\n1990,1,9,0.5\n1990,2,3,\n"))


def test_mixed_encodings_and_a_total_under_names(write):
    text = "area,station,year,age0,age1\nSøndeled,a,1990,5,1\nKragerø,a,1990,7,2\n"
    assert len(br.read_stations(write(text + "Total,,,12,3\n"))) == 4
    with pytest.raises(br.InputError, match="line 4: a character is not UTF-8"):
        br.read_stations(write(text.encode() + "Søndeled,b,1990,5,1\n".encode("cp1252")))


def test_a_stray_spreadsheet_cell_is_refused_before_it_fills_memory(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "year", 1
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(br.InputError, match="column XFD and row 1000000"):
        br.read_surveys(tmp_path / "book.xlsx")
