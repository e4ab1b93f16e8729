"""Appendix 2: how the paper's method behaves when there is no density dependence."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayesrecruit.errors import require_choice
from bayesrecruit.families.density_dependence import covariance_structure
from bayesrecruit.families.density_dependence.classical import Layout
from bayesrecruit.modelling.draws import Array

_SERIES = 4
_WILD, _MAD_TO_SD = 10, 1.4826
_GAMMA_SHAPE = 1.4262551202150794  # the log of a gamma variable of this shape has variance 1
# Years, the distribution of abundance, that of the errors, and theta of the first series over the
# others'. Each is run with theta / phi = 1 and then 0.2, which numbers the designs 1 to 18.
_PAIRS = (
    (100, "lognormal", "normal", 1),
    (20, "lognormal", "normal", 1),
    (10, "lognormal", "normal", 1),
    (20, "gamma", "normal", 1),
    (20, "lognormal", "left-skewed", 1),
    (20, "lognormal", "right-skewed", 1),
    (20, "lognormal", "shifted", 1),
    (20, "lognormal", "normal", 4),
    (20, "lognormal", "normal", 9),
)
DESIGNS = dict(enumerate(((*pair, theta) for pair in _PAIRS for theta in (1.0, 0.2)), start=1))


def _thetas(design: int) -> Array:
    *_, first, theta = DESIGNS[design]
    return theta * np.array([first, 1, 1, 1])


def simulate_design(design: int, replicates: int, rng: np.random.Generator) -> Array:
    """Log indices by (replicate, year class, series), with every lambda 1 and phi 1."""
    require_choice("design", design, DESIGNS)
    n, abundance, errors, *_ = DESIGNS[design]
    shape = (replicates, n, _SERIES)
    if abundance == "gamma":
        strength = np.log(rng.gamma(_GAMMA_SHAPE, size=(replicates, n, 1)))
    else:
        strength = rng.standard_normal((replicates, n, 1))
    noise = rng.standard_normal(shape)
    if errors.endswith("skewed"):
        noise = (rng.gamma(2, 2**-0.5, shape) - 2**0.5) * (1 if errors == "right-skewed" else -1)
    noise *= np.sqrt(_thetas(design))
    if errors == "shifted":  # the survey's efficiency changes half-way, seen at two ages
        for series in (0, 1):
            noise[..., series] += np.where(np.arange(n) < n // 2 + series, 0.1, -0.1)
    return strength + noise


def clipped(values: Array) -> Array:
    """The values, with any beyond ten robust SDs of the median pulled in to that distance."""
    median = np.median(values)
    reach = _WILD * _MAD_TO_SD * np.median(np.abs(values - median))
    return np.clip(values, median - reach, median + reach)


def _mean(name: str, values: Array) -> dict[str, float]:
    return {name: values.mean(), f"{name}_se": values.std() / np.sqrt(len(values))}


def robustness(*, replicates: int = 1000, seed: int = 0) -> pd.DataFrame:
    """Table A2.1: the bias of the paper's estimates in each simulated design.

    Biases are means over the fits that converged with positive variances. Each has a Monte Carlo
    standard error in the column after it.

    Lambda is a ratio, so one wild fit can swamp a mean. The columns that start with ``clipped_``
    first pull each fit in to ten robust SDs of the median, which leaves normal data as they are.

    Parameters
    ----------
    replicates, seed
        The number of simulations of each design, and their seed.

    Examples
    --------
    >>> float(robustness(replicates=20).loc[2, "percent_converged"])
    100.0
    """
    layout, rows = Layout(np.arange(_SERIES)), {}
    for design, (n, abundance, errors, first, theta) in DESIGNS.items():
        logs = simulate_design(design, replicates, np.random.default_rng([seed, design]))
        logs -= logs.mean(axis=1, keepdims=True)
        samples = np.einsum("rti,rtj->rij", logs, logs) / (n - 1)
        values, converged = covariance_structure.fit(layout, layout.start(samples), samples, "ml")
        kept = converged & (values[:, _SERIES - 1 :] > 0).all(axis=1)
        outcomes = {
            "bias_lambda": values[kept, : _SERIES - 1].mean(axis=1) - 1,
            "bias_theta": (values[kept, _SERIES - 1 : -1] - _thetas(design)).mean(axis=1),
            "bias_phi": values[kept, -1] - 1,
            "percent_converged": 100.0 * kept,
        }
        row = {"n": n, "abundance": abundance, "errors": errors, "theta": theta, "first": first}
        for name, outcome in outcomes.items():
            row |= _mean(name, outcome)
        for name in ("bias_lambda", "bias_theta", "bias_phi"):
            row |= _mean(f"clipped_{name}", clipped(outcomes[name]))
        rows[design] = row
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("design")
