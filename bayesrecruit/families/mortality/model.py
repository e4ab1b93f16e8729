"""Mortality by age and cohort (de Barros and Toresen 1998)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrecruit.data.abundance import AbundanceData
from bayesrecruit.errors import InputError, listing
from bayesrecruit.families.base import Model
from bayesrecruit.families.mortality import likelihood, priors
from bayesrecruit.families.mortality.challenges import PLAN
from bayesrecruit.families.mortality.estimates import Estimates, estimates
from bayesrecruit.families.mortality.likelihood import integral, scale_by_age, shared_by_survey
from bayesrecruit.families.mortality.sections import PRESENTER
from bayesrecruit.inference.checks import ANSWERABLE, Check
from bayesrecruit.modelling.draws import Array, Draws, Prediction, Quantity, Tensors
from bayesrecruit.modelling.observations import Observations
from bayesrecruit.modelling.priors import Parameter

LEVELS = ("shared", "groups", "separate", "pooled", "mixture")
_FLOOR = 0.2  # within about this of 0, a pooled loss bends smoothly so as to stay above it


@dataclass(frozen=True, kw_only=True)
class MortalityAtAge(Model[AbundanceData]):
    """How does mortality change with age and cohort?

    For a cohort of N fish at age t, first seen at age t0 (de Barros and Toresen 1998)::

        M(t) = M_R + (M_t0 - M_R) * (t / t0)^-alpha                (Equation 3)
        log N(t) = log N(t0) - integral of M from t0 to t          (Equations 4 and 6)
        log estimate = log N(t) + error                            (Equation 7)

    What is sampled in place of M_t0 is the ``loss`` in log numbers, which the data fix far better.
    ``predict`` gives each cohort's survival from the youngest age in the data to ``to_age``, which
    may be several ages, and the share of its deaths up to the model's ``to_age`` that are by then.

    Parameters
    ----------
    mortality
        ``constant`` (Equation 4), or ``declining`` with age towards a level M_R (Equation 6).
    levels
        Whether cohorts' mortality is ``shared``, in named ``groups``, ``separate``, partly
        ``pooled``, or a ``mixture`` of two levels whose members the model finds.
    groups
        For ``levels="groups"``: the cohorts of each group, by its name.
    errors
        ``lognormal``, which is free of units, or the ``paper``'s, whose SD is sigma / ln(N + 1).
    heavy_tails
        Whether errors are Student t with 4 degrees of freedom, which allows for wild estimates.
    changing_variance
        Whether the log of the error's scale follows a parabola in age.
    year_effects
        Whether the cohorts in one survey share part of their error, some of which lasts into later
        surveys. The cohorts must be named by year.
    misageing
        Whether a share of each cohort's fish is taken for each of its two neighbours.
    to_age
        The age to which survival is reported. By default the oldest in the data.
    prior
        Priors by name, in place of those that ``priors`` lists.

    Examples
    --------
    >>> MortalityAtAge(levels="mixture").name
    'declining-mixture'
    """

    mortality: str = "declining"
    levels: str = "pooled"
    groups: Any = ()
    errors: str = "lognormal"
    heavy_tails: bool = False
    changing_variance: bool = False
    year_effects: bool = False
    misageing: bool = False
    to_age: float | None = None

    data_type = AbundanceData
    presenter = PRESENTER
    plan = PLAN
    correlated_up_to = 100  # the data fix the total loss, so M_R trades against the early loss

    def __post_init__(self) -> None:
        if isinstance(self.groups, Mapping):
            object.__setattr__(self, "groups", [(str(k), list(v)) for k, v in self.groups.items()])
        super().__post_init__()
        self._require("mortality", ("constant", "declining"))
        self._require("levels", LEVELS)
        self._require("errors", ("lognormal", "paper"))
        if self.misageing and self.levels == "mixture":
            raise InputError(
                "Misageing links the cohorts, which a mixture cannot. Use pooled levels."
            )
        if (self.levels == "groups") != bool(self.groups):
            raise InputError("Named groups and levels='groups' go together. Give both or neither.")

    @classmethod
    def candidates(
        cls, data: AbundanceData | None = None, *, groups: Any = None, **options: Any
    ) -> list[MortalityAtAge]:
        """Constant and declining mortality: shared, pooled, and as a mixture.

        Named ``groups`` add the paper's hypotheses: those groups, and every cohort its own. Given
        ``data``, models that its cohorts or ages are too few for are left out.
        """
        kinds, levels = ["constant", "declining"], ["shared", "pooled", "mixture"]
        if data is not None:
            followed = len(estimates(data).followed)
            levels = levels if followed > 2 else ["shared", "separate"][:followed] or levels[:1]
            kinds = kinds[: 1 + (len(set(data["age"])) > 2)]
        levels = list(dict.fromkeys(levels + ["groups", "separate"] * bool(groups)))
        return [
            cls(mortality=kind, levels=level, groups=groups if level == "groups" else (), **options)
            for kind in kinds
            for level in levels
            if not (level == "mixture" and options.get("misageing"))
        ]

    @property
    def name(self) -> str:
        return self._named(
            self.mortality,
            self.levels,
            paper_errors=self.errors == "paper",
            heavy_tails=self.heavy_tails,
            changing_variance=self.changing_variance,
            year_effects=self.year_effects,
            misageing=self.misageing,
        )

    @property
    def declining(self) -> bool:
        return self.mortality == "declining"

    @property
    def target_accept(self) -> float:
        hierarchical = self.levels in ("pooled", "mixture") or self.year_effects
        return 0.95 if hierarchical else super().target_accept

    def build(self, data: AbundanceData) -> Any:
        import pymc as pm
        import pytensor.tensor as pt

        layout = self._layout(data)
        with pm.Model() as model:
            p, x = self.variables(data), likelihood.Known(layout)
            losses = self._losses(p, x, pt)
            self._paper_terms(p, losses, data)
            # In a mixture each cohort's level is summed over, so there is a mean and SD for each.
            levels = [self._expected(p, x, loss, pt)[:2] for loss in losses]
            name, share = self.observations(data).name, p.get("share_high")
            likelihood.observe(name, levels, share, x, self.heavy_tails, **self.observed(data))
        return model

    def generative(self, data: AbundanceData) -> Any:
        import pymc as pm
        import pytensor.tensor as pt

        x, seen = self._layout(data), self.observations(data)
        with pm.Model() as model:
            p, observed = self.variables(data), self.observed(data)
            losses = self._losses(p, x, pt)
            self._paper_terms(p, losses, data)
            loss = losses[0]
            if self.levels == "mixture":
                loss = pt.where(
                    pm.Bernoulli("high_survival", p["share_high"], dims="cohort"), *losses
                )
            loss = pm.Deterministic("cohort_loss", loss, dims="cohort")

            lost = self._lost(p, x, loss[x["cohort_of"]], pt)
            survey_error = shared_by_survey(p, x, pt) if self.year_effects else 0.0
            # A cohort's level is the average of its estimates, and its starting number follows.
            start = p["log_level"] + likelihood.cohort_sums(
                (lost - survey_error) * x["share"], x, pt
            )
            start = pm.Deterministic("log_start", start, dims="cohort")
            log_numbers = pm.Deterministic(
                "log_numbers", start[x["cohort_of"]] - lost, dims=seen.dim
            )

            mean, sd = log_numbers + survey_error, scale_by_age(p, x, pt) * x["spread"]
            if self.misageing:
                mean = likelihood.as_aged(mean, p, x, pt)
            if self.errors == "paper":  # of log(N + 1), by Equation 9
                mean = pt.softplus(mean)
                sd = sd / mean
            error = (pm.StudentT, 4.0) if self.heavy_tails else (pm.Normal,)
            if x["censored"].any():  # a zero is only known to lie below the least other estimate
                limit = np.where(x["censored"], seen.values, -np.inf)
                uncensored = error[0].dist(*error[1:], mu=mean, sigma=sd)
                pm.Censored(seen.name, uncensored, limit, None, **observed)
            else:
                error[0](seen.name, *error[1:], mu=mean, sigma=sd, **observed)
        return model

    def _paper_terms(self, p: Tensors, losses: list[Any], data: AbundanceData) -> None:
        """The paper's rate of mortality at each level, from its loss."""
        import pymc as pm
        import pytensor.tensor as pt

        seen, loss, names = estimates(data), p.get("loss", losses[0]), self.level_of(data)[1]
        if self.levels == "mixture":
            loss, names = pt.stack([each[0] for each in losses]), ("high", "low")
        pm.modelcontext(None).add_coord("level", names)
        ages = pm.Data("end_ages", np.array([seen.youngest, seen.oldest]))
        rates = self._rates(p, loss, ages[0], ages[1], pt)
        pm.Deterministic("M_t0" if self.declining else "M", rates, dims="level")

    def validate(self, data: AbundanceData) -> None:
        seen = estimates(data)
        if len(data) - len(seen.cohorts) < 3 or not len(seen.followed):
            raise InputError(
                f"{data.source} has too few estimates: mortality needs at least 3 that follow an "
                "earlier one of the same cohort. Add ages or cohorts."
            )
        if self.declining and seen.youngest == 0:
            raise InputError(
                f"{data.source} starts at age 0, where mortality that falls with age is infinite. "
                "Give ages at the survey, such as 0.5: use --age-offset, or dates and --hatching."
            )
        if self.to_age is not None and not seen.youngest < self.to_age < np.inf:
            raise InputError(
                f"--to-age must be above the youngest age in the data, {seen.youngest:g}."
            )
        if (self.year_effects or self.misageing) and not seen.surveyed_together:
            raise InputError(
                f"{data.source} has fewer than three surveys that saw several cohorts, so it shows "
                "no year effects or misageing. Name each cohort by its year of hatching, or drop "
                "that option."
            )
        if self.errors == "paper" and np.median(data["abundance"]) < 10:
            raise InputError(
                "The paper's errors add 1 to every abundance, so they need large numbers. Give "
                "abundance in a smaller unit, or use the default errors."
            )

    def notices(self, data: AbundanceData) -> list[str]:
        seen = estimates(data)
        notices = seen.notices(self.errors)
        if (self.to_age or 0) > seen.oldest:
            notices.append(
                f"Survival beyond age {seen.oldest:g}, the oldest seen, is extrapolated."
            )
        return notices

    def level_of(self, data: AbundanceData) -> tuple[Array, tuple[Any, ...]]:
        """For each cohort which level of mortality it has, and the levels' names."""
        cohorts = estimates(data).cohorts
        if self.levels == "shared":
            return np.zeros(len(cohorts), int), ("all",)
        if self.levels != "groups":
            return np.arange(len(cohorts)), cohorts
        members = [(str(c), i) for i, (_, group) in enumerate(self.groups) for c in group]
        if sorted(name for name, _ in members) != sorted(map(str, cohorts)):
            raise InputError(
                f"Put each of the cohorts {listing(cohorts, 30)} in exactly one group."
            )
        return np.array([dict(members)[str(c)] for c in cohorts]), tuple(
            name for name, _ in self.groups
        )

    def parameters(self, data: AbundanceData) -> list[Parameter]:
        own = priors.parameters(
            data,
            self.level_of(data)[1],
            declining=self.declining,
            levels=self.levels,
            errors=self.errors,
        )
        own += [priors.MISAGED_SHARE] * self.misageing
        return own + priors.departures(
            data, changing_variance=self.changing_variance, year_effects=self.year_effects
        )

    def _layout(self, data: AbundanceData) -> dict[str, Any]:
        """What is known of each estimate, as arrays."""
        seen = estimates(data)
        x = self._clock(data, data["age"]) | seen.layout
        x["censored"] = ((data["abundance"] == 0) & (self.errors == "lognormal")) * 1.0
        from_middle = x["elapsed"] / seen.span - 0.5
        nearness_to_ends = 4 * from_middle**2
        return x | {
            "level_of": self.level_of(data)[0],
            "age_from_middle": from_middle,
            "nearness_to_ends": nearness_to_ends - nearness_to_ends.mean(),
            "survey_of": seen.survey_of * self.year_effects,
            **(seen.neighbours if self.misageing else {}),
        }

    def observations(self, data: AbundanceData) -> Observations:
        return Observations(
            name="log_abundance" if self.errors == "lognormal" else "log_abundance_plus_1",
            values=estimates(data).logs(self.errors),
            time=data["age"],
            time_label="Age (years)",
            series=data["cohort"].astype(str),
            unit=estimates(data).labels,
            unit_name="estimate",
            time_series=False,
        )

    def with_observed(self, data: AbundanceData, values: Array) -> AbundanceData:
        abundance = np.exp(values) if self.errors == "lognormal" else np.expm1(values).clip(0)
        return data.replace(frame=data.frame.assign(abundance=abundance))

    def _losses(self, p: Tensors, x: Tensors, xp: Any) -> list[Any]:
        """Each cohort's loss, once for each level that it could have."""
        if self.levels == "mixture":
            least = p["least_loss"][..., None] + 0 * p["log_level"]
            return [least, least + p["extra_loss"][..., None]]
        if self.levels == "pooled":
            loss = p["typical_loss"][..., None] + p["loss_spread"][..., None] * p["loss_shock"]
            return [(loss + xp.sqrt(loss**2 + _FLOOR**2)) / 2]
        return [p["loss"][..., x["level_of"]]]

    def _clock(self, data: AbundanceData, ages: Array) -> Tensors:
        """Ages as the curve takes them.

        At alpha = 1 the loss is proportional to log age. Constant mortality fixes alpha there, and
        puts plain age in place of its log.
        """
        seen = estimates(data)
        both = np.append(ages, seen.oldest)
        scaled = np.log(both / seen.youngest) if self.declining else both - seen.youngest
        return {"elapsed": ages - seen.youngest, "log_ages": scaled}

    def _lost(self, p: Tensors, x: Tensors, loss: Any, xp: Any) -> Any:
        """Log numbers lost since the youngest age (Equations 4 and 6)."""
        if xp is np:  # cohorts are seen at the same few ages, so each is worked out once
            ages, which = np.unique(x["log_ages"], return_inverse=True)
            early = integral(ages, p["alpha"][..., None], np)[..., which]
        else:
            early = integral(x["log_ages"], p["alpha"][..., None], xp)
        return (
            p["M_R"][..., None] * x["elapsed"] + loss * early[..., :-1] / early[..., -1][..., None]
        )

    def _expected(self, p: Tensors, x: Tensors, loss: Any, xp: Any) -> tuple[Any, Any, Any]:
        """Each estimate's mean and SD on the observed scale, and each cohort's log N(t0)."""
        lost = self._lost(p, x, loss[..., x["cohort_of"]], xp)
        unseen = lost - shared_by_survey(p, x, xp) if self.year_effects else lost
        start = p["log_level"] + likelihood.cohort_sums(unseen * x["share"], x, xp)
        mean = start[..., x["cohort_of"]] - unseen
        if self.misageing:
            mean = likelihood.as_aged(mean, p, x, xp)
        scale = scale_by_age(p, x, xp) if self.changing_variance else p["sigma"][..., None]
        sd = scale * x["spread"]
        if self.errors == "paper":
            mean = xp.logaddexp(0.0, mean)
            sd = sd / mean  # Equation 9
        return mean, sd, start

    def _chosen(self, draws: Draws, x: Tensors, high: Array | None) -> Array:
        losses = self._losses(draws, x, np)
        return losses[0] if high is None else np.where(high, *losses)

    def chance_of_high_survival(self, draws: Draws, data: AbundanceData) -> Array:
        """In a mixture, each cohort's probability of the high level, by (draw, cohort)."""
        x, y = self._layout(data), self.observations(data).values
        levels = [self._expected(draws, x, loss, np)[:2] for loss in self._losses(draws, x, np)]
        return likelihood.membership(y, levels, draws["share_high"], x, self.heavy_tails)

    def rates(self, draws: Draws, data: AbundanceData, loss: Array) -> Array:
        """The paper's M_t0 for each loss: mortality a year at the youngest age."""
        seen = estimates(data)
        return self._rates(draws, loss, seen.youngest, seen.oldest, np)

    def _rates(self, p: Tensors, loss: Any, youngest: Any, oldest: Any, xp: Any) -> Any:
        if not self.declining:
            return loss / (oldest - youngest)
        whole = integral(xp.log(oldest / youngest), p["alpha"][..., None], xp)
        return p["M_R"][..., None] + loss / (youngest * whole)

    def latent(
        self, draws: Draws, data: AbundanceData, rng: np.random.Generator
    ) -> dict[str, Quantity]:
        x, high, found = self._layout(data), None, {}
        if self.levels == "mixture":
            found["p_high_survival"] = chance = self.chance_of_high_survival(draws, data)
            high = rng.uniform(size=chance.shape) < chance
        found["cohort_loss"] = loss = self._chosen(draws, x, high)
        found["log_start"] = self._expected(draws, x, loss, np)[2]
        return {
            name: Quantity(v, {"cohort": list(estimates(data).cohorts)})
            for name, v in found.items()
        }

    def replicate(self, draws: Draws, data: AbundanceData, rng: np.random.Generator) -> Array:
        x, high = self._layout(data), None
        if self.levels == "mixture":
            high = rng.uniform(size=draws["log_level"].shape) < draws["share_high"][:, None]
        mean, sd, _ = self._expected(draws, x, self._chosen(draws, x, high), np)
        return likelihood.draw(mean, sd, self.heavy_tails, rng)

    def residuals(self, draws: Draws, data: AbundanceData) -> Array:
        loss = self.latent(draws, data, np.random.default_rng(0))["cohort_loss"].values
        mean, sd, _ = self._expected(draws, self._layout(data), loss, np)
        scores = (self.observations(data).values - mean) / sd
        return likelihood.as_normal(scores) if self.heavy_tails else scores

    def log_survival(self, draws: Draws, data: AbundanceData, loss: Array, ages: Array) -> Array:
        """By (draw, column of ``loss``, age), from the youngest age in the data."""
        p = {name: draws[name][:, None] for name in ("M_R", "alpha")}
        return -self._lost(p, self._clock(data, ages), loss[..., None], np)

    def predictive(
        self, draws: Draws, data: AbundanceData, rng: np.random.Generator, *, to_age: Any = None
    ) -> Prediction:
        seen: Estimates = estimates(data)
        end = self.to_age or seen.oldest
        ages = np.atleast_1d(np.asarray(end if to_age is None else to_age, float))
        if not (np.isfinite(ages) & (ages >= seen.youngest)).all():
            raise InputError(
                f"to_age must be at least the youngest age in the data, {seen.youngest:g}."
            )
        logs = self.log_survival(draws, data, draws["cohort_loss"], np.append(ages, end))
        deaths = np.expm1(logs[..., :-1]) / np.minimum(np.expm1(logs[..., -1:]), -1e-300)
        rows = pd.MultiIndex.from_product([seen.cohorts, ages], names=["cohort", "age"]).to_frame()
        flat = (len(logs), -1)
        return Prediction(
            rows, np.exp(logs[..., :-1]).reshape(flat), {"share_of_deaths": deaths.reshape(flat)}
        )

    def data_checks(self, draws: Draws, data: AbundanceData) -> list[Check]:
        seen = estimates(data)
        share = len(seen.growing) / len(seen.followed)
        advice = (
            f"{len(seen.growing)} of {len(seen.followed)} cohorts seem to grow with age, so the "
            "survey does not see all ages alike, and survival comes out too high. Leave out the "
            "young ages, and any plus group, with --ages."
        )
        return [Check(ANSWERABLE, share, 1 / 3, share <= 1 / 3, advice)]
