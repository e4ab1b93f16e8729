"""The unknowns of the paper's forms and of the default forecast, and their default priors."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from bayesrecruit.families.forecast.design import Design, Options
from bayesrecruit.modelling.priors import FRACTION, POSITIVE, Parameter, Prior


def parameters(model: Options, design: Design) -> list[Parameter]:
    indices = design.indices

    def by_survey(
        name: str, prior: Prior, about: str, chosen: Any, fixed: float | None
    ) -> Parameter:
        surveys, bounds = design.surveys(chosen), POSITIVE
        fixed = fixed if surveys else 0
        if len(design.surveys()) == 1 or not surveys:
            return Parameter(name, prior, about, bounds, fixed=fixed)
        dim = "survey" if surveys == design.surveys() else f"{name}_survey"
        return Parameter(name, prior, about, bounds, dim=dim, labels=surveys, fixed=fixed)

    def scale(name: str, sd: float, about: str, used: bool = True) -> Parameter:
        return Parameter(name, Prior("HalfNormal", sd), about, POSITIVE, fixed=None if used else 0)

    def slope(name: str, about: str) -> Parameter:
        return Parameter(
            name,
            Prior("Normal", 0, 0.3),
            about,
            fixed=None if model.form == name else 0,
            start=0.0,
        )

    every, noise = slice(None), Prior("HalfNormal", 0.5)
    estimated = model.initial == "estimated" and bool(design.already_alive)
    older = by_survey(
        "sigma_epsilon", noise, "SD of survey error at older ages", ~indices["youngest"], None
    )
    mortality = scale("sigma_delta", 0.3, "SD of yearly mortality", len(design.ages) > 1)
    if model.variances == "by-age":
        older = replace(older, dim="older_series", labels=design.older_series or ("none",))
        mortality = replace(mortality, dim="later_age", labels=tuple(design.ages[1:]) or (0,))
    return [
        by_survey(
            "phi_1",
            Prior("LogNormal", 0, 0.7),
            "power of the stock that the index follows, at the youngest age",
            every,
            1 if model.form == "proportional" else None,
        ),
        slope("theta", "change in that power for each year of age"),
        slope("gamma", "density-dependent mortality: below 0, big year classes die faster"),
        by_survey(
            "sigma_epsilon1",
            Prior("HalfNormal", 1),
            "SD of survey error at its youngest age",
            every,
            None,
        ),
        older,
        by_survey(
            "sigma_kappa",
            noise,
            "SD of a survey's year effect",
            indices["shares"],
            None if model.year_effects else 0,
        ),
        scale("sigma_delta1", 1, "SD of log year-class strength at the youngest age"),
        mortality,
        scale(
            "sigma_kappa_delta",
            0.3,
            "SD of the year effect in mortality",
            model.mortality_year_effect,
        ),
        scale("sigma_n", 0.3, "SD of the log stock estimate's error"),
        scale(
            "relative_drift",
            0.5,
            "SD of the yearly change in log catchability, as a share of the series' error",
            model.drift,
        ),
        scale("sigma_old", 0.5, "added SD of a log stock estimate 20 years back", model.drift),
        scale("sigma_level", 0.7, "SD of the slow part of year-class strength", model.persistent),
        Parameter(
            "persistence",
            Prior("Beta", 9, 1),
            "correlation of that slow part from one year to the next",
            FRACTION,
            fixed=None if model.persistent else 0.5,  # unused then, but the prior must allow it
        ),
        scale(
            "sigma_survey_drift",
            0.2,
            "SD of the yearly change in a whole survey's log catchability",
            model.survey_drift,
        ),
        *levels(design),
        Parameter(
            "initial_state",
            Prior("Normal", 0, 2),
            "r - r_0 in the year before the data",
            dim="early_year_class",
            labels=design.already_alive or (0,),
            fixed=None if estimated else 0,
            start=0.0,
        ),
        zero_quantiles(design, model.zeros),
    ]


def levels(design: Design) -> list[Parameter]:
    stock, indices = design.stock_rows["log_index"], design.indices
    return [
        Parameter(
            "r_0",
            Prior("Normal", stock.mean(), 2),
            "average log numbers at the recruit age",
            from_data=True,
        ),
        Parameter(
            "Q",
            Prior("Normal", indices["mean"], 2),
            "log index of an average year class",
            from_data=True,
            dim="series",
            labels=tuple(indices.index),
        ),
    ]


def zero_quantiles(design: Design, rule: str) -> Parameter:
    rows = design.series.rows
    zeros = rows[(rows["index"] == 0) & (rule == "censored")]
    cells = tuple(zeros["series"] + " " + zeros["year"].astype(str))
    return Parameter(
        "zero_quantile",
        Prior("Uniform", 0, 1),
        "where each zero lies below its detection limit",
        FRACTION,
        dim="zero",
        labels=cells or ("none",),
        fixed=None if cells else 0.5,
        latent=True,
    )


# The geometric mean and log SD over seven ICES stocks, from `python -m benchmarks.vintages`.
LAST_STOCK_SD = 0.38, 0.7


def of_joint_model(model: Any, design: Design) -> list[Parameter]:
    def scale(name: str, median: float, about: str, used: bool = True) -> Parameter:
        prior = Prior("LogNormal", round(np.log(median), 2), 0.7)
        fixed = None if used else median
        return Parameter(name, prior, about, POSITIVE, fixed=fixed, informative=True)

    def departures(name: str, sd: float, about: str) -> Parameter:
        prior, labels = Prior("StudentT", 4, 0, sd), tuple(design.indices.index)
        return Parameter(name, prior, about, dim="series", labels=labels, latent=True, start=0.0)

    median, spread = LAST_STOCK_SD
    return [
        Parameter(
            "typical_power",
            Prior("LogNormal", 0, 0.4),
            "power of the stock that a typical index follows",
            POSITIVE,
        ),
        departures("power_departure", 0.2, "log of a series' power over the typical one"),
        scale("typical_error", 0.4, "SD of a typical series' own error"),
        departures("error_departure", 0.35, "log of a series' error SD over the typical one"),
        scale(
            "sigma_kappa", 0.2, "SD of a survey's year effect", bool(design.indices["shares"].any())
        ),
        scale(
            "sigma_delta1", 0.4, "SD of the part of log year-class strength that is new each year"
        ),
        scale("sigma_level", 0.35, "SD of the slow part of year-class strength"),
        Parameter(
            "persistence",
            Prior("Beta", 18, 2),
            "correlation of that slow part from one year to the next",
            FRACTION,
            informative=True,
        ),
        scale("sigma_delta", 0.1, "SD of yearly mortality", len(design.ages) > 1),
        scale("sigma_survey_drift", 0.05, "SD of the yearly change in a survey's log catchability"),
        scale(
            "relative_drift",
            0.15,
            "SD of the yearly change in one series' log catchability, as a share of its error",
            model.series_drift,
        ),
        scale(
            "sigma_stock_drift",
            0.05,
            "SD of the yearly change in the log stock estimate against all the surveys",
        ),
        scale("sigma_n", 0.08, "SD of the log stock estimate's error"),
        scale("sigma_old", 0.15, "added SD of a log stock estimate 20 years back"),
        Parameter(
            "last_stock_sd",
            Prior("LogNormal", round(np.log(median), 2), spread),
            "SD of the last log stock estimate's error",
            POSITIVE,
            fixed=model.last_stock_sd,
            informative=True,
        ),
        Parameter(
            "spawner_effect",
            Prior("Normal", 0.25, 0.4),
            "power of the spawning stock that year classes follow",
            fixed=None if model.spawners else 0,
            informative=True,
        ),
        *levels(design),
        zero_quantiles(design, model.zeros),
    ]
