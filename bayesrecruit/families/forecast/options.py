"""The choices that shape a forecast model. ``YearClassStrength`` says what each means."""

from __future__ import annotations

from dataclasses import dataclass

FORMS = ("proportional", "constant-phi", "theta", "gamma")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The part of the model that its priors and equations read."""

    form: str = "theta"
    drift: bool = False
    persistent: bool = False
    survey_drift: bool = False
    year_effects: bool = True
    youngest_year_effect: bool = False
    mortality_year_effect: bool = False
    variances: str = "shared"
    last_stock_sd: float | None = 0.17
    recruit_age: int | None = None
    zeros: str = "censored"
    initial: str = "stationary"
