"""The Python that makes a comparison again."""

from __future__ import annotations

import json
import textwrap
from dataclasses import MISSING, fields
from typing import Any

from bayesrecruit.data.base import Data
from bayesrecruit.inference.sampling import Sampler
from bayesrecruit.results.comparison import Comparison


def script(comparison: Comparison[Any], *, start: Data | None = None, **options: Any) -> str:
    """It holds the data, so it needs no name or file. They are ``start`` and its later changes."""
    best, start = comparison.best, start or comparison.data
    models = "".join(f"{_call(fit.model)},\n" for fit in comparison.fits.values())
    calls = comparison.data.details.get("calls", "").removeprefix(start.details.get("calls", ""))
    record = json.dumps(start.to_json(), separators=(",", ":")).replace("'", r"\u0027")
    arguments = [f"held_data{calls}", f"seed={best.seed}"]
    if best.sampler != Sampler():
        arguments.append(f"sampler=br.{best.sampler!r}")
    if (prior := comparison.weights("prior")).nunique() > 1:
        arguments.append(f"prior_probabilities={prior.to_dict()}")
    if len(comparison.fits) > 1 and not comparison.challenge:
        arguments.append("challenge=False")
    arguments += [f"{name}={value!r}" for name, value in options.items()]
    return (
        f"import json\n\nimport bayesrecruit as br\n\n# As read from {start.source!r}\n"
        f"held_data = br.extend.Data.from_json(json.loads(r'{record}'))\n"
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
