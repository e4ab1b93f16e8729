"""How well the best model's chains mixed: their ranks, and their traces."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from bayesrecruit.modelling.draws import Array
from bayesrecruit.presentation import canvas

if TYPE_CHECKING:
    from bayesrecruit.results.comparison import Comparison

MOST_PANELS = 6
_BINS = 20


def ranks(comparison: Comparison, ax: Any, level: float) -> Any:
    """Where each chain's draws rank among those of all the chains. Good chains are flat."""
    from scipy.stats import rankdata

    panels, edges = _panels(comparison, ax), np.linspace(0, 1, _BINS + 1)
    for axis, chains in panels:
        shares = (rankdata(chains).reshape(chains.shape) - 0.5) / chains.size
        for i, chain in enumerate(shares):
            # An even chain fills half of its row. One that is stuck is cut off at the next row.
            heights = np.minimum(np.histogram(chain, edges, density=True)[0] / 2, 1)
            colour = canvas.style(i)["color"]
            axis.stairs(i + 1 + heights, edges, baseline=i + 1, fill=True, color=colour, alpha=0.7)
        numbers = np.arange(1, len(chains) + 1)
        axis.hlines(numbers + 0.5, 0, 1, color=canvas.INK, linewidth=0.6, linestyle=":")
        axis.set_yticks(numbers + 0.25, map(str, numbers))
        axis.set_xticks([0, 1], ["Lowest", "Highest"])
        axis.set(xlabel="Rank among all draws", ylabel="Chain")
    return [axis for axis, _ in panels]


def trace(comparison: Comparison, ax: Any, level: float) -> Any:
    """Each chain's draws in order. Good chains overlap, and none wanders or sticks."""
    panels = _panels(comparison, ax)
    for axis, chains in panels:
        for i, chain in enumerate(chains):
            axis.plot(chain, linewidth=0.4, alpha=0.7, color=canvas.style(i)["color"])
        axis.set(xlabel="Draw (a colour for each chain)", ylabel="Value")
    return [axis for axis, _ in panels]


def _panels(comparison: Comparison, ax: Any) -> list[tuple[Any, Array]]:
    """Titled axes for the parameters with the highest R-hat, with their draws by (chain, draw)."""
    fit = comparison.best
    r_hat, reported = fit.summary()["r_hat"], fit.reported
    worst = r_hat.sort_values(ascending=False, kind="stable")[:MOST_PANELS]
    axes = canvas.panels(ax, len(worst), columns=2 if len(worst) <= 4 else 3, height=2.1)
    for axis, (name, value) in zip(axes, worst.items(), strict=True):
        axis.set_title(f"{canvas.wrapped(name)}\nR-hat {value:.3f}", fontsize="small")
    chains = [reported[name].reshape(fit.sampler.chains, -1) for name in worst.index]
    return list(zip(axes, chains, strict=True))
