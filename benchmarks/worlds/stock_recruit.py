"""Stock-recruit answers, next year's forecast and a ten-year projection, against the truth."""

from functools import partial
from typing import Any

import numpy as np

import bayesrecruit as br
from benchmarks.worlds import stocks
from benchmarks.worlds.scoring import Row, generator, inside, verdict, with_and_without

WORLDS = stocks.WORLDS


def scores(comparison: br.Comparison, stock: stocks.Stock, estimates: Any) -> Row:
    """The main answer, and the share of the futures inside each 95% interval."""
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
    return verdict(comparison) | {
        "forecast": inside(stock.recruits[:, :1], *forecast[["lower", "upper"]].to_numpy().T),
        "projection": inside(stock.spawners[:, -1], end["lower"], end["upper"]),
    }


def one(name: str, seed: int, sampler: br.Sampler) -> Row:
    world, rng = WORLDS[name], generator(name, seed)
    stock, covariates = stocks.simulate(world, rng), ["climate"] if world.covariate else []
    data = br.read_stock_recruit(stock.table, covariates=covariates)
    models = br.StockRecruit.candidates(covariates=covariates, spawner_error=world.spawner_error)
    errors = rng.lognormal(0, world.spawner_error, 20 if world.spawner_error else 1)
    score = partial(scores, stock=stock, estimates=stock.spawners[0, 0] * errors)
    return with_and_without(models, data, seed, sampler, score)
