"""Running a study's jobs on every core."""

from collections.abc import Iterator
from typing import Any

from bayesrecruit.batches.workers import Jobs, on_local_cores
from bayesrecruit.machine import default_workers


def as_finished(jobs: Jobs) -> Iterator[tuple[str, Any]]:
    """Each job's name and what it returns. A failed job voids the study, and raises its error."""
    for name, outcome in on_local_cores(jobs, default_workers()):
        if isinstance(outcome, Exception):
            raise outcome
        yield name, outcome


def results(jobs: Jobs) -> list[Any]:
    """What each job returns, in order."""
    done = dict(as_finished(jobs))
    return [done[name] for name in jobs]
