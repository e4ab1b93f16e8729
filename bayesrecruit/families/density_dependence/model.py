"""Density-dependent juvenile mortality seen through noisy surveys (Myers and Cadigan 1993)."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.data.surveys import SurveyData
from bayesrecruit.errors import InputError, listing, require_choice
from bayesrecruit.families.density_dependence import priors
from bayesrecruit.families.density_dependence.challenges import PLAN
from bayesrecruit.families.density_dependence.equations import Equations
from bayesrecruit.families.density_dependence.sections import PRESENTER
from bayesrecruit.families.state_space import StateSpaceModel
from bayesrecruit.families.survey_series import (
    ZERO_FRACTION,
    SurveySeries,
    random_walks,
    year_shocks,
)
from bayesrecruit.inference.checks import ANSWERABLE, Check
from bayesrecruit.modelling.draws import Array, Draws, Prediction, Quantity, Tensors
from bayesrecruit.modelling.observations import Observations
from bayesrecruit.modelling.priors import Parameter
from bayesrecruit.statespace.system import System

_LEAST_SIGNAL = 0.05  # the share of the reference series' variance that is year-class strength
_LEAST_OVERLAP = 3  # year classes that two series must share, for each to check the other
_SAME_SEASON = 0.25  # in years: too short a time for survival to vary much


@dataclass(frozen=True, kw_only=True)
class DensityDependence(StateSpaceModel[SurveyData]):
    """Do big year classes die faster, and how noisy is each survey?

    For year class t and series i, such as one survey at one age (Myers and Cadigan 1993)::

        log index[t, i] = mean[i] + lambda[i] * L[t] + error[t, i]     (Equation 1)
        L[t] = beta * L[t - 1] + shock[t]                              (Equation 2)

    L is log year-class strength in the reference series, with variance phi, and the errors have
    the variances theta. Lambda below 1 is density dependence. The stock estimate is not used.

    ``predict`` gives each year class's strength relative to the average, at the age of the
    reference series or of another ``series``.

    Parameters
    ----------
    density_dependent
        Whether the lambdas are estimated. If not, all are 1.
    autocorrelated
        Whether successive year classes are correlated (the paper's beta).
    year_effects
        Whether a survey's errors in one year are correlated across ages (rho).
    random_survival
        Whether survival has a random part at each age after the reference (psi).
    drift
        Whether each series' log catchability follows a random walk.
    reference
        Series such as ``"EGFS_0"`` whose lambda is 1. By default the youngest.
    tied
        Groups of series that share a lambda.
    zero_fraction
        A zero becomes this fraction of the least other value in its series.
    prior
        Priors by name, in place of those that ``priors`` lists.

    Examples
    --------
    >>> DensityDependence(autocorrelated=False).name
    'dependent-year-effects'
    """

    density_dependent: bool = True
    autocorrelated: bool = True
    year_effects: bool = True
    random_survival: bool = False
    drift: bool = False
    reference: Sequence[str] = ()
    tied: Sequence[Sequence[str]] = ()
    zero_fraction: float = ZERO_FRACTION

    data_type = SurveyData
    presenter = PRESENTER
    plan = PLAN

    def __post_init__(self) -> None:
        if isinstance(self.reference, str):
            object.__setattr__(self, "reference", (self.reference,))
        super().__post_init__()
        if any(isinstance(group, str) for group in self.tied):
            raise InputError("tied takes groups of series, such as [['IYFS_1', 'EGFS_1']].")
        if not 0 < self.zero_fraction <= 1:
            raise InputError(
                f"zero_fraction must be above 0 and at most 1, not {self.zero_fraction}."
            )

    @classmethod
    def candidates(cls, data: SurveyData | None = None, **options: Any) -> list[DensityDependence]:
        """With and without density dependence, beta and year effects.

        Given ``data``, year effects are left out if no survey has two ages to share them.
        """
        shared = data is None or bool(cls(**options).sharing_surveys(data))
        switches = itertools.product((False, True), (False, True), (False, True)[: 1 + shared])
        return [
            cls(density_dependent=d, autocorrelated=a, year_effects=y, **options)
            for d, a, y in switches
        ]

    @property
    def name(self) -> str:
        kind = "dependent" if self.density_dependent else "independent"
        return self._named(
            kind,
            beta=self.autocorrelated,
            year_effects=self.year_effects,
            random_survival=self.random_survival,
            drift=self.drift,
        )

    def build(self, data: SurveyData) -> Any:
        import pymc as pm

        with pm.Model() as model:
            p = self.variables(data)
            self._paper_terms(p, data)
            self.filtered(p, data)  # what ``generative`` writes out, as the steps of ``equations``
        return model

    def generative(self, data: SurveyData) -> Any:
        import pymc as pm

        from bayesrecruit.modelling.variables import ar1

        series = self.series(data)
        rows, year_classes = series.rows, series.by_year_class().index
        i, born = rows["number"].to_numpy(), year_classes.get_indexer(rows["year_class"])
        with pm.Model(coords={"year_class": year_classes}) as model:
            p = self.variables(data)
            self._paper_terms(p, data)
            loading = p["loading"][self.groups(data)[i]]  # lambda * sqrt(phi)

            young = ar1(pm.Normal("strength_shock", dims="year_class"), p["beta"])
            log_strength = pm.Deterministic(
                "log_strength", p["loading"][0] * young, dims="year_class"
            )
            strength = log_strength[born] / p["loading"][0]
            if self.random_survival:
                luck = pm.Normal("survival_shock", dims=("year_class", "later_age"))
                passed = np.arange(self.stages(data).max()) < self.stages(data)[i, None]
                strength += (p["relative_survival_sd"] * luck[born] * passed).sum(axis=1)
            expected = p["mean"][i] + loading * strength
            if self.drift:  # each series' walk starts a year before it does
                firsts = rows.groupby("series")["year"].transform("min")
                expected += p["drift_sd"][i] * random_walks("drift", rows, "series", firsts - 1)

            # A share rho of the error variance is common to a survey's ages in one year.
            error_sd, rho = p["error_sd"][i], 0.0
            if self.year_effects and (sharing := self.sharing_surveys(data)):
                survey = pd.Index(sharing).get_indexer(rows["survey"])
                rho = p["rho"][survey] * (survey >= 0)
                expected += (
                    error_sd * pm.math.sqrt(p["rho"])[survey] * (survey >= 0) * year_shocks(rows)
                )
            sd = pm.math.sqrt(error_sd**2 * (1 - rho) + rows["known_sd"].to_numpy() ** 2)
            pm.Normal("log_index", expected, sd, **self.observed(data))
        return model

    def _paper_terms(self, p: Tensors, data: SurveyData) -> None:
        """The paper's lambda, theta, phi and psi, from the standard deviations that are sampled."""
        import pymc as pm

        model, names = pm.modelcontext(None), self.series(data).about.index
        groups, stages = self.groups(data), self.stages(data)
        if (free := groups > 0).any():
            model.add_coord("later_series", names[free])
            later = p["loading"][pm.Data("later_group", groups[free])]
            pm.Deterministic("lambda", later / p["loading"][0], dims="later_series")
        pm.Deterministic("theta", p["error_sd"] ** 2, dims="series")
        pm.Deterministic("phi", p["loading"][0] ** 2)
        if self.random_survival:
            older = stages > 0
            model.add_coord("older_series", names[older])
            chance = (p["relative_survival_sd"] ** 2).cumsum()[pm.Data("stage", stages[older] - 1)]
            loadings = p["loading"][pm.Data("older_group", groups[older])]
            pm.Deterministic("psi", loadings**2 * chance, dims="older_series")

    def series(self, data: SurveyData) -> SurveySeries:
        return _series(data, self.zero_fraction)

    def sharing_surveys(self, data: SurveyData) -> tuple[str, ...]:
        counts = self.series(data).about["survey"].value_counts()
        return tuple(sorted(counts.index[counts > 1]))

    def groups(self, data: SurveyData) -> Array:
        """For each series, which lambda it has. Group 0 is the reference."""
        names = list(self.series(data).about.index)
        group = np.arange(len(names)) * self.density_dependent
        reference = list(self.reference or names[:1])
        for members in (reference, *self.tied):
            for name in members:
                require_choice("series", name, names)
            joined = group[[names.index(name) for name in members]]
            group[np.isin(group, joined)] = joined.min()
        first = group[names.index(reference[0])]
        return pd.factorize(np.append(first, group))[0][1:]

    def later(self, data: SurveyData) -> Array:
        """Which series have a free lambda and see the fish after the reference does."""
        about, free = self.series(data).about, self.groups(data) > 0
        age = (about["age"] + about["timing"]).to_numpy()
        return free & (age > age[~free].min())

    def stages(self, data: SurveyData) -> Array:
        """For each series, 0 up to the reference's season, and then 1, 2, ... for each age seen."""
        about = self.series(data).about
        age = about["age"] + about["timing"]
        after = age > age[list(self.reference or about.index[:1])].min() + _SAME_SEASON
        return about["age"].where(after).rank(method="dense").fillna(0).to_numpy(int)

    def only_bounded(self, data: SurveyData) -> bool:
        """Whether one series at a time sees the youngest fish, so that its error is not known.

        A survey that replaced another is no check on it.
        """
        youngest = self.stages(data) == 0
        seen_twice = self.series(data).by_year_class().loc[:, youngest].count(axis=1) > 1
        return bool(youngest[self.groups(data) == 0].all() and seen_twice.sum() < _LEAST_OVERLAP)

    def validate(self, data: SurveyData) -> None:
        series = self.series(data)
        about = series.about
        if len(about) < 3:
            raise InputError(
                f"{data.source} has {len(about)} usable survey series ({listing(about.index)}). It "
                "takes three to tell survey error from density dependence. Add ages or surveys."
            )
        if len(about[["age", "timing"]].drop_duplicates()) == 1:
            raise InputError(
                f"{data.source}: every series sees the fish at the same age, so none shows their "
                "survival. Add a later age, or give each survey's timing."
            )
        series.require_linked(data.source)
        self.groups(data)
        if self.random_survival and not self.stages(data).any():
            raise InputError(
                "No series sees the fish over three months after the reference, so none shows "
                "random survival. Choose a younger reference, or drop that option."
            )
        if self.density_dependent and not self.later(data).any():
            raise InputError(
                "No series after the reference has a free lambda, so none shows survival. Choose a "
                "younger reference, or untie a later series."
            )

    def notices(self, data: SurveyData) -> list[str]:
        series = self.series(data)
        rule = f"replaced by {self.zero_fraction:g} times the least other value in their series"
        notices = [*series.notices, *series.zero_notices(rule)]
        if data.stock:
            notices.append(
                f"The stock estimate, {data.stock!r}, is not a survey, and was not used."
            )
        first, second = series.about.iloc[0], series.about.iloc[1]
        if not self.reference and (first["age"], first["timing"]) == (
            second["age"],
            second["timing"],
        ):
            notices.append(
                f"Several series are the youngest, and {first.name} was taken as the reference. "
                "Choose the earliest in the year with --reference."
            )
        if self.random_survival and self.only_bounded(data):
            notices.append(
                "One series at a time sees the youngest fish, so the data only bound lambda. "
                "Where it lies within the bounds comes from the priors."
            )
        return notices

    def parameters(self, data: SurveyData) -> list[Parameter]:
        about, groups = self.series(data).about, self.groups(data)
        own = priors.parameters(
            about,
            groups,
            self.sharing_surveys(data),
            autocorrelated=self.autocorrelated,
            year_effects=self.year_effects,
        )
        return own + priors.departures(
            about, self.stages(data), random_survival=self.random_survival, drift=self.drift
        )

    def coefficients(self, p: Tensors) -> Tensors:
        kept = ("loading", "error_sd", "beta", "mean", "relative_survival_sd", "drift_sd")
        return {
            **{name: p[name] for name in kept},
            "innovation": (1 - p["beta"] ** 2) ** 0.5,
            "shared": p["rho"] ** 0.5,
            "own": (1 - p["rho"]) ** 0.5,
        }

    def equations(self, system: System, data: SurveyData) -> None:
        Equations(
            system,
            self.series(data),
            self.groups(data),
            stages=self.stages(data) * self.random_survival,
            sharing=self.sharing_surveys(data) if self.year_effects else (),
            drift=self.drift,
        ).write()

    def observations(self, data: SurveyData) -> Observations:
        return self.series(data).observations()

    def with_observed(self, data: SurveyData, values: Array) -> SurveyData:
        return self.series(data).with_log_indices(data, values)

    def lambdas(self, draws: Draws, data: SurveyData) -> Array:
        """Lambda by (draw, series), with the fixed ones."""
        return draws["loading"][:, self.groups(data)] / draws["loading"][:, 0, None]

    def lambda_bounds(self, draws: Draws, data: SurveyData) -> tuple[Array, Array]:
        """The least and the greatest lambda that fit about as well as each draw does.

        A lone youngest series may have no error at all, and survival may have no random part.
        Between those two ends, the covariances of the series are the same.
        """
        lambdas, later = self.lambdas(draws, data), self.stages(data) > 0
        if not self.only_bounded(data):
            return lambdas, lambdas
        loadings = draws["loading"][:, self.groups(data)[~later]]
        noise = ((draws["error_sd"][:, ~later] / loadings) ** 2).min(axis=1, keepdims=True)
        chance = draws["relative_survival_sd"][:, :1] ** 2
        return (
            np.where(later, lambdas / (1 + noise), lambdas),
            np.where(later, lambdas * (1 + chance), lambdas),
        )

    def latent(
        self, draws: Draws, data: SurveyData, rng: np.random.Generator
    ) -> dict[str, Quantity]:
        series = self.series(data)
        years = {"year_class": series.by_year_class().index.tolist()}
        stages = list(range(1, 1 + self.stages(data).max() * self.random_survival))
        later = list(itertools.product(years["year_class"], stages))
        drifts = [("drift", row) for row in range(len(series.rows) * self.drift)]
        states = self.states(draws, data, [*years["year_class"], *later, *drifts], rng)
        young, old, drift = np.split(states, np.cumsum([len(years["year_class"]), len(later)]), 1)
        found = {"log_strength": Quantity(draws["loading"][:, :1] * young, years)}
        if self.random_survival:
            old = (draws["loading"][:, :1] * old).reshape(*young.shape, -1)
            found["log_later_strength"] = Quantity(old, years | {"stage": stages})
        if self.drift:
            found["log_catchability"] = Quantity(drift, {"observation": list(range(len(drifts)))})
        return found

    def predictive(
        self, draws: Draws, data: SurveyData, rng: np.random.Generator, *, series: str | None = None
    ) -> Prediction:
        table, logs = self.series(data).by_year_class(), draws["log_strength"]
        if series is not None:
            require_choice("series", series, list(table.columns))
            number = table.columns.get_loc(series)
            if self.random_survival and (stage := self.stages(data)[number]):
                logs = draws["log_later_strength"][..., stage - 1]
            logs = logs * self.lambdas(draws, data)[:, [number]]
        return Prediction(pd.DataFrame({"year_class": table.index}), np.exp(logs), log_moments=True)

    def data_checks(self, draws: Draws, data: SurveyData) -> list[Check]:
        signal = draws["loading"][:, 0] ** 2
        rows = self.series(data).rows
        known = (rows["known_sd"] ** 2).groupby(rows["number"]).median().to_numpy()
        noise = (draws["error_sd"] ** 2 + known)[:, self.groups(data) == 0].min(axis=1)
        share = float(np.quantile(signal / (signal + noise), 0.1))
        advice = (
            "The reference series may be nearly all survey error, so it gives no yardstick for the "
            "older ones. Choose another with --reference, or leave it out with --ages."
        )
        return [Check(ANSWERABLE, share, _LEAST_SIGNAL, share >= _LEAST_SIGNAL, advice)]


@lru_cache(maxsize=8)
def _series(data: SurveyData, zero_fraction: float) -> SurveySeries:
    return SurveySeries.of(data.frame[data["survey"] != data.stock], zero_fraction)
