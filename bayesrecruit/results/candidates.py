"""What a list of models must be before they are compared: named, alike in data, and credible."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesrecruit.errors import InputError, require_choice
from bayesrecruit.inference.crossval import can_be_forecast
from bayesrecruit.modelling.draws import Array
from bayesrecruit.modelling.observations import Observations

if TYPE_CHECKING:
    from bayesrecruit.families.base import Model


def unique_names(models: Iterable[Model[Any]]) -> list[str]:
    """The models' names, numbered where two differ only in what a name leaves out."""
    seen: Counter[str] = Counter()
    names = []
    for model in models:
        seen[model.name] += 1
        names.append(model.name if seen[model.name] == 1 else f"{model.name}-{seen[model.name]}")
    return names


def require_comparable(fitted: Sequence[tuple[Model[Any], Any, Observations]]) -> None:
    """Refuse models, each with its data and observations, whose scores mean different things."""
    (first, data, seen), *others = fitted
    for model, other_data, other_seen in others:
        if not ((other_data is data or _same_rows(data, other_data)) and other_seen.same_as(seen)):
            raise InputError(
                f"{first.name} and {model.name} are fitted to different observations, so their "
                "scores cannot be compared. Compare each kind on its own, and set the results side "
                "by side with contrast()."
            )


def _same_rows(one: Any, other: Any) -> bool:
    shared = [name for name in one.frame if name in other]
    return bool(other.frame[shared].equals(one.frame[shared]))


def model_prior(names: list[str], given: Mapping[str, float] | None) -> Array:
    if given is None:
        return np.full(len(names), 1 / len(names))
    for name in given:
        require_choice("model", name, names)
    values = np.array([given.get(name, np.nan) for name in names], float)
    if not (np.isfinite(values).all() and (values >= 0).all() and values.sum() > 0):
        raise InputError(
            f"Give a prior probability of 0 or more, not all 0, to each of: {', '.join(names)}."
        )
    return values / values.sum()


def has_future(model: Model[Any], seen: Observations) -> bool:
    """Whether it can have leave-future-out scores, for which it must be fitted again."""
    return model.weighed and not model.imported_as and can_be_forecast(seen)
