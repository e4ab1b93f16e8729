"""Running nutpie's NUTS on a compiled model, by its public calls."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from bayesrecruit import compat
from bayesrecruit.errors import SamplingError
from bayesrecruit.modelling.arrays import Array

MOST_FOR_CORRELATIONS = 100  # free numbers; beyond this, adapting to them costs too much
# nutpie's names, and ArviZ's.
STATISTICS = {
    "diverging": "diverging",
    "maxdepth_reached": "reached_max_treedepth",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "energy": "energy",
    "mean_tree_accept": "acceptance_rate",
}


class Diverged(Exception):
    """A run has been cut short, because its caller would discard it."""


@dataclass(frozen=True, kw_only=True)
class Nuts:
    """The settings of one run. ``low_rank`` adapts to correlations between the parameters.

    With ``may_give_up``, an engine may raise ``Diverged`` at the first divergence after warm-up.
    """

    draws: int
    tune: int
    chains: int
    cores: int
    seed: int
    target_accept: float
    low_rank: bool = False
    may_give_up: bool = False

    def run(self, model: Any, **options: Any) -> Any:
        """nutpie's whole trace."""
        running = compat.import_quietly("nutpie").sample(
            model,
            draws=self.draws,
            tune=self.tune,
            chains=self.chains,
            cores=self.cores,
            seed=self.seed,
            target_accept=self.target_accept,
            progress_bar=False,
            blocking=False,  # a blocking run returns what it has after Ctrl-C, as if it were whole
            **(compat.low_rank_options() if self.low_rank else {}),
            **options,
        )
        try:
            return running.wait()
        except RuntimeError as error:
            raise SamplingError(f"The sampler stopped: {str(error).splitlines()[0]}") from error
        finally:
            # After an error or Ctrl-C the other chains still run, on memory about to be freed.
            with suppress(RuntimeError, ValueError):
                running.cancel()


class Chains(NamedTuple):
    """Unbounded points by (chain, draw, number), and each statistic by (chain, draw)."""

    points: Array
    statistics: dict[str, Array]
