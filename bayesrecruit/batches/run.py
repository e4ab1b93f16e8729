"""Comparing the same models on many datasets."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from bayesrecruit import parallel
from bayesrecruit.batches.job import Advice, Job, Outcome
from bayesrecruit.batches.overview import Batch, in_group
from bayesrecruit.data.base import Data
from bayesrecruit.errors import InputError, ResultsSetAside
from bayesrecruit.families.base import Model
from bayesrecruit.families.comparing import model_list
from bayesrecruit.files import PathLike
from bayesrecruit.inference.sampling import Sampler
from bayesrecruit.modelling.draws import checked_seed, require_level
from bayesrecruit.progress import Progress
from bayesrecruit.report.folder import OutputFolder
from bayesrecruit.report.results import fit_file

SMALL_BATCH = 12
_RIVAL_NAME = 20  # characters by which the path of a rival's fit can exceed its candidate's


def batch(
    models: Sequence[Model[Any]] | Callable[[Any], Sequence[Model[Any]]],
    groups: Mapping[str, Any],
    *,
    out: PathLike | None = None,
    seed: int = 0,
    sampler: Sampler | None = None,
    prior_probabilities: Mapping[str, float] | None = None,
    leave_future_out: bool = False,
    challenge: bool = True,
    level: float = 0.95,
    advice: Advice | Mapping[str, Any] | None = None,
    full: bool | None = None,
    workers: int | None = None,
    client: Any = None,
    progress: bool = False,
) -> Batch:
    """Compare models on each of many datasets. A group that fails is reported, and the rest go on.

    A group's result is the one that ``compare`` gives for it alone with the same seed.

    Parameters
    ----------
    models
        The models, or a function that gives them for a group's data.
    groups
        Data by name, as from ``read_groups``.
    out
        A folder for the overview and the tables. A later run there reuses each finished group
        whose data, settings and software are unchanged.
    advice
        A ``stock_recruit.Advice`` or a ``run_forecast.Hindcasting`` for every group, or one for
        each by name. Its tables join the others. A group whose advice is refused keeps its
        comparison, with the status ``no advice``.
    full
        Whether to keep each group's report and fits in ``out``. By default, up to 12 groups.
    workers
        How many local processes to use. By default one for each core, if the memory allows.
    client
        A ``dask.distributed.Client`` to use in their place.
    seed, sampler, prior_probabilities, leave_future_out, challenge, progress
        As for ``compare``.
    level
        The probability inside each interval.

    Returns
    -------
    Batch
        Its ``tables`` by name, each group's ``status``, and an ``answer``.

    Examples
    --------
    >>> import bayesrecruit as br
    >>> stocks = {f"stock {i}": br.datasets.simulated_stock(seed=i) for i in range(2)}
    >>> br.batch([br.StockRecruit()], stocks, workers=1).status["status"].tolist()
    ['ok', 'ok']
    """
    require_level(level)
    if not isinstance(groups, Mapping):
        raise InputError("A batch needs a dictionary of data by name, as read_groups() gives.")
    if not groups or (workers is not None and workers < 1):
        raise InputError("A batch needs at least one group and at least one worker.")
    groups = {str(name): groups[name] for name in sorted(groups, key=str)}
    workers = min(workers or parallel.default_workers(), len(groups))
    sampler = sampler or Sampler()
    settings: dict[str, Any] = {
        "seed": checked_seed(seed),
        "sampler": replace(sampler, cores=1),
        "prior_probabilities": prior_probabilities,
        "leave_future_out": leave_future_out,
        "challenge": challenge,
        "level": level,
        "full": out is not None and (len(groups) <= SMALL_BATCH if full is None else full),
    }
    outcomes: dict[str, Outcome | Exception] = {}
    jobs = {}
    for name, data in groups.items():
        try:
            chosen = _checked_models(models, data)
            jobs[name] = Job(models=chosen, data=data, advice=_own(advice, name), **settings)
        except InputError as error:
            outcomes[name] = error
    if not jobs:
        raise InputError(
            f"No group can be fitted. The first problem: {next(iter(outcomes.values()))}"
        )
    question = next(iter(jobs.values())).models[0].presenter.question
    simulated = [name for name, job in jobs.items() if job.data.simulated]

    with nullcontext() if out is None else OutputFolder.open(out) as folder:
        if folder and settings["full"]:
            longer = "x" * _RIVAL_NAME * challenge
            fits = (
                in_group(name, fit_file(model.name + longer))
                for name, job in jobs.items()
                for model in job.models
            )
            folder.require_room_for(max(fits, key=len))
        places = (
            {name: folder.state / "finished" / job.key() for name, job in jobs.items()}
            if folder
            else {}
        )
        reused = {name: found for name, place in places.items() if (found := Outcome.stored(place))}
        todo = {name: job for name, job in jobs.items() if name not in reused}
        outcomes |= reused
        if client is not None:
            running = parallel.on_dask(todo, client)
        else:
            running = parallel.outcomes(todo, workers, fresh=True)
        with Progress(progress, len(todo)) as shown:
            for name, outcome in running:
                shown.step(f"Finished {name}")
                outcomes[name] = outcome
                if folder and isinstance(outcome, Outcome):
                    with suppress(OSError):  # it stays in memory, for publishing to deal with
                        outcomes[name] = outcome.store(places[name])
        result = Batch({name: outcomes[name] for name in groups}, question, simulated, list(reused))
        if folder:
            try:
                result.notices += folder.publish(result.files())
            except ResultsSetAside as error:
                error.result = result
                raise
            _forget_others(folder.state / "finished", set(places.values()))
    return result


def _checked_models(models: Any, data: Any) -> list[Model[Any]]:
    if isinstance(data, InputError):
        raise data
    if not isinstance(data, Data):
        raise InputError(f"A group must be data from a reader, not {type(data).__name__}.")
    chosen = model_list(models(data) if callable(models) else models)
    chosen[0].checked(data)
    return chosen


def _own(advice: Any, group: str) -> Advice | str | None:
    """A group's advice, or why it can have none."""
    if isinstance(advice, Mapping):
        by_name = {str(name): each for name, each in advice.items()}
        advice = by_name.get(group, InputError("The advice has no entry for this group."))
    if isinstance(advice, InputError):
        return str(advice)
    if not isinstance(advice, Advice | None):
        raise InputError(f"Advice must be a stock_recruit.Advice, not {type(advice).__name__}.")
    return advice


def _forget_others(finished: Path, current: set[Path]) -> None:
    for place in set(finished.glob("*")) - current:
        shutil.rmtree(place, ignore_errors=True)
