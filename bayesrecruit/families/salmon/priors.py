"""The default priors of the age-structured model, and its states."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bayesrecruit.families.salmon.design import Design
from bayesrecruit.modelling.priors import (
    CORRELATION,
    FRACTION,
    LOG_SCALE,
    POSITIVE,
    Parameter,
    Prior,
)

_LEAST_TO_POOL = 3  # first broods, to estimate their mean and SD


def _spread(name: str, typical: float, meaning: str, *, informative: bool = False) -> Parameter:
    """No weight near 0, where the states would all be alike and the sampler would stick."""
    prior = Prior("LogNormal", round(float(np.log(typical)), 2), 0.6)
    return Parameter(
        name, prior, meaning, POSITIVE, start=typical, softness=LOG_SCALE, informative=informative
    )


DRIFT = _spread("sigma_drift", 0.1, "SD of the yearly change in log productivity", informative=True)


def of_recruitment(design: Design) -> list[Parameter]:
    # As in the stock-recruit family, whose compensation is beta times the largest escapement.
    scale = float(1 / design.rough_escapement.max())
    return [
        Parameter(
            "log_alpha", Prior("Normal", 1, 2), "log of recruits per spawner at no stock", start=1.0
        ),
        Parameter(
            "beta",
            Prior("Normal", scale, 1.5 * scale),
            "the fall in log recruits per spawner with each further spawner",
            POSITIVE,
            start=scale,
            softness=10.0 ** np.floor(np.log10(scale)),  # round, so that rivers share compiled code
            from_data=True,
        ),
        Parameter(
            "phi", Prior("Normal", 0, 0.5), "correlation of successive broods' errors", CORRELATION
        ),
        Parameter(
            "sigma_innovation",
            Prior("InverseGamma", 2, 1),
            "SD of the new part of each brood's error in log recruits",
            POSITIVE,
            start=0.5,
            softness=LOG_SCALE,
        ),
    ]


def of_first_broods(design: Design) -> list[Parameter]:
    typical = design.log_typical_run
    mean = Parameter(
        "log_first_broods",
        Prior("Normal", typical, 1.5),
        "mean log recruits of the broods spawned before the first year",
        start=typical,
        informative=True,
        from_data=True,
    )
    spread = _spread(
        "sigma_first_broods", 0.5, "SD of log recruits among those broods", informative=True
    )
    if design.first < _LEAST_TO_POOL:
        return [replace(mean, fixed=typical), replace(spread, fixed=1.5)]
    return [mean, spread]


def of_maturity(design: Design) -> list[Parameter]:
    shares = design.rough_shares.mean(axis=0)
    maturing = Parameter(
        "maturing",
        Prior("Uniform", 0, 1),
        "the usual share that return at an age, of those that did not return younger",
        FRACTION,
        dim="younger_age",
        labels=tuple(design.ages[:-1].tolist()),
        start=(shares / shares[::-1].cumsum()[::-1])[:-1],
    )
    meaning = "how much broods differ in maturity: 1 / sqrt(D), where D is the Dirichlet's sum"
    return [maturing, _spread("maturity_spread", 0.2, meaning)] * (len(shares) > 1)


def of_fishing(design: Design) -> list[Parameter]:
    meaning = "how much years differ in harvest rate: 1 / sqrt(B), where B is the Beta's sum"
    mean = Parameter(
        "harvest_mean", Prior("Beta", 1, 1), "the mean harvest rate", FRACTION, start=0.4
    )
    found = [mean, _spread("harvest_spread", 0.35, meaning)] * bool(len(design.fished))
    catchability = Parameter(
        "log_q",
        Prior("Normal", design.log_catchabilities, 2),
        "log of an index's catchability",
        dim="index_name",
        labels=tuple(design.data.indices),
        start=design.log_catchabilities,
        from_data=True,
    )
    return found + [catchability] * bool(design.data.indices)


def states(design: Design) -> list[Parameter]:
    """What the sampler moves in. Their priors follow from those above."""
    logs = np.log(design.rough_shares)
    unseen = (design.log_typical_run + logs.mean(axis=0) + 0 * design.unseen)[design.unseen]
    measured = np.log(design.rough_escapement) + design.units @ design.log_catchabilities
    starts = {
        "log_measured": (
            measured,
            "log of each year's true escapement, times q if only an index saw it",
        ),
        "log_harvest": (np.log(design.rough_harvest[design.fished]), "log of its true harvest"),
        "age_contrasts": (logs @ contrasts(len(design.ages)).T, "the make-up of its run by age"),
        "log_unseen": (unseen, "log of the fish that return outside the years of the data"),
    }
    return [
        Parameter(name, "as the broods imply", meaning, latent=True, start=start)
        for name, (start, meaning) in starts.items()
        if start.size
    ]


def contrasts(ages: int) -> np.ndarray:
    """Orthonormal rows that each add up to 0, and so span the log shares of that many ages."""
    from scipy.linalg import helmert

    return helmert(ages)
