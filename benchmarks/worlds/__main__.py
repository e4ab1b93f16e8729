"""Score one family's default candidates in each of its simulated worlds.

python -m benchmarks.worlds FAMILY [WORLD ...] [--stocks N] [--first-seed N] [--each FILE]
"""

import argparse
import importlib
import time
from functools import partial

import pandas as pd

import bayesrecruit as br
from benchmarks.cores import results
from benchmarks.worlds.scoring import SHORT

STOCKS = {
    "stock-recruit": 100,
    "density-dependence": 40,
    "juvenile-survival": 40,
    "mortality": 40,
    "forecast": 40,
}


def summary(table: pd.DataFrame) -> str:
    """Each score in percent: challenged, its standard error, and unchallenged."""
    scores = [name for name in table if f"unchallenged_{name}" in table]
    shares = 100 * table.drop(columns=["led_by", "overturned_by"]).astype(float)
    return ", ".join(
        f"{name} {shares[name].mean():.1f} ({shares[name].sem():.1f}) "
        f"[{shares[f'unchallenged_{name}'].mean():.1f}]"
        for name in scores
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("family", choices=STOCKS)
    parser.add_argument("worlds", nargs="*")
    parser.add_argument("--stocks", type=int)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--full-chains", action="store_true", help="use the default sampler")
    parser.add_argument("--each", metavar="FILE", help="also write a row for each stock")
    arguments = parser.parse_args()
    family = importlib.import_module(f"benchmarks.worlds.{arguments.family.replace('-', '_')}")
    sampler = br.Sampler(cores=1) if arguments.full_chains else SHORT
    count = arguments.stocks or STOCKS[arguments.family]
    seeds, tables = range(arguments.first_seed, arguments.first_seed + count), {}
    print("Simulated data. Percent, (its standard error), [without the challenges].")
    for name in arguments.worlds or family.WORLDS:
        start = time.perf_counter()
        jobs = {str(seed): partial(family.one, name, seed, sampler) for seed in seeds}
        tables[name] = pd.DataFrame(results(jobs), seeds)
        print(f"{name}, {time.perf_counter() - start:.0f} s: {summary(tables[name])}", flush=True)
        if arguments.each:
            pd.concat(tables, names=["world", "seed"]).to_csv(arguments.each)


if __name__ == "__main__":
    main()
