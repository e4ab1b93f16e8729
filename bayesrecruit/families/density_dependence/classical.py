"""The paper's own method: a covariance structure for successive year classes (Appendix 1)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesrecruit import display
from bayesrecruit.data.surveys import SurveyData
from bayesrecruit.errors import InputError, require_choice
from bayesrecruit.families.arguments import checked
from bayesrecruit.families.density_dependence import covariance_structure
from bayesrecruit.modelling.draws import Array

if TYPE_CHECKING:
    from bayesrecruit.families.density_dependence.model import DensityDependence

_JOINT_DRAWS = 10_000  # as in the paper


@dataclass(frozen=True, eq=False)
class Layout:
    """The parameters in order: free lambdas, thetas, phi, then with ``lagged`` the lag-1
    covariance of year classes and the error covariance of each pair in ``shared``."""

    groups: Array
    lagged: bool = False
    shared: Sequence[tuple[int, int]] = ()

    @property
    def phi(self) -> int:
        return int(self.groups.max()) + len(self.groups)

    def __call__(self, values: Array) -> Array:
        p, free = len(self.groups), self.groups.max()
        one = np.ones((*values.shape[:-1], 1))
        lambdas = np.concatenate([one, values[..., :free]], axis=-1)[..., self.groups]
        outer = lambdas[..., :, None] * lambdas[..., None, :]
        same = outer * values[..., self.phi, None, None] + values[
            ..., free : self.phi, None
        ] * np.eye(p)
        if not self.lagged:
            return same
        # Age a of a year class is caught with age a + 1 of the one before, so this block is not
        # symmetric, whatever Appendix 1 prints.
        lag = outer * values[..., self.phi + 1, None, None]
        for k, (young, old) in enumerate(self.shared):
            lag[..., young, old] += values[..., self.phi + 2 + k]
        return np.block([[same, lag], [np.swapaxes(lag, -1, -2), same]])

    def start(self, samples: Array) -> Array:
        variances = np.einsum("nii->ni", samples)[:, : len(self.groups)]
        firsts = np.unique(self.groups, return_index=True)[1]
        scales = np.sqrt(variances[:, firsts])
        extra = np.zeros((len(samples), self.lagged + len(self.shared)))
        return np.hstack(
            [scales[:, 1:] / scales[:, :1], variances / 2, scales[:, :1] ** 2 / 2, extra]
        )


@dataclass(frozen=True, eq=False, repr=False)
class CovarianceFit(display.Shown):
    """The result of ``covariance_fit``.

    Attributes
    ----------
    table
        ``estimate`` and ``standard_error`` by parameter, and ``p_value`` for beta and each rho.
    n
        The number of rows behind the sample covariance.
    p_joint
        The paper's P(lambda > 1): the chance that not every free lambda is below 1.
    notices
        Reasons to distrust the fit, such as a negative variance.
    """

    table: pd.DataFrame
    n: int
    p_joint: float
    converged: bool
    notices: tuple[str, ...]

    def _card(self) -> display.Card:
        title = f"Covariance structure on {self.n} rows; P(lambda > 1) = {self.p_joint:.3f}"
        return display.Card(title, self.notices, self.table)


@checked
def covariance_fit(
    model: DensityDependence, data: SurveyData, *, rows: str = "complete", method: str = "ml"
) -> CovarianceFit:
    """Fit a model as the paper did, with its ties, beta and year effects.

    Nothing keeps a variance above 0 or a correlation below 1, and most year classes are counted
    twice, so the standard errors are too small. It is here to compare with published fits.

    Parameters
    ----------
    model, data
        The model, and its data.
    rows
        ``complete`` year classes only, or ``pairwise`` for every pair of values.
    method
        ``ml``, ``wls`` (weighted by the inverse sample covariance) or ``uls`` (unweighted).

    Examples
    --------
    >>> import bayesrecruit as br
    >>> cod = br.datasets.north_sea_cod()
    >>> fit = br.density_dependence.covariance_fit(br.DensityDependence(), cod)
    >>> fit.n, round(float(fit.table.loc["lambda[IYFS_1]", "estimate"]), 2)
    (11, 0.5)
    """
    require_choice("rows", rows, ("complete", "pairwise"))
    require_choice("method", method, covariance_structure.METHODS)
    if model.random_survival or model.drift:
        raise InputError("The paper's method has no random survival or drift. Turn those off.")
    model.validate(data)
    series = model.series(data)
    about, table = series.about, series.by_year_class()
    position = {key: i for i, key in enumerate(zip(about["survey"], about["age"], strict=True))}
    shared = [(i, position[s, a + 1]) for (s, a), i in position.items() if (s, a + 1) in position]
    lagged = model.autocorrelated or model.year_effects
    layout = Layout(model.groups(data), lagged, shared if model.year_effects else ())
    if lagged:
        table = pd.concat([table, table.shift(1)], axis=1, ignore_index=True).iloc[1:]
    sample, n, notices = _sample(table.dropna() if rows == "complete" else table, rows, method)

    free = np.ones(layout.start(sample[None]).shape[1], bool)
    if lagged and not model.autocorrelated:
        free[layout.phi + 1] = False
    spread = np.eye(len(free))[free]

    def matrix(values: Array) -> Array:
        return layout(values @ spread)

    values, converged = covariance_structure.fit(
        matrix, layout.start(sample[None])[:, free], sample[None], method
    )
    covariance = (
        spread.T @ covariance_structure.covariance(matrix, values[0], sample, method, n) @ spread
    )
    values = values[0] @ spread
    result = _table(layout, values, covariance, list(about.index), model.autocorrelated)
    if not converged[0]:
        notices.append("The fit did not converge. Do not use it.")
    if (values[layout.groups.max() : layout.phi + 1] < 0).any():
        notices.append("A variance came out negative. The paper rejects such fits.")
    if (result["estimate"][result.index.str.match("rho|beta")].abs() > 1).any():
        notices.append("A correlation came out beyond 1, which this method does not prevent.")
    k = layout.groups.max()
    p_joint = np.nan
    if k:
        rng = np.random.default_rng(0)
        lambdas = rng.multivariate_normal(
            values[:k], covariance[:k, :k], _JOINT_DRAWS, check_valid="ignore"
        )
        p_joint = float((lambdas > 1).any(axis=1).mean())
    return CovarianceFit(result, n, p_joint, bool(converged[0]), tuple(notices))


def _sample(table: pd.DataFrame, rows: str, method: str) -> tuple[Array, int, list[str]]:
    n = int(table.count().min())
    sample = table.cov(min_periods=3).to_numpy() if n >= 3 else np.full((1, 1), np.nan)
    if not np.isfinite(sample).all() or (
        rows == "complete" and n <= len(sample) and method != "uls"
    ):
        other = "rows='pairwise', or " if rows == "complete" else ""
        raise InputError(
            f"Too few year classes are seen by all {table.shape[1]} columns of the paper's method "
            f"({n} {rows} rows). Use {other}fewer series."
        )
    least = np.linalg.eigvalsh(sample)[0]
    if least > 1e-9 or method == "uls":
        return sample, n, []
    ridge = 1e-3 * np.trace(sample) / len(sample) - least
    notice = (
        f"The sample covariance was not positive definite; {ridge:.3g} was added to its diagonal."
    )
    return sample + ridge * np.eye(len(sample)), n, [notice]


def _table(
    layout: Layout, values: Array, covariance: Array, names: list[str], beta: bool
) -> pd.DataFrame:
    from scipy.special import ndtr

    errors = np.sqrt(np.abs(np.diag(covariance)))
    free, phi = layout.groups.max(), layout.phi
    plain = {f"lambda[{name}]": g - 1 for name, g in zip(names, layout.groups, strict=True) if g}
    plain |= {f"theta[{name}]": free + i for i, name in enumerate(names)} | {"phi": phi}
    rows = {name: (values[i], errors[i], np.nan) for name, i in plain.items()}
    # A correlation is tested through its covariance, as in the paper.
    scales = {"beta": (phi + 1, values[phi])} if beta else {}
    for k, (young, old) in enumerate(layout.shared):
        product = values[free + young] * values[free + old]
        scales[f"rho[{names[young]}, {names[old]}]"] = (
            phi + 2 + k,
            product**0.5 if product > 0 else np.nan,
        )
    for name, (i, scale) in scales.items():
        rows[name] = (values[i] / scale, np.nan, 2 * ndtr(-abs(values[i]) / errors[i]))
    columns = ["estimate", "standard_error", "p_value"]
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="parameter"), columns)
