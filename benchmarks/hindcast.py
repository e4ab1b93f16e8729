"""The averaged forecast against RCT3, with the same defaults for every stock.

python -m benchmarks.hindcast [--save FILE.csv]
"""

import argparse
import warnings
from functools import partial
from typing import Any

import pandas as pd

import bayesrecruit as br
from bayesrecruit.batches.workers import on_local_cores
from bayesrecruit.families.forecast.backtest import Hindcast
from bayesrecruit.inference.sampling import available_cores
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
    return br.forecast.hindcast(data, [year], seed=1, sampler=br.Sampler(cores=1)).table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--save")
    arguments, tables = parser.parse_args(), {}
    for name, (data, years) in stocks().items():
        jobs = {str(year): partial(_one_cut, data, year) for year in reversed(years)}
        tables[name] = pd.concat(table for _, table in on_local_cores(jobs, available_cores()))
        if name == "Icelandic haddock":
            print(f"Both Icelandic stocks\n{Hindcast(pd.concat(tables.values()), 0.9).scores}\n")
        print(f"{name}\n{Hindcast(tables[name], 0.9).scores}\n", flush=True)
        if arguments.save:
            pd.concat(tables, names=["stock"]).to_csv(arguments.save)


if __name__ == "__main__":
    main()
