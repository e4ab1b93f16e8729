"""A small seeded simulation-based calibration, and PyMC's own forward sampling."""

from dataclasses import dataclass

import numpy as np
import pytest

import bayesrecruit as br
from bayesrecruit.modelling import forward
from benchmarks.calibration import cases, ranks, verdict
from tests.helpers import plausible

pytestmark = pytest.mark.slow
SHORT = br.Sampler(draws=150, tune=200, chains=2, retry=False)


FAMILIES = ["stock-recruit", "density-dependence", "forecast", "juvenile-survival", "mortality"]


@pytest.mark.parametrize("family", FAMILIES)
def test_ranks_are_uniform(family):
    result = verdict(ranks(*cases()[family], range(30), SHORT))
    assert result["p_uniform"] > 0.01 and result["cover_95"] > 0.88


@dataclass(frozen=True, kw_only=True)
class WrongVariance(br.StockRecruit):
    """A classic slip: sigma is taken for the variance."""

    def observe(self, log_median, sigma, data, phi=None):
        return super().observe(log_median, sigma**0.5, data, phi)


def test_a_wrong_likelihood_fails():
    model, design = cases()["stock-recruit"]
    result = verdict(
        ranks(model, design, range(30), SHORT, WrongVariance(errors="ar1", prior=model.prior))
    )
    assert result["p_uniform"] < 0.01


# These two have priors that no table lists, and tests of their own forms.
@pytest.mark.parametrize("family", [n for n in cases() if not n.startswith(("salmon", "joint"))])
def test_the_built_model_samples_forward_as_the_library_does(family):
    model, design = cases()[family]
    draws, rng = plausible(model, design, between=(0.7, 0.7), count=600), np.random.default_rng(0)
    both = [
        forward.replicates(model.build(design), draws, rng),
        model.replicate(draws, design, rng),
    ]
    a, b = np.log(both) if model.observations(design).positive else both
    assert (np.abs(a.mean(axis=0) - b.mean(axis=0)) < 0.3 * b.std(axis=0)).all()
    # Mean deviations, because a sample's SD does not settle under heavy tails.
    spreads = [np.abs(np.diff(x) - np.diff(x).mean(axis=0)).mean(axis=0) for x in (a, b)]
    np.testing.assert_allclose(*spreads, rtol=0.2)
