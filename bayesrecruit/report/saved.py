"""Opening a saved fit, and a result folder as the comparison that wrote it."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from bayesrecruit.errors import InputError
from bayesrecruit.families.base import from_description
from bayesrecruit.files import PathLike, as_path
from bayesrecruit.presentation.challenges import LEFT_OUT
from bayesrecruit.report.results import fit_file
from bayesrecruit.results import storage
from bayesrecruit.results.comparison import Comparison, unique_names
from bayesrecruit.results.fit import Fit


def load(path: PathLike) -> Fit[Any]:
    """Open a fit written by ``Fit.save``. Nothing is sampled, and nothing in the file is run.

    Parameters
    ----------
    path
        The file, from this release or any earlier one. For a family of your own, import its class
        first.

    Returns
    -------
    Fit

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import bayesrecruit as br
    >>> fit = br.StockRecruit().fit(br.datasets.simulated_stock(), seed=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fit.save(pathlib.Path(folder, "fit.nc"))
    ...     br.load(pathlib.Path(folder, "fit.nc")).seed
    1
    """
    version, description, fields = storage.read(path)
    data = fields["data"]
    model = from_description(description).as_saved_in(version, data)
    if version < 3:
        built, saved = model.pymc_model(data), fields["groups"]["posterior"]
        parameters = model.unknowns(data, built)
        shown = [p.name for p in parameters if p.fixed is None and not p.latent]
        shown += [variable.name for variable in built.deterministics]
        fields["summarised"] = tuple(name for name in shown if name in saved)
        fields |= {"parameters": tuple(parameters), "observations": model.observations(data)}
    return Fit(model=model, **fields)


def load_comparison(folder: PathLike) -> Comparison[Any]:
    """Open the results that a fitting command wrote, with their prior probabilities and rivals.

    Parameters
    ----------
    folder
        The command's ``--out``, or one group's folder in a batch.

    Returns
    -------
    Comparison
        Its answers are those in the report. A test without an influential year is fitted again.

    Examples
    --------
    >>> load_comparison("no-such-folder")  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    bayesrecruit.errors.InputError: no-such-folder has no comparison.csv...
    """
    folder = as_path(folder)
    table = _table(folder, "comparison.csv", "model", "prior_probability", "elpd_lfo")
    if "group" in table:
        raise InputError(
            f"{folder} holds a batch. Give one group's folder, which a batch keeps with --full."
        )
    checks = _table(folder, "checks.csv", "model", "check", "advice")
    failures = dict(checks.loc[checks["check"] == "fitted", ["model", "advice"]].to_numpy())
    table = table[~table["model"].isin(list(failures))]
    fits = [load(folder / fit_file(name)) for name in table["model"]]
    names = unique_names(fit.model for fit in fits)
    prior = dict(zip(names, table["prior_probability"], strict=True))
    challenge, rivals = _challenges(folder, lone=len(fits) == 1)
    return Comparison(
        fits,
        prior_probabilities=prior | dict.fromkeys(failures, 0.0),
        leave_future_out=bool(table["elpd_lfo"].notna().any()),
        failures=failures,
        challenge=challenge,
        rivals=rivals,
    )


def _challenges(folder: Path, *, lone: bool) -> tuple[bool, list[Fit[Any]]]:
    """Whether to challenge the candidates, and the rivals that are already fitted."""
    if not (folder / "challenges.csv").exists():
        if not lone:
            warnings.warn(
                f"{folder} has no challenges.csv, so its challenges are fitted now. Its numbers "
                "and answers may then differ from those in its report.",
                stacklevel=3,
            )
        return True, []
    tried = _table(folder, "challenges.csv", "challenge")["challenge"]
    rivals = [load(path) for path in sorted(folder.glob("rivals/*.nc"))]
    return bool(rivals or (tried != LEFT_OUT).any()), rivals


def _table(folder: Path, name: str, *columns: str) -> pd.DataFrame:
    if not (folder / name).is_file():
        raise InputError(f"{folder} has no {name}. Give a folder that a fitting command wrote.")
    try:
        table = pd.read_csv(folder / name)
    except (OSError, ValueError):
        table = pd.DataFrame()
    if not set(columns) <= set(table.columns):
        raise InputError(
            f"{folder / name} is not as it was written, perhaps because a spreadsheet saved it. "
            "Restore it, or run the fitting command again."
        )
    return table
