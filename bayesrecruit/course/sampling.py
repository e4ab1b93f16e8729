"""Sample plain PyMC models, say whether that went well, and compare them."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesrecruit import compat
from bayesrecruit.parallel import one_blas_thread

if TYPE_CHECKING:
    import xarray as xr

_MOST_R_HAT, _LEAST_ESS = 1.01, 400


def sample(model: Any, *, seed: int = 1, for_checks: bool = False, **options: Any) -> xr.DataTree:
    """Run four chains of ``pymc.sample`` with nutpie, and print a verdict on them.

    PyMC itself gives no warning of divergences or of chains that disagree when nutpie samples.

    Parameters
    ----------
    for_checks
        Whether to add what ArviZ's checks need: draws from the prior, data simulated from the
        posterior, and the log likelihood and log prior of each draw.
    **options
        For ``pymc.sample``, such as ``draws`` or ``target_accept``.
    """
    pm, az = compat.import_quietly("pymc"), compat.arviz_1()
    quiet = {"model": model, "progressbar": False}
    options = {"chains": 4, "tune": 1000, "nuts_sampler": "nutpie"} | quiet | options
    with one_blas_thread():
        found = pm.sample(random_seed=seed, **options)
    if for_checks:
        pm.sample_posterior_predictive(found, extend_inferencedata=True, random_seed=seed, **quiet)
        pm.compute_log_likelihood(found, **quiet)
        pm.stats.compute_log_prior(found, **quiet)
    tree = az.convert_to_datatree(found)
    # Under PyMC 5, nutpie also returns each bounded variable's unbounded form.
    names = [name for name in tree["posterior"].data_vars if name in model.named_vars]
    tree["posterior"] = tree["posterior"].to_dataset()[names]
    if for_checks:
        prior = pm.sample_prior_predictive(2000, model=model, random_seed=seed)
        tree["prior"] = az.convert_to_datatree(prior)["prior"]
    print(verdict(tree))
    return tree


def compare(trees: Mapping[str, xr.DataTree]) -> Any:
    """ArviZ's ``compare``, without the rounding that can turn a gap of 14 into one of 10."""
    az = compat.arviz_1()
    return az.compare(trees, **compat.known_options(az.compare, round_to="none"))


def verdict(tree: xr.DataTree) -> str:
    """The divergences, the worst R-hat and the least ESS, and whether they pass."""
    az = compat.arviz_1()
    posterior = tree["posterior"].to_dataset()
    # A quantity that is fixed by definition, such as a ratio to itself, has no R-hat.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        r_hat = np.nanmax(_all_values(az.rhat(posterior)))
        both = [_all_values(az.ess(posterior, method="bulk"))]
        both.append(_all_values(az.ess(posterior, method="tail", prob=(0.05, 0.95))))
    ess = np.nanmin(both)
    divergences = int(tree["sample_stats"]["diverging"].sum())
    sound = divergences == 0 and r_hat < _MOST_R_HAT and ess > _LEAST_ESS
    return f"Divergences: {divergences}. Largest R-hat: {r_hat:.3f}. Smallest ESS: {ess:.0f}. " + (
        "The sampler's checks pass." if sound else "DO NOT TRUST these draws yet."
    )


def _all_values(dataset: xr.Dataset) -> np.ndarray:
    return np.concatenate([np.ravel(values) for values in dataset.values()])
