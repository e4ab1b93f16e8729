"""A fit works with the ArviZ calls that people make."""

import arviz as az
import arviz_stats
import numpy as np
import pytest

import bayesrecruit as br
from tests.helpers import DATA

NEW = az.__version__ >= "1"
STOCK = br.datasets.simulated_stock()
HERRING = br.datasets.simulated_herring()
FITS = {
    "stock-recruit": (br.StockRecruit(errors="ar1"), STOCK),
    "density-dependence": (br.DensityDependence(), br.datasets.north_sea_cod()),
    "forecast": (br.YearClassStrength(), br.datasets.icelandic_cod()),
    "juvenile-survival": (br.JuvenileSurvival(), br.datasets.simulated_fjords(areas=2)),
    "mortality": (br.MortalityAtAge(levels="shared"), HERRING),
}
# ArviZ warns of a high Pareto k, of a state that is 0 in every draw, and of its own plans.
pytestmark = pytest.mark.filterwarnings(
    "ignore::UserWarning", "ignore::RuntimeWarning", "ignore::FutureWarning"
)


@pytest.fixture(scope="module", params=FITS)
def fit(request):
    model, data = FITS[request.param]
    return model.fit(data, seed=1)


def loo_pit(idata, name):
    return np.asarray(az.loo_pit(idata)[name] if NEW else az.loo_pit(idata, y=name))


def test_loo_is_by_our_units(fit):
    theirs = az.loo(fit.idata, pointwise=True)
    pointwise, kept = (
        theirs.elpd_i if NEW else theirs.loo_i,
        (fit.loo["pareto_k"] <= 0.7).to_numpy(),
    )
    np.testing.assert_allclose(pointwise[kept], fit.loo["elpd"][kept], atol=0.05)


def test_loo_pit_has_a_rank_for_each_observation(fit):
    observations = fit.observations
    ranks = loo_pit(fit.idata, observations.name)
    in_sample = (fit.replicates <= observations.values).mean(axis=0)
    assert ranks.shape == observations.values.shape and np.corrcoef(ranks, in_sample)[0, 1] > 0.98
    terms = fit.idata.log_likelihood[observations.name].to_numpy()
    in_unit = observations.unit_index[:, None] == np.arange(len(observations.unit_labels))
    by_unit = terms.reshape(-1, len(ranks)) @ in_unit
    np.testing.assert_allclose(by_unit, fit.log_likelihood)


def test_psense_agrees_with_our_sensitivity(fit):
    name = fit.parameters[0].name
    psense = arviz_stats.psense if NEW else az.psens
    theirs = psense(fit.idata, **{"group" if NEW else "component": "prior"})
    ours = fit.sensitivity()["prior"].filter(regex=rf"^{name}(\[|$)")
    np.testing.assert_allclose(np.ravel(theirs[name]), ours, rtol=0.1, atol=0.003)


def test_summaries_plots_and_files(fit, tmp_path):
    import matplotlib.pyplot as plt

    names = [fit.parameters[0].name]
    assert len(az.summary(fit.idata)) >= len(fit.summary())
    az.plot_trace(fit.idata, var_names=names)
    az.plot_energy(fit.idata)
    if NEW:
        az.plot_ppc_dist(fit.idata, num_samples=5)
        az.plot_loo_pit(fit.idata)
    else:
        az.plot_ppc(fit.idata, num_pp_samples=5)
        az.plot_loo_pit(fit.idata, y=fit.observations.name)
    plt.close("all")
    fit.idata.to_netcdf(str(tmp_path / "idata.nc"), engine="h5netcdf")


def test_a_released_fit_gains_the_same_groups():
    fit = br.load(DATA / "format-1-density-dependence.nc")
    assert "loading" in fit.idata.log_prior
    assert np.isfinite(loo_pit(fit.idata, "log_index")).all()
