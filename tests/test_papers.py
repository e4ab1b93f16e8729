"""The papers' posteriors and weights. The expected values were computed apart from the package."""

import numpy as np
import pandas as pd
import pytest

from bayesrecruit.cli import main
from bayesrecruit.papers import gudmundsson_2004
from bayesrecruit.papers.brodziak_2001 import series, stocks
from bayesrecruit.papers.ledger import COLUMNS, Ledger, Settings
from bayesrecruit.papers.myers_cadigan_1993 import fits, populations
from tests.browser import faults
from tests.helpers import assert_released_columns
from tests.pages import assert_headings_are_words

pytestmark = pytest.mark.slow


@pytest.fixture
def ledger(public, monkeypatch):
    monkeypatch.setenv("BAYESRECRUIT_PUBLIC_DATA", str(public))
    return Ledger("A paper", "Its source")


@pytest.mark.teaching
def test_reproduce_with_no_public_data(tmp_path, monkeypatch):
    monkeypatch.setenv("BAYESRECRUIT_CACHE", str(tmp_path / "no-downloads"))
    monkeypatch.delenv("BAYESRECRUIT_PUBLIC_DATA", raising=False)
    out = tmp_path / "out"
    assert main(["reproduce", "--out", str(out), "--quiet"]) == 0
    assert_released_columns(out, "reproduce")
    table = pd.read_csv(out / "reproduction.csv")
    assert list(table) == ["paper", *COLUMNS] and len(list(out.glob("*.html"))) == 6
    papers = {
        name.split("_")[0]: rows.set_index(["table", "quantity"]).sort_index()
        for name, rows in table.groupby("paper")
    }
    assert_ml_agrees(table)
    assert_myers_and_cadigan(papers["myers"])
    assert_gudmundsson(papers["gudmundsson"])
    assert_brodziak(papers["brodziak"])
    assert_summaries(papers["fromentin"], papers["de"])
    for path in out.glob("*.html"):
        assert_headings_are_words(path.read_text("utf-8"))
    page = (out / "brodziak_2001.html").read_text("utf-8")
    assert all(words in page for words in ("What is missing", "--download", "--stock-smart"))
    index = (out / "index.html").read_text("utf-8")
    assert index.count("It claimed") == 5 and index.index("<img") < index.index("It claimed")
    assert {path.name: found for path in out.glob("*.html") if (found := faults(path))} == {}


def assert_ml_agrees(table):
    checked = table.dropna(subset="agrees")
    assert checked["note"].str.startswith("Tolerance").all() and checked["paper"].nunique() == 5
    misses = checked[checked["agrees"].eq(False)]
    cod = misses.query("paper == 'myers_cadigan_1993' and table == 'Table 2'")
    assert set(cod["quantity"]) == {"n"}
    assert "de_barros_toresen_1998" not in set(misses["paper"])
    assert set(misses.query("paper == 'brodziak_2001'")["table"]) <= {"Text"}
    numbers = misses.query("paper == 'gudmundsson_2004'")["table"]
    assert not numbers.isin(["Table 3", "Table 4", "Table 5"]).any()


def assert_myers_and_cadigan(rows):
    names = [f"lambda[{name}]" for name in ("IYFS_1", "EGFS_1", "IYFS_2", "EGFS_2")]
    then = rows.loc["Table 2"].loc[names]
    np.testing.assert_allclose(then["posterior_median"], [0.51, 0.51, 0.44, 0.48], atol=0.05)
    assert then["inside"].all()
    whole = rows.loc["All years"].loc[[f"North Sea cod: {name}" for name in names]]
    np.testing.assert_allclose(whole["posterior_median"], [0.74, 0.63, 0.47, 0.54], atol=0.06)
    np.testing.assert_allclose(whole["lower"], [0.45, 0.42, 0.24, 0.36], atol=0.04)
    assert (whole["upper"].to_numpy() > then["upper"].to_numpy()).all()
    assert not rows.loc[("Table 2", "rho[EGFS_1, EGFS_2]"), "inside"]  # the paper's is 1.06
    assert rows.loc["The paper's years"]["loo_weight"].sum() == pytest.approx(1)


def assert_gudmundsson(rows):
    means = rows.loc["Table 2"]["posterior_mean"]
    assert means["theta model: phi_1"] == pytest.approx(2.25, abs=0.1)
    assert means["theta model: theta"] == pytest.approx(-0.18, abs=0.04)
    weights = rows.loc["Model weights"]["loo_weight"].rename(lambda name: name.split()[-1])
    assert weights["proportional"] < 0.01 and min(weights["theta"], weights["gamma"]) > 0.15


def assert_brodziak(rows):
    simulated = rows.loc["Table 4, simulated data"]
    assert len(simulated) == 66 and (simulated["basis"] == "simulation").all()
    assert simulated["agrees"].isna().all() and simulated["loo_weight"].sum() == pytest.approx(11)
    assert np.corrcoef(simulated["ml"], simulated["loo_weight"])[0, 1] > 0.8
    assert (rows.loc["Table 4"]["method"] == "arithmetic").all()


def assert_summaries(fromentin, de_barros):
    alphas = fromentin.loc["Table 1"].filter(regex="^alpha", axis="index")
    np.testing.assert_allclose(alphas["posterior_median"], alphas["published"], atol=0.08)
    spread = de_barros.loc[("Table 3, pooled", "SD of log survival between cohorts")]
    assert spread["posterior_median"] == pytest.approx(2.2, abs=0.4)  # the plain SD of the logs
    weights = de_barros.loc["Simulated weights"]["loo_weight"]
    assert weights.idxmax() == "weight of declining-groups"  # the truth


def test_haddock_in_myers_database(ledger):
    found = {(source, name): data for source, name, data in series.public(ledger, Settings(0))}
    assert len(found) == 6 + 3 * 11 and not ledger.missing
    assert found[series.NOAA_THEN, "gom-cod"]["year_class"].max() == 1996
    assert found[series.NOAA_NOW, "gb-haddock"]["year_class"].max() > 2015
    haddock = stocks.fit(found[series.MYERS, "gb-haddock"], seed=0)
    percent = 100 * haddock.study.weights
    np.testing.assert_allclose(percent["aicc_weight"], [0, 6, 0, 45, 0, 49], atol=1)
    np.testing.assert_allclose(percent["loo_weight"], [0, 7, 0, 36, 0, 57], atol=8)
    assert haddock.phi.mean() == pytest.approx(0.5, abs=0.1)  # the paper's


def test_a_cut_of_stock_smart_gives_the_eleven_and_says_what_it_lacks(ledger, public):
    own = Settings(0, stock_smart=public / "stock_recruit" / "stocksmart_eleven_stocks.csv")
    sources = [source for source, *_ in series.public(ledger, own)]
    assert sources.count(series.NOAA) == 11 and series.NOAA_NOW not in sources
    assert "newest assessments" in ledger.missing[0]


def test_a_population_whose_survey_changed_its_trawl(ledger):
    (yellowtail,) = (p for p in populations.FURTHER if p.dataset == "georges-bank-yellowtail")
    fitted = fits.fit(yellowtail, seed=0, paper_years=True)
    names = [f"lambda[{name}]" for name in yellowtail.series[1:]]
    np.testing.assert_allclose(fitted.ml[names], [1.06, 1.06, 0.58], atol=0.005)
    lambdas = fitted.posterior
    np.testing.assert_array_equal(lambdas["lambda[SPRING_2]"], lambdas["lambda[SPRING_Y41_2]"])
    fits.enter(ledger, fitted)
    assert ledger.matching("The paper's years", "lambda")["inside"].tolist() == [True] * 3


def test_gudmundssons_haddock(ledger):
    haddock = gudmundsson_2004.local_stock(ledger, "haddock", 2002, seed=0)
    rows = ledger.matching("Table 2", "^haddock").set_index("quantity")
    names = [f"haddock model: {name}" for name in ("phi_1", "theta", "sigma_delta1", "sigma_kappa")]
    np.testing.assert_allclose(rows.loc[names, "ml"], [0.939, 0.065, 0.711, 0.233], atol=0.005)
    assert rows.loc[names, "inside"].all() and not rows.loc["haddock model: sigma_n", "agrees"]
    assert "not the paper's own" in " ".join(haddock.study.notices)
