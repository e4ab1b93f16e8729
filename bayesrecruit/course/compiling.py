"""Compile the lessons' stock-recruit models ahead of a class."""

from __future__ import annotations

from typing import Any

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
    data, wanted = STOCKS["north-sea-herring"].stand_in(), models()
    with Progress(progress, len(wanted)) as shown:
        for model in wanted:
            shown.step(f"Preparing {model.name}")
            model.density(data)
