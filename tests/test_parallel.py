"""Work that is shared among processes gives what it would give in a row."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from functools import partial
from types import SimpleNamespace

import loky
import pandas as pd
import psutil
import pytest
from threadpoolctl import threadpool_info

import bayesrecruit as br
from bayesrecruit import parallel

TWO = br.StockRecruit.candidates(curves=["ricker"])


@pytest.mark.slow
def test_a_comparison_does_not_depend_on_the_cores(stock, capsys):
    alone, shared = (
        br.compare(TWO, stock, seed=1, sampler=br.Sampler(cores=n), challenge=False, progress=True)
        for n in (1, 2)
    )
    pd.testing.assert_frame_equal(alone.table, shared.table, check_exact=True)
    assert capsys.readouterr().err.splitlines() == ["[0/2] Fitting 2 models"] * 2


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
@pytest.mark.parametrize("cores", [1, 2])
def test_ctrl_c_stops_every_fit_and_returns_no_part_of_one(six, stock, cores):
    threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        br.compare(TWO, stock, sampler=br.Sampler(tune=50_000_000, cores=cores))
    assert TWO[0].fit(stock, seed=1).converged


def test_a_job_that_kills_its_worker_fails_alone():
    outcomes = dict(
        parallel.outcomes(
            {
                "a": partial(abs, -1),
                "fatal": partial(os._exit, 1),
                "b": partial(abs, -2),
                "c": partial(abs, -3),
            },
            2,
        )
    )
    assert isinstance(outcomes.pop("fatal"), Exception) and outcomes == {"a": 1, "b": 2, "c": 3}


def test_workers_end_with_a_parent_that_is_killed(tmp_path):
    code = f"""
import os, pathlib, time
from bayesrecruit import parallel
def job():
    pathlib.Path({str(tmp_path)!r}, str(os.getpid())).touch()
    time.sleep(600)
list(parallel.outcomes({{"a": job, "b": job}}, 2))
"""
    with subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.DEVNULL) as parent:
        while len(list(tmp_path.iterdir())) < 2 and parent.poll() is None:
            time.sleep(0.1)
        left = [psutil.Process(int(path.name)) for path in tmp_path.iterdir()]
        left[0].parent().kill()

    def running(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE

    for _ in range(300):
        time.sleep(0.1)
        if not (left := list(filter(running, left))):
            break
    for process in left:
        process.kill()
    assert not left


@pytest.mark.parametrize(("free", "expected"), [(64e9, 16), (4.5e9, 3), (0.1e9, 1)])
def test_the_default_workers_fit_in_memory(monkeypatch, free, expected):
    monkeypatch.setattr(loky, "cpu_count", lambda: 16)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=int(free)))
    assert parallel.default_workers() == expected


def test_blas_is_found_and_held_to_one_thread():
    with parallel.one_blas_thread():
        threads = [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]
    assert set(threads) == {1} or sys.platform == "darwin"  # Apple's own BLAS has no such setting
