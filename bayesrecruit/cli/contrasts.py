"""The command `contrast`: result folders side by side."""

from __future__ import annotations

import argparse
from pathlib import Path

from bayesrecruit.cli import fitting, reading
from bayesrecruit.cli.command import Arguments
from bayesrecruit.contrasts import contrast
from bayesrecruit.errors import InputError
from bayesrecruit.files import as_path
from bayesrecruit.modelling.draws import require_level
from bayesrecruit.report.contrast import ContrastResults
from bayesrecruit.report.folder import OutputFolder
from bayesrecruit.report.saved import load_comparison


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("first", metavar="DIR", help="the results that the others are measured against")
    add("others", nargs="+", metavar="DIR", help="further results of the same command")
    add("--out", required=True, metavar="DIR", help="the folder for the contrast")
    add(
        "--names",
        type=reading.names,
        metavar="A,B",
        help="what to call the results (default: their folders' names)",
    )
    fitting.add_level(parser)
    parser.set_defaults(run=_run)


def _run(arguments: Arguments) -> int:
    require_level(arguments.level)
    folders = [as_path(folder) for folder in (arguments.first, *arguments.others)]
    places = [folder.resolve() for folder in folders]
    if len(set(places)) < len(places):
        raise InputError("One folder is given twice. Give each result once.")
    out = as_path(arguments.out)
    if (out / "comparison.csv").exists():
        raise InputError(
            f"{out} holds fitted results, which the contrast would replace. Choose another --out."
        )
    names = arguments.names or _names(folders)
    if len(set(names)) != len(folders) or len(names) != len(folders):
        raise InputError(f"--names needs {len(folders)} different names, one for each folder.")
    found = contrast(dict(zip(names, map(load_comparison, folders), strict=True)))
    results = ContrastResults(found, arguments.level, command=arguments.command_line)
    fitting.tell(found.notices)
    print(*found.brief(level=arguments.level), sep="\n")
    with OutputFolder.open(out) as folder:
        fitting.tell(folder.publish(results.files()))
    print(f"Report: {out / 'report.html'}")
    return 0 if found.converged else fitting.NOT_CONVERGED


def _names(folders: list[Path]) -> list[str]:
    """The folders' own names or, if two are the same, their paths."""
    names = [folder.resolve().name for folder in folders]
    return names if len(set(names)) == len(names) else [str(folder) for folder in folders]
