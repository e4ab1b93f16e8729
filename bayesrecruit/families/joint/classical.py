"""Each stock fitted by itself, as it usually is, beside the joint fit."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from bayesrecruit import display, parallel
from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.errors import SamplingError, listing
from bayesrecruit.families.arguments import checked
from bayesrecruit.families.joint import plots, sections
from bayesrecruit.families.joint.answer import by_year, gap_in_words
from bayesrecruit.families.joint.findings import best_curve, productivity
from bayesrecruit.families.joint.priors import capacity
from bayesrecruit.families.stock_recruit.model import StockRecruit
from bayesrecruit.inference.sampling import Sampler
from bayesrecruit.inference.verdicts import Gap
from bayesrecruit.modelling.draws import Array, Draws, as_columns, summarised
from bayesrecruit.presentation.brief import Brief
from bayesrecruit.presentation.section import Section
from bayesrecruit.progress import Progress
from bayesrecruit.results.comparison import Comparison
from bayesrecruit.results.fitting import fit_model

if TYPE_CHECKING:
    from bayesrecruit.families.joint.model import JointStockRecruit


class _Alone(NamedTuple):
    alpha: Array
    elpd: Array
    converged: bool


def slope(model: StockRecruit, draws: Draws, data: StockRecruitData) -> Array:
    """Draws of alpha, which not every curve reports."""
    few = 1e-9 * data["spawners"].min(keepdims=True)
    return model.log_curve(as_columns(draws), few, data)[:, 0] - np.log(few)


def _alone(model: StockRecruit, data: StockRecruitData, seed: int, sampler: Sampler) -> _Alone:
    fit = fit_model(model, data, seed, sampler)
    return _Alone(slope(model, fit.draws, data), fit.loo["elpd"].to_numpy(), fit.converged)


@dataclass(frozen=True, eq=False, repr=False)
class SeparateFits(display.Shown):
    """The result of ``separate_fits``.

    Attributes
    ----------
    table
        That of ``productivity``, with each stock's productivity ``alone``, and its ``elpd_gain``
        from the joint fit.
    gain
        The ``size`` of all those gains together, and its standard ``error``.
    """

    comparison: Comparison[JointStockRecruit]
    table: pd.DataFrame
    gain: Gap
    unconverged: list[str]
    level: float

    def answer(self) -> list[str]:
        """Whether the joint fit predicts better."""
        verdict = "about as well as separate fits do, "
        verdict += "leading" if self.gain.size > 0 else "trailing"
        if abs(self.gain.size) > 2 * self.gain.error:
            verdict = f"{'better' if self.gain.size > 0 else 'worse'} than separate fits do,"
        poor = f" The separate fit of {listing(self.unconverged)} did not converge."
        return [
            f"The joint fit predicts a missing year class {verdict} by {gap_in_words(self.gain)}."
            + poor * bool(self.unconverged)
        ]

    def plot(self, *, ax: Any = None) -> Any:
        """Each stock's productivity, alone and in the joint fit."""
        return plots.shrinkage(self.comparison, ax, self.level, self.table)

    def sections(self) -> list[Section]:
        """For ``report``."""
        section, fit = (
            sections.of_productivity(self.comparison, self.level),
            best_curve(self.comparison),
        )
        text = (
            " A stock with few years, or a narrow range of spawners, moves most towards the rest. "
            "The gain in LOO score is from predicting one of its year classes when the other "
            "stocks' are known, so it is no test of forecasts."
            + " The separate fits lack the table's priors for capacity."
            * bool(np.isfinite(capacity(fit.model.design(fit.data))[0]).any())
        )
        return [
            replace(
                section,
                text=section.text + text,
                table=self.table,
                plot=lambda figure: self.plot(ax=figure),
                points=self.answer(),
                brief=Brief(also=self.answer()),
            )
        ]

    def _card(self) -> display.Card:
        return display.Card(self.comparison.data.title, self.answer(), self.table.round(2))


@checked
def separate_fits(
    comparison: Comparison[JointStockRecruit], *, level: float = 0.95, progress: bool = False
) -> SeparateFits:
    """Fit the best curve to each stock by itself, and compare those fits with the joint one.

    Parameters
    ----------
    comparison, level
        A comparison or one fit, and the probability inside each interval.
    progress
        Whether to show each fit as it ends.

    Returns
    -------
    SeparateFits
        Its ``plot`` shows the shrinkage, and its ``answer`` the gain in LOO score.
    """
    fit = best_curve(comparison)
    design, found = fit.model.design(fit.data), {}
    own = {p.name for p in design.alone.parameters(next(iter(fit.data.stocks.values())))}
    model = design.alone.with_priors(**{k: v for k, v in fit.model.prior.items() if k in own})
    jobs = {
        name: partial(_alone, model, data, fit.seed, fit.sampler)
        for name, data in fit.data.stocks.items()
    }
    with Progress(progress, len(jobs)) as shown:
        for name, outcome in parallel.outcomes(
            jobs, fit.sampler.cores or parallel.default_workers()
        ):
            if isinstance(outcome, SamplingError):
                raise SamplingError(f"{name} could not be fitted by itself. {outcome}")
            if isinstance(outcome, Exception):
                raise outcome
            shown.step()
            found[name] = outcome
    alphas, scores, converged = zip(*(found[name] for name in jobs), strict=True)
    gains = fit.loo["elpd"].to_numpy() - np.concatenate(scores)
    alone = {"alone": np.exp(np.column_stack(alphas) + design.log_per_recruit)}
    further = pd.DataFrame(
        summarised(alone, level) | {"elpd_gain": np.bincount(design.stock, gains)}
    )
    poor = [name for name, sound in zip(jobs, converged, strict=True) if not sound]
    table = productivity(comparison, level=level).join(further)
    return SeparateFits(comparison, table, by_year(comparison, gains), poor, level)
