"""The stock-recruit command's options for many stocks: --joint and --similar-stocks."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from bayesrecruit.advice.agreement import matched
from bayesrecruit.advice.request import Advice
from bayesrecruit.advice.sections import across_groups
from bayesrecruit.cli import advice
from bayesrecruit.cli.command import Arguments, Command, given
from bayesrecruit.cli.fitting import tell
from bayesrecruit.data.groups import read_groups
from bayesrecruit.data.region import PER_RECRUIT, RegionData, region_of, require_same_units
from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.errors import InputError, SamplingError, listing
from bayesrecruit.families.joint.classical import separate_fits
from bayesrecruit.families.joint.model import JointStockRecruit, curves_for
from bayesrecruit.families.joint.one_stock import each_stock
from bayesrecruit.families.joint.pooling import pool_productivity
from bayesrecruit.families.joint.sections import HEADINGS, stacked
from bayesrecruit.families.stock_recruit.curves import title_of
from bayesrecruit.files import as_path
from bayesrecruit.modelling.priors import Prior
from bayesrecruit.presentation.brief import Brief
from bayesrecruit.presentation.section import Section, further_points
from bayesrecruit.results.comparison import Comparison

# The reading options that carry over to the similar stocks, and further ones within the same file.
_ANY_FILE = ("lag", "exclude_filled")
_LAYOUT = (
    *_ANY_FILE,
    "year",
    "year_class",
    "spawners",
    "recruits",
    "sheet",
    "encoding",
    "decimal",
    "missing",
    "ignore_columns",
    "keep_incomplete",
)
# The pool that gives each curve its prior. One that levels off needs a steeper slope.
POOLED_AS = dict.fromkeys(("ricker", "hockey-stick"), "ricker")
POOLED_AS |= dict.fromkeys(("beverton-holt", "shepherd"), "beverton-holt")
_NOT_JOINT = "drift regimes trend changing_variance heavy_tails similar_stocks scheduler full"


def add_options(group: Any) -> None:
    add = group.add_argument
    add("--joint", action="store_true", help="with --by: fit all the stocks as one model")
    add(
        "--year-effect",
        choices=["persistent", "independent"],
        help="what the stocks of --joint share (default: persistent)",
    )
    add(
        "--stock-table",
        metavar="FILE",
        help="for --joint: each stock's spawners_per_recruit, or its prior for capacity",
    )
    add(
        "--similar-stocks",
        nargs=2,
        metavar=("FILE", "COLUMN"),
        help="stocks in the same units, told apart by COLUMN, that give a prior on productivity",
    )


def together(command: Command, arguments: Arguments, groups: Any) -> tuple[Command, Any] | None:
    """With --joint: the command that fits the groups as one model, and its data."""
    if not arguments.joint:
        if given(arguments, "year_effect", "stock_table"):
            raise InputError("--year-effect and --stock-table apply only with --joint.")
        return None
    if arguments.by is None:
        raise InputError("--joint needs --by COLUMN, the column that names the stocks.")
    if others := [f"--{n.replace('_', '-')}" for n in _NOT_JOINT.split() if getattr(arguments, n)]:
        raise InputError(f"{listing(others)} cannot go with --joint. Leave one of them out.")
    stocks = {name: data for name, data in groups.items() if isinstance(data, StockRecruitData)}
    wanted = advice.by_group(arguments, stocks)
    wanted = wanted if isinstance(wanted, dict) else dict.fromkeys(stocks, wanted)
    scales = {name: _per_recruit(wanted[name], data) for name, data in stocks.items()}
    known = {name: scale for name, scale in scales.items() if scale is not None}
    region = region_of(groups, arguments.stock_table, known or None, arguments.by)
    return replace(
        command, models=_models, extras=lambda _: partial(_extras, arguments, wanted)
    ), region


def _models(arguments: Arguments, region: RegionData) -> list[JointStockRecruit]:
    return JointStockRecruit.candidates(
        curves=arguments.curves or curves_for(region),
        covariates=region.covariates,
        **given(arguments, "spawner_error", "year_effect"),
    )


def _per_recruit(wanted: Advice | InputError | None, data: StockRecruitData) -> float | None:
    if isinstance(wanted, InputError):
        raise wanted
    if wanted is None:
        return None
    if wanted.spawners_per_recruit is None and wanted.life is not None:
        return matched(wanted.life, data).per_recruit()[0]
    return wanted.spawners_per_recruit or (1.0 if wanted.same_units else None)


def _extras(
    arguments: Arguments,
    wanted: dict[str, Advice | None],
    comparison: Comparison[JointStockRecruit],
) -> list[Section]:
    parts = []
    if arguments.challenge and any(
        fit.model.curve != "constant" for fit in comparison.fits.values()
    ):
        alone = separate_fits(comparison, level=arguments.level, progress=not arguments.quiet)
        parts += alone.sections()
    tables: dict[str, dict[str, pd.DataFrame]] = defaultdict(dict)
    said, refused, scales = {}, [], comparison.data.about[PER_RECRUIT].dropna()
    for name, stock in each_stock(comparison):
        own = wanted[name]
        if own and not (own.life or own.same_units):
            own = replace(own, spawners_per_recruit=scales.get(name))
        try:
            found = own.sections(stock, level=arguments.level) if own else []
        except InputError as error:
            found = [Section("", brief=Brief(stops=[f"There is no advice. {error}"]))]
            refused.append(name)
        short = " ".join(line for part in found if part.brief for line in part.brief.lines())
        said[name] = " ".join([short, *further_points(found, short)])
        for section in found:
            if section.file:
                tables[section.file][name] = section.table
    if not any(wanted.values()):
        return parts
    files = {file: stacked(each) for file, each in tables.items()}
    in_full = Section(
        "Each stock's advice in words",
        "From the joint posterior. Its future has the year effect and its own errors.",
        pd.DataFrame({"group": list(said), "advice": list(said.values())}),
        "advice.csv",
        folded=True,
        brief=Brief(
            also=["The report has each stock's advice."],
            stops=[f"There is no advice for {listing(refused, 6)}: advice.csv says why."]
            * bool(refused),
        ),
        headings=HEADINGS,
    )
    return [
        *across_groups({file.removesuffix(".csv"): table for file, table in files.items()}),
        in_full,
        *parts,
        *(Section("", table=table, file=file) for file, table in files.items()),
    ]


def pooled_prior(arguments: Arguments, data: StockRecruitData, curve: str) -> Prior:
    """From --similar-stocks. Each pool is fitted once, however many groups and models need it."""
    file, column = arguments.similar_stocks
    if "similar" not in arguments:
        one_file = as_path(file).resolve() == as_path(arguments.file).resolve()
        layout = given(arguments, *(_LAYOUT if one_file else _ANY_FILE))
        arguments.similar = read_groups("stock-recruit", file, by=column, **layout), {}
    stocks, priors = arguments.similar
    read = {name: each for name, each in stocks.items() if isinstance(each, StockRecruitData)}
    pairs = data.frame[["spawners", "recruits"]]
    same = tuple(
        name for name, each in read.items() if len(pairs.merge(each.frame)) > len(pairs) / 2
    )
    require_same_units(read if same else read | {data.source: data})
    if (key := (same, POOLED_AS[curve])) not in priors:
        others = {name: each for name, each in stocks.items() if name not in same}
        pool = pool_productivity(others, curve=POOLED_AS[curve], seed=arguments.seed)
        if not pool.fit.converged:
            raise SamplingError(f"The stocks in {file} could not be pooled")
        priors[key] = pool.prior()
        left_out = f", leaving out {listing(same)} as the stock being fitted" * bool(same)
        tell(
            [
                f"The {title_of(POOLED_AS[curve])} curves of {len(others)} similar stocks give "
                f"alpha the prior {priors[key]}{left_out}."
            ]
        )
    return priors[key]
