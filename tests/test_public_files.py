"""Other people's real files, with values checked against their raw text."""

import re

import pandas as pd
import pytest

import bayesrecruit as br

PAIRS = {
    "stock_recruit/gb_haddock_myers_1931_1998.csv": ({}, 68),
    "stock_recruit/gb_haddock_noaa2008_by_year_class.csv": ({}, 76),
    "stock_recruit/ram_v4.41_stock_recruit.csv": ({"select": {"stockid": "ACADREDGOMGB"}}, None),
    "formats/Cowichan_chinook_broodtable.csv": ({}, 28),
    "formats/Harrison_chinook_broodtable.csv": ({"spawners": "total_spawners"}, 33),
    "formats/irishsea_herring_upload_table.csv": ({}, 43),
    "reference/PSalmonAK.csv": ({}, 30),
    "reference/nsher.csv": ({}, 45),
    "reference/frasyr_pma.csv": ({}, 30),
}


@pytest.mark.parametrize("file", PAIRS)
def test_each_pair_stands_on_one_line_of_its_file(public, file):
    options, count = PAIRS[file]
    data = br.read_stock_recruit(public / file, **options)
    text = pd.read_csv(public / file, dtype=str).fillna("").to_numpy()
    lines = [{float(cell) for cell in row if re.fullmatch(r"[\d.]+(e.\d+)?", cell)} for row in text]
    assert all(any(set(row) <= line for line in lines) for row in data.frame.to_numpy())
    assert len(data) == (count or len(data))
    assert not {"low", "high"} & {
        word for label in data.details["labels"].values() for word in label.lower().split("_")
    }


def test_stated_ages_set_the_lag(public):
    raw = pd.read_csv(public / "formats/gb_haddock_2024_long.csv").set_index(["metric", "year"])[
        "value"
    ]
    first = br.read_stock_recruit(public / "formats/gb_haddock_2024_long.csv").frame.iloc[0]
    assert first.tolist() == [1931, raw["Abundance", 1931], raw["Recruitment", 1932]]
    herring = br.read_stock_recruit(public / "formats/her_sag.csv")
    assert len(herring) == 71 and herring.details["labels"] == {
        "spawners": "SSB",
        "recruits": "recruitment",
    }


def test_every_tuning_file(public):
    for file in (public / "lowestoft").iterdir():
        lines = [line.split("#")[0].split() for line in file.read_text().splitlines()]
        for name, rows in br.read_surveys(file).frame.groupby("survey"):
            at = lines.index(name.split(), 2)
            first_year, first_age = int(lines[at + 1][0]), int(lines[at + 3][0])
            for row in rows.itertuples():
                raw = lines[at + 4 + row.year - first_year]
                assert row.index == float(raw[1 + row.age - first_age]) / float(raw[0]), (
                    file.name,
                    row,
                )


@pytest.mark.parametrize(
    ("file", "cell", "raw"),
    [
        ("surveys/icelandic_cod_1985_2021.csv", ("stock", 1986, 4), (1, "stock_age4")),
        ("surveys/icelandic_haddock_1985_2015.csv", ("survey", 1987, 2), (2, "age2")),
        ("surveys/nscod_numbers_at_age.csv", ("survey", 1964, 3), (1, "3")),
        ("surveys/rct3_recdata.csv", ("NAK", 1993, 2), (1, "NAK2")),
        ("surveys/rct3_recdata.csv", ("ECO", 2005, 1), (14, "EC01")),
        ("surveys/nssh_survey_observations.csv", ("NASF_old", 1988, 5), (2, "value")),
        ("formats/ple4_indices.csv", ("BTS-Isis-early", 1985, 2), (1, "data")),
    ],
)
def test_survey_tables(public, file, cell, raw):
    frame = br.read_surveys(public / file).frame.set_index(["survey", "year", "age"])
    assert frame.loc[cell, "index"] == pytest.approx(pd.read_csv(public / file).loc[raw])


def test_other_layouts(public):
    march = public / "surveys/haddock_march_survey_1985_2021.dat"
    assert br.read_surveys(march)["index"].tolist() == pytest.approx(
        pd.read_csv(march, sep=" ", header=None)[2].tolist()
    )
    seine = public / "surveys/goa_juvenile_cod_seine.csv"
    totals = br.read_stations(seine).frame.groupby("age")["count"].sum()
    assert totals.tolist() == pd.read_csv(seine)[["cod.age.0", "cod.age.1"]].sum().tolist()
    stocks = br.read_groups(
        "stock-recruit", public / "stock_recruit/ram_v4.41_stock_recruit.csv", by="stockid"
    )
    assert len(stocks) == 328 and not any(isinstance(data, Exception) for data in stocks.values())


def test_stock_smart_is_lagged_by_each_stocks_age(public):
    file = public / "stock_recruit/stocksmart_eleven_stocks.csv"
    raw = pd.read_csv(file).set_index(["assessment_id", "year"])
    assert all(
        len(br.datasets.stock_smart(name, path=file)) > 20
        for name in br.datasets.STOCK_SMART_STOCKS
    )
    witch = br.datasets.stock_smart("gom-witch-flounder", path=file).frame.iloc[0]
    assert witch.tolist() == [
        1982,
        raw.loc[(1345, 1982), "abundance"],
        raw.loc[(1345, 1985), "recruitment"],
    ]


@pytest.mark.parametrize(
    "file", ["haddock_ml", "published_fits", "frasyr_pma_fits", "rct3_hindcast"]
)
def test_tables_of_results_are_refused(public, file):
    with pytest.raises(br.InputError, match=r"no column for the|holds 2 values"):
        br.read_stock_recruit(public / "reference" / f"{file}.csv")
