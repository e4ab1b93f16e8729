"""bayesrecruit against its first release, plain PyMC, Stan and JAGS, on the same data and priors.

    python -m benchmarks.speed [PART ...]

The parts are commands, stocks, fit, loop, database, ess, scaling, forecast, ices and engines.
Run nothing else meanwhile. Without the public data, simulated stocks stand in, and it says so.
"""

import logging
import os
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
import nutpie
import pandas as pd
from arviz_stats.base import array_stats
from bayesrecruit.engine.selection import density_of
from bayesrecruit.machine import available_cores
from bayesrecruit.modelling.problem import Problem

import bayesrecruit as br
from bayesrecruit.inference.sampling import sample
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
    density = density_of(Problem.of(model, data))
    run, seconds = timed(lambda: sample(density, br.Sampler(), np.random.SeedSequence(seed)))
    draws = {name: v.reshape(4, -1, *v.shape[1:]) for name, v in density.split(run.flat).items()}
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
            cores = 1 if name in ("bayesrecruit", "JAGS") else min(4, available_cores())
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


def engines() -> None:
    """The portable engine against the fast one, for one model: a process, and another fit."""
    model, times = br.StockRecruit(errors="ar1"), {}
    with tempfile.TemporaryDirectory() as folder:
        haddock().to_csv(file := f"{folder}/stock.csv")
        command = [sys.executable, "-m", "bayesrecruit", "stock-recruit", file, "--out", folder]
        command += ["--models", model.name]
        run = partial(subprocess.run, command, check=True, capture_output=True)
        for engine in ("fast", "portable"):
            with mock.patch.dict(os.environ, BAYESRECRUIT_ENGINE=engine):
                stocks = [br.datasets.simulated_stock(years=n) for n in (35, 25, 40, 55, 70, 30)]
                fits = [timed(partial(model.fit, data, seed=1))[1] for data in stocks]
                # The first fit compiles, and fills whatever cache there is.
                times[engine] = (timed(run)[1], np.median(fits[1:]))
    table = pd.DataFrame(times, ["whole process", "another fit"])
    print(table.assign(ratio=table["portable"] / table["fast"]).round(2))


def scaling() -> None:
    """The time of a gradient at ten times the years, and at twice the survey series."""

    def surveys(years: int, count: int = 1) -> Any:
        names = [f"{survey}_age{age}" for survey in "ABCDEFGH"[:count] for age in (1, 2, 3, 4)]
        values = np.random.default_rng(0).lognormal(size=(years, len(names) + 1))
        index = pd.RangeIndex(1800, 1800 + years, name="year")
        return br.read_surveys(pd.DataFrame(values, index, [*names, "stock_age4"]))

    def gradient(model: Any, data: Any) -> float:
        density = density_of(Problem.of(model, data))
        points = density.constrain(density.starts(500, np.random.default_rng(0)))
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
    print(f"Python {sys.version.split()[0]}, {available_cores()} cores")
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
        engines,
    )
    parts: dict[str, Callable[[], None]] = {part.__name__: part for part in every}
    for name in sys.argv[1:] or parts:
        parts[name]()
