"""``from_pymc``: a posterior that was sampled in PyMC, as a fit like any other."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit import compat
from bayesrecruit.data.base import Data
from bayesrecruit.errors import ConvergenceWarning, InputError, listing
from bayesrecruit.families.base import Model
from bayesrecruit.inference.compiling import exclusively
from bayesrecruit.inference.density import Density
from bayesrecruit.inference.sampling import STATISTICS, Run, Sampler
from bayesrecruit.modelling import forward
from bayesrecruit.modelling.draws import Array, Draws, checked_seed
from bayesrecruit.modelling.inspection import evaluated, observations_of, parameters_of
from bayesrecruit.modelling.priors import Parameter
from bayesrecruit.results.fit import Fit
from bayesrecruit.results.fitting import completed


@dataclass(frozen=True, kw_only=True)
class PyMCModel(Model[Data]):
    """Stands for a model that belongs to no family. A saved fit keeps only its name."""

    data_type = Data

    def build(self, data: Data) -> Any:
        raise InputError(f"{self.name} was built in PyMC, and only its draws are kept here.")


@dataclass(frozen=True, kw_only=True)
class _AtHand(PyMCModel):
    """The same while its PyMC model is still there to simulate from."""

    built: Any = field(default=None, compare=False)

    def replicate(self, draws: Draws, data: Data, rng: np.random.Generator) -> Array:
        return forward.replicates(self.built, draws, rng)

    def require_consistent(self, draws: Draws, data: Data, log_likelihood: Array) -> None:
        """It predicts only through that model, so there is nothing to disagree with."""


def from_pymc(
    idata: Any,
    model: Any,
    data: Data,
    *,
    like: Model[Any] | None = None,
    name: str = "pymc",
    seed: int | None = None,
) -> Fit[Any]:
    """Check and score what ``pm.sample`` gave, for comparisons, reports and advice.

    Parameters
    ----------
    idata
        The result of ``pm.sample``, with at least two chains of NUTS.
    model
        The ``pm.Model`` that it sampled.
    data
        The data that it was built from.
    like
        The model whose ``build`` it came from. The fit then has that family's predictions and
        advice. Priors may be changed, parameters fixed, and potentials or further observed
        variables added, which count as prior knowledge. A changed likelihood is refused.
    name
        Its name in tables and reports.
    seed
        For the replicates, the predictions and any refits for LOO.

    Returns
    -------
    Fit
        It has no ML fit and no leave-future-out score, and a comparison with it no challenges.

    Examples
    --------
    >>> import pymc as pm
    >>> import bayesrecruit as br
    >>> ricker, data = br.StockRecruit(curve="ricker"), br.datasets.simulated_stock()
    >>> with ricker.build(data) as model:
    ...     _ = pm.Potential("domed", pm.logp(pm.Normal.dist(2, 0.5), model["compensation"]))
    ...     idata = pm.sample(chains=4, nuts_sampler="nutpie")  # doctest: +SKIP
    >>> fit = br.from_pymc(idata, model, data, like=ricker, name="domed")  # doctest: +SKIP
    """
    if not isinstance(data, Data) or not hasattr(model, "free_RVs") or not name:
        raise InputError(
            "from_pymc needs the result of pm.sample, its pm.Model, data from a reader, and a name."
        )
    if like is not None and type(like).replicate is Model.replicate:
        like = None  # such a family says nothing but what its PyMC model did
    family = _AtHand(built=model) if like is None else like
    with exclusively():
        density = _density(model, data, like)
        run, sampler = _run(density, compat.groups_of(idata))
        nuts, named = family.nuts(density, sampler), replace(family, imported_as=name)
        fit = completed(named, data, checked_seed(seed), nuts, run, _priors(density))
    if not fit.converged:
        message = f"The draws of {name} did not converge. See the fit's checks before using it."
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return replace(fit, model=PyMCModel(imported_as=name)) if like is None else fit


def _density(model: Any, data: Data, like: Model[Any] | None) -> Density:
    """The priors are read from the PyMC model, since they may no longer be the family's."""
    parameters = parameters_of(model, [])
    if like is None:
        return Density(model, parameters, observations_of(model, data))
    seen, table = like.observations(data), {p.name: p for p in like.unknowns(data)}
    observed = {v.name: evaluated(model.rvs_to_values[v]).ravel() for v in model.observed_RVs}
    for name, part in seen.parts.items():
        if not np.array_equal(observed.get(name, []), seen.values[part]):
            raise InputError(f"The PyMC model does not observe {name} as it is in {data.source}.")

    def described(p: Parameter) -> Parameter:
        own = table.get(p.name, p)
        return replace(p, meaning=own.meaning, latent=own.latent, informative=own.informative)

    held = []
    for name, p in table.items():
        if name in model.named_vars and model[name] in model.data_vars:  # as pm.do leaves it
            value: Any = evaluated(model[name]).tolist()
            held.append(replace(p, fixed=value))
        elif p.fixed is not None and name not in model.named_vars:
            held.append(p)
    return Density(model, [*map(described, parameters), *held], seen)


def _run(density: Density, groups: dict[str, Any]) -> tuple[Run, Sampler]:
    posterior, theirs = groups.get("posterior", {}), groups.get("sample_stats", {})
    if lacking := [name for name in density.places if name not in posterior]:
        raise InputError(f"The draws lack {listing(lacking)}. Pass all that pm.sample returned.")
    if "diverging" not in theirs:
        raise InputError("The draws have no record of divergences. Sample the model by NUTS.")
    sampler = Sampler(chains=posterior.sizes["chain"], draws=posterior.sizes["draw"])
    draws = {name: np.concatenate(posterior[name].to_numpy()) for name in density.places}
    points = density.points(draws).reshape(sampler.chains, sampler.draws, -1)
    names = STATISTICS | {name: name for name in STATISTICS.values()}
    run = Run.of(density, points, {names[n]: theirs[n].to_numpy() for n in names if n in theirs})
    # The sampler noted each draw's log density, which some samplers negate.
    noted = next((theirs[n].to_numpy().ravel() for n in ("lp", "logp") if n in theirs), None)
    ours = run.found.log_posterior
    if noted is not None and not min(np.ptp(ours - noted), np.ptp(ours + noted)) < 0.01:
        raise InputError(
            "These draws are not from this model as it now stands. Sample it again after any "
            "change to it or to its data."
        )
    return run, sampler


def _priors(density: Density) -> pd.DataFrame:
    """All are the user's own, and so is anything else that has a say in the posterior."""
    model, scored = density.model, density.observations.parts
    rows = [(p.name, p.describe(), "user", p.meaning) for p in density.free]
    rows += [(potential.name, "a potential", "user", "") for potential in model.potentials]
    rows += [
        (v.name, "further data", "user", "") for v in model.observed_RVs if v.name not in scored
    ]
    return pd.DataFrame(rows, columns=["parameter", "distribution", "source", "meaning"])
