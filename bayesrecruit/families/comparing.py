"""``compare``: fitting several models to the same data."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from bayesrecruit.errors import ConvergenceWarning, InputError, SamplingError
from bayesrecruit.families.base import Model
from bayesrecruit.inference.sampling import Sampler
from bayesrecruit.modelling.draws import checked_seed
from bayesrecruit.progress import Progress
from bayesrecruit.results.candidates import (
    has_future,
    model_prior,
    require_comparable,
    unique_names,
)
from bayesrecruit.results.comparison import Comparison
from bayesrecruit.results.fit import M
from bayesrecruit.results.fitting import Fitter


def compare(
    models: Iterable[M],
    data: Any,
    *,
    seed: int | None = None,
    sampler: Sampler | None = None,
    prior_probabilities: Mapping[str, float] | None = None,
    leave_future_out: bool = True,
    challenge: bool = True,
    progress: bool = False,
) -> Comparison[M]:
    """Fit each model to the data, weigh them, and challenge their answer.

    Parameters
    ----------
    models
        Usually a family's ``candidates()``.
    data
        From the family's reader.
    seed, sampler
        As for ``fit``. Each model gets the same seed, so its draws do not depend on the others.
    prior_probabilities, leave_future_out, challenge
        As for ``Comparison``.
    progress
        Whether to show each fit as it ends.

    Returns
    -------
    Comparison
        If a model failed or did not converge, there is also a ``ConvergenceWarning``.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> models = [br.StockRecruit(curve="constant"), br.StockRecruit(curve="ricker")]
    >>> comparison = br.compare(models, br.datasets.simulated_stock(), seed=1, challenge=False)
    >>> round(float(comparison.table["loo_weight"].sum()), 6)
    1.0
    """
    chosen: list[Any] = model_list(models)
    require_fittable(chosen, data)
    names = unique_names(chosen)
    model_prior(names, prior_probabilities)
    future = leave_future_out and all(has_future(m, m.observations(data)) for m in chosen)
    with Progress(progress) as shown:
        fitter = Fitter(checked_seed(seed), sampler or Sampler(), shown)
        # The rivals of a model that stands alone are known now, and can be fitted beside it.
        alone = challenge and len(chosen) == 1 and chosen[0].built_in and not chosen[0].weighed
        changed = [each.change(chosen[0], data) for each in chosen[0].plan.challenges if alone]
        every = fitter.fit_all([*chosen, *filter(None, changed)], data, future=future)
        found = dict(zip(names, every, strict=False))
        fits = [each for each in found.values() if not isinstance(each, str)]
        failures = {name: why for name, why in found.items() if isinstance(why, str)}
        if not fits:
            raise SamplingError(f"No model could be fitted. {failures[names[0]]}")
        result = Comparison(
            fits,
            prior_probabilities=prior_probabilities,
            leave_future_out=leave_future_out,
            failures=failures,
            challenge=challenge,
            rivals=[each for each in every[len(chosen) :] if not isinstance(each, str)],
            progress=shown,
        )
    if poor := [*result.unconverged, *failures]:
        message = f"These models failed or did not converge: {', '.join(poor)}. See the checks."
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return result


def require_fittable(models: Iterable[Model[Any]], data: Any) -> None:
    """Refuse, before anything is sampled, models that do not suit the data or each other."""
    models = list(models)
    for model in models:
        model.require_fittable(data)
        if len(models) > 1 and not (model.weighed or model.observations(data).cross_validate):
            raise InputError(
                f"{model.name} has no score by which to weigh it. Fit each model on its own, and "
                "set the results side by side with contrast()."
            )
    require_comparable([(model, data, model.observations(data)) for model in models])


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
