"""Whole commands against the last release's, in one run, on the same files and libraries.

Both try their challenges and write every output. The release is taken from this clone's history.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import psutil

import bayesrecruit as br
from benchmarks.public import RAM, haddock

RELEASE = "198ea24"
_ROOT = Path(__file__).resolve().parents[1]
_WARM_RUNS = 1
_NOT_CONVERGED = 3  # an exit code, after which everything has still been written


class Run(NamedTuple):
    """Seconds to the end and to the first line of the answer, and any process's most memory."""

    seconds: float
    answered: float
    gigabytes: float


@contextmanager
def _sides() -> Iterator[tuple[dict[str, Path], Path]]:
    """Where each side's package is, and a folder to work in."""
    archive = subprocess.run(
        ["git", "archive", RELEASE, "bayesrecruit"], cwd=_ROOT, check=True, capture_output=True
    )
    with (
        tempfile.TemporaryDirectory() as name,
        tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar,
    ):
        tar.extractall(Path(name, "release"), filter="data")
        yield {"ours": _ROOT, "release": Path(name, "release")}, Path(name)


def _run(package: Path, cache: Path, words: list[str]) -> Run:
    settings = {
        "BAYESRECRUIT_CACHE": str(cache),
        "NUMBA_CACHE_DIR": str(cache / "numba"),
        "PYTENSOR_FLAGS": f"base_compiledir={cache / 'pytensor'}",
    }
    with tempfile.TemporaryDirectory() as out, tempfile.TemporaryFile() as printed:
        command = [sys.executable, "-m", "bayesrecruit", *words, "--out", out, "--quiet"]
        start, answered, memory = time.perf_counter(), np.inf, 0
        process = psutil.Popen(
            command,
            cwd=package,
            env=os.environ | settings,
            stdout=printed,
            stderr=subprocess.DEVNULL,
        )
        while process.poll() is None:
            time.sleep(0.1)
            if os.fstat(printed.fileno()).st_size:
                answered = min(answered, time.perf_counter() - start)
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                memory = max(memory, *(each.memory_info().rss for each in family))
        seconds = time.perf_counter() - start
        if process.returncode not in (0, _NOT_CONVERGED) or not Path(out, "report.html").exists():
            raise subprocess.CalledProcessError(process.returncode, command)
    return Run(seconds, min(answered, seconds), memory / 1e9)


def commands(warm_runs: int = _WARM_RUNS) -> None:
    """Each command from an empty cache, and then with that cache. The sides take turns."""
    examples = {
        "stock-recruit": haddock(),
        "density-dependence": br.datasets.north_sea_cod(),
        "juvenile-survival": br.datasets.simulated_fjords(),
        "forecast": br.datasets.icelandic_cod(),
        "mortality": br.datasets.simulated_herring(),
    }
    with _sides() as (packages, folder):
        for name, data in examples.items():
            data.to_csv(file := folder / f"{name}.csv")
            runs = [
                {
                    side: _run(package, folder / f"{side}-{name}-cache", [name, str(file)])
                    for side, package in packages.items()
                }
                for _ in range(1 + warm_runs)
            ]
            seconds = pd.DataFrame([{side: run[side].seconds for side in run} for run in runs])
            table = pd.DataFrame({"cold": seconds.iloc[0], "warm": seconds[1:].median()}).T
            answered = np.median([run["ours"].answered for run in runs[1:]])
            print(f"{name} on {data.title}, with our answer after {answered:.1f} s")
            print(table.assign(ratio=table["ours"] / table["release"]).round(2), flush=True)


def stocks() -> None:
    """Every 16th RAM stock, after a first run on them has filled each side's cache."""
    if not RAM.exists():
        print("The RAM stocks are timed only on the public data.")
        return
    table = pd.read_csv(RAM)
    chosen = table["stockid"].unique()[::16]
    with _sides() as (packages, folder):
        table[table["stockid"].isin(chosen)].to_csv(file := folder / "stocks.csv", index=False)
        words, runs = ["stock-recruit", str(file), "--by", "stockid", "--lag", "0"], {}
        for side, package in packages.items():
            first, runs[side] = (_run(package, folder / f"{side}-cache", words) for _ in range(2))
            print(
                f"{len(chosen)} RAM stocks, {side}: {first.seconds:.0f} s and then "
                f"{runs[side].seconds:.0f} s, {first.gigabytes:.2f} GB",
                flush=True,
            )
    print(f"That is {runs['ours'].seconds / runs['release'].seconds:.2f} of the release's time")
