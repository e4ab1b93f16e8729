"""The default priors of the joint model."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesrecruit.families.joint.design import Design
from bayesrecruit.families.stock_recruit import priors as alone
from bayesrecruit.modelling.draws import Array
from bayesrecruit.modelling.priors import FRACTION, LOG_SCALE, POSITIVE, Parameter, Prior

if TYPE_CHECKING:
    from bayesrecruit.families.joint.model import JointStockRecruit

DEGREES = 4.0  # of freedom, of the stocks about their average
# The SD of a stock's log capacity where no table gives it. Beverton-Holt's goes with a ceiling of
# a fifth of what the largest stock would give uncrowded, and is then near the prior of one stock.
_VAGUE = {"ricker": 1.0, "beverton-holt": 1.8}
CROWDING = 5.0
PHI_SPREAD = 0.3  # stocks say too little about their own phi to estimate this


def _sd(name: str, typical: float, meaning: str) -> Parameter:
    """No weight near 0, where a few stocks would be taken as identical and NUTS would diverge."""
    prior = Prior("LogNormal", round(float(np.log(typical)), 2), 0.75)
    return Parameter(name, prior, meaning, POSITIVE, softness=LOG_SCALE, informative=True)


def capacity(design: Design) -> tuple[Array, Array]:
    """The log of each stock's median in the table, or NaN, and the SD about it."""
    about, curve = design.data.about, design.alone.curve
    medians = about["s_max_median" if curve == "ricker" else "ceiling_median"]
    sds = about["log_sd"].where(medians.notna(), _VAGUE[curve])
    return np.log(medians.to_numpy()), sds.to_numpy()


def of(model: JointStockRecruit, design: Design) -> list[Parameter]:
    each: dict[str, Any] = {"dim": "stock", "labels": design.names}
    rows: dict[str, Any] = {"dim": "observation", "labels": design.labels}
    phi_year = Parameter(
        "phi_year",
        Prior("Beta", 2, 2),
        "correlation of successive year effects",
        FRACTION,
        informative=True,
        from_data=True,
    )
    found = [
        *_of_curves(model, design, each),
        _sd("sigma_year", 0.3, "SD of the year effect that the stocks share"),
        phi_year if model.year_effect == "persistent" else replace(phi_year, fixed=0),
        Parameter(
            "year_effect",
            "AR(1), with sigma_year and phi_year",
            "what a year adds to every stock's log recruits",
            start=np.zeros(len(design.years)),
            dim="year_class",
            labels=tuple(design.years.tolist()),
            latent=True,
        ),
        replace(alone.SIGMA, meaning="SD of a stock's own errors", informative=True, **each),
    ]
    if model.errors == "ar1":
        meaning = "correlation of the usual stock's own errors"
        found.append(replace(alone.PHI, name="average_phi", meaning=meaning))
        meaning = f"a stock's difference in arctanh(phi), over {PHI_SPREAD}"
        found.append(Parameter("phi_shock", alone.NORMAL, meaning, latent=True, **each))
    if model.covariates:
        found += _of_covariates(model, design)
    found += [replace(alone.SPAWNER_SHOCK, **rows)] * bool(design.parents[1].any())
    return found + [replace(alone.RECRUIT_SHOCK, **rows)] * bool(design.recruit_sds.any())


def _of_curves(model: JointStockRecruit, design: Design, each: dict[str, Any]) -> list[Parameter]:
    levels = np.array([np.log(one["recruits"]).mean() for one in design.data.stocks.values()])
    if model.curve == "constant":
        prior, meaning = Prior("Normal", levels, 2), "log median recruits in these years"
        return [Parameter("height", prior, meaning, latent=True, from_data=True, **each)]
    heights = levels - np.log(design.typical) + design.log_per_recruit
    average, scale = Prior("Normal", np.median(heights) + 1, 2), "log productivity"
    among_stocks = f"StudentT({DEGREES:g}, average, spread)"
    if model.pooling == "lognormal":
        average, scale = Prior("Normal", 0.5, 1), "log of log productivity"
        among_stocks, heights = "LogNormal(average, spread)", np.maximum(heights, 0.5)
    medians, _ = capacity(design)
    table = "about the table's value, or else " * bool(np.isfinite(medians).any())
    own = Parameter(
        "capacity_shock",
        alone.NORMAL,
        f"a stock's log ceiling, standardised: it is {table}about log(exp(alpha) * largest stock / "
        f"{CROWDING:g}) with SD {_VAGUE['beverton-holt']}",
        latent=True,
        **each,
    )
    if model.curve == "ricker":
        own = Parameter(
            "compensation",
            f"s_max is LogNormal, {table}about the largest stock with SD {_VAGUE['ricker']:g}",
            "the largest stock seen, over s_max",
            start=np.nan_to_num(design.largest / np.exp(medians), nan=1.0),
            **each,
        )
    return [
        Parameter("average", average, f"the usual stock's {scale}", from_data=True),
        _sd("spread", 0.4, f"the scale of the differences between stocks in {scale}"),
        Parameter(
            "height",
            f"log productivity is {among_stocks}",
            "log productivity, less what crowding takes at the typical stock in these years",
            latent=True,
            start=heights,
            **each,
        ),
        own,
    ]


def _of_covariates(model: JointStockRecruit, design: Design) -> list[Parameter]:
    names = tuple(model.covariates)
    pairs = tuple(f"{name} {stock}" for name in names for stock in design.names)
    blanks = np.argwhere(np.isnan(design.covariates))
    labels = design.labels
    cells = tuple(f"{names[i]} {labels[row]}" for i, row in blanks)
    spread = _sd("effect_spread", 0.1, "SD of a covariate's effect between stocks")
    meaning = "the usual stock's change in log recruitment for one SD of a covariate"
    return [
        replace(alone.EFFECT, name="average_effect", meaning=meaning, labels=names),
        replace(spread, dim="covariate", labels=names),
        Parameter(
            "effect_shock",
            alone.NORMAL,
            "a stock's difference in that effect, standardised",
            dim="covariate_and_stock",
            labels=pairs,
            latent=True,
        ),
        *[replace(alone.UNKNOWN_COVARIATE, labels=cells)] * bool(cells),
    ]
