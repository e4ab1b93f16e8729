"""Maximum likelihood, from the same compiled density that is sampled."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.inference.density import Density
from bayesrecruit.modelling.draws import Array, Draws, Quantity, columns_of
from bayesrecruit.modelling.priors import Parameter, with_fixed

_EDGE = 16.0  # in the unbounded space: how far the search may go towards a bound
_NEAR_EDGE = 5.0
_STEP = 1e-5


@dataclass(frozen=True, eq=False, repr=False)
class MaximumLikelihood:
    """A maximum likelihood fit.

    Attributes
    ----------
    table
        ``estimate`` and ``standard_error`` by parameter. An estimate at the edge of its range has
        no standard error.
    log_likelihood, n, k
        The maximum, the number of observations and the number of estimated parameters.
    converged
        False where the likelihood has no finite peak, or the search did not reach it.
    """

    table: pd.DataFrame
    log_likelihood: float
    n: int
    k: int
    converged: bool

    @property
    def estimates(self) -> pd.Series:
        return self.table["estimate"]

    @property
    def standard_errors(self) -> pd.Series:
        return self.table["standard_error"]

    @property
    def aicc(self) -> float:
        """Brodziak et al. (2001), Equation 13. NaN without a peak or with too few observations."""
        spare = self.n - self.k - 1
        if spare <= 0 or not self.converged:
            return np.nan
        return -2 * self.log_likelihood + 2 * self.k + 2 * self.k * (self.k + 1) / spare

    def _headline(self) -> str:
        warning = "" if self.converged else " (NO MAXIMUM FOUND)"
        return (
            f"log likelihood {self.log_likelihood:.3f}, AICc {self.aicc:.3f}, n {self.n}{warning}"
        )

    def __repr__(self) -> str:
        return f"{self._headline()}\n{self.table}"

    def _repr_html_(self) -> str:
        return f"<p>{self._headline()}</p>{self.table.to_html()}"


def as_draws(parameters: Sequence[Parameter], fit: MaximumLikelihood, count: int = 1) -> Draws:
    """The estimates in the form of ``count`` identical draws."""
    draws = {}
    for p in parameters:
        if p.fixed is None:
            labels = [f"{p.name}[{label}]" for label in p.labels] if p.dim else p.name
            draws[p.name] = np.full((count, *p.shape), np.asarray(fit.estimates[labels]))
    return with_fixed(parameters, draws)


def maximise(density: Density, *, starts: int, n: int) -> MaximumLikelihood:
    """The highest peak found from that many ``starts``. ``n`` is the sample size of AICc."""
    search = _Search(density)
    with np.errstate(all="ignore"):
        best, converged = search.highest_peak(starts)
        table = search.table(best)
    peak = search.likelihood(best)[0] if converged else np.nan
    return MaximumLikelihood(table, peak, n, density.size, converged)


class _Search:
    """It works in the sampler's unbounded space, where a bound lies at an infinite distance."""

    def __init__(self, density: Density) -> None:
        self.density, self.likelihood = density, density.gradient(prior_weight=0.0)
        self.lower, self.upper = np.full(density.size, -np.inf), np.full(density.size, np.inf)
        for parameter in density.free:
            bounds = np.isfinite(parameter.support)
            self.lower[density.places[parameter.name]] = -_EDGE if bounds.any() else -np.inf
            self.upper[density.places[parameter.name]] = _EDGE if bounds.all() else np.inf

    def _loss(self, point: Array) -> tuple[float, Array]:
        total, gradient = self.likelihood(np.array(point))
        finite = np.isfinite(total) and np.isfinite(gradient).all()
        return (-total, -gradient) if finite else (1e20, np.zeros(len(point)))

    def _climb(self, start: Array, **options: float) -> Any:
        from scipy.optimize import Bounds, minimize

        bounds, options = Bounds(self.lower, self.upper), {"maxcor": 30, **options}
        return minimize(
            self._loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )

    def highest_peak(self, starts: int) -> tuple[Array, bool]:
        """A likelihood can spike to infinity where one value is fitted exactly and its variance
        vanishes. As usual, the estimate is the highest true peak. Where every start leads to a
        spike, that peak may have another variance at 0, so each is put there in turn.
        """
        points = self.density.starts(starts, np.random.default_rng(0), 0.9)
        scales = np.isfinite(self.lower) & np.isinf(self.upper)
        on_edges = np.where(np.eye(len(scales), dtype=bool), self.lower, points[0])[scales]
        tried = []
        for group in (points, on_edges):
            for climb in sorted(map(self._climb, group), key=lambda climb: climb.fun):
                if self._is_peak(best := self._polished(climb.x)):
                    return best, True
                tried.append(climb.x)
        return tried[0], False

    def _polished(self, point: Array) -> Array:
        from scipy.optimize import Bounds, minimize

        # Near a bound this space is flat. So the climb starts again where there is still a slope,
        # and what then stays near one is put on it if that costs nothing.
        inner = self.lower + _EDGE - _NEAR_EDGE, self.upper - _EDGE + _NEAR_EDGE
        best = self._climb(np.clip(point, *inner), ftol=1e-15, gtol=1e-8, maxiter=3000).x
        for i in np.flatnonzero((best < inner[0]) | (best > inner[1])):
            on_edge = best.copy()
            on_edge[i] = np.sign(best[i]) * _EDGE
            best = on_edge if self._loss(on_edge)[0] < self._loss(best)[0] + 1e-8 else best
        if self._is_peak(best) or self._is_spike(best):
            return best
        # A peak on a kink, as at a hockey stick's breakpoint, defeats gradient methods.
        return minimize(
            lambda point: self._loss(point)[0],
            best,
            method="Nelder-Mead",
            bounds=Bounds(self.lower, self.upper),
            options={"xatol": 1e-9, "fatol": 1e-11, "maxfev": 4000},
        ).x

    def _on_edge(self, point: Array) -> Array:
        return (point <= self.lower) | (point >= self.upper)

    def _is_spike(self, point: Array) -> bool:
        """Whether the likelihood still climbs at a bound, where a finite one would level off."""
        return bool((np.abs(self._loss(point)[1][self._on_edge(point)]) > 0.02).any())

    def _is_peak(self, point: Array) -> bool:
        """Whether the likelihood is finite here, and rises in no direction."""
        steps = _STEP * np.eye(len(point))
        here, *nearby = (self.likelihood(p)[0] for p in (point, *(point + steps), *(point - steps)))
        return bool((np.array(nearby) - here < 0.02 * _STEP).all())

    def table(self, best: Array) -> pd.DataFrame:
        """Standard errors from the Hessian, carried to each quantity by the delta method."""
        inside = np.flatnonzero(~self._on_edge(best))
        steps = _STEP * np.eye(len(best))[inside]
        points = np.vstack([best, best + steps, best - steps])

        def differences(columns: Array) -> Array:
            return (columns[1 : 1 + len(inside)] - columns[1 + len(inside) :]) / (2 * _STEP)

        hessian = differences(np.array([self.likelihood(point)[1] for point in points]))[:, inside]
        information = -(hessian + hessian.T) / 2
        values: dict[str, Quantity] = self.density.evaluate(points).values
        reported = columns_of({name: values[name] for name in self.density.reported})
        columns = np.column_stack(list(reported.values()))
        errors = np.full(len(reported), np.nan)
        if len(inside) and np.isfinite(information).all():
            curvatures, directions = np.linalg.eigh(information)
            if curvatures[0] > 0:
                errors = np.sqrt((1 / curvatures) @ (directions.T @ differences(columns)) ** 2)
        return pd.DataFrame(
            {"estimate": columns[0], "standard_error": np.where(errors > 0, errors, np.nan)},
            index=pd.Index(list(reported), name="parameter"),
        )
