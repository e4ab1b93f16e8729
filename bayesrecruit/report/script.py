"""The Python that makes a comparison again."""

from __future__ import annotations

import textwrap
from dataclasses import MISSING, fields
from typing import Any

from bayesrecruit.data.base import Data
from bayesrecruit.inference.sampling import Sampler
from bayesrecruit.results.comparison import Comparison


def script(comparison: Comparison[Any], *, start: Data | None = None, **options: Any) -> str:
    """It needs the name ``data``: as they were read, or else as they were in ``start``."""
    best = comparison.best
    models = "".join(f"{_call(fit.model)},\n" for fit in comparison.fits.values())
    calls = comparison.data.details.get("calls", "")
    done = start.details.get("calls", "") if start else ""
    after = f", after {done}" if done else ""
    arguments = [f"data{calls.removeprefix(done)}", f"seed={best.seed}"]
    if best.sampler != Sampler():
        arguments.append(f"sampler=br.{best.sampler!r}")
    if (prior := comparison.weights("prior")).nunique() > 1:
        arguments.append(f"prior_probabilities={prior.to_dict()}")
    if len(comparison.fits) > 1 and not comparison.challenge:
        arguments.append("challenge=False")
    arguments += [f"{name}={value!r}" for name, value in options.items()]
    return (
        f"import bayesrecruit as br\n\n# data: as read from {comparison.data.source!r}{after}\n"
        f"models = [\n{textwrap.indent(models, '    ')}]\n"
        f"comparison = br.compare(models, {', '.join(arguments)})"
    )


def _call(model: Any) -> str:
    """The model as the Python that makes it, with only the options that are not the defaults."""
    options = [
        f"{item.name}={getattr(model, item.name)!r}"
        for item in fields(model)
        if getattr(model, item.name) != _default(item)
    ]
    module, name = type(model).__module__.split("."), type(model).__qualname__
    if module[:2] == ["bayesrecruit", "families"]:
        name = f"br.{module[2]}.{name}"
    return f"{name}({', '.join(options)})"


def _default(item: Any) -> Any:
    return item.default if item.default_factory is MISSING else item.default_factory()
