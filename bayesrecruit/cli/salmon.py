"""The commands `salmon` and `run-forecast`."""

from __future__ import annotations

from functools import partial
from typing import Any

from bayesrecruit.cli.advice import add_goal_options
from bayesrecruit.cli.command import Arguments, Command, Extras, given
from bayesrecruit.families.run_forecast import Hindcasting, RunForecast
from bayesrecruit.families.salmon import Salmon


def _salmon_options(group: Any) -> None:
    about = "base everything on the present productivity, and not the average"
    group.add_argument("--drift", action="store_true", help=about)


def _salmon_models(arguments: Arguments, data: Any) -> list[Salmon]:
    names = "drift", "median_recruits", "goal_share", "goal_chance", "proposed_goal"
    return [Salmon(**given(arguments, *names))]


def _forecast_options(group: Any) -> None:
    group.add_argument(
        "--hindcast",
        nargs="?",
        const="",
        metavar="YEARS",
        help="score forecasts of these years, or from one year on (default: the last 15)",
    )


def _hindcasting(arguments: Arguments, groups: Any = None) -> Hindcasting | None:
    if arguments.hindcast is None:
        return None
    return Hindcasting(arguments.hindcast or None, progress=groups is None and not arguments.quiet)


def _extras(arguments: Arguments) -> Extras | None:
    wanted = _hindcasting(arguments)
    return None if wanted is None else partial(wanted.sections, level=arguments.level)


SALMON = Command(
    "salmon",
    "runs",
    Salmon.presenter.question,
    _salmon_options,
    _salmon_models,
    add_advice=add_goal_options,
)
RUN_FORECAST = Command(
    "run-forecast",
    "returns",
    RunForecast.presenter.question,
    _forecast_options,
    lambda arguments, data: [RunForecast()],
    _extras,
    advice_by_group=_hindcasting,
)
