"""Score one family's default candidates in each of its simulated worlds, and print the table.

    python -m benchmarks.worlds FAMILY [WORLD ...] [--stocks N] [--results FOLDER]

A whole run takes hours, so each stock's scores are saved, and only those missing are run. After a
change to a model or a rule, delete the family's file, or name another folder.
"""

import argparse
import importlib
from functools import partial
from pathlib import Path

import pandas as pd

import bayesrecruit as br
from benchmarks.cores import resumed
from benchmarks.worlds.scoring import RESULTS, SHORT

STOCKS = {
    "stock-recruit": 20,
    "density-dependence": 40,
    "juvenile-survival": 40,
    "mortality": 40,
    "forecast": 40,
}
FIRST_SEED = 1000  # lower seeds are for trying out a design


def summary(table: pd.DataFrame, worlds: list[str]) -> str:
    """A row for each world that was run. A score is in percent, then without the challenges."""
    scores = [name for name in table if f"unchallenged_{name}" in table]
    lines = [["World", "Stocks", *scores], ["---"] * (2 + len(scores))]
    for world in worlds:
        rows = table[table.index.str.startswith(f"{world} ")]
        if len(rows):
            shares = 100 * rows.drop(columns=["led_by", "overturned_by"]).astype(float)
            cells = (
                f"{shares[s].mean():.0f} ({shares[f'unchallenged_{s}'].mean():.0f})".replace(
                    "nan (nan)", ""
                )
                for s in scores
            )
            lines.append([f"`{world}`", str(len(rows)), *cells])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("family", choices=STOCKS)
    parser.add_argument("worlds", nargs="*")
    parser.add_argument("--stocks", type=int, help="for each world; 0 only prints the table")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--full-chains", action="store_true", help="use the default sampler")
    parser.add_argument("--results", type=Path, default=RESULTS)
    arguments = parser.parse_args()
    family = importlib.import_module(f"benchmarks.worlds.{arguments.family.replace('-', '_')}")
    sampler = br.Sampler(cores=1) if arguments.full_chains else SHORT
    count = STOCKS[arguments.family] if arguments.stocks is None else arguments.stocks
    seeds = range(arguments.first_seed, arguments.first_seed + count)
    chains = "-full-chains" * arguments.full_chains
    path = arguments.results / f"simulated-{arguments.family}{chains}.csv"
    jobs = {  # one stock of each world in turn, so that a run cut short is still even
        f"{world} {seed}": partial(family.one, world, seed, sampler)
        for seed in seeds
        for world in arguments.worlds or family.WORLDS
    }
    if not (jobs or path.exists()):
        parser.error(f"There are no scores in {path} yet. Give --stocks above 0.")
    table = resumed(path, jobs)
    print("Simulated data. Percent (and without the challenges).")
    print(summary(table, list(family.WORLDS)))


if __name__ == "__main__":
    main()
