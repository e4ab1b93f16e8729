"""How the forecast would have done in past years, beside the usual methods."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit import display, parallel
from bayesrecruit.data.choices import Years, whole_numbers
from bayesrecruit.data.notices import spans
from bayesrecruit.data.returns import ReturnData
from bayesrecruit.errors import InputError
from bayesrecruit.families.arguments import checked
from bayesrecruit.families.run_forecast.classical import baselines
from bayesrecruit.families.run_forecast.model import RunForecast
from bayesrecruit.inference.compiling import exclusively
from bayesrecruit.inference.sampling import Sampler
from bayesrecruit.modelling.draws import Array, checked_seed, interval, require_level
from bayesrecruit.modelling.priors import with_fixed
from bayesrecruit.presentation import canvas
from bayesrecruit.presentation.brief import Brief
from bayesrecruit.presentation.section import Section
from bayesrecruit.progress import Progress
from bayesrecruit.results.comparison import Comparison

OURS = "bayesrecruit"
_LEAST_HISTORY, _USUAL_YEARS = 12, 15
# One median and interval need far fewer draws than a fit does.
_SHORT = Sampler(draws=250, tune=200, chains=2, retry=False)
_FUTURES = 4  # for each draw
_HEADINGS = {
    "method": "Method",
    "return_year": "Year",
    "observed": "The run",
    "median": "Forecast",
    "n": "Years",
    "mean_abs_log_error": "Mean absolute log error",
    "bias": "Mean log error (above 0 is too high)",
    "coverage": "Share inside the interval",
}


@dataclass(frozen=True, eq=False, repr=False)
class Hindcast(display.Shown):
    """The result of ``hindcast``.

    Attributes
    ----------
    table
        ``return_year, method, median, lower, upper, observed, converged``, for the total run. The
        usual methods have no interval.
    """

    table: pd.DataFrame
    level: float
    simulated: bool

    @property
    def scores(self) -> pd.DataFrame:
        """By method: ``n, mean_abs_log_error, bias, coverage, converged``. The bias is in logs."""
        table = self.table
        error = np.log(table["median"].clip(lower=1e-3 * table["observed"]) / table["observed"])
        inside = table["observed"].between(table["lower"], table["upper"]).astype(float)
        rows = table.assign(
            error=error, size=error.abs(), inside=inside.mask(table["lower"].isna())
        )
        return rows.groupby("method", sort=False).agg(
            n=("error", "size"),
            mean_abs_log_error=("size", "mean"),
            bias=("error", "mean"),
            coverage=("inside", "mean"),
            converged=("converged", "mean"),
        )

    def answer(self) -> list[str]:
        """The scores, in a sentence or two."""
        scores, years = self.scores, self.table["return_year"]
        errors, ours = scores["mean_abs_log_error"], scores.loc[OURS]
        others = " and ".join(
            f"{error:.2f} for the {name}" for name, error in errors.drop(OURS).items()
        )
        text = (
            f"Forecasting {spans(years)} from earlier years alone, its mean absolute log error was "
            f"{errors[OURS]:.2f}, against {others}. Its {self.level * 100:g}% intervals held "
            f"{ours['coverage'] * ours['n']:.0f} of the {ours['n']:.0f} runs."
        )
        if len(poor := years[~self.table["converged"]]):
            text += f" The fits for {spans(poor)} did not converge."
        return [text]

    def plot(self, *, ax: Any = None) -> Any:
        """Each method's forecasts, and the runs that came."""
        (ax,) = canvas.panels(ax)
        for i, (method, rows) in enumerate(self.table.groupby("method", sort=False)):
            look: dict[str, Any] = {"label": str(method).capitalize(), **canvas.style(i)}
            if method == OURS:
                look["label"] = f"Forecast, {self.level:.0%} interval"
                canvas.whiskers(
                    ax, rows["return_year"], rows["median"], rows["lower"], rows["upper"], **look
                )
            else:
                ax.plot(
                    rows["return_year"] + 0.4 * i - 0.6,
                    rows["median"],
                    linestyle="none",
                    markersize=3.5,
                    **look,
                )
        ax.plot(
            rows["return_year"],
            rows["observed"],
            "_",
            markersize=13,
            color=canvas.INK,
            label="The run",
        )
        ax.set(xlabel="Year", ylabel="Total run" + " (simulated data)" * self.simulated)
        canvas.log_axis(ax)
        canvas.whole_years(ax)
        canvas.legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4)
        return ax

    def _card(self) -> display.Card:
        title = "Hindcast" + " on simulated data" * self.simulated
        return display.Card(title, self.answer(), self.scores)


@exclusively()
def next_run(model: RunForecast, data: ReturnData, seed: int) -> tuple[Array, bool]:
    """Draws of next year's fish at each age from a short run, and whether to trust them."""
    density, seeds = model.density(data), np.random.SeedSequence([seed, data.next_year])
    for sampler in (_SHORT, replace(_SHORT, draws=1000, tune=500, target_accept=0.95)):
        run = model.nuts(density, sampler).sample(seeds)
        if sound := run.r_hat < 1.05 and run.statistics["diverging"].mean() < 0.01:
            break
    found = {name: np.repeat(q.values, _FUTURES, axis=0) for name, q in run.found.values.items()}
    states = model.latent(with_fixed(density.parameters, found), data, np.random.default_rng(seeds))
    return states["next_run"].values, bool(sound)


def _chosen(data: ReturnData, years: Years) -> list[int]:
    runs = data.runs[data.runs > 0]
    possible = [y for y in runs.index[_LEAST_HISTORY:] if data.before(y).next_year == y]
    wanted = whole_numbers(years, "--hindcast")
    if wanted is None:
        chosen = possible[-_USUAL_YEARS:]
    else:
        chosen = [y for y in possible if y in wanted or (len(wanted) == 1 and y > min(wanted))]
    if not chosen:
        raise InputError(
            f"{data.source} has no such year to hindcast. Each needs a whole run, and "
            f"{_LEAST_HISTORY} before it. It has {spans(possible) or 'none'}."
        )
    return chosen


@checked
def hindcast(
    data: ReturnData,
    years: Years = None,
    *,
    model: RunForecast | None = None,
    seed: int | None = None,
    level: float = 0.8,
    cores: int | None = None,
    progress: bool = False,
) -> Hindcast:
    """Forecast past runs from the years before each, beside the ``baselines``.

    Parameters
    ----------
    data
        The returns.
    years
        Those to forecast, such as ``"2005-2020"``. One year means from then on. By default the last
        15. A year needs twelve runs before it.
    model
        By default ``RunForecast()``. It is fitted afresh for each year, with short chains.
    seed, progress
        As for ``compare``.
    level
        The probability inside each interval.
    cores
        How many years to fit side by side. By default one for each core.

    Returns
    -------
    Hindcast
        Its ``scores``, ``table`` and ``plot``.
    """
    require_level(level)
    model, seed = model or RunForecast(), checked_seed(seed)
    known = {year: data.before(year) for year in _chosen(data, years)}
    jobs = {year: partial(next_run, model, cut, seed) for year, cut in known.items()}
    rows = {}
    with Progress(progress, len(jobs)) as shown:
        workers = (cores or parallel.default_workers()) if model.built_in else 1
        for year, outcome in parallel.outcomes(jobs, workers):
            shown.step(f"Hindcast of {year}")
            if isinstance(outcome, Exception):
                raise outcome
            (fish, sound), run = outcome, data.runs[year]
            rows[year] = [(year, OURS, *interval(fish.sum(axis=1), level), run, sound)] + [
                (year, method, value, np.nan, np.nan, run, True)
                for method, value in baselines(known[year]).items()
            ]
    columns = ["return_year", "method", "median", "lower", "upper", "observed", "converged"]
    table = pd.DataFrame([row for year in known for row in rows[year]], columns=columns)
    return Hindcast(table, level, data.simulated)


@dataclass(frozen=True)
class Hindcasting:
    """A ``hindcast`` as parts of a report, for ``report`` or as the ``advice`` of a ``batch``.

    Parameters
    ----------
    years, progress
        As for ``hindcast``.
    """

    years: Years = None
    progress: bool = field(default=False, repr=False)

    def __post_init__(self) -> None:
        whole_numbers(self.years, "--hindcast")

    def digest(self) -> str:
        return repr(self)

    def sections(
        self, comparison: Comparison[RunForecast], *, level: float = 0.95
    ) -> list[Section]:
        """Its intervals are of 80% whatever the ``level``: so few years can test no wider."""
        fit = comparison.best
        past = hindcast(
            fit.data,
            self.years,
            model=fit.model,
            seed=fit.seed,
            cores=fit.sampler.cores,
            progress=self.progress,
        )
        return [
            Section(
                "How it would have done",
                "An error of 0.4 in logs is a factor of 1.5. The past is seen here as it is now "
                "reconstructed, which flatters every method a little.",
                past.scores.reset_index(),
                "hindcast_scores.csv",
                lambda figure: past.plot(ax=figure),
                brief=Brief(trust=past.answer()),
                points=past.answer(),
                headings=_HEADINGS,
            ),
            Section(
                "Each hindcast", "", past.table, "hindcast.csv", appendix=True, headings=_HEADINGS
            ),
        ]
