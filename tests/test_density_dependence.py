import numpy as np
import pandas as pd
import pytest

import bayesrecruit as br
from bayesrecruit.families.density_dependence import covariance_fit, covariance_structure
from bayesrecruit.families.density_dependence.classical import Layout
from bayesrecruit.papers.ledger import published
from benchmarks.recovery import noisy_surveys
from models import myers_cadigan_1993
from tests.helpers import assert_gradient, library, pymc_density

COD, MODEL = br.datasets.north_sea_cod(), br.DensityDependence()
PRINTED = (
    published("myers_cadigan_1993_tables2to5")
    .query("region == 'North Sea' and species == 'cod'")
    .set_index("parameter")
)


def test_the_papers_method_gives_its_printed_digits():
    fit = covariance_fit(MODEL, COD)
    pd.testing.assert_frame_equal(
        fit.table.round(2), PRINTED.loc[fit.table.index, fit.table.columns]
    )
    assert fit.n == 11 and fit.p_joint < 0.0005 and "beyond 1" in fit.notices[0]


@pytest.mark.parametrize("method", covariance_structure.METHODS)
def test_each_method_recovers_an_exact_covariance(method):
    layout, truth = (
        Layout(np.array([0, 1, 1, 2]), True, [(0, 1)]),
        np.array([[0.6, 0.4, 0.5, 0.2, 0.3, 0.1, 2, -0.8, 0.1]]),
    )
    values, converged = covariance_structure.fit(
        layout, layout.start(layout(truth)), layout(truth), method
    )
    assert converged.all() and values == pytest.approx(truth, abs=1e-5)
    assert covariance_fit(MODEL, COD, rows="pairwise", method=method).n == 13


def test_ties():
    model = br.DensityDependence(reference=["EGFS_0", "IYFS_1"], tied=[["EGFS_2", "IYFS_2"]])
    assert model.groups(COD).tolist() == [0, 1, 0, 2, 2]
    assert br.DensityDependence(reference="EGFS_1").later(COD).tolist() == [0, 0, 0, 1, 1]
    with pytest.raises(br.InputError, match="younger reference"):
        br.DensityDependence(reference="EGFS_2").priors(COD)
    with pytest.raises(br.InputError, match="Choose from: EGFS_0"):
        br.DensityDependence(reference="EGFS0").priors(COD)


def test_the_rule_for_zeros():
    frame = COD.frame
    frame.loc[0, "index"] = 0
    data = br.read_surveys(frame)
    assert np.exp(MODEL.series(data).by_year_class().loc[1977, "EGFS_0"]) == pytest.approx(0.04)
    assert "EGFS_0 in 1977" in " ".join(MODEL.notices(data))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("survey == 'IYFS' and age == 1", "It takes three"),
        (
            "(survey == 'IYFS' and year < 1979) or (survey == 'EGFS' and year > 1981)",
            "share fewer than 3 year classes",
        ),
    ],
)
def test_unidentified_models_are_refused(rows, message):
    with pytest.raises(br.InputError, match=message):
        MODEL.fit(br.read_surveys(COD.frame.query(rows)))


@pytest.mark.slow
def test_density_equals_the_plain_model():
    values, ours = library(MODEL, COD)
    assert ours == pytest.approx(
        pymc_density(myers_cadigan_1993.build(COD.frame.query("survey != 'VPA'")), values), abs=1e-5
    )
    assert_gradient(MODEL, COD)


@pytest.mark.slow
def test_posterior_on_the_papers_year_classes():
    fit = MODEL.fit(br.datasets.north_sea_cod(year_classes="1977-1988"), seed=1)
    lambdas = fit.summary().filter(like="lambda", axis=0)["median"]
    assert (
        fit.converged
        and len(lambdas) == 4
        and (lambdas - PRINTED["estimate"][lambdas.index]).abs().max() < 0.1
    )


@pytest.mark.slow
def test_survey_error_is_not_taken_for_density_dependence():
    chances, naive = [], []
    for seed in range(4):
        data, p_value = noisy_surveys(seed)
        models = [
            br.DensityDependence(density_dependent=d, autocorrelated=False, year_effects=False)
            for d in (False, True)
        ]
        chances.append(
            br.density_dependence.probability(
                br.compare(models, data, seed=1, leave_future_out=False, challenge=False)
            )
        )
        naive.append(p_value)
    assert max(naive) < 0.025 and max(chances) < 0.9 and np.mean(chances) < 0.5
