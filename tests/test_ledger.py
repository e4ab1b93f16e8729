"""How a published figure is judged, and what `reproduce` does about data that it lacks."""

import numpy as np
import pytest

import bayesrecruit as br
from bayesrecruit.datasets.originals import ORIGINALS
from bayesrecruit.families.density_dependence.robustness import clipped
from bayesrecruit.papers import gudmundsson_2004, sources
from bayesrecruit.papers import run as running
from bayesrecruit.papers.brodziak_2001 import series
from bayesrecruit.papers.ledger import (
    ARITHMETIC,
    OWN_DATA,
    SIMULATION,
    SUMMARIES,
    Ledger,
    Settings,
    tally,
)
from bayesrecruit.papers.myers_cadigan_1993 import appendix
from bayesrecruit.papers.study import Study, count, fate

DRAWS = np.linspace(0, 1, 1001)


@pytest.fixture
def ledger():
    return Ledger("A paper", "Its source")


@pytest.mark.parametrize(
    ("printed", "ml", "tolerance", "wrong", "agrees"),
    [
        (0.5, 0.52, 0.03, 0, True),
        (0.5, 0.6, 0.03, 0, False),
        (0.5, np.nan, 0.03, 0, False),
        (-0.141, 2.42, 5, 0, None),
        (0.93, 0.94, 0.1, 1, None),
        (0.01, 0.5, 0.03, 0, False),  # a wide tolerance can still show a miss
    ],
)
def test_agreement_needs_a_tolerance_that_a_wrong_answer_would_fail(
    ledger, printed, ml, tolerance, wrong, agrees
):
    ledger.add("T", "q", OWN_DATA, printed=printed, ml=ml, tolerance=tolerance, wrong=wrong)
    assert ledger.rows[0].agrees is agrees


@pytest.mark.parametrize(
    ("printed", "basis", "inside"),
    [
        (0.5, OWN_DATA, True),
        (0.99, OWN_DATA, False),
        (np.nan, OWN_DATA, None),
        (0.5, SIMULATION, None),
    ],
)
def test_inside(ledger, printed, basis, inside):
    ledger.add("T", "q", basis, printed=printed, draws=DRAWS)
    assert ledger.rows[0].inside is inside


def test_the_tally_keeps_arithmetic_apart_from_fits(ledger):
    for _ in range(3):
        ledger.add("T", "q", SUMMARIES, printed=1, ml=1, tolerance=0.1, method=ARITHMETIC)
    ledger.add("T", "q", SUMMARIES, printed=2, ml=1, tolerance=0.1, draws=DRAWS)
    ledger.add("T", "q", OWN_DATA, printed=0.5, draws=DRAWS, loo_weight=0.3)
    assert tally(ledger.table).to_numpy().tolist() == [
        ["Fits", OWN_DATA, 1, 0, 1, 0, 0],
        ["Fits", SUMMARIES, 0, 1, 0, 0, 1],
        ["Arithmetic", SUMMARIES, 0, 0, 0, 3, 0],
    ]


def test_one_wild_replicate_cannot_swamp_a_clipped_mean():
    values = np.random.default_rng(0).normal(0.1, 0.2, 200)
    np.testing.assert_array_equal(clipped(values), values)
    assert clipped(np.append(values, 500)).mean() == pytest.approx(values.mean(), abs=0.02)


def test_design_17_is_judged_by_a_tolerance_that_can_fail(ledger):
    appendix.table_a2_1(ledger, 200, seed=0)
    row = ledger.table.set_index("quantity").loc["design 17: bias_lambda"]
    assert row["agrees"] is False and abs(row["ml"]) < 1 and "plain mean" in row["note"]


@pytest.mark.parametrize(
    ("own", "answer", "words"),
    [
        ("yes", "yes", "still holds"),
        ("yes", "unclear", "is left in doubt by a trend"),
        ("unclear", "unclear", "is still not settled"),
        ("unclear", "yes", "holds"),
        ("no", "no", "is still contradicted"),
    ],
)
def test_the_words_follow_the_answers(own, answer, words):
    assert fate(Study("", (), None, 0.5, own, answer, "a trend", [])) == words


def test_counting_answers():
    assert count(["unclear", "no", "yes", "unclear"]) == "yes in 1, no in 1 and unclear in 2"
    assert count(["unclear"]) == "unclear in 1"


def test_simulated_stocks_have_the_papers_lengths_and_say_what_they_are():
    stocks = {name: data for _, name, data in series.simulated(seed=0)}
    assert len(stocks) == 11 and all(data.simulated for data in stocks.values())
    lengths = [len(stocks[name]) for name in ("gb-haddock", "gom-witch-flounder", "gom-cod")]
    assert lengths == [68, 21, 34]


def test_a_download_gets_what_it_can_and_names_the_rest(host, ledger):
    host.publish("lowestoft/us_GOMcod_survey.dat", "made up")
    names = ["gulf-of-maine-haddock", "gulf-of-maine-cod"]
    (problem,) = sources.download(names)
    assert "us_GOMhaddock_survey.dat could not be downloaded: the host answered 404" in problem
    assert sources.at_hand(ledger, names, "Surveys") == ["gulf-of-maine-cod"]
    assert "(gulf-of-maine-haddock). Add --download" in ledger.missing[0]


@pytest.mark.parametrize("flags", [[], ["--download"]])
def test_reproduce_uses_the_network_only_with_download(flags, run, host, tmp_path, monkeypatch):
    def recompute(*_):
        at_hand = br.datasets.catalogue().query("at_hand").index
        raise br.InputError(f"Recomputing with {sorted(at_hand)}")

    for file in ORIGINALS:
        host.publish(file, f"A made-up {file}")
    monkeypatch.setattr(running, "_recompute", recompute)
    err = run("reproduce", "brodziak_2001", "--out", tmp_path / "out", *flags)[2]
    assert f"Recomputing with {['myers', 'stock-smart'] * bool(flags)}" in err
    assert bool(host.asked) == bool(flags)


def test_offline_it_says_so_once_and_goes_on(host, tmp_path, monkeypatch):
    class Reached(Exception):
        pass

    def recompute(*_):
        raise Reached

    host.stop()
    monkeypatch.setattr(running, "_recompute", recompute)
    with pytest.warns(UserWarning, match="cannot be reached") as said, pytest.raises(Reached):
        running.reproduce(tmp_path / "out", download=True)
    assert len(said) == 1


def test_a_changed_copy_is_named_and_not_used(host, ledger, tmp_path, monkeypatch):
    monkeypatch.setenv("BAYESRECRUIT_PUBLIC_DATA", str(tmp_path))
    (tmp_path / "stock_recruit").mkdir()
    (tmp_path / "stock_recruit" / "myers_database.csv").write_text("saved by a spreadsheet")
    assert not list(series.public(ledger, Settings(0)))
    assert "differs from the published file" in ledger.missing[0] and not host.asked


def test_a_local_table_that_cannot_be_read_is_reported(ledger, tmp_path, monkeypatch):
    monkeypatch.setenv("BAYESRECRUIT_PUBLIC_DATA", str(tmp_path))
    (tmp_path / "haddock.csv").write_text("year,age1,age2\n1985,3,-4.5\n1985,2,6\n")
    assert sources.local_surveys(ledger, "haddock.csv", "Haddock", "year") is None
    assert sources.local_surveys(ledger, "cod.csv", "Cod", "year, age1") is None
    assert "haddock.csv" in ledger.missing[0] and "year, age1 as cod.csv" in ledger.missing[1]


def test_a_wrong_stock_smart_file_is_refused_before_any_fit(tmp_path):
    with pytest.raises(br.InputError, match=r"absent\.rda"):
        running.reproduce(tmp_path / "out", stock_smart=tmp_path / "absent.rda")


def test_only_the_years_that_the_paper_fitted_can_agree():
    scored = [s for s in br.datasets.STOCK_SMART_STOCKS if series.can_agree(series.NOAA_THEN, s)]
    assert set(br.datasets.STOCK_SMART_STOCKS) - set(scored) == {
        "gom-witch-flounder",
        "gb-winter-flounder",
    }
    assert not series.can_agree(series.NOAA, "gb-haddock")


def test_a_table_that_cannot_be_sampled_is_reported(ledger, tmp_path, monkeypatch):
    def fail(*_, **__):
        raise br.SamplingError("The sampler stopped.")

    monkeypatch.setenv("BAYESRECRUIT_PUBLIC_DATA", str(tmp_path))
    monkeypatch.setattr("bayesrecruit.results.fitting.fit_model", fail)
    (tmp_path / "surveys").mkdir()
    br.datasets.icelandic_cod().to_csv(tmp_path / "surveys" / "icelandic_cod_1985_2021.csv")
    assert gudmundsson_2004.local_stock(ledger, "cod", 2021, seed=0) is None
    assert "The sampler stopped" in ledger.missing[0] and not ledger.rows
