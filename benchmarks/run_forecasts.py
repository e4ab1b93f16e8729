"""Salmon run forecasts, one year ahead from 2005, beside sibling regressions and an agency's own.

    python -m benchmarks.run_forecasts [--saved FILE]

The model was designed on every other river of each region, in alphabetical order from the first.
"""

import argparse
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import bayesrecruit as br
from bayesrecruit.families.run_forecast.hindcast import next_run
from benchmarks.cores import resumed
from benchmarks.public import SALMON

_FIRST_YEAR = 2005
_YOUNGEST_SCORED = {"Deshka": 4}  # as in the agency's forecast


def rivers() -> Iterator[tuple[str, str, Any, pd.DataFrame]]:
    """Each one's region, name and data, and the runs and usual forecasts to score it by."""
    for folder in sorted(SALMON.glob("fc_*")):
        spawners, usual = folder / "spawners.csv", pd.read_csv(folder / "baseline_hindcasts.csv")
        read = br.read_groups("returns", folder / "returns.csv", by="stock", spawners_file=spawners)
        for name, data in read.items():
            own = usual[(usual["stock"] == name) & (usual["return_year"] >= _FIRST_YEAR)]
            yield folder.name.removeprefix("fc_"), name, data, own.set_index("return_year")


def forecast(name: str, data: Any, year: int) -> dict[str, Any]:
    known = data.before(year)
    fish, sound = next_run(br.RunForecast(), known, seed=0)
    ages = known.by_age.columns
    totals = fish[:, ages >= _YOUNGEST_SCORED.get(name, 0)].sum(axis=1)
    came = data.by_age.loc[year, ages].to_numpy()
    main = known.by_age.mean() >= 0.1 * known.by_age.mean().sum()
    inside = np.abs((fish < came).mean(axis=0) - 0.5)[main] < 0.4
    found = dict(
        zip(
            ("q025", "q10", "q50", "q90", "q975"),
            np.quantile(totals, [0.025, 0.1, 0.5, 0.9, 0.975]),
            strict=True,
        )
    )
    return found | {"main_ages_80": inside.mean(), "converged": sound}


def scores(table: pd.DataFrame) -> pd.DataFrame:
    """Mean absolute log errors and coverage, by region."""
    run = table["observed"]
    errors = np.log(table[["q50", "sibling_total_age", "mean5"]].div(run, axis=0)).abs()
    rows = errors.set_axis(["ours", "sibling", "mean5"], axis=1).assign(
        inside_80=run.between(table["q10"], table["q90"]),
        inside_95=run.between(table["q025"], table["q975"]),
        **table[["main_ages_80", "converged"]],
    )
    found = rows.groupby(table["region"]).mean().assign(n=table.groupby("region").size())
    found["ratio"] = found["ours"] / found["sibling"]
    found.loc["all"] = {
        **rows.mean(),
        "n": len(rows),
        "ratio": np.exp(np.log(found["ratio"]).mean()),
    }
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description="Score run forecasts on public salmon data.")
    parser.add_argument("--saved", type=Path, default=Path("build/run_forecasts.csv"))
    jobs, facts, counts = {}, {}, dict[str, int]()
    for region, name, data, usual in rivers():
        counts[region] = counts.get(region, 0) + 1
        for year, row in usual.iterrows():
            key = f"{region} {name} {year}"
            jobs[key] = partial(forecast, name, data, year)
            facts[key] = {
                **row,
                "region": region,
                "return_year": year,
                "design": counts[region] % 2,
            }
    table = pd.DataFrame.from_dict(facts, "index").join(resumed(parser.parse_args().saved, jobs))
    agency = pd.read_csv(SALMON / "fc_fraser_sockeye" / "agency_forecasts.csv")
    for title, rows in (
        ("Design rivers", table[table["design"] == 1]),
        ("The other rivers", table[table["design"] == 0]),
        ("All", table),
    ):
        both = rows.merge(agency, on=["stock", "return_year"])
        ours, theirs = (
            np.log(both[c] / both["observed"]).abs().mean() for c in ("q50", "forecast")
        )
        print(title, scores(rows).round(3).to_string(), sep="\n")
        print(f"Fraser, {len(both)} forecasts: {ours:.3f} against DFO's {theirs:.3f}.\n")


if __name__ == "__main__":
    main()
