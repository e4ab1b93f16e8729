"""The joint model of many stocks: against a published fit, on simulated regions and in hindcasts.

python -m benchmarks.joint published [--seeds 2]
python -m benchmarks.joint regions [--regions 60]
python -m benchmarks.joint hindcast
python -m benchmarks.joint scaling
"""

import argparse
import resource
import timeit
import warnings
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import bayesrecruit as br
from bayesrecruit.families.forecast.hindcast import crps
from bayesrecruit.families.joint.classical import slope
from bayesrecruit.inference.compiling import exclusively
from bayesrecruit.papers.brodziak_2001.together import in_thousands
from benchmarks.cores import results
from benchmarks.public import PUBLIC, SALMON, ram_stocks
from benchmarks.worlds.scoring import SHORT

SKEENA = SALMON / "multi_skeena_sockeye"
# McAllister's model. A uniform prior on each sigma is his too.
PUBLISHED = br.JointStockRecruit(
    errors="iid",
    year_effect="independent",
    pooling="lognormal",
    prior={
        "average": "Normal(0.5, 1000)",
        "spread": "GammaPrecision(0.5, 0.5)",
        "sigma_year": br.Prior("LogNormal", np.log(0.8), 0.7),
        "sigma": "Uniform(0.05, 10)",
    },
)
_CUT, _ODD_BY = 5, 1.5


def beside_published(seed: int) -> dict[str, float]:
    data = br.read_region(SKEENA / "inputs.csv", by="stock", stock_table=SKEENA / "priors.csv")
    fit: Any = PUBLISHED.fit(data, seed=seed)
    table = pd.read_csv(SKEENA / "published_parameters.csv").query("model == 'shared_year_effect'")
    theirs = table.set_index("parameter")
    alpha = fit.draws["alpha"]
    s_msy = np.median(alpha * fit.draws["s_max"] * (0.5 - 0.07 * alpha), axis=0)  # their formula
    ratios = pd.Series(s_msy, data.stocks) / theirs.loc["s_msy"].set_index("stock")["median"]
    years = br.joint.year_effects(fit).set_index("year_class")["median"]
    gaps = years - theirs.loc["year_effect"].set_index("brood_year")["median"]
    return {
        "worst_s_msy": (ratios - 1).abs().max(skipna=False),
        "worst_year_effect": gaps.abs().max(skipna=False),
        "sigma_year": np.median(fit.draws["sigma_year"]),
        **fit.checks.set_index("check")["value"][["divergences", "ess_bulk", "retries"]],
    }


def _short(model: Any, data: Any, seed: int) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", br.ConvergenceWarning)
        return model.fit(data, seed=seed, sampler=SHORT)


def _alpha_alone(model: Any, data: Any, seed: int) -> Any:
    """Without the refits that a whole fit's LOO would make."""
    run = model.nuts(model.density(data), SHORT).sample(np.random.SeedSequence(seed))
    return slope(model, {name: each.values for name, each in run.found.values.items()}, data)


def in_a_region(seed: int) -> pd.DataFrame:
    """Count errors of 0.3. One region in three has an odd stock, and one in three levels off."""
    rng, kind = np.random.default_rng([seed, 1]), ("alike", "odd", "beverton-holt")[seed % 3]
    alphas = rng.normal(rng.uniform(1.1, 1.8), rng.uniform(0.1, 0.4), 10)
    alphas[4] += _ODD_BY * (kind == "odd")
    curve = kind if kind == "beverton-holt" else "ricker"
    data = br.datasets.simulated_region(
        alphas=alphas.tolist(),
        sigma_year=rng.uniform(0.1, 0.5),
        count_cv=0.3,
        curve=curve,
        seed=seed,
    )
    model = br.JointStockRecruit(curve=curve)
    fit = _short(model, data, seed)
    alone = [_alpha_alone(model.alone(), stock, seed) for stock in data.stocks.values()]
    table = pd.DataFrame({"kind": kind, "broods": [len(stock) for stock in data.stocks.values()]})
    table["odd"] = (table.index == 4) & (kind == "odd")
    for name, draws in (("joint", fit.draws["alpha"]), ("alone", np.column_stack(alone))):
        lower, median, upper = np.quantile(draws, [0.05, 0.5, 0.95], axis=0)
        table[f"{name}_covered"] = (lower < alphas) & (alphas < upper)
        table[f"{name}_bias"], table[f"{name}_error"] = median - alphas, abs(median - alphas)
    return table.assign(changed=fit.alone().answers()["answer"][1] == "yes")


def real_regions() -> dict[str, dict[str, Any]]:
    """Each region's stocks that can be read."""
    read = partial(br.read_groups, "stock-recruit")
    ram = ram_stocks()
    regions = {
        "Skeena sockeye": read(SKEENA / "inputs.csv", by="stock"),
        "Fraser sockeye": read(
            PUBLIC / "salmon" / "fraser_sockeye_summary.csv",
            by="production_stock_name",
            spawners="total_broodyr_EFS",
        ),
        "Skeena Chinook": read(PUBLIC / "salmon" / "skeena_chinook.csv", by="Stocks"),
        "Pink salmon": read(PUBLIC / "salmon" / "pink.csv", by="stock"),
        "Atlantic cod": {k: v for k, v in ram.items() if k.startswith("COD") and k != "COD3M"},
        "New England groundfish": in_thousands(
            {
                name: br.datasets.stock_smart(
                    name, path=PUBLIC / "stock_recruit" / "stocksmart_eleven_stocks.csv"
                )
                for name in br.datasets.STOCK_SMART_STOCKS
            }
        ),
    }
    return {
        region: {k: v for k, v in stocks.items() if not isinstance(v, br.InputError)}
        for region, stocks in regions.items()
    }


def hindcast(region: str, stocks: dict[str, Any], curve: str) -> pd.DataFrame:
    """Every stock loses the region's last five year classes, whose spawners are then given."""
    last = np.median([stock["year_class"][-1] for stock in stocks.values()]) // 1 - _CUT
    past = {k: v.frame.query(f"year_class <= {last}") for k, v in stocks.items()}
    past = {
        name: br.read_stock_recruit(frame, keep_incomplete=True, exclude_filled=False)
        for name, frame in past.items()
        if len(frame) >= 6
    }
    model = br.JointStockRecruit(curve=curve)
    fit, rows = _short(model, br.read_region(past), 0), []
    for name, data in past.items():
        later = stocks[name].frame.query(f"{last} < year_class <= {last + _CUT}")
        if later.empty:
            continue
        question = {"year_class": later["year_class"], "spawners": later["spawners"]}
        scores: dict[str, Any] = {"region": region, "curve": curve, "stock": name}
        for way, each in (
            ("joint", br.joint.stock(fit, name)),
            ("alone", _short(model.alone(), data, 0)),
        ):
            logs, truth = (
                np.log(each.prediction(**question).draws),
                np.log(later["recruits"].to_numpy()),
            )
            ranks = (logs < truth).mean(axis=0)
            scores |= {
                way: list(map(crps, logs.T, truth)),
                f"{way}_inside": abs(ranks - 0.5) < 0.45,
            }
        rows.append(pd.DataFrame(scores))
    return pd.concat(rows)


def scaling() -> None:
    """Simulated stocks with the Skeena's mean length of series."""
    times, model = {}, br.JointStockRecruit()
    for count in (18, 180):
        data = br.datasets.simulated_region(
            years=[55, 45, 35, 17] * (count // 4) + [38] * (count % 4)
        )
        with exclusively():
            density = model.density(data)
            call = partial(density.gradient(), density.starts(1, np.random.default_rng(0))[0])
            times[count] = min(timeit.repeat(call, number=1000, repeat=5))
    print(f"A gradient takes {times[180] / times[18]:.1f} times as long at 180 stocks as at 18.")
    fit = model.fit(data, seed=0)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"The fit of {len(data):,} pairs peaks at {peak:.2f} GB.", fit.checks, sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description="Check the joint model of many stocks.")
    parser.add_argument("study", choices=["published", "regions", "hindcast", "scaling"])
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--regions", type=int, default=60)
    given = parser.parse_args()
    pd.set_option("display.width", 200, "display.max_columns", 20, "display.precision", 3)
    if given.study == "published":
        jobs: Any = {str(seed): partial(beside_published, seed) for seed in range(given.seeds)}
        print(pd.DataFrame(results(jobs)))
    elif given.study == "regions":
        jobs = {str(seed): partial(in_a_region, seed) for seed in range(given.regions)}
        table = pd.concat(results(jobs))
        print("Simulated regions", table.mean(numeric_only=True), sep="\n")
        for by in ("kind", "broods", "odd"):
            print(table.groupby(by).mean(numeric_only=True))
    elif given.study == "hindcast":
        jobs = {
            f"{region} {curve}": partial(hindcast, region, stocks, curve)
            for region, stocks in real_regions().items()
            for curve in ("ricker", "beverton-holt")
        }
        groups = pd.concat(results(jobs)).groupby(["region", "curve"])
        table = groups.mean(numeric_only=True)
        print(
            table.assign(
                ratio=table["joint"] / table["alone"],
                stocks=groups["stock"].nunique(),
                forecasts=groups.size(),
            )
        )
    else:
        scaling()


if __name__ == "__main__":
    main()
