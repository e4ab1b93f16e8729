"""The fitting commands."""

from __future__ import annotations

from typing import Any

from bayesrecruit.cli import forecast, salmon, stock_recruit
from bayesrecruit.cli.command import Arguments, Command, given, with_further
from bayesrecruit.cli.reading import names, numbers, pair
from bayesrecruit.errors import InputError
from bayesrecruit.families.density_dependence import DensityDependence
from bayesrecruit.families.juvenile_survival import CountModel, JuvenileSurvival
from bayesrecruit.families.mortality import MortalityAtAge


def _density_options(group: Any) -> None:
    add = group.add_argument
    add(
        "--reference",
        type=names,
        metavar="A_0,B_0",
        help="series whose lambda is 1 (default: the youngest)",
    )
    add(
        "--tie",
        dest="tied",
        type=names,
        action="append",
        metavar="A_1,B_1",
        help="series that share a lambda",
    )
    add(
        "--zero-fraction",
        type=float,
        metavar="X",
        help="a zero becomes X times the series' least other value (default: 0.1)",
    )
    add("--random-survival", action="store_true", help="add models with chance in survival")
    add("--drift", action="store_true", help="add models whose catchability drifts")


def _density_models(arguments: Arguments, data: Any) -> list[Any]:
    options = given(arguments, "reference", "tied", "zero_fraction")
    return with_further(
        DensityDependence.candidates, arguments, "random_survival", "drift", data=data, **options
    )


def _survival_options(group: Any) -> None:
    add = group.add_argument
    add("--counts", action="store_true", help="model the counts themselves, and not the area means")
    add(
        "--error-rule",
        choices=["gamma", "paper"],
        help="how error variances follow from the stations (default: gamma)",
    )
    add("--error-scale", type=float, metavar="X", help="multiply the 0-group's error variance")
    add(
        "--error-variances",
        type=numbers,
        metavar="A,B",
        help="known error variances of the two log means",
    )
    add(
        "--zero",
        type=float,
        metavar="X",
        help="what a mean of 0 becomes (default: the least other mean)",
    )
    add("--year-effects", action="store_true", help="add models with years that the areas share")
    add("--drift", action="store_true", help="add models with trends in numbers and survival")


def _survival_models(arguments: Arguments, data: Any) -> list[Any]:
    options = given(arguments, "error_rule", "error_scale", "error_variances", "zero")
    if arguments.counts and options:
        raise InputError(
            "--counts estimates the errors and keeps the zeros. Drop the options for those."
        )
    if arguments.counts and (arguments.year_effects or arguments.drift):
        raise InputError("The count model has no year effects or drift. Drop those, or --counts.")
    family = CountModel if arguments.counts else JuvenileSurvival
    return with_further(family.candidates, arguments, "year_effects", "drift", data=data, **options)


def _mortality_options(group: Any) -> None:
    add = group.add_argument
    add(
        "--to-age",
        type=float,
        metavar="AGE",
        help="report survival to this age (default: the oldest)",
    )
    add(
        "--group",
        type=pair,
        action="append",
        metavar="NAME=A,B",
        help="a named group of cohorts; repeat for each",
    )
    add("--errors", choices=["lognormal", "paper"], help="free of units (default), or the paper's")
    add("--heavy-tails", action="store_true", help="add models that allow for wild estimates")
    add("--changing-variance", action="store_true", help="add models whose error changes with age")
    add("--year-effects", action="store_true", help="add models with good and bad surveys")
    add("--misageing", action="store_true", help="add models with fish given the wrong age")


def _mortality_models(arguments: Arguments, data: Any) -> list[Any]:
    groups = {name: names(cohorts) for name, cohorts in arguments.group or ()}
    flags = ("heavy_tails", "changing_variance", "year_effects", "misageing")
    options = given(arguments, "to_age", "errors")
    return with_further(
        MortalityAtAge.candidates, arguments, *flags, data=data, groups=groups, **options
    )


COMMANDS = (
    stock_recruit.COMMAND,
    Command(
        "density-dependence",
        "surveys",
        DensityDependence.presenter.question,
        _density_options,
        _density_models,
    ),
    Command(
        "juvenile-survival",
        "stations",
        JuvenileSurvival.presenter.question,
        _survival_options,
        _survival_models,
    ),
    forecast.COMMAND,
    Command(
        "mortality",
        "abundance",
        MortalityAtAge.presenter.question,
        _mortality_options,
        _mortality_models,
    ),
    salmon.SALMON,
    salmon.RUN_FORECAST,
)
