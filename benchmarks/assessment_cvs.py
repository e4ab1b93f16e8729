"""What an assessment's CVs do to sigma and to a forecast: python -m benchmarks.assessment_cvs

The simulated stocks are those of the world ``assessed``, whose errors are smooth. Each is fitted
with its CVs ignored, and with them taken for independent errors.
"""

import warnings
from functools import partial

import numpy as np
import pandas as pd

import bayesrecruit as br
from benchmarks.cores import results
from benchmarks.worlds import stocks
from benchmarks.worlds.scoring import SHORT, Row, generator, inside

STOCKS = 40


def one(seed: int, use_cvs: bool) -> Row:
    warnings.simplefilter("ignore", br.ConvergenceWarning)  # the chains are short
    stock = stocks.simulate(stocks.WORLDS["assessed"], generator("assessed", seed))
    read = br.read_stock_recruit(stock.table)
    data = read.replace(frame=stock.table[["year_class", "spawners", "recruits", "recruits_cv"]])
    fit = br.StockRecruit(errors="ar1", use_cvs=use_cvs).fit(data, seed=seed, sampler=SHORT)
    coming = np.log(stock.recruits[:, 0])
    year, spawners = stocks.FIRST_YEAR + stocks.PAST, stock.spawners[0, 0]
    drawn = np.log(fit.prediction(year_class=year, spawners=spawners).draws)
    return {
        "use_cvs": use_cvs,
        "taken_for_an_assessment": "recruits_cv" not in read,
        "forecast_sd_over_true": drawn.std() / coming.std(),
        "inside_90": inside(coming, *np.quantile(drawn, [0.05, 0.95])),
    }


def main() -> None:
    cases = [(seed, use) for seed in range(STOCKS) for use in (False, True)]
    table = pd.DataFrame(results({str(case): partial(one, *case) for case in cases}))
    print("Simulated data.", table.groupby("use_cvs").mean().round(2), sep="\n")


if __name__ == "__main__":
    main()
