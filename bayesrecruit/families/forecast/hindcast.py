"""Forecasts made again with only what was known at the time, and their scores."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit import display
from bayesrecruit.data.surveys import SurveyData
from bayesrecruit.errors import InputError
from bayesrecruit.families.arguments import checked
from bayesrecruit.families.comparing import compare
from bayesrecruit.families.forecast.base import YearClassModel
from bayesrecruit.families.forecast.blended import YearClassForecast
from bayesrecruit.families.forecast.classical import at_maximum
from bayesrecruit.families.forecast.findings import design_of
from bayesrecruit.families.forecast.rct3 import log_table, rct3
from bayesrecruit.inference.sampling import Sampler
from bayesrecruit.modelling.draws import Array, interval
from bayesrecruit.presentation import canvas
from bayesrecruit.progress import Progress
from bayesrecruit.results.comparison import Comparison

OURS = "bayesrecruit"
_DRAWS = 4000


@checked
def retrospective(
    model: YearClassModel,
    data: SurveyData,
    last_years: Iterable[int],
    *,
    ml: bool = False,
    seed: int | None = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """One model's forecasts with the data cut at each year, as in the paper's Table 5.

    Each cut keeps that year's surveys, and the stock estimate up to the year before.

    Parameters
    ----------
    model, data
        A year-class model, and its data.
    last_years
        The last survey year of each cut.
    ml
        Refit by maximum likelihood, as the paper did. The intervals then leave out the
        uncertainty of the parameters.
    seed, level
        The sampler's seed, and the probability inside each interval.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> cod = br.datasets.icelandic_cod()
    >>> table = br.forecast.retrospective(br.YearClassStrength(), cod, [1998], ml=True)
    >>> table["year_class"].tolist()
    [1994, 1995, 1996, 1997]
    """
    parts = []
    for year in last_years:
        known = data.until(year)
        if ml:
            fitted, draws = at_maximum(model, known, 5 * _DRAWS)
            rng = np.random.default_rng(seed)
            draws["log_numbers"] = fitted.log_numbers(draws, known, rng).values
            table = fitted.predictive(draws, known, rng).table(level)
        else:
            table = model.fit(known, seed=seed).predict(level=level)
        coming = table["year_class"] > table["year_class"][table["assessed"].notna()].max()
        parts.append(table[coming].drop(columns="assessed").assign(last_year=year))
    return pd.concat(parts).set_index("last_year").reset_index()


def crps(draws: Array, truth: float) -> float:
    """The continuous ranked probability score of a forecast given as draws. Lower is better."""
    ordered, n = np.sort(draws), len(draws)
    return float(np.abs(ordered - truth).mean() - ordered @ (2 * np.arange(n) - n + 1) / n**2)


@dataclass(frozen=True, eq=False, repr=False)
class Hindcast(display.Shown):
    """The result of ``hindcast``. ``table`` has a row for each method, cut and year class."""

    table: pd.DataFrame
    level: float
    simulated: bool = False

    @property
    def scores(self) -> pd.DataFrame:
        """By method, in logs: RMSE, mean CRPS and interval coverage.

        ``mohns_rho`` is the mean of forecast / later estimate - 1. ``converged`` is the share of
        forecasts for which every fit passed its sampling checks.
        """
        error = self.table["log_forecast"] - self.table["log_truth"]
        rows = self.table.assign(squared=error**2, relative=np.expm1(error))
        scores = rows.groupby("method", sort=False).agg(
            n=("crps", "size"),
            rmse=("squared", lambda squares: squares.mean() ** 0.5),
            crps=("crps", "mean"),
            coverage=("covered", "mean"),
            mohns_rho=("relative", "mean"),
            converged=("converged", "mean"),
        )
        return scores

    def plot(self, *, ax: Any = None) -> Any:
        """Each method's first forecast of each year class, with the later stock estimate."""
        (ax,) = canvas.panels(ax)
        first = self.table.sort_values("last_year", kind="stable").drop_duplicates(
            ["method", "year_class"]
        )
        for i, (method, rows) in enumerate(first.groupby("method", sort=False)):
            ends = (np.exp(rows[name]) for name in ("log_forecast", "log_lower", "log_upper"))
            if method != "running mean":
                label = f"{method}, {self.level:.0%}"
                canvas.whiskers(
                    ax, rows["year_class"] + 0.3 * i - 0.15, *ends, label=label, **canvas.style(i)
                )
        ax.plot(
            rows["year_class"],
            np.exp(rows["log_truth"]),
            "_",
            markersize=14,
            color=canvas.INK,
            label="Later estimate",
        )
        ax.set(xlabel="Year class", ylabel="Recruits" + " (simulated data)" * self.simulated)
        canvas.log_axis(ax)
        canvas.whole_years(ax)
        canvas.legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
        return ax

    def _card(self) -> display.Card:
        title = f"Hindcast with {self.level:.0%} intervals" + " on simulated data" * self.simulated
        return display.Card(title, (), self.scores)


@checked
def hindcast(
    data: SurveyData,
    last_years: Iterable[int],
    *,
    models: Sequence[YearClassModel]
    | Callable[[SurveyData], Sequence[YearClassModel]] = YearClassForecast.candidates,
    seed: int | None = None,
    sampler: Sampler | None = None,
    level: float = 0.9,
    progress: bool = False,
    challenge: bool = True,
) -> Hindcast:
    """Score the forecast against RCT3 and the running mean.

    At each cut the models, their priors and their weights all come from the data up to then.
    The truth is the stock estimate in the full data, so our forecasts include that estimate's
    error. RCT3 is taken as normal with its internal standard error, and the running mean as
    normal with the spread of past log recruitment.

    Parameters
    ----------
    data
        The surveys and the stock estimate.
    last_years
        The last survey year of each cut.
    models
        The models, or a function that gives them for the data at each cut. By default it is the
        default forecast. Pass ``YearClassStrength.candidates`` for the paper's forms.
    challenge
        Whether the rivals at a cut join its forecast, as in ``compare``.
    seed, sampler, progress
        As for ``compare``.
    level
        The probability inside each interval.
    """
    parts, years = [], list(last_years)
    with Progress(progress, len(years)) as shown:
        for year in years:
            shown.step(f"Hindcast from {year}")
            known = data.until(year)
            chosen = models(known) if callable(models) else models
            comparison = compare(
                chosen,
                known,
                seed=seed,
                sampler=sampler,
                leave_future_out=False,
                challenge=challenge and len(chosen) > 1,  # no rival joins a lone model
            )
            parts.append(scored(comparison, data, year, level))
    if all(part.empty for part in parts):
        raise InputError(
            "No year class forecast in those years was later assessed. Choose earlier years."
        )
    table = pd.concat([part for part in parts if not part.empty], ignore_index=True)
    return Hindcast(table, level, data.simulated)


def scored(
    comparison: Comparison[YearClassModel], later: SurveyData, year: int, level: float
) -> pd.DataFrame:
    """Each method's forecasts from one cut, held against the stock estimate in ``later`` data."""
    from scipy.special import ndtri

    normal = ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS)
    known, design = comparison.data, design_of(comparison)
    truth, past = (log_table(data, design.recruit_age)[0] for data in (later, known))
    baseline = rct3(known, recruit_age=design.recruit_age).set_index("year_class")
    rows = []
    for born in baseline.index.intersection(truth.index).intersection(design.coming):
        centre, error = baseline.loc[born, ["log_forecast", "internal_se"]]
        forecasts = {
            OURS: np.log(comparison.prediction(year_class=born, as_assessed=True).draws[:, 0]),
            "RCT3": centre + error * normal,
            "running mean": past.mean() + past.std() * normal,
        }
        for method, draws in forecasts.items():
            _, lower, upper = interval(draws, level)
            forecast = draws.mean(), draws.std(), lower, upper
            outcome = truth[born], crps(draws, truth[born]), lower <= truth[born] <= upper
            sound = method != OURS or comparison.converged
            rows.append((method, year, born, *forecast, *outcome, sound))
    columns = (
        "method last_year year_class log_forecast log_sd log_lower log_upper log_truth crps "
        "covered converged"
    )
    return pd.DataFrame(rows, columns=columns.split())
