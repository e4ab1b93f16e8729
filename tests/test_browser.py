"""Each kind of report, on a desktop and a phone. The papers' pages are with their own tests."""

import re
from collections import Counter

import pytest

import bayesrecruit as br
from bayesrecruit.stock_recruit import Advice, Catch, FishingMortality
from tests.browser import faults
from tests.helpers import DATA
from tests.pages import answer_of, texts

pytestmark = pytest.mark.slow

LIFE = {
    "age": [1, 2, 3, 4],
    "weight": [0.1, 0.5, 1.0, 1.5],
    "maturity": [0, 0.5, 1, 1],
    "selectivity": [0.1, 0.5, 1, 1],
    "natural_mortality": [0.3] * 4,
    "numbers": [6e4, 4e4, 2e4, 2e4],
}
OWN_OPTIONS = [*(FishingMortality(f / 10) for f in range(1, 8)), Catch(5000)]
ADVICE = {
    "ices": {"ices": True, "fbar": [3, 4], "blim": 15_000, "fishing": OWN_OPTIONS},
    "ices-without-blim": {"ices": True, "fbar": [3, 4]},
    "noaa": {"noaa": True, "rebuild_by": 2030},
    "projection": {},
}
NEW_FAMILIES = {
    "salmon": lambda: (br.Salmon(proposed_goal=(4000, 9000)), br.datasets.simulated_river()),
    "run-forecast": lambda: (br.RunForecast(), br.datasets.simulated_returns()),
    "joint": lambda: (br.JointStockRecruit(), br.datasets.simulated_region()),
}


def assert_readable(path):
    assert faults(path) == {}
    page = path.read_text("utf-8")
    answer = answer_of(page)
    assert len(answer.split()) <= 130
    assert not re.search(r"-(iid|ar1|pooled|beta)\b|repeated with", answer)
    assert texts(page, "h2")[-1].startswith("Appendix")
    evidence = page.split('<details id="appendix">')[0]
    points = Counter(texts(evidence, "li"))
    assert max(points.values(), default=1) == 1 and not any(point in answer for point in points)


def test_stock_recruit(six, tmp_path):
    assert_readable(br.report(six, tmp_path / "report.html"))


@pytest.mark.parametrize("kind", ADVICE)
def test_advice_from_a_life_history(six, kind, tmp_path):
    sections = Advice(life=br.stock_recruit.read_life_history(LIFE), **ADVICE[kind]).sections(six)
    path = br.report(six, tmp_path / "report.html", sections=sections)
    assert_readable(path)
    assert re.match(
        "Catch options|Decision table|The stock's status", texts(path.read_text("utf-8"), "h3")[0]
    )


def test_an_escapement_goal(six, tmp_path):
    sections = Advice(same_units=True, goal={"proposed": (2e4, 5e4)}).sections(six)
    assert_readable(br.report(six, tmp_path / "report.html", sections=sections))


@pytest.mark.parametrize(
    "name",
    ["density-dependence", "forecast", "juvenile-survival-counts", "mortality-year-effects"],
)
def test_the_papers_other_families(name, tmp_path):
    assert_readable(br.report(br.load(DATA / f"format-2/{name}.nc"), tmp_path / "report.html"))


@pytest.mark.parametrize("name", NEW_FAMILIES)
def test_salmon_and_many_stocks(name, tmp_path, short_chains):
    """The chains are too short to converge, so these have a second caution."""
    model, data = NEW_FAMILIES[name]()
    path = br.report(model.fit(data, seed=1), tmp_path / "report.html")
    assert_readable(path)
    assert "Caution: Do not rely" in answer_of(path.read_text("utf-8"))


def test_a_contrast(six, tmp_path):
    fits = {"Ricker": six.fits["ricker-iid"], "With runs": six.fits["ricker-ar1"], "All": six}
    assert_readable(br.report(br.contrast(fits), tmp_path / "report.html"))


def test_a_batch(stock, tmp_path, short_chains):
    models = [br.StockRecruit(curve=curve) for curve in ("constant", "ricker")]
    groups = {"North": stock, "South": br.datasets.simulated_stock(seed=2)}
    advice = Advice(same_units=True)
    br.batch(models, groups, out=tmp_path, workers=1, challenge=False, full=False, advice=advice)
    assert_readable(tmp_path / "report.html")


def test_each_fault_would_be_noticed(six, tmp_path):
    path = br.report(six.best, tmp_path / "report.html")
    styles = "header {height: 40rem} img {width: 200px} .table {max-height: 3rem; width: 6rem}"
    found = " ".join(faults(path, styles)["desktop"])
    for fault in ("below the first screen", " px in ", "rows are hidden", "columns are hidden"):
        assert fault in found
