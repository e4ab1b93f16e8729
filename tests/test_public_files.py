"""Other people's real files, with values checked against their raw text."""

import re

import numpy as np
import pandas as pd
import pytest

import bayesrecruit as br

PAIRS = {
    "stock_recruit/gb_haddock_myers_1931_1998.csv": ({}, 68),
    "stock_recruit/gb_haddock_noaa2008_by_year_class.csv": ({}, 76),
    "stock_recruit/ram_v4.41_stock_recruit.csv": (
        {"select": {"stockid": "ACADREDGOMGB"}, "lag": 0},
        None,
    ),
    "formats/Cowichan_chinook_broodtable.csv": ({}, 28),
    "formats/Harrison_chinook_broodtable.csv": ({"spawners": "total_spawners"}, 33),
    "formats/irishsea_herring_upload_table.csv": ({"lag": 0}, 43),
    "reference/PSalmonAK.csv": ({"lag": 0}, 30),
    "reference/nsher.csv": ({"lag": 0}, 45),
    "reference/frasyr_pma.csv": ({"lag": 0}, 30),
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
    with pytest.raises(br.InputError, match="winter rings"):
        br.read_stock_recruit(public / "formats/her_sag.csv")
    herring = br.read_stock_recruit(public / "formats/her_sag.csv", lag=1)
    assert (herring.details["recruit_age"], herring.details["recruit_lag"]) == (0, 1)
    assert len(herring) == 70 and herring.details["labels"] == {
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


def test_ram_stocks_are_refused_only_for_filled_in_recruits(public):
    file = public / "stock_recruit/ram_v4.41_stock_recruit.csv"
    stocks = br.read_groups("stock-recruit", file, by="stockid", lag=0)
    refused = [str(data) for data in stocks.values() if isinstance(data, Exception)]
    assert len(stocks) == 328 and len(refused) == 16
    assert all("too few years with estimated recruits" in message for message in refused)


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


def raw_table(path):
    return pd.read_csv(path, thousands=",", skipinitialspace=True, encoding="utf-8-sig")


@pytest.mark.parametrize(
    ("file", "select", "broods", "ages"),
    [
        ("goodnews_sockeye", {}, (1981, 2011), ["Return"]),
        ("kenai_sockeye", {}, (1968, 2018), slice("0.2", "3.3")),
        ("coho", {"Stock": "Buskin River"}, (1989, 2010), ["Recruits"]),
        ("skeena_chinook", {"Stocks": "Kitsumkalum"}, (1984, 2013), ["Total Recruits"]),
        ("pink", {"stock": "Kwiniuk"}, (1965, 2021), ["recruits"]),
        (
            "fraser_sockeye_summary",
            {"production_stock_name": "Chilko"},
            (1948, 2019),
            slice("recruits_age21", None),
        ),
    ],
)
def test_brood_tables_end_at_the_last_complete_brood(public, file, select, broods, ages):
    path = public / "salmon" / f"{file}.csv"
    data, raw = br.read_stock_recruit(path, select=select), raw_table(path)
    for column, value in select.items():
        raw = raw[raw[column] == value]
    raw = raw.set_index(raw.filter(regex="(?i)^brood").columns[0]).loc[data["year_class"]]
    assert tuple(data["year_class"][[0, -1]]) == broods
    np.testing.assert_allclose(data["recruits"], raw.loc[:, ages].sum(axis=1))
    np.testing.assert_allclose(data["spawners"], raw[data.details["labels"]["spawners"]])


def test_stock_synthesis_against_its_other_sections(public):
    path = public / "assessments/ss3_Report.sso"
    stated = dict(re.findall(r"\n(SSB_\d+|Recr_\d+|SSBpR0_virgin):? (\S+)", path.read_text()))
    data, life = br.read_stock_recruit(path), br.stock_recruit.read_life_history(path)
    assert data.frame.to_numpy().tolist() == [
        [year, float(stated[f"SSB_{year}"]), float(stated[f"Recr_{year}"])]
        for year in range(2011, 2023)
    ]
    assert life.per_recruit()[0] == pytest.approx(float(stated["SSBpR0_virgin"]), rel=1e-5)
    assert life.numbers @ life.spawning() == pytest.approx(float(stated["SSB_2022"]), rel=1e-5)
    young = br.read_surveys(path, stock_file=path, stock_age=0).frame.groupby("survey")["index"]
    np.testing.assert_allclose(young.get_group("stock"), data["recruits"], rtol=1e-5)
    assert young.get_group("SURVEY2").iloc[0] == 11.5668


def test_asap_against_its_text(public):
    path = public / "assessments/asap_SNEMAYT.rdat"

    def numbers(after):
        found = re.search(rf"(?s){after}.*?c\((.*?)\)", path.read_text())
        return np.array(found[1].split(","), float)

    data, surveys = br.read_stock_recruit(path), br.read_surveys(path).frame
    np.testing.assert_allclose(data["spawners"], numbers(", SSB =")[:-1])
    np.testing.assert_allclose(data["recruits"], numbers(", SR.resids =.*?recruits =")[1:])
    spring = surveys.query("survey == 'ind01' and age == 2")
    shares = numbers("ind01.ob =").reshape(6, -1)[1]
    np.testing.assert_allclose(spring["index"], numbers(", index.obs =") * shares)
    assert set(surveys["timing"]) == {0.25, 0.75} and surveys["age"].max() == 5


@pytest.mark.parametrize("file", ["asap_SNEMAYT.rdat", "sam_mackerel_fit.RData"])
def test_life_histories_give_their_assessments_spawners(public, file):
    life = br.stock_recruit.read_life_history(public / "assessments" / file)
    assert life.year == 2016 and not any("Check it" in notice for notice in life.notices)


def test_flr_against_tables_exported_from_it(public):
    pairs = br.read_stock_recruit(public / "assessments/flr_nsher.RData")
    np.testing.assert_allclose(
        pairs.frame, br.read_stock_recruit(public / "reference/nsher.csv", lag=0).frame
    )
    indices = br.read_surveys(public / "assessments/flr_ple4_indices.RData").frame
    both = indices.merge(
        br.read_surveys(public / "formats/ple4_indices.csv").frame, on=["survey", "year", "age"]
    )
    assert len(both) == len(indices) > 1000
    np.testing.assert_allclose(both["index_x"], both["index_y"], rtol=1e-5)


def test_sam_has_the_indices_of_its_tuning_file(public):
    fit = br.read_surveys(public / "assessments/sam_mackerel_fit.RData").frame
    tuning = br.read_surveys(public / "lowestoft/sam_mackerel_survey.dat").frame
    assert fit[["year", "age"]].equals(tuning[["year", "age"]])
    np.testing.assert_allclose(fit[["index", "timing"]], tuning[["index", "timing"]])


def test_datras_rct3_and_seine_hauls(public):
    path = public / "formats/datras_herring_q1.csv"
    frame = br.read_surveys(path, select={"IndexArea": "NS_Her"}).frame
    raw = pd.read_csv(path).query("IndexArea == 'NS_Her'")
    assert frame["index"].tolist() == raw.loc[:, "Age_1":"Age_4"].to_numpy().ravel().tolist()
    path = public / "formats/rct3_saithe.txt"
    lines = [line.replace(",", "").split() for line in path.read_text().splitlines()[2:17]]
    for name, rows in br.read_surveys(path).frame.groupby("survey"):
        column = ["stock", "ORAS", "IBTS", "NORACU"].index(name) + 1
        stated = {int(line[0]) + 3: float(line[column]) for line in lines if line[column] != "-11"}
        assert dict(zip(rows["year"], rows["index"], strict=True)) == stated
    path = public / "formats/kodiak_seine_2006_2021.csv"
    totals = br.read_stations(path, species="Pacific.cod").frame.groupby("age")["count"].sum()
    assert totals.tolist() == pd.read_csv(path)[["Pacific.cod", "Pacific.cod.1+"]].sum().tolist()
