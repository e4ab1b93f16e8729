"""The base of every model: the verbs that a family gets for what it says."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from bayesrecruit.api.results import Fit
from bayesrecruit.engine.interrupts import interruptible
from bayesrecruit.errors import ConvergenceWarning, InputError
from bayesrecruit.inference.challenges import Referee
from bayesrecruit.inference.fitting import fit
from bayesrecruit.inference.ml import MaximumLikelihood, maximise
from bayesrecruit.inference.sampling import Sampler
from bayesrecruit.modelling.arrays import Array, Draws
from bayesrecruit.modelling.forward import replicate_with_pymc, simulate
from bayesrecruit.modelling.priors import Prior
from bayesrecruit.modelling.problem import Problem
from bayesrecruit.modelling.pymc_form import build
from bayesrecruit.modelling.specification import D, Specification
from bayesrecruit.presentation.presenter import Presenter


@dataclass(frozen=True, kw_only=True)
class Model(Specification[D]):
    """An immutable description of a model. Nothing runs until a verb is called.

    A family is a frozen dataclass that defines ``parameters``, ``inputs``, ``observations`` and
    ``likelihood``. Its fields must be JSON values or tuples of them, so that its fits can be saved.

    Parameters
    ----------
    prior
        Priors to use in place of the defaults, by parameter name.
    """

    presenter: ClassVar[Presenter[Any]] = Presenter()
    referee: ClassVar[Referee] = Referee()

    def replicate(self, draws: Draws, data: D, rng: np.random.Generator) -> Array:
        """New observations for each draw. The default asks PyMC, which is slow to start."""
        return replicate_with_pymc(Problem.of(self, data), draws, rng)

    def with_priors(self, **priors: Prior | str) -> Self:
        """A copy with these priors in place of the present ones."""
        return replace(self, prior={**self.prior, **priors})

    def priors(self, data: D) -> pd.DataFrame:
        """A table of each parameter's prior, its meaning, and whether it is the default."""
        return Problem.of(self, data).prior_table()

    def build(self, data: D) -> Any:
        """The plain ``pm.Model``, which any PyMC function can use."""
        return build(Problem.of(self, data))

    def fit(self, data: D, *, seed: int | None = None, sampler: Sampler | None = None) -> Fit[Self]:
        """Sample the posterior by NUTS, and check the result.

        Parameters
        ----------
        seed
            The same seed gives the same draws. Without one, ``fit.seed`` says which was used.
        sampler
            Settings other than four chains of 1000 draws.
        """
        result = fit(Fit, Problem.of(self, data), seed, sampler)
        if not result.converged:
            message = f"The fit of {self.name} did not converge. See its checks before using it."
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        return result

    def fit_ml(self, data: D) -> MaximumLikelihood:
        """Maximum likelihood estimates, their standard errors, the log likelihood and AICc."""
        return maximise(Problem.of(self.for_ml(), data))

    @interruptible()
    def simulate(
        self, data: D, parameters: Mapping[str, Any] | None = None, *, seed: int | None = None
    ) -> D:
        """New data with the years and gaps of ``data``, labelled as simulated.

        Parameters
        ----------
        parameters
            True values by the names in ``priors``. Any left out are drawn from their priors.
            The result's ``truth`` holds all of them, and what follows from them.
        """
        return simulate(Problem.of(self, data), parameters or {}, seed)


def with_prior_where_it_applies(
    models: Iterable[Model[Any]], data: Any, name: str, prior: Prior | str
) -> tuple[list[Model[Any]], bool]:
    """The models, with this prior in each that has the parameter, and whether any has."""
    found, used = [], False
    for model in models:
        changed = model.with_priors(**{name: prior})
        takes = any(p.name == name and p.fixed is None for p in changed.parameters(data))
        found.append(changed if takes else model)
        used = used or takes
    return found, used


def model_list(models: Any) -> list[Model[Any]]:
    """One model or several as a list, or an error that says what came instead."""
    listed = isinstance(models, Iterable) and not isinstance(models, str)
    found = list(models) if listed else [models]
    wrong = [type(model).__name__ for model in found if not isinstance(model, Model)]
    if wrong or not found:
        raise InputError(
            f"The first argument must be models, but has {wrong[0] if wrong else 'none'}. Pass a "
            "family's candidates(), or a list such as [StockRecruit(curve='ricker')]."
        )
    return found
