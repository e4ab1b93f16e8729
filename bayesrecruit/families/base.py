"""The base of every family: what it must say, what it may add, and the verbs that it then has."""

from __future__ import annotations

import sys
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np
import pandas as pd

from bayesrecruit import compat
from bayesrecruit.data.base import Data
from bayesrecruit.errors import ConvergenceWarning, InputError, listing, require_choice
from bayesrecruit.inference.challenges import ChallengePlan
from bayesrecruit.inference.checks import Check
from bayesrecruit.inference.compiling import exclusively
from bayesrecruit.inference.density import Density
from bayesrecruit.inference.ml import MaximumLikelihood, maximise
from bayesrecruit.inference.sampling import Nuts, Sampler
from bayesrecruit.modelling import forward
from bayesrecruit.modelling.draws import Array, Draws, Prediction, Quantity, Tensors, checked_seed
from bayesrecruit.modelling.inspection import observations_of, parameters_of
from bayesrecruit.modelling.observations import Observations
from bayesrecruit.modelling.priors import Parameter, Prior, Priors, with_fixed
from bayesrecruit.presentation.presenter import Presenter
from bayesrecruit.results.fit import Fit
from bayesrecruit.results.fitting import fit_model

D = TypeVar("D", bound=Data)
_COMPARED_DRAWS = 20


@dataclass(frozen=True, kw_only=True)
class Model(ABC, Generic[D]):
    """An immutable description of a model. Nothing runs until a verb is called.

    A family is a subclass with a ``data_type`` and a ``build``. To have options, make it a frozen
    dataclass whose fields are JSON values or tuples of them, so that its fits can be saved.

    Parameters
    ----------
    prior
        Priors to use in place of the defaults, by parameter name.
    imported_as
        Set by ``from_pymc``, to the name of a changed model that was sampled elsewhere.

    Examples
    --------
    >>> import pymc as pm
    >>> import bayesrecruit as br
    >>> class Constant(br.extend.Model):
    ...     data_type = br.extend.StockRecruitData
    ...
    ...     def build(self, data):
    ...         with pm.Model() as model:
    ...             level, sigma = pm.Normal("level", 10, 5), pm.HalfNormal("sigma")
    ...             pm.LogNormal("recruits", level, sigma, observed=data["recruits"])
    ...         return model
    >>> list(Constant().fit(br.datasets.simulated_stock(), seed=1).summary().index)
    ['level', 'sigma']
    """

    prior: Mapping[str, Any] = field(default_factory=dict)
    imported_as: str = ""

    data_type: ClassVar[type[Data]]
    presenter: ClassVar[Presenter[Any]] = Presenter()
    plan: ClassVar[ChallengePlan] = ChallengePlan()
    # Up to how many unknowns nutpie adapts to their correlations, which is slow when they are many.
    correlated_up_to: ClassVar[int] = 0
    # A model that is meant to stand alone has only a rough LOO score, and no leave-future-out one.
    weighed: ClassVar[bool] = True
    # Whether some of the draws can predict without the rest, which makes an average quicker.
    predicts_draw_by_draw: ClassVar[bool] = False
    most_refits: ClassVar[int] = 4  # for LOO; any further high Pareto k fails its check
    named_states: ClassVar[
        tuple[str, ...]
    ] = ()  # deterministic variables to leave out of summaries
    # Names that could mean two parameters, each with the words that tell those apart.
    ambiguous: ClassVar[Mapping[str, str]] = {}
    # Parameters that had other names before format 4 of a saved fit: the new name, by the old.
    renamed: ClassVar[Mapping[str, str]] = {}

    def __post_init__(self) -> None:
        object.__setattr__(self, "prior", Priors(self.prior))
        self._require_unambiguous(self.prior)
        for item in fields(self):
            object.__setattr__(self, item.name, _frozen(getattr(self, item.name)))

    # What a family must say.

    @abstractmethod
    def build(self, data: D) -> Any:
        """The model as it is sampled, with any linear and normal states integrated out.

        Parameters
        ----------
        data
            From the family's reader.

        Returns
        -------
        pymc.Model
            Any PyMC function can use it, and ``from_pymc`` takes the result back.
        """

    # What it may add.

    def generative(self, data: D) -> Any:
        """The same model with every latent state explicit, to draw and to simulate from.

        Parameters
        ----------
        data
            From the family's reader.

        Returns
        -------
        pymc.Model
            It gives the same posterior as ``build``, but NUTS often diverges on it.
        """
        return self.build(data)

    @property
    def name(self) -> str:
        """The model's name in tables and file names."""
        return self.imported_as or type(self).__name__

    def parameters(self, data: D) -> list[Parameter]:
        """A table of default priors, which users can replace by name. See ``variables``."""
        return []

    def observations(self, data: D) -> Observations:
        """What the model is fitted to, in units for cross-validation. By default PyMC says."""
        return observations_of(self.pymc_model(data), data)

    def validate(self, data: D) -> None:
        """Raise ``InputError`` if these data cannot identify the model."""

    def notices(self, data: D) -> list[str]:
        """What the model does to the data that the user should know."""
        return []

    def latent(self, draws: Draws, data: D, rng: np.random.Generator) -> dict[str, Quantity]:
        """Draws of the states that the likelihood integrates out."""
        return {}

    def replicate(self, draws: Draws, data: D, rng: np.random.Generator) -> Array:
        """New observations for each draw. By default PyMC draws them."""
        return forward.replicates(self.pymc_model(data), draws, rng)

    def residuals(self, draws: Draws, data: D) -> Array | None:
        """Standardised one-step-ahead errors for each draw, where the family can give them."""
        return None

    def terms(self, draws: Draws, data: D) -> Array | None:
        """Each observed value's log density for each draw, where the family can give it."""
        return None

    def with_observed(self, data: D, values: Array) -> D:
        """The data with these values in place of the observed ones."""
        seen = self.observations(data)
        for name, part in seen.parts.items():
            if not (name in data and np.array_equal(data[name], seen.values[part])):
                raise InputError(
                    f"The observed variable {name!r} is not a column of the data. To simulate, "
                    "name it after its column, or give the family a with_observed."
                )
        columns = {name: values[part] for name, part in seen.parts.items()}
        return data.replace(frame=data.frame.assign(**columns))

    def predictive(self, draws: Draws, data: D, rng: np.random.Generator) -> Prediction:
        """What ``predict`` summarises. A family adds keyword arguments of its own."""
        seen = self.observations(data)
        return Prediction(pd.DataFrame({seen.dim: seen.labels}), self.replicate(draws, data, rng))

    def data_checks(self, draws: Draws, data: D) -> list[Check]:
        """The family's own checks of whether these data can answer its question."""
        return []

    @property
    def target_accept(self) -> float:
        """NUTS's target acceptance rate, unless the user sets one."""
        return 0.85

    @property
    def has_mean(self) -> bool:
        """Whether what it predicts has a mean, which the exponential of a Student t has not."""
        return True

    @property
    def ml_starts(self) -> int:
        """From how many points maximum likelihood searches."""
        return 5

    def for_ml(self, data: D) -> Self:
        """The form of the model that maximum likelihood fits."""
        return replace(self, prior={})

    def sample_size(self, seen: Observations, data: D) -> int:
        """The n of AICc."""
        return len(seen.values)

    def as_saved_in(self, version: int, data: D) -> Self:
        """The model that these options meant, for these data, in that format of a saved fit."""
        return self

    # The verbs.

    def with_priors(self, **priors: Any) -> Self:
        """A copy with other priors.

        Parameters
        ----------
        **priors
            By parameter name: text such as ``"Normal(0, 0.3)"``, a ``Prior``, or a PyMC
            distribution such as ``pm.Normal.dist(0, 0.3)``. A number fixes the parameter.
        """
        return replace(self, prior={**self.prior, **priors})

    def priors(self, data: D) -> pd.DataFrame:
        """The priors that a fit to these data would have.

        Returns
        -------
        DataFrame
            ``parameter, distribution, source, meaning``. The source is ``default`` or ``user``.
        """
        return self.priors_of(self.unknowns(data))

    def fit(self, data: D, *, seed: int | None = None, sampler: Sampler | None = None) -> Fit[Self]:
        """Sample the posterior by NUTS, and check the result.

        Parameters
        ----------
        data
            From the family's reader.
        seed
            The same seed gives the same draws. Without one, ``fit.seed`` says which was used.
        sampler
            Settings other than four chains of 1000 draws.

        Returns
        -------
        Fit
            If it fails its sampling checks, there is also a ``ConvergenceWarning``.
        """
        self.require_fittable(data)
        result = fit_model(self, data, checked_seed(seed), sampler or Sampler())
        if not result.converged:
            message = f"The fit of {self.name} did not converge. See its checks before using it."
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        return result

    def fit_ml(self, data: D) -> MaximumLikelihood:
        """Fit by maximum likelihood, with no priors.

        Parameters
        ----------
        data
            From the family's reader.

        Returns
        -------
        MaximumLikelihood
            The estimates, their standard errors, the log likelihood and AICc.
        """
        if (found := self.maximised(data)) is None:
            raise InputError(
                f"The model {self.name} has random effects, so it has no plain maximum likelihood "
                "fit. Use fit(), or a model without pooling."
            )
        return found

    def simulate(
        self, data: D, parameters: Mapping[str, Any] | None = None, *, seed: int | None = None
    ) -> D:
        """New data with the years and gaps of ``data``, labelled as simulated.

        Parameters
        ----------
        data
            Gives the design, such as the years and the spawners.
        parameters
            True values by the names in ``priors``. Any left out are drawn from their priors.
        seed
            The same seed gives the same data.

        Returns
        -------
        Data
            Their ``truth`` holds every parameter, and what follows from them.
        """
        self._require_unambiguous(parameters or {})
        built, rng = self.pymc_model(data), np.random.default_rng(checked_seed(seed))
        unknowns = self.unknowns(data, built)
        explicit = built if all(p.known for p in unknowns) else self.generative(data)
        draws = forward.from_priors(explicit, unknowns, parameters or {}, rng)
        values = self.replicate(with_fixed(unknowns, draws), data, rng)[0]
        if not np.isfinite(values).all():
            raise InputError("These parameters give values that are not finite. Use milder ones.")
        result = self.with_observed(data, values)
        # Real values that were in no pair, and how the real data were changed, do not carry over.
        real = ("unpaired", "left_out_recruits", "calls")
        details = {name: value for name, value in result.details.items() if name not in real}
        details["truth"] = forward.truth(built, unknowns, draws)
        source = f"simulated from {self.name}"
        return result.replace(source=source, notices=(), simulated=True, details=details)

    # What those are made from.

    def variables(self, data: D) -> Tensors:
        """Inside a ``with pm.Model()`` block: a variable for each of ``parameters``, by name.

        Each has the user's prior if there is one. A fixed parameter is only its value. One whose
        prior is only described, in words, is left for the block to define.
        """
        from bayesrecruit.modelling.variables import variable

        return {p.name: variable(p) for p in self.checked(data) if p.known or not p.latent}

    def observed(self, data: D) -> dict[str, Any]:
        """Inside that block: the ``observed`` and ``dims`` of the variable in ``observations``."""
        import pymc as pm

        seen = self.observations(data)
        pm.modelcontext(None).add_coord(seen.dim, seen.labels)
        values = pm.Data(f"{seen.name}_observed", seen.values, dims=seen.dim)
        return {"observed": values, "dims": seen.dim}

    def checked(self, data: D) -> list[Parameter]:
        """The ``parameters`` under the user's priors, or an error if the data do not suit."""
        if not isinstance(data, self.data_type):
            raise InputError(
                f"{type(self).__name__} needs {self.data_type.__name__}, but got "
                f"{type(data).__name__}. {self.data_type.how_to_get}"
            )
        self.validate(data)
        table = self.parameters(data)
        names = [p.name for p in table if p.fixed is None and not p.latent]
        for name in self.prior:
            if name not in names:
                has = (
                    f"It has: {listing(names, 40)}." if table else "Change the prior in its build."
                )
                raise InputError(
                    f"The model {self.name} has no parameter {name!r} to put a prior on. {has}"
                )
        return [p.with_prior(self.prior[p.name]) if p.name in self.prior else p for p in table]

    def require_fittable(self, data: D) -> None:
        """More than ``checked`` asks, since a saved fit must open whatever its priors were."""
        self.checked(data)
        for parameter in self.parameters(data):
            if parameter.name in self.prior:
                parameter.require_plausible(self.prior[parameter.name])

    def pymc_model(self, data: D) -> Any:
        """What ``build`` gives, after the checks."""
        self.checked(data)
        if self.imported_as:
            raise InputError(
                f"{self.name} was sampled in PyMC, with other stocks or by an earlier release, and "
                "cannot be fitted again here. Fit one of the present models, or one of your own."
            )
        pm = compat.import_quietly("pymc")
        if not isinstance(built := self.build(data), pm.Model):
            raise InputError(f"{type(self).__name__}.build must end by returning its pm.Model.")
        return built

    def unknowns(self, data: D, built: Any = None) -> list[Parameter]:
        """Every parameter: those in the family's table, and any others in its PyMC model."""
        if self.built_in:
            return self.checked(data)
        return parameters_of(built or self.pymc_model(data), self.checked(data))

    def priors_of(self, parameters: Sequence[Parameter]) -> pd.DataFrame:
        rows = [
            (p.name, p.describe(), "user" if p.name in self.prior else "default", p.meaning)
            for p in parameters
            if p.fixed is None or p.name in self.prior
        ]
        return pd.DataFrame(rows, columns=["parameter", "distribution", "source", "meaning"])

    def density(self, data: D) -> Density:
        built = self.pymc_model(data)
        seen = self.observations(data)
        if not set(seen.parts) <= {variable.name for variable in built.observed_RVs}:
            raise InputError(f"{self.name} must have an observed variable called {seen.name!r}.")
        return Density(built, self.unknowns(data, built), seen, self.named_states)

    def nuts(self, density: Density, sampler: Sampler) -> Nuts:
        return Nuts(density, sampler, self.target_accept, density.size <= self.correlated_up_to)

    @exclusively()
    def maximised(self, data: D, density: Density | None = None) -> MaximumLikelihood | None:
        """The ML fit, unless a random effect is left in the likelihood, or might be."""
        model = self.for_ml(data)
        table = {parameter.name: parameter for parameter in model.checked(data)}
        if any(p.latent and p.fixed is None for p in table.values()):
            return None
        density = density if density and model == self else model.density(data)
        # Of a parameter that no table describes, only a lone number is surely no random effect.
        further = [p for p in density.free if p.name not in table]
        if any(p.dim or not p.known for p in further) or density.model.potentials:
            return None
        n = model.sample_size(density.observations, data)
        return maximise(density, starts=model.ml_starts, n=n)

    def require_consistent(self, draws: Draws, data: D, log_likelihood: Array) -> None:
        """Refuse a changed likelihood under a family's predictions, which assume its own."""
        ours: Any = next(
            (c for c in type(self).__mro__ if _is_built_in(c) and issubclass(c, Model)), Model
        )
        if "build" in ours.__abstractmethods__:
            return
        original = ours(**{item.name: getattr(self, item.name) for item in fields(ours)})
        density = replace(original, prior=self.prior, imported_as="").density(data)
        if lacking := [name for name in (*density.places, *density.reported) if name not in draws]:
            raise InputError(f"{self.name} lacks {listing(lacking)}, which {original.name} needs.")
        some = {name: values[:_COMPARED_DRAWS] for name, values in draws.items()}
        expected = density.evaluate(density.points(some)).log_likelihood
        if not np.allclose(expected, log_likelihood[:_COMPARED_DRAWS], rtol=1e-6, atol=1e-6):
            raise InputError(
                f"{self.name} has another likelihood than {ours.__name__}, whose predictions would "
                "be wrong for it. Make it a Model or a CurveModel of its own."
            )

    @property
    def built_in(self) -> bool:
        """Whether it is one of this package's models, unchanged."""
        return _is_built_in(type(self)) and not self.imported_as

    def with_options(self, data: D, **options: Any) -> Self | None:
        """The model with other options and the priors that still apply, if it has those options."""
        if not all(hasattr(self, name) for name in options):
            return None
        changed = replace(self, **options)
        names = {p.name for p in changed.parameters(data) if p.fixed is None}
        return replace(changed, prior={k: v for k, v in changed.prior.items() if k in names})

    def describe(self) -> dict[str, Any]:
        """The model as JSON values, from which it can be made again."""
        options = {item.name: getattr(self, item.name) for item in fields(self)}
        options["prior"] = {name: repr(prior) for name, prior in self.prior.items()}
        return {"family": _family_name(type(self)), "options": options}

    def _named(self, *words: str, **options: object) -> str:
        """The words, and then the options that are on, joined by hyphens."""
        chosen = [option.replace("_", "-") for option, on in options.items() if on]
        return self.imported_as or "-".join([*words, *chosen])

    def _require_unambiguous(self, names: Iterable[str]) -> None:
        for name in set(names).intersection(self.ambiguous):
            raise InputError(f"Say which {name} you mean. {self.ambiguous[name]}")

    def _require(self, option: str, choices: tuple[Any, ...]) -> None:
        require_choice(option, getattr(self, option), choices)


def families(parent: type = Model) -> Iterator[type]:
    """Every class of model that has been defined."""
    child: type
    for child in parent.__subclasses__():
        yield child
        yield from families(child)


def family_called(name: str) -> type[Model[Any]]:
    """The class that a model's description names."""
    if not (found := [family for family in families() if _family_name(family) == name]):
        raise InputError(
            f"The fit is of the model class {name}. Import or define that class, then load the fit "
            "again."
        )
    return found[-1]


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


def _is_built_in(family: type) -> bool:
    module = sys.modules.get(family.__module__)
    return family.__module__.startswith("bayesrecruit.") and hasattr(module, family.__name__)


def _family_name(family: type) -> str:
    prefix = "" if _is_built_in(family) else f"{family.__module__}."
    return prefix + family.__qualname__


def _frozen(value: Any) -> Any:
    if isinstance(value, list | tuple | range | np.ndarray):
        return tuple(map(_frozen, value))
    return value.item() if isinstance(value, np.generic) else value
