"""Independent forms to hold the library against."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from bayesrecruit import compat
from bayesrecruit.modelling.priors import with_fixed

DATA = Path(__file__).parent / "data"
# A graph that is run a few times is not worth Numba's time.
UNCOMPILED = compat.uncompiled()


def plausible(model, data, seed=0, *, between=(0.25, 0.75), count=1):
    """Draws from the middle of each prior, and the fixed parameters."""
    table, rng = model.unknowns(data), np.random.default_rng(seed)
    free = [p for p in table if p.fixed is None]
    return with_fixed(
        table, {p.name: p.quantile(rng.uniform(*between, (count, *p.shape))) for p in free}
    )


def library(model, data, seed=0):
    """Plausible values of the free parameters, and the log posterior density there."""
    built, draws = model.build(data), plausible(model, data, seed)
    values = {variable.name: draws[variable.name][0] for variable in built.free_RVs}
    return values, pymc_density(built, values)


def log_terms(model, data, values):
    """The terms of the log likelihood at these values of the parameters."""
    from pymc.model.transform.conditioning import remove_value_transforms

    built = remove_value_transforms(model.build(data))
    terms = built.logp(built.observed_RVs, sum=False)[0]
    function = built.compile_fn(
        terms, inputs=built.value_vars, mode=UNCOMPILED, on_unused_input="ignore"
    )
    return function({variable.name: values[variable.name] for variable in built.free_RVs})


def derived(model, data, draws):
    """The model's deterministic variables for each draw."""
    import pytensor

    built = model.build(data)
    function = pytensor.function(
        built.free_RVs, built.deterministics, mode=UNCOMPILED, on_unused_input="ignore"
    )
    rows = zip(*(draws[variable.name] for variable in built.free_RVs), strict=True)
    columns = zip(*(function(*row) for row in rows), strict=True)
    return {v.name: np.array(c) for v, c in zip(built.deterministics, columns, strict=True)}


def pymc_density(model, values):
    """A PyMC model's log density at ``values``, with any other variables integrated out.

    Those others enter as a quadratic, for which Laplace's formula is exact.
    """
    from pymc.model.transform.conditioning import remove_value_transforms

    model = remove_value_transforms(model)
    shapes = model.eval_rv_shapes()
    hidden = [rv for rv in model.free_RVs if rv.name not in values]
    sizes = [int(np.prod(shapes[rv.name])) for rv in hidden]

    def point(z):
        parts = np.split(z, np.cumsum(sizes)[:-1])
        given = {name: np.reshape(value, shapes[name]) for name, value in values.items()}
        return given | {
            rv.name: p.reshape(shapes[rv.name]) for rv, p in zip(hidden, parts, strict=False)
        }

    at_zero = model.compile_logp(mode=UNCOMPILED)(point(np.zeros(sum(sizes))))
    if not hidden:
        return at_zero
    gradient = model.compile_dlogp(hidden, mode=UNCOMPILED)
    slope = gradient(point(np.zeros(sum(sizes))))
    precision = np.array([slope - gradient(point(step)) for step in np.eye(sum(sizes))])
    peak = at_zero + slope @ np.linalg.solve(precision, slope) / 2
    return peak + (len(slope) * np.log(2 * np.pi) - np.linalg.slogdet(precision)[1]) / 2


def assert_gradient(model, data):
    """Along one random direction, in which every parameter has a part."""
    from pymc.model.transform.conditioning import remove_value_transforms

    values, rng = library(model, data)[0], np.random.default_rng(0)
    built = remove_value_transforms(model.build(data))
    way = {
        variable.name: rng.normal(size=np.shape(values[variable.name]))
        for variable in built.free_RVs
    }
    density = built.compile_logp(mode=UNCOMPILED)
    up, down = (density({n: values[n] + step * way[n] for n in way}) for step in (1e-6, -1e-6))
    slope = built.compile_dlogp(mode=UNCOMPILED)(values) @ np.hstack(
        [w.ravel() for w in way.values()]
    )
    np.testing.assert_allclose(slope, (up - down) / 2e-6, rtol=1e-5, atol=1e-4)


def assert_covers(fit, *names):
    """The truth behind simulated data is inside each 99% interval."""
    summary = fit.summary(level=0.99)
    assert fit.converged
    for name in names:
        assert summary.loc[name, "lower"] < fit.data.truth[name] < summary.loc[name, "upper"], name


def assert_released_columns(folder, run):
    """The folder has each CSV that this run wrote in the release, with its columns in order."""
    for name, then in json.loads((DATA / "released_columns.json").read_text())[run].items():
        now = pd.read_csv(folder / name, nrows=0).columns
        assert [column for column in now if column in then] == then, name
