"""Advice as parts of a report."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from bayesrecruit.advice import methods
from bayesrecruit.advice.blim import MEANINGS
from bayesrecruit.advice.ices_result import NAMES, IcesPoints
from bayesrecruit.advice.noaa import NoaaPoints
from bayesrecruit.advice.options import CatchOptions
from bayesrecruit.advice.posterior_curves import BELOW_DATA_LABELS
from bayesrecruit.advice.projection import AVERAGED, Projection
from bayesrecruit.advice.status import Status
from bayesrecruit.data.base import Data
from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.families.stock_recruit.sections import of_forecast
from bayesrecruit.goals.sections import HEADINGS, headings_for
from bayesrecruit.presentation.headings import unit
from bayesrecruit.presentation.numbers import number
from bayesrecruit.presentation.section import Section
from bayesrecruit.presentation.verdicts import capitalised

_HEADINGS = {
    **HEADINGS,
    "harvest_rate": "Harvest rate",
    "p_rebuilt": "Chance of being at or above the target",
    "mean_yield": "Mean yield a year (the spawners' units)",
    "median_yield": "Median yield a year (the spawners' units)",
    "p_beyond_data": "Chance of being outside the stocks seen",
    "option": "Option",
    "f": "F",
    "catch": "Catch",
    "landings": "Landings",
    "discards": "Discards",
    "recruits": "Recruits",
    "p_below_limit": "Chance of being below the limit",
    "p_below_limit_most": "Greatest yearly chance of that",
    "p_short": "Chance that the catch cannot be taken",
    "assumption": "Assumption",
    "rule": "Rule",
    "used": "Used",
    "value": "Value",
    "reference": "Reference point",
    "reference_value": "Its value",
    "p_wrong_side": "Chance of the wrong side",
    **NAMES,
}
_MAIN_POINTS = ["blim", "bpa", "fmsy", "fmsy_lower", "fmsy_upper", "fpa", "flim", "msy_btrigger"]
_MAIN_US = {
    "f40": "F40%",
    "fmsy": "Fmsy",
    "ssb_ratio": "Stock, over that at the proxy",
    "f_ratio": "F, over the proxy",
    "ofl": "Overfishing limit",
    "p_star_catch": "P* catch",
}
_STATUS_LABELS = {"spawners": "Spawning stock", "f": "F"}
_ASSUMPTIONS = BELOW_DATA_LABELS | {
    "rising": "As in the first row, but recruitment may rise above the largest stock seen"
}


def _headings(data: Data, **more: str) -> dict[str, str]:
    return headings_for(data, **_HEADINGS | more)


def of_status(status: Status, level: float) -> list[Section]:
    parts = [
        Section(
            "The stock's status",
            "The wrong side is below a point for the stock, and above one for F. The chances come "
            "from the assessment's uncertainty, and take the points as exact.",
            status.table,
            "status.csv",
            lambda figure: status.plot(ax=figure),
            folded=True,
            points=status.answer(),
            headings=_HEADINGS,
            labels={"quantity": _STATUS_LABELS},
            level=level,
        ),
        Section("", table=status.history.reset_index(), file="history.csv"),
    ]
    if "status" in status.plots:
        about = "Green has the stock above its point and F below its own, and orange has neither."
        parts.append(Section("The status plot", about, plot=lambda f: status.plot("status", ax=f)))
    return parts


def of_noaa(points: NoaaPoints) -> list[Section]:
    return [
        Section(
            "US reference points",
            "F40% leaves 40% of the spawners that a recruit would give unfished. It is a proxy for "
            "Fmsy that needs no stock-recruit curve.",
            points.table.reset_index(),
            "noaa.csv",
            lambda figure: points.plot(ax=figure),
            points=points.answer(),
            headings=_HEADINGS,
            labels={"quantity": points.names},
            level=points.level,
            methods=methods.of_noaa(points),
        ),
        Section("", table=points.curves, file="noaa_curves.csv"),
    ]


def of_ices(points: IcesPoints) -> list[Section]:
    headings, level = _headings(points.comparison.data), points.level
    return [
        Section(
            "ICES reference points",
            "Each of 1,000 draws of the model and its parameters ran for 200 years at each F, and "
            "the last 50 count. Fmsy and Fp.05 were then found more closely, from more futures. "
            "The value of an F allows for all of that uncertainty. Its interval is over the "
            "single futures, each with one curve and one run of luck.",
            points.table.reset_index(),
            "ices.csv",
            lambda figure: points.plot(ax=figure),
            points=points.answer(),
            headings=headings,
            labels={"quantity": NAMES},
            methods=methods.of_ices(points),
            level=level,
        ),
        Section(
            "The choice of Blim",
            "The breakpoint suits a stock whose recruitment clearly falls within the data. The "
            "least stock seen suits one that has been low without that. The third rule suits one "
            "that lives on rare large year classes, here the top quarter. Choose with --blim.",
            points.blim_rules.reset_index().assign(
                used=lambda rules: rules["used"].map({True: "used", False: "not used"})
            ),
            "blim.csv",
            lambda figure: points.plot("blim", ax=figure),
            headings=headings,
            labels={"rule": {rule: capitalised(words) for rule, words in MEANINGS.items()}},
            appendix=bool(points.blim.rule),
            level=level,
        ),
        Section(
            "What the points owe to assumptions beyond the data",
            "The first row is the one that was used.",
            points.sensitivity.reset_index(),
            "ices_sensitivity.csv",
            headings=headings,
            labels={"assumption": _ASSUMPTIONS},
            appendix=True,
        ),
        Section("", table=points.curves, file="ices_curves.csv"),
    ]


def of_options(
    options: CatchOptions, told_first: Sequence[str], data: Data, level: float
) -> list[Section]:
    year, last = options.year, options.table["year"].max()
    unused = ["landings", "discards"] * (not options.decision["discards"].any())
    unused += ["p_short"] * (not options.decision["p_short"].any())
    in_the_sheet = {
        **dict.fromkeys(["year", "p_below_limit", *unused], ""),
        "p_below_limit_most": "Greatest yearly chance of being below the limit",
        "spawners": f"Spawners in {year + 1}",
        "p_rebuilt": f"Chance of being at the target in {last}",
    }
    return [
        Section(
            f"Catch options for {year}",
            f"Medians, in the spawners' units{unit(data, 'spawners')}. The limit is "
            f"{number(options.limit)}, and the target {number(options.target)}. Each option holds "
            f"to {last}, and all meet the same run of good and bad years.",
            options.decision.reset_index(),
            "catch_options.csv",
            lambda figure: options.plot("options", ax=figure),
            headings=_headings(data, **in_the_sheet),
            methods=methods.of_options(options),
            level=level,
            leads=True,
        ),
        Section(
            "What the catch options assume",
            points=[*told_first, *options.cuts(), *options.warnings(), *options.assumed()],
        ),
        Section(
            "The options by year",
            "",
            options.table,
            "catch_options_by_year.csv",
            lambda figure: options.plot(ax=figure),
            folded=True,
            headings=_headings(data),
            level=level,
        ),
    ]


def of_projection(
    future: Projection, data: StockRecruitData, level: float, *, quiet: bool
) -> list[Section]:
    """``quiet`` leaves it to the appendix, where catch options have said as much."""
    about = (
        f"The chance of a spawning stock of at least {number(future.target)} in the last year, and "
        f"the yield a year from {future.year}. Heavy-tailed errors have no mean, so use the median "
        "with them. Recruitment stops rising beyond the largest stock seen."
    )
    coming = data.known_spawners.index[-1] > data["year_class"][-1]
    return [
        *[of_forecast(future.forecast, data, level)] * bool(coming),
        Section(
            "Decision table",
            about,
            future.decision.loc[AVERAGED].drop(columns="model_weight").reset_index(),
            plot=lambda figure: future.plot(ax=figure),
            points=future.answer(),
            methods=methods.of_projection(future),
            headings=_headings(data),
            leads=not quiet,
            appendix=quiet,
        ),
        Section("", table=future.decision.reset_index(), file="decision.csv"),
        Section("", table=future.table, file="projection.csv"),
    ]


def across_groups(tables: Mapping[str, pd.DataFrame]) -> list[Section]:
    """The main figures of each group of a batch, from its tables."""
    parts, headings = [], _HEADINGS | {"group": "Group"}
    about = "Each group's answer in words says what its figures rest on."
    if "reference" in tables.get("status", ()):
        status = tables["status"].drop(columns=["lower", "upper"])
        labels = {"quantity": _STATUS_LABELS}
        parts.append(
            Section("Each group's status", about, status, headings=headings, labels=labels)
        )
    if "noaa" in tables:
        wide = tables["noaa"].pivot(index="group", columns="quantity", values="value")[
            list(_MAIN_US)
        ]
        wide = wide.astype(float).rename_axis(columns=None).reset_index()
        parts.append(
            Section("Each group's US reference points", about, wide, headings=headings | _MAIN_US)
        )
    if "ices" in tables:
        wide = tables["ices"].pivot(index="group", columns="quantity", values="value")[_MAIN_POINTS]
        wide = wide.astype(float).rename_axis(columns=None).reset_index()
        parts.append(Section("Each group's ICES reference points", about, wide, headings=headings))
    if "return_year" in tables.get("forecast", ()):
        totals = tables["forecast"].query("age == 'total'").drop(columns="age")
        words = headings | {"return_year": "Year"}
        parts.append(Section("Each group's next run", about, totals, headings=words))
    if "escapement_goal" in tables:
        used = tables["escapement_goal"].drop_duplicates("group")
        used = used[["group", "recruitment", "lower", "upper", "s_msy"]]
        headings |= {"lower": "From", "upper": "To", "s_msy": "Smsy"}
        parts.append(Section("Each group's escapement goal", about, used, headings=headings))
    return [replace(part, leads=True) for part in parts]
