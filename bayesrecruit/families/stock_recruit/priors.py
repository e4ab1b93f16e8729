"""The default priors of the stock-recruit models, apart from those of each curve's shape."""

import numpy as np

from bayesrecruit.modelling.priors import (
    CORRELATION,
    FRACTION,
    LOG_SCALE,
    POSITIVE,
    Parameter,
    Prior,
)

NORMAL = Prior("Normal", 0, 1)
# No weight near 0, so that a series with no scatter still has a proper posterior.
SIGMA = Parameter(
    "sigma",
    Prior("InverseGamma", 2, 1),
    "SD of log recruitment about the curve",
    POSITIVE,
    softness=LOG_SCALE,
)
PHI = Parameter("phi", Prior("Normal", 0, 0.5), "correlation of successive errors", CORRELATION)
SIGMA_DRIFT = Parameter(
    "sigma_drift", Prior("HalfNormal", 0.2), "SD of the yearly change in log productivity", POSITIVE
)
SHIFT_CHANCE = Parameter(
    "shift_chance", Prior("Beta", 1, 19), "the chance that a year starts a new regime", FRACTION
)
# No weight near 0, because a shift too small to see is the model without regimes.
SIGMA_REGIME = Parameter(
    "sigma_regime",
    Prior("LogNormal", np.log(0.6), 0.5),
    "SD of log productivity between regimes",
    POSITIVE,
    softness=LOG_SCALE,
)
# No weight near 0 here either, and little where mean recruitment would be beyond belief.
SIGMA_WILD = Parameter(
    "sigma_wild",
    Prior("Gamma", 6, 6),
    "SD of the further error in a wild year",
    POSITIVE,
    softness=LOG_SCALE,
    informative=True,
)
WILD_SHARE = Parameter(
    "wild_share", Prior("Beta", 2, 6), "the share of wild years", FRACTION, informative=True
)
WILD_PERSISTENCE = Parameter(
    "wild_persistence",
    Prior("Beta", 1, 1),
    "0 if wild years come singly, and near 1 if they come in long spells",
    FRACTION,
    informative=True,
)
CAPACITY_SHARE = Parameter(
    "capacity_share",
    Prior("Beta", 0.5, 0.5),
    "0 if a change moves recruitment at every stock alike, and 1 if it moves only the capacity",
    FRACTION,
    informative=True,
)
STEEPNESS = Parameter(
    "steepness_unfished",
    Prior("Uniform", 0.2, 1),
    "recruitment at 20% of the unfished stock, over unfished recruitment",
    (0.2, 1.0),
    informative=True,
)
TREND = Parameter("trend", Prior("Normal", 0, 0.5), "change in log productivity in ten years")
EFFECT = Parameter(
    "effect",
    Prior("Normal", 0, 0.5),
    "change in log recruitment for one SD of a covariate",
    dim="covariate",
)
UNKNOWN_COVARIATE = Parameter(
    "unknown_covariate",
    NORMAL,
    "a covariate that the data lack, standardised",
    dim="blank",
    latent=True,
)
SPAWNER_SHOCK = Parameter(
    "spawner_shock", NORMAL, "true log spawners, standardised", dim="year_class", latent=True
)
RECRUIT_SHOCK = Parameter(
    "recruit_shock",
    NORMAL,
    "the error in log recruits, standardised",
    dim="year_class",
    latent=True,
)
