"""A fit as one netCDF file. docs/api.md describes the format.

HDF5 can crash on a damaged file, or loop for ever and ignore Ctrl-C. So a file ends with a seal, a
hash of all that comes before it, which netCDF's readers pass over. A file without a true seal is
first read by another process, which gives up by itself.
"""

from __future__ import annotations

import hashlib
import io
import json
import subprocess
import sys
from dataclasses import asdict, fields
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrecruit.data.base import Data, table_from_json, table_to_json
from bayesrecruit.errors import InputError
from bayesrecruit.files import PathLike, as_path
from bayesrecruit.inference.ml import MaximumLikelihood
from bayesrecruit.inference.sampling import Sampler
from bayesrecruit.modelling.observations import Observations
from bayesrecruit.modelling.priors import Parameter, Prior

if TYPE_CHECKING:
    import xarray as xr

    from bayesrecruit.results.fit import Fit

FORMAT = 4
_GROUPS = ("posterior", "log_likelihood", "posterior_predictive", "observed_data", "sample_stats")
_HDF5, _SEAL_BYTES = b"\x89HDF\r\n\x1a\n", 64
# A sound file takes about a twentieth of the time allowed, which starts once the libraries are in.
_TRIAL_READ = """
import faulthandler, io, os, sys
import h5netcdf, xarray
content = sys.stdin.buffer.read()
xarray.DataTree().to_netcdf(engine="h5netcdf")
faulthandler.dump_traceback_later(5 + len(content) / 1e7, exit=True)
print("reading", flush=True)
xarray.open_datatree(io.BytesIO(content), engine="h5netcdf").load()
os._exit(0)
"""


def to_bytes(fit: Fit[Any]) -> bytes:
    import xarray as xr

    record = json.dumps(_record(fit), default=lambda value: value.tolist())
    tree = xr.DataTree.from_dict(dict(fit.groups))
    tree.attrs = {
        "bayesrecruit_format": FORMAT,
        "record": record,
        "sha256": _digest(record, fit.groups),
        "simulated_data": int(fit.data.simulated),
    }
    # HDF5 can crash the process when the disk fills under it, so it writes to memory.
    content = tree.to_netcdf(engine="h5netcdf")
    return b"".join([content, _seal(content)])


def _record(fit: Fit[Any]) -> dict[str, Any]:
    seen = fit.observations
    return {
        "model": fit.model.describe(),
        "data": fit.data.to_json(),
        "seed": fit.seed,
        "sampler": asdict(fit.sampler),
        "versions": fit.versions,
        "priors": table_to_json(fit.priors),
        "checks": table_to_json(fit.checks),
        "loo": table_to_json(fit.loo.reset_index()),
        "residuals": fit.residuals,
        "ml": fit.ml and {**vars(fit.ml), "table": table_to_json(fit.ml.table.reset_index())},
        "parameters": [
            {**vars(p), "prior": repr(p.prior) if p.known else p.prior, "known": p.known}
            for p in fit.parameters
        ],
        "observations": {item.name: getattr(seen, item.name) for item in fields(seen)},
        "summarised": fit.summarised,
        "future": None if fit.future is None else table_to_json(fit.future.reset_index()),
    }


def read(path: PathLike) -> tuple[int, dict[str, Any], dict[str, Any]]:
    """The file's format, its record and its groups of draws."""
    try:
        content = as_path(path).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}. Check the path.") from None
    damaged = InputError(f"{path} is damaged, or is not a saved fit. Restore it, or fit again.")
    sealed = content[-_SEAL_BYTES:] == _seal(content[:-_SEAL_BYTES])
    if not sealed and (not content.startswith(_HDF5) or _harms_a_reader(content)):
        raise damaged
    import xarray as xr

    with xr.open_datatree(io.BytesIO(content), engine="h5netcdf") as tree:
        attributes = dict(tree.attrs)
        groups = {name: tree[name].to_dataset().load() for name in _GROUPS if name in tree}
    version = int(attributes.get("bayesrecruit_format", 0))
    if version > FORMAT:
        raise InputError(
            f"{path} is in format {version}, and this bayesrecruit reads up to format {FORMAT}. "
            "Upgrade bayesrecruit to open it."
        )
    text = str(attributes.get("record"))
    if len(groups) < len(_GROUPS) or attributes.get("sha256") != _digest(text, groups):
        raise damaged
    return version, json.loads(text), groups


def fields_of(record: dict[str, Any]) -> dict[str, Any]:
    """Those of the fit, but for its model and its draws."""
    ml = record["ml"]
    found = {
        "data": Data.from_json(record["data"]),
        "seed": record["seed"],
        "sampler": Sampler(**record["sampler"]),
        "versions": record["versions"],
        "priors": table_from_json(record["priors"]),
        "checks": table_from_json(record["checks"]),
        "loo": _indexed(record["loo"]),
        "residuals": np.array(record["residuals"]),
        "ml": ml and MaximumLikelihood(**{**ml, "table": _indexed(ml["table"])}),
    }
    if "parameters" not in record:  # before format 3, the rest follows from the model
        return found
    seen = record["observations"]
    arrays = {k: np.array(seen[k]) for k in ("values", "time", "series", "unit") if seen[k]}
    return found | {
        "parameters": tuple(_parameter(**each) for each in record["parameters"]),
        "observations": Observations(**seen | arrays),
        "summarised": tuple(record["summarised"]),
        "future": record["future"] and _indexed(record["future"]),
    }


def _parameter(prior: str, known: bool, bounds: Any, labels: Any, **rest: Any) -> Parameter:
    parsed = Prior.parse(prior) if known else prior
    return Parameter(prior=parsed, bounds=tuple(bounds), labels=tuple(labels), **rest)


def _indexed(columns: dict[str, Any]) -> pd.DataFrame:
    return table_from_json(columns).set_index(next(iter(columns)))


def _seal(content: bytes | memoryview) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()


def _harms_a_reader(content: bytes) -> bool:
    """If no process can be started to find out, the answer is no: a sound file must still open."""
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-c", _TRIAL_READ], input=content, capture_output=True
        )
    except OSError:
        return False
    return b"reading" in done.stdout and done.returncode != 0


def _digest(record: str, groups: dict[str, xr.Dataset]) -> str:
    digest = hashlib.sha256(record.encode())
    for group in _GROUPS:
        for name in sorted(groups[group].variables, key=str):
            values = groups[group][name].to_numpy()
            text = values.dtype.kind in "OUT"
            digest.update(json.dumps([name, values.tolist() if text else None]).encode())
            digest.update(b"" if text else np.ascontiguousarray(values, "<f8").data)
    return digest.hexdigest()
