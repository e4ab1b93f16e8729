"""The catalogue: downloads from a server on loopback with made-up files, then the real layouts."""

import doctest
import io
import shutil
from functools import partial

import numpy as np
import pandas as pd
import pytest
import rdata

import bayesrecruit as br
from bayesrecruit.datasets import populations
from bayesrecruit.datasets.entries import ENTRIES
from bayesrecruit.datasets.originals import ORIGINALS

KENAI = "salmon/kenai_sockeye.csv"
BROODS = "Brood.Year,Spawners,1.2,1.3\n" + "".join(
    f"{year},{year - 1900},{year - 1800},{500 + year % 2 * 90}\n" for year in range(1990, 2002)
)


@pytest.fixture
def stock_smart(host):
    assessments = [
        ("Witch", 1345.0, 2008.0, "Abundance, Age 3"),
        ("Witch", 900.0, 2020.0, "Recruits - Age 1"),
        ("Crab", 7.0, 2020.0, "Male Crab Recruits"),
    ]
    rows = [
        (
            name,
            number,
            assessed,
            float(year),
            float(year - start + (year == 1997) * 90),
            metric,
            about,
        )
        for name, number, assessed, recruits in assessments
        for metric, start, about in (
            ("Abundance", 1900, "Mature Biomass"),
            ("Recruitment", 1000, recruits),
        )
        for year in range(1990, 2002)
    ]
    rows.append(("Witch", 2000.0, 2024.0, 1990.0, 5.0, "Abundance", "An index alone"))
    header = [
        "stock_name",
        "assessment_id",
        "assessment_year",
        "year",
        "value",
        "metric",
        "description",
    ]
    table = pd.DataFrame(rows, columns=header)
    table = table.astype({"stock_name": object, "metric": object, "description": object})
    write = partial(rdata.write_rda, data={"stock_assessment_data": table})
    return host.publish("stock_recruit/stock_assessment_data.rda", write)


def test_nothing_is_downloaded_unless_asked_and_then_only_once(host):
    host.publish(KENAI, BROODS)
    with pytest.raises(br.InputError, match="datasets download kenai-sockeye"):
        br.datasets.load("kenai-sockeye")
    assert "not been downloaded" in br.datasets.describe("kenai-sockeye")
    assert not br.datasets.catalogue()["at_hand"].any() and host.asked == []
    data = br.datasets.load("kenai-sockeye", download=True)
    assert data.frame.iloc[0].tolist() == [1990, 90, 690] and "Alaska" in data.notices[-1]
    assert br.datasets.load("kenai-sockeye", download=True).frame.equals(data.frame)
    assert len(host.asked) == 1
    assert br.datasets.catalogue().query("at_hand").index.tolist() == ["kenai-sockeye"]


def test_the_users_folder_comes_first_and_an_edited_copy_is_not_used(host, tmp_path, monkeypatch):
    own = tmp_path / "own" / KENAI
    own.parent.mkdir(parents=True)
    shutil.copy(host.publish(KENAI, BROODS), own)
    monkeypatch.setenv("BAYESRECRUIT_PUBLIC_DATA", str(tmp_path / "own"))
    assert br.datasets.download("kenai-sockeye") == [own] and host.asked == []
    own.write_text(edited := BROODS.replace("500", "5"))
    with pytest.raises(br.InputError, match="differs from the published file"):
        br.datasets.load("kenai-sockeye")
    assert br.datasets.load("kenai-sockeye", download=True)["recruits"][0] == 690
    assert own.read_text() == edited


def test_a_damaged_download_is_fetched_again(host):
    host.publish(KENAI, BROODS)
    (path,) = br.datasets.download("kenai-sockeye")
    path.write_text(BROODS[:-20])
    with pytest.raises(br.InputError):
        br.datasets.load("kenai-sockeye")
    assert len(br.datasets.load("kenai-sockeye", download=True)) == 12


def test_each_failure_of_the_host_is_told_apart_and_keeps_nothing(host, tmp_path):
    published = host.publish(KENAI, BROODS)
    for fault, words in (
        (partial(published.write_text, "<html>Please log in</html>"), "did not match its hash"),
        (published.unlink, "answered 404"),
        (host.stop, "cannot be reached"),
    ):
        fault()
        with pytest.raises(br.InputError, match=f"{words}.*BAYESRECRUIT_PUBLIC_DATA"):
            br.datasets.download("kenai-sockeye")
        assert not list((tmp_path / "cache/data").iterdir())


def test_a_cache_that_cannot_be_written_is_not_blamed_on_the_network(host, tmp_path):
    host.publish(KENAI, BROODS)
    (tmp_path / "cache").write_text("a file, where a folder should be")
    with pytest.raises(br.InputError, match=r"could not be saved.*BAYESRECRUIT_CACHE"):
        br.datasets.download("kenai-sockeye")


def test_stock_smart_downloads_once_and_lags(host, stock_smart):
    first = br.datasets.stock_smart("gom-witch-flounder")
    host.stop()
    assert first.frame.iloc[0].tolist() == [1990, 90, 993]
    assert br.datasets.stock_smart("gom-witch-flounder").frame.equals(first.frame)
    assert br.datasets.load("stock-smart", "gom-witch-flounder").frame.equals(first.frame)


def test_offline_stock_smart_says_what_to_do_and_takes_a_local_copy(host, stock_smart):
    host.stop()
    with pytest.raises(br.InputError, match=r"could not be downloaded.*path="):
        br.datasets.stock_smart("gom-witch-flounder")
    assert len(br.datasets.stock_smart("gom-witch-flounder", path=stock_smart)) == 9
    with pytest.raises(br.InputError, match="lacks assessment 1478"):
        br.datasets.stock_smart("gom-cod", path=stock_smart)


def test_a_stock_gets_its_newest_whole_assessment_and_no_guessed_lag(stock_smart):
    listed = br.datasets.stocks("stock-smart", download=True)["assessment"]
    assert listed.to_dict() == {"gom-witch-flounder": 1345, "Crab": 7, "Witch": 900}
    assert br.datasets.load("stock-smart", "Witch").frame.iloc[0].tolist() == [1990, 90, 991]
    with pytest.raises(br.InputError, match=r"no age \('Male Crab Recruits'\).*--lag"):
        br.datasets.load("stock-smart", "Crab")
    assert br.datasets.load("stock-smart", "Crab", lag=5).frame.iloc[0].tolist() == [1990, 90, 995]
    with pytest.raises(br.InputError, match="Did you mean 'gom-witch-flounder' or 'Witch'"):
        br.datasets.load("stock-smart", "witch")
    with pytest.raises(br.InputError, match="has 3 stocks"):
        br.datasets.load("stock-smart")


def test_myers_database_is_by_year_class_already(host):
    facts = {"common_name": "Cod", "species": "Gadus", "area": "A", "r_age": "3"}
    years = np.arange(1980, 1990)
    one = pd.DataFrame(
        {"year": years, "ssb": years - 1900, "r": years - 1000 + years % 2 * 90, **facts}
    )
    both = pd.concat([one.assign(stockid="COD"), one.assign(stockid="LANDINGS", ssb=np.nan)])
    text = both.assign(ssb_units="Tonnes", r_units="Millions").to_csv(index=False)
    host.publish("stock_recruit/myers_database.csv", text)
    assert br.datasets.stocks("myers", download=True)["pairs"].to_dict() == {"COD": 10}
    data = br.datasets.load("myers", "COD", year_classes=range(1982, 1990))
    assert data.frame.iloc[0].tolist() == [1982, 82, 982] and data.details["recruit_age"] == 3


def test_the_command(run, host):
    host.publish(KENAI, BROODS)
    assert "kenai-sockeye (not downloaded)" in run("datasets")[1]
    assert run("datasets", "show", "kenai-sockeye")[0] == 2
    assert run("datasets", "download")[0] == 2
    assert run("datasets", "download", "kenai-sockeye", "typo")[0] == 2 and host.asked == []
    assert run("datasets", "download", "kenai-sockeye")[0] == 0
    assert "kenai-sockeye (at hand)" in run("datasets", "list")[1]
    assert "Credit: Alaska" in run("datasets", "describe", "kenai-sockeye")[1]
    code, out, err = run("datasets", "show", "kenai-sockeye")
    again = br.read_stock_recruit(pd.read_csv(io.StringIO(out)))
    assert again.frame.equals(br.datasets.load("kenai-sockeye").frame)
    assert code == 0 and "Credit" in err
    assert "is one stock" in run("datasets", "show", "kenai-sockeye", "--stock", "x")[2]


def test_georges_bank_haddocks_autumn_survey_is_put_back(write):
    fleet = "{}\n2000 2001\n1 1 0 0\n1 2\n1 11 12\n1 21 22\n"
    tuning = write("GB\n102\n" + fleet.format("NEFSC_Spring") + fleet.format("NEFSC_Fall"))
    rows = populations.georges_bank_haddock(tuning).query("index == 11")
    assert rows.sort_values("year").to_numpy().tolist() == [
        ["FALL", 1999, 0, 11, 0.8],
        ["SPRING", 2000, 1, 11, 0.3],
    ]


def test_a_multispecies_file_is_cut_by_its_fleets_spans(write):
    fleets = write("Cod_A___\nWgh_ENGFS_1977-1991_______\nA note\n", "names.in")
    about = write("0.1\n1990 1991 0 1 1 3 1 -1 3 3\n#1 2\n1977 1978 0 1 0 1 1 -1 3 2 #x\n", "i.dat")
    catches = write("1 9 9 9\n#1 8 8 8\n1 9 9 9\n1E-5 5 6 #1977\n1E-5 -1 0\n", "catch.in")
    rows = populations.north_sea_whiting(catches, about, fleets).sort_values(["year", "age"])
    expected = [[1977, 0, 5], [1977, 1, 6], [1978, 1, 0]]
    assert rows[["year", "age", "index"]].to_numpy().tolist() == expected


def test_a_split_survey_is_joined_and_a_year_of_zeros_is_no_survey(write):
    series = ["USsearly", "USspr", "USspr95", "USfall", "USfall95", "Canada", "Can95"]
    lines = ["PARAM", "2 6 14 14 4 1994", "SURVEY INDEX", " ".join(np.repeat(series, 2))]
    lines += ["1 2 " * 7, "1-JAN", "NUMBER"]
    lines += [f"0 0 {spring}" + " 0" * 8 for spring in ("0 4 0 0", "0 0 5 6", "0 0 0 0")]
    rows = populations.georges_bank_yellowtail(write("\n".join(lines)))
    assert set(rows["survey"]) == {"SPRING"}
    expected = [[1994, 1, 0], [1994, 2, 4], [1995, 1, 5], [1995, 2, 6]]
    assert rows[["year", "age", "index"]].to_numpy().tolist() == expected


@pytest.fixture
def real(public, monkeypatch):
    monkeypatch.setenv("BAYESRECRUIT_PUBLIC_DATA", str(public))
    return public


def assert_example_runs(function):
    """These examples would download, so an ordinary run of the docstrings skips them."""
    text = function.__doc__.replace("# doctest: +SKIP", "")
    example = doctest.DocTestParser().get_doctest(text, {}, function.__name__, None, None)
    result = doctest.DocTestRunner(verbose=False).run(example)
    assert result.attempted > 1 and not result.failed


@pytest.mark.parametrize("name", ["download", "stocks", "load"])
def test_an_example_that_needs_public_data(host, real, name):
    assert_example_runs(getattr(br.datasets, name))


def test_the_example_of_stock_smart(stock_smart):
    assert_example_runs(br.datasets.stock_smart)


def test_every_file_is_in_some_dataset():
    assert {file for entry in ENTRIES.values() for file in entry.files} == set(ORIGINALS)


@pytest.mark.parametrize("name", [name for name in ENTRIES if name != "stock-smart"])
def test_every_dataset_loads_from_true_copies(real, name):
    stock = br.datasets.stocks(name).index[1] if ENTRIES[name].by else None
    data = br.datasets.load(name, stock)
    assert len(data) >= 6 and not data.simulated


def test_myers_haddock_is_the_series_that_others_cut_from_it(real):
    cut = br.read_stock_recruit(real / "stock_recruit/gb_haddock_myers_1931_1998.csv")
    np.testing.assert_allclose(br.datasets.load("myers", "HAD5Z").frame, cut.frame)


@pytest.mark.parametrize(
    ("name", "scale", "revised"),
    [
        ("north-sea-haddock", 100, ["IYFS"]),
        ("north-sea-whiting", 1, ["IYFS", "IBTS_Q3"]),
        ("north-sea-plaice", 1, []),
        ("georges-bank-haddock", 1, []),
        ("georges-bank-yellowtail", 1, []),
        ("gulf-of-maine-cod", 1, []),
        ("gulf-of-maine-haddock", 1, []),
        ("southern-new-england-yellowtail", 1, []),
    ],
)
def test_populations_match_tables_laid_out_separately(real, name, scale, revised):
    theirs = pd.read_csv(real / "myers_cadigan" / f"{name.replace('-', '_')}.csv")
    both = br.datasets.load(name).frame.merge(theirs, "left", on=["survey", "year", "age"])
    np.testing.assert_allclose(both["timing_x"], both["timing_y"])
    both["same"] = np.isclose(scale * both["index_x"], both["index_y"], rtol=1e-4)
    for survey, share in both.groupby("survey")["same"].mean().items():
        assert share > 0.5 if survey in revised else share == 1, survey
