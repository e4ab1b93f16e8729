"""The paper's own method: weighted least squares, with bootstrap F tests and bands."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrecruit.data.abundance import AbundanceData
from bayesrecruit.errors import InputError
from bayesrecruit.families.arguments import checked
from bayesrecruit.families.mortality.damped_steps import DampedSteps
from bayesrecruit.families.mortality.estimates import estimates
from bayesrecruit.families.mortality.likelihood import integral
from bayesrecruit.modelling.draws import Array, interval

if TYPE_CHECKING:
    from bayesrecruit.families.mortality.model import MortalityAtAge

_ALPHA_RANGE = (0.05, 20.0)


class Regression:
    """One of the paper's models, fitted to many rows of log(N + 1) at once.

    The coefficients are each cohort's log N(t0), each level's M_R (or one for all), and for
    declining mortality each level's early loss and then alpha. All but alpha enter log N linearly.
    With the default errors, the paper's 1 is left out and its weights are the external ones alone.
    """

    def __init__(
        self, model: MortalityAtAge, data: AbundanceData, *, general: bool = False
    ) -> None:
        if model.levels not in ("shared", "groups", "separate"):
            raise InputError("Least squares needs levels that are shared, groups or separate.")
        if model.heavy_tails or model.changing_variance or model.year_effects or model.misageing:
            raise InputError(
                "Least squares has no heavy tails, changing variance, year effects or misageing. "
                "Turn those off."
            )
        model.validate(data)
        self.seen, self.paper = estimates(data), model.errors == "paper"
        self.declining, self.ages = model.declining or general, data["age"]
        self.cohort_of = self.seen.layout["cohort_of"]
        self.level_of, self.levels = model.level_of(data)
        self.late_of = self.level_of if general or not self.declining else 0 * self.level_of
        self.y = self.seen.logs(model.errors)
        design = self._design(np.array([2.0]))[0]
        # A cohort with one estimate leaves its own level unidentified, and uses up no freedom for
        # it.
        self.size = int(np.linalg.matrix_rank(design)) + self.declining
        if len(self.y) <= self.size:
            raise InputError(f"{model.name} has as many parameters as estimates. Use fewer levels.")

    def _columns(self, cohorts: Array) -> list[Array]:
        """For each estimate, where in a fit its start, its M_R and any early loss are."""
        late = len(self.level_of)
        early = late + self.late_of.max() + 1
        columns = [cohorts, late + self.late_of[cohorts], early + self.level_of[cohorts]]
        return columns[: 2 + self.declining]

    def _slopes(self, alpha: Array, ages: Array) -> list[Array]:
        """What multiplies each of those in log N, by (fit, estimate)."""
        start, shape = self.seen.youngest, (len(alpha), len(ages))
        slopes = [np.broadcast_to(1.0, shape), np.broadcast_to(start - ages, shape)]
        if self.declining:
            distinct, which = np.unique(np.append(ages, self.seen.oldest), return_inverse=True)
            lost = integral(np.log(distinct / start), alpha[:, None], np)
            slopes.append((-lost / lost[:, which[-1:]])[:, which[:-1]])
        return slopes

    def _slope_by_alpha(self, fits: Array, early: Array) -> Array:
        """Alpha acts only through the last of those, which is ``early``."""
        if not self.declining:
            return np.zeros(early.shape)
        nudged = self._slopes(fits[:, -1] + 1e-6, self.ages)[-1]
        return fits[:, self._columns(self.cohort_of)[-1]] * (nudged - early) / 1e-6

    def _design(self, alpha: Array) -> Array:
        columns, rows = self._columns(self.cohort_of), np.arange(len(self.ages))
        design = np.zeros((len(alpha), len(rows), columns[-1].max() + 1))
        for column, slope in zip(columns, self._slopes(alpha, self.ages), strict=True):
            design[:, rows, column] = slope
        return design

    def log_numbers(self, fits: Array, cohorts: Array, ages: Array) -> Array:
        pairs = zip(self._columns(cohorts), self._slopes(fits[:, -1], ages), strict=True)
        return reduce(np.add, [fits[:, column] * slope for column, slope in pairs])

    def expected(self, fits: Array) -> Array:
        return self._as_observed(self.log_numbers(fits, self.cohort_of, self.ages))

    def _as_observed(self, logs: Array) -> Array:
        return np.logaddexp(0, logs) if self.paper else logs

    def weights(self, expected: Array) -> Array:
        return self.seen.weights * (
            expected**2 if self.paper else np.ones_like(expected)
        )  # Equation 11

    def rss(self, fits: Array, y: Array) -> Array:
        expected = self.expected(fits)
        return (self.weights(expected) * (y - expected) ** 2).sum(axis=1)

    def fit_observed(self) -> Array:
        """The best of fits from several values of alpha."""
        alphas, y = np.array([0.5, 1.5, 3.0, 6.0]), np.tile(self.y, (4, 1))
        linear = (np.linalg.pinv(self._design(alphas)) @ y[..., None])[..., 0]
        fits = self.fit(y, np.column_stack([linear, alphas]))
        return fits[[np.argmin(self.rss(fits, y))]]

    def fit(self, y: Array, start: Array) -> Array:
        """Levenberg-Marquardt, with the weights renewed from the fitted values at each step.

        Minimising over the weights as well would reward a curve for falling to 0, where they
        vanish.
        """
        fits = np.array(np.broadcast_to(start, (len(y), start.shape[1])))
        damping, moving = np.full(len(y), 1e-3), np.arange(len(y))
        last = np.full(len(self.ages), fits.shape[1] - 1)
        steps = DampedSteps([*self._columns(self.cohort_of), last])
        for _ in range(200):
            now, target = fits[moving], y[moving]
            logs = self.log_numbers(now, self.cohort_of, self.ages)
            expected = self._as_observed(logs)
            weights, slopes = self.weights(expected), self._slopes(now[:, -1], self.ages)
            slopes.append(self._slope_by_alpha(now, slopes[-1]))
            if self.paper:
                bend = np.exp(logs - expected)
                slopes = [slope * bend for slope in slopes]
            trial = now + steps(slopes, weights, target - expected, damping[moving])
            trial[:, -1] = np.clip(trial[:, -1], *_ALPHA_RANGE)
            before, after = (
                (weights * (target - e) ** 2).sum(axis=1) for e in (expected, self.expected(trial))
            )
            better = after <= before
            fits[moving[better]] = trial[better]
            damping[moving] = np.clip(damping[moving] * np.where(better, 0.2, 10), 1e-9, 1e9)
            moving = moving[np.abs(before - after) > 1e-9 * before]
            if not len(moving):
                break
        return fits

    def resampled(
        self, fit: Array, around: Array, replicates: int, rng: np.random.Generator
    ) -> Array:
        """New data about the expected values ``around``, from this fit's residuals (Appendix A).

        They are rescaled to one variance, centred by cohort, inflated for the fitted parameters,
        and drawn within cohorts so that each is used equally often.
        """
        expected, n = self.expected(fit)[0], len(self.y)
        residuals = (self.y - expected) * np.sqrt(self.weights(expected) * n / (n - self.size))
        drawn = np.empty((replicates, n))
        for cohort in range(len(self.level_of)):
            rows = self.cohort_of == cohort
            pool = np.tile(residuals[rows] - residuals[rows].mean(), replicates)
            drawn[:, rows] = rng.permutation(pool).reshape(replicates, -1)
        y = around + drawn / np.sqrt(self.weights(around))
        return y.clip(0) if self.paper else y


@dataclass(frozen=True)
class FTest:
    """An extra-sum-of-squares test, with the columns of the paper's Tables 1 and 2."""

    parameters: int
    extra_df: int
    extra_ss: float
    full_df: int
    full_ss: float
    f_ratio: float
    p_value: float


def f_ratio(extra_ss: Any, extra_df: int, full_ss: Any, full_df: int) -> Any:
    """The extra mean square over the full model's."""
    return (extra_ss / extra_df) / (full_ss / full_df)


@checked
def f_test(
    reduced: MortalityAtAge,
    full: MortalityAtAge | None,
    data: AbundanceData,
    *,
    replicates: int = 999,
    seed: int = 0,
) -> FTest:
    """Whether a model fits worse than a larger one, with the bootstrap p-value of Appendix A.

    Parameters
    ----------
    reduced, data
        The smaller model, and the cohorts' abundance.
    full
        A model that contains ``reduced``. None takes Equation 5 with the same levels, which
        contains both constant and declining mortality.
    replicates, seed
        The number of bootstrap samples, and their seed.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> shared, separate = br.MortalityAtAge(levels="shared"), br.MortalityAtAge(levels="separate")
    >>> herring = br.datasets.simulated_herring()
    >>> br.mortality.f_test(shared, separate, herring, replicates=99).extra_df
    8
    """
    small, large = (
        Regression(reduced, data),
        Regression(full or reduced, data, general=full is None),
    )
    splits = len(set(zip(small.level_of, large.level_of, strict=True))) == len(set(large.level_of))
    same_curve = full is None or (small.declining == large.declining and small.paper == large.paper)
    if not (splits and same_curve and small.size < large.size):
        raise InputError("The full model must be larger than the reduced one, and contain it.")
    fits = small.fit_observed(), large.fit_observed()
    rng = np.random.default_rng(seed)
    y = np.vstack([small.y, large.resampled(fits[1], small.expected(fits[0])[0], replicates, rng)])
    small_ss, large_ss = (
        r.rss(r.fit(y, fit), y) for r, fit in zip((small, large), fits, strict=True)
    )
    extra_df, full_df = large.size - small.size, len(small.y) - large.size
    ratios = f_ratio(small_ss - large_ss, extra_df, large_ss, full_df)
    # The observed ratio counts as one of the draws, so that p is never 0.
    p_value = float((ratios >= ratios[0]).mean())
    extra = float(small_ss[0] - large_ss[0])
    return FTest(
        small.size, extra_df, extra, full_df, float(large_ss[0]), float(ratios[0]), p_value
    )


@checked
def least_squares(model: MortalityAtAge, data: AbundanceData) -> pd.Series:
    """The weighted least squares estimates, and their residual sum of squares as ``rss``.

    Parameters
    ----------
    model, data
        A model whose levels are shared, groups or separate, and its data.
    """
    regression = Regression(model, data)
    fit, cohorts = regression.fit_observed(), regression.seen.cohorts
    values = {f"log_start[{cohort}]": fit[0, i] for i, cohort in enumerate(cohorts)}
    rates = fit[:, len(cohorts) : -1]
    if model.declining:
        values |= {"M_R": rates[0, 0], "alpha": fit[0, -1]}
        rates = model.rates({"M_R": rates[:, 0], "alpha": fit[:, -1]}, data, rates[:, 1:])
    name = "M_t0" if model.declining else "M"
    values |= {
        f"{name}[{level}]": rate for level, rate in zip(regression.levels, rates[0], strict=True)
    }
    return pd.Series({**values, "rss": regression.rss(fit, regression.y[None])[0]})


@checked
def bootstrap_survival(
    model: MortalityAtAge,
    data: AbundanceData,
    *,
    to_age: Any = None,
    replicates: int = 999,
    level: float = 0.95,
    seed: int = 0,
) -> pd.DataFrame:
    """Each level's least squares survival to each age, with the bootstrap band of Appendix B.

    Parameters
    ----------
    model, data
        A model whose levels are shared, groups or separate, and its data.
    to_age
        One age or several. By default the model's own, or else the oldest seen.
    replicates, level, seed
        The number of bootstrap samples, the share inside the band, and their seed.
    """
    regression = Regression(model, data)
    seen, fit = regression.seen, regression.fit_observed()
    y = regression.resampled(
        fit, regression.expected(fit)[0], replicates, np.random.default_rng(seed)
    )
    fits = np.vstack([fit, regression.fit(y, fit)])
    ages = np.append(seen.youngest, (model.to_age or seen.oldest) if to_age is None else to_age)
    parts = {}
    for i, name in enumerate(regression.levels):
        logs = regression.log_numbers(
            fits, np.full(len(ages), np.argmax(regression.level_of == i)), ages
        )
        logs = logs[:, 1:] - logs[:, :1]
        _, lower, upper = interval(logs[1:], level)
        with np.errstate(over="ignore"):  # a cohort that seems to grow may have no upper bound
            parts[name] = np.exp(
                pd.DataFrame({"estimate": logs[0], "lower": lower, "upper": upper}, ages[1:])
            )
    return pd.concat(parts, names=["level", "age"])
