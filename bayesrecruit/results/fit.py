"""One model's posterior, with its checks."""

from __future__ import annotations

import inspect
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
import pandas as pd

from bayesrecruit import compat, display
from bayesrecruit.errors import require_choice
from bayesrecruit.files import PathLike, write_whole
from bayesrecruit.inference import checks, crossval
from bayesrecruit.inference.compiling import exclusively
from bayesrecruit.inference.ml import MaximumLikelihood
from bayesrecruit.inference.sampling import Sampler, mixing
from bayesrecruit.modelling.draws import (
    Array,
    Draws,
    Prediction,
    Quantity,
    Stream,
    as_dataset,
    columns_of,
    interval,
    stream,
)
from bayesrecruit.modelling.observations import Observations
from bayesrecruit.modelling.priors import Parameter, with_fixed
from bayesrecruit.presentation.equation import Equation
from bayesrecruit.results import storage

if TYPE_CHECKING:
    import xarray as xr

    from bayesrecruit.data.base import Data
    from bayesrecruit.families.base import D, Model
    from bayesrecruit.results.comparison import Comparison

M = TypeVar("M", bound="Model[Any]", covariant=True)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(display.Shown, Generic[M]):
    """The result of ``model.fit``.

    Attributes
    ----------
    model, data, seed, sampler, versions, priors
        What was fitted, and how.
    checks
        A table of ``check, value, threshold, passed, advice``.
    loo
        Each unit's leave-one-out score and Pareto k, and whether it was refitted and is reliable.
    ml
        The maximum likelihood fit, or None for a model with random effects.
    residuals
        The standardised one-step-ahead error of each observation.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> fit = br.StockRecruit(curve="ricker").fit(br.datasets.simulated_stock(), seed=1)
    >>> fit.converged
    True
    >>> list(fit.summary().columns)
    ['mean', 'sd', 'median', 'lower', 'upper', 'r_hat', 'ess_bulk', 'ess_tail', 'ml']
    """

    model: M
    if TYPE_CHECKING:  # the kind of data follows from the kind of model

        @property
        def data(self: Fit[Model[D]]) -> D: ...

    else:
        data: Data
    seed: int
    sampler: Sampler
    versions: dict[str, str]
    priors: pd.DataFrame
    checks: pd.DataFrame
    loo: pd.DataFrame
    ml: MaximumLikelihood | None
    residuals: Array
    groups: dict[str, xr.Dataset]  # the draws, as ArviZ lays them out
    parameters: tuple[Parameter, ...]  # with any that were held fixed
    observations: Observations
    summarised: tuple[str, ...]  # the variables that belong in a summary
    future: pd.DataFrame | None = None  # leave-future-out scores, if they came with the fit
    rows: Array | None = None  # the only draws that count, in a fit that was reweighted

    @cached_property
    def draws(self) -> Draws:
        """Every parameter, derived quantity and latent state, with the chains end to end."""
        sampled = {
            str(name): _flat(each, self.rows) for name, each in self.groups["posterior"].items()
        }
        return with_fixed(self.parameters, sampled)

    @cached_property
    def reported(self) -> Draws:
        """One column of draws for each row of the summary, named like ``lambda[IYFS_1]``."""
        return columns_of({name: self._quantity(name, self.draws) for name in self.summarised})

    def _quantity(self, name: str, draws: Draws) -> Quantity:
        array = self.groups["posterior"][name]
        return Quantity(draws[name], {str(dim): array[dim].to_numpy() for dim in array.dims[2:]})

    @property
    def log_likelihood(self) -> Array:
        """The one-step-ahead log densities by (draw, unit)."""
        return _flat(self.groups["log_likelihood"][self.observations.name], self.rows)

    @property
    def replicates(self) -> Array:
        """Data simulated from the posterior, by (draw, observation)."""
        group = self.groups["posterior_predictive"]
        return np.hstack([_flat(group[name]) for name in self.observations.parts])

    @property
    def _log_priors(self) -> Draws:
        return {
            p.name: p.log_density(self.draws[p.name])
            for p in checks.with_own_prior(self.parameters)
        }

    @cached_property
    def idata(self) -> Any:
        """The draws as ArviZ takes them: a DataTree, or InferenceData before ArviZ 1."""
        seen, chains, log_priors = self.observations, self.sampler.chains, self._log_priors
        priors = {name: self._quantity(name, log_priors) for name in log_priors}
        groups = {**self.groups, "log_prior": as_dataset(priors, chains)}
        if len(seen.unit_labels) < len(seen.values):
            # ArviZ's loo takes the group's only variable, which must be by unit to agree with ours.
            # Its loo_pit looks up the observed name, and needs a term for each observed value. As a
            # coordinate, those terms are found by name and are no second variable.
            by_unit = groups["log_likelihood"].rename(
                {seen.name: f"{seen.name}_by_{seen.unit_name}"}
            )
            if (terms := self.model.terms(self.draws, self.data)) is not None:
                each = as_dataset({seen.name: Quantity(terms, {seen.dim: seen.labels})}, chains)
                by_unit = by_unit.assign_coords({seen.name: each[seen.name]})
            groups["log_likelihood"] = by_unit
        label = {"simulated_data": int(self.data.simulated)}
        copies = {name: group.copy(deep=True).assign_attrs(label) for name, group in groups.items()}
        return compat.inference_data(copies)

    @property
    def converged(self) -> bool:
        """Whether R-hat, ESS and divergences all passed."""
        pairs = zip(self.checks["check"].tolist(), self.checks["passed"].tolist(), strict=True)
        return all(passed for check, passed in pairs if check in checks.SAMPLING)

    @property
    def notices(self) -> tuple[str, ...]:
        """What was guessed or changed in the data, by the reader and by the model."""
        return (*self.data.notices, *self.model.notices(self.data))

    @cached_property
    def _mixing(self) -> tuple[Array, Array, Array]:
        return mixing(np.column_stack(list(self.reported.values())), self.sampler.chains)

    def summary(self, *, level: float = 0.95) -> pd.DataFrame:
        """Each parameter's posterior, beside its maximum likelihood estimate.

        Parameters
        ----------
        level
            The probability between ``lower`` and ``upper``, with equal tails.

        Returns
        -------
        DataFrame
            By parameter: ``mean, sd, median, lower, upper``, ArviZ's ``r_hat, ess_bulk, ess_tail``,
            and ``ml``.
        """
        columns = np.column_stack(list(self.reported.values()))
        names = ("mean", "sd", "median", "lower", "upper", "r_hat", "ess_bulk", "ess_tail")
        moments = columns.mean(axis=0), columns.std(axis=0, ddof=1)
        table = pd.DataFrame(
            dict(zip(names, (*moments, *interval(columns, level), *self._mixing), strict=True)),
            index=pd.Index(list(self.reported), name="parameter"),
        )
        return table.assign(ml=self.ml.estimates if self.ml and self.ml.converged else np.nan)

    def predict(self, *, level: float = 0.95, **question: Any) -> pd.DataFrame:
        """What the family predicts.

        Parameters
        ----------
        level
            The probability inside each interval.
        **question
            What to predict for, such as ``spawners=``. The model's class lists them.

        Returns
        -------
        DataFrame
            Columns that say what each row is, and then ``median, lower, upper``.
        """
        return self.prediction(**question).table(level)

    def prediction(self, **question: Any) -> Prediction:
        """The draws behind ``predict``."""
        return self.part_of_prediction(0, slice(None), question)

    def part_of_prediction(self, part: int, rows: Any, question: dict[str, Any]) -> Prediction:
        """The same from only these draws. Each part of an average has random numbers of its own."""
        signature = inspect.getfullargspec(self.model.predictive)
        for name in () if signature.varkw else question:
            known = ["level", *signature.args[4:], *signature.kwonlyargs]
            require_choice("argument of predict", name, known)
        seed = stream(self.seed, Stream.PREDICT)
        rng = np.random.default_rng(seed.spawn(part)[-1] if part else seed)
        draws = {name: values[rows] for name, values in self.draws.items()}
        return self.model.predictive(draws, self.data, rng, **question)

    def leave_future_out(self, *, first: float | None = None) -> pd.DataFrame:
        """The log score of each year, forecast from the years before it alone. It may refit.

        Parameters
        ----------
        first
            The first year to score. By default the later half are scored.

        Returns
        -------
        DataFrame
            By year: ``elpd``, ``pareto_k``, ``refitted`` and ``reliable``.
        """
        if first is None and self.future is not None:
            return self.future.copy()
        with exclusively():
            nuts = self.model.nuts(self.model.density(self.data), self.sampler)
            return crossval.leave_future_out(nuts, stream(self.seed, Stream.FUTURE), first)

    def sensitivity(self) -> pd.DataFrame:
        """How much each parameter depends on the prior and on the data, by power scaling.

        Returns
        -------
        DataFrame
            By parameter: how far it moves with the ``prior`` and with the ``likelihood``, where
            above 0.05 is sensitive, and a ``diagnosis``.
        """
        log_likelihood = self.log_likelihood.sum(axis=1)
        log_priors = (d.reshape(len(d), -1).sum(axis=1) for d in self._log_priors.values())
        return checks.power_scaling(
            self.reported, sum(log_priors, 0 * log_likelihood), log_likelihood
        )

    def plot(self, kind: str = "fit", *, ax: Any = None, level: float = 0.95) -> Any:
        """Draw the fit over the data, or another ``kind``. See ``Comparison.plot``."""
        return self.alone().plot(kind, ax=ax, level=level)

    def equation(self) -> Equation:
        """This model's fitted equation. See ``Comparison.equation``."""
        return self.alone().equation()

    def methods(self, *, level: float = 0.95) -> str:
        """A methods text for a paper. See ``Comparison.methods``."""
        return self.alone().methods(level=level)

    def alone(self) -> Comparison[M]:
        """This fit as a comparison of one, with nothing further sampled."""
        from bayesrecruit.results.comparison import Comparison  # which is built on this module

        return Comparison([self], leave_future_out=False, challenge=False)

    def save(self, path: PathLike) -> None:
        """Write one netCDF file that ``load`` reads back. It is written whole or not at all.

        Parameters
        ----------
        path
            The file, such as ``"fit.nc"``. One that is there is replaced.
        """
        write_whole(path, storage.to_bytes(self))

    def _card(self) -> display.Card:
        failed = self.checks[~self.checks["passed"]]
        state = "" if self.converged else " DID NOT CONVERGE"
        lines = [*failed["advice"], *self.notices]
        return display.Card(f"{self.model.name} on {self.data.title}{state}", lines, self.summary())


def _flat(array: xr.DataArray, rows: Array | None = None) -> Array:
    values = array.to_numpy().reshape(-1, *array.shape[2:])
    values.flags.writeable = False
    return values if rows is None else values[rows]
