"""Each option that goes beyond the papers, run once on real data.

python -m benchmarks.options [curves] [salmon] [pooling] [projection] [surveys]
"""

import sys
from dataclasses import replace
from typing import Any

import pandas as pd

import bayesrecruit as br
from benchmarks.public import HADDOCK, PUBLIC, RAM

STOCK_SMART = PUBLIC / "stock_recruit" / "stocksmart_eleven_stocks.csv"
ADVICE_CURVES = ("beverton-holt", "ricker", "hockey-stick")
# North Sea cod in 2017, from the ICES assessment as kept in the GitHub repository ices-eg/wg_MGWG
# (selectivity/data/north_sea). The plus group is given the weight at age 6.
COD_WEIGHT_KG = (0.249, 0.925, 2.238, 3.794, 5.296, 6.857)
COD_MATURITY = (0.058, 0.324, 0.551, 0.832, 0.939, 1.0)
COD_NATURAL_MORTALITY = (1.28, 0.897, 0.32, 0.2, 0.2, 0.2)
COD_FISHING_MORTALITY = (0.055, 0.323, 0.517, 0.491, 0.458, 0.263)


def _compare(models: list[Any], data: Any, *parameters: str) -> br.Comparison:
    comparison = br.compare(models, data, seed=1, leave_future_out=False, challenge=False)
    summary = comparison.summary()[["median", "lower", "upper"]]
    names = summary.index.get_level_values("parameter").str.split("[").str[0]
    _show(data.title, comparison.table[["elpd_loo", "loo_weight", "converged"]])
    _show("Parameters", summary[names.isin(parameters)])
    return comparison


def _show(title: str, table: pd.DataFrame) -> None:
    print(f"{title}\n{table.to_string(float_format='{:.4g}'.format)}\n", flush=True)


def curves() -> None:
    plain = br.StockRecruit(errors="ar1")
    changes: list[dict[str, Any]] = [
        {},
        {"curve": "hockey-stick"},
        {"curve": "shepherd"},
        {"drift": True},
        {"degrees_of_freedom": 4},
        {"spawner_error": 0.2},
    ]
    models = [replace(plain, **change) for change in changes]
    shown = "relative_steepness", "breakpoint", "degree", "sigma_drift", "sigma"
    comparison = _compare(models, br.read_stock_recruit(HADDOCK), *shown)
    _show("Reference points", br.stock_recruit.reference_points(comparison).iloc[:, :5])


def salmon() -> None:
    data = br.read_stock_recruit(PUBLIC / "reference" / "PSalmonAK.csv", lag=0, covariates="SST")
    models = [br.StockRecruit(curve="ricker", covariates=names) for names in ((), ("SST",))]
    points = br.stock_recruit.reference_points(_compare(models, data, "effect"), same_units=True)
    _show("Reference points", points.iloc[:, :5])


def pooling() -> None:
    """Ten year classes of one flounder, with and without a prior from the other flounders."""
    stocks = br.read_groups("stock-recruit", STOCK_SMART, by="stock_name")
    whole = stocks.pop("Yellowtail flounder - Georges Bank")
    similar = {n: d for n, d in stocks.items() if n.startswith(("Yellowtail", "Winter"))}
    pool = br.stock_recruit.pool_productivity(similar, seed=1)
    print(pool, end="\n\n")
    model, short = br.StockRecruit(curve="ricker", errors="ar1"), whole.frame[-10:]
    pooled = model.with_priors(alpha=pool.prior())
    _compare([model, pooled], br.read_stock_recruit(short), "alpha")
    _compare([model], whole, "alpha")


def projection() -> None:
    data = br.read_stock_recruit(RAM, select={"stockid": "CODIIIaW-IV-VIId"}, lag=0)
    thousands = pd.read_csv(PUBLIC / "surveys" / "nscod_numbers_at_age.csv", index_col="Year")
    life = br.stock_recruit.read_life_history(
        {
            "age": list(range(1, 7)),
            "weight": [kg / 1000 for kg in COD_WEIGHT_KG],
            "maturity": list(COD_MATURITY),
            "selectivity": [f / max(COD_FISHING_MORTALITY) for f in COD_FISHING_MORTALITY],
            "natural_mortality": list(COD_NATURAL_MORTALITY),
            "numbers": list(1000 * thousands.loc[2017]),
        }
    )
    models = [
        br.StockRecruit(curve=curve, errors="ar1", drift=drift)
        for drift in (False, True)
        for curve in ADVICE_CURVES
    ]
    comparison = _compare(models, data, "sigma_drift")
    points = br.stock_recruit.reference_points(comparison, spawners_per_recruit=life)
    _show("Reference points", points.iloc[:, :5])
    future = br.stock_recruit.project(comparison, life, first_year=2017, target=150_000)
    _show("Decision table", future.decision)


def surveys() -> None:
    """Gulf of Maine cod: three surveys at different times of year, with zeros."""
    fleets = br.read_surveys(PUBLIC / "lowestoft" / "us_GOMcod_survey.dat", ages="1-2").frame
    assessed = pd.read_csv(STOCK_SMART).query("stock_name == 'Atlantic cod - Gulf of Maine'")
    stock = assessed[["year"]].assign(survey="stock", age=1, index=assessed["recruitment"])
    data = br.read_surveys(pd.concat([fleets, stock]))
    print(*br.YearClassStrength().notices(data), sep="\n")
    models = [br.YearClassStrength(form="constant-phi", drift=drift) for drift in (False, True)]
    comparison = _compare(models, data, "phi_1", "sigma_kappa", "relative_drift")
    _show("Forecast", comparison.predict().tail(3))
    _show("Contributions", br.forecast.contributions(comparison).tail(3))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (curves, salmon, pooling, projection, surveys)}
    for name in sys.argv[1:] or parts:
        parts[name]()
