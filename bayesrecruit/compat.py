"""Everything that differs between PyMC 5 with ArviZ 0 and PyMC 6 with ArviZ 1."""

from __future__ import annotations

import importlib
import inspect
import warnings
from collections.abc import Callable, Mapping
from importlib.metadata import version
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray as xr


def _major(package: str) -> int:
    return int(version(package).split(".")[0])


def import_quietly(name: str) -> Any:
    """A library that imports ArviZ, whose 0.23 announces version 1 once a day."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
        return importlib.import_module(name)


def arviz_1() -> Any:
    """The functions of ArviZ 1, which ArviZ 0.23 offers as a preview."""
    if _major("arviz") >= 1:
        return importlib.import_module("arviz")
    if find_spec("arviz_plots") is None:
        raise ImportError('ArviZ\'s new plots are missing. Run: pip install "arviz-plots>=0.8"')
    return import_quietly("arviz.preview")


def known_options(function: Callable[..., Any], **options: Any) -> dict[str, Any]:
    """Those of these options that the installed version of a function has."""
    known = inspect.signature(function).parameters
    return {name: value for name, value in options.items() if name in known}


def inference_data(groups: Mapping[str, xr.Dataset]) -> Any:
    """Groups of draws in the container that the installed ArviZ takes."""
    import xarray as xr

    if _major("arviz") >= 1:
        return xr.DataTree.from_dict(dict(groups))
    return import_quietly("arviz").InferenceData(**groups)


def low_rank_options() -> dict[str, Any]:
    """The arguments that make ``nutpie.sample`` adapt to correlations between parameters."""
    if _major("pymc") >= 6:
        return {"adaptation": "low_rank"}
    return {"low_rank_modified_mass_matrix": True}


def with_reverse_mode(op: Any) -> Any:
    """Give an Op's ``reverse_mode`` method the name that the installed PyTensor calls."""
    setattr(op, "pullback" if _major("pytensor") >= 3 else "L_op", op.reverse_mode)
    return op


def uncompiled() -> Any:
    """PyTensor's mode for a graph that is run too seldom to be worth compiling."""
    from pytensor.compile.mode import Mode

    return Mode(linker="py", optimizer="fast_compile")


def groups_of(idata: Any) -> dict[str, xr.Dataset]:
    """The groups of a DataTree or of InferenceData."""
    if hasattr(idata, "children"):
        return {name: node.to_dataset() for name, node in idata.children.items()}
    return dict(idata.items())
