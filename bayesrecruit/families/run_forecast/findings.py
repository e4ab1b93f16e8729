"""What each age's forecast rests on."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesrecruit.data.returns_by_age import BROOD
from bayesrecruit.families.arguments import checked
from bayesrecruit.families.run_forecast.design import design_of
from bayesrecruit.modelling.draws import thinned
from bayesrecruit.results.comparison import Comparison

if TYPE_CHECKING:
    from bayesrecruit.families.run_forecast.model import RunForecast

TOTAL = "total"
SOURCES = ("spawners", "covariates", "recent_years", "siblings")
_DRAWS = 200


@checked
def contributions(comparison: Comparison[RunForecast]) -> pd.DataFrame:
    """How each source of information moves each age's forecast, when they are added in turn.

    Parameters
    ----------
    comparison
        A comparison, or one fit.

    Returns
    -------
    DataFrame
        By ``age``: its ``brood_year`` and ``usual`` returns, the factors for its ``spawners``, any
        ``covariates``, the other broods of ``recent_years`` and its own younger ``siblings``, and
        their product, the ``forecast``. That is the median, to within Monte Carlo error.
    """
    fit, data = comparison.best, comparison.data
    model, design, draws = fit.model, design_of(data), thinned(fit.draws, _DRAWS)

    def expected(age: int, unheard: int | None) -> float:
        system = model.empty_system(data)
        model.equations(system, data, unheard)
        thetas = system.pack(model.coefficients(draws))
        return float(system.smooth(thetas, fit.observations.values, [age]).mean())

    rows = []
    for i, age in enumerate(design.ages):
        brood, usual = data.next_year - age, draws["mean"][:, i].mean()
        logs = dict.fromkeys(SOURCES, 0.0)
        if age in design.common:
            loading = draws["loading"][:, design.common.index(age)]
            logs["spawners"] = (loading * draws["spawner_power"]).mean() * design.parents.fillna(0)[
                brood
            ]
            for j, (dated_by, values) in enumerate(design.covariates.values()):
                reach, year = (loading, brood) if dated_by == BROOD else (1.0, data.next_year)
                logs["covariates"] += (reach * draws["effect"][:, j]).mean() * values.fillna(0)[
                    year
                ]
            without = expected(age, brood)
            logs["recent_years"] = without - usual - sum(logs.values())
            logs["siblings"] = expected(age, None) - without
        ends = design.fish(np.array([usual, usual + sum(logs.values())]))
        rows.append((age, brood, ends[0], *np.exp(list(logs.values())), ends[1]))
    table = pd.DataFrame(rows, columns=["age", BROOD, "usual", *SOURCES, "forecast"]).set_index(
        "age"
    )
    return table if design.covariates else table.drop(columns="covariates")
