"""Stock-recruit answers, effects, reference points, forecasts and projections, against the truth.

Forecasts and projections have 95% intervals, and the rest 90% ones.
"""

from functools import partial
from typing import Any

import numpy as np

import bayesrecruit as br
from bayesrecruit.advice.posterior_curves import Sample, with_curves
from benchmarks import goals
from benchmarks.worlds import stocks
from benchmarks.worlds.scoring import Row, generator, inside, verdict, with_and_without

SALMON = "miscounted-salmon"
WORLDS = [*stocks.WORLDS, SALMON]
_SIZES = stocks.UNFISHED_STOCK * np.geomspace(1e-3, 10, 400)
_PER_RECRUIT = stocks.UNFISHED_STOCK / stocks.UNFISHED_RECRUITS


def effect(comparison: br.Comparison, curve: stocks.Curve) -> Row:
    present, found = comparison.data["spawners"][-1], comparison.effect(level=0.9)
    if found.empty:
        return verdict(comparison) | {"effect": 0.0}
    truth = 1 - curve(present / 2) / curve(present)
    return verdict(comparison) | {"effect": inside(truth, found["lower"][0], found["upper"][0])}


def points(comparison: br.Comparison, curve: stocks.Curve, per_recruit: float, sizes: Any) -> Row:
    """Steepness, if the true stock can replace itself."""
    table = br.stock_recruit.reference_points(
        comparison, spawners_per_recruit=per_recruit, level=0.9
    )
    if not (lasting := curve(sizes) * per_recruit > sizes).any():
        return {}
    unfished = sizes[lasting][-1]
    ends = table.loc["steepness_unfished", ["lower", "upper"]]
    return {"steepness": inside(curve(0.2 * unfished) / curve(unfished), *ends)}


def s_msy(recruits: Any) -> Any:
    """The stock with the greatest equilibrium yield, for each row of recruits at ``_SIZES``."""
    rates = np.linspace(1, 0, 101)[:, None]
    survival = (1 - rates * stocks.SELECTED) * np.exp(-stocks.MORTALITY)
    alive = np.cumprod(np.column_stack([np.ones(len(rates)), survival[:, :-1]]), axis=1)
    alive[:, -1] /= 1 - survival[:, -1]
    spawned = alive @ (stocks.WEIGHT * stocks.MATURE)
    caught = (alive * rates * stocks.SELECTED) @ stocks.WEIGHT
    yields = recruits * np.interp(_SIZES / recruits, spawned, caught, left=0, right=0)
    return _SIZES[yields.argmax(axis=-1)]


def scores(comparison: br.Comparison, stock: stocks.Stock, estimates: Any, flat: bool) -> Row:
    forecast = comparison.predict(year_class=stocks.FIRST_YEAR + stocks.PAST, spawners=estimates)
    life = {
        "age": [1, 2, 3, 4],
        "weight": stocks.WEIGHT,
        "maturity": stocks.MATURE,
        "selectivity": stocks.SELECTED,
        "natural_mortality": np.full(4, stocks.MORTALITY),
        "numbers": stock.numbers,
    }
    table = br.stock_recruit.project(
        comparison, life, harvest_rates=stocks.HARVEST, horizon=stocks.AHEAD - 1
    ).table
    end = table[table["model"] == "averaged"].iloc[-1]
    row = effect(comparison, stock.curve) | {
        "forecast": inside(stock.recruits[:, :1], *forecast[["lower", "upper"]].to_numpy().T),
        "projection": inside(stock.spawners[:, -1], end["lower"], end["upper"]),
    }
    if flat or not (found := points(comparison, stock.curve, _PER_RECRUIT, _SIZES)):
        return row  # constant recruitment has no steepness and no Smsy
    sample = Sample.of(with_curves(comparison.leading) or comparison, "loo")
    usual = sample.gather(
        lambda fit, p: 0 * p["sigma"] + fit.model.long_run_shift(p, fit.data, {}, mean=False)
    )
    logs = sample.curve("curves", extrapolate=True)(np.log(_SIZES)[:, None]) + usual
    ends = np.quantile(s_msy(np.exp(logs.T.clip(-50, 50))), [0.05, 0.95])
    return row | found | {"s_msy": inside(s_msy(stock.curve(_SIZES)), *ends)}


def salmon_scores(comparison: br.Comparison, river: goals.River) -> Row:
    table = br.stock_recruit.reference_points(comparison, same_units=True, level=0.9)
    sizes = river.s_msy * np.geomspace(0.1, 10, 800)
    row = effect(comparison, river.curve) | points(comparison, river.curve, 1.0, sizes)
    return row | {"s_msy": inside(river.s_msy, *table.loc["s_msy", ["lower", "upper"]])}


def one(name: str, seed: int, sampler: br.Sampler) -> Row:
    if name == SALMON:
        river = goals.river(seed, with_cv=True)
        score = partial(salmon_scores, river=river)
        return with_and_without(br.StockRecruit.candidates(), river.data, seed, sampler, score)
    world, rng = stocks.WORLDS[name], generator(name, seed)
    stock, covariates = stocks.simulate(world, rng), ["climate"] if world.effect else []
    data = br.read_stock_recruit(stock.table, covariates=covariates)
    errors = rng.lognormal(0, world.spawner_error, 20 if "spawners_cv" in data else 1)
    estimates, flat = stock.spawners[0, 0] * errors, world.curve is stocks.no_effect
    score = partial(scores, stock=stock, estimates=estimates, flat=flat)
    models = br.StockRecruit.candidates(covariates=covariates)
    return with_and_without(models, data, seed, sampler, score)
