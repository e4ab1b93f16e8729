"""The options that say how to read a file, which `read` and the fitting commands share."""

from __future__ import annotations

import argparse
import inspect
import io
import sys
from typing import Any

import pandas as pd

from bayesrecruit.data.export import csv_text
from bayesrecruit.data.groups import READERS, read_groups


def names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def numbers(text: str) -> list[float]:
    return [float(value) for value in text.split(",")]


def pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"write {text!r} as NAME=VALUE")
    return name.strip(), value.strip()


def number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _span(what: str, example: str) -> dict[str, Any]:
    return {"metavar": "LIST", "help": f"{what}, such as {example}"}


# By the reader's argument. Any argument that is not here names a column.
_OPTIONS: dict[str, dict[str, Any]] = {
    "lag": {
        "type": int,
        "metavar": "YEARS",
        "help": "pair spawners of year t with recruits of t + YEARS; 0 if already aligned",
    },
    "covariates": {"type": names, "metavar": "A,B", "help": "columns of environmental values"},
    "year_classes": _span("year classes to keep", "1977-1988"),
    "years": _span("calendar years to keep", "1925-1939,1950-1996"),
    "ages": _span("ages to keep", "1-4"),
    "cohorts": _span("cohorts to keep", "1983-1993"),
    "exclude": _span(
        "years to leave out (year classes for stock-recruit and abundance)", "1963,2003"
    ),
    "surveys": {"type": names, "metavar": "A,B", "help": "surveys or fleets to keep"},
    "drop_zero_years": {
        "action": argparse.BooleanOptionalAction,
        "help": "leave out or keep years in which every age is 0; by default, as seems likely",
    },
    "stock": {"metavar": "NAME", "help": "the series that is the assessment's numbers"},
    "stock_file": {"metavar": "FILE", "help": "a second file with the assessment's numbers at age"},
    "stock_age": {"type": int, "metavar": "AGE", "help": "the age of those numbers to use"},
    "species": {"metavar": "NAME", "help": "which columns to use, such as cod for cod_age0"},
    "hatching": {"metavar": "MM-DD", "help": "the hatching day, to work out ages from dates"},
    "age_offset": {"type": float, "metavar": "YEARS", "help": "add this to every age"},
    "select": {
        "type": pair,
        "action": "append",
        "metavar": "COLUMN=VALUE",
        "help": "keep only these rows",
    },
    "sheet": {"metavar": "NAME", "help": "the Excel sheet, or the object in an .rda file"},
    "encoding": {"metavar": "NAME", "help": "the text encoding, such as cp1250"},
    "missing": {
        "type": names,
        "metavar": "A,B",
        "help": "the file's own codes for a missing value",
    },
    "ignore_columns": {
        "type": names,
        "metavar": "A,B",
        "help": "columns to treat as absent, such as a use flag",
    },
    "exclude_recruits": _span("year classes whose recruits to leave out, but not spawners", "2024"),
    "exclude_filled": {
        "action": argparse.BooleanOptionalAction,
        "help": "leave out recruits that were assumed or filled in (the default), or keep them",
    },
    "keep_incomplete": {"action": "store_true", "help": "fit broods that have not all returned"},
    "keep_unknown_covariates": {
        "action": "store_true",
        "help": "fit years that lack a covariate, and estimate it",
    },
    "cv": {"metavar": "COLUMN", "help": "each index's CV"},
    "se": {"metavar": "COLUMN", "help": "each index's standard error"},
    "log_se": {"metavar": "COLUMN", "help": "the standard error of each index's log"},
    "harvest": {"type": names, "metavar": "A,B", "help": "the harvest column, or each fishery's"},
    "indices": {
        "type": names,
        "metavar": "A,B",
        "help": "columns that measure escapement up to a catchability, each with its NAME_cv",
    },
    **{
        f"{name}_cv": {
            "type": number_or_text,
            "metavar": "CV",
            "help": f"for each {name} that has none in the file, or a column of them",
        }
        for name in ("escapement", "harvest")
    },
    "index_cv": {
        "type": float,
        "metavar": "CV",
        "help": "for each index that has none in the file",
    },
    "sample_size": {
        "type": number_or_text,
        "metavar": "N",
        "help": "how many fish each year's ages are worth, or a column of that",
    },
    "return_age": {"type": int, "metavar": "AGE", "help": "the one age of all the fish, such as 2"},
    "spawners_file": {"metavar": "FILE", "help": "a table of the spawners by brood year"},
    "decimal": {"choices": [".", ","], "metavar": "MARK", "help": "the decimal mark: . or ,"},
}
_STOCK_AREA = {
    "type": float,
    "metavar": "SIZE",
    "help": "the stock's area, for recruitment per area",
}


def _arguments(kind: str) -> list[str]:
    return list(inspect.signature(READERS[kind]).parameters)[1:]


def add_options(parser: argparse.ArgumentParser, kind: str) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="text, Excel, R data or an assessment's output"
    )
    group = parser.add_argument_group("reading the file")
    for name in _arguments(kind):
        column = {"metavar": "COLUMN", "help": f"the {name.replace('_', ' ')} column"}
        options = (
            _STOCK_AREA if (kind, name) == ("stock-recruit", "area") else _OPTIONS.get(name, column)
        )
        group.add_argument(f"--{name.replace('_', '-')}", default=None, **options)
    group.add_argument(
        "--by", metavar="COLUMN", help="treat each value of this column as its own dataset"
    )
    parser.set_defaults(kind=kind)


def read(arguments: argparse.Namespace) -> Any:
    """The data, or with --by a dictionary of them."""
    given = {name: getattr(arguments, name) for name in _arguments(arguments.kind)}
    given["select"] = dict(given["select"] or ())
    options = {name: value for name, value in given.items() if value is not None}
    if arguments.by is None:
        return READERS[arguments.kind](arguments.file, **options)
    return read_groups(arguments.kind, arguments.file, by=arguments.by, **options)


def print_table(table: pd.DataFrame) -> None:
    """As CSV in UTF-8, whatever the console's own encoding."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    print(csv_text(table), end="", flush=True)
