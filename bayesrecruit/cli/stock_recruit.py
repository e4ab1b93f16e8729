"""The stock-recruit command."""

from __future__ import annotations

import itertools
from typing import Any

from bayesrecruit import stock_recruit as family
from bayesrecruit.cli import advice
from bayesrecruit.cli.command import Arguments, Command, given
from bayesrecruit.cli.fitting import tell
from bayesrecruit.cli.reading import names
from bayesrecruit.data.groups import read_groups
from bayesrecruit.errors import SamplingError, listing
from bayesrecruit.families.stock_recruit.challenges import HEAVY_TAILS
from bayesrecruit.families.stock_recruit.curves import CURVES
from bayesrecruit.families.stock_recruit.model import PAPER_CURVES, StockRecruit
from bayesrecruit.files import as_path
from bayesrecruit.modelling.priors import Prior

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


def _add_options(group: Any) -> None:
    add = group.add_argument
    add(
        "--curves",
        type=names,
        default=PAPER_CURVES,
        metavar="A,B",
        help=(
            "from constant, beverton-holt, ricker, hockey-stick, shepherd and depensatory "
            "(default: the first three)"
        ),
    )
    add("--drift", action="store_true", help="add models whose productivity drifts")
    add("--regimes", action="store_true", help="add models whose productivity shifts")
    add("--trend", action="store_true", help="add models whose productivity changes steadily")
    add("--changing-variance", action="store_true", help="add models with calm and wild years")
    add(
        "--heavy-tails",
        action="store_true",
        help="add models with Student t errors (4 degrees of freedom)",
    )
    add(
        "--spawner-error",
        type=float,
        metavar="SD",
        help="the known error in log spawners, if the file has no CVs",
    )
    add(
        "--similar-stocks",
        nargs=2,
        metavar=("FILE", "COLUMN"),
        help="stocks in the same units, told apart by COLUMN, that give a prior on productivity",
    )


def _models(arguments: Arguments, data: Any) -> list[StockRecruit]:
    kinds: list[dict[str, Any]] = [{}]
    further = ("drift", "regimes", "trend", "changing_variance")
    kinds += [{option: True} for option in further if getattr(arguments, option)]
    if arguments.heavy_tails:
        kinds.append({"degrees_of_freedom": HEAVY_TAILS})
    steepness = "steepness_unfished" in dict(arguments.prior or ())
    per_recruit = advice.spawners_per_recruit(arguments, data) if steepness else None
    models = [
        model
        for kind, covariates in itertools.product(kinds, dict.fromkeys([(), data.covariates]))
        for model in StockRecruit.candidates(
            curves=arguments.curves,
            covariates=covariates,
            spawners_per_recruit=per_recruit,
            **kind,
            **given(arguments, "spawner_error"),
        )
    ]
    if arguments.similar_stocks is None:
        return models
    prior = _pooled_prior(arguments, data)
    return [m.with_priors(alpha=prior) if CURVES[m.curve].has_slope else m for m in models]


def _pooled_prior(arguments: Arguments, data: Any) -> Prior:
    file, column = arguments.similar_stocks
    if "pool" not in arguments:  # worked out once, however many groups there are
        layout = (
            _LAYOUT if as_path(file).resolve() == as_path(arguments.file).resolve() else _ANY_FILE
        )
        stocks = read_groups("stock-recruit", file, by=column, **given(arguments, *layout))
        arguments.pool = stocks, family.pool_productivity(stocks, seed=arguments.seed)
    stocks, pool = arguments.pool
    pairs = data.frame[["spawners", "recruits"]]
    same = [
        name for name, other in stocks.items() if len(pairs.merge(other.frame)) > len(pairs) / 2
    ]
    pool = pool.without(*same) if same else pool
    if not pool.fit.converged:
        raise SamplingError(f"The stocks in {file} could not be pooled")
    left_out = f", leaving out {listing(same)} as the stock being fitted" if same else ""
    tell([f"{len(pool.table)} similar stocks give alpha the prior {pool.prior()}{left_out}."])
    return pool.prior()


COMMAND = Command(
    "stock-recruit",
    "stock-recruit",
    StockRecruit.presenter.question,
    _add_options,
    _models,
    advice.extras,
    advice.add_options,
    advice.by_group,
)
