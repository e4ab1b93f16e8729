"""The reference points of ICES, simulated from the posterior."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrecruit.advice import assumptions, long_run
from bayesrecruit.advice.agreement import matched
from bayesrecruit.advice.biology import mean_f, shares_in_mean
from bayesrecruit.advice.blim import MEANINGS, Blim, judged
from bayesrecruit.advice.fishing import MOST_F, USUAL_ERROR, ControlRule
from bayesrecruit.advice.ices_result import IcesPoints
from bayesrecruit.advice.life_history import LifeHistory
from bayesrecruit.advice.life_tables import as_life_history
from bayesrecruit.advice.long_run import LongRun
from bayesrecruit.advice.posterior_curves import Sample, below_the_data
from bayesrecruit.advice.start import TYPICAL_CV, spawners_sd
from bayesrecruit.data.sources import Source
from bayesrecruit.errors import InputError
from bayesrecruit.families.arguments import checked
from bayesrecruit.families.stock_recruit.curve_model import CurveModel
from bayesrecruit.families.stock_recruit.prediction import (
    BELOW_DATA,
    CURVES,
    HOPEFUL,
    require_below_data,
)
from bayesrecruit.goals.points import require_in_units
from bayesrecruit.modelling.draws import Array, interval, require_level
from bayesrecruit.parallel import default_workers
from bayesrecruit.presentation.numbers import number
from bayesrecruit.results.comparison import Comparison

_FUTURES_A_DRAW = 4  # of every draw, for Fmsy and Fp.05
_RESAMPLED_YEARS = 10
_Z_95 = 1.645
_RISING = "rising"  # the assumption that recruitment may go on rising above the data
_SENSITIVE = ["fmsy", "fmsy_lower", "fmsy_upper", "fp05", "fmsy_uncapped"]
_TOO_FLAT = f"Landings stay near their peak up to an F of {MOST_F:g}."


@checked
def ices_points(
    comparison: Comparison[CurveModel],
    life: LifeHistory | Source,
    *,
    fbar: Iterable[int] | str,
    blim: float | str | None = None,
    btrigger: float | None = None,
    error_cv: float = USUAL_ERROR[0],
    error_phi: float = USUAL_ERROR[1],
    sigma_ssb: float | None = None,
    below_data: str = CURVES,
    extrapolate: bool = False,
    covariates: Mapping[str, float] | None = None,
    weights: str = "loo",
    level: float = 0.95,
) -> IcesPoints:
    """Blim, Bpa, Fmsy with its range, Fp.05, Fpa, Flim and MSY Btrigger, by EqSim's method.

    Each of 1,000 draws, of the model and its parameters, runs for 200 years at each F, and the last
    50 count. Productivity stays as it is now. A life history with several years has its last ten
    resampled, unless ``LifeHistory.resampling`` chose others. Fmsy and Fp.05 are then found more
    closely, from four futures of every draw.

    As at ICES, Fp.05 allows for the cut in F below MSY Btrigger. It is Fpa, and caps Fmsy and its
    range.

    Parameters
    ----------
    comparison, life
        As for ``project``.
    fbar
        The ages over which F is a mean, such as ``"3-6"``.
    blim
        A spawning stock, or a rule: ``"breakpoint"``, ``"least"`` or ``"large-year-class"``. By
        default the hockey stick's breakpoint, but not less than the least stock seen. If the data
        leave that in doubt, the points that need Blim are blank until you choose.
    btrigger
        MSY Btrigger, the stock below which F is cut. By default it is Bpa.
    error_cv, error_phi
        The assessment error, as in ``ControlRule``. Flim is found without it.
    sigma_ssb
        The SD of the log of the last assessed stock, which sets Bpa above Blim. By default it is
        that of the starting numbers: the assessment's own, or else 0.2.
    below_data, extrapolate, covariates
        As in ``project``.
    weights, level
        The kind of model weight, and the probability inside each interval.

    Returns
    -------
    IcesPoints
        Each point by name, and the ``curves`` against F.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> fit = br.StockRecruit().fit(br.datasets.simulated_stock(), seed=1)
    >>> life = {"age": [1, 2], "weight": [0.1, 0.5], "maturity": [0, 1], "selectivity": [0.2, 1],
    ...         "natural_mortality": [0.3, 0.3], "numbers": [6e4, 9e4]}
    >>> points = br.stock_recruit.ices_points(fit, life, fbar=[2], blim=20_000)
    >>> round(points["bpa"])
    27792
    """
    life = as_life_history(life)
    if life.years and not life.resampled_years:
        life = life.resampling(life.years[-_RESAMPLED_YEARS:])
    require_level(level)
    require_below_data(below_data)
    life = matched(life, comparison.data)
    sigma_ssb = (spawners_sd(life) or TYPICAL_CV) if sigma_ssb is None else sigma_ssb
    if not 0 <= sigma_ssb <= 1:
        raise InputError(f"sigma_ssb is an SD in logs, from 0 to 1, not {sigma_ssb}.")
    if btrigger:
        require_in_units("A Btrigger", btrigger, comparison.data["spawners"])
    in_mean, seen = shares_in_mean(life, fbar), comparison.data["spawners"]
    held = assumptions.held_covariates(comparison, covariates)
    plain = ControlRule(0.0, 0.0, error_cv, error_phi)
    limit = judged(comparison, blim, level)
    buffer = float(np.exp(_Z_95 * sigma_ssb))
    rule = replace(plain, trigger=btrigger or buffer * np.nan_to_num(limit.value))
    models = comparison.resting_on(weights)
    sample = Sample.of(models, weights, long_run.DRAWS)
    ways = _ways(sample, below_data, extrapolate)
    stocks = long_run.stocks_of(sample, life, in_mean, held, ways)
    every = Sample.of(models, weights).repeated(_FUTURES_A_DRAW)
    chosen = {below_data: ways[below_data]}
    many = long_run.stocks_of(every, life, in_mean, held, chosen)[below_data]

    stock = stocks[below_data]
    f = long_run.f_values(stock, np.nan_to_num(limit.value, nan=seen.min()), plain)
    wanted = [(stock, replace(plain, error_cv=0.0))]
    wanted += [(each, way) for way in dict.fromkeys([plain, rule]) for each in stocks.values()]
    # NumPy does nearly all of the work, and lets go of Python's lock while it does.
    with ThreadPoolExecutor(sample.parts[0][0].sampler.cores or default_workers()) as threads:
        exact, *others = threads.map(lambda each: LongRun.of(each[0], f, each[1]), wanted)
        # By assumption, the runs without the cut in F and with it.
        runs = dict(zip(stocks, zip(others, others[-len(stocks) :], strict=False), strict=True))
        usual, ruled = runs[below_data]
        # A flat peak and a 5% risk both move with the luck of only 1,000 futures. Every assumption
        # shares that luck, so what many more make of the first one mends them all.
        rough = ruled.f_at_risk(limit.value, 0.05)
        peak = threads.submit(long_run.peak_factor, many, usual.msy()[0], plain)
        risk = threads.submit(long_run.risk_factor, many, rough, rule, limit.value, 0.05)
    factors = peak.result(), risk.result()
    by_assumption = {name: _f_points(*both, limit.value, *factors) for name, both in runs.items()}
    present = assumptions.present_productivity(models, weights)
    assumed = [
        f"{assumptions.about_f(life, in_mean)}.",
        f"In the long run, F is missed by an assessment error with Fcv {error_cv:g} and Fphi "
        f"{error_phi:g}.",
        "All of the catch counts as landed." * (life.landed_share is None),
        assumptions.about_biology(life),
        assumptions.at_present_levels(comparison, held),
        assumptions.models_behind(comparison, models, weights),
        assumptions.about_productivity(models, weights),
        f"The points take {present} to last, so review them when it changes." * bool(present),
    ]
    return IcesPoints(
        table=_table(
            by_assumption[below_data], limit, buffer, btrigger, usual, ruled, exact, level
        ),
        curves=_curves(usual, ruled, exact, limit.value, seen, level),
        sensitivity=pd.DataFrame(by_assumption).T[_SENSITIVE].rename_axis("assumption"),
        unfished=exact.only(0),
        life=life,
        fbar=tuple(life.age[in_mean > 0].tolist()),
        recent_f=mean_f(life, in_mean),
        rule=rule,
        comparison=comparison,
        level=level,
        blim=limit,
        below_data=below_the_data(seen, sample.flat_share, below_data),
        assumed=[line for line in assumed if line],
    )


def _ways(sample: Sample, below_data: str, extrapolate: bool) -> dict[str, tuple[str, bool]]:
    """Each assumption that could matter, with the one that is used first."""
    ways = {way: (way, extrapolate) for way in (below_data, *BELOW_DATA)}
    if not sample.flat_share and below_data != HOPEFUL:
        del ways[HOPEFUL]
    if not extrapolate:
        ways[_RISING] = (below_data, True)
    return ways


def _f_points(
    usual: LongRun, ruled: LongRun, blim: float, peak_factor: float, risk_factor: float
) -> dict[str, float]:
    """A capped range runs from Fpa down to the F with 95% of the landings there."""
    fp05, (best, lower, upper) = risk_factor * ruled.f_at_risk(blim, 0.05), usual.msy()
    best = float(np.clip(peak_factor * best, lower, np.nan_to_num(upper, nan=MOST_F)))
    top, *ends = usual.msy(np.nan_to_num(fp05, nan=np.inf))
    capped = (np.nan if np.isnan(top) else float(np.fmin(best, fp05)), *ends)
    if np.isnan(blim) or ruled.risk(blim)[0] > 0.05:
        capped = (np.nan, np.nan, np.nan)
    names = ("fmsy", "fmsy_lower", "fmsy_upper")
    return {
        **dict(zip(names, capped, strict=True)),
        "fp05": fp05,
        "fp05_without_rule": risk_factor * usual.f_at_risk(blim, 0.05),
        **{f"{name}_uncapped": f for name, f in zip(names, (best, lower, upper), strict=True)},
    }


def _table(
    f: Mapping[str, float],
    limit: Blim,
    buffer: float,
    btrigger: float | None,
    usual: LongRun,
    ruled: LongRun,
    exact: LongRun,
    level: float,
) -> pd.DataFrame:
    blim = limit.value
    blank, no_fp05 = [np.nan, np.nan], _why_none(ruled, blim, 0.05)
    each_fmsy = usual.each_fmsy()
    about_trigger = "As given." if btrigger else "Taken to be Bpa."
    if not btrigger and np.isfinite(f["fmsy"]):
        fifth = np.interp(f["fmsy"], exact.f, np.quantile(exact.spawners, 0.05, axis=(1, 2)))
        about_trigger += f" The 5% point of the stock at Fmsy is {number(fifth)}."

    def uncapped(name: str, ends: list[float]) -> tuple[float | str, ...]:
        why = long_run.NO_PEAK if np.isnan(f["fmsy_uncapped"]) else _TOO_FLAT
        return f[f"{name}_uncapped"], *ends, why * bool(np.isnan(f[f"{name}_uncapped"]))

    def capped(name: str, ends: list[float]) -> tuple[float | str, ...]:
        if np.isnan(f[name]):
            unsafe = ruled.risk(blim)[0] > 0.05
            return np.nan, *blank, no_fp05 if unsafe else uncapped(name, blank)[-1]
        return f[name], *ends, "Lowered by the cap at Fpa." * (f[name] != f[f"{name}_uncapped"])

    rows = {
        "blim": (*limit.estimate, f"From {MEANINGS[limit.rule]}." if limit.rule else ""),
        "bpa": (
            *(buffer * limit.estimate),
            f"Blim times {buffer:.3g}, for a sigma of {np.log(buffer) / _Z_95:.2g}.",
        ),
        "fmsy": capped("fmsy", long_run.ends(np.fmin(each_fmsy, f["fp05"]), level)),
        "fmsy_lower": capped("fmsy_lower", blank),
        "fmsy_upper": capped("fmsy_upper", blank),
        "fp05": (f["fp05"], *blank, no_fp05 or "With F cut below MSY Btrigger."),
        "fpa": (f["fp05"], *blank, no_fp05 or "It is Fp.05."),
        "flim": (
            exact.f_at_risk(blim, 0.5),
            *long_run.ends(exact.each_flim(blim), level),
            _why_none(exact, blim, 0.5),
        ),
        "msy_btrigger": (
            *([btrigger, *blank] if btrigger else buffer * limit.estimate),
            about_trigger,
        ),
        "fmsy_uncapped": uncapped("fmsy", long_run.ends(each_fmsy, level)),
        "fmsy_lower_uncapped": uncapped("fmsy_lower", blank),
        "fmsy_upper_uncapped": uncapped("fmsy_upper", blank),
        "fp05_without_rule": (f["fp05_without_rule"], *blank, _why_none(usual, blim, 0.05)),
    }
    table = pd.DataFrame.from_dict(rows, "index", columns=["value", "lower", "upper", "note"])
    table.loc[table["value"].isna(), ["lower", "upper"]] = np.nan
    if limit.rule is None:
        table.loc[table["value"].isna() & ~table.index.str.endswith("uncapped"), "note"] = (
            "It needs a choice of Blim."
        )
    return table.astype({"value": float}).rename_axis("quantity")


def _why_none(run: LongRun, blim: float, chance: float) -> str:
    risks = run.risk(blim)
    if risks[0] > chance:
        return f"Even with no fishing, the stock is below Blim in {risks[0]:.0%} of years."
    if risks.max() <= chance:
        return f"No F up to {MOST_F:g} has that much risk."
    return ""


def _curves(
    usual: LongRun, ruled: LongRun, exact: LongRun, blim: float, seen: Array, level: float
) -> pd.DataFrame:
    columns = {"f": usual.f}
    for name, values in (("landings", usual.landings), ("spawners", usual.spawners)):
        found = interval(values.reshape(len(values), -1).T, level)
        columns |= dict(zip((name, f"{name}_lower", f"{name}_upper"), found, strict=True))
    columns["p_below_blim"] = usual.risk(blim)
    columns["p_below_blim_with_rule"] = ruled.risk(blim)
    columns["p_below_blim_without_error"] = exact.risk(blim)
    columns["p_below_data"] = usual.risk(seen.min())
    columns["p_above_data"] = 1 - usual.risk(seen.max())
    return pd.DataFrame(columns, dtype=float)
