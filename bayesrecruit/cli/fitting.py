"""Running a fitting command, on one dataset or on many."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from bayesrecruit.batches import batch
from bayesrecruit.cli import reading
from bayesrecruit.cli.command import Arguments, Command, given
from bayesrecruit.errors import InputError, ResultsSetAside, listing
from bayesrecruit.families.base import with_prior_where_it_applies
from bayesrecruit.families.comparing import compare, require_fittable
from bayesrecruit.inference.sampling import Sampler
from bayesrecruit.modelling.draws import require_level
from bayesrecruit.parallel import one_blas_thread
from bayesrecruit.report.folder import OutputFolder
from bayesrecruit.report.results import Results

NOT_CONVERGED = 3


def tell(notices: Sequence[str]) -> None:
    for notice in notices:
        print(f"Notice: {notice}", file=sys.stderr)


def add_output_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", required=True, metavar="DIR", help="the folder for the results")
    parser.add_argument(
        "--seed",
        type=int,
        default=0,
        metavar="N",
        help="the same seed gives the same draws (default: 0)",
    )
    parser.add_argument("--quiet", action="store_true", help="show no progress")


def add_level(parser: Any) -> None:
    parser.add_argument(
        "--level",
        type=float,
        default=0.95,
        metavar="P",
        help="the probability inside each interval (default: 0.95)",
    )


def add_options(parser: argparse.ArgumentParser, command: Command) -> None:
    add_output_options(parser)
    reading.add_options(parser, command.kind)
    command.add_options(parser.add_argument_group("models"))
    if command.add_advice:
        command.add_advice(parser.add_argument_group("advice"))
    fitting = parser.add_argument_group("fitting")
    add_level(fitting)
    add = fitting.add_argument
    add(
        "--models",
        type=reading.names,
        metavar="A,B",
        help="fit only these candidates, named as in comparison.csv (an unknown name lists them)",
    )
    add(
        "--prior",
        type=reading.pair,
        action="append",
        metavar="NAME=DIST",
        help="such as 'phi=Normal(0, 0.3)', or a number to fix it at, for each model that has it",
    )
    add(
        "--prior-probabilities",
        type=reading.numbers,
        metavar="A,B",
        help="one for each model, in the order of comparison.csv",
    )
    add("--draws", type=int, metavar="N", help="draws for each chain (default: 1000)")
    add("--tune", type=int, metavar="N", help="warm-up iterations for each chain (default: 500)")
    add(
        "--leave-future-out",
        action=argparse.BooleanOptionalAction,
        help="score true forecasts too (default: yes, but not with --by)",
    )
    add(
        "--challenge",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="try rival explanations before answering (default: yes)",
    )
    add = parser.add_argument_group("with --by").add_argument
    add(
        "--workers",
        type=int,
        metavar="N",
        help="local processes (default: one for each core that memory allows)",
    )
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add(
        "--full",
        action=argparse.BooleanOptionalAction,
        help="keep each group's report and fits (default: up to 12 groups)",
    )
    parser.set_defaults(run=partial(_run, command))


def _models(command: Command, arguments: Arguments, data: Any) -> list[Any]:
    models = list(command.models(arguments, data))
    if arguments.models:
        if unknown := set(arguments.models) - {model.name for model in models}:
            raise InputError(
                f"Unknown model {listing(unknown)}. Choose from: "
                f"{listing((m.name for m in models), 60)}."
            )
        models = [model for model in models if model.name in arguments.models]
    for name, prior in arguments.prior or ():
        models, used = with_prior_where_it_applies(models, data, name, prior)
        if not used:  # this raises, with the names that there are
            models[-1].with_priors(**{name: prior}).checked(data)
    return models


def _probabilities(arguments: Arguments, models: Sequence[Any]) -> dict[str, float] | None:
    if arguments.prior_probabilities is None:
        return None
    if len(arguments.prior_probabilities) != len(models):
        raise InputError(
            "--prior-probabilities needs one number for each of: "
            f"{listing((m.name for m in models), 60)}."
        )
    return dict(zip((model.name for model in models), arguments.prior_probabilities, strict=True))


def _run(command: Command, arguments: Arguments) -> int:
    require_level(arguments.level)
    sampler = Sampler(**given(arguments, "draws", "tune"))
    data = reading.read(arguments)
    unread = arguments.by is not None and any(isinstance(d, InputError) for d in data.values())
    if together := command.together(command, arguments, data):
        (command, data), sampler = together, replace(sampler, cores=arguments.workers)
    elif arguments.by is not None:
        return _run_batch(command, arguments, data, sampler)
    elif given(arguments, "workers", "scheduler", "full"):
        raise InputError("--workers, --scheduler and --full apply only with --by COLUMN.")
    extras = command.extras(arguments)
    models = _models(command, arguments, data)
    require_fittable(models, data)  # bad input is refused before the folder is made
    tell(
        list(dict.fromkeys([*data.notices, *(n for model in models for n in model.notices(data))]))
    )
    with OutputFolder.open(arguments.out) as folder, one_blas_thread():
        comparison = compare(
            models,
            data,
            seed=arguments.seed,
            sampler=sampler,
            prior_probabilities=_probabilities(arguments, models),
            leave_future_out=arguments.leave_future_out is not False,
            challenge=arguments.challenge,
            progress=not arguments.quiet,
        )
        try:
            sections = extras(comparison) if extras else []
        except InputError as error:  # the fits are sound, and may have taken minutes
            results = Results(comparison, arguments.level, (), arguments.command_line)
            place = folder.set_aside(results.files())
            _print_answer(results)
            kept = f" The comparison alone is in {place}." if place else ""
            raise InputError(f"{error}{kept}") from error
        results = Results(comparison, arguments.level, sections, arguments.command_line)
        try:
            _print_answer(results)
        finally:  # the reader of a pipe may have left, as head does
            tell(folder.publish(results.files()))
    print(f"Report: {folder.path / 'report.html'}")
    return 0 if comparison.sound and not unread else NOT_CONVERGED


def _print_answer(results: Results) -> None:
    print(*results.answer(), sep="\n", flush=True)


def _run_batch(
    command: Command, arguments: Arguments, groups: dict[str, Any], sampler: Sampler
) -> int:
    advice = None
    if command.advice_by_group:
        advice = command.advice_by_group(arguments, groups)
    elif command.extras(arguments):
        raise InputError(
            "Hindcasts, retrospectives and --ahead take one stock. Use --select, not --by."
        )
    models, probabilities = partial(_models, command, arguments), None
    readable = [data for data in groups.values() if not isinstance(data, InputError)]
    if readable and arguments.prior_probabilities:
        probabilities = _probabilities(arguments, models(readable[0]))
    with _dask_client(arguments.scheduler) as client, _answering_even_if_set_aside():
        result = batch(
            models,
            groups,
            out=arguments.out,
            seed=arguments.seed,
            sampler=sampler,
            prior_probabilities=probabilities,
            leave_future_out=bool(arguments.leave_future_out),
            challenge=arguments.challenge,
            level=arguments.level,
            advice=advice,
            full=arguments.full,
            workers=arguments.workers,
            client=client,
            progress=not arguments.quiet,
        )
    failed = result.status[result.status["status"] == "failed"]
    tell(
        [
            *result.notices,
            *(f"{name} failed: {message}" for name, message in failed["message"].items()),
        ]
    )
    if result.reused:
        tell([f"Reused {len(result.reused)} finished groups from an earlier run."])
    if (result.status["notices"] != "").any():
        tell(["groups.csv and the report list how each group's data were read."])
    print(*result.brief(), f"Report: {arguments.out}/report.html", sep="\n")
    return 0 if result.ok else NOT_CONVERGED


@contextmanager
def _answering_even_if_set_aside() -> Iterator[None]:
    try:
        yield
    except ResultsSetAside as error:
        print(*error.result.brief(), sep="\n")
        raise


@contextmanager
def _dask_client(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client

        client = Client(address, timeout=10)
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install this package with its extra, [dask]."
        ) from None
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one, or check the address."
        ) from None
    with client:
        yield client
