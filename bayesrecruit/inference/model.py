"""The base of every model: what a family must say, and the verbs that it gets in return."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self, TypeVar

import numpy as np
import pandas as pd

from bayesrecruit.data.base import Data
from bayesrecruit.errors import InputError, require_choice
from bayesrecruit.inference.observations import Observations
from bayesrecruit.inference.presentation import Presenter
from bayesrecruit.inference.priors import Array, Draws, Parameter, Prior, Priors
from bayesrecruit.inference.problem import Problem
from bayesrecruit.inference.quantities import Prediction, Quantity

if TYPE_CHECKING:
    from bayesrecruit.inference.checks import Check
    from bayesrecruit.inference.fit import Fit
    from bayesrecruit.inference.ml import MaximumLikelihood
    from bayesrecruit.inference.sampling import Sampler

D = TypeVar("D", bound=Data)
Tensors = dict[str, Any]  # PyTensor variables by name
FAMILIES: dict[str, type[Model[Any]]] = {}


@dataclass(frozen=True, kw_only=True)
class Model(ABC, Generic[D]):
    """An immutable description of a model. Nothing runs until a verb is called.

    A family is a frozen dataclass that defines ``parameters``, ``inputs``, ``observations`` and
    ``likelihood``. Its fields must be JSON values or tuples of them, so that its fits can be saved.

    Parameters
    ----------
    prior
        Priors to use in place of the defaults, by parameter name.
    """

    prior: Mapping[str, Prior | str] = field(default_factory=dict)

    data_type: ClassVar[type[Data]]
    presenter: ClassVar[Presenter] = Presenter()
    correlated: ClassVar[bool] = False  # whether NUTS should adapt to correlated parameters
    most_refits: ClassVar[int] = 25  # for LOO; any further high Pareto k fails its check

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        FAMILIES[cls.family()] = cls

    def __post_init__(self) -> None:
        object.__setattr__(self, "prior", Priors(self.prior))
        for item in fields(self):
            object.__setattr__(self, item.name, _frozen(getattr(self, item.name)))

    # What a family says.

    @abstractmethod
    def parameters(self, data: D) -> list[Parameter]:
        """The unknowns, with their default priors."""

    @abstractmethod
    def inputs(self, data: D) -> dict[str, Any]:
        """The known numbers that the likelihood uses, as arrays of up to two dimensions."""

    @abstractmethod
    def observations(self, data: D) -> Observations:
        """The values that the model is fitted to."""

    @abstractmethod
    def likelihood(self, p: Tensors, x: Tensors, **observed: Any) -> None:
        """Create one PyMC variable with ``**observed``, from parameters ``p`` and inputs ``x``.

        Its log density must have a term for each value, given the values before it.
        """

    # What a family may add.

    @property
    def name(self) -> str:
        """The model's name in tables and file names."""
        return type(self).__name__

    def validate(self, data: D) -> None:
        """Raise ``InputError`` if these data cannot identify the model."""

    def notices(self, data: D) -> list[str]:
        """What the model does to the data that the user should know."""
        return []

    def derive(self, draws: Draws, data: D) -> dict[str, Quantity | Array]:
        """Functions of the parameters that belong in a summary."""
        return {}

    def latent(self, draws: Draws, data: D, rng: np.random.Generator) -> dict[str, Quantity]:
        """Draws of the states that the likelihood integrates out."""
        return {}

    def replicate(self, draws: Draws, data: D, rng: np.random.Generator) -> Array:
        """New observations for each draw. The default asks PyMC, which is slow to start."""
        from bayesrecruit.inference.forward import replicate_with_pymc

        return replicate_with_pymc(Problem.of(self, data), draws, rng)

    def residuals(self, draws: Draws, data: D) -> Array | None:
        """Standardised one-step-ahead errors for each draw, where the family can give them."""
        return None

    def with_observed(self, data: D, values: Array) -> D:
        """The data with these values in place of the observed ones."""
        return data.replace(frame=data.frame.assign(**{self.observations(data).name: values}))

    def predictive(self, draws: Draws, data: D, rng: np.random.Generator) -> Prediction:
        """What ``predict`` summarises. A family adds keyword arguments of its own."""
        observations = self.observations(data)
        rows = pd.DataFrame({observations.dim: observations.labels})
        return Prediction(rows, self.replicate(draws, data, rng))

    def data_checks(self, draws: Draws, data: D) -> list[Check]:
        """The family's own checks of whether these data can answer its question."""
        return []

    @property
    def target_accept(self) -> float:
        """NUTS's target acceptance rate, unless the user sets one."""
        return 0.85

    @property
    def ml_starts(self) -> int:
        """From how many points maximum likelihood searches."""
        return 5

    def for_ml(self) -> Self:
        """The form of the model that maximum likelihood fits."""
        return replace(self, prior={})

    def sample_size(self, data: D) -> int:
        """The n of AICc."""
        return len(self.observations(data).values)

    # The verbs.

    def with_priors(self, **priors: Prior | str) -> Self:
        """A copy with these priors in place of the present ones."""
        return replace(self, prior={**self.prior, **priors})

    def priors(self, data: D) -> pd.DataFrame:
        """A table of each parameter's prior, its meaning, and whether it is the default."""
        rows = [
            (p.name, p.describe(), "user" if p.name in self.prior else "default", p.meaning)
            for p in Problem.of(self, data).free
        ]
        return pd.DataFrame(rows, columns=["parameter", "distribution", "source", "meaning"])

    def build(self, data: D) -> Any:
        """The plain ``pm.Model``, which any PyMC function can use."""
        return Problem.of(self, data).build()

    def fit(self, data: D, *, seed: int | None = None, sampler: Sampler | None = None) -> Fit:
        """Sample the posterior by NUTS, and check the result.

        Parameters
        ----------
        seed
            The same seed gives the same draws. Without one, ``fit.seed`` says which was used.
        sampler
            Settings other than four chains of 1000 draws.
        """
        from bayesrecruit.inference.fitting import fit

        return fit(Problem.of(self, data), seed, sampler)

    def fit_ml(self, data: D) -> MaximumLikelihood:
        """Maximum likelihood estimates, their standard errors, the log likelihood and AICc."""
        from bayesrecruit.inference.ml import maximise

        return maximise(Problem.of(self.for_ml(), data))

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
        from bayesrecruit.inference.forward import simulate

        return simulate(Problem.of(self, data), parameters or {}, seed)

    # Saving.

    @classmethod
    def family(cls) -> str:
        """The name by which a saved fit finds this class again."""
        ours = cls.__module__.startswith("bayesrecruit.")
        return cls.__qualname__ if ours else f"{cls.__module__}.{cls.__qualname__}"

    def describe(self) -> dict[str, Any]:
        """The model as JSON values."""
        options = {item.name: getattr(self, item.name) for item in fields(self)}
        options["prior"] = {name: repr(prior) for name, prior in self.prior.items()}
        return {"family": self.family(), "options": options}

    def _require(self, option: str, choices: tuple[Any, ...]) -> None:
        require_choice(option, getattr(self, option), choices)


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


def from_description(description: Mapping[str, Any]) -> Model[Any]:
    """The inverse of ``Model.describe``."""
    if description["family"] not in FAMILIES:
        raise InputError(
            f"The fit is of the model class {description['family']}. "
            "Import or define that class, then load the fit again."
        )
    return FAMILIES[description["family"]](**description["options"])


def _frozen(value: Any) -> Any:
    if isinstance(value, list | tuple | range | np.ndarray):
        return tuple(map(_frozen, value))
    return value.item() if isinstance(value, np.generic) else value
