"""What the explorer's controls stand for, and the comparison that follows. It needs no widgets."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from bayesrecruit.data.base import Data
from bayesrecruit.errors import InputError, SamplingError
from bayesrecruit.families.base import Model, with_prior_where_it_applies
from bayesrecruit.families.comparing import require_fittable
from bayesrecruit.inference.sampling import Sampler
from bayesrecruit.modelling.priors import Prior
from bayesrecruit.report.script import script
from bayesrecruit.results.comparison import Comparison
from bayesrecruit.results.fit import Fit
from bayesrecruit.results.fitting import Fitter

_DATA_KEPT = 4  # with all their fits, of a few megabytes each
_COMPARISONS_KEPT = 8  # with their rivals


@dataclass(frozen=True, kw_only=True)
class Choices:
    """``priors`` and ``left_out`` are as the user typed them."""

    models: Sequence[Model[Any]]
    priors: Mapping[str, str] = field(default_factory=dict)
    extra_lag: int = 0
    left_out: str = ""
    challenge: bool = False


class Outcome(NamedTuple):
    """A comparison, the Python that makes it, and any choice that had no effect."""

    comparison: Comparison[Any]
    code: str
    notices: list[str]


class Exploration:
    """Fits the choices. Recent fits are kept, so that going back to a choice costs nothing."""

    def __init__(self, data: Data, seed: int, sampler: Sampler | None) -> None:
        self.data, self._seed, self._sampler = data, seed, sampler or Sampler()
        self._changed = lru_cache(_DATA_KEPT)(self._change)
        self._compared = lru_cache(_COMPARISONS_KEPT)(self._compare)

    def outcome(self, choices: Choices, tell: Callable[[str], None]) -> Outcome:
        """``tell`` hears of each slow step as it starts."""
        if not choices.models:
            raise InputError("No model is chosen. Tick at least one box in each list.")
        data, fitter = self._changed(choices.extra_lag, choices.left_out)
        models, notices = list(choices.models), []
        if choices.extra_lag and self.data.details.get("lag") is None:
            notices.append(
                "These rows came paired by year class. Unless that pairing was a mistake, another "
                "lag gives each year class the wrong parents."
            )
        for name, text in choices.priors.items():
            try:
                prior = Prior.parse(text)
            except InputError as error:
                raise InputError(f"The prior on {name}: {error}") from None
            models, used = with_prior_where_it_applies(models, data, name, prior)
            if not used:
                notices.append(f"No chosen model has {name}, so your prior on it is not used.")
        require_fittable(models, data)
        tell("Fitting the models.")
        fits = fitter.fit_all(models, data)
        if failures := [fit for fit in fits if isinstance(fit, str)]:
            raise SamplingError(failures[0])
        if choices.challenge:
            tell("Trying rival explanations.")
        comparison = self._compared(tuple(fits), choices.challenge)
        if choices.challenge and not comparison.alternatives.rivals:
            why = "No rival explanation applies to these models and data."
            if not comparison.challenge:
                why = "One model gives no yes or no to test, so tick more."
            notices.append(f"The challenges cannot run. {why}")
        code = script(comparison, start=self.data, leave_future_out=False)
        return Outcome(comparison, code, notices)

    def _change(self, extra_lag: int, left_out: str) -> tuple[Data, Fitter]:
        data: Any = self.data
        data = data.lagged(extra_lag) if extra_lag else data
        return data.without(left_out) if left_out else data, Fitter(self._seed, self._sampler)

    def _compare(self, fits: tuple[Fit[Any], ...], challenge: bool) -> Comparison[Any]:
        return Comparison(fits, leave_future_out=False, challenge=challenge)
