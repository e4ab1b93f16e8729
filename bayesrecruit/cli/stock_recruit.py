"""The stock-recruit command."""

from __future__ import annotations

import itertools
from typing import Any

from bayesrecruit.cli import advice, joint
from bayesrecruit.cli.command import Arguments, Command, given
from bayesrecruit.cli.reading import names
from bayesrecruit.families.stock_recruit.challenges import HEAVY_TAILS
from bayesrecruit.families.stock_recruit.model import PAPER_CURVES, StockRecruit


def _add_options(group: Any) -> None:
    add = group.add_argument
    add(
        "--curves",
        type=names,
        metavar="A,B",
        help=(
            "from constant, beverton-holt, ricker, hockey-stick, shepherd and depensatory "
            "(default: the first three, and with --joint the second and third)"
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
    joint.add_options(group)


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
            curves=arguments.curves or PAPER_CURVES,
            covariates=covariates,
            spawners_per_recruit=per_recruit,
            **kind,
            **given(arguments, "spawner_error"),
        )
    ]
    if arguments.similar_stocks is None:
        return models
    return [
        model.with_priors(alpha=joint.pooled_prior(arguments, data, model.curve))
        if model.curve in joint.POOLED_AS and model.name in (arguments.models or [model.name])
        else model
        for model in models
    ]


COMMAND = Command(
    "stock-recruit",
    "stock-recruit",
    StockRecruit.presenter.question,
    _add_options,
    _models,
    advice.extras,
    advice.add_options,
    advice.by_group,
    joint.together,
)
