"""Independent forms to hold the library against."""

import numpy as np

from bayesrecruit.engine.selection import density_of
from bayesrecruit.modelling.problem import Problem


def library(model, data, seed=0):
    """Plausible parameter values by name, and the compiled log posterior density there.

    The compiled density also holds the priors of fixed parameters, which are taken out here.
    """
    density = density_of(Problem.of(model, data))
    values = density.constrain(density.starts(2, np.random.default_rng(seed)))[1:]
    held = [p for p in density.problem.parameters if p.fixed is not None]
    constant = sum(p.log_density(np.full(p.shape, p.fixed)).sum() for p in held)
    named = {name: v[0] for name, v in density.split(values).items()}
    return named, density.evaluate(values)[0][0] - constant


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

    at_zero = model.compile_logp(mode="FAST_COMPILE")(point(np.zeros(sum(sizes))))
    if not hidden:
        return at_zero
    gradient = model.compile_dlogp(hidden, mode="FAST_COMPILE")
    slope = gradient(point(np.zeros(sum(sizes))))
    precision = np.array([slope - gradient(point(step)) for step in np.eye(sum(sizes))])
    peak = at_zero + slope @ np.linalg.solve(precision, slope) / 2
    return peak + (len(slope) * np.log(2 * np.pi) - np.linalg.slogdet(precision)[1]) / 2


def assert_gradient(model, data):
    density = density_of(Problem.of(model, data))
    point = density.starts(2, np.random.default_rng(0))[1]
    steps = 1e-6 * np.eye(density.size)
    numeric = [
        density.at_point(point + s, jacobian=True)[0]
        - density.at_point(point - s, jacobian=True)[0]
        for s in steps
    ]
    exact = density.at_point(point, jacobian=True)[1]
    np.testing.assert_allclose(exact, np.array(numeric) / 2e-6, rtol=1e-4, atol=1e-4)


def assert_covers(fit, *names):
    """The truth behind simulated data is inside each 99% interval."""
    summary = fit.summary(level=0.99)
    assert fit.converged
    for name in names:
        assert summary.loc[name, "lower"] < fit.data.truth[name] < summary.loc[name, "upper"], name
