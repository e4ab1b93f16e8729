"""The command `datasets`: the catalogue of public data."""

from __future__ import annotations

import argparse
import textwrap

from bayesrecruit import datasets
from bayesrecruit.cli.command import Arguments
from bayesrecruit.cli.fitting import tell
from bayesrecruit.cli.reading import print_table
from bayesrecruit.errors import InputError, require_choice


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(run=_list)
    actions = parser.add_subparsers(metavar="ACTION")
    made = {}
    for name, run, about in (
        ("list", _list, "List the datasets, and say which are at hand (the default)."),
        ("describe", _describe, "Say what a dataset is, whom to credit, and where it comes from."),
        ("download", _download, "Download datasets, once."),
        ("stocks", _stocks, "Print the stocks of a dataset that has many, as CSV."),
        ("show", _show, "Print a dataset as CSV that the fitting commands read."),
    ):
        made[name] = actions.add_parser(name, help=about, description=about, allow_abbrev=False)
        made[name].set_defaults(run=run)
    for name in ("describe", "stocks", "show"):
        made[name].add_argument("name", metavar="NAME")
    for name in ("stocks", "show"):
        made[name].add_argument("--download", action="store_true", help="if it is not at hand")
    made["show"].add_argument("--stock", help="which stock, if the dataset has many")
    made["show"].add_argument(
        "--lag", type=int, metavar="AGE", help="the recruits' age, where an assessment states none"
    )
    made["show"].add_argument("--covariate", metavar="COLUMN", help="a further column to keep")
    made["download"].add_argument("names", nargs="*", metavar="NAME")
    made["download"].add_argument("--all", action="store_true", help="every dataset: about 6 MB")


def _list(arguments: Arguments) -> int:
    for kind, table in datasets.catalogue().groupby("kind", sort=False):
        print(f"Data for `read {kind}`")
        for row in table.itertuples():
            print(f"  {row.Index} ({'at hand' if row.at_hand else 'not downloaded'})")
            print(textwrap.indent(textwrap.fill(f"{row.about}.", 74), " " * 6))
    return 0


def _describe(arguments: Arguments) -> int:
    print(datasets.describe(arguments.name))
    return 0


def _download(arguments: Arguments) -> int:
    if arguments.all == bool(arguments.names):
        raise InputError("Either name the datasets to download, or give --all.")
    table = datasets.catalogue()
    for name in arguments.names:
        require_choice("dataset", name, table.index)
    for name in arguments.names or table.index:
        datasets.download(name)
        print(f"{name} is at hand. Credit: {table.loc[name, 'credit']}.", flush=True)
    return 0


def _stocks(arguments: Arguments) -> int:
    print_table(datasets.stocks(arguments.name, download=arguments.download).reset_index())
    return 0


def _show(arguments: Arguments) -> int:
    asked = {"lag": arguments.lag, "covariates": arguments.covariate}
    options = {name: value for name, value in asked.items() if value is not None}
    table = datasets.catalogue()
    require_choice("dataset", arguments.name, table.index)
    if options and table.loc[arguments.name, "kind"] != "stock-recruit":
        raise InputError("--lag and --covariate are for spawners and recruits. Leave them out.")
    data = datasets.load(arguments.name, arguments.stock, download=arguments.download, **options)
    tell(data.notices)
    print_table(data.frame)
    return 0
