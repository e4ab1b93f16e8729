"""An ordinary file gives the same result as a clean one."""

import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
import rdata
from hypothesis import given, settings
from hypothesis import strategies as st

import bayesrecruit as br

CLEAN = pd.DataFrame(
    {
        "year_class": np.arange(1990, 1998),
        "spawners": [1200.5, 980.25, 15300.0, 760.5, 2100.0, 640.0, 1875.5, 1010.0],
        "recruits": [31.5, 12.0, 45.25, 8.5, 27.0, 19.0, 52.5, 14.0],
    }
)
CSV = CLEAN.to_csv(index=False)
ROWS = CSV.split("\n", 1)[1]
GROUPED = [(y, f"{s:,.2f}", r) for y, s, r in CLEAN.itertuples(index=False)]


def zipped(text):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("table.csv", text)
    return buffer.getvalue()


FORMS = {
    "tabs": CSV.replace(",", "\t"),
    "spaces": CSV.replace(",", " "),
    "aligned": CLEAN.to_string(index=False),
    "aligned with spaces in names": CLEAN.set_axis(
        ["Year class", "SSB (t)", "Recruits"], axis=1
    ).to_string(index=False, col_space=14),
    "bom": CSV.encode("utf-8-sig"),
    "utf-16": CSV.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CSV.encode("utf-16-le"),
    "code page": f"Torsk i Søndeledfjord\n{CSV}".encode("cp1252"),
    "decimal commas": CSV.replace(",", ";").replace(".", ","),
    "quoted decimal commas": CLEAN.to_csv(index=False, decimal=","),
    "thousands": "year_class,spawners,recruits\n"
    + "".join(f'{y},"{s}",{r}\n' for y, s, r in GROUPED),
    "thousands with spaces": "year_class;spawners;recruits\n"
    + "".join(f"{y};{s.replace(',', ' ')};{r}\n" for y, s, r in GROUPED),
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "separator line": "sep=;\n" + CSV.replace(",", ";"),
    "titles and notes": f"Cod, 1990-1997\nStock,North Sea\n\n{CSV}\n"
    "Source: ICES 2020\nTotal,23866.75,209.75\n",
    "units row": f"year_class,spawners,recruits\n,tonnes,millions\n{ROWS}",
    "comments": f"# made by a script\n{CSV}# end\n",
    "empty rows and columns": ",,,,\n"
    + "".join(f",{line.replace(',', ',,', 1)}\n,,,,\n" for line in CSV.splitlines()),
    "row numbers": CLEAN.set_axis(range(1, 9)).to_csv(),
    "write.table": "year_class spawners recruits\n"
    + CLEAN.set_axis(range(1, 9)).to_csv(header=False, sep=" "),
    "usual names": f" Brood Year ,ESCAPEMENT (fish),Rec ('000)\n{ROWS}",
    "float years": CLEAN.astype(float).to_csv(index=False),
    "shuffled": CLEAN.sample(frac=1, random_state=0).to_csv(index=False),
    "bounds": CLEAN.assign(
        RecruitsLow=1, high_recruits=2, SSB_sd=3, log_ssb=4, **{"R/SSB": 5}
    ).to_csv(index=False),
    "years across": CLEAN.set_index("year_class").T.rename_axis("year_class").to_csv(),
    "long": CLEAN.melt("year_class", var_name="metric").to_csv(index=False),
    "gzip": gzip.compress(CSV.encode()),
    "zip": zipped(CSV),
}


def assert_clean(data):
    pd.testing.assert_frame_equal(data.frame, CLEAN)


@pytest.mark.parametrize("form", FORMS)
def test_text_forms(write, form):
    assert_clean(br.read_stock_recruit(write(FORMS[form], "named-wrongly.xlsx")))


def test_objects():
    indexed = CLEAN.set_index("year_class")
    for source in (CLEAN, indexed, indexed.to_xarray(), CLEAN.to_dict("list"), io.StringIO(CSV)):
        assert_clean(br.read_stock_recruit(source))


def test_excel_and_its_sheets(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        CLEAN.to_excel(book, sheet_name="Cod", index=False, startrow=2, startcol=1)
        (CLEAN * 2).to_excel(book, sheet_name="Haddock", index=False)
    assert_clean(br.read_stock_recruit(tmp_path / "book.xlsx", sheet="Cod"))
    with pytest.raises(br.InputError, match="--sheet: Cod, Haddock"):
        br.read_stock_recruit(tmp_path / "book.xlsx")


def test_r_data(tmp_path):
    rdata.write_rds(tmp_path / "one.csv", CLEAN)
    rdata.write_rda(tmp_path / "two", {"cod": CLEAN, "other": CLEAN * 2})
    assert_clean(br.read_stock_recruit(tmp_path / "one.csv"))
    assert_clean(br.read_stock_recruit(tmp_path / "two", sheet="cod"))


def test_a_blank_in_aligned_text_stays_in_its_column(write):
    table = pd.DataFrame(
        {"year": [1990, 1991], "age1": [np.nan, 2.5], "age2": [10.5, 20.5], "age3": [1.5, 3.5]}
    )
    data = br.read_surveys(write(table.to_string(index=False, na_rep="")))
    assert data.frame.query("year == 1990")[["age", "index"]].to_numpy().tolist() == [
        [2, 10.5],
        [3, 1.5],
    ]


@pytest.mark.parametrize(
    "text",
    [
        "survey,year,age,index\nsurvey,1991,1,5\nsurvey,1992,1,6\nsurvey,1993,1,9\nsurvey,1992,2,7\n",
        "year,age1,age2\n1991,5,\n1992,6,7\n1993,9,NA\n",
        "Year,1,2,3+\n1991,5,,1\n1992,6,7,1\n1993,9,-1,1\n",
        ",1,2\n1991,5,\n1992,6,7\n1993,9,\n",
        "age,1991,1992,1993\n1,5,6,9\n2,,7,\n",
        "year class,Age 1,Age 2\n1990,5,7\n1991,6,\n1992,9,\n",
        "1991 1 5\n1992 1 6\n1992 2 7\n1993 1 9\n",
        "year,age,catch,effort\n1991,1,10,2\n1992,1,12,2\n1992,2,14,2\n1993,1,9,1\n1993,2,-9,3\n",
    ],
)
def test_survey_layouts(write, text):
    expected = [
        ["survey", 1991, 1, 5],
        ["survey", 1992, 1, 6],
        ["survey", 1992, 2, 7],
        ["survey", 1993, 1, 9],
    ]
    assert br.read_surveys(write(text)).frame.to_numpy().tolist() == expected


def test_stations_keep_names_and_hauls(write):
    text = "Fjord;Site;Year;0-group;1-group\nSøndeledfjord;7;1990;12;3\nSøndeledfjord;7;1990;8;NA\n"
    data = br.read_stations(write(text.encode("cp1252")))
    assert data.frame.to_numpy().tolist() == [
        ["Søndeledfjord", "7", 1990, *cell] for cell in ((0, 8), (0, 12), (1, 3))
    ]
    assert any("further hauls" in notice for notice in data.notices)


def test_abundance_layouts(write):
    wide = br.read_abundance(write("cohort,0.5,1.5\n1990,100,20\n"))
    by_year = br.read_abundance(write("year,age,timing,N\n1990,0,0.5,100\n1991,1,0.5,20\n"))
    dated = write(
        "cohort,start date,end "
        "date,N\n1990,13/09/1990,18/10/1990,100\n1990,13/09/1991,19/10/1991,20\n"
    )
    for data in (wide, by_year, br.read_abundance(dated, hatching="04-01")):
        np.testing.assert_allclose(data.frame, [[1990, 0.5, 100], [1990, 1.5, 20]], atol=0.003)


values = st.floats(1e-3, 1e9).map(lambda value: float(f"{value:.8g}"))


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(
    cells=st.dictionaries(
        st.tuples(
            st.sampled_from(["Q1", "Bornhølm trawl", "=x", "a,b"]),
            st.integers(1980, 2020),
            st.integers(0, 9),
        ),
        values,
        min_size=3,
    ),
    marks=st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ",")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_any_survey_table_is_read_exactly_or_asked_about(cells, marks, encoding, ending):
    rows = sorted((*key, value) for key, value in cells.items())
    table = pd.DataFrame(rows[::-1], columns=["survey", "year", "age", "index"])
    content = table.to_csv(
        index=False, sep=marks[0], decimal=marks[1], lineterminator=ending
    ).encode(encoding)
    try:
        data = br.read_surveys(io.BytesIO(content))
    except br.InputError as error:
        assert "--decimal" in str(error)
        data = br.read_surveys(io.BytesIO(content), decimal=marks[1])
    assert list(data.frame.itertuples(index=False, name=None)) == rows
    pd.testing.assert_frame_equal(br.read_surveys(io.StringIO(data.to_csv())).frame, data.frame)


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(
    edits=st.lists(
        st.tuples(
            st.integers(0, 200),
            st.integers(0, 12),
            st.text(',;\t \n"#-.019eNAyear\x00é', max_size=6),
        ),
        max_size=4,
    ),
    reader=st.sampled_from(
        [br.read_stock_recruit, br.read_surveys, br.read_stations, br.read_abundance]
    ),
    text=st.sampled_from(
        [
            CSV,
            "area,station,cohort,age,count\n"
            + "".join(f"a,b,199{i},{i % 2},{i}\n" for i in range(8)),
        ]
    ),
)
def test_damaged_text_gives_finite_data_or_an_input_error(edits, reader, text):
    for at, length, new in edits:
        text = text[:at] + new + text[at + length :]
    try:
        frame = reader(io.StringIO(text)).frame
    except br.InputError:
        return
    assert len(frame) and np.isfinite(frame.select_dtypes("number").to_numpy()).all()
