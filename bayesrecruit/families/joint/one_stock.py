"""One stock of a joint fit, as a fit of its own that has predictions and advice."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesrecruit.data.stock_recruit import StockRecruitData
from bayesrecruit.errors import require_choice
from bayesrecruit.families.arguments import checked
from bayesrecruit.families.joint.design import Design
from bayesrecruit.families.stock_recruit import priors
from bayesrecruit.families.stock_recruit.curves import CURVES
from bayesrecruit.families.stock_recruit.errors import Errors, Outlook, Series
from bayesrecruit.families.stock_recruit.methods import methods
from bayesrecruit.families.stock_recruit.model import StockRecruit
from bayesrecruit.families.stock_recruit.productivity import Productivity
from bayesrecruit.families.stock_recruit.sections import PRESENTER
from bayesrecruit.inference import checks
from bayesrecruit.modelling.draws import Array, Draws, Quantity, as_dataset
from bayesrecruit.results.comparison import Comparison
from bayesrecruit.results.fit import Fit

if TYPE_CHECKING:
    from bayesrecruit.families.joint.model import JointStockRecruit

_COLLECTED_EVERY = 20  # stocks; a comparison refers to itself, so its arrays would pile up
_YEARLY = Errors(correlated=True, step=1)
_JOINTLY = (
    "The stock was fitted jointly with others, which partly pooled its productivity and shared a "
    "year effect with it. The priors are those of that joint model."
)


@dataclass(frozen=True, kw_only=True)
class SharedErrors(Errors):
    """The stock's own errors and, in years to come, the year effect.

    That is known for as long as any other stock has data, and goes on from there.
    """

    def log_mean(self, draws: Draws) -> Array:
        return super().log_mean(draws) + draws["sigma_year"] ** 2 / 2

    def ahead(
        self, draws: Draws, past: Series, years: Array | None, rng: np.random.Generator
    ) -> Outlook:
        own, (p, since) = super().ahead(draws, past, years, rng), _shared(draws, past)
        last = since.years[-1]
        shared = _YEARLY.ahead(p, since, None if years is None else np.maximum(years, last), rng)
        centre = shared.centre
        if years is not None:
            known = since.deviations[:, (np.minimum(years, last) - since.years[0]).astype(int)]
            centre = np.where(years < last, known, centre)
        return self.normal(own.centre + centre, own.variance + shared.variance)

    def future(
        self, draws: Draws, past: Series, count: int, rng: np.random.Generator, fresh: Any = False
    ) -> Array:
        own, (p, since) = super().future(draws, past, count, rng, fresh), _shared(draws, past)
        shared = np.hstack([since.deviations[:, 1:], _YEARLY.future(p, since, count, rng)])
        return own + shared[:, :count]


def _shared(draws: Draws, past: Series) -> tuple[Draws, Series]:
    """The year effect's parameters, and its values from the stock's last year class on."""
    effects = draws["later_year_effect"]
    years = past.years[-1] + np.arange(effects.shape[1])
    p = {"sigma": draws["sigma_year"], "phi": draws["phi_year"]}
    return p, Series(years, effects, np.zeros(1), np.ones(1))


@dataclass(frozen=True, kw_only=True)
class OneOfMany(StockRecruit):
    """What a joint model says of one of its stocks. ``stock`` makes these, and none is sampled."""

    presenter = replace(PRESENTER, methods=lambda models: [*methods(models), _JOINTLY])

    @property
    def _height(self) -> str:
        return "alpha" if CURVES[self.curve].has_slope else "log_recruitment"

    @property
    def productivity(self) -> Productivity:
        return Productivity(SharedErrors(correlated=self.errors == "ar1"))

    def log_medians(self, draws: Draws, data: StockRecruitData) -> Array:
        return super().log_medians(draws, data) + draws["year_effect"]


def own_draws(draws: Draws, design: Design, place: int) -> dict[str, Quantity]:
    """One stock's share of the joint draws, by the names that a model of one stock gives them."""
    rows = slice(*np.searchsorted(design.stock, [place, place + 1]))
    years, largest = design.year[rows], design.largest[place]
    yearly = {"year_class": design.years[years].tolist()}
    names = ("alpha", "compensation", "log_recruitment", "sigma", "phi")
    single = {name: draws[name][:, place] for name in names if name in draws}
    if "compensation" in single:
        single["beta"] = -single["compensation"] / largest
    if "ceiling" in draws:
        crowding = largest * np.exp(single["alpha"]) / draws["ceiling"][:, place]
        single["relative_steepness"] = (1 + crowding) / (5 + crowding)
    single |= {name: draws[name] for name in ("sigma_year", "phi_year")}
    found = {name: Quantity(values) for name, values in single.items()}
    found["trend"] = Quantity(0 * single["sigma"])
    found["year_effect"] = Quantity(draws["year_effect"][:, years], yearly)
    found["later_year_effect"] = Quantity(
        draws["year_effect"][:, years[-1] :], {"later": design.years[years[-1] :].tolist()}
    )
    for name in ("spawner_shock", "recruit_shock"):
        if name in draws:
            found[name] = Quantity(draws[name][:, rows], yearly)
    if covariates := design.alone.covariates:
        found["effect"] = Quantity(draws["effect"][:, :, place], {"covariate": covariates})
        if (own := design.stock[np.isnan(design.covariates).nonzero()[1]] == place).any():
            unknown = draws["unknown_covariate"][:, own]
            found["unknown_covariate"] = Quantity(unknown, {"blank": range(own.sum())})
    return found


def _fit_of(fit: Fit[JointStockRecruit], design: Design, place: int) -> Fit[OneOfMany]:
    model, data = fit.model.of_one(), list(fit.data.stocks.values())[place]
    own, seen = own_draws(fit.draws, design, place), model.observations(data)
    draws = {name: quantity.values for name, quantity in own.items()}
    own |= model.latent(draws, data, np.random.default_rng(fit.seed))
    rows, axis = design.stock == place, {"observation": "year_class"}
    groups = {
        name: fit.groups[name].isel(observation=rows).assign_coords(observation=seen.labels)
        for name in ("log_likelihood", "posterior_predictive", "observed_data")
    }
    groups = {name: group.rename(axis) for name, group in groups.items()}
    loo = fit.loo[rows].set_axis(seen.labels).rename_axis("year_class")
    found = [checks.Check(*row) for row in fit.checks.itertuples(index=False)]
    found = [check for check in found if check.check in checks.SAMPLING]
    found += [*checks.of_loo(loo), *model.data_checks(draws, data)]
    scatter = [
        replace(p, dim=None, labels=()) for p in fit.parameters if p.name in ("sigma", "phi")
    ]
    return replace(  # type: ignore[return-value]
        fit,
        model=model,  # type: ignore[arg-type]
        data=data,  # type: ignore[call-arg]
        checks=checks.table(found, 1),
        loo=loo,
        residuals=fit.residuals[rows],
        groups=fit.groups | groups | {"posterior": as_dataset(own, fit.sampler.chains)},
        parameters=(*scatter, replace(priors.TREND, fixed=0)),
        observations=seen,
        summarised=tuple(
            name
            for name, each in own.items()
            if set(each.coords) <= {"covariate"} and np.ptp(each.values)
        ),
    )


def each_stock(
    comparison: Comparison[JointStockRecruit], names: Any = None
) -> Iterator[tuple[str, Comparison[OneOfMany]]]:
    """Each stock's name and comparison, one at a time, so that no more are held than are needed."""
    designs = {fit: fit.model.design(fit.data) for fit in comparison.fits.values()}
    pairs = list(zip(comparison.fits.values(), comparison.weights("prior"), strict=True))
    for place, name in enumerate(comparison.data.stocks):
        if names is None or name in names:
            fits = {_fit_of(fit, designs[fit], place): prior for fit, prior in pairs}
            yield name, comparison.alike(fits)  # type: ignore[misc]
            if (place + 1) % _COLLECTED_EVERY == 0:
                gc.collect()


@checked
def stock(comparison: Comparison[JointStockRecruit], name: str) -> Comparison[OneOfMany]:
    """One stock's curves from the joint posterior, weighed by how well each predicts that stock.

    Parameters
    ----------
    comparison
        A comparison of joint models, or one fit.
    name
        The stock.

    Returns
    -------
    Comparison
        It has ``predict``, ``effect`` and ``plot``, and all the advice takes it.
    """
    require_choice("stock", name, comparison.data.stocks)
    return next(each_stock(comparison, [name]))[1]
