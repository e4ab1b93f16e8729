"""How the reference points and projections were made, in the words of a methods section."""

from __future__ import annotations

from bayesrecruit.advice import assumptions, long_run
from bayesrecruit.advice.ices_result import IcesPoints
from bayesrecruit.advice.noaa import NoaaPoints, name_of
from bayesrecruit.advice.options import CatchOptions
from bayesrecruit.advice.projection import Projection
from bayesrecruit.data.notices import spans
from bayesrecruit.presentation.challenges import joined
from bayesrecruit.presentation.numbers import number

_LONG_RUN = (
    f"Each of {long_run.DRAWS:,} posterior draws was simulated for {long_run.YEARS} years at each "
    f"F, with recruitment errors trimmed at 3 SD, and the last {long_run.COUNTED} years were kept."
)


def of_ices(points: IcesPoints) -> list[str]:
    notes = points.table["note"]
    return [
        "ICES reference points followed the method of EqSim (the R package msy), with the "
        "posterior in place of a bootstrap.",
        _LONG_RUN,
        *points.assumed,
        points.below_data,
        "Fmsy gave the greatest median landings, and its range 95% of them. Both were capped at "
        "Fp.05, the F with a 5% chance of a stock below Blim when F is cut below MSY Btrigger. "
        "Flim gave a 50% chance, with no assessment error.",
        f"Blim: {notes['blim']} Bpa: {notes['bpa']} MSY Btrigger: {notes['msy_btrigger']}",
    ]


def of_noaa(points: NoaaPoints) -> list[str]:
    life, proxy = points.life, name_of(points.proxy)
    years = life.resampled_years or life.years[-3:]
    biology = f"the average biology of {spans(years)}" if years else "the life history given"
    return [
        f"Spawners and landings per recruit used {biology}, and {proxy} was the proxy for Fmsy.",
        f"{assumptions.about_f(life, points.futures.in_mean)}.",
        _LONG_RUN,
        f"The stock counted as overfished below half of its median at {proxy}. Fmsy gave the "
        f"greatest median landings. The overfishing limit was the median catch at {proxy} in "
        f"{points.year}, and the P* catch was its {points.p_star:g} quantile.",
    ]


def of_options(options: CatchOptions) -> list[str]:
    return [
        f"The catch options ({joined(options.decision.index)}) applied from {options.year}, and "
        "all met the same simulated recruitment. An F acted through Baranov's equation. Risk was "
        f"the chance of a spawning stock below {number(options.limit)}."
    ]


def of_projection(future: Projection) -> list[str]:
    years = future.table["year"]
    return [
        f"The stock was projected at age from {years.min()} to {years.max()}, once for each "
        "posterior draw, with recruitment errors that went on from the youngest known year class.",
        *future.assumed,
    ]
