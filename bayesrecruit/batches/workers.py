"""Running jobs on local cores or on a Dask cluster."""

from __future__ import annotations

import gc
import os
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

from bayesrecruit.engine.interrupts import raise_if_pressed
from bayesrecruit.engine.selection import tell_once, told
from bayesrecruit.errors import EngineWarning
from bayesrecruit.processes import collect_garbage_seldom, end_with

Jobs = Mapping[str, Callable[[], Any]]
Outcomes = Iterator[
    tuple[str, Any]
]  # each job's name, and its result or the exception that ended it

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# The libraries add a few hundred MB, which loky would take for a leak, and start the worker anew.
_SETTINGS = _ONE_THREAD | {"LOKY_MAX_MEMORY_LEAK_SIZE": "1.5e9"}


def _run(job: Callable[[], Any]) -> Any:
    """A comparison and its challenges refer to each other, so their draws would pile up.

    Python's own collections go by the count of objects, and a few large arrays seldom start one.
    """
    try:
        return job()
    finally:
        gc.collect()


def in_this_process(jobs: Jobs) -> Outcomes:
    for name, job in jobs.items():
        try:
            outcome = _run(job)
        except Exception as error:
            raise_if_pressed()
            outcome = error
        yield name, outcome


def _prepare(parent: int) -> None:
    end_with(parent)
    collect_garbage_seldom()


def on_local_cores(jobs: Jobs, workers: int) -> Outcomes:
    """A worker that dies takes the running jobs with it. Each is then tried once more, alone."""
    import loky

    waiting = deque(jobs)
    while waiting:
        suspects: list[str] = []
        pool = loky.ProcessPoolExecutor(
            workers, timeout=30, env=_SETTINGS, initializer=_prepare, initargs=(os.getpid(),)
        )
        running: dict[Future[Any], str] = {}
        try:
            while running or (waiting and not suspects):
                while waiting and not suspects and len(running) < workers:
                    try:
                        running[pool.submit(_at_worker, jobs[waiting[0]], os.getpid())] = waiting[0]
                    except loky.BrokenProcessPool:
                        suspects.append(waiting[0])
                    waiting.popleft()
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    name, error = running.pop(future), future.exception()
                    if isinstance(error, loky.BrokenProcessPool) and len(jobs) > 1:
                        suspects.append(name)
                    else:
                        yield name, error or _received(*future.result())
        finally:
            pool.shutdown(kill_workers=bool(running))
        for name in suspects:
            if len(jobs) > 1:
                yield from on_local_cores({name: jobs[name]}, 1)
            else:
                yield name, RuntimeError("The worker process could not start.")


def on_dask(jobs: Jobs, client: Any) -> Outcomes:
    """Data travel with each job and results come back as values, so workers share no disk."""
    from distributed import as_completed

    names = {
        client.submit(_at_worker, job, os.getpid(), pure=False): name for name, job in jobs.items()
    }
    try:
        for future in as_completed(list(names)):
            try:
                outcome = _received(*future.result())
            except Exception as error:
                outcome = error
            yield names.pop(future), outcome
    finally:
        client.cancel(list(names))


def _at_worker(job: Callable[[], Any], parent: int) -> tuple[Any, list[str]]:
    """The job's result, and any notice about the engine, which the parent gives once for all."""
    if os.getpid() == parent:  # a Dask worker can be a thread
        return _run(job), []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EngineWarning)
        return _run(job), told()


def _received(result: Any, notices: list[str]) -> Any:
    for notice in notices:
        tell_once(notice)
    return result
