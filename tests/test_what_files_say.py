"""Every row and column is used or accounted for, and one that speaks about the data is obeyed."""

import io
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayesrecruit as br
from bayesrecruit.data import columns, filled_in, grid, limits
from bayesrecruit.data.columns import to_number
from bayesrecruit.data.formats import text
from tests.test_reading_faults import TUNING

YEARS = np.arange(1990, 2010)
SIZES = np.random.default_rng(0).lognormal(7, 0.5, (4, 20)).round(1)
PAIRS = pd.DataFrame({"year_class": YEARS, "spawners": SIZES[0], "recruits": SIZES[1]})
INDICES = pd.DataFrame({"survey": "A", "year": YEARS, "age": 1, "index": SIZES[2]})
TABLES = {
    br.read_stock_recruit: (PAIRS, "recruits"),
    br.read_surveys: (INDICES, "index"),
    br.read_abundance: (pd.DataFrame({"cohort": YEARS, "age": 1, "N": SIZES[3]}), "N"),
    br.read_stations: (
        pd.DataFrame({"site": "a", "year": YEARS, "age": YEARS % 2, "count": SIZES[2]}),
        "count",
    ),
}
EXTRAS = {
    "depth": YEARS * 3.5,
    "vessel": np.where(YEARS < 2000, "Tern", "Gull"),
    "use": 1 * (YEARS % 7 > 0),
    "Excluded": np.where(YEARS == 1993, "yes", ""),
    "era": np.where(YEARS > 2007, "FORE", "TIME"),
    "quality": np.where(YEARS == 1999, "poor", "good"),
    "cv": np.full(20, 0.3),
}


def told(data):
    return " ".join(data.notices)


def numbers_in(notices):
    runs = re.findall(r"(\d+)(?:-(\d+))?", notices)
    return {n for first, last in runs for n in range(int(first), int(last or first) + 1)}


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(
    reader=st.sampled_from(list(TABLES)),
    extras=st.lists(st.sampled_from(list(EXTRAS)), unique=True),
    holes=st.dictionaries(st.integers(0, 19), st.sampled_from(["", "NA", "-99", "0"]), max_size=5),
    title=st.booleans(),
)
def test_every_row_and_column_is_used_or_in_a_notice(reader, extras, holes, title):
    """Used means that the result has the row's value, or changes without the column."""
    frame, value = TABLES[reader]
    frame = frame.assign(**{name: EXTRAS[name] for name in extras}).astype({value: object})
    frame.loc[list(holes), value] = list(holes.values())

    def read(table):
        return reader(io.StringIO("A title\n" * title + table.to_csv(index=False)))

    data = read(frame)
    kept, named = data.frame.select_dtypes("number").to_numpy(), numbers_in(told(data))
    for row, cell in enumerate(frame[value]):
        used = ((kept == YEARS[row]).any(axis=1) & (kept == to_number(str(cell))).any(axis=1)).any()
        assert used or {YEARS[row], row + 2 + title} & named, (row, data.notices)
    for name in extras:
        used = not read(frame.drop(columns=name)).frame.equals(data.frame)
        assert used or repr(name) in told(data), (name, data.notices)
    assert len(data.notices) <= 5 + len(extras)


@pytest.mark.parametrize("reader", TABLES)
@pytest.mark.parametrize(
    ("column", "gone"), [("use", [1995, 2002, 2009]), ("Excluded", [1993]), ("era", [2008, 2009])]
)
def test_flags_and_eras_are_obeyed_unless_ignored(reader, column, gone):
    frame = TABLES[reader][0]
    marked = frame.assign(**{column: EXTRAS[column]})
    assert reader(marked).frame.equals(reader(frame[~np.isin(YEARS, gone)]).frame)
    assert reader(marked, ignore_columns=[column]).frame.equals(reader(frame).frame)


def test_columns_that_only_sound_like_flags_drop_nothing():
    phase = np.where(YEARS < 1995, "initial", "later")
    frame = PAIRS.assign(phase=phase, included_in_hatchery_program=EXTRAS["use"])
    assert len(br.read_stock_recruit(frame)) == 20
    assert len(br.read_stock_recruit(frame.assign(use_in_SR_fit=EXTRAS["use"]))) == 17


def test_a_mark_of_unknown_meaning_is_asked_about_first():
    data = br.read_stock_recruit(PAIRS.assign(depth=1, quality=EXTRAS["quality"]), exclude=1991)
    assert len(data) == 19 and "'quality' marks row 10 " in data.notices[0]
    assert data.notices[-1] == "Did not use these columns: 'depth'."


def test_a_flag_under_a_lag_drops_what_its_row_holds():
    frame = PAIRS.rename(columns={"year_class": "year"}).assign(use=1 * (YEARS != 2000))
    data = br.read_stock_recruit(frame, lag=2)
    assert set(YEARS[:-2]) - set(data["year_class"]) == {1998, 2000}
    last = br.read_stock_recruit(frame.assign(use=1 * (YEARS < 2009)), lag=2)
    assert last.known_spawners.index[-1] == 2008


@pytest.mark.parametrize(
    ("change", "years"),
    [
        ({"low_recruits": np.where(YEARS < 2007, 1, np.nan)}, "2007-2009"),
        ({"High": np.where(YEARS < 2009, 1, np.nan)}, "2009"),
        ({"recruits": [*SIZES[1, :-1], np.exp(np.log(SIZES[1, :-1]).mean()).round()]}, "2009"),
        ({"recruits": np.where(YEARS < 2008, SIZES[1], 1000)}, "2008-2009"),
        ({"recruits": [*SIZES[1, :-1], np.exp(np.log(SIZES[1, 5:-2]).mean())]}, "2009"),
    ],
)
def test_assumed_recruits_are_left_out_and_leave_their_spawners(change, years):
    frame = PAIRS.assign(**change)
    first = int(years[:4])
    gone = frame.loc[first <= YEARS, ["year_class", "recruits"]].to_dict("list")
    data, asked = br.read_stock_recruit(frame), br.read_stock_recruit(frame, exclude_recruits=years)
    assert f"year class {years} (" in data.notices[0] and "assumed" not in told(asked)
    for each in (data, asked):
        assert each["year_class"][-1] == first - 1 and each.details["left_out_recruits"] == gone
        assert each.known_spawners["spawners"].tolist() == SIZES[0].tolist()
    kept = br.read_stock_recruit(frame, exclude_filled=False)
    assert len(kept) == 20 and "They were kept" in kept.notices[0]
    assert kept.details["left_out_recruits"] == {"year_class": [], "recruits": []}


@pytest.mark.parametrize("digits", [2, 3, 8])
def test_estimated_recruits_seldom_seem_assumed(digits):
    series = np.random.default_rng(1).lognormal(7, 0.5, (1000, 20))
    rounded = (pd.Series([float(f"{value:.{digits}g}") for value in row]) for row in series)
    assert sum(len(filled_in.last_years(each, None)[0]) > 0 for each in rounded) <= 5


@pytest.mark.parametrize(
    ("heading", "yes", "no"),
    [
        ("assumed", 1, 0),
        ("Imputed?", "yes", ""),
        ("recruits_infilled", 1, 0),
        ("is_interpolated", True, False),
        ("status", "Assumed", "estimated"),
        ("recruitment type", "assumed (GM)", "estimated"),
    ],
)
def test_marked_recruits_are_those_counted_in_their_row(heading, yes, no):
    frame = PAIRS.rename(columns={"year_class": "year", "recruits": "rec"})
    frame[heading] = np.where(np.isin(YEARS, [1995, 2009]), yes, no)
    data = br.read_stock_recruit(frame, lag=2)
    assert set(YEARS[:-2]) - set(data["year_class"]) == {1993, 2007}
    assert data.known_spawners["spawners"].tolist() == SIZES[0].tolist()
    gone = {"year_class": [1993, 2007], "recruits": [SIZES[1, 5], SIZES[1, -1]]}
    assert data.details["left_out_recruits"] == gone
    assert data.lagged(1).details["left_out_recruits"] == gone | {"year_class": [1992, 2006]}
    assert len(br.read_stock_recruit(frame, lag=2, exclude_filled=False)) == 18


@pytest.mark.parametrize("heading", ["spawners_imputed", "SSB assumed", "sst_infilled"])
def test_a_mark_on_something_else_drops_no_recruits(heading):
    data = br.read_stock_recruit(PAIRS.assign(**{heading: 1 * (YEARS == 1995)}))
    assert len(data) == 20 and f"{heading!r} marks row 6" in data.notices[0]


def test_the_flag_that_keeps_assumed_recruits(run, write):
    file = write(PAIRS.assign(assumed=1 * (YEARS == 2009)).to_csv(index=False))
    for flags, kept in (
        ([], False),
        (["--exclude-filled"], False),
        (["--no-exclude-filled"], True),
    ):
        assert ("\n2009," in run("read", "stock-recruit", file, *flags)[1]) == kept


def test_a_covariates_blanks_are_announced():
    frame = PAIRS.assign(sst=np.where(YEARS < 2000, np.nan, SIZES[3]))
    short = br.read_stock_recruit(frame, covariates="sst")
    assert len(short) == 10 and "1990-1999, which is 10 of the 20" in short.notices[0]
    assert len(br.read_stock_recruit(frame, covariates="sst", keep_unknown_covariates=True)) == 20


@pytest.mark.parametrize("code", ["-989898", "nd", "9999.5"])
def test_the_users_own_missing_code(write, code):
    file = write(PAIRS.to_csv(index=False).replace(str(SIZES[1, 3]), code))
    if code != "9999.5":
        with pytest.raises(br.InputError, match=f"--missing='{code}'"):
            br.read_stock_recruit(file)
    assert 1993 not in br.read_stock_recruit(file, missing=code)["year_class"]
    by_stock = br.read_groups(
        "stock-recruit", pd.read_csv(file).assign(s="a"), by="s", missing=code
    )
    assert len(by_stock["a"]) == 19


def test_a_code_of_zero_leaves_ages_alone_and_nines_are_missing():
    frame = INDICES.assign(age=0, index=[0, 99999, *SIZES[2, 2:]])
    data = br.read_surveys(frame, missing=0)
    assert data["index"].tolist() == SIZES[2, 2:].tolist() and "99999 on row 2" in data.notices[0]
    real = br.read_surveys(frame.replace(99999, 99999.01))
    assert "write it as 99999.01" in data.notices[0] and len(real) == 20


def test_series_are_told_apart_by_name_and_text_is_no_quantity():
    both = pd.concat([PAIRS.assign(vessel="Tern", stock=name) for name in ("Elm", "Oak")])
    with pytest.raises(br.InputError, match="'CU' tells them apart"):
        br.read_stock_recruit(both.rename(columns={"stock": "CU"}))
    for frame in (both, both.assign(stock=np.repeat([1, 2], 20))):
        stocks = br.read_groups(
            "stock-recruit", frame.rename(columns={"spawners": "spwn"}), by="stock"
        )
        assert all(data.frame.equals(PAIRS) for data in stocks.values())
    with pytest.raises(br.InputError, match="'stock' holds text"):
        br.read_stock_recruit(both[:20].drop(columns="spawners"))


def test_labels_that_differ_in_white_space_are_one():
    spellings = ["Q1 trawl", "Q1\u00a0trawl", "Q1  trawl", "Q1trawl\u200b"] * 5
    assert set(br.read_surveys(INDICES.assign(survey=spellings))["survey"]) == {"Q1 trawl"}
    apart = br.read_surveys(INDICES.assign(survey=["1 11", "11 1"] * 10))
    assert len(set(apart["survey"])) == 2


@pytest.mark.parametrize(
    ("errors", "options"),
    [
        ({"CV": 0.3}, {}),
        ({"cv (%)": 30}, {}),
        ({"index_se": 0.3 * SIZES[2]}, {}),
        ({"se_log": np.sqrt(np.log(1.09))}, {}),
        ({"se": np.sqrt(np.log(1.09))}, {"log_se": "se"}),
        ({"cv": [np.nan, *[0.3] * 19], "se": [np.nan, *SIZES[2, 1:]]}, {}),
    ],
)
def test_an_error_beside_an_index_becomes_its_cv(errors, options):
    data = br.read_surveys(INDICES.assign(**errors), **options)
    np.testing.assert_allclose(data["cv"], 0.3)
    pd.testing.assert_frame_equal(br.read_surveys(io.StringIO(data.to_csv())).frame, data.frame)


def test_errors_across_and_of_unclear_scale():
    wide = {"year": [1990], "age1": [5], "age2": [4], "stock_3": [9], "age2_cv": [0.5], "cv": [0.2]}
    np.testing.assert_allclose(br.read_surveys(wide)["cv"], [np.nan, 0.2, 0.5])
    for name in ("se", "sd"):
        data = br.read_surveys(INDICES.assign(**{name: 0.3}))
        assert "cv" not in data and "--log-se" in data.notices[0]


@pytest.mark.parametrize("second", ["CV", "CV.1"])
def test_a_cv_after_each_age_is_that_ages(write, second):
    data = br.read_surveys(write(f"Year,Age 1,CV,Age 2,{second}\n2000,500,0.2,100,0.6\n"))
    assert data["cv"].tolist() == [0.2, 0.6]


def test_cvs_by_survey_and_those_of_another_quantity():
    wide = {"year": [1990], "fall_1": [5], "spring_1": [4], "fall_cv": [0.2], "spring_cv": [0.5]}
    assert br.read_surveys(wide)["cv"].tolist() == [0.2, 0.5]
    mixed = INDICES.assign(survey=["A"] * 15 + ["B"] * 5, cv=[30] * 15 + [0.3] * 5)
    np.testing.assert_allclose(br.read_surveys(mixed)["cv"], 0.3)
    lengths = br.read_surveys(INDICES.assign(mean_length=12, cv=0.3))
    assert "cv" not in lengths and "'cv' may be" in lengths.notices[0]


def test_what_only_looks_like_a_plus_age_a_second_survey_or_a_catch():
    table = {"year": [1990, 1991, 1992], "age1": [5, 6, 7], "age2": [2, 3, 4]}
    for counts in ([2, 1, 7], [0.2, 0.1, 0.7], [1, 0, 1]):
        assert len(br.read_surveys(table | {"plusgroup": counts})) == 6
    slipped = br.read_surveys(table | {"quarter": [3, 4, 3]})
    assert set(slipped["survey"]) == {"survey"} and set(slipped["timing"]) == {0.625, 0.875}
    cpue = br.read_surveys(INDICES.rename(columns={"index": "cpue"}).assign(effort=9))
    assert cpue["index"].tolist() == SIZES[2].tolist()
    with pytest.raises(br.InputError, match="no column for the abundance"):
        br.read_abundance({"year": [1990], "age": [1], "stock_n": [90], "catch_n": [9]})


def test_a_climate_files_code_is_missing():
    data = br.read_stock_recruit(PAIRS.assign(pdo=[-99.99, *np.sin(YEARS[1:])]), covariates="pdo")
    assert "-99.99 on row 1" in data.notices[0] and data["year_class"][0] == 1991


def test_a_database_download_with_quarters_and_a_plus_group():
    rows = [("S", y, q, 2, 80.0 * (q == 3), 40, 20) for y in (1990, 1991, 1992) for q in (1, 3)]
    header = ["Survey", "Year", "Quarter", "PlusGr", "Age_0", "Age_1", "Age_2"]
    frame = br.read_surveys(pd.DataFrame(rows, columns=header)).frame.query("year == 1990")
    assert frame.drop(columns="year").to_numpy().tolist() == [
        ["S Q1", 1, 40, 0.125],
        ["S Q3", 0, 80, 0.625],
        ["S Q3", 1, 40, 0.625],
    ]


def test_seine_hauls(write):
    hauls = "year,date,site,cod,cod.1+,cod.2+\n1990,7/1/1990,a,74,3,9\n1991,7/2/1991,a,0,0,0\n"
    data = br.read_stations(write(hauls))
    assert data["count"].tolist() == [74, 3, 0, 0] and "real zeros" in told(data)
    assert "not surveyed" in told(br.read_stations(write(hauls), ignore_columns="date"))
    by_day = "year,julian,site,age0,age1\n1990,182,a,74,3\n1991,183,a,0,0\n"
    assert "real zeros" in told(br.read_stations(write(by_day)))


def test_a_catch_curve_is_one_cohort():
    data = br.read_abundance({"age": range(1, 5), "catch": (20, 90, 50, 30)})
    assert data.frame.to_numpy()[1].tolist() == ["all", 2, 90] and "--ages 2-4" in data.notices[0]


def test_numbered_fleets(write):
    tuning = TUNING.replace("Q1 trawl", "Trawl #1").replace("Q3", "Trawl #2 # the new boat")
    assert set(br.read_surveys(write(tuning))["survey"]) == {"Trawl #1", "Trawl #2"}


def test_years_across_under_a_blank_corner_and_a_table_at_the_side(write):
    across = PAIRS.set_index("year_class").T.rename_axis(columns=None).to_csv()
    lines = PAIRS.to_csv(index=False).splitlines()
    beside = [lines[0] + ",,,,", *(line + ",,7,8,9" for line in lines[1:])]
    for form in (across, "\n".join(beside)):
        assert br.read_stock_recruit(write(form), lag=0).frame.equals(PAIRS)


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(st.lists(st.text("0123459.,-+e' ", max_size=7).map(str.strip)), st.sampled_from(".,"))
def test_a_whole_column_is_read_as_its_cells_are(cells, decimal):
    one_by_one = np.array([to_number(cell, decimal) for cell in cells], float)
    np.testing.assert_array_equal(columns.numbers(columns.of_cells(cells), decimal), one_by_one)


@pytest.mark.parametrize("separator", [",", " "])
def test_a_file_read_in_parts_keeps_its_line_numbers(write, monkeypatch, separator):
    monkeypatch.setattr(text, "_BLOCK", 120)
    monkeypatch.setattr(grid, "_BATCH", 10)
    monkeypatch.setattr(grid, "_LEAST_ROWS", 2)
    content = PAIRS.to_csv(index=False, sep=separator).replace("\n2001", "\n\n# a note\n2001")
    assert br.read_stock_recruit(write(content)).frame.equals(PAIRS)
    with pytest.raises(br.InputError, match="line 23, column 'recruits'"):
        br.read_stock_recruit(write(content.replace(str(SIZES[1, -1]), "-5")))


@pytest.mark.parametrize(
    ("limit", "size"), [("MOST_CELLS", 84), ("MOST_COLUMNS", 4), ("MOST_VALUES", 20)]
)
def test_both_sides_of_a_limit(write, monkeypatch, limit, size):
    file = write(INDICES.to_csv(index=False))
    monkeypatch.setattr(limits, limit, size)
    assert len(br.read_surveys(file)) == 20
    monkeypatch.setattr(limits, limit, size - 1)
    with pytest.raises(br.InputError, match=f"over {size - 1} "):
        br.read_surveys(file)


@pytest.mark.parametrize(
    ("member", "content"),
    [
        ("xl/worksheets/sheet1.xml", "<x:c s='1' r='CU1000000'><x:v>1</x:v></x:c>"),
        (
            "content.xml",
            '<table:table-row table:number-rows-repeated="999999"/><table:table-row>'
            '<table:table-cell table:number-columns-repeated="98"/>'
            '<table:table-cell office:value="1"/>',
        ),
    ],
)
def test_a_far_cell_is_found_in_any_kind_of_workbook(member, content):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as book:
        book.writestr("mimetype", "")
        book.writestr(member, content)
    with pytest.raises(br.InputError, match="column CU and row 1000000"):
        br.read_surveys(io.BytesIO(file.getvalue()))


def test_a_table_far_from_the_corner_keeps_its_row_numbers(tmp_path):
    PAIRS.assign(recruits=-5).to_excel(tmp_path / "a.xlsx", index=False, startrow=4, startcol=2)
    with pytest.raises(br.InputError, match="row 6, column 'recruits'"):
        br.read_stock_recruit(tmp_path / "a.xlsx")
