"""The reference points, status and catch limits that are used in the United States."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit import display
from bayesrecruit.advice import assumptions, long_run
from bayesrecruit.advice.biology import mean_f
from bayesrecruit.advice.fishing import MOST_F, ControlRule, FishingMortality, Plan
from bayesrecruit.advice.futures import USUAL_PROXY, Futures
from bayesrecruit.advice.life_history import LifeHistory
from bayesrecruit.advice.life_tables import as_life_history
from bayesrecruit.advice.long_run import LongRun
from bayesrecruit.advice.per_recruit import PerRecruit
from bayesrecruit.advice.status import STOCK, F, References, Status
from bayesrecruit.data.sources import Source
from bayesrecruit.errors import InputError, require_choice
from bayesrecruit.families.arguments import checked
from bayesrecruit.families.stock_recruit.curve_model import CurveModel
from bayesrecruit.families.stock_recruit.prediction import CURVES
from bayesrecruit.modelling.draws import interval, require_level
from bayesrecruit.presentation import canvas
from bayesrecruit.presentation.doubts import unsound
from bayesrecruit.presentation.headings import unit
from bayesrecruit.presentation.numbers import number, percent
from bayesrecruit.results.comparison import Comparison

USUAL_P_STAR = 0.4
_ALWAYS = (0.4, 0.3)
_OVERFISHED = 0.5  # of the stock at the proxy
_BLANK = (np.nan, np.nan)
_NONE = f"There is none up to an F of {MOST_F:g}."


def name_of(share: float) -> str:
    return f"F{share * 100:g}%"


def _key(share: float) -> str:
    return f"f{share * 100:g}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NoaaPoints(display.Shown):
    """The result of ``noaa_points``. ``points["f40"]`` gives one value.

    Attributes
    ----------
    table
        ``value, lower, upper, note`` by quantity.
    curves
        For each F: the share of spawners per recruit that is left, the yield per recruit, and the
        median landings and spawning stock in the long run.
    year
        That of the catch limits.
    """

    table: pd.DataFrame
    curves: pd.DataFrame
    year: int
    proxy: float
    p_star: float
    chance_too_high: float
    unfished: LongRun
    futures: Futures
    level: float

    def __getitem__(self, quantity: str) -> float:
        require_choice("quantity", quantity, tuple(self.table.index))
        return float(self.table.loc[quantity, "value"])

    @property
    def names(self) -> dict[str, str]:
        """Each quantity in words."""
        proxy = name_of(self.proxy)
        return {key: f"F{key[1:]}%" for key in self.table.index} | {
            "f01": "F0.1",
            "fmax": "Fmax",
            "fmsy": "Fmsy, from the posterior",
            "spr_at_fmsy": "Share of spawners per recruit left at Fmsy",
            "ssb_proxy": f"Spawning stock at {proxy}",
            "yield_proxy": f"Landings a year at {proxy}",
            "ssb_ratio": f"Spawning stock, over that at {proxy}",
            "f_ratio": f"F, over {proxy}",
            "ofl": f"Overfishing limit for {self.year}",
            "p_star_catch": f"Catch at a P* of {self.p_star:g}",
        }

    @property
    def life(self) -> LifeHistory:
        return self.futures.life

    @property
    def overfished(self) -> float:
        """The stock below which it is."""
        return _OVERFISHED * self["ssb_proxy"]

    @property
    def references(self) -> References:
        name, stock = name_of(self.proxy), self["ssb_proxy"]
        stocks = {f"the stock at {name}": stock, "the overfished limit": self.overfished}
        return References(stocks, {name: self[_key(self.proxy)]})

    @property
    def status(self) -> Status:
        """The stock and F now, against these points."""
        return Status.of(self.futures, self.references, self.level)

    def options(self) -> dict[str, Plan]:
        """The usual rows of a table of catch options, for ``catch_options``."""
        name, f = name_of(self.proxy), self[_key(self.proxy)]
        values = {"No fishing": 0.0, f"75% of {name}": 0.75 * f, name: f}
        if (recent := mean_f(self.futures.life, self.futures.in_mean)) is not None:
            values["Recent F"] = recent
        return {name: FishingMortality(f) for name, f in values.items()}

    def _told(self, quantity: str, digits: int = 3) -> str:
        value, lower, upper = (number(x, digits) for x in self.table.loc[quantity].iloc[:3])
        ends = f" ({self.level * 100:g}% interval {lower} to {upper})"
        return value + ends.replace("nan", f"over {MOST_F:g}")

    def answer(self) -> list[str]:
        """The catch limits, the proxy's stock, and whether the proxy suits this stock."""
        name = name_of(self.proxy)
        stock = f"At {name} the stock would settle at {self._told('ssb_proxy')}."
        if np.isnan(self["ssb_proxy"]):
            stock = self.table.loc["ssb_proxy", "note"]
        fmsy = self.table.loc["fmsy", "note"]
        if np.isfinite(self["fmsy"]):
            fmsy = (
                f"The posterior's Fmsy is {self._told('fmsy', 2)}, which leaves "
                f"{percent(self['spr_at_fmsy'])} of the spawners per recruit."
            )
        doubts = unsound(self.futures.comparison)
        return [*doubts, self.catch_limits(), stock, self.about_the_proxy(), fmsy]

    def catch_limits(self) -> str:
        name, f = name_of(self.proxy), number(self[_key(self.proxy)], 2)
        return (
            f"The overfishing limit for {self.year} is {self._told('ofl')}, at {name} ({f}). A "
            f"catch of {number(self['p_star_catch'])} has a chance of {percent(self.p_star)} of "
            "exceeding it."
        )

    def about_the_proxy(self) -> str:
        name = name_of(self.proxy)
        if np.isnan(self["fmsy"]):
            return f"There is no Fmsy to set beside {name}."
        chance = percent(self.chance_too_high)
        return f"The chance that {name} is too high for the greatest yield is {chance}."

    def plot(self, *, ax: Any = None) -> Any:
        """Spawners per recruit and the long-run landings against F, with the proxy and Fmsy."""
        left, landings = axes = canvas.panels(ax, 2, columns=1, height=2.6)
        marks = {
            name_of(self.proxy): self[_key(self.proxy)],
            "Fmsy": self["fmsy"],
            "F0.1": self["f01"],
        }
        marks = {name: f for name, f in marks.items() if np.isfinite(f)}
        top, data = min(2 * max(marks.values()), MOST_F), self.futures.data
        shown = self.curves[self.curves["f"].shift(fill_value=0) < top]
        left.plot(shown["f"], shown["spr"], color=canvas.BLUE)
        left.set(ylabel="Spawners per recruit,\nover the unfished", ylim=(0, 1.02))
        landings.plot(shown["f"], shown["landings"], color=canvas.BLUE)
        landings.set(ylabel="Median landings" + canvas.plain(unit(data, "spawners")), ylim=0)
        for axis in axes:
            for i, (name, f) in enumerate(marks.items(), start=1):
                axis.axvline(f, label=name, linewidth=1.2, **canvas.line_style(i))
            axis.set_xlim(0, top)
            canvas.thousands(axis)
        canvas.legend(left, **canvas.ABOVE)
        label = assumptions.f_axis(self.futures.life, self.futures.in_mean)
        landings.set_xlabel(label + " (simulated data)" * data.simulated)
        return axes

    def _card(self) -> display.Card:
        title = "US reference points" + " from simulated data" * self.futures.data.simulated
        return display.Card(title, [*self.status.answer(), *self.answer()], self.table)


def require_shares(shares: Sequence[float], p_star: float) -> None:
    if not all(0.05 <= share < 1 for share in shares):
        raise InputError(
            f"A share of spawners per recruit is from 0.05 to under 1, such as 0.4, not {shares}."
        )
    if not 0 < p_star <= 0.5:
        raise InputError(f"P* is a chance above 0 and at most 0.5, such as 0.4, not {p_star}.")


@checked
def noaa_points(
    comparison: Comparison[CurveModel],
    life: LifeHistory | Source,
    *,
    spr: float | Sequence[float] = USUAL_PROXY,
    p_star: float = USUAL_P_STAR,
    fbar: Iterable[int] | str | None = None,
    interim: Plan | None = None,
    horizon: int = 10,
    first_year: int | None = None,
    recent_spawners: Mapping[int, float] | None = None,
    recent_recruits: Iterable[int] | str | None = None,
    below_data: str = CURVES,
    extrapolate: bool = False,
    covariates: Mapping[str, float] | None = None,
    weights: str = "loo",
    level: float = 0.95,
) -> NoaaPoints:
    """F40% and its like, the stock's status against that proxy, and next year's catch limits.

    The points per recruit use the life history's recent biology, or the average of the years that
    ``LifeHistory.resampling`` chose. The long run is simulated as in ``ices_points``, but with no
    assessment error. The options that are not described here are those of ``project``.

    Parameters
    ----------
    comparison, life
        As for ``project``.
    spr
        Shares of the unfished spawners per recruit. The first one's F is the proxy for Fmsy.
    p_star
        The accepted chance that a catch is over the overfishing limit.
    fbar
        The ages over which F is a mean. By default F is that of the most selected age.

    Returns
    -------
    NoaaPoints
        Each point by name, and the stock's ``status``.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> fit = br.StockRecruit().fit(br.datasets.simulated_stock(), seed=1)
    >>> life = {"age": [1, 2], "weight": [0.1, 0.5], "maturity": [0, 1], "selectivity": [0, 1],
    ...         "natural_mortality": [0.3, 0.3], "numbers": [6e4, 9e4]}
    >>> round(br.stock_recruit.noaa_points(fit, life)["f40"], 2)
    0.74
    """
    shares = np.ravel(spr).tolist()
    require_shares(shares, p_star)
    require_level(level)
    futures = Futures(
        comparison,
        as_life_history(life),
        horizon=horizon,
        interim=interim,
        first_year=first_year,
        recent_spawners=recent_spawners,
        recent_recruits=recent_recruits,
        below_data=below_data,
        extrapolate=extrapolate,
        covariates=covariates,
        weights=weights,
        fbar=fbar,
    )
    each, proxy = PerRecruit.of(futures.life, futures.in_mean), shares[0]
    points = {_key(share): each.f_leaving(share) for share in (*_ALWAYS, *shares)}
    points |= {"f01": each.f_at_slope(0.1), "fmax": each.f_at_slope(0.0)}
    if np.isnan(f := points[_key(proxy)]):
        raise InputError(
            f"There is no {name_of(proxy)}: even an F of {MOST_F:g} leaves "
            f"{each.share_left(MOST_F)[0]:.0%} of the spawners per recruit. Give a larger --spr."
        )
    rows: dict[str, Any] = {
        key: (x, *_BLANK, _NONE * bool(np.isnan(x))) for key, x in points.items()
    }
    rows[_key(proxy)] = (
        f,
        *_BLANK,
        f"The proxy. {assumptions.about_f(futures.life, futures.in_mean)}.",
    )

    stock, exact = futures.lasting, ControlRule(0.0, 0.0, 0.0)
    run = LongRun.of(stock, long_run.f_values(stock, futures.data["spawners"].min(), exact), exact)
    fmsy, own = run.msy()[0], run.each_fmsy()
    rows["fmsy"] = (fmsy, *long_run.ends(own, level), "With no assessment error, and no cap.")
    rows["spr_at_fmsy"] = (each.share_left(np.nan_to_num(fmsy))[0], *_BLANK, "")
    if np.isnan(fmsy):
        rows["fmsy"] = rows["spr_at_fmsy"] = (np.nan, *_BLANK, long_run.NO_PEAK)
    rows |= _at_the_proxy(futures, f, name_of(proxy), level)

    step = len(futures.interim)
    limits = futures.averaged.run([*futures.interim, FishingMortality(f)]).catch[step, 0]
    rows["ofl"] = (*interval(limits, level), f"The catch at {name_of(proxy)}, with its discards.")
    rows["p_star_catch"] = (
        np.quantile(limits, p_star),
        *_BLANK,
        f"The {p_star:g} quantile of that.",
    )
    table = pd.DataFrame.from_dict(rows, "index", columns=["value", "lower", "upper", "note"])
    curves = {
        "f": run.f,
        "spr": each.share_left(run.f),
        "yield_per_recruit": each.at(run.f[None])[2][0],
    }
    curves |= {
        name: np.median(getattr(run, name), axis=(1, 2)) for name in ("landings", "spawners")
    }
    return NoaaPoints(
        table=table.astype({"value": float}).rename_axis("quantity"),
        curves=pd.DataFrame(curves, dtype=float),
        year=int(futures.years[step]),
        proxy=proxy,
        p_star=p_star,
        chance_too_high=float((own < f).mean()),
        unfished=run.only(0),
        futures=futures,
        level=level,
    )


def _at_the_proxy(futures: Futures, f: float, name: str, level: float) -> dict[str, Any]:
    """A stock that is fished down below any seen is no target, and would flatter the status."""
    run, now, least = futures.settled_at(f), futures.present, futures.data["spawners"].min()
    about = "The long-run median. Its interval is over the single futures."
    stock, landings = (
        long_run.summary(values[0], level) for values in (run.spawners, run.landings)
    )
    rows = {
        "ssb_proxy": (*stock, about),
        "yield_proxy": (*landings, about),
        "ssb_ratio": (
            *interval(now[STOCK] / max(stock[0], least), level),
            f"In {futures.years[0]}. Under {_OVERFISHED} is overfished.",
        ),
    }
    if stock[0] < least:
        why = (
            f"At {name} the stock would settle at about {number(stock[0], 2)}, below any that has "
            "been seen to give recruits, so that is no target. Try a larger --spr, or "
            "--recent-recruits."
        )
        rows = dict.fromkeys(rows, (np.nan, *_BLANK, why))
    rows["f_ratio"] = (np.nan, *_BLANK, "The life history has no F.")
    if F in now:
        when = f"In {futures.years[0]}" if futures.assessed else "Of the recent F"
        rows["f_ratio"] = (
            *interval(now[F] / f, level),
            f"{when}. Over 1 is overfishing.",
        )
    return rows
