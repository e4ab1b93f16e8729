"""Running jobs side by side: in processes on this machine's cores, or on a Dask cluster."""

from __future__ import annotations

import gc
import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, TypeVar

from bayesrecruit.interrupts import raise_if_pressed

K = TypeVar("K")
Job = Callable[[], Any]

WORKER_BYTES = 1_400_000_000  # about the most that one reaches, while a batch's models compile
_IDLE_SECONDS = 300  # for which a worker keeps its compiled models, in case of further work
_SETTINGS = {
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    # The libraries add a few hundred MB, which loky would take for a leak.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1.5e9",
}


def default_workers() -> int:
    """One for each core, but no more than the memory holds. A worker starts none of its own."""
    import loky
    import psutil

    if multiprocessing.parent_process():
        return 1
    return max(1, min(loky.cpu_count(), psutil.virtual_memory().available // WORKER_BYTES))


def outcomes(
    jobs: Mapping[K, Job], workers: int, *, fresh: bool = False
) -> Iterator[tuple[K, Any]]:
    """Each job's key, with its result or the exception that ended it, as each ends.

    Workers stay for the next call, unless ``fresh`` ones are wanted, which import any edited code.
    """
    if workers > 1 and jobs:
        yield from _in_processes(jobs, workers, fresh)
        return
    for key, job in jobs.items():
        try:
            outcome = job()
        except Exception as error:
            raise_if_pressed()
            outcome = error
        yield key, outcome


def pool(workers: int, *, fresh: bool = False) -> Any:
    """Loky's executor, which sends a class that was defined in a notebook by its value."""
    import loky

    return loky.get_reusable_executor(
        workers,
        timeout=_IDLE_SECONDS,
        reuse=False if fresh else "auto",
        initializer=_start_worker,
        initargs=(os.getpid(),),
        env=_SETTINGS,
    )


def _in_processes(jobs: Mapping[K, Job], workers: int, fresh: bool) -> Iterator[tuple[K, Any]]:
    """A worker that dies takes the running jobs with it. Each is then tried once more, alone."""
    from loky import BrokenProcessPool

    waiting, executor, suspects = deque(jobs), pool(workers, fresh=fresh), []
    running: dict[Future[Any], K] = {}
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                key = waiting.popleft()
                running[pool(workers).submit(jobs[key])] = key
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                key, error = running.pop(future), future.exception()
                if isinstance(error, BrokenProcessPool) and len(jobs) > 1:
                    suspects.append(key)
                else:
                    yield key, error or future.result()
            executor = pool(workers)
    finally:
        if running or fresh:
            executor.shutdown(kill_workers=True)
    for key in suspects:
        yield from _in_processes({key: jobs[key]}, 1, fresh=True)


def _start_worker(parent: int) -> None:
    """Ctrl-C is left to the parent. If that dies, loky's own worker could wait for ever."""
    import psutil

    def end_with_parent() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
    collect_garbage_seldom()


def on_dask(jobs: Mapping[K, Job], client: Any) -> Iterator[tuple[K, Any]]:
    """The same as ``outcomes``. Data travel with each job, so the workers need share no disk."""
    from distributed import as_completed

    keys = {client.submit(job, pure=False): key for key, job in jobs.items()}
    try:
        for future in as_completed(list(keys)):
            try:
                outcome = future.result()
            except Exception as error:
                outcome = error
            yield keys.pop(future), outcome
    finally:
        client.cancel(list(keys))


def collect_garbage_seldom() -> None:
    """The libraries make a million lasting objects, which are slow to search for garbage."""
    gc.set_threshold(200_000)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Our matrices are small, and on busy cores its threads can wait on each other for minutes."""
    with _thread_pools().limit(limits=1, user_api="blas"):
        yield


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  (it has a BLAS of its own, which must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
