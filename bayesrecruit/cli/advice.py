"""The stock-recruit command's options for advice."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

from bayesrecruit.advice.agreement import matched
from bayesrecruit.advice.fishing import Catch, ControlRule, Fishing, FishingMortality, HarvestRate
from bayesrecruit.advice.life_history import LifeHistory
from bayesrecruit.advice.life_tables import has_column, read_life_history
from bayesrecruit.advice.request import Advice
from bayesrecruit.cli.command import Arguments, Extras, given
from bayesrecruit.cli.fitting import tell
from bayesrecruit.cli.reading import names, number_or_text, numbers, pair
from bayesrecruit.data.choices import whole_numbers
from bayesrecruit.errors import InputError, listing, require_choice
from bayesrecruit.families.stock_recruit.prediction import BELOW_DATA
from bayesrecruit.files import as_path
from bayesrecruit.report.saved import load, load_comparison

_AS_GIVEN = (
    "spawners_per_recruit harvest_rates target first_year horizon btrigger rebuild_by "
    "rebuild_chance below_data error_cv error_phi sigma_ssb spr p_star"
)
_ABOUT_THE_LIFE = ("biology_years", "numbers_cv", "numbers_draws", "year_class_forecast")
_OF_ONE_STOCK = (
    "target",
    "btrigger",
    "spawners_per_recruit",
    "proposed_goal",
    "fishing",
    "interim",
)


def _setting(text: str) -> tuple[str, float]:
    name, value = pair(text)
    return name, float(value)


def add_goal_options(group: Any) -> None:
    for name, metavar, kind, about in (
        ("--goal-share", "P", float, "the share of MSY that the goal is to give (default: 0.8)"),
        ("--goal-chance", "P", float, "the least chance of that within the goal (default: 0.8)"),
        ("--proposed-goal", "LOW,HIGH", numbers, "a range of escapements to evaluate"),
    ):
        group.add_argument(name, type=kind, metavar=metavar, help=about)
    about = "base the goal and Smsy on median recruitment, and not the mean"
    group.add_argument("--median-recruits", action="store_true", help=about)


def add_options(group: Any) -> None:
    def flag(name: str, about: str) -> None:
        group.add_argument(name, action="store_true", help=about)

    def add(name: str, metavar: str, kind: Any, about: str, **more: Any) -> None:
        group.add_argument(name, type=kind, metavar=metavar, help=about, **more)

    flag("--reference-points", "report reference points")
    add(
        "--spawners-per-recruit",
        "X",
        float,
        "unfished, in the data's units: adds the unfished stock and steepness",
    )
    flag(
        "--same-units",
        "recruits are in the spawners' units: adds Smsy, Umsy, Sgen and an escapement goal",
    )
    add_goal_options(group)
    add(
        "--life-history",
        "FILE",
        str,
        "an assessment, or age, weight, maturity, selectivity, natural_mortality, numbers",
    )
    add(
        "--biology-years",
        "LIST",
        str,
        "its years to resample (default: the last ten for --ices, and else the mean of three)",
    )
    add(
        "--numbers-cv",
        "CV",
        float,
        "the error of the starting numbers, or 0 (default: the file's own, or else 0.2)",
    )
    add("--numbers-draws", "FILE", str, "draws of the starting numbers, with a column for each age")
    add("--year-class-forecast", "DIR", str, "the results of forecast, for the youngest fish")
    add("--first-year", "YEAR", int, "the year of the starting numbers")
    add("--horizon", "YEARS", int, "how far to project (default: 10)")
    add("--harvest-rates", "A,B", numbers, "for the decision table (default: 0,0.1,0.2,0.3,0.4)")
    add(
        "--target",
        "STOCK",
        float,
        "the stock that counts as rebuilt (default: that at the proxy or Fmsy)",
    )
    add(
        "--fishing",
        "PLAN",
        str,
        "a catch option: F=0.3, catch=500, rate=0.2 or rule=F/TRIGGER, or one for each year with "
        "commas between; give it once for each option",
        action="append",
    )
    add("--interim", "PLAN", str, "the fishing in the years before the options and rates, or none")
    add("--rebuild-by", "YEAR", int, "find the F that has the stock at the target then")
    add("--rebuild-chance", "P", float, "the chance that it must have (default: 0.5)")
    add("--recent-recruits", "LIST", str, "year classes to resample in place of the models")
    flag("--ices", "report the ICES reference points; needs --life-history and --fbar")
    flag("--noaa", "report F40%% and the like, the status against it, and the catch limits")
    add(
        "--spr",
        "A,B",
        numbers,
        "shares of spawners per recruit; the first is the proxy (default: 0.4)",
    )
    add(
        "--p-star",
        "P",
        float,
        "the accepted chance of exceeding the overfishing limit (default: 0.4)",
    )
    add("--fbar", "AGES", str, "the ages that F is a mean over, such as 3-6")
    add("--blim", "STOCK", number_or_text, "or a rule: breakpoint, least or large-year-class")
    add("--btrigger", "STOCK", float, "MSY Btrigger, below which the rule cuts F (default: Bpa)")
    add(
        "--sigma-ssb",
        "SD",
        float,
        "what sets Bpa above Blim (default: the starting numbers' error)",
    )
    add("--error-cv", "CV", float, "the assessment error, Fcv (default: 0.212)")
    add("--error-phi", "PHI", float, "its autocorrelation, Fphi (default: 0.423)")
    add(
        "--below-data",
        "WAY",
        str,
        f"recruitment below the least stock seen: {listing(BELOW_DATA)} (default: the first)",
    )
    add(
        "--future-covariate",
        "NAME=VALUE",
        _setting,
        "hold it at this in reference points and projections (default: as it has been)",
        action="append",
    )


def extras(arguments: Arguments) -> Extras | None:
    advice = _advice(arguments, _life(arguments))
    return None if advice is None else partial(advice.sections, level=arguments.level)


def by_group(arguments: Arguments, groups: Iterable[str]) -> Any:
    """What ``batch`` takes as its advice."""
    if given(arguments, "numbers_draws", "year_class_forecast"):
        raise InputError(
            "--numbers-draws and --year-class-forecast take one stock. Use --select, not --by."
        )
    own = [f"--{name.replace('_', '-')}" for name in given(arguments, *_OF_ONE_STOCK)]
    own += ["--blim"] * isinstance(arguments.blim, float)
    if own:
        tell([f"Every group gets the same {listing(own)}."])
    file = arguments.life_history
    if not (file and has_column(file, arguments.by)):
        if file:
            tell([f"{file} has no column {arguments.by!r}, so every group gets that life history."])
        return _advice(arguments, _life(arguments))
    lives: dict[str, LifeHistory | InputError | None] = {}
    for name in groups:
        try:
            lives[name] = _life(arguments, {arguments.by: name})
        except InputError as error:
            lives[name] = error
    found: dict[str, Advice | InputError | None] = {}
    for name, life in lives.items():
        try:
            found[name] = life if isinstance(life, InputError) else _advice(arguments, life)
        except InputError as error:
            found[name] = error
    if all(isinstance(each, InputError) for each in found.values()):
        raise InputError(
            f"No group can have advice. The first problem: {next(iter(found.values()))}"
        )
    return found


def spawners_per_recruit(arguments: Arguments, data: Any) -> float | None:
    """Without fishing, as given or from the life history."""
    if arguments.spawners_per_recruit is not None or not arguments.life_history:
        return arguments.spawners_per_recruit or (1.0 if arguments.same_units else None)
    if arguments.by and has_column(arguments.life_history, arguments.by):
        raise InputError("steepness_unfished takes one life history. Use --select, not --by.")
    return float(matched(_life(arguments), data).per_recruit()[0])  # type: ignore[arg-type]


def _life(arguments: Arguments, select: dict[str, str] | None = None) -> LifeHistory | None:
    if not arguments.life_history:
        if flags := [f"--{name.replace('_', '-')}" for name in given(arguments, *_ABOUT_THE_LIFE)]:
            raise InputError(f"{flags[0]} needs --life-history FILE.")
        return None
    file = arguments.life_history
    chosen = {name: value for name, value in arguments.select or () if has_column(file, name)}
    life = read_life_history(file, select=chosen | (select or {}))
    origin = " ".join([as_path(file).name, *(select or {}).values()])
    tell([f"{origin}: {notice}" for notice in life.notices])
    if years := whole_numbers(arguments.biology_years, "--biology-years"):
        life = life.resampling(years)
    if given(arguments, "numbers_draws", "numbers_cv"):
        life = life.with_numbers(arguments.numbers_draws, cv=arguments.numbers_cv)
    if arguments.year_class_forecast:
        saved = as_path(arguments.year_class_forecast)
        life = life.with_forecast(load_comparison(saved) if saved.is_dir() else load(saved))
    return life


def _advice(arguments: Arguments, life: LifeHistory | None) -> Advice | None:
    held = dict(arguments.future_covariate or ())
    for name in held:
        require_choice("covariate (name it with --covariates)", name, arguments.covariates or ())
    options = given(arguments, *_AS_GIVEN.split())
    for name in ("fbar", "recent_recruits"):
        if found := whole_numbers(getattr(arguments, name), f"--{name.replace('_', '-')}"):
            options[name] = sorted(found)
    error = given(arguments, "error_cv", "error_phi")
    if arguments.fishing:
        options["fishing"] = [_plan(text, error) for text in arguments.fishing]
    if arguments.interim is not None:
        none = arguments.interim.strip().lower() == "none"
        options["interim"] = [] if none else _plan(arguments.interim, error)
    goal = {
        "share": arguments.goal_share,
        "chance": arguments.goal_chance,
        "proposed": arguments.proposed_goal,
        "mean": False if arguments.median_recruits else None,
    }
    advice = Advice(
        life=life,
        same_units=arguments.same_units,
        goal={name: value for name, value in goal.items() if value is not None},
        ices=arguments.ices,
        noaa=arguments.noaa,
        blim=arguments.blim,
        covariates=held,
        **options,
    )
    if arguments.rebuild_chance is not None and arguments.rebuild_by is None:
        raise InputError("--rebuild-chance needs --rebuild-by YEAR.")
    if error and not (arguments.ices or arguments.fishing):
        raise InputError("--error-cv and --error-phi apply only with --ices or --fishing.")
    if arguments.below_data and not (life or arguments.same_units):
        raise InputError("--below-data needs --life-history or --same-units.")
    per_recruit = arguments.spawners_per_recruit is not None
    if arguments.reference_points or arguments.same_units or per_recruit or life:
        return advice
    if held:
        raise InputError("--future-covariate needs --reference-points or --life-history.")
    return None


def _plan(text: str, error: dict[str, float]) -> list[Fishing]:
    kinds: dict[tuple[str, int], Any] = {
        ("f", 1): FishingMortality,
        ("catch", 1): Catch,
        ("rate", 1): HarvestRate,
        ("rule", 2): partial(ControlRule, **error),
    }
    steps = []
    for part in names(text):
        kind, _, values = part.partition("=")
        try:
            figures = [float(value) for value in values.split("/")]
            make = kinds[kind.strip().lower(), len(figures)]
        except (KeyError, ValueError):
            raise InputError(
                f"Cannot read {part!r} in the fishing {text!r}. Write F=0.3, catch=5000, rate=0.2 "
                "or rule=0.3/150000, with commas only between the years."
            ) from None
        steps.append(make(*figures))
    return steps
