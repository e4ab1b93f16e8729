"""Year-class strength from surveys and the assessment's numbers (Gudmundsson 2004)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesrecruit.data.surveys import SurveyData
from bayesrecruit.errors import InputError
from bayesrecruit.families.forecast import priors
from bayesrecruit.families.forecast.base import NO_SIGNAL, YearClassModel
from bayesrecruit.families.forecast.challenges import PLAN
from bayesrecruit.families.forecast.design import FORMS, Design, Options
from bayesrecruit.families.forecast.equations import OLD_POWER, OLD_YEARS, Equations, lateness
from bayesrecruit.inference.checks import ANSWERABLE, Check
from bayesrecruit.modelling.draws import Array, Draws, Tensors
from bayesrecruit.modelling.priors import Parameter
from bayesrecruit.statespace.system import System

YEARS_FOR_DRIFT = 12
_LEAST_PHI = 0.1


@dataclass(frozen=True, kw_only=True)
class YearClassStrength(Options, YearClassModel):
    """The paper's forms, for how indices follow the stock. ``YearClassForecast`` forecasts better.

    The state r is a year class's expected log numbers at the recruit age, and r_0 its average.
    At age a (Gudmundsson 2004)::

        r[first age] = r_0 + delta                                     (Equation 12)
        r[a] - r_0 = (1 + gamma) * (r[a - 1] - r_0) + delta[a]         (Equations 9 and 13)
        log index[a] = Q[a] + phi[a] * (r[a] - r_0) + kappa + epsilon  (Equations 7 and 14)
        phi[a] = phi_1 + theta * (a - first age)                       (Equation 15)
        log stock estimate = r[recruit age] + error                    (Equation 8)

    ``predict`` gives numbers at the recruit age for every year class seen, or for those in
    ``year_class``. With ``as_assessed=True`` it adds the stock estimate's own error, and so
    predicts what the assessment will later say.

    Parameters
    ----------
    form
        How indices follow the stock. ``proportional``; ``constant-phi``, as a power phi_1 of it;
        ``theta``, with that power changing by age; or ``gamma``, with a constant power and
        density-dependent mortality.
    drift
        Whether the link between surveys and stock may change with time. Each series' catchability
        follows a random walk, and old stock estimates may count for less.
    persistent
        Whether year classes vary about a level that itself changes slowly, as an AR(1) series.
    survey_drift
        Whether each survey's catchability follows a random walk that all its ages share.
    year_effects, youngest_year_effect
        Whether a survey's ages share a yearly error, and whether its youngest age does too. The
        paper leaves that age out; the drifting candidates include it.
    mortality_year_effect
        Whether the year classes share a yearly change in mortality.
    variances
        ``shared`` by the ages after the youngest, as the paper settles on, or free ``by-age``.
    last_stock_sd
        The SD of the log stock estimate in its last year, to which its error rises over four
        years. The default is the paper's, for Icelandic cod. None keeps the error constant.
    recruit_age
        Which age of the stock estimate to use and forecast. By default its youngest.
    zeros
        ``censored``, below the least other value of the series, or ``replaced`` by a tenth of it.
    initial
        Year classes older than the youngest age when the data begin are ``stationary``, like any
        other, or ``estimated`` as parameters. ``fit_ml`` estimates them, as the paper did.
    prior
        Priors by name, in place of those that ``priors`` lists.

    Examples
    --------
    >>> [model.name for model in YearClassStrength.candidates()]
    ['proportional', 'constant-phi', 'theta', 'gamma']
    """

    plan = PLAN

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require("form", FORMS)
        self._require("variances", ("shared", "by-age"))
        self._require("initial", ("stationary", "estimated"))

    @classmethod
    def candidates(cls, data: SurveyData | None = None, **options: Any) -> list[YearClassStrength]:
        """The paper's four forms.

        Given ``data``, each also comes with drift if the surveys span at least 12 years (unless
        ``drift`` is among the options), and forms that need several ages are left out if there
        is only one.
        """
        forms, drifts = FORMS, [options.pop("drift")] if "drift" in options else [False, True]
        years, ages = 0, len(forms)
        if data is not None:
            design = cls(**options).design(data)
            rows = design.series.rows[design.series.rows["survey"] != design.stock]
            years, ages = rows["year"].nunique(), rows["age"].nunique()
        return [
            cls(form=form, drift=drift, **{"youngest_year_effect": drift, **options})
            for drift in (drifts if years >= YEARS_FOR_DRIFT else drifts[:1])
            for form in (forms if ages > 1 else forms[:2])
        ]

    @property
    def name(self) -> str:
        return self._named(
            self.form,
            drift=self.drift,
            persistent=self.persistent,
            survey_drift=self.survey_drift,
            mortality_years=self.mortality_year_effect,
            by_age=self.variances == "by-age",
        )

    @property
    def target_accept(self) -> float:
        return 0.95  # several small SDs trade off near 0, where longer steps often diverge

    @property
    def ml_starts(self) -> int:
        return 10  # with estimated starting states, some searches end on a spike

    @property
    def proportional(self) -> bool:
        return self.form == "proportional"

    def design(self, data: SurveyData) -> Design:
        return self._design(data, self.youngest_year_effect)

    def validate(self, data: SurveyData) -> None:
        super().validate(data)
        design = self.design(data)
        if self.form in ("theta", "gamma") and design.indices["age"].nunique() == 1:
            raise InputError(f"The form {self.form} needs surveys at two ages. Use constant-phi.")

    def notices(self, data: SurveyData) -> list[str]:
        notices = super().notices(data)
        if self.last_stock_sd == YearClassStrength.last_stock_sd:
            notices.append(
                f"The last stock estimate was given a log SD of {self.last_stock_sd}, the paper's "
                "figure for Icelandic cod. Give your assessment's own with --last-stock-sd."
            )
        return notices

    def parameters(self, data: SurveyData) -> list[Parameter]:
        return priors.parameters(self, self.design(data))

    @property
    def options(self) -> Options:
        return self

    def _series_terms(self, p: Tensors, data: SurveyData) -> Tensors:
        import pytensor.tensor as pt

        design = self.design(data)
        about = design.indices

        def by_survey(name: str, chosen: Any = slice(None)) -> Any:
            position = pd.Index(design.surveys(chosen), dtype=object).get_indexer(about["survey"])
            return pt.atleast_1d(p[name])[position.clip(0)]

        if self.variances == "by-age":
            position = pd.Index(design.older_series, dtype=object).get_indexer(about.index)
            older = p["sigma_epsilon"][position.clip(0)]
        else:
            older = by_survey("sigma_epsilon", ~about["youngest"])
        return {
            "power": by_survey("phi_1") + p["theta"] * (about["age"].to_numpy() - design.ages[0]),
            "error_sd": pt.where(about["youngest"].to_numpy(), by_survey("sigma_epsilon1"), older),
            "year_effect_sd": by_survey("sigma_kappa", about["shares"]),
        }

    def stock_sd(self, p: Any, back: int) -> Any:
        late = 0.0 if self.last_stock_sd is None else lateness(back)
        recent = p["sigma_n"] * (1 - late) + late * (self.last_stock_sd or 0.0)
        return recent + p["sigma_old"] * ((back / OLD_YEARS) ** OLD_POWER * self.drift)

    def coefficients(self, p: Tensors) -> Tensors:
        return {name: p[name] for name in _BLOCKS} | {
            "survival": 1 + p["gamma"],
            "level_step": p["sigma_level"] * (1 - p["persistence"] ** 2) ** 0.5,
        }

    def writer(self, system: System, data: SurveyData, *, peek: bool = False) -> Equations:
        return Equations(self, self.design(data), system, peek=peek)

    def for_ml(self, data: Any) -> Self:
        return replace(super().for_ml(data), initial="estimated", zeros="replaced")

    def powers(self, draws: Draws, data: SurveyData) -> Array:
        design = self.design(data)
        surveys = [design.surveys().index(name) for name in design.indices["survey"]]
        ages = design.indices["age"].to_numpy()
        phi = draws["phi_1"].reshape(len(draws["theta"]), -1)[:, surveys]
        phi = phi + draws["theta"][:, None] * (ages - design.ages[0])
        return phi * (1 + draws["gamma"][:, None]) ** (ages - design.recruit_age)

    def data_checks(self, draws: Draws, data: SurveyData) -> list[Check]:
        best = float(np.quantile(draws["phi_1"], 0.05, axis=0).max())
        return [Check(ANSWERABLE, best, _LEAST_PHI, best >= _LEAST_PHI, NO_SIGNAL)]


_BLOCKS = [
    "phi_1",
    "theta",
    "sigma_epsilon1",
    "sigma_epsilon",
    "sigma_kappa",
    "sigma_delta1",
    "sigma_delta",
    "sigma_kappa_delta",
    "sigma_n",
    "relative_drift",
    "sigma_old",
    "sigma_level",
    "persistence",
    "sigma_survey_drift",
    "r_0",
    "Q",
    "initial_state",
    "zero_quantile",
]
