"""Next year's run of salmon, from its younger siblings, recent years and spawners together."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.data.returns import ReturnData
from bayesrecruit.data.returns_by_age import BROOD, RETURN
from bayesrecruit.errors import InputError
from bayesrecruit.families.run_forecast import priors
from bayesrecruit.families.run_forecast.design import Design, design_of
from bayesrecruit.families.run_forecast.findings import TOTAL
from bayesrecruit.families.run_forecast.sections import PRESENTER
from bayesrecruit.families.state_space import StateSpaceModel
from bayesrecruit.modelling.draws import Array, Draws, Prediction, Quantity, Tensors
from bayesrecruit.modelling.observations import Observations
from bayesrecruit.modelling.priors import Parameter
from bayesrecruit.statespace.system import System

LEAST_RUNS = 8
# How much of each slow series lasts from one year to the next. The data say little about these.
TREND_KEPT, DRIFT_KEPT = 0.98, 0.9


@dataclass(frozen=True, kw_only=True)
class RunForecast(StateSpaceModel[ReturnData]):
    """How many salmon will come back next year?

    The fish of age a that return in year t are of the brood b = t - a, which had S spawners::

        log(returns[t, a] + few) = mean[a] + loading[a] * brood[b] + year[t] + drift[t, a] + e
        brood[b] = spawner_power * log S[b] + effect * covariates[b] + luck[b] + trend[b]
        year[t] = effect * covariates[t] + luck[t]
        e ~ Normal(0, sigma[a])

    Both kinds of luck are AR(1), and so are the trend and each age's drift, which change slowly.
    Younger siblings show how strong a brood is, and recent years show the rest. ``few`` is a
    ten-thousandth of the typical run. A rare age has only its mean and e. A predictor that is not
    known varies as the known ones do. ``predict`` gives each age and the total.

    Parameters
    ----------
    prior
        Priors by name.

    Examples
    --------
    >>> RunForecast().name
    'run-forecast'
    """

    data_type = ReturnData
    presenter = PRESENTER
    weighed = False

    @property
    def name(self) -> str:
        return self._named("run-forecast")

    def generative(self, data: ReturnData) -> Any:
        import pymc as pm
        import pytensor.tensor as pt

        from bayesrecruit.modelling.variables import ar1

        design = design_of(data)
        years, common = design.logs.index.to_numpy(), np.array(design.common)
        with pm.Model(coords={BROOD: design.broods, "year": years}) as model:
            p = self.variables(data)

            def series(name: str, sd: Any, phi: Any, *dims: str) -> Any:
                return sd * ar1(pm.Normal(f"{name}_shock", dims=dims), phi)

            def predicted(dated_by: str, dim: str) -> Any:
                total = 0.0
                for name, i, values in _predictors(design, dated_by):
                    unknown = values.std() * values.isna().to_numpy()
                    shocks = pm.Normal(f"unknown_{name}_{i}", dims=dim)
                    total += pt.atleast_1d(p[name])[i] * (
                        values.fillna(0).to_numpy() + unknown * shocks
                    )
                return total

            brood = predicted(BROOD, BROOD) + series(
                "luck", p["sigma_brood"], p["phi_brood"], BROOD
            )
            brood += series(
                "trend", p["sigma_trend"] / np.sqrt(1 - TREND_KEPT**2), TREND_KEPT, BROOD
            )
            year = predicted(RETURN, "year") + series(
                "year", p["sigma_year"], p["phi_year"], "year"
            )
            drift = series("drift", p["sigma_age_drift"][:, None], DRIFT_KEPT, "common_age", "year")
            shared = (
                p["loading"] * brood[years[:, None] - common - design.broods[0]] + year[:, None]
            )
            means = p["mean"] + pt.zeros(design.logs.shape)
            means = means[:, np.searchsorted(design.ages, common)].inc(shared + drift.T)
            pm.Normal(
                "log_returns", means[design.seen], p["sigma"][design.seen[1]], **self.observed(data)
            )
        return model

    def build(self, data: ReturnData) -> Any:
        import pymc as pm

        with pm.Model() as model:
            self.filtered(self.variables(data), data)
        return model

    def coefficients(self, p: Tensors) -> Tensors:
        fresh = {
            f"new_{of}": p[f"sigma_{of}"] * (1 - p[f"phi_{of}"] ** 2) ** 0.5
            for of in ("brood", "year")
        }
        return {name: p[name] for name in priors.NAMES if name in p} | fresh

    def equations(self, system: System, data: ReturnData, unheard: int | None = None) -> None:
        """The same, year by year. The returns of the brood ``unheard`` teach the filter nothing."""
        design, state = design_of(data), system.state
        youngest, span = design.common[0], design.common[-1] - design.common[0] + 1

        def move(name: Any, kept: Any, sd: Any, new: Any, *, first: bool) -> None:
            system.set(name, kept * state(name), sd=sd if first else new)

        def add_predictors(name: Any, start: Any, dated_by: str, year: int) -> None:
            system.set(name, start)
            for block, i, values in _predictors(design, dated_by):
                effect, known = system[block, i], np.isfinite(values[year])
                shift, sd = (values[year], 0.0) if known else (0.0, values.std())
                system.set(name, state(name) + effect * shift, sd=effect * sd)

        def hatch(brood: int) -> None:
            """Each brood takes the place of one whose fish have all returned."""
            first, slow = brood == design.broods[0], system["sigma_trend"]
            move(
                "luck", system["phi_brood"], system["sigma_brood"], system["new_brood"], first=first
            )
            move("trend", TREND_KEPT, slow * (1 - TREND_KEPT**2) ** -0.5, slow, first=first)
            add_predictors(brood % span, state("luck") + state("trend"), BROOD, brood)

        for brood in design.broods[: span - 1]:
            hatch(brood)
        row = 0
        for year, logs in zip(design.logs.index, design.logs.to_numpy(), strict=True):
            first = year == design.logs.index[0]
            hatch(year - youngest)
            move("year", system["phi_year"], system["sigma_year"], system["new_year"], first=first)
            shared = "year"
            if any(_predictors(design, RETURN)):
                add_predictors(shared := "run", state("year"), RETURN, year)
            for i, age in enumerate(design.ages):
                mean = system["mean", i]
                if age in design.common:
                    j, drift = design.common.index(age), ("drift", age)
                    sd = system["sigma_age_drift", j]
                    move(drift, DRIFT_KEPT, sd, sd * (1 - DRIFT_KEPT**2) ** 0.5, first=first)
                    mean += (
                        system["loading", j] * state((year - age) % span)
                        + state(shared)
                        + state(drift)
                    )
                if year == data.next_year:  # the broods' luck is done with, and lends its place
                    system.set("luck", mean, sd=system["sigma", i], record=age)
                elif np.isfinite(logs[i]):
                    system.observe(row, mean, sd=system["sigma", i], peek=year - age == unheard)
                    row += 1

    def parameters(self, data: ReturnData) -> list[Parameter]:
        return priors.of(design_of(data))

    def observations(self, data: ReturnData) -> Observations:
        design = design_of(data)
        years = design.logs.index.to_numpy()[design.seen[0]]
        return Observations(
            name="log_returns",
            values=design.logs.to_numpy()[design.seen],
            time=years,
            series=np.array([f"Age {design.ages[i]}" for i in design.seen[1]]),
            unit=years,
            unit_name="year",
        )

    def validate(self, data: ReturnData) -> None:
        if (count := int((data.runs > 0).sum())) < LEAST_RUNS:
            raise InputError(
                f"{data.source} has too few years: {count} with a whole run, where at least "
                f"{LEAST_RUNS} are needed."
            )
        design = design_of(data)
        known = {name: each.values for name, each in design.covariates.items()}
        for name, values in ({"spawners": design.parents} | known).items():
            if not values.std() > 0:
                raise InputError(
                    f"{name!r} does not vary over the years of {data.source}, or is not known in "
                    "them. Check its years, or do without it."
                )

    def notices(self, data: ReturnData) -> list[str]:
        return [
            f"{name} seems to be a count, so its log was used." for name in design_of(data).logged
        ]

    def latent(
        self, draws: Draws, data: ReturnData, rng: np.random.Generator
    ) -> dict[str, Quantity]:
        design = design_of(data)
        fish = design.fish(self.states(draws, data, design.ages, rng))
        return {"next_run": Quantity(fish, {"age": design.ages})}

    def predictive(self, draws: Draws, data: ReturnData, rng: np.random.Generator) -> Prediction:
        """Next year's fish at each age, and their total, which is added up draw by draw."""
        ages, fish = [*map(str, design_of(data).ages), TOTAL], draws["next_run"]
        rows = pd.DataFrame({RETURN: data.next_year, "age": ages})
        return Prediction(rows, np.column_stack([fish, fish.sum(axis=1)]))

    def with_observed(self, data: ReturnData, values: Array) -> ReturnData:
        frame = data.frame.sort_values([RETURN, "age"])
        return data.replace(frame=frame.assign(returns=design_of(data).fish(values)))


def _predictors(design: Design, dated_by: str) -> Iterator[tuple[str, int, pd.Series]]:
    """Those of a brood, or of a year's run: the name and element of each one's coefficient."""
    if dated_by == BROOD:
        yield "spawner_power", 0, design.parents
    for i, predictor in enumerate(design.covariates.values()):
        if predictor.dated_by == dated_by:
            yield "effect", i, predictor.values
