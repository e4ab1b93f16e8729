"""The command `forecast`."""

from __future__ import annotations

import argparse
from typing import Any

from bayesrecruit.cli.command import Arguments, Command, Extras, given, with_further
from bayesrecruit.data.choices import whole_numbers
from bayesrecruit.errors import InputError
from bayesrecruit.families.forecast import (
    YearClassForecast,
    YearClassStrength,
    hindcast,
    read_spawners,
    retrospective,
    revision_sd,
)
from bayesrecruit.families.forecast.blended import MOST_AHEAD
from bayesrecruit.families.forecast.findings import design_of
from bayesrecruit.families.forecast.sections import numbers_heading
from bayesrecruit.presentation.section import Section
from bayesrecruit.results.comparison import Comparison

_HINDCAST_HEADINGS = {
    "method": "Method",
    "last_year": "Last year of data",
    "year": "Year of recruitment",
    "n": "Forecasts",
    "rmse": "Root mean square error",
    "crps": "Probability score (CRPS; lower is better)",
    "coverage": "Share inside the interval",
    "mohns_rho": "Mean relative error (Mohn's rho)",
    "log_forecast": "Log forecast",
    "log_lower": "Its lower limit",
    "log_upper": "Its upper limit",
    "log_truth": "Log of the later estimate",
    "covered": "Inside the interval",
}


def _options(group: Any) -> None:
    add = group.add_argument
    add(
        "--last-stock-sd",
        type=float,
        metavar="SD",
        help="log SD of the last stock estimate (default: estimated; 0.17 in the paper's forms)",
    )
    add(
        "--past-assessments",
        metavar="FILE",
        help="find that SD from a table of assessment_year, year_class, recruits",
    )
    add("--spawners-file", metavar="FILE", help="a table of year, spawners, to use as a predictor")
    add(
        "--ahead",
        type=int,
        metavar="N",
        help="also forecast so many year classes that no survey has seen",
    )
    add(
        "--paper-forms",
        action="store_true",
        help="compare the paper's forms instead, as each of the next five options also does",
    )
    add(
        "--no-drift",
        dest="drift",
        action="store_false",
        default=None,
        help="compare only the paper's four forms",
    )
    add("--persistent", action="store_true", help="add models with runs of good and poor years")
    add("--survey-drift", action="store_true", help="add models in which a whole survey drifts")
    add(
        "--youngest-year-effect",
        action=argparse.BooleanOptionalAction,
        help="a survey's youngest age shares its year effect (default: in the drifting forms)",
    )
    add(
        "--mortality-year-effect",
        action="store_true",
        help="year classes share a yearly change in mortality",
    )
    add(
        "--zeros",
        choices=["censored", "replaced"],
        help="below a detection limit (default), or a tenth of it",
    )
    add(
        "--retrospective",
        metavar="YEARS",
        help="refit the best model with the data cut at these years, such as 1998-2002",
    )
    add(
        "--hindcast",
        metavar="YEARS",
        help="score forecasts from these years against RCT3 (refits every model for each)",
    )


def _for_the_papers_forms(arguments: Arguments, data: Any) -> bool:
    """Whether the user named a flag, model or parameter that only those forms have."""
    default = YearClassForecast()
    flags = arguments.paper_forms, arguments.persistent, arguments.survey_drift
    others = set(arguments.models or ()) - {default.name}
    priors = {name for name, _ in arguments.prior or ()}
    if priors:
        priors -= {p.name for p in default.parameters(data) if p.fixed is None}
    theirs = {p.name for p in YearClassStrength().parameters(data)} if priors else set()
    return bool(
        any(flags)
        or arguments.mortality_year_effect
        or given(arguments, "drift", "youngest_year_effect")
        or len(arguments.prior_probabilities or ()) > 1
        or others
        or priors & theirs
    )


def _models(arguments: Arguments, data: Any) -> list[Any]:
    options = given(arguments, "last_stock_sd", "zeros")
    if arguments.past_assessments:
        if "last_stock_sd" in options:
            raise InputError("Give --last-stock-sd or --past-assessments, and not both.")
        options["last_stock_sd"] = float(f"{revision_sd(arguments.past_assessments):.3g}")
    if not _for_the_papers_forms(arguments, data):
        spawners = read_spawners(arguments.spawners_file) if arguments.spawners_file else {}
        return [YearClassForecast(spawners=spawners, **options)]
    if arguments.spawners_file or arguments.ahead:
        raise InputError(
            "--spawners-file and --ahead are for the default model. Drop them, or the options and "
            "names that choose the paper's forms."
        )
    options |= given(arguments, "drift", "youngest_year_effect", "mortality_year_effect")
    flags = "persistent", "survey_drift"
    return with_further(YearClassStrength.candidates, arguments, *flags, data=data, **options)


def _unseen(comparison: Comparison, ahead: int, level: float) -> Section:
    first = design_of(comparison).year_classes[-1] + 1
    table = comparison.predict(year_class=range(first, first + ahead), level=level)
    return Section(
        "Year classes that no survey has seen",
        "These rest on how recruitment has run lately, and on the spawners if those were given.",
        table.drop(columns="assessed"),
        "unseen.csv",
        headings={"year": "Year of recruitment", "median": numbers_heading(comparison)},
        level=level,
    )


def _extras(arguments: Arguments) -> Extras | None:
    cuts = sorted(whole_numbers(arguments.retrospective, "--retrospective") or ())
    trials = sorted(whole_numbers(arguments.hindcast, "--hindcast") or ())
    ahead = arguments.ahead or 0
    if not 0 <= ahead <= MOST_AHEAD:
        raise InputError(f"--ahead must be from 1 to {MOST_AHEAD}, not {ahead}.")
    if arguments.by is not None and given(arguments, "past_assessments", "spawners_file"):
        raise InputError(
            "--past-assessments and --spawners-file take one stock. Use --select, not --by."
        )

    def sections(comparison: Comparison) -> list[Section]:
        best, data, parts = comparison.best, comparison.data, []
        if ahead:
            parts.append(_unseen(comparison, ahead, arguments.level))
        if cuts:
            table = retrospective(best.model, data, cuts, seed=best.seed, level=arguments.level)
            about = f"What {best.model.name} would have forecast with the data cut at each year."
            headings = _HINDCAST_HEADINGS | {"median": numbers_heading(comparison)}
            parts.append(
                Section(
                    "Retrospective forecasts",
                    about,
                    table,
                    "retrospective.csv",
                    headings=headings,
                    level=arguments.level,
                )
            )
        if trials:
            models = [fit.model for fit in comparison.fits.values()]
            past = hindcast(
                data,
                trials,
                models=models,
                seed=best.seed,
                sampler=best.sampler,
                progress=not arguments.quiet,
                challenge=comparison.challenge,
            )
            about = "Errors in logs against the later stock estimate. Coverage is of 90% intervals."
            parts += [
                Section(
                    "Hindcast",
                    about,
                    past.scores.reset_index(),
                    "hindcast_scores.csv",
                    lambda f: past.plot(ax=f),
                    headings=_HINDCAST_HEADINGS,
                ),
                Section(
                    "Each hindcast",
                    "",
                    past.table,
                    "hindcast.csv",
                    appendix=True,
                    headings=_HINDCAST_HEADINGS,
                ),
            ]
        return parts

    return sections if cuts or trials or ahead else None


COMMAND = Command(
    "forecast", "surveys", YearClassForecast.presenter.question, _options, _models, _extras
)
