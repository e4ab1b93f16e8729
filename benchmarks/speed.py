"""bayesrecruit against its last release, plain PyMC, Stan and JAGS, on the same data and priors.

    python -m benchmarks.speed [PART ...]

The parts are commands, stocks, fit, loop, database, ess, scaling, forecast, ices, explorer and
wide. Run nothing else meanwhile. Without the public data, simulated stocks stand in.
"""

import logging
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import nutpie
import pandas as pd
from arviz_stats.base import array_stats
from loky import cpu_count

import bayesrecruit as br
from bayesrecruit.inference.compiling import exclusively
from benchmarks import advice, jags, plain, release, stan
from benchmarks.public import PUBLIC, RAM, haddock
from models import brodziak_2001, gudmundsson_2004, myers_cadigan_1993

Draws = dict[str, Any]  # by (chain, draw, ...)
_STOCKS = 10


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def fit() -> None:
    """Another fit in a running process, on new data of another length."""
    model, ours, theirs = br.StockRecruit(errors="ar1"), [], []
    for seed, years in enumerate((35, 25, 40, 55, 70, 30)):
        data = br.datasets.simulated_stock(years=years, seed=seed)
        ours.append(timed(lambda d=data: ((f := model.fit(d, seed=1)).summary(), f.idata))[1])  # type: ignore[misc]
        theirs.append(timed(partial(plain.fit, data.frame))[1])
    a, b = np.median(ours[1:]), np.median(theirs[1:])
    print(f"Another fit (simulated stocks): {a:.3f} s against {b:.2f} s, {b / a:.1f} times faster")


def _ours(model: Any, data: Any, seed: int) -> tuple[Draws, float, int]:
    nuts = model.nuts(density := model.density(data), br.Sampler())
    with exclusively():
        run, seconds = timed(lambda: nuts.sample(np.random.SeedSequence(seed)))
    values = {name: run.found.values[name].values for name in density.places}
    draws = {name: v.reshape(4, -1, *v.shape[1:]) for name, v in values.items()}
    return draws, seconds, int(run.statistics["diverging"].sum())


def _pymc(compiled: Any, seed: int) -> tuple[Draws, float, int]:
    trace, seconds = timed(
        lambda: nutpie.sample(compiled, chains=4, tune=500, seed=seed, progress_bar=False)
    )
    return (
        {name: v.to_numpy() for name, v in trace.posterior.items()},
        seconds,
        int(trace.sample_stats["diverging"].sum()),
    )


def _jags(run: Callable[[], tuple[Draws, float]], seed: int) -> tuple[Draws, float, int]:
    draws, seconds = run()
    if vector := [draws.pop(name) for name in list(draws) if name.startswith("Q[")]:
        draws["Q"] = np.stack(vector, axis=-1)
    return draws, seconds, 0


def ess() -> None:
    """The least bulk ESS over the parameters a second, with warm-up and without compiling."""
    stock, cod, north = haddock(), br.datasets.icelandic_cod(), br.datasets.north_sea_cod()
    surveys = north.frame.query("survey != 'VPA'")
    cases: dict[str, tuple[Any, Any, dict[str, Any], Any]] = {
        stock.title: (
            br.StockRecruit(errors="ar1"),
            stock,
            {
                "PyMC": brodziak_2001.build(
                    stock["year_class"], stock["spawners"], stock["recruits"]
                )
            },
            jags.stock_recruit,
        ),
        "Icelandic cod": (
            br.YearClassStrength(),
            cod,
            {
                "PyMC explicit": gudmundsson_2004.build(cod.frame),
                "PyMC dense": plain.dense_icelandic(cod.frame),
            },
            jags.icelandic,
        ),
        "North Sea cod": (
            br.DensityDependence(),
            north,
            {
                "PyMC explicit": myers_cadigan_1993.build(surveys),
                "PyMC dense": plain.dense_north_sea(surveys),
            },
            None,
        ),
    }
    for title, (model, data, forms, in_jags) in cases.items():
        reference = _ours(model, data, 0)[0]
        sides = {"bayesrecruit": partial(_ours, model, data)}
        sides |= {
            name: partial(_pymc, nutpie.compile_pymc_model(form)) for name, form in forms.items()
        }
        if in_jags and shutil.which("jags"):
            sides["JAGS"] = partial(_jags, partial(in_jags, data.frame))
        if data is cod and stan.available():
            for metric in ("diag_e", "dense_e"):
                sides[f"Stan, {metric}"] = partial(stan.icelandic, cod.frame, metric)
        rows = {}
        for name, side in sides.items():
            runs = [side(seed) for seed in ((1,) if name == "PyMC dense" else (1, 2, 3))]
            rates = [
                min(array_stats.ess(draws[k], 0, 1).min() for k in reference) / seconds
                for draws, seconds, _ in runs
            ]
            gap = max(
                (np.abs(runs[0][0][k].mean((0, 1)) - v.mean((0, 1))) / v.std((0, 1))).max()
                for k, v in reference.items()
            )
            cores = 1 if name in ("bayesrecruit", "JAGS") else min(4, cpu_count())
            rows[name] = (cores, np.median(rates), max(run[2] for run in runs), gap, gap < 0.25)
        table = pd.DataFrame.from_dict(
            rows, "index", columns=["cores", "ess_a_second", "divergences", "gap_in_sds", "agrees"]
        )
        table["ratio"] = table["ess_a_second"].iloc[0] / table["ess_a_second"]
        print(f"{title}\n{table.round(2)}\n", flush=True)


def forecast() -> None:
    """The whole command with its challenge and report, after a first run has compiled the model."""
    files = {
        "Northeast Arctic haddock, 12 series": PUBLIC / "surveys" / "rct3_recdata.csv",
        "American plaice, 10 series": PUBLIC / "forecast" / "american_plaice.csv",
    }
    if not PUBLIC.is_dir():
        print("The forecast is timed only on the public data.")
        return
    br.YearClassForecast().fit(br.datasets.icelandic_cod(), seed=1)
    for name, path in files.items():
        with tempfile.TemporaryDirectory() as out:
            command = [sys.executable, "-m", "bayesrecruit", "forecast", str(path), "--out", out]
            run = partial(subprocess.run, command, check=True, capture_output=True)
            print(f"{name}: {timed(run)[1]:.0f} s", flush=True)


def ices() -> None:
    """The ICES points of one stock after its comparison, with the hockey stick that Blim needs."""
    if not PUBLIC.is_dir():
        print("The ICES points are timed only on the public data.")
        return
    whole = PUBLIC / "assessments" / "ss3_Report.sso"
    stocks = {
        "saithe": (*advice.saithe(), "3-6"),
        "Stock Synthesis's example": (
            br.read_stock_recruit(whole),
            br.stock_recruit.read_life_history(whole),
            "5-15",
        ),
    }
    for name, (data, life, fbar) in stocks.items():
        fits = br.compare(br.StockRecruit.candidates(), data, seed=1, leave_future_out=False)
        seconds = timed(partial(br.stock_recruit.ices_points, fits, life, fbar=fbar, blim="least"))[
            1
        ]
        print(f"ICES points for {name}, {len(life.age)} ages: {seconds:.1f} s", flush=True)


def explorer() -> None:
    """Changes to the explorer's controls, after it has opened."""
    panel, opening = timed(partial(br.explore, haddock()))
    controls: Any = panel.controls
    controls.parameter.value = "sigma"
    changes = [("lag", 1), ("lag", 2), ("left_out", "1963"), ("left_out", "1975")]
    changes += [("prior", "InverseGamma(3, 1)"), ("prior", "InverseGamma(4, 1)")]
    print(f"The explorer opens in {opening:.1f} s")
    for name, value in changes:
        seconds = timed(partial(setattr, getattr(controls, name), "value", value))[1]
        print(f"{name} = {value}: {seconds:.1f} s", flush=True)


def surveys(years: int, count: int = 1) -> Any:
    """Simulated surveys of four ages each, and a stock estimate."""
    names = [f"{survey}_age{age}" for survey in "ABCDEFGHIJKLMNO"[:count] for age in (1, 2, 3, 4)]
    rng, ages = np.random.default_rng(0), np.array([1, 2, 3, 4] * count + [4])
    strength = rng.normal(size=years + 4)[np.arange(years)[:, None] + 4 - ages]
    values = np.exp(strength + rng.normal(0, 0.4, strength.shape))
    index = pd.RangeIndex(1800, 1800 + years, name="year")
    return br.read_surveys(pd.DataFrame(values, index, [*names, "stock_age4"]))


def wide() -> None:
    """One fit to 60 simulated survey series. Run it alone, for the process's most memory."""
    import resource

    found, seconds = timed(lambda: br.DensityDependence().fit(surveys(30, 15), seed=1))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"60 series: {seconds:.0f} s, {peak:.2f} GB, {found.loo['refitted'].sum()} refits")
    print(found.checks[["check", "value", "passed"]])


def scaling() -> None:
    """The time of a gradient at ten times the years, and at twice the survey series."""

    def gradient(model: Any, data: Any) -> float:
        density = model.density(data)
        points = density.starts(200, np.random.default_rng(0))
        return min(timed(lambda: density.evaluate(points))[1] for _ in range(7)) / len(points)

    designs: list[tuple[Any, Any]] = [
        (br.StockRecruit(errors="ar1"), lambda n: br.datasets.simulated_stock(years=n)),
        (br.YearClassStrength(), surveys),
        (br.DensityDependence(), surveys),
    ]
    for model, make in designs:
        short, long = gradient(model, make(40)), gradient(model, make(400))
        print(
            f"{type(model).__name__}: {1e6 * short:.1f} us at 40 years, {long / short:.1f} times "
            "that at 400"
        )
    drifting = (br.YearClassForecast(series_drift=True), br.DensityDependence(drift=True))
    for model in drifting:
        times = np.array([gradient(model, surveys(30, count)) for count in (1, 2, 4, 8)])
        print(
            f"{model.name}: {1e6 * times[0]:.1f} us with 4 series; each doubling up to 32 takes "
            f"{(times[1:] / times[:-1]).round(1)} times as long"
        )


def database() -> None:
    """Every RAM stock with six models and no challenges, and how well those fits went."""
    stocks = {f"simulated {i}": br.datasets.simulated_stock(seed=i) for i in range(20)}
    if RAM.exists():
        stocks = br.read_groups("stock-recruit", RAM, by="stockid", lag=0, exclude_filled=False)
    result, seconds = timed(
        lambda: br.batch(br.StockRecruit.candidates(), stocks, seed=1, challenge=False)
    )
    table, checks = result.tables["comparison"], result.tables["checks"]
    retried = (checks["value"][checks["check"] == "retries"] > 0).sum()
    best, by_aicc = (result.weights(kind).fillna(0).idxmax(axis=1) for kind in ("loo", "aicc"))
    print(
        f"{len(stocks)} {'RAM' if RAM.exists() else 'simulated'} stocks: {seconds:.0f} s",
        f"{table['converged'].sum()} of {len(table)} fits converged; {retried} were retried",
        f"LOO and AICc pick the same model in {(best == by_aicc).mean():.0%}.",
        *result.answer(),
        sep="\n",
    )


def loop() -> None:
    """Six models on each of ten RAM stocks, against a plain loop, which tries no challenges."""
    stocks = {f"simulated {i}": br.datasets.simulated_stock(seed=i) for i in range(_STOCKS + 1)}
    if RAM.exists():
        stocks = br.read_groups("stock-recruit", RAM, by="stockid", lag=0, exclude_filled=False)
    first, *chosen = list(stocks.values())[:: len(stocks) // (_STOCKS + 1)][: _STOCKS + 1]

    def ours(data: Any) -> None:
        options = {"seed": 1, "challenge": False, "leave_future_out": False}
        br.compare(br.StockRecruit.candidates(), data, **options).summary()  # type: ignore[arg-type]

    def theirs(data: Any) -> None:
        for form in plain.SIX:
            plain.fit(data.frame, *form)

    # The sides take turns, and a first stock fills their caches, as in a long loop.
    rounds = [[timed(partial(side, d))[1] for side in (ours, theirs)] for d in (first, *chosen)]
    a, b = np.sum(rounds[1:], axis=0)
    kind = "RAM" if RAM.exists() else "simulated"
    print(f"{len(chosen)} {kind} stocks: {a:.1f} s against {b:.0f} s, {b / a:.0f} times faster")


if __name__ == "__main__":
    logging.getLogger("pymc").setLevel(logging.ERROR)
    warnings.simplefilter(
        "ignore"
    )  # the plain fits warn of their Pareto k, which is not the point here
    print(f"Python {sys.version.split()[0]}, {cpu_count()} cores")
    every = (
        release.commands,
        release.stocks,
        fit,
        loop,
        database,
        ess,
        scaling,
        forecast,
        ices,
        explorer,
        wide,
    )
    parts: dict[str, Callable[[], None]] = {part.__name__: part for part in every}
    for name in sys.argv[1:] or parts:
        parts[name]()
