"""The averaged forecast against RCT3, with the same defaults for every stock.

python -m benchmarks.hindcast [--save FILE.csv] [STOCK ...]
"""

import argparse
import warnings
from functools import partial
from typing import Any

import pandas as pd

import bayesrecruit as br
from bayesrecruit.families.forecast.hindcast import OURS, Hindcast
from benchmarks.cores import results
from benchmarks.public import PUBLIC


def stocks() -> dict[str, tuple[Any, range]]:
    surveys = PUBLIC / "surveys"
    north_sea = br.read_surveys(
        PUBLIC / "lowestoft" / "nscod_2016_survey.dat",
        stock_file=surveys / "nscod_numbers_at_age.csv",
        ages="1-3",
        stock_age=3,
        years="1983-2016",
    )
    return {
        "Icelandic cod": (
            br.read_surveys(surveys / "icelandic_cod_1985_2021.csv"),
            range(1998, 2018),
        ),
        "Icelandic haddock": (
            br.read_surveys(surveys / "icelandic_haddock_1985_2015.csv"),
            range(1998, 2013),
        ),
        "North Sea cod": (north_sea, range(2002, 2015, 3)),
        "rct3_recdata": (br.read_surveys(surveys / "rct3_recdata.csv"), range(2008, 2016, 3)),
    }


def _one_cut(data: Any, year: int) -> pd.DataFrame:
    warnings.simplefilter("ignore", br.ConvergenceWarning)  # counted in the scores
    return br.forecast.hindcast(
        data, [year], seed=1, sampler=br.Sampler(cores=1), challenge=False
    ).table


def summary(table: pd.DataFrame) -> str:
    """The scores, and how far our CRPS is from RCT3's.

    A year class is forecast several times, so the standard error treats each as one sample.
    """
    totals = table.groupby(["stock", "year_class", "method"])["crps"].sum().unstack()
    ratio = totals[OURS].sum() / totals["RCT3"].sum()
    error = (totals[OURS] - ratio * totals["RCT3"]).sem() / totals["RCT3"].mean()
    return f"{Hindcast(table, 0.9).scores}\nCRPS over RCT3's: {ratio:.2f} (SE {error:.2f})\n"


def main() -> None:
    every, tables = stocks(), {}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--save")
    parser.add_argument("stocks", nargs="*", default=list(every))
    arguments = parser.parse_args()
    for name in arguments.stocks:
        data, years = every[name]
        jobs = {str(year): partial(_one_cut, data, year) for year in reversed(years)}
        tables[name] = pd.concat(results(jobs)).assign(stock=name)
        print(name, summary(tables[name]), sep="\n", flush=True)
        if arguments.save:
            pd.concat(tables).to_csv(arguments.save, index=False)
    if icelandic := [table for name, table in tables.items() if name.startswith("Icelandic")]:
        print("The Icelandic stocks together", summary(pd.concat(icelandic)), sep="\n")


if __name__ == "__main__":
    main()
