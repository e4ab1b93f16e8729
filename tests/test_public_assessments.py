"""Real assessments against values that were worked out apart from this package."""

import gzip
import re

import numpy as np
import pytest

import bayesrecruit as br
from bayesrecruit.advice.biology import mean_f, shares_in_mean, yearly
from bayesrecruit.advice.fishing import FishingMortality, spawning_stock, weighed
from bayesrecruit.advice.life_check import yearly_totals
from bayesrecruit.stock_recruit import read_life_history

REPORTS = [
    "adrhke",
    "herring",
    "petrale003",
    "petrale005",
    "simple324",
    "simple33013",
    "vendace",
    "wbc",
]


@pytest.fixture
def folder(public):
    return public / "assessments"


def as_projected(life, year):
    """The spawning stock and catch that a projection's own equations give."""
    then, in_mean = life.in_year(year), shares_in_mean(life, None)
    biology = next(yearly(then, in_mean, 1, np.random.default_rng(0), float))
    numbers = then.numbers[:, None, None]
    removal = FishingMortality(mean_f(then, in_mean)).removal(numbers, biology, np.zeros((1, 1)))
    stock = spawning_stock(numbers, biology, removal.escaping)
    return stock.item(), weighed(numbers * removal.caught(), biology.weight).item()


@pytest.mark.parametrize("name", REPORTS)
def test_stock_synthesis_against_sections_that_are_not_read(folder, name):
    path = folder / f"ss3_{name}.sso.gz"
    life, text = read_life_history(path), gzip.decompress(path.read_bytes()).decode("latin-1")
    stocks = dict(re.findall(r"\n *S[SP]B_(\d+) (\S+)", text))
    table = re.search(r"(?s)\n ?CATCH(?: report:15)? *\r?\n(?:#[^\n]*\n)?(.*?)\n\s*\n", text)[1]
    header, *rows = (line.lower().replace("kill", "dead").split() for line in table.splitlines())
    rows = [dict(zip(header, row, strict=False)) for row in rows]
    for year in life.years:
        catch = sum(float(row["dead_bio"]) for row in rows if row.get("yr") == str(year))
        assert as_projected(life, year) == pytest.approx(
            (float(stocks[str(year)]), catch), rel=0.01
        )


def test_stock_synthesis_values(folder):
    hake = br.read_stock_recruit(folder / "ss3_adrhke.sso.gz")
    assert len(hake) == 22 and hake.frame.iloc[0, 0] == 1998
    petrale = folder / "ss3_petrale003.sso.gz"
    assert br.read_stock_recruit(petrale, exclude_filled=False).frame.iloc[0, 0] == 1876
    assert read_life_history(petrale).per_recruit()[0] == pytest.approx(12.0882, rel=1e-5)
    one_sex = read_life_history(folder / "ss3_petrale005.sso.gz")
    assert one_sex.numbers @ one_sex.spawning() == pytest.approx(10_706, rel=1e-4)
    herring = read_life_history(folder / "ss3_herring.sso.gz")
    outputs = [herring.in_year(year).spawning()[3] for year in (2009, 2016, 2018)]
    np.testing.assert_allclose(outputs, [0.01878, 0.02043, 0.02436], rtol=1e-9)
    assert round(as_projected(read_life_history(folder / "ss3_Report.sso"), 2022)[1]) == 4025


@pytest.mark.parametrize(
    "file",
    [
        "asap_SNEMAYT.rdat",
        "asap_gb_haddock.rdat",
        "flr_ple4.RData",
        "sam_mackerel_fit.RData",
        "sam_nsher.RData",
        "sam_us_herring.RData",
    ],
)
def test_a_projection_starts_from_the_totals_that_were_checked(folder, file):
    life = read_life_history(folder / file)
    assert sum("gives the assessment's own" in notice for notice in life.notices) >= 2
    projected = [as_projected(life, year) for year in life.years]
    np.testing.assert_allclose(projected, yearly_totals(life).iloc[:, :2], rtol=1e-9)


def test_herring_in_rings_and_in_years(folder):
    for name, age_and_lag in (("nsher", (0, 1)), ("us_herring", (1, 1))):
        details = br.read_stock_recruit(folder / f"sam_{name}.RData").details
        assert (details["recruit_age"], details["recruit_lag"]) == age_and_lag


def test_asap_timings_that_are_shares_of_a_year(folder):
    surveys = br.read_surveys(folder / "asap_gb_haddock.rdat").frame
    assert set(surveys["timing"].round(3)) == {0.167, 0.292, 0.75}
