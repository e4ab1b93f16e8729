"""The parser, the commands that fit nothing, and the exit codes."""

from __future__ import annotations

import argparse
import gc
import io
import os
import shlex
import sys
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import pandas as pd

from bayesrecruit import doctor
from bayesrecruit._version import __version__
from bayesrecruit.cli import contrasts, datasets, fitting, notebooks, reading
from bayesrecruit.cli.command import Arguments
from bayesrecruit.cli.families import COMMANDS
from bayesrecruit.data.groups import READERS
from bayesrecruit.errors import (
    ConvergenceWarning,
    InputError,
    ResultsSetAside,
    SamplingError,
)
from bayesrecruit.interrupts import interruptible
from bayesrecruit.papers import PAPERS, reproduce
from bayesrecruit.parallel import collect_garbage_seldom

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="bayesrecruit",
        description="Bayesian analysis of fish recruitment.",
        epilog="Exit codes: 0 done; 1 the results could not be put in their folder; "
        "2 bad input or usage; 3 written, but a fit, a group or its advice failed.",
    )
    top.add_argument("--version", action="version", version=f"bayesrecruit {__version__}")
    commands = top.add_subparsers(required=True, metavar="COMMAND")

    # Abbreviations are off, so that a new option can never change what an old script means.
    def add(group: argparse._SubParsersAction, name: str, about: str) -> argparse.ArgumentParser:
        return group.add_parser(name, help=about, description=about, allow_abbrev=False)

    for command in COMMANDS:
        fitting.add_options(add(commands, command.name, command.question), command)
    kinds = add(commands, "read", "Print the data as a fit would see them.").add_subparsers(
        required=True, metavar="KIND"
    )
    for kind in READERS:
        reader = add(kinds, kind, f"Read {kind} data.")
        reading.add_options(reader, kind)
        reader.set_defaults(run=_read)
    contrasts.add_options(add(commands, "contrast", "Say what moved between result folders."))
    datasets.add_options(add(commands, "datasets", "List, download and print public data."))
    notebooks.add_options(add(commands, "notebooks", "Copy the course's lessons into a folder."))
    papers = add(commands, "reproduce", "Recompute the five papers.")
    papers.add_argument("paper", nargs="?", choices=PAPERS, help="one paper (default: all)")
    fitting.add_output_options(papers)
    papers.add_argument(
        "--all-replicates",
        action="store_true",
        help="run Table A2.1 with 1000 replicates and not 200, and the slower side analyses",
    )
    papers.add_argument(
        "--download", action="store_true", help="get the public data that are not at hand"
    )
    papers.add_argument(
        "--stock-smart", metavar="FILE", help="your own copy of NOAA's data for Brodziak's stocks"
    )
    papers.set_defaults(run=_reproduce)
    add(commands, "doctor", "Check this installation, and say how to mend it.").set_defaults(
        run=_doctor
    )
    return top


def _read(arguments: Arguments) -> int:
    found = reading.read(arguments)
    groups = found if arguments.by else {"": found}
    frames = {}
    for name, data in groups.items():
        about = f"{name}: " if arguments.by else ""
        if isinstance(data, InputError):
            print(f"Error: {data}", file=sys.stderr)
            continue
        fitting.tell([about + notice for notice in data.notices])
        frames[name] = data.frame.assign(simulated=True) if data.simulated else data.frame
    if frames:
        table = pd.concat(frames, names=["group"]).droplevel(1).reset_index(drop=not arguments.by)
        reading.print_table(table)
    return 0 if len(frames) == len(groups) else BAD_INPUT


def _reproduce(arguments: Arguments) -> int:
    result = reproduce(
        arguments.out,
        papers=[arguments.paper] if arguments.paper else PAPERS,
        seed=arguments.seed,
        all_replicates=arguments.all_replicates,
        download=arguments.download,
        stock_smart=arguments.stock_smart or False,
        progress=not arguments.quiet,
    )
    print(*result.lines, f"Report: {arguments.out}/index.html", sep="\n")
    return 0 if result.converged else fitting.NOT_CONVERGED


def _doctor(arguments: Arguments) -> int:
    usable = True
    for finding in doctor.examine():
        print(finding, flush=True)
        usable = usable and finding.state != doctor.FAULT
    print("bayesrecruit works here." if usable else "Mend each FAULT, then run this again.")
    return 0 if usable else FAILED


def _show(
    usual: Callable[..., None], message: Any, category: type, *rest: Any, **more: Any
) -> None:
    """Show a warning that is meant for the user as a notice."""
    if category is UserWarning:
        fitting.tell([str(message)])
    else:
        usual(message, category, *rest, **more)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit code."""
    argv = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name must not crash an old console
    arguments = parser().parse_args(argv)
    arguments.command_line = shlex.join(["bayesrecruit", *argv])
    try:
        with warnings.catch_warnings(), interruptible():
            warnings.showwarning = partial(_show, warnings.showwarning)
            warnings.simplefilter("ignore", ConvergenceWarning)  # the answer and exit code say it
            return int(arguments.run(arguments))
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        return BAD_INPUT
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except ResultsSetAside as error:
        print(f"Error: {error}", file=sys.stderr)
        return FAILED
    except (OSError, SamplingError) as error:
        print(
            f"Error: {error}. Nothing was written, and earlier results are unchanged.",
            file=sys.stderr,
        )
        return FAILED
    except KeyboardInterrupt:
        print("Interrupted. Earlier results are unchanged.", file=sys.stderr)
        return INTERRUPTED


def console() -> int:
    """``main``, in a process of its own."""
    collect_garbage_seldom()
    code = main()
    gc.freeze()  # or all would be searched again at exit
    return code
