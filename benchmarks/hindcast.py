"""The default forecast against RCT3 on 11 stocks, with the same defaults for all of them.

python -m benchmarks.hindcast [--revised] [--results FOLDER]

Each stock is cut at every second year, from 12 years into its data. A run that is stopped resumes.
With ``--revised``, both methods get newest stock numbers that are as wrong as a real assessment's.
"""

import argparse
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import bayesrecruit as br
from bayesrecruit.families.forecast.hindcast import OURS, scored
from benchmarks import vintages
from benchmarks.cores import resumed
from benchmarks.public import PUBLIC

STOCKS = {
    "American plaice": "forecast/american_plaice.csv",
    "Georges Bank haddock": "forecast/georges_bank_haddock.csv",
    "Gulf of Maine cod": "forecast/gulf_of_maine_cod.csv",
    "Gulf of Maine haddock": "forecast/gulf_of_maine_haddock.csv",
    "Southern New England yellowtail": "forecast/southern_new_england_yellowtail.csv",
    "North Sea cod": "forecast/north_sea_cod.csv",
    "North Sea sole": "forecast/north_sea_sole.csv",
    "Saithe": "forecast/saithe.csv",
    "Northeast Arctic haddock": "surveys/rct3_recdata.csv",
    "Icelandic cod": "surveys/icelandic_cod_1985_2021.csv",
    "Icelandic haddock": "surveys/icelandic_haddock_1985_2015.csv",
}
# The prior of `last_stock_sd` was learned from these too, so each is left out of its own.
_IN_THE_VINTAGES = {
    "North Sea cod": "cod-347d",
    "North Sea sole": "sol-nsea",
    "Northeast Arctic haddock": "had-arct",
    "Icelandic cod": "cod-iceg",
    "Icelandic haddock": "had-iceg",
}
_HISTORY = 12  # years
_SAMPLER = br.Sampler(chains=2, draws=400, tune=250, retry=False, cores=1)


def cuts(data: Any) -> range:
    """Back from the last year that can be scored."""
    years = data.frame.groupby(data["survey"] == data.stock)["year"]
    return range(years.max()[True] - 1, years.min().max() + _HISTORY - 1, -2)


def as_first_assessed(known: Any, rng: np.random.Generator) -> Any:
    """The last five stock estimates, with the errors that one past ICES assessment had."""
    frame, errors = known.frame.copy(), rng.choice(vintages.errors())
    back = frame["year"][frame["survey"] == known.stock].rank(method="dense", ascending=False)
    back = back[back <= len(errors)].astype(int)
    frame.loc[back.index, "index"] *= np.exp(errors[-back])
    return known.replace(frame=frame)


def fitted(name: str, year: int, revised: bool, sampler: br.Sampler) -> br.Fit:
    known, model = br.read_surveys(PUBLIC / STOCKS[name]).until(year), br.YearClassForecast()
    if revised:
        known = as_first_assessed(known, np.random.default_rng([year, *name.encode()]))
    if name in _IN_THE_VINTAGES:
        others = vintages.revision_sds().drop(_IN_THE_VINTAGES[name])
        model = model.with_priors(last_stock_sd=vintages.prior(others))
    return model.fit(known, seed=1, sampler=sampler)


def one_cut(name: str, year: int, revised: bool) -> dict[str, Any]:
    """Sums over the cut's forecasts, so that no stock estimate is kept."""
    warnings.simplefilter("ignore", br.ConvergenceWarning)  # the chains are short
    fit = fitted(name, year, revised, _SAMPLER)
    table = scored(fit.alone(), br.read_surveys(PUBLIC / STOCKS[name]), year, 0.9)
    ours, theirs = (table[table["method"] == method] for method in (OURS, "RCT3"))
    return {
        "stock": name,
        "forecasts": len(ours),
        "crps": ours["crps"].sum(),
        "rct3_crps": theirs["crps"].sum(),
        "covered": ours["covered"].sum(),
        "rct3_covered": theirs["covered"].sum(),
    }


def summary(table: pd.DataFrame) -> str:
    totals = table.assign(cuts=1).groupby("stock").sum().reindex(STOCKS).dropna()
    totals["ratio"] = totals["crps"] / totals["rct3_crps"]
    totals.loc["All"] = totals.sum()
    logs = np.log(totals["ratio"].drop("All"))
    totals.loc["All", "ratio"] = np.exp(logs.mean())
    sums = ["crps", "rct3_crps", "covered", "rct3_covered"]
    totals[sums] = totals[sums].div(totals["forecasts"], axis=0)
    error = np.exp(logs.mean()) * logs.sem()
    return (
        f"{totals.round(3).to_string()}\nCRPS over RCT3's, as a geometric mean over the stocks: "
        f"{np.exp(logs.mean()):.3f} (SE {error:.3f})"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--results", type=Path, default=Path("out"))
    parser.add_argument("--revised", action="store_true")
    arguments = parser.parse_args()
    jobs = {
        f"{name} {year}": partial(one_cut, name, year, arguments.revised)
        for name, path in STOCKS.items()
        for year in cuts(br.read_surveys(PUBLIC / path))
    }
    print(
        summary(resumed(arguments.results / f"hindcast{'-revised' * arguments.revised}.csv", jobs))
    )


if __name__ == "__main__":
    main()
