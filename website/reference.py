"""The reference: pages that ask Sphinx for the docstring of every public name."""

from __future__ import annotations

import inspect
from pathlib import Path
from typing import Any

import bayesrecruit as br
import bayesrecruit.course
import bayesrecruit.extend
from bayesrecruit.advice.ices_result import IcesPoints
from bayesrecruit.advice.life_history import LifeHistory
from bayesrecruit.advice.noaa import NoaaPoints
from bayesrecruit.advice.options import CatchOptions
from bayesrecruit.advice.projection import Projection
from bayesrecruit.advice.rebuilding import Rebuilding
from bayesrecruit.advice.status import Status
from bayesrecruit.batches.overview import Batch
from bayesrecruit.data.abundance import AbundanceData
from bayesrecruit.data.region import RegionData
from bayesrecruit.data.returns import ReturnData
from bayesrecruit.data.salmon import RunData
from bayesrecruit.data.stations import StationData
from bayesrecruit.families.forecast.hindcast import Hindcast
from bayesrecruit.families.joint.classical import SeparateFits
from bayesrecruit.families.joint.pooling import PooledProductivity
from bayesrecruit.families.run_forecast.hindcast import Hindcast as RunHindcast
from bayesrecruit.goals.result import EscapementGoal
from bayesrecruit.inference.ml import MaximumLikelihood

# Users hold these, but never make them, so no ``__all__`` has them.
RETURNED = (
    AbundanceData,
    StationData,
    RunData,
    ReturnData,
    RegionData,
    SeparateFits,
    PooledProductivity,
    MaximumLikelihood,
    Hindcast,
    RunHindcast,
    Batch,
)
ADVICE = (
    LifeHistory,
    Projection,
    CatchOptions,
    Rebuilding,
    IcesPoints,
    NoaaPoints,
    Status,
    EscapementGoal,
)


def _entry(name: str, value: Any, module: str = "bayesrecruit") -> str:
    if inspect.isclass(value) and issubclass(value, BaseException):
        return f".. autoexception:: {module}::{name}\n"
    if inspect.isclass(value):
        options = ("members", "inherited-members", "undoc-members")
        return f".. autoclass:: {module}::{name}\n" + "".join(f"   :{o}:\n" for o in options)
    if callable(value):
        return f".. autofunction:: {module}::{name}\n"
    return f".. py:data:: {name}\n   :module: {module}\n\n   ``{value!r}``\n"


def entries_by_page() -> dict[str, list[str]]:
    functions, problems = [], []
    classes, namespaces = {}, {}
    for name in [*br.__all__, "extend", "course"]:
        value = getattr(br, name)
        if inspect.ismodule(value):
            namespaces[name] = [
                _entry(f"{name}.{member}", getattr(value, member))
                for member in value.__all__
                if getattr(value, member) is not getattr(br, member, None)
            ]
        elif inspect.isclass(value) and issubclass(value, BaseException):
            problems.append(_entry(name, value))
        elif inspect.isclass(value):
            classes[name] = [_entry(name, value)]
        elif callable(value):
            functions.append(_entry(name, value))
    return {
        "Functions": functions,
        **classes,
        **namespaces,
        "Results of advice": [_entry(kind.__name__, kind, kind.__module__) for kind in ADVICE],
        "Other results": [_entry(kind.__name__, kind, kind.__module__) for kind in RETURNED],
        "Errors and warnings": problems,
    }


def write(folder: Path) -> None:
    folder.mkdir()
    index = [
        "Every public name\n=================\n",
        ":doc:`/docs/api` shows how they fit together.\n",
        ".. toctree::\n   :maxdepth: 1\n",
    ]
    for title, entries in entries_by_page().items():
        name = title.replace(" ", "-")
        page = "\n".join([title, "=" * len(title), "", *entries])
        (folder / f"{name}.rst").write_text(page, "utf-8")
        index.append(f"   {name}")
    (folder / "index.rst").write_text("\n".join(index) + "\n", "utf-8")
