"""Opening a saved fit, and a result folder as the comparison that wrote it."""

from __future__ import annotations

import json
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from bayesrecruit.errors import InputError
from bayesrecruit.families.base import Model, family_called
from bayesrecruit.files import PathLike, as_path
from bayesrecruit.modelling.priors import Parameter, Prior
from bayesrecruit.report.results import fit_file
from bayesrecruit.results import storage
from bayesrecruit.results.candidates import unique_names
from bayesrecruit.results.comparison import Comparison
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
    version, record, groups = storage.read(path)
    family = family_called(record["model"]["family"])
    for old, new in family.renamed.items() if version < 4 else ():
        _rename(record, groups, old, new)
    fields = storage.fields_of(record)
    model = family(**record["model"]["options"]).as_saved_in(version, fields["data"])
    if version < 3:
        fields |= _described(replace(model, imported_as=""), fields, groups["posterior"])
    return Fit(model=model, groups=groups, **fields)


def _rename(record: dict[str, Any], groups: dict[str, Any], old: str, new: str) -> None:
    """Give a parameter its new name, everywhere but in the user's data."""
    if old in groups["posterior"]:
        groups["posterior"] = groups["posterior"].rename({old: new})
        for part in {"priors", "ml", "parameters", "summarised"}.intersection(record):
            record[part] = json.loads(json.dumps(record[part]).replace(f'"{old}"', f'"{new}"'))
        options = record["model"]["options"]
        options["prior"] = {new if k == old else k: v for k, v in options["prior"].items()}


def _described(model: Model[Any], fields: dict[str, Any], posterior: Any) -> dict[str, Any]:
    """What formats 1 and 2 left for the model to say. It may no longer have every parameter."""
    data, built = fields["data"], model.pymc_model(fields["data"])
    parameters = model.unknowns(data, built)
    parameters += [
        Parameter(row.parameter, Prior.parse(row.distribution), row.meaning)
        for row in fields["priors"].itertuples()
        if row.parameter in posterior and row.parameter not in [p.name for p in parameters]
    ]
    shown = [p.name for p in parameters if p.fixed is None and not p.latent]
    shown += [variable.name for variable in built.deterministics]
    return {
        "summarised": tuple(name for name in shown if name in posterior),
        "parameters": tuple(parameters),
        "observations": model.observations(data),
    }


def load_comparison(folder: PathLike) -> Comparison[Any]:
    """Open the results that a fitting command wrote, with their prior probabilities and rivals.

    Parameters
    ----------
    folder
        The command's ``--out``, or one group's folder in a batch.

    Returns
    -------
    Comparison
        Its answers are the report's. Rivals that the folder lacks are fitted, with a warning.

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
    rivals = [load(path) for path in sorted(folder.glob("rivals/*.nc"))]
    challenge = True
    if (folder / "challenges.csv").exists():
        challenge = len(_table(folder, "challenges.csv", "challenge")) > 0
    comparison = Comparison(
        fits,
        prior_probabilities=prior | dict.fromkeys(failures, 0.0),
        leave_future_out=bool(table["elpd_lfo"].notna().any()),
        failures=failures,
        challenge=challenge,
        rivals=rivals,
    )
    if set(comparison.rivals.values()) - set(rivals):
        warnings.warn(
            f"{folder} lacks some of the challenges, so they were fitted now. Its numbers and "
            "answers may then differ from those in its report.",
            stacklevel=2,
        )
    return comparison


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
