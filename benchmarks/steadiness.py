"""How far the seed moves a forecast and advice, under the default sampler.

    python -m benchmarks.steadiness [--stocks 30] [--results FOLDER]

It takes North Sea plaice with its own life history, and evenly spaced stocks from RAM Legacy 4.41
(Ricard et al. 2012). Those have none, so only their forecasts are scored.
"""

import argparse
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import bayesrecruit as br
from benchmarks.cores import resumed
from benchmarks.public import PUBLIC, ram_stocks

PLAICE, SEEDS = PUBLIC / "assessments" / "flr_ple4.RData", range(5)


def one(data: Any, seed: int, life: Any = None) -> dict[str, Any]:
    warnings.simplefilter("ignore", br.ConvergenceWarning)  # counted below
    models, sampler = br.StockRecruit.candidates(), br.Sampler(cores=1)
    comparison = br.compare(models, data, seed=seed, sampler=sampler, leave_future_out=False)
    year = data["year_class"][-1] + 1
    stock = data.known_spawners["spawners"].loc[:year].iloc[-1]
    ruling = comparison.asked[0]
    row = {
        "recruits": comparison.predict(year_class=year, spawners=stock)["median"][0],
        "answer": ruling.answer,
        "borderline": ruling.borderline,
        "converged": not comparison.unconverged,
    }
    if life:
        points = br.stock_recruit.ices_points(comparison, life, fbar="2-6")
        rule = {"MSY rule": points.options()["MSY rule"]}
        options = br.stock_recruit.catch_options(comparison, life, rule, fbar="2-6").decision
        row |= {"fmsy": points["fmsy"], "catch": options["catch"].iloc[0]}
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stocks", type=int, default=30)
    parser.add_argument("--results", type=Path, default=Path("out"))
    arguments = parser.parse_args()
    plaice, life = br.read_stock_recruit(PLAICE), br.stock_recruit.read_life_history(PLAICE)
    jobs = {f"plaice {seed}": partial(one, plaice, seed, life) for seed in SEEDS}
    stocks = list(ram_stocks().items())
    for name, data in stocks[:: len(stocks) // 30][: arguments.stocks]:
        jobs |= {f"{name} {seed}": partial(one, data, seed) for seed in SEEDS}
    table = resumed(arguments.results / "steadiness.csv", jobs)
    by_stock = table.groupby(table.index.str.split().str[0])
    moved = by_stock[["recruits", "fmsy", "catch"]].agg(lambda each: each.max() / each.min() - 1)
    print("The greatest over the least of five seeds, less 1:", moved.describe().round(3), sep="\n")
    print("Stocks over 4%:", (moved["recruits"] > 0.04).sum())
    print("Runs with a fit that mattered and did not converge:", np.sum(~table["converged"]))
    flipped = by_stock["answer"].transform("nunique") > 1
    print(
        "Runs of stocks whose verdict flipped:", table[flipped][["answer", "borderline"]], sep="\n"
    )


if __name__ == "__main__":
    main()
