"""Many stocks' curves in one model, with pooled productivity and a shared year effect."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from bayesrecruit.data.region import RegionData
from bayesrecruit.errors import InputError, listing
from bayesrecruit.families.base import Model
from bayesrecruit.families.joint import priors
from bayesrecruit.families.joint.design import Design
from bayesrecruit.families.joint.one_stock import OneOfMany, own_draws
from bayesrecruit.families.joint.sections import PRESENTER
from bayesrecruit.families.stock_recruit.checks import answerable
from bayesrecruit.families.stock_recruit.errors import Errors, correlations
from bayesrecruit.families.stock_recruit.model import StockRecruit
from bayesrecruit.inference.checks import ANSWERABLE, Check
from bayesrecruit.modelling.draws import Array, Draws, Tensors
from bayesrecruit.modelling.observations import Observations
from bayesrecruit.modelling.priors import Parameter

# The column of a table of stocks that each curve's prior for capacity comes from.
CAPACITIES = {"beverton-holt": "ceiling_median", "ricker": "s_max_median"}


@dataclass(frozen=True, kw_only=True)
class JointStockRecruit(Model[RegionData]):
    """How alike are these stocks, and what do they share?

    For stock j and the year class of year t, with spawners S and recruits R::

        log R[j, t] = log f[j](S[j, t]) + effect[j] * covariates[j, t] + year_effect[t] + e[j, t]
        f[j](S) = exp(alpha[j]) * S * exp(-S / s_max[j])                     (Ricker)
        f[j](S) = 1 / (1 / (exp(alpha[j]) * S) + 1 / ceiling[j])             (Beverton-Holt)
        alpha[j] + log spawners_per_recruit[j] ~ StudentT(4, average, spread)

    That last sum is the stock's log productivity. Its heavy tails let an odd stock stay odd. The
    year effect is AR(1) with the SD ``sigma_year``, and so is each stock's e, with its own
    ``sigma``. CVs are allowed for as in ``StockRecruit``. The pooling follows Myers, Bowen and
    Barrowman (1999), and the year effect M. McAllister's model of Skeena sockeye.

    Parameters
    ----------
    curve
        ``ricker``, ``beverton-holt``, or ``constant`` to test whether spawners matter.
    year_effect
        ``persistent``, or ``independent`` from one year to the next.
    errors, covariates, spawner_error, use_cvs
        As for ``StockRecruit``. A covariate's effects are partly pooled too.
    pooling
        ``lognormal`` makes log productivity itself lognormal, so that every stock can replace
        itself, as in Canada's salmon assessments. ``average`` and ``spread`` are then of its log.
    prior
        Priors by name. Those for capacity come with the data, from ``read_region``.

    Examples
    --------
    >>> JointStockRecruit(curve="beverton-holt").name
    'joint-beverton-holt'
    """

    curve: str = "ricker"
    year_effect: str = "persistent"
    errors: str = "ar1"
    covariates: Sequence[str] = ()
    spawner_error: float = 0.0
    use_cvs: bool = True
    pooling: str = "student"

    data_type = RegionData
    presenter = PRESENTER
    most_refits = 0  # one pair among hundreds is not worth fitting every stock again

    def __post_init__(self) -> None:
        if isinstance(self.covariates, str):
            object.__setattr__(self, "covariates", (self.covariates,))
        super().__post_init__()
        self._require("curve", (*CAPACITIES, "constant"))
        self._require("year_effect", ("persistent", "independent"))
        self._require("pooling", ("student", "lognormal"))
        self.alone()

    @classmethod
    def candidates(
        cls, *, curves: Sequence[str] = tuple(CAPACITIES), **options: Any
    ) -> list[JointStockRecruit]:
        """A model for each curve. ``options`` go to every one."""
        return [cls(curve=curve, **options) for curve in curves]

    @property
    def name(self) -> str:
        return self._named(
            "joint",
            self.curve,
            iid=self.errors == "iid",
            independent_years=self.year_effect == "independent",
            covariates=self.covariates,
        )

    # The model.

    def build(self, data: RegionData) -> Any:
        import pymc as pm

        from bayesrecruit.families.stock_recruit.distributions import lognormal_series
        from bayesrecruit.modelling.variables import Evenly

        design = self.design(data)
        coords = {"stock": design.names, "year_class": design.years, "observation": design.labels}
        with pm.Model(coords=coords) as model:
            p = self.variables(data)
            stock, year = pm.Data("stock_of", design.stock), pm.Data("year_of", design.year)
            log_spawners = pm.Data("log_spawners", design.parents[0])
            if "spawner_shock" in p:
                log_spawners += pm.Data("log_spawners_sd", design.parents[1]) * p["spawner_shock"]

            year_effect = pm.AR(
                "year_effect",
                rho=p["phi_year"][None],
                sigma=p["sigma_year"] * (1 - p["phi_year"] ** 2) ** 0.5,
                init_dist=pm.Normal.dist(0, p["sigma_year"]),
                default_transform=Evenly(),
                dims="year_class",
            )
            log_curve = self._log_curve(p, design, stock, log_spawners, year_effect.mean())
            log_median = log_curve + year_effect[year]
            if self.covariates:
                log_median += self._shift(p, design, stock)
            if "recruit_shock" in p:
                log_median += pm.Data("log_recruits_sd", design.recruit_sds) * p["recruit_shock"]

            sigma = p["sigma"][stock]
            rho = _correlations(p, design) if self.errors == "ar1" else 0.0
            lognormal_series("recruits", log_median, sigma, rho, Errors(), **self.observed(data))
        return model

    def _log_curve(
        self, p: Tensors, design: Design, stock: Any, log_spawners: Any, level: Any
    ) -> Any:
        """Each row's. ``level`` is the mean year effect, which the data confuse with alpha."""
        import pymc as pm
        import pytensor.tensor as pt

        from bayesrecruit.modelling.variables import Softplus

        if self.curve == "constant":
            usual = pm.Deterministic("log_recruitment", p["height"] - level, dims="stock")
            return usual[stock]
        (log_medians, sds), each = priors.capacity(design), {"dims": "stock"}
        largest, sds = pm.Data("largest_stock", design.largest), pm.Data("capacity_sd", sds)
        typical = pm.Data("typical_stock", design.typical / design.largest)
        if self.curve == "ricker":
            least = design.largest / design.data.about["s_max_upper"].fillna(np.inf).to_numpy()
            usual = np.nan_to_num(np.log(design.largest) - log_medians)
            compensation = pm.Truncated(
                "compensation",
                pm.LogNormal.dist(pm.Data("usual_compensation", usual), sds),
                lower=pm.Data("least_compensation", least),
                default_transform=Softplus(None, 0.2),
                **each,
            )
            s_max = pm.Deterministic("s_max", largest / compensation, **each)
            alpha = self._alpha(p, design, level - compensation * typical)
            return alpha[stock] + log_spawners - pt.exp(log_spawners) / s_max[stock]

        # The table's prior is for the log ceiling. Without one, it is for log crowding: the log of
        # what the largest stock would give if uncrowded, over the ceiling.
        in_table = pm.Data("in_table", np.isfinite(log_medians))
        usual = pm.Data("usual_capacity", np.nan_to_num(log_medians, nan=np.log(priors.CROWDING)))
        drawn = usual + sds * p["capacity_shock"]
        lost = pt.where(in_table, 0, pt.softplus(drawn + pt.log(typical)))
        alpha = self._alpha(p, design, level - lost)
        log_ceiling = pt.where(in_table, drawn, alpha + pt.log(largest) - drawn)
        pm.Deterministic("ceiling", pt.exp(log_ceiling), **each)
        uncrowded = alpha[stock] + log_spawners
        return uncrowded - pt.softplus(uncrowded - log_ceiling[stock])

    def _alpha(self, p: Tensors, design: Design, offset: Any) -> Any:
        """NUTS moves in log productivity plus ``offset``, a height that the data fix better."""
        import pymc as pm

        def height(average: Any, spread: Any, offset: Any, size: Any) -> Any:
            if self.pooling == "lognormal":
                return offset + pm.LogNormal.dist(average, spread, size=size)
            return pm.StudentT.dist(priors.DEGREES, mu=average + offset, sigma=spread, size=size)

        heights = pm.CustomDist(
            "height", p["average"], p["spread"], offset, dist=height, dims="stock"
        )
        scales = pm.Data("log_spawners_per_recruit", design.log_per_recruit)
        return pm.Deterministic("alpha", heights - offset - scales, dims="stock")

    def log_productivity(self, draws: Draws, rank: Array | float) -> Array:
        """Of a stock that has this share of all such stocks below it, for each draw."""
        from scipy import stats

        if self.pooling == "lognormal":
            return np.exp(stats.norm.ppf(rank, draws["average"], draws["spread"]))
        return stats.t.ppf(rank, priors.DEGREES, draws["average"], draws["spread"])

    def _shift(self, p: Tensors, design: Design, stock: Any) -> Any:
        import pymc as pm

        shocks = p["effect_shock"].reshape((len(self.covariates), -1))
        effect = p["average_effect"][:, None] + p["effect_spread"][:, None] * shocks
        pm.Deterministic("effect", effect, dims=("covariate", "stock"))
        values = pm.Data("covariates", np.nan_to_num(design.covariates))
        if "unknown_covariate" in p:
            values = values[np.isnan(design.covariates).nonzero()].set(p["unknown_covariate"])
        return (effect[:, stock] * values).sum(axis=0)

    def parameters(self, data: RegionData) -> list[Parameter]:
        return priors.of(self, self.design(data))

    def variables(self, data: RegionData) -> Tensors:
        """Those with plain priors. ``build`` writes the rest."""
        from bayesrecruit.modelling.variables import variable

        return {p.name: variable(p) for p in self.checked(data) if p.known}

    def observations(self, data: RegionData) -> Observations:
        return Observations(
            name="recruits",
            values=data["recruits"],
            time=data["year_class"],
            time_label="Year class",
            series=data["group"],
            unit=np.array(self.design(data).labels),
            positive=True,
            time_series=False,
        )

    # Each stock by itself.

    def alone(self) -> StockRecruit:
        """The model of a separate fit to one of the stocks."""
        return StockRecruit(**self._options_of_one)

    def of_one(self) -> OneOfMany:
        return OneOfMany(**self._options_of_one, imported_as=self.name)

    @property
    def _options_of_one(self) -> dict[str, Any]:
        names = ("curve", "errors", "covariates", "spawner_error", "use_cvs")
        return {name: getattr(self, name) for name in names}

    def design(self, data: RegionData) -> Design:
        return Design(data, self.alone())

    def _by_stock(self, draws: Draws, data: RegionData, of: Callable[..., Array]) -> Array:
        design, found = self.design(data), np.empty((len(draws["sigma"]), len(data)))
        for place, stock in enumerate(data.stocks.values()):
            own = {name: each.values for name, each in own_draws(draws, design, place).items()}
            found[:, design.stock == place] = of(own, stock)
        return found

    def replicate(self, draws: Draws, data: RegionData, rng: np.random.Generator) -> Array:
        if "alpha" not in draws and "log_recruitment" not in draws:
            # They come from the priors, and lack what follows from those.
            return super().replicate(draws, data, rng)
        return self._by_stock(draws, data, partial(self.of_one().replicate, rng=rng))

    def residuals(self, draws: Draws, data: RegionData) -> Array:
        return self._by_stock(draws, data, self.of_one().residuals)

    def departures(self, draws: Draws, data: RegionData) -> Array:
        """Log recruits less the stock's own curve, by (draw, row). The year effect is in it."""
        expected = self._by_stock(draws, data, self.of_one().log_medians)
        return np.log(data["recruits"]) - expected + draws["year_effect"][:, self.design(data).year]

    @property
    def target_accept(self) -> float:
        return 0.9

    # What it is not fitted to.

    def validate(self, data: RegionData) -> None:
        for name, stock in data.stocks.items():
            try:
                self.alone().validate(stock)
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
        if "compensation" in self.prior:
            raise InputError("Give each stock's prior for capacity in a table of stocks.")
        if self.curve in CAPACITIES and self.curve not in curves_for(data):
            raise InputError(
                f"The table of stocks has priors for the capacity of another curve than "
                f"{self.curve}. Add its column {CAPACITIES[self.curve]}, or fit the other curve."
            )

    def data_checks(self, draws: Draws, data: RegionData) -> list[Check]:
        """A narrow range of spawners is no fault here, since the other stocks make up for it."""
        each = {name: answerable(one, least_contrast=1) for name, one in data.stocks.items()}
        failed = {name: check.advice for name, check in each.items() if not check.passed}
        first, reason = next(iter(failed.items()), ("", ""))
        advice = f"The data of {listing(failed)} would mislead the rest. In {first}: {reason}"
        return [Check(ANSWERABLE, len(failed), 0, not failed, advice)]


def _correlations(p: Tensors, design: Design) -> Any:
    """Of each row's error with the stock's one before. Each power is slow, and is taken once."""
    import pymc as pm
    import pytensor.tensor as pt

    own = pt.tanh(pt.arctanh(p["average_phi"]) + priors.PHI_SPREAD * p["phi_shock"])
    phi = pm.Deterministic("phi", own, dims="stock")
    lengths, gap = np.unique(design.gaps, return_inverse=True)
    table = correlations(phi[:, None], pm.Data("gap_lengths", lengths))
    return table.ravel()[pm.Data("gap_of", design.stock * len(lengths) + gap)]


def curves_for(data: RegionData) -> list[str]:
    """Those whose capacity has a prior in the table of stocks, or both if neither has."""
    with_priors = [c for c, column in CAPACITIES.items() if data.about[column].notna().any()]
    return with_priors or list(CAPACITIES)
