"""The parts of a joint fit's report, and its methods."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from bayesrecruit.data.notices import spans
from bayesrecruit.families.joint import findings, plots
from bayesrecruit.families.joint.answer import answers, units
from bayesrecruit.families.joint.comparable import comparable
from bayesrecruit.families.joint.one_stock import each_stock
from bayesrecruit.families.stock_recruit.curves import title_of
from bayesrecruit.families.stock_recruit.findings import coming_year_classes
from bayesrecruit.presentation.challenges import joined
from bayesrecruit.presentation.presenter import Presenter
from bayesrecruit.presentation.section import Section
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.joint.model import JointStockRecruit

HEADINGS = {
    "group": "Stock",
    "spawners": "Spawners",
    "recruits": "Recruits",
    "spawners_cv": "CV of the spawners",
    "recruits_cv": "CV of the recruits",
    "productivity": "Productivity",
    "steepness_unfished": "Steepness",
    "alone": "Productivity if fitted alone",
    "elpd_gain": "Gain in LOO score",
}
_FINDINGS = {
    "usual_productivity": "The usual stock's productivity",
    "high_over_low": "That of the top tenth of stocks, over the bottom tenth's",
    "new_productivity": "The productivity of a stock with no data",
    "new_steepness": "Its steepness",
    "shared": "The share of a stock's variance that is shared",
    "persistence": "Correlation of successive year effects",
    "recent_over_earlier": "Recent productivity, over the earlier",
}


def stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Each stock's table, end to end under a ``group`` column."""
    return pd.concat(tables, names=["group"]).droplevel(1).reset_index()


def _summary(comparison: Comparison[JointStockRecruit], level: float) -> pd.DataFrame:
    """A stock's parameter is in its group, under the plain name. What they share is in none."""
    places = {}
    for name in comparison.data.stocks:
        for plain in (
            "alpha",
            "s_max",
            "compensation",
            "ceiling",
            "log_recruitment",
            "sigma",
            "phi",
        ):
            places[f"{plain}[{name}]"] = name, plain
        for covariate in comparison.data.covariates:
            places[f"effect[{covariate}, {name}]"] = name, f"effect[{covariate}]"
    table = comparison.summary(level=level).reset_index()
    groups, table["parameter"] = zip(
        *(places.get(k, ("", k)) for k in table["parameter"]), strict=True
    )
    table.insert(0, "group", groups)
    return table.sort_values("group", kind="stable")


def _of_each_stock(comparison: Comparison[JointStockRecruit], level: float) -> list[Section]:
    tables: dict[str, dict[str, pd.DataFrame]] = defaultdict(dict)
    for name, stock in each_stock(comparison):
        tables["curve.csv"][name] = stock.predict(level=level)
        tables["effect.csv"][name] = stock.effect(level=level)
        if len(coming := coming_year_classes(stock)):
            ahead = stock.predict(year_class=coming, extrapolate=False, level=level)
            tables["forecast.csv"][name] = ahead
    found = {file: stacked(each) for file, each in tables.items()}
    effects = Section(
        "What halving each stock would cost",
        "As a share of its typical recruitment, from its latest spawners.",
        found.pop("effect.csv"),
        "effect.csv",
        folded=True,
        headings=HEADINGS,
        labels={"quantity": {"halving_loss": "Loss from halving"}},
        level=level,
    )
    return [effects, *(Section("", table=table, file=file) for file, table in found.items())]


def of_productivity(comparison: Comparison[JointStockRecruit], level: float) -> Section:
    fit = findings.best_curve(comparison)
    return Section(
        "Each stock's productivity",
        f"In {units(fit)} at low stock, by the {title_of(fit.model.curve)} curve.",
        findings.productivity(comparison, level=level),
        "productivity.csv",
        "productivity",
        folded=True,
        headings=HEADINGS,
        level=level,
    )


def sections(comparison: Comparison[JointStockRecruit], level: float) -> list[Section]:
    many = f" These are the first {plots.MOST_CURVES}; curve.csv has them all."
    parts = [
        Section(
            "The years that they share",
            "Above 1 is a good year for all the stocks. The table has the effects as logs.",
            findings.year_effects(comparison, level=level),
            "year_effects.csv",
            "year_effects",
            folded=True,
            level=level,
            leads=True,
        ),
        Section(
            "Each stock's curve",
            "Median recruitment in an average year. Each stock weighs the curves by how well they "
            "predict it." + many * (len(comparison.data.stocks) > plots.MOST_CURVES),
            plot="fit",
        ),
        *_of_each_stock(comparison, level),
        Section("", table=_summary(comparison, level), file="summary.csv"),
    ]
    if all(fit.model.curve == "constant" for fit in comparison.fits.values()):
        return parts
    in_numbers = Section(
        "What they have in common",
        "Productivity is that of the best curve.",
        findings.in_common(comparison, level=level).reset_index(),
        "findings.csv",
        labels={"quantity": _FINDINGS},
        level=level,
    )
    return [*parts, in_numbers, of_productivity(comparison, level)]


def methods(everything: Comparison[JointStockRecruit]) -> list[str]:
    data, fits = everything.data, everything.fits.values()
    models, design = [fit.model for fit in fits], everything.best.model.design(data)

    def either(words: Mapping[str, str], option: str) -> str:
        return joined(dict.fromkeys(words[getattr(model, option)] for model in models), "or")

    curves = {model.curve: title_of(model.curve) for model in models} | {"constant": "constant"}
    runs = {
        "ar1": "AR(1)",
        "persistent": "AR(1)",
        "iid": "independent",
        "independent": "independent",
    }
    pooling = {"student": "Student t with 4 degrees of freedom", "lognormal": "lognormal"}
    sentences = [
        f"We analysed {len(data)} pairs of spawners and recruits from {len(data.stocks)} stocks "
        f"({spans(data['year_class'])}).",
        f"Each stock's curve was {either(curves, 'curve')}, with its own capacity and "
        f"{either(runs, 'errors')} lognormal errors. Across the stocks, the log slope at the origin"
        f"{', times unfished spawners per recruit,' * bool(design.log_per_recruit.any())} was "
        f"{either(pooling, 'pooling')}. The stocks shared a year effect, which was "
        f"{either(runs, 'year_effect')}.",
    ]
    if covariates := dict.fromkeys(name for model in models for name in model.covariates):
        sentences.append(
            f"Covariates ({', '.join(covariates)}) were standardised within each stock, and their "
            "effects on log recruits were normal across the stocks."
        )
    for shock, what in (("spawner_shock", "Spawners"), ("recruit_shock", "Recruits")):
        if any(shock in fit.draws for fit in fits):
            sentences.append(f"{what} were latent, and observed with known lognormal errors.")
    return sentences


PRESENTER = Presenter(
    "How alike are these stocks, and what do they share?",
    "Myers, Bowen and Barrowman (1999), Maximum reproductive rate of fish at low population sizes. "
    "Canadian Journal of Fisheries and Aquatic Sciences 56: 2404-2419",
    sections=sections,
    plots={
        "fit": plots.curves,
        "year_effects": plots.year_effects,
        "productivity": plots.shrinkage,
    },
    answers=answers,
    comparable=comparable,
    methods=methods,
    main_parameters=("average", "spread", "sigma_year", "phi_year", "average_effect", "alpha"),
    derived={
        "alpha": "log of a stock's recruits per spawner at no stock",
        "s_max": "the spawners that give it the most recruits",
        "ceiling": "the recruitment at which its curve levels off",
        "phi": "correlation of its own errors",
        "log_recruitment": "log of its median recruitment",
        "effect": "change in its log recruitment for one SD of a covariate",
    },
    data_headings=lambda data: HEADINGS | {name: f"Covariate {name}" for name in data.covariates},
)
