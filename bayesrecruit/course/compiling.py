"""Compile the lessons' stock-recruit models ahead of a class."""

from __future__ import annotations

from functools import partial
from typing import Any

from bayesrecruit import parallel
from bayesrecruit.course.stocks import STOCKS
from bayesrecruit.families.stock_recruit import StockRecruit
from bayesrecruit.progress import Progress


def models() -> list[StockRecruit]:
    """The candidates, whichever of their challenges a stock may call for, and the hockey stick."""
    further: list[dict[str, Any]] = [
        {},
        {"drift": True},
        {"regimes": True},
        {"trend": True},
        {"degrees_of_freedom": 4},
        {"changing_variance": True},
    ]
    return [
        *(m for options in further for m in StockRecruit.candidates(**options)),
        *(
            StockRecruit(curve=c, errors=e)
            for c in ("hockey-stick", "depensatory")
            for e in ("iid", "ar1")
        ),
    ]


def compile_models(*, progress: bool = True) -> None:
    """Prepare them now, and keep them on disk, so that no cell has to wait for that."""
    data = STOCKS["north-sea-herring"].stand_in()
    jobs = {model.name: partial(_compile, model, data) for model in models()}
    with Progress(progress) as shown:
        shown.expect(len(jobs), f"Preparing {len(jobs)} models")
        for name, error in parallel.outcomes(jobs, parallel.default_workers()):
            if error:
                raise error
            shown.step(f"Prepared {name}")


def _compile(model: StockRecruit, data: Any) -> None:
    model.density(data)
