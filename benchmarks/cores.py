"""Running a study's jobs on every core."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from bayesrecruit.files import write_whole
from bayesrecruit.parallel import Job, default_workers, outcomes

Jobs = Mapping[str, Job]


def as_finished(jobs: Jobs) -> Iterator[tuple[str, Any]]:
    """Each job's name and what it returns. A failed job voids the study, and raises its error."""
    for name, outcome in outcomes(jobs, default_workers()):
        if isinstance(outcome, Exception):
            raise outcome
        yield name, outcome


def results(jobs: Jobs) -> list[Any]:
    """What each job returns, in order."""
    done = dict(as_finished(jobs))
    return [done[name] for name in jobs]


def resumed(path: Path, jobs: Jobs) -> pd.DataFrame:
    """A saved table with a row for each job, by its name. Only the jobs that it lacks are run."""
    rows = pd.read_csv(path, index_col="name").to_dict("index") if path.exists() else {}
    path.parent.mkdir(parents=True, exist_ok=True)
    for name, row in as_finished({name: job for name, job in jobs.items() if name not in rows}):
        rows[name] = row
        table = pd.DataFrame.from_dict(rows, "index").sort_index().round(4)
        write_whole(path, table.to_csv(index_label="name").encode())
    return pd.read_csv(path, index_col="name")
