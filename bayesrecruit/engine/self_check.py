"""Holding newly compiled code to PyMC's own density and gradient."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bayesrecruit.engine import bounds
from bayesrecruit.engine.density import Density
from bayesrecruit.engine.graph import repeatable_compilation
from bayesrecruit.modelling.arrays import Array, Draws
from bayesrecruit.modelling.problem import Problem
from bayesrecruit.modelling.pymc_form import build


def with_all_free(problem: Problem) -> Problem:
    """Models that differ in what they fix share their code, so the check fixes nothing."""
    return replace(problem, parameters=tuple(replace(p, fixed=None) for p in problem.parameters))


def disagreement(density: Density, tolerance: float) -> str | None:
    """Which of the density, its gradient and its terms is not PyMC's at three points, if any.

    A gap is measured against the largest number of its kind. Where PyMC's own is not finite,
    there is nothing to compare.
    """
    points = density.starts(3, np.random.default_rng(0))
    reference = _reference(density.problem)
    for point in points:
        values, log_slopes = bounds.constrain(point, density.layout)
        slopes, bends = bounds.slopes(point, density.layout)
        with np.errstate(all="ignore"):
            total, gradient, terms = reference(
                {name: draws[0] for name, draws in density.split(values[None]).items()}
            )
        totals, gradients, all_terms = density.evaluate(values[None])
        sampled_total, sampled_gradient = density.at_point(point, jacobian=True)
        pairs = {
            "log density": (totals[0], total),
            "gradient": (gradients[0], gradient),
            "likelihood": (all_terms[0], terms),
            "transformed density": (sampled_total, total + log_slopes.sum()),
            "transformed gradient": (sampled_gradient, gradient * slopes + bends),
        }
        for name, (ours, theirs) in pairs.items():
            if not _close(np.ravel(ours), np.ravel(theirs), tolerance):
                return f"its {name} of {density.problem.model.name} is not PyMC's"
    return None


def _close(ours: Array, theirs: Array, tolerance: float) -> bool:
    known = np.isfinite(theirs)
    scale = np.abs(theirs[known]).max(initial=1.0)
    return bool((np.abs(ours[known] - theirs[known]) <= tolerance * scale).all())


def _reference(problem: Problem) -> Callable[[Draws], list[Array]]:
    """PyMC's three results, by PyTensor's Python interpreter, on the graph as PyMC writes it."""
    import pytensor
    import pytensor.tensor as pt
    from pymc.model.transform.conditioning import remove_value_transforms
    from pytensor.compile.mode import Mode
    from pytensor.graph.rewriting.db import RewriteDatabaseQuery

    model = remove_value_transforms(build(problem, derived=False))
    variables = [*model.free_RVs, *model.potentials, *model.observed_RVs]
    *priors, terms = model.logp(vars=variables, sum=False)
    total = pt.add(*[density.sum() for density in priors], terms.sum())
    values = [model.rvs_to_values[model[parameter.name]] for parameter in problem.parameters]
    slopes = pt.grad(total, values, disconnected_inputs="ignore")
    needed = ["merge1", "inline_ofg_expansion", "local_check_parameter_to_ninf_switch"]
    # Operations with graphs of their own would each start the C compiler, which takes seconds.
    with repeatable_compilation(), pytensor.config.change_flags(cxx=""):
        function = pytensor.function(
            values,
            [total, pt.concatenate([slope.ravel() for slope in slopes]), terms],
            mode=Mode(linker="py", optimizer=RewriteDatabaseQuery(include=needed)),
            on_unused_input="ignore",
        )
    return lambda draws: function(*(draws[parameter.name] for parameter in problem.parameters))
