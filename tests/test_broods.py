"""Year classes that are all a step apart, such as pink salmon in odd years only."""

import numpy as np
import pytest

import bayesrecruit as br
from tests.helpers import DATA, library

RUNS = br.StockRecruit(curve="constant", errors="ar1")


def broods(step, count=40, phi=0.75):
    """Simulated recruits whose errors are correlated from one brood to the next."""
    rng, errors = np.random.default_rng(0), [0.0]
    for _ in range(count - 1):
        errors.append(phi * errors[-1] + 0.4 * rng.standard_normal())
    table = {
        "year_class": 1901 + step * np.arange(count),
        "spawners": rng.lognormal(7, 0.5, count),
        "recruits": np.exp(7 + np.array(errors)),
    }
    return br.read_stock_recruit(table)


@pytest.fixture(scope="module")
def odd():
    return RUNS.fit(broods(2), seed=1)


@pytest.mark.parametrize("step", [2, 3])
def test_the_density_is_that_of_successive_years(step):
    spaced, yearly = (br.read_stock_recruit(broods(s).frame.drop([4, 9, 10])) for s in (step, 1))
    assert library(RUNS, spaced)[1] == pytest.approx(library(RUNS, yearly)[1])


def test_runs_are_called_runs(odd):
    plain = br.StockRecruit(curve="constant").fit(odd.data, seed=1)
    comparison = br.Comparison([plain, odd], leave_future_out=False, challenge=False)
    assert odd.converged and odd.summary().loc["phi", "lower"] > 0.3
    assert "come in runs" in " ".join(comparison.answer())
    assert "over 2 years" in odd.notices[-1]
    assert not plain.checks.set_index("check").loc["residual_autocorrelation", "passed"]


def test_only_the_same_line_carries_the_last_error_on(odd):
    last, phi = odd.data["year_class"][-1], odd.draws["phi"]
    carried = (
        phi * (np.log(odd.data["recruits"]) - odd.model.log_medians(odd.draws, odd.data))[:, -1]
    )
    logs = np.log(odd.prediction(year_class=[last + 1, last + 2], spawners=1000).draws)
    paths = odd.model.future_deviations(odd.draws, odd.data, 4, np.random.default_rng(0))
    for errors in (logs - odd.draws["log_recruitment"][:, None], paths[:, :2]):
        np.testing.assert_allclose(errors.mean(axis=0), [0, carried.mean()], atol=0.03)
        assert errors[:, 0].std() > 1.2 * errors[:, 1].std()
    correlations = np.corrcoef(paths.T)
    assert correlations[0, 2] == pytest.approx(phi.mean(), abs=0.06)
    assert abs(correlations[0, 1]) < 0.06


def test_a_saved_fit_keeps_its_meaning(odd, tmp_path):
    assert br.load(DATA / "format-1-stock-recruit-odd-years.nc").model.step == 1
    assert br.load(DATA / "format-1-stock-recruit-drift.nc").model.step is None
    odd.save(tmp_path / "fit.nc")
    assert br.load(tmp_path / "fit.nc").model == RUNS


def test_a_step_that_the_years_do_not_keep_is_refused():
    with pytest.raises(br.InputError, match="not all a multiple of 2"):
        br.StockRecruit(errors="ar1", step=2).fit(broods(3))
