"""Both mortality answers, and each cohort's interval of survival, against the truth."""

from functools import partial

import bayesrecruit as br
from benchmarks.worlds import cohorts
from benchmarks.worlds.cohorts import World
from benchmarks.worlds.scoring import Row, generator, inside, verdict, with_and_without
from benchmarks.worlds.series import Array, both, step, white

WORLDS = {
    "plain": World(),
    "wild": World(wild=0.06),
    "noisy-young": World(errors=(0.8, 0.4, 0.2, 0.2, 0.2)),
    "survey-years": World(year_effects=both(white(0.3), step(2.5))),
    "misaged": World(errors=(0.2,) * 5, strength=1.8, misaged=(0.05, 0.1)),
    "leaving": World(seen=(1.0, 0.5, 0.4, 0.4, 0.4)),
    "falling-and-varied": World(mortality=(1.8, 0.7, 0.4, 0.3), spread=0.35),
}


def scores(comparison: br.Comparison, survival: Array) -> Row:
    table = comparison.predict()
    held = inside(survival, table["lower"], table["upper"])
    return verdict(comparison) | verdict(comparison, 1, "differ_") | {"interval": held}


def one(name: str, seed: int, sampler: br.Sampler) -> Row:
    counted = cohorts.simulate(WORLDS[name], generator(name, seed))
    data = br.read_abundance(counted.table)
    models = br.MortalityAtAge.candidates(data)
    return with_and_without(models, data, seed, sampler, partial(scores, survival=counted.survival))
