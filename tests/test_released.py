"""A fit that a release saved opens whole. The files were written by those releases, once."""

import numpy as np
import pandas as pd
import pytest

import bayesrecruit as br
from tests.helpers import DATA
from tests.own_families import Cushing

FORMAT_2 = pd.read_csv(DATA / "format-2/expected.csv").groupby("fit")


def assert_same_forecast(fit, question, expected):
    """The releases drew other shocks, so a median agrees only to their Monte Carlo error."""
    draws = fit.prediction(**question).draws
    below = (draws < np.asarray(expected)).mean(axis=0)
    assert below == pytest.approx(0.5, abs=3.5 * np.sqrt(0.25 / len(draws)))


@pytest.mark.parametrize("name", FORMAT_2.groups)
def test_format_2_always_opens_and_saves_again(name, tmp_path):
    old = br.load(DATA / f"format-2/{name}.nc")
    old.save(tmp_path / "new.nc")
    expected = {
        kind: rows.set_index("label")["value"].rename({"steepness": "relative_steepness"})
        for kind, rows in FORMAT_2.get_group(name).groupby("kind")
    }
    assert isinstance(old.model, Cushing) == (name == "own-family")
    for fit in (old, br.load(tmp_path / "new.nc")):
        pd.testing.assert_series_equal(fit.summary()["mean"], expected["mean"], check_names=False)
        if "ml" in expected:
            np.testing.assert_allclose(fit.summary()["ml"][expected["ml"].index], expected["ml"])
        np.testing.assert_allclose(fit.loo["elpd"].sum(), expected["elpd"])
        question = {}
        if isinstance(fit.model, br.StockRecruit):
            last, middle = fit.data["year_class"][-1], np.median(fit.data["spawners"])
            question = {"year_class": [last + 2], "spawners": middle}
        if isinstance(fit.model, br.StockRecruit):
            assert_same_forecast(fit, question, expected["prediction"])
        elif name != "own-family":  # which PyMC simulates, with random numbers of its own
            np.testing.assert_allclose(
                fit.predict(**question)["median"].tail(4), expected["prediction"]
            )


@pytest.mark.parametrize("path", sorted(DATA.glob("format-1-*.nc")), ids=lambda p: p.stem)
def test_format_1_always_opens(path):
    fit, expected = br.load(path), pd.read_csv(path.with_suffix(".csv"), index_col=0)
    assert list(fit.summary().index) == list(expected.index.str.replace("steep", "relative_steep"))
    np.testing.assert_allclose(fit.summary()[expected.columns], expected)
    assert len(fit.checks) and np.isfinite(fit.predict()["median"]).all()


@pytest.mark.parametrize("options", ["drift", "heavy-tails", "odd-years"])
def test_format_1_forecasts_what_it_did(options):
    """Each has gaps. The first two have a covariate, and the second uncertain spawners."""
    fit = br.load(DATA / f"format-1-stock-recruit-{options}.nc")
    expected = pd.read_csv(DATA / f"format-1-stock-recruit-{options}-forecast.csv")
    found = fit.predict(
        year_class=expected["year_class"].to_numpy(),
        spawners=expected["spawners"].to_numpy(),
        covariates=dict.fromkeys(fit.model.covariates, 9.0),
    )
    np.testing.assert_allclose(found[expected.columns], expected)
