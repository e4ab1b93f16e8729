"""Juvenile-survival answers and the interval of the average alpha, against the truth."""

from functools import partial

import bayesrecruit as br
from bayesrecruit.families.juvenile_survival.findings import mean_alpha
from bayesrecruit.modelling.draws import interval
from benchmarks.worlds import coasts
from benchmarks.worlds.coasts import World
from benchmarks.worlds.scoring import Row, generator, inside, verdict, with_and_without
from benchmarks.worlds.series import both, ramp, white

WORLDS = {
    "plain": World(),
    "together": World(
        areas=8,
        own_young=white(0.6),
        own_survival=white(0.3),
        shared_young=white(0.9),
        shared_survival=white(0.6),
    ),
    "weather": World(shared_catch=white(0.5)),
    "trends": World(areas=1, shared_young=ramp(1 / 10), own_survival=both(white(0.4), ramp(4))),
    "hidden-error": World(missed=white(0.5)),
    "dependent": World(alpha=-0.4, shared_young=white(0.5), shared_survival=white(0.3)),
}


def scores(comparison: br.Comparison, truth: float) -> Row:
    _, lower, upper = interval(mean_alpha(comparison.leading))
    return verdict(comparison) | {"interval": inside(truth, lower, upper)}


def one(name: str, seed: int, sampler: br.Sampler) -> Row:
    world = WORLDS[name]
    data = br.read_stations(coasts.simulate(world, generator(name, seed)))
    models = br.JuvenileSurvival.candidates(data)
    return with_and_without(models, data, seed, sampler, partial(scores, truth=world.alpha))
