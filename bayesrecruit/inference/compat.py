"""Everything that differs between PyMC 5 with ArviZ 0 and PyMC 6 with ArviZ 1."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Callable, Mapping
from importlib.metadata import version
from typing import Any

import xarray as xr


def _major(package: str) -> int:
    return int(version(package).split(".")[0])


def import_nutpie() -> Any:
    with warnings.catch_warnings():
        # ArviZ 0.23 announces version 1 when nutpie imports it.
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
        import nutpie
    return nutpie


def inference_data(groups: Mapping[str, xr.Dataset]) -> Any:
    """Groups of draws in the container that the installed ArviZ takes."""
    if _major("arviz") >= 1:
        return xr.DataTree.from_dict(dict(groups))
    import_nutpie()
    import arviz

    return arviz.InferenceData(**groups)


def low_rank_options() -> dict[str, Any]:
    """The arguments that make ``nutpie.sample`` adapt to correlations between parameters."""
    if _major("pymc") >= 6:
        return {"adaptation": "low_rank"}
    return {"low_rank_modified_mass_matrix": True}


def nutpie_model(
    size: int, density: Any, keep: Any, header: Any, start: Callable[[int], Any]
) -> Any:
    """nutpie's compiled model, around C functions of ours that store one vector a draw."""
    kind = import_nutpie().compile_pymc.CompiledPyMCModel
    fields: dict[str, Any] = {field.name: None for field in dataclasses.fields(kind)}
    fields |= {
        "compiled_logp_func": density,
        "compiled_expand_func": keep,
        "initial_point_func": start,
        "user_data": header,
        "n_expanded": size,
        "_n_dim": size,
        "shape_info": (["point"], [slice(0, size)], [(size,)]),
    }
    return kind(**fields)


def with_reverse_mode(op: Any) -> Any:
    """Give an Op's ``reverse_mode`` method the name that the installed PyTensor calls."""
    setattr(op, "pullback" if _major("pytensor") >= 3 else "L_op", op.reverse_mode)
    return op
