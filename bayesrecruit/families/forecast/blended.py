"""The default forecast: a joint model of the surveys, blended with two regressions."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.data.notices import spans
from bayesrecruit.data.surveys import SurveyData
from bayesrecruit.errors import InputError
from bayesrecruit.families.forecast import priors
from bayesrecruit.families.forecast.base import NO_SIGNAL, YearClassModel
from bayesrecruit.families.forecast.calibration import Calibration, as_by_rct3, blend, calibrate
from bayesrecruit.families.forecast.challenges import BLENDED_PLAN
from bayesrecruit.families.forecast.design import Design, Options
from bayesrecruit.families.forecast.equations import (
    OLD_YEARS,
    JointEquations,
    lateness,
    stock_drift,
)
from bayesrecruit.families.forecast.spawners import as_pairs, log_departures
from bayesrecruit.inference.checks import ANSWERABLE, Check
from bayesrecruit.modelling.draws import Array, Draws, Quantity, Tensors, array_module
from bayesrecruit.modelling.priors import Parameter
from bayesrecruit.statespace.system import System

MOST_AHEAD = 20  # year classes beyond the last that a survey has seen
_QUINTILES = (0.1, 0.3, 0.5, 0.7, 0.9)  # the middle of each
_CHANCE_OF_NO_SIGNAL = 0.05
_OLDEST = 25  # years back, beyond which a stock estimate's error grows no more
_BLOCKS = (
    "sigma_kappa sigma_delta1 sigma_level persistence sigma_delta sigma_survey_drift "
    "relative_drift sigma_stock_drift sigma_n sigma_old last_stock_sd spawner_effect r_0 Q "
    "zero_quantile"
)


@dataclass(frozen=True, kw_only=True)
class YearClassForecast(YearClassModel):
    """How big are the year classes on their way? This is the model to forecast with.

    Year classes come in runs, each series has a power and an error of its own, and the surveys may
    drift from each other and from the assessment. That joint model's forecast is blended with a
    calibration regression's and with RCT3's. ``YearClassStrength`` has the paper's simpler forms.

    ``predict`` gives numbers at the recruit age for every year class seen, or for those in
    ``year_class``, which may be later ones. With ``as_assessed=True`` it adds the stock estimate's
    own error, and so predicts what the assessment will later say.

    Parameters
    ----------
    last_stock_sd
        The SD of the log stock estimate in its last year, to which its error rises over four years.
        ``forecast.revision_sd`` finds it from past assessments. By default it is estimated, with a
        prior from how seven ICES stocks were revised.
    calibration_share
        A fixed share for the calibration regression, with none for RCT3. At 0, the joint model
        stands alone. By default each of the three has a share in inverse proportion to its SD.
    spawners
        The spawning stock by year, such as ``{2001: 410, 2002: 380}``, to use as a predictor in the
        joint model. Year classes then follow a power of it, ``spawner_effect``.
    series_drift
        Whether each series' catchability also drifts by itself.
    recruit_age
        Which age of the stock estimate to use and forecast. By default its youngest.
    zeros
        ``censored``, below the least other value of the series, or ``replaced`` by a tenth of it.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> fit = YearClassForecast().fit(br.datasets.icelandic_cod(), seed=1)
    >>> fit.predict(year_class=[2001, 2002])["year"].tolist()
    [2005, 2006]
    """

    last_stock_sd: float | None = None
    calibration_share: float | None = None
    spawners: Any = ()
    series_drift: bool = False
    recruit_age: int | None = None
    zeros: str = "censored"

    plan = BLENDED_PLAN
    weighed = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "spawners", as_pairs(self.spawners))
        super().__post_init__()
        if not 0 <= (self.calibration_share or 0) <= 1:
            raise InputError(
                f"calibration_share must be from 0 to 1, not {self.calibration_share}."
            )

    @classmethod
    def candidates(cls, data: SurveyData | None = None, **options: Any) -> list[YearClassForecast]:
        """This model alone. It shrinks what the data do not need, so nothing is left to weigh."""
        return [cls(**options)]

    @property
    def name(self) -> str:
        kind = "joint" if self.calibration_share == 0 else "blended"
        return self._named(kind, spawners=self.spawners, series_drift=self.series_drift)

    @property
    def target_accept(self) -> float:
        """Two kinds of drift trade off, and with longer steps the whole run is often repeated."""
        return 0.95 if self.series_drift else super().target_accept

    def validate(self, data: SurveyData) -> None:
        super().validate(data)
        born = self.design(data).year_classes
        if self.spawners and len(self._without_spawners(data)) > len(born) / 2:
            raise InputError(
                f"The spawners are for {spans(dict(self.spawners))}, which is under half of the "
                f"year classes in {data.source}, {spans(born)}. Give the stock in each year of "
                "spawning, or leave the spawners out."
            )

    def _without_spawners(self, data: SurveyData) -> list[int]:
        return sorted(set(self.design(data).year_classes) - set(dict(self.spawners)))

    def notices(self, data: SurveyData) -> list[str]:
        notices = super().notices(data)
        if self.last_stock_sd is None and "last_stock_sd" not in self.prior:
            notices.append(
                "The error of the last stock estimate was judged from how other stocks have been "
                "revised. Give your own with --past-assessments or --last-stock-sd."
            )
        if self.spawners and (missing := self._without_spawners(data)):
            notices.append(f"The spawners of {spans(missing)} were taken from the nearest years.")
        return notices

    def parameters(self, data: SurveyData) -> list[Parameter]:
        return priors.of_joint_model(self, self.design(data))

    def coefficients(self, p: Tensors) -> Tensors:
        return {
            **{name: p[name] for name in _BLOCKS.split()},
            **_of_each_series(p),
            "survival": 1 + 0 * p["r_0"],
            "level_step": p["sigma_level"] * (1 - p["persistence"] ** 2) ** 0.5,
        }

    @property
    def options(self) -> Options:
        return Options(
            persistent=True, survey_drift=True, drift=self.series_drift, zeros=self.zeros
        )

    def _series_terms(self, p: Tensors, data: SurveyData) -> Tensors:
        import pymc as pm

        own = {
            name: pm.Deterministic(name, v, dims="series") for name, v in _of_each_series(p).items()
        }
        return own | {"year_effect_sd": p["sigma_kappa"] + 0 * own["power"]}

    def stock_sd(self, p: Any, back: int) -> Any:
        late, old = lateness(back), (min(back, _OLDEST) / OLD_YEARS) ** 1.5
        return p["sigma_n"] * (1 - late) + p["last_stock_sd"] * late + p["sigma_old"] * old

    def known_at_birth(self, p: Any, born: Any, design: Design) -> Any:
        parents = log_departures(self.spawners, np.atleast_1d(born), design.year_classes)
        return p["spawner_effect"] * parents.reshape(np.shape(born))[()]

    def writer(self, system: System, data: SurveyData, *, peek: bool = False) -> JointEquations:
        return JointEquations(self, self.design(data), system, peek=peek)

    def powers(self, draws: Draws, data: SurveyData) -> Array:
        return _of_each_series(draws)["power"]

    def parts_of(self, year_class: int, design: Design) -> list[object]:
        return [*super().parts_of(year_class, design), stock_drift(year_class + design.recruit_age)]

    def log_numbers(
        self, draws: Draws, data: SurveyData, rng: np.random.Generator | None
    ) -> Quantity:
        """The joint model's, on the scale of the stock estimate for each year class."""
        return self._joint(draws, data, rng)[0]

    def _joint(
        self, draws: Draws, data: SurveyData, rng: np.random.Generator | None
    ) -> tuple[Quantity, Array, Array]:
        """The log numbers, and the slow level and the stock's drift at the newest year class."""
        design = self.design(data)
        drifts = [stock_drift(born + design.recruit_age) for born in design.year_classes]
        level = ("level", design.year_classes[-1])
        numbers, states = self._numbers_with(draws, data, rng, [*drifts, level])
        scaled = Quantity(numbers.values + states[:, :-1, None], numbers.coords)
        return scaled, states[:, -1], states[:, -2]

    def calibrations(self, data: SurveyData) -> dict[int, Calibration]:
        """The regression's forecast of each coming year class that it has enough history for."""
        return _calibrations(self, data)

    def _members(
        self, joint: Array, data: SurveyData
    ) -> dict[int, list[tuple[float, Calibration]]]:
        """By year class, what the ``joint`` model's draws are blended with, and in what shares."""
        if self.calibration_share is not None:
            return {
                born: [(self.calibration_share, c)] for born, c in self.calibrations(data).items()
            }
        design, found = self.design(data), {}
        rct3 = as_by_rct3(data, design)
        for born, ours in self.calibrations(data).items():
            weighed = [(1 / ours.sd, ours)]
            if born in rct3:  # it takes no notice of a large CV, so it counts for less beside one
                weighed.append((ours.trust / rct3[born].sd, rct3[born]))
            total = 1 / joint[:, design.year_classes.index(born)].std() + sum(w for w, _ in weighed)
            found[born] = [(float(weight / total), each) for weight, each in weighed]
        return found

    def latent(
        self, draws: Draws, data: SurveyData, rng: np.random.Generator
    ) -> dict[str, Quantity]:
        joint, level, drift = self._joint(draws, data, rng)
        born, values = self.design(data).year_classes, joint.values.copy()
        stock_sd = float(np.median(draws["sigma_n"]))
        for year_class, others in self._members(joint.values[..., -1], data).items():
            own = joint.values[:, born.index(year_class), -1]
            moved = blend(own, others, stock_sd) - own
            values[:, born.index(year_class)] += moved[:, None] * (self.calibration_share != 0)
        return {
            "log_numbers": Quantity(values, joint.coords),
            "joint_log_recruits": Quantity(joint.values[..., -1], {"year_class": born}),
            "last_level": Quantity(level),
            "last_stock_drift": Quantity(drift),
        }

    def recruits(
        self, draws: Draws, data: SurveyData, rng: np.random.Generator, wanted: pd.Index
    ) -> Array:
        newest = self.design(data).year_classes[-1]
        later = wanted.isin(range(newest + 1, newest + MOST_AHEAD + 1))
        logs = np.empty((len(draws["r_0"]), len(wanted)))
        logs[:, ~later] = super().recruits(draws, data, rng, wanted[~later])
        if later.any():
            ahead = wanted[later].to_numpy().astype(int) - newest
            logs[:, later] = self._unseen(draws, data, rng)[:, ahead - 1]
        return logs

    def _unseen(self, draws: Draws, data: SurveyData, rng: np.random.Generator) -> Array:
        """The story run forward, for the year classes after the newest."""
        design, step = self.design(data), self.coefficients(draws)["level_step"]
        years_of_luck = max(0, design.recruit_age - design.ages[0])
        own_sd = np.sqrt(draws["sigma_delta1"] ** 2 + years_of_luck * draws["sigma_delta"] ** 2)
        level, drift, columns = draws["last_level"], draws["last_stock_drift"], []
        for slow, wander, own in rng.standard_normal((MOST_AHEAD, 3, len(level))):
            level = draws["persistence"] * level + step * slow
            drift = drift + draws["sigma_stock_drift"] * wander
            columns.append(draws["r_0"] + level + drift + own_sd * own)
        later = design.year_classes[-1] + 1 + np.arange(MOST_AHEAD)
        parents = log_departures(self.spawners, later, design.year_classes)
        return np.column_stack(columns) + np.outer(draws["spawner_effect"], parents)

    def shares(self, draws: Draws, data: SurveyData) -> Array:
        design, shares = self.design(data), super().shares(draws, data)
        for year_class, others in self._members(draws["joint_log_recruits"], data).items():
            row = shares[design.coming.index(year_class)]
            row += sum(
                share * (other.shares.reindex(design.indices.index, fill_value=0).to_numpy() - row)
                for share, other in others
            )
        return shares

    def data_checks(self, draws: Draws, data: SurveyData) -> list[Check]:
        """Pooled powers stay away from 0, so the data themselves must show the link."""
        chance = _chance_of_no_signal(self.design(data))
        passed = chance < _CHANCE_OF_NO_SIGNAL
        return [Check(ANSWERABLE, chance, _CHANCE_OF_NO_SIGNAL, passed, NO_SIGNAL)]


@lru_cache(maxsize=8)
def _calibrations(model: YearClassForecast, data: SurveyData) -> dict[int, Calibration]:
    last = next(p for p in model.checked(data) if p.name == "last_stock_sd")
    sds = last.quantile(_QUINTILES) if last.fixed is None else np.array([last.fixed])
    design = model.design(data)
    found = {born: calibrate(design, born, sds) for born in design.coming}
    return {born: one for born, one in found.items() if one}


def _of_each_series(p: Tensors) -> Tensors:
    exp = array_module({"power": p["power_departure"]}).exp
    return {
        "power": p["typical_power"][..., None] * exp(p["power_departure"]),
        "error_sd": p["typical_error"][..., None] * exp(p["error_departure"]),
    }


def _chance_of_no_signal(design: Design) -> float:
    """The least one-sided p-value of a series' correlation with the stock, times their number."""
    from scipy import stats

    table = design.series.by_year_class()
    stock, indices = table[design.stock_rows["series"].iloc[0]], table[design.indices.index]
    count = indices[stock.notna()].count()
    with np.errstate(divide="ignore", invalid="ignore"):
        r = stock.to_frame().join(indices).corr(min_periods=3).iloc[0, 1:].clip(-0.9999, 0.9999)
        chances = stats.t.sf(r * np.sqrt((count - 2) / (1 - r**2)), count - 2)
    return float(min(1.0, np.nan_to_num(chances, nan=1).min() * len(chances)))
