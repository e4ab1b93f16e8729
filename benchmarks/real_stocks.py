"""Forecasts of the RAM stocks' last five years: python -m benchmarks.real_stocks

The stocks are those of RAM Legacy 4.41 (Ricard et al. 2012) with 25 years or more, less the
recruits that their assessments filled in. The baseline is AR(1) errors about a constant. Each
stock's scores are saved, and only those missing are run.
"""

import warnings
from functools import partial
from typing import Any

import numpy as np

import bayesrecruit as br
from bayesrecruit.families.forecast.hindcast import crps
from benchmarks.cores import resumed
from benchmarks.public import ram_stocks
from benchmarks.worlds.scoring import RESULTS, SHORT, Row, inside

CUT, LEAST_YEARS = 5, 25


def one(data: Any) -> Row:
    warnings.simplefilter("ignore", br.ConvergenceWarning)  # the chains are short
    later, known = data.frame[-CUT:], data.replace(frame=data.frame[:-CUT])
    models, truth = br.StockRecruit.candidates(), np.log(later["recruits"].to_numpy())
    comparison = br.compare(models, known, seed=1, sampler=SHORT, leave_future_out=False)
    row: Row = {}
    for name, result in (("ours", comparison), ("baseline", comparison.fits["constant-ar1"])):
        # The baseline has no stock, so it is not told of one that falls below the data.
        spawners = later["spawners"].to_numpy() if name == "ours" else known["spawners"].max()
        years = later["year_class"].to_numpy()
        logs = np.log(result.prediction(year_class=years, spawners=spawners).draws)
        row[f"{name}_crps"] = np.mean([*map(crps, logs.T, truth)])
        row[f"{name}_covers"] = inside(truth, *np.quantile(logs, [0.05, 0.95], axis=0))
    return row


def main() -> None:
    stocks = {name: data for name, data in ram_stocks().items() if len(data) >= LEAST_YEARS}
    jobs = {name: partial(one, data) for name, data in stocks.items()}
    table = resumed(RESULTS / "ram-forecasts.csv", jobs)
    print(table.mean().round(3))


if __name__ == "__main__":
    main()
