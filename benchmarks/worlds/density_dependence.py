"""Density-dependence answers and lambda's interval, against the truth."""

from functools import partial

import bayesrecruit as br
from benchmarks.worlds import surveys
from benchmarks.worlds.scoring import Row, generator, inside, verdict, with_and_without
from benchmarks.worlds.series import both, step, walk, white
from benchmarks.worlds.surveys import World

WORLDS = {
    "plain": World(),
    "chance": World(luck=0.6, later_luck=0.3, youngest_in_b=0),
    "new-gear": World(gear=step(3.0), strength=both(white(0.8), step(1 / 3))),
    "wandering-gear": World(wander=walk(0.2)),
    "failed-surveys": World(failures=0.05),
    "crowding": World(power=(1.4, 1.0, 1.0)),
    "dependent": World(kept=0.6),
    "dependent-40-years": World(kept=0.6, years=40),
    "hidden": World(kept=0.6, luck=0.6),
    "hidden-two-surveys": World(kept=0.6, luck=0.6, youngest_in_b=0),
}


def scores(comparison: br.Comparison, truth: float) -> Row:
    oldest = br.density_dependence.findings(comparison).query("age == 2")
    held = inside(truth, oldest["lambda_lower"], oldest["lambda_upper"])
    return verdict(comparison) | {"interval": held}


def one(name: str, seed: int, sampler: br.Sampler) -> Row:
    world = WORLDS[name]
    data = br.read_surveys(surveys.simulate(world, generator(name, seed)).table)
    models = br.DensityDependence.candidates(data)
    return with_and_without(models, data, seed, sampler, partial(scores, truth=world.kept))
