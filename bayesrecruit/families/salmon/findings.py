"""The runs and broods that the model reconstructs."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.families.arguments import checked
from bayesrecruit.families.salmon.design import design_of
from bayesrecruit.modelling.draws import Array, summarised
from bayesrecruit.results.comparison import Comparison
from bayesrecruit.results.fit import Fit

if TYPE_CHECKING:
    from bayesrecruit.families.salmon.model import Salmon

MOSTLY_SEEN = 0.8  # of a brood, for it to be shown as a point on the curve


@checked
def runs(comparison: Comparison[Salmon], *, level: float = 0.95) -> pd.DataFrame:
    """Each year's true escapement, harvest and run, also where they were not counted.

    Parameters
    ----------
    comparison
        A comparison, or one fit.
    level
        The probability inside each interval.

    Returns
    -------
    DataFrame
        ``year``, and the medians of ``escapement, harvest, run, harvest_rate``, each with its
        ``_lower`` and ``_upper``.
    """
    draws = comparison.best.draws
    shown = {name: draws[name] for name in ("escapement", "harvest", "run")}
    shown["harvest_rate"] = draws["harvest"] / draws["run"]
    return pd.DataFrame({"year": design_of(comparison.data).years, **summarised(shown, level)})


@checked
def brood_table(comparison: Comparison[Salmon], *, level: float = 0.95) -> pd.DataFrame:
    """Each brood's spawners, and its recruits in all and at each age.

    Parameters
    ----------
    comparison
        A comparison, or one fit.
    level
        The probability inside each interval.

    Returns
    -------
    DataFrame
        ``brood_year``, and the medians of ``spawners, recruits, age_4`` and so on, each with its
        ``_lower`` and ``_upper``. ``share_seen`` is how much of the brood came back within the
        years of the data. The rest is the model's estimate.
    """
    design, draws = design_of(comparison.data), comparison.best.draws
    spawners = summarised({"spawners": draws["escapement"]}, level)
    by_age = {f"age_{age}": draws["returns"][..., i] for i, age in enumerate(design.ages)}
    table = pd.DataFrame(
        summarised({"recruits": draws["recruits"], **by_age}, level), design.broods
    )
    seen = (draws["returns"] * ~design.unseen).sum(axis=-1) / draws["recruits"]
    table = pd.DataFrame(spawners, design.years).join(table, how="right")
    return table.assign(share_seen=np.median(seen, axis=0)).rename_axis("brood_year").reset_index()


def pairs(comparison: Comparison[Salmon]) -> StockRecruitData:
    """The medians of the broods whose spawners and most of whose returns are in the data."""
    table = brood_table(comparison).dropna().rename(columns={"brood_year": "year_class"})
    kept = table[table["share_seen"] >= min(MOSTLY_SEEN, table["share_seen"].max())]
    data = comparison.data
    return StockRecruitData(
        kept[["year_class", "spawners", "recruits"]], data.source, (), data.simulated
    )


def drifting(comparison: Comparison[Salmon]) -> Fit[Salmon] | None:
    """The fit whose productivity changes, which may be the challenge's."""
    fits = [*comparison.fits.values(), *comparison.rivals.values()]
    return next((fit for fit in fits if fit.model.drift), None)


def productivity_ratio(fit: Fit[Salmon]) -> Array:
    """Draws of the last brood's recruits per spawner, over the average of all the broods."""
    return np.exp(-fit.draws["productivity"].mean(axis=1))
