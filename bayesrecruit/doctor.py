"""What is wrong with an installation, and what to do about it.

Whatever could crash runs in another process, so that the doctor lives to tell of it.
"""

from __future__ import annotations

import platform
import shutil
import tempfile
import textwrap
import warnings
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bayesrecruit import datasets, parallel
from bayesrecruit._version import __version__
from bayesrecruit.errors import SamplingError
from bayesrecruit.families.stock_recruit.model import StockRecruit
from bayesrecruit.files import cache_folder, replacing
from bayesrecruit.report import load, report

OK, NOTE, FAULT = "ok", "NOTE", "FAULT"
_SECONDS = 900
_LEAST_DISK = 200_000_000
_REINSTALL = (
    "Install again into a new environment: in a clone, delete .venv-* and run 'python3 "
    "bootstrap.py doctor'. If that does not help, report it with all of this output."
)


class Finding(NamedTuple):
    """A fault stops a fit. A note does not."""

    state: str
    subject: str
    text: str
    remedy: str = ""

    def __str__(self) -> str:
        lines = [f"{self.state:6}{self.subject:11}{self.text}"]
        if self.remedy:
            lines.append(f"{'':17}To do: {self.remedy}")
        return "\n".join(
            textwrap.fill(
                line,
                100,
                subsequent_indent=" " * 17,
                break_long_words=False,
                break_on_hyphens=False,
            )
            for line in lines
        )


def examine() -> Iterator[Finding]:
    """The findings, each as soon as it is known."""
    system = f"Python {platform.python_version()} on {platform.platform()}"
    yield Finding(OK, "Version", f"bayesrecruit {__version__}, {system}")
    yield from _libraries()
    yield _machine()
    yield _cache()
    yield _fit()


def _libraries() -> Iterator[Finding]:
    from packaging.requirements import Requirement

    try:
        needs = [Requirement(text) for text in metadata.requires("bayesrecruit") or ()]
    except metadata.PackageNotFoundError:
        remedy = "Run 'pip install .' in the clone."
        yield Finding(
            NOTE, "Libraries", "The package is not installed, so they are unknown.", remedy
        )
        return
    found, wrong = {}, []
    for need in needs:
        if need.marker is None or need.marker.evaluate({"extra": ""}):
            remedy = f'Run: python -m pip install "{need.name}{need.specifier}"'
            try:
                found[need.name] = version = metadata.version(need.name)
            except metadata.PackageNotFoundError:
                wrong.append(Finding(FAULT, "Libraries", f"{need.name} is missing.", remedy))
                continue
            if not need.specifier.contains(version, prereleases=True):
                text = f"{need.name} is {version}, and must be {need.specifier}."
                wrong.append(Finding(FAULT, "Libraries", text, remedy))
    yield Finding(OK, "Libraries", ", ".join(f"{name}=={v}" for name, v in found.items()))
    yield from wrong


def _machine() -> Finding:
    try:
        import psutil

        memory, workers = psutil.virtual_memory().available, parallel.default_workers()
    except ImportError as error:
        return Finding(NOTE, "Machine", f"It cannot be read without {error.name}.", _REINSTALL)
    text = f"{memory / 1e9:.1f} GB of memory is free. Models fitted side by side: {workers}."
    if memory < parallel.WORKER_BYTES:
        remedy = f"A fit can need {parallel.WORKER_BYTES / 1e9:.1f} GB. Close other programs."
        return Finding(NOTE, "Machine", text, remedy)
    return Finding(OK, "Machine", text)


def _cache() -> Finding:
    folder = cache_folder()
    elsewhere = "Set BAYESRECRUIT_CACHE to a private folder of your own, with room."
    try:
        with replacing(folder / "doctor") as temporary:
            temporary.write_bytes(b"")
        size = sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
        free = shutil.disk_usage(folder).free
    except OSError as error:
        text = f"{folder} cannot be written ({error.strerror}), so nothing can be downloaded."
        return Finding(NOTE, "Cache", text, elsewhere)
    text = f"{folder} holds {size / 1e6:.0f} MB, with {free / 1e9:.1f} GB free."
    return (
        Finding(OK, "Cache", text)
        if free > _LEAST_DISK
        else Finding(NOTE, "Cache", text, elsewhere)
    )


def _fit() -> Finding:
    try:
        workers = parallel.pool(1, fresh=True)
        try:
            compiled = workers.submit(_tiny_fit).result(_SECONDS)
        finally:
            workers.shutdown(kill_workers=True)
    except Exception as error:  # a broken library can fail with an error of any kind
        cause = str(error).strip().partition("\n")[0] or "it did not finish in time"
        remedy = f"Delete the folder .pytensor in your home folder, if there is one. {_REINSTALL}"
        return Finding(FAULT, "Tiny fit", f"It failed: {type(error).__name__}: {cause}", remedy)
    text = (
        f"Simulated data were fitted, checked, saved and reported. Compiled code is in {compiled}."
    )
    return Finding(OK, "Tiny fit", text)


def _tiny_fit() -> str:
    """Fit a mean whose posterior is known, then save, load and report it."""
    import pytensor

    warnings.simplefilter("ignore")
    data = datasets.simulated_stock(years=20)
    fit = StockRecruit(curve="constant").fit(data, seed=1)
    logs, found = np.log(data["recruits"]), fit.summary().loc["log_recruitment"]
    # The prior is centred on the mean of the logs, so the posterior is too.
    if not fit.converged or abs(found["mean"] - logs.mean()) > 0.2 * found["sd"]:
        raise SamplingError("the posterior of a mean is wrong")
    with tempfile.TemporaryDirectory() as folder:
        fit.save(Path(folder, "fit.nc"))
        report(load(Path(folder, "fit.nc")), Path(folder, "report.html"))
    return str(pytensor.config.base_compiledir)
