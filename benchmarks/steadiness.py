"""How far the seed moves a forecast and advice, under the default sampler.

    python -m benchmarks.steadiness [--stocks 30] [--results FOLDER]

It takes North Sea plaice with its own life history, and evenly spaced stocks from RAM Legacy 4.41
(Ricard et al. 2012). Those have none, so each is given a made-up one in its own units.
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


def made_up_life(data: Any) -> dict[str, Any]:
    """Unfished, a recruit gives three times the stock seen for each. Recruitment was steady."""
    age = np.arange(11)
    weight, mature = (1 - np.exp(-0.3 * (age + 1))) ** 3, 1 / (1 + np.exp(3.0 - age))
    unfished, fished = np.exp(-0.3 * age), np.exp(-0.5 * age)
    weight *= 3 * np.median(data["spawners"] / data["recruits"]) / (unfished @ (weight * mature))
    present = data.known_spawners["spawners"].iloc[-1]
    return {
        "age": age,
        "weight": weight,
        "maturity": mature,
        "selectivity": mature,
        "natural_mortality": np.full(len(age), 0.3),
        "numbers": fished * present / (fished @ (weight * mature)),
    }


def one(data: Any, seed: int, life: Any, blim: str | None = None) -> dict[str, Any]:
    warnings.simplefilter("ignore", br.ConvergenceWarning)  # counted below
    models, sampler = br.StockRecruit.candidates(), br.Sampler(cores=1)
    comparison = br.compare(models, data, seed=seed, sampler=sampler, leave_future_out=False)
    year = data["year_class"][-1] + 1
    stock = data.known_spawners["spawners"].loc[:year].iloc[-1]
    ruling = comparison.asked[0]
    points = br.stock_recruit.ices_points(comparison, life, fbar="2-6", blim=blim)
    row = {
        "recruits": comparison.predict(year_class=year, spawners=stock)["median"][0],
        "answer": ruling.answer,
        "borderline": ruling.borderline,
        "converged": not comparison.unconverged,
        "fmsy": points["fmsy"],
        "fmsy_uncapped": points["fmsy_uncapped"],
    }
    if points["fmsy"] > 0:
        rule = {"MSY rule": points.options()["MSY rule"]}
        options = br.stock_recruit.catch_options(comparison, life, rule, fbar="2-6").decision
        row["catch"] = options["catch"].iloc[0]
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stocks", type=int, default=30)
    parser.add_argument("--results", type=Path, default=Path("out"))
    arguments = parser.parse_args()
    plaice = br.read_stock_recruit(PLAICE)
    life: Any = br.stock_recruit.read_life_history(PLAICE)
    jobs = {f"plaice {seed}": partial(one, plaice, seed, life) for seed in SEEDS}
    stocks = list(ram_stocks().items())
    for name, data in stocks[:: len(stocks) // 30][: arguments.stocks]:
        life = made_up_life(data)
        jobs |= {f"{name} {seed}": partial(one, data, seed, life, "least") for seed in SEEDS}
    table = resumed(arguments.results / "steadiness.csv", jobs)
    by_stock = table.groupby(table.index.str.split().str[0])
    scored = by_stock[["recruits", "fmsy", "fmsy_uncapped", "catch"]]
    moved = scored.max() / scored.min() - 1
    print("The greatest over the least of five seeds, less 1:", moved.describe().round(3), sep="\n")
    print("Stocks over 4%:", moved[(moved > 0.04).any(axis=1)].round(3), sep="\n")
    print("Runs with a fit that mattered and did not converge:", np.sum(~table["converged"]))
    flipped = by_stock["answer"].transform("nunique") > 1
    print(
        "Runs of stocks whose verdict flipped:", table[flipped][["answer", "borderline"]], sep="\n"
    )


if __name__ == "__main__":
    main()
