"""The unknowns of a mortality model, and their default priors."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayesrecruit.data.abundance import AbundanceData
from bayesrecruit.families.mortality.estimates import estimates
from bayesrecruit.modelling.priors import FRACTION, POSITIVE, Parameter, Prior


def parameters(
    data: AbundanceData, names: tuple[Any, ...], *, declining: bool, levels: str, errors: str
) -> list[Parameter]:
    """``names`` are those of the levels of mortality. The options are the model's."""
    seen = estimates(data)
    meaning = "log numbers lost from the youngest age to the oldest" + ", beyond M_R" * declining
    scale = 3 + seen.span  # wide enough for a mortality of 1 a year, and a heavy early loss too
    loss = Prior("HalfNormal", scale)
    if levels == "pooled":
        losses = [
            Parameter(
                "typical_loss",
                loss,
                f"the median cohort's {meaning}",
                POSITIVE,
                start=2.0,
                from_data=True,
            ),
            Parameter(
                "loss_spread",
                Prior("HalfNormal", scale / 2),
                "SD of that loss between cohorts",
                POSITIVE,
                from_data=True,
            ),
            Parameter(
                "loss_shock",
                Prior("Normal", 0, 1),
                "each cohort's loss, standardised",
                dim="cohort",
                labels=seen.cohorts,
                latent=True,
            ),
        ]
    elif levels == "mixture":
        losses = [
            Parameter(
                "least_loss",
                loss,
                f"high-survival cohorts' {meaning}",
                POSITIVE,
                start=1.0,
                from_data=True,
            ),
            # If one level may be empty, this is either near 0 or free over its whole prior. A log
            # scale lets the sampler pass between the two.
            Parameter(
                "extra_loss",
                loss,
                "how much more the low-survival cohorts lose",
                POSITIVE,
                start=2.0,
                from_data=True,
                softness=round(scale),
            ),
            # Little weight near 0 and 1, where one level has no cohorts and nothing holds it.
            Parameter(
                "share_high",
                Prior("Beta", 5, 5),
                "share of cohorts with high survival",
                FRACTION,
            ),
        ]
    else:
        losses = [
            Parameter(
                "loss",
                loss,
                meaning,
                POSITIVE,
                dim="level",
                labels=names,
                start=2.0,
                from_data=True,
            )
        ]
    fixed = None if declining else 0
    typical = 1.0 if errors == "lognormal" else float(np.median(np.log1p(data["abundance"])))
    return [
        *losses,
        Parameter(
            "M_R",
            Prior("HalfNormal", 0.5),
            "mortality a year that older fish approach",
            POSITIVE,
            fixed=fixed,
        ),
        Parameter(
            "alpha",
            Prior("Gamma", 3, 1.25),
            "how fast mortality falls with age",
            POSITIVE,
            fixed=None if declining else 1,
            softness=3.0,  # its posterior is skewed, and mixes better on a log scale
        ),
        Parameter(
            "sigma",
            Prior("InverseGamma", 2, typical / 2),
            "scale of the error in log abundance",
            POSITIVE,
            from_data=True,
        ),
        # The average of a cohort's estimates does not depend on its mortality, unlike N(t0).
        Parameter(
            "log_level",
            Prior("Normal", seen.logs("lognormal").mean(), 5),
            "a cohort's mean log abundance over its estimates",
            dim="cohort",
            labels=seen.cohorts,
            start=seen.centres,
            from_data=True,
        ),
    ]


MISAGED_SHARE = Parameter(
    "misaged_share",
    Prior("Uniform", 0, 0.2),
    "the share of a cohort's fish that is taken for each neighbouring cohort",
    FRACTION,
)


def departures(
    data: AbundanceData, *, changing_variance: bool, year_effects: bool
) -> list[Parameter]:
    """What the paper's errors leave out."""
    surveys = estimates(data).survey_of.max() + 1 if year_effects else 1
    return [
        Parameter(
            "sigma_change",
            Prior("Normal", 0, 1),
            "log of the error's scale at the oldest age over that at the youngest",
            fixed=None if changing_variance else 0,
            start=0.0,
        ),
        Parameter(
            "sigma_bend",
            Prior("Normal", 0, 1),
            "log of the error's scale at those two ages over that midway",
            fixed=None if changing_variance else 0,
            start=0.0,
        ),
        Parameter(
            "sigma_survey",
            Prior("HalfNormal", 0.5),
            "SD of the error that one survey's log estimates share",
            POSITIVE,
            fixed=None if year_effects else 0,
        ),
        Parameter(
            "lasting_share",
            Prior("Beta", 1, 1),
            "share of that error that lasts into all later surveys",
            FRACTION,
            fixed=None if year_effects else 0,
        ),
        Parameter(
            "survey_shock",
            Prior("Normal", 0, 1),
            "each survey's shared error, standardised",
            dim="survey",
            labels=tuple(range(surveys)),
            fixed=None if year_effects else 0,
            latent=True,
        ),
    ]
