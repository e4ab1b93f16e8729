"""What every model of year classes and their surveys has in common."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrecruit.data.notices import spans
from bayesrecruit.data.surveys import SurveyData
from bayesrecruit.errors import InputError
from bayesrecruit.families.forecast.design import Design, Options, checked_design
from bayesrecruit.families.forecast.equations import Equations
from bayesrecruit.families.forecast.sections import PRESENTER
from bayesrecruit.families.state_space import StateSpaceModel
from bayesrecruit.families.survey_series import ZERO_FRACTION, random_walks, year_shocks
from bayesrecruit.modelling.draws import Array, Draws, Prediction, Quantity, Tensors, thinned
from bayesrecruit.modelling.observations import Observations
from bayesrecruit.statespace.system import System

NO_SIGNAL = "No survey clearly follows the stock, so a forecast is little more than its average."


@dataclass(frozen=True, kw_only=True)
class YearClassModel(StateSpaceModel[SurveyData]):
    """The base of ``YearClassForecast`` and ``YearClassStrength``."""

    data_type = SurveyData
    presenter = PRESENTER

    if TYPE_CHECKING:  # each subclass has these options, with defaults of its own
        recruit_age: int | None
        last_stock_sd: float | None
        zeros: str

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require("zeros", ("censored", "replaced"))
        if self.last_stock_sd is not None and not 0 < self.last_stock_sd < np.inf:
            raise InputError(f"last_stock_sd must be above 0, not {self.last_stock_sd}.")

    def build(self, data: SurveyData) -> Any:
        import pymc as pm

        with pm.Model() as model:
            p = self.variables(data)
            self._series_terms(p, data)
            self.filtered(p, data)  # what ``generative`` writes out, as the steps of ``equations``
        return model

    def generative(self, data: SurveyData) -> Any:
        import pymc as pm
        import pytensor.tensor as pt

        design, options = self.design(data), self.options
        if options.initial == "estimated":
            raise InputError(
                "Estimated starting states serve maximum likelihood. Drop that option."
            )
        rows, first_year = design.series.rows, design.series.rows["year"].min()
        of_stock = (rows["survey"] == design.stock).to_numpy()
        i = design.indices.index.get_indexer(rows["series"])  # -1 for the stock estimate
        with pm.Model() as model:
            p = self.variables(data)
            own = self._series_terms(p, data)
            r = self._log_numbers_variable(p, data)

            index = p["Q"][i] + own["power"][i] * r  # Equation 7
            if options.year_effects and design.indices["shares"].any():  # Equation 14
                index += (
                    own["year_effect_sd"][i]
                    * design.indices["shares"].to_numpy()[i]
                    * year_shocks(rows)
                )
            if options.drift:
                walks = random_walks("drift", rows, "series", first_year)
                index += p["relative_drift"] * own["error_sd"][i] * walks
            if options.survey_drift:
                index += p["sigma_survey_drift"] * random_walks(
                    "survey_drift", rows, "survey", first_year
                )
            stock = p["r_0"] + r  # Equation 8
            if "sigma_stock_drift" in p:
                began = design.year_classes[0] + design.ages[0] - 1
                walk = random_walks("stock_drift", rows.assign(stock="all"), "stock", began)
                stock += p["sigma_stock_drift"] * walk

            back = (design.stock_rows["year"].max() - rows["year"]).clip(lower=0).tolist()
            stock_sd = pt.stack([self.stock_sd(p, years) for years in range(max(back) + 1)])[back]
            own_sd = pt.where(of_stock, stock_sd, own["error_sd"][i])
            expected = pt.where(of_stock, stock, index)
            sd = pt.sqrt(own_sd**2 + rows["known_sd"].to_numpy() ** 2)
            if (censored := (rows["index"] == 0).to_numpy() & (self.zeros == "censored")).any():
                limit = np.where(censored, rows["log_index"], -np.inf)
                pm.Censored(
                    "log_index", pm.Normal.dist(expected, sd), limit, None, **self.observed(data)
                )
            else:
                pm.Normal("log_index", expected, sd, **self.observed(data))
        return model

    def _log_numbers_variable(self, p: Tensors, data: SurveyData) -> Any:
        """The paper's r - r_0, for each observed value's year class at the moment of its survey."""
        import pymc as pm
        import pytensor.tensor as pt

        from bayesrecruit.modelling.variables import ar1

        design, options = self.design(data), self.options
        rows, ages = design.series.rows, design.ages
        born = np.arange(design.year_classes[0], design.year_classes[-1] + 1)
        years = np.arange(born[0] + ages[0], born[-1] + ages[-1] + 1)
        elapsed, moment = design.moments(years)
        coords = {"year_class": born, "age": ages, "year": years, "moment": range(elapsed.shape[1])}
        pm.modelcontext(None).add_coords(coords)
        shocks = pm.Normal("mortality_shock", dims=("year_class", "age", "moment"))
        shared = pt.zeros(len(years))
        if options.mortality_year_effect:
            shared = p["sigma_kappa_delta"] * pm.Normal("mortality_year_shock", dims="year")

        def mortality_sd(age: int) -> Any:
            """For the year that ends at this position among the ages."""
            by_age = options.variances == "by-age"
            return (
                p["sigma_delta"][max(0, min(age, len(ages) - 1) - 1)]
                if by_age
                else p["sigma_delta"]
            )

        hatched = p["sigma_delta1"] * shocks[:, 0, 0] + self.known_at_birth(
            p, born, design
        )  # Equation 12
        if options.persistent:
            hatched += p["sigma_level"] * ar1(
                pm.Normal("level_shock", dims="year_class"), p["persistence"]
            )
        states: list[Any] = []
        for age in range(len(ages)):
            year = np.arange(len(born)) + age
            luck = np.sqrt(elapsed[year]) * shocks[:, age]
            start = hatched
            if age:  # Equations 9 and 13
                start = (1 + p.get("gamma", 0)) * states[-1][:, -1] + mortality_sd(age) * luck[:, 0]
            within_year = mortality_sd(age + 1) * (luck.cumsum(axis=1) - luck[:, :1])
            states.append((start + shared[year])[:, None] + within_year)
        r = pm.Deterministic(
            "r", p["r_0"] + pt.stack(states, axis=1), dims=("year_class", "age", "moment")
        )
        at = rows["year_class"].to_numpy() - born[0], rows["age"].to_numpy() - ages[0], moment
        return r[at] - p["r_0"]

    # What the two models say differently.

    @property
    @abstractmethod
    def options(self) -> Options:
        """Which terms the equations have."""

    @abstractmethod
    def _series_terms(self, p: Tensors, data: SurveyData) -> Tensors:
        """Each series' ``power``, ``error_sd`` and ``year_effect_sd``, as PyMC variables."""

    @abstractmethod
    def stock_sd(self, p: Any, back: int) -> Any:
        """The SD of a log stock estimate so many years before the last."""

    def known_at_birth(self, p: Any, born: Any, design: Design) -> Any:
        """What is known of a year class before it is born."""
        return 0.0

    @abstractmethod
    def writer(self, system: System, data: SurveyData, *, peek: bool = False) -> Equations:
        """What writes this model's steps into a system."""

    @abstractmethod
    def powers(self, draws: Draws, data: SurveyData) -> Array:
        """The power of numbers at the recruit age that each index follows, by (draw, series)."""

    @property
    def proportional(self) -> bool:
        """Whether it assumes that every index is in proportion to the stock."""
        return False

    def design(self, data: SurveyData) -> Design:
        return self._design(data, youngest_year_effect=True)

    def _design(self, data: SurveyData, youngest_year_effect: bool) -> Design:
        fraction = 1.0 if self.zeros == "censored" else ZERO_FRACTION
        return checked_design(data, self.recruit_age, fraction, youngest_year_effect)

    def validate(self, data: SurveyData) -> None:
        self.design(data).series.require_linked(data.source)

    def notices(self, data: SurveyData) -> list[str]:
        design = self.design(data)
        rule = "taken to lie below" if self.zeros == "censored" else "replaced by a tenth of"
        notices = design.series.notices + design.series.zero_notices(
            f"{rule} their series' least other value"
        )
        if self.recruit_age is None and len(set(data["age"][data["survey"] == data.stock])) > 1:
            notices.append(
                f"The stock estimate has several ages. Its youngest, {design.recruit_age}, is the "
                "recruit age; choose another with --stock-age."
            )
        return notices

    def equations(self, system: System, data: SurveyData) -> None:
        self.writer(system, data).write()

    def observations(self, data: SurveyData) -> Observations:
        return self.design(data).series.observations()

    def with_observed(self, data: SurveyData, values: Array) -> SurveyData:
        return self.design(data).series.with_log_indices(data, values)

    def log_numbers(
        self, draws: Draws, data: SurveyData, rng: np.random.Generator | None
    ) -> Quantity:
        """The paper's r by (year class, age), to the recruit age. Its means without ``rng``."""
        return self._numbers_with(draws, data, rng, [])[0]

    def _numbers_with(
        self, draws: Draws, data: SurveyData, rng: np.random.Generator | None, further: list[Any]
    ) -> tuple[Quantity, Array]:
        """The log numbers, and the same draws of some further recorded states."""
        design, system = self.design(data), self.system(data)
        ages = range(design.ages[0], design.recruit_age + 1)
        cells = [(year_class, age) for year_class in design.year_classes for age in ages]
        known = np.array([cell in system.records for cell in cells])
        records = [cell for cell in cells if cell in system.records]
        states = self.states(draws, data, [*records, *further], rng)
        values = np.full((len(states), len(cells)), np.nan)
        values[:, known] = states[:, : len(records)]
        values = draws["r_0"][:, None, None] + values.reshape(len(values), -1, len(ages))
        coords = {"year_class": design.year_classes, "age": list(ages)}
        return Quantity(values, coords), states[:, len(records) :]

    def latent(
        self, draws: Draws, data: SurveyData, rng: np.random.Generator
    ) -> dict[str, Quantity]:
        return {"log_numbers": self.log_numbers(draws, data, rng)}

    def recruits(
        self, draws: Draws, data: SurveyData, rng: np.random.Generator, wanted: pd.Index
    ) -> Array:
        """Log numbers at the recruit age, by (draw, year class)."""
        seen = pd.Index(self.design(data).year_classes)
        if len(unseen := wanted.difference(seen)):
            raise InputError(
                f"No series has seen year class {spans(unseen)}. They cover {spans(seen)}."
            )
        return draws["log_numbers"][:, seen.get_indexer(wanted), -1]

    def predictive(
        self,
        draws: Draws,
        data: SurveyData,
        rng: np.random.Generator,
        *,
        year_class: Any = None,
        as_assessed: bool = False,
    ) -> Prediction:
        design = self.design(data)
        wanted = pd.Index(design.year_classes if year_class is None else np.atleast_1d(year_class))
        logs = self.recruits(draws, data, rng, wanted)
        if as_assessed:
            logs = logs + draws["sigma_n"][:, None] * rng.standard_normal(logs.shape)
        assessed = design.stock_rows.set_index("year_class")["index"].reindex(wanted).to_numpy()
        rows = pd.DataFrame(
            {"year_class": wanted, "year": wanted + design.recruit_age, "assessed": assessed}
        )
        return Prediction(rows, np.exp(logs), log_moments=True)

    def shares(self, draws: Draws, data: SurveyData) -> Array:
        """How far each coming forecast follows each series, by (year class, series)."""
        design, system, draws = self.design(data), self.system(data), thinned(draws, 50)
        thetas, rows, coming = (
            system.pack(self.coefficients(draws)),
            design.series.rows,
            design.coming,
        )
        if not coming:
            return np.zeros((0, len(design.indices)))
        y, powers = rows["log_index"].to_numpy(), self.powers(draws, data)

        def forecasts(values: Array) -> Array:
            parts = [self.parts_of(born, design) for born in coming]
            return sum(system.smooth(thetas, values, part) for part in zip(*parts, strict=True))  # type: ignore[return-value]

        base, shares = forecasts(y), np.zeros((len(coming), len(design.indices)))
        for row, at in enumerate(rows.itertuples()):
            if at.year_class in coming:
                i, column = coming.index(at.year_class), design.indices.index.get_loc(at.series)
                response = (forecasts(y + (np.arange(len(y)) == row) * 0.01) - base)[:, i] / 0.01
                shares[i, column] = (response * powers[:, column]).mean()
        return shares

    def parts_of(self, year_class: int, design: Design) -> list[Any]:
        """The recorded states that add up to a year class's log numbers, less the average."""
        return [(year_class, design.recruit_age)]
